"""Lists of edges or hyperedges, one a line: SNAP, CSV, TSV and Benson's sets.

Such a file declares nothing, so this module infers its delimiter, title, header and columns. What
it assumes goes into the notes, and where two readings are likely it refuses.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..numeric import Array
from ..terms.groups import from_pairs
from .edges import Edges, as_id, doubts_about, numbered, sorted_ids
from .text import fault, line_at
from .tokens import DECIMAL, EMPTY, INTEGER, PADDED, WORD, Fields, Source, Tokens, shortened

# How many rows may be title and header.
_PREAMBLE = 30

_NOUN = r"(node|vertex|id|name|label)*"
_SOURCE = re.compile(rf"{_NOUN}(source|src|from|tail|start|origin|u|i){_NOUN}")
_TARGET = re.compile(rf"{_NOUN}(target|tgt|dst|dest|destination|to|head|end|sink|v|j){_NOUN}")
_WEIGHT = re.compile(r"(edge)?(weights?|w|wt|capacity|cap|value|count|strength|score|cost)")
_NO_WEIGHT = re.compile(r".*(time|date|year|id|type|label|key).*|ts?")
_CELL_ERROR = rb"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"
_NO_VALUE = re.compile(rf"(?i)nan|n/a|na|null|none|-?inf|{_CELL_ERROR.decode()}")
_SKIP = "say how many lines stand above the first edge with --skip"


@dataclass(frozen=True)
class _Layout:
    first_row: int
    ends: tuple[int, int] = (0, 1)
    header: list[str] | None = None
    named: bool = False  # the header says which columns are the ends


def tokenize(source: Source, skip: int | None) -> Tokens:
    """The fields below the first `skip` lines."""
    text = source.text
    if skip:
        lines = text.split(b"\n", min(skip, len(text)))
        text = b"\n" * (len(lines) - 1) + (lines[-1] if len(lines) > skip else b"")
    if re.search(rb" \{('.*)?\}$", source.head(2**14).text, re.M):  # as NetworkX writes them
        text = re.sub(rb"(?m) \{(?:[^{\n]*?'weight': ([^,}\n]+))?[^{\n]*\}$", rb" \1", text)
    if hint := re.match(rb'"?sep=([,;|\t])"?[,;]*(?=\n)', text):
        source, delimiter = replace(source, text=text[hint.end() :]), hint[1].decode()
    else:
        source = replace(source, text=text)
        delimiter = delimiter_of(source)
    # Among names, "#" may start a tag and not a comment.
    sample = Tokens(source.head(2**16), delimiter)
    numeric = (sample.kinds[sample.starts[:-1]] < WORD).sum() > len(sample) // 2
    tokens = Tokens(source, delimiter, bare_comments=bool(numeric) or delimiter == " ")
    if delimiter == "\t" and numeric and _has_blanks_for_tabs(tokens):
        return Tokens(source)
    if numeric and b"\n#" in text and (error := re.search(rb"\n(%b)[,;\t]" % _CELL_ERROR, text)):
        line = line_at(text, error.end())
        raise fault(source.path, line, f"a node is {error[1].decode()!r}: a spreadsheet's error")
    tagged = delimiter == " " and not numeric and any(word[0] == "#" for word in tokens.words)
    if tagged and (tag := re.search(rb"(?m)^#[^\s#]", text)):
        cause = "this may be a comment or a name that starts with '#': put names in quotes"
        raise fault(source.path, line_at(text, tag.start()), cause)
    return tokens


def _has_blanks_for_tabs(tokens: Tokens) -> bool:
    """Whether a row is short of fields because blanks part its numbers."""
    short = np.flatnonzero(tokens.sizes < tokens.sizes.max())[:1000]
    words = (word for row in short for word in tokens.row(row)[:2] if word)
    return any(re.fullmatch(r"[0-9]+( +[-+.0-9eE]+)+", word) for word in words)


def delimiter_of(source: Source) -> str:
    """The first of tab, semicolon, comma and bar that splits most lines, or else a space."""
    lines = re.findall(rb"(?m)^ *[^#%`\n].*", source.head().text)[:200]
    lines = [re.sub(rb'"[^"]*"', b"q", line[:1000]).strip() for line in lines]
    lines = [line for line in lines if line.strip(b",;|\t ")]
    # Blanks may stand beside decimal commas.
    spaced = re.compile(rb"[^,;\s]+ +[^,;\s]+ +[0-9]+(,[0-9]+)?|[0-9]+ +[0-9]+")
    counts = {d: sum(d.encode() in line for line in lines) for d in "\t;,|"}
    if 2 * sum(bool(spaced.fullmatch(line)) for line in lines) > len(lines):
        return " "
    most = [d for d, count in counts.items() if count and 2 * count >= len(lines)]
    last = [d for d in counts if lines and d.encode() in lines[-1]]
    return (most or last or [" "])[0]


def is_ragged(tokens: Tokens) -> bool:
    """Whether rows of integers vary in length too much to be a damaged list of edges."""
    first = _below_title(tokens)
    sizes = tokens.sizes[first:]
    if not sizes.size or sizes.max() < 4 or tokens.kinds[tokens.starts[first] :].any():
        return False
    return np.bincount(sizes).max() < 0.9 * len(sizes)


def _below_title(tokens: Tokens) -> int:
    """The first row of numbers, if there are only numbers from there on. Else 0."""
    rows = range(min(len(tokens), _PREAMBLE))
    first = next((row for row in rows if not any(tokens.row(row))), 0)
    return 0 if (tokens.kinds[tokens.starts[first] :] == WORD).any() else first


def parse_hyperedges(tokens: Tokens, skip: int | None) -> Edges:
    """A hyperedge on each line."""
    first = _below_title(tokens) if skip is None else 0
    fields = np.arange(tokens.starts[first], len(tokens.kinds))
    rows = np.repeat(np.arange(len(tokens) - first), tokens.sizes[first:])
    filled = tokens.kinds[fields] != EMPTY
    ids, nodes = _nodes(tokens, [fields[filled]])
    groups = from_pairs(rows[filled], nodes[:, 0], len(tokens) - first, len(ids))
    return Edges(ids, groups, notes=(*_skipped(tokens, first), *doubts_about(ids)))


def parse_edges(tokens: Tokens, weight: bool | str, skip: int | None, sure: bool) -> Edges:
    """An edge on each line. `sure` says that the user named the format."""
    layout = _Layout(0) if skip is not None else _layout(tokens, sure)
    rows = np.arange(layout.first_row, len(tokens))
    if not rows.size:
        raise tokens.source.fault("there are no edges below the header")
    if layout.header is None:
        layout = replace(layout, ends=_filled_columns(tokens))
    rows = _without_repeated_header(tokens, rows, layout)
    notes = _skipped(tokens, layout.first_row)
    column = _weight_column(tokens, rows, layout, weight, sure)
    _check_sizes(tokens, rows, layout, column, sure)
    ids, pairs = _nodes(tokens, [tokens.column(rows, j) for j in layout.ends])
    weights = None
    if column is not None:
        weights = tokens.decimals(tokens.column(rows, column), "the weight", infinite=True)
    if layout.header is not None and weight:
        names = layout.header
        unused = [repr(n) for j, n in enumerate(names) if n and j not in (*layout.ends, column)]
        if unused:
            notes.append(f"columns not used: {', '.join(unused[:8])} (see --weight)")
    if layout.header is None:
        if skip is None and _is_stranger(tokens, rows[0]):
            notes.append(f"line {tokens.lines[rows[0]]} is read as an edge; if not, {_SKIP}")
        if weight is True and column is None and tokens.sizes[rows[0]] > layout.ends[1] + 1:
            notes.append("the third column holds no numbers, and is not used")
    return Edges(ids, pairs, weights, notes=(*notes, *doubts_about(ids)))


def _skipped(tokens: Tokens, first: int) -> list[str]:
    return [f"the data starts on line {tokens.lines[first]}"] if first else []


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", re.sub(r"[(\[][^()\[\]]*[)\]]$", "", name[:200])).casefold()


def _named_ends(names: list[str]) -> tuple[int, int] | None:
    keys = [_key(name) for name in names]
    tails, heads = ([j for j, k in enumerate(keys) if p.fullmatch(k)] for p in (_SOURCE, _TARGET))
    if tails and heads:
        return tails[0], heads[0]
    for j, key in enumerate(keys):
        twin = key[:-1] + {"1": "2", "a": "b"}.get(key[-1:], "?")
        if len(key) > 2 and twin in keys:
            return j, keys.index(twin)
    return None


def _recurs(tokens: Tokens, row: int, columns: tuple[int, ...] = (0, 1)) -> bool:
    """Whether one of these words comes again below, other than in a copy of the row."""
    start, end = tokens.starts[row : row + 2]
    fields = [start + j for j in columns if start + j < end and tokens.kinds[start + j] == WORD]
    found = [
        end
        + np.flatnonzero((tokens.digits[end:] == tokens.digits[f]) & (tokens.kinds[end:] == WORD))
        for f in fields
    ]
    rows = np.searchsorted(tokens.starts, np.concatenate([[], *found])[:50], "right") - 1
    return any(tokens.row(other) != tokens.row(row) for other in rows)


def _is_stranger(tokens: Tokens, row: int) -> bool:
    """Whether a row of words has nothing to do with the many rows below."""
    return len(tokens) > row + 3 and all(tokens.row(row)) and not _recurs(tokens, row)


def _layout(tokens: Tokens, sure: bool) -> _Layout:
    top = [tokens.row(row) for row in range(min(len(tokens), _PREAMBLE))]
    middle = slice(len(top) // 2, max(len(top) // 2 + 200, 1))
    width = int(np.bincount(np.minimum(tokens.sizes[middle], 1000)).argmax())
    typical = tokens.row(middle.start + int((tokens.sizes[middle] >= width).argmax()))

    for row, fields in enumerate(top):
        names = [field for field in fields if field is not None]
        if len(names) < len(fields):
            if [f is None for f in fields] == [f is None for f in typical] and width > 1:
                break  # the data has begun
        elif tokens.delimiter == " " and len(names) > width:
            continue  # a sentence
        elif (ends := _named_ends(names)) and not _recurs(tokens, row, ends):
            units = row + 1 < len(top) and _is_units(top[row + 1], typical)
            return _Layout(row + 1 + units, ends, names, named=True)

    first = 0
    while first < len(top) - 1 and _is_preamble(tokens, first, top[first], typical):
        first += 1
    above = top[first - 1] if first else [None]
    names = [field for field in above if field is not None]
    filled = [j for j, name in enumerate(names) if name]
    if len(names) == len(above) == width and len(filled) > 1:
        if any(_WEIGHT.fullmatch(_key(names[j])) for j in filled[:2]):
            filled = [j for j in filled if not _WEIGHT.fullmatch(_key(names[j]))]
        if len(filled) < 2:
            tokens.refuse_row(first - 1, "the header has no two columns for the ends of an edge")
        return _Layout(first, (filled[0], filled[1]), names)
    if not sure:
        _check_no_counts(tokens, first)
    return _Layout(first)


def _is_units(fields: list[str | None], typical: list[str | None]) -> bool:
    return (
        None not in fields
        and None in typical
        and all(re.fullmatch(r"|-|[(\[].*[)\]]", field or "") for field in fields[:2])
    )


def _is_preamble(
    tokens: Tokens, row: int, fields: list[str | None], typical: list[str | None]
) -> bool:
    """Whether a row at the top is a title or a header, judged by a typical row of the data."""
    if not any(fields):
        # Only a count of the nodes, or of the nodes and edges, is no damaged edge.
        last = tokens.digits[tokens.starts[row + 1] - 1]
        counts = len(fields) == 1 or (len(fields) == 2 and last == len(tokens) - row - 1)
        if not counts or len(fields) >= len(typical) or tokens.sizes[row + 1 :].min() < 2:
            return False
        return bool(tokens.digits[tokens.starts[row]] >= _largest_id(tokens, row + 1))
    if len(fields) - fields.count("") < 2:
        return not _recurs(tokens, row)
    if _recurs(tokens, row) or (fields[:2] == [None, None] and len(fields) > 1):
        return False
    if len(fields) != len(typical):
        return True
    if None not in fields:
        return typical[:2] == [None, None] or None in typical[2:]
    if any(fields[:2]) and typical[:2] == [None, None] and _below_title(tokens) > row:
        tokens.refuse_row(row, f"this may be a title, or an edge of the only named node: {_SKIP}")
    return False


def _largest_id(tokens: Tokens, first_row: int) -> int:
    firsts = tokens.starts[first_row:-1]
    return int(max(tokens.digits[firsts].max(), tokens.digits[firsts + 1].max()))


def _check_no_counts(tokens: Tokens, row: int) -> None:
    """Refuse a first row that counts the nodes and the edges of a long list."""
    start, count = tokens.starts[row], len(tokens) - row - 1
    if count < 20 or tokens.sizes[row] < 2 or tokens.kinds[start : start + 2].any():
        return
    head = tokens.digits[start : tokens.starts[row + 1]][:3].tolist()
    if count in head and tokens.sizes[row:].min() > 1:
        top = _largest_id(tokens, row + 1)
        head.remove(count)
        if head[0] in (top, top + 1):
            tokens.refuse_row(
                row, f"this may be an edge, or count the nodes and edges: use --format, or {_SKIP}"
            )


def _filled_columns(tokens: Tokens) -> tuple[int, int]:
    """The first two columns, after any margin that a spreadsheet left empty."""
    rows = [tokens.row(row) for row in range(max(len(tokens) - 3, 0), len(tokens))]
    margin = min(next((j for j, field in enumerate(row) if field != ""), 0) for row in rows)
    if margin and (tokens.kinds[tokens.starts[_PREAMBLE:-1]] != EMPTY).any():
        margin = 0
    return margin, margin + 1


def _without_repeated_header(tokens: Tokens, rows: Array, layout: _Layout) -> Array:
    """Files that were joined end to end repeat their header."""
    if layout.header is None:
        return rows
    copies = rows[tokens.sizes[rows] == len(layout.header)]
    for j in layout.ends:
        fields, word = tokens.column(copies, j), tokens.words.index(layout.header[j])
        copies = copies[(tokens.kinds[fields] == WORD) & (tokens.digits[fields] == word)]
    return np.delete(rows, copies - rows[0]) if copies.size else rows


def _weight_column(
    tokens: Tokens, rows: Array, layout: _Layout, weight: bool | str, sure: bool
) -> int | None:
    keys = [_key(name) for name in layout.header or []]
    if isinstance(weight, str):
        if _key(weight) in keys:
            return keys.index(_key(weight))
        if re.fullmatch("[1-9][0-9]{0,8}", weight):
            return int(weight) - 1
        raise tokens.source.fault(f"no column is called {shortened(weight)!r}")
    if not weight or not rows.size:
        return None
    if layout.header is None:
        extra = int(tokens.sizes[rows[0]]) - layout.ends[1] - 1
        if extra > 1 and not sure:
            tokens.refuse_row(
                rows[0],
                f"{extra + 2} columns and no header: use --weight COLUMN or --unweighted for "
                "edges, or --format hyperedges",
            )
        column = layout.ends[1] + 1
        sample = (field for row in rows[:200] for field in tokens.row(row)[column : column + 1])
        numeric = extra > 0 and any(f is None or re.search(r"\d", f) for f in sample)
        return column if numeric else None
    others = [j for j, key in enumerate(keys) if key and j not in layout.ends]
    named = [j for j in others if "weight" in keys[j]]
    named = [j for j in named if keys[j] == "weight"] or named
    if named := named or [j for j in others if _WEIGHT.fullmatch(keys[j])]:
        if len(named) > 1:
            choice = " or ".join(repr(shortened(layout.header[j])) for j in named[:2])
            tokens.refuse_row(rows[0] - 1, f"{choice} may be the weight: choose with --weight")
        return named[0]
    if len(others) == 1 and not layout.named and not _NO_WEIGHT.fullmatch(keys[others[0]]):
        first = [*tokens.row(rows[0]), *[""] * len(keys)][others[0]]
        return others[0] if first is None or re.fullmatch(r"[0-9][0-9.,\s]*", first) else None
    return None


def _check_sizes(
    tokens: Tokens, rows: Array, layout: _Layout, column: int | None, sure: bool
) -> None:
    sizes, needed = tokens.sizes[rows], max(*layout.ends, column or 0) + 1
    hint = "" if layout.header else "; if these are hyperedges, use --format hyperedges"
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


def _nodes(tokens: Tokens, columns: list[Fields]) -> tuple[Array, Array]:
    """The sorted ids in some columns, and the position of each field's id among them."""
    kinds = np.column_stack([tokens.kinds[fields] for fields in columns])
    if kinds.any():
        for fields in columns:
            tokens.refuse(fields, tokens.kinds[fields] == EMPTY, "a node", "")
        # 3.0 is the node 3 among whole numbers; 007 and 1.10 are names.
        integral = kinds.max() <= DECIMAL and not (kinds == PADDED).any()
        if not integral or any(tokens.exponents[fields].any() for fields in columns):
            spelled = ((kinds > INTEGER) & (kinds < WORD)).any()
            return _named_nodes(tokens.verbatim if spelled else tokens, columns)
    return numbered(np.column_stack([tokens.digits[fields] for fields in columns]))


def _named_nodes(tokens: Tokens, columns: list[Fields]) -> tuple[Array, Array]:
    worded = np.column_stack([tokens.kinds[fields] == WORD for fields in columns])
    digits = np.column_stack([tokens.digits[fields] for fields in columns])
    (words, word_at), (numbers, number_at) = numbered(digits[worded]), numbered(digits[~worded])
    names = [as_id(tokens.words[word]) for word in words.tolist()]
    if len(numbers) > len(names):
        gaps = [word for word in words.tolist() if _NO_VALUE.fullmatch(tokens.words[word])]
        for fields, wrong in zip(columns, (worded & np.isin(digits, gaps)).T, strict=True):
            tokens.refuse(fields, wrong, "a node", "among numbers that marks a missing value")
    ids, positions = sorted_ids([*names, *numbers.tolist()])
    nodes = np.empty(digits.shape, np.int32)
    nodes[worded], nodes[~worded] = positions[word_at], positions[len(names) :][number_at]
    return ids, nodes
