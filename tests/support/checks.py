"""Comparisons of the solvers with brute force, for any problem and any solver options."""

import math
from contextlib import contextmanager
from fractions import Fraction

import numpy as np
from reference import bits_of, exact, to_bits

import submin as sm

METHODS = ("auto", "sandwich")
ROUND_OFF = Fraction(1, 2**46)


@contextmanager
def showing(problem, **options):
    """Adds the code that rebuilds the problem to any failure."""
    try:
        yield
    except Exception as error:
        error.add_note(f"{problem!r} {options}")
        raise


def check_exact_minimum(problem, *, verify=True, **options):
    least, smallest, largest = problem.minimizers()
    for maximal, expected in ((False, smallest), (True, largest)):
        with showing(problem, maximal=maximal, **options):
            result = sm.minimize(problem.F, maximal=maximal, **problem.constraints, **options)
            assert bits_of(result.mask) == to_bits(result.indices) == expected
            assert type(result.value) is int
            assert result.value == result.lower_bound == least
            assert (result.exact, result.gap, result.status) == (True, 0, "optimal")
            if verify:
                sm.verify(problem.F, result)


def check_exact_path(problem, penalty=None, *, verify=True, **options):
    """`penalty` is the keywords of a Quadratic."""
    x = problem.path(**penalty) if penalty else problem.plain_path
    breakpoints = sorted({value for value in x if math.isfinite(value)})
    with showing(problem, penalty=penalty, **options):
        quadratic = sm.Quadratic(**penalty) if penalty else None
        path = sm.minimize_parametric(problem.F, quadratic, **problem.constraints, **options)
        assert (path.exact, path.status) == (True, "optimal")
        assert path.exact_breakpoints == breakpoints
        np.testing.assert_allclose(path.x.ravel(), [float(v) for v in x], rtol=4e-16)
        np.testing.assert_allclose(path.breakpoints, [float(v) for v in breakpoints], rtol=4e-16)
        nudge = Fraction(1, 10**30)
        for lam in [0] + [b + step for b in breakpoints for step in (-nudge, 0, nudge)]:
            assert path.at(lam).ravel().tolist() == [value > lam for value in x]
            assert path.at(lam, maximal=True).ravel().tolist() == [value >= lam for value in x]
        if verify:
            sm.verify(problem.F, path)


def check_float_minimum(problem, noise=0, **options):
    """`noise` is round-off that the gap may have beyond that of the value."""
    least = problem.minimizers()[0]
    with showing(problem, **options):
        result = sm.minimize(problem.F, **problem.constraints, **options)
        S = bits_of(result.mask)
        value = problem.feasible[S]
        depth = value - problem.floor
        round_off = ROUND_OFF * (problem.magnitude(S) + depth)
        assert result.status == "optimal"
        assert abs(exact(result.value) - value) <= ROUND_OFF * problem.magnitude(S)
        assert exact(result.lower_bound) <= least + round_off
        assert value - exact(result.lower_bound) <= depth / 10**9 + round_off + noise
        assert result.gap >= 0
        sm.verify(problem.F, result)


def check_float_path(problem, penalty=None, x=None, **options):
    """`x` is the true path, if there is a penalty."""
    x = np.array([float(value) for value in x or problem.plain_path])
    finite = x[np.isfinite(x)]
    spread, size = (np.ptp(finite), np.abs(finite).max()) if finite.size else (0, 0)
    with showing(problem, **options):
        path = sm.minimize_parametric(problem.F, penalty, **problem.constraints, **options)
        assert path.status == "optimal"
        chain = [bits_of(x > lam) for lam in finite] + [bits_of(x >= lam) for lam in finite]
        round_off = float(ROUND_OFF) * (size + max(map(problem.magnitude, chain), default=0))
        allowed = options.get("tol", 1e-9 * spread) + round_off
        np.testing.assert_allclose(path.x.ravel(), x, rtol=0, atol=allowed)
        sm.verify(problem.F, path)
