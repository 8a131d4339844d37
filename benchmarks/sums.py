"""The suite for functions that are built in a loop, one term at a time."""

import operator
from functools import partial, reduce

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import submin as sm
from benchmarks.measure import Row


def _tables(scopes, weights):
    splits = np.arange(1 << scopes.shape[1]) % ((1 << scopes.shape[1]) - 1) > 0
    return sm.Table(scopes, weights[:, None] * splits)


def _cardinality(groups, weights):
    return sm.Cardinality(groups, lambda count, size: np.sqrt(count * (size - count)), weights)


def _concave(groups, weights):
    return sm.ConcaveModular(groups, 0.3, lambda total: np.sqrt(total), weights)


# Each family's constructor, from scopes and weights, and the width of its scopes.
FAMILIES = {
    "edges": (sm.Cut, 2),
    "tables of 3": (_tables, 3),
    "tables of 5": (_tables, 5),
    "hyperedges": (sm.HyperedgeCut, 4),
    "Cardinality": (_cardinality, 6),
    "ConcaveModular": (_concave, 4),
}


def sums(settings):
    """Functions of one term each, added in a loop, in the time of one batch"""
    n, rng = max(settings.count(3000), 30), np.random.default_rng(0)
    y, order, models = rng.normal(size=n), rng.permutation(n), {}
    for name, (make, width) in FAMILIES.items():
        scopes = sliding_window_view(order, width)
        weights = rng.random(len(scopes))
        parts = [make(scopes[i : i + 1], weights[i : i + 1]) for i in range(len(scopes))]
        models[name] = parts, make(scopes, weights)
    each, batches = zip(*models.values(), strict=True)
    models["all, interleaved"] = (
        [part for parts in zip(*(parts[: n - 5] for parts in each), strict=True) for part in parts]
        + [part for parts in each for part in parts[n - 5 :]],
        sum(batches),
    )
    for name, (parts, batch) in models.items():
        F = sum(parts)
        for solver in _minimize, _prox, _path:
            yield Row(
                f"{len(parts)} {name}, {solver.__name__[1:]}",
                partial(solver, F, y),
                {"one batch": partial(solver, batch, y)},
                n,
                check=partial(np.allclose, rtol=1e-8, atol=1e-8),
                weigh=False,
                relative=True,
            )
    parts = models["edges"][0]
    for name, add in ("F + G", operator.add), ("G + F", lambda F, G: G + F):
        yield Row(
            f"{name}, to {10 * len(parts)} parts",
            partial(_added, add, 10 * parts),
            {"a tenth": partial(_added, add, parts)},
            n,
            is_right=(10 * len(parts)).__eq__,
            weigh=False,
        )


# Each solves a new sum, which has yet to join its parts.


def _minimize(F, y):
    return sm.minimize(F + sm.Modular(y)).value


def _prox(F, y):
    return sm.prox(F + 0, y)


def _path(F, y):
    return sm.minimize_parametric(F + sm.Modular(y)).x


def _added(add, parts):
    return len(reduce(add, parts).parts)
