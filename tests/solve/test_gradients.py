"""The gradients of `prox` in PyTorch and JAX, against central differences of plain `prox`."""

import numpy as np
import pytest
from reference import ODD

import submin as sm

SHAPE, N, STEP = (3, 4), 12, 1e-6
RNG = np.random.default_rng(0)
EDGES = RNG.integers(0, N, (20, 2))
PATCHES = np.lib.stride_tricks.sliding_window_view(np.arange(N).reshape(SHAPE), (2, 2))
PATCHES = PATCHES.reshape(-1, 4)
GROUPS = [RNG.permutation(N)[:size] for size in (3, 5, 8, 12)]
COVERS = [[v % 3, 3 + v % 2] for v in range(N)]
OFFSETS, COSTS, AMOUNTS = [(0, 1), (1, 0), (1, -1)], RNG.normal(size=N), RNG.random(N) + 0.1
TABLE = np.array(ODD) / 100
ORDERED = np.where((np.arange(16) & 3) == 1, np.inf, TABLE)


def oracle(mask):
    return np.sqrt(mask @ np.linspace(1, 2, 14))


def rows_times(values, scale):
    return np.where(
        values == np.inf, np.inf, np.where(values == np.inf, 0, values) * scale[:, None]
    )


# For each family: the shape of its terms, and the function with a factor on each.
MODELS = {
    "edges": ((20,), lambda s: sm.Cut(EDGES, 0.3 * s)),
    "arcs": ((20,), lambda s: sm.Cut(EDGES, s * np.r_[np.inf, np.full(19, 0.4)], directed=True)),
    "chain": ((11,), lambda s: sm.Cut([(v, v + 1) for v in range(11)], 0.5 * s)),
    "stencil": ((3, *SHAPE), lambda s: sm.Cut.stencil(SHAPE, OFFSETS, 0.2 * s)),
    "directed stencil": ((3, *SHAPE), lambda s: sm.Cut.stencil(SHAPE, OFFSETS, s, directed=True)),
    "tables": ((6,), lambda s: sm.Table(PATCHES, rows_times(TABLE, s))),
    "hard tables": ((6,), lambda s: sm.Table(PATCHES, rows_times(ORDERED, s))),
    "hyperedges": ((4,), lambda s: sm.HyperedgeCut(GROUPS, s * [np.inf, 0.5, 0.5, 0.5])),
    "cardinality": ((4,), lambda s: sm.Cardinality(GROUPS, lambda k, n: k * (n - k), 0.03 * s)),
    "concave": ((4,), lambda s: sm.ConcaveModular(GROUPS, AMOUNTS, np.sqrt, s)),
    "coverage": ((5,), lambda s: sm.Coverage(COVERS, s)),
    "costs": ((N,), lambda s: sm.Modular(COSTS * s)),
}


def in_torch(functions, y, scales, toward, dtype=np.float64):
    torch = pytest.importorskip("torch")
    given = [torch.tensor(np.asarray(a, dtype), requires_grad=True) for a in (y, *scales)]
    x = sm.torch.prox(functions, given[0], scale=given[1:])
    assert x.dtype == given[0].dtype
    (x * torch.tensor(toward)).sum().backward()
    return x.detach().numpy(), *(each.grad.numpy() for each in given)


def in_jax(functions, y, scales, toward, dtype=np.float64):
    jax = pytest.importorskip("jax")

    def loss(y, scales):
        x = sm.jax.prox(functions, y, scale=scales)
        return (x * toward).sum(), x

    enable_x64 = (jax if hasattr(jax, "enable_x64") else jax.experimental).enable_x64
    with enable_x64(dtype == np.float64):
        given = np.asarray(y, dtype), [np.asarray(each, dtype) for each in scales]
        (for_y, for_scales), x = jax.jit(jax.grad(loss, (0, 1), has_aux=True))(*given)
    assert x.dtype == dtype
    return [np.asarray(each) for each in (x, for_y, *for_scales)]


