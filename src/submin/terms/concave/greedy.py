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
from .round_off import hull_depths


def _prefixes(term: Concave, order: Array) -> Array:
    """The total with each member in it."""
    groups = term.groups
    if term.amounts.strides == (0,):
        return np.arange(1, len(order) + 1) - np.repeat(groups.starts[:-1], groups.sizes)
    amounts = term.amounts[order]
    totals = np.minimum(groups.sums_before(amounts) + amounts, term.full[groups.rows])
    totals[groups.starts[1:] - 1] = term.full
    return totals


def _previous(term: Concave, values: Array, on_empty: Array) -> Array:
    before = np.empty(len(values), np.result_type(values, on_empty))
    before[1:] = values[:-1]
    before[term.starts[:-1]] = on_empty
    return before


def _chords(term: Concave, totals: Array, values: Array) -> Chords:
    """Through all the prefixes, which are checked unless the whole curve has been."""
    first, rows = term.starts[:-1], np.repeat(np.arange(len(term.groups)), term.groups.sizes + 1)
    values = np.insert(values * 1.0, first, term.ends[0])
    chords = Chords(term.curves, rows, np.insert(totals, first, 0), values)
    if isinstance(term.curves.shape, Formula) and (dip := chords.dip()):
        raise term.not_concave(*dip)
    return chords


def gains(term: Concave, order: Array, units: Units) -> tuple[Array, float] | None:
    """In the units and rounded down, with by how many units a set that is best by them may be off
    for each member. None if the units do not hold them."""
    values = term.curve(term.groups.rows, totals := _prefixes(term, order))
    before, steepest, error = _previous(term, values, term.ends[0]), term.spread()[0], 0.0
    if units.for_path or isinstance(term.curves.shape, Formula):
        error = term.path_error(_chords(term, totals, values), units)
    if units.exponent is None:
        members = term.members[order]
        if not numeric.is_exact(before) or steepest * np.max(units.scale_at(members)) >= 2**61:
            return None
        return units.of(values - before, members, hard=False), 0
    if steepest > 8 * units.cap:
        return None
    unevenness = float(term.amounts.max()) / float(term.amounts.min())
    error += 2 + 2 * min(unevenness, term.groups.sizes.max())
    rises = units.scaled(numeric.difference(values, before))
    return np.floor(rises, out=rises).astype(np.int64), error


def extreme_gains(term: Concave, units: Units) -> tuple[Array, Array] | None:
    """Each member's highest and lowest marginal value, in units of one scale if they hold them."""
    found = []
    for after, before in term.end_marginals():
        if units.exact and not (numeric.is_exact(after) and numeric.is_exact(before)):
            return None
        change = after - before if units.exact else numeric.difference(after, before)
        if not numeric.fits(whole := units.of(change, hard=False)):
            return None
        found.append(whole if len(whole) == len(term.members) else whole.repeat(term.groups.sizes))
    return found[0], found[1]


def offset(term: Concave, units: Units) -> int:
    """The value on the empty set, as `Lowered` counts it."""
    empty, full = term.ends
    if units.exponent is None:
        return int(numeric.total(empty)) * (units.scale if isinstance(units.scale, int) else 0)
    above = units.scaled(np.maximum(numeric.difference(empty, full), 0))
    return math.floor(numeric.total(above)) - units.at_least(numeric.total(term.coarse_noise()))


def even_gains(term: Concave, exact: bool) -> tuple[Array, float] | None:
    """For groups whose members are alike, and so in any order; and how far each may be off. The
    weights multiply the shape's differences, so that those of a long curve keep their digits."""
    curves, rows = term.curves, term.groups.rows
    totals, weights = _prefixes(term, np.arange(len(rows))), curves.weights_at(rows)
    shape = curves.shape(curves.base[rows] + totals)
    before = _previous(term, shape, curves.shape(curves.base))
    if isinstance(curves.shape, Formula):
        _chords(term, totals, curves(rows, totals))
    if exact:
        if not numeric.is_exact(before):
            return None
        return numeric.product(numeric.addition(shape, -before, wide=True), weights, wide=True), 0
    rises = numeric.difference(shape, before) * weights
    error = 2.0**-51 * numeric.largest(rises)
    if not numeric.is_exact(before) or isinstance(curves.shape, Formula):
        first = term.starts[:-1]
        points = np.insert(totals, first, 0), np.insert(shape * 1.0, first, before[first])
        depth = hull_depths(term.starts + np.arange(len(term.starts)), *points)
        error += 2 * numeric.largest(np.delete(depth, first + np.arange(len(first))) * weights)
    if not numeric.is_exact(totals):  # which are rounded too
        error += 2.0**-50 * numeric.largest(shape * weights)
    return rises, error
