"""A chain of nested sets along λ, as one threshold per element."""

import bisect
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..pickles import Versioned
from .arrays import Array, Point, quotients


@dataclass(frozen=True)
class Thresholds(Versioned):
    """A path's minimizers lose an element at its threshold, and a cut's source sides gain it."""

    levels: Array  # each element's index among the points: -1 for -inf, and their number for +inf
    points: Array  # ascending; two that are distinct may have the same float
    fractions: tuple[Array, Array] | None = None  # the points' numerators and denominators
    tolerance: float = 0.0
    finished: bool = True

    @classmethod
    def exact(cls, levels: Array, above: Array, below: Array, finished: bool) -> "Thresholds":
        return cls(levels, quotients(above, below), (above, below), finished=finished)

    @classmethod
    def of_fractions(
        cls, numerators: Array, denominators: Array, active: Array, finished: bool
    ) -> "Thresholds":
        """From one in lowest terms for each element. Only those of the mask `active` count."""
        above, below = numerators[active], denominators[active]
        points = quotients(above, below)
        order = np.argsort(points)
        differs = (np.diff(above[order]) != 0) | (np.diff(below[order]) != 0)
        if (differs & (np.diff(points[order]) == 0)).any():
            order = np.lexsort([below, above, points])
        is_new = np.ones(len(order), bool)
        is_new[1:] = (np.diff(above[order]) != 0) | (np.diff(below[order]) != 0)
        distinct, level = order[is_new], np.cumsum(is_new) - 1
        if (np.diff(points[distinct]) == 0).any():  # fractions that floats cannot tell apart
            fractions = list(map(Fraction, above[distinct].tolist(), below[distinct].tolist()))
            exactly = np.array(sorted(range(len(distinct)), key=fractions.__getitem__))
            distinct, level = distinct[exactly], np.argsort(exactly)[level]
        levels = np.zeros(len(active), np.int64)
        levels[np.flatnonzero(active)[order]] = level
        return cls.exact(levels, above[distinct], below[distinct], finished)

    @classmethod
    def rounded(cls, x: Array, finite: Array, tolerance: float, finished: bool) -> "Thresholds":
        """From a float for each element. Those outside the mask `finite` are at -inf."""
        levels = np.full(len(x), -1)
        points, levels[finite] = np.unique(x[finite], return_inverse=True)
        return cls(levels, points, None, tolerance, finished)

    def values(self) -> Array:
        """Each element's threshold, as a float."""
        return np.append(self.points, [np.inf, -np.inf]).take(self.levels, mode="wrap")

    def exact_points(self) -> list[Fraction] | None:
        if self.fractions is None:
            return None
        return list(map(Fraction, *(side.tolist() for side in self.fractions)))

    def count_below(self, point: Point, *, exactly: bool = True, or_at: bool = False) -> int:
        """How many points are below this one: by their fractions if `exactly` and there are any."""

        def key(j: int) -> Point:
            if self.fractions is None or not exactly:
                return float(self.points[j])
            return Fraction(int(self.fractions[0][j]), int(self.fractions[1][j]))

        search = bisect.bisect_right if or_at else bisect.bisect_left
        return search(range(len(self.points)), point, key=key)

    def with_infinite(self, lowest: Array, highest: Array) -> "Thresholds":
        """The same, but with the elements of these masks at -inf and at +inf."""
        levels = np.where(lowest, -1, np.where(highest, len(self.points), self.levels))
        return replace(self, levels=levels)

    def made_finite(self) -> "Thresholds":
        """With the elements at ±inf on the nearest level, or at 0 if there is none."""
        if len(self.points):
            return replace(self, levels=np.clip(self.levels, 0, len(self.points) - 1))
        fractions = self.fractions and (np.zeros(1, np.int64), np.ones(1, np.int64))
        return replace(self, levels=0 * self.levels, points=np.zeros(1), fractions=fractions)

    def moved_to(self, keys: Array) -> "Thresholds":
        """Each level at its key, and without fractions. Keys never fall, and equal ones merge."""
        is_new = np.append(True, keys[1:] != keys[:-1])[: len(keys)]
        levels = self.levels
        if not is_new.all():
            levels = np.append(np.cumsum(is_new) - 1, [is_new.sum(), -1])[levels]
        return replace(self, levels=levels, points=keys[is_new], fractions=None)
