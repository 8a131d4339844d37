"""Batches equal their single solves, whatever the other rows hold."""

import pickle
from unittest import mock

import families  # noqa: F401
import numpy as np
import pytest
from checks import showing
from clock import stopped_at
from reference import FAMILIES, ODD, Draw, feasible_problems

import submin as sm
from submin.solve import batch, prox_batch

SCALES = [1, 1, 1, 1e-200, 1e-200, 1e-7, 1e-7, 1e9, 1e9, 1e250, 1e250]


def mixed_rows(rng, n):
    """Whole rows, rows of every magnitude, and one with a huge entry."""
    rows = [rng.integers(-9, 10, n) * 1.0 for _ in range(3)]
    rows += [rng.normal(size=n) * scale for scale in SCALES]
    rows += [np.where(np.arange(n) == 0, 1e30, rng.normal(size=n))] * 2
    return rng.permutation(rows)


def check_rows(F, costs, **options):
    found = sm.minimize_batch(F, costs, **options)
    assert found.status == "optimal"
    for b, row in enumerate(costs):
        G = F + sm.Modular(row)
        one = sm.minimize(G, **options)
        assert found.exact[b] == one.exact
        if one.exact:
            assert found.values[b] == found.lower_bounds[b] == one.value
            np.testing.assert_array_equal(found.masks[b], one.mask)
        else:
            assert abs(found.values[b] - G(found.masks[b])) <= one.tol
            assert found.lower_bounds[b] <= one.value <= found.values[b] + one.tol
            assert found.values[b] - found.lower_bounds[b] <= 8 * one.tol
    return found


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", Draw.KINDS)
def test_minimizers_of_every_family_at_mixed_scales(kind, hard):
    for seed, problem in enumerate(feasible_problems(15, kind, sorted(FAMILIES), hard=hard)):
        rng = np.random.default_rng(seed)
        with showing(problem, seed=seed):
            options = {"maximal": bool(seed % 2), **problem.constraints}
            check_rows(problem.F, mixed_rows(rng, problem.n), **options)
            check_rows(problem.F, rng.integers(-9, 10, (4, problem.n)), **options)


@pytest.mark.filterwarnings("ignore:.*too wide for floats")
@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", ["ties", "integers", "floats"])
def test_prox_of_every_family_at_mixed_scales(kind, hard):
    for seed, problem in enumerate(feasible_problems(12, kind, sorted(FAMILIES), hard=hard)):
        rng = np.random.default_rng(seed)
        y = mixed_rows(rng, problem.n)
        weight = rng.integers(1, 4, y.shape) if seed % 2 else 1
        with showing(problem, seed=seed):
            found = sm.prox_batch(problem.F, y, weight=weight)
            for x, row, own in zip(found, y, np.broadcast_to(weight, y.shape), strict=True):
                one = sm.prox(problem.F, row, weight=own)
                finite = one[np.isfinite(one)]
                spread = np.ptp(finite) if finite.size else 0
                allowed = 2e-9 * spread + 2e-12 * np.abs(row).max()
                np.testing.assert_allclose(x, one, rtol=1e-14, atol=allowed)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_thousands_of_rows_are_solved_together_by_any_number_of_threads(unit):
    rng = np.random.default_rng(0)
    F = unit * (sm.Cut.grid((2, 5), 7) + sm.Table([(0, 1, 5, 6)], ODD)) + 3
    costs = rng.integers(-50, 50, (3000, 2, 5)) * unit
    sets = np.arange(1024)[:, None] >> np.arange(10) & 1 == 1
    every = costs.reshape(-1, 10) @ sets.T + [F(S) for S in sets]
    with mock.patch.object(batch._CostRows, "_alone", side_effect=AssertionError):
        found, shared = (sm.minimize_batch(F, costs, workers=workers) for workers in (1, 3))
    assert found.masks.shape == costs.shape and found.values.dtype == costs.dtype
    np.testing.assert_allclose(found.values, every.min(axis=1), rtol=0, atol=1e-10)
    np.testing.assert_array_equal(found.masks, shared.masks)
    np.testing.assert_array_equal(pickle.loads(pickle.dumps(found)).values, found.values)
    one = prox_batch.ProxRows._alone
    with mock.patch.object(prox_batch.ProxRows, "_alone", autospec=True, side_effect=one) as alone:
        x = sm.prox_batch(F, costs, workers=2)
    assert alone.call_count < 5
    np.testing.assert_allclose(x[::100], [sm.prox(F, y) for y in costs[::100]], atol=1e-7)


