"""A model with many labels, checked, with each term counted from its least value."""

import math
import os
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from ... import _core, numeric
from ...arguments import as_array, as_numbers, place
from ...errors import InfeasibleError, InputError, InputTypeError, RangeError
from ...numeric import Array, Number
from ...terms.cut import Cut
from ...terms.function import Function
from ...terms.grid import GridEdges
from ...terms.term import NO_ELEMENTS, NO_PAIRS
from .regions import Regions

MOST_ENTRIES = 2**32  # labels times the elements and edges
EXACT_BELOW = 2**50


def require_room(entries: int, needed: int, what: str, most: int = MOST_ENTRIES) -> None:
    """Refuses what is past the limit, or needs more bytes than the machine has."""
    memory = math.inf
    with suppress(AttributeError, ValueError, OSError):
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    if entries > most or needed > memory:
        limit = (
            f"the limit is 2^{most.bit_length() - 1} for labels × (elements + edges)"
            if entries > most
            else f"this machine has {memory / 1e9:,.1f} GB"
        )
        raise RangeError(f"{what} would need about {needed / 1e9:,.1f} GB: {limit}")


class LabelledModel:
    """Σ unary[v, x_v] + Σ weights[e] · tables[kinds[e], x_u, x_v] + the regions.

    `graph` holds the first two sums less `offset`, with `infinity` or more for an infinite pair.
    """

    def __init__(
        self,
        unary: Array,
        edges: Array,
        weights: Array,
        tables: Array,
        kinds: Array | None = None,
        regions: list[Function] | None = None,
        from_floats: bool = True,
        grid: GridEdges | None = None,
    ) -> None:
        """From checked arrays. `unary` has the labels last, `weights` are one number or one per
        edge, and a `grid` holds the same edges."""
        shape, self.count = unary.shape[:-1], unary.shape[-1]
        self.n, unary = math.prod(shape), unary.reshape(-1, self.count)
        self.integral = all(map(numeric.is_exact, (unary, weights, tables)))
        self.integral &= all(each.integral for each in regions or ())
        self.from_floats, self.grid = from_floats, grid
        if grid is None and (is_loop := edges[:, 0] == edges[:, 1]).any():
            unary = self._with_loops(unary, edges, weights, tables, kinds, is_loop)
            edges, weights = edges[~is_loop], weights[~is_loop] if weights.ndim else weights
            kinds = None if kinds is None else kinds[~is_loop]
        self.unary, self.edges, self.weights = unary, edges, weights
        self.tables, self.offset = self._lowered(tables, kinds)
        self.least, self.cheapest = np.empty(self.n, unary.dtype), np.empty(self.n, np.int32)
        weights, self.finite_tables = self._without_infinity(regions or [])
        kinds = NO_ELEMENTS if kinds is None else kinds
        self.graph = _core.LabelGraph(
            unary, edges, weights.reshape(-1), self.finite_tables, kinds, self.least, self.cheapest
        )
        if numeric.has_infinite(self.least):
            where = place("unary", shape, self.least.argmax())
            raise InfeasibleError(f"{where} is inf for every label")
        self.reach = self.graph.greatest_reach()
        self.offset += numeric.signed_total(self.least)
        if not (self.reach * len(edges) < 2.0**1000 and abs(self.offset) < 2.0**1020):
            raise RangeError(numeric.PAST_FLOATS)
        self.regions = None if regions is None else Regions(regions, self.n, self.infinity)

    def _with_loops(
        self, unary: Array, edges: Array, weights: Array, tables: Array, kinds: Any, is_loop: Array
    ) -> Array:
        own = numeric.to_floats(tables).diagonal(0, 1, 2)[0 if kinds is None else kinds[is_loop]]
        factors = numeric.to_floats(np.broadcast_to(weights, len(edges))[is_loop])[:, None]
        if not own.any():
            return unary
        with np.errstate(invalid="ignore"):
            paid = np.where((own == 0) | (factors == 0), 0, factors * own)
        unary = numeric.to_floats(unary).copy()
        np.add.at(unary, edges[is_loop, 0], paid)
        unary = as_numbers(unary, "unary, with the loops of pairs,")
        self.integral &= numeric.is_exact(unary)
        return unary

    def _lowered(self, tables: Array, kinds: Array | None) -> tuple[Array, Number]:
        """The tables in floats, less their least entries; and what those come to."""
        least = tables.min(axis=(1, 2))
        if not len(self.edges):
            return np.zeros(tables.shape), 0
        weights = np.broadcast_to(self.weights, len(self.edges))
        offset: Number = 0
        if least.any():
            if numeric.has_infinite(least) or (numeric.has_infinite(weights) and least.min() > 0):
                raise InfeasibleError("an edge is infinite for every pair of labels")
            if numeric.has_infinite(weights):
                raise InputError("pairs has an infinite weight, so no distance may be negative")
            each = least[0 if kinds is None else kinds]
            is_whole = numeric.is_exact(weights) and numeric.is_exact(least)
            paid = numeric.product(weights, each, wide=True) if is_whole else weights * 1.0 * each
            offset = numeric.signed_total(paid) if numeric.fits(paid) else paid.sum()
        heights = numeric.difference(tables, least[:, None, None])
        return np.where(numeric.is_infinite(tables), np.inf, heights), offset

    def _without_infinity(self, regions: list[Function]) -> tuple[Array, Array]:
        """The weights and tables. It sets `infinity` above all that finite terms can add up to."""
        weights, tables, self.infinity = numeric.to_floats(self.weights), self.tables, math.inf
        parts = [part for each in regions for part in each.batches()]
        if not any([*map(numeric.has_infinite, (weights, tables)), *(p.hard for p in parts)]):
            return weights, tables
        unary, every = numeric.to_floats(self.unary), np.broadcast_to(weights, len(self.edges))
        highest = unary.max(axis=1, where=unary < np.inf, initial=-np.inf)
        total = numeric.total(np.maximum(highest - unary.min(axis=1), 0))
        total += numeric.total(every[every < np.inf]) * numeric.largest(tables[tables < np.inf])
        total += sum(part.spread()[1] for part in parts)
        self.infinity = 2.0 ** math.frexp(2 * total or 1)[1]

        def finite(own: Array, other: Array) -> Array:
            lightest = float(other.min(where=other > 0, initial=1.0))
            return np.where(own < np.inf, own, self.infinity / lightest)

        return finite(weights, tables), finite(tables, weights)

    @cached_property
    def first_allowed(self) -> Array:
        return numeric.frozen(numeric.is_infinite(self.unary).argmin(axis=1).astype(np.int32))

    def is_allowed(self, labels: Array) -> Array:
        return ~numeric.is_infinite(self.unary[np.arange(self.n), labels])

    def value(self, labels: Array, height: float | None = None) -> Number:
        """The `height` is the graph's total for these labels, if that is known."""
        height = self.graph.total(labels)[0] if height is None else height
        others = self.regions.total(labels) if self.regions else 0
        if height >= self.infinity or others == math.inf:
            return math.inf
        if not self.integral:
            return math.fsum([self.offset, height, others])
        return self.offset + int(height) + others

    def require_exactness(self, height: float) -> None:
        """Moves add up in doubles, so for integers what is paid must fit in them."""
        if self.integral and EXACT_BELOW <= height < self.infinity:
            if not self.from_floats:
                raise RangeError(numeric.TOO_LARGE)
            self.integral = False


