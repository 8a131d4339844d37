"""A directed graph with capacities."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..arguments import (
    as_array,
    as_count,
    as_indices,
    as_numbers,
    as_pairs,
    as_weights,
    elements_needed,
)
from ..errors import InputError
from ..immutable import Immutable
from ..numeric import Array, frozen, to_floats
from .foreign import read_graph, spell


class Graph(Immutable):
    """A directed graph on the nodes 0..n-1. It is immutable, and copies its arguments.

    Parameters
    ----------
    arcs : m×2 array of int
        Tails and heads. Parallel arcs and loops are allowed. Or a SciPy sparse matrix or a NetworkX
        or igraph graph, without `capacities`.
    capacities : number or array of m numbers
        None is negative; ``inf`` is allowed.
    n : int, optional
        By default, the fewest nodes that the arcs need.
    coordinates : n×2 array of numbers, optional
        A drawing with straight arcs, which saves ``max_flow="planar"`` its search for an embedding.
        It never changes a cut: a drawing that gives no planar embedding is ignored.
    """

    def __init__(
        self, arcs: Any, capacities: Any = None, *, n: int | None = None, coordinates: Any = None
    ) -> None:
        self._positions: dict[Any, int] | None = None
        if capacities is None:
            arcs, capacities, count, self._positions = _from_foreign(arcs)
            n = count if n is None else n
        limit = None if n is None else as_count(n, "n")
        self.arcs: Array = as_pairs(arcs, "arcs", limit)
        self.n: int = elements_needed(self.arcs) if limit is None else limit
        given = as_array(capacities, "capacities")
        checked = as_weights(given, "capacities", len(self.arcs), "arc", about=self._spell)
        self._from_floats = given.dtype.kind == "f"
        self.capacities: Array = (
            checked if checked.ndim else frozen(np.full(len(self.arcs), checked))
        )
        self.coordinates = None if coordinates is None else _as_coordinates(coordinates, self.n)

    def _spell(self, arc: int) -> str:
        return spell(self.arcs[arc], self._positions)

    def __repr__(self) -> str:
        return f"<Graph: {self.n} nodes, {len(self.arcs)} arcs>"

    def terminals(self, source: Any, sink: Any) -> tuple[int, int]:
        """The two nodes' indices. In a graph from NetworkX both are names, or neither is."""
        named = [isinstance(v, Hashable) and v in (self._positions or ()) for v in (source, sink)]
        if named[0] != named[1]:
            name, node = ("sink", sink) if named[0] else ("source", source)
            raise InputError(f"{name} is {node!r}, which is not a node of the graph")
        s, t = self._index(source, "source"), self._index(sink, "sink")
        if s == t:
            raise InputError(f"source and sink are the same node ({source})")
        return s, t

    def _index(self, node: Any, name: str) -> int:
        if self._positions is not None and isinstance(node, Hashable):
            if node in self._positions:
                return self._positions[node]
            if not isinstance(node, int | np.integer):
                raise InputError(f"{name} is {node!r}, which is not a node of the graph")
        index = as_indices(node, name, self.n)
        if index.ndim:
            raise InputError(f"{name} must be one node, but has shape {index.shape}")
        return int(index)


def _as_coordinates(given: Any, n: int) -> Array:
    points = as_numbers(given, "coordinates", infinite=False)
    if points.shape != (n, 2):
        raise InputError(
            f"coordinates must have an x and a y for each of the {n} nodes, "
            f"but has shape {points.shape}"
        )
    return frozen(to_floats(points))


def as_graph(graph: Any) -> Graph:
    return graph if isinstance(graph, Graph) else Graph(graph)


def _from_foreign(graph: Any) -> tuple[Array, Array, int, dict[Any, int] | None]:
    """An undirected edge becomes two arcs in a row. As in NetworkX, no capacity means no limit."""
    foreign = read_graph(graph, "capacity", math.inf, "a submin.Graph(arcs, capacities), ")
    arcs, capacities = as_pairs(foreign.pairs, "graph"), as_array(foreign.weights, "capacity")
    if not foreign.directed:
        arcs, capacities = np.hstack([arcs, arcs[:, ::-1]]).reshape(-1, 2), np.repeat(capacities, 2)
    return arcs, capacities, foreign.n, foreign.positions
