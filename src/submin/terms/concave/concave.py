"""A concave curve of the total amount that the set holds in each group.

`HyperedgeCut`, `Cardinality`, `ConcaveModular` and `Coverage` are all batches of this kind.
"""

import copy
from dataclasses import replace
from functools import cached_property

import numpy as np

from ... import numeric
from ...errors import NotSubmodularError, RangeError
from ...flow.blueprint import Blueprint
from ...numeric import Array, Number
from ...numeric.precision import Units
from ..function import Lowered, Piece, Term
from ..groups import Groups, ranges
from .chords import Chords, NotConcave, Tents
from .curves import Curves, Table

# A curve with at most this many kinks gets them all at once. Others get them as they are needed.
FEW_KINKS = 4
# The share by which one refinement may grow the graph with knots that are not yet needed.
SPARE_KNOTS = 0.2
# Where they go, most useful first: as shares of the way to the nearer end of the curve.
NEAR = np.array([0.1, 0.3, 0.03, 0.6, 0.01, 0.2, 0.06, 0.02])


class Concave(Term):
    is_higher_order = True

    def __init__(
        self, family: str, groups: Groups, amounts: Array | None, curves: Curves, from_floats: bool
    ) -> None:
        """`amounts` has a number per membership, or is None for 1 each."""
        self.label, self.groups, self.curves, self.from_floats = family, groups, curves, from_floats
        self.n, self.starts, self.members = groups.n, groups.starts, groups.members
        self.amounts = (
            np.broadcast_to(np.int64(1), len(groups.members)) if amounts is None else amounts
        )
        self.whole = groups.sizes if amounts is None else groups.sums(amounts)
        self.integral = curves.whole
        self._choose_knots()

    def _choose_knots(self) -> None:
        rows, totals = np.zeros(0, np.int64), self.whole[:0]
        lazy = (self.groups.sizes > 1) & (self.whole > 0)
        if isinstance(shape := self.curves.shape, Table):
            first = np.searchsorted(shape.kinks, self.curves.base, side="right")
            count = np.searchsorted(shape.kinks, self.curves.base + self.whole) - first
            count = np.where(lazy & (count > 0), count, 0)
            lazy &= count > FEW_KINKS
            count[lazy] = 0
            rows = np.repeat(np.arange(len(count)), count)
            totals = shape.kinks[ranges(first, count)] - self.curves.base[rows]
        self.is_graph = not lazy.any()
        every, filled = np.arange(len(lazy)), np.flatnonzero(self.whole)
        self._knots = _merged([every, rows, filled], [self.whole * 0, totals, self.whole[filled]])

    def curve(self, rows: Array, totals: Array) -> Array:
        return self.curves(rows, totals)

    def check(self) -> None:
        """Raises if a tabulated curve is not concave, or if its values are out of range."""
        base, shape = self.curves.base, self.curves.shape
        if isinstance(shape, Table):
            points = shape.convex_points(base, base + self.whole)
            for row in np.flatnonzero(points >= 0)[:1]:
                total = points[row] - base[row]
                raise self.not_concave(row, total - 1, total, total + 1)
        self.spread()

    def not_concave(self, row: int, *totals: Number) -> NotSubmodularError:
        low, middle, high = totals
        values = self.curves.shape(self.curves.base[row] + np.array(totals)).tolist()
        message = (
            f"{self.label} term {row} is not submodular: g is not concave, since its values at "
            f"{low}, {middle} and {high} are {values[0]}, {values[1]} and {values[2]}"
        )
        chord = values[0] + (values[2] - values[0]) * ((middle - low) / (high - low))
        if isinstance(values[1], float) and chord - values[1] < 2.0**-20 * max(map(abs, values)):
            message += " (if that is round-off, let g work in float64)"
        mine = slice(self.starts[row], self.starts[row + 1])
        if high - low == 2 and (self.amounts[mine] == 1).all():
            members = self.members[mine][: int(high)].tolist()
            first, second = (_spell([*members[:-2], last]) for last in members[-2:])
            message += f"; f(A) + f(B) < f(A ∪ B) + f(A ∩ B) for A = {first} and B = {second}"
        return NotSubmodularError(message)

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return self.members.shape

    @property
    def _every(self) -> Array:
        return np.arange(len(self.groups))

    @cached_property
    def _ends(self) -> tuple[Array, Array]:
        return self.curve(self._every, self.whole * 0), self.curve(self._every, self.whole)

    def _totals(self, mask: Array) -> Array:
        return self.groups.sums(self.amounts * mask.take(self.members))

    def value(self, mask: Array) -> Number:
        return numeric.signed_total(self.curve(self._every, self._totals(mask)))

    def regret(self, mask: Array) -> float:
        values = self.curve(self._every, self._totals(mask))
        regrets = numeric.difference(values, np.minimum(*self._ends))
        return numeric.total(np.maximum(regrets, 0))

    def spread(self) -> tuple[float, float]:
        """A concave curve rises at most three times as far as it has near its middle or ends."""
        halves = self.whole // 2 if numeric.is_exact(self.whole) else self.whole / 2
        highest = np.maximum(self.curve(self._every, halves), np.maximum(*self._ends))
        with np.errstate(over="ignore"):
            rises = 3 * numeric.difference(highest, np.minimum(*self._ends))
        return float(rises.max(initial=0)), numeric.total(rises)

    def extension(self, x: Array) -> float:
        rows = self.groups.rows
        order = np.lexsort([-x[self.members], rows])
        before = self.groups.sums_before(self.amounts[order])
        after = before + self.amounts[order]
        gains = numeric.difference(self.curve(rows, after), self.curve(rows, before))
        return numeric.total(gains * x[self.members[order]])

    def times(self, factor: Number, may_round: bool) -> "Concave":
        self.refuse_negative(factor)
        amounts = None if self.amounts.strides == (0,) else self.amounts
        curves = self.curves.times(factor, may_round)
        return weighed(self.label, self.groups, amounts, curves, may_round)

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        try:
            chords = Chords(self.curves, *self._knots, units.exact)
        except NotConcave as found:
            raise self.not_concave(*found.args) from None
        tents = chords.tents(self.groups, self.amounts)
        kept = self.members[tents.kept]
        members = kept[tents.slots]
        p, q = (units.of(side, members, hard=False) for side in (tents.p, tents.q))
        linear = units.of(tents.linear, kept, hard=False)
        if linear.any():
            blueprint.add_costs(linear, kept)
        first = None if start is None else _shares(start[tents.kept] - linear, tents, p, q)
        flow = blueprint.add_tents(tents.starts, members, p, q, first)

        def dual(multipliers: Array | None) -> Array:
            fixed = linear if multipliers is None else numeric.product(linear, multipliers[kept])
            shares = numeric.zeros(len(self.members))
            shares[tents.kept] = numeric.addition(
                fixed, numeric.sum_by(tents.slots, flow, len(kept))
            )
            return shares

        def refined(mask: Array) -> "Concave | None":
            if self.is_graph:
                return None
            totals = self._totals(mask)
            if not (missed := chords.misses(totals)).size:
                return None
            finer = copy.copy(self)
            rows, near = self._around(missed, totals[missed])
            finer._knots = _merged([self._knots[0], rows], [self._knots[1], near])
            return finer

        if not units.exact:
            offset = -numeric.total(np.minimum(linear, 0))
        else:
            offset = numeric.total(self._ends[0]) * (
                units.scale if isinstance(units.scale, int) else 0
            )
        return Lowered(int(offset), dual, refined, float(np.bincount(chords.rows).max(initial=1)))

    def _around(self, rows: Array, totals: Array) -> tuple[Array, Array]:
        """Knots at these totals and, if they are cheap, around them: the next set will be close."""
        affordable = SPARE_KNOTS * len(self.members) / self.groups.sizes[rows].sum()
        steps = NEAR[: int(affordable)]
        room = np.minimum(totals, self.whole[rows] - totals)[:, None]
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
        return [Piece(Concave(self.label, groups, self.amounts[order], curves, False), order)]

    def owners(self) -> Array:
        return self.members

    def links(self) -> Array:
        return self.groups.links()

    def gains(self) -> tuple[Array, Array]:
        filled = self.groups.sizes > 0
        empty, full = self._ends
        return self.members[self.starts[:-1][filled]], (full - empty)[filled]


def weighed(
    family: str, groups: Groups, amounts: Array | None, curves: Curves, may_round: bool
) -> Concave:
    """A checked batch. If its integers would overflow, and came as floats, it is one of floats."""
    term = Concave(family, groups, amounts, curves, may_round)
    try:
        term.check()
        if curves.whole and max(term.spread()[0], *map(numeric.largest, term._ends)) >= 2**61:
            raise RangeError(numeric.TOO_LARGE)
    except RangeError:
        if not (curves.whole and may_round):
            raise
        return weighed(family, groups, amounts, replace(curves, whole=False), True)
    except NotSubmodularError:
        # Near 2^53 every float is whole, so whole floats can miss by round-off too.
        values = curves.shape.values if isinstance(curves.shape, Table) else np.zeros(0)
        if not (
            may_round and numeric.is_exact(values) and 2**50 < numeric.largest(values) <= 2**53
        ):
            raise
        rounded = replace(curves, shape=Table(values * 1.0), whole=False)
        return weighed(family, groups, amounts, rounded, True)
    for owner in (term, groups, curves):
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
    return (
        str(members)
        if len(members) <= 12
        else f"{str(members[:5])[:-1]}, ..., {str(members[-3:])[1:]}"
    )
