"""What a route finds, and the state that the level-synchronous routes share."""

import bisect
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from ...numeric import Array
from .minor import Minor
from .ranges import Point


@dataclass(frozen=True)
class Chain:
    """The nested source sides."""

    levels: Array  # each node's index among the points: -1 if always inside, their number if never
    points: Array  # ascending; two that are distinct may have the same float
    fractions: tuple[Array, Array] | None = None  # the points' numerators and denominators
    tolerance: float = 0.0
    finished: bool = True


def count_below(fractions: tuple[Array, Array], point: Point) -> int:
    """How many of these ascending fractions are less than the point, exactly."""
    above, below = fractions
    return bisect.bisect_left(
        range(len(above)), point, key=lambda j: Fraction(int(above[j]), int(below[j]))
    )


def ranked(keys: Array, inside: Array, finite: Array) -> tuple[Array, Array]:
    """The levels of nodes whose thresholds are in the order of `keys`, and a node on each."""
    v = np.flatnonzero(finite)
    _, first, rank = np.unique(keys[v], return_index=True, return_inverse=True)
    levels = np.where(inside, -1, len(first))
    levels[v] = rank
    return levels, v[first]


class Search:
    """Masks over the input's nodes, and the minor on those whose thresholds are still open.

    A node that is in neither mask is never inside. So the state is a chain of finite cuts whenever
    time runs out.
    """

    def __init__(self, minor: Minor, n: int) -> None:
        self.minor = minor
        self.always, self.finite = np.zeros(n, bool), np.zeros(n, bool)

    def cut_at_low(self, inside: Array) -> None:
        self.always[self.minor.nodes[inside]] = True
        self.minor = self.minor.split(inside, ~inside)

    def cut_at_high(self, inside: Array) -> None:
        self.minor = self.minor.split(inside, inside)
        self.finite[self.minor.nodes] = True

    def progress(self) -> tuple[float, float]:
        return len(self.minor), 0
