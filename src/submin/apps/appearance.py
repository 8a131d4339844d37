"""What each class of a segmentation looks like, and where its boundaries are cheap.

Scribbles show few of a picture's colours. So the colour models are first grown on the graph of
superpixels, where a cut costs next to nothing.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra
from skimage.segmentation import slic

from .. import Cut
from ..numeric import Array
from .intensities import Shades

# Costs are in nats, and are rounded to this many steps in each so that the cut is exact.
STEPS = 64
COLOUR_BINS = 32
# Tissues differ by far less than air and bone do. So a grey volume has up to this many bins, and
# this many across the median difference of two neighbours, which measures its noise.
GREY_BINS, NOISE_BINS = 256, 2
# The width of a colour's kernel, in bins, and the density of a colour that nobody has seen.
BLUR = 1.0
FLOOR = 3e-6
REFITS = 2
# What a pixel gains, in nats, by lying on one class's scribbles rather than midway to another's.
NEARNESS = 6.0

# Given each superpixel's cost of each class, their borders, and their marks: the class of each.
Labeller = Callable[[Array, Cut, Array], Array]


@dataclass(frozen=True)
class Tuning:
    """What differs between pictures and volumes."""

    superpixels: int
    least_size: int
    compactness: float
    blur: float  # before superpixels are found, in pixels
    price: float  # the factor on the smoothness and the coherence

    @staticmethod
    def of(shape: tuple[int, ...]) -> "Tuning":
        # A scan is noisier than a photograph, and its objects are few voxels across. At a
        # photograph's prices their surface would cost more than their inside gains.
        if is_volume(shape):
            return Tuning(8000, 64, 5, 1, 0.1)
        return Tuning(1000, 16, 15, 0, 1)


def is_volume(shape: tuple[int, ...]) -> bool:
    return sum(length > 1 for length in shape) > 2


def steps(nats: Any) -> Array:
    return np.rint(np.multiply(nats, STEPS)).astype(np.int64)


def _neighbours(array: Array, axes: int) -> list[tuple[Array, Array]]:
    """Along each axis, the two ends of its edges."""
    before = [(slice(None),) * axis for axis in range(axes)]
    return [(array[(*each, slice(-1))], array[(*each, slice(1, None))]) for each in before]


def contrast(shades: Shades, smoothness: float, spacing: Array) -> Cut:
    """`Cut.contrast`, with σ from the pixels that are on the scale."""
    lab, axes, sigma = shades.lab, len(spacing), None
    if shades.clipped.any():
        total = count = 0
        for ends, off in zip(*(_neighbours(a, axes) for a in (lab, shades.clipped)), strict=True):
            rises = np.subtract(*ends)[~np.logical_or(*off)]
            total, count = total + np.square(rises).sum(dtype=float), count + len(rises)
        sigma = math.sqrt(total / count) if total else None
    return Cut.contrast(lab, smoothness, sigma=sigma, spacing=spacing, channel_axis=-1)


@dataclass(frozen=True)
class Superpixels:
    """The scribbles inside a superpixel are one of their own, so none has two marks."""

    labels: Array
    members: sparse.csr_array
    sizes: Array
    marks: Array

    @classmethod
    def of(cls, lab: Array, marks: Array, spacing: Array) -> "Superpixels":
        tuning = Tuning.of(marks.shape)
        patches = slic(
            lab,
            max(min(tuning.superpixels, marks.size // tuning.least_size), 1),
            tuning.compactness / (float(np.ptp(lab)) or 1),  # SLIC rescales its input to 0..1.
            max_num_iter=3,
            sigma=tuning.blur,
            spacing=spacing.tolist(),
            convert2lab=False,
        )
        kinds = int(marks.max()) + 1
        keys = kinds * patches + marks
        used = np.bincount(keys.ravel()) > 0
        labels = (np.cumsum(used) - 1)[keys]
        pixels = np.arange(marks.size)
        members = sparse.csr_array((np.ones(marks.size), (labels.ravel(), pixels)))
        return cls(labels, members, np.bincount(labels.ravel()), np.flatnonzero(used) % kinds)

    def borders(self, weights: Array) -> tuple[Array, Array]:
        """The pairs that touch, and the weight of the pixels' edges between them."""
        n, keys, crossing = len(self.sizes), [], []
        for first, second in _neighbours(self.labels, self.labels.ndim):
            apart = first != second
            first, second = first[apart], second[apart]
            keys.append(np.minimum(first, second) * n + np.maximum(first, second))
            crossing.append(apart.ravel())
        distinct, pair = np.unique(np.concatenate(keys), return_inverse=True)
        totals = np.bincount(pair, weights[np.concatenate(crossing)])
        return np.column_stack(np.divmod(distinct, n)), totals

    def remoteness(self, lab: Array, pairs: Array) -> Array:
        """For each class, from 0 on its scribbles to 1 on any other's, by geodesic distance."""
        n = len(self.sizes)
        means = self.members @ lab.reshape(-1, lab.shape[-1]) / self.sizes[:, None]
        change = np.linalg.norm(means[pairs[:, 0]] - means[pairs[:, 1]], axis=1)
        graph = sparse.csr_array((1 + change, tuple(pairs.T.astype(np.int32))), shape=(n, n))
        marked = (np.flatnonzero(self.marks == k) for k in range(1, self.marks.max() + 1))
        own = np.column_stack([dijkstra(graph, False, each, min_only=True) for each in marked])
        nearest, second = np.hsplit(np.sort(own)[:, :2], 2)
        return own / (own + np.where(own == nearest, second, nearest))


