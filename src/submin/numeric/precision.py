"""How the user's numbers become the integers that the engines work on, and what that costs.

Integer data is solved in exact units. If they do not hold it, the solve says why with a `Misfit`.
Floats, and whole numbers that came as floats, are then solved in rounded units. Rounding moves a
number by less than one unit, and towards zero, so a lower bound on the integers is one on the
floats. `solve_precisely` measures what a single answer has lost, and `Units.error` bounds what a
path may have.
"""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from .. import _core
from ..errors import RangeError
from ..pickles import Versioned
from .arrays import (
    INF,
    PAST_FLOATS,
    TOO_LARGE,
    Array,
    has_infinite,
    is_exact,
    product,
    to_floats,
    zeros,
)

RELATIVE_ERROR = 1e-9  # what every solver allows by default, where it cannot be exact

# How many bits the largest number gets.
SANDWICH_BITS = 36  # in the rounds that only lead a path in
QUICK_PATH_BITS = 40  # blocks of a million elements then stay within 64 bits
SLOPE_BITS = 44  # of a parametric cut, beside constants of FINE_BITS
QUICK_BITS = 46  # in the first solve for one answer
FINE_BITS = 52  # in later ones, and where a stand-in for infinity takes many of them
FINE_PATH_BITS = 54  # also for a large oracle, which cannot tell what is fine enough
MOST_BITS = 56
SUM_BITS = 60  # for the sum of all the numbers in a block

FIXED_POINT = 1024  # scaled arcs are not integers, so the paper's rounds multiply integers by this

T = TypeVar("T")


@dataclass(frozen=True)
class Misfit:
    """What a solve returns in place of an answer if its units do not hold the problem."""

    overflow: str | None  # the message; None if a callable that seemed whole has given a fraction

    def require_floats(self, may_round: bool) -> None:
        """Raises unless floats may take over. Integer arrays are never rounded."""
        if self.overflow and not may_round:
            raise RangeError(self.overflow)


FRACTION, OVERFLOW = Misfit(None), Misfit(TOO_LARGE)


def fitted(found: T | Misfit) -> T:
    """The answer of a solve that has no other units to turn to."""
    if isinstance(found, Misfit):
        raise RangeError(found.overflow)
    return found


