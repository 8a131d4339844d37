"""A network that outlives its solve, and follows the changes of costs and constraints."""

import time

import numpy as np

from .. import numeric
from ..flow.blueprint import Blueprint
from ..numeric import INF, Array
from ..numeric.precision import Misfit, Units
from ..terms.term import NO_ELEMENTS, Lowered, Term
from .changes import Change
from .problem import Options
from .rounds import Duals, Minimum, Task, lower, solve_network


class KeptNetwork:
    """For parts that one lowering expresses, in units whose cap stands in for a constraint.

    A solve may be stopped anywhere. A `change` or `constrain` that was stopped leaves it wrong, so
    their caller lets go of it until they return.
    """

    def __init__(
        self, blueprint: Blueprint, lowered: list[Lowered], units: Units, options: Options
    ) -> None:
        self.units, self._lowered, self._nodes = units, lowered, blueprint.n
        seconds = options.monitor.deadline - time.monotonic()
        self.network = blueprint.build(options.workers, True, seconds)
        self._offset = sum(each.offset for each in lowered)
        self._price = int(units.of(np.full(1, INF))[0])
        self._include = self._exclude = NO_ELEMENTS
        self._signs = np.zeros(blueprint.n, np.int8)  # all 0 between calls

    @staticmethod
    def of(parts: list[Term], task: Task, options: Options) -> "KeptNetwork | Misfit":
        """The parts may be the task's without its constraints."""
        blueprint = Blueprint(task.n)
        lowered = lower(parts, blueprint, task.units, task.starts[: len(parts)])
        if isinstance(lowered, Misfit):
            return lowered
        return KeptNetwork(blueprint, lowered, task.units, options)

    def change(self, change: Change) -> bool:
        """Whether the units hold it."""
        if self.units.exact and not numeric.is_exact(change.new):
            return False
        old, new = self.units.of(change.old), self.units.of(change.new)
        if not numeric.fits(old, new) or max(numeric.largest(old), numeric.largest(new)) > 2**60:
            return False
        self.network.change_costs(new - old, change.elements)
        if not self.units.exact:  # which count from the least value
            self._offset += int(numeric.total(np.minimum(old, 0) - np.minimum(new, 0)))
        return True

    def constrain(self, include: Array, exclude: Array) -> None:
        """In place of the constraints so far. Those that stay cost the flow nothing."""
        lists = self._include, self._exclude, include, exclude
        if not any(map(len, lists)):
            return
        for elements, sign in zip(lists, (1, -1, -1, 1), strict=True):
            self._signs[elements] += sign
        moved = np.flatnonzero(self._signs != 0).astype(np.int32)
        self.network.change_costs(self._signs[moved] * np.int64(self._price), moved)
        self._signs[moved] = 0
        self._offset += (len(include) - len(self._include)) * self._price
        self._include, self._exclude = include, exclude

    def solve(self, task: Task, options: Options, with_duals: bool) -> Minimum:
        mask = np.zeros(self._nodes, bool)
        finished = bool(solve_network(self.network, mask, self._offset, task, options))
        duals = self.duals() if with_duals else []
        bound = self._offset + self.network.bound()
        return Minimum(mask[: task.n], bound, duals, finished, task.parts, [])

    def duals(self) -> Duals:
        """Copies, in the units."""
        self.network.write_duals()
        duals = [each.dual(None) for each in self._lowered]
        return [None if dual is None else dual.copy() for dual in duals]
