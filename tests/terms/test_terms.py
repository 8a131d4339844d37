"""Evaluation, algebra and the Lovász extension."""

import copy
import itertools
import math
import pickle

import numpy as np
import pytest
from reference import ODD, Draw, bits_of, grid_edges, mask_of, random_problem
from scipy import sparse

import submin as sm


def all_values(F):
    return [F(mask_of(S, F.n)) for S in range(1 << F.n)]


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", Draw.KINDS)
def test_values_equal_the_formulas(kind, hard):
    for seed in range(25):
        problem = random_problem(seed, kind, hard=hard, largest=6)
        assert problem.F.n == problem.n
        for S, value in enumerate(all_values(problem.F)):
            expected = problem.value(S)
            if expected == math.inf:
                assert value == math.inf, problem
            elif kind in ("floats", "wild"):
                assert abs(value - expected) <= 1e-14 * problem.magnitude(S), problem
            else:
                assert type(value) is int and value == expected, problem


def test_a_set_is_a_mask_or_a_list_of_indices():
    F = sm.Modular([[1, 2], [4, 8]])
    mask = np.array([[False, True], [True, False]])
    assert F(mask) == F(mask.ravel()) == F([1, 2]) == F([2, 1, 2]) == 6
    assert F([]) == 0


def test_lovasz_is_the_integral_over_level_sets():
    rng = np.random.default_rng(0)
    for seed in range(100):
        problem = random_problem(seed)
        x = rng.integers(-6, 7, problem.n) / 4
        steps = np.unique(np.append(x, 0))
        empty, full = problem.value(0), problem.value(2**problem.n - 1)
        expected = sum(
            (high - low) * (problem.value(bits_of(x >= high)) - (empty if low >= 0 else full))
            for low, high in itertools.pairwise(steps)
        )
        assert problem.F.lovasz(x) == pytest.approx(expected, abs=1e-9), problem


def test_lovasz_of_a_hard_edge_is_finite_only_where_it_holds():
    F = sm.Cut([[0, 1]], np.inf, directed=True)
    assert [F.lovasz(x) for x in ([1, 1], [0, 1], [1, 0.5])] == [0, 0, math.inf]


def test_algebra_acts_on_values():
    for seed in range(20):
        F = random_problem(seed, largest=5).F
        G = sm.Modular(np.arange(F.n) - 2) + sm.Cut([[0, F.n - 1]], 3)
        w = sm.Modular(np.arange(F.n) ** 2)
        f, g, m = (np.array(all_values(H)) for H in (F, G, w))
        for H, expected in [
            (F + G, f + g),
            (sum([F, G, F]), 2 * f + g),
            (F + 3, f + 3),
            (3 + F, f + 3),
            (F - 3, f - 3),
            (2 * F, 2 * f),
            (F * np.int64(2), 2 * f),
            (np.float64(0.25) * F, f / 4),
            (0 * F, 0 * f),
            (F - w, f - m),
            (-2 * w, -2 * m),
            (F, f),
        ]:
            assert all_values(H) == expected.tolist()


def test_the_longest_part_sets_the_size():
    F = sm.Modular([1, 2]) + sm.Cut([[0, 4]]) + sm.Modular([0, 0, 5])
    assert (F.n, F([0, 2])) == (5, 7)


def test_zero_times_a_function_keeps_its_hard_constraints():
    F = sm.Modular([1, 2, np.inf]) + sm.Cut([[0, 1]], np.inf, directed=True)
    assert all_values(0 * F) == [0, math.inf, 0, 0] + [math.inf] * 4
    assert all_values(0 * sm.Table([[0, 1]], [1, np.inf, 2, 3])) == [0, math.inf, 0, 0]


def test_a_sum_beyond_int64_is_exact_and_an_entry_beyond_its_limit_is_refused():
    for F in (
        sm.Modular([2**62] * 4),
        sm.Modular([2**62] * 2) + sm.Modular([2**62] * 2),
        sm.Table([[0]] * 32, [0, 2**59]),
    ):
        value = F(range(F.n))
        assert (type(value), value) == (int, 2**64)
    for make in (lambda: 2**31 * sm.Modular([2**33]), lambda: sm.Table([[0]] * 4, [0, 2**62])):
        with pytest.raises(sm.RangeError):
            make()


