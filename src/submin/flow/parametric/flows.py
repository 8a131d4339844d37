"""The one place where a parametric cut's generations meet a max-flow engine."""

from dataclasses import dataclass

import numpy as np

from ...errors import InputError
from ...numeric import Array
from ..blueprint import Blueprint
from ..engines import NOT_MAXIMUM, Engine, checked_flow
from ..monitor import Monitor
from ..reach import reachable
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

    def bits(self, sizes: Array) -> Array:
        """For blocks with these counts of nodes and pairs, how many bits the sum of each one's
        numbers may have. Another engine needs all blocks together to fit in int64."""
        if self.engine is None:
            return np.full(len(sizes), 60)
        return 60 - np.frexp(sizes.sum() / np.maximum(sizes, 1))[1].astype(np.int64)

    def solve(self, problem: Problem) -> Array:
        """The flow on each pair, after which no path leads from a positive to a negative gain."""
        seconds = self.monitor.seconds_left()
        if self.engine is not None:
            return _foreign_flow(self.engine, problem)
        blueprint = Blueprint(len(problem.gains))
        blueprint.add_costs(-problem.gains)
        flow = blueprint.add_edges(problem.pairs, problem.forward, problem.backward)
        network = blueprint.build()
        network.solve(seconds)
        network.write_duals()
        return flow


def _foreign_flow(engine: Engine, problem: Problem) -> Array:
    gains, pairs = problem.gains, problem.pairs
    n, m = len(gains), len(pairs)
    if not gains.min() < 0 < gains.max():
        return np.zeros(m, np.int64)
    v = np.arange(n)
    ends = np.column_stack([np.where(gains > 0, n, v), np.where(gains > 0, v, n + 1)])
    arcs = np.concatenate([pairs, pairs[:, ::-1], ends])
    capacities = np.concatenate([problem.forward, problem.backward, np.abs(gains)])
    used = capacities > 0
    flow = np.zeros_like(capacities)
    flow[used] = checked_flow(engine, n + 2, arcs[used], capacities[used], n, n + 1)
    net = flow[:m] - flow[m : 2 * m]
    left = problem.after(net)
    if (left.gains[reachable(n, left.arcs_over(0), np.flatnonzero(left.gains > 0))] < 0).any():
        raise InputError(NOT_MAXIMUM)
    return net
