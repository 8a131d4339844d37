"""Block values and precedences: MineLib's .upit and .prec, and regular block models."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..errors import InputError
from ..flow.headers import key_of
from ..numeric import Array
from ..storage.npy import MAGIC
from ..terms.groups import ranges
from .arrays import parse_npy
from .block_tables import (
    ID,
    BlockModel,
    BlockTable,
    find_table,
    on_grid,
    repeated,
    value_column,
    values_in,
)
from .decimals import Decimals
from .tables import amounts, delimiter_of
from .text import FileName, fault, line_at, read_bytes
from .tokens import Fields, Source, Tokens

_PREAMBLE = 50


def read_upit(
    path: FileName | Source, *, encoding: str | None = None, column: str | None = None
) -> Decimals:
    """Read the value of each block from lines ``ID VALUE``, with or without MineLib's header.

    In a wider table, `column` is the value's name or its number from 1.
    """
    source = Source.open(path, encoding)
    path = source.path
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
    names = tokens.spellings(first - 1) if first else []
    ids = [j for j, name in enumerate(names) if ID.fullmatch(key_of(name))]
    table = BlockTable(tokens, rows, names if len(names) > 1 else None, axes=tuple(ids or [0]))
    if len(ids) == 1:
        tokens.refuse_rows(
            rows, tokens.sizes[rows] > len(names), "it has more fields than the header"
        )
    elif column is None:
        tokens.expect_size(rows, 2, "'BLOCK VALUE' (or a --column)")
    chosen = value_column(table, column) if column or len(ids) == 1 else 1
    order = np.argsort(_blocks(tokens, table.fields((ids or [0])[0], "the block"), len(rows)))
    return values_in(table, chosen)[order]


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
    path: FileName,
    dimensions: tuple[int, int, int] | None = None,
    *,
    encoding: str | None = None,
    column: str | None = None,
) -> Decimals:
    """The `values` of `read_blocks`: an array indexed [z, y, x]."""
    return read_blocks(path, dimensions, encoding=encoding, column=column).values


def read_blocks(
    path: FileName,
    dimensions: tuple[int, int, int] | None = None,
    *,
    encoding: str | None = None,
    column: str | None = None,
    columns: Sequence[str] | None = None,
    block_size: Sequence[float] | None = None,
    decimal: str | None = None,
) -> BlockModel:
    """Read a regular block model: a CSV or GSLIB table, a run of values, or a .npy array.

    A table with coordinates lists its blocks in any order, and may leave out air. Other files list
    x fastest, then y, then z from the lowest bench.

    Parameters
    ----------
    path : str or Path
    dimensions : (nx, ny, nz), optional
        Needed only if the file does not give them.
    encoding, decimal
        As for `read_graph`.
    column : str, optional
        The name of the column with the blocks' values, or its number from 1.
    columns : three strings, optional
        The same for x, y and z.
    block_size : (x, y, z), optional
        By default the table's own columns of sizes, or else the steps of its coordinates.
    """
    if block_size is not None and (len(block_size) != 3 or not min(block_size) > 0):
        raise InputError(f"block_size is {block_size}: it must be three positive lengths")
    if columns is not None and (isinstance(columns, str) or len(columns) != 3):
        raise InputError(f"columns is {columns!r}: it must name those of x, y and z")
    sides = None if block_size is None else tuple(map(float, block_size))
    content = read_bytes(path)
    if content.startswith(MAGIC):
        if column or columns:
            raise fault(path, None, "an array has no columns to choose from")
        values = _shaped(Decimals.of(parse_npy(content, path), str(path)), dimensions, path)
        return BlockModel(values, sides or (1, 1, 1), read_as="an array indexed [z, y, x]")
    source = Source.of(content, path, encoding, decimal)
    del content
    table = find_table(source, column, columns, math.prod(dimensions) if dimensions else None)
    if table is None:
        values, read_as = _run_of_values(source), "values"
    else:
        chosen = value_column(table, column)
        values, read_as = values_in(table, chosen), f"{table.kind}, values in {table.name(chosen)}"
    if table and table.axes:
        model = on_grid(table, values, dimensions, sides)
        read_as += f", coordinates in {', '.join(map(table.name, table.axes))}"
    else:
        stated = table.dimensions if table else None
        if stated and dimensions and stated != tuple(dimensions):
            raise source.fault(f"its header gives the size {stated}, and --dimensions another")
        model = BlockModel(_shaped(values, dimensions or stated, path), sides or (1, 1, 1))
        read_as += ", x fastest and z upwards"
    return replace(model, read_as=read_as, notes=tuple(source.notes))


def _run_of_values(source: Source) -> Decimals:
    tokens = Tokens(source.spaced(b";"))
    first, end = _body(tokens)
    if first == 1 and end > 3 and tokens.spelling(tokens.starts[1]) == "1":
        first += 2 * (tokens.row(2)[0] or "")[:1].isalpha()  # GSLIB: a title, 1, and a name
    fields = slice(int(tokens.starts[first]), int(tokens.starts[end]))
    return amounts(tokens, fields, "the value", negative=True)


def _shaped(values: Decimals, dimensions: tuple[int, ...] | None, path: FileName) -> Decimals:
    shape = values.values.shape
    if dimensions is None:
        if len(shape) != 3:
            ways = "its size with --dimensions, its coordinates with --columns, or a .prec file"
            raise fault(path, None, f"the model has no shape: give {ways}")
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
    tokens.refuse(fields, repeated(blocks), "the block", "an earlier line has it too")
    return blocks
