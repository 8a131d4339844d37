"""The options that commands share."""

import re
from collections.abc import Callable
from fractions import Fraction
from pathlib import Path
from typing import Annotated, Any

import typer


def output(help: str, metavar: str = "FILE", check: Callable[..., Any] | None = None) -> Any:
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
Output = Annotated[
    Path | None,
    output("Write the full result: JSON if the name ends in .json, else CSV (or .tsv)."),
]
Plot = Annotated[
    Path | None,
    typer.Option(metavar="FILE", callback=_picture, help="Draw a picture: PNG, SVG or PDF."),
]
