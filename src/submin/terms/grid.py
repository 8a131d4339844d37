"""The cut function of a grid, which lists no edges unless it must."""

import itertools
import math
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_count, as_numbers
from ..errors import InputError, RangeError
from ..flow.blueprint import Band, Blueprint, joined_pairs
from ..numeric import Array
from ..numeric.precision import Units
from .cut import Cut
from .function import Lowered

MAX_DIRECTIONS = 10_000


class GridCut(Cut):
    """Its edges come direction by direction, and in C order of their first ends."""

    directed = False

    def __init__(self, shape: Any, weights: Any, connectivity: int) -> None:
        lengths = as_array(shape, "shape").reshape(-1)
        if not 0 < len(lengths) <= 32:
            raise InputError(f"shape must have 1 to 32 lengths, but has {len(lengths)}")
        self.lengths = tuple(as_count(length, f"shape[{i}]") for i, length in enumerate(lengths))
        self.n = as_count(math.prod(self.lengths), "the number of cells")
        self.shape = self.lengths if len(self.lengths) > 1 else None
        self.connectivity = as_count(connectivity, "connectivity")
        if not 1 <= self.connectivity <= len(self.lengths):
            raise InputError(f"connectivity is {connectivity}: it must be 1..{len(self.lengths)}")
        self.steps = _steps(self.lengths, self.connectivity)
        self.bands = [self._band(step) for step in self.steps]
        if isinstance(weights, list | tuple) or np.ndim(weights):
            self._weigh_by_axis(weights)
        else:
            given = as_array(weights, "weights")
            self._weigh(as_numbers(given, "weights", negative=False), given.dtype.kind == "f")

    def _band(self, step: tuple[int, ...]) -> Band:
        strides = tuple(math.prod(self.lengths[axis + 1 :]) for axis in range(len(step)))
        return Band(
            corner=sum(stride for stride, move in zip(strides, step, strict=True) if move < 0),
            offset=sum(stride * move for stride, move in zip(strides, step, strict=True)),
            extents=tuple(n - abs(move) for n, move in zip(self.lengths, step, strict=True)),
            strides=strides,
        )

    def _weigh_by_axis(self, weights: Any) -> None:
        axes = len(self.lengths)
        if self.connectivity != 1:
            raise InputError("weights must be one number unless connectivity is 1")
        if len(weights) != axes:
            raise InputError(
                f"weights must be one number, or a list with an array per axis ({axes})"
            )
        arrays, from_floats = [], False
        for axis, entry in enumerate(weights):
            name, given = f"weights[{axis}]", as_array(entry, f"weights[{axis}]")
            shape = tuple(max(n - (i == axis), 0) for i, n in enumerate(self.lengths))
            if given.ndim and given.shape != shape:
                raise InputError(f"{name} has shape {given.shape}, but must have shape {shape}")
            arrays.append(np.broadcast_to(as_numbers(given, name, negative=False), shape).ravel())
            from_floats |= given.dtype.kind == "f"
        if not all(map(numeric.is_exact, arrays)):
            arrays = [numeric.to_floats(array) for array in arrays]
        self._weigh(numeric.frozen(np.concatenate(arrays)), from_floats)

    @property
    def edges(self) -> Array:
        return joined_pairs(self.bands)

    @property
    def count(self) -> int:
        return sum(band.count for band in self.bands)

    def most_links(self) -> int:
        return max(2 * len(self.steps), 1)

    def _at_ends(self, values: Array) -> tuple[Array, Array]:
        grid = values[: self.n].reshape(self.lengths)
        without = {1: slice(-1), 0: slice(None), -1: slice(1, None)}
        first, second = (
            np.concatenate(
                [
                    values[:0],
                    *(
                        grid[tuple(without[sign * move] for move in step)].ravel()
                        for step in self.steps
                    ),
                ]
            )
            for sign in (1, -1)
        )
        return first, second

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        if not isinstance(units.scale, int):
            return super().lower(blueprint, units, start)
        capacities = units.of(self.weights, hard=self.hard)
        flow, end = numeric.zeros(self.count), 0
        for band in self.bands:
            these, end = slice(end, end + band.count), end + band.count
            both = capacities[these] if capacities.ndim else capacities
            blueprint.add_edges(
                band, both, both, None if start is None else start[these], flow[these]
            )
        return Lowered(dual=lambda multipliers: flow)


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
