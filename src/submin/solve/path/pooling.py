"""The path of costs and of concave curves of counts on disjoint groups: a sort, and then pooling.

An element's *pull* is weight · center less its cost. The thresholds in a group are in the order of
the pulls. In that order the curve is modular, so what is left is an isotonic regression.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ... import _core, numeric
from ...numeric import Array
from ...numeric.precision import MOST_BITS, Units, allowed_error
from ...numeric.thresholds import Thresholds
from ...terms.concave.concave import Concave
from ...terms.concave.greedy import even_gains
from ...terms.modular import Modular
from ...terms.term import Term
from ..penalties import Penalty, Quadratic, has_holes
from .minor import Solution, blank_duals


@dataclass(frozen=True)
class Pooling:
    parts: Sequence[Term]
    curves: dict[int, tuple[Concave, Array | slice]]  # by position: what counts, and its slots
    active: Array
    penalty: Quadratic

    @staticmethod
    def of(parts: Sequence[Term], active: Array, penalty: Quadratic | Penalty) -> "Pooling | None":
        """None unless the groups are disjoint, each with one amount and one weight throughout."""
        concave = {i: part for i, part in enumerate(parts) if isinstance(part, Concave)}
        others = (part for part in parts if not isinstance(part, Concave))
        if not all(isinstance(part, Modular) and not part.hard for part in others):
            return None
        if not concave or not isinstance(penalty, Quadratic) or has_holes(penalty):
            return None
        if sum(len(part.members) for part in concave.values()) > len(active):
            return None
        curves = {i: part.only(part.full > 0) for i, part in concave.items() if part.full.any()}
        uses = np.zeros(len(active), np.int64)
        for term, _ in curves.values():
            uses += np.bincount(term.members, minlength=len(active))
            for each in term.amounts, penalty.at(term.members)[1]:
                if each.strides != (0,) and (each != each[term.starts[term.groups.rows]]).any():
                    return None
        return Pooling(parts, curves, active, penalty) if uses.max(initial=0) == 1 else None

    def _costs(self) -> list[Array]:
        return [part.weights for part in self.parts if isinstance(part, Modular)]

    def in_integers(self) -> Solution | None:
        """None if int64 does not hold the numbers."""
        center, weight = self.penalty.at(np.arange(len(self.active)))
        pulls = numeric.product(center, weight, wide=True) * self.active
        for costs in self._costs():
            pulls = numeric.addition(pulls, -np.pad(costs, (0, len(pulls) - len(costs))), wide=True)
        if not numeric.fits(pulls):
            return None
        above, below = pulls.copy(), weight.copy()
        for term, _ in self.curves.values():
            members = _by_falling(pulls, term)
            if (found := even_gains(term, True)) is None:
                return None
            if not numeric.fits(left := numeric.addition(pulls[members], -found[0], wide=True)):
                return None
            size, whole, rest = _pools(term.starts, left)
            sums = numeric.addition(numeric.product(whole, size, wide=True), rest, wide=True)
            weights = numeric.product(weight[members[np.cumsum(size) - 1]], size, wide=True)
            if not numeric.fits(sums, weights):
                return None
            above[members], below[members] = np.repeat(sums, size), np.repeat(weights, size)
        common = np.gcd(above, below)
        above, below = above // common, below // common
        scaled = numeric.product(pulls, below, wide=True)
        shares = numeric.addition(scaled, -numeric.product(above, weight, wide=True), wide=True)
        if not numeric.fits(shares):
            return None
        return self._solution(Thresholds.of_fractions(above, below, self.active, True), shares)

    def in_floats(self, tol: float | None) -> Solution | None:
        """None if huge gains or weights, which other routes cap, have taken the digits."""
        center, weight = self.penalty.at(np.arange(len(self.active)))
        pulls, lists = np.where(self.active, center * (1.0 * weight), 0), self._costs()
        size = numeric.largest(pulls) + sum(map(numeric.largest, lists))
        for costs in lists:
            pulls[: len(costs)] -= costs
        slopes, error, steepest = pulls.copy(), 0.0, 0.0
        for term, _ in self.curves.values():
            members = _by_falling(pulls, term)
            gains, gain_error = even_gains(term, False) or (pulls[members], np.inf)
            if not np.isfinite(left := pulls[members] - gains).all():
                return None
            units = Units.rounding(most := numeric.largest(left), MOST_BITS)
            count, whole, rest = _pools(term.starts, units.of(left, hard=False))
            slopes[members] = np.repeat(units.to_floats(whole + rest / count), count)
            error = max(error, gain_error + (units.error(2) if most else 0))
            steepest = max(steepest, numeric.largest(gains))
        error += (2 + len(lists)) * 2.0**-52 * size
        x = slopes / weight
        if not np.isfinite(x).all() or not np.isfinite(shares := pulls - slopes).all():
            return None
        chain = Thresholds.rounded(x, self.active, 0.0, True)
        chain = replace(chain, tolerance=self.penalty.x_error(chain, self.active, error))
        is_lopsided = steepest > 16 * size or self.penalty.is_uneven()
        if is_lopsided and chain.tolerance > allowed_error(tol, np.ptp(chain.points)):
            return None
        return self._solution(chain, shares)

    def _solution(self, chain: Thresholds, shares: Array) -> Solution:
        duals = blank_duals(self.parts, shares.dtype.type)
        for i, (term, slots) in self.curves.items():
            dual = duals[i]
            assert dual is not None
            dual[slots] = shares[term.members]
        return Solution(chain, duals)


def _by_falling(pulls: Array, term: Concave) -> Array:
    """The members, group by group."""
    order = np.argsort(-pulls[term.members])
    if len(term.groups) > 1:
        order = order[np.argsort(term.groups.rows[order], kind="stable")]
    return term.members[order]


def _pools(starts: Array, values: Array) -> tuple[Array, Array, Array]:
    """Each pool's size, and the whole part and the remainder of its mean."""
    found = np.empty((3, len(values)), np.int64)
    size, whole, rest = found[:, : _core.pool(starts, values, *found)]
    return size, whole, rest
