"""Tells the format of a graph file, and hands it to its parser."""

import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..numeric import Array
from ..storage.npy import MAGIC
from . import adjacency, edge_lists, konect, markup, matrix_market, pajek
from .arrays import parse_npy
from .attribute_lists import has_attributes, parse_attribute_list
from .dimacs import Network, parse_dimacs
from .edges import Edges, mirrored_once
from .hypergraphs import counts_as_hmetis, parse_hif, parse_hmetis
from .ids import numbered
from .matrices import parse_matrix
from .tables import tokenize
from .text import FileName, fault, plain_name, read_bytes, suffix_of
from .tokens import Source, Tokens

FORMATS = (
    *("dimacs", "edges", "hyperedges", "hmetis", "hif", "mtx", "npy", "metis", "konect"),
    *("adjlist", "matrix", "sif", "pajek", "graphml", "gml", "gexf"),
)

_SUFFIXES = {
    **dict.fromkeys([".max", ".pmax", ".dimacs", ".dmx"], "dimacs"),
    **dict.fromkeys([".hgr", ".hmetis"], "hmetis"),
    **dict.fromkeys([".hif", ".json"], "hif"),
    **{f".{name}": name for name in ("mtx", "npy", "metis", "adjlist", "sif")},
    **{f".{name}": name for name in ("graphml", "gml", "gexf")},
}
_PROBLEM = re.compile(rb"(?im)^[ \t]*p[ \t]+[\w-]+([ \t]+[-+.0-9e]+){2,}[ \t]*$")
_DIMACS_LINE = re.compile(rb"(?im)^[ \t]*([ae][ \t]+[0-9]+[ \t]+[0-9]|n[ \t]+[0-9]+[ \t]+[st]\b)")
_DOT = rb"(/[*/].*\s+)*+(strict\s+)?(di)?graph\b[^\n{]*\s?\{\s"
# Their content would pass for a list of edges.
_NOT_READ_SUFFIXES = {".lgl": "LGL", ".g6": "graph6", ".s6": "sparse6"}
# In LGL, such a comment starts the edges of each node.
_LGL_NODE = re.compile(rb"(?m)^# [^\s]+\n(?=[^\s#]+( [^\s]+)?\n)")
_NOT_READ = {
    rb"(MARKOV|BAYES)\s+[0-9]+\s+[0-9]": "it is a UAI model, not a graph: see submin minimize",
    _DOT: "it is Graphviz's DOT: save it as GraphML",
    rb"<(\?xml|!doctype|html)": "it is XML or HTML, but neither GraphML nor GEXF",
    rb"nodedef>|dl\s+n\s*=|LEDA\.GRAPH": "GDF, DL and LEDA are not read: save it as GraphML",
}


def read_graph(
    path: FileName,
    *,
    format: str | None = None,
    encoding: str | None = None,
    weight: bool | str = True,
    skip: int | None = None,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
) -> Edges:
    """Read a graph or a hypergraph.

    Parameters
    ----------
    path : str or Path
        ``-`` is standard input.
    format : str, optional
        One of "edges", "hyperedges", "adjlist", "matrix", "dimacs", "metis", "hmetis", "konect",
        "sif", "pajek", "graphml", "gml", "gexf", "hif", "mtx" and "npy". By default the name
        tells, or else the content.
    encoding : str, optional
        As for `read_text`.
    weight : bool or str
        False ignores the weights. A string names their attribute or column, or counts it from 1.
    skip : int, optional
        The number of lines above the data of a list. By default a title and a header are inferred.
    columns : pair of str or int, optional
        The names of the columns with an edge's ends, or their numbers from 1.
    decimal : "point" or "comma", optional
        What marks the decimals in a table. By default each column decides.

    Raises
    ------
    FileFormatError
        With the file, the line and the cause, if it is damaged or ambiguous.
    """
    found = read_network(
        path,
        format=format,
        encoding=encoding,
        weight=weight,
        skip=skip,
        columns=columns,
        decimal=decimal,
    )
    if isinstance(found, Edges):
        return found
    if found.parametric:
        raise fault(path, None, "it is a parametric network, which has no fixed weights")
    return found.edges() if weight else replace(found.edges(), weights=None)


