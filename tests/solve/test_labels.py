"""Many labels, against brute force over every labelling and every expansion."""

import itertools
import math
import pickle
from dataclasses import dataclass

import families  # noqa: F401
import numpy as np
import pytest
from clock import stopped_at
from reference import FAMILIES, ODD, Draw, Problem
from scipy.sparse.csgraph import shortest_path

import submin as sm


@dataclass
class Model:
    unary: np.ndarray
    edges: np.ndarray
    weights: np.ndarray
    distance: np.ndarray
    regions: list | None = None  # of `reference.Problem`

    def solve(self, **options):
        regions = self.regions and [each.F for each in self.regions]
        pairs = sm.Cut(self.edges, self.weights)
        return sm.minimize_labels(self.unary, pairs, self.distance, regions=regions, **options)

    def values(self, labels):
        n = len(self.unary)
        apart = self.distance[labels[:, self.edges[:, 0]], labels[:, self.edges[:, 1]]]
        is_free = (apart == 0) | (self.weights == 0)
        pairs = np.where(is_free, 0, apart) * np.where(is_free, 0, self.weights)
        values = self.unary[np.arange(n), labels].sum(axis=1) + pairs.sum(axis=1)
        for a, G in enumerate(self.regions or ()):
            table = np.array([float(G.value(S)) for S in range(1 << n)])
            values = values + table[(labels == a) @ (1 << np.arange(n))]
        return values

    def check(self, found, noise=0, is_metric=True):
        """Returns whether it is the best."""
        n, count = self.unary.shape
        least = self.values(np.array(list(itertools.product(range(count), repeat=n)))).min()
        own = self.values(found.labels[None])[0]
        assert abs(found.value - own) <= noise and found.lower_bound <= least + noise / 1e4
        assert found.exact == (type(found.value) is int and found.gap == 0)
        assert found.status in ("optimal", "local")
        assert found.status != "optimal" or own <= least + noise
        sets = np.arange(1 << n)[:, None] >> np.arange(n) & 1 == 1
        for alpha in range(count if is_metric else 0):
            assert self.values(np.where(sets, alpha, found.labels)).min() >= own - noise
        return own <= least + noise


def random_distance(rng, kind, count):
    steps = np.abs(np.subtract.outer(np.arange(count), np.arange(count)))
    entries = rng.integers(1, 9, (count, count))
    return {
        "potts": np.minimum(steps, 1),
        "truncated": np.minimum(steps, 2),
        "linear": 2 * steps,
        "metric": shortest_path(entries, directed=False).astype(int),
        "one way": shortest_path(entries).astype(int),
        "squares": steps**2,
        "any": entries - 3,
    }[kind]


def random_model(seed, kind, numbers, count=None):
    rng = np.random.default_rng(seed)
    n, count = int(rng.integers(3, 7)), count or int(rng.integers(3, 5))
    edges = rng.integers(0, n, (rng.integers(n, 3 * n), 2))
    unary, weights = rng.integers(-9, 20, (n, count)), rng.integers(0, 5, len(edges))
    distance, noise = random_distance(rng, kind, count), 0
    if numbers in ("floats", "huge"):
        unit = 10.0 ** rng.choice([-100, 0, 3]) if numbers == "floats" else 1
        unary, weights, noise = (
            (unary + rng.random(unary.shape)) * unit,
            weights * unit / 3,
            unit * 1e-8,
        )
        distance = distance * 0.7
    if numbers in ("infinite", "huge"):
        never = np.inf if numbers == "infinite" else 1e30
        unary = np.where((rng.random(unary.shape) < 0.25) & (np.arange(count) != 1), never, unary)
        if kind != "any":
            weights = np.where(rng.random(len(edges)) < 0.15, never, weights)
    return Model(unary, edges, weights, distance), noise


