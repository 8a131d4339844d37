"""Arithmetic on submin's two kinds of number array: exact int64, and float64.

In an int64 array the largest value stands for infinity.
"""

import math
from fractions import Fraction
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .. import _core
from ..errors import RangeError

Array = NDArray[Any]
Number = int | float
Point = int | float | Fraction  # a value of λ; Python compares these exactly

INF = 2**63 - 1
IN_CACHE = 1 << 14  # items at a time, for work whose temporary arrays should stay small
FEW = 256  # items, for which `argmax` is done before a reduction is set up
TOO_LARGE = "the integers are too large to handle exactly; divide them, or pass floats"
PAST_FLOATS = "the values add up to more than the largest float"


def zeros(count: int) -> Array:
    """An int64 array. A large one is quicker to touch than NumPy's."""
    if count < 1 << 16:
        return np.zeros(count, np.int64)
    return _core.zeros(count).view(np.int64)  # It comes as long long, which has slower loops.


def converted(values: Array, kind: type, may_share: bool = False) -> Array:
    """A C-ordered copy, in int64 or float64."""
    if may_share or values.size < 1 << 16:
        return np.array(values, kind, order="C", copy=None if may_share else True)
    copy: Array = zeros(values.size).view(kind).reshape(values.shape)
    copy[...] = values
    return copy


def is_exact(values: Array) -> bool:
    return values.dtype.kind != "f"


def is_infinite(values: Array) -> Array:
    return values == (INF if is_exact(values) else np.inf)


def has_infinite(values: Array) -> bool:
    if values.size > FEW:
        return bool(is_infinite(values.max()))
    return bool(values.size) and values.item(values.argmax()) == (
        INF if is_exact(values) else np.inf
    )


def extremes(values: Array) -> tuple[Any, Any]:
    """The least and the greatest, or two zeros. Both are NaN if any is."""
    if values.size > FEW:
        return values.min(), values.max()
    return (values.item(values.argmin()), values.item(values.argmax())) if values.size else (0, 0)


def to_floats(values: Array) -> Array:
    if not is_exact(values):
        return values
    return np.where(values == INF, np.inf, values) if has_infinite(values) else values.astype(float)


def largest(values: Array) -> Number:
    """The greatest magnitude, or 0."""
    if values.size > FEW:
        return max(values.max().item(), -values.min().item())
    return max(values.item(values.argmax()), -values.item(values.argmin())) if values.size else 0


def total(values: Array) -> Number:
    """The sum, without overflow for integers."""
    if not is_exact(values):
        with np.errstate(over="ignore", invalid="ignore"):
            return float(values.sum())
    top = largest(values)
    if top == INF:
        return math.inf
    if top * values.size < INF:
        return int(values.sum())
    return (int((values >> 32).sum()) << 32) + int((values & 0xFFFFFFFF).sum())


def signed_total(values: Array) -> Number:
    """The sum, to a few units in its own last place even if far larger floats cancel in it."""
    if is_exact(values):
        return total(values)
    taken: list[float] = []
    while True:
        rest, size = total(values), total(np.abs(values))
        if not size < 2.0**1022:
            return rest
        if size <= 4 * abs(result := math.fsum([*taken, rest])):
            return result
        coarse = _coarse(values)
        taken.append(total(coarse))
        values = values - coarse


def _coarse(values: Array) -> Array:
    """The leading bits: multiples of one power of two, so coarse that they add exactly."""
    top = largest(values)
    shift = 52 - math.frexp(top)[1] - values.size.bit_length() if top < math.inf else 0
    return np.ldexp(np.trunc(np.ldexp(values, shift)), -shift)


def difference(first: Array, second: Array) -> Array:
    """``first - second`` as floats. Integers are subtracted before they are rounded."""
    if is_exact(first) and is_exact(second) and largest(first) + largest(second) < INF:
        return (first - second).astype(float)
    with np.errstate(over="ignore"):
        return np.subtract(first, second, dtype=float)


def fits(*arrays: Array | None) -> bool:
    """Whether none of these has been widened to Python's integers."""
    return "O" not in [array.dtype.kind for array in arrays if array is not None]


