"""The path of any sum of terms under any penalty, by splitting blocks at their own roots.

All blocks of a generation are one minimization, which starts from the last one's dual. Where a
block does not split, that dual proves its threshold.
"""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...flow.parametric.driver import Blocks, divide_and_conquer
from ...flow.reach import components
from ...numeric import Array
from ...numeric.precision import FINE_BITS, FRACTION, OVERFLOW, Misfit, Units, exact_cap
from ...numeric.thresholds import Thresholds
from ...terms.table.table import MOST_SLOPE
from ...terms.term import NO_PAIRS, Term
from ..penalties import Penalty, Quadratic
from ..problem import Options
from ..rounds import Duals, Minimizer, Minimum, Task
from .minor import Minor, Solution, blank_duals, roundings, scope_total


class TermSplitting(Blocks):
    """Each generation has its open elements `v`, and the `minor` that the terms leave on them."""

    x: Array  # each element's latest root
    scale = 1

    def __init__(self, parts: Sequence[Term], active: Array, starts: Duals, dtype: type) -> None:
        self.parts, self.active, self.n = parts, active, len(active)
        self.rank, self.is_open = np.zeros(self.n, np.int64), active.copy()
        self.duals, self.is_warm = blank_duals(parts, dtype), any(s is not None for s in starts)
        self.warm = [
            blank if start is None else start * 1.0
            for start, blank in zip(starts, blank_duals(parts, float), strict=True)
        ]
        self.found: Minimum | Misfit | None = None

    @abstractmethod
    def price(self, block: Array) -> tuple[Units, Array] | Misfit:
        """Finds the roots, and gives the units and each element's ψ' at its root in them."""

    @abstractmethod
    def thresholds(self, finished: bool) -> Thresholds: ...

    def solve(
        self, minimize: Minimizer, options: Options, objective: Callable[[Array], float]
    ) -> Solution | Misfit:
        self.minimize, self.objective = minimize, objective
        self.options = replace(options, monitor=options.monitor.quiet())
        divide_and_conquer(self, options.monitor)
        if isinstance(self.found, Misfit):
            return self.found
        chain = self.thresholds(self.found is None or self.found.finished)
        return Solution(chain, self.duals, self.scale)

    def open_blocks(self) -> Array:
        self.v = np.flatnonzero(self.is_open)
        if not len(self.v):
            return self.v
        self.minor = Minor(self.parts, self.rank, self.is_open)
        self.rank = _separate(self.rank, self.minor.parts)
        return np.unique(self.rank[self.v], return_inverse=True)[1]

    def choose_pivots(self, block: Array) -> Array:
        self.priced = self.price(block)
        return np.ones(block.max() + 1, bool)

    def cut(self) -> Array | None:
        if isinstance(self.priced, Misfit):
            self.found = self.priced
            return None
        (units, costs), minor = self.priced, self.minor
        owners = [part.owners() for part in minor.parts]
        shares = minor.gather(self.warm) if self.is_warm else [None] * len(owners)
        first = [units.near(share, at) for share, at in zip(shares, owners, strict=True)]
        self.found = self.minimize(
            Task(minor.parts, self.n, units, first, costs=costs), self.options
        )
        if isinstance(found := self.found, Misfit):
            return None
        plain = [
            None if dual is None else units.plain(dual, at)
            for dual, at in zip(found.duals, owners, strict=True)
        ]
        minor.scatter(found.duals if units.exact else plain, self.duals)
        minor.scatter(plain, self.warm)
        self.is_warm = True
        return found.mask[self.v] if found.finished else None

    def split(self, inside: Array, stays_open: Array) -> None:
        self.is_open[self.v] = stays_open
        self.rank *= 2
        self.rank[self.v] += inside & stays_open

    def progress(self) -> tuple[float, float]:
        return self.objective(self.x), -math.inf

    def scope_values(self, dtype: type, block: Array) -> tuple[Array, Array]:
        """Each term's block, or one past the last, and what it adds to the block's full set."""
        block_of = np.full(self.n, block.max() + 1)
        block_of[self.v] = block
        found = [part.scope_values() for part in self.minor.parts]
        members = np.concatenate([self.v[:0], *(members for members, _ in found)])
        return block_of[members], np.concatenate([np.zeros(0, dtype), *(x for _, x in found)])


def _separate(rank: Array, parts: Sequence[Term]) -> Array:
    """Dense ranks in the same order, but apart for elements that no chain of terms connects."""
    count, component = components(
        len(rank), np.concatenate([NO_PAIRS, *(p.links() for p in parts)])
    )
    rank_of = np.zeros(count, np.int64)
    rank_of[component] = rank
    renamed = np.empty(count, np.int64)
    renamed[np.argsort(rank_of, kind="stable")] = np.arange(count)
    return renamed[component]


def _degree(part: Term) -> int:
    """At least the number of the batch's terms that any one element is in."""
    members = np.concatenate([part.links().ravel(), part.owners().ravel()])
    return int(np.bincount(members).max(initial=1))


