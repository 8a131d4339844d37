"""What the commands on pictures and volumes share."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ..errors import InputError
from .options import parse_number

if TYPE_CHECKING:
    from ..io.picture import Picture

Image = Annotated[
    Path,
    typer.Argument(metavar="IMAGE", help="A picture, or a volume as TIFF, NIfTI or .npy."),
]
Colour = Annotated[
    bool | None,
    typer.Option(
        "--colour/--grey",
        help="Whether a .npy array's last axis is channels. By default, if it has 3 or 4.",
        show_default=False,
    ),
]


def image_name(path: Path | None) -> Path | None:
    from ..io.images import written_format

    try:
        if path:
            written_format(path)
    except InputError as error:
        raise typer.BadParameter(str(error).removeprefix(f"{path}: ")) from None
    return path


def parse_spacing(text: str | None) -> tuple[float, ...] | None:
    if text is None:
        return None
    lengths = tuple(float(parse_number(each, "--spacing")) for each in text.split(","))
    if not all(0 < length < math.inf for length in lengths):
        raise typer.BadParameter("each length must be positive and finite", param_hint="--spacing")
    return lengths


def spacing_text(spacing: tuple[float, ...]) -> str:
    """As --spacing takes it."""
    return ",".join(f"{length:g}" for length in spacing)


def described(picture: "Picture") -> str:
    channels = f"{picture.pixels.shape[-1]} channels" if picture.colour else "grey"
    levels = f" in 0..{picture.white}" if picture.white else ""
    return f"{picture.size_text()}, {picture.pixels.dtype.name}{levels}, {channels}"


def notes_on(path: Path, picture: "Picture", output: Path | None = None) -> list[str]:
    """What the reader assumed, and what an output in another format loses."""
    notes = [f"{path.name}: {note}" for note in picture.notes]
    if picture.header and output and not output.name.lower().endswith((".nii", ".nii.gz")):
        notes.append(f"{output.name}: it has NIfTI's order of the axes, but no place in space")
    return notes
