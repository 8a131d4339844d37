"""The other terms, as the oracles' elements see them.

Minimizing those terms over all other elements leaves a submodular function G of the oracles'
elements. A path whose penalty has weight 0 on the other elements projects on G's base polytope.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import numeric
from ...errors import OutOfTime
from ...numeric import Array
from ...terms.function import Term
from ..penalties import Quadratic
from ..problem import Options
from ..roots import Roots


class _OnSome(Quadratic):
    """ψ'_v(x) = x − center_v on the given elements, and 0 on the others."""

    def __init__(self, n: int, elements: Array, centers: Array) -> None:
        self.center, self.weight = np.zeros(n), np.zeros(n, np.int64)
        self.center[elements], self.weight[elements] = centers, 1

    def roots(self, v: Array, block: Array, targets: Array) -> Roots:
        center, weight = self.at(v)
        sums = numeric.sum_by(block, center, len(targets)) + targets
        lam = sums / np.maximum(np.bincount(block, weight), 1)
        return Roots(lam, self.derivative(lam[block], v))

    def reach(self, x: Array, v: Array, error: float) -> float:
        return error


def nearest_sum(
    parts: Sequence[Term], active: Array, elements: Array, y: Array, options: Options
) -> tuple[Array, float]:
    """The shortest r + y with r in G's base polytope, and a bound on its error."""
    from ..path.routes import Route  # which calls this package in turn

    route = Route(_OnSome(len(active), elements, -y), replace(options, sandwich=False), False)
    chain = route.solve_once(parts, active)
    if not chain.finished:
        raise OutOfTime
    return -chain.x[elements], chain.tolerance
