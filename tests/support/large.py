"""Seeded models too large for brute force. A model is a list of `Recipe`s in whole numbers, so it
can be built in any unit, with its elements permuted, in a loop, or in other families."""

import itertools
import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from families import minority, pairs_split, root_of_count
from numpy.lib.stride_tricks import sliding_window_view
from reference import ODD

import submin as sm


@dataclass(frozen=True)
class Recipe:
    """One call of a constructor. `numbers` are its weights or values, for all terms or for each."""

    family: str
    scopes: Any  # for a grid its shape, and for "coverage" the elements that cover each item
    numbers: Any
    g: Any = None  # for a grid its connectivity, and for a stencil its offsets and its direction
    amounts: Any = None

    @property
    def is_shared(self):
        return np.ndim(self.numbers) == (self.family == "table")

    def build(self, unit=1):
        scopes, numbers = self.scopes, self.numbers * unit
        match self.family:
            case "modular":
                return sm.Modular(np.asarray(numbers)[np.argsort(scopes)])
            case "grid":
                weights = numbers if self.is_shared else [numbers]
                return sm.Cut.grid(scopes, weights, connectivity=self.g)
            case "stencil":
                return sm.Cut.stencil(scopes, self.g[0], numbers, directed=self.g[1])
            case "cut" | "directed":
                return sm.Cut(scopes, numbers, directed=self.family == "directed")
            case "table":
                return sm.Table(scopes, numbers)
            case "hyperedges":
                return sm.HyperedgeCut(scopes, numbers)
            case "cardinality":
                return sm.Cardinality(scopes, self.g, numbers)
            case "concave":
                return sm.ConcaveModular(scopes, self.amounts, self.g, numbers)
            case "coverage":
                covers = [[] for _ in range(1 + max(map(max, scopes)))]
                for item, group in enumerate(scopes):
                    for v in group:
                        covers[v].append(item)
                return sm.Coverage(covers, numbers)
        return sum(sm.Oracle(scope, partial(of_count, self.g, numbers)) for scope in scopes)

    def times(self, factor):
        return replace(self, numbers=self.numbers * factor)

    def rows(self, chosen):
        scopes = [self.scopes[i] for i in chosen]
        numbers = self.numbers if self.is_shared else self.numbers[chosen]
        return replace(self, scopes=scopes, numbers=numbers)

    def listed(self):
        """A grid as its edges, and any other as it is."""
        if self.family == "stencil":
            offsets, cells = self.g[0], np.indices(self.scopes).reshape(len(self.scopes), -1).T
            heads = cells + offsets[:, None]
            on_grid = ((heads >= 0) & (heads < self.scopes)).all(axis=2)
            ends = on_grid.nonzero()[1], np.ravel_multi_index(heads[on_grid].T, self.scopes)
            numbers = (
                self.numbers if self.is_shared else self.numbers.reshape(on_grid.shape)[on_grid]
            )
            return Recipe("directed" if self.g[1] else "cut", np.column_stack(ends), numbers)
        if self.family != "grid":
            return self
        ids, edges = np.arange(math.prod(self.scopes)).reshape(self.scopes), []
        padded = np.pad(ids, 1, constant_values=-1)
        for step in itertools.product((-1, 0, 1), repeat=ids.ndim):
            if step > (0,) * ids.ndim and np.count_nonzero(step) <= self.g:
                heads = np.roll(padded, step, range(ids.ndim))[(slice(1, -1),) * ids.ndim]
                edges.append(np.column_stack([heads[heads >= 0], ids[heads >= 0]]))
        return Recipe("cut", np.concatenate(edges), self.numbers)

    def permuted(self, order):
        """With element v called order[v]."""
        scopes = self.listed().scopes
        scopes = order[scopes] if isinstance(scopes, np.ndarray) else [order[s] for s in scopes]
        amounts = None if self.amounts is None else self.amounts[np.argsort(order)]
        return replace(self.listed(), scopes=scopes, amounts=amounts)

    def one_by_one(self):
        whole = self.listed()
        if self.family == "modular":
            chosen = self.scopes[:, None] % 50 == np.arange(50)
            return [replace(self, numbers=np.where(own, self.numbers, 0)) for own in chosen.T]
        if self.family == "coverage":  # whose constructor reads a list for every element
            count = len(self.scopes)
            return [self.rows(np.arange(i, count, 20)) for i in range(20)]
        return [whole.rows([i]) for i in range(len(whole.scopes))]

    def restated(self):
        """The same function in other families."""
        scopes, numbers = self.scopes, self.numbers
        match self.family:
            case "modular":
                return [Recipe("table", scopes[:, None], np.column_stack([0 * scopes, numbers]))]
            case "grid" | "stencil":
                return [self.listed()]
            case "cut":
                return [Recipe("directed", ends, numbers) for ends in (scopes, scopes[:, ::-1])]
            case "directed":
                pairs = self.rows(np.flatnonzero(scopes[:, 0] != scopes[:, 1]))
                values = np.where([0, 1, 0, 0], np.asarray(pairs.numbers)[..., None], 0)
                return [Recipe("table", pairs.scopes, values)]
            case "table":
                k = scopes.shape[1]
                mirrored = bits_of(k) @ (1 << np.arange(k)[::-1])
                values = np.broadcast_to(numbers[..., mirrored], (len(scopes), 1 << k))
                return [Recipe("table", scopes[:, ::-1], values)]
            case "oracle":
                return [replace(self, family="cardinality")]
        return self._small_groups_as_tables()

    def _small_groups_as_tables(self):
        groups = [np.unique(group) for group in self.scopes]
        sizes = np.array(list(map(len, groups)))
        recipes = [self.rows(np.flatnonzero(sizes > 5))] if sizes.max() > 5 else []
        for k in np.unique(sizes[sizes <= 5]):
            these = replace(self, scopes=groups).rows(np.flatnonzero(sizes == k))
            scopes, count = np.array(these.scopes), bits_of(k).sum(axis=1)
            match self.family:
                case "concave":
                    values = self.g(self.amounts[scopes] @ bits_of(k).T)
                case "cardinality":
                    values = self.g(count, k)
                case _:
                    values = (count > 0) & ((count < k) | (self.family == "coverage"))
            weights = np.asarray(these.numbers)[..., None]
            recipes.append(Recipe("table", scopes, np.where(values != 0, weights, 0) * values))
        return recipes


