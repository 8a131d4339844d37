"""Adjacency matrices in a table, with or without the names of their rows and columns."""

from dataclasses import replace

import numpy as np

from ..flow.headers import ends_among, key_of
from ..numeric import Array
from ..terms.groups import ranges
from .edges import Edges, mirrored_once
from .ids import as_id
from .nodes import nodes_in
from .tables import PREAMBLE, amounts, is_number, note_start
from .tokens import EMPTY, WORD, Tokens


def parse_matrix(tokens: Tokens, weighted: bool, sure: bool) -> Edges | None:
    """Entry (u, v) is an arc. None if the table is no matrix, or need not be one unless `sure`."""
    if len(tokens) > PREAMBLE + 2 + tokens.sizes[: PREAMBLE + 1].max():
        return None
    for row in range(min(len(tokens), PREAMBLE)):
        if (names := _column_names(tokens, row)) is not None:
            return _labelled(tokens, row, names, weighted)
        if all(map(is_number, tokens.row(row))):
            n = len(tokens) - row
            square = (tokens.sizes[row:] == n).all() and (sure or _is_adjacency(tokens, row))
            return _unlabelled(tokens, row, weighted) if square else None
    return None


def _column_names(tokens: Tokens, head: int) -> list[int | str] | None:
    """The names in a row, if the rows below start with the same ones and go on with numbers."""
    rows = np.arange(head + 1, len(tokens))
    n, corner = len(rows), tokens.row(head)[0]
    if n < 2 or tokens.sizes[head] not in (n, n + 1):
        return None
    full = tokens.sizes[rows].min() > n
    if not (corner is not None if tokens.sizes[head] > n else full):
        return None
    names = [as_id(name) for name in tokens.spellings(head, n + 1)[-n:]]
    if corner != "" and n < 4 and not (full and all(isinstance(name, str) for name in names)):
        return None
    beside = [as_id(tokens.spelling(field)) for field in tokens.starts[rows]]
    # R calls columns V1, V2, ..., and puts an X before a name that is a number.
    if full and names in ([f"V{j + 1}" for j in range(n)], [f"X{name}" for name in beside]):
        if n < 4 and tokens.digits[tokens.starts[rows] + 1 + np.arange(n)].any():
            return None  # Two or three columns are more likely edges.
        names = beside
    # R also puts points for blanks, and a spreadsheet's header may be in capitals.
    by_key = {key_of(name): name for name in beside}
    if set(names) != set(beside) and len(by_key) == n:
        names = [by_key.get(key_of(name), name) for name in names]
    if len(set(names) - {""}) < n or set(names) != set(beside):
        return None
    numeric = all(f == "" or is_number(f) for row in rows[:3] for f in tokens.row(row)[1:])
    return names if numeric or (corner == "" and n > 2) else None


def _labelled(tokens: Tokens, head: int, names: list[int | str], weighted: bool) -> Edges:
    rows, n = np.arange(head + 1, len(tokens)), len(names)
    sizes = tokens.sizes[rows] - 1
    wrong = (sizes != n) if tokens.delimiter == " " else (sizes > n)
    tokens.refuse_rows(rows, wrong, f"expected a name and {n:,} entries")
    ids, tails = nodes_in(tokens, [tokens.starts[rows]])
    beside = (as_id(tokens.spelling(field)) for field in tokens.starts[rows])
    place = dict(zip(beside, tails[:, 0].tolist(), strict=True))
    note_start(tokens, head and head + 1)
    heads = np.array([place[name] for name in names], np.int32)
    return _entries(tokens, rows, 1, ids, (tails[:, 0], heads), weighted)


def _is_adjacency(tokens: Tokens, first: int) -> bool:
    """Whether a square of numbers has a zero diagonal, or is symmetric and has zeros."""
    n, at = len(tokens) - first, tokens.starts[first]
    if n < 3 or (first and _names_ends(tokens.spellings(first - 1))):
        return False
    kinds, digits = tokens.kinds[at:].reshape(n, n), tokens.digits[at:].reshape(n, n)
    hollow = not digits.diagonal().any() and kinds.diagonal().max() < WORD
    if n == 3 and hollow:
        cause = "this may be a matrix or three edges: use --format matrix or --format edges"
        tokens.refuse_row(first, cause)
    return n > 3 and bool(hollow or ((digits == digits.T).all() and not digits.all()))


def _names_ends(names: list[str]) -> bool:
    """Above many columns, "Town 1" and "Town 2" may as well be two of the nodes."""
    if (ends := ends_among(names)) is None:
        return False
    tail, head = (key_of(names[j])[:-1] for j in ends.columns)
    return len(names) < 4 or not tail or tail != head


def _unlabelled(tokens: Tokens, first: int, weighted: bool) -> Edges:
    """A square of numbers, perhaps under a header of names."""
    rows, n = np.arange(first, len(tokens)), len(tokens) - first
    note_start(tokens, first)
    if first and tokens.sizes[first - 1] == n:
        ids, nodes = nodes_in(tokens, [tokens.starts[first - 1] + np.arange(n)])
        if len(ids) < n:
            tokens.refuse_row(first - 1, "two columns have one name")
        order = nodes[:, 0]
    else:
        tokens.source.note("the matrix names no nodes, so they count from 1")
        ids, order = np.arange(1, n + 1), np.arange(n, dtype=np.int32)
    return _entries(tokens, rows, 0, ids, (order, order), weighted)


def _entries(
    tokens: Tokens, rows: Array, lead: int, ids: Array, nodes: tuple[Array, Array], weighted: bool
) -> Edges:
    """`nodes` are those of the rows, and of the columns. An empty cell is 0."""
    sizes = tokens.sizes[rows] - lead
    fields = ranges(tokens.starts[rows] + lead, sizes)
    pairs = np.column_stack([np.repeat(nodes[0], sizes), nodes[1][ranges(sizes * 0, sizes)]])
    filled = tokens.kinds[fields] != EMPTY
    entries = amounts(tokens, fields[filled], "an entry", negative=not weighted, infinite=True)
    present = entries.values != 0
    arcs = Edges(ids, pairs[filled][present], entries[present] if weighted else None, directed=True)
    return replace(mirrored_once(arcs), read_as="an adjacency matrix")
