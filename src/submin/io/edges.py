"""A graph or hypergraph with named nodes: what readers return and applications take."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from ..arguments import as_pairs, as_weights
from ..errors import InputError
from ..flow.foreign import DEFAULTS, ForeignGraph, is_sparse, read_graph, spell
from ..flow.graph import leaving
from ..numeric import Array, has_infinite, to_floats
from ..numeric.reprs import counted, describe
from ..pickles import Versioned
from ..terms.groups import Groups, as_groups
from .decimals import Decimals
from .ids import as_id, distinct, sorted_ids
from .tokens import shortened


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
        Each pair stands for both directions, as in a symmetric matrix, whatever is asked.
    two_way : boolean array or None
        Where arcs and undirected edges are mixed, the latter.
    read_as : str
        The format of the file, and how its columns were used.
    """

    ids: Array
    members: Array | Groups
    weights: Decimals | None = None
    directed: bool = False
    node_weights: Decimals | None = None
    notes: tuple[str, ...] = ()
    mirrored: bool = False
    two_way: Array | None = None
    read_as: str = ""
    # Of a mirrored matrix from Python: both triangles, which `cut_by` indexes.
    _entries: Array | None = None
    # As in igraph, a number stands for the node at that position.
    _indexed: bool = False

    def __repr__(self) -> str:
        noun = "hyperedge" if isinstance(self.members, Groups) else "edge"
        return describe(self, f"{counted(self.n, 'node')}, {counted(len(self), noun)}", "directed")

    @staticmethod
    def of(graph: Any, weights: Any = None) -> "Edges":
        """From a list or an array of edges or hyperedges, by index or by name; a sparse or square
        matrix; a data frame; or a NetworkX or igraph graph.

        `weights`, one per edge, replace the graph's own. A string names an attribute or a column.
        """
        if isinstance(weights, str):
            foreign = read_graph(graph, weights, DEFAULTS.get(weights, 1), hyperedges=True)
            if foreign.weights is None or foreign.kind == "matrix":
                raise InputError(f"weights is {weights!r}, but the graph has no such attribute")
            return _from_foreign(foreign)
        edges = graph
        if not isinstance(graph, Edges):
            foreign = read_graph(graph, "weight" if weights is None else None, hyperedges=True)
            # A weight for each entry of a sparse matrix goes by the entries as they are stored.
            if weights is not None and is_sparse(graph):
                stored = read_graph(graph, "weight")
                if np.ndim(weights) or len(stored.members) == len(foreign.members):
                    foreign = stored
            edges = _from_foreign(foreign)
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

    def oriented(self, directed: bool | None) -> "Edges":
        """With its pairs as arcs or as undirected edges. None leaves that to the graph.

        A mirrored pair is both arcs already, so it stays undirected.
        """
        if directed and isinstance(self.members, Groups):
            raise InputError("a hypergraph has no directed cut")
        if directed and self.mirrored:
            return replace(self, notes=(*self.notes, "the graph has every edge in both directions"))
        return self if directed is None else replace(self, directed=directed)

    def cut_by(self, mask: Array) -> Array:
        """The indices of the edges or hyperedges that a mask splits, or the arcs that leave it."""
        if isinstance(self.members, Groups):
            inside = self.members.sums(mask[self.members.members].astype(np.int64))
            return np.flatnonzero((inside > 0) & (inside < self.members.sizes))
        if self._entries is not None:
            return np.flatnonzero(leaving(self._entries, mask))
        cut = leaving(self.members, mask)
        if not self.directed:
            cut |= leaving(self.members, ~mask)
        elif self.two_way is not None:
            cut |= leaving(self.members, ~mask) & self.two_way
        return np.flatnonzero(cut)

    def simplified(self, *, directed: bool = False) -> tuple["Edges", int, int]:
        """The graph without loops and unweighted repeats, and how many of each were dropped.

        A hypergraph stays as it is listed.
        """
        if isinstance(self.members, Groups):
            return self, 0, 0
        directed = self.oriented(directed).directed
        proper = self.members[:, 0] != self.members[:, 1]
        pairs = self.members if proper.all() else self.members[proper]
        loops, repeats = len(self) - len(pairs), 0
        weights = None if self.weights is None else self.weights[proper]
        if directed and self.two_way is not None:
            back = np.flatnonzero(self.two_way[proper])
            weights = None if weights is None else weights[np.append(np.arange(len(pairs)), back)]
            pairs = np.concatenate([pairs, pairs[back, ::-1]])
        if weights is None:
            low, high = pairs.T if directed else (np.minimum(*pairs.T), np.maximum(*pairs.T))
            keys = distinct(low.astype(np.int64) << 32 | high)
            repeats = len(pairs) - len(keys)
            pairs = np.column_stack([(keys >> 32).astype(np.int32), keys.astype(np.int32)])
        kept = replace(self, members=pairs, weights=weights, directed=directed)
        return replace(kept, two_way=None, _entries=None), loops, repeats

    @cached_property
    def _positions(self) -> dict[Any, int]:
        return {name: i for i, name in enumerate(self.ids.tolist())}

    def find(self, names: Any, role: str = "node") -> Array:
        """The indices of the nodes with these ids, with this one id, or in this boolean mask.

        A `range` in a list stands for the ids that lie in it.
        """
        if isinstance(names, np.ndarray):
            if names.dtype == bool and names.shape == (self.n,):
                return np.flatnonzero(names)
            names = names.tolist()
        is_node = isinstance(names, tuple | frozenset) and self._has(names)
        if is_node or isinstance(names, str | bytes) or not isinstance(names, Iterable):
            names = [names]
        found = [np.zeros(0, np.int64)]
        for name in names:
            if isinstance(name, range):
                ids = np.arange(self.n) if self._indexed else self.ids
                if ids.dtype == object:
                    outside = name.start - 1
                    ids = np.array([v if type(v) is int else outside for v in ids], object)
                found.append(np.flatnonzero((ids >= name.start) & (ids < name.stop)))
                if not found[-1].size:
                    raise InputError(f"{role}: no node has an id in {name.start}..{name.stop - 1}")
            else:
                found.append(np.array([self._position(name, role)]))
        return np.unique(np.concatenate(found))

    def _has(self, name: Any) -> bool:
        try:
            return name in self._positions
        except TypeError:  # It is, or holds, a list.
            return False

    def _position(self, name: Any, role: str) -> int:
        for spelling in (as_id(name), name) if isinstance(name, str) else (name,):
            if self._has(spelling):
                return self._positions[spelling]
        if self._indexed and isinstance(name, int | np.integer) and 0 <= name < self.n:
            return int(name)
        shown = shortened(name) if isinstance(name, str) else name
        raise InputError(f"{role}: the graph has no node {shown!r}")


