"""An object's mask, or a class for each pixel, from scribbles on a picture or in a volume."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import Cardinality, Cut, Function, LabelResult, Modular, Result, minimize, minimize_labels
from ..arguments import as_array, as_number, as_numbers, as_spacing, place
from ..errors import InputError
from ..numeric import Array
from ..solve.labels.model import require_room
from .appearance import Labeller, Superpixels, Tuning, class_costs, contrast, steps
from .intensities import Shades
from .overlays import drawn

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


def segment_classes(
    image: Any,
    scribbles: Any,
    *,
    smoothness: float = 50,
    coherence: float = 2,
    spacing: Any = None,
    **options: Any,
) -> LabelResult:
    """A class for each pixel, by expansion moves on the model of `segment`.

    Each class has a cost for each pixel, and pays half the `coherence` for each superpixel that it
    splits. So two classes have the minimizers of `segment`, rounding aside.

    Parameters
    ----------
    image, smoothness, coherence, spacing
        As for `segment`.
    scribbles : array
        For each pixel 0 (unmarked), or a class from 1 to 255. At least two must occur.
    **options
        For `submin.minimize_labels`, such as `cycles` or `time_limit`.

    Returns
    -------
    LabelResult
        ``labels`` holds the classes, as the scribbles number them. ``value`` is counted in 64ths.

    Examples
    --------
    >>> image = np.tile([200, 190, 120, 110, 40, 50], (4, 1))
    >>> scribbles = np.tile([1, 0, 0, 2, 0, 5], (4, 1))
    >>> segment_classes(image, scribbles).labels[0].tolist()
    [1, 1, 2, 2, 5, 5]
    """
    given = _as_marks(scribbles, MAX_CLASSES)
    channels = _as_channels(image, given.shape, "scribbles")
    classes = np.unique(given[given != UNMARKED])
    if len(classes) < 2:
        raise InputError(f"scribbles has the classes {classes.tolist()}: it needs at least two")
    marks = np.searchsorted(classes, given, "right").astype(np.uint8)
    coherence = _price(coherence, "coherence", marks)
    costs, edges, members = _model(channels, marks, smoothness, spacing, _many_classes)
    regions = Cardinality(members, _minority, steps(coherence / 2)) if coherence else None
    best = minimize_labels(_obeying(costs, marks), edges, regions=regions, **options)
    return replace(best, labels=classes[best.labels])


def _many_classes(costs: Array, borders: Cut, marks: Array) -> Array:
    return minimize_labels(_obeying(costs, marks), borders).labels


def _obeying(costs: Array, marks: Array) -> Array:
    """The costs in steps, and infinite where the scribbles say another class."""
    unary = steps(costs).astype(float)
    for k in range(costs.shape[-1]):
        unary[(marks != UNMARKED) & (marks != k + 1), k] = np.inf
    return unary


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
    needed = marks.size * (PIXEL_BYTES + CLASS_BYTES * int(marks.max()))
    require_room(marks.size, needed, f"an image of {marks.size:,} pixels")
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
    return drawn(_as_channels(image, shape, name), inside, marks)


def overlay_classes(image: Any, labels: Any, scribbles: Any) -> Array:
    """As `overlay`, with each class tinted in the colour of its scribbles."""
    marks, classes = _as_marks(scribbles, MAX_CLASSES), _as_marks(labels, MAX_CLASSES)
    if classes.shape != marks.shape:
        raise InputError(f"labels has shape {classes.shape}, but must be {marks.shape}")
    return drawn(_as_channels(image, marks.shape, "scribbles"), classes, marks)


def _minority(count: Array, size: Array) -> Array:
    return np.minimum(count, size - count)


def _price(value: Any, name: str, marks: Array) -> float:
    if not 0 <= (price := as_number(value, name)) <= 1e6:
        raise InputError(f"{name} is {value}: it must be between 0 and 1e6")
    return price * Tuning.of(marks.shape).price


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
