"""A command's answer, on its way to the output files and the report."""

import bz2
import csv
import gzip
import json
import lzma
import re
import shutil
import tempfile
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Annotated, Any

import typer

from ..storage.atomic import replacing
from .options import output_option
from .output import plain, printable, report

_NUMBER = re.compile(r"[+-]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?")
_FORMULA = re.compile(r"[\s\u200b-\u200f\u2060\ufeff]*[-=+@＝＋－＠]")
_PACKERS: dict[str, Any] = {
    # With no name or time in its header, the same answer gives the same bytes.
    ".gz": lambda file: gzip.GzipFile("", "wb", 6, file, mtime=0),
    ".bz2": partial(bz2.open, mode="wb"),
    ".xz": partial(lzma.open, mode="wb"),
}
_NOT_WRITTEN = re.compile(
    r"\.(xls[xmb]?|ods|numbers|docx?|odt|pdf|html?|xml|ya?ml|jsonl|parquet|feather|arrow|h5|hdf5|"
    r"sqlite|db|pkl|pickle|rds|mat|np[yz]|png|jpe?g|tiff?|svg|graphml|gml|gexf|zip|zst|lzma|7z|"
    r"tar|tgz|gz|bz2|xz)"
)


def format_of(path: Path) -> str:
    """The suffix in lower case, under one that asks for packing."""
    return (Path(path.stem) if path.suffix.lower() in _PACKERS else path).suffix.lower()


def table_name(path: Path | None) -> Path | None:
    """Refuse a name that promises a format which is not written."""
    if path and _NOT_WRITTEN.fullmatch(format_of(path)):
        raise typer.BadParameter(
            f"submin does not write {format_of(path)}: use .csv, .tsv or .json, "
            "and add .gz, .bz2 or .xz to pack it"
        )
    return path


Output = Annotated[
    Path | None,
    output_option(
        "Write the full result: JSON if the name ends in .json, else CSV (or .tsv). "
        "Add .gz to pack it.",
        check=table_name,
    ),
]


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
        answer = Answer({name: stack.enter_context(_drafting(asked[name])) for name in asked})
        yield answer
        if "output" in asked and answer.columns:
            write_table(answer.drafts["output"], answer.fields, answer.columns)
        if "plot" in asked:
            answer.draw(figures).savefig(answer.drafts["plot"])
    report(answer.fields, as_json=as_json, summary=answer.summary | asked)


@contextmanager
def _drafting(path: Path) -> Iterator[Path]:
    """As `replacing`, but for a name like ``a.csv.gz`` it gives a ``.csv`` file, and packs that."""
    with replacing(path) as draft:
        if (pack := _PACKERS.get(path.suffix.lower())) is None:
            yield draft
            return
        with tempfile.TemporaryDirectory() as folder:
            yield (unpacked := Path(folder, f"draft{format_of(path)}"))
            with unpacked.open("rb") as content, draft.open("wb") as file, pack(file) as packed:
                shutil.copyfileobj(content, packed)


def _same_file(first: Path, second: Path) -> bool:
    if first.exists() and second.exists():
        return first.is_file() and first.samefile(second)
    return first.resolve() == second.resolve()


def write_table(path: Path, fields: Mapping[str, object], columns: Mapping[str, Any]) -> None:
    """Write `fields` as JSON or `columns` as a table, as the suffix says."""
    table_name(path)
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
    risky = _FORMULA.match(text) and not _NUMBER.fullmatch(text)
    # A tab or a line break is safe in a quoted cell.
    return "'" * bool(risky) + re.sub(r"[^\t\n]+", lambda part: printable(part[0]), text)
