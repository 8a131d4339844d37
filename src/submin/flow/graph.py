"""A directed graph with capacities."""

import math
from collections.abc import Hashable
from typing import Any

import numpy as np

from ..arguments import (
    as_array,
    as_count,
    as_flag,
    as_indices,
    as_numbers,
    as_pairs,
    as_weights,
    elements_needed,
)
from ..errors import InputError, InputTypeError
from ..immutable import Immutable
from ..numeric import Array, frozen, to_floats
from ..numeric.reprs import counted, describe
from .foreign import DEFAULTS, ForeignGraph, read_graph, spell


class Graph(Immutable):
    """A directed graph on the nodes 0..n-1. It is immutable, and copies its arguments.

    Parameters
    ----------
    arcs : m×2 array of int
        Tails and heads. Parallel arcs and loops are allowed. Or, without `capacities`, a NetworkX
        or igraph graph, a sparse or square matrix, a data frame, or pairs of names.
    capacities : number, array of m numbers, or str
        None is negative; ``inf`` is allowed. A string names the graph's attribute or column: by
        default "capacity", or "weight" if no edge has that.
    directed : bool, optional
        False makes two arcs in a row of each pair. That is the default for an undirected graph.
    n : int, optional
        By default, the fewest nodes that the arcs need.
    coordinates : n×2 array of numbers, optional
        A drawing with straight arcs, which saves ``max_flow="planar"`` its search for an embedding.
        It never changes a cut: a drawing that gives no planar embedding is ignored.
    """

    # The pairs came from a table that does not say whether they are arcs.
    _direction_assumed = False

    def __init__(
        self,
        arcs: Any,
        capacities: Any = None,
        *,
        n: int | None = None,
        coordinates: Any = None,
        directed: bool | None = None,
    ) -> None:
        self._positions: dict[Any, int] | None = None
        directed = None if directed is None else as_flag(directed, "directed")
        if capacities is None or isinstance(capacities, str):
            foreign = _read(arcs, capacities or "capacity")
            (arcs, count), self._positions = foreign.pairs(), foreign.positions
            capacities = 1 if foreign.weights is None else foreign.weights
            n = count if n is None else n
            directed = foreign.is_directed(directed)
            self._direction_assumed = directed is None
        limit = None if n is None else as_count(n, "n")
        pairs = as_pairs(arcs, "arcs", limit)
        self.n: int = elements_needed(pairs) if limit is None else limit
        given = as_array(capacities, "capacities")
        checked = as_weights(
            given, "capacities", len(pairs), "arc", about=lambda i: spell(pairs[i], self._positions)
        )
        self._from_floats = given.dtype.kind == "f"
        each = checked if checked.ndim else np.full(len(pairs), checked)
        if directed is False:
            pairs, each = np.hstack([pairs, pairs[:, ::-1]]).reshape(-1, 2), np.repeat(each, 2)
        self.arcs: Array = frozen(pairs)
        self.capacities: Array = frozen(each)
        self.coordinates = None if coordinates is None else _as_coordinates(coordinates, self.n)

    def __repr__(self) -> str:
        return describe(self, f"{counted(self.n, 'node')}, {counted(len(self.arcs), 'arc')}")

    def terminals(self, source: Any, sink: Any) -> tuple[int, int]:
        """The two nodes' indices. In a graph with names both are names, or neither is."""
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


def as_graph(graph: Any, directed: bool | None = None) -> Graph:
    if not isinstance(graph, Graph):
        return Graph(graph, directed=directed)
    if directed is not None and not directed:
        raise InputError("a Graph is directed: pass directed=False when you make it")
    return graph


def leaving(arcs: Array, side: Array) -> Array:
    """Which arcs go from inside a mask to outside it."""
    return side[arcs[:, 0]] & ~side[arcs[:, 1]]


def _read(graph: Any, attribute: str) -> ForeignGraph:
    """As in NetworkX, an edge with no capacity has no limit."""
    foreign = read_graph(graph, attribute, DEFAULTS.get(attribute, math.inf))
    if foreign.weights is None and foreign.positions is None:
        raise InputTypeError("the graph has no capacities: make a submin.Graph(arcs, capacities)")
    return foreign
