"""The flow of one generation's blocks, on any engine."""

from dataclasses import dataclass

import numpy as np

from ...monitor import Monitor
from ...numeric import Array, plain_sums
from ...numeric.precision import SUM_BITS
from ..blueprint import Blueprint
from ..engines import Engine, flow_on_edges
from ..planar import planar_flow


@dataclass(frozen=True)
class Residual:
    """Disjoint blocks that share the terminals. A positive excess is an arc from the source, and a
    negative one an arc to the sink."""

    block: Array
    excess: Array
    pairs: Array
    forward: Array
    backward: Array

    def after(self, flow: Array) -> "Residual":
        """The residual problem, which has the same minimum cuts."""
        n, (tails, heads) = len(self.excess), self.pairs.T
        excess = self.excess - plain_sums(tails, flow, n) + plain_sums(heads, flow, n)
        return Residual(self.block, excess, self.pairs, self.forward - flow, self.backward + flow)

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
            return np.full(len(sizes), SUM_BITS)
        return SUM_BITS - np.frexp(sizes.sum() / np.maximum(sizes, 1))[1].astype(np.int64)

    def solve(self, problem: Residual) -> Array:
        """The flow on each pair, after which no path leads from an excess to a deficit."""
        seconds, excess = self.monitor.seconds_left(), problem.excess
        edges = problem.pairs, problem.forward, problem.backward
        if not excess.min() < 0 < excess.max():
            return np.zeros_like(problem.forward)
        if self.engine is not None:
            return flow_on_edges(self.engine, *edges, excess, seconds)
        blueprint = Blueprint(len(excess))
        blueprint.add_costs(-excess)
        flow = blueprint.add_edges(*edges)
        network = blueprint.build()
        network.solve(seconds)
        network.write_duals()
        return flow
