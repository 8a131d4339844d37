"""hMETIS and HIF files."""

import json
import re
import unicodedata
from typing import Any

import numpy as np

from ..errors import RangeError
from ..terms.groups import from_pairs
from .decimals import Decimals
from .edges import Edges
from .ids import sorted_ids
from .text import fault, line_at
from .tokens import Source, Tokens, decimals_of, shortened

MAX_DEPTH = 200


def counts_as_hmetis(tokens: Tokens) -> bool:
    """Whether the first row counts the others, and they are no plain table."""
    if tokens.delimiter != " " or tokens.sizes[0] not in (2, 3) or tokens.kinds.any():
        return False
    m, n, code = [*tokens.digits[: tokens.sizes[0]].tolist(), 0][:3]
    counted = code in (0, 1, 10, 11) and len(tokens) == 1 + m + n * (code // 10)
    return counted and tokens.sizes.min() < tokens.sizes.max()


def parse_hmetis(source: Source, weighted: bool) -> Edges:
    """``HYPEREDGES NODES [FORMAT]``, a line for each hyperedge, and perhaps one for each node."""
    tokens = Tokens(source.spaced(b",;"))
    head = tokens.header((2, 3), "HYPEREDGES NODES [FORMAT]")
    at = tokens.starts[head]
    m, n = tokens.count(at, "the number of hyperedges"), tokens.count(at + 1, "the number of nodes")
    code = tokens.integer(at + 2, "the format") if tokens.sizes[head] == 3 else 0
    if code not in (0, 1, 10, 11):
        tokens.refuse_row(head, f"the format is {code}: it must be 0, 1, 10 or 11")
    on_nodes, on_edges = divmod(code, 10)
    if (found := len(tokens) - head - 1) != m + n * on_nodes:
        wanted = f"{m:,} hyperedges" + f" and {n:,} node weights" * on_nodes
        tokens.refuse_row(head, f"it calls for {wanted}, but {found:,} lines that hold data follow")

    rows = np.arange(head + 1, head + 1 + m)
    fields = np.arange(tokens.starts[head + 1], tokens.starts[head + 1 + m])
    sizes, weights, node_weights = tokens.sizes[rows] - on_edges, None, None
    if on_edges:
        tokens.refuse_rows(rows, sizes == 0, "the hyperedge has a weight but no node")
        fields = np.delete(fields, tokens.starts[rows] - tokens.starts[head + 1])
        weights = tokens.decimals(tokens.starts[rows], "the weight") if weighted else None
    if on_nodes:
        below = np.arange(head + 1 + m, len(tokens))
        tokens.expect_size(below, 1, "one node's weight")
        node_weights = tokens.decimals(tokens.column(below, 0), "the node's weight")
    nodes = tokens.integers(fields, "a node", 1, n) - 1
    groups = from_pairs(np.repeat(np.arange(m), sizes), nodes, m, n)
    return Edges(np.arange(1, n + 1), groups, weights, node_weights=node_weights, read_as="hMETIS")


class _Literal(str):
    """A JSON number with a point or an exponent, as it was spelled."""


def parse_hif(source: Source, weighted: bool) -> Edges:
    """The Hypergraph Interchange Format. Only the weights of hyperedges count."""
    document = _json(source)
    if not isinstance(document, dict) or "incidences" not in document:
        raise source.fault("the JSON has no 'incidences', so it is not HIF")

    def ids(section: str, key: str) -> list[int | str]:
        records = document.get(section, [])
        if not isinstance(records, list):
            raise source.fault(f"'{section}' must be a list")
        names = [record.get(key) if isinstance(record, dict) else None for record in records]
        for i, name in enumerate(names):
            if type(name) is _Literal and re.fullmatch(r"-?[0-9]{1,18}\.0+", name):
                names[i] = int(name.partition(".")[0])
            elif type(name) is str:
                names[i] = unicodedata.normalize("NFC", name)
            elif type(name) is not int:
                raise source.fault(f"{section}[{i}] needs a string or an integer as its '{key}'")
        return names  # type: ignore[return-value]

    members, owners = ids("incidences", "node"), ids("incidences", "edge")
    names, positions = sorted_ids([*members, *ids("nodes", "node")])
    edge_at = {name: i for i, name in enumerate(dict.fromkeys(owners))}
    rows = np.array([edge_at[name] for name in owners], np.int64)
    listed = ids("edges", "edge")
    weights = _weights(source, listed, document.get("edges", []), edge_at) if weighted else None
    notes = ("the directions are ignored",) if document.get("network-type") == "directed" else ()
    groups = from_pairs(rows, positions[: len(members)], len(edge_at), len(names))
    return Edges(names, groups, weights, notes=notes, read_as="HIF")


def _weights(
    source: Source, names: list[int | str], records: list[Any], edge_at: dict[int | str, int]
) -> Decimals | None:
    given: dict[int | str, str] = {}
    for i, (name, record) in enumerate(zip(names, records, strict=True)):
        attributes = record.get("attrs")
        weight = attributes.get("weight") if isinstance(attributes, dict) else None
        if (weight := record.get("weight", weight)) is None:
            continue
        where = f"the weight of edges[{i}] ({shortened(str(name))!r})"
        if type(weight) not in (int, _Literal) or not 0 <= float(str(weight)) < np.inf:
            shown = shortened(repr(weight))
            raise source.fault(f"{where} is {shown}: it must be an unquoted number, at least 0")
        if float(given.setdefault(name, str(weight))) != float(weight):
            raise source.fault(f"{where} differs from that of an earlier record")
    if not given:
        return None
    words = [given.get(name, "1") for name in edge_at]
    return decimals_of(source, words, lambda i: f"the weight of hyperedge {i + 1}")


def _json(source: Source) -> Any:
    text = re.sub(rb"(?m)^```.*", b"", source.text) if b"```" in source.text else source.text
    _check_depth(source)
    try:
        return json.loads(text.decode(), parse_float=_Literal, object_hook=_interruptible)
    except json.JSONDecodeError as error:
        cause = f"the JSON is damaged at column {error.colno}: {error.msg}"
        raise fault(source.path, error.lineno, cause) from None
    except ValueError:
        raise source.fault("the JSON holds an integer of thousands of digits") from None


def _interruptible(record: Any) -> Any:
    """The C parser sees Ctrl-C only while it calls Python code."""
    return record


def _check_depth(source: Source) -> None:
    steps = np.zeros(256, np.int8)
    steps[list(b"[{")], steps[list(b"]}")] = 1, -1
    text = source.text.replace(b"\\\\", b"__").replace(b'\\"', b"__")
    depth, quoted = 0, False
    for start in range(0, len(text), 2**20):
        chunk = np.frombuffer(text[start : start + 2**20], np.uint8)
        inside = np.logical_xor.accumulate(chunk == ord('"')) ^ quoted
        depths = depth + np.cumsum(steps[chunk] * ~inside)
        if (deep := depths > MAX_DEPTH).any():
            line = line_at(text, start + int(deep.argmax()))
            raise RangeError(
                f"{source.path}, line {line}: the JSON is nested past the limit of {MAX_DEPTH} deep"
            )
        depth, quoted = depths[-1], inside[-1]
