"""A text file as rows of fields, with checked access that names the line of any fault."""

import dataclasses
import re
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from .. import _core
from ..arguments import MAX_ELEMENTS
from ..errors import FileFormatError, InputError, RangeError
from ..numeric import Array
from .decimals import Decimals
from .numerals import CHOOSE, MARKS, mark_shown_by, respelled
from .text import FileName, as_utf8, fault, read_bytes

# The kinds of field, as in cpp/io/decimal.hpp.
INTEGER, PADDED, DECIMAL, ROUNDED, INFINITE, WORD, EMPTY = range(7)

# A header may claim this many nodes that the rest of the file never mentions.
MAX_UNMENTIONED = 10**7

Fields = Array | slice


@dataclass(frozen=True)
class Source:
    """A file's name, its text in UTF-8, and what was assumed in reading it.

    `decimal` is "point" or "comma", if the user said which one marks the decimals.
    """

    path: FileName
    text: bytes
    decimal: str | None = None
    notes: list[str] = dataclasses.field(default_factory=list)  # shared with every changed copy

    @staticmethod
    def open(
        path: "FileName | Source", encoding: str | None = None, decimal: str | None = None
    ) -> "Source":
        if isinstance(path, Source):
            return path
        return Source.of(read_bytes(path), path, encoding, decimal)

    @staticmethod
    def of(content: bytes, path: FileName, encoding: str | None, decimal: str | None) -> "Source":
        if decimal not in (None, *MARKS):
            raise InputError(f"decimal is {decimal!r}: it must be 'point' or 'comma'")
        notes: list[str] = []
        return Source(path, as_utf8(content, path, encoding, notes.append), decimal, notes)

    def note(self, guess: str) -> None:
        if guess not in self.notes:
            self.notes.append(guess)

    def below(self, count: int) -> "Source":
        """With its first lines blank, so that the others keep their numbers."""
        if not count:
            return self
        lines = self.text.split(b"\n", min(count, len(self.text)))
        rest = lines[-1] if len(lines) > count else b""
        return replace(self, text=b"\n" * (len(lines) - 1) + rest)

    def fault(self, cause: str) -> FileFormatError:
        return fault(self.path, None, cause)

    def spaced(self, separators: bytes = b"") -> "Source":
        """With blanks for no-break spaces and the separators, in a format that has no names."""
        text = self.text if self.text.isascii() else self.text.replace("\xa0".encode(), b" ")
        for separator in separators:
            text = text.replace(bytes([separator]), b" ")
        return replace(self, text=text)

    def head(self, size: int = 2**20) -> "Source":
        """The first lines, and no quote that they might leave open."""
        if len(self.text) <= size:
            return self
        text = self.text[: self.text.rfind(b"\n", 0, size) + 1 or size]
        return replace(self, text=text[: text.rfind(b'"')] if text.count(b'"') % 2 else text)


