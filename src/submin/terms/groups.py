"""Groups of elements of any sizes, stored end to end."""

import itertools
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_count, as_indices, elements_needed
from ..errors import InputError, InputTypeError, SubminError
from ..flow.foreign import is_sparse
from ..immutable import Immutable
from ..numeric import Array


@dataclass(frozen=True)
class Groups(Immutable):
    """Group i is members[starts[i]:starts[i + 1]], which are distinct and below n."""

    starts: Array
    members: Array
    n: int

    def __len__(self) -> int:
        return len(self.starts) - 1

    @property
    def sizes(self) -> Array:
        return self.starts[1:] - self.starts[:-1]

    @cached_property
    def rows(self) -> Array:
        """The group of each membership."""
        return np.repeat(np.arange(len(self), dtype=np.int32), self.sizes)

    def sums(self, values: Array) -> Array:
        """Adds a number per membership up by group. Integers must not overflow."""
        sums = np.zeros(len(self), values.dtype)
        filled = self.sizes > 0
        if values.size:
            sums[filled] = np.add.reduceat(values, self.starts[:-1][filled])
        return sums

    def sums_before(self, values: Array) -> Array:
        """For each membership, the sum over the earlier ones of its group."""
        if numeric.is_exact(values):
            before = np.cumsum(values) - values
            return before - before[self.starts[self.rows]]
        # One long running sum would let a huge group swamp the later ones.
        position = np.arange(len(values)) - self.starts[self.rows]
        before, step = np.where(position > 0, np.roll(values, 1), 0), 1
        while step < self.sizes.max(initial=0):
            before[step:] += np.where(position[step:] >= step, before[:-step], 0)
            step *= 2
        return before

    def without(self, emptied: Array) -> tuple[Array | slice, "Groups"]:
        """The memberships that are left when some groups are emptied, and those groups."""
        if not emptied.any():
            return slice(None), self
        sizes = np.where(emptied, 0, self.sizes)
        kept = ranges(self.starts[:-1], sizes)
        return kept, Groups(starts_of(sizes), self.members[kept], self.n)

    def links(self, chosen: Array | None = None) -> Array:
        """Each member with the next one of its group, in all groups or the chosen ones."""
        follows = np.flatnonzero(self.rows[1:] == self.rows[:-1])
        if chosen is not None:
            follows = follows[chosen[self.rows[follows]]]
        return np.column_stack([self.members[follows], self.members[follows + 1]])


def starts_of(sizes: Array) -> Array:
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.int64)


def ranges(first: Array, sizes: Array) -> Array:
    """first[i], first[i] + 1, ... for sizes[i] steps, one run after another."""
    starts = starts_of(sizes)
    return np.repeat(first - starts[:-1], sizes) + np.arange(starts[-1])


def from_pairs(rows: Array, members: Array, count: int, n: int) -> Groups:
    """Sorts the memberships, and drops repeats."""
    keys = rows.astype(np.int64) << 32 | members
    if not (keys[1:] > keys[:-1]).all():
        keys.sort()
        keys = keys[np.append(True, keys[1:] != keys[:-1])]
    starts = starts_of(np.bincount(keys >> 32, minlength=count))
    return Groups(numeric.frozen(starts), numeric.frozen(keys.astype(np.int32)), n)


def as_groups(groups: Any, name: str, limit: int | None = None) -> Groups:
    """From a 2-D array, a list of lists, or a sparse matrix with a row per group."""
    if is_sparse(groups):
        if groups.ndim != 2:
            raise InputError(f"{name} must have a row per group, but has shape {groups.shape}")
        count, n = (as_count(size, f"the size of {name}") for size in groups.shape)
        entries = groups.tocoo()
        if (i := numeric.first_true(entries.data != entries.data)) is not None:
            raise InputError(f"{name}[{entries.row[i]}, {entries.col[i]}] is NaN")
        rows, members = entries.nonzero()
        return from_pairs(rows, as_indices(members, name, limit), count, n)
    if hasattr(groups, "__array__") and np.ndim(groups) == 2:
        table = as_indices(groups, name, limit)
        count, members = len(table), table.reshape(-1)
        sizes = np.full(count, table.shape[1])
    else:
        lists = _as_lists(groups, name)
        count, sizes = len(lists), np.fromiter(map(len, lists), np.int64, len(lists))
        members = _joined(lists, name, limit)
    return from_pairs(np.repeat(np.arange(count), sizes), members, count, elements_needed(members))


def _as_lists(groups: Any, name: str) -> list[Any]:
    if not isinstance(groups, Iterable) or isinstance(groups, str | Mapping | set | frozenset):
        raise InputTypeError(
            f"{name} must be a 2-D array, a list of lists or a sparse matrix, "
            f"not {type(groups).__name__}"
        )
    lists = list(groups)
    for i, group in enumerate(lists):
        if isinstance(group, list | tuple) or getattr(group, "ndim", None) == 1:
            continue
        if not isinstance(group, Iterable) or isinstance(group, str | bytes | np.ndarray):
            raise InputTypeError(f"{name}[{i}] is {group!r}, not a list of indices")
        lists[i] = as_array(group, f"{name}[{i}]") if isinstance(group, range) else list(group)
    return lists


def _joined(lists: list[Any], name: str, limit: int | None) -> Array:
    try:
        if lists and all(getattr(group, "dtype", np.dtype(object)).kind == "i" for group in lists):
            members = as_indices(np.concatenate(lists), name, limit)
        else:
            members = as_indices(list(itertools.chain.from_iterable(lists)), name, limit)
        if members.ndim == 1:
            return members
    except SubminError:
        for i, group in enumerate(lists):  # find it again, to name its place
            as_indices(group, f"{name}[{i}]", limit)
    raise InputError(f"each entry of {name} must be a flat list of indices")
