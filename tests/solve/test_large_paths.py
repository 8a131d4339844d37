"""Paths too large for brute force, against single minimizations and `verify`."""

import itertools
from fractions import Fraction
from functools import partial

import large
import numpy as np
import pytest
from large import build, chain, grid, hyperedges, infinite_cut, mixture, tables

import submin as sm
from submin import _core

SEED = 0


def penalty_of(kind, rng, n):
    """The penalty, and its derivatives at one λ."""
    center = rng.integers(-9, 10, n)
    if kind == "general":
        v = np.arange(n)

        def derivative(x, v):
            return x - center[v] + np.maximum(x, 0) ** 3 / 300

        return sm.Penalty(derivative), lambda lam: derivative(lam, v)
    weight = {"even": 1, "uneven": rng.integers(1, 6, n), "float": rng.uniform(0.3, 3, n)}[kind]
    return sm.Quadratic(center, weight), lambda lam: weight * (lam - center)


def check_exact(F, path, points, constraints):
    center, weight = path.penalty.center, path.penalty.weight
    for lam in points:
        costs = weight * (lam.numerator - lam.denominator * center)
        G = lam.denominator * F + sm.Modular(costs)
        for maximal in False, True:
            best = sm.minimize(G, maximal=maximal, **constraints)
            assert best.exact and np.array_equal(best.mask, path.at(lam, maximal=maximal)), lam


def check_rounded(F, path, points, slopes, constraints):
    """A single minimizer in floats is only near the least value, so sets are compared by value."""
    assert path.tolerance <= 1e-9 * np.ptp(path.breakpoints)
    for lam in points:
        G = F + sm.Modular(slopes(lam))
        best = sm.minimize(G, **constraints)
        for maximal in False, True:
            value = G(path.at(lam, maximal=maximal))
            assert value == pytest.approx(best.value, rel=1e-11, abs=3 * path.tolerance), lam


TABLES = [tables(k, kind) for kind in ("shared", "own", "infinite") for k in range(1, 7)]
CUTS = [grid, large.volume, chain, large.tree, large.cut, large.directed, infinite_cut]
OTHERS = [
    hyperedges,
    large.cardinality,
    large.concave_modular,
    large.coverage,
    large.oracles,
    mixture,
]
# Each family is solved exactly twice and takes one of the rest, or all if it is not a table.
EXACT = [(1, "even"), (1, "uneven")]
ROUNDED = [(0.37, "even"), (1, "float"), (0.37, "general"), (0.37, "uneven"), (1, "general")]
CASES = [
    *((f, 1000, *numbers) for f in CUTS + OTHERS for numbers in EXACT + ROUNDED[:3]),
    *((f, 1000, *numbers) for f in TABLES for numbers in EXACT),
    *((f, 2000, *numbers) for f, numbers in zip(TABLES, itertools.cycle(ROUNDED))),
    *((large.smooth, 1000, *numbers) for numbers in ROUNDED[:3]),
    (grid, 100_000, 1, "even"),
    (chain, 100_000, 1, "uneven"),
    (infinite_cut, 20_000, 0.37, "float"),
    (tables(4, "shared"), 30_000, 1, "even"),
    (tables(3, "own"), 10_000, 0.37, "general"),
    (hyperedges, 10_000, 1, "uneven"),
    (mixture, 5000, 1, "even"),
]


@pytest.mark.parametrize("family, n, unit, kind", CASES)
def test_a_path_agrees_with_single_minimizations(family, n, unit, kind):
    rng = np.random.default_rng([SEED, CASES.index((family, n, unit, kind))])
    costs = np.rint(20 * np.sin(np.arange(n) / 70) + rng.normal(0, 20, n)).astype(int)
    F, constraints = sm.Modular(costs * unit) + build(family(rng, n), unit), {}
    if rng.integers(2):  # Parts of one minimizer and of its complement are sure to be feasible.
        inside, chosen = sm.minimize(F).mask.ravel(), rng.random(n) < 0.02
        constraints = {
            "include": np.flatnonzero(chosen & inside),
            "exclude": np.flatnonzero(chosen & ~inside),
        }
    penalty, slopes = penalty_of(kind, rng, n)
    path = sm.minimize_parametric(
        F, penalty, workers=1 + (n > 2000 or rng.random() < 0.5), **constraints
    )
    sm.verify(F, path)
    assert path.exact == ((unit, kind) in EXACT) and len(path.breakpoints) > 10

    # The largest level was the hardest to settle. Any other stands for the rest.
    finite = path.levels[np.isfinite(path.x).ravel()]
    most, other = np.bincount(finite).argmax(), rng.integers(len(path.breakpoints) - 1)
    if path.exact:
        at = path.exact_breakpoints
        low, high = at[other : other + 2]
        between = Fraction(low.numerator + high.numerator, low.denominator + high.denominator)
        check_exact(F, path, [at[most], low, between], constraints)
    else:
        at = path.breakpoints
        check_rounded(
            F, path, [at[most], at[other], at[other : other + 2].mean()], slopes, constraints
        )


@pytest.mark.parametrize("unit", [1, 0.37])
@pytest.mark.parametrize(
    "family", [tables(3, "own"), tables(4, "infinite"), tables(6, "shared"), mixture]
)
def test_exchanges_finish_a_block_whose_rounds_drag_on(family, unit, monkeypatch):
    rng = np.random.default_rng(SEED)
    F = sm.Modular(rng.integers(-30, 31, 600) * unit) + build(family(rng, 600), unit)
    usual, calls = sm.minimize_parametric(F), []
    hurried = partial(_core.decompose, most_rounds=0)
    monkeypatch.setattr(_core, "decompose", lambda *a, **k: calls.append(k) or hurried(*a, **k))
    path = sm.minimize_parametric(F)
    sm.verify(F, path)
    assert calls[-1]["tables"] and path.exact == (unit == 1)
    assert np.allclose(path.x, usual.x, rtol=0, atol=path.tolerance + usual.tolerance)
    # Another dual shows that the exchanges did run.
    assert not all(map(np.array_equal, path.certificate.duals, usual.certificate.duals))
