"""Block models as planners export them: CSV or GSLIB tables, with or without coordinates."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ..arguments import MAX_ELEMENTS
from ..errors import RangeError
from ..flow.headers import any_of, key_of
from ..numeric import Array
from ..numeric.reprs import counted, describe
from .decimals import Decimals
from .layouts import below_title
from .tables import PREAMBLE, amounts, find_column, is_number, listed, tokenize
from .text import suffix_of
from .tokens import MAX_UNMENTIONED, Fields, Source, Tokens, shortened

# A grid may have this many cells for each block that is listed, and MAX_UNMENTIONED more.
MAX_CELLS_PER_BLOCK = 20

_AFFIX = "(block|c|cent(re|er|roid)|mid|world|coord(inate)?|loc(ation)?|m)*"
_WORLD = [
    any_of(words, _AFFIX)
    for words in (
        "x east easting este leste rechtswert",
        "y north northing norte hochwert",
        "z elev elevation rl cota höhe",
    )
]
_INDICES = [any_of(f"{i} i{axis} {axis}index index{axis}") for i, axis in ("ix", "jy", "kz")]
_SIDES = [re.compile(f"{a}(inc|size|dim|len|length)|(d|dim|size|length){a}") for a in "xyz"]
ID = re.compile(r"id|block(id)?")
_VALUE = any_of("value val profit ebv bev wert valeur valor", "(block|net|economic|econ)*")
_NO_VALUE = (-99, -999, -9999, -99999, -1e21, -1e30)
_GSLIB = re.compile(rb"\s*\S.*\n\s*([0-9]{1,3})((?:[ \t]+[-+.0-9eE]+)*)[ \t]*\n")


@dataclass(frozen=True, eq=False)
class BlockModel:
    """A regular block model.

    Attributes
    ----------
    values : Decimals
        Indexed [z, y, x], with z upwards. Air is worth 0.
    block_size : (x, y, z)
    cells : int array or None
        For a table with coordinates, each row's place among the flattened values.
    coordinates : array with three columns, or None
        Each row's x, y and z.
    ids : int array or None
        Each row's id, if the table has a column of them.
    read_as : str
    notes : tuple of str
    """

    values: Decimals
    block_size: tuple[float, ...] = (1, 1, 1)
    cells: Array | None = None
    coordinates: Array | None = None
    ids: Array | None = None
    read_as: str = ""
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return describe(self, counted(self.values.values.shape, "block"), "block_size")

    @property
    def air(self) -> Array | None:
        """The mask of the cells that the file does not list, or None if it lists all."""
        if self.cells is None or len(self.cells) == self.values.values.size:
            return None
        air = np.ones(self.values.values.shape, bool)
        air.flat[self.cells] = False
        return air


@dataclass(frozen=True)
class BlockTable:
    tokens: Tokens
    rows: Array
    names: list[str] | None
    kind: str = "a table"
    axes: tuple[int, ...] | None = None  # the columns of x, y and z
    dimensions: tuple[int, ...] | None = None  # from GSLIB's header

    def fields(self, column: int, what: str) -> Fields:
        self.tokens.refuse_rows(
            self.rows, self.tokens.sizes[self.rows] <= column, f"{what} is missing"
        )
        return self.tokens.column(self.rows, column)

    def name(self, column: int) -> str:
        names = self.names or []
        return repr(shortened(names[column])) if column < len(names) else f"column {column + 1}"


def find_table(
    source: Source, column: str | None, columns: Sequence[str] | None, cells: int | None
) -> BlockTable | None:
    """The table in a file, or None for a run of values. `cells` is the model's size, if known."""
    table = _gslib(source) or _with_header(source, bool(column or columns))
    if table is None:
        minelib = suffix_of(source.path) == ".blocks"
        if not (column or columns or minelib or _has_four_columns(source, cells)):
            return None
        tokens = tokenize(source)
        starts = (row for row in range(min(len(tokens), PREAMBLE)) if is_number(tokens.row(row)[0]))
        table = BlockTable(tokens, np.arange(next(starts, len(tokens)), len(tokens)), None)
        if not columns and (minelib or tokens.sizes.max(initial=0) > 3):
            columns = ["2", "3", "4"] if minelib else ["1", "2", "3"]
            source.note(f"x, y and z are taken to be columns {', '.join(columns)} (see --columns)")
    if not table.rows.size:
        raise source.fault("there are no lines of numbers")
    sizes = table.tokens.sizes[table.rows]
    most = len(table.names) if table.names else sizes[0]
    table.tokens.refuse_rows(table.rows, sizes > most, f"it has more than {most} fields")
    if columns:
        return replace(table, axes=tuple(find_column(source, table.names, c) for c in columns))
    if not (axes := _matching(table.names or [], _WORLD)):
        axes = _matching(table.names or [], _INDICES)
        if axes:
            source.note(f"{table.name(axes[2])} is taken to count upwards")
    return replace(table, axes=axes)


