"""Solves with a modular stand-in w for each oracle, and works out what that proves.

Let S minimize the other terms plus w, let d = y − w, and let h = Σ (f − y)(S) − min (f − y). Then

    F(T) − F(S) ≥ d(T) − d(S) − h   for every T.

We take w = y + ε, for a small bias ε that is negative if the largest minimizer is wanted. For
integers, h < ε and a total under 1 prove that S is a minimizer, and that no smaller set is one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ... import numeric
from ...numeric import Array
from ...numeric.precision import FRACTION, OVERFLOW, Misfit
from ...terms.oracle.large_oracle import BasePoint, LargeOracle
from ...terms.term import Term
from ..problem import Allowed, Options
from ..rounds import Minimum, Task, run_rounds

NOISE_BITS = 28  # the bracket trusts this many bits of a float oracle's values


def has_oracles(parts: Sequence[Term]) -> bool:
    return any(isinstance(part, LargeOracle) for part in parts)


def fixed_point_scale(parts: Sequence[Term]) -> int:
    """What integers are multiplied by, so that ε dwarfs the rounding of the base points."""
    count = sum(len(part.columns) for part in parts if isinstance(part, LargeOracle))
    return 1 << (16 * count * count).bit_length()


@dataclass(frozen=True)
class Claim:
    """The oracle less its value on ∅ is nowhere below y + `least`. Both are exact numbers."""

    y: list[Fraction]
    least: Fraction
    proof: BasePoint
    doubt: Fraction = Fraction(0)  # how much lower `least` has been set, for round-off


@dataclass(frozen=True)
class Trial:
    minimum: Minimum
    claims: Sequence[Claim]
    slack: int  # h in the units, less what the round-off of floats explains


class StandIns:
    """One task. Amounts are in its units. Once `misfit` is set, nothing more is solved."""

    def __init__(self, task: Task, options: Options) -> None:
        parts, n, units, starts, costs = task.parts, task.n, task.units, task.starts, task.costs
        self.parts, self.n, self.units, self.maximal = parts, n, units, task.maximal
        self.misfit: Misfit | None = None
        self.options = replace(options, monitor=options.monitor.quiet())
        self.costs = np.zeros(n, np.int64) if costs is None else costs
        self.oracles = [part for part in parts if isinstance(part, LargeOracle)]
        self._others = [i for i, part in enumerate(parts) if not isinstance(part, LargeOracle)]
        self.rest = [parts[i] for i in self._others]
        self._starts = [starts[i] for i in self._others]
        self.members = np.concatenate([oracle.members for oracle in self.oracles])
        self.elements, self._first = np.unique(self.members, return_index=True)
        self._splits = np.cumsum([len(oracle.columns) for oracle in self.oracles])[:-1]
        self.bias = fixed_point_scale(parts) // (2 * len(self.elements)) if units.exact else 2

    def unit(self, element: int) -> Fraction:
        """The number of units in 1."""
        if self.units.exponent is not None:
            return Fraction(2) ** self.units.exponent
        return Fraction(int(self.units.scale_at(np.array(element))))

    def expect_whole(self, values: Array) -> None:
        if self.units.exact and not numeric.is_exact(values):
            self.misfit = self.misfit or (FRACTION if numeric.largest(values) < 2**53 else OVERFLOW)

    def _in_units(self, points: Sequence[Sequence[Fraction]]) -> list[int]:
        units = (self.unit(oracle.members[0]) for oracle in self.oracles)
        return [
            math.floor(number * unit)
            for point, unit in zip(points, units, strict=True)
            for number in point
        ]

    def _solve(
        self, y: list[int], biases: list[int], maximal: bool
    ) -> tuple[Minimum, Array] | None:
        """With a bias for each entry of y, of which each element takes one. None on a misfit."""
        cap = most = math.inf
        if self.units.exponent is not None:
            cap = int(math.ldexp(self.units.cap, self.units.exponent))
            most = cap // (8 * len(y))  # Together they must not outweigh a hard constraint.
        amounts: list[Any] = list(y)
        for slot in self._first:
            amounts[slot] += max(-most, min(biases[slot], most))
        if self.units.exact and sum(map(abs, amounts)) >= 2**61:
            self.misfit = self.misfit or OVERFLOW
        if self.misfit:
            return None
        w = np.array([max(-cap, min(amount, cap)) for amount in amounts], np.int64)
        spread = numeric.sum_by(self.members, w, self.n, wide=True)
        costs = numeric.addition(self.costs, spread, wide=True)
        task = Task(self.rest, self.n, self.units, self._starts, maximal, costs)
        if isinstance(found := run_rounds(task, self.options), Misfit):
            self.misfit = found
            return None
        self.rest, self._starts = found.parts, found.duals
        return found, w

    def in_floats(self, number: float, bits: int) -> int:
        """A number over 2^bits, if the units are rounded. Exact units allow for no round-off."""
        return 0 if self.units.exact else int(Fraction(number) * self.unit(0) / 2**bits)

    def bracket(self, room: int) -> tuple[Array, Array]:
        """A set inside the answer and one around it, from each member's extreme marginal values.
        They hold for any bias up to `room`, and allow for noise in the values."""
        margins = []
        for oracle in self.oracles:
            margin = max(room, self.in_floats(oracle.size, NOISE_BITS)) + 1
            margins += [margin] * len(oracle.columns)
        ends = []
        for side, sign in ((1, 1), (0, -1)):
            points = [oracle.marginals[side] for oracle in self.oracles]
            for point in points:
                self.expect_whole(point)
            y = self._in_units([list(map(Fraction, point.tolist())) for point in points])
            solved = self._solve(y, [sign * margin for margin in margins], maximal=False)
            if solved is None or not solved[0].finished:
                return np.zeros(self.n, bool), np.ones(self.n, bool)
            ends.append(solved[0].mask)
        # The highest marginals may outweigh the stand-in for infinity.
        inside = Allowed(self.rest, self.n).near(ends[0] & ends[1])
        return inside, ends[1] | inside

    def attempt(self, claims: Sequence[Claim]) -> Trial | None:
        y = self._in_units([claim.y for claim in claims])
        bias = -self.bias if self.maximal else self.bias
        if (solved := self._solve(y, [bias] * len(y), self.maximal)) is None:
            return None
        (found, w), exact_y = solved, np.array(y, object)
        bound, slack, beyond_doubt = found.bound, 0, 0
        for oracle, claim, share in zip(
            self.oracles, claims, np.split(exact_y, self._splits), strict=True
        ):
            unit, empty = self.unit(oracle.members[0]), Fraction(oracle.ends[0])
            chosen = found.mask[oracle.members]
            value = oracle.at(chosen)
            self.expect_whole(np.array([value, oracle.ends[0]]))
            if self.units.exact and oracle.box.has_fractions:
                self.misfit = self.misfit or FRACTION
            residual = math.floor((Fraction(value) - empty) * unit) - share[chosen].sum()
            least = min(math.floor(claim.least * unit), residual)
            slack += residual - least
            doubt = 0 if self.units.exact else math.ceil(2 * claim.doubt * unit)
            beyond_doubt += max(residual - least - doubt, 0)
            origin = 0 if self.units.exact else Fraction(oracle.floor)
            bound += math.floor((empty - origin) * unit) + least
        d = exact_y - w
        bound += np.minimum(d, 0).sum()

        duals, errors, parts = [], [], []
        shares, others = iter(np.split(w, self._splits)), iter(range(len(self.rest)))
        for part in self.parts:
            i = None if isinstance(part, LargeOracle) else next(others)
            duals.append(next(shares) if i is None else found.duals[i])
            errors.append(self._error_share(slack) if i is None else found.rounding_errors[i])
            parts.append(part if i is None else found.parts[i])
        minimum = Minimum(found.mask, int(bound), duals, found.finished, parts, errors)
        return None if self.misfit else Trial(minimum, claims, int(beyond_doubt))

    def _error_share(self, slack: int) -> float:
        """A share of the gap: the path adds one for each oracle."""
        return (slack + len(self.members) * (self.bias + 1.0)) / len(self.oracles)

    @property
    def slack_allowed(self) -> int:
        """Rounding y down adds under a unit for each member, here and again in `verify`."""
        if self.units.exact:
            return self.bias - 2 * len(self.members) - 1
        return (self.bias + 2) * len(self.members)

    def conclude(self, trial: Trial | None, finished: bool) -> Minimum | Misfit:
        if self.misfit:
            return self.misfit
        assert trial is not None
        for oracle, claim in zip(self.oracles, trial.claims, strict=True):
            oracle.base_points[oracle.columns] = claim.proof
        return replace(trial.minimum, finished=finished)
