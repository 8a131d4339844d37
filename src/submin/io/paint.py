"""Finds strokes of paint on a layer, on a blank sheet, or on a copy of a picture."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..numeric import Array
from .picture import Picture, full_level
from .text import FileName, fault

# How far a painted pixel may be from its colour, in each channel of 0..255.
PAINT_TOLERANCE = 24
# In a lossy file: the share of a pixel that paint covers in a stroke, and in the trace of one.
STROKE, TRACE = 0.45, 0.25
# A stroke's colour bleeds this many pixels. Traces further away are strokes that have faded.
BLEED = 4
MOST_FADED = 0.05

Colour = str | Sequence[int]


def painted(
    picture: Picture, colours: Sequence[Colour], over: Picture | None, path: FileName
) -> Array:
    """1 where the first colour is painted, 2 where the second is, and else 0."""
    paints = np.array([as_rgb(colour) for colour in colours])
    if np.abs(paints[0] - paints[1]).max() <= 2 * PAINT_TOLERANCE:
        raise InputError(f"the colours {colours[0]} and {colours[1]} are too alike to tell apart")
    rgb, under = _in_bytes(picture), None
    fresh = np.ones(picture.shape, bool)
    if picture.alpha is not None:
        fresh = picture.alpha > picture.alpha.max() / 2
    if over is not None:
        # Compression changes many pixels of a copy by a little.
        noise = PAINT_TOLERANCE if picture.lossy else PAINT_TOLERANCE / 2
        changed = _distance(rgb, _in_bytes(over)) > noise
        if changed[fresh].sum() < fresh.size / 2 < fresh.sum():
            fresh, under = fresh & changed, _in_bytes(over)
    if picture.lossy and (picture.alpha is None or picture.alpha.min() == picture.alpha.max()):
        found = _blurred_strokes(rgb, under, paints, path)
    else:
        found = [fresh & (_distance(rgb, paint) <= PAINT_TOLERANCE) for paint in paints]
    for name, paint, strokes in zip(colours, paints, found, strict=True):
        if not strokes.any():
            raise fault(path, None, f"nothing is painted in {name}, which is RGB {paint.tolist()}")
    return np.select(found, [np.uint8(1), np.uint8(2)], np.uint8(0))


def _blurred_strokes(rgb: Array, under: Array | None, paints: Array, path: FileName) -> list[Array]:
    """JPEG mixes a stroke with what is under it, so find how much of each pixel is paint."""
    from scipy import ndimage

    advice = "save the strokes as PNG"
    sheet = np.median(rgb.reshape(-1, rgb.shape[-1]), axis=0).astype(np.float32)
    if under is None and np.median(_distance(rgb, sheet)) > PAINT_TOLERANCE / 2:
        cause = "it is lossy, and neither a blank sheet nor a copy of the image"
        raise fault(path, None, f"{cause}: {advice}")
    under = sheet if under is None else under
    change, covers, misses = rgb - under, [], []
    for paint in paints:
        full = paint.astype(np.float32) - under
        squared = np.square(full).sum(axis=-1)
        # Where the picture nearly has the paint's colour, a stroke cannot be told from noise.
        cover = (change * full).sum(axis=-1) / np.maximum(squared, (4 * PAINT_TOLERANCE) ** 2)
        misses.append(np.linalg.norm(change - cover[..., None] * full, axis=-1))
        covers.append(cover * (misses[-1] < cover * np.sqrt(squared) * 0.7))
    found = []
    for cover, miss, other in zip(covers, misses, misses[::-1], strict=True):
        strokes = (cover > STROKE) & (miss < other)
        traces = (cover > TRACE) & (miss < other)
        faded = traces & ~ndimage.maximum_filter(strokes, 2 * BLEED + 1)
        if faded.sum() > MOST_FADED * traces.sum():
            at = tuple(np.argwhere(faded)[0].tolist())
            cause = f"lossy compression has faded the strokes, as at pixel {at}"
            raise fault(path, None, f"{cause}: {advice}, or paint wider ones")
        found.append(strokes)
    return found


def _distance(first: Array, second: Array) -> Array:
    """The greatest difference in any channel, without a temporary array of all three."""
    first, second = np.broadcast_arrays(first, second)
    distance = np.zeros(first.shape[:-1], np.float32)
    for channel in range(first.shape[-1]):
        gap = np.subtract(first[..., channel], second[..., channel], dtype=np.float32)
        np.maximum(distance, np.abs(gap, out=gap), out=distance)
    return distance


def as_rgb(colour: Colour) -> tuple[int, ...]:
    """The RGB in 0..255 of a CSS colour, of ``"r,g,b"``, or of three numbers."""
    from PIL import ImageColor

    text = colour if isinstance(colour, str) else ",".join(map(str, colour))
    rgb: tuple[int, ...]
    try:
        rgb = ImageColor.getrgb(f"rgb({text})" if "," in text and "(" not in text else text)[:3]
    except ValueError:
        rgb = ()
    if not rgb or max(rgb) > 255:
        raise InputError(f"{colour!r} is not a colour: give a name, #rrggbb or r,g,b in 0..255")
    return rgb


def _in_bytes(picture: Picture) -> Array:
    """Three channels on the scale 0..255."""
    pixels = picture.pixels[..., :3] if picture.colour else picture.pixels[..., None]
    if picture.white or pixels.dtype == np.uint16:
        return pixels / np.float32((picture.white or full_level(pixels.dtype)) / 255)
    if pixels.dtype.kind == "f":  # so that no difference overflows, and NaN is no paint
        pixels = np.clip(np.nan_to_num(pixels, nan=-1e4), np.float32(-1e4), np.float32(1e4))
    return pixels * np.float32(255 if pixels.dtype.kind in "bf" and pixels.max() <= 1 else 1)
