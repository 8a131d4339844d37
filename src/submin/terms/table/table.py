"""Terms on a few elements each, given by all their values."""

import itertools
import math
from functools import cached_property
from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_array, as_indices, as_numbers, elements_needed
from ...errors import InfeasibleError, InputError, NotSubmodularError, RangeError
from ...flow.blueprint import Blueprint
from ...numeric import INF, Array, Number
from ...numeric.precision import Units
from ..function import NO_ELEMENTS, NO_PAIRS, Implications, Lowered, Piece, Term
from . import subsets

MAX_WIDTH = 16
MOST_SLOPE = 2**56  # what a step towards a forbidden pattern may cost, for 16 to fit in int64


class Table(Term):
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
    is_higher_order = True
    is_graph = False
    values: Array

    def __init__(self, scopes: Any, values: Any) -> None:
        given = as_array(values, "values")
        members, entries = checked_shapes(as_indices(scopes, "scopes"), as_numbers(given, "values"))
        self._set(elements_needed(members), members, entries, given.dtype.kind == "f")
        self.check(max(2.0**-44, 16 * float(np.finfo(given.dtype).eps)) if self.from_floats else 0)

    def _set(self, n: int, scopes: Array, values: Array, from_floats: bool) -> None:
        self.n, self.scopes = n, scopes
        self._fill(values, from_floats)

    def _fill(self, values: Array, from_floats: bool) -> None:
        vars(self).pop("_range", None)
        vars(self).update(
            values=values,
            integral=numeric.is_exact(values),
            hard=numeric.has_infinite(values),
            from_floats=from_floats,
        )

    @staticmethod
    def of(n: int, scopes: Array, values: Array, from_floats: bool = False) -> "Table":
        """From arrays that are already checked and ours."""
        term = Table.__new__(Table)
        term._set(n, scopes, values, from_floats)
        return term

    def check(self, round_off: float) -> None:
        """Raises unless every row is submodular and somewhere finite."""
        values = self.values
        if self.hard and (forbidden := numeric.is_infinite(values).all(axis=1)).any():
            raise InfeasibleError(f"{self._name(int(forbidden.argmax()))} is infinite on every set")
        if self.integral and max(map(numeric.largest, self._range)) >= 2**60:
            raise RangeError("values holds integers past 2^60; divide them, or pass floats")
        if self.hard:
            low, high = self._range
            reach = np.maximum(np.abs(low), np.abs(high))
            if reach.max(initial=0) > 2.0**1014:
                raise RangeError("values holds inf beside numbers past 1e305; divide them")
            slope = 2 * (high - low) + (1 if self.integral else np.where(reach > 0, reach, 1))
            values = subsets.with_bounded_slope(self._regrets(), slope)
        violation = subsets.find_violation(values, round_off)
        # Past 2^52 every float is whole, so whole floats can miss by round-off too.
        were_floats = self.integral and self.from_floats
        if violation and were_floats and not subsets.find_violation(values * 1.0, 2.0**-50):
            self._fill(numeric.frozen(numeric.to_floats(self.values)), True)
        elif violation:
            raise NotSubmodularError(self._witness(*violation))

    def _name(self, row: int) -> str:
        on = f" on the elements {self.scopes[row].tolist()}" if len(self.scopes) else ""
        return f"{self.label} term {row}{on}"

    def _witness(self, row: int, a: int, b: int) -> str:
        k = self.scopes.shape[1]
        entries = numeric.to_floats(self.values[row])
        if self.hard:
            # The check ran on a finite extension, whose entries come from the nearest finite ones.
            allowed = np.flatnonzero(np.isfinite(entries))
            a, b = (
                int(allowed[np.lexsort([entries[allowed], np.bitwise_count(allowed ^ s)])[0]])
                for s in (a, b)
            )
        members = self.scopes[row].tolist() if len(self.scopes) else range(k)
        first, second = ([v for j, v in enumerate(members) if s >> j & 1] for s in (a, b))
        f = [
            math.inf if np.isinf(entries[s]) else self.values[row, s].item()
            for s in (a, b, a | b, a & b)
        ]
        return (
            f"{self._name(row)} is not submodular: for A = {first} and B = {second}, "
            f"f(A) + f(B) = {f[0] + f[1]} is less than f(A ∪ B) + f(A ∩ B) = {f[2] + f[3]}"
        )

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

    def _regrets(self) -> Array:
        with np.errstate(over="ignore"):
            regrets = self.values - self._range[0][:, None]
        return (
            np.where(self.values == INF, INF, regrets) if self.hard and self.integral else regrets
        )

    def _rows(self) -> Array | int:
        return 0 if len(self.values) == 1 else np.arange(len(self.values))

    def _entries(self, mask: Array) -> Array:
        patterns = np.zeros(len(self.scopes), np.int32)
        for j, column in enumerate(self.scopes.T):
            patterns |= mask[column].astype(np.int32) << j
        return self.values[self._rows(), patterns]

    def value(self, mask: Array) -> Number:
        return numeric.signed_total(self._entries(mask))

    def regret(self, mask: Array) -> float:
        entries = self._entries(mask)
        if self.hard and numeric.has_infinite(entries):
            return math.inf
        return numeric.total(numeric.difference(entries, self._range[0]))

    def spread(self) -> tuple[float, float]:
        low, high = self._range
        with np.errstate(over="ignore"):
            ranges = (high - low).astype(float)
        return float(ranges.max(initial=0)), numeric.total(ranges) * self._copies

    def extension(self, x: Array) -> float:
        order = np.argsort(-x[self.scopes], axis=1)
        heights = np.take_along_axis(x[self.scopes], order, axis=1)
        steps = -np.diff(heights, axis=1, append=0)
        entries = self.values[np.reshape(self._rows(), (-1, 1)), np.cumsum(1 << order, axis=1)]
        forbidden = numeric.is_infinite(entries)
        gains = numeric.difference(np.where(forbidden, 0, entries), self.values[:, :1])
        gains[forbidden] = np.inf
        products = gains[steps != 0] * steps[steps != 0]
        return math.inf if numeric.has_infinite(products) else numeric.total(products)

    def times(self, factor: Number, may_round: bool) -> "Table":
        if factor < 0 and (self.hard or subsets.find_violation(-self.values, 2.0**-44)):
            self.refuse_negative(factor)
        values = numeric.times(self.values, factor, may_round=may_round)
        term = Table.of(self.n, self.scopes, values, may_round)
        if term.integral and (may_round or max(map(numeric.largest, term._range)) >= 2**60):
            # Rounding may have broken a tie, and whole numbers are trusted to be exact.
            try:
                term.check(0)
            except (NotSubmodularError, RangeError):
                if not may_round:
                    raise
                return Table.of(self.n, self.scopes, numeric.to_floats(values), True)
        return term

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        if not self.scopes.size:
            offset = int(self.value(np.zeros(0, bool))) * units.scale if units.exact else 0
            nothing = np.zeros(self.scopes.shape, np.int64)
            return Lowered(offset if isinstance(offset, int) else 0, lambda multipliers: nothing)
        factors, slip = None, 1.0
        if units.exact:
            values, empty = self._exact_values(units)
            if not isinstance(units.scale, int):
                factors, offset = units.scale[self.scopes[:, 0]], 0
            else:
                offset = empty * units.scale
                if units.scale != 1:
                    values = numeric.product(values - values[:, :1], units.scale)
        else:
            values, offset, slip = self._rounded_values(units)
        if self.hard or not isinstance(units.scale, int) or units.scale != 1:
            low, high = subsets.finite_range(values)
            if (
                numeric.largest((high * 1.0 - low) * (1.0 if factors is None else 1.0 * factors))
                >= 2**61
            ):
                raise RangeError(numeric.TOO_LARGE)
        dual = blueprint.add_tables(self.scopes, values, factors, start)
        return Lowered(offset, lambda multipliers: dual, slip=slip)

    def _exact_values(self, units: Units) -> tuple[Array, int]:
        """Finite values, and their sum on the empty set."""
        values = self.values
        if self.hard:
            low, high = self._range
            slope = max(min(int(units.cap), MOST_SLOPE), int((high - low).max()))
            values = subsets.with_bounded_slope(self._regrets(), slope) + low[:, None]
        return values, int(numeric.total(values[:, 0])) * self._copies

    def _rounded_values(self, units: Units) -> tuple[Array, int, float]:
        """Submodular integers, what to add to stay under the regrets, and the slip."""
        k = self.scopes.shape[1]
        regrets = numeric.to_floats(self._regrets())
        assert units.exponent is not None
        with np.errstate(over="ignore"):
            scaled, slope = np.ldexp(regrets, units.exponent), math.ldexp(units.cap, units.exponent)
        if scaled.max() > slope:
            scaled = subsets.with_bounded_slope(scaled, slope)
        values = scaled.astype(np.int64)
        # Rounding can break ties. Each unit of |A| (k - |A|) mends an excess of 2.
        repair = (subsets.worst_excess(values) + 1) // 2
        sizes = np.bitwise_count(np.arange(1 << k)).astype(np.int64)
        if repair.max() * float(k * k) >= 2**61:
            raise RangeError("a table's round-off is too large beside the differences that matter")
        values += repair[:, None] * (sizes * (k - sizes) - k * k // 4)
        return (
            values,
            int(numeric.total(values[:, 0])) * self._copies,
            2.0 + k * float(repair.max()),
        )

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        k = self.scopes.shape[1]
        if not self.scopes.size:
            return []
        ranks, shared = rank[self.scopes.T], len(self.values) == 1
        alive = active[self.scopes.T]
        whole = (ranks == ranks[0]).all(axis=0)
        rows = np.flatnonzero(whole & alive[0])
        intact = Table.of(self.n, self.scopes[rows], self.values if shared else self.values[rows])
        pieces = [Piece(intact, rows[:, None] * k + np.arange(k))] if len(rows) else []

        split = np.flatnonzero(~whole & alive.any(axis=0))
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

    def owners(self) -> Array:
        return self.scopes

    def links(self) -> Array:
        return np.column_stack([self.scopes[:, :-1].ravel(), self.scopes[:, 1:].ravel()])

    def gains(self) -> tuple[Array, Array]:
        if not self.scopes.size:
            return super().gains()
        gains = self.values[:, -1] - self.values[:, 0]
        return self.scopes[:, 0], np.broadcast_to(gains, len(self.scopes))

    def implications(self) -> Implications:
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
        return Implications(inside, outside, np.concatenate(arcs))


def checked_shapes(scopes: Array, values: Array) -> tuple[Array, Array]:
    if scopes.shape == (0,) and values.ndim:
        scopes = NO_ELEMENTS.reshape(0, max(values.shape[-1].bit_length() - 1, 0))
    if scopes.ndim != 2:
        raise InputError(f"scopes must have a row per term, but has shape {scopes.shape}")
    m, k = scopes.shape
    if k > MAX_WIDTH:
        raise RangeError(f"scopes has {k} columns, and the limit is {MAX_WIDTH}")
    if values.shape not in ((1 << k,), (1, 1 << k), (m, 1 << k)):
        raise InputError(
            f"values must have shape ({1 << k},) or ({m}, {1 << k}) for these scopes, "
            f"but has shape {values.shape}"
        )
    for first in range(0, m, numeric.IN_CACHE):
        columns = np.ascontiguousarray(scopes[first : first + numeric.IN_CACHE].T)
        for i, j in itertools.combinations(range(k), 2):
            if (repeated := columns[i] == columns[j]).any():
                row = first + repeated.argmax()
                raise InputError(f"scopes[{row}] lists element {scopes[row, i]} twice")
    return scopes, values.reshape(-1, 1 << k)
