"""Tables that are cuts, or depend only on the count, but for a modular part.

They go into a blueprint as edges or tents, where no subset is ever enumerated.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ... import numeric
from ...flow.blueprint import Blueprint
from ...numeric import Array
from .subsets import subset_sums, width_of

NARROW = 4  # tables of no more columns are as quick in the rounds
# A tent has k edges, and each costs as much as this many of the k² 2^k steps of an inner graph.
FEW_KINKS, ENTRIES_PER_EDGE = 2, 1500
LARGEST = 2**57  # below which no sum here overflows

Reader = Callable[[Array | None], Array]  # from the elements' multipliers to a dual


class Structure(ABC):
    """Rows of integers that are 0 on the empty set: `point` as costs, plus a graph."""

    point: Array

    @abstractmethod
    def __init__(self, rows: Array, noise: int) -> None:
        """Reads it off a few entries, each of which may be wrong by `noise`."""

    @abstractmethod
    def beats_rounds(self) -> bool: ...

    @abstractmethod
    def values(self) -> Array:
        """The rows, until it is multiplied."""

    @abstractmethod
    def multiply(self, factors: Array) -> None:
        """By a column with a number for each term."""

    @abstractmethod
    def _add_graph(self, blueprint: Blueprint, scopes: Array, near: Array | None) -> Reader:
        """`near` is roughly what should flow out of each member."""

    def add_to(self, blueprint: Blueprint, scopes: Array, start: Array | None) -> Reader:
        point = np.broadcast_to(self.point, scopes.shape)
        if self.point.any():
            blueprint.add_costs(point.flatten(), scopes.ravel())
        sent = self._add_graph(blueprint, scopes, None if start is None else start - 1.0 * point)

        def dual(multipliers: Array | None) -> Array:
            if multipliers is None:
                return numeric.addition(point, sent(None), wide=True)
            fixed = numeric.product(point, multipliers[scopes], wide=True)
            return numeric.addition(fixed, sent(multipliers), wide=True)

        return dual


class Pairs(Structure):
    """An edge for each pair of columns that some row joins."""

    def __init__(self, rows: Array, noise: int) -> None:
        k = width_of(rows)
        a, b = np.triu_indices(k, 1)
        both = rows[:, 1 << a] + rows[:, 1 << b] - rows[:, 1 << a | 1 << b]
        both[both <= 4 * noise] = 0
        joined = both.any(axis=0)
        self.ends, both = np.column_stack([a, b])[joined], both[:, joined]
        self.forward, self.backward = both // 2, both - both // 2
        self.tails, self.heads = np.eye(k, dtype=np.int64)[self.ends.T]
        self.singles = rows[:, 1 << np.arange(k)]
        self.point = self.singles - self.forward @ self.tails - self.backward @ self.heads

    def beats_rounds(self) -> bool:
        return True

    def values(self) -> Array:
        count, k = self.point.shape
        both = np.zeros((count, k, k), np.int64)
        both[:, self.ends[:, 0], self.ends[:, 1]] = self.forward + self.backward
        values = np.zeros((count, 1 << k), np.int64)
        for b in range(k):
            rises = self.singles[:, b, None] - subset_sums(both[:, :b, b])
            values[:, 1 << b : 2 << b] = values[:, : 1 << b] + rises
        return values

    def multiply(self, factors: Array) -> None:
        self.point = self.point * factors
        self.forward, self.backward = self.forward * factors, self.backward * factors

    def _add_graph(self, blueprint: Blueprint, scopes: Array, near: Array | None) -> Reader:
        m, k = scopes.shape
        shape, first = (m, len(self.ends)), None
        if near is not None:
            both = 1.0 * self.forward + self.backward
            pressure = near * (1 - 1 / k) / np.maximum(both @ (self.tails + self.heads), 1)
            first = _rounded(both * (pressure @ (self.tails - self.heads).T), both)
        pairs = scopes[:, self.ends].reshape(-1, 2)
        sides = (np.broadcast_to(side, shape).flatten() for side in (self.forward, self.backward))
        flow = blueprint.add_edges(np.ascontiguousarray(pairs), next(sides), next(sides), first)

        def sent(multipliers: Array | None) -> Array:
            arrives = flow if multipliers is None else received(flow, multipliers[pairs])
            slots = np.arange(0, m * k, k)[:, None] + self.ends.T[:, None]
            shares = np.concatenate([flow, -arrives])
            return numeric.sum_by(slots.ravel(), shares, m * k, wide=True).reshape(m, k)

        return sent


class Counts(Structure):
    """A tent for each count at which some row bends."""

    def __init__(self, rows: Array, noise: int) -> None:
        k = width_of(rows)
        columns = np.arange(k)
        own = rows[:, 1 << columns] - rows[:, [1]]
        slopes = np.diff(rows[:, (1 << np.arange(k + 1)) - 1]) - own
        drops = -np.diff(slopes)
        drops[drops <= 8 * noise] = 0
        self.kinks = np.flatnonzero(drops.any(axis=0)) + 1
        self.drops = drops[:, self.kinks - 1]
        # drop * min(count, kink) is q(A) plus a tent, for any q <= drop that sums to drop * kink.
        even, left = np.divmod(self.drops * self.kinks, k)
        self.q = even[..., None] + (columns < left[..., None])
        self.p = self.drops[..., None] - self.q
        self.last_slopes = own + slopes[:, -1:]
        self.point = self.last_slopes + self.q.sum(axis=1)

    def beats_rounds(self) -> bool:
        k = self.point.shape[1]
        return len(self.kinks) <= max(FEW_KINKS, (k << k) // ENTRIES_PER_EDGE)

    def values(self) -> Array:
        k = self.point.shape[1]
        curves = self.drops @ np.minimum(np.arange(k + 1), self.kinks[:, None])
        return subset_sums(self.last_slopes) + curves[:, np.bitwise_count(np.arange(1 << k))]

    def multiply(self, factors: Array) -> None:
        self.point = self.point * factors
        self.p, self.q = self.p * factors[:, None], self.q * factors[:, None]

    def _add_graph(self, blueprint: Blueprint, scopes: Array, near: Array | None) -> Reader:
        m, k = scopes.shape
        shape, first = (m, len(self.kinks), k), None
        if near is not None:
            room = np.where(near[:, None] > 0, 1.0 * self.p, 1.0 * self.q)
            first = _rounded(room * (near / np.maximum(room.sum(axis=1), 1))[:, None], room)
        members, p, q = (
            np.broadcast_to(each, shape).flatten() for each in (scopes[:, None], self.p, self.q)
        )
        flow = blueprint.add_tents(np.arange(0, len(members) + 1, k), members, p, q, first)

        def sent(multipliers: Array | None) -> Array:
            flows = flow.reshape(shape)
            is_small = numeric.largest(flow) * k < 2**63
            return (flows if is_small else flows.astype(object)).sum(axis=1)

        return sent


@dataclass(frozen=True)
class Match:
    """`structure` plus `constants` is at most each row, and under it by `error` at most."""

    structure: Structure
    constants: Array
    error: int


def recognize(values: Array, rounded: bool, factors: Array | None) -> Match | None:
    """The structure that all the rows have, but for round-off if they are `rounded` floats. It is
    multiplied by the terms' `factors`."""
    if width_of(values) <= NARROW:
        return None
    size = numeric.largest(values)
    if size * (1 if factors is None else numeric.largest(factors)) >= LARGEST:
        return None
    noise = 1 + (int(size) >> 51) if rounded else 0
    for family in Pairs, Counts:
        # One row is enough to turn most tables away.
        if len(values) > 1 and _match(family, values[:1], noise) is None:
            continue
        if match := _match(family, values, noise):
            if factors is not None:
                match.structure.multiply(factors[:, None])
            return match
    return None


def _match(family: type[Structure], values: Array, noise: int) -> Match | None:
    structure = family(values - values[:, :1], noise)
    if not structure.beats_rounds():
        return None
    rest = values - structure.values()
    low, high = rest.min(axis=1), rest.max(axis=1)
    if max(numeric.largest(low), numeric.largest(high)) >= 2 * LARGEST:
        return None
    error = int((high - low).max())
    return Match(structure, low, error) if error <= 4 * noise * width_of(values) ** 2 else None


def received(flow: Array, multipliers: Array) -> Array:
    """A path's flow on each edge is times its tail's multiplier, and whole between levels. This is
    the same flow times its head's."""
    tails, heads = multipliers.T
    return np.where(tails == heads, flow, numeric.product(flow // tails, heads, wide=True))


def _rounded(flow: Array, room: Array) -> Array:
    return np.rint(np.clip(flow, -room, room)).astype(np.int64).ravel()
