"""Builds and runs the Dask graph of each pass. This process sees counts, and never cells."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import cache
from operator import attrgetter, itemgetter
from typing import Any

import dask.array as da
import numpy as np

from ..flow import reach
from ..numeric import Array
from .brackets import contract, settle, solve_pieces, solve_tile
from .components import label_tile, pack, touching
from .results import Pass
from .scale import Scale
from .scheduling import Key, Scheduler, Tasks, fresh_name, task
from .tiles import Index, State, TileData, last_layer
from .valuation import Valuation, value_tile
from .volume import Volume


@dataclass(frozen=True)
class Plan:
    """Which task each undecided cell goes to.

    A tile's table gives a group, or -1, for each of its parts. If the tile is in `components`,
    which holds the key of a component for each cell, the table goes by component instead.
    """

    kind: str
    tables: dict[Index, Array]
    sizes: Array  # of the groups
    components: dict[Index, Key] = field(default_factory=dict)
    held: Tasks = field(default_factory=dict)

    @property
    def largest(self) -> int:
        return int(self.sizes.max(initial=0))


def _groups(state: State, components: Array | None, *, table: Array) -> Array:
    chosen = state.tile.parts(state.open_cells()) if components is None else components
    return table.astype(np.int32)[chosen]


class _TaskGraph:
    """The tasks of one pass, under keys that no other has. `held` are earlier results."""

    def __init__(self, volume: Volume, held: Tasks) -> None:
        self.volume, self.tasks, self._name = volume, dict(held), cache(fresh_name)

    def key(self, label: str, index: Index) -> Key:
        return (self._name(label), *index)

    def add(self, label: str, index: Index, call: tuple[Any, ...]) -> Key:
        key = self.key(label, index)
        self.tasks[key] = call
        return key

    def data(self, index: Index) -> tuple[Any, ...]:
        """A task for a `TileData`, to nest in the task that uses it."""
        volume, faces = self.volume, []
        for axis, before in enumerate(list(volume.neighbours(index))[::2]):
            key = None
            if before is not None and volume.weights[axis] is not None:
                block = volume.blocks(before)[1][axis]
                key = self.add("face", (axis, *before), task(last_layer, block, axis=axis))
            faces.append(key)
        tile, constants = volume.tiles[index], volume.constants
        return task(TileData.of, *volume.blocks(index), faces, tile=tile, constants=constants)


class Sweep:
    """The labels of a whole grid, on their way from undecided to decided."""

    def __init__(
        self,
        volume: Volume,
        scheduler: Scheduler,
        scale: Scale,
        maximal: bool,
        callback: Callable[[Pass], object] | None,
    ) -> None:
        self.volume, self.scheduler, self.scale = volume, scheduler, scale
        self.maximal, self.callback = maximal, callback
        self.states: dict[Index, Key] = {}
        self.held: Tasks = {}
        self.census: dict[Index, Array] = {}  # of the tiles that have undecided cells
        self.undecided = math.prod(volume.shape)
        self.passes: list[Pass] = []
        self._clock = time.perf_counter()

    def solve_tiles(self) -> None:
        graph, tiles = _TaskGraph(self.volume, {}), self.volume.tiles
        states = {}
        for index in tiles:
            data, seeds = graph.data(index), self.volume.seeds(index)
            call = task(solve_tile, data, seeds, scale=self.scale, maximal=self.maximal)
            states[index] = graph.add("tile", index, call)
        self._advance(graph, states, "tiles", [tile.size for tile in tiles.values()])

    def solve(self, plan: Plan, crowded: int) -> None:
        """Groups of over `crowded` cells run one after another."""
        graph = _TaskGraph(self.volume, self.held | plan.held)
        members: dict[int, list[Key]] = defaultdict(list)
        states = {}
        for index, table in plan.tables.items():
            used = table if plan.components else table[self.census[index] > 0]
            groups = np.unique(used[used >= 0]).tolist()
            if not groups:
                continue
            state, components = self.states[index], plan.components.get(index)
            cells = graph.add("group", index, task(_groups, state, components, table=table))
            minors = graph.add("contract", index, self._on_tile(graph, contract, index, cells))
            places = [len(members[group]) for group in groups]
            for group in groups:
                members[group].append(
                    graph.add("piece", (group, *index), (itemgetter(group), minors))
                )
            answers = [graph.key("solve", (group,)) for group in groups]
            call = task(settle, state, cells, answers, places=places)
            states[index] = graph.add("settle", index, call)
        previous = None
        for group, keys in members.items():
            large = plan.sizes[group] > crowded
            after = previous if large else None
            call = task(solve_pieces, keys, after, shape=self.volume.shape, maximal=self.maximal)
            key = graph.add("solve", (group,), call)
            if large:
                previous = key
        self._advance(graph, states, plan.kind, plan.sizes[list(members)].tolist())

    def _advance(
        self, graph: _TaskGraph, states: dict[Index, Key], kind: str, sizes: list[int]
    ) -> None:
        wanted = [graph.add("census", index, (State.census, key)) for index, key in states.items()]
        counts, kept = self.scheduler.run(graph.tasks, wanted, list(states.values()))
        self.states |= states
        self.held = {
            key: kept[key] if key in kept else self.held[key] for key in self.states.values()
        }
        census = self.census | dict(zip(states, counts, strict=True))
        self.census = {index: count for index, count in census.items() if count.any()}
        before, self.undecided = self.undecided, sum(int(c.sum()) for c in self.census.values())
        seconds = time.perf_counter() - self._clock
        self.passes.append(
            Pass(kind, len(sizes), max(sizes), before - self.undecided, self.undecided, seconds)
        )
        if self.callback:
            self.callback(self.passes[-1])
        self._clock = time.perf_counter()

    def _on_tile(self, graph: _TaskGraph, function: Any, index: Index, *more: Key) -> Any:
        """A call on a tile's data, its state, the rims of its neighbours, and more."""
        rims = [
            other and graph.add("rim", other, (State.rim, self.states[other]))
            for other in self.volume.neighbours(index)
        ]
        return task(function, graph.data(index), self.states[index], rims, *more, scale=self.scale)

    def plan_all(self) -> Plan:
        tables = {index: np.zeros_like(count) for index, count in self.census.items()}
        return Plan("pieces", tables, np.array([self.undecided]))

    def plan_windows(self, width: int, shift: int, limit: int) -> Plan:
        """Windows of `width` half tiles, moved by `shift`, without those over `limit` cells."""
        counts = np.array(self.volume.counts)
        halves = self.volume.tiles[next(iter(self.census))].halves
        parts = np.indices(halves).reshape(len(halves), -1).T
        # A shift along an axis that one window could span would only cut it needlessly.
        shifts = np.where(2 * counts > width, shift, 0)
        windows = (2 * np.array(list(self.census))[:, None] + parts + shifts) // width
        groups = np.unique(windows.reshape(-1, len(halves)), axis=0, return_inverse=True)[1]
        groups = groups.reshape(len(self.census), -1)
        sizes = np.bincount(groups.ravel(), np.concatenate(list(self.census.values())))
        groups[sizes[groups] > limit] = -1
        sizes[sizes > limit] = 0
        tables = dict(zip(self.census, groups, strict=True))
        return Plan("shifted" if width == 2 else "larger", tables, sizes.astype(np.int64))

    def plan_components(self, limit: int) -> Plan:
        """Whole connected pieces. Small ones share a task, up to `limit` cells."""
        graph = _TaskGraph(self.volume, self.held)
        components, sizes, faces = {}, {}, {}
        for index in self.census:
            found = graph.add("label", index, self._on_tile(graph, label_tile, index))
            components[index] = graph.add("components", index, (itemgetter(0), found))
            outline = graph.add("outline", index, (itemgetter(1), found))
            sizes[index] = graph.add("sizes", index, (attrgetter("sizes"), outline))
            for axis, after in enumerate(list(self.volume.neighbours(index))[1::2]):
                if after is not None and after in self.census:
                    call = task(touching, outline, graph.key("outline", after), axis=axis)
                    faces[index, after] = graph.add("link", (axis, *index), call)
        wanted = [*sizes.values(), *faces.values()]
        values, held = self.scheduler.run(graph.tasks, wanted, list(components.values()))
        counts = dict(zip(sizes, values[: len(sizes)], strict=True))
        tables, totals = _join(counts, zip(faces, values[len(sizes) :], strict=True), limit)
        return Plan("pieces", tables, totals, components, held)

    def valuation(self) -> Valuation:
        graph = _TaskGraph(self.volume, self.held)
        wanted = [graph.add("value", i, self._on_tile(graph, value_tile, i)) for i in self.states]
        return Valuation.joined(self.scheduler.run(graph.tasks, wanted, [])[0], self.scale.exact)

    def mask(self) -> da.Array:
        name = fresh_name("mask")
        blocks = {(name, *index): task(State.mask, key) for index, key in self.states.items()}
        mask = da.Array(
            self.scheduler.lasting(self.held) | blocks, name, self.volume.chunks, dtype=bool
        )
        return mask.rechunk(self.volume.given_chunks, method="tasks")


def _join(
    sizes: dict[Index, Array], faces: Iterable[tuple[tuple[Index, Index], Array]], limit: int
) -> tuple[dict[Index, Array], Array]:
    """The group of each tile's components, and the size of each group."""
    ends = np.cumsum([len(each) for each in sizes.values()])
    starts = dict(zip(sizes, [0, *ends[:-1]], strict=True))
    links = [pairs + np.array([[starts[one]], [starts[other]]]) for (one, other), pairs in faces]
    pairs = np.concatenate([np.empty((2, 0), np.intp), *links], axis=1).T
    pieces, cells = reach.components(int(ends[-1]), pairs)[1], np.concatenate(list(sizes.values()))
    groups = pack(np.bincount(pieces, cells).astype(np.int64), limit)[pieces]
    tables = dict(zip(sizes, np.split(groups, ends[:-1]), strict=True))
    return tables, np.bincount(groups, cells).astype(np.int64)
