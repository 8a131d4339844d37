"""The suites for many labels, and for pairs of any sign."""

from functools import partial

import numpy as np
from skimage import data

import submin as sm
from benchmarks import peers, vision, workloads
from benchmarks.measure import Row

ENERGY_SLACK = 1.003  # Moves that tie may be taken differently, and so end elsewhere.


def stereo(count=32):
    steps = abs(np.subtract.outer(np.arange(count), np.arange(count)))
    return vision.disparity_costs(count), 20 * np.minimum(steps, 2)


def colours(name, count=8, weight=40):
    """Each pixel pays its distance from one of some k-means colours."""
    image = getattr(data, name)().astype(float)
    sample = image.reshape(-1, 3)[::37]
    ranks = np.linspace(0, len(sample) - 1, count + 2)[1:-1].astype(int)
    means = sample[np.argsort(sample.sum(1))[ranks]]
    for _ in range(10):
        nearest = np.linalg.norm(sample[:, None] - means, axis=-1).argmin(1)
        means = np.array([sample[nearest == k].mean(0) for k in range(count)])
    unary = np.linalg.norm(image[:, :, None] - means, axis=-1).astype(np.int64)
    return unary, weight * (1 - np.eye(count, dtype=np.int64))


def energy(unary, distance, labels):
    across = distance[labels[1:], labels[:-1]].sum() + distance[labels[:, 1:], labels[:, :-1]].sum()
    return np.take_along_axis(unary, labels[..., None].astype(int), -1).sum() + across


def two_cycles(unary, distance):
    return sm.minimize_labels(unary, sm.Cut.grid(unary.shape[:-1]), distance, cycles=2)


def fastmin(unary, distance):
    return peers.maxflow.fastmin.aexpansion_grid(unary, distance, max_cycles=2)


def expansions(settings):
    """Two cycles of expansions"""
    floats = tuple(each * 0.013 for each in colours("coffee"))
    for name, arrays in [
        ("stereo, 32 labels", stereo()),
        ("coffee, 8 colours", colours("coffee")),
        ("the same in floats", floats),
        ("astronaut, 12 colours", colours("astronaut", 12)),
        ("chelsea, 5 colours, weight 150", colours("chelsea", 5, 150)),
    ]:
        best, trivial = two_cycles(*arrays), arrays[0].min(axis=-1).sum()
        gaps = f"{best.gap / best.value:.1%}, or {1 - trivial / best.value:.0%} by least values"
        yield Row(
            f"{name}: gap {gaps}",
            partial(two_cycles, *arrays),
            {"fastmin": partial(fastmin, *arrays)} if peers.maxflow else {},
            arrays[0].size,
            check=partial(_is_as_low, arrays),
        )


def _is_as_low(arrays, ours, labels):
    is_true = np.isclose(ours.value, energy(*arrays, ours.labels), rtol=1e-12)
    return is_true and ours.lower_bound <= ours.value <= ENERGY_SLACK * energy(*arrays, labels)


def ising(cost, weight, share, seed=0):
    """An edge costs the weight if its ends differ, or for this share if they agree."""
    edges = workloads.grid_edges(cost.shape)
    couplings = np.where(np.random.default_rng(seed).random(len(edges)) < share, -weight, weight)
    linear = cost.ravel() + np.bincount(edges.ravel(), couplings.repeat(2)).astype(np.int64)
    return linear, edges, -2 * couplings


class Qpbo:
    """thinqpbo takes one term a call, which is left out of its time: `prepare` runs before it."""

    def __init__(self, linear, edges, products):
        self.arrays = linear.tolist(), edges.tolist(), products.tolist()

    def prepare(self):
        linear, edges, products = self.arrays
        self.graph = peers.thinqpbo.QPBOInt(len(linear), len(edges))
        self.graph.add_node(len(linear))
        for v, cost in enumerate(linear):
            self.graph.add_unary_term(v, 0, cost)
        for (u, v), product in zip(edges, products, strict=True):
            self.graph.add_pairwise_term(u, v, 0, 0, 0, product)

    def __call__(self):
        self.graph.solve()
        self.graph.compute_weak_persistencies()
        return self.graph


def roofs(settings):
    """Roof duality, from arrays, beside thinqpbo's solve alone"""
    for _, label, cost in settings.pixel_costs(512):
        for share in 0.02, 0.1, 0.5:
            arrays = ising(cost, 30, share)
            yield Row(
                f"{label}, {share:.0%} repulsive",
                partial(sm.minimize_quadratic, *arrays),
                {"thinqpbo": Qpbo(*arrays)} if peers.thinqpbo else {},
                cost.size,
                check=_decides_as_much,
                weigh=False,
            )


def _decides_as_much(ours, graph):
    decided = sum(graph.get_label(v) >= 0 for v in range(ours.mask.size))
    return (
        ours.decided.sum() >= decided and 2 * ours.lower_bound >= graph.compute_twice_lower_bound()
    )


def manylabels(settings):
    """Ten times the elements for two cycles and for roof duality, in units of the smaller solve"""
    unary, distance = colours("coffee")
    cost = workloads.pixel_costs(settings.pictures[0], settings.side(320))
    tenfold = partial(np.tile, reps=(2, 5))
    for name, solve, few, many in [
        ("8 colours", two_cycles, (unary, distance), (np.tile(unary, (2, 5, 1)), distance)),
        (
            "10% repulsive",
            sm.minimize_quadratic,
            ising(cost, 30, 0.1),
            ising(tenfold(cost), 30, 0.1),
        ),
    ]:
        yield Row(
            name,
            partial(solve, *many),
            {"a tenth": partial(solve, *few)},
            many[0].size,
            is_right=lambda found: found.lower_bound <= found.value,
        )
