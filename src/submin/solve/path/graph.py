"""The path of a cut function under a quadratic penalty: one call of the decomposition."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ... import numeric
from ...flow.blueprint import Blueprint, EdgeBatch, joined_pairs
from ...flow.decomposition import decompose
from ...flow.first_cut import first_cut
from ...numeric import Array
from ...numeric.precision import OVERFLOW, Misfit, Units, exact_cap
from ...numeric.thresholds import Thresholds
from ...terms.modular import Modular
from ...terms.term import Term
from ..penalties import Quadratic
from ..problem import Options
from ..rounds import Duals, lower
from .minor import Solution, roundings, scope_total


def whole_weights(penalty: Quadratic) -> tuple[Array, float] | None:
    """The weights as small integers times one float, if they are that."""
    weight = penalty.weight
    if numeric.is_exact(weight):
        return weight, 1.0
    if not weight.size or weight.min() == weight.max():
        return np.ones((), np.int64), float(weight.max()) if weight.size else 1.0
    unit = 2.0 ** (math.frexp(weight.max())[1] - 24)
    whole = numeric.whole_if_possible(weight / unit) if unit else weight
    return (whole, unit) if numeric.is_exact(whole) and whole.all() else None


def graph_path(
    parts: Sequence[Term],
    active: Array,
    penalty: Quadratic,
    bits: int | None,
    options: Options,
    with_duals: bool,
) -> Solution | Misfit:
    """Exact if `bits` is None. The parts must be cut functions on the active elements."""
    n, split = len(active), whole_weights(penalty)
    assert split is not None
    weight, weight_unit = split
    if bits is None:
        shift = numeric.product(penalty.center, -penalty.weight, wide=True)
    else:
        shift = penalty.center * (-1.0 * penalty.weight)
    if not numeric.fits(shift):
        return OVERFLOW
    terms = [*parts, Modular.of(np.where(active, shift, 0))] if shift.any() else list(parts)
    units, blueprint = _units(terms, bits), Blueprint(n)
    if units.exact and units.cap >= 2**62:
        return OVERFLOW
    if isinstance(lowered := lower(terms, blueprint, units), Misfit):
        return lowered
    if not numeric.fits(costs := blueprint.summed_costs()):
        return OVERFLOW

    weights = numeric.zeros(blueprint.n)
    np.copyto(weights[:n], weight, where=active)
    pairs = joined_pairs([batch.ends for batch in blueprint.edges])
    deadline = options.monitor.deadline
    found = decompose(
        costs,
        weights,
        pairs,
        _joined(blueprint.edges, "forward"),
        _joined(blueprint.edges, "backward"),
        workers=options.workers,
        deadline=deadline,
        first=first_cut(blueprint, costs, weights, options.workers, deadline),
        flows=with_duals,
    )
    if isinstance(found, Misfit):
        return found
    chain = Thresholds.exact(found.levels[:n], found.numerators, found.denominators, found.complete)

    duals: Duals = [None] * len(parts)
    if with_duals:
        flow, multipliers = found.flow, None
        if units.exact:  # An exact flow is multiplied by the denominator at its edge's first end.
            below = np.append(found.denominators, 1)[found.levels]  # 1 on the infinite levels
            flow, multipliers = numeric.product(flow, below[pairs[:, 0]], wide=True), below[:n]
            flow = numeric.addition(flow, found.remainder, wide=True)
        if not numeric.fits(flow):
            return OVERFLOW
        end = 0
        for batch in blueprint.edges:
            batch.flow[:] = flow[end : (end := end + len(batch.flow))]
        duals = [each.dual(multipliers) for each in lowered[: len(parts)]]
    if units.exponent is None:
        return (chain, duals) if numeric.fits(*duals) else OVERFLOW
    fraction, power = math.frexp(weight_unit)
    chain = chain.moved_to(np.ldexp(chain.points / fraction, -units.exponent - power))
    error = units.error(roundings(terms, [each.rounding_error for each in lowered]))
    return replace(chain, tolerance=penalty.x_error(chain, active, error)), units.all_to_floats(
        duals
    )


def _units(terms: Sequence[Term], bits: int | None) -> Units:
    """No flow exceeds twice the scopes' total, so greater capacities are as good as infinite."""
    hard = any(term.hard for term in terms)
    if bits is None:
        return Units(exact_cap(4 * scope_total(terms)) if hard else 0)
    largest = math.inf if hard else max((term.spread()[0] for term in terms), default=0.0)
    return Units.rounding(min(largest, 4 * scope_total(terms)), bits)


def _joined(batches: list[EdgeBatch], direction: str) -> Array:
    arrays = [getattr(batch, direction) for batch in batches]
    if arrays and all(array.size == 1 and array == arrays[0].flat[0] for array in arrays):
        return arrays[0]
    spread = (np.broadcast_to(a, len(b.flow)) for a, b in zip(arrays, batches, strict=True))
    return np.concatenate([np.zeros(0, np.int64), *spread])
