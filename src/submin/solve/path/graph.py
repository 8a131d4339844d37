"""The path of a cut function under a quadratic penalty: one call of the decomposition."""

import math
from collections.abc import Sequence

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...flow.blueprint import Blueprint, Edges, joined_pairs
from ...flow.decomposition import Decomposition, decompose
from ...flow.first_cut import first_cut
from ...numeric import Array
from ...numeric.precision import Units, exact_cap
from ...terms.function import Term
from ...terms.modular import Modular
from ..penalties import Quadratic
from ..problem import Options
from .chain import Chain, gain_total, on_levels, rounding_error


def whole_weights(penalty: Quadratic) -> tuple[Array, float] | None:
    """The weights as small integers times one float, if they are that."""
    weight = penalty.weight
    if numeric.is_exact(weight):
        return weight, 1.0
    if not weight.size or weight.min() == weight.max():
        return np.ones((), np.int64), float(
            weight.max(initial=1) if not weight.size else weight.max()
        )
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
) -> Chain:
    """Exact if `bits` is None. The parts must be cut functions on the active elements."""
    n, split = len(active), whole_weights(penalty)
    assert split is not None
    weight, weight_unit = split
    if bits is None:
        shift = numeric.product(penalty.center, -penalty.weight)
    else:
        shift = penalty.center * (-1.0 * penalty.weight)
    terms = [*parts, Modular.of(np.where(active, shift, 0))] if shift.any() else list(parts)
    units = _units(terms, bits)

    blueprint = Blueprint(n)
    lowered = [term.lower(blueprint, units, None) for term in terms]
    weights = numeric.zeros(blueprint.n)
    np.copyto(weights[:n], weight, where=active)
    pairs = joined_pairs([batch.ends for batch in blueprint.edges])
    costs, deadline = blueprint.summed_costs(), options.monitor.deadline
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
    levels = found.levels[:n]
    denominators = np.append(found.denominators, 1)  # for the infinite levels, on either side
    duals: list[Array | None] = [None] * len(parts)
    if with_duals:
        _write_flows(blueprint.edges, found, units.exact, denominators[found.levels[pairs[:, 0]]])
        duals = [
            each.dual(denominators[levels] if units.exact else None)
            for each in lowered[: len(parts)]
        ]
    if units.exact:
        return Chain.exact(levels, found.numerators, found.denominators, duals, found.complete)
    error = units.to_float(1) * rounding_error(terms, [each.slip for each in lowered])
    fraction, power = math.frexp(weight_unit)
    assert units.exponent is not None
    points = numeric.quotients(found.numerators, found.denominators)
    x = on_levels(np.ldexp(points / fraction, -units.exponent - power), levels)
    return Chain(
        x,
        [None if dual is None else units.to_floats(dual) for dual in duals],
        found.complete,
        penalty.reach(x, np.flatnonzero(active), error),
    )


def _units(terms: Sequence[Term], bits: int | None) -> Units:
    """No flow exceeds twice the gains' total, so greater capacities are as good as infinite."""
    hard = any(term.hard for term in terms)
    if bits is None:
        cap = exact_cap(4 * gain_total(terms)) if hard else 0
        if cap >= 2**62:
            raise RangeError(numeric.TOO_LARGE)
        return Units(cap)
    largest = math.inf if hard else max((term.spread()[0] for term in terms), default=0.0)
    return Units.rounding(min(largest, 4 * gain_total(terms)), bits)


def _joined(batches: list[Edges], direction: str) -> Array:
    arrays = [getattr(batch, direction) for batch in batches]
    if arrays and all(array.size == 1 and array == arrays[0].flat[0] for array in arrays):
        return arrays[0]
    spread = (np.broadcast_to(a, len(b.flow)) for a, b in zip(arrays, batches, strict=True))
    return np.concatenate([np.zeros(0, np.int64), *spread])


def _write_flows(
    batches: list[Edges], found: Decomposition, exact: bool, denominators: Array
) -> None:
    """An exact flow is multiplied by the denominator at its edge's first end."""
    flow = found.flow
    if exact:
        flow = numeric.addition(numeric.product(flow, denominators), found.remainder)
    end = 0
    for batch in batches:
        batch.flow[:] = flow[end : (end := end + len(batch.flow))]
