"""Every breakpoint of a parametric minimum cut, with tables too: the recursion in C++."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from .. import _core
from ..errors import OutOfTime, RangeError
from ..numeric import INF, Array
from ..numeric.precision import Misfit
from .blueprint import Blueprint, outflows
from .engines import maximize_flow

_MAX_COUNT = 2**31 - 2  # nodes and arcs have 32-bit indices
_SIZE_PER_THREAD = 2048  # fewer nodes and edges are solved before a thread could start


@dataclass(frozen=True, eq=False)
class Decomposition:
    """The thresholds x of a parametric cut, and a flow that proves them.

    Attributes
    ----------
    levels
        For each node, the index of x_v among the L breakpoints: -1 for −∞ and L for +∞.
    numerators, denominators
        The distinct finite values of x, ascending and in lowest terms. An array holds int64
        if its values fit, and Python integers otherwise. So does `remainder`.
    flow, remainder
        Edge e carries ``flow[e] + remainder[e] / denominators[level]`` from its first end to its
        second, where 0 ≤ remainder < denominator. The remainder is 0 unless both ends lie on one
        finite level. Edges between levels are saturated from the higher to the lower, and
        cost_v + x_v·weight_v + outflow(v) = 0 on finite levels. On level L,
        cost_v + outflow(v) ≤ 0, and on level -1 it is ≥ 0. Both are empty if ``flows=False``.
    complete
        False if time ran out. A level may then be a union of true levels, at their weighted mean.
        The flow respects the capacities, but need not balance inside such a level.
    """

    levels: NDArray[np.int32]
    numerators: np.ndarray
    denominators: np.ndarray
    flow: NDArray[np.int64]
    remainder: np.ndarray
    complete: bool


@dataclass(frozen=True)
class FloatRoots:
    """A penalty whose roots are found in floats. Its numbers times 2^exponent are the graph's.

    `quadratic` has a row of centers and one of weights. Or else ``find(v, starts, targets, low,
    high)`` is given a generation's blocks end to end, with what the derivatives of each must add up
    to and a bracket, and returns a root per block and a derivative per node.
    """

    exponent: int
    quadratic: Array | None = None
    find: Callable[..., tuple[Array, Array]] | None = None


def decompose(
    cost: ArrayLike,
    weight: ArrayLike,
    edges: ArrayLike,
    forward: ArrayLike,
    backward: ArrayLike,
    workers: int = 1,
    deadline: float = math.inf,
    *,
    flows: bool = True,
    start: Array | None = None,
    tables: Sequence[tuple[Array, Array, Array | None, Array]] = (),
    roots: FloatRoots | None = None,
) -> Decomposition | Misfit:
    """Minimize Σ_{v∈S} (cost_v + λ·weight_v) + (the capacity that leaves S) for every λ.

    The smallest minimizer is {x > λ}. On the nodes of positive weight, the largest is {x ≥ λ}.
    It is a misfit if capacities times a breakpoint's denominator would not fit in 128 bits, or
    tables in 64.

    Parameters
    ----------
    cost, weight
        One int64 for each node. No weight is negative. Each finite level holds a positive one.
    edges
        m × 2 node indices, which the caller has checked. Loops and parallel edges are allowed.
    forward, backward
        What edge (u, v) costs if S holds only u, or only v: finite, non-negative int64, one for
        each edge or one for all.
    workers
        The most threads to use. The result does not depend on it.
    deadline
        The value of `time.monotonic` at which to return what has been found.
    flows
        Whether to return the flow.
    start
        A flow to begin near.
    tables
        Scopes, values, points to begin near, and an array that receives each term's point times its
        members' denominators. Every member has weight. Time may run out before they are set up,
        which raises OutOfTime.
    roots
        A penalty in place of λ·weight, where the weight is 1. Each denominator is then 1, and
        `numeric.nth_float` turns a numerator into its breakpoint.
    """
    cost, weight, forward, backward = (
        np.ascontiguousarray(values, np.int64).ravel()
        for values in (cost, weight, forward, backward)
    )
    edges = np.ascontiguousarray(edges, np.int32).reshape(-1, 2)
    n, m = len(cost), len(edges)
    if len(weight) != n or not {len(forward), len(backward)} <= {1, m}:
        raise ValueError(
            f"{n} nodes and {m} edges do not match {len(weight)} weights, "
            f"{len(forward)} forward and {len(backward)} backward capacities"
        )
    if max(n, m) > _MAX_COUNT:
        raise RangeError(f"{n} nodes and {m} edges: the limit for each is {_MAX_COUNT}")

    levels = np.empty(n, np.int32)
    fractions = np.empty((n, 4), np.int64)
    wide_remainders = n * int(weight.max(initial=0)) > INF
    words = np.zeros((2 + wide_remainders, m if flows else 0), np.int64)
    threads = max(
        1, min(workers, (n + m + sum(each[0].size for each in tables)) // _SIZE_PER_THREAD)
    )
    given = roots or FloatRoots(0)
    found = _core.decompose(
        *(cost, weight, edges, forward, backward),
        tables=list(tables),
        quadratic=given.quadratic,
        find_roots=given.find,
        exponent=given.exponent,
        start=start,
        threads=threads,
        seconds_left=deadline - time.monotonic(),
        levels=levels,
        fractions=fractions,
        flow_words=words if flows else None,
    )
    if found is None:
        return Misfit(
            "the exact path needs more than 128 bits: the sum of the weights times the costs and "
            "capacities at a node must stay below 2**125; scale the weights or the costs down"
        )
    count, complete = found
    remainder = words[1]
    if wide_remainders:
        remainder = _join(remainder, words[2])
    return Decomposition(
        levels=levels,
        numerators=_join(fractions[:count, 0], fractions[:count, 1]),
        denominators=_join(fractions[:count, 2], fractions[:count, 3]),
        flow=words[0],
        remainder=remainder,
        complete=complete,
    )


def whole_flow(found: Decomposition, edges: Array, deadline: float) -> Array:
    """The flow in whole numbers, with every node's outflow rounded up or down. If time is up, it
    only respects the capacities."""
    split = np.flatnonzero(found.remainder)
    if not found.complete or not len(split):
        return found.flow
    n, ends, rest = len(found.levels), edges[split], found.remainder[split]
    net, below = outflows(ends, rest, n), np.append(found.denominators, 1)[found.levels]
    least = (net // below).astype(np.int64)
    # A node sends the least, and perhaps one more unit from a spare node, along the split edges.
    blueprint, one = Blueprint(n + 1), np.ones((), np.int64)
    blueprint.add_costs(np.append(-least, least.sum()))
    extra = blueprint.add_edges(ends, one)
    takers = np.flatnonzero(net % below).astype(np.int32)
    blueprint.add_edges(np.column_stack([np.full_like(takers, n), takers]), one)
    network = blueprint.build()
    with suppress(OutOfTime):
        maximize_flow(network, None, deadline - time.monotonic())
    network.write_duals()
    flow = found.flow.copy()
    flow[split] += extra
    return flow


def _join(low: NDArray[np.int64], high: NDArray[np.int64]) -> np.ndarray:
    """128-bit integers from their two words: as int64 if all fit, else as Python integers."""
    if np.array_equal(high, low >> 63):
        return low.copy()
    return (high.astype(object) << 64) + low.astype(np.uint64).astype(object)
