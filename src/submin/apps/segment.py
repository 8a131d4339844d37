"""An object's mask, or a class for each pixel, from scribbles on a picture or in a volume."""

import os
from typing import Any

import numpy as np
from skimage.segmentation import find_boundaries

from .. import Cardinality, Cut, Function, Modular, Result, minimize
from ..arguments import as_array, as_number, as_numbers, as_spacing, place
from ..errors import InputError, RangeError
from ..numeric import Array
from .appearance import Labeller, Superpixels, Tuning, class_costs, contrast, steps
from .intensities import Shades

UNMARKED, OBJECT, BACKGROUND = 0, 1, 2
MAX_CLASSES = 255
# No solve needs fewer bytes than this for each pixel, and for each pixel and class.
PIXEL_BYTES, CLASS_BYTES = 150, 16


def segment(
    image: Any,
    scribbles: Any,
    *,
    smoothness: float = 50,
    coherence: float = 2,
    spacing: Any = None,
    **options: Any,
) -> Result:
    """The set of pixels S that holds the object's scribbles, avoids the others, and minimizes

        Σ_{v∈S} cost_v + smoothness · Σ_{uv cut} contrast_uv + coherence · Σ_R min(|R∩S|, |R∖S|).

    A pixel's cost says how much likelier its colour is in the background than in the object, and
    how much nearer it is to the background's scribbles by paths that avoid edges. The contrast
    weight falls from 1 to 0 as two neighbours differ. R runs over superpixels. In a volume, whose
    objects have far more surface for their size, both prices count a tenth.

    Parameters
    ----------
    image : array
        In the shape of `scribbles`: grey, or with a last axis of RGB. A fourth channel is ignored.
        It may have any type and range, and a few wild values change nothing else.
    scribbles : array
        For each pixel of a picture or a volume: 0 (unmarked), 1 (object) or 2 (background).
    smoothness : float
        The price of a boundary where the picture shows none.
    coherence : float
        The price of each pixel that goes against most of its superpixel.
    spacing : sequence of float, optional
        The distance between neighbours along each axis. Only the ratios matter.
    **options
        For `submin.minimize`, such as `time_limit` or `workers`.

    Returns
    -------
    Result
        ``mask`` is True on the object. ``value`` is the sum above, counted in 64ths.

    Examples
    --------
    >>> image = np.tile([200, 190, 210, 40, 50, 30], (4, 1))
    >>> scribbles = np.zeros_like(image)
    >>> scribbles[:, 0], scribbles[:, 5] = 1, 2
    >>> segment(image, scribbles).mask[0].tolist()
    [True, True, True, False, False, False]
    """
    F = energy(image, scribbles, smoothness=smoothness, coherence=coherence, spacing=spacing)
    marks = np.asarray(scribbles)
    return minimize(F, include=marks == OBJECT, exclude=marks == BACKGROUND, **options)


def energy(
    image: Any,
    scribbles: Any,
    *,
    smoothness: float = 50,
    coherence: float = 2,
    spacing: Any = None,
) -> Function:
    """The function that `segment` minimizes, to add terms to or to `verify` a result with."""
    marks = _as_marks(scribbles, BACKGROUND)
    channels = _as_channels(image, marks.shape, "scribbles")
    for label, name in (OBJECT, "object"), (BACKGROUND, "background"):
        if not (marks == label).any():
            raise InputError(f"scribbles has no {label}: nothing marks the {name}")
    coherence = _price(coherence, "coherence", marks)
    costs, edges, members = _model(channels, marks, smoothness, spacing, _two_classes)
    F = Modular(steps(costs[..., 0] - costs[..., 1])) + edges
    return F + Cardinality(members, _minority, steps(coherence)) if coherence else F


def _two_classes(costs: Array, borders: Cut, marks: Array) -> Array:
    F = Modular(steps(costs[:, 0] - costs[:, 1])) + borders
    return ~minimize(F, include=marks == OBJECT, exclude=marks == BACKGROUND).mask


def _model(
    channels: Array, marks: Array, smoothness: Any, spacing: Any, label: Labeller
) -> tuple[Array, Cut, Any]:
    """Each pixel's costs in nats, the edges between pixels, and the members of the superpixels."""
    smoothness = _price(smoothness, "smoothness", marks)
    lengths = np.array([1] * marks.ndim if spacing is None else as_spacing(spacing, marks.ndim))
    if lengths.max() / 1e6 > lengths.min():
        raise InputError(f"spacing is {lengths.tolist()}: the ratios must be at most 1e6")
    # An axis of one pixel has no edges, so its spacing must not count.
    is_long = np.array(marks.shape) > 1
    lengths = np.where(is_long, lengths / lengths[is_long].min(), 1)
    _check_memory(marks)
    shades = Shades.of(channels, marks)
    edges = contrast(shades, smoothness, lengths)
    regions = Superpixels.of(shades.lab, marks, lengths)
    costs = class_costs(shades, marks, regions, edges, label)
    return costs, edges.with_weights(steps(edges.weights)), regions.members


