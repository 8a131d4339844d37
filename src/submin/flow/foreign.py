"""The one reader of graphs that other libraries hold. It imports none of them."""

import itertools
import math
import numbers
import re
import sys
import warnings
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arguments import as_array, as_pairs, elements_needed
from ..errors import InputError, InputTypeError
from ..numeric import Array
from . import headers

# The two usual attributes, and what NetworkX makes of an edge that lacks one.
DEFAULTS = {"weight": 1, "capacity": math.inf}
# Whole numbers in a data frame are indices, unless that would add more unused nodes than this.
_MOST_UNUSED = 10**7


@dataclass(frozen=True)
class ForeignGraph:
    """Edges in the graph's own order, on nodes that count from 0."""

    kind: str  # "matrix", "networkx", "igraph" or "list"
    members: Any  # the nodes of each edge or hyperedge
    weights: Any = None
    directed: bool | None = None  # None if the graph does not say
    n: int = 0  # a list of indices may need more
    positions: dict[Any, int] | None = None  # of the nodes, by name
    notes: tuple[str, ...] = ()

    def is_directed(self, asked: bool | None) -> bool | None:
        """What is asked holds, but the order of an undirected edge's ends means nothing."""
        return self.directed if asked is None or self.directed is False else asked

    def pairs(self) -> tuple[Array, int]:
        """The checked m×2 array, and the number of nodes."""
        pairs = as_pairs(self.members, "graph")
        return pairs, max(self.n, elements_needed(pairs))


def is_sparse(value: Any) -> bool:
    sparse = sys.modules.get("scipy.sparse")
    return sparse is not None and bool(sparse.issparse(value))


def _is_graph_of(library: str, value: Any) -> bool:
    return isinstance(value, getattr(sys.modules.get(library), "Graph", ()))


def names_of(nodes: Any, positions: dict[Any, int] | None) -> list[Any]:
    """The nodes as the user knows them."""
    names = list(positions or ())
    return [names[v] if names else int(v) for v in nodes]


def spell(pair: Any, positions: dict[Any, int] | None) -> str:
    return "from {!r} to {!r}".format(*names_of(pair, positions))


def read_graph(
    graph: Any,
    attribute: str | None,
    default: float = 1,
    *,
    hyperedges: bool = False,
    literal: bool = False,
) -> ForeignGraph:
    """Read the weights from `attribute`. An edge that lacks it has the `default`.

    "weight" and "capacity" each stand in for the other if no edge has it. With `hyperedges`, rows
    may have any length, so a square array needs evidence that it is an adjacency matrix. With
    `literal`, a graph's attribute has no stand-in, and a warning says if it is absent.
    """
    if is_sparse(graph):
        return _from_sparse(graph, attribute is not None)
    if _is_graph_of("networkx", graph):
        positions = {node: i for i, node in enumerate(graph)}
        edges = list(graph.edges(data=True))
        pairs = [(positions[u], positions[v]) for u, v, _ in edges]
        weights, notes = _weights([data for _, _, data in edges], attribute, default, literal)
        n, directed = len(positions), graph.is_directed()
        return ForeignGraph("networkx", pairs, weights, directed, n, positions, notes)
    if _is_graph_of("igraph", graph):
        return _from_igraph(graph, attribute, default, literal)
    if hasattr(graph, "columns") and hasattr(graph, "to_numpy"):
        if (table := _from_frame(graph, attribute)) is not None:
            return table
        graph = graph.to_numpy()
    if isinstance(graph, str | bytes | dict | set) or not (
        isinstance(graph, Iterable) or hasattr(graph, "__array__")
    ):
        raise InputTypeError(
            "graph must be a NetworkX or igraph graph, a sparse or square matrix, a data frame, "
            f"or a list of edges, not {type(graph).__name__}"
        )
    rows = np.asanyarray(graph) if hasattr(graph, "__array__") else list(graph)
    if is_adjacency(rows, hyperedges):
        return _from_dense(rows, attribute is not None)
    found = _from_rows(rows, attribute, default)
    if hyperedges and is_adjacency(rows, False) and len(rows) == 3 and not np.trace(rows):
        note = "its 3 rows are hyperedges; for a matrix, pass scipy.sparse.csr_array(graph)"
        return replace(found, notes=(note,))
    return found


def chosen_attribute(present: Collection[Any], attribute: str) -> tuple[str, tuple[str, ...]]:
    """The attribute to read, given those that hold numbers, and notes on the choice."""
    notes: tuple[str, ...] = ()
    if attribute not in present and attribute in DEFAULTS:
        if other := next((name for name in DEFAULTS if name in present), None):
            attribute, notes = other, (f"the weights are the attribute {other!r}",)
    elif attribute not in present and present:
        raise InputError(f"no edge has the attribute {attribute!r}, but there is {_some(present)}")
    if unused := [name for name in present if name != attribute]:
        notes += (f"attributes not used: {_some(unused)}",)
    return attribute, notes


def _some(names: Iterable[Any]) -> str:
    return ", ".join(repr(name)[:40] for name in itertools.islice(names, 8))


