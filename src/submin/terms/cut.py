"""The weight of the edges that a set cuts."""

import copy
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_count, as_flag, as_pairs, as_weights, elements_needed
from ..flow.blueprint import NO_CAPACITY, Blueprint
from ..flow.foreign import read_graph, spell
from ..numeric import Array, Number
from ..numeric.precision import Units
from .function import Implications, Lowered, Piece, Term
from .modular import Modular


class Cut(Term):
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
    weights: Array

    def __init__(self, edges: Any, weights: Any = 1, *, directed: bool = False) -> None:
        self._edges = as_pairs(edges, "edges")
        self.n = elements_needed(self._edges)
        self.directed = as_flag(directed, "directed")
        given = as_array(weights, "weights")
        self._weigh(as_weights(given, "weights", len(self._edges), "edge"), given.dtype.kind == "f")

    def _weigh(self, weights: Array, from_floats: bool) -> None:
        vars(self).update(
            weights=weights,
            integral=numeric.is_exact(weights),
            hard=numeric.has_infinite(weights),
            from_floats=from_floats,
        )

    @staticmethod
    def of(
        n: int, edges: Array, weights: Array, directed: bool, from_floats: bool = False
    ) -> "Cut":
        """From arrays that are already checked and ours."""
        term = Cut.__new__(Cut)
        term.n, term._edges, term.directed = n, edges, directed
        term._weigh(weights, from_floats)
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
        from .grid import GridCut

        return GridCut(shape, weights, connectivity)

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
        return self._edges

    @property
    def count(self) -> int:
        return len(self._edges)

    @property
    def dual_shape(self) -> tuple[int, ...]:
        return (self.count,)

    def _at_ends(self, values: Array) -> tuple[Array, Array]:
        return values[self.edges[:, 0]], values[self.edges[:, 1]]

    def _weights_of(self, chosen: Array) -> Array:
        if self.weights.ndim:
            return self.weights[chosen]
        return np.full(np.count_nonzero(chosen), self.weights)

    def value(self, mask: Array) -> Number:
        first, second = self._at_ends(mask)
        return numeric.total(self._weights_of(first > second if self.directed else first != second))

    def regret(self, mask: Array) -> float:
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

    def times(self, factor: Number, may_round: bool) -> "Cut":
        self.refuse_negative(factor)
        term = copy.copy(self)
        term._weigh(numeric.times(self.weights, factor, may_round=may_round), may_round)
        return term

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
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

    def owners(self) -> Array:
        return self.edges[:, 0]

    def links(self) -> Array:
        return self.edges

    def implications(self) -> Implications:
        infinite = np.broadcast_to(numeric.is_infinite(self.weights), self.count)
        arcs = self.edges if infinite.all() else self.edges[infinite]
        return Implications(arcs=arcs if self.directed else np.concatenate([arcs, arcs[:, ::-1]]))
