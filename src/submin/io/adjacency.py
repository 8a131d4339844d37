"""A node and its neighbours on each line: METIS, adjacency lists and Cytoscape's SIF."""

import re
from dataclasses import replace

import numpy as np

from ..errors import FileFormatError
from ..numeric import Array
from ..terms.groups import ranges
from .edges import Edges, mirrored_once, unmatched
from .layouts import below_title
from .nodes import nodes_in
from .tables import note_start, tokenize
from .text import fault, line_at, suffix_of
from .tokens import EMPTY, PADDED, Source, Tokens

_COLON = re.compile(rb'(?m)^ *("[^"\n]*" *|[^\s:#%"][^:\n]*?)(?::|->)(?=\s|$)')


def try_metis(tokens: Tokens, weighted: bool) -> Edges | None:
    """A file that declares nothing, if its name or its counts show that it is METIS."""
    source, head = tokens.source, below_title(tokens)
    at, size, rows = tokens.starts[head], tokens.sizes[head], len(tokens) - head - 1
    if not 2 <= size <= 4 or tokens.kinds[at : at + size].max() > PADDED:
        return None
    n, m, code, constraints = [*tokens.digits[at : at + size].tolist(), 0, 0][:4]
    lead = code // 100 + code // 10 % 10 * (constraints or 1)
    wanted = n * lead + 2 * m * (1 + code % 10)
    counted = m > 0 and rows <= n and wanted == np.count_nonzero(tokens.kinds[at + size :] != EMPTY)
    # Lists of edges are called .graph too, but their rows have one length.
    named = suffix_of(source.path) == ".graph" and (
        (rows == n and not head) or np.ptp(tokens.sizes[-rows:]) > 0
    )
    if not (counted or named):
        return None
    try:
        edges = parse_metis(source, weighted)
    except FileFormatError as error:
        if named:
            raise FileFormatError(f"{error}; if it is not METIS, use --format") from None
        source.note("the first line counts the rest as in METIS, but it is not valid as that")
        return None
    if not named:
        source.note("its counts and its symmetry show it to be METIS (see --format)")
    return edges


def parse_metis(source: Source, weighted: bool) -> Edges:
    """``NODES EDGES [FORMAT [WEIGHTS]]``, then each node's size, weights and neighbours."""
    tokens = Tokens(source.spaced(b",;"))
    head = tokens.header((2, 3, 4), "NODES EDGES [FORMAT [WEIGHTS]]")
    at, size = tokens.starts[head], tokens.sizes[head]
    n, m = tokens.count(at, "the number of nodes"), tokens.integer(at + 1, "the number of edges")
    code = f"{tokens.integer(at + 2, 'the format') if size > 2 else 0:03}"
    if not re.fullmatch("[01]{3}", code):
        tokens.refuse_row(head, f"the format is {code}: it must be three digits, each 0 or 1")
    sized, on_nodes, on_edges = map(int, code)
    constraints = tokens.count(at + 3, "the number of weights") if size > 3 else 1
    lead, step = sized + on_nodes * (constraints or 1), 1 + on_edges

    rows = np.arange(head + 1, len(tokens))
    owners = np.arange(n) if len(rows) == n else _lines_below(tokens, head)
    if len(rows) != n and (lead or len(rows) > n or owners.max(initial=0) >= n):
        tokens.refuse_row(head, f"it calls for {n:,} nodes, but {len(rows):,} lines follow")
    degrees, odd = np.divmod(tokens.sizes[rows] - lead, step)
    tokens.refuse_rows(rows, (degrees < 0) | (odd > 0), f"a weight of the format {code} is missing")
    if degrees.sum() != 2 * m:
        found = f"the lines list {degrees.sum():,} neighbours, not twice as many"
        tokens.refuse_row(head, f"it calls for {m:,} edges, but {found}")
    firsts = tokens.starts[rows] + lead
    fields = np.repeat(firsts, degrees) + step * ranges(np.zeros_like(firsts), degrees)
    pairs = np.column_stack(
        [np.repeat(owners, degrees), tokens.integers(fields, "a node", 1, n) - 1]
    )
    tokens.refuse(fields, pairs[:, 0] == pairs[:, 1], "a neighbour", "it is the line's own node")
    weights = tokens.decimals(fields + 1, "the weight") if weighted and on_edges else None
    node_weights = None
    if on_nodes:
        node_weights = tokens.decimals(tokens.starts[rows] + sized, "the node's weight")
    arcs = Edges(np.arange(1, n + 1), pairs.astype(np.int32), weights, node_weights=node_weights)
    if not (edges := mirrored_once(arcs)).mirrored:
        tail, to = unmatched(arcs) or (0, 0)
        cause = f"node {tail + 1} lists {to + 1}, which does not list it back with that weight"
        tokens.refuse_row(rows[np.searchsorted(owners, tail)], cause)
    return replace(edges, read_as=f"METIS, format {code}")


