"""Puts a picture's values on one scale, which a few wild ones cannot upset.

The scribbles show which values matter. Their *core* runs from the lowest of the classes' lower
quartiles to the highest of their upper ones.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from skimage.color import rgb2lab

from ..numeric import Array

# In widths of the core. A value past an empty gap this wide is wild: a hot pixel, or padding.
GAP = 0.5
# The scale reaches this far beyond the core, and the values past it are clipped: bone and air, when
# the scribbles are on two soft tissues.
REACH = 3
# The lightness of wild values, below and above. That of the others is in 0..100.
WILD = (-100, 200)


@dataclass(frozen=True)
class Shades:
    """Each pixel's RGB in 0..1 (one channel if grey), and whether it lies off the scale."""

    rgb: Array
    clipped: Array  # wild or not
    wild: tuple[Array, Array]  # below and above

    @classmethod
    def of(cls, channels: Array, marks: Array | None) -> "Shades":
        halves = channels.astype(float) / 2  # whose spread cannot overflow
        low, high = tame = halves.min(), halves.max()
        if marks is not None:
            tame, (low, high) = _ranges(halves, marks)
        wild = (halves < tame[0]).any(axis=-1), (halves > tame[1]).any(axis=-1)
        clipped = ((halves < low) | (halves > high)).any(axis=-1)
        np.clip(halves, low, high, out=halves)
        halves -= low
        halves /= (high - low) or 1
        return cls(halves.astype(np.float32), clipped, wild)

    @cached_property
    def lab(self) -> Array:
        """The colours in Lab, or only the lightness of grey."""
        if self.rgb.shape[-1] == 3:
            lab = rgb2lab(self.rgb)
        else:  # A few rows at a time, since the conversion makes many copies of three channels.
            rows = np.array_split(self.rgb.reshape(-1, 1), self.rgb.size // 2**16 + 1)
            lightness = [rgb2lab(np.repeat(each, 3, axis=1))[:, :1].copy() for each in rows]
            lab = np.concatenate(lightness).reshape(self.rgb.shape)
        for wild, level in zip(self.wild, WILD, strict=True):
            lab[wild] = (level, 0, 0)[: lab.shape[-1]]
        return lab


def _ranges(values: Array, marks: Array) -> tuple[tuple[float, float], tuple[float, float]]:
    """The range of the values that are not wild, and of those that are on the scale."""
    marked, owners = values[marks > 0], marks[marks > 0]
    quartiles = np.array([_quartiles(marked[owners == k]) for k in np.unique(owners)])
    low, high, levels = float(quartiles.min()), float(quartiles.max()), np.unique(values)
    if low == high:
        return ((levels[0], levels[-1]),) * 2
    # With few levels, the step from one to the next is no gap.
    steps = np.diff(levels)
    gaps = np.flatnonzero(steps > max(GAP * (high - low), 4 * float(steps.min())))
    below, above = gaps[levels[gaps] < low], gaps[levels[gaps] >= high]
    levels = levels[below.max(initial=-1) + 1 : above.min(initial=len(levels)) + 1]
    reach = REACH * (high - low)
    return (levels[0], levels[-1]), (max(levels[0], low - reach), min(levels[-1], high + reach))


def _quartiles(values: Array) -> Array:
    """A value counts by the logarithm of its number, so a stroke may run through the padding."""
    levels, counts = np.unique(values, return_counts=True)
    return np.quantile(levels, [0.25, 0.75], weights=np.log1p(counts), method="inverted_cdf")