NUMBERS = ["integers", "floats", "infinite", "huge"]


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize("kind", ["potts", "truncated", "metric", "one way"])
def test_no_expansion_improves_the_result_for_a_metric(kind, numbers):
    best = sum(
        model.check(model.solve(), noise)
        for model, noise in (random_model(seed, kind, numbers) for seed in range(40))
    )
    assert best > 25


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize(("kind", "count"), [("linear", None), ("one way", 2), ("potts", 2)])
def test_two_labels_and_linear_distances_are_exact(kind, count, numbers):
    for seed in range(40):
        model, noise = random_model(seed, kind, numbers, count)
        found = model.solve(cycles=1)
        assert found.status == "optimal" and model.check(found, noise), seed
        assert found.exact == (not noise)


@pytest.mark.parametrize("numbers", NUMBERS)
@pytest.mark.parametrize(("kind", "count"), [("squares", None), ("any", None), ("any", 2)])
def test_no_move_raises_the_value_for_any_table(kind, count, numbers):
    for seed in range(40):
        model, noise = random_model(seed, kind, numbers, count)
        start, seen = np.ones(len(model.unary), int), []
        found = model.solve(start=start, callback=lambda round, seen=seen: seen.append(round.value))
        model.check(found, noise, is_metric=False)
        assert (np.diff([model.values(start[None])[0], *seen, found.value]) <= noise).all()


@pytest.mark.parametrize("numbers", ["integers", "floats", "infinite"])
@pytest.mark.parametrize("family", sorted(FAMILIES))
def test_regions_of_every_family(family, numbers):
    solved = 0
    for seed in range(16):
        kind = "any" if seed % 4 == 3 else "metric"
        model, noise = random_model(seed, kind, "integers", 2 + (seed % 3 > 0))
        n, count = model.unary.shape
        draw = Draw(
            np.random.default_rng(seed),
            "floats" if numbers == "floats" else "integers",
            numbers == "infinite",
        )
        draw.unit, noise = 10, 1e-7 * (numbers == "floats")
        regions = [Problem(n, [FAMILIES[family](draw, n)], seed) for _ in range(count)]
        if not all(each.feasible for each in regions):
            continue
        model.regions = regions if seed % 2 else regions[:1] * count
        every = np.array(list(itertools.product(range(count), repeat=n)))
        allowed = every[np.isfinite(model.values(every))]
        if not len(allowed):
            with pytest.raises(sm.InputError, match="finite value"):
                model.solve()
            continue
        found = model.solve(start=allowed[-1], method="sandwich" if seed == 4 else "auto")
        model.check(found, noise, kind == "metric")
        assert found.status == "optimal" or count > 2 or kind == "any", seed
        solved += 1
    assert solved > 5


def test_a_large_oracle_on_each_region():
    rng = np.random.default_rng(0)
    unary, amounts = rng.integers(0, 9, (14, 3)), rng.integers(1, 5, 14)
    same = sm.ConcaveModular([range(14)], amounts, lambda total: np.minimum(total, 9), 2)
    oracle = sm.Oracle(range(14), lambda mask: 2 * min(int(amounts @ mask), 9))
    for costs in unary, unary[:, :2]:
        ours, theirs = (
            sm.minimize_labels(costs, sm.Cut.grid([14]), regions=G) for G in (oracle, same)
        )
        assert (ours.value, ours.lower_bound) == (theirs.value, theirs.lower_bound)


