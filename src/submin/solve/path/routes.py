"""Picks the route to a path, and the precision."""

import math
import time
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...numeric import Array
from ...numeric.precision import (
    FINE_PATH_BITS,
    QUICK_BITS,
    QUICK_PATH_BITS,
    Misfit,
    allowed_error,
    fitted,
)
from ...numeric.thresholds import Thresholds
from ...terms.concave.concave import Concave
from ...terms.term import Term
from ..penalties import Penalty, Quadratic, has_holes
from ..problem import Options
from ..rounds import Duals, Minimizer, run_rounds
from .minor import Minor, Solution, pull
from .pooling import Pooling
from .recursion import in_fractions, recursive_path, wide_tables
from .sandwich import sandwich_rounds
from .splitting import ExactSplitting, RoundedSplitting, TermSplitting


@dataclass(frozen=True)
class Route:
    """Finds the thresholds of the active elements. The parts touch no others."""

    penalty: Quadratic | Penalty
    options: Options
    with_duals: bool = True
    by_splitting: bool = False
    minimize: Minimizer = run_rounds
    scale: int = 1  # what that minimizer needs integers to be multiplied by
    shrink: float = 1  # the share of a safe stand-in for infinity that the recursion tries

    def solve(
        self, parts: Sequence[Term], active: Array, starts: Duals, integral: bool, may_round: bool
    ) -> Solution:
        has_lead_in = self.options.sandwich and active.any() and self.minimize is run_rounds
        if has_lead_in and any(part.is_higher_order for part in parts):
            starts = self._lead_in(parts, active)
        eager = [part.with_all_kinks() if isinstance(part, Concave) else part for part in parts]
        if self._recurses(eager):
            parts = eager
        if integral:
            if not isinstance(found := self._solve(parts, active, starts, None), Misfit):
                return found
            found.require_floats(may_round)
        return self._in_floats(parts, active, starts)

    def solve_once(
        self, parts: Sequence[Term], active: Array, bits: int, starts: Duals | None = None
    ) -> Solution:
        """In floats, with one rounding."""
        found = fitted(self._solve(parts, active, starts or [None] * len(parts), bits))
        if not np.isfinite(found.chain.points).all():
            raise RangeError("a threshold is past the largest float: change the units")
        return found

    def _recurses(self, parts: Sequence[Term]) -> bool:
        """Whether the recursion in C++ serves. It needs a weight on each member of a table."""
        if self.options.engine is not None or self.by_splitting:
            return False
        weight = self.penalty.weight if isinstance(self.penalty, Quadratic) else np.ones(())
        if not weight.all() and not all(weight[t.scopes].all() for t in wide_tables(parts)):
            return False
        sandwich = self.options.sandwich
        return all(
            part.lowers_exactly and not (sandwich and part.is_higher_order) for part in parts
        )

    def _pooled(self, parts: Sequence[Term], active: Array, exact: bool) -> Solution | None:
        if self.options.sandwich or time.monotonic() >= self.options.monitor.deadline:
            return None
        if (pooling := Pooling.of(parts, active, self.penalty)) is None:
            return None
        return pooling.in_integers() if exact else pooling.in_floats(self.options.tol)

    def _solve(
        self, parts: Sequence[Term], active: Array, starts: Duals, bits: int | None
    ) -> Solution | Misfit:
        """Exact if `bits` is None."""
        penalty, options = self.penalty, self.options
        objective = partial(self._objective, parts, active)

        def bounds(chain: Thresholds) -> tuple[float, float]:
            value = objective(chain.values())
            return value, value if chain.finished and bits is None else -math.inf

        with np.errstate(over="ignore", invalid="ignore"):
            if pooled := self._pooled(parts, active, bits is None):
                options.monitor.end_round(partial(bounds, pooled.chain))
                return pooled
            if self._recurses(parts):
                found = recursive_path(
                    parts, active, penalty, bits, starts, options, self.with_duals, self.shrink
                )
                if not isinstance(found, Misfit):
                    if has_holes(penalty):
                        found = replace(found, chain=found.chain.made_finite())
                    options.monitor.end_round(partial(bounds, found.chain))
                    return found
                # Each generation of the other route has units of its own, which may hold more.
                if bits is None and not any(part.is_higher_order for part in parts):
                    return found
            splitting: TermSplitting
            if bits is None:
                assert isinstance(penalty, Quadratic)
                splitting = ExactSplitting(parts, active, starts, penalty, self.scale)
            else:
                splitting = RoundedSplitting(parts, active, starts, penalty, bits)
            return splitting.solve(self.minimize, options, objective)

    def _in_floats(self, parts: Sequence[Term], active: Array, starts: Duals) -> Solution:
        if not active.any():
            return self.solve_once(parts, active, FINE_PATH_BITS, starts)
        recurses = self._recurses(parts)
        has_fractions = in_fractions(parts, self.penalty)
        quick = QUICK_PATH_BITS if has_fractions else QUICK_BITS
        for bits in (quick, FINE_PATH_BITS) if recurses else (FINE_PATH_BITS,):
            found = self.solve_once(parts, active, bits, starts)
            chain, spread = found.chain, np.ptp(found.chain.points)
            allowed = allowed_error(self.options.tol, spread)
            if not chain.finished or chain.tolerance <= allowed:
                break
            is_out_of_reach = 0 < 2 ** (FINE_PATH_BITS - bits) * allowed < chain.tolerance
            penalty = self.penalty
            if is_out_of_reach and isinstance(penalty, Penalty) and penalty.is_flat(chain, active):
                break
        else:
            # With fractions the penalty is among the costs, where heavy weights hide light ones.
            if (
                recurses
                and has_fractions
                and isinstance(self.penalty, Quadratic)
                and self.penalty.is_uneven()
            ):
                return replace(self, by_splitting=True)._in_floats(parts, active, starts)
            # A single level has no spread, and should be right but for round-off.
            aim = allowed or 2.0**-44 * numeric.largest(chain.points)
            if recurses and 0 < aim < chain.tolerance and any(part.hard for part in parts):
                found = self._with_less_for_infinity(parts, active, found, aim)
        return Solution(*self._sharpened(parts, active, found.chain, found.duals))

    def _with_less_for_infinity(
        self, parts: Sequence[Term], active: Array, found: Solution, allowed: float
    ) -> Solution:
        """A safe stand-in grows with the whole problem, and takes digits. A smaller one is as good
        if the path that it gives breaks no constraint."""
        route = replace(self, shrink=allowed / found.chain.tolerance / 4)
        again = route.solve_once(parts, active, FINE_PATH_BITS)
        if not again.chain.finished or again.chain.tolerance >= found.chain.tolerance:
            return found
        for part in parts:
            tails, heads = again.chain.levels[part.constraints().arcs.T]
            if (tails > heads).any():
                return found
        return again

    def _sharpened(
        self, parts: Sequence[Term], active: Array, chain: Thresholds, duals: Duals
    ) -> tuple[Thresholds, Duals]:
        """Rounding is relative to the largest number. So thresholds that huge ones have left with
        few digits are solved again alone, which is sound since a gap parts them from the rest."""
        latest, rest, scale = chain, active, self._scale(parts, active)
        while chain.finished and (small := _with_few_digits(latest, rest)) is not None:
            if numeric.largest(pull(self.penalty, small)) >= scale / 1024:
                break  # as below, but before the cost of a minor
            x = np.where(active, chain.values(), 0)
            rank = np.where(small, 0, np.where(rest, np.sign(x), 2 * np.sign(x))).astype(np.int64)
            minor = Minor(parts, rank, small)
            if not 0 < (smaller := self._scale(minor.parts, small)) < scale / 1024:
                break
            again = self.solve_once(minor.parts, small, FINE_PATH_BITS)
            if not (latest := again.chain).finished:
                return replace(chain, finished=False), duals
            minor.scatter(again.duals, duals)
            x[small], rest, scale = latest.values()[small], small, smaller
            chain = Thresholds.rounded(x, active, chain.tolerance, True)
        return chain, duals

    def _scale(self, parts: Sequence[Term], active: Array) -> float:
        values = (numeric.largest(part.scope_values()[1]) for part in parts)
        spreads = (part.spread()[0] for part in parts if part.is_higher_order)
        return max([numeric.largest(pull(self.penalty, active)), *values, *spreads])

    def _lead_in(self, parts: Sequence[Term], active: Array) -> Duals:
        monitor = self.options.monitor
        inner = Route(self.penalty, replace(self.options, sandwich=False, monitor=monitor.quiet()))

        def report(x: Array, point: Array) -> None:
            value = partial(self._objective, parts, active, x)
            monitor.end_round(lambda: (value(), self._bound(active, point)))

        return sandwich_rounds(
            parts,
            len(active),
            numeric.total(pull(self.penalty, active)),
            self.options,
            lambda graph: inner.solve_once(graph, active, QUICK_PATH_BITS),
            report,
        )

    def _objective(self, parts: Sequence[Term], active: Array, x: Array) -> float:
        """The objective that x minimizes: the Lovász extension plus Σ ψ_v(x_v)."""
        if not isinstance(self.penalty, Quadratic):
            return math.inf
        center, weight = self.penalty.at(np.flatnonzero(active))
        with np.errstate(over="ignore", invalid="ignore"):
            penalty = float((weight * (x[active] - center) ** 2).sum()) / 2
            return penalty + sum(part.extension(np.where(active, x, 0.0)) for part in parts)

    def _bound(self, active: Array, point: Array) -> float:
        """The dual objective at a point of the base polytope."""
        if not isinstance(self.penalty, Quadratic) or has_holes(self.penalty):
            return -math.inf
        center, weight = self.penalty.at(np.flatnonzero(active))
        with np.errstate(over="ignore", invalid="ignore"):
            return float((point[active] * (center - point[active] / (2.0 * weight))).sum())


def _with_few_digits(chain: Thresholds, among: Array) -> Array | None:
    """The elements near 0 that have few true digits, up to the first gap that the error cannot
    bridge; or None if that is none of them, or all."""
    sizes, error = np.abs(chain.points), chain.tolerance
    if not 0 < error < math.inf or sizes.min() >= 2**30 * error:
        return None
    sizes.sort(kind="stable")  # which merges the two runs
    last = numeric.first_true((np.diff(sizes) > 4 * error) & (sizes[1:] >= 2**30 * error))
    return None if last is None else among & (np.abs(chain.values()) <= sizes[last])
