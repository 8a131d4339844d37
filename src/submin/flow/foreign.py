"""Reads the graphs of other libraries, without importing any of them."""

import sys
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, InputTypeError


@dataclass(frozen=True)
class ForeignGraph:
    n: int
    pairs: Any
    weights: Any
    directed: bool
    positions: dict[Any, int] | None = None  # of a NetworkX graph's nodes


def is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def _is_graph_of(library: str, value: Any) -> bool:
    return library in sys.modules and isinstance(value, sys.modules[library].Graph)


def names_of(nodes: Any, positions: dict[Any, int] | None) -> list[Any]:
    """The nodes as the user knows them."""
    names = list(positions or ())
    return [names[v] if names else int(v) for v in nodes]


def spell(pair: Any, positions: dict[Any, int] | None) -> str:
    return "from {!r} to {!r}".format(*names_of(pair, positions))


def read_graph(graph: Any, attribute: str | None, default: float, also: str = "") -> ForeignGraph:
    """Edges in the graph's own order. One without the attribute has the default weight."""
    if is_sparse(graph):
        if graph.ndim != 2 or graph.shape[0] != graph.shape[1]:
            raise InputError(f"graph must be a square matrix, but has shape {graph.shape}")
        entries = graph.tocoo() if attribute is not None else (graph.tocsr(copy=True) != 0).tocoo()
        pairs = np.column_stack([entries.row, entries.col])
        return ForeignGraph(
            graph.shape[0], pairs, default if attribute is None else entries.data, True
        )
    if _is_graph_of("networkx", graph):
        positions = {node: i for i, node in enumerate(graph)}
        edges = list(graph.edges(data=True))
        return ForeignGraph(
            len(positions),
            [(positions[u], positions[v]) for u, v, _ in edges],
            [data.get(attribute, default) for _, _, data in edges],
            graph.is_directed(),
            positions,
        )
    if _is_graph_of("igraph", graph):
        given = (
            graph.es[attribute] if attribute in graph.es.attributes() else [None] * graph.ecount()
        )
        weights = [default if weight is None else weight for weight in given]
        return ForeignGraph(graph.vcount(), graph.get_edgelist(), weights, graph.is_directed())
    raise InputTypeError(
        f"graph must be {also}a SciPy sparse matrix, or a NetworkX or igraph graph, "
        f"not {type(graph).__name__}"
    )
