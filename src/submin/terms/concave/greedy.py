"""The marginal values of concave terms, as their members join in a given order.

An order lists the memberships group by group. No group is empty, and no amount is 0.
"""

import math

import numpy as np

from ... import numeric
from ...numeric import Array
from ...numeric.precision import Units
from .chords import Chords
from .concave import Concave
from .curves import Formula


def _points(term: Concave, order: Array) -> tuple[Array, Array]:
    """The rows and totals of all the prefixes, the empty ones too."""
    amounts, groups = term.amounts[order], term.groups
    before = np.minimum(groups.sums_before(amounts), term.full[groups.rows])
    rows = np.repeat(np.arange(len(groups)), groups.sizes + 1)
    return rows, np.insert(before, groups.starts[1:], term.full)


def _checked(term: Concave, rows: Array, totals: Array, values: Array) -> Chords:
    chords = Chords(term.curves, rows, totals, values)
    if isinstance(term.curves.shape, Formula) and (dip := chords.dip()):
        raise term.not_concave(*dip)
    return chords


def gains(term: Concave, order: Array, units: Units) -> tuple[Array, float] | None:
    """In the units and rounded down, with by how many units a set that is best by them may be off
    for each member. None if the units do not hold them."""
    rows, totals = _points(term, order)
    values, members, steepest = term.curve(rows, totals), term.members[order], term.spread()[0]
    if units.exponent is None:
        if not numeric.is_exact(values) or steepest * np.max(units.scale_at(members)) >= 2**61:
            return None
        chords = _checked(term, rows, totals, values)
        return units.of(chords.rise[chords.has_next], members, hard=False), 0
    if steepest > 8 * units.cap:
        return None
    chords = _checked(term, rows, totals, values * 1.0)
    rises = numeric.difference(values[1:], values[:-1])[chords.has_next[:-1]]
    unevenness = float(term.amounts.max()) / float(term.amounts.min())
    error = 2 + 2 * min(unevenness, term.groups.sizes.max()) + term.path_error(chords, units)
    return np.floor(np.ldexp(rises, units.exponent)).astype(np.int64), error


def offset(term: Concave, units: Units) -> int:
    """The value on the empty set, as `Lowered` counts it."""
    empty, full = term.ends
    if units.exponent is None:
        return int(numeric.total(empty)) * (units.scale if isinstance(units.scale, int) else 0)
    above = np.ldexp(np.maximum(numeric.difference(empty, full), 0), units.exponent)
    return math.floor(numeric.total(above)) - units.at_least(numeric.total(term.coarse_noise()))


def even_gains(term: Concave, exact: bool) -> tuple[Array, float] | None:
    """For groups whose members are alike, and so in any order; and how far each may be off. The
    weights multiply the shape's differences, so that those of a long curve keep their digits."""
    rows, totals = _points(term, np.arange(len(term.members)))
    curves, is_next = term.curves, rows[1:] == rows[:-1]
    shape, weights = curves.shape(curves.base[rows] + totals), curves.weights_at(term.groups.rows)
    if isinstance(curves.shape, Formula):
        _checked(term, rows, totals, curves(rows, totals) * 1.0)
    if exact:
        if not numeric.is_exact(shape):
            return None
        rises = numeric.addition(shape[1:], -shape[:-1], wide=True)[is_next]
        return numeric.product(rises, weights, wide=True), 0
    rises = numeric.difference(shape[1:], shape[:-1])[is_next] * weights
    error = 2.0**-51 * numeric.largest(rises)
    if not numeric.is_exact(shape) or isinstance(curves.shape, Formula):
        depth = Chords(curves, rows, totals, shape * 1.0).depths
        error += 2 * numeric.largest(depth * curves.weights_at(rows))
    if not numeric.is_exact(totals):  # which are rounded too
        error += 2.0**-50 * numeric.largest(curves(rows, totals))
    return rises, error
