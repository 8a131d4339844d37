"""Grids get a head start. The same graphs with their nodes shuffled do not."""

import numpy as np
import pytest

import submin as sm
from submin.flow.decomposition import decompose


def picture(shape, flat, rng):
    disc = sum((axis / n - 0.4) ** 2 for axis, n in zip(np.indices(shape), shape, strict=True))
    return (200 * (disc < 0.1) + (0 if flat else rng.integers(0, 60, shape))).ravel()


def pairs(shape):
    cells = np.arange(np.prod(shape)).reshape(shape)
    lines = (np.moveaxis(cells, axis, 0) for axis in range(len(shape)))
    return np.concatenate([np.column_stack([a[:-1].ravel(), a[1:].ravel()]) for a in lines])


@pytest.mark.parametrize("shape", [(67, 71), (40, 64), (700, 3), (11, 12, 16)])
@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("unit", [1, 2**40 + 1])
@pytest.mark.parametrize("uneven", [False, True])
def test_the_levels_are_those_of_the_shuffled_graph(shape, flat, unit, uneven):
    rng, edges = np.random.default_rng(0), pairs(shape)
    cost = picture(shape, flat, rng) * unit
    weight, forward, backward = np.ones_like(cost), 15 * unit, 15 * unit
    if uneven:
        weight = rng.integers(1, 5, len(cost))
        forward, backward = rng.integers(0, 30, (2, len(edges))) * unit
        edges = rng.permuted(edges, axis=1)
    order = rng.permutation(len(cost))
    expected = decompose(cost[order], weight[order], np.argsort(order)[edges], forward, backward)
    for start in None, rng.integers(-40, 40, len(edges)) * unit:
        found = decompose(cost, weight, edges, forward, backward, start=start)
        assert np.array_equal(found.levels[order], expected.levels)
        assert np.array_equal(found.numerators, expected.numerators)
        assert np.array_equal(found.denominators, expected.denominators)


@pytest.mark.parametrize("flat", [False, True])
@pytest.mark.parametrize("connectivity", [1, 2])
@pytest.mark.parametrize(("unit", "decades"), [(1, 0), (0.37, 0), (0.37, 1), (1e-9, 4)])
def test_the_path_is_certified(flat, connectivity, unit, decades):
    shape, rng = (45, 52), np.random.default_rng(1)
    y = picture(shape, flat, rng) * unit
    weight = 10 ** rng.uniform(-decades, decades, len(y)) if decades else 1
    F = sm.Cut.grid(shape, 9 * unit, connectivity=connectivity)
    sm.verify(F, sm.minimize_parametric(F, sm.Quadratic(y, weight)))
