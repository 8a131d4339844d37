"""Cuts as people pose them on pictures and volumes: seeds, contrast weights, and label moves."""

import itertools
from typing import NamedTuple

import numpy as np
from scipy import ndimage
from skimage import data

UNCUTTABLE = 10**8  # and small enough for peers with 32 bits


class Grid(NamedTuple):
    """`forward[i, p]` is the arc from p to p + offsets[i], and `backward[i, p]` the opposite one.
    They are one object if the grid is undirected. Seeds are +1 inside, and -1 outside."""

    cost: np.ndarray
    offsets: np.ndarray
    forward: np.ndarray
    backward: np.ndarray
    seeds: np.ndarray

    def swapped(self):
        """The same cut, for an undirected grid, with its sides changed over."""
        return self._replace(cost=-self.cost, seeds=-self.seeds)

    def as_stencil(self):
        """The arguments of `models.stencil`."""
        offsets, weights, directed = self.offsets, self.forward, self.forward is not self.backward
        if directed:
            axes = tuple(range(self.cost.ndim))
            back = [np.roll(w, o, axes) for w, o in zip(self.backward, offsets, strict=True)]
            offsets, weights = np.vstack([offsets, -offsets]), np.concatenate([weights, back])
        return self.cost, offsets, weights, directed, self.seeds

    def value(self, mask):
        if (mask[self.seeds != 0] != (self.seeds[self.seeds != 0] > 0)).any():
            return np.inf
        total = self.cost[mask].sum()
        for offset, there, back in zip(self.offsets, self.forward, self.backward, strict=True):
            tails, heads = ends(offset)
            total += there[tails][mask[tails] > mask[heads]].sum()
            total += back[tails][mask[tails] < mask[heads]].sum()
        return total


def ends(offset):
    """The cells that have a neighbour at this offset, and those neighbours."""
    return tuple(
        tuple(slice(max(-step, 0), -step if step > 0 else None) for step in sign * offset)
        for sign in (1, -1)
    )


def neighbours(axes, diagonals=False):
    """One of each pair of opposite offsets."""
    if not diagonals:
        return np.eye(axes, dtype=int)
    return np.array([o for o in itertools.product((-1, 0, 1), repeat=axes) if o > (0,) * axes])