def class_costs(
    shades: Shades, marks: Array, regions: Superpixels, edges: Cut, label: Labeller
) -> Array:
    """Each pixel's cost in nats of each class, on the last axis. The marks are 1..K, or 0."""
    pairs, weights = regions.borders(edges.weights)
    borders = Cut(pairs, steps(weights))
    remoteness = NEARNESS * regions.remoteness(shades.lab, pairs)
    (bins, lattice), classes = _colour_bins(shades), int(marks.max())
    # How many pixels of each superpixel are in each bin.
    cells, shape = (regions.labels.ravel(), bins.ravel()), (len(remoteness), math.prod(lattice) + 2)
    counts = sparse.csr_array((np.ones(marks.size), cells), shape)
    colours = _colour_costs(counts, lattice, regions.marks - 1, classes)
    for _ in range(REFITS):
        costs = counts @ colours + remoteness * regions.sizes[:, None]
        colours = _colour_costs(counts, lattice, label(costs, borders, regions.marks), classes)
    costs = colours[bins]
    costs += remoteness[regions.labels]
    return costs


def _colour_bins(shades: Shades) -> tuple[Array, tuple[int, ...]]:
    """Each pixel's cell in a lattice over the colours, and its shape. Two more hold wild ones."""
    tame = ~np.logical_or(*shades.wild)
    tame |= not tame.any()
    planes = [plane - plane[tame].min() for plane in np.moveaxis(shades.lab, -1, 0)]
    spread = max(plane[tame].max() for plane in planes) or 1
    lattice: tuple[int, ...] = (COLOUR_BINS,) * 3
    if len(planes) == 1 and is_volume(tame.shape):
        rises = np.abs(np.diff(planes[0][~shades.clipped]))
        noise = max(np.median(rises) if rises.size else 0, spread / GREY_BINS)
        lattice = (int(np.clip(NOISE_BINS * spread / noise, COLOUR_BINS, GREY_BINS)),)
    width, bins = spread / (lattice[0] - 1), np.zeros(tame.shape, np.intp)
    for axis, plane in enumerate(planes):
        bins += math.prod(lattice[axis + 1 :]) * np.rint(plane * tame / width).astype(np.intp)
    for extra, wild in enumerate(shades.wild):
        bins[wild] = math.prod(lattice) + extra
    return bins, lattice


def _colour_costs(
    counts: sparse.csr_array, lattice: tuple[int, ...], labels: Array, classes: int
) -> Array:
    """−ln of each bin's density in each class, from the smoothed histograms of its superpixels."""
    costs = np.empty((counts.shape[1], classes))
    for k in range(classes):
        shares = (labels == k) @ counts
        tame = shares[:-2].reshape(lattice)
        shares[-2:] /= shares.sum()
        tame[...] = ndimage.gaussian_filter(tame / (tame.sum() or 1), BLUR)
        costs[:, k] = -np.log(shares + FLOOR)
    return costs
