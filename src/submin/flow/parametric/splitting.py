"""The exact chain for polynomial capacities, by splitting blocks at their own roots.

At a block's root its excesses add up to 0. The cut is taken at the grid point that names the root,
since no other threshold can lie between the two.

A root can split a block unevenly. Then the next cut halves the block's bracket instead, which keeps
the depth within that of a bisection. There are fewer than 2n cuts at roots, and at most n others.
"""

import math

import numpy as np

from ...numeric import Array, plain_sums, quotients
from ...numeric.thresholds import Thresholds
from .brackets import Brackets
from .capacities import Polynomials
from .exact_cut import smallest_side
from .flows import Flows
from .integers import integer_between, scaled
from .minor import Contracted
from .polynomials import Grid, horner, on_grid, roots
from .ranges import Range

UNEVEN = 7 / 8  # of the parent's nodes


def excess_rows(minor: Contracted, sides: list[Polynomials]) -> tuple[Array, int]:
    """Each node's excess without its offset, at least linear, in the finest of the scales."""
    scale = max(minor.scale, *(side.scale for side in sides))
    parts = [side.sign * scaled(side.rows, scale // side.scale) for side in sides]
    width = max(2, *(part.shape[1] for part in parts))
    rows = np.zeros((len(parts[0]), width), np.result_type(*parts))
    for part in parts:
        rows[:, : part.shape[1]] += part
    return rows, scale


def with_offsets(minor: Contracted, rows: Array, scale: int) -> Array:
    offsets = scaled(minor.offsets, scale // minor.scale)
    excess = rows[minor.nodes].astype(np.result_type(rows, offsets))
    excess[:, 0] += offsets
    return excess


class RootSplitting(Brackets):
    """Points are whole multiples of the grid's step."""

    def __init__(self, minor: Contracted, rows: Array, scale: int, span: Range, flows: Flows):
        n, self.degree = len(rows), rows.shape[1] - 1
        self.rows, self.scale = rows.astype(object), scale
        norm = int(np.abs(with_offsets(minor, self.rows, scale)).sum())
        norm += int(minor.capacities.sum()) * scale // minor.scale
        self.grid = Grid.of(span, self.degree, norm)
        low, high = (np.full(n, end, object) for end in (self.grid.low, self.grid.high))
        super().__init__(minor, low, high, flows)
        self.lines = np.zeros((n, 2), object)  # if linear, the sum over the node's last block
        self.parent = np.full(n, math.inf)  # the size of that block, if it was cut at its root

    def side_at(self, points: Array) -> Array:
        below, rows = self.grid.denominator, with_offsets(self.minor, self.rows, self.scale)
        excess = horner(on_grid(rows, below).T, points)
        return smallest_side(self.minor, excess, self.scale * below**self.degree, self.flows)

    def choose_pivots(self, block: Array) -> Array:
        v, sizes = self.minor.nodes, np.bincount(block)
        totals = plain_sums(block, with_offsets(self.minor, self.rows, self.scale), len(sizes))
        pivots, member = roots(totals, self.grid), np.empty(len(sizes), np.int64)
        member[block] = v
        at_root = sizes <= UNEVEN * self.parent[member]
        for b in np.flatnonzero(~at_root):
            pivots[b] = integer_between(self.low[member[b]], self.high[member[b]])
        self.pivot[v], self.lines[v] = pivots[block], totals[block, :2]
        self.parent[v] = np.where(at_root, sizes, math.inf)[block]
        return at_root

    def solve(self) -> Thresholds:
        finished, below = self.close(), self.grid.denominator
        levels, first = self.levels()
        if not finished:
            points = quotients(np.maximum(self.low[first], -(below << 1000)), below)
            return Thresholds(levels, points, finished=False)
        if self.degree == 1:
            return Thresholds.exact(levels, -self.lines[first, 0], self.lines[first, 1], True)
        return Thresholds(levels, quotients(self.low[first], below))