@dataclass(frozen=True)
class Units(Versioned):
    """Exact units multiply by `scale`, which may differ from element to element. Rounded units
    multiply by 2^exponent and round towards zero, so a capacity never grows.

    `cap` replaces infinity, and in rounded units every greater magnitude too. Units `for_path`
    may round either way, since a path needs accurate marginal values and no lower bound.
    """

    cap: int | float = 0
    scale: int | Array = 1
    exponent: int | None = None
    for_path: bool = False

    @classmethod
    def rounding(cls, cap: float, bits: int, *, for_path: bool = False) -> "Units":
        """Rounded units in which the cap is just under 2^bits."""
        cap = min(cap, sys.float_info.max) or 1.0
        return cls(cap, exponent=bits - math.frexp(cap)[1], for_path=for_path)

    @property
    def exact(self) -> bool:
        return self.exponent is None

    def scale_at(self, elements: Array | slice) -> int | Array:
        return self.scale if isinstance(self.scale, int) else self.scale[elements]

    def of(self, values: Array, elements: Array | slice = slice(None), hard: bool = True) -> Array:
        """`values` in these units, widened if need be. `hard` is false if they are all finite."""
        if self.exponent is not None:
            return self._rounded(to_floats(values) if hard else values)
        assert is_exact(values)
        if hard and has_infinite(values):
            values = np.where(values == INF, self.cap, values)
        scale = self.scale_at(elements)
        if isinstance(scale, int) and scale == 1:
            return values
        return product(values, scale, wide=True)

    def _rounded(self, values: Array) -> Array:
        assert self.exponent is not None
        flat, whole, cap = values.reshape(-1), zeros(values.size), float(self.cap)
        if abs(self.exponent) > 1000:  # whose power of two is no float
            whole[:] = self.scaled(np.clip(flat, -cap, cap, dtype=float))
        else:
            _core.round_down(np.ascontiguousarray(flat, float), cap, 2.0**self.exponent, whole)
        return whole.reshape(values.shape)

    def scaled(self, values: Array) -> Array:
        """Floats in rounded units, before they are capped and rounded."""
        assert self.exponent is not None
        if abs(self.exponent) > 1000:
            return np.ldexp(values, self.exponent)
        return values * 2.0**self.exponent

    def near(self, values: Array | None, elements: Array | slice = slice(None)) -> Array | None:
        """A starting point in these units; it need not be accurate."""
        if values is None:
            return None
        scale = self.scale_at(elements)
        if self.exact and is_exact(values) and isinstance(scale, int) and scale == 1:
            return values
        with np.errstate(over="ignore"):
            scaled = np.ldexp(values * 1.0 * scale, self.exponent or 0)
        return np.rint(np.clip(scaled, -(2.0**61), 2.0**61)).astype(np.int64)

    def plain(self, amounts: Array, elements: Array | slice = slice(None)) -> Array:
        """Amounts in these units as floats in the user's."""
        return amounts / self.scale_at(elements) if self.exact else self.to_floats(amounts)

    def error(self, count: float) -> float:
        """How far so many roundings can move a number. None is finer than floats of that size."""
        return count * max(self.to_float(1), 2.0**-51 * self.cap)

    def at_least(self, amount: float) -> int:
        """An amount in rounded units, rounded up and not capped."""
        assert self.exponent is not None
        return math.ceil(Fraction(amount) * Fraction(2) ** self.exponent) if amount else 0

    def to_float(self, amount: int) -> float:
        return float(self.to_floats(np.array(float(amount))))

    def all_to_floats(self, duals: list[Array | None]) -> list[Array | None]:
        return [None if dual is None else self.to_floats(dual) for dual in duals]

    def to_floats(self, amounts: Array) -> Array:
        assert self.exponent is not None
        with np.errstate(over="ignore"):
            if abs(self.exponent) <= 1000:
                return amounts * 2.0**-self.exponent  # the same, and several times faster
            return np.ldexp(amounts, -self.exponent, dtype=float)


def exact_cap(finite_total: float) -> int:
    """What stands in for infinity beside integers that can cost at most this in all."""
    return min(int(finite_total * (1 + 1e-9)) + 1, 2**62)


def allowed_error(tol: float | None, size: Any) -> Any:
    return RELATIVE_ERROR * size if tol is None else tol


def most_bits(arcs: int, is_foreign: bool) -> int:
    """How finely floats may be rounded for one flow to do. Another engine needs all capacities to
    sum within int64."""
    return min(MOST_BITS, 61 - arcs.bit_length()) if is_foreign else MOST_BITS


@dataclass(frozen=True)
class Attempt:
    """A solve in rounded units."""

    answer: Any  # a dataclass with a `status`
    above_least: float  # the true value of its set, less the sum of the terms' least values
    gap: float  # how far that is above its bound


def solve_precisely(
    solve: Callable[[Units], Attempt],
    *,
    largest: float,
    finite_total: float,
    hard: bool,
    tol: float | None,
    most: int,
    first: int = QUICK_BITS,
) -> Any:
    """Solves in finer units, from the `first` bits up to the `most`, until the gap is small enough.

    No term of a minimizer costs more than a known set does in all. So each solve caps the numbers
    for the next, and a huge number that the answer avoids stops using up the digits.
    """
    cap, bits = (2 * finite_total, FINE_BITS) if hard else (largest, first)
    attempt = None
    while True:
        earlier, attempt = attempt, solve(Units.rounding(cap, min(bits, most)))
        if attempt.answer.status != "optimal":
            best = earlier if earlier and earlier.gap < attempt.gap else attempt
            return replace(best.answer, status=attempt.answer.status)
        if not math.isfinite(attempt.above_least):
            raise RangeError(PAST_FLOATS)
        if attempt.gap <= allowed_error(tol, attempt.above_least):
            return attempt.answer
        if 4 * attempt.above_least < cap:
            cap, bits = 2 * attempt.above_least, max(bits, FINE_BITS)
        elif bits < most:
            bits = most
        elif most < FINE_BITS:  # at the price of a second flow in another engine
            bits = most = FINE_BITS
        else:
            return attempt.answer
