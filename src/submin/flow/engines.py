"""Maximum flows from elsewhere: the `max_flow` option, and the checks on what comes back."""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from .. import _core
from ..arguments import as_numbers
from ..errors import InputError, InputTypeError, RangeError
from ..numeric import INF, Array, is_exact, sum_by, total
from ..numeric.precision import MOST_BITS
from .planar import planar_flow

Engine = Callable[[int, Array, Array, int, int], Any]
NOT_MAXIMUM = "max_flow returned a flow that is not maximum: an augmenting path is left"


def ortools_flow(n: int, arcs: Array, capacities: Array, source: int, sink: int) -> Array:
    """The flow on each arc, from OR-Tools. Any function of this form can be a `max_flow`."""
    try:
        from ortools.graph.python import max_flow
    except ImportError as error:
        raise ImportError("max_flow='ortools' needs: pip install 'submin[ortools]'") from error

    solver = max_flow.SimpleMaxFlow()
    ids = solver.add_arcs_with_capacity(arcs[:, 0], arcs[:, 1], capacities)
    solver.add_arc_with_capacity(source, sink, 0)  # OR-Tools knows only the nodes that have arcs
    if solver.solve(source, sink) != solver.OPTIMAL:
        raise RangeError("the flow is too large for OR-Tools' 64-bit integers")
    return np.asarray(solver.flows(ids))


ENGINES: dict[str, Engine | None] = {
    "auto": None,
    "eibfs": None,
    "ortools": ortools_flow,
    "planar": planar_flow,
}


def as_engine(max_flow: Any) -> Engine | None:
    """The function to call for every flow, or None for our own engine."""
    if max_flow is None or callable(max_flow):
        return max_flow
    if not isinstance(max_flow, str):
        raise InputTypeError(f"max_flow must be a name or a function, not {max_flow!r}")
    if max_flow not in ENGINES:
        raise InputError(f"max_flow is {max_flow!r}: the engines are {', '.join(ENGINES)}")
    return ENGINES[max_flow]


def most_bits(engine: Engine | None, arcs: int) -> int:
    """How finely floats may be rounded for one flow to do. Other engines need all capacities to
    sum within int64."""
    return MOST_BITS if engine is None else min(MOST_BITS, 61 - arcs.bit_length())


def scaled_flow(
    engine: Engine, n: int, arcs: Array, capacities: Array, source: int, sink: int, **options: Any
) -> Array:
    """As `checked_flow`, but no call has capacities that sum past 2^62: the engine gets their
    leading bits first, and then the residual graph."""

    def leading(arcs: Array, room: Array) -> tuple[Array, int]:
        shift = max(int(total(room)).bit_length() - 62, 0)
        return checked_flow(engine, n, arcs, room >> shift, source, sink, **options) << shift, shift

    m, (flow, shift) = len(arcs), leading(arcs, capacities)
    while shift:
        # Some cut has less than 2^shift left on each arc, so no arc needs more than this.
        room = np.minimum(np.append(capacities - flow, flow), min(2 * m << shift, INF))
        more, shift = leading(np.concatenate([arcs, arcs[:, ::-1]]), room)
        flow += more[:m] - more[m:]
    return flow


def checked_flow(
    engine: Engine,
    n: int,
    arcs: Array,
    capacities: Array,
    source: int,
    sink: int,
    *,
    coordinates: Array | None = None,
    seconds: float = math.inf,
) -> Array:
    """The engine's flow, which is feasible. The caller checks that it is maximum.

    Only the planar engine can use coordinates, or stop when the seconds are up.
    """
    if engine is planar_flow:
        engine = partial(planar_flow, coordinates=coordinates, seconds=seconds)
    name = "the flow from max_flow"
    answer = engine(n, arcs.astype(np.int64), capacities.copy(), source, sink)
    flow = as_numbers(answer, name, negative=False, infinite=False)
    if flow.shape != capacities.shape:
        raise InputError(f"{name} has shape {flow.shape}, but there are {len(arcs)} arcs")
    if not is_exact(flow):
        raise InputError(f"{name} must be in whole numbers; past 2^53 that needs an integer array")
    if (over := np.flatnonzero(flow > capacities)).size:
        e = over[0]
        raise InputError(f"{name} is {flow[e]} on arc {e}, over its capacity {capacities[e]}")
    # The halves are summed apart, so that nothing overflows.
    high, low = (
        sum_by(arcs[:, 1], half, n) - sum_by(arcs[:, 0], half, n)
        for half in (flow >> 31, flow & (2**31 - 1))
    )
    unbalanced = (high + (low >> 31) != 0) | (low & (2**31 - 1) != 0)
    unbalanced[[source, sink]] = False
    if unbalanced.any():
        raise InputError(f"{name} is not conserved at node {unbalanced.argmax()}")
    return flow


def solve_network(network: "_core.Network", engine: Engine | None, seconds: float) -> None:
    """One maximum flow on the network's residual graph."""
    if engine is None:
        network.solve(seconds)
        return
    pairs, forward, backward, excess = network.residual_graph()
    pairs, n, m = pairs.reshape(-1, 2), len(excess), len(forward)
    nodes = np.arange(n)
    terminal_arcs = np.column_stack(
        [np.where(excess > 0, n, nodes), np.where(excess > 0, nodes, n + 1)]
    )
    arcs = np.concatenate([pairs, pairs[:, ::-1], terminal_arcs])
    capacities = np.concatenate([forward, backward, np.abs(excess)])
    open_arcs = capacities > 0
    flow = np.zeros_like(capacities)
    flow[open_arcs] = scaled_flow(
        engine, n + 2, arcs[open_arcs], capacities[open_arcs], n, n + 1, seconds=seconds
    )
    network.push(flow[:m] - flow[m : 2 * m])
    # After a maximum flow our engine moves nothing: it only marks the two sides.
    bound = network.bound()
    network.solve(seconds)
    if network.bound() != bound:
        raise InputError(NOT_MAXIMUM)
