"""Numbers from a file: exact integers over a power of ten where they fit, and else floats."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, TypeVar

import numpy as np

from .. import _core
from ..arguments import as_numbers
from ..errors import RangeError
from ..numeric import Array, has_infinite, is_exact, to_floats
from ..numeric.reprs import counted, describe

Exact = int | Fraction | float
T = TypeVar("T")

_ROOM = 2.0**62
_MOST_PLACES = 300


@dataclass(frozen=True, eq=False)
class Decimals:
    """The numbers ``values / scale``.

    Attributes
    ----------
    values : array
        int64, or float64 if there is an infinity or the numbers had to be rounded.
    scale : int
        A power of ten.
    rounded : bool
        The file's numbers did not fit in integers, and these are the nearest floats.
    """

    values: Array
    scale: int = 1
    rounded: bool = False

    def __repr__(self) -> str:
        return describe(self, counted(self.values.shape, "number"), "scale rounded")

    @staticmethod
    def of(numbers: Any, name: str) -> "Decimals":
        """From anything that holds numbers."""
        if isinstance(numbers, Decimals):
            return numbers
        values = as_numbers(numbers, name)
        return Decimals(to_floats(values) if has_infinite(values) else values)

    @staticmethod
    def from_digits(digits: Array, exponents: Array, *, rounded: bool = False) -> "Decimals":
        """The numbers digits × 10^exponents. One past the largest float becomes infinite."""
        places, most = -int(exponents.min(initial=0)), int(exponents.max(initial=0))
        if not rounded and places <= _MOST_PLACES and not most:
            shifts = np.where(digits == 0, 0, exponents + places) if places else np.int16(0)
            if shifts.max() <= 18:
                factors = (10 ** np.arange(19))[shifts]
                if (np.abs(digits, dtype=float) * factors).sum() < _ROOM:
                    return Decimals(digits * factors, 10**places)
        floats = np.empty(np.broadcast(digits, exponents).shape)
        digits, exponents = (
            np.ascontiguousarray(np.broadcast_to(each, floats.shape), np.int64)
            for each in (digits, exponents)
        )
        _core.nearest_floats(digits, exponents, floats)
        return Decimals(floats, rounded=True)

    def __len__(self) -> int:
        return len(self.values)

    def __getitem__(self, index: Any) -> "Decimals":
        return Decimals(self.values[index], self.scale, self.rounded)

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.values if self.scale == 1 else self.floats(), dtype, copy=copy)

    def floats(self) -> Array:
        return self.values / float(self.scale)

    def with_infinite(self, where: Array, signs: Array) -> "Decimals":
        """The same, but ±inf at some places."""
        fits = is_exact(self.values) and np.abs(self.values).max(initial=0) <= 2**53
        values = self.values.astype(float) if fits else self.floats()
        values[where] = signs * np.inf
        return Decimals(values, self.scale) if fits else Decimals(values, rounded=True)

    def unscaled(self, number: Any) -> Exact:
        """A sum of `values`, in the file's units: an int or a Fraction if it is exact."""
        number = number.item() if isinstance(number, np.generic) else number
        if isinstance(number, float) or self.rounded:
            return float(number) / self.scale
        exact = Fraction(number, self.scale)
        return exact.numerator if exact.denominator == 1 else exact

    def solve(self, solver: Callable[["Decimals"], T]) -> T:
        """Run the solver on these numbers, or on floats if its integers would overflow."""
        try:
            return solver(self)
        except RangeError:
            if self.rounded:
                raise
            return solver(Decimals(self.floats(), rounded=True))
