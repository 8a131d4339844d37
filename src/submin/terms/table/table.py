"""Terms on a few elements each, given by all their values."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_array, as_indices, as_numbers, elements_needed
from ...errors import InfeasibleError, RangeError
from ...flow.blueprint import Blueprint
from ...numeric import INF, Array, Number
from ...numeric.precision import OVERFLOW, Misfit, Units
from ...storage.saving import Record, SavedPart
from ..function import Function
from ..term import (
    NO_ELEMENTS,
    NO_PAIRS,
    NO_VALUES,
    SMALL_PART,
    Constraints,
    Lowered,
    NetworkTerm,
    Piece,
    joined_arrays,
)
from . import subsets
from .checks import checked_shapes, term_name, violated
from .structure import NARROW, recognize

MOST_SLOPE = 2**56  # what a step towards a forbidden pattern may cost, for 16 to fit in int64
# A table is saved in float64, but may have been made in float32.
SAVED_ROUND_OFF = 16 * float(np.finfo(np.float32).eps)


class Table(NetworkTerm, Function):
    """The sum of ``values[i, b]`` over the terms i, where bit j of b says that ``scopes[i, j]`` is
    in the set.

    Parameters
    ----------
    scopes : m×k array of int
        k is at most 16, and no element comes twice in a row.
    values : m×2^k array, or 2^k numbers that all terms share
        Each row is submodular; floats may miss that by round-off. ``inf`` forbids a pattern, and
        the other patterns must then be closed under union and intersection.

    Raises
    ------
    NotSubmodularError
        With the term and two sets that show it.

    Examples
    --------
    >>> Table([(0, 1), (1, 2)], [0, 3, 4, 1])([1])
    7
    """

    label = "Table"
    is_higher_order = lowers_exactly = True

    def __init__(self, scopes: Any, values: Any) -> None:
        given = as_array(values, "values")
        members, entries = checked_shapes(as_indices(scopes, "scopes"), as_numbers(given, "values"))
        n, from_floats = elements_needed(members), given.dtype.kind == "f"
        round_off = max(2.0**-44, 16 * float(np.finfo(given.dtype).eps)) if from_floats else 0
        table = Table.of(n, members, entries, from_floats).checked(round_off)
        self._set(n, members, table.values, from_floats)
        self._range = table._range

    def _set(self, n: int, scopes: Array, values: Array, from_floats: bool) -> None:
        self.n, self.scopes, self.values, self.from_floats = n, scopes, values, from_floats
        self.integral, self.hard = numeric.is_exact(values), numeric.has_infinite(values)

    @staticmethod
    def of(n: int, scopes: Array, values: Array, from_floats: bool = False) -> "Table":
        """From arrays that are already checked and ours."""
        term = Table.__new__(Table)
        term._set(n, scopes, values, from_floats)
        return term

    def checked(self, round_off: float) -> "Table":
        """Raises unless every row is submodular and somewhere finite. It may turn to floats."""
        if self.hard and (forbidden := numeric.is_infinite(self.values).all(axis=1)).any():
            name = term_name(self.label, self.scopes, int(forbidden.argmax()))
            raise InfeasibleError(f"{name} is infinite on every set")
        if self.integral and self._size >= 2**60:
            raise RangeError("values holds integers past 2^60; divide them, or pass floats")
        if self.hard and self._size > 2.0**1014:
            raise RangeError("values holds inf beside numbers past 1e305; divide them")
        finite = self._finite_extension()
        if (violation := subsets.find_violation(finite, round_off)) is None:
            return self
        # Past 2^52 every float is whole, so whole floats can miss by round-off too.
        if (
            self.integral
            and self.from_floats
            and not subsets.find_violation(finite * 1.0, 2.0**-50)
        ):
            return self._in_floats()
        raise violated(self.label, self.scopes, self.values, *violation)

    def _in_floats(self) -> "Table":
        return self._with(values=numeric.frozen(numeric.to_floats(self.values)), integral=False)

    def _finite_extension(self) -> Array:
        """Finite rows that are submodular exactly if the table's are."""
        if not self.hard:
            return self.values
        low, high = self._range
        size = np.maximum(np.abs(low), np.abs(high))
        slope = 2 * (high - low) + (1 if self.integral else np.where(size > 0, size, 1))
        return subsets.with_bounded_slope(self.heights(), slope)

    def _is_exactly_submodular(self) -> bool:
        """For integers. False also if they are too large to tell."""
        steps = self.scopes.shape[1] + 2
        if self._size >= 2**60 or (self.hard and (2 * self.spread()[0] + 1) * steps >= 2**63):
            return False
        return subsets.find_violation(self._finite_extension(), 0) is None

    @cached_property
    def _size(self) -> Number:
        return max(map(numeric.largest, self._range))

    def size_for_repr(self) -> tuple[int, str]:
        return len(self.scopes), "term"

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return self.scopes.shape

    @cached_property
    def _range(self) -> tuple[Array, Array]:
        return subsets.finite_range(self.values)

    @property
    def _copies(self) -> int:
        """How many terms each row of values stands for."""
        return len(self.scopes) if len(self.values) == 1 else 1

    def least_entries(self) -> Array:
        return self._range[0]

    def heights(self) -> Array:
        """The rows, less their least entries."""
        with np.errstate(over="ignore"):
            heights = self.values - self._range[0][:, None]
        return (
            np.where(self.values == INF, INF, heights) if self.hard and self.integral else heights
        )

    def _rows(self) -> Array | int:
        return 0 if len(self.values) == 1 else np.arange(len(self.values))

    def entries(self, mask: Array) -> Array:
        patterns = np.zeros(len(self.scopes), np.int32)
        for j, column in enumerate(self.scopes.T):
            patterns |= mask[column].astype(np.int32) << j
        return self.values[self._rows(), patterns]

    def value(self, mask: Array) -> Number:
        return numeric.signed_total(self.entries(mask))

    def above_least(self, mask: Array) -> float:
        entries = self.entries(mask)
        if self.hard and numeric.has_infinite(entries):
            return math.inf
        return numeric.total(numeric.difference(entries, self._range[0]))

    def spread(self) -> tuple[float, float]:
        low, high = self._range
        with np.errstate(over="ignore"):
            ranges = (high - low).astype(float)
        return float(ranges.max(initial=0)), numeric.total(ranges) * self._copies

    def prefix_values(self, order: Array) -> tuple[Array, Array]:
        """Each term's value before and after a member joins, for memberships in this order. They
        count from the row's least entry, and a large number stands in for infinity."""
        (m, k), values = (
            self.scopes.shape,
            self._finite_extension() if self.hard else self.heights(),
        )
        firsts = np.arange(m)[:, None]
        bits = 1 << (order.reshape(m, k) - k * firsts)
        after = bits @ np.tri(k, dtype=np.int64).T + (firsts << k if len(values) > 1 else 0)
        return values.take(after - bits).ravel(), values.take(after).ravel()

    def extension(self, x: Array) -> float:
        order = np.argsort(-x[self.scopes], axis=1)
        heights = np.take_along_axis(x[self.scopes], order, axis=1)
        steps = -np.diff(heights, axis=1, append=0)
        entries = self.values[np.reshape(self._rows(), (-1, 1)), np.cumsum(1 << order, axis=1)]
        forbidden = numeric.is_infinite(entries)
        rises = numeric.difference(np.where(forbidden, 0, entries), self.values[:, :1])
        rises[forbidden] = np.inf
        products = rises[steps != 0] * steps[steps != 0]
        return math.inf if numeric.has_infinite(products) else numeric.total(products)

    def times(self, factor: Number, may_round: bool) -> "Table":
        if factor < 0 and (self.hard or subsets.find_violation(-self.values, 2.0**-44)):
            self.refuse_negative(factor)
        values = numeric.times(self.values, factor, may_round=may_round)
        term = Table.of(self.n, self.scopes, values, may_round)
        if not term.integral:
            return term
        if may_round:  # That may have broken a tie, and whole numbers are trusted to be exact.
            return term if term._is_exactly_submodular() else term._in_floats()
        return term.checked(0) if term._size >= 2**60 else term

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered | Misfit:
        # With a scale for each element there are several problems, and no value to offset.
        common = units.scale if isinstance(units.scale, int) else 0
        if not self.scopes.size:
            offset = int(self.value(np.zeros(0, bool))) * common if units.exact else 0
            nothing = np.zeros(self.scopes.shape, np.int64)
            return Lowered(offset, lambda multipliers: nothing)
        factors, offset, error = None, 0, 1.0
        if units.exact:
            values, empty = self._exact_values(units)
            offset = empty * common
            if not isinstance(units.scale, int):
                factors = units.scale[self.scopes[:, 0]]
            elif common != 1:
                values = numeric.product(values - values[:, :1], common, wide=True)
        else:
            values = self._rounded_values(units)
        if not numeric.fits(values):
            return OVERFLOW
        if not blueprint.sandwich and (match := recognize(values, not units.exact, factors)):
            if not units.exact:
                offset, error = int(numeric.total(match.constants)) * self._copies, 2 + match.error
            reader = match.structure.add_to(blueprint, self.scopes, start)
            return Lowered(offset, reader, rounding_error=error)
        if not units.exact:
            error = _make_submodular(values)
            offset = int(numeric.total(values[:, 0])) * self._copies
        if self.hard or common != 1:
            low, high = subsets.finite_range(values)
            if numeric.largest((high * 1.0 - low) * (1 if factors is None else factors)) >= 2**61:
                return OVERFLOW
        if self.scopes.shape[1] == 1 and not blueprint.sandwich:
            costs = np.diff(values) * (
                np.ones_like(self.scopes) if factors is None else factors[:, None]
            )
            blueprint.add_costs(costs.ravel(), self.scopes.ravel())
            return Lowered(
                offset, partial(_times_multipliers, costs, self.scopes), rounding_error=error
            )
        dual = blueprint.add_tables(self.scopes, values, factors, start)
        return Lowered(offset, lambda multipliers: dual, rounding_error=error)

    def _exact_values(self, units: Units) -> tuple[Array, int]:
        """Finite values, and their sum on the empty set."""
        values = self.values
        if self.hard:
            low, high = self._range
            slope = max(min(int(units.cap), MOST_SLOPE), int((high - low).max()))
            values = subsets.with_bounded_slope(self.heights(), slope) + low[:, None]
        return values, int(numeric.total(values[:, 0])) * self._copies

    def _rounded_values(self, units: Units) -> Array:
        """Integers under the rows, counted from each row's least."""
        heights = numeric.to_floats(self.heights())
        assert units.exponent is not None
        with np.errstate(over="ignore"):
            scaled, slope = np.ldexp(heights, units.exponent), math.ldexp(units.cap, units.exponent)
        if scaled.max() > slope:
            scaled = subsets.with_bounded_slope(scaled, slope)
        return scaled.astype(np.int64)

    def wanted_scale(self) -> int:
        """Inner graphs are rounded down, which leaves little of one with many arcs unless its
        integers are first multiplied by this power of two."""
        k = self.scopes.shape[1]
        if k <= NARROW or not (size := int(self.spread()[0])):
            return 1
        return 1 << (16 * k * k // size).bit_length()

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        k = self.scopes.shape[1]
        if not self.scopes.size:
            return []
        ranks, shared = rank[self.scopes.T], len(self.values) == 1
        alive = active[self.scopes.T]
        unsplit = (ranks == ranks[0]).all(axis=0)
        rows = np.flatnonzero(unsplit & alive[0])
        intact = Table.of(self.n, self.scopes[rows], self.values if shared else self.values[rows])
        pieces = [Piece(intact, rows[:, None] * k + np.arange(k))] if len(rows) else []

        split = np.flatnonzero(~unsplit & alive.any(axis=0))
        ranks, alive, bit = ranks[:, split], alive[:, split], 1 << np.arange(k)
        level = np.array([bit @ (ranks == ranks[j]) for j in range(k)])
        above = np.array([bit @ (ranks > ranks[j]) for j in range(k)])
        leads = alive & (level & -level == bit[:, None])  # the first member of each rank
        rows, level, above = split[np.nonzero(leads)[1]], level[leads], above[leads]
        sizes = np.bitwise_count(level)
        for size in np.flatnonzero(np.bincount(sizes)):
            these = sizes == size
            columns = np.nonzero(level[these, None] & bit)[1].reshape(-1, size)
            patterns = above[these, None] + (1 << columns) @ subsets.bits_of(int(size)).T
            values = self.values[0 if shared else rows[these, None], patterns]
            slots = rows[these, None] * k + columns
            pieces.append(Piece(Table.of(self.n, self.scopes.reshape(-1)[slots], values), slots))
        return pieces

    def likeness(self) -> Hashable:
        """A row that many terms share is not repeated, so it joins only its equals."""
        m, k = self.scopes.shape
        if not 0 < m * k <= SMALL_PART:
            return None
        shared = self.values.tobytes() if m > len(self.values) and m << k > SMALL_PART else None
        return Table, k, self.integral, self.from_floats, self.hard, shared

    @staticmethod
    def join(parts: Sequence[Any], positions: list[int]) -> tuple[list["Table"], list[int]]:
        scopes, rows = [part.scopes for part in parts], [part.values for part in parts]
        counts, k = list(map(len, scopes)), scopes[0].shape[1]
        values = joined_arrays(rows).reshape(-1, 1 << k)
        if (values == values[0]).all():
            values = rows[0][:1]
        elif len(values) < sum(counts):
            own = np.array(list(map(len, rows)))
            values = values.repeat(np.repeat(counts // own, own), axis=0)
        n, members = max([part.n for part in parts]), joined_arrays(scopes).reshape(-1, k)
        return [Table.of(n, members, values, parts[0].from_floats)], counts

    def owners(self) -> Array:
        return self.scopes

    def links(self) -> Array:
        return np.column_stack([self.scopes[:, :-1].ravel(), self.scopes[:, 1:].ravel()])

    def scope_values(self) -> tuple[Array, Array]:
        if not self.scopes.size:
            return NO_ELEMENTS, NO_VALUES
        rises = self.values[:, -1] - self.values[:, 0]
        return self.scopes[:, 0], np.broadcast_to(rises, len(self.scopes))

    def constraints(self) -> Constraints:
        m, k = self.scopes.shape
        patterns = np.arange(1 << k, dtype=np.int32)
        allowed = ~numeric.is_infinite(self.values)

        def in_all(candidates: Array, sets: Array) -> Array:
            """For each term, the members that are in all of its candidate sets."""
            common = np.bitwise_and.reduce(np.where(candidates, sets, -1), axis=1)
            return np.broadcast_to(common[:, None] >> np.arange(k) & 1 == 1, (m, k))

        arcs = [NO_PAIRS]
        for j in range(k):
            implied = in_all(allowed & (patterns >> j & 1 == 1), patterns)
            rows, columns = np.nonzero(implied & (np.arange(k) != j))
            arcs.append(np.column_stack([self.scopes[rows, j], self.scopes[rows, columns]]))
        inside, outside = (self.scopes[in_all(allowed, sets)] for sets in (patterns, ~patterns))
        return Constraints(inside, outside, np.concatenate(arcs))

    def records(self) -> list[Record]:
        table = self.checked(SAVED_ROUND_OFF)  # so that what is saved can be loaded
        arrays = {"scopes": table.scopes, "values": table.values}
        return [Record({"kind": "table"}, arrays, self.n, self.from_floats)]


def _times_multipliers(costs: Array, scopes: Array, multipliers: Array | None) -> Array:
    return costs if multipliers is None else numeric.product(costs, multipliers[scopes], wide=True)


def _make_submodular(values: Array) -> float:
    """Lowers rows whose ties rounding has broken. Returns the rounding error."""
    k = subsets.width_of(values)
    # Each unit of |A| (k - |A|) mends an excess of 2.
    repair = (subsets.worst_excess(values) + 1) // 2
    sizes = np.bitwise_count(np.arange(1 << k)).astype(np.int64)
    if repair.max() * float(k * k) >= 2**61:
        raise RangeError("a table's round-off is too large beside the differences that matter")
    values += repair[:, None] * (sizes * (k - sizes) - k * k // 4)
    return 2 + k * float(repair.max())


def read_table(saved: SavedPart) -> Table:
    scopes, values = checked_shapes(
        as_indices(saved.integers("scopes"), "scopes"),
        as_numbers(saved.numbers("values"), "values"),
    )
    return Table.of(elements_needed(scopes), scopes, values, saved.may_round).checked(
        SAVED_ROUND_OFF
    )
