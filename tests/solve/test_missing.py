"""`prox` with weights of 0, against brute force on its level sets."""

import math

import families  # noqa: F401, as it adds to the families
import numpy as np
import pytest
from reference import FAMILIES, feasible_problems, mask_of

import submin as sm

ROUTES = [{}, {"method": "sandwich"}, {"max_flow": "ortools"}]


def check_level_sets(values, masks, y, weight, x):
    """x is optimal exactly if {x > λ} minimizes F + Σ weight·(λ − y) for every λ."""
    points = np.unique(x[np.isfinite(x)])
    reach = 1e-6 * (1 + np.abs(points).max(initial=0))
    for lam in [*(points - reach), *(points + reach)]:
        costs = weight * (lam - np.nan_to_num(y))
        totals = values + masks @ costs
        own = totals[(masks == (x > lam)).all(axis=1)].item()
        assert own <= totals.min() + 1e-11 * np.abs(values).max() + 1e-11 * np.abs(costs).sum()


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", ["ties", "integers", "floats"])
def test_every_family_on_every_route(kind, hard):
    rng, outcomes = np.random.default_rng(0), set()
    for problem in feasible_problems(60, kind, tuple(FAMILIES), hard=hard, largest=6):
        n, F = problem.n, problem.F
        if rng.integers(3):  # which leaves most functions a minimizer
            F += sm.Cut([(0, v) for v in range(n)], rng.choice([2, 50, 1000]))
        weight = rng.integers(0, 3, n) * (rng.random(n) if kind == "floats" else 1)
        y = np.where(weight, rng.integers(-9, 9, n), np.nan)
        masks = np.array([mask_of(S, n) for S in range(2**n)])
        values = np.array([F(mask[: F.n]) for mask in masks], float)
        masks, values = masks[values < math.inf], values[values < math.inf]
        least, most = masks.all(axis=0), masks.any(axis=0)
        gains = [
            values[(masks == end).all(axis=1)].item()
            - values[(masks == end)[:, weight > 0].all(axis=1)].min()
            for end in (least, most)
        ]
        outcomes.add(is_unbounded := max(gains) > 1e-12 * np.abs(values).max())
        for options in ROUTES:
            if is_unbounded:
                with pytest.raises(sm.InputError, match="there is no minimizer"):
                    sm.prox(F, y, weight=weight, **options)
            else:
                x = sm.prox(F, y, weight=weight, **options).ravel()
                assert np.array_equal(np.isfinite(x), most & ~least), problem
                check_level_sets(values, masks, y, weight, x)
    assert outcomes == {False, True}


@pytest.mark.parametrize("options", ROUTES)
@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_large_oracle_fills_holes_as_its_family_does(unit, options):
    rng, n = np.random.default_rng(1), 24
    y, weight = unit * rng.integers(-40, 40, n), rng.integers(0, 3, n)
    chain = sm.Cut.grid([n], 2)
    oracle = sm.Oracle(range(n), lambda mask: int(mask.sum() * (n - mask.sum()) > 0) * 30)
    same = chain + sm.HyperedgeCut([range(n)], 30)
    x, expected = (
        sm.prox(chain + oracle, y, weight=weight, **options),
        sm.prox(same, y, weight=weight),
    )
    np.testing.assert_allclose(x[weight > 0], expected[weight > 0], atol=1e-7)
    assert same.lovasz(x) == pytest.approx(same.lovasz(expected))


@pytest.mark.parametrize("options", ROUTES)
@pytest.mark.parametrize("unit", [1, 0.1])
def test_elements_that_nothing_ties_are_finite(unit, options):
    F = unit * (sm.Cut([(0, 1), (2, 3)]) + sm.Modular([0, 0, 1, -1]))
    x = sm.prox(F, [0, 4, np.nan, np.inf, np.nan], weight=[1, 1, 0, 0, 0], **options)
    assert x[:2] == pytest.approx([unit, 4 - unit]) and np.isfinite(x).all() and x[2] <= x[3]
    assert np.isfinite(sm.prox(F, np.full(4, np.nan), weight=0, **options)).all()


def test_errors_give_the_place():
    F, y = sm.Cut.grid((2, 2)), [[0, np.nan], [np.nan, 1]]
    with pytest.raises(sm.InputError, match=r"y\[1, 0\] is nan"):
        sm.prox(F, y, weight=[[1, 0], [1, 1]])
    for cost, end in (-3, "inf"), (3, "-inf"):
        with pytest.raises(sm.InputError, match=rf"weight\[1, 0\] is 0.* goes to {end} there"):
            sm.prox(F + sm.Modular([0, 0, cost, 0]), y, weight=[1, 0, 0, 1])
