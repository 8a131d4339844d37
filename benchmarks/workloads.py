"""Seeded inputs for the benchmarks."""

import numpy as np
from scipy import ndimage
from skimage import color, data, transform

ODD = np.array([-60, 10, 10, 70, 10, 10, 14, 10, 10, 14, 10, 10, 10, 10, 10, -60])


def photograph(name, size, seed=0):
    """A scikit-image picture at size x size, in 0..255, under Gaussian noise of deviation 25."""
    picture = getattr(data, name)()
    if picture.ndim == 3:
        picture = 255 * color.rgb2gray(picture)
    picture = transform.resize(picture.astype(float), (size, size), order=1)
    return picture + np.random.default_rng(seed).normal(0, 25, picture.shape)


def pixel_costs(name, size):
    picture = photograph(name, size)
    return np.rint(picture.mean() - picture).astype(np.int64)


def volume_costs(size, seed=0):
    """Smooth blobs of contrast 40 under noise of deviation 50."""
    rng = np.random.default_rng(seed)
    blobs = ndimage.gaussian_filter(rng.normal(size=(size,) * 3), 5) > 0
    return np.rint(np.where(blobs, -20, 20) + rng.normal(0, 50, blobs.shape)).astype(np.int64)


def skewed(rng, n, size, exponent):
    """Draws from 0..n-1 whose frequencies follow a power law, in no particular order of ids."""
    odds = np.arange(1, n + 1) ** -exponent
    return rng.permutation(n)[rng.choice(n, size, p=odds / odds.sum())]


def closure(n=100_000, m=1_000_000, seed=0):
    """Costs of n projects and n resources, and the arcs from projects to what they need."""
    rng = np.random.default_rng(seed)
    arcs = np.column_stack([skewed(rng, n, m, 0.5), n + skewed(rng, n, m, 0.7)])
    return np.concatenate([-rng.integers(1, 1001, n), rng.integers(1, 1001, n)]), arcs


def power_law_graph(n=100_000, m=500_000, seed=0):
    rng = np.random.default_rng(seed)
    edges = np.sort(skewed(rng, n, (m, 2), 0.67), axis=1)
    return rng.permutation(np.unique(edges[edges[:, 0] != edges[:, 1]], axis=0))


def grid_edges(shape):
    ids = np.arange(np.prod(shape)).reshape(shape)
    return np.concatenate(
        [
            np.column_stack([np.delete(ids, -1, axis).ravel(), np.delete(ids, 0, axis).ravel()])
            for axis in range(len(shape))
        ]
    )


def patches(shape, side=2):
    ids = np.arange(np.prod(shape)).reshape(shape)
    return np.lib.stride_tricks.sliding_window_view(ids, (side, side)).reshape(-1, side * side)


def root_table(weight, side=2):
    """weight * sqrt(number of the patch's inner sides that are cut), rounded."""
    bits = np.arange(2 ** (side * side))[:, None] >> np.arange(side * side) & 1
    u, v = grid_edges((side, side)).T
    return np.rint(weight * np.sqrt((bits[:, u] != bits[:, v]).sum(axis=1))).astype(np.int64)
