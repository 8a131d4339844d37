"""Picks the route to a path, and the precision."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...numeric import Array
from ...terms.function import NotWhole, Term
from ..oracles import has_oracles
from ..penalties import Penalty, Quadratic
from ..problem import Options
from .chain import Chain, Minor
from .graph import graph_path, whole_weights
from .sandwich import sandwich_rounds
from .splitting import splitting_path

RELATIVE_TOLERANCE = 1e-9
QUICK_BITS, FINE_BITS = 40, 54  # with the first, blocks of a million elements stay within 64 bits


@dataclass(frozen=True)
class Route:
    """Finds the thresholds of the active elements. The parts touch no others."""

    penalty: Quadratic | Penalty
    options: Options
    with_duals: bool = True
    by_splitting: bool = False

    def solve(
        self,
        parts: Sequence[Term],
        active: Array,
        starts: Sequence[Array | None],
        exact: bool,
        may_round: bool,
    ) -> Chain:
        has_lead_in = self.options.sandwich and active.any() and not has_oracles(parts)
        if has_lead_in and any(part.is_higher_order for part in parts):
            starts = self._lead_in(parts, active)
        if exact:
            try:
                return self._solve(parts, active, starts, None)
            except NotWhole:
                pass
            except RangeError:
                if not may_round:
                    raise
        return self._rounded(parts, active, starts)

    def solve_once(self, parts: Sequence[Term], active: Array) -> Chain:
        """In floats, at the finest precision that one pass has."""
        return self._solve(parts, active, [None] * len(parts), FINE_BITS)

    def _is_graph(self, parts: Sequence[Term]) -> bool:
        sandwich = self.options.sandwich
        return (
            self.options.engine is None
            and not self.by_splitting
            and isinstance(self.penalty, Quadratic)
            and whole_weights(self.penalty) is not None
            and all(part.is_graph and not (sandwich and part.is_higher_order) for part in parts)
        )

    def _solve(
        self, parts: Sequence[Term], active: Array, starts: Sequence[Array | None], bits: int | None
    ) -> Chain:
        def report(x: Array) -> None:
            self.options.monitor.end_round(lambda: (self._value(parts, active, x), -math.inf))

        is_graph = self._is_graph(parts)
        with np.errstate(over="ignore", invalid="ignore"):
            if is_graph:
                assert isinstance(self.penalty, Quadratic)
                chain = graph_path(parts, active, self.penalty, bits, self.options, self.with_duals)
            else:
                chain = splitting_path(
                    parts, active, self.penalty, bits, starts, self.options, report
                )
        if bits is not None and not (np.isfinite(chain.x) | ~active).all():
            raise RangeError("a threshold is past the largest float: change the units")
        if not is_graph:
            return chain

        def bounds() -> tuple[float, float]:
            value = self._value(parts, active, chain.x)
            return value, value if chain.finished and bits is None else -math.inf

        self.options.monitor.end_round(bounds)
        return chain

    def _rounded(
        self, parts: Sequence[Term], active: Array, starts: Sequence[Array | None]
    ) -> Chain:
        """Rounding is relative to the largest number. So thresholds that huge ones have swamped are
        solved again on their own, which is sound because a gap separates them from the rest."""
        if not active.any():
            return self._solve(parts, active, starts, FINE_BITS)
        for bits in (QUICK_BITS, FINE_BITS) if self._is_graph(parts) else (FINE_BITS,):
            chain = self._solve(parts, active, starts, bits)
            tol = self.options.tol
            if not chain.finished or chain.tolerance <= (
                RELATIVE_TOLERANCE * np.ptp(chain.x[active]) if tol is None else tol
            ):
                break
        else:
            # One rounding serves the whole decomposition, so a heavy weight swamps the light ones.
            uneven = isinstance(self.penalty, Quadratic) and self.penalty.is_uneven()
            if uneven and self._is_graph(parts):
                return replace(self, by_splitting=True)._rounded(parts, active, starts)
        x, duals, rest, error = chain.x.copy(), chain.duals, active, chain.tolerance
        scale = self._scale(parts, active)
        while chain.finished and (small := _swamped(x, rest, error)) is not None:
            if numeric.largest(self._pull(small)) >= scale / 1024:
                break  # as below, but before the cost of a minor
            rank = np.where(small, 0, np.where(rest, np.sign(x), 2 * np.sign(x))).astype(np.int64)
            minor = Minor(parts, rank, small)
            if not 0 < (smaller := self._scale(minor.parts, small)) < scale / 1024:
                break
            again = self._solve(minor.parts, small, [None] * len(minor.parts), FINE_BITS)
            if not again.finished:
                return replace(chain, finished=False)
            minor.scatter(again.duals, duals)
            x[small], rest, error, scale = again.x[small], small, again.tolerance, smaller
        return replace(chain, x=x, duals=duals)

    def _pull(self, active: Array) -> Array:
        if isinstance(penalty := self.penalty, Quadratic):
            pull = np.abs(np.multiply(penalty.center, penalty.weight, dtype=float))
            return np.broadcast_to(pull, active.shape)[active]
        v = np.flatnonzero(active)
        return np.abs(self.penalty.slopes(np.zeros(len(v)), v))

    def _scale(self, parts: Sequence[Term], active: Array) -> float:
        gains = (numeric.largest(part.gains()[1]) for part in parts)
        spreads = (part.spread()[0] for part in parts if part.is_higher_order)
        return max([numeric.largest(self._pull(active)), *gains, *spreads])

    def _lead_in(self, parts: Sequence[Term], active: Array) -> list[Array | None]:
        monitor = self.options.monitor
        inner = Route(self.penalty, replace(self.options, sandwich=False, monitor=monitor.quiet()))

        def report(x: Array, point: Array) -> None:
            monitor.end_round(lambda: (self._value(parts, active, x), self._bound(active, point)))

        return sandwich_rounds(
            parts,
            len(active),
            numeric.total(self._pull(active)),
            self.options,
            lambda graph: inner._solve(graph, active, [None] * len(graph), QUICK_BITS),
            report,
        )

    def _value(self, parts: Sequence[Term], active: Array, x: Array) -> float:
        """The objective that x minimizes: the Lovász extension plus Σ ψ_v(x_v)."""
        if not isinstance(self.penalty, Quadratic):
            return math.inf
        center, weight = self.penalty.at(np.flatnonzero(active))
        with np.errstate(over="ignore", invalid="ignore"):
            penalty = float((weight * (x[active] - center) ** 2).sum()) / 2
            return penalty + sum(part.extension(np.where(active, x, 0.0)) for part in parts)

    def _bound(self, active: Array, point: Array) -> float:
        """The dual objective at a point of the base polytope."""
        if not isinstance(self.penalty, Quadratic):
            return -math.inf
        center, weight = self.penalty.at(np.flatnonzero(active))
        with np.errstate(over="ignore", invalid="ignore"):
            return float((point[active] * (center - point[active] / (2.0 * weight))).sum())


def _swamped(x: Array, among: Array, error: float) -> Array | None:
    """The elements near 0 that have few true digits, up to the first gap that the error cannot
    bridge; or None if that is none of them, or all."""
    sizes, clear = np.abs(x[among]), 2**30 * error
    if not 0 < error < math.inf or sizes.min() >= clear:
        return None
    for some in (sizes[sizes < 2 * clear], sizes):  # The first is quicker to sort, and mostly does.
        some.sort()
        gaps = np.flatnonzero((np.diff(some) > 4 * error) & (some[1:] >= clear))
        if gaps.size:
            return among & (np.abs(x) <= some[gaps[0]])
    return None
