"""The minimum cut between two nodes, and a maximum flow that proves it."""

import math
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arguments import as_flag
from ..errors import InfeasibleError, InputError, OutOfTime
from ..monitor import Callback, Monitor, as_tolerance, as_workers
from ..numeric import Array, Number, has_infinite, is_exact, is_infinite, largest, total
from ..numeric.precision import OVERFLOW, Attempt, Units, exact_cap, most_bits, solve_precisely
from ..numeric.reprs import chosen, describe
from ..pickles import Versioned
from .blueprint import Blueprint
from .engines import Engine, as_engine, flow_on_arcs
from .foreign import names_of
from .graph import Graph, as_graph, leaving
from .opposites import add_arcs
from .reach import path_to, reachable, search, spell_path
from .recovery import recover_flow


@dataclass(frozen=True, eq=False)
class MinCut(Versioned):
    """What `min_cut` returns.

    Attributes
    ----------
    value : int or float
        The capacity of the arcs that leave `source_side`.
    source_side : boolean array
    lower_bound : int or float
        No cut is cheaper.
    exact : bool
        The data are integers, and the cut is proved to be the smallest (or largest) minimum one.
    status : "optimal" or "time_limit"
    flow : array
        A feasible flow of value `lower_bound`, per arc. It is worked out when first asked for.
    """

    value: Number
    source_side: Array
    lower_bound: Number
    exact: bool
    status: str
    _graph: Graph
    _terminals: tuple[int, int]
    _pseudoflow: Array
    _units: Units
    _bound: int  # in those units

    def __repr__(self) -> str:
        size = f"{chosen(self.source_side, 'node')} on the source side"
        return describe(self, size, "value lower_bound exact status")

    @property
    def gap(self) -> Number:
        return self.value - self.lower_bound

    @property
    def cut_arcs(self) -> Array:
        """The arcs that leave `source_side`, as ascending indices in the order of `flow`.

        Those of capacity 0 are among them. Edge i of an undirected NetworkX or igraph graph is
        the arcs 2i and 2i + 1, so there ``cut_arcs // 2`` are the edges.
        """
        return np.flatnonzero(leaving(self._graph.arcs, self.source_side))

    @property
    def source_nodes(self) -> list[Any]:
        """The nodes of `source_side`, by name if the graph has names."""
        return names_of(np.flatnonzero(self.source_side), self._graph._positions)

    @cached_property
    def flow(self) -> Array:
        graph = self._graph
        flow = recover_flow(graph.n, graph.arcs, self._pseudoflow, self._terminals, self._bound)
        return flow if self._units.exact else self._units.to_floats(flow)


def min_cut(
    graph: Any,
    source: Any,
    sink: Any,
    *,
    maximal: bool = False,
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    start: MinCut | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
    directed: bool | None = None,
) -> MinCut:
    """The cheapest set of arcs whose removal leaves no path from `source` to `sink`.

    Parameters
    ----------
    graph : Graph, or what `Graph` reads: a NetworkX or igraph graph, a matrix or a table
        Masks follow the graph's own node order, and flows its order of arcs.
    source, sink : int
        Or the nodes' own names.
    maximal : bool
        Return the largest source side of a minimum cut, instead of the smallest.
    max_flow, tol, start, workers, callback, progress, time_limit
        As for `minimize`.
    directed : bool, optional
        Whether the rows of a table are arcs. It must be given if the answer may depend on it.

    Raises
    ------
    InfeasibleError
        If infinite arcs alone lead from the source to the sink.
    NotPlanarError
        With ``max_flow="planar"``, if the graph is not planar.

    Examples
    --------
    >>> cut = min_cut(Graph([(0, 1), (1, 2), (0, 2)], [5, 3, 1]), 0, 2)
    >>> cut.value, cut.source_side.tolist(), cut.flow.tolist()
    (4, [True, True, False], [3, 3, 1])
    """
    network = as_graph(graph, directed)
    terminals = network.terminals(source, sink)
    engine, tolerance, threads = as_engine(max_flow), as_tolerance(tol), as_workers(workers)
    warm, maximal = _starting_flow(start, network), as_flag(maximal, "maximal")
    open_direction = network is not graph and network._direction_assumed
    finite = network.capacities
    if hard := has_infinite(finite):
        check_feasible(network, *terminals)
        finite = finite[~is_infinite(finite)]

    with Monitor(time_limit, callback, progress) as monitor:

        def solve(units: Units) -> Attempt:
            cut = _cut(network, terminals, units, hard, maximal, engine, warm, threads, monitor)
            # If nothing enters the source side, the cut is also the best for undirected edges.
            if open_direction and network.capacities[leaving(network.arcs, ~cut.source_side)].any():
                raise InputError(
                    "the graph's rows may be arcs or undirected edges: "
                    "pass directed=True or directed=False"
                )
            monitor.end_round(lambda: (cut.value, cut.lower_bound))
            return Attempt(cut, cut.value, cut.gap)

        if is_exact(finite):
            cut = solve(Units(exact_cap(total(finite)) if hard else 0)).answer
            if cut.value < math.inf:
                return cut
            OVERFLOW.require_floats(network._from_floats)
        return solve_precisely(
            solve,
            largest=largest(finite),
            finite_total=total(finite) if hard else 0,
            hard=hard,
            tol=tolerance,
            most=most_bits(len(network.arcs), engine is not None),
        )


