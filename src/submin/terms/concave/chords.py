"""The chords of concave curves between chosen knots, written as a modular part plus tents.

Chords lie under the curve and meet it at the knots. Where their slope drops by d at the total t,
they contain d·min(a(A), t) for the amounts a. That is the tent min(p(A), q(scope − A)) plus q(A),
for any q between 0 and d·a that sums to d·t, and p = d·a − q. A tent is a cut with one extra node.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...numeric import Array
from ...numeric.precision import FRACTION, OVERFLOW, Misfit
from ..groups import Groups, ranges, starts_of
from .curves import ROUND_OFF, Curves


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

    def dip(self) -> tuple[Any, ...] | None:
        """A group and three totals that show its curve not to be concave, if there are any."""
        i = self.inner
        share = self.run[i - 1] / (self.run[i - 1] + self.run[i])
        around = np.array([self.values[i - 1], self.values[i], self.values[i + 1]], float)
        depth = around[0] * (1 - share) + around[2] * share - around[1]
        at = numeric.first_true(depth > 1e-9 * np.abs(around).max(axis=0, initial=2.0**-1022))
        return None if at is None else (self.rows[i[at]], *self.totals[i[at] - 1 : i[at] + 2])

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
        return np.flatnonzero(np.abs(true - chord) > ROUND_OFF * size)

    def tents(self, groups: Groups, amounts: Array) -> Tents | Misfit:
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
            if not numeric.fits(lost):
                return OVERFLOW
            even, left = np.divmod(lost, full[rows])
            before = groups.sums_before(amounts)[slots]
            q = np.repeat(even, sizes) * amount + np.clip(
                np.repeat(left, sizes) - before, 0, amount
            )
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
