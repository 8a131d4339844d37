"""Scribbles on a picture or in a volume: as labels, as palette indices, or painted."""

import numpy as np

from ..numeric import Array
from . import nifti
from .images import read_image
from .paint import Colour, as_rgb, painted
from .picture import Picture
from .text import FileName, fault

__all__ = ["as_rgb", "read_marks", "read_scribbles"]


def read_scribbles(
    path: FileName,
    *,
    colours: tuple[Colour, Colour] | None = None,
    over: Picture | None = None,
    classes: int = 2,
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
        for paint where they happen to have the colour. Two NIfTI files must have the same grid in
        space, and the scribbles come in the order of this one's voxels.
    classes : int
        The greatest label allowed, up to 255.
    """
    return read_marks(path, colours, over, classes).pixels


def read_marks(
    path: FileName, colours: tuple[Colour, Colour] | None, over: Picture | None, classes: int
) -> Picture:
    """The labels of `read_scribbles`, with the notes on how they were read."""
    in_volume = over is not None and len(over.shape) > 2 and colours is None
    picture = read_image(path, colour=False if in_volume else None)
    if over is not None:
        picture = nifti.aligned(picture, over, path)
        if picture.shape != over.shape:
            raise fault(path, None, _mismatch(picture, over))
    if colours is None:
        return Picture(_labels(picture, min(classes, 255), path), notes=picture.notes)
    blurred = ("its compression is lossy, so the edges of the strokes are estimated",)
    notes = picture.notes + blurred * picture.lossy
    return Picture(painted(picture, colours, over, path), notes=notes)


def _mismatch(picture: Picture, over: Picture) -> str:
    hint = "; one of them is turned" if picture.shape[::-1] == over.shape else ""
    if over.colour and sorted(picture.pixels.shape) == sorted(over.pixels.shape):
        hint = f" with {over.pixels.shape[-1]} channels; if it is a volume, use --grey"
    return f"the scribbles are {picture.size_text()}, but the image is {over.size_text()}{hint}"


def _labels(picture: Picture, classes: int, path: FileName) -> Array:
    advice = "for painted scribbles, give their two colours (--colours OBJECT BACKGROUND)"
    if picture.lossy:
        raise fault(path, None, f"its lossy compression changes labels: save them as PNG; {advice}")
    values, labels = picture.pixels, "0, 1 or 2" if classes == 2 else f"one of 0..{classes}"
    if picture.colour and (values == values[..., :1]).all():
        values = values[..., 0]
    # An optimizer may store the greys 0, 1, 2, ... in a palette, in any order. Greys that are
    # meant to be seen are far brighter.
    if picture.indices is not None:
        holds_labels = values.shape == picture.shape and 0 < values.max() <= min(classes, 63)
        values = values if holds_labels else picture.indices
    if values.shape != picture.shape:
        if picture.notes:  # An array's last axis was taken for channels.
            advice = "if it is a volume, use --grey"
        raise fault(path, None, f"it is in colour, and each pixel must be {labels}; {advice}")
    if picture.alpha is not None:
        values = np.where(picture.alpha > 0, values, values.dtype.type(0))
    right = (values >= 0) & (values <= classes)
    if values.dtype.kind == "f":
        right &= values == np.rint(np.where(right, values, 0))
    if not right.all():
        at = tuple(map(int, np.unravel_index(right.argmin(), right.shape)))
        if classes == 2 and values[at] in range(3, 255):
            advice = f"for more classes use --labels, and {advice}"
        raise fault(path, None, f"pixel {at} is {values[at]}, not {labels}; {advice}")
    return values.astype(np.uint8)