def test_large_rows_and_large_oracles_go_one_by_one():
    rng = np.random.default_rng(0)
    oracle = sm.Oracle(range(14), lambda mask: min(2 * int(mask.sum()), 9))
    for F, shape in (sm.Cut.grid((90, 90), 9), (90, 90)), (oracle, (14,)):
        costs = rng.integers(-20, 20, (3, *shape))
        check_rows(F, costs, workers=2)
        np.testing.assert_allclose(
            sm.prox_batch(F, costs, workers=2), [sm.prox(F, y) for y in costs]
        )


def test_huge_integers_stay_exact_beside_floats_and_each_other():
    F = sm.Cut([(0, 1)], 1) + sm.Modular([-(2**60) - 1, 0])
    assert check_rows(F, [[0, 3], [0.5, 0], [0, -1]]).values[0] == -(2**60)
    costs = np.full((3, 8), -(2**61))
    assert check_rows(sm.Cut([(0, 1)]), costs).values.tolist() == [-(2**64)] * 3


def test_rows_may_be_short_long_or_absent_and_y_may_have_holes():
    F = sm.Cut([(0, 1), (1, 2)], 2)
    assert check_rows(F, [[-5, 1]] * 3).masks.shape == (3, 3)
    assert check_rows(F, [[-5, 1, 0, -1]] * 3).masks.shape == (3, 4)
    assert sm.minimize_batch(F, np.zeros((0, 3))).masks.shape == (0, 3)
    assert sm.prox_batch(F, np.zeros((0, 3))).shape == (0, 3)
    x = sm.prox_batch(F, [[9, np.nan, 9], [1, np.nan, 1]], weight=[1, 0, 1])
    assert x.tolist() == [[9] * 3, [1] * 3]


def test_a_bad_row_raises_with_its_index():
    F, costs = sm.Cut([(0, 1)], np.inf), np.ones((9, 2))
    costs[6, 1] = np.inf
    with pytest.raises(sm.InfeasibleError, match=r"^costs\[6\]: no set"):
        sm.minimize_batch(F, costs, include=[0], workers=2)
    costs[4, 1] = np.nan
    with pytest.raises(sm.InputError, match=r"costs\[4, 1\] is nan"):
        sm.minimize_batch(F, costs)
    with pytest.raises(sm.InputError, match=r"y\[4, 1\] is nan"):
        sm.prox_batch(F, costs)
    weight = np.ones((9, 2))
    weight[5] = 0
    with pytest.raises(sm.InputError, match=r"^y\[5\]: there is no minimizer"):
        sm.prox_batch(F + sm.Modular([1, 1]), weight, weight=weight)
    for solve in sm.minimize_batch, sm.prox_batch:
        with pytest.raises(sm.InputError, match="a row for each"):
            solve(F, [1, 2])
        with pytest.raises(sm.InputError, match="shape"):
            solve(sm.Cut.grid((2, 3)), np.ones((4, 3, 2)))


@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_time_limit_leaves_true_bounds(unit):
    F = sm.Cut.grid((3, 3), 9 * unit)
    costs = np.random.default_rng(0).integers(-20, 20, (30, 3, 3)) * unit
    found, best = stopped_at(1, sm.minimize_batch, F, costs), sm.minimize_batch(F, costs)
    assert found.status == "time_limit" and not found.exact.any()
    assert (found.lower_bounds <= best.values).all() and (best.lower_bounds <= found.values).all()
    with pytest.warns(RuntimeWarning, match=r"y\[\d+\]: .*time_limit"):
        stopped_at(1, sm.prox_batch, F, costs)
