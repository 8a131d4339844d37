"""Pajek's networks. NetworkX's reader loses the direction where arcs and edges are mixed."""

import re

import numpy as np

from ..numeric import Array
from ..terms.groups import ranges
from .edges import Edges, named, with_arcs
from .ids import as_id
from .tokens import WORD, Source, Tokens, shortened

BANNER = re.compile(rb"(?im)^[ \t]*\*vertices[ \t]+[0-9]")
_LINKS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")


def parse_pajek(source: Source, weighted: bool) -> Edges:
    """``*Vertices N``, their labels, and any number of sections of arcs or edges."""
    tokens = Tokens(source, comments="%")
    starred = np.array([word[0] == "*" for word in tokens.words] + [False])
    firsts = tokens.starts[:-1]
    heads = np.flatnonzero(
        starred[np.where(tokens.kinds[firsts] == WORD, tokens.digits[firsts], -1)]
    )
    if len(heads) > 1000:
        tokens.refuse_row(heads[1000], "the file is past the limit of 1,000 sections")
    labels: list[str] | None = None
    parts = []
    for head, end in zip(heads, [*heads[1:], len(tokens)], strict=False):
        name, rows = tokens.spelling(firsts[head]).lower(), np.arange(head + 1, end)
        if name == "*vertices" and labels is None:
            if tokens.sizes[head] < 2:
                tokens.refuse_row(head, "expected '*Vertices COUNT'")
            n = tokens.count(firsts[head] + 1, "the number of vertices")
            left = tokens.integer(firsts[head] + 2, "a mode", 0, n) if tokens.sizes[head] > 2 else 0
            labels = _labels(tokens, rows, n)
        elif name in _LINKS and labels is not None:
            pairs, fields = _links(tokens, name, rows, n, left)
            parts.append(
                (
                    pairs,
                    fields,
                    np.full(len(pairs), "arc" in name or (name == "*matrix" and not left)),
                )
            )
        elif name in ("*partition", "*vector", "*permutation", "*cluster") and parts:
            source.note(f"everything from line {tokens.lines[head]} on is not used")
            break
        elif name != "*network" or labels is not None:
            tokens.refuse_row(head, f"the section {shortened(name)!r} is not expected here")
    if labels is None or not parts:
        raise source.fault("expected '*Vertices COUNT', and then '*Arcs' or '*Edges'")

    pairs, fields, arcs = (np.concatenate(part) for part in zip(*parts, strict=True))
    weights = None
    if weighted and (fields >= 0).any():
        weights = tokens.decimals_or_ones(fields, "the weight")
    edges = Edges(np.arange(1, n + 1), pairs.astype(np.int32), weights, read_as="Pajek")
    if labels and len(set(map(as_id, labels))) == n:
        edges = named(edges, labels)
    elif labels:
        source.note("the labels are not distinct, so the nodes keep their numbers")
    return with_arcs(edges, arcs)


def _labels(tokens: Tokens, rows: Array, n: int) -> list[str]:
    """Each vertex's label or number. Nothing if none has a label."""
    numbers = tokens.integers(tokens.starts[rows], "a vertex", 1, n)
    labelled = tokens.sizes[rows] > 1
    labels = [str(v + 1) for v in range(n if labelled.any() else 0)]
    for v, field in zip(numbers[labelled].tolist(), tokens.starts[rows[labelled]] + 1, strict=True):
        labels[v - 1] = tokens.spelling(field) or str(v)
    return labels


def _links(tokens: Tokens, name: str, rows: Array, n: int, left: int) -> tuple[Array, Array]:
    """A section's pairs, and the field of each one's weight or −1."""
    firsts, sizes = tokens.starts[rows], tokens.sizes[rows]
    if name == "*matrix":
        fields, (height, width) = ranges(firsts, sizes), (left or n, n - left)
        if len(fields) != height * width:
            raise tokens.source.fault(f"*Matrix has {len(fields):,} entries, not {height}×{width}")
        at = np.flatnonzero(tokens.parsed(fields, "an entry")[1])
        return np.column_stack([at // max(width, 1), left + at % max(width, 1)]), fields[at]
    if name.endswith("list"):
        ends = np.repeat(firsts, sizes - 1), ranges(firsts + 1, sizes - 1)
        fields = np.full(len(ends[0]), -1)
    else:
        tokens.refuse_rows(rows, sizes < 2, "expected 'FROM TO [WEIGHT]'")
        ends, fields = (firsts, firsts + 1), np.where(sizes > 2, firsts + 2, -1)
        # Options for drawing, like "c Blue", may follow the ends at once.
        options = np.array(
            [word.isalpha() and word.lower() not in ("na", "nan") for word in tokens.words]
            + [False]
        )
        worded = (sizes > 3) & (tokens.kinds[fields] == WORD)
        fields[options[np.where(worded, tokens.digits[fields], -1)]] = -1
    return np.column_stack([tokens.integers(end, "a vertex", 1, n) - 1 for end in ends]), fields
