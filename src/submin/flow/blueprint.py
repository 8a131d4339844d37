"""A flow problem in integers, as batches of arrays. It is to minimize, over sets S of nodes, the
costs of S plus the capacity that leaves S plus the terms that go through the rounds.

Each method that adds edges or terms returns the array that will receive their flow or base point.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, pairwise
from typing import NamedTuple

import numpy as np

from .. import _core
from ..arguments import MAX_ELEMENTS
from ..errors import RangeError
from ..numeric import Array, addition, fits, sum_by, zeros
from ..pickles import Versioned

NO_CAPACITY = np.zeros((), np.int64)


@dataclass(frozen=True)
class Band(Versioned):
    """The edges of a grid that run in one direction: from each node of a box, `offset` on."""

    corner: int
    offset: int
    extents: tuple[int, ...]
    strides: tuple[int, ...]

    @property
    def count(self) -> int:
        return math.prod(self.extents)

    def write_pairs(self, pairs: Array) -> None:
        tails = np.array(self.corner, np.int32)
        for extent, stride in zip(self.extents, self.strides, strict=True):
            tails = tails[..., None] + np.arange(extent, dtype=np.int32) * np.int32(stride)
        pairs[:, 0] = tails.ravel()
        np.add(tails.ravel(), np.int32(self.offset), out=pairs[:, 1])


def joined_pairs(batches: Sequence[Array | Band]) -> Array:
    """The ends of all these edges, in one array."""
    counts = [batch.count if isinstance(batch, Band) else len(batch) for batch in batches]
    pairs, end = zeros(sum(counts)).view(np.int32).reshape(-1, 2), 0
    for batch, count in zip(batches, counts, strict=True):
        these = pairs[end : (end := end + count)]
        if isinstance(batch, Band):
            batch.write_pairs(these)
        else:
            these[:] = batch
    return pairs


def outflows(pairs: Array, flow: Array, n: int) -> Array:
    """What leaves each node less what enters it, widened if need be."""
    used = np.flatnonzero(flow != 0)
    pairs, flow = pairs.take(used, axis=0), flow.take(used)
    sent, received = (sum_by(ends, flow, n, wide=True) for ends in pairs.T)
    return addition(sent, -received, wide=True)


@dataclass(slots=True)
class EdgeBatch:
    ends: Array | Band
    forward: Array
    backward: Array
    start: Array | None
    flow: Array


class TableBatch(NamedTuple):
    scopes: Array
    values: Array
    factors: Array | None
    start: Array | None
    dual: Array


class Blueprint:
    def __init__(self, n: int, *, sandwich: bool = False, terminals: tuple[int, int] = (-1, -1)):
        self.n = n
        self.sandwich = sandwich
        self.terminals = terminals
        self.costs: list[tuple[Array, Array | None]] = []
        self.edges: list[EdgeBatch] = []
        self.tables: list[TableBatch] = []
        self.tents: list[tuple[Array, Array, Array, Array, Array]] = []

    @property
    def has_rounds(self) -> bool:
        return bool(self.tables or self.tents)

    @property
    def fits(self) -> bool:
        """Whether the core can take it: every number is in int64, and so is each tent's weight."""
        arrays = [amounts for amounts, _ in self.costs]
        for batch in self.edges:
            arrays += batch.forward, batch.backward
        return fits(*arrays) and all((p * 1.0 + q).max() < 2**62 for _, _, p, q, _ in self.tents)

    def add_costs(self, amounts: Array, nodes: Array | None = None) -> None:
        self.costs.append((amounts, nodes))

    def add_edges(
        self,
        ends: Array | Band,
        forward: Array,
        backward: Array = NO_CAPACITY,
        start: Array | None = None,
        flow: Array | None = None,
    ) -> Array:
        if flow is None:
            flow = zeros(ends.count if isinstance(ends, Band) else len(ends))
        if flow.size:
            self.edges.append(EdgeBatch(ends, forward, backward, start, flow))
        return flow

    def add_tables(
        self, scopes: Array, values: Array, factors: Array | None, start: Array | None
    ) -> Array:
        dual = zeros(scopes.size).reshape(scopes.shape)
        if dual.size:
            self.tables.append(TableBatch(scopes, values, factors, start, dual))
        return dual

    def add_tents(
        self, starts: Array, members: Array, p: Array, q: Array, start: Array | None
    ) -> Array:
        """Terms min(p(A), q(scope - A)): each a star around a new node, unless for the rounds."""
        if self.sandwich:
            dual = zeros(len(members))
            if dual.size:
                self.tents.append((starts, members, p, q, dual))
            return dual
        first, self.n = self.n, self.n + len(starts) - 1
        if self.n > MAX_ELEMENTS:
            raise RangeError("the graph would have more than 2^30 nodes, which is the limit")
        hubs = np.repeat(np.arange(first, self.n, dtype=np.int32), np.diff(starts))
        return self.add_edges(np.column_stack([members, hubs]), p, q, start)

    def joined_edges(self) -> tuple[Array, Array, Array]:
        """All their ends, and their capacities each way: one for each edge, or one for all."""
        pairs = joined_pairs([batch.ends for batch in self.edges])
        forward, backward = (
            [getattr(b, way) for b in self.edges] for way in ("forward", "backward")
        )
        return pairs, self._joined(forward), self._joined(backward)

    def joined_starts(self) -> Array | None:
        if all(batch.start is None for batch in self.edges):
            return None
        starts = [NO_CAPACITY if batch.start is None else batch.start for batch in self.edges]
        return self._joined(starts, spread=True)

    def joined_flows(self) -> Array:
        return self._joined([batch.flow for batch in self.edges], spread=True)

    def set_flows(self, flow: Array) -> None:
        for batch, own in zip(self.edges, self._divided(flow), strict=True):
            batch.flow[:] = own

    def set_starts(self, flow: Array) -> None:
        pieces = zip(self.edges, self._divided(flow), strict=True)
        self.edges = [replace(batch, start=own) for batch, own in pieces]

    def _divided(self, flow: Array) -> list[Array]:
        ends = accumulate((len(batch.flow) for batch in self.edges), initial=0)
        return [flow[first:last] for first, last in pairwise(ends)]

    def _joined(self, arrays: list[Array], spread: bool = False) -> Array:
        if not spread and arrays and all(a.size == 1 and a == arrays[0].flat[0] for a in arrays):
            return arrays[0]
        if len(arrays) == 1 and arrays[0].shape == self.edges[0].flow.shape:
            return arrays[0]
        each = (np.broadcast_to(a, len(b.flow)) for a, b in zip(arrays, self.edges, strict=True))
        return np.concatenate([np.zeros(0, np.int64), *each])

    def summed_costs(self) -> Array:
        """Widened if need be."""
        summed = zeros(self.n)
        for amounts, nodes in self.costs:
            dense = amounts if nodes is None else sum_by(nodes, amounts, self.n, wide=True)
            more = addition(summed[: len(dense)], dense, wide=True)
            summed = summed.astype(more.dtype, copy=False)
            summed[: len(dense)] = more
        return summed

    def base_point(self) -> Array:
        """Each node's cost, outflow and share of the tables, roughly, once they are written."""
        sent = outflows(self.joined_edges()[0], self.joined_flows(), self.n)
        point = self.summed_costs().astype(float) + sent.astype(float)
        for table in self.tables:
            point += np.bincount(table.scopes.ravel(), table.dual.ravel(), self.n)
        return point

    def build(
        self, workers: int = 1, head_start: bool = False, seconds: float = math.inf
    ) -> "_core.FlowNetwork":
        """With `head_start`, the network may move some flow of its own accord. After `seconds`,
        wide tables take the first points that cost least."""
        network = _core.FlowNetwork(self.n, *self.terminals)
        for costs in self.costs:
            network.add_costs(*costs)
        for batch in self.edges:
            numbers = batch.forward, batch.backward, batch.start, batch.flow
            if isinstance(batch.ends, Band):
                band = batch.ends
                network.add_band(band.corner, band.offset, band.extents, band.strides, *numbers)
            else:
                network.add_edges(batch.ends, *numbers)
        for tables in self.tables:
            network.add_tables(*tables)
        for tents in self.tents:
            network.add_tents(*tents)
        network.build(workers, head_start, seconds)
        return network
