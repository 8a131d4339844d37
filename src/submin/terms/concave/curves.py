"""One concave curve per group, all cut from one shape."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from functools import cached_property
from types import FunctionType
from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_array, as_numbers
from ...errors import InputError, InputTypeError, RangeError
from ...immutable import Immutable
from ...numeric import Array, Number
from ..groups import ranges, starts_of
from ..term import joined_arrays, joined_weights

ROUND_OFF = 2.0**-44


def sample(g: Callable[..., Any], **arguments: Array) -> tuple[Array, float]:
    """The user's g on arrays of one length, which must be finite; and the relative spacing of the
    floats that it gave, or 0 for integers."""
    if not callable(g):
        raise InputTypeError(f"g must be a function, not {type(g).__name__}")
    shape = next(iter(arguments.values())).shape
    if not shape[0]:
        return np.zeros(0, np.int64), 0.0
    values = as_array(g(*(array.copy() for array in arguments.values())), "what g returns")
    if values.ndim and values.shape != shape:
        raise InputError(f"g returned shape {values.shape} for arrays of shape {shape}")
    values = np.broadcast_to(values, shape)
    if (i := numeric.first_true((values != values) | (np.abs(values) == np.inf))) is not None:
        where = ", ".join(f"{name} {array[i]}" for name, array in arguments.items())
        raise InputError(f"g is {values[i]} at {where}: it must be finite")
    resolution = max(float(np.finfo(values.dtype).eps), 2.0**-52) if values.dtype.kind == "f" else 0
    return as_numbers(values, "what g returns"), resolution


@dataclass(frozen=True)
class Tabulated(Immutable):
    """A shape known at the whole numbers 0, 1, 2, ..."""

    values: Array

    def __call__(self, totals: Array) -> Array:
        return self.values.take(totals)

    @cached_property
    def _bends(self) -> Array:
        """The second differences, or for floats a quarter of them, which cannot overflow."""
        if not numeric.is_exact(self.values):
            return numeric.frozen(np.diff(self.values / 4, 2))
        if numeric.largest(self.values) >= 2**61:
            raise RangeError(numeric.TOO_LARGE)
        return numeric.frozen(np.diff(self.values, 2))

    @cached_property
    def kinks(self) -> Array:
        return numeric.frozen(np.flatnonzero(self._bends < 0) + 1)

    def convex_points(self, first: Array, last: Array) -> Array:
        """For each stretch, a point inside it where the shape bends up past round-off, or -1."""
        allowed: Any = 0
        if not numeric.is_exact(self.values):
            # A small value may be a difference of large ones, so the stretch's scale counts.
            edges = np.unique(np.append(first, 0))
            sizes = np.maximum.reduceat(np.abs(self.values), edges)
            allowed = ROUND_OFF * np.repeat(sizes, np.diff(edges, append=len(self.values)))[1:-1]
            # But not a scale that dwarfs the bend, as 1e30 for "never" would.
            size = np.abs(self.values)
            nearby = ROUND_OFF * np.maximum(np.maximum(size[:-2], size[1:-1]), size[2:])
            allowed = np.where(self._bends < 2.0**-26 * allowed, nearby, allowed)
        points = np.append(np.flatnonzero(self._bends > allowed) + 1, len(self.values))
        found = points[np.searchsorted(points, first, side="right")]
        return np.where(found < last, found, -1)


@dataclass(frozen=True)
class Formula(Immutable):
    """A shape given by the user's function, which round-off may leave `noise` under its hull.
    If it `is_coarse`, that is more than the round-off of doubles, and bounds allow for it."""

    g: Callable[[Array], Any]
    noise: float = 0.0
    is_coarse: bool = False

    def __call__(self, totals: Array) -> Array:
        return sample(self.g, total=totals)[0]


@dataclass(frozen=True)
class OnFloats(Immutable):
    """Whole amounts are kept as integers, in which a g written for floats could overflow."""

    g: Callable[[Array], Any]

    def __call__(self, totals: Array) -> Any:
        return self.g(totals.astype(float))


@dataclass(frozen=True)
class Curves(Immutable):
    """Curve i is weights[i] * shape(base[i] + total). If `integral`, its values are integers."""

    shape: Tabulated | Formula
    base: Array
    weights: Array
    integral: bool
    origins: Array | None = None  # if parts of a sum were joined, each curve's part and row

    def __call__(self, rows: Array, totals: Array) -> Array:
        values, weights = self.shape(self.base.take(rows) + totals), self.weights_at(rows)
        if self.integral and numeric.is_exact(values):
            return numeric.product(values, weights)
        with np.errstate(over="ignore"):
            scaled = values * 1.0 * weights
        if not np.isfinite(scaled).all():
            raise RangeError("a weight times a value of g is past the largest float")
        return scaled

    def weights_at(self, rows: Array) -> Array:
        return self.weights.take(rows) if self.weights.ndim else self.weights

    def noise(self, rows: Array) -> Array:
        """How far round-off may leave these curves under their hulls."""
        noise = self.shape.noise if isinstance(self.shape, Formula) else 0.0
        return np.broadcast_to(noise * self.weights_at(rows), rows.shape)

    def stretches(self, rows: Array, starts: Array) -> "Curves":
        """New curves, which begin at these totals of the old ones."""
        weights = self.weights_at(rows)
        origins = None if self.origins is None else self.origins[rows]
        return replace(self, base=self.base[rows] + starts, weights=weights, origins=origins)

    def name(self, row: int) -> str:
        if self.origins is None:
            return f"term {row}"
        return f"term {self.origins[row, 1]} of part {self.origins[row, 0]}"

    def likeness(self) -> Hashable:
        if isinstance(shape := self.shape, Tabulated):
            return shape.values.dtype, self.weights.dtype, self.integral
        return _identity(shape.g), shape.is_coarse, self.weights.dtype, self.integral

    @staticmethod
    def join(parts: list["Curves"], counts: list[int], positions: list[int]) -> "Curves":
        """Of one likeness, with so many curves each. Tabulated shapes go end to end, once each."""
        shape, base = parts[0].shape, joined_arrays([part.base for part in parts])
        shapes: list[Any] = [part.shape for part in parts]
        if isinstance(shape, Formula):
            shape = replace(shape, noise=max(each.noise for each in shapes))
        else:
            seen: dict[bytes, int] = {}
            which = [seen.setdefault(each.values.tobytes(), len(seen)) for each in shapes]
            starts = starts_of(np.array(list(map(len, seen))) // shape.values.itemsize)
            base = base + starts[which].repeat(counts)
            shape = replace(shape, values=np.frombuffer(b"".join(seen), shape.values.dtype))
        weights, sizes = joined_weights([part.weights for part in parts], counts), np.array(counts)
        origins = np.column_stack([np.repeat(positions, sizes), ranges(sizes * 0, sizes)])
        return replace(parts[0], shape=shape, base=base, weights=weights, origins=origins)

    def times(self, factor: Number, may_round: bool) -> "Curves":
        weights = numeric.times(self.weights, factor, may_round=may_round)
        return replace(self, weights=weights, integral=self.integral and numeric.is_exact(weights))


def _identity(g: Any) -> Hashable:
    """Equal only for callables that must agree, as do the lambdas that one line makes in a loop."""
    if isinstance(g, OnFloats):
        return OnFloats, _identity(g.g)
    if not isinstance(g, FunctionType) or g.__kwdefaults__ or vars(g):
        return id(g)
    held = (g.__closure__ or ()) + (g.__defaults__ or ())
    return id(g.__code__), id(g.__globals__), *map(id, held)
