"""`start=` on paths and on `prox`."""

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
