"""Two changes of a batch that moves between many labels need."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from .. import numeric
from ..numeric import Array
from .concave.concave import Concave
from .concave.curves import Formula, Tabulated
from .cut import Cut
from .modular import Modular
from .oracle.black_box import BlackBox
from .oracle.large_oracle import LargeOracle
from .table import subsets
from .table.table import Table
from .term import Term


def softened(part: Term, infinity: float) -> Term:
    """Finite and submodular: the same where it was finite, and else higher by this or more."""
    if not part.hard:
        return part
    is_whole = part.integral and infinity <= 2**53
    large = int(infinity) if is_whole else infinity

    def typed(values: Array) -> Array:
        return values if is_whole else numeric.to_floats(values)

    match part:
        case Modular() | Cut():
            weights = np.where(numeric.is_infinite(part.weights), large, typed(part.weights))
            if isinstance(part, Cut):
                return part.with_weights(weights)
            return Modular.of(weights, part.from_floats)
        case Table():
            values = subsets.with_bounded_slope(typed(part.heights()), large)
            values = values + typed(part.least_entries())[:, None]
            return Table.of(part.n, part.scopes, values, part.from_floats)
    raise TypeError(part.label)


def mirrored(part: Term) -> Term:
    """Its value on the complement of the set, up to a constant. It must be finite."""
    match part:
        case Modular():
            return Modular.of(-part.weights, part.from_floats)
        case Cut():
            ends = np.ascontiguousarray(part.edges[:, ::-1])
            return Cut.of(part.n, ends, part.weights, part.directed, part.from_floats)
        case Table():
            return Table.of(part.n, part.scopes, part.values[:, ::-1].copy(), part.from_floats)
        case Concave():
            shape, base = part.curves.shape, -(part.curves.base + part.full)
            if isinstance(shape, Formula):
                shape = replace(shape, g=partial(_backwards, shape.g))
            else:
                shape, base = Tabulated(shape.values[::-1].copy()), base + len(shape.values) - 1
            curves = replace(part.curves, shape=shape, base=base)
            amounts = part.amounts_at(slice(None))
            return Concave(part.label, part.groups, amounts, curves, part.from_floats)
        case LargeOracle():
            box = part.box
            least = None if box.minimize is None else lambda w: ~box.best(-w)
            opposite = BlackBox(box.scope, lambda mask: box.evaluate(~mask), least)
            return LargeOracle(part.n, opposite).times(part.factor, part.from_floats)
    raise TypeError(part.label)


def _backwards(g: Callable[[Array], Array], totals: Array) -> Array:
    return g(np.maximum(-totals, 0))  # A sum of floats may pass the end by its round-off.