def _matching(names: Sequence[str], patterns: Sequence[re.Pattern[str]]) -> tuple[int, ...] | None:
    """The first column for each pattern, if each has one."""
    keys = [key_of(name) for name in names]
    found = [[j for j, key in enumerate(keys) if pattern.fullmatch(key)] for pattern in patterns]
    return tuple(columns[0] for columns in found) if all(found) else None


def _gslib(source: Source) -> BlockTable | None:
    """A title, the number of variables and perhaps the grid's size, and a line for each name."""
    head = source.head(2**16).text
    if not (start := _GSLIB.match(head)) or not (count := int(start[1])):
        return None
    lines = re.compile(rb"(?m)^[ \t]*(\S.*)").finditer(head, start.end())
    found = [line for line, _ in zip(lines, range(count), strict=False)]
    names = [line[1].decode().strip() for line in found]
    if len(names) < count or any(is_number(name.split()[0]) for name in names if name):
        return None
    tokens = Tokens(source.below(head.count(b"\n", 0, found[-1].end()) + 1).spaced(b";"))
    rows = np.arange(len(tokens))
    if count > 1:
        tokens.expect_size(rows, count, f"{count} values")
    sizes = start[2].split()[:3]
    stated = len(sizes) == 3 and all(re.fullmatch(rb"[1-9][0-9]{0,9}", size) for size in sizes)
    dimensions = tuple(map(int, sizes)) if stated else None
    if count == 1 and tokens.sizes.max(initial=0) > 1:
        return None  # several values on a line
    return BlockTable(tokens, rows, names, "GSLIB", dimensions=dimensions)


def _with_header(source: Source, asked: bool) -> BlockTable | None:
    """The last row of names above the numbers, if it names something or the user has."""
    top = tokenize(source.head(2**16))
    header = None
    for row in range(min(len(top), 2 * PREAMBLE)):
        fields = top.row(row)
        numbers = sum(map(is_number, fields))
        if not numbers and len(fields) > 1:
            names = top.spellings(row)
            known = any(_matching(names, p) for p in (_WORLD, _INDICES, [_VALUE]))
            is_units = all(re.fullmatch(r"|-|.?m|.|[(\[].*[)\]]", name) for name in names)
            if known or (asked and (header is None or not is_units)):
                header = names
        elif header and numbers > (len(header) > 2):
            tokens = tokenize(source)
            rows = np.arange(np.searchsorted(tokens.lines, top.lines[row]), len(tokens))
            return BlockTable(tokens, rows, header)
        elif numbers == len(fields):
            break
    return None


def _has_four_columns(source: Source, cells: int | None) -> bool:
    """Rows of x, y, z and a value, if they cannot be the model's values in rows of four."""
    top = tokenize(source.head(2**16))
    title = below_title(top)
    sizes = top.sizes[title:]
    return len(sizes) > 1 and (sizes == 4).all() and 4 * (len(tokenize(source)) - title) != cells


def value_column(table: BlockTable, wanted: str | None) -> int:
    source, names = table.tokens.source, table.names or []
    if wanted is not None:
        return find_column(source, table.names, wanted)
    keys = [key_of(name) for name in names]
    named = [j for j, key in enumerate(keys) if _VALUE.fullmatch(key)]
    if len(named) == 1:
        return named[0]
    first = table.tokens.row(table.rows[0])
    taken = {*(table.axes or ()), *(_matching(names, _SIDES) or ())}
    taken |= {j for j, key in enumerate(keys) if not key or ID.fullmatch(key)}
    others = named or [j for j, field in enumerate(first) if j not in taken and is_number(field)]
    if len(others) != 1:
        choice = listed([names[j] if names else str(j + 1) for j in others]) or "no column"
        raise source.fault(f"the blocks' value may be in {choice}: choose with --column")
    if len(names) != 1:
        source.note(f"the value is taken to be {table.name(others[0])} (see --column)")
    return others[0]


def values_in(table: BlockTable, column: int) -> Decimals:
    values = amounts(table.tokens, table.fields(column, "the value"), "the value", negative=True)
    least = float(values.values.min()) / values.scale
    if least in _NO_VALUE and (count := np.count_nonzero(values.values == values.values.min())) > 1:
        table.tokens.source.note(
            f"{count:,} blocks are worth {least:g}; if that marks a missing value, leave them out"
        )
    return values


