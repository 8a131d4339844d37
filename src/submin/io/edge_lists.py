"""Lists of edges or hyperedges, one a line: SNAP, CSV, TSV, Gephi's tables and Benson's sets."""

import re

import numpy as np

from ..flow.headers import LABEL, arcs_among, key_of, weights_among
from ..numeric import Array
from ..terms.groups import from_pairs
from .edges import Edges, with_arcs
from .layouts import SKIP, Layout, below_title, find_layout, is_stranger, share_words
from .nodes import nodes_in
from .tables import amounts, find_column, is_number, listed, note_start
from .tokens import EMPTY, WORD, Tokens, shortened

_DELIMITERS = {" ": "blanks", "\t": "tabs", ",": "commas", ";": "semicolons", "|": "bars"}


def is_ragged(tokens: Tokens) -> bool:
    """Whether rows of integers vary in length too much to be a damaged list of edges."""
    first = below_title(tokens)
    sizes = tokens.sizes[first:]
    if not sizes.size or sizes.max() < 4 or tokens.kinds[tokens.starts[first] :].any():
        return False
    return np.bincount(sizes).max() < 0.9 * len(sizes)


def parse_hyperedges(tokens: Tokens, skipped: bool) -> Edges:
    """A hyperedge on each line."""
    first = 0 if skipped else below_title(tokens)
    note_start(tokens, first)
    fields = np.arange(tokens.starts[first], len(tokens.kinds))
    rows = np.repeat(np.arange(len(tokens) - first), tokens.sizes[first:])
    filled = tokens.kinds[fields] != EMPTY
    ids, nodes = nodes_in(tokens, [fields[filled]])
    groups = from_pairs(rows[filled], nodes[:, 0], len(tokens) - first, len(ids))
    return Edges(ids, groups, read_as="a list of hyperedges")


def parse_edges(
    tokens: Tokens,
    weight: bool | str,
    columns: tuple[str, str] | None = None,
    *,
    skipped: bool = False,
    sure: bool = False,
) -> Edges:
    """An edge on each line. `sure` says that the user named the format."""
    sure |= columns is not None
    layout = find_layout(tokens, columns, counts=not sure, skipped=skipped)
    rows = _without_repeated_header(tokens, np.arange(layout.first_row, len(tokens)), layout)
    if not rows.size:
        raise tokens.source.fault("there are no edges below the header")
    note_start(tokens, layout.first_row)
    column = _weight_column(tokens, rows, layout, weight, sure)
    _check_sizes(tokens, rows, layout, column, sure)
    if layout.header is None and not skipped and is_stranger(tokens, rows[0]):
        tokens.source.note(f"line {tokens.lines[rows[0]]} is read as an edge; if not, {SKIP}")
    if layout.header is None and weight is True and column is None:
        _check_last_column(tokens, rows, layout, sure)
    ids, pairs = nodes_in(tokens, [tokens.column(rows, j) for j in layout.ends])
    weights = None
    if column is not None:
        weights = amounts(tokens, tokens.column(rows, column), "the weight", infinite=True)
    edges = Edges(ids, pairs, weights, read_as=_described(tokens, layout, column))

    unused = []
    for j, name in enumerate(layout.header or ()):
        if name and j not in (*layout.ends, column):
            if (arcs := _arcs_in(tokens, rows, j, name)) is not None:
                edges = with_arcs(edges, arcs)
            else:
                unused.append(name)
    if unused and weight:
        tokens.source.note(f"columns not used: {listed(unused)} (see --weight)")
    return edges


def _described(tokens: Tokens, layout: Layout, weight: int | None) -> str:
    def name(column: int) -> str:
        header = layout.header or []
        return repr(shortened(header[column])) if column < len(header) else f"column {column + 1}"

    tail, head = map(name, layout.ends)
    weights = "" if weight is None else f", weights in {name(weight)}"
    return f"edges parted by {_DELIMITERS[tokens.delimiter]}, ends in {tail} and {head}{weights}"


