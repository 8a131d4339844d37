"""The connected pieces of the undecided cells, found tile by tile and then joined."""

from dataclasses import dataclass

import numpy as np
from scipy import ndimage

from ..flow.reach import components
from ..numeric import Array
from .scale import Scale
from .tiles import UNDECIDED, Rim, State, TileData, along, with_neighbours


@dataclass(frozen=True)
class Outline:
    """A tile's components. Neighbours list the edges between them in the same order."""

    sizes: Array
    ends: list[tuple[Array, Array]]  # by axis, the component at each edge that enters, and leaves


def label_tile(
    data: TileData, state: State, rims: list[Rim | None], *, scale: Scale
) -> tuple[Array, Outline]:
    """The component of each undecided cell. An edge of weight 0 connects nothing."""
    labels, undecided = state.labels(), state.open_mask()
    links, broken = [], False
    for axis in range(labels.ndim):
        padded = with_neighbours(labels, axis, rims) == UNDECIDED
        linked = padded[along(axis, None, -1)] & padded[along(axis, 1, None)]
        weighty = scale(data.weights_at(axis, None, None, linked)) > 0
        if not weighty.all():
            linked[linked.copy()], broken = weighty, True
        links.append(linked)
    if broken:
        numbers: Array = np.cumsum(undecided, dtype=np.int32).reshape(labels.shape) - 1
        pairs = np.hstack([_edges(numbers, axis, each) for axis, each in enumerate(links)])
        numbers[undecided] = components(int(undecided.sum()), pairs.T)[1]
    else:
        numbers = ndimage.label(undecided)[0] - 1
    ends = []
    for axis, linked in enumerate(links):
        first, last = along(axis, 0, 1), along(axis, -1, None)
        ends.append((numbers[first][linked[first]], numbers[last][linked[last]]))
    return numbers[undecided], Outline(np.bincount(numbers[undecided]), ends)


def _edges(numbers: Array, axis: int, linked: Array) -> Array:
    """The two ends of each link inside the tile, as two rows."""
    inner = linked[along(axis, 1, -1)]
    return np.stack([numbers[along(axis, None, -1)][inner], numbers[along(axis, 1, None)][inner]])


def touching(before: Outline, after: Outline, *, axis: int) -> Array:
    """The distinct pairs of components that meet across a face, as two rows."""
    pairs = before.ends[axis][1].astype(np.int64) << 32 | after.ends[axis][0]
    return np.stack(np.divmod(np.unique(pairs), 1 << 32))


def pack(sizes: Array, limit: int) -> Array:
    """A group for each component. Neighbours in order share one, up to `limit` cells."""
    groups, ends = np.empty(len(sizes), np.intp), np.cumsum(sizes)
    start = group = 0
    while start < len(sizes):
        fitting = np.searchsorted(ends, ends[start] - sizes[start] + limit, "right")
        stop = max(int(fitting), start + 1)
        groups[start:stop] = group
        start, group = stop, group + 1
    return groups