def build(recipes, unit=1):
    return sum(recipe.build(unit) for recipe in recipes)


def bits_of(k):
    return np.arange(2**k)[:, None] >> np.arange(k) & 1


def of_count(g, weight, mask):
    return weight * g(int(mask.sum()), len(mask)).item()


def nearby(rng, n, count, k):
    """Scopes of k distinct elements that lie close together, so that levels grow large."""
    return (rng.integers(0, n, (count, 1)) + rng.integers(1, 12, (count, k)).cumsum(axis=1)) % n


def sometimes_infinite(rng, weights):
    return np.where(rng.random(len(weights)) < 0.05, np.inf, weights)


def picture_shape(n):
    height = max(h for h in range(1, math.isqrt(n) + 1) if n % h == 0)
    return height, n // height


def grid(rng, n):
    return [Recipe("grid", picture_shape(n), 14, 1)]


def diagonal_grid(rng, n):
    return [Recipe("grid", picture_shape(n), 6, 2)]


def volume(rng, n):
    return [Recipe("grid", (n // 100, 10, 10), 2, 2)]


def stencil(rng, n):
    """With a few narrow edges among wide ones, as contrast weights have."""
    shape, offsets = picture_shape(n), rng.integers(-2, 3, (rng.integers(2, 6), 2))
    offsets[~offsets.any(axis=1), 0] = -1
    weights = np.rint(20 * rng.random((len(offsets), *shape)) ** 0.3).astype(int)
    return [Recipe("stencil", shape, weights, (offsets, rng.random() < 0.5))]


def pit(rng, n):
    offsets = np.array([(1, y, x) for y in (-1, 0, 1) for x in (-1, 0, 1)])
    return [Recipe("stencil", (10, *picture_shape(n // 10)), np.inf, (offsets, True))]


def transport(rng, n):
    """Under costs that are a ramp, all its arcs lead from a gain to a loss."""
    return [Recipe("directed", rng.integers(0, n // 2, (3 * n, 2)) + np.array([n // 2, 0]), np.inf)]


def chain(rng, n):
    return [Recipe("grid", (n,), rng.integers(0, 90, n - 1), 1)]


def order(rng, n):
    """Its prox is isotonic regression."""
    return [Recipe("directed", sliding_window_view(np.arange(n), 2), np.inf)]


def tree(rng, n):
    edges = np.column_stack([np.arange(1, n), rng.integers(0, np.arange(1, n))])
    return [Recipe("cut", edges, rng.integers(1, 60, n - 1))]


def cut(rng, n):
    return [Recipe("cut", rng.integers(0, n, (3 * n, 2)), rng.integers(0, 9, 3 * n))]


def directed(rng, n):
    arcs = rng.permuted(nearby(rng, n, 3 * n, 2), axis=1)
    return [Recipe("directed", arcs, rng.integers(0, 30, 3 * n))]


def infinite_cut(rng, n):
    return [*directed(rng, n), Recipe("directed", nearby(rng, n, n // 2, 2), np.inf)]


def table_values(rng, rows, k):
    """Costs, arcs between all members, and the sets that a truncated count tells apart."""
    bits = bits_of(k)
    arcs = (bits[:, :, None] > bits[:, None, :]).reshape(2**k, -1)
    counts = np.minimum(bits @ rng.integers(0, 7, (k, rows)), rng.integers(3, 15, rows)).T
    return (
        rng.integers(-4, 5, (rows, k)) @ bits.T
        + rng.integers(0, 3, (rows, k * k)) @ arcs.T
        + counts
    )


def tables(k, kind):
    """`kind` is shared, own, infinite, or one with structure: counts, or pairs."""

    def family(rng, n):
        scopes, bits = rng.permuted(nearby(rng, n, 2 * n // k, k), axis=1), bits_of(k)
        if kind == "counts":
            values = rng.integers(1, 4) * pairs_split(bits.sum(axis=1), k) + bits.any(axis=1)
        elif kind == "pairs":
            values = (bits[:, 1:] != bits[:, :-1]) @ rng.integers(0, 20, k - 1)
        else:
            values = table_values(rng, 1 if kind == "shared" else len(scopes), k)
        if kind in ("counts", "pairs") and rng.integers(2):
            values = values * rng.integers(0, 4, (len(scopes), 1))
        if kind == "infinite":  # the first member needs the last, or if it is alone is kept out
            patterns = np.arange(2**k)
            wrong = (patterns & 1 == 1) & (patterns >> max(k - 1, 1) == 0)
            values = np.where(wrong & (rng.random((len(scopes), 1)) < 0.2), np.inf, values)
        return [Recipe("table", scopes, values[0] if kind == "shared" else values)]

    family.__name__ = f"{kind}_tables_of_{k}"
    return family


def patches(side):
    """One table on every square of a picture, with a part that no cut expresses."""

    def family(rng, n):
        ids, k = np.arange(n).reshape(picture_shape(n)), side * side
        odd = np.array(ODD)[np.arange(2**k) % 16]
        scopes = sliding_window_view(ids, (side, side)).reshape(-1, k)
        return [Recipe("table", scopes, table_values(rng, 1, k)[0] + odd)]

    family.__name__ = f"patches_of_{side}"
    return family


def groups(rng, n):
    """Many small ones, and a few large."""
    small = [row[: rng.integers(1, 9)] for row in nearby(rng, n, n // 2, 8).tolist()]
    return small + nearby(rng, n, 3, 60).tolist()


def hyperedges(rng, n):
    return [Recipe("hyperedges", members := groups(rng, n), rng.integers(0, 40, len(members)))]


def infinite_hyperedges(rng, n):
    (soft,) = hyperedges(rng, n)
    return [replace(soft, numbers=sometimes_infinite(rng, soft.numbers))]


def cardinality(rng, n):
    return [Recipe("cardinality", groups(rng, n), 1, pairs_split)]


def kinked(total):
    return np.minimum(3 * total, total + 9)


def concave_modular(rng, n):
    return [Recipe("concave", groups(rng, n), 4, kinked, rng.integers(0, 5, n))]


def smooth(rng, n):
    """Its values are not whole. Its amounts may not be, and its curve is then not tabulated."""
    amounts = rng.integers(0, 5, n) * rng.choice([1, 0.3])
    return [Recipe("concave", groups(rng, n), 4, (np.sqrt, np.log1p)[rng.integers(2)], amounts)]


def coverage(rng, n):
    return [Recipe("coverage", nearby(rng, n, n // 2, 6), rng.integers(0, 50, n // 2))]


def infinite_coverage(rng, n):
    (soft,) = coverage(rng, n)
    return [replace(soft, numbers=sometimes_infinite(rng, soft.numbers))]


def few_apart(count, size):
    return np.minimum(minority(count, size), 4)


def oracles(rng, n):
    scopes = [np.unique(scope) for k in (20, 20, 5) for scope in nearby(rng, n, 1, k)]
    return [*chain(rng, n), Recipe("oracle", scopes, 20, few_apart)]


def any_member(count, size):
    return np.minimum(count, 1)


def one_group(g, weight):
    """`weight` is a function of n, which makes the marginal values as large as the costs."""

    def family(rng, n):
        return [Recipe("cardinality", np.arange(n)[None], weight(n), g)]

    family.__name__ = f"one_group_{g.__name__}"
    return family


def stairs(count, size):
    """Its slope falls by one at each of 40 evenly spaced counts."""
    kinks = np.arange(1, 41)[:, None] * size // 41
    return np.minimum(count, kinks).sum(axis=0) - 20 * count


ONE_GROUP = [
    one_group(any_member, lambda n: n),
    one_group(minority, lambda n: 15),
    one_group(stairs, lambda n: 1),
    one_group(pairs_split, lambda n: 1),
    one_group(root_of_count, lambda n: 20 * math.isqrt(n)),
]


def mixture(rng, n):
    families = infinite_cut, tables(2, "own"), tables(4, "infinite"), hyperedges, cardinality
    return [recipe for family in families for recipe in family(rng, n)]
