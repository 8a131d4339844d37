"""Draws a segmentation and its scribbles on a picture or a volume."""

import numpy as np
from skimage.segmentation import find_boundaries

from ..numeric import Array
from .intensities import Shades


def drawn(channels: Array, labels: Array | None, marks: Array | None) -> Array:
    """RGB bytes. A mask of booleans dims what is outside it, and classes tint their pixels."""
    rgb = Shades.of(channels, marks if marks is not None and marks.any() else None).rgb
    picture = np.repeat(rgb * 255, 3 // rgb.shape[-1], axis=-1)
    if labels is not None:
        if labels.dtype == bool:
            picture[~labels] = 0.4 * picture[~labels].mean(axis=-1, keepdims=True)
        else:
            picture = 0.65 * picture + np.float32(0.35) * _paints(labels)
        picture[_outline(labels)] = (255, 255, 255)
    if marks is not None:
        picture[marks > 0] = _paints(marks[marks > 0])
    return np.rint(picture).astype(np.uint8)


def _outline(labels: Array) -> Array:
    """Within each slice, or the top and the bottom of an object would be all outline."""
    slices = labels.reshape(-1, *labels.shape[-2:])
    return np.reshape([find_boundaries(each) for each in slices], labels.shape)


def _paints(labels: Array) -> Array:
    """Green for 1, blue for 2, and further colours in turn."""
    colours = "00e678 3c82ff ff8c1a e6399b ffe119 9b59ff 19e0e0 e63c28 a0d23c aa7850"
    table = np.frombuffer(bytes.fromhex(colours), np.uint8).reshape(-1, 3)
    return table[(labels - 1) % len(table)]
