"""``submin pits``."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import numpy as np
import typer

from .failures import blaming
from .files import Answer, answering
from .options import AsJson, Encoding, Largest, Output, Plot, parse_number
from .output import caveats, fraction, number, spelled, working


class By(StrEnum):
    charge = "charge"
    revenue = "revenue"


def run(
    file: Annotated[
        Path,
        typer.Argument(
            metavar="VALUES", help="A .upit file, or a regular model: a value a line, or .npy."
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
        float | None,
        typer.Option(metavar="DEGREES", min=0, max=90, help="A regular model's steepest wall."),
    ] = None,
    benches: Annotated[
        int, typer.Option(metavar="N", min=1, help="How many benches the slope's cone spans.")
    ] = 8,
    block_size: Annotated[str, typer.Option(metavar="X,Y,Z", help="A block's sides.")] = "1,1,1",
    shells: Annotated[bool, typer.Option("--shells", help="Find all the nested pits.")] = False,
    by: Annotated[
        By | None,
        typer.Option(help="Shells by a charge per block (the default), or by revenue factor."),
    ] = None,
    revenues: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", help="Revenues, laid out like VALUES. By default the positive values."
        ),
    ] = None,
    at: Annotated[
        str | None,
        typer.Option(metavar="NUMBERS", help="Also report the pits at these charges or factors."),
    ] = None,
    largest: Largest = False,
    encoding: Encoding = None,
    output: Output = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Find the ultimate pit of a mine, and its nested shells.

    Example: `submin pits mine.upit mine.prec --shells` or
    `submin pits model.dat --dimensions 120,120,26 --slope 45`
    """
    from ..apps.pits import Slope, pit_shells, ultimate_pit
    from ..io import read_block_model, read_precedences, read_upit

    if precedences and (dimensions or slope is not None):
        raise typer.BadParameter("give a .prec file, or --dimensions and --slope, not both")
    if not precedences and not slope:
        raise typer.BadParameter("give a .prec file, or --dimensions and a --slope above 0")
    if revenues and by is By.charge:
        raise typer.BadParameter("--revenues is for shells --by revenue")
    size, sides = _dimensions(dimensions), [float(s) for s in _triple(block_size, "--block-size")]
    asked = [] if at is None else [parse_number(item, "--at") for item in at.split(",")]
    kind = by or (By.revenue if revenues else By.charge)

    def read_values(path: Path) -> Any:
        if precedences:
            return read_upit(path, encoding=encoding)
        return read_block_model(path, size, encoding=encoding)

    with answering([file, precedences, revenues], as_json, output=output, plot=plot) as answer:
        with working("Reading the mine"):
            values, income = read_values(file), revenues and read_values(revenues)
            if precedences:
                pairs: Any = read_precedences(precedences, len(values), encoding=encoding)
                count = len(pairs)
            else:
                pairs = Slope(slope or 0, benches, sides)
                count = pairs.closure(values.values.shape).count
        with working("Finding the pit"), blaming(file):
            pit, nested = ultimate_pit(values, pairs, maximal=largest), None
            if shells or by or revenues or asked:
                nested = pit_shells(values, pairs, by=kind.value, revenues=income)
        answer.fields = {
            "value": number(pit.value),
            "value_exact": fraction(pit.value),
            "upper_bound": number(pit.upper_bound),
            "blocks": pit.blocks,
            "shells": [],
            "exact": pit.exact and (nested is None or nested.exact),
        }
        answer.summary = {
            "mine": f"{pit.mask.size:,} blocks, {count:,} precedences",
            "value": spelled(pit.value),
            "pit": f"{pit.mask.sum():,} blocks",
        }
        answer.columns = {"block": np.arange(pit.mask.size), "mined": pit.mask.reshape(-1)}
        if output and pit.mask.ndim == 3:
            z, y, x = np.indices(pit.mask.shape).reshape(3, -1)
            answer.columns |= {"x": x, "y": y, "z": z}
        if nested is not None:
            _add_shells(answer, nested, asked)
        answer.summary |= caveats(answer.fields["exact"])
        answer.draw = lambda figures: figures.draw_pit(values.floats(), pit, nested)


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

    answer.columns["shell"] = shells.shell.reshape(-1) + 1
    fields["by"] = shells.by
    fields["shells"] = [entry(point, j + 1) for j, point in enumerate(shells.parameters)]
    fields["at"] = [entry(point, shells.count_at(point)) for point in asked]
    name, count = "charge" if shells.by == "charge" else "factor", len(shells.parameters)
    summary["shells"] = f"{count:,}, by {'revenue factor' if name == 'factor' else name}"
    sample = sorted({round(j * (count - 1) / 4) for j in range(5)}) if count else []
    for shell in fields["at"] or [fields["shells"][j] for j in sample]:
        label = f"  {name} {shell['parameter']:,.7g}"
        summary[label] = f"{shell['size']:,} blocks, worth {spelled(shell['value'])}"
