"""``submin denoise``."""

import dataclasses
from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from .failures import blaming
from .files import answering
from .options import AsJson, Plot, amount, output_option
from .output import caveats, working
from .pictures import Colour, Image, described, image_name, notes_on, parse_spacing, spacing_text


def run(
    image: Image,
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
    colour: Colour = None,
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
    """Remove noise and keep edges, by exact total-variation denoising.

    NaN pixels are filled.

    Example: `submin denoise scan.png --weight 15 -o clean.png`
    """
    from ..apps.denoise import denoise
    from ..io import images

    lengths = parse_spacing(spacing)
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
        notes = notes_on(image, picture, output)
        if lengths is None and picture.spacing and len(set(picture.spacing)) > 1:
            stated = spacing_text(picture.spacing)
            notes.append(f"{image.name}: its spacing counts only if given, as --spacing {stated}")
        answer.fields = {
            "levels": levels,
            "shape": picture.shape,
            "channels": channels,
            "dtype": clean.dtype.name,
            "mean_change": change,
            "filled": filled,
            "output": output,
            "notes": notes,
        }
        answer.summary = {
            "image": described(picture),
            "levels": f"{levels:,} distinct values",
            "mean change": f"{change:.3g}" if change else "none: the weight is in grey levels",
        }
        if filled:
            answer.summary["filled"] = f"{filled:,} missing values"
        answer.summary |= caveats(True, notes)
        panels = {"Input": picture.pixels, f"Weight {weight:g}": clean}
        if picture.white:
            panels = {title: shown / picture.white for title, shown in panels.items()}
        answer.draw = lambda figures: figures.side_by_side(panels, colour=picture.colour)
