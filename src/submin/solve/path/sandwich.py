"""The paper's Algorithm 1: each round solves the whole parametric problem on the inner graphs,
and adds each term's share of the flow to its base point."""

import math
from collections.abc import Callable, Sequence

import numpy as np

from ...errors import OutOfTime
from ...flow.blueprint import Blueprint
from ...numeric import Array
from ...numeric.precision import Units
from ...terms.cut import Cut
from ...terms.function import Term
from ...terms.modular import Modular
from ..problem import Options
from .chain import Chain

# The rounds only lead the exact finish in, so they stop once the thresholds have settled.
SETTLED = 1e-3
MOST_ROUNDS = 30
BITS = 36


def sandwich_rounds(
    parts: Sequence[Term],
    n: int,
    pull: float,
    options: Options,
    parametric_cut: Callable[[list[Term]], Chain],
    report: Callable[[Array, Array], None],
) -> list[Array | None]:
    """The parts' duals after the rounds. `report` is given x and Σ w after each.

    `pull` is the scale of the penalty's derivatives, for which infinite values must leave room.
    """
    spreads = [part.spread() for part in parts]
    hard = any(part.hard for part in parts)
    cap = 4 * (pull + sum(s[1] for s in spreads)) if hard else max(s[0] for s in spreads)
    units, blueprint = Units.rounding(cap, BITS), Blueprint(n, sandwich=True)
    lowered = [part.lower(blueprint, units, None) for part in parts]
    network, last = blueprint.build(), None
    try:
        for _ in range(MOST_ROUNDS):
            pairs, forward, backward, excess = network.residual_graph()
            pairs, m = pairs.reshape(-1, 2), len(forward)
            arcs, capacities = np.concatenate([pairs, pairs[:, ::-1]]), np.append(forward, backward)
            point = units.to_floats(-excess)
            chain = parametric_cut(
                [Modular.of(point), Cut.of(n, arcs, units.to_floats(capacities), True)]
            )
            if not chain.finished:
                break
            # A certificate says nothing of the arcs between levels: those that lead down are full.
            tail, head = chain.x[arcs.T]
            within = units.near(chain.duals[1])
            assert within is not None
            flow = np.where(tail == head, within, capacities * (tail > head))
            network.push(flow[:m] - flow[m:])
            claims = network.refresh(options.monitor.seconds_left())
            moved = units.to_floats(flow)
            report(
                chain.x,
                point + np.bincount(arcs[:, 0], moved, n) - np.bincount(arcs[:, 1], moved, n),
            )
            change = math.inf if last is None else np.abs(chain.x - last).max()
            if not claims or change <= SETTLED * np.ptp(last := chain.x):
                break
    except OutOfTime:
        pass
    network.write_duals()
    duals = [each.dual(None) for each in lowered]
    return [None if dual is None else units.to_floats(dual) for dual in duals]
