"""One tile of a grid: where it is, its numbers, and what is decided about its cells."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..numeric import Array

# A cell's label. BEYOND pads a tile where the grid ends.
OUT, IN, UNDECIDED, BEYOND = range(4)

Index = tuple[int, ...]
Rim = list[tuple[Array, Array]]  # for each axis, the labels of the first layer and of the last


def along(axis: int, start: int | None, stop: int | None) -> tuple[slice, ...]:
    return (*[slice(None)] * axis, slice(start, stop))


def last_layer(block: Array, axis: int) -> Array:
    return block[along(axis, -1, None)].copy()


@dataclass(frozen=True)
class Tile:
    """A box in a grid of shape `whole`."""

    corner: Index
    shape: Index
    whole: Index

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    def has_before(self, axis: int) -> bool:
        return self.corner[axis] > 0

    def has_after(self, axis: int) -> bool:
        return self.corner[axis] + self.shape[axis] < self.whole[axis]

    def resized(self, axis: int, length: int) -> Index:
        return (*self.shape[:axis], length, *self.shape[axis + 1 :])

    def place(self, name: str, shape: Index, flat: Any) -> str:
        """An entry of a block at the tile's corner, as the user would index the whole array."""
        cell = np.add(self.corner, np.unravel_index(flat, shape))
        return f"{name}[{', '.join(map(str, cell))}]"

    def ids(self, cells: tuple[Array, ...]) -> Array:
        """The cells' positions in the whole grid, in C order."""
        shifted = tuple(cell + start for cell, start in zip(cells, self.corner, strict=True))
        return np.asarray(np.ravel_multi_index(shifted, self.whole))

    @property
    def halves(self) -> Index:
        """Shifted tiles are made of parts, by halving each axis that the tile does not span."""
        return tuple(1 + (n < whole) for n, whole in zip(self.shape, self.whole, strict=True))

    def parts(self, cells: tuple[Array, ...]) -> Array:
        """The part that each cell lies in, counted in C order."""
        part = np.zeros(len(cells[0]), np.intp)
        for cell, length, halves in zip(cells, self.shape, self.halves, strict=True):
            if halves == 2:
                part = 2 * part + (cell >= length // 2)
        return part


@dataclass(frozen=True)
class TileData:
    """A tile's numbers as the user gave them.

    ``weights[axis]`` is one number, or is one longer than the tile along that axis: entry i is for
    the edge from cell i - 1 to cell i. Entries past the end of the grid mean nothing.
    """

    tile: Tile
    cost: Array
    weights: list[Array]

    @staticmethod
    def of(
        cost: Array,
        own: list[Array | None],
        before: list[Array | None],
        *,
        tile: Tile,
        constants: list[Array | None],
    ) -> "TileData":
        """From the weights of edges that start in the tile, and those that enter it."""
        weights = []
        for axis, constant in enumerate(constants):
            if constant is not None:
                weights.append(constant)
                continue
            given = [(0, before[axis]), (1, own[axis])]
            blocks = [(start, np.asarray(block)) for start, block in given if block is not None]
            dtype = np.result_type(bool, *(block.dtype for _, block in blocks))
            padded = np.zeros(tile.resized(axis, tile.shape[axis] + 1), dtype)
            for start, block in blocks:
                padded[along(axis, start, start + block.shape[axis])] = block
            weights.append(padded)
        return TileData(tile, np.asarray(cost), weights)

    def weights_at(self, axis: int, start: int | None, stop: int | None, pick: Any = ...) -> Array:
        """Some layers of an axis's weights, then ``[pick]``. One number stays one number."""
        weights = self.weights[axis]
        return weights[along(axis, start, stop)][pick] if weights.ndim else weights


@dataclass(frozen=True)
class State:
    """A tile's labels, in at most two bits a cell. It is all that is kept between passes."""

    tile: Tile
    inside: Array
    undecided: Array | None

    @staticmethod
    def of(tile: Tile, inside: Array, undecided: Array) -> "State":
        return State(tile, np.packbits(inside), np.packbits(undecided) if undecided.any() else None)

    def __sizeof__(self) -> int:
        return self.inside.nbytes * (1 if self.undecided is None else 2)

    def _unpack(self, bits: Array | None) -> Array:
        if bits is None:
            return np.zeros(self.tile.shape, bool)
        return np.unpackbits(bits, count=self.tile.size).view(bool).reshape(self.tile.shape)

    def mask(self) -> Array:
        return self._unpack(self.inside)

    def open_mask(self) -> Array:
        return self._unpack(self.undecided)

    def open_cells(self) -> tuple[Array, ...]:
        """The coordinates of the undecided cells, in C order."""
        return np.unravel_index(np.flatnonzero(self.open_mask()), self.tile.shape)

    def labels(self) -> Array:
        return self.mask().view(np.uint8) + self.open_mask().view(np.uint8) * np.uint8(UNDECIDED)

    def rim(self) -> Rim:
        labels = self.labels()
        return [
            (labels[along(axis, 0, 1)].copy(), last_layer(labels, axis))
            for axis in range(labels.ndim)
        ]

    def census(self) -> Array:
        """The number of undecided cells in each of the tile's parts."""
        return np.bincount(self.tile.parts(self.open_cells()), None, math.prod(self.tile.halves))


def with_neighbours(labels: Array, axis: int, rims: list[Rim | None]) -> Array:
    """Labels with one more layer at each end of an axis.

    `rims` has those of the tiles before and after, axis by axis.
    """
    before, after = rims[2 * axis : 2 * axis + 2]
    beyond = np.full_like(labels[along(axis, 0, 1)], BEYOND)
    first, last = before[axis][1] if before else beyond, after[axis][0] if after else beyond
    return np.concatenate([first, labels, last], axis)
