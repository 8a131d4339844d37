"""A graph or hypergraph with named nodes: what readers return and applications take."""

import heapq
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arguments import as_pairs, as_weights, elements_needed
from ..errors import InputError
from ..flow.foreign import is_sparse, read_graph
from ..numeric import Array, has_infinite, to_floats
from ..pickles import Versioned
from ..terms.groups import Groups, as_groups
from .decimals import Decimals
from .tokens import shortened

PLAIN_INTEGER = re.compile(r"0|-?[1-9][0-9]{0,99}")
# Nobody typed more names than this, and comparing them would take longer than reading them.
_TYPED_NAMES = 10**5
# Python sees Ctrl-C only between calls, so a slow one takes this many items at a time.
_STEP = 2**17
_FULL_WIDTH = str.maketrans("０１２３４５６７８９", "0123456789")


@dataclass(frozen=True, eq=False)
class Edges(Versioned):
    """A graph or a hypergraph on the nodes 0..n-1.

    Attributes
    ----------
    ids : array
        The name of each node. From a file they are sorted, numbers first.
    members : m×2 int array, or Groups
        The nodes of each edge, or of each hyperedge.
    weights : Decimals or None
        One per edge.
    directed : bool
        The source says that its pairs are arcs.
    node_weights : Decimals or None
    notes : tuple of str
        What the reader assumed or left out.
    mirrored : bool
        Each pair stands for two entries of a symmetric matrix, and so has no direction.
    """

    ids: Array
    members: Array | Groups
    weights: Decimals | None = None
    directed: bool = False
    node_weights: Decimals | None = None
    notes: tuple[str, ...] = ()
    mirrored: bool = False

    @staticmethod
    def of(graph: Any, weights: Any = None) -> "Edges":
        """From an m×2 array, a list of hyperedges, or a SciPy, NetworkX or igraph graph.

        `weights`, one per edge, replace the graph's own.
        """
        if isinstance(graph, Edges):
            edges = graph
        elif is_sparse(graph) or hasattr(graph, "is_directed"):
            edges = _from_foreign(graph)
        elif hasattr(graph, "__array__") and np.shape(graph)[1:] == (2,):
            pairs = as_pairs(graph, "graph")
            edges = Edges(np.arange(elements_needed(pairs)), pairs)
        else:
            groups = as_groups(graph := _listed(graph), "graph")
            paired = isinstance(graph, list) and all(len(edge) == 2 for edge in graph)
            members = as_pairs([list(edge) for edge in graph], "graph") if paired else groups
            edges = Edges(np.arange(groups.n), members)
        if weights is None:
            return edges
        return replace(edges, weights=_checked(weights, len(edges)))

    def __len__(self) -> int:
        return len(self.members)

    @property
    def n(self) -> int:
        return len(self.ids)

    @property
    def amounts(self) -> Decimals:
        """The weights, or ones."""
        return Decimals(np.ones(len(self), np.int64)) if self.weights is None else self.weights

    def incidence(self) -> Any:
        """A sparse matrix with a row per edge and a column per node."""
        from scipy import sparse

        if isinstance(self.members, Groups):
            nodes, starts = self.members.members, self.members.starts
        else:
            nodes, starts = self.members.reshape(-1), 2 * np.arange(len(self) + 1)
        return sparse.csr_array((np.ones(len(nodes), np.int8), nodes, starts), (len(self), self.n))

    def simplified(self, *, directed: bool = False) -> tuple["Edges", int, int]:
        """The graph without loops and unweighted repeats, and how many of each were dropped.

        A hypergraph stays as it is listed.
        """
        if isinstance(self.members, Groups):
            return self, 0, 0
        proper = self.members[:, 0] != self.members[:, 1]
        pairs = self.members if proper.all() else self.members[proper]
        loops = len(self) - len(pairs)
        if self.weights is not None:
            kept = replace(self, members=pairs, weights=self.weights[proper], directed=directed)
            return kept, loops, 0
        low, high = pairs.T if directed else (np.minimum(*pairs.T), np.maximum(*pairs.T))
        keys = distinct(low.astype(np.int64) << 32 | high)
        once = np.column_stack([(keys >> 32).astype(np.int32), keys.astype(np.int32)])
        return replace(self, members=once, directed=directed), loops, len(pairs) - len(once)

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {name: i for i, name in enumerate(self.ids.tolist())}

    def find(self, names: Iterable[Any], role: str = "node") -> Array:
        """The indices of the nodes with these ids. A `range` stands for the ids that lie in it."""
        found = [np.zeros(0, np.int64)]
        for name in names.tolist() if isinstance(names, np.ndarray) else names:
            if isinstance(name, range):
                numbers = self.ids
                if numbers.dtype == object:
                    outside = name.start - 1
                    numbers = np.array([v if type(v) is int else outside for v in numbers], object)
                found.append(np.flatnonzero((numbers >= name.start) & (numbers < name.stop)))
                if not found[-1].size:
                    raise InputError(f"{role}: no node has an id in {name.start}..{name.stop - 1}")
            else:
                found.append(np.array([self._position(name, role)]))
        return np.unique(np.concatenate(found))

    def _position(self, name: Any, role: str) -> int:
        for spelling in (as_id(name), name) if isinstance(name, str) else (name,):
            if spelling in self._positions:
                return self._positions[spelling]
        shown = shortened(name) if isinstance(name, str) else name
        raise InputError(f"{role}: the graph has no node {shown!r}")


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
    names = [name for name in ids.tolist() if isinstance(name, str)] if ids.dtype == object else []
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


def mirrored_once(edges: Edges) -> Edges:
    """Arcs that form a symmetric matrix as undirected edges. Any others stay arcs."""
    assert not isinstance(edges.members, Groups)
    tails, heads = edges.members.astype(np.int64).T
    if np.count_nonzero(tails < heads) != np.count_nonzero(tails > heads):
        return edges
    keys = tails << 32 | heads, heads << 32 | tails
    forward, backward = (np.argsort(key) for key in keys)
    values = edges.amounts.values
    if (keys[0][forward] != keys[1][backward]).any() or (values[forward] != values[backward]).any():
        return edges
    kept = tails >= heads
    weights = None if edges.weights is None else edges.weights[kept]
    return replace(
        edges, members=edges.members[kept], weights=weights, directed=False, mirrored=True
    )


def _listed(graph: Any) -> Any:
    if hasattr(graph, "__array__") or isinstance(graph, str | dict | set):
        return graph
    return list(graph) if isinstance(graph, Iterable) else graph


def _checked(weights: Any, count: int) -> Decimals:
    given = weights if isinstance(weights, Decimals) else None
    values = as_weights(weights if given is None else given.values, "weights", count, "edge")
    values = np.broadcast_to(to_floats(values) if has_infinite(values) else values, count)
    return Decimals(values) if given is None else given


def _from_foreign(graph: Any) -> Edges:
    foreign = read_graph(graph, "weight", 1)
    ids = np.arange(foreign.n)
    if foreign.positions is not None:
        ids = np.fromiter(foreign.positions, object, foreign.n)
    pairs = as_pairs(foreign.pairs, "graph")
    edges = Edges(ids, pairs, _checked(foreign.weights, len(pairs)), foreign.directed)
    return mirrored_once(edges) if is_sparse(graph) else edges