def _lines_below(tokens: Tokens, head: int) -> Array:
    """Each later row's place below the header. A blank line counts: it is a node with no edge."""
    text = np.frombuffer(b"\n" + tokens.source.text + b"\n", np.uint8)
    comments = np.flatnonzero(text[np.flatnonzero(text[:-1] == ord("\n")) + 1] == ord("%")) + 1
    places = tokens.lines[head:].astype(np.int64) - np.searchsorted(comments, tokens.lines[head:])
    return places[1:] - places[0] - 1


def is_adjacency_list(source: Source) -> bool:
    """Whether it has the comments of NetworkX's ``write_adjlist``, lines like ``a: b c``, or
    ragged lines in an ``.adj`` file. Matrices and lists of edges have that suffix too."""
    head = source.head(2**14).text
    if re.match(rb"#.*\n# GMT ", head):
        return True
    lines = re.findall(rb"(?m)^ *[^#%\s].*", head)
    starts = re.compile(rb' *("[^"]*"|[^\s:,;]+) *(:|->)(\s|$)')
    if 4 * sum(bool(starts.match(line)) for line in lines) > 3 * len(lines) > 3:
        return True
    if suffix_of(source.path) != ".adj":
        return False
    sizes = tokenize(source).sizes
    if (sizes[1:] < sizes.max(initial=0)).any():
        return True
    source.note("its lines have one length, so it is read as a table; or use --format adjlist")
    return False


def parse_adjacency_list(source: Source) -> Edges:
    """A node, perhaps a colon or an arrow, and its neighbours."""
    if brace := re.search(rb"(?m) \{.*\}$", source.head(2**14).text):
        cause = "a multiline adjacency list is not read: save it with write_edgelist"
        raise fault(source.path, line_at(source.text, brace.start()), cause)
    text = _COLON.sub(rb"\1\0", source.text)
    sample = re.sub(rb'(?m)^ *[#%].*|"[^"\n]*"', b"", text[: 2**16])
    delimiter = next((d for d in "\t;,|" if d.encode() in sample), " ")
    source = replace(source, text=text.replace(b"\0", delimiter.encode()))
    tokens = Tokens(source.spaced() if delimiter == " " else source, delimiter)
    return replace(_neighbours(tokens, 1), read_as="an adjacency list")


def parse_sif(source: Source) -> Edges:
    """A node, a kind of interaction, and its neighbours. With any tab, names may hold blanks."""
    tokens = Tokens(source, "\t" if b"\t" in source.text else " ", bare_comments=False)
    cause = "expected a node alone, or 'NODE INTERACTION NODE...'"
    tokens.refuse_rows(np.arange(len(tokens)), tokens.sizes == 2, cause)
    words = set(tokens.words)
    for row in np.flatnonzero(tokens.sizes == 1):
        parts = tokens.spelling(tokens.starts[row]).split()
        if len(parts) > 2 and parts[1] in words:
            tokens.refuse_row(
                row, "this looks like an interaction, but has other blanks than the rest"
            )
    return replace(_neighbours(tokens, 2), read_as="Cytoscape's SIF")


def _neighbours(tokens: Tokens, lead: int) -> Edges:
    if not len(tokens):
        raise tokens.source.fault("there are no nodes")
    first = below_title(tokens) if lead == 1 else 0
    note_start(tokens, first)
    firsts, degrees = tokens.starts[first:-1], np.maximum(tokens.sizes[first:] - lead, 0)
    fields, owners = ranges(firsts + lead, degrees), np.repeat(np.arange(len(firsts)), degrees)
    filled = tokens.kinds[fields] != EMPTY
    ids, nodes = nodes_in(tokens, [np.concatenate([firsts, fields[filled]])])
    return Edges(ids, np.column_stack([nodes[owners[filled], 0], nodes[len(firsts) :, 0]]))
