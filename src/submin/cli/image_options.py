"""Checks of the options that the commands on images share."""

import math
from pathlib import Path

import typer


def amount(value: float) -> float:
    if not 0 <= value < math.inf:
        raise typer.BadParameter("it must be a finite number, and not negative")
    return value


def image_name(path: Path | None) -> Path | None:
    from ..io.images import WRITTEN

    if path and path.suffix.lower() not in WRITTEN:
        raise typer.BadParameter(f"the name must end in one of {', '.join(WRITTEN)}")
    return path
