"""What the applications on graphs and mines share: terms, and breakpoints in a file's units."""

from dataclasses import replace
from typing import Any

import numpy as np

from .. import Cut, Function, HyperedgeCut, Modular, ParametricCut, minimize_parametric
from ..errors import InputError
from ..io.decimals import Decimals
from ..io.edges import Edges
from ..numeric import Array, sum_by
from ..terms.groups import Groups


def undirected(graph: Any, weights: Any) -> tuple[Edges, int, int]:
    """`Edges.simplified` of any graph, with a note if it had directions."""
    given = Edges.of(graph, weights)
    if given.directed:
        given = replace(given, notes=(*given.notes, "the directions are ignored"))
    return given.simplified()


def cut_term(edges: Edges, weights: Array) -> Function:
    """The weight of the edges or hyperedges that a set splits, or of the arcs that leave it."""
    every_node = Modular(np.zeros(edges.n, np.int64))
    if isinstance(edges.members, Groups):
        return every_node + HyperedgeCut(edges.incidence(), weights)
    return every_node + Cut(edges.members, weights, directed=edges.directed)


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


def falling_layers(
    function: Function, unit: int, rounded: bool, workers: int = 1
) -> tuple[list[Any], Array, bool]:
    """The path's breakpoints over `unit`, descending, each element's, and if they are exact."""
    path = minimize_parametric(function, workers=workers)
    exact = None if rounded else path.exact_breakpoints
    points = path.breakpoints.tolist() if exact is None else exact
    unscaled = [point / unit for point in reversed(points)]
    return unscaled, len(points) - 1 - path.levels, exact is not None


def exact_breakpoints(cuts: ParametricCut, numbers: Decimals) -> list[Any] | None:
    """None if they are rounded, or two share a float, so that thresholds cannot tell them apart."""
    exact = None if numbers.rounded else cuts.exact_breakpoints
    return exact if exact is not None and len(exact) == len(cuts.breakpoints) else None
