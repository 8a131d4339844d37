"""The edges of a grid, which are not listed unless they must be."""

import itertools
import math
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_count, as_numbers
from ..errors import InputError, RangeError
from ..flow.blueprint import Band
from ..numeric import Array
from ..pickles import Versioned

MAX_DIRECTIONS = 10_000


class GridEdges(Versioned):
    """They come direction by direction, and in C order of their first ends."""

    def __init__(self, shape: Any, connectivity: int) -> None:
        lengths = as_array(shape, "shape").reshape(-1)
        if not 0 < len(lengths) <= 32:
            raise InputError(f"shape must have 1 to 32 lengths, but has {len(lengths)}")
        self.lengths = tuple(as_count(length, f"shape[{i}]") for i, length in enumerate(lengths))
        self.n = as_count(math.prod(self.lengths), "the number of cells")
        self.connectivity = as_count(connectivity, "connectivity")
        if not 1 <= self.connectivity <= len(self.lengths):
            raise InputError(f"connectivity is {connectivity}: it must be 1..{len(self.lengths)}")
        self.steps = _steps(self.lengths, self.connectivity)
        self.bands = [self._band(step) for step in self.steps]

    def __len__(self) -> int:
        return sum(band.count for band in self.bands)

    def _band(self, step: tuple[int, ...]) -> Band:
        strides = tuple(math.prod(self.lengths[axis + 1 :]) for axis in range(len(step)))
        return Band(
            corner=sum(stride for stride, move in zip(strides, step, strict=True) if move < 0),
            offset=sum(stride * move for stride, move in zip(strides, step, strict=True)),
            extents=tuple(n - abs(move) for n, move in zip(self.lengths, step, strict=True)),
            strides=strides,
        )

    def shape_along(self, axis: int) -> tuple[int, ...]:
        """The shape of the edges along an axis."""
        return tuple(max(n - (i == axis), 0) for i, n in enumerate(self.lengths))

    def as_weights(self, weights: Any) -> tuple[Array, bool]:
        """One weight or one per edge, and whether any came as floats."""
        if not isinstance(weights, list | tuple) and not np.ndim(weights):
            given = as_array(weights, "weights")
            return as_numbers(given, "weights", negative=False), given.dtype.kind == "f"
        if self.connectivity != 1:
            raise InputError("weights must be one number unless connectivity is 1")
        if len(weights) != (axes := len(self.lengths)):
            raise InputError(
                f"weights must be one number, or a list with an array per axis ({axes})"
            )
        arrays, from_floats = [], False
        for axis, entry in enumerate(weights):
            name, shape = f"weights[{axis}]", self.shape_along(axis)
            given = as_array(entry, name)
            if given.ndim and given.shape != shape:
                raise InputError(f"{name} has shape {given.shape}, but must have shape {shape}")
            arrays.append(np.broadcast_to(as_numbers(given, name, negative=False), shape).ravel())
            from_floats |= given.dtype.kind == "f"
        if not all(map(numeric.is_exact, arrays)):
            arrays = [numeric.to_floats(array) for array in arrays]
        return numeric.frozen(np.concatenate(arrays)), from_floats

    def at_end(self, values: Array, end: int) -> Array:
        """The value at each edge's first end (0) or second (1)."""
        cells, sign = values[: self.n].reshape(self.lengths), 1 - 2 * end
        without = {1: slice(-1), 0: slice(None), -1: slice(1, None)}
        boxes = (cells[tuple(without[sign * move] for move in step)] for step in self.steps)
        return np.concatenate([values[:0], *(box.ravel() for box in boxes)])


def _steps(lengths: tuple[int, ...], connectivity: int) -> list[tuple[int, ...]]:
    """One of each pair of opposite moves between neighbours."""
    axes = [axis for axis, length in enumerate(lengths) if length > 1 and all(lengths)]
    moved = range(1, min(connectivity, len(axes)) + 1)
    if sum(math.comb(len(axes), size) << size - 1 for size in moved) > MAX_DIRECTIONS:
        raise RangeError(f"connectivity {connectivity} gives over {MAX_DIRECTIONS} directions")
    steps = []
    for size in moved:
        for chosen in itertools.combinations(axes, size):
            for signs in itertools.product((1, -1), repeat=size - 1):
                moves = dict(zip(chosen, (1, *signs), strict=True))
                steps.append(tuple(moves.get(axis, 0) for axis in range(len(lengths))))
    return steps
