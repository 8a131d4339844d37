"""The values that λ takes: an interval, or a finite domain."""

import bisect
import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...arguments import as_array, as_point
from ...errors import InputError, InputTypeError, RangeError
from ...numeric import Array, Point
from ...numeric.thresholds import Thresholds
from ...pickles import Versioned


@dataclass(frozen=True)
class Range(Versioned):
    low: Point
    high: Point
    domain: list[Point] | None = None  # ascending

    @classmethod
    def of(cls, interval: Any, domain: Any) -> "Range":
        if domain is not None:
            if interval is not None:
                raise InputError("give interval or domain, not both")
            points = sorted(set(_points(domain, "domain")))
            if not points:
                raise InputError("domain is empty")
            if math.isinf(points[0]) or math.isinf(points[-1]):
                raise InputError("domain holds infinity: its points must be finite")
            return cls(points[0], points[-1], points)
        if interval is None:
            return cls(-math.inf, math.inf)
        ends = _points(interval, "interval")
        if len(ends) != 2:
            raise InputError(f"interval must be a pair (low, high), but has {len(ends)} entries")
        low, high = ends
        if low > high or low == math.inf or high == -math.inf:
            raise InputError(f"interval is ({low}, {high}), which is empty")
        return cls(low, high)

    @property
    def bounded(self) -> bool:
        return math.isfinite(self.low) and math.isfinite(self.high)

    def array(self) -> Array:
        """The domain as a callable gets it: integers stay integers."""
        assert self.domain is not None
        points = as_array(self.domain, "domain")
        return points if points.dtype == np.int64 else points.astype(float)

    def fractions(self) -> tuple[Array, int]:
        """The domain as numerators over one denominator."""
        ratios = [point.as_integer_ratio() for point in self.domain or ()]
        common = math.lcm(*(below for _, below in ratios))
        return np.array([above * (common // below) for above, below in ratios], object), common

    def thresholds(self, levels: Array, used: Array, finished: bool) -> Thresholds:
        """With these points of the domain for the levels."""
        above, below = self.fractions()
        return Thresholds.exact(levels, above[used], np.full(len(used), below, object), finished)

    def ends(self) -> Array:
        """The two ends as a callable gets them."""
        if self.domain is None:
            return np.array([self.low, self.high], float)
        return self.array()[[0, -1]]

    def member(self, lam: Any) -> Point:
        """The point in range that `lam` means. An end or a point of the domain also answers to any
        number with the same nearest float."""
        point = _point(lam, "lam")
        if self.domain is None and self.low <= point <= self.high:
            return point
        listed = self.domain or [self.low, self.high]
        j = bisect.bisect_left(listed, point)
        for near in listed[j : j + 1] + listed[max(j - 1, 0) : j]:
            if float(near) == float(point):
                return near
        if self.domain is not None:
            raise InputError(f"lam is {lam}, which is not in the domain")
        raise InputError(f"lam is {lam}, outside the interval ({self.low}, {self.high})")


def _point(value: Any, name: str) -> Point:
    point = as_point(value, name)
    if not isinstance(point, float) and not -(2**1023) < point < 2**1023:
        raise RangeError(f"{name} is past the largest float")
    return point


def _points(values: Any, name: str) -> list[Point]:
    if isinstance(values, str | bytes) or not np.iterable(values):
        raise InputTypeError(f"{name} must be a collection of numbers, not {values!r}")
    return [_point(value, f"{name}[{i}]") for i, value in enumerate(values)]
