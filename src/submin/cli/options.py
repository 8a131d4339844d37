"""The options that commands share."""

import math
import re
from collections.abc import Callable, Sequence
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer


def output_option(help: str, metavar: str = "FILE", check: Callable[..., Any] | None = None) -> Any:
    return typer.Option("--output", "-o", metavar=metavar, callback=check, help=help)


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


def amount(value: float) -> float:
    if not 0 <= value < math.inf:
        raise typer.BadParameter("it must be a finite number, and not negative")
    return value


def _ending_in(path: Path | None, suffixes: Sequence[str]) -> Path | None:
    if path and path.suffix.lower() not in suffixes:
        raise typer.BadParameter(f"the name must end in one of {', '.join(suffixes)}")
    return path


def _text_encoding(name: str | None) -> str | None:
    try:
        b"0000".decode(name or "ascii", "ignore")
    except (LookupError, ValueError):
        raise typer.BadParameter(f"{name!r} names no text encoding") from None
    return name


def _plot_name(path: Path | None) -> Path | None:
    return _ending_in(path, (".png", ".svg", ".pdf", ".jpg", ".jpeg"))


AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object instead of a report.")]
Encoding = Annotated[
    str | None,
    typer.Option(
        metavar="NAME",
        callback=_text_encoding,
        help="The text's encoding. By default UTF-8, UTF-16 or else Windows-1252.",
    ),
]
Largest = Annotated[
    bool, typer.Option("--largest", help="Among tied answers give the largest, not the smallest.")
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_plot_name, help="Draw a picture: PNG, SVG or PDF."),
]
