"""Builds and runs the Dask graph of each pass. This process sees counts, and never cells."""

import math
import time
from collections import defaultdict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from typing import Any

import dask.array as da
import numpy as np

from ..numeric import Array
from .brackets import contract, settle, solve_pieces, solve_tile
from .components import components_of, label_tile, pack, touching
from .results import Pass
from .scale import Scale
from .scheduling import Key, Scheduler, Tasks, fresh_name, task
from .tiles import Index, State
from .valuation import Bill, bill_tile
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


def _item(items: Any, *, at: int) -> Any:
    return items[at]


def _attribute(owner: Any, *, name: str) -> Any:
    return getattr(owner, name)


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
        tasks: Tasks = {}
        read, name = self.volume.reader(tasks), fresh_name("tile")
        states = {index: (name, *index) for index in self.volume.tiles}
        for index, key in states.items():
            tasks[key] = task(solve_tile, read(index), scale=self.scale, maximal=self.maximal)
        self._advance(tasks, states, "tiles", [tile.size for tile in self.volume.tiles.values()])

    def solve(self, plan: Plan, crowded: int) -> None:
        """Groups of over `crowded` cells run one after another."""
        tasks = self.held | plan.held
        read, rims = self.volume.reader(tasks), self._rims(tasks)
        grouping, contracting, picking, solving, settling = map(
            fresh_name, ("group", "contract", "piece", "solve", "settle")
        )
        members: dict[int, list[Key]] = defaultdict(list)
        states = {}
        for index, table in plan.tables.items():
            used = table if plan.components else table[self.census[index] > 0]
            groups = np.unique(used[used >= 0]).tolist()
            if not groups:
                continue
            state, cells, pieces = self.states[index], (grouping, *index), (contracting, *index)
            tasks[cells] = task(_groups, state, plan.components.get(index), table=table)
            tasks[pieces] = task(contract, read(index), state, rims(index), cells, scale=self.scale)
            places = [len(members[group]) for group in groups]
            for group in groups:
                tasks[picking, group, *index] = task(_item, pieces, at=group)
                members[group].append((picking, group, *index))
            states[index] = (settling, *index)
            answers = [(solving, group) for group in groups]
            tasks[states[index]] = task(settle, state, cells, answers, places=places)
        previous = None
        for group, keys in members.items():
            large = plan.sizes[group] > crowded
            after, previous = (previous, (solving, group)) if large else (None, previous)
            tasks[solving, group] = task(
                solve_pieces, keys, after, whole=self.volume.shape, maximal=self.maximal
            )
        self._advance(tasks, states, plan.kind, plan.sizes[list(members)].tolist())

    def _advance(self, tasks: Tasks, states: dict[Index, Key], kind: str, sizes: list[int]) -> None:
        name = fresh_name("census")
        counting = {(name, *index): task(State.census, key) for index, key in states.items()}
        counts, kept = self.scheduler.run(tasks | counting, list(counting), list(states.values()))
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

    def _rims(self, tasks: Tasks) -> Callable[[Index], list[Key]]:
        name = fresh_name("rim")

        def around(index: Index) -> list[Key]:
            others = list(self.volume.neighbours(index))
            for other in filter(None, others):
                tasks[name, *other] = task(State.rim, self.states[other])
            return [other and (name, *other) for other in others]

        return around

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
        tasks = dict(self.held)
        read, rims = self.volume.reader(tasks), self._rims(tasks)
        labelling, numbering, outlining, sizing, linking = map(
            fresh_name, ("label", "components", "outline", "sizes", "link")
        )
        faces = {}
        for index in self.census:
            found, outline, state = (labelling, *index), (outlining, *index), self.states[index]
            tasks[found] = task(label_tile, read(index), state, rims(index), scale=self.scale)
            tasks[numbering, *index] = task(_item, found, at=0)
            tasks[outline] = task(_item, found, at=1)
            tasks[sizing, *index] = task(_attribute, outline, name="sizes")
            for axis, after in enumerate(list(self.volume.neighbours(index))[1::2]):
                if after is not None and after in self.census:
                    key = (linking, axis, *index)
                    tasks[key] = task(touching, outline, (outlining, *after), axis=axis)
                    faces[key] = index, after
        components = {index: (numbering, *index) for index in self.census}
        wanted = [*((sizing, *index) for index in self.census), *faces]
        values, held = self.scheduler.run(tasks, wanted, list(components.values()))
        sizes, pairs = values[: len(components)], values[len(components) :]
        tables, totals = _join(
            dict(zip(components, sizes, strict=True)),
            zip(faces.values(), pairs, strict=True),
            limit,
        )
        return Plan("pieces", tables, totals, components, held)

    def bill(self) -> Bill:
        tasks = dict(self.held)
        read, rims, name = self.volume.reader(tasks), self._rims(tasks), fresh_name("value")
        for index, state in self.states.items():
            tasks[name, *index] = task(bill_tile, read(index), state, rims(index), scale=self.scale)
        bills, _ = self.scheduler.run(tasks, [(name, *index) for index in self.states], [])
        return Bill.joined(bills, self.scale.exact)

    def mask(self) -> da.Array:
        name = fresh_name("mask")
        blocks = {(name, *index): task(State.mask, key) for index, key in self.states.items()}
        mask = da.Array(self.held | blocks, name, self.volume.chunks, dtype=bool)
        return mask.rechunk(self.volume.given_chunks, method="tasks")


def _join(
    sizes: dict[Index, Array], faces: Iterable[tuple[tuple[Index, Index], Array]], limit: int
) -> tuple[dict[Index, Array], Array]:
    """The group of each tile's components, and the size of each group."""
    ends = np.cumsum([len(each) for each in sizes.values()])
    starts = dict(zip(sizes, [0, *ends[:-1]], strict=True))
    links = [pairs + np.array([[starts[one]], [starts[other]]]) for (one, other), pairs in faces]
    tails, heads = np.concatenate([np.empty((2, 0), np.intp), *links], axis=1)
    pieces, cells = components_of(int(ends[-1]), tails, heads), np.concatenate(list(sizes.values()))
    groups = pack(np.bincount(pieces, cells).astype(np.int64), limit)[pieces]
    tables = dict(zip(sizes, np.split(groups, ends[:-1]), strict=True))
    return tables, np.bincount(groups, cells).astype(np.int64)
