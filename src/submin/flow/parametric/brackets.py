"""The blocks of a parametric cut, with a bracket around each node's threshold."""

from abc import abstractmethod

import numpy as np

from ...errors import OutOfTime
from ...numeric import Array
from .driver import Blocks, divide_and_conquer
from .flows import Flows
from .minor import Contracted


class Brackets(Blocks):
    """A node of `finite` is outside at `low` and inside at `high`. One of `always` is always
    inside, and any other never is. So the state is a chain of finite cuts whenever time runs out.

    The masks, the ends and `pivot` are over the input's nodes.
    """

    def __init__(self, minor: Contracted, low: Array, high: Array, flows: Flows) -> None:
        self.minor, self.low, self.high, self.pivot, self.flows = (
            minor,
            low,
            high,
            low.copy(),
            flows,
        )
        self.always, self.finite = np.zeros(len(low), bool), np.zeros(len(low), bool)

    @abstractmethod
    def side_at(self, points: Array) -> Array:
        """The smallest source side, with each open node at its own point."""

    def go_on_with(self, minor: Contracted) -> None:
        self.minor = minor

    def close(self) -> bool:
        """Cuts at both ends of the range, and then between them. False if time ran out."""
        try:
            inside = self._cut_at(self.low)
            self.always[self.minor.nodes[inside]] = True
            self.minor = self.minor.split(inside, ~inside)
            inside = self._cut_at(self.high)
            self.finite[self.minor.nodes[inside]] = True
            self.go_on_with(self.minor.split(inside, inside))
            self.flows.monitor.end_round(self.progress)
            divide_and_conquer(self, self.flows.monitor)
        except OutOfTime:
            return False
        return True

    def _cut_at(self, points: Array) -> Array:
        self.flows.monitor.seconds_left()
        return self.side_at(points[self.minor.nodes])

    def open_blocks(self) -> Array:
        return self.minor.blocks[1]

    def cut(self) -> Array:
        return self._cut_at(self.pivot)

    def split(self, inside: Array, stays_open: Array) -> None:
        falls = inside & stays_open
        for end, v in ((self.high, self.minor.nodes[falls]), (self.low, self.minor.nodes[~falls])):
            end[v] = self.pivot[v]
        self.go_on_with(self.minor.split(inside, stays_open))

    def progress(self) -> tuple[float, float]:
        return len(self.minor), 0

    def levels(self) -> tuple[Array, Array]:
        """Each node's level, and a node on each."""
        v = np.flatnonzero(self.finite)
        _, first, rank = np.unique(self.low[v], return_index=True, return_inverse=True)
        levels = np.where(self.always, -1, len(first))
        levels[v] = rank
        return levels, v[first]
