"""What each route to a path returns, and the minors that they all work on."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ...numeric import Array, quotients
from ...terms.function import Term


@dataclass(frozen=True)
class Chain:
    """The thresholds of the active elements; the other entries mean nothing.

    If it is exact, element v's threshold is numerators[levels[v]] / denominators[levels[v]],
    and its duals are multiplied by that denominator and by `scale`. Otherwise they are floats.
    """

    x: Array
    duals: list[Array | None]
    finished: bool
    tolerance: float = 0.0
    levels: Array | None = None
    numerators: Array | None = None
    denominators: Array | None = None
    scale: int = 1

    @staticmethod
    def exact(
        levels: Array,
        numerators: Array,
        denominators: Array,
        duals: list[Array | None],
        finished: bool,
    ) -> "Chain":
        x = on_levels(quotients(numerators, denominators), levels)
        return Chain(x, duals, finished, 0.0, levels, numerators, denominators)


def on_levels(points: Array, levels: Array) -> Array:
    """Each element's point, or any number if its level has none."""
    return np.append(points, 0.0).take(levels, mode="clip")


class Minor:
    """The parts on the active elements, rank by rank, with a way back for the duals."""

    def __init__(self, parts: Sequence[Term], rank: Array, active: Array) -> None:
        pieces = [(i, piece) for i, part in enumerate(parts) for piece in part.minor(rank, active)]
        self.parts = [piece.term for _, piece in pieces]
        self._places = [(i, piece.slots) for i, piece in pieces]

    def gather(self, duals: Sequence[Array | None]) -> list[Array | None]:
        """The pieces' shares of the whole parts' duals."""
        return [
            None if slots is None or (dual := duals[i]) is None else dual.reshape(-1)[slots]
            for i, slots in self._places
        ]

    def scatter(self, shares: Sequence[Array | None], duals: list[Array | None]) -> None:
        """Writes the pieces' duals into the whole parts'."""
        for (i, slots), share in zip(self._places, shares, strict=True):
            if slots is None or share is None or (dual := duals[i]) is None:
                continue
            if share.dtype == object:
                dual = duals[i] = dual.astype(object)
            dual.reshape(-1)[slots] = share


def blank_duals(parts: Sequence[Term], dtype: type) -> list[Array | None]:
    return [None if part.dual_shape is None else np.zeros(part.dual_shape, dtype) for part in parts]


def gain_total(parts: Sequence[Term]) -> float:
    """Σ |f(scope) − f(∅)| over the terms."""
    with np.errstate(over="ignore"):
        return sum(float(np.abs(part.gains()[1], dtype=float).sum()) for part in parts)


def rounding_error(parts: Sequence[Term], slips: Sequence[float]) -> float:
    """By how many units rounding may have moved any one element's marginal values."""
    return 2.0 + sum(slip * part.most_links() for slip, part in zip(slips, parts, strict=True))
