"""The solves. Each decides what it can of a region, whatever happens around it.

Solve a region with all undecided cells around it out, and again with them in. The smallest
minimizer only grows as its surroundings do, so the whole grid's lies between the two answers on
that region, and where they agree it is known. The same holds for the largest minimizer.
"""

import math
from dataclasses import dataclass

import numpy as np

from ..numeric import Array
from ..solve.minimize import minimize
from ..terms.cut import Cut
from ..terms.modular import Modular
from .scale import Scale
from .tiles import IN, OUT, UNDECIDED, Index, Rim, State, TileData, along, with_neighbours


def tile_bytes(axes: int) -> int:
    """The peak memory of `solve_tile` for each cell."""
    return 60 + 50 * axes


def piece_bytes(axes: int) -> int:
    """The peak memory of `solve_pieces` for each cell, with its input."""
    return 90 + 90 * axes


def _bracket(cost: Array, cut: Cut, loose: Array, maximal: bool) -> tuple[Array, Array]:
    """The cells that are surely in, and the undecided. `loose` is each cell's weight outwards."""
    least = minimize(Modular.of(cost + loose) + cut, maximal=maximal)
    if not loose.any():
        return least.mask, np.zeros_like(least.mask)
    most = minimize(Modular.of(cost - loose) + cut, maximal=maximal, start=least)
    return least.mask, most.mask & ~least.mask


def solve_tile(data: TileData, seeds: list[Array | None], *, scale: Scale, maximal: bool) -> State:
    tile, loose = data.tile, np.zeros(data.tile.shape, np.int64)
    for axis in range(loose.ndim):
        if tile.has_before(axis):
            loose[along(axis, 0, 1)] += scale(data.weights_at(axis, 0, 1))
        if tile.has_after(axis):
            loose[along(axis, -1, None)] += scale(data.weights_at(axis, -1, None))
    cost, (cut, degree) = scale(data.cost), _inner_cut(data, scale)
    # A seed outweighs its edges, so both solves agree on it, and no later pass needs the seeds.
    for chosen, sign in zip(seeds, (-1, 1), strict=True):
        if chosen is not None:
            cost[chosen], loose[chosen] = sign * (degree + 1), 0
    return State.of(tile, *_bracket(cost, cut, loose, maximal))


def _inner_cut(data: TileData, scale: Scale) -> tuple[Cut, int]:
    """The edges inside the tile, and a bound on their weight at any one cell."""
    weights = [scale(data.weights_at(axis, 1, -1)) for axis in range(data.cost.ndim)]
    uniform = all(not each.ndim and each == weights[0] for each in weights)
    degree = 2 * sum(int(each.max(initial=0)) for each in weights)
    return Cut.grid(data.tile.shape, weights[0] if uniform else weights), degree


@dataclass(frozen=True)
class TileMinor:
    """Some undecided cells of one tile, with the decided ones contracted away."""

    ids: Array  # in the whole grid, ascending
    cost: Array  # with the edges to decided cells
    degree: Array  # the weight of the edges to undecided cells
    onward: Array  # by axis, the weight of the edge to the next cell, or 0 if that is decided

    def __sizeof__(self) -> int:
        return self.ids.nbytes + self.cost.nbytes + self.degree.nbytes + self.onward.nbytes


def contract(
    data: TileData, state: State, rims: list[Rim | None], groups: Array, *, scale: Scale
) -> dict[int, TileMinor]:
    """A minor for each group. `groups` has an entry per undecided cell, or -1 to leave it be."""
    cells = tuple(cell[groups >= 0] for cell in state.open_cells())
    groups, labels = groups[groups >= 0], state.labels()
    cost = scale(data.cost[cells])
    degree, onward = np.zeros_like(cost), []
    for axis in range(labels.ndim):
        padded = with_neighbours(labels, axis, rims)
        for others, (start, stop) in ((None, -2), (None, -1)), ((2, None), (1, None)):
            other = padded[along(axis, *others)][cells]
            weights = scale(data.weights_at(axis, start, stop, cells))
            cost += weights * ((other == OUT).astype(np.int8) - (other == IN))
            live = weights * (other == UNDECIDED)
            degree += live
        onward.append(_narrow(live))
    columns = data.tile.ids(cells), _narrow(cost), _narrow(degree), np.stack(onward)
    order = np.argsort(groups, kind="stable")
    names, starts = np.unique(groups[order], return_index=True)
    return {
        int(name): TileMinor(*(column[..., rows] for column in columns))
        for name, rows in zip(names, np.split(order, starts[1:]), strict=True)
    }


def _narrow(values: Array) -> Array:
    """In the narrowest signed type, since minors travel between workers."""
    top = max(int(values.max(initial=0)), -int(values.min(initial=0)))
    return values.astype(np.min_scalar_type(-top - 1))


def solve_pieces(
    minors: list[TileMinor], after: object, *, shape: Index, maximal: bool
) -> list[Array]:
    """New labels for the cells of each minor. `after` only makes Dask wait for another task."""
    ids = np.concatenate([minor.ids for minor in minors])
    order = np.argsort(ids, kind="stable")
    ids = ids[order]

    def joined(columns: list[Array]) -> Array:
        return np.concatenate(columns, dtype=np.int64)[order]

    loose, edges, weights = joined([minor.degree for minor in minors]), [], []
    for axis in range(len(shape)):
        onward = joined([minor.onward[axis] for minor in minors])
        tails = np.flatnonzero(onward)
        wanted = ids[tails] + math.prod(shape[axis + 1 :])
        heads = np.searchsorted(ids, wanted).clip(max=len(ids) - 1)
        inner = ids[heads] == wanted
        tails, heads = tails[inner], heads[inner]
        edges.append(np.column_stack([tails, heads]).astype(np.int32))
        weights.append(onward[tails])
        loose[tails] -= weights[-1]
        loose[heads] -= weights[-1]
    cut = Cut.of(len(ids), np.concatenate(edges), np.concatenate(weights), directed=False)
    del ids, edges, weights, onward, tails, heads, wanted  # the solve is the peak
    inside, undecided = _bracket(joined([minor.cost for minor in minors]), cut, loose, maximal)
    labels = np.empty(len(order), np.uint8)
    labels[order] = np.where(undecided, UNDECIDED, inside)
    return np.split(labels, np.cumsum([len(minor.ids) for minor in minors])[:-1])


def settle(state: State, groups: Array, answers: list[Array], *, places: list[int]) -> State:
    """Takes in the answers for a tile's groups, which ascend. Its minor is at `places` in each."""
    cells = np.flatnonzero(state.open_mask())[groups >= 0]
    labels = state.labels()
    labels.reshape(-1)[cells[np.argsort(groups[groups >= 0], kind="stable")]] = np.concatenate(
        [answer[place] for answer, place in zip(answers, places, strict=True)]
    )
    return State.of(state.tile, labels == IN, labels == UNDECIDED)
