"""Matrix Market files as graphs. SciPy's reader would round the decimals and name no line."""

import re

import numpy as np

from .edges import Edges, mirrored_once
from .text import fault, line_at
from .tokens import Source, Tokens

BANNER = re.compile(
    rb"(?im)^[ \t]*%%?MatrixMarket[ \t]+matrix[ \t]+(\w+)[ \t]+([\w-]+)[ \t]+([\w-]+)"
)


def parse_matrix_market(source: Source, weighted: bool) -> Edges:
    """Entry (u, v) is an arc, and a symmetric matrix is an undirected graph."""
    source = source.spaced()
    if not (banner := BANNER.search(source.head().text)):
        raise fault(source.path, 1, "expected '%%MatrixMarket matrix FORMAT FIELD SYMMETRY'")
    line = line_at(source.text, banner.start())
    layout, field, symmetry = (word.decode().lower() for word in banner.groups())
    widths = dict.fromkeys(["integer", "unsigned-integer", "real", "double"], 1)
    widths |= {"pattern": 0, "complex": 2}
    symmetries = "general", "symmetric", "skew-symmetric", "hermitian"
    if layout not in ("coordinate", "array") or field not in widths or symmetry not in symmetries:
        raise fault(source.path, line, f"'{layout} {field} {symmetry}' is no kind of matrix")
    if (weighted or layout == "array") and (field == "complex" or symmetry == "skew-symmetric"):
        raise fault(source.path, line, f"a {field} {symmetry} matrix has no weights of a graph")

    tokens = Tokens(source)
    rows = np.arange(np.searchsorted(tokens.lines, line), len(tokens))
    if not rows.size:
        raise fault(source.path, line, "the file ends before the size line")
    sparse = layout == "coordinate"
    tokens.expect_size(rows[:1], 2 + sparse, "'ROWS COLUMNS" + " ENTRIES" * sparse + "'")
    at = tokens.starts[rows[0]]
    n = tokens.count(at, "the number of rows")
    columns = tokens.count(at + 1, "the number of columns")
    if n != columns:
        tokens.refuse_row(rows[0], f"the matrix is {n}×{columns}, but that of a graph is square")
    general = symmetry == "general"
    dense_count = n * n if general else n * (n + 1) // 2
    count = tokens.integer(at + 2, "the number of entries") if sparse else dense_count
    if count != len(rows) - 1:
        tokens.refuse_row(rows[0], f"it calls for {count:,} entries, but {len(rows) - 1:,} follow")

    rows, weights = rows[1:], None
    if sparse:
        tokens.expect_size(rows, 2 + widths[field], "'ROW COLUMN" + " VALUE" * widths[field] + "'")
        ends = [tokens.integers(tokens.column(rows, j), "an index", 1, n) for j in (0, 1)]
        pairs = np.column_stack([end.astype(np.int32) - 1 for end in ends])
        if weighted and widths[field]:
            weights = tokens.decimals(tokens.column(rows, 2), "the weight", infinite=True)
    else:
        tokens.expect_size(rows, 1, "one value")
        entries = tokens.decimals(tokens.column(rows, 0), "the weight", negative=not weighted)
        across, down = np.divmod(np.arange(count), max(n, 1)) if general else np.triu_indices(n)
        filled = entries.values != 0
        pairs = np.column_stack([down, across])[filled].astype(np.int32)
        weights = entries[filled] if weighted else None
    edges = Edges(
        np.arange(1, n + 1),
        pairs,
        weights,
        directed=general,
        mirrored=not general,
        read_as="Matrix Market",
    )
    return mirrored_once(edges) if general else edges
