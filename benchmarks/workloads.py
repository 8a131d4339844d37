"""Seeded inputs for the benchmarks, and their objectives in plain NumPy."""

import numpy as np
from scipy import io, ndimage, sparse
from skimage import color, data, transform

ODD = np.array([-60, 10, 10, 70, 10, 10, 14, 10, 10, 14, 10, 10, 10, 10, 10, -60])

# The weights of each region model, and the minimum cut that was published for it with the code
# of Veldt, Benson and Kleinberg (2021). The data is from Jegelka and Bilmes (2011) and Jegelka,
# Bach and Sra (2013).
REGION_MODELS = {
    "p500": {"pairwise": 0.08, "region": 0.008, "cut": 24376.909713},
    "p200": {"pairwise": 0.3, "region": 0.002, "cut": 35702.54624},
}


def photograph(name, size, seed=0):
    """A scikit-image picture at size x size, in 0..255, under Gaussian noise of deviation 25."""
    picture = getattr(data, name)()
    if picture.ndim == 3:
        picture = 255 * color.rgb2gray(picture)
    picture = transform.resize(picture.astype(float), (size, size), order=1)
    return picture + np.random.default_rng(seed).normal(0, 25, picture.shape)


def pixel_costs(name, size, seed=0):
    picture = photograph(name, size, seed)
    return np.rint(picture.mean() - picture).astype(np.int64)


def specks(size, seed=0):
    """Black but for a cloud of white specks, as a star field is."""
    y, x = np.mgrid[:size, :size] / size
    density = 0.5 * np.exp(-((y - 0.8) ** 2 + (x - 0.1) ** 2) / 0.03)
    return 255 * (np.random.default_rng(seed).random(y.shape) < density)


def mask(size):
    """The silhouette of a horse."""
    return 255 * transform.resize(data.horse(), (size, size), order=0).astype(np.int64)


def cartoon(size, seed=0):
    """Forty discs of plain grey, one over another."""
    rng, (y, x) = np.random.default_rng(seed), np.mgrid[:size, :size] / size
    picture = np.full((size, size), 200)
    for row, column, radius in rng.random((40, 3)):
        picture[np.hypot(y - row, x - column) < radius / 4] = rng.integers(256)
    return picture


def text(size):
    """A scanned page in black and white, repeated between wide margins."""
    page, margin = data.page(), size // 8
    paper = page > ndimage.uniform_filter(page, 25) - 20.0
    lines = np.pad(paper, (0, size), "wrap")[: size - 2 * margin, : size - 2 * margin]
    return 255 * np.pad(lines, margin, constant_values=True)


FLAT_PICTURES = {draw.__name__: draw for draw in (specks, mask, cartoon, text)}


def signal(n, seed=0):
    """Three periods of a sine, under noise of the same size."""
    return np.sin(np.linspace(0, 20, n)) + np.random.default_rng(seed).normal(size=n)


def ramp(n, seed=0):
    return np.linspace(0, 100, n) + np.random.default_rng(seed).normal(size=n)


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


def root_table(weight):
    """weight * sqrt(number of a 2x2 patch's inner sides that are cut), rounded."""
    bits = np.arange(16)[:, None] >> np.arange(4) & 1
    u, v = grid_edges((2, 2)).T
    return np.rint(weight * np.sqrt((bits[:, u] != bits[:, v]).sum(axis=1))).astype(np.int64)


def split_pairs_table():
    """5 * sqrt(pairs of a 3x3 patch that are split), rounded, which leaves it submodular.

    The root of the number of cut sides is not submodular on a patch of this size.
    """
    inside = np.bitwise_count(np.arange(512)).astype(np.int64)
    return np.rint(5 * np.sqrt(inside * (9 - inside))).astype(np.int64)


def random_tables(count, seed=0):
    """A different 2x2 table for each patch: random mixes of concave functions of its subsets."""
    bits = np.arange(16)[:, None] >> np.arange(4) & 1
    inside = bits[1:] @ bits.T
    split = (inside > 0) & (inside < bits[1:].sum(axis=1, keepdims=True))
    return np.random.default_rng(seed).integers(0, 12, (count, len(split))) @ split


def shuffled_grid(cost, seed=0):
    """The costs and edges of a grid, with its nodes renumbered and its edges in random order."""
    rng = np.random.default_rng(seed)
    order = rng.permutation(cost.size)
    return cost.ravel()[order], rng.permutation(np.argsort(order)[grid_edges(cost.shape)])


def with_changes(cost, share, seed=1):
    """A copy of `cost` in which a share of the entries get more noise."""
    rng = np.random.default_rng(seed)
    changed = cost.copy()
    places = rng.choice(cost.size, round(share * cost.size), replace=False)
    changed.flat[places] += rng.choice([-1, 1], len(places)) * rng.integers(1, 51, len(places))
    return changed


def region_model(directory, name):
    """Pixel costs, grid weights by axis, a row per region, and the weight of a split pair."""

    def load(part):
        with open(directory / f"020_smallplant_{part}.mat", "rb") as file:
            return io.loadmat(file)

    model, weights, labels = REGION_MODELS[name], load("wts"), load(name)["sup_img"]
    cost = np.ascontiguousarray(weights["unary"].reshape(labels.shape, order="F"))
    sides = [np.ascontiguousarray(model["pairwise"] * weights[key]) for key in ("W1", "W2")]
    members = (labels.ravel().astype(np.int64) - 1, np.arange(labels.size))
    return cost, sides, sparse.csr_array((np.ones(labels.size, bool), members)), model["region"]


def grid_value(cost, weight, mask):
    cut = sum(np.count_nonzero(np.diff(mask, axis=axis)) for axis in range(mask.ndim))
    return cost[mask].sum() + weight * cut


def variation_objective(y, weight, x):
    steps = sum(np.abs(np.diff(x, axis=axis)).sum() for axis in range(x.ndim))
    return weight * steps + ((x - y) ** 2).sum() / 2


def cut_value(cost, edges, forward, backward, mask):
    tail, head = mask[edges.T]
    value = cost[mask].sum() + forward[tail & ~head].sum()
    return value if backward is None else value + backward[head & ~tail].sum()


def table_value(cost, scopes, values, mask):
    entries = mask.ravel()[scopes] @ 2 ** np.arange(scopes.shape[1])
    rows = np.broadcast_to(values, (len(scopes), values.shape[-1]))
    return cost[mask].sum() + rows[np.arange(len(scopes)), entries].sum()
