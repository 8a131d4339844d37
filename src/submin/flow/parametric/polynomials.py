"""Polynomials with integer coefficients, constant first, on a grid of the points k / denominator.

The grid is finer than the distance between any two distinct roots, so the last grid point at or
below a root names it.
"""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ...numeric import Array, float_between, quotients
from .integers import integer_between
from .ranges import Range

NEWTON_STEPS = 12  # after these, every other step halves the bracket


@dataclass(frozen=True)
class Grid:
    denominator: int
    low: int
    high: int

    @classmethod
    def of(cls, span: Range, degree: int, norm: int) -> "Grid":
        """For polynomials whose coefficients' magnitudes add up to at most `norm`.

        By Liouville's inequality their distinct roots are 2^(-d²)·norm^(-2d) apart or more. A root
        other than 0 lies between 1/norm and norm in magnitude, so a point beyond that can stand
        for an infinite end.
        """
        length = norm.bit_length()
        bits = max(degree * (degree + 2 * length) + 1, length + 64)
        finite = [Fraction(end) for end in (span.low, span.high) if math.isfinite(end)]
        far = Fraction(2 * (norm + math.ceil(max(map(abs, finite), default=0))) + 1)
        low = Fraction(span.low) if math.isfinite(span.low) else -far
        high = Fraction(span.high) if math.isfinite(span.high) else far
        denominator = math.lcm(1 << bits, low.denominator, high.denominator)
        return cls(denominator, int(low * denominator), int(high * denominator))


def on_grid(rows: Array, denominator: int) -> Array:
    """Polynomials in k that are denominator^d times these at k / denominator."""
    powers = [denominator**j for j in range(rows.shape[-1])]
    return rows.astype(object) * np.array(powers[::-1], object)


def horner(coefficients: Any, x: Any) -> Any:
    """Each coefficient, and x, is a number or an array."""
    value = coefficients[-1]
    for coefficient in coefficients[-2::-1]:
        value = value * x + coefficient
    return value


def roots(rows: Array, grid: Grid) -> Array:
    """For polynomials that rise through 0 in the range, the last k at which each is at most 0."""
    if rows.shape[1] == 2:
        return -rows[:, 0] * grid.denominator // rows[:, 1]
    found: dict[tuple[int, ...], int] = {}
    keys = list(map(tuple, on_grid(rows, grid.denominator).tolist()))
    for key, guess in zip(keys, _guesses(rows, grid).tolist(), strict=True):
        if key not in found:
            above, below = guess.as_integer_ratio()
            found[key] = _root(key, grid.low, grid.high, above * grid.denominator // below)
    return np.array([found[key] for key in keys], object)


def _guesses(rows: Array, grid: Grid) -> Array:
    columns = quotients(rows, np.abs(rows).max(axis=1, keepdims=True)).T.copy()
    furthest = grid.denominator << 1000
    low, high = (
        np.full(len(rows), max(-furthest, min(end, furthest)) / grid.denominator)
        for end in (grid.low, grid.high)
    )
    with np.errstate(all="ignore"):
        for _ in range(64):
            middle = float_between(low, high)
            over = horner(columns, middle) > 0
            low, high = np.where(over, low, middle), np.where(over, middle, high)
    return low


def _root(polynomial: Sequence[int], low: int, high: int, x: int) -> int:
    """Newton's method inside a bracket. The polynomial is at most 0 at `low`, and not at `high`."""
    step = 0
    while high - low > 1:
        x = min(max(x, low + 1), high - 1)
        value = slope = 0
        for coefficient in reversed(polynomial):
            value, slope = value * x + coefficient, slope * x + value
        low, high = (low, x) if value > 0 else (x, high)
        step += 1
        if slope > 0 and (step < NEWTON_STEPS or step % 2):
            x += -value // slope
        else:
            x = integer_between(low, high)
    return low


def surely_rise(rows: Array, grid: Grid) -> Array:
    """A quick test that passes most polynomials that never fall in the range, and no others."""
    degree = rows.shape[1] - 2
    slopes = rows[:, 1:].astype(object) * np.arange(1, degree + 2).astype(object)
    low, high = (Fraction(end, grid.denominator) for end in (grid.low, grid.high))
    ends = [low, Fraction(0), high] if low < 0 < high else [low, high]
    sure = np.ones(len(rows), bool)
    for a, b in itertools.pairwise(ends):
        # x = (a + b·t) / (1 + t) covers the range as t covers the positive numbers.
        below = a.denominator * b.denominator
        lines = [np.array(line, object) for line in ([int(a * below), int(b * below)], [below] * 2)]
        basis = []
        for j in range(degree + 1):
            product = np.ones(1, object)
            for line in [lines[0]] * j + [lines[1]] * (degree - j):
                product = np.convolve(product, line)
            basis.append(product)
        sure &= (slopes @ np.array(basis) >= 0).all(axis=1)
    if degree == 2:
        constant, linear, square = slopes.T
        sure |= (square > 0) & (linear * linear <= 4 * constant * square)
    return sure


def turning_points(polynomial: Sequence[int], low: int, high: int) -> list[int]:
    """Ascending points from `low` to `high`, between which a polynomial in k is monotone."""
    slope = [j * coefficient for j, coefficient in enumerate(polynomial)][1:]
    if len(slope) < 2:
        return [low, high]
    points = [low]
    for a, b in itertools.pairwise(turning_points(slope, low, high)):
        first, last = horner(slope, a), horner(slope, b)
        if (first > 0) != (last > 0):
            rising = slope if last > 0 else [-coefficient for coefficient in slope]
            points.append(_root(rising, a, b, integer_between(a, b)))
    return [*points, high]
