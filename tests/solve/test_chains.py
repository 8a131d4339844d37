"""Chains and trees, which dynamic programming solves, against routes that know nothing of them."""

from unittest import mock

import numpy as np
import pytest
import reference
from checks import check_exact_path
from clock import after_steps, interrupting_the_core
from scipy.optimize import isotonic_regression

import submin as sm
from submin import _core

SIGNALS = {
    "noise": lambda rng, n: rng.integers(-99, 100, n),
    "walk": lambda rng, n: rng.integers(-9, 10, n).cumsum(),
    "ramp": lambda rng, n: np.arange(n),  # on which the scans give way to the hulls
    "arch": lambda rng, n: np.arange(n) * np.arange(n)[::-1] // n,
    "alternating": lambda rng, n: (-1) ** np.arange(n) * np.arange(n),
    "ties": lambda rng, n: rng.integers(0, 3, n // 50 + 1).repeat(50)[:n],
}
PARENTS = {
    "chain": lambda rng, v: v - 1,
    "star": lambda rng, v: 0 * v,
    "binary": lambda rng, v: (v - 1) // 2,
    "random": lambda rng, v: rng.integers(0, v),
    "deep": lambda rng, v: np.maximum(v - rng.integers(1, 4, len(v)), 0),
}


def chain(n):
    return np.column_stack([np.arange(n - 1), np.arange(1, n)])


def turned(rng, edges):
    return np.where(rng.random((len(edges), 1)) < 0.5, edges, edges[:, ::-1])


def tree(rng, n, shape):
    v = np.arange(1, n)
    edges = rng.permutation(n)[np.column_stack([v, PARENTS[shape](rng, v)])]
    return turned(rng, rng.permutation(edges))


def string_prox(F, y, **options):
    """`prox`, which must not need the recursion."""
    with mock.patch.object(_core, "decompose", side_effect=AssertionError):
        return sm.prox(F, y, **options)


def by_flows(F, y, weight=1):
    """Twice the problem, in which each edge has a twin, so that no block is a tree."""
    return sm.minimize_parametric(F + F, sm.Quadratic(y, 2 * weight))


def random_cuts(rng, edges, top):
    some = rng.integers(0, 2 * top + 1, len(edges))
    hard = np.where(rng.random(len(edges)) < 0.3, np.inf, some)
    for weights in top, some, hard, np.inf:
        for directed in False, True:
            yield sm.Cut(edges, weights, directed=directed)


@pytest.mark.parametrize("seed", range(40))
def test_small_trees_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    n = int(rng.integers(2, 8))
    edges = tree(rng, n, "random").tolist()
    cut = reference.cut(edges, rng.integers(0, 5, n - 1).tolist(), directed=bool(seed % 2))
    problem = reference.Problem(n, [cut, reference.modular(rng.integers(-6, 7, n).tolist())])
    check_exact_path(problem, {"weight": rng.integers(1, 4, n).tolist()})


def test_short_chains_with_many_ties():
    rng = np.random.default_rng(0)
    for n in [2, 3, 4, 5, 7, 12] * 5:
        y, weight = rng.integers(-3, 4, n), rng.integers(1, 3, n)
        for F in random_cuts(rng, turned(rng, chain(n)), 1):
            assert (string_prox(F, y, weight=weight) == by_flows(F, y, weight).x).all()


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("top", [2, 3000])
def test_chains_of_integers_are_exact(signal, top):
    rng, n = np.random.default_rng(top), 1500
    y = SIGNALS[signal](rng, n)
    for edges, weight in (chain(n), 3), (turned(rng, chain(n)), rng.integers(1, 9, n)):
        for F in random_cuts(rng, edges, top):
            assert (string_prox(F, y, weight=weight) == by_flows(F, y, weight).x).all()


@pytest.mark.parametrize("shape", PARENTS)
@pytest.mark.parametrize("scale", [1, 2**30])
def test_trees_have_the_path_that_flows_find(shape, scale):
    rng, n = np.random.default_rng(scale), 2500  # so that flows split a star first
    y, weight = rng.integers(-20 * scale, 20 * scale, n), rng.integers(1, 4, n)
    for F in random_cuts(rng, tree(rng, n, shape)[3:], 15 * scale):
        path, expected = sm.minimize_parametric(F, sm.Quadratic(y, weight)), by_flows(F, y, weight)
        assert path.exact and path.exact_breakpoints == expected.exact_breakpoints
        assert (path.levels == expected.levels).all()
        sm.verify(F, path)


@pytest.mark.parametrize("scale", [1e-290, 1e-80, 1, 1e80, 1e290])
def test_floats_of_any_size(scale):
    rng, n = np.random.default_rng(1), 2000
    y, capacities = rng.normal(size=n).cumsum(), rng.random(n - 1) * 9
    for weight in 0.3, rng.integers(1, 5, n), rng.uniform(0.2, 5, n):
        path = sm.minimize_parametric(F := sm.Cut(chain(n), capacities), sm.Quadratic(y, weight))
        sm.verify(F, path)
        solve = string_prox if 1e-90 < scale < 1e90 else sm.prox
        x = solve(sm.Cut.grid([n], [capacities * scale]), y * scale, weight=weight)
        np.testing.assert_allclose(x / scale, path.x, rtol=0, atol=path.tolerance + 1e-11)


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize("increasing", [True, False])
def test_isotonic_regression(signal, increasing):
    rng, n = np.random.default_rng(2), 20_000
    y = SIGNALS[signal](rng, n) / 7
    F = sm.Cut(chain(n) if increasing else chain(n)[:, ::-1], np.inf, directed=True)
    for weight in np.ones(n), rng.uniform(0.5, 2, n):
        expected = isotonic_regression(y, weights=weight, increasing=increasing).x
        np.testing.assert_allclose(string_prox(F, y, weight=weight), expected, atol=1e-9)


def test_a_long_chain_with_uneven_weights_needs_no_recursion():
    rng, n = np.random.default_rng(5), 1_000_000
    y, weight = rng.normal(size=n) + np.linspace(-1, 1, n), rng.uniform(0.1, 3, n)
    x = string_prox(sm.Cut(chain(n), np.inf, directed=True), y, weight=weight)
    np.testing.assert_allclose(x, isotonic_regression(y, weights=weight).x, rtol=0, atol=1e-9)


def test_a_huge_value_leaves_the_others_their_digits():
    x = sm.prox(sm.Cut.grid([4], 0.25), [1e30, 3.1, 1.1, 2.1])
    np.testing.assert_allclose(x, [1e30, 3.1, 1.6, 1.85], rtol=1e-12)


def test_integers_past_the_floats_are_not_rounded():
    assert sm.prox(sm.Cut.grid([2], 2**61), [2**60 + 1, -(2**60)]).tolist() == [0.5, 0.5]


@pytest.mark.parametrize("edges", [[(0, 1), (0, 2)], [(1, 2), (0, 1)], [(0, 0), (1, 2)]])
def test_other_edges_are_not_taken_for_a_chain_in_order(edges):
    F, y = sm.Cut(edges, [1, 2]), np.array([9, 0, 20])
    assert (sm.prox(F, y) == by_flows(F, y).x).all()


def test_a_chain_keeps_its_shape_and_reports_its_objective():
    reports = []
    x = string_prox(sm.Cut.grid([1, 3]), [[0, 6, 0]], callback=reports.append)
    assert x.tolist() == [[1, 4, 1]]
    assert [(report.value, report.lower_bound) for report in reports] == [(9, 9)]


def test_an_engine_gets_the_flows_of_a_chain():
    engine = mock.Mock(side_effect=ZeroDivisionError)
    with pytest.raises(ZeroDivisionError):
        sm.prox(sm.Cut.grid([5], 2), [1, 7, 6, 0, 3], max_flow=lambda *graph: engine(*graph))


def test_time_runs_out_on_a_chain():
    y = np.random.default_rng(3).normal(size=100_000)
    with pytest.warns(RuntimeWarning, match="time_limit"):
        assert np.isfinite(sm.prox(sm.Cut.grid([len(y)]), y, time_limit=0)).all()


@pytest.mark.parametrize("steps", range(0, 5000, 700))
def test_time_runs_out_on_a_tree(steps):
    rng = np.random.default_rng(4)
    F = sm.Cut(tree(rng, 1000, "deep"), 5) + sm.Modular(rng.integers(-9, 9, 1000))
    with after_steps(steps):
        path = sm.minimize_parametric(F)
    assert path.status == "time_limit"
    sm.verify(F, path)


def test_ctrl_c_stops_a_chain():
    y = np.linspace(0, 1, 4_000_000)
    with pytest.raises(KeyboardInterrupt), interrupting_the_core():
        string_prox(sm.Cut.grid([len(y)]), y)