def _weights(
    records: Sequence[Mapping[Any, Any]],
    attribute: str | None,
    default: float,
    literal: bool = False,
) -> tuple[list[Any], tuple[str, ...]]:
    if attribute is None:
        return [default] * len(records), ()
    samples: dict[Any, Any] = {}
    for record in records:
        samples.update(record)
    present = [
        name
        for name, value in samples.items()
        if name in (attribute, *DEFAULTS) or isinstance(value, numbers.Real)
    ]
    if literal:
        if present and attribute not in present:
            absent = f"no edge has the attribute {attribute!r}, but there is {_some(present)}"
            warnings.warn(f"{absent}: each weighs {default}", stacklevel=4)
        return [record.get(attribute, default) for record in records], ()
    name, notes = chosen_attribute(present, attribute)
    missing = default if name == attribute else DEFAULTS[name]
    return [record.get(name, missing) for record in records], notes


def _from_igraph(graph: Any, attribute: str | None, default: float, literal: bool) -> ForeignGraph:
    records: list[dict[str, Any]] = [{} for _ in range(graph.ecount())]
    for name in graph.es.attributes():
        for record, value in zip(records, graph.es[name], strict=True):
            if value is not None:
                record[name] = value
    weights, notes = _weights(records, attribute, default, literal)
    # As in igraph, only a string is a name: a number is a position.
    names = graph.vs["name"] if "name" in graph.vs.attributes() else []
    positions = {name: i for i, name in enumerate(names) if isinstance(name, str)}
    if len(positions) < len(names):
        positions, notes = {}, (*notes, "the names are not distinct strings, so nodes count from 0")
    pairs, n = graph.get_edgelist(), graph.vcount()
    return ForeignGraph("igraph", pairs, weights, graph.is_directed(), n, positions or None, notes)


def _from_sparse(matrix: Any, weighted: bool) -> ForeignGraph:
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"graph must be a square matrix, but has shape {matrix.shape}")
    entries = matrix.tocoo() if weighted else (matrix.tocsr(copy=True) != 0).tocoo()
    # Elsewhere repeats keep their places, since parallel arcs add up just as SciPy adds them.
    if entries.dtype.kind == "b" or (entries.data < 0).any():
        summed = entries.tocsr().tocoo()
        entries = summed if summed.nnz < entries.nnz else entries
    pairs = np.column_stack([entries.row, entries.col])
    return ForeignGraph("matrix", pairs, entries.data, True, matrix.shape[0])


def _from_dense(rows: Any, weighted: bool) -> ForeignGraph:
    matrix = as_array(rows, "graph")
    filled = matrix != 0
    weights = (matrix if weighted else filled)[filled]
    return ForeignGraph("matrix", np.argwhere(filled), weights, True, len(matrix))


def is_adjacency(rows: Any, hyperedges: bool) -> bool:
    """Whether rows are a square matrix of weights, and not as many edges or hyperedges."""
    is_array = isinstance(rows, np.ndarray)
    if is_array:
        square = rows.ndim == 2 and len(rows) == rows.shape[1]
    else:
        square = all(isinstance(row, list) and len(row) == len(rows) for row in rows)
    if not square or not (n := len(rows)) or not _holds_numbers(rows):
        return False
    matrix = as_array(rows, "graph")
    if matrix.dtype.kind == "b" or (matrix.dtype.kind == "f" and (matrix != matrix.round()).any()):
        return True
    hollow, symmetric = not matrix.diagonal().any(), bool((matrix == matrix.T).all())
    repeats = bool((np.diff(np.sort(matrix)) == 0).any())
    if n == 2:
        return hollow and (not hyperedges or (symmetric and matrix.dtype.kind == "f"))
    if not hyperedges:
        return True
    if n == 3 and matrix.dtype.kind != "f":
        return False  # Three columns of integers are always hyperedges.
    if n > 1 and (hollow or (repeats and (symmetric or matrix.max() <= 1))):
        return True
    if repeats and is_array:
        raise InputError(
            f"graph may be an adjacency matrix, or {n} hyperedges: pass "
            "scipy.sparse.csr_array(graph) for the one, and a list of tuples for the other"
        )
    return False


def _holds_numbers(rows: Iterable[Any]) -> bool:
    """Whether rows have no name. What is not a row at all is left for the caller to refuse."""
    kinds: set[type] = set()
    for row in rows:
        if isinstance(row, list | tuple | Set) or (_is_vector(row) and not _is_numeric(row)):
            kinds.update(map(type, row))
    return all(issubclass(kind, numbers.Number | np.bool_) for kind in kinds)


def _is_vector(value: Any) -> bool:
    return getattr(value, "ndim", None) == 1


def _is_numeric(value: Any) -> bool:
    return isinstance(value, np.ndarray) and value.dtype.kind in "biuf"


