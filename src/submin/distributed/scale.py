"""How the user's numbers become finite integers, the same in every tile.

Brackets are exact only on exact data, so floats are rounded once for the whole grid. The terms'
least values add up to the sum of the negative costs, and `above_least` counts from there.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..arguments import as_numbers
from ..errors import RangeError
from ..numeric import INF, TOO_LARGE, Array
from ..numeric.precision import FINE_BITS, MOST_BITS, Units
from .survey import Survey

# Infinity first stands this far above the largest float. That is nearly always enough, and costs
# few digits.
HEADROOM = 2**10
# With a cap of this many mean paid terms, rounding loses under 2^-32 of what is paid.
CAP_OVER_MEAN = 2**22


@dataclass(frozen=True)
class Scale:
    units: Units

    @staticmethod
    def first(survey: Survey, axes: int) -> "Scale":
        if survey.integral:
            cap = int(survey.most_paid) + 1
            # A cell's cost takes up the weights of its decided neighbours.
            top = cap if survey.hard else min(cap, survey.largest)
            if (2 * axes + 1) * top < INF:
                return Scale(Units(min(cap, INF)))
            if not survey.from_floats:
                raise RangeError(TOO_LARGE)
        top = float(survey.largest) * (HEADROOM if survey.hard else 1)
        return Scale(Units.rounding(top, FINE_BITS))

    def finer(self, above_least: float, terms: int, capped: bool, survey: Survey) -> "Scale":
        """The scale to try next, given a set that pays `above_least` in so many terms."""
        # No minimizer pays more for one term than a known set does in all.
        safe = 2 * min(above_least, float(survey.most_paid))
        cap = safe if capped else min(safe, above_least / max(terms, 1) * CAP_OVER_MEAN)
        if not survey.hard:
            cap = min(cap, float(survey.largest))
        return Scale(Units.rounding(max(cap, math.ulp(0.0)), MOST_BITS))

    def forbids_infinity(self, survey: Survey) -> bool:
        """Whether the cap is so high that a minimizer pays it only if every allowed set does."""
        return self.exact or self.units.cap >= 2 * survey.most_paid

    @property
    def exact(self) -> bool:
        return self.units.exact

    def __call__(self, given: Array) -> Array:
        """Numbers that the survey has passed, as a new int64 array."""
        if not self.exact:
            return self.units.of(np.asarray(given, float), hard=False)
        cap = int(self.units.cap)
        if given.dtype.kind == "f":
            return np.asarray(np.minimum(as_numbers(given, "cost"), cap))
        values = given.astype(np.int64)
        return np.minimum(values, cap, out=values)


def add_up(amounts: list[float]) -> float:
    try:
        return math.fsum(amounts)
    except (OverflowError, ValueError):
        return math.inf
