"""The paper's ApxParametricMinCut, for any monotone capacities and for finite domains.

The paper bisects λ to find the most balanced split, and then contracts. Here every cut of that
search contracts at once, and both of its sides go on. A node or an arc is then in one block per
generation, and each generation halves every bracket, however unevenly the nodes fall.
"""

from dataclasses import replace

import numpy as np

from ...errors import InfeasibleError
from ...numeric import (
    Array,
    first_true,
    float_between,
    is_infinite,
    plain_sums,
    quotients,
    sum_by,
    to_floats,
)
from ...numeric.precision import RELATIVE_ERROR
from ...numeric.thresholds import Thresholds
from .brackets import Brackets
from .capacities import Capacities, CapacityFunction, Polynomials, Watched
from .exact_cut import smallest_side
from .flows import Flows
from .integers import as_integers, scaled
from .minor import Contracted
from .polynomials import horner, on_grid
from .ranges import Range

EVEN_GENERATIONS = 12  # after these, a bracket that is far too wide halves its count of floats


def infeasible(lam: object, node: int) -> InfeasibleError:
    return InfeasibleError(
        f"no cut is finite at λ = {lam}: a path of infinite arcs runs through node {node}"
    )


class Bisection(Brackets):
    """A point is a float, or an index into the domain."""

    def __init__(
        self,
        minor: Contracted,
        n: int,
        sides: tuple[Capacities, Capacities],
        span: Range,
        tol: float | None,
        flows: Flows,
    ) -> None:
        self.span, self.tol, domain = span, tol, span.domain
        low, high = (float(span.low), float(span.high)) if domain is None else (0, len(domain) - 1)
        super().__init__(minor, np.full(n, low), np.full(n, high), flows)
        self.domain = None if domain is None else span.array()
        self.fractions = None if domain is None else span.fractions()
        self.polynomials = [side for side in sides if isinstance(side, Polynomials)]
        self.watched = [
            Watched(s, n, minor.nodes, span.ends())
            for s in sides
            if isinstance(s, CapacityFunction)
        ]
        self.offsets = np.zeros(n, minor.offsets.dtype)  # each node's, when its bracket closed

    def side_at(self, points: Array) -> Array:
        minor, v = self.minor, self.minor.nodes
        lam = points if self.domain is None else self.domain[points]
        parts, forced = [(minor.offsets, minor.scale)], []
        for side in self.polynomials:
            if not side.degree:
                parts.append((side.sign * side.rows[v, 0], side.scale))
                continue
            if self.fractions is None:
                above, below = as_integers(points)
            else:
                above, below = self.fractions[0][points], self.fractions[1]
            values = horner(on_grid(side.sign * side.rows[v], below).T, above)
            parts.append((values, side.scale * below**side.degree))
        for watched in self.watched:
            values, sign = watched(lam, v), watched.side.sign
            forced.append((infinite := is_infinite(values), sign))
            integers, below = as_integers(np.where(infinite, 0, values))
            parts.append((sign * integers, below))
        scale = int(np.lcm.reduce(np.array([below for _, below in parts], object)))
        excess = np.sum([scaled(part, scale // below) for part, below in parts], 0, dtype=object)
        if any(infinite.any() for infinite, _ in forced):
            huge = np.abs(excess).sum() + int(minor.capacities.sum()) * scale // minor.scale + 1
            for infinite, sign in forced:
                excess[infinite] = sign * huge
        inside = smallest_side(minor, excess, scale, self.flows)
        for infinite, sign in forced:
            if (i := first_true(infinite & (inside != (sign > 0)))) is not None:
                raise infeasible(lam[i], v[i])
        return inside

    def go_on_with(self, minor: Contracted) -> None:
        """Halves each bracket, and closes those that are narrow enough."""
        v = minor.nodes
        low, high, self.offsets[v] = self.low[v], self.high[v], minor.offsets
        if self.domain is None and len(v):
            self.pivot[v], is_open = self._halve(low, high)
        else:
            self.pivot[v], is_open = (low + high) // 2, high - low > 1
        self.minor = minor.only(is_open)

    def choose_pivots(self, block: Array) -> Array:
        return np.zeros(self.minor.blocks[0], bool)

    def _halve(self, low: Array, high: Array) -> tuple[Array, Array]:
        """A point in each bracket, and whether the bracket is still too wide.

        Both depend on the bracket alone, so the brackets of two blocks are equal or disjoint.
        """
        with np.errstate(over="ignore"):
            width, size = high - low, np.maximum(np.abs(low), np.abs(high))
            spread = self.low[self.finite].max() - self.high[self.finite].min()
        default = np.maximum(RELATIVE_ERROR * np.minimum(spread, size), 2.0**-50 * size)
        middle = low / 2 + high / 2
        even = (self.flows.monitor.rounds < EVEN_GENERATIONS) | (width * 2.0**-64 < (self.tol or 0))
        middle = np.where(even & (low < middle) & (middle < high), middle, float_between(low, high))
        is_wide = width > (default if self.tol is None else self.tol)
        return middle, is_wide & (low < middle) & (middle < high)

    def solve(self) -> Thresholds:
        finished = self.close()
        levels, first = self.levels()
        low, high, v = self.low[first], self.high[first], np.flatnonzero(self.finite)
        if self.domain is not None:
            return self.span.thresholds(levels, low, finished)
        if not finished:
            return Thresholds(levels, low, finished=False)
        constants = quotients(plain_sums(levels[v], self.offsets[v], len(first)), self.minor.scale)
        points = self._polish(v, levels[v], constants, low, high)
        found = Thresholds(levels, points, tolerance=float((high - low).max(initial=0)))
        if len(points) < 2 or not self.span.low <= 0 < self.span.high:
            return found
        allowed = RELATIVE_ERROR * points[-1] - RELATIVE_ERROR * points[0]
        ends = np.where(low < 0, low, high)
        blur = self._blur(v, levels[v], ends, allowed if self.tol is None else self.tol)
        merged = found.moved_to(np.where(np.abs(ends) <= blur, 0.0, points))
        return replace(merged, tolerance=max(found.tolerance, blur))

    def _roughly(self, lam: Array, v: Array) -> Array:
        """A row of floats for each of the two sides, without the offsets."""
        return np.array(
            [watched.side.sign * to_floats(watched.side(lam, v)) for watched in self.watched]
            + [
                np.broadcast_to(side.sign * horner(side.floats[v].T, lam), v.shape)
                for side in self.polynomials
            ]
        )

    def _polish(self, v: Array, level: Array, constants: Array, low: Array, high: Array) -> Array:
        """The last float of each bracket at which its nodes' excesses add up to at most 0.

        If they share one threshold, as they mostly do, that is it. It takes no flow.
        """
        while True:
            middle = float_between(low, high)
            is_open = (low < middle) & (middle < high)
            v, level = v[is_open[level]], level[is_open[level]]
            if not len(v):
                return low + 0.0
            with np.errstate(over="ignore", invalid="ignore"):
                found = self._roughly(middle[level], v).sum(axis=0)
                over = sum_by(level, found, len(low)) + constants > 0
            low = np.where(is_open & ~over, middle, low)
            high = np.where(is_open & over, middle, high)

    def _blur(self, v: Array, level: Array, ends: Array, allowed: float) -> float:
        """How far from 0 round-off alone has moved a threshold: 1 + λ exceeds 1 only past 1e-16.

        Floats are so dense there that one breakpoint would otherwise show as several.
        """
        near = np.abs(ends[level]) <= allowed
        v, level = v[near], level[near]
        with np.errstate(over="ignore", invalid="ignore"):
            at_zero, at_end = (self._roughly(lam, v) for lam in (np.zeros(len(v)), ends[level]))
            change, size = (
                np.bincount(level, np.abs(x).sum(axis=0)) for x in (at_end - at_zero, at_zero)
            )
        return float(np.abs(ends[np.flatnonzero(change < 2.0**-46 * size)]).max(initial=0))
