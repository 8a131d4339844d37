"""``submin pits``."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from ..errors import InputError
from ..numeric.arrays import whole_if_possible
from .failures import blaming
from .files import Answer, Output, answering
from .graph_options import Decimal, parse_columns
from .options import AsJson, Encoding, Largest, Plot, parse_number
from .output import caveats, fraction, number, spelled, working


class By(StrEnum):
    charge = "charge"
    revenue = "revenue"


def run(
    context: typer.Context,
    file: Annotated[
        Path,
        typer.Argument(
            metavar="VALUES",
            help="A .upit file, or a regular model: CSV, GSLIB, a value a line, or .npy.",
        ),
    ],
    precedences: Annotated[
        Path | None, typer.Argument(metavar="[PREC]", help="The .prec file of a .upit file.")
    ] = None,
    dimensions: Annotated[
        str | None,
        typer.Option(
            metavar="NX,NY,NZ", help="A regular model's size. x runs fastest, and z upwards."
        ),
    ] = None,
    slope: Annotated[
        str | None,
        typer.Option(
            metavar="DEGREES",
            help="A regular model's steepest wall: 45, or by azimuth from north (+y), like "
            "0:45,90:38,180:45,270:50.",
        ),
    ] = None,
    benches: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many benches the slope's cone spans.")
    ] = 8,
    block_size: Annotated[
        str,
        typer.Option(
            metavar="X,Y,Z",
            show_default=False,
            help="A block's sides. By default the coordinates tell, or else it is a cube.",
        ),
    ] = "1,1,1",
    column: Annotated[
        str | None, typer.Option(metavar="NAME", help="The value's column: its name or number.")
    ] = None,
    columns: Annotated[
        str | None, typer.Option(metavar="X,Y,Z", help="The columns of the coordinates.")
    ] = None,
    shells: Annotated[bool, typer.Option("--shells", help="Find all the nested pits.")] = False,
    by: Annotated[
        By | None,
        typer.Option(
            metavar="|".join(By),
            help="Shells by a charge per block (the default), or by revenue factor.",
        ),
    ] = None,
    revenues: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Revenues, laid out like VALUES. By default the positive values."
        ),
    ] = None,
    revenue_column: Annotated[
        str | None,
        typer.Option(metavar="NAME", help="The revenue's column, in --revenues or else in VALUES."),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="NUMBERS", help="Also report the pits at these charges or factors."),
    ] = None,
    largest: Largest = False,
    decimal: Decimal = None,
    encoding: Encoding = None,
    output: Output = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find the ultimate pit of a mine, and its nested shells.

    Example: `submin pits mine.upit mine.prec --shells`
    """
    from ..apps.pits import Slope, pit_shells, ultimate_pit
    from ..io import BlockModel, read_blocks, read_precedences, read_upit
    from ..io.tokens import Source

    if precedences and (dimensions or columns or slope is not None):
        raise typer.BadParameter("give a .prec file, or a regular model's --slope, not both")
    if not precedences and slope is None:
        raise typer.BadParameter("give a .prec file, or a --slope")
    priced = revenues or (file if revenue_column else None)
    if priced and by is By.charge:
        raise typer.BadParameter("revenues are for shells --by revenue")
    size, sides = _dimensions(dimensions), [float(s) for s in _triple(block_size, "--block-size")]
    is_default = getattr(context.get_parameter_source("block_size"), "name", "") == "DEFAULT"
    degrees, axes = None if slope is None else _slope(slope), parse_columns(columns, "X,Y,Z")
    asked = [] if at is None else [parse_number(item, "--at") for item in at.split(",")]
    kind, mark = by or (By.revenue if priced else By.charge), decimal and decimal.value

    def read(path: Path, column: str | None) -> BlockModel:
        if precedences:
            source = Source.open(path, encoding, mark)
            values = read_upit(source, column=column)
            return BlockModel(values, read_as="a value for each id", notes=tuple(source.notes))
        return read_blocks(
            path,
            size,
            encoding=encoding,
            column=column,
            columns=axes,
            block_size=None if is_default else sides,
            decimal=mark,
        )

    with answering([file, precedences, revenues], as_json, output=output, plot=plot) as answer:
        with working("Reading the mine"):
            model = read(file, column)
            income = read(priced, revenue_column) if priced else None
            values, air = model.values, model.air
            if precedences:
                needs: Any = read_precedences(precedences, len(values), encoding=encoding)
                count = len(needs)
            else:
                needs = Slope(degrees, benches, model.block_size).closure(values.values.shape)
                count = needs.count
        with working("Finding the pit"), blaming(file):
            _check_same_blocks(model, income)
            pit, nested = ultimate_pit(values, needs, maximal=largest, air=air), None
            if shells or by or priced or asked:
                earned = income and income.values
                nested = pit_shells(values, needs, by=kind.value, revenues=earned, air=air)
        cells = np.arange(pit.mask.size) if model.cells is None else model.cells
        ids, mined = cells if model.ids is None else model.ids, pit.mask.reshape(-1)[cells]
        answer.fields = {
            "value": number(pit.value),
            "value_exact": fraction(pit.value),
            "upper_bound": number(pit.upper_bound),
            "blocks": np.sort(ids[mined]),
            "shells": [],
            "exact": pit.exact and (nested is None or nested.exact),
            "read_as": model.read_as,
            "notes": list(dict.fromkeys(model.notes + (income.notes if income else ()))),
        }
        answer.summary = {
            "read as": model.read_as,
            "mine": f"{len(cells):,} blocks, {count:,} precedences",
            "value": spelled(pit.value),
            "pit": f"{mined.sum():,} blocks",
        }
        answer.columns = {"block": ids, "mined": mined}
        if model.coordinates is not None:
            answer.columns |= zip("xyz", map(whole_if_possible, model.coordinates.T), strict=True)
        elif output and pit.mask.ndim == 3:
            z, y, x = np.indices(pit.mask.shape).reshape(3, -1)
            answer.columns |= {"x": x, "y": y, "z": z}
        if nested is not None:
            answer.columns["shell"] = nested.shell.reshape(-1)[cells] + 1
            _add_shells(answer, nested, asked)
        answer.summary |= caveats(answer.fields["exact"], answer.fields["notes"])
        answer.draw = lambda figures: figures.draw_pit(values.floats(), pit, nested)