@pytest.mark.parametrize("shape", [(5,), (1, 4), (3, 4), (2, 3, 2), (2, 2, 1, 2)])
def test_a_grid_equals_its_list_of_edges(shape):
    rng = np.random.default_rng(0)
    for connectivity in range(1, len(shape) + 1):
        F = sm.Cut.grid(shape, 3, connectivity=connectivity)
        G = sm.Cut(grid_edges(shape, connectivity), 3)
        for mask in rng.random((20, *shape)) < 0.5:
            assert F(mask) == G(mask.ravel())


def test_a_grid_takes_an_array_of_weights_per_axis():
    rng = np.random.default_rng(0)
    weights = [rng.integers(0, 9, shape) for shape in [(2, 4, 2), (3, 3, 2), (3, 4, 1)]]
    F = sm.Cut.grid((3, 4, 2), weights)
    for mask in rng.random((20, 3, 4, 2)) < 0.5:
        assert F(mask) == sum(w[np.diff(mask, axis=a)].sum() for a, w in enumerate(weights))


def test_a_sparse_entry_is_an_arc():
    assert all_values(sm.Cut.from_graph(sparse.csr_array([[0, 2], [5, 0]]))) == [0, 2, 5, 0]
    assert sm.Cut.from_graph(sparse.coo_array(([1], ([0], [1])), shape=(4, 4))).n == 4


def test_networkx_graphs_keep_their_order_and_direction():
    nx = pytest.importorskip("networkx")
    for kind, expected in ((nx.Graph, [0, 4, 5, 1]), (nx.DiGraph, [0, 4, 1, 1])):
        graph = kind([("z", "a", {"cost": 4}), ("a", "m")])
        assert all_values(sm.Cut.from_graph(graph, weight="cost"))[:4] == expected


def test_igraph_graphs_keep_their_direction():
    igraph = pytest.importorskip("igraph")
    for directed, expected in ((False, [0, 4, 4, 0]), (True, [0, 0, 4, 0])):
        graph = igraph.Graph([(1, 0)], directed=directed, edge_attrs={"weight": [4]})
        assert all_values(sm.Cut.from_graph(graph)) == expected


def test_a_function_neither_changes_nor_follows_its_inputs():
    arrays = [[5, -90, 1, 2], [[0, 1], [2, 3]], [3, 4], [[0, 1, 2, 3]], ODD]
    costs, edges, weights, scopes, values = inputs = [np.array(a) for a in arrays]
    F = sm.Modular(costs) + sm.Cut(edges, weights) + sm.Table(scopes, values)
    before = all_values(F)
    sm.minimize(F)
    sm.minimize_parametric(F)
    assert [a.tolist() for a in inputs] == arrays
    for array in inputs:
        array[...] = 0
    assert all_values(F) == before


@pytest.mark.parametrize("dtype", [np.int8, np.int32, np.float32, ">i8", ">f8"])
def test_any_dtype_and_layout_is_read_as_written(dtype):
    costs = np.random.default_rng(0).integers(-120, 121, (5, 7))
    expected = sm.minimize(sm.Modular(costs) + sm.Cut.grid(costs.shape, 30))
    typed = costs.astype(dtype)
    for view in (np.asfortranarray(typed), typed[::-1].copy()[::-1], typed.repeat(2, 1)[:, ::2]):
        view.flags.writeable = False
        result = sm.minimize(sm.Modular(view) + sm.Cut.grid(view.shape, 30))
        assert result.value == expected.value
        np.testing.assert_array_equal(result.mask, expected.mask)


def test_functions_and_results_survive_pickling():
    for seed in range(10):
        F = random_problem(seed, largest=5).F
        for clone in (copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))):
            assert all_values(clone(F)) == all_values(F)
            sm.verify(clone(F), clone(sm.minimize(F)))
            sm.verify(clone(F), clone(sm.minimize_parametric(F)))
