"""What objects say of themselves at the prompt: their sizes and a few numbers, on one line."""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

LISTED = 4  # the most entries of an array that are written out


def describe(thing: object, size: str, attributes: str = "") -> str:
    """``<Class: size, a=1, b=2>``, for the `attributes` ``"a b"``."""
    shown = (f"{name}={brief(getattr(thing, name))}" for name in attributes.split())
    return f"<{type(thing).__name__}: {', '.join([size, *shown])}>"


def brief(value: Any) -> str:
    """As `repr`, without NumPy's wrappers. Of a larger array, only the shape and type."""
    if isinstance(value, np.ndarray | np.generic):
        if value.size > LISTED:
            return f"<{dimensions(value.shape)} {value.dtype}>"
        value = value.tolist()
    if callable(value):  # a partial would print its arguments
        return getattr(value, "__name__", type(value).__name__)
    if isinstance(value, tuple):
        return f"({', '.join(map(brief, value))})"
    if isinstance(value, Fraction):
        return str(value) if value.denominator < 1000 else repr(float(value))
    return repr(value)


def dimensions(shape: Sequence[int]) -> str:
    return "x".join(map(str, shape)) or "1"


def counted(count: int | Sequence[int], noun: str) -> str:
    """Like "1 node", "7 nodes" or, for a shape, "3x4 nodes"."""
    number = dimensions(count) if isinstance(count, Sequence) else str(count)
    return f"{number} {noun}{'' if number == '1' else 's'}"


def chosen(mask: Any, noun: str) -> str:
    return f"{np.count_nonzero(mask)} of {counted(mask.shape, noun)}"