def read_network(
    path: FileName,
    *,
    format: str | None = None,
    encoding: str | None = None,
    weight: bool | str = True,
    skip: int | None = None,
    columns: Sequence[str | int] | None = None,
    decimal: str | None = None,
) -> Edges | Network:
    """As `read_graph`, but a DIMACS file keeps its terminals and may be parametric."""
    if format not in (None, *FORMATS):
        raise InputError(f"format is {format!r}: it must be one of {', '.join(FORMATS)}")
    if columns is not None and (isinstance(columns, str) or len(columns) != 2):
        raise InputError(f"columns is {columns!r}: it must be two names or numbers")
    ends = None if columns is None else (str(columns[0]), str(columns[1]))
    content = read_bytes(path)
    if format == "npy" or (format in (None, "matrix") and content.startswith(MAGIC)):
        _check_options(path, "npy", weight, ends)
        return _from_array(parse_npy(content, path), path, bool(weight), format)
    source = Source.of(content, path, encoding, decimal)
    del content
    if not re.search(rb"\S", source.text):
        raise fault(path, None, "the file is empty")
    declared = format or _declared_format(source)
    _check_options(path, declared, weight, ends)
    found = _parse(source, declared, weight, skip, ends)
    return replace(found, notes=tuple(dict.fromkeys([*source.notes, *found.notes])))


def _check_options(
    path: FileName, format: str | None, weight: bool | str, ends: tuple[str, str] | None
) -> None:
    """Refuse an option that the format would ignore."""
    if ends and format not in (None, "edges"):
        raise fault(path, None, f"--columns is for a table of edges, but the format is {format}")
    if isinstance(weight, str) and format in ("matrix", "adjlist", "sif", "metis", "pajek"):
        raise fault(path, None, f"--weight names a column, but the format {format} has none")


def _parse(
    source: Source,
    format: str | None,
    weight: bool | str,
    skip: int | None,
    ends: tuple[str, str] | None,
) -> Edges | Network:
    weighted = bool(weight)
    match format:
        case "dimacs":
            return parse_dimacs(source, weighted)
        case "mtx":
            return matrix_market.parse_matrix_market(source, weighted)
        case "hif":
            return parse_hif(source, weighted)
        case "hmetis":
            return parse_hmetis(source, weighted)
        case "metis":
            return adjacency.parse_metis(source.below(skip or 0), weighted)
        case "adjlist":
            return adjacency.parse_adjacency_list(source.below(skip or 0))
        case "sif":
            return adjacency.parse_sif(source.below(skip or 0))
        case "konect":
            return konect.parse_konect(source, weight)
        case "pajek":
            return pajek.parse_pajek(source, weighted)
        case "graphml" | "gml" | "gexf":
            return markup.parse_markup(source, format, weight)
        case "npy":
            raise source.fault("it does not start as a .npy file does")
        case "edges" | None if ends is None and has_attributes(source):
            return parse_attribute_list(source, weight, skip)

    # A name needs the header, which is the last of the lines to skip.
    by_name = any(isinstance(c, str) and not c.isdecimal() for c in (weight, *(ends or ())))
    skipped = skip is not None and not (by_name and skip)
    tokens = tokenize(source, skip if skipped or not skip else skip - 1)
    if not len(tokens):
        raise source.fault("there are no edges")
    if format == "hyperedges":
        return edge_lists.parse_hyperedges(tokens, skipped)
    if format == "matrix":
        if (matrix := parse_matrix(tokens, weighted, sure=True)) is None:
            raise source.fault("it is no square of numbers, with or without names on two sides")
        return matrix
    if (
        format is None
        and ends is None
        and (other := _by_shape(tokens, weight, skipped)) is not None
    ):
        return other
    if re.search(rb"(?m)^# *Directed graph", source.head(2**12).text):
        source.note("a comment calls the graph directed: for a directed cut, give --directed")
    if format is None and len(_LGL_NODE.findall(source.head(2**14).text)) > 2:
        source.note("lines like '# a' are read as comments; if this is LGL, save it as GraphML")
    return edge_lists.parse_edges(tokens, weight, ends, skipped=skipped, sure=format is not None)


