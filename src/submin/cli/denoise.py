"""``submin denoise``."""

import dataclasses
from pathlib import Path
from typing import Annotated

import typer

from submin.cli.files import Plot, drafts
from submin.cli.image_options import amount, image_name
from submin.cli.output import AsJson, report, working
from submin.errors import InputError, RangeError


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
        typer.Option(
            "--output",
            "-o",
            metavar="OUT",
            callback=image_name,
            help="Write the result, at the depth of the input.",
        ),
    ] = None,
    colour: Annotated[
        bool | None,
        typer.Option(
            "--colour/--grey",
            help="Whether a .npy array's last axis is channels. By default, if it has 3 or 4.",
            show_default=False,
        ),
    ] = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Remove noise and keep edges, by exact total-variation denoising.

    Example: `submin denoise scan.png --weight 15 -o clean.png`
    """
    import numpy as np

    from submin.apps.denoise import denoise
    from submin.io import images

    if plot:
        from submin.apps.image_figure import side_by_side

    with drafts(output, plot, inputs=[image]) as (draft, figure):
        picture = images.read_image(image, colour=colour)
        if output:
            images.check_writable(output, picture)
        try:
            with working("Denoising"):
                clean = denoise(picture.pixels, weight, channel_axis=-1 if picture.colour else None)
        except (InputError, RangeError) as error:
            raise type(error)(f"{image}: {error}") from None
        if draft:
            images.write_image(draft, dataclasses.replace(picture, pixels=clean, indices=None))
        if figure:
            panels = {"Input": picture.pixels, f"Weight {weight:g}": clean}
            side_by_side(panels, colour=picture.colour).savefig(figure)

    channels, levels = clean.shape[-1] if picture.colour else 1, np.unique(clean).size
    change = float(np.abs(clean.astype(float) - picture.pixels).mean())
    fields = {
        "levels": levels,
        "shape": picture.shape,
        "channels": channels,
        "dtype": clean.dtype.name,
        "mean_change": change,
        "output": output,
    }
    summary = {
        "image": f"{'×'.join(map(str, picture.shape[::-1]))}, {clean.dtype.name}, "
        + (f"{channels} channels" if picture.colour else "grey"),
        "levels": f"{levels:,} distinct values",
        "mean change": f"{change:.3g}" if change else "none: the weight is in grey levels",
        **{name: path for name, path in (("output", output), ("plot", plot)) if path},
    }
    report(fields, as_json=as_json, summary=summary)
