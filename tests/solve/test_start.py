"""`start=`: on paths, on `prox`, and with weights that turn infinite."""

import itertools

import families  # noqa: F401, as it adds to the families
import numpy as np
import pytest
from reference import FAMILIES, feasible_problems

import submin as sm
from submin.solve.problem import Problem

ROUTES = [{}, {"method": "sandwich"}, {"max_flow": "ortools"}]


@pytest.mark.parametrize("options", ROUTES)
@pytest.mark.parametrize("hard", [False, True])
def test_a_start_never_changes_an_exact_answer(hard, options):
    rng = np.random.default_rng(0)
    for problem in feasible_problems(40, "integers", tuple(FAMILIES), hard=hard, largest=7):
        F, n = problem.F, problem.n
        y, weight = rng.integers(-30, 30, n), rng.integers(1, 4, n)
        cold = sm.minimize_parametric(F, sm.Quadratic(y, weight))
        others = [(factor * F, sm.Quadratic(y[::-1], 7)) for factor in (0, 0.3, 10**9)]
        for start in [cold, *(sm.minimize_parametric(*other, **options) for other in others)]:
            path = sm.minimize_parametric(F, cold.penalty, start=start, **options)
            sm.verify(F, path)
            assert path.exact_breakpoints == cold.exact_breakpoints, problem
            assert np.array_equal(path.levels, cold.levels), problem
        for start in path, path.x, sm.minimize(F):
            assert np.array_equal(sm.prox(F, y, weight=weight, start=start, **options), cold.x)


@pytest.mark.parametrize("options", ROUTES)
def test_an_exact_path_gives_its_duals_in_the_function_s_units(options):
    """They carry off all of y − x, which leaves a restart nothing to move."""
    rng = np.random.default_rng(0)
    y, edges = rng.integers(0, 99, 60), rng.integers(0, 60, (90, 2))
    scopes = np.arange(58)[:, None] + np.arange(3)
    cuts = sm.Cut.grid([60], 3), sm.Cut(edges, rng.integers(1, 9, 90), directed=True)
    F = sum(cuts) + sm.Table(scopes, [0, 5, 5, 6, 5, 6, 6, 1])
    path = sm.minimize_parametric(F, sm.Quadratic(y), **options)
    *flows, shares = Problem(F, 60, None, None).starting_duals(path)
    carried = np.bincount(scopes.ravel(), shares.ravel())
    for cut, flow in zip(cuts, flows, strict=True):
        carried += np.bincount(cut.edges[:, 0], flow, 60) - np.bincount(cut.edges[:, 1], flow, 60)
    assert path.denominators.max() > 1
    np.testing.assert_allclose(carried, y - path.x, atol=1e-9)


def test_a_start_of_another_size_is_refused():
    F = sm.Cut.grid([3])
    with pytest.raises(sm.InputError, match="start has 2 entries, but y has 3"):
        sm.prox(F, [1, 2, 3], start=[1, 2])
    with pytest.raises(sm.InputError, match="the same scopes"):
        sm.prox(F, [1, 2, 3], start=sm.minimize_parametric(sm.Cut.grid([4])))


def with_weights(family, weights):
    """Each weight is that of a term on three elements, or of two edges."""
    groups = (np.arange(len(weights))[:, None] * 2 + np.arange(3)) % 14
    splits = np.array([0, 1, 1, 1, 1, 1, 1, 0]) > 0
    if family == "cut":
        return sm.Cut(groups[:, :2], weights) + sm.Cut(groups[:, 1:], weights, directed=True)
    if family == "grid":
        return sm.Cut.grid([len(weights) + 1], [weights])
    if family == "table":
        return sm.Table(groups, np.where(splits, weights[:, None], 0))
    if family == "hyperedges":
        return sm.HyperedgeCut(groups, weights) + sm.Cut(groups[:2, :2], 1)
    if family == "loop":
        return sum(sm.HyperedgeCut([g[: 2 + i % 2]], weights[i]) for i, g in enumerate(groups))
    if family == "coverage":
        return sm.Coverage([np.flatnonzero((groups == v).any(axis=1)) for v in range(14)], weights)
    if family == "oracle":
        return sm.Oracle(range(13), lambda mask: weights[0] if mask[0] > mask[1] else 0)
    return sm.Modular(weights)


@pytest.mark.parametrize("unit", [1, 0.37])
@pytest.mark.parametrize(
    "family", ["modular", "cut", "grid", "table", "hyperedges", "loop", "coverage", "oracle"]
)
def test_weights_may_turn_infinite_and_finite_again(family, unit):
    rng = np.random.default_rng(0)
    costs, weights = sm.Modular(rng.integers(-20, 15, 14) * unit), rng.integers(1, 9, 10) * unit
    hard = [[], [0, 3], [4]] + [[1, 2], list(range(10))] * (family != "oracle")
    functions = [
        costs + with_weights(family, np.where(np.isin(range(10), these), np.inf, weights))
        for these in hard
    ]
    results = [(sm.minimize(F), sm.minimize_parametric(F)) for F in functions]
    for F, (best, path) in zip(functions, results, strict=True):
        for start in itertools.chain(*results):
            again = sm.minimize(F, start=start)
            sm.verify(F, again)
            assert again.value == pytest.approx(best.value, rel=1e-12)
            np.testing.assert_allclose(sm.minimize_parametric(F, start=start).x, path.x, atol=1e-9)


def test_other_scopes_are_refused_beside_a_hard_hyperedge():
    hard, edge = sm.HyperedgeCut([[0, 1, 2]], np.inf), sm.Cut([(0, 1)])
    for F, G in (hard, sm.HyperedgeCut([range(4)])), (hard + edge + edge, hard), (hard, edge):
        for first, second in (F, G), (G, F):
            with pytest.raises(sm.InputError, match="the same scopes"):
                sm.minimize(first, start=sm.minimize(second))
