"""Projections on a base polytope: an oracle's, and that of the other terms as the oracles see them.

Minimizing those terms over all other elements leaves a submodular function G of the oracles'
elements. A path whose penalty has weight 0 on the other elements projects on G's base polytope.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...errors import OutOfTime
from ...flow.parametric.driver import Blocks, divide_and_conquer
from ...monitor import Monitor
from ...numeric import Array
from ...numeric.precision import FINE_PATH_BITS
from ...terms.oracle.large_oracle import LargeOracle
from ...terms.term import Term
from ..path.routes import Route
from ..penalties import Quadratic
from ..problem import Options


def nearest_sum(
    parts: Sequence[Term], active: Array, elements: Array, y: Array, options: Options
) -> tuple[Array, float]:
    """The shortest r + y with r in G's base polytope, and a bound on its error."""
    center, weight = np.zeros(len(active)), np.zeros(len(active), np.int64)
    center[elements], weight[elements] = -y, 1
    route = Route(Quadratic.around(center, weight), replace(options, sandwich=False), False)
    chain = route.solve_once(parts, active, FINE_PATH_BITS).chain
    if not chain.finished:
        raise OutOfTime
    return -chain.values()[elements], chain.tolerance


class Projection(Blocks):
    """The `point` of an oracle's base polytope that is nearest to a target, by its `minimize`.

    Each block is the members that are held in, its own, and the values without and with its own.
    """

    def __init__(self, oracle: LargeOracle, target: Array, monitor: Monitor) -> None:
        self.oracle, self.target, self.monitor = oracle, target, monitor
        self.point, k = target.copy(), len(target)
        self.blocks = [(np.zeros(k, bool), np.arange(k), *oracle.ends)]
        divide_and_conquer(self, monitor.quiet())

    def open_blocks(self) -> Array:
        return np.repeat(np.arange(len(self.blocks)), [len(own) for _, own, _, _ in self.blocks])

    def choose_pivots(self, block: Array) -> Array:
        for _, own, empty, full in self.blocks:
            self.point[own] = self.target[own] + (full - empty - self.target[own].sum()) / len(own)
        return np.ones(len(self.blocks), bool)

    def cut(self) -> Array:
        """Also notes the two sides, since the oracle's value between them is costly."""
        sides, self.sides = [], []
        for held, own, empty, full in self.blocks:
            self.monitor.seconds_left()
            chosen = self.oracle.least(self.point[own], held, own) if len(own) > 1 else held
            sides.append(taken := chosen[own])
            if taken.any() and not taken.all():
                value = self.oracle.at(chosen)
                if value - empty < self.point[own[taken]].sum():
                    self.sides += [
                        (held, own[taken], empty, value),
                        (chosen, own[~taken], value, full),
                    ]
        return np.concatenate(sides)

    def split(self, inside: Array, stays_open: Array) -> None:
        self.blocks = self.sides

    def progress(self) -> tuple[float, float]:
        return len(self.blocks), 0
