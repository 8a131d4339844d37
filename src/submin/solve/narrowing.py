"""Decides most elements by two plain cuts, so that concave curves need knots only on the rest.

With every member of a curve charged its highest marginal value, the minimizer shrinks, and with the
lowest it grows. The true one lies between. The first cut's flows prove the elements that it holds,
and the second's those that it leaves out.
"""

from dataclasses import replace

import numpy as np

from .. import numeric
from ..errors import OutOfTime
from ..flow.blueprint import Blueprint, outflows
from ..numeric import Array
from ..numeric.precision import Misfit, Units
from ..terms.concave import greedy
from ..terms.concave.concave import Concave
from ..terms.cut import Cut
from ..terms.term import Term
from .problem import Options
from .rounds import Minimum, Task, lower, run_rounds

# It pays if curves in need of knots have so many members, of which the costs alone decide a share.
MEMBERS, DECIDED = 10_000, 0.5
WORTH_REPEATING = 0.5  # the share of the elements that may be left
INSIDE, OPEN, OUTSIDE = range(3)


def run_narrowed(task: Task, options: Options) -> Minimum | Misfit:
    """`run_rounds`, for a task whose units have one scale."""
    return (_suits(task, options) and _narrowed(task, options)) or run_rounds(task, options)


def _suits(task: Task, options: Options) -> bool:
    curves = [part for part in task.parts if part.is_higher_order]
    if not curves or not all(isinstance(part, Concave) for part in curves):
        return False
    if sum(part.owners().size for part in curves if not part.lowers_exactly) < MEMBERS:
        return False
    is_plain = options.engine is None and not options.sandwich
    is_cold = all(start is None for start in task.starts)
    return is_plain and is_cold and any(isinstance(part, Cut) for part in task.parts)


def _narrowed(task: Task, options: Options) -> Minimum | None:
    """None if that would not pay, or the numbers or the time do not allow it."""
    n, units, rest = task.n, task.units, list(task.parts)
    curves: dict[int, tuple[Concave, Array | slice]] = {}
    for i, part in enumerate(task.parts):
        if isinstance(part, Concave) and (chosen := part.full > 0).any():
            rest[i], curves[i] = part.without(chosen), part.only(chosen)
    terms = [term for term, _ in curves.values()]
    blueprint = Blueprint(n)
    if task.costs is not None:
        blueprint.add_costs(task.costs)
    if isinstance(lowered := lower(rest, blueprint, units), Misfit):
        return None
    costs = blueprint.summed_costs()
    if (found := _bracket(blueprint, costs, terms, task, options)) is None:
        return None
    side, first_flow = found

    pairs, forward, backward = blueprint.joined_edges()
    tail, head = side.take(pairs[:, 0]), side.take(pairs[:, 1])
    flow = blueprint.joined_flows()
    np.copyto(flow, first_flow, where=(tail == INSIDE) | (head == INSIDE))
    inner = np.flatnonzero((tail == OPEN) & (head == OPEN))
    flow[inner] = 0
    costs = numeric.addition(costs, outflows(pairs, flow, n), wide=True)

    elements = np.flatnonzero(side == OPEN)
    number = np.zeros(n, np.int32)
    number[elements] = np.arange(len(elements))
    offset, shares, minors = sum(each.offset for each in lowered), [], []
    for term in terms:
        if (share := _decided_dual(term, side, units)) is None:
            return None
        minor, places = term.between(side == INSIDE, side == OPEN, number, len(elements))
        offset += greedy.offset(term, units) - greedy.offset(minor, units) - (not units.exact)
        costs = numeric.addition(
            costs, numeric.sum_by(term.members, share, n, wide=True), wide=True
        )
        shares.append(share)
        minors.append((minor, places))
    if not numeric.fits(costs):
        return None
    offset += int(numeric.total(np.minimum(costs, 0) * (side != OPEN)))

    def widened(mask: Array) -> Array:
        whole = side == INSIDE
        whole[elements] = mask
        return whole

    def report(mask: Array, bound: int) -> tuple[float, float]:
        assert task.report is not None
        return task.report(widened(mask), offset + bound)

    capacities = (np.broadcast_to(each.ravel(), len(pairs))[inner] for each in (forward, backward))
    cut = _as_cut(len(elements), number.take(pairs.take(inner, axis=0)), *capacities, units=units)
    parts: list[Term] = [cut, *(minor for minor, _ in minors)]
    smaller = Task(parts, len(elements), units, [None] * len(parts), task.maximal, costs[elements])
    run = run_narrowed if len(elements) <= WORTH_REPEATING * n else run_rounds
    if isinstance(best := run(replace(smaller, report=report), options), Misfit):
        return None

    arcs = best.duals[0]
    assert arcs is not None
    flow[inner] = arcs[: len(inner)] - arcs[len(inner) :] if cut.directed else arcs
    blueprint.set_flows(flow)
    duals = [each.dual(None) for each in lowered]
    for (i, (_, slots)), share, (_, places), own in zip(
        curves.items(), shares, minors, best.duals[1:], strict=True
    ):
        share[places], dual = own, duals[i]
        assert dual is not None
        dual[slots] = share
    errors = [each.rounding_error for each in lowered]
    return Minimum(
        widened(best.mask), offset + best.bound, duals, best.finished, task.parts, errors
    )


