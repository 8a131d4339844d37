"""What commands print: reports, progress, and numbers for JSON and for readers."""

import json
import math
import re
import sys
from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext
from fractions import Fraction
from pathlib import Path
from typing import Any

import typer

from ..monitor import progress_bar

LISTED_ITEMS = 12
# With line separators, what overrides the direction of writing, and halves of a character.
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff]")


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


def working(activity: str) -> AbstractContextManager[Any]:
    """Show a progress bar while the block runs, if standard error is a terminal."""
    if not sys.stderr.isatty():
        return nullcontext()
    return progress_bar(printable(activity), transient=True)


def printable(text: str) -> str:
    """Spell out control characters, so that a name from a file cannot drive the terminal.

    No-break spaces and joiners are part of ordinary names, and stay.
    """
    return _CONTROL.sub(lambda found: repr(found[0])[1:-1], text)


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


def caveats(exact: bool, notes: Sequence[str] = ()) -> dict[str, str]:
    """The report's lines on rounding, and on what the reader of a file assumed."""
    lines = {} if exact else {"arithmetic": "floats, so sets within the tolerance count as tied"}
    return lines | {"notes": "; ".join(notes)} if notes else lines


def _brief(value: object) -> str:
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, list):
        return str(value)
    listed = ", ".join(map(_brief, value[:LISTED_ITEMS])) or "none"
    if len(value) > LISTED_ITEMS:
        listed += f", ... ({len(value):,} in all; --json lists them)"
    return listed
