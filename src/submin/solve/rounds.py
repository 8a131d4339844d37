"""The paper's rounds: one minimization, in given units."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import cast

import numpy as np

from .. import _core, numeric
from ..errors import OutOfTime
from ..flow.blueprint import Blueprint
from ..flow.engines import maximize_flow
from ..numeric import Array
from ..numeric.precision import OVERFLOW, Misfit, Units
from ..terms.term import Lowered, NetworkTerm, Term
from .foresight import with_likely_knots
from .problem import Options
from .sorting import Sorting

# The rounds shrink the gap by a factor each. The exact finish takes over if they drag on.
MOST_ROUNDS = 400

Duals = list[Array | None]  # one entry per part
Report = Callable[[Array, int], tuple[float, float]]


@dataclass
class Task:
    """To minimize the parts over n elements, plus `costs`. Costs and `starts` are in the units."""

    parts: list[Term]
    n: int
    units: Units
    starts: Duals
    maximal: bool = False
    costs: Array | None = None
    report: Report | None = None  # turns a set and a bound into what a callback is told
    may_defer: bool = False  # the duals are the network's own arrays, and need not be written yet


@dataclass
class Minimum:
    """`bound` and `duals` are in the task's units, and hold even if it is not `finished`."""

    mask: Array
    bound: int
    duals: Duals
    finished: bool
    parts: list[Term]  # as refined on the way
    rounding_errors: list[float]
    write_duals: Callable[[], None] | None = None  # if they were deferred


Minimizer = Callable[[Task, Options], Minimum | Misfit]


def run_rounds(task: Task, options: Options) -> Minimum | Misfit:
    """Each part is lowered to a function that is nowhere above it. So if all equal their parts on
    the set found, as all but some concave curves do at once, it is the parts' minimizer too.
    The other curves get more knots, or are taken out and sorted."""
    parts, duals = task.parts, task.starts
    sorting: Sorting | None = None
    while True:
        blueprint = Blueprint(task.n, sandwich=options.sandwich)
        if task.costs is not None:
            blueprint.add_costs(task.costs)
        if isinstance(lowered := lower(parts, blueprint, task.units, duals), Misfit):
            return lowered
        offset = sum([each.offset for each in lowered])
        if sorting:
            if (more := sorting.lower(blueprint)) is None:
                parts = sorting.give_up(parts)
                continue
            offset += more
        if (found := _rounds(blueprint, offset, sorting, task, options)) is None:
            return OVERFLOW
        mask, bound, finished, write_duals = found
        duals = [each.dual(None) for each in lowered]
        if not numeric.fits(*duals):
            return OVERFLOW

        refined = [each.refined(mask) if finished else None for each in lowered]
        if not any(refined):
            errors = [each.rounding_error for each in lowered]
            if sorting:
                sorting.add_to(duals, errors)
                parts = sorting.restored(parts)
            return Minimum(mask, bound, duals, finished, parts, errors, write_duals)
        finer = []
        for part, new in zip(parts, refined, strict=True):
            if isinstance(new, Misfit):
                return new
            finer.append(new or part)
        sorting = sorting or Sorting(task.n, task.units, task.maximal, options)
        parts = with_likely_knots(sorting.take(finer, blueprint), duals, blueprint, task.units)


def _rounds(
    blueprint: Blueprint, offset: int, sorting: Sorting | None, task: Task, options: Options
) -> tuple[Array, int, bool, Callable[[], None] | None] | None:
    """The set, its bound, whether time sufficed and what is left to do for the duals; or None if
    the engine cannot take the numbers."""
    only_rounds = options.engine is not None or (options.sandwich and blueprint.has_rounds)
    seconds = options.monitor.deadline - time.monotonic()
    network = blueprint.build(options.workers, not only_rounds, seconds)
    mask = np.zeros(blueprint.n, bool)
    if (finished := solve_network(network, mask, offset, task, options, sorting)) is None:
        return None
    if task.may_defer:
        bound = offset + network.bound()
        network.retire()
        return mask, bound, finished, network.write_duals
    network.write_duals()
    return mask[: task.n], offset + network.bound(), finished, None


def solve_network(
    network: "_core.FlowNetwork",
    mask: Array,
    offset: int,
    task: Task,
    options: Options,
    sorting: Sorting | None = None,
) -> bool | None:
    """Marks the minimizer in the empty `mask`, and returns whether time sufficed; or None if the
    engine cannot take the numbers. A cut has no terms to refresh, so it takes one flow."""
    monitor = options.monitor

    def report() -> tuple[float, float]:
        assert task.report is not None
        return task.report(mask[: task.n], offset + network.bound())

    try:
        for count in range(1, MOST_ROUNDS + 1):
            # One maximum flow, on the union of the terms' inner graphs.
            if not maximize_flow(network, options.engine, monitor.seconds_left()):
                return None
            if monitor.listening or monitor.deadline < np.inf:
                network.source_side(mask)
            # Each term adds its share of the flow to its base point, and gets a new inner graph.
            if count == MOST_ROUNDS or not network.refresh(monitor.seconds_left()):
                break
            monitor.end_round(report)
        # Exchanges inside the terms close what gap is left, and mark the extreme minimizer.
        network.finish(task.maximal, mask, monitor.seconds_left())
        if sorting:
            sorting.decide(mask)
        monitor.end_round(report)
    except OutOfTime:
        if not mask.any():
            network.source_side(mask)
        return False
    return True


def lower(
    parts: Sequence[Term], blueprint: Blueprint, units: Units, starts: Duals | None = None
) -> list[Lowered] | Misfit:
    """Puts every part into the blueprint."""
    lowered = []
    for part, start in zip(parts, starts or [None] * len(parts), strict=True):
        if isinstance(found := cast(NetworkTerm, part).lower(blueprint, units, start), Misfit):
            return found
        lowered.append(found)
    return lowered if blueprint.fits else OVERFLOW
