"""Large concave groups, which sorts solve, against closed forms and other formulations."""

import itertools
import math
import re

import numpy as np
import pytest
from scipy.optimize import isotonic_regression

import submin as sm
from submin.solve import foresight, sorting


def split_pairs(count, size):
    return count * (size - count)


def max_norm(n, w):
    """F with the Lovász extension w·max(x), a point y, and its prox in closed form."""
    y = np.random.default_rng(0).normal(size=n)
    s = np.sort(y)[::-1]
    k = np.flatnonzero(s > (np.cumsum(s) - w) / np.arange(1, n + 1))[-1] + 1
    F = sm.Cardinality([np.arange(n)], lambda count, size: np.minimum(count, 1), w)
    return F, y, np.minimum(y, (math.fsum(s[:k]) - w) / k)


@pytest.mark.parametrize("route", ["pooling", "recursion", "general", "splitting"])
def test_the_tolerance_holds_on_a_large_group(route):
    F, y, x = max_norm(20_000, 0.01)
    if route == "splitting":
        pytest.importorskip("ortools")
    if route != "pooling":
        F += sm.Cut([(0, 1)], 0)
    penalty = sm.Penalty(lambda x, v: x - y[v]) if route == "general" else sm.Quadratic(y)
    path = sm.minimize_parametric(F, penalty, max_flow="ortools" if route == "splitting" else None)
    assert np.abs(path.x - x).max() <= path.tolerance <= 1e-9 * np.ptp(x)
    assert np.abs(sm.prox(F, y, tol=1e-10) - x).max() <= 1e-10


@pytest.mark.parametrize("size", [100, 3000])
def test_verify_accepts_the_path_of_a_large_float_group(size):
    rng = np.random.default_rng(0)
    for group in (
        sm.HyperedgeCut([range(size)], 0.7),
        sm.Cardinality([range(size)], lambda count, size: np.sqrt(count), 0.7),
        sm.ConcaveModular([range(size)], rng.random(size), lambda t: np.minimum(t, 7.3)),
        sm.ConcaveModular([range(size)], rng.integers(0, 9, size), np.log1p, 30),
    ):
        for beside in 0, sm.Cut.grid([size], 0.01):
            F = group + beside + sm.Modular(rng.normal(size=size))
            sm.verify(F, path := sm.minimize_parametric(F))
            assert path.tolerance <= 1e-9 * np.ptp(path.x)


@pytest.mark.parametrize("beside", [0, sm.Cut.grid([50], 0.3)])
def test_a_tol_out_of_reach_on_a_long_group_raises_and_names_one_within_it(beside):
    F, y = max_norm(50, 0.3)[0] + beside, np.random.default_rng(0).normal(size=50)
    with pytest.raises(sm.InputError, match="tol is 1e-25") as caught:
        sm.prox(F, y, tol=1e-25)
    tol = float(re.search(r"tol=(\S+)", str(caught.value))[1])
    assert sm.minimize_parametric(F, sm.Quadratic(y), tol=tol).tolerance <= tol < 1e-12


@pytest.mark.parametrize("F", [sm.Cut.grid([50], 0.3), sm.HyperedgeCut([[0, 1, 49]], 0.3)])
def test_a_tol_out_of_reach_on_short_terms_gives_the_finest_answer(F):
    y = np.random.default_rng(0).normal(size=50)
    path = sm.minimize_parametric(F, sm.Quadratic(y), tol=1e-25)
    assert path.status == "optimal" and 0 < path.tolerance < 1e-12
    with pytest.warns(RuntimeWarning, match="tol is 1e-25"):
        assert np.array_equal(sm.prox(F, y, tol=1e-25), path.x)
    assert sm.minimize_parametric(sm.Cut.grid([3]), sm.Quadratic([1, 5, 2]), tol=0).exact


@pytest.mark.parametrize("whole", [True, False])
def test_the_prox_of_disjoint_groups_is_an_isotonic_regression(whole):
    rng, n = np.random.default_rng(0), 30_000
    groups = np.split(rng.permutation(n)[:-10], [1, 7, 20_000])
    y = rng.integers(-n, n, n) if whole else rng.uniform(-n, n, n)
    F = sm.Cardinality(groups[:2], split_pairs, 3) + sm.Cardinality(groups[2:], split_pairs, 3)
    x = y * 1.0
    for members in groups:
        order, k = members[np.argsort(y[members])], len(members)
        x[order] = isotonic_regression(y[order] - 1.5 * (2 * np.arange(k) - k + 1)).x
    path = sm.minimize_parametric(F, sm.Quadratic(y, 2))
    assert path.exact == whole and path.rounds == 1 and np.allclose(path.x, x, rtol=0, atol=1e-7)
    sm.verify(F, path)


