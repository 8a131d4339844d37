"""The one place where a parametric cut's generations meet a max-flow engine."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...monitor import Monitor
from ...numeric import Array
from ..blueprint import Blueprint
from ..engines import NOT_MAXIMUM, Engine, checked_flow
from ..planar import planar_flow
from ..reach import components, reachable
from .integers import sums


@dataclass(frozen=True)
class Problem:
    """Disjoint blocks that share the terminals. A positive gain is an arc from the source, and a
    negative one an arc to the sink."""

    block: Array
    gains: Array
    pairs: Array
    forward: Array
    backward: Array

    def after(self, flow: Array) -> "Problem":
        """The residual problem, which has the same minimum cuts."""
        n, (tails, heads) = len(self.gains), self.pairs.T
        gains = self.gains - sums(tails, flow, n) + sums(heads, flow, n)
        return Problem(self.block, gains, self.pairs, self.forward - flow, self.backward + flow)

    def arcs_over(self, least: Array | int) -> Array:
        """The arcs with more capacity than this, which is one number or one per pair."""
        ahead, back = (self.pairs.compress(c > least, 0) for c in (self.forward, self.backward))
        return np.concatenate([ahead, back[:, ::-1]])


@dataclass(frozen=True)
class Flows:
    engine: Engine | None
    monitor: Monitor

    @property
    def takes_long_integers(self) -> bool:
        return self.engine is planar_flow

    def bits(self, sizes: Array) -> Array:
        """For blocks with these counts of nodes and pairs, how many bits the sum of each one's
        numbers may have. Another engine needs all blocks together to fit in int64."""
        if self.engine is None:
            return np.full(len(sizes), 60)
        return 60 - np.frexp(sizes.sum() / np.maximum(sizes, 1))[1].astype(np.int64)

    def solve(self, problem: Problem) -> Array:
        """The flow on each pair, after which no path leads from a positive to a negative gain."""
        seconds = self.monitor.seconds_left()
        if self.engine is planar_flow:
            return _planar_flow(problem, seconds)
        if self.engine is not None:
            return _foreign_flow(self.engine, problem)
        blueprint = Blueprint(len(problem.gains))
        blueprint.add_costs(-problem.gains)
        flow = blueprint.add_edges(problem.pairs, problem.forward, problem.backward)
        network = blueprint.build()
        network.solve(seconds)
        network.write_duals()
        return flow


def _with_terminals(
    problem: Problem, source: Array | int, sink: Array | int
) -> tuple[Array, Array]:
    """Arcs and capacities: the pairs, their reverses, and then each node's arc at a terminal."""
    gains, pairs, v = problem.gains, problem.pairs, np.arange(len(problem.gains))
    ends = np.column_stack([np.where(gains > 0, source, v), np.where(gains > 0, v, sink)])
    arcs = np.concatenate([pairs, pairs[:, ::-1], ends])
    return arcs, np.concatenate([problem.forward, problem.backward, np.abs(gains)])


def _planar_flow(problem: Problem, seconds: float) -> Array:
    """Each block gets terminals of its own: it is a minor of the input, but their union at shared
    terminals need not be planar."""
    n, m = len(problem.gains), len(problem.pairs)
    count, block = components(n, problem.pairs)
    sources, sinks = n + np.arange(2 * count).reshape(2, count)
    arcs, capacities = _with_terminals(problem, sources[block], sinks[block])
    used, flow = capacities > 0, np.zeros_like(capacities)
    flow[used] = planar_flow(
        n + 2 * count, arcs[used], capacities[used], sources, sinks, seconds=seconds
    )
    return flow[:m] - flow[m : 2 * m]


def _foreign_flow(engine: Engine, problem: Problem) -> Array:
    gains, pairs = problem.gains, problem.pairs
    n, m = len(gains), len(pairs)
    if not gains.min() < 0 < gains.max():
        return np.zeros(m, np.int64)
    arcs, capacities = _with_terminals(problem, n, n + 1)
    used = capacities > 0
    flow = np.zeros_like(capacities)
    flow[used] = checked_flow(engine, n + 2, arcs[used], capacities[used], n, n + 1)
    net = flow[:m] - flow[m : 2 * m]
    left = problem.after(net)
    if (left.gains[reachable(n, left.arcs_over(0), np.flatnonzero(left.gains > 0))] < 0).any():
        raise InputError(NOT_MAXIMUM)
    return net
