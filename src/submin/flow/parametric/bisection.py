"""The paper's ApxParametricMinCut, for any monotone capacities and for finite domains.

The paper bisects λ to find the most balanced split, and then contracts. Here every cut of that
search contracts at once, and both of its sides go on. A node or an arc is then in one block per
generation, and each generation halves every bracket, however unevenly the nodes fall.
"""

import numpy as np

from ...errors import InfeasibleError, OutOfTime
from ...numeric import Array, float_between, is_infinite, sum_by, to_floats
from .capacities import Capacities, Curves, Polynomials, Watched, common_denominator
from .chain import Chain, Search, ranked
from .exact_cut import smallest_side
from .flows import Flows
from .integers import as_integers, nearest_floats, scaled, sums
from .minor import Minor
from .polynomials import horner, on_grid
from .ranges import Range

RELATIVE_TOLERANCE = 1e-9
EVEN_GENERATIONS = 12  # after these, a bracket that is far too wide halves its count of floats


class _Gains:
    """Evaluates the gains at a point per node: a float, or an index into the domain."""

    def __init__(self, sides: list[Capacities], n: int, nodes: Array, span: Range) -> None:
        self.polynomials = [side for side in sides if isinstance(side, Polynomials)]
        self.domain = None if span.domain is None else span.array()
        self.exact_domain = None if span.domain is None else common_denominator(span.domain)
        self.curves = [Watched(s, n, nodes, span.ends()) for s in sides if isinstance(s, Curves)]

    def cut(self, minor: Minor, at: Array, flows: Flows) -> Array:
        v, lam = minor.nodes, at if self.domain is None else self.domain[at]
        parts, forced = [(minor.offsets, minor.scale)], []
        for side in self.polynomials:
            if not side.degree:
                parts.append((side.sign * side.rows[v, 0], side.scale))
                continue
            if self.exact_domain is None:
                above, below = as_integers(at)
            else:
                above, below = self.exact_domain[0][at], self.exact_domain[1]
            values = horner(on_grid(side.sign * side.rows[v], below).T, above)
            parts.append((values, side.scale * below**side.degree))
        for watched in self.curves:
            values, sign = watched(lam, v), watched.curves.sign
            forced.append((infinite := is_infinite(values), sign))
            integers, below = as_integers(np.where(infinite, 0, values))
            parts.append((sign * integers, below))
        scale = int(np.lcm.reduce(np.array([below for _, below in parts], object)))
        gains = np.sum([scaled(part, scale // below) for part, below in parts], 0, dtype=object)
        if any(infinite.any() for infinite, _ in forced):
            huge = np.abs(gains).sum() + int(minor.capacities.sum()) * scale // minor.scale + 1
            for infinite, sign in forced:
                gains[infinite] = sign * huge
        inside = smallest_side(minor, gains, scale, flows)
        for infinite, sign in forced:
            for i in np.flatnonzero(infinite & (inside != (sign > 0)))[:1]:
                raise infeasible(lam[i], v[i])
        return inside

    def roughly(self, lam: Array, v: Array) -> Array:
        """A row of floats for each of the two sides, without the offsets."""
        return np.array(
            [watched.curves.sign * to_floats(watched.curves(lam, v)) for watched in self.curves]
            + [
                np.broadcast_to(side.sign * horner(side.floats[v].T, lam), v.shape)
                for side in self.polynomials
            ]
        )


def infeasible(lam: object, node: int) -> InfeasibleError:
    return InfeasibleError(
        f"no cut is finite at λ = {lam}: a path of infinite arcs runs through node {node}"
    )


def bisection_chain(
    minor: Minor, n: int, sides: list[Capacities], span: Range, tol: float | None, flows: Flows
) -> Chain:
    """A node with a finite threshold is outside at `low`, and inside at `high`."""
    gains, search = _Gains(sides, n, minor.nodes, span), Search(minor, n)
    domain = span.domain
    whole = (float(span.low), float(span.high)) if domain is None else (0, len(domain) - 1)
    low, high = np.full(n, whole[0]), np.full(n, whole[1])
    offsets, finished = np.zeros(n, minor.offsets.dtype), True
    try:
        flows.monitor.seconds_left()
        search.cut_at_low(gains.cut(search.minor, low[search.minor.nodes], flows))
        search.cut_at_high(gains.cut(search.minor, high[search.minor.nodes], flows))
        while True:
            v = search.minor.nodes
            offsets[v] = search.minor.offsets
            if domain is None:
                middle, is_open = _halve(low, high, search, tol, flows.monitor.rounds)
            else:
                middle, is_open = (low[v] + high[v]) // 2, high[v] - low[v] > 1
            search.minor, v, middle = search.minor.only(is_open), v[is_open], middle[is_open]
            flows.monitor.end_round(search.progress)
            if not len(v):
                break
            flows.monitor.seconds_left()
            inside = gains.cut(search.minor, middle, flows)
            low[v[~inside]], high[v[inside]] = middle[~inside], middle[inside]
            search.minor = search.minor.split(inside)
    except OutOfTime:
        finished = False

    levels, first = ranked(low, search.always, search.finite)
    if gains.exact_domain is not None:
        above, below = gains.exact_domain
        fractions = above[low[first]], np.full(len(first), below, object)
        return Chain(levels, nearest_floats(*fractions), fractions, finished=finished)
    low, high, v = low[first], high[first], np.flatnonzero(search.finite)
    if not finished:
        return Chain(levels, low, finished=False)
    constants = nearest_floats(sums(levels[v], offsets[v], len(first)), minor.scale)
    points = _polish(gains, v, levels[v], constants, low, high)
    error = float((high - low).max(initial=0))
    if len(points) > 1 and span.low <= 0 < span.high:
        allowed = RELATIVE_TOLERANCE * points[-1] - RELATIVE_TOLERANCE * points[0]
        ends = np.where(low < 0, low, high)
        blur = _blur(gains, v, levels[v], ends, allowed if tol is None else tol)
        points, rank = np.unique(np.where(np.abs(ends) <= blur, 0.0, points), return_inverse=True)
        levels, error = np.append(rank, [len(points), -1])[levels], max(error, blur)
    return Chain(levels, points, tolerance=error)


def _halve(
    lows: Array, highs: Array, search: Search, tol: float | None, generation: int
) -> tuple[Array, Array]:
    """A point in each open node's bracket, and whether the bracket is still too wide.

    Both depend on the bracket alone, so the brackets of two blocks are equal or disjoint.
    """
    low, high = lows[search.minor.nodes], highs[search.minor.nodes]
    if not len(low):
        return low, low < high
    with np.errstate(over="ignore"):
        width, size = high - low, np.maximum(np.abs(low), np.abs(high))
        spread = lows[search.finite].max() - highs[search.finite].min()
    if tol is None:
        allowed = np.maximum(RELATIVE_TOLERANCE * np.minimum(spread, size), 2.0**-50 * size)
    else:
        allowed = np.full(len(low), tol)
    middle = low / 2 + high / 2
    even = (generation < EVEN_GENERATIONS) | (width * 2.0**-64 < (tol or 0))
    middle = np.where(even & (low < middle) & (middle < high), middle, float_between(low, high))
    return middle, (width > allowed) & (low < middle) & (middle < high)


def _polish(
    gains: _Gains, v: Array, level: Array, constants: Array, low: Array, high: Array
) -> Array:
    """The last float of each bracket at which its nodes' gains add up to at most 0.

    If they share one threshold, as they mostly do, that is it. It takes no flow.
    """
    while True:
        middle = float_between(low, high)
        is_open = (low < middle) & (middle < high)
        v, level = v[is_open[level]], level[is_open[level]]
        if not len(v):
            return low + 0.0
        with np.errstate(over="ignore", invalid="ignore"):
            found = gains.roughly(middle[level], v).sum(axis=0)
            over = sum_by(level, found, len(low)) + constants > 0
        low, high = np.where(is_open & ~over, middle, low), np.where(is_open & over, middle, high)


def _blur(gains: _Gains, v: Array, level: Array, ends: Array, allowed: float) -> float:
    """How far from 0 round-off alone has moved a threshold, as 1 + λ exceeds 1 only past 1e-16.

    Floats are so dense there that one breakpoint would otherwise show as several.
    """
    near = np.abs(ends[level]) <= allowed
    v, level = v[near], level[near]
    with np.errstate(over="ignore", invalid="ignore"):
        at_zero, at_end = (gains.roughly(lam, v) for lam in (np.zeros(len(v)), ends[level]))
        change, size = (
            np.bincount(level, np.abs(x).sum(axis=0)) for x in (at_end - at_zero, at_zero)
        )
    return float(np.abs(ends[np.flatnonzero(change < 2.0**-46 * size)]).max(initial=0))
