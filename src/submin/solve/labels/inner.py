"""One minimization inside a search, whose certificate nobody reads."""

from typing import Any

from ...numeric import Array, Number
from ...numeric.precision import Attempt, Units
from ...terms.function import Function
from ..minimize import Unproved
from ..problem import Options, Problem
from ..rounds import Duals, Minimum

ROUND_OFF = 2.0**-44  # of a height, which also covers that of costs that were summed in floats


class InnerSolve(Unproved):
    """It solves as it is made. With `flows`, it keeps the duals and their units."""

    def __init__(
        self,
        F: Function,
        options: Options,
        include: Any = None,
        flows: bool = False,
        starts: Duals | None = None,
    ) -> None:
        super().__init__(Problem(F, F.n, include, None), None, False, options)
        self._with_flows, self.starts = flows, starts or self.starts
        self.duals: Duals = []
        self.least_height = 0.0  # in floats, no set is less far above the terms' least values
        found = self.solve()
        self.mask, self.lower_bound = found.mask.reshape(-1), found.lower_bound
        self.finished = found.status == "optimal"

    def gap(self, mask: Array) -> Number:
        """How far this set may be above the best. A huge value that both have takes no digits."""
        if isinstance(self.lower_bound, int):
            return self.problem.F(mask) - self.lower_bound
        return max(self.height(mask) - self.least_height, 0.0)

    def height(self, mask: Array) -> float:
        return sum(part.above_least(mask) for part in self.parts)

    def attempt(self, units: Units) -> Attempt:
        found = super().attempt(units)
        self.least_height = max(self.least_height, found.above_least * (1 - ROUND_OFF) - found.gap)
        return found

    def _may_defer(self) -> bool:
        return not self._with_flows and super()._may_defer()

    def _certificate(self, found: Minimum, units: Units) -> None:
        if self._with_flows:
            self.duals, self.units = found.duals, units