def picture(side, count, seed=0):
    rng = np.random.default_rng(seed)
    truth = np.kron(rng.integers(0, count, (side // 8,) * 2), np.ones((8, 8), int))
    return rng.integers(0, 40, (side, side, count)) + 14 * (truth[..., None] != np.arange(count))


def best_expansion(unary, pairs, distance, labels, alpha):
    """By a table on every edge, which shares no code with a move."""
    flat, edges = labels.ravel(), pairs.edges
    u, v, a = *flat[edges.T], np.full(len(edges), alpha)
    tables = np.column_stack([distance[u, v], distance[a, v], distance[u, a], distance[a, a]])
    own = np.take_along_axis(unary, labels[..., None], -1)[..., 0]
    F = sm.Table(edges, tables * np.reshape(pairs.weights, (-1, 1)))
    return sm.minimize(F + sm.Modular(unary[..., alpha] - own) + own.sum()).value


@pytest.mark.parametrize("uneven", [False, True])
@pytest.mark.parametrize(("kind", "count"), [("potts", 5), ("truncated", 11), ("one way", 9)])
def test_a_picture_ends_where_no_expansion_improves_and_near_its_bound(kind, count, uneven):
    rng, unary, pairs = np.random.default_rng(0), picture(64, count), sm.Cut.grid((64, 64), 6)
    pairs = pairs.with_weights(rng.integers(0, 9, pairs.count)) if uneven else pairs
    distance = random_distance(rng, kind, count)
    found = sm.minimize_labels(unary, pairs, distance)
    assert {best_expansion(unary, pairs, distance, found.labels, a) for a in range(count)} == {
        found.value
    }
    assert 0 <= found.gap < 0.1 * (found.value - unary.min(axis=-1).sum())
    again = sm.minimize_labels(unary, pairs, distance, start=pickle.loads(pickle.dumps(found)))
    assert (again.cycles, again.value) == (1, found.value)
    assert sm.minimize_labels(unary, pairs, distance, cycles=1).status == "cycles"


@pytest.mark.parametrize("kind", ["potts", "truncated", "squares", "any"])
def test_on_a_chain_the_bound_is_the_minimum(kind):
    rng = np.random.default_rng(0)
    unary, weights = rng.integers(0, 50, (500, 19)), rng.integers(0, 9, 499)
    distance, best = random_distance(rng, kind, 19), unary[0]
    for weight, row in zip(weights, unary[1:], strict=True):
        best = (best[:, None] + weight * distance).min(axis=0) + row
    found = sm.minimize_labels(unary, sm.Cut.grid([500], [weights]), distance)
    assert found.lower_bound == best.min() <= found.value


def test_the_layers_bracket_the_moves_and_the_messages():
    unary, pairs = picture(40, 6), sm.Cut.grid((40, 40), 3, connectivity=2)
    distance = random_distance(np.random.default_rng(0), "linear", 6)
    best, moved = (
        sm.minimize_labels(unary, pairs, distance, method=m) for m in ("auto", "expansion")
    )
    assert best.exact and moved.lower_bound <= best.value <= moved.value < 1.02 * best.value


def test_terms_on_the_regions_of_a_picture_do_their_work():
    unary, cells = picture(32, 5), np.arange(32 * 32).reshape(32, 32)
    blocks = cells.reshape(4, 8, 4, 8).swapaxes(1, 2).reshape(16, 64)
    robust = sm.Cardinality(blocks, lambda k, size: np.minimum(size - k, 20), 30)
    found = sm.minimize_labels(unary, sm.Cut.grid((32, 32), 2), regions=robust)
    assert (np.ptp(found.labels.ravel()[blocks], axis=1) == 0).mean() > 0.8
    price = [sm.Coverage([[0]] * 1024, 10**6 * (a % 2)) for a in range(5)]
    assert set(sm.minimize_labels(unary, regions=price).labels.ravel()) == {0, 2, 4}
    patterns = sm.Table(np.lib.stride_tricks.sliding_window_view(cells, (2, 2)).reshape(-1, 4), ODD)
    found = sm.minimize_labels(unary, regions=patterns)
    own = np.take_along_axis(unary, found.labels[..., None], -1).sum()
    assert found.value == own + sum(patterns(found.labels == a) for a in range(5))
    assert unary.min(axis=-1).sum() + 5 * 961 * min(ODD) < found.lower_bound <= found.value


@pytest.mark.parametrize(("kind", "count"), [("potts", 4), ("linear", 4), ("potts", 2), ("any", 3)])
@pytest.mark.parametrize("regions", [None, sm.Coverage([[0]] * 9, 5)], ids=["plain", "regions"])
def test_a_time_limit_leaves_true_claims(kind, count, regions):
    distance = random_distance(np.random.default_rng(0), kind, count)
    given = picture(16, count), sm.Cut.grid((16, 16), 9), distance
    full = sm.minimize_labels(*given, regions=regions)
    stopped = [
        stopped_at(look, sm.minimize_labels, *given, regions=regions) for look in range(1, 12)
    ]
    assert stopped[0].status == "time_limit"
    for found in stopped:
        assert found.lower_bound <= full.value and full.lower_bound <= found.value
        assert (
            found.value
            == sm.minimize_labels(
                *given[:2], distance + 0, regions=regions, start=found, time_limit=0
            ).value
        )


def test_bad_input_is_named():
    unary, pairs = np.zeros((2, 3, 4)), sm.Cut.grid((2, 3))
    holed, barred = unary.copy(), unary.copy()
    holed[1, 2, 0], barred[1, 0] = np.nan, np.inf
    for options, error, message in [
        ({"unary": holed}, sm.InputError, r"unary\[1, 2, 0\] is nan"),
        ({"unary": barred}, sm.InfeasibleError, r"unary\[1, 0\] is inf for every label"),
        ({"unary": [1, 2]}, sm.InputError, "labels on its last axis"),
        ({"pairs": sm.Cut.grid((3, 2))}, sm.InputError, r"shape \(3, 2\).*shape \(2, 3\)"),
        ({"pairs": sm.Cut([(0, 6)])}, sm.InputError, "7 elements"),
        ({"pairs": sm.Cut([(0, 1)], directed=True)}, sm.InputError, "undirected"),
        ({"pairs": [(0, 1)]}, sm.InputTypeError, "must be a Cut"),
        ({"distance": np.eye(3)}, sm.InputError, "4 labels"),
        ({"distance": np.full((4, 4), np.nan)}, sm.InputError, r"distance\[0, 0\]"),
        ({"regions": [None] * 3}, sm.InputError, "3 functions"),
        ({"regions": [None, 1, None, None]}, sm.InputTypeError, r"regions\[1\]"),
        ({"start": [[0, 0, 0], [0, 4, 0]]}, sm.InputError, r"start\[1, 1\] is 4"),
        ({"start": [0, 0]}, sm.InputError, "start has shape"),
        ({"method": "swap"}, sm.InputError, "'expansion'"),
        ({"unary": np.broadcast_to(0, (9000, 9000, 256)), "pairs": None}, sm.RangeError, r"\d GB"),
        (
            {"unary": [[0, 2**60, 2**60], [2**60, 0, 2**60]], "pairs": sm.Cut([(0, 1)], 2**59)},
            sm.RangeError,
            "too large",
        ),
    ]:
        with pytest.raises(error, match=message):
            sm.minimize_labels(**{"unary": unary, "pairs": pairs} | options)
    assert unary.flags.writeable


def test_the_smallest_models_and_sums_of_cuts():
    assert sm.minimize_labels(np.zeros((0, 3))).value == 0
    assert sm.minimize_labels([[4], [5]], sm.Cut([(0, 1)]), [[2]]).value == 11
    found = sm.minimize_labels([[2**62, 2**62 - 1, 2**62]] * 4)
    assert (found.value, found.exact) == (2**64 - 4, True)
    unary, grid = picture(8, 3), sm.Cut.grid((8, 8), 3)
    assert sm.minimize_labels(unary, grid + grid).value == sm.minimize_labels(unary, 2 * grid).value
    with pytest.raises(sm.InfeasibleError):
        sm.minimize_labels([[0, math.inf], [math.inf, 0]], sm.Cut([(0, 1)], math.inf))
