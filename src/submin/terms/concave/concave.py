"""A concave curve of the total amount that the set holds in each group.

`HyperedgeCut`, `Cardinality`, `ConcaveModular` and `Coverage` are all batches of this kind.
"""

import copy
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from ... import numeric
from ...errors import NotSubmodularError
from ...flow.blueprint import Blueprint
from ...numeric import Array, Number
from ...numeric.precision import FRACTION, OVERFLOW, Misfit, Units
from ...storage.saving import Record
from ..function import Function
from ..groups import Groups, ranges, starts_of
from ..table import subsets
from ..table.checks import require_tabulable
from ..table.table import Table
from ..term import SMALL_PART, Constraints, Lowered, NetworkTerm, Piece, joined_arrays
from .chords import Chords, Tents
from .curves import Curves, Formula, Tabulated

# A curve with at most this many kinks gets them all at once. Others get them as they are needed.
FEW_KINKS = 4
# A path takes them all if a member has this many on average, and they make so many edges at most.
PATH_KINKS, MOST_PATH_EDGES = 70, 1 << 25
# A curve of more members is measured by its marginal values.
LONG = 16
# The share by which one refinement may grow the graph with knots that are not yet needed.
SPARE_KNOTS = 0.2
# Where they go, most useful first: as shares of the way to the nearer end of the curve.
NEAR = np.array([0.1, 0.3, 0.03, 0.6, 0.01, 0.2, 0.06, 0.02])