def _check_same_blocks(model: Any, income: Any) -> None:
    if income is None or model.cells is None or income.cells is None:
        return
    places = (table.coordinates[np.argsort(table.cells)] for table in (model, income))
    if not np.array_equal(*places):
        raise InputError("the revenues are not for the same blocks as the values")


def _slope(text: str) -> list[float] | dict[float, float]:
    items = [
        [float(parse_number(n, "--slope")) for n in item.split(":")] for item in text.split(",")
    ]
    if {len(item) for item in items} not in ({1}, {2}) or not all(0 < i[-1] <= 90 for i in items):
        raise typer.BadParameter(
            "give degrees above 0 and at most 90, like 45 or 0:45,180:38", param_hint="--slope"
        )
    if len(items[0]) == 2:
        if len(angles := {item[0]: item[1] for item in items}) < len(items):
            raise typer.BadParameter("an azimuth comes twice", param_hint="--slope")
        return angles
    if len(items) == 2:
        raise typer.BadParameter(
            f"{text} may be a decimal or two walls: write a point, or azimuths as in 0:45,180:38",
            param_hint="--slope",
        )
    return [angle for (angle,) in items]


def _triple(text: str, option: str) -> list[Any]:
    numbers = [parse_number(item, option) for item in re.split("[,x×]", text)]
    if len(numbers) != 3 or not all(0 < item < float("inf") for item in numbers):
        raise typer.BadParameter("give three positive numbers, like 10,10,5", param_hint=option)
    return numbers


def _dimensions(text: str | None) -> tuple[int, int, int] | None:
    if text is None:
        return None
    nx, ny, nz = sizes = _triple(text, "--dimensions")
    if any(size != int(size) for size in sizes):
        raise typer.BadParameter("they must be whole numbers", param_hint="--dimensions")
    return int(nx), int(ny), int(nz)


def _add_shells(answer: Answer, shells: Any, asked: list[Any]) -> None:
    fields, summary = answer.fields, answer.summary
    values, sizes = [0, *shells.values], [0, *shells.sizes.tolist()]

    def entry(parameter: Any, count: int) -> dict[str, Any]:
        return {
            "parameter": number(parameter),
            "value": number(values[count]),
            "size": sizes[count],
        }

    fields["by"] = shells.by
    fields["shells"] = [entry(point, j + 1) for j, point in enumerate(shells.parameters)]
    fields["at"] = [entry(point, shells.count_at(point)) for point in asked]
    name, count = "charge" if shells.by == "charge" else "factor", len(shells.parameters)
    summary["shells"] = f"{count:,}, by {'revenue factor' if name == 'factor' else name}"
    sample = sorted({round(j * (count - 1) / 4) for j in range(5)}) if count else []
    for shell in fields["at"] or [fields["shells"][j] for j in sample]:
        label = f"  {name} {shell['parameter']:,.7g}"
        summary[label] = f"{shell['size']:,} blocks, worth {spelled(shell['value'])}"
