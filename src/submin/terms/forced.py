"""The `include` and `exclude` options, as a term that is 0 where they are met."""

import math

import numpy as np

from ..flow.blueprint import Blueprint
from ..numeric import INF, Array, Number
from ..numeric.precision import Units
from .function import Implications, Lowered, Piece, Term


class Forced(Term):
    label = "Forced"
    hard = True
    integral = True

    def __init__(self, n: int, include: Array, exclude: Array) -> None:
        self.n, self.include, self.exclude = n, include, exclude

    def value(self, mask: Array) -> Number:
        return 0 if mask[self.include].all() and not mask[self.exclude].any() else math.inf

    def regret(self, mask: Array) -> float:
        return self.value(mask)

    def spread(self) -> tuple[float, float]:
        return 0.0, 0.0

    def extension(self, x: Array) -> float:
        return 0.0

    def times(self, factor: Number, may_round: bool) -> "Forced":
        return self

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        price = units.of(np.array(INF))
        blueprint.add_costs(np.full(len(self.include), -price), self.include)
        blueprint.add_costs(np.full(len(self.exclude), price), self.exclude)
        return Lowered(len(self.include) * int(price))

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        return []  # a forced element is never active

    def implications(self) -> Implications:
        return Implications(self.include, self.exclude)
