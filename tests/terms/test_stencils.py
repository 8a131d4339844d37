"""Stencils and contrast weights, against edge lists that are made cell by cell."""

import copy
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import submin as sm


def listed(shape, offsets):
    """Each edge's place in the weights, and its two ends."""
    rows = [
        (i * math.prod(shape) + tail, tail, np.ravel_multi_index(tuple(head), shape))
        for i, offset in enumerate(offsets)
        for tail, cell in enumerate(np.ndindex(shape))
        if (((head := np.add(cell, offset)) >= 0) & (head < shape)).all()
    ]
    rows = np.array(rows, int).reshape(-1, 3)
    return rows[:, 0], rows[:, 1:]


def draw(seed):
    """A stencil's arguments, the same cut from a list, the places of its weights, and costs."""
    rng = np.random.default_rng(seed)
    shape = [(7,), (400,), (1, 9), (5, 4), (23, 19), (3, 4, 2), (7, 8, 9), (3, 2, 3, 4)][seed % 8]
    offsets = rng.integers(-2, 3, (rng.choice([1, 2, 3, 4, 6, 30]), len(shape)))
    offsets[~offsets.any(axis=1), -1] = 1
    k, directed, unit = len(offsets), bool(rng.integers(2)), [1, 1, 700, 2**33, 0.37][seed % 5]
    weights = np.asarray(rng.integers(0, 40, [(), (k,), (k, *shape)][seed % 3]) * unit)
    if rng.random() < 0.3:
        weights = np.where(rng.random(weights.shape) < 0.1, np.inf, weights)
    places, edges = listed(shape, offsets)
    each = np.broadcast_to(weights.T, (*shape[::-1], k)).T.ravel()[places]
    costs = sm.Modular(rng.integers(-90, 91, shape) * unit)
    stencil = sm.Cut.stencil(shape, offsets, weights, directed=directed)
    return stencil, sm.Cut(edges, each, directed=directed), places, costs


@pytest.mark.parametrize("seed", range(120))
def test_a_stencil_equals_its_edge_list(seed, tmp_path):
    stencil, cut, places, costs = draw(seed)
    rng, F, G = np.random.default_rng(seed), stencil + costs, cut + costs
    assert np.array_equal(stencil.edges, cut.edges)
    F.save(tmp_path / "F")
    copies = F, sm.load(tmp_path / "F"), pickle.loads(pickle.dumps(F))
    mask, x = rng.random(F.n) < 0.5, rng.normal(size=F.n)
    assert [each(mask) for each in copies] == [pytest.approx(G(mask))] * 3
    assert F.lovasz(x) == pytest.approx(G.lovasz(x))
    assert np.array_equal(stencil.edges_cut_by(mask), places[cut.edges_cut_by(mask)])

    options = {"maximal": seed % 2, "include": rng.random(F.n) < 0.05 * (seed % 4 == 0)}
    best, truth = sm.minimize(F, **options), sm.minimize(G, max_flow="ortools", **options)
    sm.verify(F, best)
    assert best.value == pytest.approx(truth.value, rel=1e-8)
    paths = sm.minimize_parametric(F), sm.minimize_parametric(G)
    sm.verify(F, paths[0])
    if F.integral:
        assert best.value == truth.value and np.array_equal(best.mask, truth.mask)
        assert paths[0].exact_breakpoints == paths[1].exact_breakpoints
    assert np.allclose(paths[0].x, paths[1].x, rtol=1e-9, atol=1e-6)
    proxes = [sm.prox(each, 50 * x).ravel() for each in (stencil, cut)]
    assert np.allclose(*proxes, rtol=0, atol=1e-6)


def test_entries_that_lead_off_the_grid_are_ignored():
    weights = np.array([[1, 2, np.nan], [-1, -np.inf, 4], [np.nan] * 3])
    cut = sm.Cut.stencil([3], [[1], [-2], [10**12]], weights)
    assert cut.integral and cut.weights.tolist() == [1, 2, 4]
    assert cut.edges.tolist() == [[0, 1], [1, 2], [2, 0]]
    assert cut.edges_cut_by([2]).tolist() == [1, 5]


@pytest.mark.parametrize(
    ("offsets", "weights", "message"),
    [
        ([0, 1], 1, r"offsets must be a k×2 array.*shape \(2,\)"),
        ([[0, 1, 0]], 1, r"shape \(1, 3\)"),
        ([[0, 1], [0, 0]], 1, r"offsets\[1\] is zero"),
        ([[0, 1], [0.5, 1]], 1, r"offsets\[1, 0\] is 0.5"),
        ([[0, 1], [1, 0]], [1, -2], r"weights\[1\] is -2"),
        ([[0, 1]], np.ones((3, 4)), r"weights has shape \(3, 4\).*\(1, 3, 4\)"),
        ([[1, -1]], 1 - 2 * (np.arange(12) == 6).reshape(1, 3, 4), r"weights\[0, 1, 2\] is -1"),
        ([[1, -1]], np.full((1, 3, 4), np.nan), r"weights\[0, 0, 1\] is nan"),
    ],
)
def test_a_bad_stencil_is_refused_with_the_place(offsets, weights, message):
    with pytest.raises(sm.InputError, match=message):
        sm.Cut.stencil((3, 4), offsets, weights)


