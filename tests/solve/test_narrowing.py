"""Curves on many regions of a picture, where two plain cuts decide most of the elements."""

import itertools

import numpy as np
import pytest

import submin as sm
from submin.solve import narrowing


def split_pairs(count, size):
    return count * (size - count)


def regions(rng, side, width):
    """Split pairs in square regions, as curves and as cuts, beside costs and other terms."""
    n, count = side * side, side // width
    cells = np.arange(n).reshape(count, width, count, width).swapaxes(1, 2).reshape(count**2, -1)
    amounts = rng.integers(0, 3, n) if rng.integers(2) else np.ones(n, int)
    if (amounts == 1).all():
        curves = sm.Cardinality([*cells, [], [0]], split_pairs)
    else:  # The square of a total is the sum over its ordered pairs.
        curves = sm.ConcaveModular(cells, amounts, lambda t: 5 - t * t) - 5 * len(cells)
        totals = np.zeros(n, int)
        totals[cells] = amounts[cells].sum(axis=1, keepdims=True)
        curves += sm.Modular(amounts * totals)
    pairs = cells[:, list(itertools.combinations(range(width**2), 2))].reshape(-1, 2)
    wave = 3 * width**2 * np.sin(np.arange(n) / n * 9)
    rest = sm.Modular(np.rint(wave + rng.normal(0, 2 * width**2, n)).astype(int))
    rest += sm.Cut.grid((side, side), int(rng.integers(1, width**2)))
    rest += [
        0,
        sm.Cut(rng.integers(0, n, (n, 2)), rng.integers(0, 9, n), directed=True),
        sm.Cut(rng.integers(0, n, (9, 2)), np.inf, directed=True),
        sm.HyperedgeCut(rng.integers(0, n, (n // 9, 3)), 4),
    ][rng.integers(4)]
    return curves + rest, sm.Cut(pairs, amounts[pairs].prod(axis=1)) + rest


@pytest.mark.parametrize("seed, side", [*((seed, 24) for seed in range(24)), (0, 108), (1, 108)])
def test_regions_agree_with_their_cuts(seed, side, monkeypatch):
    if side < 100:
        monkeypatch.setattr(narrowing, "MEMBERS", 20)
    left, run = [], narrowing.run_rounds
    monkeypatch.setattr(narrowing, "run_rounds", lambda t, o: left.append(t.n) or run(t, o))
    F, G = regions(np.random.default_rng(seed), side, 4)
    options = {"maximal": seed % 2 == 1, "include": [3, 70][: seed % 3]}
    expected, reports = sm.minimize(G, **options), []
    left.clear()
    best = sm.minimize(F, callback=reports.append, **options)
    assert left[0] < side * side / 2
    assert best.exact and best.value == expected.value and (best.mask == expected.mask).all()
    assert reports[-1].value == best.value == reports[-1].lower_bound
    sm.verify(F, best)
    rounded = sm.minimize(0.37 * F, **options)
    assert rounded.lower_bound <= 0.37 * best.value + 1e-9 and rounded.gap <= 1e-9 * abs(best.value)
    sm.verify(0.37 * F, rounded)
    sm.verify(F, sm.minimize(F, time_limit=0, **options))


@pytest.mark.parametrize("unit", [1, 0.37])
def test_two_cuts_may_decide_everything(unit):
    costs = np.repeat([-1000, 1000], 6000)
    curves = sm.Cardinality(np.arange(12_000).reshape(-1, 32), split_pairs)
    F = unit * (curves + sm.Modular(costs) + sm.Cut.grid([12_000]))
    best = sm.minimize(F)
    assert (best.mask == (costs < 0)).all()
    assert best.lower_bound == pytest.approx(unit * (16 * 16 + 1 - 6_000_000), rel=1e-12)
    sm.verify(F, best)
