"""The chords of concave curves between chosen knots, written as a modular part plus tents.

Chords lie under the curve and meet it at the knots. Where their slope drops by d at the total t,
they contain d·min(a(A), t) for the amounts a. That is the tent min(p(A), q(scope − A)) plus q(A),
for any q between 0 and d·a that sums to d·t, and p = d·a − q. A tent is a cut with one extra node.
"""

import copy
import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...numeric import Array
from ...numeric.precision import FRACTION, Misfit, Units
from ..groups import Groups, ranges, starts_of
from .curves import Curves
from .round_off import deepest, hull_depths

ON_CHORD = 2.0**-50  # a relative distance from a chord that counts as none


@dataclass(frozen=True)
class Tents:
    """Groups whose chords are flat are left out. `kept` picks the memberships of the others."""

    kept: Array | slice
    starts: Array
    slots: Array  # the kept membership behind each entry
    p: Array
    q: Array
    linear: Array  # per kept membership


class Chords:
    """Points (row, total, value) in order, with both ends of every group among them.
    `slope` is that of the chord to the next point, and 0 at a group's end. The chords are `exact`
    if the values are integers."""

    def __init__(self, curves: Curves, rows: Array, totals: Array, values: Array) -> None:
        self.curves, self.exact = curves, numeric.is_exact(values)
        self._set(rows, totals, values)

    def _set(self, rows: Array, totals: Array, values: Array) -> None:
        self.rows, self.totals, self.values = rows, totals, values
        self.has_next = np.append(rows[1:] == rows[:-1], False)[: len(rows)]
        self.inner = np.flatnonzero(self.has_next[1:] & self.has_next[:-1]) + 1
        self.run = np.where(self.has_next, np.diff(totals, append=0), 1)
        self.rise = np.where(self.has_next, np.diff(values, append=0), 0)
        if self.exact:
            self.slope = self.rise // self.run
            return
        # Float slopes are per a power of two near the group's full amount, so that they are of
        # the size of its values whatever the units of the amounts.
        ends = np.where(self.has_next, 0, totals)
        self.power = np.frexp(np.bincount(rows, ends))[1]
        with np.errstate(all="ignore"):
            self.slope = np.where(self.rise == 0, 0, self.rise / self._shares(self.run, rows))

    def _shares(self, amounts: Array, rows: Array) -> Array:
        return np.ldexp(amounts, -self.power[rows], dtype=float)

    @cached_property
    def depths(self) -> Array:
        starts = np.append(0, np.flatnonzero(~self.has_next) + 1)
        return hull_depths(starts, self.totals, self.values)

    def dip(self) -> tuple[Any, ...] | None:
        """A group and three totals that show its curve not to be concave, if there are any."""
        if not self.inner.size or not self.depths.any():
            return None
        size = np.abs(self.values) * 1.0
        inner, nearby = self.inner, size.copy()
        nearby[inner] = np.max([size[inner - 1], size[inner], size[inner + 1]], axis=0)
        allowed = np.maximum(1e-9 * np.maximum(nearby, 2.0**-1022), self.curves.noise(self.rows))
        at = deepest(self.depths, allowed)
        return None if at is None else (self.rows[at[0]], *self.totals[list(at)])

    def hull(self) -> "Chords":
        """Without the knots that round-off has left under the others' chords."""
        if self.exact or not self.inner.size:
            return self
        chords, kept = self, self.depths == 0
        while True:
            if not kept.all():
                chords = Chords(
                    self.curves, chords.rows[kept], chords.totals[kept], chords.values[kept]
                )
            # Between knots that nearly meet, a depth too small for floats still spoils the slope.
            inner, kept = chords.inner, np.ones(len(chords.rows), bool)
            kept[inner] = ~(chords.slope[inner] > chords.slope[inner - 1])
            if kept.all():
                return chords

    def round_off(self, sizes: Array, cap: float) -> float:
        """How far floats may leave a curve from its hull, on the sets whose marginal values are
        within the cap."""
        first = np.flatnonzero(np.append(True, ~self.has_next[:-1]))[: len(sizes)]
        if not len(first):
            return 0.0
        size = np.abs(self.values)
        ends = np.minimum(size[first], size[~self.has_next])
        with np.errstate(over="ignore"):
            met = np.minimum(np.maximum.reduceat(size, first), ends + cap * sizes)
        is_flat = ~np.logical_or.reduceat(self.rise != 0, first)
        dips = np.maximum.reduceat(self.depths, first)
        return float((ON_CHORD * met + dips).max(initial=0, where=~is_flat))

    def in_units(self, units: Units, amount: int) -> tuple["Chords", float] | None:
        """With whole slopes in these rounded units, and by how many of them a slope may be off. It
        is None if a slope times this amount is well past the cap."""
        assert units.exponent is not None
        with np.errstate(over="ignore"):
            slope = np.ldexp(self.slope, units.exponent - self.power[self.rows])
        if not numeric.largest(slope) * amount <= 8 * math.ldexp(units.cap, units.exponent):
            return None
        whole = copy.copy(self)
        whole.exact, whole.slope = True, np.rint(slope).astype(np.int64)
        rises = np.maximum(whole.slope[self.inner] - whole.slope[self.inner - 1], 0)
        return whole, 0.5 + np.bincount(self.rows[self.inner], rises).max(initial=0)

    def make_slopes_whole(self) -> bool:
        """Bends each chord of fractional slope, into the whole slopes just above and below.
        A curve that is whole at whole totals still lies above. False if the curve is not that."""
        bent = np.flatnonzero(spare := self.rise % self.run)
        if bent.size:
            totals = self.totals[bent] + spare[bent]
            values = self.values[bent] + (self.slope[bent] + 1) * spare[bent]
            true = self.curves(self.rows[bent], totals)
            if not numeric.is_exact(true) or (true < values).any():
                return False
            old, new = (self.rows, self.totals, self.values), (self.rows[bent], totals, values)
            self._set(*(np.insert(a, bent + 1, b) for a, b in zip(old, new, strict=True)))
        return not (self.slope[self.inner] > self.slope[self.inner - 1]).any()

    def misses(self, totals: Array) -> Array | Misfit:
        """The groups whose curve is above its chords at these totals."""
        groups = np.arange(len(totals))
        passed = np.bincount(self.rows[self.totals <= totals[self.rows]], minlength=len(totals))
        i = np.searchsorted(self.rows, groups) + passed - 1
        past, true = totals - self.totals[i], self.curves(groups, totals)
        if self.exact:
            chord = self.values[i] + self.slope[i] * past
            return np.flatnonzero(true != chord) if numeric.is_exact(true) else FRACTION
        chord = self.values[i] + self.slope[i] * self._shares(past, groups)
        size = np.abs(self.values[i]) + np.abs(self.rise[i])
        return np.flatnonzero((np.abs(true - chord) > ON_CHORD * size) & (past > 0))

    def tents(self, groups: Groups, amounts: Array) -> Tents:
        if not self.exact and not numeric.largest(self.slope) < 2.0**1022:
            raise RangeError("a weight times a slope of g is past the largest float")
        drop = self.slope[self.inner - 1] - self.slope[self.inner]
        knots, drop = self.inner[drop > 0], drop[drop > 0]
        rows, at = self.rows[knots], self.totals[knots]
        ends = np.flatnonzero(~self.has_next)
        full, sizes = self.totals[ends], groups.sizes[rows]
        scope_value = self.values[ends] - self.values[np.append(0, ends + 1)[:-1]]
        is_flat = scope_value == 0
        is_flat[rows] = False
        kept, groups = groups.without(is_flat)
        slots, amounts = ranges(groups.starts[rows], sizes), amounts[kept]
        if self.exact:
            amount, lost = amounts[slots], numeric.product(drop, at, wide=True)
            even, left = (x.astype(np.int64) for x in (lost // full[rows], lost % full[rows]))
            before = groups.sums_before(amounts)[slots]
            q = numeric.product(np.repeat(even, sizes), amount, wide=True)
            q += np.clip(np.repeat(left, sizes) - before, 0, amount)
            p = numeric.product(np.repeat(drop, sizes), amount, wide=True) - q
            last = np.where(full > 0, self.slope[ends - 1], 0)[groups.rows]
            linear = numeric.addition(
                numeric.product(last, amounts, wide=True),
                numeric.sum_by(slots, q, len(amounts), wide=True),
                wide=True,
            )
        else:
            # With q in proportion to a, nothing cancels: each part is at most the term's range.
            amount = self._shares(amounts, groups.rows)[slots]
            p = np.repeat(drop * ((full[rows] - at) / full[rows]), sizes) * amount
            q = np.repeat(drop * (at / full[rows]), sizes) * amount
            linear = np.repeat(scope_value, groups.sizes) * (
                amounts / np.repeat(np.where(full > 0, full, 1), groups.sizes)
            )
        return Tents(kept, starts_of(sizes), slots, p, q, linear)
