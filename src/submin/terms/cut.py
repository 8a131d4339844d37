"""The weight of the edges that a set cuts."""

import math
from collections.abc import Hashable, Sequence
from typing import Any

import numpy as np

from .. import _core, numeric
from ..arguments import as_array, as_count, as_flag, as_mask, as_pairs, as_weights, elements_needed
from ..flow.blueprint import NO_CAPACITY, Blueprint, joined_pairs
from ..flow.foreign import read_graph, spell
from ..numeric import Array, Number
from ..numeric.precision import Units
from ..storage.saving import Record, SavedPart
from .contrast import contrast_edges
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
    weights: Array
    directed: bool
    _edges: Array | GridEdges

    def __init__(self, edges: Any, weights: Any = 1, *, directed: bool = False) -> None:
        pairs, directed = as_pairs(edges, "edges"), as_flag(directed, "directed")
        given = as_array(weights, "weights")
        checked = as_weights(given, "weights", len(pairs), "edge")
        self._set(elements_needed(pairs), pairs, checked, directed, given.dtype.kind == "f")

    def _set(
        self, n: int, edges: Array | GridEdges, weights: Array, directed: bool, from_floats: bool
    ) -> None:
        self._define(
            n=n,
            _edges=edges,
            weights=weights,
            directed=directed,
            integral=numeric.is_exact(weights),
            hard=numeric.has_infinite(weights),
            from_floats=from_floats,
        )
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
        edges = GridEdges.to_neighbours(shape, connectivity)
        checked, from_floats = edges.weights_by_axis(weights)
        return Cut.of(edges.n, edges, checked, False, from_floats)

    @staticmethod
    def stencil(shape: Any, offsets: Any, weights: Any = 1, *, directed: bool = False) -> "Cut":
        """The cut function of a grid with an edge from each cell p to each ``p + offsets[i]``.

        Parameters
        ----------
        shape : tuple of int
        offsets : k×d array of int
            None is zero. They may repeat, or be opposite.
        weights : number, k numbers, or array of shape ``(k, *shape)``
            Entry ``[i, p]`` belongs to the edge from p to ``p + offsets[i]``. Entries that lead off
            the grid are ignored. ``inf`` forbids cutting the edge.
        directed : bool
            Count an edge only if p is in the set and its other end is not.

        Examples
        --------
        >>> Cut.stencil((2, 2), [(0, 1), (1, 1)], [5, 7])([0])
        12
        """
        edges = GridEdges.at_offsets(shape, offsets)
        checked, from_floats = edges.weights_by_offset(weights)
        return Cut.of(edges.n, edges, checked, as_flag(directed, "directed"), from_floats)

    @staticmethod
    def contrast(
        image: Any,
        weight: float = 1,
        *,
        connectivity: int = 1,
        sigma: float | None = None,
        spacing: Any = None,
        channel_axis: int | None = None,
    ) -> "Cut":
        """The cut function of a picture or volume, which is cheap where neighbours differ.

        Each cut pair pays ``weight * exp(-d² / 2σ²) / distance``, where d is the Euclidean
        difference of their values.

        Parameters
        ----------
        image : array
        weight : float
        connectivity : int
            As for `Cut.grid`.
        sigma : float, optional
            By default σ² is the mean of d² over all pairs of neighbours.
        spacing : numbers, optional
            The length of a step along each axis, for the distance. By default it is 1.
        channel_axis : int, optional
            The axis that holds colours, and is no axis of the grid.

        Examples
        --------
        >>> Cut.contrast([7, 7, 9], 10, sigma=2).weights.round(2).tolist()
        [10.0, 6.07]
        """
        edges, weights = contrast_edges(image, weight, connectivity, sigma, spacing, channel_axis)
        return Cut.of(edges.n, edges, weights, False, True)

    @staticmethod
    def from_graph(
        graph: Any, *, weight: str | None = "weight", directed: bool | None = None
    ) -> "Cut":
        """The cut function of a NetworkX or igraph graph, a matrix, a data frame or pairs of names.

        Elements follow the graph's own node order, or that in which a table first names them. An
        edge without the attribute weighs 1, as do all if `weight` is None; there is a warning if
        the edges have only other attributes. In a matrix, entry (u, v) is an arc. A table's rows
        are arcs only if it says so, or with `directed`.
        """
        foreign = read_graph(graph, weight, literal=True)
        edges, count = foreign.pairs()
        n = as_count(count, "the number of nodes")
        arcs = foreign.is_directed(None if directed is None else as_flag(directed, "directed"))
        given = as_array(1 if foreign.weights is None else foreign.weights, "weights")
        weights = as_weights(
            given, "weights", len(edges), "edge", about=lambda e: spell(edges[e], foreign.positions)
        )
        return Cut.of(n, edges, weights, bool(arcs), given.dtype.kind == "f")

    def with_weights(self, weights: Any) -> "Cut":
        """The same edges with other weights: one number, or one for each row of `edges`.

        Examples
        --------
        >>> cut = Cut.contrast([7, 7, 9], 10, sigma=2)
        >>> cut.with_weights(cut.weights.round())([2])
        6
        """
        given = as_array(weights, "weights")
        checked = as_weights(given, "weights", self.count, "edge")
        return Cut.of(self.n, self._edges, checked, self.directed, given.dtype.kind == "f")

    def edges_cut_by(self, S: Any) -> Array:
        """The edges that a set cuts, as ascending indices.

        For a stencil they index the flattened ``(k, *shape)`` array of weights, and else `edges`.

        Examples
        --------
        >>> Cut([(0, 1), (1, 2), (2, 3)]).edges_cut_by([1, 2]).tolist()
        [0, 2]
        """
        cut = np.flatnonzero(self.paid(as_mask(S, "the set", self.n, self.shape)))
        if isinstance(self._edges, GridEdges) and self._edges.connectivity is None:
            return self._edges.places(cut)
        return cut

    @property
    def edges(self) -> Array:
        """The m×2 array of ends. A grid lists them when asked: offset by offset, in C order."""
        return (
            joined_pairs(self._edges.bands) if isinstance(self._edges, GridEdges) else self._edges
        )

    @property
    def is_grid(self) -> bool:
        return isinstance(self._edges, GridEdges)

    @property
    def grid_edges(self) -> GridEdges | None:
        return self._edges if isinstance(self._edges, GridEdges) else None

    @property
    def count(self) -> int:
        return len(self._edges)

    def size_for_repr(self) -> tuple[int, str]:
        return self.count, "arc" if self.directed else "edge"

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return (self.count,)

    def is_chain(self, n: int) -> bool:
        """Whether edge e joins the elements e and e + 1, all the way along these n > 1."""
        if not 1 < n == self.n == self.count + 1:
            return False
        if isinstance(self._edges, GridEdges):
            return [band.offset for band in self._edges.bands if band.count] == [1]
        return _core.is_chain(self._edges)

    def _at_ends(self, values: Array) -> tuple[Array, Array]:
        if isinstance(self._edges, GridEdges):
            return self._edges.at_end(values, 0), self._edges.at_end(values, 1)
        both = values.take(self._edges)
        return both[:, 0], both[:, 1]

    def along_edges(self, test: np.ufunc, values: Array, kind: type = bool) -> Array:
        """The test of the value at each edge's first end against that at its second."""
        if isinstance(self._edges, GridEdges):
            return self._edges.compare(test, values, kind)
        return test(*self._at_ends(values))

    def paid(self, values: Array) -> Array:
        """Which edges fall from their first end to their second, or if undirected also rise."""
        return self.along_edges(np.greater if self.directed else np.not_equal, values)

    def _weights_of(self, chosen: Array) -> Array:
        if self.weights.ndim:
            return self.weights.compress(chosen)
        return np.full(np.count_nonzero(chosen), self.weights)

    def value(self, mask: Array) -> Number:
        return numeric.total(self._weights_of(self.paid(mask)))

    def above_least(self, mask: Array) -> float:
        return float(self.value(mask))

    def value_and_height(self, mask: Array) -> tuple[Number, float]:
        return (value := self.value(mask)), float(value)

    def spread(self) -> tuple[float, float]:
        finite = self.weights[~numeric.is_infinite(self.weights)] if self.hard else self.weights
        copies = 1 if self.weights.ndim else self.count
        return float(numeric.largest(finite)), float(numeric.total(finite)) * copies

    def largest(self) -> float:
        return self.spread()[0] if self.hard else float(self.weights.max(initial=0))

    def steepest(self) -> float:
        return math.inf if self.hard else self.largest() * self.most_terms()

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
                back = NO_CAPACITY if self.directed else both
                blueprint.add_edges(band, both, back, first, flow[these])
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

    def most_terms(self) -> int:
        if isinstance(self._edges, GridEdges):
            return max(2 * len(self._edges.steps), 1)
        return int(np.bincount(self.edges.reshape(-1)).max(initial=1))

    def scope_values(self) -> tuple[Array, Array]:
        return NO_ELEMENTS, NO_VALUES

    def constraints(self) -> Constraints:
        infinite = np.broadcast_to(numeric.is_infinite(self.weights), self.count)
        arcs = self.edges if infinite.all() else self.edges[infinite]
        return Constraints(arcs=arcs if self.directed else np.concatenate([arcs, arcs[:, ::-1]]))

    def records(self) -> list[Record]:
        fields: dict[str, Any]
        arrays = {"weights": self.weights}
        if not isinstance(grid := self._edges, GridEdges):
            fields = {"kind": "cut", "directed": self.directed}
            arrays = {"edges": self.edges, **arrays}
        elif grid.connectivity is None:
            fields = {"kind": "stencil", "shape": grid.lengths, "directed": self.directed}
            arrays["offsets"] = np.array(grid.steps, np.int64).reshape(-1, len(grid.lengths))
        else:
            fields = {"kind": "grid", "shape": grid.lengths, "connectivity": grid.connectivity}
        return [Record(fields, arrays, self.n, self.from_floats)]


def read_cut(saved: SavedPart) -> Cut:
    directed = saved.field("directed", bool)
    return Cut(saved.integers("edges"), saved.numbers("weights"), directed=directed)


def read_grid(saved: SavedPart) -> Cut:
    cut = Cut.grid(saved.field("shape", list), connectivity=saved.field("connectivity", int))
    return cut.with_weights(saved.numbers("weights"))


def read_stencil(saved: SavedPart) -> Cut:
    shape, directed = saved.field("shape", list), saved.field("directed", bool)
    cut = Cut.stencil(shape, saved.integers("offsets"), directed=directed)
    return cut.with_weights(saved.numbers("weights"))
