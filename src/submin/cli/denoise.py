"""``submin denoise``."""

import dataclasses
import math
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from .failures import blaming
from .files import answering
from .options import AsJson, Plot, amount, image_name, output_option, parse_number
from .output import working


def run(
    image: Annotated[
        Path, typer.Argument(metavar="IMAGE", help="A picture, or a volume as TIFF or .npy.")
    ],
    weight: Annotated[
        float,
        typer.Option(
            metavar="W",
            callback=amount,
            help="The strength, in the image's own grey levels: try 15 for 8 bits.",
        ),
    ],
    output: Annotated[
        Path | None,
        output_option("Write the result, at the depth of the input.", "OUT", image_name),
    ] = None,
    colour: Annotated[
        bool | None,
        typer.Option(
            "--colour/--grey",
            help="Whether a .npy array's last axis is channels. By default, if it has 3 or 4.",
            show_default=False,
        ),
    ] = None,
    spacing: Annotated[
        str | None,
        typer.Option(
            metavar="Z,Y,X",
            help="The distance between neighbours along each axis, slices first. It divides W.",
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Remove noise and keep edges, by exact total-variation denoising. NaN pixels are filled.

    Example: `submin denoise scan.png --weight 15 -o clean.png`
    """
    from ..apps.denoise import denoise
    from ..io import images

    lengths = None if spacing is None else _lengths(spacing)
    with answering([image], as_json, output=output, plot=plot) as answer:
        picture = images.read_image(image, colour=colour)
        if output:
            images.check_writable(output, picture)
        with working("Denoising"), blaming(image):
            axis = -1 if picture.colour else None
            clean = denoise(picture.pixels, weight, channel_axis=axis, spacing=lengths)
        if draft := answer.drafts.get("output"):
            images.write_image(draft, dataclasses.replace(picture, pixels=clean, indices=None))
        channels, levels = clean.shape[-1] if picture.colour else 1, np.unique(clean).size
        changes = np.abs(clean.astype(float) - picture.pixels)
        change, filled = float(np.nanmean(changes)), int(np.isnan(changes).sum())
        answer.fields = {
            "levels": levels,
            "shape": picture.shape,
            "channels": channels,
            "dtype": clean.dtype.name,
            "mean_change": change,
            "filled": filled,
            "output": output,
        }
        answer.summary = {
            "image": f"{'×'.join(map(str, picture.shape[::-1]))}, {clean.dtype.name}, "
            + (f"{channels} channels" if picture.colour else "grey"),
            "levels": f"{levels:,} distinct values",
            "mean change": f"{change:.3g}" if change else "none: the weight is in grey levels",
        }
        if filled:
            answer.summary["filled"] = f"{filled:,} missing values"
        panels = {"Input": picture.pixels, f"Weight {weight:g}": clean}
        answer.draw = lambda figures: figures.side_by_side(panels, colour=picture.colour)


def _lengths(text: str) -> list[float]:
    lengths = [float(parse_number(each, "--spacing")) for each in text.split(",")]
    if not all(0 < length < math.inf for length in lengths):
        raise typer.BadParameter("each length must be positive and finite", param_hint="--spacing")
    return lengths