@pytest.fixture(params=[in_torch, in_jax], ids=["torch", "jax"])
def differentiate(request):
    return request.param


def check(differentiate, functions, build, y, scales, dtype=np.float64):
    """`build(b, *scales)` is row b's function. Each gradient is tried along random directions."""
    rng = np.random.default_rng(1)
    toward, point = rng.normal(size=y.shape), [y, *scales]

    def plain(y, *scales):
        return np.array([sm.prox(build(b, *scales), row) for b, row in enumerate(y)])

    x, *gradients = differentiate(functions, y, scales, toward, dtype)
    np.testing.assert_allclose(x, plain(*point), atol=1e-8 if dtype == np.float64 else 1e-5)
    for i, gradient in enumerate(gradients):
        assert gradient.shape == np.shape(point[i])
        for direction in rng.normal(size=(2, *gradient.shape)):
            up, down = (
                plain(*point[:i], point[i] + step * direction, *point[i + 1 :])
                for step in (STEP, -STEP)
            )
            slope = ((up - down) * toward).sum() / (2 * STEP)
            assert (gradient * direction).sum() == pytest.approx(slope, abs=2e-4)
    return x


@pytest.mark.parametrize("name", MODELS)
def test_each_family_with_a_scale_for_each_row_and_term(differentiate, name):
    (terms, build), rng = MODELS[name], np.random.default_rng(2)
    y = rng.normal(size=(4, *SHAPE) if "stencil" in name else (4, N))
    scale = 0.5 + rng.random((4, *terms))
    x = check(differentiate, [build(np.ones(terms))], lambda b, s: build(s[b]), y, [scale])
    assert name == "costs" or 4 < len(np.unique(x.round(8))) < x.size


@pytest.mark.parametrize("shape", [(), (3, 1, 1), (4,), (2, 1, 1, 1), (1, 3, 3, 4)], ids=str)
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_a_scale_broadcasts_in_both_precisions(differentiate, shape, dtype):
    (terms, build), rng = MODELS["stencil"], np.random.default_rng(3)
    y, scale = rng.normal(size=(2, *SHAPE)), 0.5 + rng.random(shape)

    def row(b, s):
        return build(np.broadcast_to(s, (2, *terms))[b])

    check(differentiate, [build(np.ones(terms))], row, y, [scale], dtype)


def test_a_sum_has_a_list_of_scales(differentiate):
    rng, names = np.random.default_rng(4), ["edges", "tables", "cardinality"]
    cut, tables, groups = (MODELS[name][1] for name in names)
    mixture = groups(1) + sm.Modular(COSTS) + sm.Oracle(range(14), oracle)

    def row(b, each, one, per_row):
        return cut(each) + tables(np.full(6, one)) + per_row[b] * mixture

    functions, scales = [cut(1), tables(np.ones(6)), mixture], [rng.random(20), 0.7, [0.4, 0.9]]
    check(differentiate, functions, row, rng.normal(size=(2, 14)), list(map(np.array, scales)))


@pytest.mark.parametrize("tables", [False, True])
def test_a_picture_large_enough_for_the_fast_paths(differentiate, tables):
    rng, cells = np.random.default_rng(5), np.arange(70 * 70).reshape(70, 70)
    scopes = np.lib.stride_tricks.sliding_window_view(cells, (2, 2)).reshape(-1, 4)
    F = sm.Table(scopes, TABLE) if tables else sm.Cut.grid((70, 70), 0.7)
    y, toward = (cells % 70 > 30) + rng.normal(size=(70, 70)) / 2, rng.normal(size=(70, 70))
    _, for_y, for_scale = differentiate([F], y, [1.0], toward)
    direction, step = rng.normal(size=y.shape), 1e-7
    up, down = (sm.prox((1 + s) * F, y + s * direction, tol=1e-12) for s in (step, -step))
    slope = ((up - down) * toward).sum() / (2 * step)
    assert (for_y * direction).sum() + for_scale == pytest.approx(slope, abs=1e-3)


