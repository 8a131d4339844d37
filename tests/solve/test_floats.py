"""Float data gives a proved bound at any scale."""

import numpy as np
import pytest
from checks import METHODS, check_float_minimum, check_float_path
from reference import feasible_problems

import submin as sm


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["floats", "wild"])
def test_the_bound_is_true_and_close(kind, method):
    for problem in feasible_problems(80, kind, largest=6):
        check_float_minimum(problem, method=method)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", ["floats", "wild"])
def test_the_path_is_within_its_tolerance(kind, method):
    for problem in feasible_problems(40, kind, largest=6):
        check_float_path(problem, method=method)


@pytest.mark.parametrize(
    "never",
    [
        lambda: sm.Cut([[0, 1]], 1e30),
        lambda: sm.Table([[0, 1]], [0, 1e30, 1e30, 0]),
        lambda: sm.Table([[0, 1, 2]], [0, 1e30, 1e30, 0, 0, 1e30, 1e30, 0]),
    ],
)
def test_a_huge_weight_costs_no_precision(never):
    F = sm.Modular([-3e-7, 2e-7, 1e-7, 1e30]) + never()
    result = sm.minimize(F)
    assert result.indices.tolist() == [0, 1]
    assert result.value == pytest.approx(-1e-7, rel=1e-12, abs=0)
    assert 0 <= result.gap <= 1e-9 * 2e-7
    sm.verify(F, result)


def noisy_model():
    rng = np.random.default_rng(2)
    scopes = np.array([rng.permutation(144)[:4] for _ in range(60)])
    count = np.bitwise_count(np.arange(16)).astype(float)
    root = np.sqrt(count * (4 - count))
    return (
        sm.Modular(rng.normal(size=(12, 12)))
        + sm.Cut.grid((12, 12), 0.1)
        + 0.2 * sm.Table(scopes, root)
    )


@pytest.mark.parametrize("tol", [1.0, 1e-3, 1e-11, 1e-12])  # only the last needs a finer pass
def test_tol_bounds_the_gap(tol):
    F = noisy_model()
    result = sm.minimize(F, tol=tol)
    assert 0 <= result.gap <= tol
    sm.verify(F, result)


def test_the_same_call_gives_the_same_set_among_ties():
    F = sm.Modular([-0.1, -0.2, 0.3]) + sm.Cut([[0, 2], [1, 2]], 0.7)
    assert len({sm.minimize(F).mask.tobytes() for _ in range(5)}) == 1


@pytest.mark.parametrize("power", [-900, -60, 70, 900])
def test_scaling_leaves_the_set_alone(power):
    F = noisy_model()
    plain, scaled = sm.minimize(F), sm.minimize(2.0**power * F)
    assert 0 < plain.mask.sum() < 144
    np.testing.assert_array_equal(scaled.mask, plain.mask)
    assert scaled.value == pytest.approx(2.0**power * plain.value, rel=1e-12, abs=0)
    sm.verify(2.0**power * F, scaled)


@pytest.mark.parametrize("scale", [1e-20, 1.0, 1e20])
def test_a_table_may_miss_submodularity_by_round_off_only(scale):
    rng = np.random.default_rng(3)
    holds = np.arange(32)[:, None] >> np.arange(5) & 1
    for _ in range(20):
        weights = scale * rng.normal(size=5)
        F = sm.Table([range(5)], holds @ weights)
        result = sm.minimize(F)
        np.testing.assert_array_equal(result.mask, weights < 0)
        sm.verify(F, result)
    with pytest.raises(sm.NotSubmodularError):
        sm.Table([[0, 1]], scale * np.array([0, 1, 1, 2 + 1e-7]))


def test_a_huge_entry_does_not_excuse_a_violation_among_small_ones():
    with pytest.raises(sm.NotSubmodularError):
        sm.Table([[0, 1, 2]], [0, 0.5, 0.5, 1.5, 1e30, 1e30, 1e30, 1e30])


def test_a_large_level_is_within_the_stated_tolerance():
    n = 30_000
    F = sm.Modular(np.full(n, 37.9)) + sm.Table(np.arange(n - 1)[:, None] + [0, 1], [0, 1, 1, 0])
    path = sm.minimize_parametric(F)
    assert path.tolerance < 1e-11
    assert np.abs(path.x + 37.9).max() <= path.tolerance + np.spacing(37.9)
    sm.verify(F, path)


@pytest.mark.parametrize("fall", [0, 30])
def test_infinite_terms_leave_a_long_path_its_digits(fall):
    """Along a falling trend the flows outgrow a small stand-in for infinity."""
    from scipy.optimize import isotonic_regression

    rng, n = np.random.default_rng(0), 50_000
    y, order = rng.normal(size=n) - np.linspace(0, fall, n), rng.permutation(n)
    y[:10] -= 0.02 + fall
    F = sm.Cut(np.column_stack([order[:-1], order[1:]]), np.inf, directed=True)
    weight = rng.uniform(0.1, 1, n)
    center, weights = np.empty((2, n))
    center[order], weights[order] = y, weight
    path = sm.minimize_parametric(F, sm.Quadratic(center, weights))
    expected = isotonic_regression(y, weights=weight).x
    assert np.abs(path.x[order] - expected).max() <= path.tolerance + 1e-12
    assert fall or path.tolerance <= 1e-9 * np.ptp(expected)


def test_one_level_under_infinite_arcs_keeps_its_digits():
    rng, n = np.random.default_rng(0), 5000
    y, order = np.sort(rng.normal(0.4, 1e-4, n))[::-1], rng.permutation(n)
    rising = sm.Cut(np.column_stack([order[:-1], order[1:]]), np.inf, directed=True)
    F = rising + sm.Modular(-y[np.argsort(order)]) + sm.Cut([(0, 1)], 0.3)
    path = sm.minimize_parametric(F, sm.Penalty(lambda x, v: x))
    assert np.abs(path.x - y.mean()).max() <= path.tolerance <= 1e-12


@pytest.mark.parametrize("cost", [0.1, 9.854127659574468, 1 / 3])
def test_the_root_of_a_large_level_does_not_drift(cost):
    n = 30_000
    weight = 0.3 + (np.arange(n) == 0) * 0.1  # Uneven floats have their roots found in floats.
    F = sm.Modular(np.full(n, cost)) + sm.Cut.grid((n // 100, 100), cost)
    path = sm.minimize_parametric(F, sm.Quadratic(0, weight), tol=1e-15)
    assert np.abs(path.x + cost * n / (0.3 * n + 0.1)).max() <= path.tolerance <= 1e-12
