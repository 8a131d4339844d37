"""An oracle with too many elements to tabulate, and its minors."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import numeric
from ...errors import InputError, RangeError
from ...numeric import Array, Number
from ...pickles import Versioned
from ...storage.saving import Record
from ..function import Function
from ..table.checks import not_submodular, require_tabulable
from ..term import Constraints, Piece, Term
from .black_box import BlackBox


@dataclass(frozen=True, eq=False)
class BasePoint(Versioned):
    """A point y for which the least value of f − y can be checked, where f is a minor of an oracle.

    Either y is the mean of the greedy vertices of some orders, so that f − y is least on the empty
    set, or it is given outright and the oracle's `minimize` tells.

    Attributes
    ----------
    columns : int array
        The minor's elements, as positions in the oracle's scope.
    orders : int array, or None
        Each row is a permutation of ``range(len(columns))``.
    weights : int array, or None
        Each order's share of the mean.
    point : float array, or None
    """

    columns: Array
    orders: Array | None = None
    weights: Array | None = None
    point: Array | None = None


class LargeOracle(Term, Function):
    """`factor` times the box, as a function of the positions `columns` of its scope, with the
    positions `held` in the set and the others out. Local masks and orders are over `columns`."""

    label = "Oracle"
    is_higher_order, lowers_exactly, hard = True, False, False

    def __init__(self, n: int, box: BlackBox) -> None:
        k = len(box.scope)
        self.n, self.box = n, box
        self.factor: Number = 1
        self.columns, self.held = np.arange(k), np.zeros(k, bool)
        # During a solve, the latest base point for each position. Minors share it.
        self.base_points: Array = np.full(k, None)
        probes = [*self.marginals]
        for order in (self.columns, self.columns[::-1]):
            probes.append(self.vertex(order))
        self.integral = all(map(numeric.is_exact, probes))
        self.from_floats = box.round_off > 0
        # A cost of this size decides an element, whatever the others do.
        self.decisive = 2.0 * max(map(numeric.largest, self.marginals)) or 1.0

    def for_one_solve(self) -> "LargeOracle":
        """A copy that a solve may leave its base points with."""
        term = self._with(base_points=np.full(len(self.held), None))
        term.ends, term.marginals = self.ends, self.marginals
        return term

    @property
    def members(self) -> Array:
        return self.box.scope[self.columns]

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return self.columns.shape

    def _in_scope(self, chosen: Array) -> Array:
        mask = self.held.copy()
        mask[self.columns[chosen]] = True
        return mask

    def at(self, chosen: Array) -> Number:
        """The value on a local mask, or on local indices."""
        return self.factor * self.box.value(self._in_scope(chosen))

    def _array(self, values: list[Number]) -> Array:
        largest = max(map(abs, values))
        if largest < 2**60 and all(isinstance(value, int) for value in values):
            return np.array(values, np.int64)
        if largest >= 2.0**1000:
            raise RangeError(f"{self.box.name} has values too near the largest float")
        return np.array(values, float)

    @cached_property
    def ends(self) -> tuple[Number, Number]:
        every = np.arange(len(self.columns))
        return self.at(every[:0]), self.at(every)

    @cached_property
    def marginals(self) -> tuple[Array, Array]:
        """What each member adds when it comes last, and when it comes first."""
        every, (empty, full) = np.arange(len(self.columns)), self.ends
        last = self._array([full - self.at(every != j) for j in every])
        return last, self._array([self.at(every == j) - empty for j in every])

    @property
    def size(self) -> float:
        """The scale of the values, and so of their round-off."""
        return float(max(*map(abs, self.ends), *map(numeric.largest, self.marginals)))

    @property
    def noise(self) -> float:
        """The violation of submodularity that round-off may explain."""
        return self.size * max(self.box.round_off, 2.0**-44)

    def vertex(self, order: Array) -> Array:
        """What each member adds when they come in this order."""
        mask, values = self.held.copy(), [self.ends[0]]
        for column in self.columns[order[:-1]].tolist():
            mask[column] = True
            values.append(self.factor * self.box.value(mask))
        added = np.diff(self._array([*values, self.ends[1]]))
        last, first = (bound[order] for bound in self.marginals)
        slack = 0 if all(map(numeric.is_exact, (added, last, first))) else self.noise
        if (i := numeric.first_true(added > first + slack)) is not None:
            self._require_submodular(order[:i], order[i : i + 1])
        if (i := numeric.first_true(added < last - slack)) is not None:
            self._require_submodular(order[: i + 1], np.delete(order, i))
        return added[np.argsort(order)]

    def prefix_values(self, order: Array) -> tuple[Array, Array]:
        """The value before and after each member joins, less that of none."""
        added = self.vertex(order)[order]
        after = np.cumsum(added)
        return after - added, after

    def _require_submodular(self, first: Array, second: Array) -> None:
        a, b = self._in_scope(first), self._in_scope(second)
        f = [self.box.value(mask) for mask in (a, b, a | b, a & b)]
        excess = f[2] + f[3] - f[0] - f[1]
        if excess > (0 if isinstance(excess, int) else self.noise / (2 * self.factor)):
            raise not_submodular(self.box.name, self.box.spell(a), self.box.spell(b), f)

    def explain_excess(self, order: Array, chosen: Array) -> None:
        """The vertex of `order` is above the function on the local mask `chosen`. Then some member
        of it adds more after all earlier members than after the chosen ones, and this raises."""
        for i in np.flatnonzero(chosen[order]):
            self._require_submodular(order[:i], order[: i + 1][chosen[order[: i + 1]]])
        raise InputError(f"{self.box.name} has returned different values for one set")

    def least(self, y: Array, inside: Array, free: Array) -> Array:
        """By `minimize`: the local mask with the least f − y, among those that hold the local mask
        `inside` and add only members at the local indices `free`. `y` is over those."""
        costs = np.where(self._in_scope(inside), -self.decisive, self.decisive)
        costs[self.columns[free]] = -y / (self.factor or 1)
        found = self.box.best(costs)
        chosen = inside.copy()
        chosen[free] = found[self.columns[free]]
        rivals = [chosen, inside, inside | np.isin(np.arange(len(inside)), free)]
        for rival in rivals:
            self._require_no_better(costs, found, self._in_scope(rival))
        return chosen

    def challenge(self, y: Array, rival: Array) -> None:
        """Raises if `minimize` does worse on f − y than this local mask."""
        costs = np.where(self.held, -self.decisive, self.decisive)
        costs[self.columns] = -y / (self.factor or 1)
        self._require_no_better(costs, self.box.best(costs), self._in_scope(rival))

    def _require_no_better(self, w: Array, found: Array, rival: Array) -> None:
        if (found == rival).all():
            return
        values = self.box.value(found), self.box.value(rival)
        differences = w[found != rival] * np.where(found, 1, -1)[found != rival]
        excess = values[0] - values[1] + math.fsum(differences)
        scale = max(abs(values[0]), abs(values[1]), self.decisive, np.abs(w).sum())
        if excess > scale * max(self.box.round_off, 2.0**-28):
            raise InputError(
                f"minimize is wrong for {self.box.name}: it returned the set "
                f"{self.box.spell(found)}, but {self.box.spell(rival)} is lower by {excess}, "
                f"for w = {w.tolist()}"
            )

    @property
    def floor(self) -> Number:
        """A number that it never goes below, which stands in for its least value."""
        return self.ends[0] + numeric.total(np.minimum(self.marginals[0], 0))

    def value(self, mask: Array) -> Number:
        return self.at(mask[self.members])

    def above_least(self, mask: Array) -> float:
        return max(float(self.value(mask) - self.floor), 0.0)

    def spread(self) -> tuple[float, float]:
        extent = float(np.abs(np.array(self.marginals, float)).max(axis=0).sum())
        return extent, 2 * extent

    def extension(self, x: Array) -> float:
        heights = x[self.members]
        return float(self.vertex(np.argsort(-heights)) @ heights)

    def times(self, factor: Number, may_round: bool) -> "LargeOracle":
        self.refuse_negative(factor)
        integral = self.integral and isinstance(factor, int)
        return self._with(factor=self.factor * factor, integral=integral, from_floats=may_round)

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        ranks, alive = rank[self.members], active[self.members]
        pieces = []
        for level in np.unique(ranks[alive]):
            slots = np.flatnonzero(alive & (ranks == level))
            term = self._with(columns=self.columns[slots], held=self._in_scope(ranks > level))
            pieces.append(Piece(self if len(slots) == len(ranks) else term, slots))
        return pieces

    def owners(self) -> Array:
        return self.members

    def links(self) -> Array:
        return np.column_stack([self.members[:-1], self.members[1:]])

    def scope_values(self) -> tuple[Array, Array]:
        return self.members[:1], self._array([self.ends[1] - self.ends[0]])

    def constraints(self) -> Constraints:
        return Constraints()

    def records(self) -> list[Record]:
        require_tabulable(self.box.name, np.array([len(self.columns)]))
        return self.box.table().times(self.factor, self.from_floats).records()


def base_points(parts: Sequence[Term]) -> tuple[tuple[BasePoint, ...], ...]:
    """For a certificate: what a solve has left with each part."""
    return tuple(
        tuple(point for point in dict.fromkeys(part.base_points) if point is not None)
        if isinstance(part, LargeOracle)
        else ()
        for part in parts
    )