def checked_model(unary: Any, pairs: Any, distance: Any, regions: Any) -> tuple[LabelledModel, Any]:
    """And the shape of the elements."""
    given = as_array(unary, "unary") if not isinstance(unary, np.ndarray) else unary
    shape = given.shape
    if len(shape) < 2 or not shape[-1]:
        raise InputError(f"unary must have the labels on its last axis, but has shape {shape}")
    cut = _as_cut(pairs)
    shape, count = shape[:-1], shape[-1]
    n, m = math.prod(shape), cut.count
    needed = (12 * n + 4 * m) * count + 60 * (n + m) + 24 * count**2
    what = f"a model of {n:,} elements, {m:,} edges and {count:,} labels"
    require_room((n + m + count) * count, needed, what)
    functions = _as_regions(regions, count)
    for name, F in [("pairs", cut), *(("regions", each) for each in functions or ())]:
        if F.n > n or (len(shape) > 1 and F.shape not in (None, shape)):
            has = f"shape {F.shape}" if F.shape else f"{F.n} elements"
            raise InputError(f"{name} has {has}, but unary has elements in shape {shape}")
    # A view, which is read and not kept, so that the largest input is not copied.
    costs = as_numbers(given.view(), "unary", is_ours=True)
    stated = (
        1 - np.eye(count, dtype=np.int64) if distance is None else as_array(distance, "distance")
    )
    if stated.shape != (count, count):
        raise InputError(f"distance has shape {stated.shape}, but unary has {count} labels")
    from_floats = "f" in (given.dtype.kind, stated.dtype.kind) or cut.from_floats
    tables = as_numbers(stated, "distance")[None]
    model = LabelledModel(
        costs, cut.edges, cut.weights, tables, None, functions, from_floats, cut.grid_edges
    )
    return model, shape


def _as_cut(pairs: Any) -> Cut:
    if pairs is None:
        return Cut(NO_PAIRS)
    parts = pairs.parts if isinstance(pairs, Function) and not pairs.constant else ()
    cuts = [part for part in parts if isinstance(part, Cut)]
    if not cuts or len(cuts) < len(parts):
        raise InputTypeError(f"pairs must be a Cut, or a sum of them, not {pairs!r:.80}")
    if any(cut.directed for cut in cuts):
        raise InputError("pairs must be undirected: give a direction by an uneven distance")
    if len(cuts) == 1:
        return cuts[0]
    weights = [np.broadcast_to(cut.weights, cut.count) for cut in cuts]
    weights = weights if pairs.integral else list(map(numeric.to_floats, weights))
    edges = np.concatenate([cut.edges for cut in cuts])
    joined = Cut.of(pairs.n, edges, np.concatenate(weights), False, pairs.from_floats)
    joined.shape = pairs.shape
    return joined


def _as_regions(regions: Any, count: int) -> list[Function] | None:
    if regions is None:
        return None
    each = list(regions) if isinstance(regions, list | tuple) else [regions] * count
    if len(each) != count:
        raise InputError(f"regions has {len(each)} functions, but unary has {count} labels")
    for a, G in enumerate(each):
        if G is not None and not isinstance(G, Function):
            name = "regions" if G is regions else f"regions[{a}]"
            raise InputTypeError(f"{name} must be a sum of submin's terms, not {type(G).__name__}")
    return [Function() if G is None else G for G in each]
