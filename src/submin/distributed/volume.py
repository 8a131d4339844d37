"""The user's arrays, checked and cut into tiles that line up."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

import dask
import dask.array as da
import numpy as np
from distributed import futures_of

from ..arguments import as_array, as_numbers
from ..errors import InputError, InputTypeError, RangeError
from ..numeric import Array
from .packing import unpacked
from .scheduling import Key
from .survey import check_boolean
from .tiles import Index, Tile

MAX_AXES = 32
# About 128³: a tile's solve then outweighs Dask's cost for a task a thousand times.
USUAL_TILE = 2**21
SMALLEST_SPLIT = 2**6


class Volume:
    """Costs, weights and seeds. Each axis has an array in `weights` or a number in `constants`."""

    def __init__(
        self, cost: Any, weights: Any, include: Any, exclude: Any, most_cells: int
    ) -> None:
        given = _as_blocks(cost, "cost")
        if not 0 < given.ndim <= MAX_AXES:
            raise InputError(f"cost must have 1 to {MAX_AXES} axes, but has {given.ndim}")
        if given.size >= 2**62:
            raise RangeError(f"cost has {given.size} cells: the limit is 2^62")
        self.shape: Index = tuple(map(int, given.shape))
        self.given_chunks = given.chunks
        self.chunks = _tiling(given.chunks, most_cells)
        self.counts: Index = tuple(map(len, self.chunks))
        self.cost = _in_chunks(given, self.chunks)
        self.weights: list[da.Array | None] = []
        self.constants: list[Array | None] = []
        for axis, (name, entry) in enumerate(_by_axis(weights, given.ndim)):
            self._weigh(axis, name, entry)
        self._seeds = self._as_seeds(include, "include"), self._as_seeds(exclude, "exclude")
        starts = [[0, *itertools.accumulate(lengths)] for lengths in self.chunks]
        self.tiles = {
            index: Tile(
                tuple(start[i] for start, i in zip(starts, index, strict=True)),
                tuple(lengths[i] for lengths, i in zip(self.chunks, index, strict=True)),
                self.shape,
            )
            for index in itertools.product(*map(range, self.counts))
        }

    def _weigh(self, axis: int, name: str, entry: Any) -> None:
        if not hasattr(entry, "chunks") or not entry.ndim:
            entry = as_array(entry, name)
        if not entry.ndim:
            as_numbers(entry, name, negative=False)
            self.constants.append(entry)
            self.weights.append(None)
            return
        array = _as_blocks(entry, name)
        shape = tuple(max(n - (i == axis), 0) for i, n in enumerate(self.shape))
        if array.shape != shape:
            raise InputError(f"{name} has shape {array.shape}, but must have shape {shape}")
        # An edge belongs to the tile of its first end, so the last tile is a layer short.
        chunks = list(self.chunks)
        chunks[axis] = tuple(n - (i == self.counts[axis] - 1) for i, n in enumerate(chunks[axis]))
        lined_up = tuple(tuple(filter(None, lengths)) for lengths in chunks)
        self.constants.append(None)
        self.weights.append(_in_chunks(array, lined_up) if array.size else None)

    def _as_seeds(self, given: Any, name: str) -> da.Array | None:
        if given is None:
            return None
        array = _as_blocks(given, name)
        if array.shape != self.shape:
            raise InputError(
                f"{name} has shape {array.shape}, but must be a mask in the shape of cost, "
                f"{self.shape}"
            )
        check_boolean(array, name)
        return _in_chunks(array, self.chunks)

    @property
    def arrays(self) -> list[da.Array]:
        return [array for array in (self.cost, *self.weights, *self._seeds) if array is not None]

    def neighbours(self, index: Index) -> Iterator[Index | None]:
        """The tiles before and after this one, axis by axis."""
        for axis, count in enumerate(self.counts):
            for i in index[axis] - 1, index[axis] + 1:
                yield (*index[:axis], i, *index[axis + 1 :]) if 0 <= i < count else None

    def blocks(self, index: Index) -> tuple[Key, list[Key]]:
        """The keys of a tile's costs, and of the weights of the edges that start in it."""
        own = [
            (array.name, *index)
            if array is not None and index[axis] < array.numblocks[axis]
            else None
            for axis, array in enumerate(self.weights)
        ]
        return (self.cost.name, *index), own

    def seeds(self, index: Index) -> list[Key]:
        """The keys of a tile's blocks of `include` and `exclude`, or None for either."""
        return [None if array is None else (array.name, *index) for array in self._seeds]


def usual_chunks(shape: Index, stored: Index) -> Index:
    """Tiles near a cube of the usual size, made of whole stored chunks where those are smaller."""
    lengths = [max(min(chunk, n), 1) for chunk, n in zip(stored, shape, strict=True)]
    while 2 * math.prod(lengths) <= USUAL_TILE:
        growing = [axis for axis, n in enumerate(shape) if lengths[axis] < n]
        if not growing:
            break
        axis = min(growing, key=lengths.__getitem__)
        lengths[axis] = min(2 * lengths[axis], shape[axis])
    return tuple(lengths)


def _as_blocks(value: Any, name: str) -> da.Array:
    attributes = dict(getattr(value, "attrs", {}))
    if isinstance(getattr(value, "data", None), da.Array):
        value = value.data  # xarray
    if not isinstance(value, da.Array):
        stored = getattr(value, "chunks", None)
        if not stored:
            value = as_array(value, name)
            if value.dtype == object:
                as_numbers(value, name)
                value = value.astype(float if (value == math.inf).any() else np.int64)
        chunks = usual_chunks(value.shape, stored or (1,) * value.ndim)
        value = da.from_array(value, chunks, name=False)
    if value.dtype.kind not in "biuf":
        raise InputTypeError(f"{name} must hold real numbers, not {value.dtype.name}")
    if any(math.isnan(length) for length in value.shape):
        raise InputError(f"{name} has chunks of unknown size: call its compute_chunk_sizes() first")
    return unpacked(value, attributes, name)


def _by_axis(weights: Any, axes: int) -> list[tuple[str, Any]]:
    if not isinstance(weights, list | tuple) and not np.ndim(weights):
        return [("weights", as_array(weights, "weights"))] * axes
    if len(weights) != axes:
        raise InputError(f"weights must be one number, or a list with an array per axis ({axes})")
    return [(f"weights[{axis}]", weights[axis]) for axis in range(axes)]


def _tiling(chunks: tuple[Index, ...], most_cells: int) -> tuple[Index, ...]:
    """The chunks without the empty ones, halved until a task can hold each."""
    tiling = [tuple(int(n) for n in lengths if n) for lengths in chunks]
    while True:
        longest = [max(lengths, default=0) for lengths in tiling]
        if math.prod(longest) <= max(most_cells, SMALLEST_SPLIT):
            return tuple(tiling)
        axis = longest.index(max(longest))
        tiling[axis] = tuple(
            part
            for n in tiling[axis]
            for part in ((n // 2, n - n // 2) if n == longest[axis] else (n,))
        )


def _in_chunks(array: da.Array, chunks: tuple[Index, ...]) -> da.Array:
    """Optimized once, so that a block's key means the same task in every pass."""
    if not array.size:
        return array
    (optimized,) = dask.optimize(array.rechunk(chunks, method="tasks"))
    # That drops the keys of persisted blocks, which our tasks would then take for plain tuples.
    persisted = {future.key: future for future in futures_of(array)}
    graph = persisted | dict(optimized.__dask_graph__())
    return da.Array(graph, optimized.name, optimized.chunks, meta=optimized)
