"""Seeded generators for the families beyond cuts and tables, each with its plain formula."""

from functools import partial

import numpy as np
from reference import FAMILIES, bits_of, exact, mask_of, piece, submodular_values, table, to_bits


def random_groups(draw, n):
    """Lists that may be empty, overlap, or name a member twice."""
    sizes = draw.rng.integers(0, n + 3, draw.rng.integers(1, 4))
    return [draw.rng.integers(0, n, size).tolist() for size in sizes]


def weighted(groups, weights, value):
    """weight · value(members in S, members) for each group, with both as bit sets."""
    return [
        lambda S, group=group, w=w: w * exact(value(S & group, group))
        for group, w in zip(map(to_bits, groups), map(exact, weights), strict=True)
    ]


def random_hyperedges(draw, n):
    groups = random_groups(draw, n)
    weights = draw.positive(len(groups))
    terms = weighted(groups, weights, lambda inside, group: int(inside not in (0, group)))
    return piece("HyperedgeCut", (groups, weights), terms)


def pairs_split(count, size):
    return count * (size - count)


def minority(count, size):
    return np.minimum(count, size - count)


def falling(count, size):
    return size - count * count


def root_of_count(count, size):
    return np.sqrt(count)


def random_cardinality(draw, n):
    curves = [pairs_split, minority, falling] + [root_of_count] * (not draw.integral)
    g, groups = curves[draw.rng.integers(len(curves))], random_groups(draw, n)
    weights = draw.positive(len(groups))
    terms = weighted(groups, weights, lambda S, group: g(S.bit_count(), group.bit_count()))
    return piece("Cardinality", (groups, g, weights), terms)


def capped(total):
    return np.minimum(total, 4)


def arch(total):
    return total * (7 - total) + 1


def random_concave_modular(draw, n):
    curves = [capped, arch] + [np.sqrt, np.log1p] * (not draw.integral)
    g, groups = curves[draw.rng.integers(len(curves))], random_groups(draw, n)
    amounts = draw.rng.integers(0, 5, n) if draw.integral else draw.rng.integers(0, 200, n) / 64
    weights = draw.positive(len(groups))
    terms = weighted(groups, weights, lambda S, _: g(amounts @ mask_of(S, n)))
    return piece("ConcaveModular", (groups, amounts, g, weights), terms)


def random_coverage(draw, n):
    items = int(draw.rng.integers(1, 6))
    covers = [draw.rng.integers(0, items, draw.rng.integers(0, 4)).tolist() for _ in range(n)]
    weights = draw.positive(items)
    groups = [[v for v in range(n) if item in covers[v]] for item in range(items)]
    return piece("Coverage", (covers, weights), weighted(groups, weights, lambda S, _: int(S > 0)))


def look_up(values, mask):
    return values[bits_of(mask)]


def minimize_by_trial(values, w):
    masks = [mask_of(S, len(w)) for S in range(len(values))]
    return min(masks, key=lambda mask: look_up(values, mask) + w @ mask)


def random_oracle(draw, n):
    scope = draw.rng.permutation(n)[: draw.rng.integers(1, n + 1)]
    values = submodular_values(draw.rng, len(scope), 1 if draw.kind == "ties" else 9)
    values = values * draw.factor()
    options = {"minimize": partial(minimize_by_trial, values)} if draw.rng.integers(2) else {}
    terms = table([scope], values).terms
    return piece("Oracle", (scope, partial(look_up, values)), terms, **options)


LARGE_FAMILIES = {
    "hyperedges": random_hyperedges,
    "cardinality": random_cardinality,
    "concave": random_concave_modular,
    "coverage": random_coverage,
    "oracle": random_oracle,
}
FAMILIES.update(LARGE_FAMILIES)
