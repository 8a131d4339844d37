"""Block values and precedences: MineLib's .upit and .prec, and regular block models."""

import math
import re
from dataclasses import replace

import numpy as np

from ..numeric import Array
from ..storage.npy import MAGIC
from ..terms.groups import ranges
from .arrays import parse_npy
from .decimals import Decimals
from .tables import delimiter_of
from .text import FileName, as_utf8, fault, line_at, read_bytes
from .tokens import Fields, Source, Tokens

_PREAMBLE = 50
_ID = re.compile(r"id|block([ _]?id)?")
_VALUE = re.compile(r"(block[ _]?)?value|profit")


def read_upit(path: FileName, *, encoding: str | None = None) -> Decimals:
    """Read the value of each block from lines ``ID VALUE``, with or without MineLib's header."""
    source = Source.open(path, encoding)
    tokens = Tokens(source, delimiter_of_values(source))
    first, end = _body(tokens)
    rows = np.arange(first, end)
    header = b"\n".join(source.head().text.split(b"\n")[: tokens.lines[first] - 1])
    claims = re.finditer(rb'(?im)^[ \t"]*(TYPE|N[ _]?BLOCKS)[\s":;,]+(\w+)', header)
    for claim in claims:
        key, value = (word.decode().upper() for word in claim.groups())
        line = line_at(header, claim.start())
        if key == "TYPE" and value != "UPIT":
            raise fault(path, line, f"the type is {value}, but only UPIT is an ultimate pit")
        if key != "TYPE" and value.lstrip("0") != str(len(rows)):
            raise fault(path, line, f"it calls for {value[:30]} blocks, but {len(rows):,} follow")
    names = [str(name).lower() for name in tokens.row(first - 1)] if first else []
    ids, values = ([j for j, name in enumerate(names) if p.fullmatch(name)] for p in (_ID, _VALUE))
    if len(ids) == len(values) == 1:
        tokens.refuse_rows(
            rows, tokens.sizes[rows] <= max(*ids, *values), "the block or its value is missing"
        )
        tokens.refuse_rows(
            rows, tokens.sizes[rows] > len(names), "it has more fields than the header"
        )
    else:
        ids, values = [0], [1]
        tokens.expect_size(rows, 2, "'BLOCK VALUE'")
    order = np.argsort(_blocks(tokens, tokens.column(rows, ids[0]), len(rows)))
    return tokens.decimals(tokens.column(rows, values[0]), "the value", negative=True)[order]


def delimiter_of_values(source: Source) -> str:
    """As for a list of edges, except that a comma after a blank marks decimals."""
    delimiter = delimiter_of(source)
    spaced = re.search(rb"(?m)^ *[0-9]+ +[-+]?[0-9]", source.head(2**16).text)
    return " " if delimiter == "\t" or (spaced and delimiter != ";") else delimiter


def read_precedences(path: FileName, n: int, *, encoding: str | None = None) -> Array:
    """Read lines ``ID COUNT P1 ... PCOUNT`` on `n` blocks, as pairs (block, a block it needs)."""
    tokens = Tokens(Source.open(path, encoding).spaced(b",;"))
    rows = np.arange(*_body(tokens))
    tokens.refuse_rows(rows, tokens.sizes[rows] < 2, "expected 'BLOCK COUNT PREDECESSORS...'")
    blocks, fields = _blocks(tokens, tokens.starts[rows], n), tokens.starts[rows] + 1
    counts = tokens.integers(fields, "the number of predecessors")
    if (wrong := counts != tokens.sizes[rows] - 2).any():
        found = tokens.sizes[rows[wrong.argmax()]] - 2
        tokens.refuse(fields, wrong, "the number of predecessors", f"the line lists {found}")
    pairs = np.empty((counts.sum(), 2), np.int32)
    pairs[:, 0] = np.repeat(blocks.astype(np.int32), counts)
    pairs[:, 1] = tokens.integers(ranges(fields + 1, counts), "a predecessor", 0, n - 1)
    return pairs


def read_block_model(
    path: FileName, dimensions: tuple[int, int, int] | None = None, *, encoding: str | None = None
) -> Decimals:
    """Read a value for each block of a regular model, as an array indexed [z, y, x].

    The file lists x fastest, then y, then z from the lowest bench. `dimensions` is (nx, ny, nz);
    a .npy array of three axes needs none.
    """
    content = read_bytes(path)
    if content.startswith(MAGIC):
        values = Decimals.of(parse_npy(content, path), str(path))
    else:
        tokens = Tokens(Source(path, as_utf8(content, path, encoding)).spaced(b";"))
        first, end = _body(tokens)
        if first == 1 and end > 3 and tokens.spelling(tokens.starts[1]) == "1":
            first += 2 * (tokens.row(2)[0] or "")[:1].isalpha()  # GSLIB: a title, 1, and a name
        fields = slice(int(tokens.starts[first]), int(tokens.starts[end]))
        values = tokens.decimals(fields, "the value", negative=True)
    shape = values.values.shape
    if dimensions is None:
        if len(shape) != 3:
            raise fault(path, None, "give the model's size with --dimensions, or a .prec file")
        return values
    wanted = tuple(dimensions[::-1])
    if shape not in (wanted, (math.prod(wanted),)):
        size, found = "×".join(map(str, dimensions)), "×".join(f"{s:,}" for s in shape[::-1])
        raise fault(path, None, f"it has {found} values, but {size} is {math.prod(wanted):,}")
    return replace(values, values=values.values.reshape(wanted))


def _body(tokens: Tokens) -> tuple[int, int]:
    """The rows below any title and header, and above a closing EOF."""

    def is_data(row: int) -> bool:
        fields = tokens.row(row)
        numbers = [f is None or bool(re.fullmatch(r"[-+−]?[\d.,\s]+", f)) for f in fields]
        return numbers[0] and (len(fields) <= 2 or sum(numbers) > 1)

    first = next((row for row in range(min(len(tokens), _PREAMBLE)) if is_data(row)), None)
    if first is None:
        raise tokens.source.fault("there are no lines of numbers")
    return first, len(tokens) - (str(tokens.row(len(tokens) - 1)[0]).upper() == "EOF")


def _blocks(tokens: Tokens, fields: Fields, n: int) -> Array:
    blocks = tokens.integers(fields, "the block", 0, n - 1)
    if np.bincount(blocks).max(initial=0) > 1:
        again = np.ones(len(blocks), bool)
        again[np.unique(blocks, return_index=True)[1]] = False
        tokens.refuse(fields, again, "the block", "an earlier line has it too")
    return blocks
