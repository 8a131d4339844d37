"""Numbers as integer multiples of one small unit, so that no sum is ever rounded.

A float is an integer times a power of two, so this serves float data as well. Arrays hold Python
integers, except that small ones stay in int64, with room to add 64 of them.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

_INTEGER_INFINITY = 2**63 - 1
_SMALL = 2**56


def is_finite(values: Array) -> Array:
    """Where a term's stored values are finite."""
    return np.isfinite(values) if values.dtype.kind == "f" else values != _INTEGER_INFINITY


def fraction_bits(arrays: Iterable[Array]) -> int:
    """A number of binary places that holds every entry exactly."""
    bits = 0
    for array in arrays:
        if array.dtype.kind == "f":
            fractional = array[array != np.floor(array)]
            if fractional.size:
                bits = max(bits, 53 - int(np.frexp(np.abs(fractional).min())[1]))
    return bits


def times(values: Array, factor: Array | int) -> Array:
    """⌊values · factor⌋ without round-off, for finite values and positive integer factors."""
    factor = np.asarray(factor, dtype=object if isinstance(factor, int) else None)
    if values.dtype.kind == "f":
        fraction, exponent = np.frexp(values.astype(np.float64))
        mantissa = np.ldexp(fraction, 53).astype(np.int64).astype(object)
        if exponent.max(initial=0) <= 53:
            return mantissa * factor >> 53 - exponent
        return mantissa * factor << np.maximum(exponent - 53, 0) >> np.maximum(53 - exponent, 0)
    largest = max(int(values.max(initial=1)), -int(values.min(initial=0)))
    if largest * int(factor.max(initial=1)) < _SMALL:
        return values.astype(np.int64) * factor.astype(np.int64)
    return values.astype(object) * factor


def add_at(totals: Array, index: Array, values: Array) -> None:
    """totals[index] += values in Python integers, counting a repeated index each time."""
    matters = values != 0
    np.add.at(totals, index[matters], values[matters].astype(object))