def _bracket(
    blueprint: Blueprint, costs: Array, terms: list[Concave], task: Task, options: Options
) -> tuple[Array, Array] | None:
    """Each element's side, and the first cut's flow. The blueprint is left with the second's."""
    highest = lowest = numeric.zeros(task.n)
    for term in terms:
        if (found := greedy.extreme_gains(term, task.units)) is None:
            return None
        high, low = (numeric.sum_by(term.members, each, task.n, wide=True) for each in found)
        highest = numeric.addition(highest, high, wide=True)
        lowest = numeric.addition(lowest, low, wide=True)
    fall = numeric.addition(lowest, -highest, wide=True)
    if not numeric.fits(costs, highest, fall) or not blueprint.edges:
        return None
    undecided = np.count_nonzero((lowest < -costs) & (-costs < highest))
    is_first = task.costs is None  # Later ones follow a bracket that has decided much.
    if is_first and undecided > (1 - DECIDED) * np.count_nonzero(fall):
        return None
    blueprint.add_costs(highest)
    network, masks = blueprint.build(options.workers, True), np.zeros((2, task.n), bool)

    def cut(mask: Array) -> None:
        network.solve(options.monitor.seconds_left())
        network.finish(task.maximal, mask, options.monitor.seconds_left())
        network.write_duals()

    try:
        cut(masks[0])
        first_flow = blueprint.joined_flows()
        others = np.flatnonzero(~masks[0]).astype(np.int32)  # The first set stays in anyway.
        network.change_costs(fall[others], others)
        cut(masks[1])
    except OutOfTime:
        return None
    return OUTSIDE - masks.sum(axis=0, dtype=np.int8), first_flow


def _decided_dual(term: Concave, side: Array, units: Units) -> Array | None:
    """The marginal values as the members join side by side, and 0 for the open ones."""
    own = side.take(term.members)
    order = np.concatenate([np.flatnonzero(own == each) for each in (INSIDE, OPEN, OUTSIDE)])
    order = order[np.argsort(term.groups.rows[order], kind="stable")]
    if (found := greedy.gains(term, order, units)) is None:
        return None
    dual = np.empty(len(order), np.int64)
    dual[order] = found[0]
    return dual * (own != OPEN)


def _as_cut(n: int, pairs: Array, forward: Array, backward: Array, *, units: Units) -> Cut:
    """Edges that these units turn into just these capacities."""
    if directed := not np.array_equal(forward, backward):
        pairs, forward = np.concatenate([pairs, pairs[:, ::-1]]), np.append(forward, backward)
    return Cut.of(n, pairs, forward if units.exact else units.to_floats(forward), directed)
