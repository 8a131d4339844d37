"""Tables as spreadsheets and people save them: the delimiter, a column by name, and its numbers."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from ..flow.headers import key_of
from .decimals import Decimals
from .numerals import CHOOSE, is_numeral
from .text import fault, line_at
from .tokens import DECIMAL, WORD, Fields, Source, Tokens, shortened

# How many rows may be title and header.
PREAMBLE = 30
CELL_ERROR = r"#(?:DIV/0!|N/A|NAME\?|NULL!|NUM!|REF!|VALUE!)"


def tokenize(source: Source, skip: int | None = None) -> Tokens:
    """The fields below the first `skip` lines."""
    source = source.below(skip or 0)
    text = source.text
    if hint := re.match(rb'"?sep=([,;|\t])"?[,;]*(?=\n)', text):
        source, delimiter = replace(source, text=text[hint.end() :]), hint[1].decode()
    else:
        delimiter = delimiter_of(source)
    # Among names, "#" may start a tag and not a comment.
    sample = Tokens(source.head(2**16), delimiter)
    numeric = (sample.kinds[sample.starts[:-1]] < WORD).sum() > len(sample) // 2
    tokens = Tokens(source, delimiter, bare_comments=bool(numeric) or delimiter == " ")
    if delimiter == "\t" and numeric and _has_blanks_for_tabs(tokens):
        return Tokens(source)
    cell = rf"({CELL_ERROR})[,;\t]".encode()
    if (
        numeric
        and b"#" in text
        and (error := re.match(cell, text) or re.search(b"\n" + cell, text))
    ):
        line = line_at(text, error.end())
        raise fault(source.path, line, f"a cell is {error[1].decode()!r}: a spreadsheet's error")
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
    number = rb"-?[0-9]+(,[0-9]+)?"
    spaced = re.compile(rb"[^,;\s]+ +[^,;\s]+ +%b|[0-9]+ +[0-9]+|%b( +%b){3,}" % ((number,) * 3))
    counts = {d: sum(d.encode() in line for line in lines) for d in "\t;,|"}
    if 2 * sum(bool(spaced.fullmatch(line)) for line in lines) > len(lines):
        return " "
    most = [d for d, count in counts.items() if count and 2 * count >= len(lines)]
    last = [d for d in counts if lines and d.encode() in lines[-1]]
    return (most or last or [" "])[0]


def is_number(field: str | None) -> bool:
    """For a field of `Tokens.row`."""
    return field is None or is_numeral(field)


def find_column(source: Source, header: Sequence[str] | None, wanted: str) -> int:
    """The column with this name, or with this number from 1."""
    names = list(header or ())
    if wanted in names and not wanted.isdecimal():
        return names.index(wanted)
    if re.fullmatch("[1-9][0-9]{0,8}", wanted):
        return int(wanted) - 1
    if key_of(wanted) in (keys := [key_of(name) for name in names]):
        return keys.index(key_of(wanted))
    there = f", but there are {listed(names)}" if names else ": the table has no header"
    raise source.fault(f"no column is called {shortened(wanted)!r}{there}")


def listed(names: Sequence[str]) -> str:
    return ", ".join(repr(shortened(name)) for name in names[:12]) + ", ..." * (len(names) > 12)


def note_start(tokens: Tokens, first: int) -> None:
    if first:
        tokens.source.note(f"the data starts on line {tokens.lines[first]}")


def amounts(
    tokens: Tokens, fields: Fields, what: str, *, negative: bool = False, infinite: bool = False
) -> Decimals:
    """`Tokens.decimals`, in a table whose points may also group thousands."""
    read = partial(tokens.decimals, fields, what, negative=negative, infinite=infinite)
    numbers = read()
    if tokens.source.decimal or not _may_be_grouped(tokens, fields, numbers):
        return numbers
    spelled, pointed = tokens.verbatim, tokens.kinds[fields] == DECIMAL
    words = [spelled.words[i] for i in np.unique(spelled.digits[fields][pointed]).tolist()]
    if not all(re.fullmatch(r"[+-]?[1-9][0-9]{0,2}\.[0-9]{3}", word) for word in words):
        return numbers
    if tokens.shown_mark == "comma":
        tokens.source.note(f"the point in {words[0]} groups thousands (see --decimal)")
        return read(mark="comma")
    # A program that writes 950 for a whole number would write 1.2, and not 1.200.
    padded = not pointed.all() and any(word.endswith("0") for word in words)
    if padded and tokens.delimiter == ";" and tokens.shown_mark is None:
        tokens.refuse(fields, pointed, what, f"the point may mark decimals or thousands: {CHOOSE}")
    if padded or tokens.delimiter in ";\t":
        tokens.source.note(
            f"the point in {words[0]} is read as decimals, not thousands (see --decimal)"
        )
    return numbers


def _may_be_grouped(tokens: Tokens, fields: Fields, numbers: Decimals) -> bool:
    """A quick test, which spares most files a second pass for their spellings."""
    kinds = tokens.kinds[fields]
    if kinds.max(initial=0) != DECIMAL or numbers.scale > 1000 or numbers.rounded:
        return False
    if np.abs(numbers.values).max() >= 1000 * numbers.scale:
        return False
    first = tokens.field_at(fields, int(kinds.argmax()))
    return bool(re.search(r"\.[0-9]{3}$", tokens.spelling(first)))
