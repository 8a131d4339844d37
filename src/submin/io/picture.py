"""A picture or a volume in memory, whatever its file's format."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import RangeError
from ..numeric import Array
from ..numeric.reprs import counted, describe
from .text import FileName

MAX_SAMPLES = 2**28
FARTHEST = 1e30  # of lengths, which NIfTI keeps in 32-bit floats
ORIENTATION = 274  # the tag, in EXIF and in TIFF


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright image or volume, in the levels of its file.

    Attributes
    ----------
    pixels : array
        If `colour`, the last axis holds the channels. A palette has been looked up.
    colour : bool
    alpha : array or None
        The opacity of each pixel, which fills the type of `pixels`. They are not multiplied by it.
    indices : array or None
        Each pixel's place in the palette, if the file has one.
    profile : bytes or None
        The ICC colour profile.
    white : int or None
        The level of white, if the file states one that does not fill the type: 4095 for 12 bits.
    spacing : tuple of float, or None
        The distance between neighbours along each axis, if the file states it.
    unit : str or None
        Of `spacing`.
    header : bytes or None
        A NIfTI file's header, which places the voxels in space.
    lossy : bool
        The file's compression has changed the values, as JPEG's does.
    notes : tuple of str
        What the reader assumed.
    """

    pixels: Array
    colour: bool = False
    alpha: Array | None = None
    indices: Array | None = None
    profile: bytes | None = None
    white: int | None = None
    spacing: tuple[float, ...] | None = None
    unit: str | None = None
    header: bytes | None = None
    lossy: bool = False
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return describe(self, f"{counted(self.shape, 'pixel')} of {self.pixels.dtype}", "colour")

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape without the channels."""
        return self.pixels.shape[:-1] if self.colour else self.pixels.shape

    def size_text(self) -> str:
        """The size as viewers spell it, with the width first."""
        return "×".join(map(str, self.shape if self.header else self.shape[::-1]))

    def visible(self) -> Array:
        """The pixels as they look on white, without the colours that transparency hides."""
        if self.alpha is None:
            return self.pixels
        full = full_level(self.alpha.dtype)
        opacity = (self.alpha[..., None] if self.colour else self.alpha) / full
        return self.pixels * opacity + (self.white or full) * (1 - opacity)

    def with_pixels(self, pixels: Array, colour: bool = False) -> "Picture":
        """Other values at the same places, such as a mask."""
        return Picture(pixels, colour, spacing=self.spacing, unit=self.unit, header=self.header)


def full_level(dtype: np.dtype) -> int:
    return int(np.iinfo(dtype).max) if dtype.kind in "iu" else 1


def stretched(levels: Array, white: int | None) -> Array:
    """Levels up to `white`, spread over their whole type."""
    if white is None:
        return levels
    return np.rint(levels * (full_level(levels.dtype) / white)).astype(levels.dtype)


def from_samples(
    samples: Array, alpha: Array | None = None, white: int | None = None, **more: Any
) -> Picture:
    """From an array with the channels last, however few."""
    colour = samples.shape[-1] > 1
    if samples.dtype.kind != "u" or white == full_level(samples.dtype):
        white = None
    return Picture(samples if colour else samples[..., 0], colour, alpha, white=white, **more)


def as_lengths(lengths: Iterable[float]) -> tuple[float, ...] | None:
    """A file's spacing, without the noise of its number type. None if it is no spacing."""
    rounded = tuple(float(f"{length:.6g}") for length in lengths)
    return rounded if all(1 / FARTHEST < length < FARTHEST for length in rounded) else None


def check_size(shape: Sequence[int], path: FileName) -> None:
    if math.prod(shape) > MAX_SAMPLES:
        raise RangeError(f"{path}: its shape {tuple(shape)} is past the limit of 2^28 numbers")


def upright(array: Array, orientation: Any) -> Array:
    """Apply an EXIF orientation to an array whose last axes are rows, columns and channels."""
    if orientation in (5, 6, 7, 8):
        array = array.swapaxes(-3, -2)
    if orientation in (2, 3, 6, 7):
        array = np.flip(array, -2)
    if orientation in (3, 4, 7, 8):
        array = np.flip(array, -3)
    return array
