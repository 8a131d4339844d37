"""Finds the title, the header and the two ends in a table of edges.

Such a file declares nothing, so what is assumed here goes into the notes, and where two readings
are likely it is refused.
"""

import re
from dataclasses import dataclass, replace

import numpy as np

from ..flow.headers import LABEL, Ends, ends_among, key_of, weights_among
from .ids import distinct
from .tables import PREAMBLE, find_column, is_number, listed
from .tokens import EMPTY, WORD, Tokens

SKIP = "say how many lines stand above the first edge with --skip"
_ROW_NAME = re.compile(r"(edge|row)?(id|index|no|nr|number|key)|row|unnamed0")

Row = list[str | None]


@dataclass(frozen=True)
class Layout:
    first_row: int
    ends: tuple[int, int] = (0, 1)
    header: list[str] | None = None
    standard: bool = False  # as in `Ends`


def find_layout(
    tokens: Tokens, columns: tuple[str, str] | None, *, counts: bool, skipped: bool
) -> Layout:
    """`counts` says that the first row may count the nodes and edges, and `skipped` that the
    lines above the data are gone."""
    layout = Layout(0) if skipped else _inferred(tokens, columns, counts)
    if layout.first_row == len(tokens):
        raise tokens.source.fault("there are no edges below the header")
    if columns is not None:
        tail, head = (find_column(tokens.source, layout.header, name) for name in columns)
        if tail == head:
            raise tokens.source.fault("--columns names one column twice")
        return replace(layout, ends=(tail, head))
    return layout if layout.header else replace(layout, ends=_bare_ends(tokens, layout.first_row))


