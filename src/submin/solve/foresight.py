"""Knots for large groups that keep missing, many at a time. They affect only speed.

A flow leaves each member a cost from all the other terms. Against those costs a sort shows every
chord that still promises more than the curve can give, and each would take a flow to find.
"""

import numpy as np

from .. import numeric
from ..flow.blueprint import Blueprint
from ..numeric import Array
from ..numeric.precision import Units
from ..terms.concave.concave import Concave
from ..terms.term import Term

LARGE, KNOTS = 512, 4  # the size of such a group, and the knots with which it has missed
PASSES = 5  # each may split every chord
MOST_EDGES = 1 << 24  # that a pass may leave a batch with


def with_likely_knots(
    parts: list[Term], duals: list[Array | None], blueprint: Blueprint, units: Units
) -> list[Term]:
    """The duals are those of the parts in this blueprint, after its flow."""
    parts, point = list(parts), None
    for i, (part, dual) in enumerate(zip(parts, duals, strict=True)):
        if not isinstance(part, Concave) or part.lowers_exactly or blueprint.tents:
            continue
        rows = np.flatnonzero((part.groups.sizes >= LARGE) & (part.knot_counts() > KNOTS))
        if not rows.size:
            continue
        point = blueprint.base_point() if point is None else point
        costs = units.plain(point[part.members] - dual, part.members)
        if np.isfinite(costs).all():
            most = MOST_EDGES // part.groups.sizes[rows].sum()
            parts[i] = part.with_knots(
                rows, [_likely(part, row, costs, most) for row in rows.tolist()]
            )
    return parts


def _likely(term: Concave, row: int, costs: Array, most: int) -> Array:
    own = np.arange(term.starts[row], term.starts[row + 1])
    own = own[term.amounts[own] > 0]
    knots = term.knots_of(row)

    def curve(totals: Array) -> Array:
        return numeric.to_floats(term.curve(np.full(len(totals), row), totals))

    with np.errstate(all="ignore"):
        own = own[np.argsort(costs[own] / term.amounts[own])]
        totals = np.minimum(np.append(0, term.amounts[own].cumsum()), term.full[row])
        paid = np.append(0, costs[own].cumsum())
        best = (paid + curve(totals)).min()
        for _ in range(PASSES):
            if 2 * len(knots) > most:
                break
            promised = paid + np.interp(totals, knots, curve(knots))
            low = np.flatnonzero(promised < best)
            low = low[np.argsort(promised[low])]
            deepest = np.unique(np.searchsorted(knots, totals[low]), return_index=True)[1]
            knots = np.union1d(knots, totals[low[deepest]])
    return knots
