"""The running sums of the lower bound, and of F on the sets that it is compared with."""

import numpy as np

from ...errors import CertificateError
from .implications import Implications
from .integers import Array, add_at, times


class Ledger:
    """One account per level, each for F's minor there: higher levels in, lower levels out.

    A single minimizer is the case of one level. A *piece* is one term's share of one minor.

    Parameters
    ----------
    level
        Each element's level. Levels outside ``range(len(one))`` have no account.
    one
        For each level, the integer that stands for the number 1.
    sets
        Masks, one a row, at which the minors are evaluated.
    tight
        If given, it receives the rules obeyed by every set that meets the bound.
    """

    def __init__(
        self, level: Array, one: Array, sets: Array, tight: Implications | None = None
    ) -> None:
        self.level, self.sets, self.tight = level, sets, tight
        self._one = times(one, 1)
        self.values = np.zeros((len(sets), len(one)), dtype=object)
        self.magnitude = np.zeros(len(one), dtype=object)  # Σ |addend| over `values`
        self.excess = np.zeros(len(level), dtype=object)  # e
        self.inside = np.zeros(len(level), dtype=bool)  # elements that must be in
        self.outside = np.zeros(len(level), dtype=bool)
        self._least = np.zeros(len(one), dtype=object)
        self.is_whole = True  # no oracle has returned a fraction
        self.oracle_margins: dict[int, int] = {}  # Σ (y − w), for the elements of large oracles
        self.oracle_slack = 0  # how far those are from tight for their base points y
        self.oracle_gap = 0  # their share of value − bound

    def has_account(self, level: Array) -> Array:
        return (level >= 0) & (level < len(self._one))

    def units(self, values: Array, level: Array) -> Array:
        """Finite values as integers on the scales of their levels."""
        return times(values, self._one[level] if len(self._one) != 1 else int(self._one[0]))

    def require_finite(self, finite: Array) -> None:
        if not finite.all():
            raise CertificateError("F is infinite on a set that the result calls a minimizer")

    def post_pieces(self, level: Array, values: Array, least: Array) -> None:
        """Pieces f, with their values on each of `sets` and the least value of f − w."""
        self._post_values(level, values)
        add_at(self._least, level, least)

    def post_duals(self, elements: Array, w: Array) -> None:
        """The w that was taken from the pieces."""
        add_at(self.excess, elements, w)

    def post_linear(self, elements: Array, weights: Array) -> None:
        """Modular weights, already in units."""
        self._post_values(self.level[elements], np.where(self.sets[:, elements], weights, 0))
        add_at(self.excess, elements, weights)

    def post_oracle(self, elements: Array, margins: Array, *, slack: int, gap: int) -> None:
        """What a large oracle's piece leaves open on the first of `sets`."""
        for v, margin in zip(elements.tolist(), margins, strict=True):
            self.oracle_margins[v] = self.oracle_margins.get(v, 0) + margin
        self.oracle_slack += slack
        self.oracle_gap += gap

    def post_constants(self, constants: Array) -> None:
        """Constants matter to a single set's value. They cancel in all that a path claims."""
        if len(self.sets) == 1:
            level = np.zeros(len(constants), dtype=int)
            values = self.units(constants, level)
            self.post_pieces(level, values[None], values)

    def bound(self) -> Array:
        """For each level, a number that its minor never goes below."""
        counts = (self.inside | (self.excess < 0)) & ~self.outside & self.has_account(self.level)
        bound = self._least.copy()
        add_at(bound, self.level[counts], self.excess[counts])
        return bound

    def _post_values(self, level: Array, values: Array) -> None:
        for totals, row in zip(self.values, values, strict=True):
            add_at(totals, level, row)
            add_at(self.magnitude, level, np.abs(row))