def _arcs_in(tokens: Tokens, rows: Array, column: int, name: str) -> Array | None:
    """Which rows are arcs, if the column says so."""
    if arcs_among(name, ["directed"]) is None:
        return None
    fields = np.minimum(tokens.starts[rows] + column, len(tokens.kinds) - 1)
    worded = (tokens.sizes[rows] > column) & (tokens.kinds[fields] == WORD)
    used, which = np.unique(np.where(worded, tokens.digits[fields], -1), return_inverse=True)
    meanings = [arcs_among(name, [tokens.words[i] if i >= 0 else ""]) for i in used[:100].tolist()]
    if not any(meanings):
        return None
    unknown = ~np.isin(which, np.flatnonzero([meaning is not None for meaning in meanings]))
    tokens.refuse_rows(rows, unknown, f"its {name!r} is neither Directed nor Undirected")
    return np.array([meaning == [True] for meaning in meanings])[which]


def _without_repeated_header(tokens: Tokens, rows: Array, layout: Layout) -> Array:
    """Files that were joined end to end repeat their header."""
    if layout.header is None or max(layout.ends) >= len(layout.header):
        return rows
    copies = rows[tokens.sizes[rows] == len(layout.header)]
    for j in layout.ends:
        if layout.header[j] not in tokens.words:
            return rows
        fields, word = tokens.column(copies, j), tokens.words.index(layout.header[j])
        copies = copies[(tokens.kinds[fields] == WORD) & (tokens.digits[fields] == word)]
    return np.delete(rows, copies - rows[0]) if copies.size else rows


def _weight_column(
    tokens: Tokens, rows: Array, layout: Layout, weight: bool | str, sure: bool
) -> int | None:
    header = layout.header
    if isinstance(weight, str):
        if (column := find_column(tokens.source, header, weight)) in layout.ends:
            raise tokens.source.fault(f"column {column + 1} holds an end, so it is not the weight")
        return column
    if not weight:
        return None
    if header is None:
        column = max(layout.ends) + 1
        extra = int(tokens.sizes[rows[0]]) - column
        if extra > 1 and not sure:
            tokens.refuse_row(
                rows[0],
                f"{extra + 2} columns and no header: use --weight COLUMN or --unweighted for "
                "edges, or --format hyperedges, adjlist or matrix",
            )
        sample = (field for row in rows[:200] for field in tokens.row(row)[column : column + 1])
        numeric = extra > 0 and any(f is None or re.search(r"\d", f) for f in sample)
        return column if numeric else None
    if named := weights_among(header, layout.ends):
        if len(named) > 1:
            choice = " or ".join(repr(shortened(header[j])) for j in named[:2])
            tokens.refuse_row(rows[0] - 1, f"{choice} may be the weight: choose with --weight")
        return named[0]
    keys = [key_of(name) for name in header]
    others = [
        j for j, key in enumerate(keys) if key and j > min(layout.ends) and j not in layout.ends
    ]
    if len(others) != 1 or layout.standard or LABEL.fullmatch(keys[others[0]]):
        return None
    if not is_number([*tokens.row(rows[0]), *[""] * len(keys)][others[0]]):
        return None
    name = shortened(header[others[0]])
    tokens.source.note(f"the weights are taken to be {name!r} (see --unweighted)")
    return others[0]


def _check_last_column(tokens: Tokens, rows: Array, layout: Layout, sure: bool) -> None:
    """Words beside the ends are left out, unless they name nodes too."""
    column = max(layout.ends) + 1
    if tokens.sizes[rows[0]] <= column:
        return
    if not sure and any(share_words(tokens, rows[0], j, column) for j in layout.ends):
        tokens.refuse_row(
            rows[0],
            f"column {column + 1} names nodes too: use --columns for edges, or --format sif, "
            "adjlist or hyperedges",
        )
    tokens.source.note(f"column {column + 1} holds no numbers, and is not used (see --columns)")


def _check_sizes(
    tokens: Tokens, rows: Array, layout: Layout, column: int | None, sure: bool
) -> None:
    sizes, needed = tokens.sizes[rows], max(*layout.ends, column or 0) + 1
    hint = "" if layout.header else "; if these are no edges, use --format hyperedges or adjlist"
    if (short := sizes < needed).any():
        row = rows[short.argmax()]
        lacks = "an edge needs two nodes" if tokens.sizes[row] <= max(layout.ends) else ""
        tokens.refuse_row(row, (lacks or "the weight is missing") + hint)
    if layout.header is None and sure and (column is not None or sizes[0] > needed):
        return
    most = len(layout.header) if layout.header else int(sizes[0])
    if (long := sizes > most).any():
        row = rows[long.argmax()]
        above = "the header has" if layout.header else f"line {tokens.lines[rows[0]]} has"
        tokens.refuse_row(row, f"it has {tokens.sizes[row]} fields, but {above} {most}{hint}")
