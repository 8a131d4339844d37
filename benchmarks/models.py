"""submin's side of each workload. Building the function, with its checks, is part of the time.

Earlier commits run this module too, so it uses only the public interface.
"""

from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

import submin as sm
from submin.apps import pits


def grid(cost, weight):
    return sm.Modular(cost) + sm.Cut.grid(cost.shape, weight)


def stencil(cost, offsets, weights, directed, seeds):
    F = sm.Modular(cost) + sm.Cut.stencil(cost.shape, offsets, weights, directed=directed)
    return sm.minimize(F, include=seeds > 0, exclude=seeds < 0)


def graph(cost, edges, forward, backward):
    """A graph problem as in `peers`, where `backward` is None or equal to `forward`."""
    return sm.Modular(cost) + sm.Cut(edges, forward, directed=backward is None)


def tables(cost, scopes, values):
    return sm.Modular(cost) + sm.Table(scopes, values)


def regions(cost, weights, groups, region_weight):
    split_pairs = sm.Cardinality(groups, lambda count, size: count * (size - count), region_weight)
    return grid(cost, weights) + split_pairs


def diagonal_grid(cost, weight):
    return sm.Modular(cost) + sm.Cut.grid(cost.shape, weight, connectivity=2)


def variation(shape, weight):
    return sm.Cut.grid(shape, weight)


def cut(edges, weight):
    return sm.Cut(edges, weight)


def pairs(edges, weight):
    return sm.Table(edges, [0, weight, weight, 0])


def order(arcs):
    """x may not fall along an arc."""
    return sm.Cut(arcs, np.inf, directed=True)


def minimize(model, *arrays, **options):
    return sm.minimize(model(*arrays), **options)


def path(model, *arrays, **options):
    return sm.minimize_parametric(model(*arrays), **options)


def total_variation(y, weight, **options):
    return sm.prox(sm.Cut.grid(y.shape, weight), y, **options)


def prox(y, weight, model, *arrays):
    return sm.prox(model(*arrays), y, weight=weight)


def quadratic(y, weight):
    return sm.minimize_parametric(variation(y.shape, weight), sm.Quadratic(y))


def general(y, weight, derivative):
    penalty = sm.Penalty(partial(derivative, y.ravel()))
    return sm.minimize_parametric(variation(y.shape, weight), penalty)


def linear(y, x, v):
    return x - y[v]


def cubic(y, x, v):
    change = x - y[v]
    return change * (1 + change * change / 2500)


def density_path(degrees, edges):
    """x[v] is twice the density of v's layer in the graph's dense decomposition."""
    return sm.minimize_parametric(sm.Modular(-degrees) + sm.Cut(edges)).x


def min_cut(arcs, capacities, source, sink):
    return sm.min_cut(sm.Graph(arcs, capacities), source, sink)


def pit(values, needs):
    return pits.ultimate_pit(values, needs)


def sloped_pit(values, degrees):
    return pits.ultimate_pit(values, pits.Slope(degrees))


def twice(solve, workers=1):
    with ThreadPoolExecutor(workers) as pool:
        return list(pool.map(lambda _: solve(), range(2)))


def each(solver, problems):
    return np.array([solver(*problem) for problem in problems])


def mask(model, *arrays):
    return minimize(model, *arrays).mask
