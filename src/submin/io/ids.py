"""The ids of nodes: how they are compared, sorted and numbered."""

import heapq
import re
import unicodedata
from bisect import bisect_left
from typing import Any

import numpy as np

from ..numeric import Array
from .tokens import shortened

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
# Nobody typed more names than this, and comparing them would take longer than reading them.
_TYPED_NAMES = 10**5
# Python sees Ctrl-C only between calls, so a slow one takes this many items at a time.
_STEP = 2**17
_FULL_WIDTH = str.maketrans("０１２３４５６７８９", "0123456789")


def as_id(text: str) -> int | str:
    """An id as it is compared: trimmed, with its accents composed, and a number if it is one."""
    if text.isascii() and text >= "A":
        return text.strip()
    text = unicodedata.normalize("NFC", text.strip())
    if text.isdecimal():
        text = text.translate(_FULL_WIDTH)
    return int(text) if PLAIN_INTEGER.fullmatch(text) else text


def doubts_about(ids: Array) -> list[str]:
    """Notes on sorted ids that may be slips: a few names among numbers, and near twins."""
    names = ids[bisect_left(ids, True, key=lambda name: isinstance(name, str)) :]
    notes = []
    if 0 < 2 * len(names) < len(ids):
        notes.append(
            f"most ids are numbers, but {len(names):,} are not, like {shortened(names[0])!r}"
        )
    seen: dict[str, str] = {}
    for name in names if len(names) <= _TYPED_NAMES else ():
        twin = seen.setdefault(unicodedata.normalize("NFKC", name).casefold().rstrip("."), name)
        if twin != name:
            return [*notes, f"{shortened(twin)!r} and {shortened(name)!r} are different nodes"]
    return notes


def sorted_ids(names: list[Any]) -> tuple[Array, Array]:
    """The distinct ints and strings, ints first, and the position of each name among them."""
    textual = np.array([type(name) is str for name in names], bool)
    ranked: list[int] = []
    for kind in ~textual, textual:
        part, key = np.flatnonzero(kind).tolist(), names.__getitem__
        runs = [sorted(part[at : at + _STEP], key=key) for at in range(0, len(part), _STEP)]
        ranked += heapq.merge(*runs, key=key)
    order = np.array(ranked, np.int64)
    ordered, first = np.array(names, object)[order], np.ones(len(names), bool)
    first[1:] = ordered[1:] != ordered[:-1]
    positions = np.empty(len(names), np.int32)
    positions[order] = np.cumsum(first) - 1
    return ordered[first], positions


def distinct(values: Array) -> Array:
    """`np.unique`, which is many times slower on large arrays of integers."""
    ordered = np.sort(values, axis=None)
    return ordered[np.append(True, ordered[1:] != ordered[:-1])] if ordered.size else ordered


def numbered(values: Array) -> tuple[Array, Array]:
    """The distinct integers in order, and the position of each value among them."""
    flat, positions = values.reshape(-1), np.empty(values.size, np.int32)
    steps = [slice(at, at + _STEP) for at in range(0, len(flat), _STEP)]
    if flat.size and flat.min() >= 0 and (top := int(flat.max())) < 4 * flat.size:
        present = np.zeros(top + 1, bool)
        for step in steps:
            present[flat[step]] = True
        ids, ranks = np.flatnonzero(present), np.cumsum(present, dtype=np.int32) - 1
        for step in steps:
            positions[step] = ranks[flat[step]]
    else:
        ids = distinct(flat)
        for step in steps:
            order = np.argsort(flat[step])  # Searches in order stay in the cache.
            positions[step][order] = np.searchsorted(ids, flat[step][order])
    return ids, positions.reshape(values.shape)
