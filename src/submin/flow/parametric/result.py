"""What `parametric_min_cut` returns."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ... import plotting
from ...arguments import as_point
from ...errors import InputError, RangeError
from ...numeric import Array, Point, is_exact, total
from ...numeric.reprs import counted, describe
from ...numeric.thresholds import Thresholds
from ...pickles import Versioned
from ..graph import Graph, leaving
from .capacities import Capacities, CapacityFunction, Polynomials
from .ranges import Range


@dataclass(frozen=True, eq=False)
class ParametricCut(Versioned):
    """The smallest source side of a minimum cut, for every λ in range.

    Attributes
    ----------
    thresholds : float array
        For each node, the supremum of the λ in range at which it is outside: -inf if it never is,
        and inf if it always is.
    breakpoints : float array
        The distinct finite thresholds, ascending.
    exact_breakpoints : list of Fraction, or None
        For linear capacities with integer data.
    exact : bool
        The chain of cuts is proved, and each breakpoint is the float nearest to the true one.
    tolerance : float
        A bound on the error in the thresholds, apart from their rounding to floats. 0 if `exact`.
    status : "optimal" or "time_limit"
    rounds : int
        The number of generations of blocks; 1 if the whole recursion ran in C++.
    """

    exact: bool
    tolerance: float
    status: str
    rounds: int
    _chain: Thresholds
    _graph: Graph
    _sides: tuple[Capacities, Capacities]
    _range: Range

    def __repr__(self) -> str:
        size = f"{counted(self._graph.n, 'node')}, {counted(len(self.breakpoints), 'breakpoint')}"
        return describe(self, size, "exact status")

    @cached_property
    def thresholds(self) -> Array:
        return self._chain.values()

    @cached_property
    def breakpoints(self) -> Array:
        return np.unique(self._chain.points)

    @cached_property
    def exact_breakpoints(self) -> list[Fraction] | None:
        linear = all(isinstance(side, Polynomials) and side.degree < 2 for side in self._sides)
        return self._chain.exact_points() if self.exact and linear and self._integral else None

    @property
    def _integral(self) -> bool:
        return is_integral(self._graph, self._sides)

    def at(self, lam: Any) -> Array:
        """The mask of the smallest source side at `lam`, which is ``thresholds < lam``.

        An int or a `Fraction` is compared with the exact breakpoints, if there are any. `lam` must
        be in the interval or the domain.
        """
        point, chain = self._range.member(lam), self._chain
        is_rough = isinstance(point, float) and self._range.domain is None
        exactly = self.exact and chain.fractions is not None and not is_rough
        return chain.levels < chain.count_below(point if exactly else float(point), exactly=exactly)

    def cut_arcs(self, lam: Any) -> Array:
        """The graph's arcs that leave ``at(lam)``, numbered as in `MinCut.cut_arcs`.

        The cut also pays `from_source` for each node outside ``at(lam)``, and `to_sink` for each
        node inside.
        """
        return np.flatnonzero(leaving(self._graph.arcs, self.at(lam)))

    def value(self, lam: Any) -> int | float | Fraction:
        """The capacity of the cut ``at(lam)``.

        For integer data it is exact: an int at a whole `lam`, and a `Fraction` at a `Fraction`.
        """
        point, inside = self._range.member(lam), self.at(lam)
        if math.isinf(point):
            raise InputError(f"lam is {lam}: a cut has a value only at a finite λ")
        parts: list[Point] = [total(self._graph.capacities[self.cut_arcs(lam)])]
        for side, nodes in zip(self._sides, (~inside, inside), strict=True):
            as_given = isinstance(side, Polynomials) or self._takes_integers
            parts.append(side.total(point if as_given else float(point), np.flatnonzero(nodes)))
        if math.inf in parts:
            return math.inf
        value = sum((Fraction(part) for part in parts), Fraction(0))
        if self._integral and not any(isinstance(part, float) for part in parts):
            if value.denominator == 1 and (point == int(point) or not isinstance(point, float)):
                return value.numerator
            if not isinstance(as_point(lam, "lam"), float):
                return value
        try:
            return float(value)
        except OverflowError:
            raise RangeError(f"the cut's value at λ = {lam} is past the largest float") from None

    @cached_property
    def _takes_integers(self) -> bool:
        return self._range.domain is not None and is_exact(self._range.array())

    def plot(
        self, ax: Any = None, *, show: str = "value", interval: Any = None, **style: Any
    ) -> Any:
        """Draws the cut's value, or with ``show="size"`` its source side's size, against λ.

        `interval` is the part of the range to draw, and `style` goes to Matplotlib's ``plot``.
        Returns the axes, which are new unless `ax` is given.
        """
        span = self._range
        low, high = plotting.window(show, interval, self.breakpoints, span.low, span.high)
        if span.domain is not None:
            points = [point for point in span.domain if low <= float(point) <= high]
            measure = self.value if show == "value" else lambda lam: self.at(lam).sum()
            heights = [measure(point) for point in points]
            style = {"marker": "o", "linestyle": "none", **style}
            return plotting.draw(ax, points, heights, _LABELS[show], style)
        if show == "size":
            edges = plotting.steps(self.breakpoints, low, high)
            sizes = np.searchsorted(np.sort(self.thresholds), edges)
            return plotting.draw(ax, edges, sizes, _LABELS[show], {"drawstyle": "steps", **style})
        samples = plotting.samples(self.breakpoints, low, high)
        values = [self.value(lam) for lam in samples]
        return plotting.draw(ax, samples, values, _LABELS[show], style)


_LABELS = {"value": "minimum cut", "size": "nodes on the source side"}


def is_integral(graph: Graph, sides: tuple[Capacities, Capacities]) -> bool:
    """Whether the graph's capacities and any coefficients are integers."""
    return is_exact(graph.capacities) and all(
        isinstance(s, CapacityFunction) or s.integral for s in sides
    )
