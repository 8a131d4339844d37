"""Turns a pseudoflow, which strands some excess and leaves some deficits, into a flow."""

import math

import numpy as np

from ..numeric import Array
from .blueprint import Blueprint


def recover_flow(
    n: int, arcs: Array, pseudoflow: Array, terminals: tuple[int, int], value: int
) -> Array:
    """A flow of this value that is nowhere above the pseudoflow.

    One exists if the value is at most what leaves the source less all that is stranded. What has to
    be taken back is then itself a flow, on the reversed arcs, that balances every node.
    """
    used = np.flatnonzero(pseudoflow)
    carried, ends = pseudoflow[used], np.ascontiguousarray(arcs[used, ::-1])
    blueprint = Blueprint(n)
    for column, sign in enumerate((-1, 1)):
        blueprint.add_costs(sign * carried, np.ascontiguousarray(ends[:, column]))
    pieces = np.array([2**62] * (value >> 62) + [value % 2**62], np.int64)
    for terminal, sign in zip(terminals, (-1, 1), strict=True):
        blueprint.add_costs(sign * pieces, np.full(len(pieces), terminal, np.int32))
    taken_back = blueprint.add_edges(ends, carried)
    network = blueprint.build(head_start=True)
    network.solve(math.inf)
    assert network.bound() == 0
    network.write_duals()
    flow = pseudoflow.copy()
    flow[used] = carried - taken_back
    return flow