def on_grid(
    table: BlockTable,
    values: Decimals,
    dimensions: tuple[int, int, int] | None,
    block_size: Sequence[float] | None,
) -> BlockModel:
    """Put the rows in their cells. Cells with no row are air."""
    assert table.axes is not None
    tokens, source = table.tokens, table.tokens.source
    given = block_size or _stated_sides(table) or (None, None, None)
    coordinates = np.column_stack(
        [
            amounts(tokens, table.fields(j, a), a, negative=True).floats()
            for j, a in zip(table.axes, "xyz", strict=True)
        ]
    )
    (x, y, z), sides = zip(
        *(_along(table, j, coordinates[:, j], given[j]) for j in range(3)), strict=True
    )
    needed = tuple(int(places.max()) + 1 for places in (x, y, z))
    nx, ny, nz = size = dimensions or needed
    spelled = "×".join(f"{count:,}" for count in needed)
    if any(count < least for count, least in zip(size, needed, strict=True)):
        raise source.fault(
            f"its coordinates span {spelled} blocks, which is more than --dimensions"
        )
    if math.prod(size) > min(MAX_ELEMENTS, MAX_CELLS_PER_BLOCK * len(x) + MAX_UNMENTIONED):
        raise RangeError(
            f"{source.path}: a grid of {nx:,}×{ny:,}×{nz:,} for {len(x):,} blocks is past the "
            f"limit of {MAX_CELLS_PER_BLOCK} cells a block and {MAX_UNMENTIONED:,} more; check the "
            "coordinates, and --block-size"
        )
    cells = (z.astype(np.int64) * ny + y.astype(np.int64)) * nx + x.astype(np.int64)
    tokens.refuse_rows(table.rows, repeated(cells), "an earlier line has a block in the same place")
    grid = np.zeros((nz, ny, nx), values.values.dtype)
    grid.flat[cells] = values.values
    model = BlockModel(replace(values, values=grid), sides, cells, coordinates, _ids(table))
    if given[0] is None:
        lengths = "×".join(f"{side:g}" for side in sides)
        source.note(f"the coordinates give blocks of {lengths} (see --block-size)")
    if (air := model.air) is not None:
        buried = np.count_nonzero(air & np.logical_or.accumulate(~air[::-1])[::-1])
        source.note(
            f"cells with no row count as air, free to mine: {np.count_nonzero(air):,}"
            + f", {buried:,} of them under a block" * bool(buried)
        )
    return model


def repeated(numbers: Array) -> Array:
    """Which of some small numbers came before."""
    again = np.zeros(len(numbers), bool)
    if np.bincount(numbers).max(initial=0) > 1:
        again[:] = True
        again[np.unique(numbers, return_index=True)[1]] = False
    return again


def _ids(table: BlockTable) -> Array | None:
    if not (columns := _matching(table.names or [], [ID])):
        return None
    fields = table.fields(columns[0], "the id")
    return None if table.tokens.kinds[fields].any() else table.tokens.digits[fields]


def _stated_sides(table: BlockTable) -> list[float] | None:
    if not (columns := _matching(table.names or [], _SIDES)):
        return None
    sides = []
    for column in columns:
        fields, what = table.fields(column, "a side"), table.name(column)
        lengths = table.tokens.decimals(fields, what).floats()
        table.tokens.refuse(fields, lengths == 0, what, "it must be positive")
        table.tokens.refuse(fields, lengths != lengths[0], what, "all blocks must have one size")
        sides.append(float(lengths[0]))
    return sides


def _along(table: BlockTable, axis: int, along: Array, side: float | None) -> tuple[Array, float]:
    """Each row's place on one axis, and the blocks' side there."""
    assert table.axes is not None
    name, fields = "xyz"[axis], table.fields(table.axes[axis], "")
    table.tokens.refuse(fields, np.abs(along) > 1e15, name, "far too large")
    levels, which = np.unique(along, return_inverse=True)
    gaps = np.diff(levels)
    # Levels that differ by round-off are one.
    if not (real := gaps[gaps > max(1e-6 * (levels[-1] - levels[0]), 1e-9)]).size:
        return np.zeros(len(along)), side or 1.0
    counted = side is not None and real.min() == 1 and (levels == levels.round()).all()
    step = 1.0 if counted else side or real.min()
    steps = np.rint(gaps / step)
    places = np.append(0, np.cumsum(steps))
    if side is None:  # Coordinates may be rounded, so the whole span gives the side.
        step = (levels[-1] - levels[0]) / places[-1]
    if (off := np.abs(levels - levels[0] - places * step) > 0.02 * step).any():
        cause = (
            f"it is off the grid of steps of {step:.6g}: sub-blocks and rotated models are not read"
        )
        table.tokens.refuse(fields, off[which], name, f"{cause} (see --block-size)")
    lengths, counts = np.unique(steps[steps > 0], return_counts=True)
    if len(real) > 2 and (1 not in lengths or (side is None and lengths[counts.argmax()] != 1)):
        usual = step * lengths[counts.argmax()]
        raise table.tokens.source.fault(
            f"{name} mostly steps by {usual:.6g}, and not by {step:.6g}: check it, and --block-size"
        )
    return places[which], side or float(f"{step:.9g}")