def check_feasible(graph: Graph, source: int, sink: int) -> None:
    before = search(graph.n, graph.arcs[is_infinite(graph.capacities)], np.array([source]))
    if before[sink] >= 0:
        path = spell_path(names_of(path_to(sink, before), graph._positions))
        hint = " (an edge with no 'capacity' has no limit)" if graph._positions else ""
        raise InfeasibleError(f"no cut is finite: the path {path} has only infinite arcs{hint}")


def _starting_flow(start: MinCut | None, graph: Graph) -> Array | None:
    if start is None:
        return None
    if not isinstance(start, MinCut) or len(start._pseudoflow) != len(graph.arcs):
        raise InputError("start must be a result of min_cut on a graph with the same arcs")
    return start._pseudoflow if start._units.exact else start._units.to_floats(start._pseudoflow)


def _cut(
    graph: Graph,
    terminals: tuple[int, int],
    units: Units,
    hard: bool,
    maximal: bool,
    engine: Engine | None,
    warm: Array | None,
    workers: int,
    monitor: Monitor,
) -> MinCut:
    source, sink = terminals
    capacities = units.of(graph.capacities, hard=hard)
    first_flow = units.near(warm) if engine is None else None
    if engine is not None:
        with suppress(OutOfTime):  # The network below then stops at once, with a finite cut.
            seconds, drawing = monitor.seconds_left(), graph.coordinates
            first_flow = flow_on_arcs(
                engine, graph.n, graph.arcs, capacities, terminals, seconds, drawing
            )
    blueprint = Blueprint(graph.n, terminals=terminals)
    flow = add_arcs(blueprint, graph.arcs, capacities, first_flow)
    network = blueprint.build(workers, head_start=engine is None)
    side = np.zeros(graph.n, bool)
    try:
        network.solve(monitor.seconds_left())
        network.finish(maximal, side, monitor.seconds_left())
        finished = True
    except OutOfTime:
        network.source_side(side)
        finished = False
    side[source], side[sink] = True, False
    network.write_duals()
    bound = max(network.bound(), 0)

    def capacity_of(side: Array) -> Number:
        return total(graph.capacities[leaving(graph.arcs, side)])

    if not finished:
        infinite = graph.arcs[is_infinite(graph.capacities)]
        allowed = side & ~reachable(graph.n, infinite[:, ::-1], np.array([sink]))
        closed = [
            reachable(graph.n, infinite, roots)
            for roots in (np.flatnonzero(allowed), np.array([source]))
        ]
        side = min(closed, key=capacity_of)
    proved = units.exact and finished and not (hard and bound >= units.cap)
    value = bound if proved else capacity_of(side) if units.exact else float(capacity_of(side))
    lower_bound = bound if units.exact else min(units.to_float(bound) * (1 - 2**-52), value)
    status = "optimal" if finished else "time_limit"
    exact = units.exact and finished
    return MinCut(value, side, lower_bound, exact, status, graph, terminals, flow(), units, bound)