@pytest.mark.parametrize("kind", [bool, np.uint8, np.float32, ">i8", np.uint64, object])
def test_weights_of_any_type_are_copied(kind):
    weights = np.ones((1, 2, 3), kind)
    cut = sm.Cut.stencil((2, 3), [(1, 0)], weights)
    weights[:] = 0
    assert cut([0, 1]) == 2 and type(cut([0])) is int


@pytest.mark.parametrize("sigma", [None, 30])
@pytest.mark.parametrize(
    ("shape", "connectivity", "channel_axis"),
    [((9,), 1, None), ((5, 6), 2, None), ((5, 6), 1, -1), ((3, 4, 5), 3, 1), ((1, 4), 2, 0)],
)
def test_contrast_follows_its_formula(shape, connectivity, channel_axis, sigma, tmp_path):
    rng = np.random.default_rng(0)
    colours = rng.integers(0, 256, (*shape, 1 if channel_axis is None else 3), np.uint8)
    image = colours[..., 0] if channel_axis is None else np.moveaxis(colours, -1, channel_axis)
    spacing, cells = rng.uniform(0.5, 3, len(shape)), list(np.ndindex(shape))
    pairs = [
        (u, v, np.sum((1.0 * colours[p] - colours[q]) ** 2), np.linalg.norm(step * spacing))
        for u, p in enumerate(cells)
        for v, q in enumerate(cells[:u])
        if abs(step := np.subtract(p, q)).max() == 1 and abs(step).sum() <= connectivity
    ]
    u, v, squares, distances = np.array(pairs).T
    weights = 7 * np.exp(-squares / (2 * (sigma**2 if sigma else squares.mean()))) / distances
    options = {"connectivity": connectivity, "spacing": spacing, "channel_axis": channel_axis}
    cut, truth = sm.Cut.contrast(image, 7, sigma=sigma, **options), sm.Cut(np.c_[u, v], weights)
    cut.save(tmp_path / "cut")
    for mask in rng.random((10, len(cells))) < 0.5:
        assert cut(mask) == sm.load(tmp_path / "cut")(mask) == pytest.approx(truth(mask))
    for unit in 1e-300, 1e300:
        scaled = sm.Cut.contrast(image * unit, 7, sigma=sigma and sigma * unit, **options)
        assert np.allclose(scaled.weights, cut.weights)
    sm.verify(cut, sm.minimize(cut, include=[0], exclude=[len(cells) - 1]))


def test_a_flat_picture_has_the_whole_weight_everywhere():
    assert sm.Cut.contrast(np.full((3, 3), 0.3), 5)([4]) == 20


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"image": [[0, np.nan]]}, r"image\[0, 1\] is nan"),
        ({"weight": -1}, "weight is -1"),
        ({"sigma": 0}, "sigma is 0"),
        ({"spacing": [1, 0]}, r"spacing\[1\] is 0"),
        ({"spacing": [1]}, "each of 2 axes"),
        ({"channel_axis": 2}, "channel_axis is 2"),
        ({"connectivity": 3}, "connectivity is 3"),
    ],
)
def test_bad_contrast_is_refused_with_the_place(options, message):
    with pytest.raises(sm.InputError, match=message):
        sm.Cut.contrast(**{"image": np.eye(3)} | options)


def test_a_result_gives_the_edges_that_it_cuts():
    cut = sm.Cut([(0, 1), (2, 1), (1, 2), (2, 3)], [9, 1, 2, 9], directed=True)
    best = sm.minimize(F := cut + sm.Modular([-20, 0, 0, 20]))
    assert best.cut_edges(F).tolist() == best.cut_edges(cut).tolist() == [2]
    with pytest.raises(sm.InputError, match="2 parts"):
        best.cut_edges(F + cut)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_large_grid_writes_its_certificate_when_asked(unit):
    costs = np.random.default_rng(0).integers(-50, 51, (80, 70)) * unit
    F = sm.Modular(costs) + sm.Cut.grid(costs.shape, 9 * unit) + sm.Cut.grid(costs.shape, unit)
    for use in copy.copy, copy.deepcopy, lambda best: pickle.loads(pickle.dumps(best)):
        best = sm.minimize(F)
        assert "certificate" not in vars(best)
        sm.verify(F, use(best))
    best = sm.minimize(F)
    with ThreadPoolExecutor(4) as pool:
        assert len({*pool.map(lambda _: best.certificate, range(4))}) == 1
    sm.verify(F, best)
    assert sm.minimize(F, start=sm.minimize(F)).value == pytest.approx(best.value)
    assert not hasattr(best, "certificates")
