"""A head start for the path of a grid: its first and largest cut, from the faster grid engine."""

import time

import numpy as np

from .. import numeric
from ..errors import OutOfTime
from ..numeric import Array
from .blueprint import Band, Blueprint

FEWEST_NODES = 1 << 12


def first_cut(
    blueprint: Blueprint, cost: Array, weight: Array, workers: int, deadline: float
) -> tuple[Array, Array] | None:
    """The minimizer at a whole λ near the root, and the flow on each edge; None if it won't pay."""
    is_grid = blueprint.edges and all(isinstance(batch.ends, Band) for batch in blueprint.edges)
    if not is_grid or len(cost) < FEWEST_NODES or not weight.all():
        return None
    if sum(len(batch.flow) for batch in blueprint.edges) < len(cost):
        return None  # a chain, which needs no flow
    lam = -int(numeric.total(cost)) // int(numeric.total(weight))
    if abs(lam) * numeric.largest(weight) + numeric.largest(cost) >= 2**60:
        return None
    priced = Blueprint(len(cost))
    priced.add_costs(cost + lam * weight)
    flow, end = numeric.zeros(sum(len(batch.flow) for batch in blueprint.edges)), 0
    for batch in blueprint.edges:
        these = flow[end : (end := end + len(batch.flow))]
        priced.add_edges(batch.ends, batch.forward, batch.backward, flow=these)
    network, above = priced.build(workers, head_start=True), np.zeros(len(cost), bool)
    try:
        network.solve(deadline - time.monotonic())
    except OutOfTime:
        return None
    network.source_side(above)
    network.write_duals()
    return above, flow
