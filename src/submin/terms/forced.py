"""The `include` and `exclude` options, as a term that is 0 where they are met."""

import math

import numpy as np

from ..flow.blueprint import Blueprint
from ..numeric import INF, Array, Number
from ..numeric.precision import Units
from ..storage.saving import Record
from .term import NO_ELEMENTS, NO_PAIRS, NO_VALUES, Constraints, Lowered, NetworkTerm, Piece


class Forced(NetworkTerm):
    label = "Forced"
    hard = integral = lowers_exactly = True
    from_floats = is_higher_order = False
    shape = dual_shape = None

    def __init__(self, n: int, include: Array, exclude: Array) -> None:
        self.n, self.include, self.exclude = n, include, exclude

    def value(self, mask: Array) -> Number:
        return 0 if mask[self.include].all() and not mask[self.exclude].any() else math.inf

    def above_least(self, mask: Array) -> float:
        return self.value(mask)

    def spread(self) -> tuple[float, float]:
        return 0.0, 0.0

    def steepest(self) -> float:
        return 0.0

    def extension(self, x: Array) -> float:
        return 0.0

    def times(self, factor: Number, may_round: bool) -> "Forced":
        return self

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        price = units.of(np.full(1, INF))
        blueprint.add_costs(np.full(len(self.include), -price), self.include)
        blueprint.add_costs(np.full(len(self.exclude), price), self.exclude)
        return Lowered(len(self.include) * int(price[0]))

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        return []  # a forced element is never active

    def constraints(self) -> Constraints:
        return Constraints(self.include, self.exclude)

    def owners(self) -> Array:
        return NO_ELEMENTS

    def links(self) -> Array:
        return NO_PAIRS

    def scope_values(self) -> tuple[Array, Array]:
        return NO_ELEMENTS, NO_VALUES

    def records(self) -> list[Record]:
        return []  # it is a part of one solve, and of no function
