"""An object's mask from scribbles.

Scribbles show few of a picture's colours. So the colour models are first grown on the graph of
superpixels, where a cut costs next to nothing, and one cut on the pixels then gives the mask.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra
from skimage.color import rgb2lab
from skimage.segmentation import find_boundaries, slic

from .. import Cardinality, Cut, Function, Modular, Result, minimize
from ..arguments import as_array, as_number, as_numbers, place
from ..errors import InputError
from ..numeric import Array

UNMARKED, OBJECT, BACKGROUND = 0, 1, 2

# Costs are in nats, and are rounded to this many steps in each so that the cut is exact.
STEPS = 64
SUPERPIXELS = 1000
COMPACTNESS = 15
COLOUR_BINS = 32
# The width of a colour's kernel, in bins, and the density of a colour that nobody has seen.
BLUR = 1.0
FLOOR = 3e-6
REFITS = 2
# What a pixel gains, in nats, by lying on the object's scribbles rather than midway.
NEARNESS = 6.0


def segment(
    image: Any, scribbles: Any, *, smoothness: float = 50, coherence: float = 2, **options: Any
) -> Result:
    """The set of pixels S that holds the object's scribbles, avoids the others, and minimizes

        Σ_{v∈S} cost_v + smoothness · Σ_{uv cut} contrast_uv + coherence · Σ_R min(|R∩S|, |R∖S|).

    A pixel's cost says how much likelier its colour is in the background than in the object, and
    how much nearer it is to the background's scribbles by paths that avoid edges. The contrast
    weight falls from 1 to 0 as two neighbours differ. R runs over superpixels.

    Parameters
    ----------
    image : array
        Rows by columns, grey or with 3 channels of RGB. A fourth channel is ignored. It may have
        any type and range.
    scribbles : array
        For each pixel 0 (unmarked), 1 (object) or 2 (background).
    smoothness : float
        The price of a boundary where the picture shows none.
    coherence : float
        The price of each pixel that goes against most of its superpixel.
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
    F = energy(image, scribbles, smoothness=smoothness, coherence=coherence)
    marks = np.asarray(scribbles)
    return minimize(F, include=marks == OBJECT, exclude=marks == BACKGROUND, **options)


def energy(image: Any, scribbles: Any, *, smoothness: float = 50, coherence: float = 2) -> Function:
    """The function that `segment` minimizes, to add terms to or to `verify` a result with."""
    lab = rgb2lab(_as_rgb(image))
    marks = _as_marks(scribbles, lab.shape[:2])
    smoothness, coherence = _price(smoothness, "smoothness"), _price(coherence, "coherence")
    contrast = Cut.contrast(lab, smoothness, channel_axis=-1)
    regions = _Regions.of(lab, marks)
    cost = _pixel_costs(lab, marks, regions, contrast.weights)
    F = Modular(_steps(cost)) + contrast.with_weights(_steps(contrast.weights))
    return F + Cardinality(regions.members, _minority, _steps(coherence)) if coherence else F


def overlay(image: Any, mask: Any = None, scribbles: Any = None) -> Array:
    """An RGB picture of bytes: the background dimmed, the outline, and the scribbles."""
    picture = _as_rgb(image) * 255
    if mask is not None:
        inside = as_array(mask, "mask").astype(bool)
        if inside.shape != picture.shape[:2]:
            raise InputError(f"mask has shape {inside.shape}, but must be {picture.shape[:2]}")
        picture[~inside] = 0.4 * picture[~inside].mean(axis=-1, keepdims=True)
        picture[find_boundaries(inside)] = (255, 255, 255)
    if scribbles is not None:
        marks = _as_marks(scribbles, picture.shape[:2])
        picture[marks == OBJECT], picture[marks == BACKGROUND] = (0, 230, 120), (60, 130, 255)
    return np.rint(picture).astype(np.uint8)


def _minority(count: Array, size: Array) -> Array:
    return np.minimum(count, size - count)


def _steps(nats: Any) -> Array:
    return np.rint(np.multiply(nats, STEPS)).astype(np.int64)


def _price(value: Any, name: str) -> float:
    if not 0 <= (price := as_number(value, name)) <= 1e6:
        raise InputError(f"{name} is {value}: it must be between 0 and 1e6")
    return price


def _as_rgb(image: Any) -> Array:
    """Three channels, stretched to fill 0..1, so that neither depth nor units matter."""
    array = as_array(image, "image")
    if array.ndim == 2:
        array = array[..., None]
    if array.ndim != 3 or array.shape[2] not in (1, 3, 4) or not array.size:
        raise InputError(
            f"image must be rows by columns, grey or RGB, but has shape {np.shape(image)}"
        )
    as_numbers(image, "image", infinite=False)
    halves = array[..., :3].astype(float) / 2  # whose spread cannot overflow
    stretched = (halves - halves.min()) / (np.ptp(halves) or 1)
    return np.broadcast_to(stretched, (*array.shape[:2], 3)).astype(np.float32)