@pytest.mark.parametrize("noise", [0, 2, 50_000])
def test_the_minimum_of_one_group_is_its_best_prefix(noise):
    rng, n = np.random.default_rng(0), 50_000
    costs = rng.permutation(2 * np.arange(n) - n + 1) + rng.integers(-noise, noise + 1, n)
    values = np.append(0, np.sort(costs).cumsum()) + split_pairs(np.arange(n + 1), n)
    F = sm.Cardinality([np.arange(n)], split_pairs) + sm.Modular(costs)
    for maximal in False, True:
        best = sm.minimize(F, maximal=maximal)
        assert best.value == values.min() == F(best.mask) and best.exact and best.rounds <= 2
        assert best.mask.sum() == np.flatnonzero(values == values.min())[-maximal]
    sm.verify(F, best)


def model(rng, n):
    """A curve of split pairs on most of the elements, the same as a cut, and terms to go beside."""
    members = np.sort(rng.permutation(n)[: n - rng.integers(4)])
    amounts = rng.integers(0, 4, n) if rng.integers(2) else np.ones(n, int)
    unit = 10**5 if rng.integers(3) == 0 else 1  # past what is tabulated
    total = unit * amounts[members].sum()
    curve = sm.ConcaveModular([members], unit * amounts, lambda t: t * (total - t))
    pairs = np.array(list(itertools.combinations(members, 2)))
    cut = sm.Cut(pairs, unit**2 * amounts[pairs].prod(axis=1))
    slopes = rng.permutation(np.linspace(-1, 1, n)) * total / unit
    costs = amounts * np.rint(slopes).astype(int) + rng.integers(-2, 3, n)
    beside = [
        0,
        sm.Cut.grid((n // 4, 4), int(rng.integers(3))),
        sm.Cut(rng.integers(0, n, (n, 2)), rng.integers(0, 5, n), directed=True),
        sm.Cut(rng.integers(0, n, (3, 2)), np.inf, directed=True),
        sm.Cardinality([rng.permutation(n)[:7]], split_pairs),
        sm.HyperedgeCut(rng.integers(0, n, (9, 3)), 2),
        sm.Table([rng.permutation(n)[:3]], [0, 3, 4, 4, 2, 5, 5, 1]),
        sm.Cardinality([rng.permutation(n)[:30]], split_pairs),
    ][rng.integers(8)]
    rest = unit**2 * (sm.Modular(costs) + beside)
    return curve + rest, cut + rest


@pytest.mark.parametrize("seed", range(60))
def test_a_group_beside_other_terms_agrees_with_its_cut(seed, monkeypatch):
    for module in sorting, foresight:
        monkeypatch.setattr(module, "LARGE", 8)
        monkeypatch.setattr(module, "KNOTS", 1)
    rng = np.random.default_rng(seed)
    F, G = model(rng, 40)
    for maximal in False, True:
        options = {"maximal": maximal, "include": [3][: seed % 2]}
        best, expected = sm.minimize(F, **options), sm.minimize(G, **options)
        assert best.exact and best.value == expected.value and (best.mask == expected.mask).all()
        sm.verify(F, best)
        rounded = sm.minimize(0.37 * F, **options)
        assert rounded.lower_bound <= 0.37 * best.value + 1e-13 * abs(best.value) + 1e-11
        assert rounded.gap <= 1e-7 * abs(F([0]) - F([1]) + F([2])) + 1e-6
        sm.verify(0.37 * F, rounded)
    penalty = sm.Quadratic(0, rng.integers(1, 4, 40) if seed % 3 else 1)
    path, expected = (sm.minimize_parametric(each, penalty) for each in (F, G))
    assert path.exact_breakpoints == expected.exact_breakpoints and (path.x == expected.x).all()
    sm.verify(F, path)
    rounded = sm.minimize_parametric(0.37 * F, penalty)
    assert np.allclose(rounded.x, 0.37 * path.x, rtol=1e-14, atol=rounded.tolerance)
    sm.verify(0.37 * F, rounded)


@pytest.mark.parametrize("unit", [1, 0.37])
@pytest.mark.parametrize("count, most_flows", [(1, 4), (4, 10)])
def test_large_groups_on_a_grid_take_few_flows(unit, count, most_flows):
    groups, rng = np.arange(10_000).reshape(count, -1), np.random.default_rng(0)
    costs = sm.Modular(rng.integers(-groups.shape[1], groups.shape[1] + 1, (100, 100)))
    F = unit * (sm.Cardinality(groups, split_pairs) + sm.Cut.grid((100, 100), 3) + costs)
    best = sm.minimize(F)
    assert best.rounds <= most_flows and best.gap <= 1e-9 * groups.size**2 / count
    sm.verify(F, best)


def test_a_group_is_sorted_beside_costs_that_come_as_tables():
    n = 3000
    costs = 2 * np.arange(n) - n + 1 + np.random.default_rng(0).integers(-2, 3, n)
    group = sm.Cardinality([range(n)], split_pairs)
    F = group + sm.Table(np.arange(n)[:, None], np.column_stack([0 * costs, costs]))
    best = sm.minimize(F)
    prefixes = np.append(0, np.sort(costs).cumsum()) + split_pairs(np.arange(n + 1), n)
    assert best.value == prefixes.min() and best.rounds <= 2
    sm.verify(F, best)
