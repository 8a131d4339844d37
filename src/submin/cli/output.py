"""What every command prints and writes."""

import errno
import json
import math
import os
import secrets
import shutil
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from pathlib import Path
from typing import Annotated

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a report.")]

LISTED_ITEMS = 12


def report(
    fields: Mapping[str, object], *, as_json: bool, summary: Mapping[str, object] | None = None
) -> None:
    """Print `fields` as one JSON object, or else `summary` (by default `fields`) for a reader."""
    if as_json:
        typer.echo(json.dumps(plain(fields), allow_nan=False))
        return
    lines = {
        printable(label.replace("_", " ")): printable(_brief(plain(value)))
        for label, value in (fields if summary is None else summary).items()
    }
    width = max(map(len, lines), default=0)
    encoding = sys.stdout.encoding or "utf-8"
    for label, text in lines.items():
        line = f"{typer.style(label.ljust(width), bold=True)}  {text}"
        typer.echo(line.encode(encoding, "backslashreplace").decode(encoding))


@contextmanager
def working(activity: str) -> Iterator[None]:
    """Show a progress bar while the block runs, if standard error is a terminal."""
    if not sys.stderr.isatty():
        yield
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True) as progress:
        progress.add_task(printable(activity), total=None)
        yield


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a draft to write, with the suffix of `path`, which replaces `path` if all goes well.

    The draft is created on entry. Enter before a long solve, and a bad path fails at once.
    """
    if path.is_dir():
        raise IsADirectoryError(errno.EISDIR, os.strerror(errno.EISDIR), str(path))
    if path.exists() and not path.is_file():
        yield path  # A pipe or a device must be written to, never replaced.
        return
    target = Path(os.path.realpath(path))
    draft = target.with_name(f".submin-{secrets.token_hex(6)}{path.suffix}")
    try:
        draft.touch(exist_ok=False)
        if target.exists():
            shutil.copymode(target, draft)
        yield draft
        draft.replace(target)
    except OSError as error:
        if error.filename == str(draft):
            error.filename = str(path)
        raise
    finally:
        if os.path.lexists(draft):
            draft.unlink()


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def plain(value: object) -> object:
    """Convert to JSON's types. It has no infinity or fraction, so those become strings."""
    if getattr(getattr(value, "dtype", None), "kind", "O") in "biu":
        return value.tolist()  # type: ignore[attr-defined]
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    if isinstance(value, Path) or (isinstance(value, float) and not math.isfinite(value)):
        return str(value)
    return value


def _brief(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, list):
        return str(value)
    listed = ", ".join(map(_brief, value[:LISTED_ITEMS])) or "none"
    if len(value) > LISTED_ITEMS:
        listed += f", ... ({len(value):,} in all; --json lists them)"
    return listed
