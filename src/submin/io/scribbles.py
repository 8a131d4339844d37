"""Scribbles on a picture: as labels, as palette indices, or painted in two colours."""

from collections.abc import Sequence

import numpy as np

from ..errors import InputError
from ..numeric import Array
from .images import Picture, read_image
from .text import FileName, fault

# How far a painted pixel may be from its colour, in each channel of 0..255: JPEG shifts colours.
PAINT_TOLERANCE = 24

Colour = str | Sequence[int]


def read_scribbles(
    path: FileName,
    *,
    colours: tuple[Colour, Colour] | None = None,
    over: Picture | None = None,
) -> Array:
    """Read scribbles as an array of 0 (unmarked), 1 (object) and 2 (background).

    Parameters
    ----------
    path : str or Path
        Its values or palette indices are 0, 1 and 2, unless `colours` is given. Transparent pixels
        are unmarked.
    colours : pair, optional
        The paint of the object and of the background: names, ``"#00ff00"``, or RGB in 0..255.
    over : Picture, optional
        The picture that was scribbled on. The sizes must agree, and its own pixels are not taken
        for paint where they happen to have the colour.
    """
    picture = read_image(path)
    if over is not None and picture.shape != over.shape:
        mine, theirs = ("×".join(map(str, p.shape[::-1])) for p in (picture, over))
        turned = "; one of them is turned" if picture.shape[::-1] == over.shape else ""
        raise fault(path, None, f"the scribbles are {mine}, but the image is {theirs}{turned}")
    if colours is not None:
        return _painted(picture, colours, over, path)

    visible = True if picture.alpha is None else picture.alpha > 0
    values = picture.pixels
    if picture.colour and (values == values[..., :1]).all():
        values = values[..., 0]
    # An optimizer may store the greys 0, 1 and 2 in a palette, in any order.
    holds_labels = values.shape == picture.shape and _is_label(values).all()
    if picture.indices is not None and not (holds_labels and values.any()):
        values = picture.indices
    advice = "for painted scribbles, give their two colours (--colours OBJECT BACKGROUND)"
    if values.shape != picture.shape:
        raise fault(path, None, f"it is in colour, not labels 0, 1 and 2; {advice}")
    values = np.where(visible, values, values.dtype.type(0))
    if (wrong := ~_is_label(values)).any():
        at = tuple(map(int, np.unravel_index(wrong.argmax(), wrong.shape)))
        raise fault(path, None, f"pixel {at} is {values[at]}, not 0, 1 or 2; {advice}")
    return values.astype(np.uint8)


def _is_label(values: Array) -> Array:
    return (values == 0) | (values == 1) | (values == 2)


def _painted(
    picture: Picture, colours: tuple[Colour, Colour], over: Picture | None, path: FileName
) -> Array:
    paints = np.array([as_rgb(colour) for colour in colours])
    if np.abs(paints[0] - paints[1]).max() <= 2 * PAINT_TOLERANCE:
        raise InputError(f"the colours {colours[0]} and {colours[1]} are too alike to tell apart")
    rgb = _in_bytes(picture)
    fresh = np.ones(picture.shape, bool)
    if picture.alpha is not None:
        fresh = picture.alpha > picture.alpha.max() / 2
    if over is not None:
        changed = _distance(rgb, _in_bytes(over)) > PAINT_TOLERANCE / 2
        is_copy = changed[fresh].sum() < fresh.size / 2 < fresh.sum()
        if is_copy:
            fresh &= changed
    labels = np.zeros(picture.shape, np.uint8)
    for label, (name, paint) in enumerate(zip(colours, paints, strict=True), start=1):
        strokes = fresh & (_distance(rgb, paint) <= PAINT_TOLERANCE)
        if not strokes.any():
            raise fault(path, None, f"nothing is painted in {name}, which is RGB {paint.tolist()}")
        labels[strokes] = label
    return labels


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
    if pixels.dtype == np.uint16:
        return pixels / np.float32(257)
    if pixels.dtype.kind == "f":  # so that no difference overflows
        pixels = np.clip(pixels, np.float32(-1e30), np.float32(1e30))
    return pixels * np.float32(255 if pixels.dtype.kind in "bf" and pixels.max() <= 1 else 1)
