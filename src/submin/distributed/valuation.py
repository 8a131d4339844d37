"""The value of a finished mask, and what rounding may have hidden."""

import math
from dataclasses import dataclass

import numpy as np

from .. import numeric
from ..numeric import Array, Number, first_true
from .scale import Scale, add_up
from .tiles import Rim, State, TileData, along, with_neighbours


@dataclass(frozen=True)
class Valuation:
    """What a set pays in one tile or in all. Only `count` and `value` matter for integers."""

    count: int
    value: Number
    magnitude: float = 0.0  # of the value's addends, added up
    above_least: float = 0.0
    terms: int = 0  # the addends of that
    gap: float = 0.0  # that, less the same in rounded numbers
    capped: bool = False  # one of those addends is over the cap
    infinite: str = ""  # the place of an infinite number that the set pays

    @staticmethod
    def joined(parts: list["Valuation"], exact: bool) -> "Valuation":
        values = [part.value for part in parts]
        return Valuation(
            sum(part.count for part in parts),
            sum(values) if exact else add_up(values),
            add_up([part.magnitude for part in parts]),
            add_up([part.above_least for part in parts]),
            sum(part.terms for part in parts),
            add_up([part.gap for part in parts]),
            any(part.capped for part in parts),
            next((part.infinite for part in parts if part.infinite), ""),
        )


def value_tile(data: TileData, state: State, rims: list[Rim | None], *, scale: Scale) -> Valuation:
    """For the tile's cells, and the edges that start in it."""
    mask = state.mask()
    labels, count, cuts = mask.view(np.uint8), int(np.count_nonzero(mask)), []
    infinite = _infinite_place(data, "cost", mask, data.cost[mask])
    for axis in range(mask.ndim):
        cut = with_neighbours(labels, axis, rims)[along(axis, 2, None)] == 1 - labels
        weights = data.weights_at(axis, 1, None, cut)
        cuts.append(np.broadcast_to(weights, int(np.count_nonzero(cut))))
        infinite = infinite or _infinite_place(data, f"weights[{axis}]", cut, cuts[-1])
    if scale.exact:  # a minimizer pays nothing that was capped
        value = sum(numeric.total(scale(each)) for each in (data.cost[mask], *cuts))
        return Valuation(count, value, infinite=infinite)
    addends = np.concatenate([data.cost[mask], *cuts], dtype=float, casting="unsafe")
    paid_costs = data.cost[mask == (data.cost > 0)]
    paid = np.abs(np.concatenate([paid_costs, *cuts], dtype=float, casting="unsafe"))
    with np.errstate(invalid="ignore"):
        value = numeric.total(addends)
    return Valuation(
        count,
        value,
        numeric.total(np.abs(addends)),
        numeric.total(paid),
        int(np.count_nonzero(paid)),
        numeric.total(paid - scale.units.to_floats(scale(paid))),
        bool(paid.max(initial=0) > scale.units.cap),
        infinite,
    )


def _infinite_place(data: TileData, name: str, where: Array, values: Array) -> str:
    """The first infinite one of `values`, which were picked by the mask `where`, or nothing."""
    at = first_true(values == math.inf)
    return "" if at is None else data.tile.place(name, where.shape, np.flatnonzero(where)[at])