class Tokens:
    """Row r has the fields ``starts[r]:starts[r + 1]``. Comments and empty rows are left out.

    A number is ``digits * 10**exponents``, and a word is ``words[digits]``. The options are those
    of `Dialect` in cpp/io/tokenizer.hpp.
    """

    def __init__(
        self,
        source: Source,
        delimiter: str = " ",
        comments: str = "#%",
        bare_comments: bool = True,
        *,
        verbatim: bool = False,
    ) -> None:
        self.source, self.path, self.delimiter = source, source.path, delimiter
        self._dialect = delimiter, comments, bare_comments
        markers = f"{comments}`".encode() if comments else b""  # A pasted sample keeps its fence.
        parts = _core.tokenize(source.text, ord(delimiter), markers, bare_comments, verbatim)
        self.starts, self.lines, self.kinds, self.digits, self.exponents = parts[:5]
        self.words: list[str] = parts[5]
        if parts[6]:
            raise fault(self.path, parts[6], "a quote opens here and never closes")

    def __len__(self) -> int:
        return len(self.lines)

    @cached_property
    def sizes(self) -> Array:
        return np.diff(self.starts)

    @cached_property
    def verbatim(self) -> "Tokens":
        """The same fields, where all but plain integers are words."""
        return Tokens(self.source, *self._dialect, verbatim=True)

    @cached_property
    def _verbatim_head(self) -> "Tokens":
        """Spares a large file a second pass for a spelling near its start."""
        try:
            return Tokens(self.source.head(2**16), *self._dialect, verbatim=True)
        except FileFormatError:  # It ends within quotes.
            return self.verbatim

    @cached_property
    def shown_mark(self) -> str | None:
        """The decimal mark that the first lines show, for a column that shows none."""
        return mark_shown_by(self._verbatim_head.words)

    def spelling(self, field: int) -> str:
        kind, digits = self.kinds[field], int(self.digits[field])
        if kind == WORD:
            return self.words[digits]
        if kind in (INTEGER, EMPTY):
            return "" if kind == EMPTY else str(digits)
        near = field < len(self._verbatim_head.kinds) - 1
        return (self._verbatim_head if near else self.verbatim).spelling(field)

    def spellings(self, row: int, most: int = 1000) -> list[str]:
        return [self.spelling(f) for f in range(self.starts[row], self.starts[row + 1])[:most]]

    def header(self, sizes: tuple[int, ...], form: str) -> int:
        """The first row of numbers, below any title. It must have one of these sizes."""
        row = next((row for row in range(min(len(self), 50)) if not any(self.row(row))), None)
        if row is None or self.sizes[row] not in sizes:
            line = int(self.lines[row or 0]) if len(self) else None
            raise fault(self.path, line, f"expected the header '{form}'")
        return row

    def row(self, row: int, most: int = 1000) -> list[str | None]:
        """A row's words, with None for each number."""
        fields = range(self.starts[row], self.starts[row + 1])[:most]
        return [self.spelling(f) if self.kinds[f] >= WORD else None for f in fields]

    def column(self, rows: Array, column: int) -> Fields:
        """One field of each of some ascending rows: a slice, which copies nothing, if possible."""
        if len(rows) and rows[-1] - rows[0] == len(rows) - 1:
            sizes = self.sizes[rows[0] : rows[-1] + 1]
            if sizes.min() == sizes.max():
                first, end = self.starts[[rows[0], rows[-1] + 1]]
                return slice(int(first) + column, int(end), int(sizes[0]))
        return self.starts[rows] + column

    def field_at(self, fields: Fields, at: int) -> int:
        return int(range(len(self.kinds))[fields][at] if isinstance(fields, slice) else fields[at])

    def line_of(self, field: int) -> int:
        row = int(np.searchsorted(self.starts, field, "right")) - 1
        return int(self.lines[min(row, len(self) - 1)])

    def refuse_row(self, row: Any, cause: str) -> NoReturn:
        raise fault(self.path, int(self.lines[row]), cause)

    def refuse_field(self, field: Any, cause: str) -> NoReturn:
        raise fault(self.path, self.line_of(field), cause)

    def refuse_rows(self, rows: Array, wrong: Array, cause: str) -> None:
        """Raise for the first of the rows that is wrong, if any is."""
        if wrong.any():
            self.refuse_row(rows[wrong.argmax()], cause)

    def refuse(self, fields: Fields, wrong: Array, what: str, cause: str) -> None:
        """Raise for the first of the fields that is wrong, if any is."""
        if not wrong.any():
            return
        field = self.field_at(fields, int(wrong.argmax()))
        text = self.spelling(field)
        said = f"{what} is {shortened(text)!r}: {cause}" if text else f"{what} is missing"
        self.refuse_field(field, said)

    def expect_size(self, rows: Array, size: int, form: str) -> None:
        if (wrong := self.sizes[rows] != size).any():
            row = rows[wrong.argmax()]
            self.refuse_row(row, f"expected {form}, but the line has {self.sizes[row]} field(s)")

    def parsed(
        self, fields: Fields, what: str, mark: str | None = None
    ) -> tuple[Array, Array, Array]:
        """The kinds, digits and exponents of fields that must be numbers, however spelled."""
        kinds, digits, exponents = self.kinds[fields], self.digits[fields], self.exponents[fields]
        mark = mark or self.source.decimal
        if kinds.max(initial=0) >= (DECIMAL if mark == "comma" else WORD):
            spelled = self.verbatim
            worded = spelled.kinds[fields] == WORD
            used, which = np.unique(spelled.digits[fields][worded], return_inverse=True)

            def refuse(word: int, cause: str) -> None:
                self.refuse(fields, worded & (spelled.digits[fields] == used[word]), what, cause)

            words = [spelled.words[i] for i in used.tolist()]
            words, doubtful = respelled(words, mark, refuse)
            if doubtful is not None:
                word = spelled.words[used[doubtful]]
                if self.shown_mark == "point" and self.delimiter != ";":
                    self.source.note(f"the comma in {word} groups thousands (see --decimal)")
                    return self.parsed(fields, what, "point")
                if (self.shown_mark or ("comma" if self.delimiter == ";" else None)) != "comma":
                    refuse(doubtful, f"the comma may mark decimals or thousands: {CHOOSE}")
                self.source.note(
                    f"the comma in {word} is read as decimals, not thousands (see --decimal)"
                )
            clean = (w if re.fullmatch(r"[\w.+-]+", w) else "?" for w in words)
            again = Tokens(Source(self.path, "\n".join(clean).encode()), comments="")
            kinds, digits, exponents = kinds.copy(), digits.copy(), exponents.copy()
            kinds[worded], digits[worded] = again.kinds[which], again.digits[which]
            exponents[worded] = again.exponents[which]
            self.refuse(fields, kinds >= WORD, what, "not a number")
        return kinds, digits, exponents

    def integers(self, fields: Fields, what: str, low: int = 0, high: int = 2**63 - 1) -> Array:
        kinds, digits, exponents = self.parsed(fields, what)
        if kinds.max(initial=0) > PADDED:
            self.refuse(fields, (exponents < 0) | (kinds == INFINITE), what, "not a whole number")
            self.refuse(fields, exponents > 0, what, "far too large")
        if digits.size and (digits.min() < low or digits.max() > high):
            allowed = f"in {low}..{high}" if high < 2**63 - 1 else f"at least {low}"
            self.refuse(fields, (digits < low) | (digits > high), what, f"it must be {allowed}")
        return digits

    def integer(self, field: Any, what: str, low: int = 0, high: int = 2**63 - 1) -> int:
        if field >= len(self.kinds):
            self.refuse_field(field, f"the file ends before {what}")
        return int(self.integers(np.array([field]), what, low, high)[0])

    def count(self, field: Any, what: str) -> int:
        """A header's number of nodes or the like, before anything of that size is made."""
        count = self.integer(field, what)
        if count > min(MAX_ELEMENTS, len(self.kinds) + MAX_UNMENTIONED):
            raise RangeError(
                f"{self.path}, line {self.line_of(field)}: {what} is {count:,}: the limit is 2^30, "
                f"and {MAX_UNMENTIONED:,} more than the file has fields"
            )
        return count

    def decimals(
        self,
        fields: Fields,
        what: str,
        *,
        negative: bool = False,
        infinite: bool = False,
        mark: str | None = None,
    ) -> Decimals:
        kinds, digits, exponents = self.parsed(fields, what, mark)
        if not negative:
            self.refuse(fields, digits < 0, what, "it must not be negative")
        endless = kinds == INFINITE
        if not infinite:
            self.refuse(fields, endless, what, "it must be finite")
        numbers = Decimals.from_digits(digits, exponents, rounded=bool((kinds == ROUNDED).any()))
        if numbers.rounded:
            lost = np.isinf(numbers.values) | ((numbers.values == 0) & (digits != 0))
            self.refuse(fields, lost, what, "it is outside the range of floats")
        return numbers.with_infinite(endless, digits[endless]) if endless.any() else numbers

    def decimals_or_ones(self, fields: Array, what: str) -> Decimals:
        """Finite numbers, at least 0. A field of −1 stands for the number 1."""
        given = fields >= 0
        numbers = self.decimals(fields[given], what)
        if numbers.scale * int((~given).sum()) >= 2**61:
            numbers = Decimals(numbers.floats(), rounded=True)
        values = np.full(len(fields), 1 if given.all() else numbers.scale, numbers.values.dtype)
        values[given] = numbers.values
        return replace(numbers, values=values)


def decimals_of(source: Source, words: list[str], about: Callable[[int], str]) -> Decimals:
    """Weights from the spellings that another parser found. `about` tells the place of one."""
    for i, word in enumerate(words):
        if not re.fullmatch(r"-?0(\.0)?|\+?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?|inf", word):
            raise source.fault(
                f"{about(i)} is {shortened(word)!r}: it must be a number, at least 0"
            )
    try:
        column = Tokens(Source(source.path, "\n".join(words).encode()))
        return column.decimals(slice(None), "a weight", infinite=True)
    except FileFormatError as error:  # Its line would be one of the column, not of the file.
        raise source.fault("a weight is outside the range of floats") from error


def shortened(text: str) -> str:
    return text if len(text) <= 40 else f"{text[:37]}..."