def _as_marks(scribbles: Any, shape: tuple[int, ...]) -> Array:
    marks = as_array(scribbles, "scribbles")
    if marks.shape != shape:
        raise InputError(f"scribbles has shape {marks.shape}, but the image has shape {shape}")
    if (wrong := ~np.isin(marks, (UNMARKED, OBJECT, BACKGROUND))).any():
        at = wrong.argmax()
        raise InputError(f"{place('scribbles', shape, at)} is {marks.flat[at]}, not 0, 1 or 2")
    for label, name in (OBJECT, "object"), (BACKGROUND, "background"):
        if not (marks == label).any():
            raise InputError(f"scribbles has no {label}: nothing marks the {name}")
    return marks.astype(np.uint8)


@dataclass(frozen=True)
class _Regions:
    """Superpixels. The scribbles inside one are regions of their own, so none has two marks."""

    labels: Array
    members: sparse.csr_array
    sizes: Array
    marks: Array

    @classmethod
    def of(cls, lab: Array, marks: Array) -> "_Regions":
        # SLIC rescales its input to 0..1, and its compactness with it.
        compactness = COMPACTNESS / (float(np.ptp(lab)) or 1)
        count = max(min(SUPERPIXELS, marks.size // 16), 1)
        patches = slic(lab, count, compactness, max_num_iter=3, convert2lab=False)
        keys = 3 * patches + marks
        used = np.bincount(keys.ravel()) > 0
        labels = (np.cumsum(used) - 1)[keys]
        pixels = np.arange(marks.size)
        members = sparse.csr_array((np.ones(marks.size), (labels.ravel(), pixels)))
        return cls(labels, members, np.bincount(labels.ravel()), np.flatnonzero(used) % 3)

    def borders(self, weights: Array) -> tuple[Array, Array]:
        """The pairs of regions that touch, and the weight of the pixels' edges between them."""
        labels, n = self.labels, len(self.sizes)
        first = np.concatenate([labels[:-1].ravel(), labels[:, :-1].ravel()])
        second = np.concatenate([labels[1:].ravel(), labels[:, 1:].ravel()])
        apart = first != second
        keys = np.minimum(first[apart], second[apart]) * n + np.maximum(first[apart], second[apart])
        keys, pair = np.unique(keys, return_inverse=True)
        totals = np.bincount(pair, weights[apart])
        return np.column_stack(np.divmod(keys, n)), totals

    def remoteness(self, lab: Array, pairs: Array) -> Array:
        """From -1 on the object's scribbles to 1 on the background's, by geodesic distance."""
        n = len(self.sizes)
        means = self.members @ lab.reshape(-1, 3) / self.sizes[:, None]
        change = np.linalg.norm(means[pairs[:, 0]] - means[pairs[:, 1]], axis=1)
        graph = sparse.csr_array((1 + change, tuple(pairs.T.astype(np.int32))), shape=(n, n))
        inner, outer = (
            dijkstra(graph, False, np.flatnonzero(self.marks == mark), min_only=True)
            for mark in (OBJECT, BACKGROUND)
        )
        return (inner - outer) / (inner + outer)


def _pixel_costs(lab: Array, marks: Array, regions: _Regions, contrast: Array) -> Array:
    pairs, weights = regions.borders(contrast)
    boundary = Cut(pairs, _steps(weights))
    remoteness = NEARNESS * regions.remoteness(lab, pairs)[regions.labels]
    bins = _colour_bins(lab)
    cost = remoteness + _colour_costs(bins, marks == OBJECT, marks == BACKGROUND)
    for _ in range(REFITS):
        inside = minimize(
            Modular(_steps(regions.members @ cost.ravel())) + boundary,
            include=regions.marks == OBJECT,
            exclude=regions.marks == BACKGROUND,
        ).mask[regions.labels]
        cost = remoteness + _colour_costs(bins, inside, ~inside)
    return cost


def _colour_bins(lab: Array) -> Array:
    """Each pixel's cell in a cubic lattice over the picture's colours."""
    planes = [plane - plane.min() for plane in np.moveaxis(lab, -1, 0)]
    width = max(plane.max() for plane in planes) / (COLOUR_BINS - 1) or 1
    cells = [np.rint(plane / width).astype(np.intp) for plane in planes]
    return np.ravel_multi_index(cells, (COLOUR_BINS,) * 3)


def _colour_costs(bins: Array, inside: Array, outside: Array) -> Array:
    """ln(density outside / density inside) of each pixel's colour, from smoothed histograms."""

    def log_density(sample: Array) -> Array:
        shares = np.bincount(bins[sample], minlength=COLOUR_BINS**3) / sample.sum()
        blurred = ndimage.gaussian_filter(shares.reshape((COLOUR_BINS,) * 3), BLUR)
        return np.log(blurred.ravel() + FLOOR)

    return (log_density(outside) - log_density(inside))[bins]
