"""The weight of the edges that a set cuts."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .. import _core, numeric
from ..arguments import as_array, as_count, as_flag, as_pairs, as_weights, elements_needed
from ..errors import FileFormatError
from ..flow.blueprint import NO_CAPACITY, Blueprint, joined_pairs
from ..flow.foreign import read_graph, spell
from ..numeric import Array, Number
from ..numeric.precision import Units
from ..storage.saving import Record, SavedPart
from .function import Function
from .grid import GridEdges
from .modular import Modular
from .term import (
    NO_ELEMENTS,
    NO_VALUES,
    SMALL_PART,
    Constraints,
    Lowered,
    NetworkTerm,
    Piece,
    joined_arrays,
    joined_weights,
)


class Cut(NetworkTerm, Function):
    """The weight of the edges with exactly one end in the set.

    Parameters
    ----------
    edges : m×2 array of int
    weights : number or array of m numbers
        None is negative. ``inf`` forbids cutting the edge.
    directed : bool
        Count an edge only if its first end is in the set and its second is not.

    Examples
    --------
    >>> Cut([(0, 1), (1, 2)], [5, 7])([0])
    5
    """

    label = "Cut"
    is_higher_order, lowers_exactly = False, True

    def __init__(self, edges: Any, weights: Any = 1, *, directed: bool = False) -> None:
        pairs, directed = as_pairs(edges, "edges"), as_flag(directed, "directed")
        given = as_array(weights, "weights")
        checked = as_weights(given, "weights", len(pairs), "edge")
        self._set(elements_needed(pairs), pairs, checked, directed, given.dtype.kind == "f")

    def _set(
        self, n: int, edges: Array | GridEdges, weights: Array, directed: bool, from_floats: bool
    ) -> None:
        self.n, self._edges, self.weights, self.directed = n, edges, weights, directed
        self.integral, self.hard = numeric.is_exact(weights), numeric.has_infinite(weights)
        self.from_floats = from_floats
        if isinstance(edges, GridEdges) and len(edges.lengths) > 1:
            self.shape = edges.lengths

    @staticmethod
    def of(
        n: int, edges: Array | GridEdges, weights: Array, directed: bool, from_floats: bool = False
    ) -> "Cut":
        """From arrays that are already checked and ours."""
        term = Cut.__new__(Cut)
        term._set(n, edges, weights, directed, from_floats)
        return term

    @staticmethod
    def grid(shape: Any, weights: Any = 1, *, connectivity: int = 1) -> "Cut":
        """The cut function of a grid of any dimension. Masks come back in its shape.

        Parameters
        ----------
        shape : tuple of int
        weights : number, or list of arrays
            With connectivity 1, a list may give each axis a number, or an array that is one
            shorter than the grid along that axis.
        connectivity : int
            Neighbours differ by one along at most this many axes.
        """
        edges = GridEdges(shape, connectivity)
        checked, from_floats = edges.as_weights(weights)
        return Cut.of(edges.n, edges, checked, False, from_floats)

    @staticmethod
    def from_graph(graph: Any, *, weight: str | None = "weight") -> "Cut":
        """The cut function of a NetworkX or igraph graph, or of a SciPy sparse matrix.

        Elements follow the graph's own node order. An edge without the attribute weighs 1, as do
        all if `weight` is None. In a matrix, entry (u, v) is an arc.
        """
        foreign = read_graph(graph, weight, 1)
        n, edges = as_count(foreign.n, "the number of nodes"), as_pairs(foreign.pairs, "graph")
        given = as_array(foreign.weights, "weights")
        weights = as_weights(
            given, "weights", len(edges), "edge", about=lambda e: spell(edges[e], foreign.positions)
        )
        return Cut.of(n, edges, weights, foreign.directed, given.dtype.kind == "f")

    @property
    def edges(self) -> Array:
        return (
            joined_pairs(self._edges.bands) if isinstance(self._edges, GridEdges) else self._edges
        )

    @property
    def count(self) -> int:
        return len(self._edges)

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return (self.count,)

    def is_chain(self, n: int) -> bool:
        """Whether edge e joins the elements e and e + 1, all the way along these n > 1."""
        if not 1 < n == self.n == self.count + 1:
            return False
        if isinstance(self._edges, GridEdges):
            return n in self._edges.lengths
        return _core.is_chain(self._edges)

    def _at_ends(self, values: Array) -> tuple[Array, Array]:
        if isinstance(self._edges, GridEdges):
            return self._edges.at_end(values, 0), self._edges.at_end(values, 1)
        return values[self._edges[:, 0]], values[self._edges[:, 1]]

    def _weights_of(self, chosen: Array) -> Array:
        if self.weights.ndim:
            return self.weights[chosen]
        return np.full(np.count_nonzero(chosen), self.weights)

    def value(self, mask: Array) -> Number:
        first, second = self._at_ends(mask)
        return numeric.total(self._weights_of(first > second if self.directed else first != second))

    def above_least(self, mask: Array) -> float:
        return float(self.value(mask))

    def spread(self) -> tuple[float, float]:
        finite = self.weights[~numeric.is_infinite(self.weights)] if self.hard else self.weights
        copies = 1 if self.weights.ndim else self.count
        return float(numeric.largest(finite)), float(numeric.total(finite)) * copies

    def extension(self, x: Array) -> float:
        first, second = self._at_ends(x)
        paid = first > second if self.directed else first != second
        return numeric.total(
            numeric.to_floats(self._weights_of(paid)) * np.abs(first - second)[paid]
        )

    def flow_down(self, x: Array, within: Array) -> Array:
        """The flow that fills each finite edge from its higher end, and else is `within`."""
        first, second = self._at_ends(x)
        full = self.weights
        down = np.where(first > second, full, 0 if self.directed else -full)
        return np.where((first == second) | numeric.is_infinite(full), within, down)

    def times(self, factor: Number, may_round: bool) -> "Cut":
        self.refuse_negative(factor)
        weights = numeric.times(self.weights, factor, may_round=may_round)
        return Cut.of(self.n, self._edges, weights, self.directed, may_round)

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        if isinstance(self._edges, GridEdges) and isinstance(units.scale, int):
            capacities = units.of(self.weights, hard=self.hard)
            flow, end = numeric.zeros(self.count), 0
            for band in self._edges.bands:
                these, end = slice(end, end + band.count), end + band.count
                both = capacities[these] if capacities.ndim else capacities
                first = None if start is None else start[these]
                blueprint.add_edges(band, both, both, first, flow[these])
        else:
            edges = self.edges
            forward = units.of(self.weights, edges[:, 0], self.hard)
            backward = NO_CAPACITY if self.directed else forward
            flow = blueprint.add_edges(edges, forward, backward, start)
        return Lowered(dual=lambda multipliers: flow)

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        edges = self.edges
        first, second = self._at_ends(rank)
        within = np.flatnonzero((first == second) & active[edges[:, 0]])
        weights = self.weights[within] if self.weights.ndim else self.weights
        # An edge down to a lower rank costs its upper end the weight, and saves its lower end that.
        down = first > second if self.directed else first != second
        across = np.where((first > second)[down, None], edges[down], edges[down, ::-1])
        paid = self._weights_of(down)
        ends, amounts = across.T.ravel(), np.concatenate([paid, -paid])
        costs = numeric.sum_by(ends[active[ends]], amounts[active[ends]], self.n)
        inner = Cut.of(self.n, edges[within], weights, self.directed)
        return [Piece(inner, within), Piece(Modular.of(costs))]

    def likeness(self) -> Hashable:
        if type(edges := self._edges) is not np.ndarray or len(edges) > SMALL_PART:
            return None
        return Cut, self.directed, self.integral, self.from_floats, edges.itemsize

    @staticmethod
    def join(parts: Sequence[Any], positions: list[int]) -> tuple[list["Cut"], list[int]]:
        edges, first = [part._edges for part in parts], parts[0]
        counts, n = list(map(len, edges)), max([part.n for part in parts])
        weights = joined_weights([part.weights for part in parts], counts)
        pairs = joined_arrays(edges).reshape(-1, 2)
        return [Cut.of(n, pairs, weights, first.directed, first.from_floats)], counts

    def owners(self) -> Array:
        return self.edges[:, 0]

    def links(self) -> Array:
        return self.edges

    def most_links(self) -> int:
        if isinstance(self._edges, GridEdges):
            return max(2 * len(self._edges.steps), 1)
        return super().most_links()

    def scope_values(self) -> tuple[Array, Array]:
        return NO_ELEMENTS, NO_VALUES

    def constraints(self) -> Constraints:
        infinite = np.broadcast_to(numeric.is_infinite(self.weights), self.count)
        arcs = self.edges if infinite.all() else self.edges[infinite]
        return Constraints(arcs=arcs if self.directed else np.concatenate([arcs, arcs[:, ::-1]]))

    def records(self) -> list[Record]:
        fields: dict[str, Any]
        if isinstance(grid := self._edges, GridEdges):
            fields = {"kind": "grid", "shape": grid.lengths, "connectivity": grid.connectivity}
            arrays = {"weights": self.weights}
        else:
            fields = {"kind": "cut", "directed": self.directed}
            arrays = {"edges": self.edges, "weights": self.weights}
        return [Record(fields, arrays, self.n, self.from_floats)]


def read_cut(saved: SavedPart) -> Cut:
    directed = saved.field("directed", bool)
    return Cut(saved.integers("edges"), saved.numbers("weights"), directed=directed)


def read_grid(saved: SavedPart) -> Cut:
    shape, weights = saved.field("shape", list), saved.numbers("weights")
    connectivity = saved.field("connectivity", int)
    if not weights.ndim:
        return Cut.grid(shape, weights, connectivity=connectivity)
    edges = GridEdges(shape, connectivity)
    if weights.shape != (len(edges),) or connectivity != 1:
        raise FileFormatError(f"weights has shape {weights.shape}, which does not fit the grid")
    shapes = [edges.shape_along(axis) for axis in range(len(edges.lengths))]
    by_axis = np.split(weights, np.cumsum([math.prod(box) for box in shapes[:-1]], dtype=int))
    return Cut.grid(shape, list(map(np.reshape, by_axis, shapes)))
