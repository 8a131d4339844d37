"""Solves with a modular stand-in w for each oracle, and works out what that proves.

Let S minimize the other terms plus w, let d = y − w, and let h = Σ (f − y)(S) − min (f − y). Then

    F(T) − F(S) ≥ d(T) − d(S) − h   for every T.

We take w = y + ε, for a small ε that is negative if the largest minimizer is wanted. For integers,
h < ε and a total under 1 prove that S is a minimizer, and that no smaller set is one.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from ... import numeric
from ...errors import RangeError
from ...numeric import Array
from ...numeric.precision import Units
from ...terms.function import Function, NotWhole, Term
from ...terms.oracle.large_oracle import BasePoint, LargeOracle
from ..problem import Options, Problem
from ..rounds import Outcome, run_rounds

NOISE_BITS = 28  # the bracket trusts this many bits of a float oracle's values


def has_oracles(parts: Sequence[Term]) -> bool:
    return any(isinstance(part, LargeOracle) for part in parts)


def fixed_point_scale(parts: Sequence[Term]) -> int:
    """What integers are multiplied by, so that ε dwarfs the rounding of the base points."""
    count = sum(len(part.columns) for part in parts if isinstance(part, LargeOracle))
    return 1 << (16 * count * count).bit_length()


def base_points(parts: Sequence[Term]) -> tuple[tuple[BasePoint, ...], ...]:
    """For a certificate: what a solve has left with each part."""
    return tuple(
        tuple(point for point in dict.fromkeys(part.base_points) if point is not None)
        if isinstance(part, LargeOracle)
        else ()
        for part in parts
    )


@dataclass(frozen=True)
class Claim:
    """The oracle less its value on ∅ is nowhere below y + `least`. Both are exact numbers."""

    y: list[Fraction]
    least: Fraction
    proof: BasePoint
    doubt: Fraction = Fraction(0)  # how much lower `least` has been set, for round-off


@dataclass(frozen=True)
class Attempt:
    outcome: Outcome
    claims: Sequence[Claim]
    slack: int  # h in the units, less what the round-off of floats explains


class StandIns:
    """One call of `run_with_oracles`, with its arguments. Amounts are in the units."""

    def __init__(
        self,
        parts: Sequence[Term],
        n: int,
        units: Units,
        starts: Sequence[Array | None],
        options: Options,
        maximal: bool,
        costs: Array | None,
    ) -> None:
        self.parts, self.n, self.units, self.maximal = list(parts), n, units, maximal
        self.options = replace(options, monitor=options.monitor.quiet())
        self.costs = np.zeros(n, np.int64) if costs is None else costs
        self.oracles = [part for part in parts if isinstance(part, LargeOracle)]
        self._others = [i for i, part in enumerate(parts) if not isinstance(part, LargeOracle)]
        self.rest = [parts[i] for i in self._others]
        self._starts = [starts[i] for i in self._others]
        self.members = np.concatenate([oracle.members for oracle in self.oracles])
        self.elements, self._first = np.unique(self.members, return_index=True)
        self._splits = np.cumsum([len(oracle.columns) for oracle in self.oracles])[:-1]
        self.nudge = fixed_point_scale(parts) // (2 * len(self.elements)) if units.exact else 2

    def unit(self, element: int) -> Fraction:
        """The number of units in 1."""
        if self.units.exponent is not None:
            return Fraction(2) ** self.units.exponent
        return Fraction(int(self.units.scale_at(np.array(element))))

    def require_whole(self, values: Array) -> None:
        if self.units.exact and not numeric.is_exact(values):
            raise NotWhole if numeric.largest(values) < 2**53 else RangeError(numeric.TOO_LARGE)

    def _fitted(self, amounts: list[int]) -> Array:
        if self.units.exponent is not None:
            cap = int(math.ldexp(self.units.cap, self.units.exponent))
            return np.array([max(-cap, min(amount, cap)) for amount in amounts], np.int64)
        if sum(map(abs, amounts)) >= 2**61:
            raise RangeError(numeric.TOO_LARGE)
        return np.array(amounts, np.int64)

    def _in_units(self, points: Sequence[Sequence[Fraction]]) -> list[int]:
        units = (self.unit(oracle.members[0]) for oracle in self.oracles)
        return [
            math.floor(number * unit)
            for point, unit in zip(points, units, strict=True)
            for number in point
        ]

    def _solve(self, y: list[int], nudges: list[int], maximal: bool) -> tuple[Outcome, Array]:
        """With a nudge for each entry of y, of which each element takes one."""
        most: Any = math.inf
        if self.units.exponent is not None:  # together they must not outweigh a hard constraint
            most = int(math.ldexp(self.units.cap, self.units.exponent)) // (8 * len(y))
        nudged = list(y)
        for slot in self._first:
            nudged[slot] += max(-most, min(nudges[slot], most))
        w = self._fitted(nudged)
        costs = numeric.addition(self.costs, numeric.sum_by(self.members, w, self.n))
        outcome = run_rounds(
            self.rest, self.n, self.units, self._starts, self.options, maximal=maximal, costs=costs
        )
        self.rest, self._starts = outcome.parts, outcome.duals
        return outcome, w

    def in_floats(self, number: float, bits: int) -> int:
        """A number over 2^bits, if the units are rounded. Exact units allow for no round-off."""
        return 0 if self.units.exact else int(Fraction(number) * self.unit(0) / 2**bits)

    def bracket(self, room: int) -> tuple[Array, Array]:
        """A set inside the answer and one around it, from each member's extreme marginal values.
        They hold for any nudge up to `room`, and allow for noise in the values."""
        margins = []
        for oracle in self.oracles:
            margins += [max(room, self.in_floats(oracle.size, NOISE_BITS)) + 1] * len(
                oracle.columns
            )
        ends = []
        for side, sign in ((1, 1), (0, -1)):
            points = [oracle.marginals[side] for oracle in self.oracles]
            for point in points:
                self.require_whole(point)
            y = self._in_units([list(map(Fraction, point.tolist())) for point in points])
            outcome, _ = self._solve(y, [sign * margin for margin in margins], maximal=False)
            if not outcome.finished:
                return np.zeros(self.n, bool), np.ones(self.n, bool)
            ends.append(outcome.mask)
        # The highest marginals may outweigh the stand-in for infinity.
        constraints = Problem(Function(part for part in self.rest if part.hard), self.n, None, None)
        inside = constraints.feasible_near(ends[0] & ends[1])
        return inside, ends[1] | inside

    def attempt(self, claims: Sequence[Claim]) -> Attempt:
        y = self._in_units([claim.y for claim in claims])
        nudge = -self.nudge if self.maximal else self.nudge
        outcome, w = self._solve(y, [nudge] * len(y), self.maximal)
        exact_y = np.array(y, object)
        bound, slack, beyond_doubt = outcome.bound, 0, 0
        for oracle, claim, share in zip(
            self.oracles, claims, np.split(exact_y, self._splits), strict=True
        ):
            unit, empty = self.unit(oracle.members[0]), Fraction(oracle.ends[0])
            chosen = outcome.mask[oracle.members]
            value = oracle.at(chosen)
            self.require_whole(np.array([value, oracle.ends[0]]))
            if self.units.exact and oracle.box.has_fractions:
                raise NotWhole
            residual = math.floor((Fraction(value) - empty) * unit) - share[chosen].sum()
            least = min(math.floor(claim.least * unit), residual)
            slack += residual - least
            doubt = 0 if self.units.exact else math.ceil(2 * claim.doubt * unit)
            beyond_doubt += max(residual - least - doubt, 0)
            origin = 0 if self.units.exact else Fraction(oracle.floor)
            bound += math.floor((empty - origin) * unit) + least
        d = exact_y - w
        bound += np.minimum(d, 0).sum()

        duals, slips, parts = [], [], []
        shares, others = iter(np.split(w, self._splits)), iter(range(len(self.rest)))
        for part in self.parts:
            i = None if isinstance(part, LargeOracle) else next(others)
            duals.append(next(shares) if i is None else outcome.duals[i])
            slips.append(self._slip(slack) if i is None else outcome.slips[i])
            parts.append(part if i is None else outcome.parts[i])
        whole = Outcome(outcome.mask, int(bound), duals, outcome.finished, parts, slips)
        return Attempt(whole, claims, int(beyond_doubt))

    def _slip(self, slack: int) -> float:
        """A share of the gap: the path adds one for each oracle."""
        return (slack + len(self.members) * (self.nudge + 1.0)) / len(self.oracles)

    @property
    def slack_allowed(self) -> int:
        """Rounding y down adds under a unit for each member, here and again in `verify`."""
        if self.units.exact:
            return self.nudge - 2 * len(self.members) - 1
        return (self.nudge + 2) * len(self.members)

    def conclude(self, attempt: Attempt, finished: bool) -> Outcome:
        for oracle, claim in zip(self.oracles, attempt.claims, strict=True):
            oracle.base_points[oracle.columns] = claim.proof
        return replace(attempt.outcome, finished=finished)
