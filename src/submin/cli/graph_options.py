"""The options and the report lines of the commands that read graphs."""

import csv
import math
import re
from enum import StrEnum
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer


class Format(StrEnum):
    dimacs = "dimacs"
    edges = "edges"
    hyperedges = "hyperedges"
    hmetis = "hmetis"
    hif = "hif"
    mtx = "mtx"
    npy = "npy"


GraphFile = Annotated[
    Path,
    typer.Argument(
        metavar="FILE",
        help="An edge or hyperedge list, DIMACS, Matrix Market, hMETIS, HIF or .npy file.",
    ),
]
GraphFormat = Annotated[
    Format | None,
    typer.Option(
        "--format",
        metavar="NAME",
        case_sensitive=False,
        help=f"One of {', '.join(Format)}. By default the name tells, or else the content.",
    ),
]
WeightColumn = Annotated[
    str | None,
    typer.Option(metavar="COLUMN", help="An edge list's column of weights: its name or number."),
]
Unweighted = Annotated[bool, typer.Option("--unweighted", help="Ignore the file's weights.")]
Skip = Annotated[
    int | None,
    typer.Option(metavar="N", min=0, help="The lines above a list's data. By default inferred."),
]
Largest = Annotated[
    bool, typer.Option("--largest", help="Among tied answers give the largest, not the smallest.")
]


def reading(
    format: Format | None,
    encoding: str | None,
    weight: str | None,
    unweighted: bool,
    skip: int | None,
) -> dict[str, Any]:
    """The keywords of `read_graph`."""
    if weight is not None and unweighted:
        raise typer.BadParameter("give --weight or --unweighted, not both")
    return {
        "format": format and format.value,
        "encoding": encoding,
        "weight": not unweighted if weight is None else weight,
        "skip": skip,
    }


def parse_ids(text: str, option: str) -> list[str | range]:
    """Comma-separated ids and ranges like 1..500. Quotes keep a comma in a name."""
    ids: list[str | range] = []
    for item in next(csv.reader([re.sub(r"[\r\n]", ",", text)], skipinitialspace=True), []):
        if ends := re.fullmatch(r"\s*(-?[0-9]{1,30})\s*\.\.\s*(-?[0-9]{1,30})\s*", item):
            if int(ends[1]) > int(ends[2]):
                raise typer.BadParameter(f"the range {item} runs backwards", param_hint=option)
            ids.append(range(int(ends[1]), int(ends[2]) + 1))
        elif item.strip():
            ids.append(item)
    if not ids:
        raise typer.BadParameter("give ids like 3,7,10..20", param_hint=option)
    return ids


def parse_number(text: str, option: str) -> Fraction | float:
    """A decimal or a fraction, exactly, or an infinity."""
    text = text.strip()
    if re.fullmatch(r"(?i)[+-]?inf", text):
        return float(text)
    if re.fullmatch(r"[+-]?([0-9]{1,40}/[0-9]{1,40}|[0-9.]{1,80}([eE][+-]?[0-9]{1,2})?)", text):
        try:
            return Fraction(text)
        except (ValueError, ZeroDivisionError):
            pass
    raise typer.BadParameter(f"{text!r} is not a number like 2.5 or 4/3", param_hint=option)


def number(value: Any) -> int | float:
    """An exact number for JSON: an int if it is whole, and else the nearest float."""
    if isinstance(value, Fraction):
        return value.numerator if value.denominator == 1 else float(value)
    return value


def fraction(value: Any) -> Fraction | None:
    """An exact number for JSON's "p/q", or None for a float."""
    return None if isinstance(value, float) else Fraction(value)


def spelled(value: Any) -> str:
    """A number for a reader, with the fraction where decimals would not end."""
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    short = f"{number(value):,}" if isinstance(number(value), int) else f"{float(value):,.15g}"
    if isinstance(value, Fraction) and Fraction(short.replace(",", "")) != value:
        return f"{float(value):,.7g} = {value}"
    return short


def described(edges: Any, loops: int, repeats: int) -> dict[str, str]:
    """The report's lines on a graph and on what was dropped from it."""
    paired = hasattr(edges.members, "shape")
    kind = "edges" if paired else "hyperedges"
    weighted = "unweighted" if edges.weights is None else "weighted"
    lines = {"graph": f"{edges.n:,} nodes, {len(edges) - loops - repeats:,} {weighted} {kind}"}
    if paired:
        lines["dropped"] = f"{loops:,} loops, {repeats:,} repeated edges"
    return lines


def closing(
    notes: Any, exact: bool, output: Path | None, plot: Path | None
) -> dict[str, str | Path]:
    """The report's last lines."""
    lines: dict[str, str | Path | None] = {
        "arithmetic": None if exact else "floats, so sets within the tolerance count as tied",
        "notes": "; ".join(notes),
        "output": output,
        "plot": plot,
    }
    return {label: line for label, line in lines.items() if line}


def notes_on(edges: Any) -> list[str]:
    return [*edges.notes, *["the node weights are not used"] * (edges.node_weights is not None)]