def named(edges: Edges, names: list[str]) -> Edges:
    """With these distinct names for its nodes, which are then sorted."""
    ids, places = sorted_ids([as_id(name) for name in names])
    return replace(edges, ids=ids, members=places[edges.members])  # type: ignore[index]


def with_arcs(edges: Edges, arcs: Array) -> Edges:
    """With some of its pairs as arcs, and the others as undirected edges."""
    mixed = arcs.any() and not arcs.all()
    return replace(edges, directed=bool(arcs.any()), two_way=~arcs if mixed else None)


def unmatched(edges: Edges) -> tuple[int, int] | None:
    """An entry in which the arcs' matrix differs from its transpose, if there is one.

    As in SciPy, repeated entries add up, and a zero is no entry.
    """
    from scipy import sparse

    assert not isinstance(edges.members, Groups)
    values = np.ones(len(edges), bool) if edges.weights is None else edges.weights.values
    matrix = sparse.csr_array((values, tuple(edges.members.T)), (edges.n, edges.n))
    tails, heads = (matrix > matrix.T).nonzero()
    return (int(tails[0]), int(heads[0])) if len(tails) else None


def _lacks_a_return(edges: Edges) -> bool:
    """Whether the middle arc has none in the other direction: this spares most a transpose."""
    assert not isinstance(edges.members, Groups)
    middle = len(edges) // 2
    if not len(edges) or (edges.weights is not None and not edges.weights.values[middle]):
        return False
    (tails, heads), (tail, head) = edges.members.T, edges.members[middle]
    return tail not in heads[tails == head]


def mirrored_once(edges: Edges) -> Edges:
    """Arcs that form a symmetric matrix as undirected edges. Any others stay arcs."""
    assert not isinstance(edges.members, Groups)
    if _lacks_a_return(edges) or unmatched(edges):
        return edges
    kept = edges.members[:, 0] >= edges.members[:, 1]
    weights = None if edges.weights is None else edges.weights[kept]
    return replace(
        edges, members=edges.members[kept], weights=weights, directed=False, mirrored=True
    )


def _checked(weights: Any, count: int, about: Callable[[int], str] | None = None) -> Decimals:
    given = weights if isinstance(weights, Decimals) else None
    numbers = weights if given is None else given.values
    values = as_weights(numbers, "weights", count, "edge", about=about)
    values = np.broadcast_to(to_floats(values) if has_infinite(values) else values, count)
    return Decimals(values) if given is None else given


def _from_foreign(foreign: ForeignGraph) -> Edges:
    rows, positions = foreign.members, foreign.positions
    members: Array | Groups
    if foreign.kind != "list" or (isinstance(rows, np.ndarray) and rows.shape[1:] == (2,)):
        members, n = foreign.pairs()
    else:
        members = as_groups(rows, "graph")
        n = members.n
        if isinstance(rows, list) and all(len(edge) == 2 for edge in rows):
            members = as_pairs([list(edge) for edge in rows], "graph")
    ids = np.arange(n) if positions is None else np.fromiter(positions, object, n)
    weights = foreign.weights
    if weights is not None:
        weights = _checked(weights, len(members), lambda edge: spell(rows[edge], positions))
    edges = Edges(
        ids,
        members,
        weights,
        directed=bool(foreign.directed),
        notes=foreign.notes,
        mirrored=foreign.directed is False,
        _indexed=foreign.kind == "igraph",
    )
    if foreign.kind == "matrix" and (once := mirrored_once(edges)).mirrored:
        return replace(once, _entries=rows)
    return edges
