"""The suites for large concave groups."""

import math
from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

import submin as sm
from benchmarks.measure import Row


def groupscale(settings):
    """A large concave group of ten times the elements, in the time of the smaller"""
    for name, (model, base) in MODELS.items():
        small, large = (settings.count(factor * base) for factor in (1, 10))
        F, unit = model(large), {f"{small:,}": partial(sm.minimize, model(small))}
        ours = partial(sm.minimize, F)
        yield Row(f"{name}, {large:,}", ours, unit, F.n, is_right=_is_proved, weigh=False)


def groupprox(settings):
    """prox of one concave group, in a sort and SciPy's isotonic regression"""
    for n in settings.count(10_000), settings.count(1_000_000):
        rng, slopes = np.random.default_rng(0), 2 * np.arange(n) - n + 1
        cases = {"floats": (1 / n, rng.uniform(-1, 1, n)), "integers": (1, _spread(n))}
        for name, (weight, y) in cases.items():
            yield Row(
                f"{name}, {n:,}",
                partial(sm.prox, weight * _split_pairs(n), y),
                {"sort and SciPy": partial(_by_sorting, y, weight * slopes)},
                n,
                check=partial(np.allclose, rtol=0, atol=1e-9 * weight * n),
                weigh=False,
                relative=True,
            )


def _split_pairs(n, count=1):
    groups = np.arange(n // count * count).reshape(count, -1)
    return sm.Cardinality(groups, lambda count, size: count * (size - count))


def _spread(n, count=1):
    """Costs that are as spread as the slopes of so many groups."""
    return np.random.default_rng(0).integers(-n // count, n // count + 1, n)


def _uniform(n, count=1):
    return _split_pairs(n, count) + sm.Modular(_spread(n, count))


def _tied(n):
    """Every prefix by cost has nearly the same value."""
    rng = np.random.default_rng(0)
    costs = rng.permutation(2 * np.arange(n) - n + 1) + rng.integers(-2, 3, n)
    return _split_pairs(n) + sm.Modular(costs)


def _amounts(n):
    rng = np.random.default_rng(0)
    amounts = rng.uniform(0.5, 2, n)
    slopes = 0.5 / np.sqrt(amounts.sum() * rng.random(n))
    return sm.ConcaveModular([np.arange(n)], amounts, np.sqrt) + sm.Modular(-amounts * slopes)


def _on_a_grid(n):
    side = math.isqrt(n)
    return _uniform(side * side) + sm.Cut.grid((side, side), 3)


def _among_small_groups(n):
    groups = np.random.default_rng(1).integers(0, n, (n // 10, 10))
    return _uniform(n) + sm.Cardinality(groups, lambda count, size: count * (size - count))


# Each model, and the smaller of its two sizes.
MODELS = {
    "spread costs": (_uniform, 100_000),
    "nearly tied costs": (_tied, 100_000),
    "float amounts": (_amounts, 100_000),
    "four disjoint groups": (partial(_uniform, count=4), 100_000),
    "on a grid": (_on_a_grid, 30_000),
    "among small groups": (_among_small_groups, 10_000),
}


def _is_proved(best):
    return best.exact or best.gap <= 1e-6 * abs(best.value)


def _by_sorting(y, slopes):
    order, x = np.argsort(y), np.empty(len(y))
    x[order] = isotonic_regression(y[order] - slopes).x
    return x
