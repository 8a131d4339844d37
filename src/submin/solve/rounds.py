"""One minimization in given units: lower the terms, run the rounds, and finish exactly."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..errors import OutOfTime
from ..flow.blueprint import Blueprint
from ..flow.engines import solve_network
from ..numeric import Array
from ..numeric.precision import Units
from ..terms.function import Term
from .problem import Options

# The rounds shrink the gap by a factor each. The exact finish takes over if they drag on.
MOST_ROUNDS = 400

Bounds = Callable[[Array, int], tuple[float, float]]


@dataclass(frozen=True)
class Outcome:
    """`bound` and `duals` are in the solve's units, and hold even if it is not `finished`."""

    mask: Array
    bound: int
    duals: list[Array | None]
    finished: bool
    parts: list[Term]  # as refined on the way
    slips: list[float]


def run_rounds(
    parts: Sequence[Term],
    n: int,
    units: Units,
    starts: Sequence[Array | None],
    options: Options,
    *,
    maximal: bool = False,
    costs: Array | None = None,
    bounds: Bounds | None = None,
) -> Outcome:
    """Minimizes the parts, plus `costs` that are in the units already.

    Each lowering is nowhere above its part. So when all equal their parts on the set found, that
    set is the smallest (or largest) minimizer of the parts too. Until then they are refined.
    `starts` are duals in the units. `bounds` turns a set and a bound into the monitor's report.
    """
    parts = list(parts)
    while True:
        blueprint = Blueprint(n, sandwich=options.sandwich)
        if costs is not None:
            blueprint.add_costs(costs)
        lowered = [part.lower(blueprint, units, s) for part, s in zip(parts, starts, strict=True)]
        offset = sum(each.offset for each in lowered)
        mask, bound, finished = _solve(blueprint, n, offset, options, maximal, bounds)
        duals = [each.dual(None) for each in lowered]
        finer = [each.refined(mask) if finished else None for each in lowered]
        if all(part is None for part in finer):
            return Outcome(mask, bound, duals, finished, parts, [each.slip for each in lowered])
        parts = [old if new is None else new for old, new in zip(parts, finer, strict=True)]
        starts = duals


def _solve(
    blueprint: Blueprint,
    n: int,
    offset: int,
    options: Options,
    maximal: bool,
    bounds: Bounds | None,
) -> tuple[Array, int, bool]:
    monitor = options.monitor
    by_the_book = options.engine is not None or (options.sandwich and blueprint.has_rounds)
    network = blueprint.build(options.workers, head_start=not by_the_book)
    mask = np.zeros(blueprint.n, bool)

    def report() -> tuple[float, float]:
        assert bounds is not None
        return bounds(mask[:n], offset + network.bound())

    try:
        for rounds in range(1, MOST_ROUNDS + 1):
            solve_network(network, options.engine, monitor.seconds_left())
            if monitor.listening or monitor.deadline < np.inf:
                network.source_side(mask)
            if rounds == MOST_ROUNDS or not network.refresh(monitor.seconds_left()):
                break
            monitor.end_round(report)
        network.finish(maximal, mask, monitor.seconds_left())
        monitor.end_round(report)
        finished = True
    except OutOfTime:
        if not mask.any():
            network.source_side(mask)
        finished = False
    network.write_duals()
    return mask[:n], offset + network.bound(), finished
