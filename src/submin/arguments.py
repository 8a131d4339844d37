"""Turns what users pass into checked arrays of our own. Errors name the argument and position."""

import math
import numbers as abstract
import sys
from collections.abc import Callable, Iterator, Set
from fractions import Fraction
from typing import Any

import numpy as np

from .errors import InputError, InputTypeError, RangeError
from .numeric import FEW, INF, Array, Number, Point, converted, extremes, frozen, whole_if_possible

MAX_ELEMENTS = 2**30
MAX_ENTRIES = 2**32
_FORCING = "to force an element into the set, give it a finite cost and pass it in include="


def place(name: str, shape: tuple[int, ...], flat: Any) -> str:
    """``name[i, j]`` for a position counted in C order."""
    if not shape:
        return name
    return f"{name}[{', '.join(str(i) for i in np.unravel_index(int(flat), shape))}]"


def as_array(value: Any, name: str) -> Array:
    """A real array that may share memory with the value. Big integers come as objects."""
    if type(value) is np.ndarray and value.dtype.kind in "biuf" and value.size <= MAX_ENTRIES:
        return value
    if np.ma.is_masked(value):
        raise InputError(f"{place(name, value.shape, value.mask.argmax())} is masked")
    if isinstance(value, set | frozenset):
        raise InputTypeError(f"{name} must be in order, not a set")
    if isinstance(value, Iterator):
        raise InputTypeError(f"{name} must be an array or a list, not a {type(value).__name__}")
    if isinstance(value, range) and value[MAX_ELEMENTS:]:
        raise RangeError(f"{name} is {value}: the limit is 2^30 elements")
    try:
        array = np.asarray(value)
    except ValueError:
        raise InputError(f"{name} has rows of different lengths") from None
    except (TypeError, RuntimeError) as error:  # a tensor with gradients, or on another device
        raise InputTypeError(f"{name} cannot be read as an array: {error}") from error
    if array.dtype.kind not in "biufO":
        raise InputTypeError(f"{name} must hold real numbers, not {array.dtype.name}")
    if array.size > MAX_ENTRIES:
        raise RangeError(f"{name} has shape {array.shape}: the limit is 2^32 entries")
    # NumPy would round the large integers of a list that also holds a float.
    if isinstance(value, list | tuple) and array.dtype.kind == "f":
        magnitudes = np.abs(array)
        if (large := (magnitudes >= 2**53) & (magnitudes < np.inf)).any():
            items = np.array(value, dtype=object)
            if any(isinstance(item, int | np.integer) for item in items[large]):
                array = items
    return _from_objects(array, name) if array.dtype == object else array


def _from_objects(array: Array, name: str) -> Array:
    if array.size and all(isinstance(item, bool | np.bool_) for item in array.flat):
        return array.astype(bool)
    rounded = False
    try:
        for i, item in enumerate(array.flat):
            if isinstance(item, abstract.Integral | np.bool_):
                continue
            unreal = isinstance(item, str | bytes | complex | np.complexfloating) or np.ndim(item)
            if unreal or not hasattr(item, "__float__"):
                where = place(name, array.shape, i)
                raise InputTypeError(f"{where} is {item!r}, not a real number")
            fits = isinstance(item, abstract.Rational) or abs(float(item)) <= 2**53
            rounded |= not (item == math.inf or (fits and item == int(item)))
        return array.astype(float) if rounded else array
    except OverflowError:
        raise RangeError(f"{name} holds a number past the largest float") from None


def as_numbers(
    value: Any,
    name: str,
    *,
    negative: bool = True,
    infinite: bool = True,
    about: Callable[[int], str] | None = None,
    where: Callable[[int], str] | None = None,
    is_ours: bool = False,
) -> Array:
    """A frozen C-ordered copy: int64 for integer data, else float64. NaN and -inf raise.

    `about` tells an error what a position stands for, and `where` how the user would spell it. An
    array that `is_ours` need not be copied.
    """
    array = as_array(value, name)

    def refuse(wrong: Any, reason: str, error: type[Exception] = InputError) -> None:
        at = int(np.argmax(wrong))
        owner = f" ({about(at)})" if about and array.ndim else ""
        spelled = where(at) if where else place(name, array.shape, at)
        raise error(f"{spelled} is {array.flat[at]}{owner}: {reason}")

    if array.dtype.kind == "f":
        # A signalling NaN warns as it is converted, and so do bits that are no long double.
        with np.errstate(over="ignore", invalid="ignore"):
            copy = converted(array, np.float64, is_ours)
            if array.itemsize > 8 and (lost := np.isinf(copy) & np.isfinite(array)).any():
                refuse(lost, "past the largest float", RangeError)
    else:
        copy = array
    low, high = extremes(copy)
    if low != low:
        refuse(np.isnan(copy), "NaN is not allowed")
    if low < 0 and not negative:
        refuse(copy < 0, "it must not be negative")
    if not infinite and (low == -math.inf or high == math.inf):
        refuse((copy == -math.inf) | (copy == math.inf), "it must be finite")
    if low == -math.inf:
        refuse(copy == -math.inf, f"minus infinity is not allowed; {_FORCING}")
    if array.dtype.kind == "f":
        return frozen(whole_if_possible(copy))
    if high == math.inf or max(int(high), -int(low)) >= INF:
        huge = (array != math.inf) & (np.abs(array.astype(object)) >= INF)
        if np.any(huge):
            refuse(huge, "too large to handle exactly; divide it, or pass floats", RangeError)
        array = np.where(array == math.inf, INF, array)
    return frozen(converted(array, np.int64, is_ours))


