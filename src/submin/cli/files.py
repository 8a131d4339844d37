"""The options and the output files that commands share."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Annotated, Any

import typer

from submin.cli.output import plain, printable, replacing


def _text_encoding(name: str | None) -> str | None:
    try:
        b"0000".decode(name or "ascii", "ignore")
    except (LookupError, ValueError):
        raise typer.BadParameter(f"{name!r} names no text encoding") from None
    return name


def _picture(path: Path | None) -> Path | None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf", ".jpg", ".jpeg"):
        raise typer.BadParameter("the name must end in .png, .svg, .pdf or .jpg")
    return path


Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        callback=_text_encoding,
        help="The text's encoding. By default UTF-8, UTF-16 or else Windows-1252.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write the full result: JSON if the name ends in .json, else CSV (or .tsv).",
    ),
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_picture, help="Draw a picture: PNG, SVG or PDF."),
]

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


@contextmanager
def drafts(*outputs: Path | None, inputs: Iterable[Path | None]) -> Iterator[list[Path | None]]:
    """Give a draft for each output that was asked for. They replace the outputs if all goes well.

    An output that is one of the `inputs`, or another output, is refused before any work.
    """
    taken = [(path, "an input") for path in inputs if path is not None]
    for output in filter(None, outputs):
        for other, role in taken:
            if _same_file(output, other):
                raise typer.BadParameter(f"{printable(str(output))} is {role}: choose another name")
        taken.append((output, "already an output"))
    with ExitStack() as stack:
        yield [None if path is None else stack.enter_context(replacing(path)) for path in outputs]


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)
    return first.resolve() == second.resolve()


def write_result(
    path: Path | None, fields: Mapping[str, object], columns: Mapping[str, Sequence[Any] | Any]
) -> None:
    """Write `fields` as JSON or `columns` as a table, as the suffix says. None writes nothing."""
    if path is None:
        return
    suffix = path.suffix.lower()
    if suffix == ".json":
        path.write_text(json.dumps(plain(fields), allow_nan=False) + "\n", encoding="utf-8")
        return
    cells = [_cells(column) for column in columns.values()]
    with path.open("w", encoding="utf-8", newline="") as file:
        table = csv.writer(file, delimiter="\t" if suffix == ".tsv" else ",", lineterminator="\n")
        table.writerow(columns)
        table.writerows(zip(*cells, strict=True))


def _cells(column: Any) -> list[Any]:
    kind = column.dtype.kind if hasattr(column, "dtype") else "O"
    if kind in "biuf":
        return (column.astype(int) if kind == "b" else column).tolist()
    return [inert(cell) if isinstance(cell, str) else cell for cell in column]


def inert(text: str) -> str:
    """Keep a spreadsheet from taking the text for a formula, and a terminal for a command."""
    risky = text.lstrip().startswith(tuple("=+-@＝＋－＠")) and not _NUMBER.fullmatch(text)
    return "'" * risky + printable(text)
