"""What ``max_flow="planar"`` asks of a parametric network, so that all its blocks are planar.

A block lies between two smallest source sides, and has an arc from the source at each node whose
excess is positive, and one to the sink where it is negative. That is a minor of the input:

- If no capacity is negative, a positive excess comes from the node's own arc from the source, or
  from an arc out of the smaller side. That side is connected, so it contracts into the source.
- A negative excess comes from the node's own arc to the sink, or from an arc that leaves the larger
  side. Such an arc is saturated, and its flow goes on to the sink outside that side. So its head is
  in the sink's component, which contracts. The other components are deleted, as the paper remarks.
"""

import math
from fractions import Fraction

import numpy as np

from ...errors import InputError
from ...numeric import Array, first_true
from ..graph import Graph
from ..planar import is_planar, not_planar
from .capacities import Capacities, CapacityFunction, spell
from .polynomials import horner, on_grid
from .ranges import Range


def check_planar(
    graph: Graph, terminals: tuple[int, int], sides: tuple[Capacities, Capacities], span: Range
) -> None:
    """Raises unless the network is planar with the terminal arcs that can be nonzero."""
    source, sink = terminals
    inner = np.delete(np.arange(graph.n), terminals)
    fed, drained = (_nodes_with_arcs(side, inner, span) for side in sides)
    unused = (graph.capacities == 0) & np.isin(graph.arcs, terminals).any(axis=1)
    arcs = np.concatenate(
        [
            graph.arcs[~unused],
            np.column_stack([np.full_like(fed, source), fed]),
            np.column_stack([drained, np.full_like(drained, sink)]),
        ]
    )
    if not is_planar(graph.n, arcs, graph.coordinates):
        counts = f"{len(fed)} of from_source and {len(drained)} of to_sink"
        raise not_planar(f", counting the arcs that can be nonzero: {counts}")


def _nodes_with_arcs(side: Capacities, nodes: Array, span: Range) -> Array:
    """A monotone capacity has its extremes at the ends of the range."""
    nonzero = np.zeros(len(nodes), bool)
    for end, lam in enumerate((span.low, span.high)):
        if isinstance(side, CapacityFunction):
            values = side(np.full(len(nodes), span.ends()[end]), nodes)
        elif math.isinf(lam):
            rows = side.rows[nodes]
            limit = side.sign * (1 if end else -1)
            values = np.where((rows[:, 1:] != 0).any(axis=1), limit, rows[:, 0])
        else:
            point = Fraction(lam)
            values = horner(on_grid(side.rows[nodes], point.denominator).T, point.numerator)
        if (i := first_true(values < 0)) is not None:
            if math.isinf(lam):
                found = f"negative at node {nodes[i]} as λ goes to {lam}"
            else:
                found = f"{spell(side.total(lam, nodes[[i]]))} at node {nodes[i]} and λ = {lam}"
            raise InputError(
                f"{side.name} is {found}: with max_flow='planar' no capacity may be negative, as "
                "it would act as an arc at the other terminal. Narrow the interval or the domain"
            )
        nonzero |= values != 0
    return nodes[
        nonzero if isinstance(side, CapacityFunction) else nonzero | np.isin(nodes, side.infinite)
    ]