class Concave(NetworkTerm, Function):
    is_higher_order, hard = True, False

    def __init__(
        self, family: str, groups: Groups, amounts: Array | None, curves: Curves, from_floats: bool
    ) -> None:
        """`amounts` has a number per membership, or is None for 1 each."""
        self.label, self.groups, self.curves, self.from_floats = family, groups, curves, from_floats
        self.n, self.starts, self.members = groups.n, groups.starts, groups.members
        self.amounts = (
            np.broadcast_to(np.int64(1), len(groups.members)) if amounts is None else amounts
        )
        self.full = groups.sizes if amounts is None else groups.sums(amounts)  # each group's total
        self.integral = curves.integral
        self._knots, self.lowers_exactly = self._first_knots(FEW_KINKS)

    def _kinks(self) -> tuple[Array, Array]:
        """Each curve's first kink among those of a tabulated shape, and their number."""
        shape = self.curves.shape
        assert isinstance(shape, Tabulated)
        first = np.searchsorted(shape.kinks, self.curves.base, side="right")
        count = np.searchsorted(shape.kinks, self.curves.base + self.full) - first
        return first, np.where((self.groups.sizes > 1) & (count > 0), count, 0)

    def _first_knots(self, most_kinks: float) -> tuple[tuple[Array, Array], bool]:
        """The ends, and the kinks of the curves that have few enough; and whether that is all."""
        rows, totals = np.zeros(0, np.int64), self.full[:0]
        lazy = (self.groups.sizes > 1) & (self.full > 0)
        if isinstance(shape := self.curves.shape, Tabulated):
            first, count = self._kinks()
            lazy = count > most_kinks
            count[lazy] = 0
            rows = np.repeat(np.arange(len(count)), count)
            totals = shape.kinks[ranges(first, count)] - self.curves.base[rows]
        every, filled = np.arange(len(lazy)), np.flatnonzero(self.full)
        knots = _merged([every, rows, filled], [self.full * 0, totals, self.full[filled]])
        return knots, not lazy.any()

    def with_all_kinks(self) -> "Concave":
        """If they are affordable. A path's sets land on most of them, as do a solver's."""
        if self.lowers_exactly or not isinstance(self.curves.shape, Tabulated):
            return self
        edges = numeric.total(self._kinks()[1] * self.groups.sizes)
        if edges > min(PATH_KINKS * len(self.members), MOST_PATH_EDGES):
            return self
        return self._with(_knots=self._first_knots(math.inf)[0], lowers_exactly=True)

    def is_lazy(self) -> Array:
        """Which groups get their knots as they are needed."""
        lazy = (self.groups.sizes > 1) & (self.full > 0) & (self.curves.weights > 0)
        if isinstance(self.curves.shape, Tabulated):
            lazy &= self._kinks()[1] > FEW_KINKS
        return lazy

    def knot_counts(self) -> Array:
        """Between each group's ends."""
        return np.bincount(self._knots[0]) - 2

    def knots_of(self, row: int) -> Array:
        rows, totals = self._knots
        return totals[np.searchsorted(rows, row) : np.searchsorted(rows, row, side="right")]

    def with_knots(self, rows: Array, totals: Sequence[Array]) -> "Concave":
        """With more knots: some totals for each of these groups."""
        finer, each = copy.copy(self), np.repeat(rows, list(map(len, totals)))
        finer._knots = _merged([self._knots[0], each], [self._knots[1], *totals])
        return finer

    @cached_property
    def is_long(self) -> bool:
        return bool(self.groups.sizes.max(initial=0) > LONG)

    @property
    def has_whole_slopes(self) -> bool:
        """Whether that is certain, if the curves are integral."""
        return isinstance(self.curves.shape, Tabulated)

    def only(self, chosen: Array) -> tuple["Concave", Array | slice]:
        """The chosen groups without their members of no amount, and the slots of those left."""
        if chosen.all() and self.amounts.all():
            return self, slice(None)
        is_kept = np.repeat(chosen, self.groups.sizes) & (self.amounts > 0)
        slots, rows = np.flatnonzero(is_kept), np.flatnonzero(chosen)
        groups = Groups(starts_of(self.groups.sums(is_kept * 1)[rows]), self.members[slots], self.n)
        curves = self.curves.stretches(rows, self.full[rows] * 0)
        return Concave(self.label, groups, self.amounts_at(slots), curves, False), slots

    def without(self, chosen: Array) -> "Concave":
        """With a weight of 0 for the chosen groups."""
        rows, totals = self._knots
        is_kept = ~chosen[rows] | (totals == 0) | (totals == self.full[rows])
        return self._with(
            curves=replace(self.curves, weights=self.curves.weights * ~chosen),
            _knots=(rows[is_kept], totals[is_kept]),
            lowers_exactly=not (self.is_lazy() & ~chosen).any(),
        )

    def between(
        self, inside: Array, is_open: Array, number: Array, n: int
    ) -> tuple["Concave", Array]:
        """The minor on n open elements under new numbers, and its slots. Its long curves start
        with a knot in the middle, as they are likely to be split."""
        slots = np.flatnonzero(is_open.take(self.members))
        sizes = np.bincount(self.groups.rows[slots], minlength=len(self.groups))
        rows = np.flatnonzero(sizes)
        groups = Groups(starts_of(sizes[rows]), number[self.members[slots]], n)
        curves = self.curves.stretches(rows, self._totals(inside)[rows])
        minor = Concave(self.label, groups, self.amounts_at(slots), curves, False)
        (rows, totals), lazy = minor._knots, np.flatnonzero(minor.is_lazy())
        minor._knots = _merged([rows, lazy], [totals, minor._halves[lazy]])
        return minor, slots

    @property
    def _halves(self) -> Array:
        return self.full // 2 if numeric.is_exact(self.full) else self.full / 2

    def amounts_at(self, slots: Array | slice) -> Array | None:
        return None if self.amounts.strides == (0,) else self.amounts[slots]

    def curve(self, rows: Array, totals: Array) -> Array:
        return self.curves(rows, totals)

    def convex_point(self) -> tuple[int, int, int, int] | None:
        """A group and three totals at which a tabulated curve is not concave, if there are any."""
        base, shape = self.curves.base, self.curves.shape
        if not isinstance(shape, Tabulated):
            return None
        points = shape.convex_points(base, base + self.full)
        if (row := numeric.first_true(points >= 0)) is None:
            return None
        total = points[row] - base[row]
        return row, total - 1, total, total + 1

    def not_concave(self, row: int, *totals: Number) -> NotSubmodularError:
        low, middle, high = totals
        values = self.curves.shape(self.curves.base[row] + np.array(totals)).tolist()
        message = (
            f"{self.label} {self.curves.name(row)} is not submodular: g is not concave, since its "
            f"values at {low}, {middle} and {high} are {values[0]}, {values[1]} and {values[2]}"
        )
        mine = slice(self.starts[row], self.starts[row + 1])
        if high - low == 2 and (self.amounts[mine] == 1).all():
            members = self.members[mine][: int(high)].tolist()
            first, second = (_spell([*members[:-2], last]) for last in members[-2:])
            message += f"; f(A) + f(B) < f(A ∪ B) + f(A ∩ B) for A = {first} and B = {second}"
        return NotSubmodularError(message)

    def size_for_repr(self) -> tuple[int, str]:
        return len(self.groups), "item" if self.label == "Coverage" else "group"

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return self.members.shape

    @property
    def _every(self) -> Array:
        return np.arange(len(self.groups))

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        return self.curve(self._every, self.full * 0), self.curve(self._every, self.full)

    def _totals(self, mask: Array) -> Array:
        return self.groups.sums(self.amounts * mask.take(self.members))

    def entries(self, mask: Array) -> Array:
        return self.curve(self._every, self._totals(mask))

    def value(self, mask: Array) -> Number:
        return numeric.signed_total(self.entries(mask))

    def above_least(self, mask: Array) -> float:
        values = self.entries(mask)
        return numeric.total(np.maximum(numeric.difference(values, np.minimum(*self.ends)), 0))

    def spread(self) -> tuple[float, float]:
        """A marginal value of a long curve is far less than its whole rise."""
        rises = self._rises()
        most = float(rises.max(initial=0))
        if self.is_long:
            ends = (numeric.difference(*values) for values in self.end_marginals())
            most = min(most, 2 * max(map(numeric.largest, ends)))
        return most, numeric.total(rises)

    def end_marginals(self) -> tuple[tuple[Array, Array], tuple[Array, Array]]:
        """The values after and before a member joins first, and joins last. They come for each
        membership, or for each group with members if all amounts are 1."""
        if self.amounts.strides == (0,):
            rows = np.flatnonzero(self.full)
            amounts = np.ones(len(rows), np.int64)
        else:
            rows, amounts = self.groups.rows, self.amounts
        empty, full = (values[rows] for values in self.ends)
        return (self.curve(rows, amounts), empty), (
            full,
            self.curve(rows, self.full[rows] - amounts),
        )

    def _rises(self) -> Array:
        """A concave curve rises at most three times as far as it has near its middle or ends."""
        highest = np.maximum(self.curve(self._every, self._halves), np.maximum(*self.ends))
        with np.errstate(over="ignore"):
            return 3 * numeric.difference(highest, np.minimum(*self.ends))

    def prefix_values(self, order: Array) -> tuple[Array, Array]:
        """Each group's value before and after a member joins, for memberships in this order."""
        rows, before = self.groups.rows, self.groups.sums_before(self.amounts[order])
        return self.curve(rows, before), self.curve(rows, before + self.amounts[order])

    def extension(self, x: Array) -> float:
        order = np.lexsort([-x[self.members], self.groups.rows])
        before, after = self.prefix_values(order)
        return numeric.total(numeric.difference(after, before) * x[self.members[order]])

    def times(self, factor: Number, may_round: bool) -> "Concave":
        self.refuse_negative(factor)
        curves = self.curves.times(factor, may_round)
        return weighed(self.label, self.groups, self.amounts_at(slice(None)), curves, may_round)

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered | Misfit:
        values = self.curves(*self._knots)
        if units.exact and not numeric.is_exact(values):
            return FRACTION
        chords = Chords(self.curves, *self._knots, values if units.exact else values * 1.0)
        if dip := chords.dip():
            raise self.not_concave(*dip)
        if units.exact and not chords.make_slopes_whole():
            return FRACTION
        tents, error, are_in_units = self._tents(chords.hull(), units)
        kept = self.members[tents.kept]
        members = kept[tents.slots]
        p, q, linear = tents.p, tents.q, tents.linear
        if not are_in_units:
            p, q = (units.of(side, members, hard=False) for side in (p, q))
            linear = units.of(linear, kept, hard=False)
        if not numeric.fits(p, q, linear):
            return OVERFLOW
        if linear.any():
            blueprint.add_costs(linear, kept)
        first = None if start is None else _shares(start[tents.kept] - linear, tents, p, q)
        flow = blueprint.add_tents(tents.starts, members, p, q, first)

        def dual(multipliers: Array | None) -> Array:
            fixed = linear
            if multipliers is not None:
                fixed = numeric.product(linear, multipliers[kept], wide=True)
            sent = numeric.sum_by(tents.slots, flow, len(kept), wide=True)
            own = numeric.addition(fixed, sent, wide=True)
            shares = numeric.zeros(len(self.members)).astype(own.dtype, copy=False)
            shares[tents.kept] = own
            return shares

        def refined(mask: Array) -> "Concave | Misfit | None":
            if self.lowers_exactly:
                return None
            totals = self._totals(mask)
            if isinstance(missed := chords.misses(totals), Misfit):
                return missed
            if not missed.size:
                return None
            finer = copy.copy(self)
            rows, near = self._around(missed, totals[missed])
            finer._knots = _merged([self._knots[0], rows], [self._knots[1], near])
            return finer

        if units.exact:
            scale = units.scale if isinstance(units.scale, int) else 0
            return Lowered(int(numeric.total(self.ends[0]) * scale), dual, refined)
        offset = -int(numeric.total(np.minimum(linear, 0)))
        offset -= units.at_least(numeric.total(self.coarse_noise()))
        return Lowered(offset, dual, refined, error + self.path_error(chords, units))

    def path_error(self, chords: Chords, units: Units) -> float:
        """The curves' own round-off, as a number of roundings. Only a path needs it."""
        if not units.for_path:
            return 0
        noise = self.coarse_noise().max(initial=0)
        return (chords.round_off(self.groups.sizes, units.cap) + noise) / units.error(1)

    def coarse_noise(self) -> Array:
        """How far each curve may be under its chords, if that is more than doubles explain."""
        if isinstance(shape := self.curves.shape, Formula) and shape.is_coarse:
            return np.where(self.groups.sizes > 1, self.curves.noise(self._every), 0.0)
        return np.zeros(0)

    def _tents(self, chords: Chords, units: Units) -> tuple[Tents, float, bool]:
        """The tents, how many units rounding them may move a marginal value, and whether they are
        rounded already. To round each capacity down keeps a bound true, but the errors of all the
        members add up. A path needs no bound, so it rounds the slopes if that does better."""
        sizes = self.groups.sizes
        knots = np.bincount(chords.rows[chords.inner], minlength=len(sizes))
        if units.for_path and numeric.is_exact(self.amounts):
            amount = int(self.amounts.max(initial=0))
            if amount < sizes.max(initial=0) and (found := chords.in_units(units, amount)):
                whole, slope_error = found  # and the flow in each tent is rounded for the dual
                error = amount * slope_error + knots.max()
                return whole.tents(self.groups, self.amounts), error, True
        error = 1.0 + (knots * sizes).max(initial=0)
        return chords.tents(self.groups, self.amounts), error, False

    def _around(self, rows: Array, totals: Array) -> tuple[Array, Array]:
        """Knots at these totals and, if they are cheap, around them: the next set will be close."""
        affordable = SPARE_KNOTS * len(self.members) / self.groups.sizes[rows].sum()
        steps = NEAR[: int(affordable)]
        room = np.minimum(totals, self.full[rows] - totals)[:, None]
        moves = room * np.concatenate([[0], steps, -steps])
        if numeric.is_exact(totals):
            moves = np.rint(moves).astype(np.int64)
        return np.repeat(rows, moves.shape[1]), (totals[:, None] + moves).ravel()

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        rows, ranks = self.groups.rows, rank[self.members]
        order = np.argsort((rows.astype(np.int64) << 33) - ranks, kind="stable")
        before = self.groups.sums_before(self.amounts[order])
        kept = active[self.members[order]]
        order, before = order[kept], before[kept]
        rows, ranks = rows[order], ranks[order]
        opens = np.ones(len(order), bool)
        opens[1:] = (rows[1:] != rows[:-1]) | (ranks[1:] != ranks[:-1])
        groups = Groups(np.append(np.flatnonzero(opens), len(order)), self.members[order], self.n)
        curves = self.curves.stretches(rows[opens], before[opens])
        return [Piece(Concave(self.label, groups, self.amounts_at(order), curves, False), order)]

    def likeness(self) -> Hashable:
        if len(self.members) > SMALL_PART:
            return None
        return self.label, self.from_floats, self.amounts.dtype, self.curves.likeness()

    @staticmethod
    def join(parts: Sequence[Any], positions: list[int]) -> tuple[list["Concave"], list[int]]:
        members, first = [part.members for part in parts], parts[0]
        steps = np.diff(joined_arrays([part.starts for part in parts]))
        counts = [len(part.full) for part in parts]
        sizes = np.delete(steps, np.cumsum(np.add(counts[:-1], 1)) - 1)
        groups = Groups(starts_of(sizes), joined_arrays(members), max([part.n for part in parts]))
        amounts = joined_arrays([part.amounts for part in parts])
        curves = Curves.join([part.curves for part in parts], counts, positions)
        given = None if numeric.is_exact(amounts) and (amounts == 1).all() else amounts
        term = Concave(first.label, groups, given, curves, first.from_floats)
        return [term], list(map(len, members))

    def owners(self) -> Array:
        return self.members

    def links(self) -> Array:
        return self.groups.links()

    def scope_values(self) -> tuple[Array, Array]:
        filled = self.groups.sizes > 0
        empty, full = self.ends
        return self.members[self.starts[:-1][filled]], (full - empty)[filled]

    def constraints(self) -> Constraints:
        return Constraints()

    def records(self) -> Iterator[Record]:
        if isinstance(shape := self.curves.shape, Tabulated):
            arrays = {"starts": self.starts, "members": self.members, "curve": shape.values}
            arrays |= {"offsets": self.curves.base, "weights": self.curves.weights}
            if (self.amounts != 1).any():
                arrays["amounts"] = self.amounts
            yield Record(
                {"kind": "concave", "family": self.label}, arrays, self.n, self.from_floats
            )
            return
        sizes = self.groups.sizes
        require_tabulable(f"the function g of {self.label}", sizes)
        for size in np.unique(sizes).tolist() or [0]:
            rows = np.flatnonzero(sizes == size)
            slots = ranges(self.starts[rows], sizes[rows]).reshape(len(rows), size)
            totals = self.amounts[slots] @ subsets.bits_of(size).T
            values = self.curve(np.repeat(rows, 1 << size), totals.ravel()).reshape(totals.shape)
            yield from Table.of(self.n, self.members[slots], values, self.from_floats).records()


