"""Tells the format of a graph file, and hands it to its parser."""

import re
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..numeric import Array
from ..storage.npy import MAGIC
from . import edge_lists
from .arrays import parse_npy
from .dimacs import Network, read_dimacs
from .edges import Edges, numbered
from .hypergraphs import parse_hif, parse_hmetis
from .matrix_market import BANNER, parse_matrix_market
from .text import FileName, as_utf8, fault, plain_name, read_bytes, suffix_of
from .tokens import Source, Tokens

FORMATS = ("dimacs", "edges", "hyperedges", "hmetis", "hif", "mtx", "npy")

_SUFFIXES = {
    **dict.fromkeys([".max", ".pmax", ".dimacs", ".dmx"], "dimacs"),
    **dict.fromkeys([".hgr", ".hmetis"], "hmetis"),
    **dict.fromkeys([".hif", ".json"], "hif"),
    ".mtx": "mtx",
    ".npy": "npy",
}
_PROBLEM = re.compile(rb"(?im)^[ \t]*p[ \t]+[\w-]+([ \t]+[-+.0-9e]+){2,}[ \t]*$")
_DIMACS_LINE = re.compile(rb"(?im)^[ \t]*([ae][ \t]+[0-9]+[ \t]+[0-9]|n[ \t]+[0-9]+[ \t]+[st]\b)")


def read_graph(
    path: FileName,
    *,
    format: str | None = None,
    encoding: str | None = None,
    weight: bool | str = True,
    skip: int | None = None,
) -> Edges:
    """Read a graph or a hypergraph.

    Parameters
    ----------
    path : str or Path
    format : str, optional
        One of "dimacs", "edges", "hyperedges", "hmetis", "hif", "mtx" and "npy". By default the
        name tells, or else the content.
    encoding : str, optional
        As for `read_text`.
    weight : bool or str
        False ignores the weights. In an edge list a string names their column, or counts it from 1.
    skip : int, optional
        The number of lines above the data of a list. By default a title and a header are inferred.

    Raises
    ------
    FileFormatError
        With the file, the line and the cause, if it is damaged or ambiguous.
    """
    found = read_network(path, format=format, encoding=encoding, weight=weight, skip=skip)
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
) -> Edges | Network:
    """As `read_graph`, but a DIMACS file keeps its terminals and may be parametric."""
    if format not in (None, *FORMATS):
        raise InputError(f"format is {format!r}: it must be one of {', '.join(FORMATS)}")
    content, weighted = read_bytes(path), bool(weight)
    if format == "npy" or (format is None and content.startswith(MAGIC)):
        return _from_array(parse_npy(content, path), path, weighted)
    source = Source(path, as_utf8(content, path, encoding))
    del content
    if not re.search(rb"\S", source.text):
        raise fault(path, None, "the file is empty")
    match format or _declared_format(source):
        case "dimacs":
            return read_dimacs(source)
        case "mtx":
            return parse_matrix_market(source, weighted)
        case "hif":
            return parse_hif(source, weighted)
        case "hmetis":
            return parse_hmetis(source, weighted)
        case "npy":
            raise fault(path, None, "it does not start as a .npy file does")

    tokens = edge_lists.tokenize(source, skip)
    if not len(tokens):
        raise fault(path, None, "there are no edges")
    if format is None and skip is None and _is_hmetis(tokens):
        return parse_hmetis(source, weighted)
    listed = plain_name(path).name.lower().startswith("hyperedges")
    if format == "hyperedges" or (format is None and (listed or edge_lists.is_ragged(tokens))):
        return edge_lists.parse_hyperedges(tokens, skip)
    return edge_lists.parse_edges(tokens, weight, skip, sure=format is not None)


def _declared_format(source: Source) -> str | None:
    head = source.head().text
    if BANNER.search(head):
        return "mtx"
    if named := _SUFFIXES.get(suffix_of(source.path)):
        return named
    if _PROBLEM.search(head) and _DIMACS_LINE.search(head):
        return "dimacs"
    if re.match(rb'\s*(```.*\s*)?(\{\s*["}]|\[\s*[\[{])', head):
        return "hif"
    if re.match(rb"(?i)\s*(MARKOV|BAYES)\s+[0-9]+\s+[0-9]", head):
        raise fault(source.path, 1, "it is a UAI model, not a graph: see submin minimize")
    return None


def _is_hmetis(tokens: Tokens) -> bool:
    """Whether the first row counts the others, and they are no plain table."""
    if tokens.delimiter != " " or tokens.sizes[0] not in (2, 3) or tokens.kinds.any():
        return False
    m, n, code = [*tokens.digits[: tokens.sizes[0]].tolist(), 0][:3]
    counted = code in (0, 1, 10, 11) and len(tokens) == 1 + m + n * (code // 10)
    return counted and tokens.sizes.min() < tokens.sizes.max()


def _from_array(array: Array, path: FileName, weighted: bool) -> Edges:
    if array.ndim != 2 or array.shape[1] not in (2, 3):
        raise fault(path, None, f"edges are an m×2 or m×3 array, not one of shape {array.shape}")
    ends = array[:, :2]
    if (wrong := (ends != np.rint(ends)) | (np.abs(ends, dtype=float) >= 2.0**63)).any():
        raise fault(path, None, f"row {wrong.argmax() // 2} has a node that is no whole number")
    edges = Edges(*numbered(ends.astype(np.int64)))
    try:
        return Edges.of(edges, array[:, 2] if weighted and array.shape[1] == 3 else None)
    except InputError as error:
        raise fault(path, None, str(error)) from None
