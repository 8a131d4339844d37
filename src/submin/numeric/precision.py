"""How the user's numbers become the integers that the flow engine works on."""

import math
import sys
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol, Self, TypeVar

import numpy as np

from ..errors import RangeError
from .arrays import (
    IN_CACHE,
    INF,
    PAST_FLOATS,
    Array,
    has_infinite,
    is_exact,
    product,
    to_floats,
    zeros,
)

RELATIVE_GAP = 1e-9
MOST_BITS = 56
SCALED_BITS = 52  # for other engines, at the price of a second flow


@dataclass(frozen=True)
class Units:
    """Exact units multiply by `scale`, which may differ from element to element. Rounded units
    multiply by 2^exponent and round towards zero, so a capacity never grows.

    `cap` replaces infinity, and in rounded units every greater magnitude too.
    """

    cap: int | float = 0
    scale: int | Array = 1
    exponent: int | None = None

    @classmethod
    def rounding(cls, cap: float, bits: int) -> "Units":
        """Rounded units in which the cap is just under 2^bits."""
        cap = min(cap, sys.float_info.max) or 1.0
        return cls(cap, exponent=bits - math.frexp(cap)[1])

    @property
    def exact(self) -> bool:
        return self.exponent is None

    def scale_at(self, elements: Array | slice) -> int | Array:
        return self.scale if isinstance(self.scale, int) else self.scale[elements]

    def of(self, values: Array, elements: Array | slice = slice(None), hard: bool = True) -> Array:
        """`values` in these units. `hard` is false if they are known to be finite."""
        if self.exponent is not None:
            return self._rounded(to_floats(values) if hard else values, self.exponent)
        assert is_exact(values)
        if hard and has_infinite(values):
            values = np.where(values == INF, self.cap, values)
        scale = self.scale_at(elements)
        return values if isinstance(scale, int) and scale == 1 else product(values, scale)

    def _rounded(self, values: Array, exponent: int) -> Array:
        flat, whole = values.reshape(-1), zeros(values.size)
        for first in range(0, len(flat), IN_CACHE):
            run = slice(first, first + IN_CACHE)
            capped = np.clip(flat[run], -self.cap, self.cap, dtype=float)
            whole[run] = (
                np.ldexp(capped, exponent) if abs(exponent) > 1000 else capped * 2.0**exponent
            )
        return whole.reshape(values.shape)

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

    def to_float(self, amount: int) -> float:
        return float(self.to_floats(np.array(float(amount))))

    def to_floats(self, amounts: Array) -> Array:
        assert self.exponent is not None
        with np.errstate(over="ignore"):
            if abs(self.exponent) <= 1000:
                return amounts * 2.0**-self.exponent  # the same, and several times faster
            return np.ldexp(amounts, -self.exponent, dtype=float)


def exact_cap(finite_total: float) -> int:
    """What stands in for infinity beside integers that can cost at most this in all."""
    return min(int(finite_total * (1 + 1e-9)) + 1, 2**62)


class Attempt(Protocol):
    """A solve in rounded units. Both numbers count from the sum of the terms' least values."""

    @property
    def regret(self) -> float: ...  # the true value of its set
    @property
    def gap(self) -> float: ...  # how far that is above its bound
    @property
    def finished(self) -> bool: ...
    def stopped(self) -> Self: ...  # the same, as the answer of a solve that ran out of time


A = TypeVar("A", bound=Attempt)


def solve_precisely(
    solve: Callable[[Units], A],
    *,
    largest: float,
    finite_total: float,
    hard: bool,
    tol: float | None,
    most_bits: int = MOST_BITS,
) -> A:
    """Solves in finer units until the gap is small enough.

    No term of a minimizer costs more than a known set does in all. So each solve caps the numbers
    for the next, and a huge number that the answer avoids stops using up the digits.
    """
    cap, bits = (2 * finite_total, 52) if hard else (largest, 46)
    attempt: A | None = None
    while True:
        earlier, attempt = attempt, solve(Units.rounding(cap, min(bits, most_bits)))
        if not attempt.finished:
            return earlier.stopped() if earlier and earlier.gap < attempt.gap else attempt
        if not math.isfinite(attempt.regret):
            raise RangeError(PAST_FLOATS)
        if attempt.gap <= (RELATIVE_GAP * attempt.regret if tol is None else tol):
            return attempt
        if 4 * attempt.regret < cap:
            cap, bits = 2 * attempt.regret, max(bits, 52)
        elif bits < most_bits:
            bits = most_bits
        elif most_bits < SCALED_BITS:
            bits = most_bits = SCALED_BITS
        else:
            return attempt