@pytest.mark.parametrize(
    ("F", "scale", "y"),
    [
        (sm.Cut([(0, 1), (1, 2)], 1), 1.0, [3, -5, 3]),
        (sm.Cut([(0, 2)], 1), 0.0, [3, 0, 3]),
        (sm.Cut([(0, 2)], 0), 1.0, [3, 0, 3]),
        (sm.Coverage([[0], [0], [0]]), 1.0, [3, 9, 3]),
        (sm.Table([(0, 2)], [0, 1, 1, 2]), 1.0, [3, 0, 3]),
    ],
)
def test_levels_that_tie_by_chance_stay_apart(differentiate, F, scale, y):
    x, for_y, _ = differentiate([F], y, [scale], np.array([1.0, 0, 0]))
    assert x[0] == x[2] and for_y.tolist() == [1, 0, 0]


def test_an_element_that_is_always_out_has_no_gradient(differentiate):
    F = sm.Modular([np.inf, 0, 0]) + sm.Cut([(0, 1), (1, 2)], 1)
    x, for_y, for_scale = differentiate([F], [0, 5, 0], [1.0], np.array([1.0, 1, 0]))
    assert (x.tolist(), for_y.tolist(), for_scale) == ([-np.inf, 3, 1], [0, 1, 0], -2)


def test_vmap_and_jacobians_equal_a_loop(differentiate):
    rng, F = np.random.default_rng(6), MODELS["edges"][1](1)
    y, scale, toward = rng.normal(size=(3, N)), rng.random((3, 20)), rng.normal(size=N)
    expected = [differentiate([F], *row, toward) for row in zip(y, scale[:, None], strict=True)]
    if differentiate is in_torch:
        import torch

        func, prox, array = torch.func, sm.torch.prox, torch.tensor
    else:
        import jax

        func, prox, array = jax, sm.jax.prox, jax.numpy.asarray

    def layer(y, scale):
        return prox(F, y, scale=scale)

    gradient = func.grad(lambda *given: layer(*given) @ array(toward), (0, 1))
    found = [func.vmap(layer)(array(y), array(scale)), *func.vmap(gradient)(array(y), array(scale))]
    for i, each in enumerate(found):
        np.testing.assert_allclose(each, [row[i] for row in expected], atol=1e-5)
    shared = func.vmap(layer, (1, None))(array(y.T), array(scale[0]))
    np.testing.assert_allclose(shared[0], expected[0][0], atol=1e-5)
    jacobian = func.jacrev(layer)(array(y[0]), array(scale[0]))
    np.testing.assert_allclose(toward @ np.asarray(jacobian), expected[0][1], atol=1e-5)
    np.testing.assert_allclose(gradient(array(y[0]), array(scale[0]))[1], expected[0][2], atol=1e-5)


@pytest.mark.parametrize("framework", ["torch", "jax"])
def test_bad_arguments_are_named(framework):
    module = pytest.importorskip(framework)
    array = module.tensor if framework == "torch" else module.numpy.asarray
    prox, cut, y = getattr(sm, framework).prox, sm.Cut([(0, 1), (1, 2)]), array([1.0, 2, 3])
    for arguments, scale, message in [
        ((cut, y), array([1.0, -1]), r"scale\[1\] is -1.0: it must not be negative"),
        ((cut, y), array([1.0, 1, 1]), r"does not broadcast to \(2,\)"),
        ((cut + cut, y), array([1.0, 1]), "pass F and scale as lists"),
        (([cut, cut], y), [1], "list of 2 functions"),
        ((cut, y[:2]), 1, "there are 3 elements"),
        ((cut, array([1, 2, 3])), 1, "of floats"),
        ((cut, array([1, np.nan, 3])), 1, "NaN"),
    ]:
        with pytest.raises(sm.SubminError, match=message):
            prox(*arguments, scale=scale)
