"""The terms that the applications on graphs and hypergraphs share."""

import numpy as np

import submin as sm

from ..errors import InputError
from ..io.edges import Edges
from ..numeric import Array, sum_by
from ..terms.groups import Groups


def cut_term(edges: Edges, weights: Array) -> sm.Function:
    """The weight of the edges or hyperedges that a set splits, or of the arcs that leave it."""
    every_node = sm.Modular(np.zeros(edges.n, np.int64))
    if isinstance(edges.members, Groups):
        return every_node + sm.HyperedgeCut(edges.incidence(), weights)
    return every_node + sm.Cut(edges.members, weights, directed=edges.directed)


def degrees(edges: Edges, weights: Array) -> Array:
    """For each node, the weight of the edges that hold it."""
    if isinstance(edges.members, Groups):
        return sum_by(edges.members.members, weights[edges.members.rows], edges.n)
    return sum_by(edges.members.reshape(-1), np.repeat(weights, 2), edges.n)


def check_finite(edges: Edges, measure: str) -> None:
    if (endless := np.isinf(edges.amounts.values)).any():
        ends = edges.ids[edges.incidence()[[int(endless.argmax())]].indices].tolist()
        raise InputError(
            f"the edge on {ends[:5]} has an infinite weight, so {measure} is undefined"
        )
