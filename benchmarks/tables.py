"""The suites for tables beyond the 2×2 patches of a photograph."""

import math
from functools import partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

import submin as sm
from benchmarks import models, peers, workloads
from benchmarks.measure import Row


def wide_table(width=9, seed=0):
    """A table with no symmetry: six truncated measures of how a weighted scope is split."""
    rng, sets = np.random.default_rng(seed), _sets(width)
    values = np.zeros(1 << width, np.int64)
    for _ in range(6):
        amounts = rng.integers(1, 6, width)
        values += np.minimum(np.minimum(sets @ amounts, (1 - sets) @ amounts), rng.integers(3, 10))
    return values


def widetables(settings):
    """3×3 tables with no structure, over PyMaxflow's pairwise cut"""
    plain = wide_table()
    odd = plain + workloads.ODD[_sets(9)[:, [0, 2, 6, 8]] @ [1, 2, 4, 8]]
    for _, label, cost in settings.pixel_costs(256):
        scopes = workloads.patches(cost.shape, 3)
        yield _beside_pairs(label, cost, scopes, plain, weigh=True)
        yield _beside_pairs(f"{label}, and odd on the corners", cost, scopes, odd)


def textures(settings):
    """root150 on textures, over PyMaxflow's pairwise cut"""
    side = settings.side(512)
    for picture in "grass", "gravel", "brick":
        cost = workloads.pixel_costs(picture, side)
        scopes = workloads.patches(cost.shape)
        yield _beside_pairs(f"{picture} {side}²", cost, scopes, workloads.root_table(150))


def structure(settings):
    """4×4 tables with structure, in the time of the family that has it"""
    sets, sides = _sets(16), workloads.grid_edges((4, 4))
    counts = _root_split(sets.sum(axis=1), 16)
    pairs = 0.7 * (sets[:, sides[:, 0]] != sets[:, sides[:, 1]]).sum(axis=1)
    for side in dict.fromkeys([settings.side(16), settings.side(64)]):
        cost = workloads.pixel_costs(settings.pictures[0], side) * 1.0
        scopes = workloads.patches(cost.shape, 4)
        for values, same in [
            (counts, sm.Cardinality(scopes, _root_split)),
            (pairs, sm.Cut(scopes[:, sides].reshape(-1, 2), 0.7)),
        ]:
            family = same.parts[0].label
            yield Row(
                f"{side}², {family}",
                partial(sm.minimize, models.tables(cost, scopes, values)),
                {family: partial(sm.minimize, same + sm.Modular(cost))},
                cost.size,
                check=lambda ours, theirs: math.isclose(ours.value, theirs.value, rel_tol=1e-8),
                weigh=False,
                relative=True,
            )


def tablechains(settings):
    """Ten times a chain of tables, in units of the shorter one"""
    short = settings.count(20_000)
    for width in 3, 4:
        for name, weight in ("weak", lambda n: 5), ("strong", lambda n: n // 10 + 1):
            few, many = (
                (
                    np.rint(100 * workloads.signal(n)).astype(np.int64),
                    sliding_window_view(np.arange(n), width),
                    weight(n) * wide_table(width),
                )
                for n in (short, 10 * short)
            )
            yield Row(
                f"{width} columns, {name}, to {10 * short:,}",
                partial(models.minimize, models.tables, *many),
                {"a tenth": partial(models.minimize, models.tables, *few)},
                10 * short,
                is_right=partial(_proved, many),
                weigh=False,
            )


def _sets(width):
    return np.arange(1 << width)[:, None] >> np.arange(width) & 1


def _root_split(count, size):
    return np.sqrt(count * (size - count))


def _beside_pairs(name, cost, scopes, values, weigh=False):
    return Row(
        name,
        partial(models.minimize, models.tables, cost, scopes, values),
        {"PyMaxflow, pairwise": partial(peers.pairwise_cut, cost)} if peers.maxflow else {},
        cost.size,
        is_right=partial(_proved, (cost, scopes, values)),
        weigh=weigh,
    )


def _proved(arrays, result):
    sm.verify(models.tables(*arrays), result)
    return result.exact
