"""The path of any sum of terms under any penalty, by splitting blocks at their own roots.

At a block's root λ, its empty and its full set cost the same. If they are minimizers, all of the
block has the threshold λ, and the solve's dual proves that. If not, the smallest minimizer holds
exactly the elements whose thresholds are above λ, and the two sides go on as blocks. All blocks of
a generation are solved together, as one minimization that starts from the last one's dual.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...flow.reach import components
from ...numeric import Array
from ...numeric.precision import SCALED_BITS, Units, exact_cap
from ...terms.function import NO_PAIRS, NotWhole, Term
from ..oracles import fixed_point_scale, run_with_oracles
from ..penalties import Penalty, Quadratic
from ..problem import Options
from .chain import Chain, Minor, blank_duals, gain_total, rounding_error


@dataclass(frozen=True)
class _Generation:
    """The open elements `v`, each in its `block`, and the terms that are left on them."""

    v: Array
    block: Array
    count: int
    parts: list[Term]

    def gains(self, n: int, exact: bool) -> Array:
        """For each block, the value of its full set less that of its empty set."""
        block_of = np.full(n, self.count)
        block_of[self.v] = self.block
        found = [part.gains() for part in self.parts]
        members = np.concatenate([self.v[:0], *(members for members, _ in found)])
        gains = np.concatenate([np.zeros(0, np.int64 if exact else float), *(g for _, g in found)])
        if exact and not numeric.is_exact(gains):
            raise NotWhole
        return numeric.sum_by(block_of[members], gains, self.count + 1)[:-1]


def splitting_path(
    parts: Sequence[Term],
    active: Array,
    penalty: Quadratic | Penalty,
    bits: int | None,
    starts: Sequence[Array | None],
    options: Options,
    report: Callable[[Array], None],
) -> Chain:
    """Exact if `bits` is None. `report` is given the thresholds so far after each generation."""
    n = len(active)
    rank, is_open = np.zeros(n, np.int64), active.copy()
    roots = (
        _ExactRoots(n, penalty, fixed_point_scale(parts))
        if bits is None
        else _RoundedRoots(n, penalty, bits, options)
    )
    duals = blank_duals(parts, np.int64 if bits is None else float)
    warm = [
        blank if start is None else start * 1.0
        for start, blank in zip(starts, blank_duals(parts, float), strict=True)
    ]
    is_warm, finished = any(start is not None for start in starts), True
    inner = replace(options, monitor=options.monitor.quiet())
    while finished and is_open.any():
        minor = Minor(parts, rank, is_open)
        rank = _separate(rank, minor.parts)
        v = np.flatnonzero(is_open)
        names, block = np.unique(rank[v], return_inverse=True)
        units, costs = roots.price(_Generation(v, block, len(names), minor.parts))
        owners = [part.owners() for part in minor.parts]
        shares = minor.gather(warm) if is_warm else [None] * len(owners)
        first = [units.near(share, at) for share, at in zip(shares, owners, strict=True)]
        outcome = run_with_oracles(minor.parts, n, units, first, inner, costs=costs)
        plain = [
            None if d is None else units.plain(d, at)
            for d, at in zip(outcome.duals, owners, strict=True)
        ]
        minor.scatter(outcome.duals if units.exact else plain, duals)
        minor.scatter(plain, warm)
        is_warm, finished = True, outcome.finished

        above = outcome.mask[v] & finished
        inside = np.bincount(block, above)
        splits = ((inside > 0) & (inside < np.bincount(block)))[block]
        is_open[v] = splits = roots.split(v, splits, above, units, minor.parts, outcome.slips)
        rank *= 2
        rank[v] += above & splits
        report(roots.x)
    return roots.chain(active, duals, finished)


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


class _ExactRoots:
    """Each root is a fraction, and its block's numbers are multiplied by the denominator."""

    def __init__(self, n: int, penalty: Quadratic | Penalty, scale: int) -> None:
        assert isinstance(penalty, Quadratic)
        self.penalty, self.scale = penalty, scale
        self.numerator, self.denominator = np.zeros(n, np.int64), np.ones(n, np.int64)

    @property
    def x(self) -> Array:
        return self.numerator / self.denominator

    def price(self, now: _Generation) -> tuple[Units, Array]:
        n, v, block = len(self.numerator), now.v, now.block
        center, weight = self.penalty.at(v)
        pull = numeric.product(center, weight)
        numerator = numeric.addition(numeric.sum_by(block, pull, now.count), -now.gains(n, True))
        denominator = numeric.sum_by(block, weight, now.count)
        common = np.gcd(numerator, denominator)
        self.numerator[v], self.denominator[v] = (
            (numerator // common)[block],
            (denominator // common)[block],
        )
        costs = np.zeros(n, np.int64)
        costs[v] = numeric.addition(
            numeric.product(weight, self.numerator[v]), -numeric.product(pull, self.denominator[v])
        )
        cap = 0
        if any(part.hard for part in now.parts):
            empty = np.zeros(n, bool)
            regret = sum(part.regret(empty) for part in now.parts)
            cap = exact_cap(regret + np.abs(costs / self.denominator).sum())
            if cap > 2**56:
                raise RangeError(numeric.TOO_LARGE)
        scales = numeric.product(self.denominator, self.scale)
        return Units(cap, scales), numeric.product(costs, self.scale)

    def split(self, v: Array, splits: Array, *unused: object) -> Array:
        return splits

    def chain(self, active: Array, duals: list[Array | None], finished: bool) -> Chain:
        above, below = self.numerator[active], self.denominator[active]
        points = numeric.quotients(above, below)
        order = np.lexsort([below, above, points])
        is_new = np.ones(len(order), bool)
        is_new[1:] = (np.diff(above[order]) != 0) | (np.diff(below[order]) != 0)
        distinct, level = order[is_new], np.cumsum(is_new) - 1
        if (np.diff(points[distinct]) == 0).any():  # fractions that floats cannot tell apart
            fractions = list(map(Fraction, above[distinct].tolist(), below[distinct].tolist()))
            exactly = np.array(sorted(range(len(distinct)), key=fractions.__getitem__))
            distinct, level = distinct[exactly], np.argsort(exactly)[level]
        levels = np.zeros(len(active), np.int64)
        levels[np.flatnonzero(active)[order]] = level
        chain = Chain.exact(levels, above[distinct], below[distinct], duals, finished)
        return replace(chain, scale=self.scale)


class _RoundedRoots:
    """Each root is a float, held between the roots at which its block was split off. So the
    thresholds keep the order of the splits, whatever the round-off."""

    def __init__(self, n: int, penalty: Quadratic | Penalty, bits: int, options: Options) -> None:
        self.penalty, self.bits, self.options = penalty, bits, options
        self.x, self.error = np.zeros(n), 0.0
        self.low, self.high = np.full(n, -np.inf), np.full(n, np.inf)

    def price(self, now: _Generation) -> tuple[Units, Array]:
        n, v = len(self.x), now.v
        roots = self.penalty.roots(v, now.block, -now.gains(n, False))
        if not np.isfinite(roots.slopes).all():
            raise RangeError(numeric.PAST_FLOATS)
        self.x[v] = np.clip(roots.lam[now.block], self.low[v], self.high[v])
        slopes, empty = np.zeros(n), np.zeros(n, bool)
        slopes[v] = roots.slopes
        spreads = [math.inf if part.hard else part.spread()[0] for part in now.parts]
        largest = max([numeric.largest(slopes), *spreads])
        if largest > 256 * sum(spreads) > 0:
            # A slope past all of an element's terms decides it, so its size need not use up digits.
            most = sum(s * _degree(part) for s, part in zip(spreads, now.parts, strict=True))
            largest = min(largest, 2 * most)
        regret = (
            numeric.total(np.abs(slopes))
            + gain_total(now.parts)
            + sum(p.regret(empty) for p in now.parts)
        )
        bits = self.options.most_bits(n, now.parts)
        if 2 * regret < largest:  # what stands in for infinity takes many of the digits
            bits = max(bits, SCALED_BITS)
        units = Units.rounding(min(largest, 2 * regret), min(self.bits, bits))
        self.is_flat = regret == 0
        return units, units.of(slopes, hard=False)

    def split(
        self,
        v: Array,
        splits: Array,
        above: Array,
        units: Units,
        parts: list[Term],
        slips: list[float],
    ) -> Array:
        """Which elements go on. A block whose bracket has no float to spare stays whole."""
        if not self.is_flat:
            unit = max(units.to_float(1), 2.0**-51 * units.cap)
            self.error = max(self.error, unit * rounding_error(parts, slips))
        splits = splits & (self.low[v] < self.high[v])
        pivot = np.minimum(self.x[v], np.nextafter(self.high[v], -np.inf))
        self.low[v[splits & above]] = np.nextafter(pivot, np.inf)[splits & above]
        self.high[v[splits & ~above]] = pivot[splits & ~above]
        return splits

    def chain(self, active: Array, duals: list[Array | None], finished: bool) -> Chain:
        v = np.flatnonzero(active)
        return Chain(self.x, duals, finished, self.penalty.reach(self.x[v], v, 2 * self.error))