def _widened(values: Array, wide: bool) -> Array:
    """Past int64, the next three raise RangeError, or if `wide` go on in Python's integers."""
    if not wide:
        raise RangeError(TOO_LARGE)
    return values.astype(object)


def product(values: Array, factors: Array | int, *, wide: bool = False) -> Array:
    """Finite integers times integers."""
    by = np.asarray(factors, object if isinstance(factors, int) and abs(factors) >= INF else None)
    if fits(values, by) and (
        largest(values) * largest(by) < INF or largest(values * by.astype(float)) < 2**62
    ):
        return np.asarray(values * by)
    return np.asarray(_widened(values, wide) * by, object)


def addition(first: Array, second: Array, *, wide: bool = False) -> Array:
    """The sum of two arrays of finite integers."""
    if fits(first, second) and (
        largest(first) + largest(second) < INF or largest(first + second.astype(float)) < 2**62
    ):
        return np.asarray(first + second)
    return np.asarray(_widened(first, wide) + second, object)


def sum_by(groups: Array, values: Array, count: int, *, wide: bool = False) -> Array:
    """The sums by group: accurate for floats, and exact for finite integers."""
    if not is_exact(values):
        with np.errstate(invalid="ignore"):
            coarse = _coarse(values)  # the rest is too small to drift
            fine = np.where(np.isfinite(values), values - coarse, 0)
        return np.bincount(groups, coarse, count) + np.bincount(groups, fine, count) + 0.0
    if not fits(values) or (
        largest(values) * values.size >= INF
        and np.bincount(groups, np.abs(values), count).max() >= 2**62
    ):
        values = _widened(values, wide)
    return plain_sums(groups, values, count)


def plain_sums(groups: Array, values: Array, count: int) -> Array:
    """The sums by group of integers, or of rows of them, that cannot overflow."""
    sums = np.zeros((count, *values.shape[1:]), object if values.dtype == object else np.int64)
    np.add.at(sums, groups, values)
    return sums


def times(values: Array, factor: Number, *, may_round: bool) -> Array:
    """``factor * values``, in which infinity stays infinite even at 0."""
    infinite = is_infinite(values)
    finite = np.where(infinite, 0, values)
    if is_exact(values) and isinstance(factor, int):
        scaled = product(finite, factor, wide=may_round)
        if fits(scaled):
            return np.where(infinite, INF, scaled)
    with np.errstate(over="ignore"):
        scaled = finite * float(factor)
    if not np.isfinite(scaled).all():
        raise RangeError(f"multiplying by {factor} takes a value past the largest float")
    return whole_if_possible(np.where(infinite, np.inf, scaled))


def whole_if_possible(values: Array) -> Array:
    """Floats as int64 if they are all infinite, or whole and at most 2^53."""
    for part in (values.reshape(-1)[:64], values):
        if not (np.rint(part) == part).all():
            return values
    infinite = values == np.inf
    finite = np.where(infinite, 0, values) if infinite.any() else values
    if largest(finite) > 2**53:
        return values
    whole = finite.astype(np.int64)
    whole[infinite] = INF
    return whole


def quotients(numerators: Array, denominators: Array | int) -> Array:
    """Fractions as the nearest floats."""
    below = np.asarray(denominators, object if isinstance(denominators, int) else None)
    if fits(numerators, below) and max(largest(numerators), largest(below)) <= 2**53:
        return numerators / below
    try:
        return (numerators.astype(object) / below.astype(object)).astype(float)
    except OverflowError:
        raise RangeError("a breakpoint or a capacity lies past the largest float") from None


def float_between(low: Array, high: Array) -> Array:
    """Halves the number of floats between the two, so that 64 steps always suffice."""
    a, b = (np.where(end < 0, -1, 1) * np.abs(end).view(np.int64) for end in (low, high))
    return nth_float((a >> 1) + (b >> 1) + (a & b & 1))


def nth_float(count: Array) -> Array:
    """The float that is so many floats from 0."""
    return np.sign(count) * np.abs(count).view(float)


def first_true(flags: Array) -> int | None:
    """The position of the first true entry, counted in C order."""
    return int(flags.argmax()) if flags.any() else None


def frozen(values: Array) -> Array:
    values.setflags(write=False)
    return values