def _from_rows(rows: Any, attribute: str | None, default: float) -> ForeignGraph:
    if _is_numeric(rows) or not getattr(rows, "ndim", 1) or _holds_numbers(rows):
        return ForeignGraph("list", rows)
    rows = rows.tolist() if isinstance(rows, np.ndarray) else rows
    for i, row in enumerate(rows):
        if not isinstance(row, Collection) or isinstance(row, str | bytes | range):
            raise InputTypeError(f"graph[{i}] is {row!r}, not a list of nodes")
    if all(isinstance(row, Sequence) and len(row) == 3 for row in rows):
        pairs, thirds = [row[:2] for row in rows], [row[2] for row in rows]
        if all(isinstance(third, Mapping) for third in thirds):
            weights, notes = _weights(thirds, attribute, default)
            return replace(_from_rows(pairs, None, 1), weights=weights, notes=notes)
        if _holds_numbers([thirds]):
            return replace(_from_names(pairs), weights=None if attribute is None else thirds)
        if all(map(_is_numeral, thirds)) and not all(_is_numeral(row[0]) for row in rows):
            raise InputError(
                f"graph[0] ends in the text {thirds[0]!r}, which may be a weight or a node: "
                "make the weights numbers, or the hyperedges sets"
            )
    return _from_names(rows)


def _is_numeral(value: Any) -> bool:
    return isinstance(value, str) and bool(re.fullmatch(r"[0-9.]+(e[+-]?[0-9]+)?", value))


def _from_names(rows: Iterable[Iterable[Any]]) -> ForeignGraph:
    """Nodes count in the order in which they first appear."""
    positions: dict[Any, int] = {}
    members = []
    for i, row in enumerate(rows):
        try:
            members.append([positions.setdefault(name, len(positions)) for name in row])
        except TypeError:
            raise InputTypeError(f"graph[{i}] is {row!r}: a node's name must be hashable") from None
    for name, position in positions.items():
        if name is None or str(name == name) != "True":  # NaN, or pandas' NA
            i = next(i for i, row in enumerate(members) if position in row)
            raise InputError(f"graph has no node in row {i}, but {name}")
    return ForeignGraph("list", members, n=len(positions), positions=positions)


def _from_frame(frame: Any, attribute: str | None) -> ForeignGraph | None:
    """A pandas or Polars frame. None if it has no labels, and so is just an array."""
    names, index = list(frame.columns), list(getattr(frame, "index", [])[: len(frame.columns) + 1])
    if len(set(names)) < len(names):
        raise InputError(f"graph has two columns of one name among {_some(names)}")
    unlabelled = names == list(range(len(names)))
    square = len(index) == len(names) and set(index) == set(names)
    if square and not (unlabelled and index == names):
        matrix = _from_dense(frame.loc[names].to_numpy(), attribute is not None)
        return replace(matrix, positions={name: i for i, name in enumerate(names)})
    if unlabelled:
        return None

    columns = [np.asarray(frame[name].to_numpy()) for name in names]
    ends = _ends_of(names, attribute)
    tails, heads = (columns[j] for j in ends)
    if _are_indices(tails) and _are_indices(heads):
        table = ForeignGraph("list", np.column_stack([tails, heads]))
    else:
        table = _from_names(zip(tails.tolist(), heads.tolist(), strict=True))
    others = [j for j in range(len(names)) if j not in ends]
    for j in others:
        if (arcs := headers.arcs_among(names[j], columns[j])) is not None:
            if len(set(arcs)) > 1:
                raise InputError(f"graph's column {names[j]!r} mixes arcs and undirected edges")
            table = replace(table, directed=arcs[0])
    if attribute is None:
        return table
    if attribute not in names and attribute not in DEFAULTS:
        raise InputError(f"graph has no column {attribute!r}, but {_some(names)}")
    named = [names.index(attribute)] if attribute in names else headers.weights_among(names, ends)
    numeric = [
        j
        for j in others
        if columns[j].dtype.kind in "iuf" and not headers.LABEL.fullmatch(headers.key_of(names[j]))
    ]
    if len(named) > 1 or (numeric and not named):
        choice = _some(names[j] for j in named or numeric)
        raise InputError(f"graph's weights may be in {choice}: name that column, or drop it")
    unused = [names[j] for j in numeric if j not in named]
    notes = (f"columns not used: {_some(unused)}",) if unused else ()
    return replace(table, weights=columns[named[0]] if named else None, notes=notes)


def _are_indices(column: Array) -> bool:
    if not _is_numeric(column) or (column != column.round()).any():
        return False
    return 0 <= column.min(initial=0) <= column.max(initial=0) < _MOST_UNUSED + 2 * len(column)


def _ends_of(names: list[Hashable], attribute: str | None) -> tuple[int, int]:
    ends, keys = headers.ends_among(names), [headers.key_of(name) for name in names]
    if ends and keys[ends.columns[1]][:-1] + "3" not in keys:
        return ends.columns
    weights = [names.index(attribute)] if attribute in names else headers.weights_among(names)
    others = [j for j in range(len(names)) if j not in weights or len(names) == 2]
    if len(others) != 2:
        raise InputError(
            f"graph has the columns {_some(names)}: call the ends of an edge 'source' and "
            "'target', or pass graph.to_numpy() if each row is a hyperedge"
        )
    return others[0], others[1]
