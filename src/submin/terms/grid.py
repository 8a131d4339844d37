"""The edges of a grid, which are not listed unless they must be."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_count, as_numbers, place
from ..errors import InputError, RangeError
from ..flow.blueprint import Band
from ..numeric import Array
from ..pickles import Versioned

MAX_DIRECTIONS = 10_000

Box = tuple[slice, ...]
Step = tuple[int, ...]


class GridEdges(Versioned):
    """Each cell's edges to the cells some steps away. They come step by step, and in C order of
    their first ends. A stencil has no `connectivity`."""

    def __init__(self, lengths: Step, steps: list[Step], connectivity: int | None = None) -> None:
        self.lengths, self.steps, self.connectivity = lengths, steps, connectivity
        self.n = math.prod(lengths)
        self.bands = [self._band(step) for step in steps]

    @staticmethod
    def to_neighbours(shape: Any, connectivity: Any) -> "GridEdges":
        lengths, most = _as_lengths(shape), as_count(connectivity, "connectivity")
        if not 1 <= most <= len(lengths):
            raise InputError(f"connectivity is {connectivity}: it must be 1..{len(lengths)}")
        return GridEdges(lengths, _steps(lengths, most), most)

    @staticmethod
    def at_offsets(shape: Any, offsets: Any) -> "GridEdges":
        lengths, given = _as_lengths(shape), as_numbers(offsets, "offsets", infinite=False)
        if given.shape != (0,) and given.shape[1:] != (len(lengths),):
            raise InputError(
                f"offsets must be a k×{len(lengths)} array, with a column for each axis, "
                f"but has shape {given.shape}"
            )
        if len(given) > MAX_DIRECTIONS:
            raise RangeError(f"there are {len(given)} offsets: the limit is {MAX_DIRECTIONS}")
        if (at := numeric.first_true(np.rint(given) != given)) is not None:
            where = place("offsets", given.shape, at)
            raise InputError(f"{where} is {given.flat[at]}: it must be a whole number")
        given = given.reshape(-1, len(lengths))
        if (at := numeric.first_true(np.count_nonzero(given, axis=1) == 0)) is not None:
            raise InputError(f"offsets[{at}] is zero: an edge must lead to another cell")
        # A longer step would leave the grid just the same.
        reach = np.array(lengths) + 1
        steps = np.clip(given, -reach, reach).astype(int).tolist()
        return GridEdges(lengths, list(map(tuple, steps)))

    def __len__(self) -> int:
        return sum(band.count for band in self.bands)

    def _band(self, step: Step) -> Band:
        strides = tuple(math.prod(self.lengths[axis + 1 :]) for axis in range(len(step)))
        extents = tuple(max(n - abs(move), 0) for n, move in zip(self.lengths, step, strict=True))
        jumps = [stride * move * all(extents) for stride, move in zip(strides, step, strict=True)]
        return Band(-sum(jump for jump in jumps if jump < 0), sum(jumps), extents, strides)

    def boxes(self) -> Iterator[tuple[Box, Box]]:
        """For each step, the cells that are its edges' first ends, and their second."""
        for step, band in zip(self.steps, self.bands, strict=True):
            moves = list(zip(step, band.extents, strict=True))
            yield (
                tuple(slice(max(-move, 0), max(-move, 0) + n) for move, n in moves),
                tuple(slice(max(move, 0), max(move, 0) + n) for move, n in moves),
            )

    def by_band(self, per_edge: Array) -> Iterator[Array]:
        """Views in the shapes of the boxes."""
        end = 0
        for band in self.bands:
            yield per_edge[end : (end := end + band.count)].reshape(band.extents)

    def at_end(self, values: Array, end: int) -> Array:
        """The value at each edge's first end (0) or second (1)."""
        cells = values[: self.n].reshape(self.lengths)
        return np.concatenate([values[:0], *(cells[box[end]].ravel() for box in self.boxes())])

    def compare(self, test: np.ufunc, values: Array, kind: type = bool) -> Array:
        """The test of each edge's first value against its second."""
        cells = values[: self.n].reshape(self.lengths)
        found: Array = np.empty(len(self), kind)
        for (first, second), own in zip(self.boxes(), self.by_band(found), strict=True):
            test(cells[first], cells[second], out=own)
        return found

    def places(self, edges: Array) -> Array:
        """Where some edges' weights are in a flattened array of shape (k, *lengths)."""
        firsts = np.cumsum([0, *(band.count for band in self.bands)])
        found, ends = np.empty(len(edges), np.int64), np.searchsorted(edges, firsts)
        for i in np.flatnonzero(np.diff(ends)):
            band, these = self.bands[i], slice(ends[i], ends[i + 1])
            within = np.unravel_index(edges[these] - firsts[i], band.extents)
            found[these] = i * self.n + band.corner + np.dot(band.strides, within)
        return found

    def weights_by_axis(self, weights: Any) -> tuple[Array, bool]:
        """One weight or one per edge, and whether any came as floats."""
        if not isinstance(weights, list | tuple) and not np.ndim(weights):
            return self.weights_by_offset(weights)
        if self.connectivity != 1:
            raise InputError(
                "weights must be one number unless connectivity is 1; Cut.stencil takes any"
            )
        if len(weights) != (axes := len(self.lengths)):
            raise InputError(
                f"weights must be one number, or a list with an array per axis ({axes})"
            )
        arrays, from_floats = [], False
        for axis, entry in enumerate(weights):
            name = f"weights[{axis}]"
            shape = tuple(max(n - (i == axis), 0) for i, n in enumerate(self.lengths))
            given = as_array(entry, name)
            if given.ndim and given.shape != shape:
                raise InputError(f"{name} has shape {given.shape}, but must have shape {shape}")
            arrays.append(np.broadcast_to(as_numbers(given, name, negative=False), shape).ravel())
            from_floats |= given.dtype.kind == "f"
        if not all(map(numeric.is_exact, arrays)):
            arrays = [numeric.to_floats(array) for array in arrays]
        return numeric.frozen(np.concatenate(arrays)), from_floats

    def weights_by_offset(self, weights: Any) -> tuple[Array, bool]:
        """The same from one number, one for each step, or one for each step and cell."""
        given, k = as_array(weights, "weights"), len(self.steps)
        from_floats, shape = given.dtype.kind == "f", (k, *self.lengths)
        if given.shape in ((), (k,)):
            each = as_numbers(given, "weights", negative=False)
            if each.size and (each == each.flat[0]).all():
                return each.reshape(-1)[:1].reshape(()), from_floats
            return numeric.frozen(each.repeat([band.count for band in self.bands])), from_floats
        if given.shape != shape:
            raise InputError(
                f"weights has shape {given.shape}, but must be one number, "
                f"or have shape {(k,)} or {shape}"
            )
        kept = numeric.zeros(len(self)) if given.itemsize == 8 and given.dtype.kind != "O" else None
        kept = np.empty(len(self), given.dtype) if kept is None else kept.view(given.dtype)
        for row, (first, _), own in zip(given, self.boxes(), self.by_band(kept), strict=True):
            own[...] = row[first]

        def where(edge: int) -> str:
            return place("weights", shape, self.places(np.array([edge]))[0])

        return as_numbers(kept, "weights", negative=False, where=where, is_ours=True), from_floats


def _as_lengths(shape: Any) -> Step:
    given = as_array(shape, "shape").reshape(-1)
    if not 0 < len(given) <= 32:
        raise InputError(f"shape must have 1 to 32 lengths, but has {len(given)}")
    lengths = tuple(as_count(length, f"shape[{i}]") for i, length in enumerate(given))
    as_count(math.prod(lengths), "the number of cells")
    return lengths


def _steps(lengths: Step, connectivity: int) -> list[Step]:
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