def _inferred(tokens: Tokens, columns: tuple[str, str] | None, counts: bool) -> Layout:
    top = [_shape(tokens, row) for row in range(min(len(tokens), PREAMBLE))]
    middle = slice(len(top) // 2, max(len(top) // 2 + 200, 1))
    width = int(np.bincount(np.minimum(tokens.sizes[middle], 1000)).argmax())
    typical = _shape(tokens, middle.start + int((tokens.sizes[middle] >= width).argmax()))
    if named := _named_header(tokens, top, typical, columns):
        return named

    first = 0
    while first < len(top) - 1 and _is_preamble(tokens, first, top[first], typical):
        first += 1
    if (first and None not in top[first - 1]) or (first and top[first - 1][0] == ""):
        names = _with_row_names(tokens, first - 1)
        if len(names) == width and len(names) - names.count("") > 1:
            ends = (0, 1) if columns else _guessed_ends(tokens, first, names)
            return Layout(first, ends, names)
    if counts:
        _check_no_counts(tokens, first)
    return Layout(first)


def _shape(tokens: Tokens, row: int) -> Row:
    """`Tokens.row`, where ``0,5`` is a number too, past the two columns that may be names."""
    return [None if j > 1 and is_number(f) else f for j, f in enumerate(tokens.row(row))]


def _named_header(
    tokens: Tokens, top: list[Row], typical: Row, columns: tuple[str, str] | None
) -> Layout | None:
    """A header whose names say which columns are the ends, or that has the names asked for."""
    asked = {key_of(name) for name in columns or () if not name.isdecimal()}
    for row, fields in enumerate(top):
        if None in fields and not asked:
            continue
        if tokens.delimiter == " " and len(fields) > len(typical):
            continue  # a sentence
        names = _with_row_names(tokens, row)
        ends = ends_among(names)
        if asked:
            if not asked <= set(map(key_of, names)):
                continue
        elif ends is None or recurs(
            tokens, row, [j + len(fields) - len(names) for j in ends.columns]
        ):
            continue
        elif _follows_data(tokens, top, row, typical, names[ends.columns[0]]):
            return None
        units = row + 1 < len(top) and _is_units(top[row + 1], typical)
        found = ends or Ends((0, 1), False)
        return Layout(row + 1 + units, found.columns, names, found.standard)
    return None


def _follows_data(tokens: Tokens, top: list[Row], row: int, typical: Row, name: str) -> bool:
    """Whether an edge stands above a row. A title may look like one, but it names no node."""
    if None not in typical and len(name) > 2:
        return False
    shape = [field is None for field in typical]
    alike = (r for r in range(row) if [field is None for field in top[r]] == shape)
    return len(typical) > 1 and any(not any(top[r]) or recurs(tokens, r) for r in alike)


def _with_row_names(tokens: Tokens, row: int) -> list[str]:
    """A header's names. R's ``write.table`` leaves out that of the column which counts the rows."""
    names = tokens.spellings(row)
    below = tokens.sizes[row + 1 :]
    if len(names) < 2 or "" in names or not len(below) or (below != len(names) + 1).any():
        return names
    numbered = not tokens.kinds[tokens.starts[row + 1 : -1]].any()
    quoted = numbered and re.match(rb'\s*"', tokens.source.below(tokens.lines[row]).text)
    return ["", *names] if quoted else names


def _counts_rows(tokens: Tokens, first: int, column: int = 0) -> bool:
    """Whether a column holds 0, 1, 2, ... or 1, 2, 3, ..."""
    fields = tokens.starts[first:-1] + column
    if len(fields) < 2 or tokens.sizes[first:].min() <= column or tokens.digits[fields[0]] > 1:
        return False
    return not tokens.kinds[fields].any() and bool((np.diff(tokens.digits[fields]) == 1).all())


def _holds_names(tokens: Tokens, row: int, columns: list[int]) -> bool:
    fields = tokens.row(row)
    return all(j < len(fields) and fields[j] and not is_number(fields[j]) for j in columns)


def _guessed_ends(tokens: Tokens, first: int, names: list[str]) -> tuple[int, int]:
    """The first two columns, but for one that numbers the rows and one with the weights."""
    taken = weights_among(names) if len(names) - names.count("") > 2 else []
    filled = [j for j, name in enumerate(names) if name and j not in taken]
    if len(filled) > 2 and _numbers_the_rows(tokens, first, names, filled[:3]):
        filled = filled[1:]
    if len(filled) < 2:
        tokens.refuse_row(first - 1, "the header has no two columns for the ends of an edge")
    matrix = len(filled) > 3 and not names[0] and all(map(is_number, tokens.row(first)[1:]))
    if matrix and not _counts_rows(tokens, first):
        cause = "this may be a matrix, but its rows and columns have different names"
        tokens.refuse_row(first - 1, f"{cause}; if each row is an edge, use --columns")
    if len(filled) > 2 or names[0] not in ("", names[filled[0]]):
        ends = listed([names[j] for j in filled[:2]])
        tokens.source.note(f"the ends are taken to be {ends} (see --columns)")
    return filled[0], filled[1]


def _numbers_the_rows(tokens: Tokens, first: int, names: list[str], columns: list[int]) -> bool:
    """Whether the first of three columns holds the edges' own ids, and the others their ends."""
    if tokens.sizes[first:].min() <= columns[2]:
        return False
    ids, seconds, thirds = (tokens.starts[first:-1] + j for j in columns)
    keys = tokens.digits[ids]
    if not _ROW_NAME.fullmatch(key_of(names[columns[0]])):
        return _holds_names(tokens, first, columns[1:]) and _counts_rows(tokens, first, columns[0])
    if len(distinct(keys)) < len(keys):
        return False
    if _holds_names(tokens, first, columns[1:]):
        return not (tokens.kinds[ids].any() and np.isin(tokens.digits[seconds], keys).any())
    whole = not any(tokens.kinds[fields].any() for fields in (ids, seconds, thirds))
    if whole and not LABEL.fullmatch(key_of(names[columns[2]])):
        cause = f"{names[columns[0]]!r} may number the edges, or be one of their ends"
        tokens.refuse_row(first - 1, f"{cause}: choose with --columns")
    return whole and key_of(names[columns[1]]).endswith("id")


def _bare_ends(tokens: Tokens, first: int) -> tuple[int, int]:
    """The first two columns, after an empty margin or one that numbers the rows."""
    rows = [tokens.row(row) for row in range(max(len(tokens) - 3, 0), len(tokens))]
    margin = min(next((j for j, field in enumerate(row) if field != ""), 0) for row in rows)
    if margin and (tokens.kinds[tokens.starts[PREAMBLE:-1]] != EMPTY).any():
        margin = 0
    named = _holds_names(tokens, first, [margin + 1, margin + 2])
    if (
        named
        and _counts_rows(tokens, first, margin)
        and share_words(tokens, first, margin + 1, margin + 2)
    ):
        margin += 1
        tokens.source.note(f"column {margin} is taken to number the rows (see --columns)")
    return margin, margin + 1


def share_words(tokens: Tokens, first: int, *columns: int) -> bool:
    """Whether two columns have a word in common, from a row on."""
    starts = tokens.starts[first:-1][tokens.sizes[first:] > max(columns)]
    left, right = (tokens.digits[starts + j][tokens.kinds[starts + j] == WORD] for j in columns)
    return bool(np.isin(distinct(left), distinct(right)).any())


def recurs(tokens: Tokens, row: int, columns: tuple[int, ...] | list[int] = (0, 1)) -> bool:
    """Whether one of these words comes again below, other than in a copy of the row."""
    start, end = tokens.starts[row : row + 2]
    fields = [
        start + j for j in columns if 0 <= j < end - start and tokens.kinds[start + j] == WORD
    ]
    found = [
        end
        + np.flatnonzero((tokens.digits[end:] == tokens.digits[f]) & (tokens.kinds[end:] == WORD))
        for f in fields
    ]
    rows = np.searchsorted(tokens.starts, np.concatenate([[], *found])[:50], "right") - 1
    return any(tokens.row(other) != tokens.row(row) for other in rows)


def is_stranger(tokens: Tokens, row: int) -> bool:
    """Whether a row that could be a header or a title has nothing to do with the rows below."""
    fields = tokens.row(row)
    if len(tokens) <= row + 2 or not all(fields[:2]):
        return False
    titled = any(" " in (field or "") for field in fields) or re.fullmatch(
        "(19|20)[0-9]{2}", tokens.spellings(row)[-1]
    )
    return bool(all(fields) or titled) and not recurs(tokens, row)


def below_title(tokens: Tokens) -> int:
    """The first row of numbers, if there are only numbers from there on. Else 0."""
    rows = range(min(len(tokens), PREAMBLE))
    first = next((row for row in rows if not any(tokens.row(row))), 0)
    return 0 if (tokens.kinds[tokens.starts[first] :] == WORD).any() else first


def _is_units(fields: Row, typical: Row) -> bool:
    return (
        None not in fields
        and None in typical
        and all(re.fullmatch(r"|-|[(\[].*[)\]]", field or "") for field in fields[:2])
    )


def _is_preamble(tokens: Tokens, row: int, fields: Row, typical: Row) -> bool:
    """Whether a row at the top is a title or a header, judged by a typical row of the data."""
    if fields[0] == "" and _counts_rows(tokens, row + 1):
        return True  # R and pandas leave the corner empty.
    if not any(fields):
        # Only a count of the nodes, or of the nodes and edges, is no damaged edge.
        last = tokens.digits[tokens.starts[row + 1] - 1]
        counts = len(fields) == 1 or (len(fields) == 2 and last == len(tokens) - row - 1)
        if not counts or len(fields) >= len(typical) or tokens.sizes[row + 1 :].min() < 2:
            return False
        return bool(tokens.digits[tokens.starts[row]] >= _largest_id(tokens, row + 1))
    if len(fields) - fields.count("") < 2:
        return not recurs(tokens, row)
    if recurs(tokens, row) or (fields[:2] == [None, None] and len(fields) > 1):
        return False
    if len(fields) != len(typical):
        return True
    if None not in fields:
        if typical[:2] == [None, None] or None in typical[2:]:
            return True
        firsts = tokens.starts[row + 1 : -1]
        if tokens.sizes[row + 1 :].min() < 2:
            return False
        numbers_below = any((tokens.kinds[firsts + j] < WORD).all() for j in (0, 1))
        return numbers_below and (len(firsts) > 2 or bool(_ROW_NAME.fullmatch(key_of(fields[0]))))
    if any(fields[:2]) and typical[:2] == [None, None] and below_title(tokens) > row:
        tokens.refuse_row(row, f"this may be a title, or an edge of the only named node: {SKIP}")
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
                row, f"this may be an edge, or count the nodes and edges: use --format, or {SKIP}"
            )