def overlay(image: Any, mask: Any = None, scribbles: Any = None) -> Array:
    """An RGB picture or volume of bytes: the background dimmed, the outline, and the scribbles."""
    marks = None if scribbles is None else _as_marks(scribbles, MAX_CLASSES)
    inside = None if mask is None else as_array(mask, "mask").astype(bool)
    given = {name: a.shape for name, a in (("scribbles", marks), ("mask", inside)) if a is not None}
    if len(set(given.values())) > 1:
        raise InputError(f"mask has shape {given['mask']}, but must be {given['scribbles']}")
    name, shape = next(iter(given.items()), ("image", None))
    picture = _backdrop(_as_channels(image, shape, name), marks)
    if inside is not None:
        picture[~inside] = 0.4 * picture[~inside].mean(axis=-1, keepdims=True)
        picture[_outline(inside)] = (255, 255, 255)
    if marks is not None:
        picture[marks > 0] = _paints(marks[marks > 0])
    return np.rint(picture).astype(np.uint8)


def _backdrop(channels: Array, marks: Array | None) -> Array:
    rgb = Shades.of(channels, marks if marks is not None and marks.any() else None).rgb
    return np.repeat(rgb * 255, 3 // rgb.shape[-1], axis=-1)


def _outline(labels: Array) -> Array:
    """Within each slice, or the top and the bottom of an object would be all outline."""
    slices = labels.reshape(-1, *labels.shape[-2:])
    return np.reshape([find_boundaries(each) for each in slices], labels.shape)


def _paints(labels: Array) -> Array:
    """Green for 1, blue for 2, and further colours in turn."""
    colours = "00e678 3c82ff ff8c1a e6399b ffe119 9b59ff 19e0e0 e63c28 a0d23c aa7850"
    table = np.frombuffer(bytes.fromhex(colours), np.uint8).reshape(-1, 3)
    return table[(labels - 1) % len(table)]


def _minority(count: Array, size: Array) -> Array:
    return np.minimum(count, size - count)


def _price(value: Any, name: str, marks: Array) -> float:
    if not 0 <= (price := as_number(value, name)) <= 1e6:
        raise InputError(f"{name} is {value}: it must be between 0 and 1e6")
    return price * Tuning.of(marks.shape).price


def _check_memory(marks: Array) -> None:
    needed = marks.size * (PIXEL_BYTES + CLASS_BYTES * int(marks.max()))
    try:
        memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):  # Windows, which refuses the allocation itself
        return
    if 0 < memory < needed:
        raise RangeError(
            f"{marks.size:,} pixels need over {needed / 1e9:.3g} GB of memory, and this machine "
            f"has {memory / 1e9:.3g} GB: crop the image to the part that matters"
        )


def _as_channels(image: Any, shape: tuple[int, ...] | None, source: str) -> Array:
    """With a last axis of one channel or three. The argument `source` gave the others' shape."""
    array = as_array(image, "image")
    if array.ndim == 2 or array.shape == shape:
        array = array[..., None]
    elif array.ndim == 3 and array.shape[-1] not in (1, 3, 4) and array.shape[:-1] != shape:
        array = array[..., None]  # a volume
    if array.ndim not in (3, 4) or array.shape[-1] not in (1, 3, 4) or not array.size:
        raise InputError(
            f"image must be a picture or a volume, grey or RGB, but has shape {np.shape(image)}"
        )
    if shape is not None and array.shape[:-1] != shape:
        raise InputError(f"{source} has shape {shape}, but the image has shape {np.shape(image)}")
    if array.dtype.kind not in "biu":
        as_numbers(image, "image", infinite=False)
    return array[..., :3]


def _as_marks(scribbles: Any, classes: int) -> Array:
    marks = as_array(scribbles, "scribbles")
    if (wrong := ~np.isin(marks, range(classes + 1))).any():
        at, allowed = wrong.argmax(), "0, 1 or 2" if classes == 2 else f"one of 0..{classes}"
        raise InputError(
            f"{place('scribbles', marks.shape, at)} is {marks.flat[at]}, not {allowed}"
        )
    return marks.astype(np.uint8)
