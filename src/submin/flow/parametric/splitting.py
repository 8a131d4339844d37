"""The exact chain for polynomial capacities, by splitting blocks at their own roots.

At a block's root its gains add up to 0, so that all of it costs as much as none of it. If the
smallest source side there is empty, the root is the threshold of the whole block. Otherwise the
block splits. The cut is taken at the grid point that names the root, since no other threshold can
lie between the two.

A root can split a block unevenly. Then the next cut halves the block's bracket instead, which keeps
the depth within that of a bisection. There are fewer than 2n cuts at roots, and at most n others.
"""

import math

import numpy as np

from ...errors import OutOfTime
from ...numeric import Array
from .capacities import Polynomials
from .chain import Chain, Search, ranked
from .exact_cut import smallest_side
from .flows import Flows
from .integers import integer_between, nearest_floats, scaled, sums
from .minor import Minor
from .polynomials import Grid, horner, on_grid, roots
from .ranges import Range

UNEVEN = 7 / 8  # of the parent's nodes


def gain_rows(minor: Minor, sides: list[Polynomials]) -> tuple[Array, int]:
    """Every node's gain without its offset, at least linear, in the finest of the three scales."""
    scale = max(minor.scale, *(side.scale for side in sides))
    parts = [side.sign * scaled(side.rows, scale // side.scale) for side in sides]
    width = max(2, *(part.shape[1] for part in parts))
    rows = np.zeros((len(parts[0]), width), np.result_type(*parts))
    for part in parts:
        rows[:, : part.shape[1]] += part
    return rows, scale


def with_offsets(minor: Minor, rows: Array, scale: int) -> Array:
    offsets = scaled(minor.offsets, scale // minor.scale)
    gains = rows[minor.nodes].astype(np.result_type(rows, offsets))
    gains[:, 0] += offsets
    return gains


def splitting_chain(minor: Minor, rows: Array, scale: int, span: Range, flows: Flows) -> Chain:
    n, degree, rows = len(rows), rows.shape[1] - 1, rows.astype(object)
    norm = np.abs(with_offsets(minor, rows, scale)).sum()
    grid = Grid.of(span, degree, int(norm) + int(minor.capacities.sum()) * scale // minor.scale)
    search = Search(minor, n)
    low, high = np.full(n, grid.low, object), np.full(n, grid.high, object)
    lines = np.zeros((n, 2), object)  # for linear gains, the sum over the node's last block
    parent = np.full(n, math.inf)  # the size of the node's last block, if it was cut at its root

    def cut(gains: Array, k: Array | int) -> Array:
        values = horner(on_grid(gains, grid.denominator).T, k)
        return smallest_side(search.minor, values, scale * grid.denominator**degree, flows)

    try:
        flows.monitor.seconds_left()
        search.cut_at_low(cut(with_offsets(search.minor, rows, scale), grid.low))
        search.cut_at_high(cut(with_offsets(search.minor, rows, scale), grid.high))
        flows.monitor.end_round(search.progress)
        while len(search.minor):
            flows.monitor.seconds_left()
            v, (count, block) = search.minor.nodes, search.minor.blocks
            gains = with_offsets(search.minor, rows, scale)
            totals, sizes = sums(block, gains, count), np.bincount(block)
            pivots, halved = roots(totals, grid), np.zeros(count, bool)
            member = np.empty(count, np.int64)
            member[block] = v
            for b in np.flatnonzero(sizes > UNEVEN * parent[member]):
                pivots[b], halved[b] = integer_between(low[member[b]], high[member[b]]), True
            inside = cut(gains, pivots[block])
            taken = np.bincount(block, inside)
            is_open = (halved | ((taken > 0) & (taken < sizes)))[block]
            rises = ~inside | ~is_open
            low[v[rises]], high[v[~rises]] = pivots[block[rises]], pivots[block[~rises]]
            lines[v], parent[v] = totals[block, :2], np.where(halved, math.inf, sizes)[block]
            search.minor = search.minor.split(inside, is_open)
            flows.monitor.end_round(search.progress)
    except OutOfTime:
        furthest = grid.denominator << 1000
        levels, first = ranked(low, search.always, search.finite)
        points = nearest_floats(np.maximum(low[first], -furthest), grid.denominator)
        return Chain(levels, points, finished=False)

    levels, first = ranked(low, search.always, search.finite)
    if degree == 1:
        fractions = -lines[first, 0], lines[first, 1]
        return Chain(levels, nearest_floats(*fractions), fractions)
    return Chain(levels, nearest_floats(low[first], grid.denominator))
