"""What is left of a move once the plain choices are made: a function of pairs, of any sign."""

from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from ... import _core, numeric
from ...errors import OutOfTime
from ...flow.reach import strong_components
from ...numeric import Array, Number, precision
from ...terms.cut import Cut
from ...terms.function import Function
from ...terms.modular import Modular
from ..problem import Options
from ..rounds import Duals
from .inner import InnerSolve

NONE_HELD = np.zeros(0, bool)
FEWEST_SMOOTHED = 256  # edges


class LiteralEdges(NamedTuple):
    """An end i stands for "element i is in the set", and ~i for "it is not"."""

    ends: Array
    weights: Array


class Binary:
    """Twice the change in a model's value, up to a constant, if some `open` elements take a label.
    The `taken` ones take it in any case."""

    def __init__(self, reduced: tuple[Any, ...], is_whole: bool) -> None:
        self.open, self.taken, costs, even, one_way, self.round_off = reduced
        self._even_floats = even[1]
        arrays = [costs, even[1], one_way[1]]
        self.is_whole = is_whole and max(map(numeric.largest, arrays)) <= 2**53
        if self.is_whole:
            arrays = [array.astype(np.int64) for array in arrays]
        self.costs = arrays[0]
        self.even = LiteralEdges(even[0].reshape(-1, 2), arrays[1])
        self.one_way = LiteralEdges(one_way[0].reshape(-1, 2), arrays[2])
        self.is_submodular = all(edges.ends.min(initial=0) >= 0 for edges in self._edges)

    @property
    def _edges(self) -> tuple[LiteralEdges, LiteralEdges]:
        return self.even, self.one_way

    def function(self, n: int | None = None) -> Function:
        """If it is submodular. With `n`, on the model's own elements, where the others are free."""
        if n is None:
            return _function(self.costs, *self._edges)
        costs = np.zeros(n, self.costs.dtype)
        costs[self.open] = self.costs
        return _function(costs, *(LiteralEdges(self.open[e], w) for e, w in self._edges))

    def doubled(self) -> Function:
        """Element k + i stands for ~i. On a set with just one of each pair it is twice this
        function, plus a constant, and its minimum over all sets is the roof dual."""
        k, both = len(self.open), []
        for ends, weights in self._edges:
            nodes = np.empty((2, *ends.shape), np.int32)
            nodes[0] = ends ^ (is_negated := ends >> 31)
            is_negated &= k
            nodes[1, :, 0], nodes[1, :, 1] = (nodes[0] + (k - is_negated)).T[::-1]
            nodes[0] += is_negated
            both.append(LiteralEdges(nodes.reshape(-1, 2), np.tile(weights, 2)))
        return _function(np.concatenate([self.costs, -self.costs]), *both)

    def decide(self, options: Options) -> tuple[Array, Array, bool]:
        """A set, where some minimizer agrees with it, and whether time sufficed."""
        k, is_doubled = len(self.open), not self.is_submodular
        F = self.doubled() if is_doubled else self.function()
        starts: Duals = [None] * len(F.parts)
        if (flow := self._head_start(options)) is not None:
            starts[1] = np.tile(flow, 1 + is_doubled)
        found = self._solved = InnerSolve(F, options, flows=is_doubled, starts=starts)
        if not is_doubled:
            return found.mask, np.full(k, found.finished), found.finished
        side = _with_ties(found) if found.finished else np.zeros(2 * k, bool)
        return side[:k] & ~side[k:], side[:k] != side[k:], found.finished

    def _head_start(self, options: Options) -> Array | None:
        """A flow on the even edges."""
        if len(weights := self._even_floats) < FEWEST_SMOOTHED or options.engine is not None:
            return None
        excess, flow = np.negative(self.costs, dtype=float), np.zeros(len(weights))
        with suppress(OutOfTime):
            seconds = options.monitor.seconds_left()
            _core.smooth_signed(self.even.ends, weights, excess, flow, self.is_whole, seconds)
        return flow.astype(np.int64) if self.is_whole else flow

    def gap(self, mask: Array) -> Number:
        """After `decide`: how far the model's value with this set may be above its least."""
        if self.is_submodular:
            return self.in_model(self._solved.gap(mask), 2)
        return self.in_model(self._solved.gap(np.concatenate([mask, ~mask])), 4)

    def in_model(self, gap: Number, times: int) -> Number:
        """From the gap of a function that is so many times the model."""
        return gap // times if isinstance(gap, int) else gap / times + self.round_off


def _function(costs: Array, even: LiteralEdges, one_way: LiteralEdges) -> Function:
    n, parts = len(costs), [Modular.of(costs, True)]
    cuts = [Cut.of(n, *each, each is one_way, True) for each in (even, one_way) if len(each.ends)]
    return Function([*parts, *cuts])


def _with_ties(found: InnerSolve) -> Array:
    """A minimizer of a doubled function that decides all that any does.

    The smallest one's mirror image is the complement of the largest. Between them, the minimizers
    are the sets that no residual arc leaves. Of two strong components that mirror each other, the
    one further down those arcs can join.
    """
    k, side, units = len(found.mask) // 2, found.mask, found.units
    is_tied = np.tile(~(side[:k] | side[k:]), 2)
    if not is_tied.any():
        return side
    number = np.cumsum(is_tied, dtype=np.int32) - 1
    arcs = []
    for cut, flow in zip(found.parts[1:], found.duals[1:], strict=True):
        assert isinstance(cut, Cut) and flow is not None
        inner = np.flatnonzero(is_tied[cut.edges[:, 0]])
        ends = cut.edges.take(inner, axis=0)
        capacity, flow, is_inner = units.of(cut.weights[inner]), flow[inner], is_tied[ends[:, 1]]
        arcs.append(ends.compress(is_inner & (flow < capacity), axis=0))
        has_room = is_inner & (flow > (0 if cut.directed else -capacity))
        arcs.append(ends.compress(has_room, axis=0)[:, ::-1])
    height = strong_components(int(number[-1]) + 1, number[np.concatenate(arcs)])
    own, mirrored = height.reshape(2, -1)
    joined = side.copy()
    joined[is_tied] = np.concatenate([own < mirrored, mirrored < own])
    if units.exact:
        return joined
    # Rounding makes ties of numbers that are small beside the largest.
    before, after = found.height(side), found.height(joined)
    return joined if after - before <= precision.allowed_error(found.options.tol, before) else side
