"""The minors that every route to a path works on, and their measures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numeric import Array
from ...numeric.thresholds import Thresholds
from ...terms.term import Term
from ..penalties import Penalty, Quadratic
from ..rounds import Duals


@dataclass(frozen=True)
class Solution:
    """What a route finds. Only the active elements' thresholds mean anything. If they have
    fractions, an element's duals are times its denominator and `scale`, and else are floats."""

    chain: Thresholds
    duals: Duals
    scale: int = 1


class Minor:
    """The parts on the active elements, rank by rank, with a way back for the duals."""

    def __init__(self, parts: Sequence[Term], rank: Array, active: Array) -> None:
        pieces = [(i, piece) for i, part in enumerate(parts) for piece in part.minor(rank, active)]
        self.parts = [piece.term for _, piece in pieces]
        self._places = [(i, piece.slots) for i, piece in pieces]

    def gather(self, duals: Duals) -> Duals:
        """The pieces' shares of the whole parts' duals."""
        return [
            None if slots is None or (dual := duals[i]) is None else dual.reshape(-1)[slots]
            for i, slots in self._places
        ]

    def scatter(self, shares: Duals, duals: Duals) -> None:
        """Writes the pieces' duals into the whole parts'."""
        for (i, slots), share in zip(self._places, shares, strict=True):
            if slots is None or share is None or (dual := duals[i]) is None:
                continue
            if share.dtype == object:
                dual = duals[i] = dual.astype(object)
            dual.reshape(-1)[slots] = share


def blank_duals(parts: Sequence[Term], dtype: type) -> Duals:
    return [None if part.dual_shape is None else np.zeros(part.dual_shape, dtype) for part in parts]


def pull(penalty: Quadratic | Penalty, active: Array) -> Array:
    """The size of each active element's derivative at 0."""
    if isinstance(penalty, Quadratic):
        sizes = np.abs(np.multiply(penalty.center, penalty.weight, dtype=float))
        return np.broadcast_to(sizes, active.shape)[active]
    v = np.flatnonzero(active)
    return np.abs(penalty.slopes(np.zeros(len(v)), v))


def scope_total(parts: Sequence[Term]) -> float:
    """Σ |f(scope) − f(∅)| over the terms."""
    with np.errstate(over="ignore"):
        return sum(float(np.abs(part.scope_values()[1], dtype=float).sum()) for part in parts)


def roundings(parts: Sequence[Term], errors: Sequence[float]) -> float:
    """By how many units rounding may have moved any one element's marginal values."""
    return 2 + sum(each * part.most_terms() for each, part in zip(errors, parts, strict=True))
