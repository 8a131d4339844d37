"""A graph's arcs as a network's edges. Two opposite arcs on one edge are half the work."""

from collections.abc import Callable

import numpy as np

from .. import _core
from ..numeric import Array, zeros
from .blueprint import Blueprint

FEWEST_ARCS, MOST_ARCS = 1 << 12, 1 << 31
LEAST_SHARE = 0.4
MOST_GRID_OFFSETS = 13


def add_arcs(
    blueprint: Blueprint, arcs: Array, capacities: Array, start: Array | None
) -> Callable[[], Array]:
    """Returns a function for the flow on each arc. Call it once, after `write_duals`."""
    m = len(arcs)
    if not _pays(arcs, blueprint.terminals):
        flow = blueprint.add_edges(arcs, capacities, start=start)
        return lambda: flow

    ends = zeros(m).view(np.int32).reshape(m, 2)
    forward, backward, places = zeros(m), zeros(m), zeros(m)
    count = _core.join_opposites(arcs, capacities, ends, forward, backward, places)
    if start is not None:
        each_way = zeros(2 * count + 1)
        each_way[places] = start
        start = each_way[:-1:2] - each_way[1::2]
    net = blueprint.add_edges(ends[:count], forward[:count], backward[:count], start)

    def on_arcs() -> Array:
        _core.flow_on_arcs(net, places)
        return places

    return on_arcs


def _pays(arcs: Array, terminals: tuple[int, int]) -> bool:
    """Not on a grid in its own order, whose layout joins opposite arcs anyway."""
    if not FEWEST_ARCS <= len(arcs) < MOST_ARCS:
        return False
    sample = arcs[:: len(arcs) // 256 | 1].tolist()
    offsets = {abs(u - v) for u, v in sample if u not in terminals and v not in terminals}
    return len(offsets) > MOST_GRID_OFFSETS and _core.share_with_opposites(arcs) >= LEAST_SHARE
