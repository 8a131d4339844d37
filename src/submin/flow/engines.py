"""Maximum flows from elsewhere: the `max_flow` option, and the checks on what comes back."""

from collections.abc import Callable
from typing import Any

import numpy as np

from .. import _core
from ..arguments import as_numbers
from ..errors import InputError, InputTypeError, RangeError
from ..numeric import INF, Array, first_true, is_exact, plain_sums, total
from .planar import planar_flow
from .reach import components, reachable

Engine = Callable[[int, Array, Array, int, int], Any]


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


def flow_on_arcs(
    engine: Engine,
    n: int,
    arcs: Array,
    capacities: Array,
    terminals: tuple[int, int],
    seconds: float,
    coordinates: Array | None = None,
) -> Array:
    """A maximum flow. Only the planar engine can use coordinates, or stop after the seconds.

    Another engine never gets capacities that sum past 2^62: it gets their leading bits first, and
    then the residual graph.
    """
    if engine is planar_flow:
        return planar_flow(n, arcs, capacities, *terminals, coordinates, seconds)

    def leading(arcs: Array, room: Array) -> tuple[Array, int]:
        shift = max(int(total(room)).bit_length() - 62, 0)
        return _checked(engine, n, arcs, room >> shift, *terminals) << shift, shift

    m, (flow, shift) = len(arcs), leading(arcs, capacities)
    while shift:
        # Some cut has less than 2^shift left on each arc, so no arc needs more than this.
        room = np.minimum(np.append(capacities - flow, flow), min(2 * m << shift, INF))
        more, shift = leading(np.concatenate([arcs, arcs[:, ::-1]]), room)
        flow += more[:m] - more[m:]
    return flow


def flow_on_edges(
    engine: Engine, pairs: Array, forward: Array, backward: Array, excess: Array, seconds: float
) -> Array:
    """The flow on each pair, after which no path leads from an excess to a deficit."""
    n, m, v = len(excess), len(pairs), np.arange(len(excess))
    # Planar components need not stay planar at shared terminals, so each gets two of its own.
    count, component = components(n, pairs) if engine is planar_flow else (1, 0)
    sources, sinks = n + np.arange(2 * count).reshape(2, count)
    ends = [np.where(excess > 0, sources[component], v), np.where(excess > 0, v, sinks[component])]
    arcs = np.concatenate([pairs, pairs[:, ::-1], np.column_stack(ends)])
    capacities = np.concatenate([forward, backward, np.abs(excess)])
    used, flow = capacities > 0, np.zeros_like(capacities)
    network = n + 2 * count, arcs[used], capacities[used]
    if engine is planar_flow:
        flow[used] = planar_flow(*network, sources, sinks, seconds=seconds)
    else:
        flow[used] = flow_on_arcs(engine, *network, (n, n + 1), seconds)
    return flow[:m] - flow[m : 2 * m]


def _checked(
    engine: Engine, n: int, arcs: Array, capacities: Array, source: int, sink: int
) -> Array:
    """The engine's flow, once it is seen to be feasible and maximum."""
    name = "the flow from max_flow"
    answer = engine(n, arcs.astype(np.int64), capacities.copy(), source, sink)
    flow = as_numbers(answer, name, negative=False, infinite=False)
    if flow.shape != capacities.shape:
        raise InputError(f"{name} has shape {flow.shape}, but there are {len(arcs)} arcs")
    if not is_exact(flow):
        raise InputError(f"{name} must be in whole numbers; past 2^53 that needs an integer array")
    if (e := first_true(flow > capacities)) is not None:
        raise InputError(f"{name} is {flow[e]} on arc {e}, over its capacity {capacities[e]}")
    unbalanced = plain_sums(arcs[:, 0], flow, n) != plain_sums(arcs[:, 1], flow, n)
    unbalanced[[source, sink]] = False
    if unbalanced.any():
        raise InputError(f"{name} is not conserved at node {unbalanced.argmax()}")
    residual = np.concatenate(
        [arcs.compress(flow < capacities, 0), arcs.compress(flow, 0)[:, ::-1]]
    )
    if reachable(n, residual, np.array([source]))[sink]:
        raise InputError("max_flow returned a flow that is not maximum: an augmenting path is left")
    return flow


def maximize_flow(network: "_core.FlowNetwork", engine: Engine | None, seconds: float) -> bool:
    """One maximum flow on the network's residual graph. False if that is too large to hand over."""
    if engine is not None:
        if (residual := network.residual_graph(seconds)) is None:
            return False
        pairs, forward, backward, excess = residual
        network.push(
            flow_on_edges(engine, pairs.reshape(-1, 2), forward, backward, excess, seconds)
        )
    network.solve(seconds)  # After another engine's flow, this only marks the two sides.
    return True
