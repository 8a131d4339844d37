"""General penalties and prox, against brute force."""

import itertools
import json
import math
from fractions import Fraction

import numpy as np
import pytest
from checks import METHODS, check_exact_path, check_float_path
from places import SHARED
from reference import bits_of, exact, feasible_problems

import submin as sm

CASES = SHARED / "cases.json"

DERIVATIVES = {
    "cubic": lambda x, v: (x - v) ** 3,
    "kinked": lambda x, v: np.where(x > 0, 1 + v, 0.25) * x - v,
    "root": lambda x, v: 9 * np.cbrt(x) + v,
}


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", ["ties", "integers"])
def test_weighted_quadratics_are_exact(kind, hard):
    rng = np.random.default_rng(0)
    for problem in feasible_problems(30, kind, hard=hard, largest=7):
        penalty = {
            "center": rng.integers(-3, 4, problem.n),
            "weight": rng.integers(1, 5, problem.n),
        }
        for method in METHODS:
            check_exact_path(problem, penalty, method=method)


@pytest.mark.parametrize("kind", ["integers", "floats"])
def test_float_quadratics(kind):
    rng = np.random.default_rng(0)
    for problem in feasible_problems(20, kind, largest=6):
        center, weight = rng.normal(size=problem.n), rng.uniform(0.5, 2, problem.n)
        x = problem.path(center, weight)
        for method in METHODS:
            check_float_path(problem, sm.Quadratic(center, weight), x, method=method)


@pytest.mark.parametrize("derivative", DERIVATIVES.values(), ids=DERIVATIVES)
def test_other_penalties_are_within_tol(derivative):
    problems = feasible_problems(99, "integers", ("table", "odd"), hard=True, largest=5)
    splitting = (p for p in problems if len({x for x in p.path() if math.isfinite(x)}) > 1)
    first = feasible_problems(4, "integers", ("table", "odd"), hard=True, largest=5)
    for problem in [*first, *itertools.islice(splitting, 1, 7)]:
        x = problem.path_by_bisection(derivative, reach=2**20, steps=50)
        for method in METHODS:
            check_float_path(problem, sm.Penalty(derivative), x, method=method, tol=1e-6)


def test_beside_a_breakpoint_the_set_is_a_minimizer_nearby():
    """With ψ' = x the true path is known, so the sets for every λ within tol can be listed."""
    tol = 0.01
    for problem in feasible_problems(30, "ties", largest=6):
        x = np.array(problem.path())
        path = sm.minimize_parametric(problem.F, sm.Penalty(lambda x, v: x), tol=tol)
        for lam in [b + step for b in path.breakpoints for step in (-1e-12, 0, 1e-12)]:
            S = bits_of(path.at(lam))
            nearby = [exact(lam), *(b for b in x if abs(b - lam) <= tol)]
            assert any(
                problem.value(S) + mu * S.bit_count() == problem.minimizers([mu] * problem.n)[0]
                for mu in nearby
            ), problem


def test_a_falling_derivative_is_refused():
    F = sm.Modular([3, -2]) + sm.Cut([[0, 1]])
    with pytest.raises(sm.InputError, match="derivative must increase"):
        sm.minimize_parametric(F, sm.Penalty(lambda x, v: -x))


def test_thresholds_that_all_lie_on_a_jump_at_zero():
    """They may be the float next to 0, of which any small multiple underflows."""
    F = sm.Modular([3, -4, 1]) + sm.Cut.grid([3], 0.5)
    path = sm.minimize_parametric(F, sm.Penalty(lambda x, v: x + 5 * np.sign(x)))
    sm.verify(F, path)
    assert np.abs(path.x).max() < 1e-300 and path.tolerance < 1e-12


def test_a_bounded_derivative_is_refused():
    with pytest.raises(sm.InputError, match="bounded above at element 1"):
        sm.minimize_parametric(sm.Modular([0, -2]), sm.Penalty(lambda x, v: np.tanh(x)))


def test_a_fall_between_the_first_points_is_refused():
    dips = sm.Penalty(lambda x, v: np.where(abs(x) < 0.9, x - 5, x))
    with pytest.raises(sm.InputError, match="for element 0 it falls from"):
        sm.minimize_parametric(sm.Modular([0.5]), dips)


SHAPES = {  # a derivative, its inverse, and the most values that an element may be asked for
    "linear": (lambda d: d, lambda s: s, 50),
    "cubic": (lambda d: d * d * d, np.cbrt, 150),
    "exponential": (np.sinh, np.arcsinh, 80),
    "kinked": (lambda d: np.maximum(d, 4 * d), lambda s: np.minimum(s, s / 4), 80),
    "jumping": (lambda d: d + np.sign(d) / 4, lambda s: s - np.clip(s, -0.25, 0.25), 300),
}


@pytest.mark.parametrize("with_inverse", [False, True])
@pytest.mark.parametrize("shape", SHAPES)
def test_roots_take_few_calls(shape, with_inverse):
    slope, inverse, most = SHAPES[shape]
    y, F, asked = np.random.default_rng(0).normal(size=1600), sm.Cut.grid((40, 40), 0.4), []

    def derivative(x, v):
        asked.append(len(v))
        return slope(x - y[v])

    penalty = sm.Penalty(derivative, (lambda s, v: y[v] + inverse(s)) if with_inverse else None)
    path = sm.minimize_parametric(F, penalty)
    assert sum(asked) < most * len(y) and path.rounds == 1
    assert path.tolerance < (1e-3 if shape == "cubic" else 1e-11)
    sm.verify(F, path)
    for lam in -0.3, 0.1, 0.7:
        best = sm.minimize(F + sm.Modular(slope(lam - y)))
        assert np.array_equal(path.at(lam), best.mask)


@pytest.mark.parametrize("weight", [0, -1, np.nan, np.inf])
def test_a_quadratic_needs_a_positive_weight(weight):
    with pytest.raises(sm.SubminError, match="weight"):
        sm.Quadratic(weight=weight)


def test_prox_equals_brute_force():
    rng = np.random.default_rng(0)
    for problem in feasible_problems(60, "integers", largest=6):
        y, weight = 30 * rng.normal(size=problem.n), rng.uniform(0.5, 2, problem.n)
        x = np.array(problem.path(y, weight), dtype=float)
        found = sm.prox(problem.F, y, weight=weight).ravel()
        np.testing.assert_allclose(found, x, rtol=0, atol=1e-9 * np.ptp(x) + 1e-11)


def test_a_longer_array_adds_free_elements():
    F = sm.Cut([[0, 1]])
    assert sm.prox(F, [0, 4, 9]).tolist() == [1, 3, 9]
    sm.verify(F, sm.minimize_parametric(F, sm.Quadratic([0, 4, 9])))


@pytest.mark.skipif(not CASES.exists(), reason="the known hard inputs are not beside the checkout")
def test_total_variation_in_any_memory_layout():
    case = next(c for c in json.loads(CASES.read_text()) if c["id"] == "tv-strided-array")
    for variant in (case, *case["variants"]):
        y = np.array(variant["input"]["y"], dtype=float)
        x = np.vectorize(lambda text: float(Fraction(text)))(variant["right"]["x"])
        F = sm.Cut.grid(y.shape, variant["input"]["weight"])
        for view in (np.asfortranarray(y), y[::-1].copy()[::-1], y.repeat(2, -1)[..., ::2]):
            view.flags.writeable = False
            np.testing.assert_array_equal(sm.prox(F, view), x)