def _by_shape(tokens: Tokens, weight: bool | str, skipped: bool) -> Edges | None:
    """A file that declares nothing, if its counts or its shape show that it is no list of edges."""
    source, weighted = tokens.source, bool(weight)
    if not skipped and (metis := adjacency.try_metis(tokens, weighted)) is not None:
        return metis
    if not skipped and counts_as_hmetis(tokens):
        return parse_hmetis(source, weighted)
    listed = plain_name(source.path).name.lower().startswith("hyperedges")
    plain = not listed and not isinstance(weight, str)
    if plain and (matrix := parse_matrix(tokens, weighted, sure=False)) is not None:
        return matrix
    if listed or edge_lists.is_ragged(tokens):
        source.note("each line is a hyperedge; for a node and its neighbours, use --format adjlist")
        return edge_lists.parse_hyperedges(tokens, skipped)
    return None


def _declared_format(source: Source) -> str | None:
    head = source.head().text
    if matrix_market.BANNER.search(head):
        return "mtx"
    if konect.BANNER.search(source.head(2**12).text):
        return "konect"
    suffix = suffix_of(source.path)
    if suffix in _NOT_READ_SUFFIXES:
        raise source.fault(f"{_NOT_READ_SUFFIXES[suffix]} is not read: save it as GraphML")
    if named := _SUFFIXES.get(suffix):
        return named
    if _PROBLEM.search(head) and _DIMACS_LINE.search(head):
        return "dimacs"
    if re.match(rb'\s*(```.*\s*)?(\{\s*["}]|\[\s*[\[{])', head):
        return "hif"
    start = source.head(2**14).text
    if pajek.BANNER.search(start):
        return "pajek"
    if marked := markup.markup_of(start):
        return marked
    for pattern, cause in _NOT_READ.items():
        if re.match(pattern, start.lstrip(), re.IGNORECASE):
            raise fault(source.path, 1, cause)
    return "adjlist" if adjacency.is_adjacency_list(source) else None


def _from_array(array: Array, path: FileName, weighted: bool, format: str | None) -> Edges:
    square = array.ndim == 2 and len(array) == array.shape[1]
    if square and format is None and len(array) == 3 and not array.diagonal().any():
        raise fault(path, None, "it may be a matrix or three edges: use --format matrix or npy")
    if format == "matrix" and not square:
        raise fault(path, None, f"an array of shape {array.shape} is not square")
    try:
        if square and (format == "matrix" or len(array) > 3):
            pairs, values = np.argwhere(array).astype(np.int32), array[array != 0]
            arcs = Edges(np.arange(len(array)), pairs, directed=True, read_as="an adjacency matrix")
            return mirrored_once(Edges.of(arcs, values if weighted else None))
        return _from_rows(array, weighted and array.shape[1:] == (3,))
    except InputError as error:
        raise fault(path, None, str(error)) from None


def _from_rows(array: Array, weighted: bool) -> Edges:
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise InputError(f"a graph is an m×2, m×3 or square array, not one of shape {array.shape}")
    ends = array[:, :2]
    if (wrong := (ends != np.rint(ends)) | (np.abs(ends, dtype=float) >= 2.0**63)).any():
        raise InputError(f"row {wrong.argmax() // 2} has a node that is no whole number")
    edges = Edges(*numbered(ends.astype(np.int64)), read_as="an array of edges")
    return Edges.of(edges, array[:, 2] if weighted else None)