def as_number(value: Any, name: str) -> Number:
    """One finite number: an int if it is an integer, or a whole float that fits."""
    if type(value) is int or isinstance(value, abstract.Integral):
        if abs(int(value)) > sys.float_info.max:
            raise RangeError(f"{name} is past the largest float")
        return int(value)
    array = as_numbers(value, name, infinite=False)
    if array.ndim:
        raise InputError(f"{name} must be one number, but has shape {array.shape}")
    return array.item()


def as_point(value: Any, name: str) -> Point:
    """One value of λ, which may be infinite. Integers and fractions stay exact."""
    if isinstance(value, np.ndarray) and not value.ndim:
        value = value.item()
    if not isinstance(value, abstract.Real):
        raise InputTypeError(f"{name} must be one real number, not {type(value).__name__}")
    if not isinstance(value, abstract.Rational):
        if value != value:
            raise InputError(f"{name} is NaN")
        return float(value)
    exact = Fraction(int(value.numerator), int(value.denominator))
    return exact.numerator if exact.denominator == 1 else exact


def as_flag(value: Any, name: str) -> bool:
    if value is not None and not isinstance(value, (bool, np.bool_, abstract.Integral)):
        raise InputTypeError(f"{name} must be True or False, not {type(value).__name__}")
    return bool(value)


def as_weights(
    value: Any,
    name: str,
    count: int,
    unit: str,
    *,
    infinite: bool = True,
    about: Callable[[int], str] | None = None,
) -> Array:
    """Numbers that are not negative: one for all (0-d), or one per `unit`."""
    weights = as_array(value, name)
    if weights.ndim and weights.shape != (count,):
        raise InputError(
            f"{name} must be one number or one per {unit} ({count}), but has shape {weights.shape}"
        )
    return as_numbers(weights, name, negative=False, infinite=infinite, about=about)


def as_spacing(spacing: Any, axes: int) -> list[float]:
    lengths = as_numbers(spacing, "spacing", negative=False, infinite=False)
    if lengths.shape != (axes,):
        raise InputError(
            f"spacing is {lengths.tolist()}: it needs a length for each of {axes} axes"
        )
    if not lengths.all():
        raise InputError(f"spacing[{lengths.argmin()}] is 0: it must be positive")
    return lengths.tolist()


def as_indices(value: Any, name: str, limit: int | None = None) -> Array:
    """A frozen C-ordered int32 copy of numbers in 0..limit-1."""
    array = as_array(value, name)
    if array.dtype.kind == "b" and array.size:
        raise InputTypeError(f"{name} must hold indices, not booleans")

    def refuse(wrong: Any, reason: str, error: type[Exception] = InputError) -> None:
        at = np.argmax(wrong)
        raise error(f"{place(name, array.shape, at)} is {array.flat[at]}: {reason}")

    if array.size:
        if array.dtype.kind == "f" and not (np.rint(array) == array).all():
            refuse(np.rint(array) != array, "an index must be a whole number")
        low, high = extremes(array)
        if low < 0:
            refuse(array < 0, "an index must not be negative")
        if limit is not None and (high == math.inf or int(high) >= limit):
            refuse(
                array == high, f"indices are 0..{limit - 1}" if limit else "there are no elements"
            )
        if high == math.inf or int(high) >= MAX_ELEMENTS:
            refuse(array == high, "the limit is 2^30 elements", RangeError)
    return frozen(np.array(array, np.int32, order="C"))


def as_pairs(value: Any, name: str, limit: int | None = None) -> Array:
    pairs = as_indices(value, name, limit)
    if pairs.shape == (0,):
        return pairs.reshape(0, 2)
    if pairs.ndim != 2 or pairs.shape[1] != 2:
        raise InputError(f"{name} must be an m×2 array, but has shape {pairs.shape}")
    return pairs


def as_count(value: Any, name: str) -> int:
    count = value if type(value) is int else as_number(value, name)
    if count < 0 or count != int(count):
        raise InputError(f"{name} is {value}: it must be a whole number, and not negative")
    if count > MAX_ELEMENTS:
        raise RangeError(f"{name} is {value}: the limit is 2^30 elements")
    return int(count)


def elements_needed(indices: Array) -> int:
    if indices.size > FEW:
        return int(indices.max()) + 1
    return indices.item(indices.argmax()) + 1 if indices.size else 0


def as_mask(value: Any, name: str, n: int, shape: tuple[int, ...] | None = None) -> Array:
    """A flat mask of n elements, from a boolean mask or a collection of indices."""
    array = as_array(list(value) if isinstance(value, Set) else value, name)
    if array.dtype.kind == "b":
        check_shape(array, name, shape)
        if array.size < n:
            raise InputError(f"{name} is a mask of {array.size} elements, but there are {n}")
        return array.reshape(-1)
    if array.ndim > 1:
        raise InputError(
            f"{name} must be a boolean mask or a flat list of indices, but holds "
            f"{array.dtype.name} in shape {array.shape}"
        )
    mask = np.zeros(n, bool)
    mask[as_indices(array, name, n)] = True
    return mask


def check_shape(array: Array, name: str, shape: tuple[int, ...] | None) -> None:
    """An array with an entry per element is flat, or in the function's shape."""
    if array.ndim > 1 and shape is not None and array.shape != shape:
        raise InputError(f"{name} has shape {array.shape}, but the function has shape {shape}")
