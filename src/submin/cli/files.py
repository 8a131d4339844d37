"""A command's answer, on its way to the output files and the report."""

import csv
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import typer

from ..storage.atomic import replacing
from .output import plain, printable, report

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")


@dataclass
class Answer:
    """What a command fills in. It writes any draft itself that none of this is for."""

    drafts: dict[str, Path]  # of the files that were asked for
    fields: dict[str, Any] = field(default_factory=dict)  # for --json, and an output in .json
    summary: dict[str, Any] = field(default_factory=dict)  # for a reader
    columns: dict[str, Any] = field(default_factory=dict)  # for an output that is a table
    draw: Any = None  # for the plot: given the module `apps.figures`, it returns a figure


@contextmanager
def answering(
    inputs: Iterable[Path | None], as_json: bool, **files: Path | None
) -> Iterator[Answer]:
    """Give an `Answer` to fill in. If all goes well, replace the `files`, and then report.

    A missing extra fails before any work. So does a file that cannot be written, or that is one of
    the `inputs` or another output.
    """
    asked = {name: path for name, path in files.items() if path is not None}
    if "plot" in asked:
        from ..apps import figures
    taken = [(path, "an input") for path in inputs if path is not None]
    for path in asked.values():
        for other, role in taken:
            if _same_file(path, other):
                raise typer.BadParameter(f"{printable(str(path))} is {role}: choose another name")
        taken.append((path, "already an output"))
    with ExitStack() as stack:
        answer = Answer({name: stack.enter_context(replacing(asked[name])) for name in asked})
        yield answer
        if "output" in asked and answer.columns:
            write_table(answer.drafts["output"], answer.fields, answer.columns)
        if "plot" in asked:
            answer.draw(figures).savefig(answer.drafts["plot"])
    report(answer.fields, as_json=as_json, summary=answer.summary | asked)


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)
    return first.resolve() == second.resolve()


def write_table(path: Path, fields: Mapping[str, object], columns: Mapping[str, Any]) -> None:
    """Write `fields` as JSON or `columns` as a table, as the suffix says."""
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
    return printable(f"'{text}" if risky else text)
