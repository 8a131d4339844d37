"""The path in one call of the recursion in C++, for terms that one lowering expresses."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ... import numeric
from ...errors import OutOfTime
from ...flow.blueprint import Blueprint, TableBatch
from ...flow.decomposition import FloatRoots, decompose
from ...numeric import Array
from ...numeric.precision import OVERFLOW, Misfit, Units, exact_cap
from ...numeric.thresholds import Thresholds
from ...terms.modular import Modular
from ...terms.table.structure import received
from ...terms.table.table import MOST_SLOPE, Table
from ...terms.term import Term
from ..penalties import Penalty, Quadratic
from ..problem import Options
from ..rounds import Duals, lower
from .minor import Solution, blank_duals, pull, roundings, scope_total

# Inner graphs and pivots are rounded, so small tables of integers are multiplied up to this.
LEAST_TABLE_RANGE = 256


def wide_tables(parts: Sequence[Term]) -> list[Table]:
    """Those that are no cut functions."""
    return [part for part in parts if isinstance(part, Table) and part.scopes.shape[1] > 2]


def whole_weights(penalty: Quadratic) -> tuple[Array, float] | None:
    """The weights as small integers times one float, if they are that."""
    weight = penalty.weight
    if numeric.is_exact(weight):
        return weight, 1.0
    if not weight.size or weight.min() == weight.max():
        return np.ones((), np.int64), float(weight.max()) if weight.size else 1.0
    unit = 2.0 ** (math.frexp(weight.max())[1] - 24)
    whole = numeric.whole_if_possible(weight / unit) if unit else weight
    return (whole, unit) if numeric.is_exact(whole) and whole[weight > 0].all() else None


def in_fractions(parts: Sequence[Term], penalty: Quadratic | Penalty) -> bool:
    """Whether roots are fractions even for floats, which keeps their ties. The denominators
    multiply all numbers, and tables of rounded floats have no room for that."""
    if not isinstance(penalty, Quadratic) or wide_tables(parts):
        return False
    return whole_weights(penalty) is not None


def recursive_path(
    parts: Sequence[Term],
    active: Array,
    penalty: Quadratic | Penalty,
    bits: int | None,
    starts: Duals,
    options: Options,
    with_duals: bool,
    shrink: float = 1,
) -> Solution | Misfit:
    """Exact if `bits` is None. The parts touch only active elements. With a `shrink` under 1,
    infinity may count for too little, and the caller must check the constraints."""
    n, terms, weight, weight_unit = len(active), list(parts), None, 1.0
    if bits is None or in_fractions(parts, penalty):
        assert isinstance(penalty, Quadratic)
        weight, weight_unit = whole_weights(penalty) or (None, 1.0)
        if bits is None:
            shift = numeric.product(penalty.center, -penalty.weight, wide=True)
        else:
            shift = penalty.center * (-1.0 * penalty.weight)
        if not numeric.fits(shift):
            return OVERFLOW
        if shift.any():
            terms.append(Modular.of(np.where(active, shift, 0)))
    if bits is not None:
        units = _rounded_units(terms, bits, active, penalty if weight is None else None)
        if shrink < 1:
            cap = max(shrink * units.cap, *(2 * term.spread()[0] for term in terms))
            units = Units.rounding(min(cap, units.cap), bits, for_path=True)
    elif isinstance(fitting := _exact_units(terms, np.asarray(weight)), Misfit):
        return fitting
    else:
        units = fitting

    blueprint = Blueprint(n)
    first = [units.near(start) for start in starts] + [None] * (len(terms) - len(parts))
    if isinstance(lowered := lower(terms, blueprint, units, first), Misfit):
        return lowered
    narrow = [_as_cut(blueprint, each) for each in blueprint.tables if each.scopes.shape[1] == 2]
    tables = [
        (s, values, near, dual) for s, values, _, near, dual in blueprint.tables if s.shape[1] > 2
    ]
    if not numeric.fits(costs := blueprint.summed_costs()):
        return OVERFLOW
    weights, roots = numeric.zeros(blueprint.n), None
    if weight is None:
        roots = _float_roots(penalty, n, units)
        weights[:n] = active & (penalty.weight > 0 if isinstance(penalty, Quadratic) else True)
    else:
        np.copyto(weights[:n], units.of(weight) if units.exact else weight, where=active)

    pairs, forward, backward = blueprint.joined_edges()
    try:
        found = decompose(
            *(costs, weights, pairs, forward, backward, options.workers, options.monitor.deadline),
            flows=with_duals,
            start=blueprint.joined_starts(),
            tables=tables,
            roots=roots,
        )
    except OutOfTime:
        chain = Thresholds.rounded(np.zeros(n), active, math.inf, False)
        return Solution(chain, blank_duals(parts, float))
    if isinstance(found, Misfit):
        return found

    duals: Duals = [None] * len(parts)
    if with_duals:
        flow, multipliers = found.flow, None
        if units.exact:  # An exact flow is multiplied by the denominator at its edge's first end.
            below = np.append(found.denominators, 1)[found.levels]  # 1 on the infinite levels
            flow, multipliers = numeric.product(flow, below[pairs[:, 0]], wide=True), below[:n]
            flow = numeric.addition(flow, found.remainder, wide=True)
        if not numeric.fits(flow):
            return OVERFLOW
        blueprint.set_flows(flow)
        if not all(write(multipliers) for write in narrow):
            return OVERFLOW
        duals = [each.dual(multipliers) for each in lowered[: len(parts)]]

    levels = found.levels[:n]
    if roots is not None:
        chain = Thresholds(levels, numeric.nth_float(found.numerators), finished=found.complete)
    else:
        chain = Thresholds.exact(levels, found.numerators, found.denominators, found.complete)
        if units.exponent is None:
            return Solution(chain, duals, int(units.scale)) if numeric.fits(*duals) else OVERFLOW
        fraction, power = math.frexp(weight_unit)
        chain = chain.moved_to(np.ldexp(chain.points / fraction, -units.exponent - power))
    count = roundings(terms, [each.rounding_error for each in lowered])
    count += isinstance(penalty, Penalty) / 2  # the slack of its roots
    tolerance = penalty.x_error(chain, active, units.error(count if roots is None else 2 * count))
    return Solution(replace(chain, tolerance=tolerance), units.all_to_floats(duals))


def _bound(terms: Sequence[Term]) -> float:
    """No set of the path is further above the least than this, if the terms hold the penalty's
    derivatives at some λ. So greater values are as good as infinite."""
    tables = (term for term in terms if isinstance(term, Table))
    return 4 * (scope_total(terms) + sum(t.above_least(np.zeros(t.n, bool)) for t in tables))


def _rounded_units(
    terms: Sequence[Term], bits: int, active: Array, penalty: Quadratic | Penalty | None
) -> Units:
    """The penalty is given unless it is among the terms."""
    largest = max((math.inf if term.hard else term.spread()[0] for term in terms), default=0)
    cap, bound = largest or math.inf, _bound(terms)
    if penalty is not None and active.any():
        if bound + 4 * numeric.total(pull(penalty, active)) >= cap < math.inf:
            return Units.rounding(cap, bits, for_path=True)
        # The bound decides, and the derivatives at the root may be far smaller than those at 0.
        v, full = np.flatnonzero(active), sum(numeric.total(t.scope_values()[1]) for t in terms)
        at_root = penalty.roots(v, np.zeros(len(v), int), np.array([-full], float)).slopes
        bound += 4 * numeric.total(np.abs(at_root))
    return Units.rounding(min(cap, bound), bits, for_path=True)


def _exact_units(terms: Sequence[Term], weight: Array) -> Units | Misfit:
    cap, scale = exact_cap(_bound(terms)) if any(term.hard for term in terms) else 0, 1
    if cap >= (
        MOST_SLOPE if any(term.hard and isinstance(term, Table) for term in terms) else 2**62
    ):
        return OVERFLOW
    ranges = [size for table in wide_tables(terms) if (size := table.spread()[0])]
    if ranges and max(cap, numeric.largest(weight), *(term.spread()[0] for term in terms)) < 2**24:
        scale = math.ceil(LEAST_TABLE_RANGE / min(ranges))
    return Units(cap, scale)


def _float_roots(penalty: Quadratic | Penalty, n: int, units: Units) -> FloatRoots:
    assert units.exponent is not None
    if isinstance(penalty, Quadratic):
        rows = np.empty((2, n))
        rows[0], rows[1] = penalty.center, penalty.weight
        return FloatRoots(units.exponent, quadratic=rows)

    def find(
        v: Array, starts: Array, targets: Array, low: Array, high: Array
    ) -> tuple[Array, Array]:
        sizes = np.diff(starts, append=len(v))
        found = penalty.roots_between(v, sizes, targets, low, high, units.error(0.5))
        return found.lam, found.slopes

    return FloatRoots(units.exponent, find=find)


def _as_cut(blueprint: Blueprint, table: TableBatch) -> Callable[[Array | None], bool]:
    """Adds a table of two columns as costs and edges. Returns a function that writes its dual,
    given the elements' multipliers, and says whether that fits."""
    scopes, values, _, start, dual = table
    first, second, both = (values[:, 1:] - values[:, :1]).T
    share = np.clip(0, both - second, first)
    point = np.column_stack([share, both - share])
    near = None if start is None else start[:, 0] - share
    flow = blueprint.add_edges(scopes, first - share, second - point[:, 1], near)
    if point.any():
        blueprint.add_costs(np.broadcast_to(point, scopes.shape).ravel(), scopes.ravel())

    def write(multipliers: Array | None) -> bool:
        times = np.ones(scopes.shape, np.int64) if multipliers is None else multipliers[scopes]
        shares = np.column_stack([flow, -received(flow, times)])
        found = numeric.addition(numeric.product(point, times, wide=True), shares, wide=True)
        dual[:] = found if numeric.fits(found) else 0
        return numeric.fits(found)

    return write