def weighed(
    family: str, groups: Groups, amounts: Array | None, curves: Curves, may_round: bool
) -> Concave:
    """A checked batch. If its integers would overflow, and came as floats, it is one of floats."""
    term, shape = Concave(family, groups, amounts, curves, may_round), curves.shape
    size = numeric.largest(shape.values) if isinstance(shape, Tabulated) else math.inf
    if convex := term.convex_point():
        raise term.not_concave(*convex)
    if not size * numeric.largest(curves.weights) < 2**58:
        in_floats = term._with(curves=replace(curves, integral=False), integral=False)
        extent = max(map(numeric.largest, (in_floats._rises(), *in_floats.ends)))
        if curves.integral and extent >= 2**61:
            OVERFLOW.require_floats(may_round)
            term = in_floats
    for owner in (term, groups, term.curves):
        owner.freeze()
    return term


def _merged(rows: list[Array], totals: list[Array]) -> tuple[Array, Array]:
    """Distinct knots, in order."""
    row, total = np.concatenate(rows), np.concatenate(totals)
    order = np.lexsort([total, row])
    row, total = row[order], total[order]
    is_new = np.ones(len(row), bool)
    is_new[1:] = (row[1:] != row[:-1]) | (total[1:] != total[:-1])
    return row[is_new], total[is_new]


def _shares(dual: Array, tents: Tents, p: Array, q: Array) -> Array:
    """Spreads each member's dual over its tents, in proportion to their room."""
    room = np.where((dual > 0)[tents.slots], p, q).astype(float)
    fraction = dual / np.maximum(np.bincount(tents.slots, room, len(dual)), 1)
    room *= np.clip(fraction, -1, 1)[tents.slots]
    return np.rint(room, out=room).astype(np.int64)


def _spell(members: list[int]) -> str:
    if len(members) <= 12:
        return str(members)
    return f"{str(members[:5])[:-1]}, ..., {str(members[-3:])[1:]}"