class ExactSplitting(TermSplitting):
    """Each root is a fraction. Its denominator and `scale` multiply the block's numbers."""

    def __init__(
        self, parts: Sequence[Term], active: Array, starts: Duals, penalty: Quadratic, scale: int
    ) -> None:
        super().__init__(parts, active, starts, np.int64)
        self.penalty, self.scale, self.x = penalty, scale, np.zeros(self.n)
        self.numerator, self.denominator = np.zeros(self.n, np.int64), np.ones(self.n, np.int64)

    def price(self, block: Array) -> tuple[Units, Array] | Misfit:
        v, count, parts = self.v, block.max() + 1, self.minor.parts
        owner, values = self.scope_values(np.int64, block)
        if not numeric.is_exact(values):
            return FRACTION
        times, plus, sum_by = (
            partial(f, wide=True) for f in (numeric.product, numeric.addition, numeric.sum_by)
        )
        center, weight = self.penalty.at(v)
        pull = times(center, weight)
        above = plus(sum_by(block, pull, count), -sum_by(owner, values, count + 1)[:-1])
        below = sum_by(block, weight, count)
        if not numeric.fits(above, below):
            return OVERFLOW
        # Any λ in its bracket is a root of a block without weight, so it keeps the last.
        free = below[block] == 0
        above[block[free]], below[block[free]] = self.numerator[v[free]], self.denominator[v[free]]
        common = np.gcd(above, below)
        above, below = (above // common)[block], (below // common)[block]
        self.numerator[v], self.denominator[v], self.x[v] = above, below, above / below
        slopes = plus(times(weight, above), -times(pull, below))
        scaled, scales = times(slopes, self.scale), times(self.denominator, self.scale)
        cap = 0
        if any(part.hard for part in parts):
            above_least = sum(part.above_least(np.zeros(self.n, bool)) for part in parts)
            cap = exact_cap(above_least + np.abs(slopes / below).sum())
        if cap > MOST_SLOPE or not numeric.fits(scaled, scales):
            return OVERFLOW
        costs = np.zeros(self.n, np.int64)
        costs[v] = scaled
        return Units(cap, scales), costs

    def thresholds(self, finished: bool) -> Thresholds:
        return Thresholds.of_fractions(self.numerator, self.denominator, self.active, finished)


class RoundedSplitting(TermSplitting):
    """Each root is a float, held between the roots at which its block was split off. So the
    thresholds keep the order of the splits, whatever the round-off."""

    def __init__(
        self,
        parts: Sequence[Term],
        active: Array,
        starts: Duals,
        penalty: Quadratic | Penalty,
        bits: int,
    ) -> None:
        super().__init__(parts, active, starts, float)
        self.penalty, self.bits, self.x, self.error = penalty, bits, np.zeros(self.n), 0.0
        self.low, self.high = np.full(self.n, -np.inf), np.full(self.n, np.inf)

    def price(self, block: Array) -> tuple[Units, Array]:
        n, v, parts = self.n, self.v, self.minor.parts
        full = numeric.sum_by(*self.scope_values(float, block), block.max() + 2)[:-1]
        roots = self.penalty.roots(v, block, -full)
        if not np.isfinite(roots.slopes).all():
            raise RangeError(numeric.PAST_FLOATS)
        self.x[v] = np.clip(roots.lam[block], self.low[v], self.high[v])
        slopes, empty = np.zeros(n), np.zeros(n, bool)
        slopes[v] = roots.slopes
        spreads = [math.inf if part.hard else part.spread()[0] for part in parts]
        largest = max([numeric.largest(slopes), *spreads])
        if largest > 256 * sum(spreads) > 0:
            # A slope past all of an element's terms decides it, so its size need not use up digits.
            most = sum(s * _degree(part) for s, part in zip(spreads, parts, strict=True))
            largest = min(largest, 2 * most)
        above_least = numeric.total(np.abs(slopes)) + scope_total(parts)
        above_least += sum(part.above_least(empty) for part in parts)
        bits = self.options.most_bits(n, parts)
        if 2 * above_least < largest:  # what stands in for infinity takes many of the digits
            bits = max(bits, FINE_BITS)
        cap = min(largest, 2 * above_least)
        self.units = Units.rounding(cap, min(self.bits, bits), for_path=True)
        self.is_flat = above_least == 0
        return self.units, self.units.of(slopes, hard=False)

    def split(self, inside: Array, stays_open: Array) -> None:
        """A block whose bracket has no float to spare stays whole."""
        assert isinstance(self.found, Minimum)
        if not self.is_flat:
            count = roundings(self.minor.parts, self.found.rounding_errors)
            self.error = max(self.error, self.units.error(count))
        v = self.v
        stays_open = stays_open & (self.low[v] < self.high[v])
        pivot = np.minimum(self.x[v], np.nextafter(self.high[v], -np.inf))
        self.low[v[stays_open & inside]] = np.nextafter(pivot, np.inf)[stays_open & inside]
        self.high[v[stays_open & ~inside]] = pivot[stays_open & ~inside]
        super().split(inside, stays_open)

    def thresholds(self, finished: bool) -> Thresholds:
        chain = Thresholds.rounded(self.x, self.active, 0.0, finished)
        return replace(chain, tolerance=self.penalty.x_error(chain, self.active, 2 * self.error))
