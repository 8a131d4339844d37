"""The two ways to give terminal capacities, and the checks that they move the right way."""

import itertools
import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from ...arguments import as_array, as_numbers, place
from ...errors import InputError
from ...numeric import Array, Point, first_true, is_exact, is_infinite, quotients, to_floats
from ...pickles import Versioned
from .integers import as_integers
from .polynomials import Grid, horner, on_grid, surely_rise, turning_points
from .ranges import Range

ROUND_OFF_BITS = 46  # a float capacity may move the wrong way in the bits after these


def _wrong_way(name: str, node: int, points: Any, values: Any) -> InputError:
    verb = "fall" if name == "from_source" else "rise"
    return InputError(
        f"{name} must not {verb} as λ grows, but at node {node} it goes from {values[0]} at "
        f"λ = {points[0]} to {values[1]} at λ = {points[1]}"
    )


@dataclass(frozen=True)
class Polynomials(Versioned):
    name: str
    sign: int  # of its part in a node's excess
    rows: Array  # the coefficients, times `scale`
    scale: int
    integral: bool  # floats past 2^53 are whole, but not integer data
    infinite: Array  # the nodes whose constant is inf

    @cached_property
    def floats(self) -> Array:
        return quotients(self.rows, self.scale)

    @property
    def degree(self) -> int:
        return self.rows.shape[1] - 1

    def total(self, lam: Point, nodes: Array) -> Fraction:
        """The sum over these nodes."""
        summed = self.rows[nodes].sum(axis=0).tolist()
        return horner(summed, Fraction(lam)) * Fraction(1, self.scale)

    def check(self, nodes: Array, span: Range) -> None:
        if not self.degree or span.low == span.high:
            return
        rows = self.sign * self.rows[nodes]
        norm = int(np.abs(rows).sum(axis=1).max(initial=0)) * math.factorial(self.degree)
        grid = Grid.of(span, self.degree, norm)
        sure = rows[:, 1] >= 0 if self.degree == 1 else surely_rise(rows, grid)
        below, listed = grid.denominator, None
        if span.domain is not None and not sure.all():
            listed, below = span.fractions()
        seen = set()
        for i in np.flatnonzero(~sure):
            if (key := tuple(rows[i, 1:].tolist())) in seen:
                continue
            seen.add(key)
            moving = on_grid(np.array([0, *key], object), below).tolist()
            points: Any = listed
            if listed is None:
                points = turning_points(moving, grid.low, grid.high)
            for a, b in itertools.pairwise(points):
                if (fall := horner(moving, a) - horner(moving, b)) <= 0:
                    continue
                size = horner([abs(c) for c in moving], max(abs(a), abs(b)))
                if self.integral or self.degree == 1 or fall > size >> ROUND_OFF_BITS:
                    raise self._refusal(nodes[i], Fraction(a, below), Fraction(b, below))

    def _refusal(self, node: int, a: Fraction, b: Fraction) -> InputError:
        values = [self.total(lam, np.array([node])) for lam in (a, b)]
        return _wrong_way(self.name, node, [spell(a), spell(b)], [spell(x) for x in values])


def spell(number: Point) -> str:
    if not -(2**1023) < number < 2**1023:
        return "inf" if number > 0 else "-inf"
    return repr(float(number)).removesuffix(".0")


@dataclass(frozen=True)
class CapacityFunction(Versioned):
    name: str
    sign: int
    function: Callable[[Array, Array], Any]

    def __call__(self, lam: Array, nodes: Array) -> Array:
        if not len(nodes):
            return np.zeros(0, np.int64)
        with np.errstate(under="ignore"):
            answer = self.function(lam.copy(), nodes.astype(np.int64))
        values = as_array(answer, f"the result of {self.name}")
        if values.ndim and values.shape != lam.shape:
            raise InputError(
                f"{self.name} returned shape {values.shape} for arrays of shape {lam.shape}"
            )
        values = np.broadcast_to(values, lam.shape)
        if (i := first_true((values != values) | (values == -np.inf))) is not None:
            raise InputError(f"{self.name} is {values[i]} at node {nodes[i]} and λ = {lam[i]}")
        return as_numbers(values, f"the result of {self.name}")

    def total(self, lam: Point, nodes: Array) -> Point:
        """The sum over these nodes: a float unless the values are integers."""
        values = self(np.full(len(nodes), lam), nodes)
        if is_infinite(values).any():
            return math.inf
        integers, scale = as_integers(values)
        summed = integers.sum(keepdims=True)
        return int(summed[0]) if is_exact(values) else float(quotients(summed, scale)[0])


class Watched:
    """Evaluates a function during a bisection, and compares each value with its neighbours."""

    def __init__(self, side: CapacityFunction, n: int, nodes: Array, ends: Array) -> None:
        self.side, self.width = side, float(ends[-1]) - float(ends[0])
        # For each node: the nearest point below the latest, the latest, and the nearest above.
        self.points = np.repeat(ends[[0, 0, -1], None], n, axis=1)
        self.values = np.zeros((3, n))
        self.values[:2, nodes] = to_floats(side(self.points[0, nodes], nodes))
        self.values[2, nodes] = to_floats(side(self.points[2, nodes], nodes))
        self.size = np.nan_to_num(np.abs(self.values), posinf=0).max(axis=0)
        self._compare(nodes)

    def __call__(self, lam: Array, nodes: Array) -> Array:
        values = self.side(lam, nodes)
        side = np.where(lam >= self.points[1, nodes], 0, 2)
        for known, new in ((self.points, lam), (self.values, to_floats(values))):
            known[side, nodes] = known[1, nodes]
            known[1, nodes] = new
        self._compare(nodes)
        return values

    def _compare(self, nodes: Array) -> None:
        values = self.side.sign * self.values.take(nodes, axis=1)
        row, i = np.nonzero(values[:-1] > values[1:])
        both, v = np.array([row, row + 1]), nodes[i]
        points, values = self.points[both, v], self.values[both, v]
        # Near a zero, a formula's round-off is that of its terms, which the ends hint at.
        with np.errstate(over="ignore"):
            close = points[1] * 1.0 - points[0] < 1e-4 * self.width
            size = np.maximum(np.abs(values).min(axis=0), close * self.size[v])
            falls = np.abs(values[1] - values[0]) > 2.0**-ROUND_OFF_BITS * size
        if (j := first_true(falls)) is not None:
            raise _wrong_way(self.side.name, v[j], points[:, j], values[:, j])


Capacities = Polynomials | CapacityFunction


def as_capacities(given: Any, name: str, sign: int, n: int) -> Capacities:
    if callable(given):
        return CapacityFunction(name, sign, given)
    rows = np.zeros((n, 1), np.int64) if given is None else as_numbers(given, name)
    if rows.ndim != 2 or len(rows) != n or not rows.size:
        raise InputError(
            f"{name} must be a function, or have a row of coefficients for each of the {n} nodes, "
            f"but has shape {rows.shape}"
        )
    infinite = is_infinite(rows)
    if (i := first_true(infinite & (np.arange(rows.shape[1]) > 0))) is not None:
        raise InputError(f"{place(name, rows.shape, i)} is inf: only a constant may be infinite")
    rows = np.where(infinite[:, :1], 0, rows)
    degree = np.flatnonzero(rows.any(axis=0)).max(initial=0)
    integers, scale = as_integers(rows[:, : degree + 1])
    return Polynomials(name, sign, integers, scale, is_exact(rows), np.flatnonzero(infinite[:, 0]))