def contrast(image, seeds, diagonals=False, scale=1000, unary=0.0, whole=True):
    """Weights of 1 + scale·exp(-d²/2⟨d²⟩)/distance, and `unary` times the log-likelihood ratio of
    the seeds' colours."""
    image = image.astype(float).reshape(*seeds.shape, -1)
    offsets, kind = neighbours(seeds.ndim, diagonals), np.int64 if whole else float
    weights, cost = np.zeros((len(offsets), *seeds.shape), kind), np.zeros(seeds.shape)
    for weight, offset in zip(weights, offsets, strict=True):
        tails, heads = ends(offset)
        squares = ((image[tails] - image[heads]) ** 2).sum(-1)
        weight[tails] = 1 + scale * np.exp(-squares / (2 * squares.mean())) / np.linalg.norm(offset)
    if unary:
        bins = np.clip(image // 32, 0, 7).astype(int) @ 8 ** np.arange(image.shape[-1])
        inside, outside = (
            np.bincount(bins[seeds == side], minlength=512) / (seeds == side).sum() + 1e-3
            for side in (1, -1)
        )
        cost = unary * np.log(outside / inside)[bins]
    return Grid(np.rint(cost).astype(kind) if whole else cost, offsets, weights, weights, seeds)


def photo(name, inside, outside=None, zoom=1, **weights):
    """Thick strokes through corners that are given as shares of the height and the width. Without
    a stroke `outside`, the frame is the background."""
    image = getattr(data, name)()
    if zoom != 1:
        image = ndimage.zoom(image, (zoom, zoom, 1)[: image.ndim], order=1)
    shape = image.shape[:2]

    def stroke(corners):
        line = np.zeros(shape, bool)
        for start, stop in itertools.pairwise(np.array(corners) * shape):
            line[tuple(np.linspace(start, stop, max(shape)).astype(int).T)] = True
        return ndimage.distance_transform_edt(~line) <= min(shape) / 40

    seeds = np.full(shape, -1, np.int8)
    seeds[2:-2, 2:-2] = 0
    if outside:
        seeds = -stroke(outside).astype(np.int8)
    seeds[stroke(inside)] = 1
    return contrast(image, seeds, **weights)


def organ(side, seed=0):
    """A bumpy organ that touches others of its brightness, in correlated noise, and its seeds: a
    ball and the faces."""
    rng = np.random.default_rng(seed)

    def field(sigma):
        noise = ndimage.gaussian_filter(rng.standard_normal((side,) * 3), sigma, mode="wrap")
        return noise / noise.std()

    radius = np.sqrt(sum(x**2 for x in np.ogrid[(slice(-1, 1, side * 1j),) * 3]))
    tissue = (radius + 0.08 * field(side / 16) < 0.55) | (field(side / 20) > 1)
    volume = 80 + 60 * ndimage.gaussian_filter(tissue.astype(float), 0.7) + 10 * field(0.7)
    seeds = np.full(volume.shape, -1, np.int8)
    seeds[1:-1, 1:-1, 1:-1] = 0
    seeds[radius < 0.3] = 1
    return volume, seeds


def volume(side, seed=0, **weights):
    return contrast(*organ(side, seed), scale=100, **weights)


def seam(name, height=512, overlap=256):
    """The seam through two shifted copies of a texture, as in Kwatra et al. (2003)."""
    texture = np.pad(getattr(data, name)().astype(np.int64), ((0, height), (0, overlap)), "reflect")
    gap = abs(texture[:height, :overlap] - texture[137 : 137 + height, 211 : 211 + overlap])
    offsets, weights = neighbours(2), np.zeros((2, height, overlap), np.int64)
    for weight, offset in zip(weights, offsets, strict=True):
        tails, heads = ends(offset)
        weight[tails] = 1 + gap[tails] + gap[heads]
    seeds = np.zeros(gap.shape, np.int8)
    seeds[:, 0], seeds[:, -1] = 1, -1
    return Grid(0 * gap, offsets, weights, weights, seeds)


def disparity_costs(labels):
    """Middlebury's motorcycle, shrunk until so many disparities cover it."""
    step = 64 // labels
    left, right = (
        ndimage.uniform_filter(view.astype(float), (step, step, 1))[::step, ::step]
        for view in data.stereo_motorcycle()[:2]
    )
    columns = np.arange(left.shape[1])
    costs = [abs(left - right[:, np.maximum(columns - d, 0)]).sum(-1) for d in range(labels)]
    return np.minimum(np.stack(costs, -1), 60).astype(np.int64)


def stereo_move(alpha, from_windows=False):
    """One expansion under 20·min(|a − b|, 2), from disparity 0 or from window matching."""
    unary = disparity_costs(64)
    labels = ndimage.uniform_filter(unary.astype(np.float32), (9, 9, 1)).argmin(-1) * from_windows
    cost = unary[..., alpha] - np.take_along_axis(unary, labels[..., None], -1)[..., 0]
    offsets, to_alpha = neighbours(2), 20 * np.minimum(abs(labels - alpha), 2)
    forward, backward = np.zeros((2, 2, *labels.shape), np.int64)
    for axis, offset in enumerate(offsets):
        tails, heads = ends(offset)
        now = 20 * np.minimum(abs(labels[tails] - labels[heads]), 2)
        spare = to_alpha[tails] + to_alpha[heads] - now
        forward[axis][tails], backward[axis][tails] = spare // 2, spare - spare // 2
        shift = to_alpha[heads] - now - spare // 2
        cost[tails] += shift
        cost[heads] -= now + shift
    return Grid(cost, offsets, forward, backward, np.zeros(labels.shape, np.int8))


def layered_stereo(labels=16, weight=5):
    """Ishikawa's graph for a linear penalty. Cell (k, y, x) says that the label exceeds k."""
    cost = np.diff(np.moveaxis(disparity_costs(labels), -1, 0), axis=0).copy()
    offsets = neighbours(3)
    forward, backward = np.zeros((2, 3, *cost.shape), np.int64)
    backward[0, :-1] = UNCUTTABLE
    for axis in 1, 2:
        tails = ends(offsets[axis])[0]
        forward[axis][tails] = backward[axis][tails] = weight
    return Grid(cost, offsets, forward, backward, np.zeros(cost.shape, np.int8))
