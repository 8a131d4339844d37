"""The densest subgraph, and the decomposition of a graph into layers of falling density."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .. import Cardinality, Cut, Function, Modular
from ..errors import InputError
from ..io.decimals import Decimals
from ..io.edges import Edges
from ..numeric import Array
from ..numeric.reprs import counted, describe
from ..pickles import Versioned
from ..terms.groups import Groups
from .graph_terms import check_finite, degrees, falling_layers, undirected


@dataclass(frozen=True, eq=False)
class Layers(Versioned):
    """What `densest_subgraph` returns.

    Attributes
    ----------
    ids : array
        The name of each node.
    layer : int array
        Each node's layer, from 0 for the densest.
    densities : list of Fraction, or of float if not `exact`
        For each layer, the weight that it adds to the layers before it, divided by its size.
    exact : bool
    loops, repeats : int
        How many of each were dropped.
    notes : tuple of str
        What was assumed or left out in reading the graph.
    """

    ids: Array
    layer: Array
    densities: list[Any]
    exact: bool
    loops: int
    repeats: int
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        size = f"{counted(len(self.ids), 'node')} in {counted(len(self.densities), 'layer')}"
        return describe(self, size, "density exact")

    @property
    def density(self) -> Fraction | float:
        """The greatest density of any set."""
        return self.densities[0]

    @property
    def nodes(self) -> Array:
        """The ids of the largest densest set."""
        return self.ids[self.layer == 0]

    def layers(self) -> list[Array]:
        """The ids of each layer, densest first."""
        ends = np.cumsum(np.bincount(self.layer))
        return np.split(self.ids[np.argsort(self.layer, kind="stable")], ends[:-1])


def densest_subgraph(graph: Any, weights: Any = None, *, workers: int = 1) -> Layers:
    """Maximize w(S) / |S|, where w(S) is the weight of the edges that lie within S.

    The maximizers of w(S) − λ|S| are nested, and one parametric path gives them all.

    Parameters
    ----------
    graph : list of edges or hyperedges, matrix, data frame, NetworkX or igraph graph, or Edges
        Directions are ignored and loops are dropped. Without weights a repeated edge counts once;
        with them, the weights add. Hyperedges count as they are listed.
    weights : one number per edge, or the name of an attribute or a column, optional
    workers : int
        As for `minimize`.

    Examples
    --------
    >>> found = densest_subgraph([(0, 1), (0, 2), (0, 3), (1, 2), (1, 3), (2, 3), (3, 4)])
    >>> str(found.density), found.nodes.tolist()
    ('3/2', [0, 1, 2, 3])
    """
    edges, loops, repeats = undirected(graph, weights)
    if not edges.n:
        raise InputError("the graph has no nodes")
    check_finite(edges, "density")

    def solve(amounts: Decimals) -> Layers:
        function, factor = _negated_weight_within(edges, amounts.values)
        unit = factor * amounts.scale
        densities, layer, exact = falling_layers(function, unit, amounts.rounded, workers)
        if not exact:
            densities = (np.maximum(densities, 0) + 0.0).tolist()
        return Layers(edges.ids, layer, densities, exact, loops, repeats, edges.notes)

    return edges.amounts.solve(solve)


def _negated_weight_within(edges: Edges, weights: Array) -> tuple[Function, int]:
    """−k·w(S), and k."""
    if not isinstance(edges.members, Groups):
        return Cut(edges.members, weights) + Modular(-degrees(edges, weights)), 2
    inside = Cardinality(
        edges.incidence(), lambda count, size: -1 * ((count == size) & (size > 0)), weights
    )
    return inside + Modular(np.zeros(edges.n, np.int64)), 1
