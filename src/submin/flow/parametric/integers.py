"""Exact arithmetic on arrays. Every float is an integer over a power of two."""

import numpy as np

from ...numeric import Array, is_exact, largest


def as_integers(values: Array) -> tuple[Array, int]:
    """Integers, and the power of two that divides them to give these finite values.

    They are int64 if a few sums of them all would fit, and otherwise Python's.
    """
    if is_exact(values):
        return (values if largest(values) * values.size < 2**59 else values.astype(object)), 1
    fractions, exponents = np.frexp(values)
    digits = np.ldexp(fractions, 53).astype(np.int64)
    zeros = np.maximum(np.frexp(digits & -digits)[1] - 1, 0)
    exponents = np.where(digits == 0, 0, exponents - 53 + zeros)
    shift = -int(exponents.min(initial=0))
    return (digits >> zeros).astype(object) << (exponents + shift).astype(object), 1 << shift


def scaled(integers: Array, factor: int) -> Array:
    return integers if factor == 1 else integers.astype(object) * factor


def integer_between(low: int, high: int) -> int:
    """Halves the range of magnitudes if that is wide, and otherwise the range."""
    if low < 0 < high:
        return 0
    if high <= 0:
        return -integer_between(-high, -low)
    if high.bit_length() > low.bit_length() + 2:
        return 1 << (low.bit_length() + high.bit_length()) // 2
    return (low + high) // 2
