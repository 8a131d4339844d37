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
from ..numeric import Array, frozen, to_floats
from .foreign import read_graph


class Graph:
    """A directed graph on the nodes 0..n-1. It is immutable, and copies its arguments.

    Parameters
    ----------
    arcs : m×2 array of int
        Tails and heads. Parallel arcs and loops are allowed.
    capacities : number or array of m numbers
        None is negative; ``inf`` is allowed.
    n : int, optional
        By default, the fewest nodes that the arcs need.
    coordinates : n×2 array of numbers, optional
        A drawing with straight arcs, which saves ``max_flow="planar"`` its search for an embedding.
        It never changes a cut: a drawing that gives no planar embedding is ignored.
    """

    def __init__(
        self, arcs: Any, capacities: Any, *, n: int | None = None, coordinates: Any = None
    ) -> None:
        limit = None if n is None else as_count(n, "n")
        self.arcs: Array = as_pairs(arcs, "arcs", limit)
        self.n: int = elements_needed(self.arcs) if limit is None else limit
        given = as_array(capacities, "capacities")
        checked = as_weights(given, "capacities", len(self.arcs), "arc")
        self.capacities: Array = (
            checked if checked.ndim else frozen(np.full(len(self.arcs), checked))
        )
        self.coordinates = None if coordinates is None else _as_coordinates(coordinates, self.n)
        self._positions: dict[Any, int] | None = None

    def __repr__(self) -> str:
        return f"<Graph: {self.n} nodes, {len(self.arcs)} arcs>"

    def terminals(self, source: Any, sink: Any) -> tuple[int, int]:
        """The two nodes' indices. In a graph from NetworkX, a node's name comes before an index."""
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
    """An undirected edge becomes two arcs in a row. As in NetworkX, no capacity means no limit."""
    if isinstance(graph, Graph):
        return graph
    foreign = read_graph(graph, "capacity", math.inf)
    arcs, capacities = as_pairs(foreign.pairs, "graph"), as_array(foreign.weights, "capacity")
    if not foreign.directed:
        arcs, capacities = np.hstack([arcs, arcs[:, ::-1]]).reshape(-1, 2), np.repeat(capacities, 2)
    converted = Graph(arcs, capacities, n=foreign.n)
    converted._positions = foreign.positions
    return converted
