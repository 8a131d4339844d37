"""The paper's Algorithm 1: each round solves the whole parametric problem on the inner graphs,
and adds each term's share of the flow to its base point."""

import math
import time
from collections.abc import Callable, Sequence
from contextlib import suppress

import numpy as np

from ...errors import OutOfTime
from ...flow.blueprint import Blueprint
from ...numeric import Array
from ...numeric.precision import OVERFLOW, SANDWICH_BITS, Units, fitted
from ...terms.cut import Cut
from ...terms.modular import Modular
from ...terms.term import Term
from ..problem import Options
from ..rounds import Duals, lower
from .minor import Solution

# The rounds only lead the exact finish in, so they stop once the thresholds have settled.
SETTLED = 1e-3
MOST_ROUNDS = 30


def sandwich_rounds(
    parts: Sequence[Term],
    n: int,
    pull: float,
    options: Options,
    parametric_cut: Callable[[list[Term]], Solution],
    report: Callable[[Array, Array], None],
) -> Duals:
    """The parts' duals after the rounds. `report` is given x and Σ w after each.

    `pull` is the scale of the penalty's derivatives, for which infinite values must leave room.
    """
    spreads = [part.spread() for part in parts]
    hard = any(part.hard for part in parts)
    cap = 4 * (pull + sum(s[1] for s in spreads)) if hard else max(s[0] for s in spreads)
    units, blueprint = Units.rounding(cap, SANDWICH_BITS), Blueprint(n, sandwich=True)
    lowered = fitted(lower(parts, blueprint, units))
    network, last = blueprint.build(seconds=options.monitor.deadline - time.monotonic()), None
    with suppress(OutOfTime):
        for _ in range(MOST_ROUNDS):
            residual = network.residual_graph(options.monitor.seconds_left())
            pairs, forward, backward, excess = fitted(residual or OVERFLOW)
            pairs, m = pairs.reshape(-1, 2), len(forward)
            arcs, capacities = np.concatenate([pairs, pairs[:, ::-1]]), np.append(forward, backward)
            point = units.to_floats(-excess)
            inner = Cut.of(n, arcs, units.to_floats(capacities), True)
            found = parametric_cut([Modular.of(point), inner])
            if not (chain := found.chain).finished:
                break
            # A certificate says nothing of the arcs between levels: those that lead down are full.
            tail, head = chain.levels[arcs.T]
            within = units.near(found.duals[1])
            assert within is not None
            flow = np.where(tail == head, within, capacities * (tail > head))
            network.push(flow[:m] - flow[m:])
            claims = network.refresh(options.monitor.seconds_left())
            moved, x = units.to_floats(flow), np.nan_to_num(chain.values(), posinf=0, neginf=0)
            report(x, point + np.bincount(arcs[:, 0], moved, n) - np.bincount(arcs[:, 1], moved, n))
            change = math.inf if last is None else np.abs(x - last).max()
            if not claims or change <= SETTLED * np.ptp(last := x):
                break
    network.write_duals()
    return units.all_to_floats([each.dual(None) for each in lowered])
