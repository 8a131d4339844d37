"""Draws a parametric result against λ. Matplotlib is imported only to make new axes."""

import math
from typing import Any

import numpy as np

from .arguments import as_numbers
from .errors import InputError
from .numeric import Array, to_floats

SAMPLES = 200
MARGIN = 0.1  # of the breakpoints' spread, beyond them, where the range has no end


def window(
    show: str, interval: Any, breakpoints: Array, low: Any = -math.inf, high: Any = math.inf
) -> tuple[float, float]:
    """Checks a plot's arguments, and gives the finite part of the range [low, high] to draw."""
    if show not in ("value", "size"):
        raise InputError(f"show is {show!r}: it must be 'value' or 'size'")
    low, high = float(low), float(high)
    if interval is not None:
        ends = to_floats(as_numbers(interval, "interval", infinite=False))
        if ends.shape != (2,) or max(ends[0], low) > min(ends[1], high):
            raise InputError("interval must be a pair (low, high) that meets the range of λ")
        return max(float(ends[0]), low), min(float(ends[1]), high)
    known = [x for x in (low, *breakpoints[:1], *breakpoints[-1:], high) if math.isfinite(x)] or [0]
    margin = MARGIN * (known[-1] - known[0] or abs(known[0])) or 1
    return (
        low if math.isfinite(low) else float(known[0] - margin),
        high if math.isfinite(high) else float(known[-1] + margin),
    )


def steps(breakpoints: Array, low: float, high: float) -> Array:
    """The ends, and the breakpoints between them."""
    return np.concatenate([[low], breakpoints[(low < breakpoints) & (breakpoints < high)], [high]])


def samples(breakpoints: Array, low: float, high: float) -> Array:
    """Even samples, and the breakpoints: all of them, or an even selection if they are many."""
    kinks = steps(breakpoints, low, high)
    return np.union1d(np.linspace(low, high, SAMPLES), kinks[:: 1 + len(kinks) // SAMPLES])


def draw(ax: Any, x: Any, y: Any, label: str, style: dict[str, Any]) -> Any:
    if ax is None:
        try:
            from matplotlib import pyplot
        except ImportError as error:
            raise ImportError("plots need Matplotlib: pip install 'submin[plot]'") from error
        ax = pyplot.subplots()[1]
    ax.plot(np.asarray(x, float), np.asarray(y, float), **style)
    ax.set_xlabel("λ")
    ax.set_ylabel(label)
    return ax
