"""`parametric_min_cut`: checks the input, contracts what infinite arcs decide, picks the route."""

import math
from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...monitor import Callback, Monitor, as_tolerance, as_workers
from ...numeric import Array, first_true, is_infinite
from ...numeric.thresholds import Thresholds
from ..engines import Engine, as_engine
from ..graph import Graph, as_graph
from ..min_cut import check_feasible
from ..planar import planar_flow
from ..reach import reachable
from .bisection import Bisection, infeasible
from .capacities import Capacities, CapacityFunction, Polynomials, as_capacities
from .flows import Flows
from .linear import linear_chain
from .minor import Contracted
from .planarity import check_planar
from .ranges import Range
from .result import ParametricCut, is_integral
from .splitting import RootSplitting, excess_rows


def parametric_min_cut(
    graph: Any,
    source: Any,
    sink: Any,
    *,
    from_source: Any = None,
    to_sink: Any = None,
    interval: Any = None,
    domain: Any = None,
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    start: ParametricCut | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> ParametricCut:
    """The minimum cut for every λ, when the terminals' arcs move monotonically with λ.

    The smallest source sides grow with λ, so one threshold per node describes them all.

    Parameters
    ----------
    graph, source, sink
        As for `min_cut`.
    from_source, to_sink : n×(d+1) array, or function, optional
        An arc source→v that never falls as λ grows, and an arc v→sink that never rises, for each
        node v. Either polynomial coefficients, constant first, or a function ``(lam, v)`` of two
        arrays of one length. A negative value counts as written.
    interval : (low, high), optional
        The range of λ, by default all numbers. A function needs finite ends, or a domain.
    domain : collection of numbers, optional
        A finite range of λ, in place of an interval.
    tol : float, optional
        The error allowed in a threshold that cannot be exact; by default 1e-9 of their spread.
    start : ParametricCut, optional
        A result for the same nodes. It is checked, but saves no time.
    callback : function, optional
        Called after each round. Its argument's `value` is the number of thresholds still open.
    max_flow, workers, progress, time_limit
        As for `minimize`.

    Raises
    ------
    InputError
        If a capacity is seen to move the wrong way. It names the node and two values of λ. With
        ``max_flow="planar"``, also if one is negative in the range.
    NotPlanarError
        With ``max_flow="planar"``, if the graph is not planar with the terminal arcs that can be
        nonzero.
    InfeasibleError
        If infinite arcs alone lead from the source to the sink.

    Examples
    --------
    >>> graph = Graph([(1, 2), (1, 3), (2, 3)], [1, 2, 7])
    >>> cuts = parametric_min_cut(graph, 0, 3, from_source=[[0, 0], [0, 2], [0, 1], [0, 0]])
    >>> [str(point) for point in cuts.exact_breakpoints], cuts.at(2).tolist(), cuts.value(2)
    (['3/2', '6'], [True, True, False, False], 5)
    """
    network = as_graph(graph)
    terminals = network.terminals(source, sink)
    span = Range.of(interval, domain)
    sides = (
        as_capacities(from_source, "from_source", 1, network.n),
        as_capacities(to_sink, "to_sink", -1, network.n),
    )
    engine, tolerance, threads = as_engine(max_flow), as_tolerance(tol), as_workers(workers)
    if start is not None and not (isinstance(start, ParametricCut) and start._graph.n == network.n):
        raise InputError("start must be a result of parametric_min_cut on the same nodes")

    with Monitor(time_limit, callback, progress) as monitor:
        inner = np.delete(np.arange(network.n), terminals)
        for side in sides:
            if isinstance(side, Polynomials):
                side.check(inner, span)
            elif not span.bounded:
                raise InputError(
                    f"{side.name} is a function, so it needs a domain or a finite interval"
                )
        if engine is planar_flow:
            check_planar(network, terminals, sides, span)
        always, never = _forced(network, terminals, sides, span)
        minor = Contracted.of(network).split(always, ~always)
        free = ~never[minor.nodes]
        minor = minor.split(free, free)

        chain = _route(minor, network.n, sides, span, tolerance, threads, Flows(engine, monitor))

    exact = span.domain is not None
    if not exact and all(isinstance(side, Polynomials) for side in sides):
        # Without fractions, nothing in the result could tell two breakpoints on one float apart.
        tied = chain.points[1:][np.diff(chain.points) == 0]
        if chain.fractions is None and len(tied):
            chain = replace(chain, tolerance=float(np.spacing(np.abs(tied).max())))
        else:
            exact = is_integral(network, sides)
    return ParametricCut(
        exact and chain.finished,
        chain.tolerance if chain.finished else math.inf,
        "optimal" if chain.finished else "time_limit",
        monitor.rounds,
        chain.with_infinite(always, never),
        network,
        sides,
        span,
    )


def _route(
    minor: Contracted,
    n: int,
    sides: tuple[Capacities, Capacities],
    span: Range,
    tol: float | None,
    workers: int,
    flows: Flows,
) -> Thresholds:
    polynomials = [side for side in sides if isinstance(side, Polynomials)]
    if len(polynomials) == 2:
        rows, scale = excess_rows(minor, polynomials)
        may_decompose = flows.engine is None and rows.shape[1] == 2
        if may_decompose and (span.domain is None or scale == 1):
            chain = linear_chain(minor, rows, scale, span, tol, workers, flows.monitor)
            if chain is not None:
                return chain
        if span.domain is None:
            return RootSplitting(minor, rows, scale, span, flows).solve()
    return Bisection(minor, n, sides, span, tol, flows).solve()


def _forced(
    graph: Graph, terminals: tuple[int, int], sides: tuple[Capacities, Capacities], span: Range
) -> tuple[Array, Array]:
    """The nodes that infinite arcs tie to the source for every λ, and those tied to the sink."""
    source, sink = terminals
    fed, drained = (s.infinite if isinstance(s, Polynomials) else np.zeros(0, int) for s in sides)
    arcs = np.concatenate(
        [
            graph.arcs[is_infinite(graph.capacities)],
            np.column_stack([np.full_like(fed, source), fed]),
            np.column_stack([drained, np.full_like(drained, sink)]),
        ]
    )
    always = reachable(graph.n, arcs, np.array([source]))
    if always[sink]:
        check_feasible(Graph(arcs, math.inf, n=graph.n), source, sink)
    never = reachable(graph.n, arcs[:, ::-1], np.array([sink]))
    for side, against, end in zip(sides, (never, always), (-1, 0), strict=True):
        if isinstance(side, CapacityFunction):
            v = np.setdiff1d(np.flatnonzero(against), terminals)
            lam = span.ends()[end]
            if (i := first_true(is_infinite(side(np.full(len(v), lam), v)))) is not None:
                raise infeasible(lam, v[i])
    return always, never
