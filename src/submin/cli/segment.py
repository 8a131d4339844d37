"""``submin segment``."""

from pathlib import Path
from typing import Annotated

import numpy as np
import typer

from ..errors import InputError
from .failures import blaming
from .files import answering
from .options import AsJson, Plot, amount, image_name, output_option
from .output import working


def run(
    image: Annotated[Path, typer.Argument(metavar="IMAGE", help="A grey or colour picture.")],
    scribbles: Annotated[
        Path,
        typer.Option(
            metavar="FILE",
            help="Values or palette indices: 0 unmarked, 1 object, 2 background.",
        ),
    ],
    output: Annotated[
        Path | None,
        output_option("Write the mask: 255 on the object, 0 elsewhere.", "MASK", image_name),
    ] = None,
    colours: Annotated[
        tuple[str, str] | None,
        typer.Option(
            "--colours",
            "--colors",
            metavar="OBJECT BACKGROUND",
            help="The two colours of painted scribbles: names, #rrggbb or r,g,b.",
        ),
    ] = None,
    overlay: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE", callback=image_name, help="Write the picture with the mask drawn on it."
        ),
    ] = None,
    smoothness: Annotated[
        float,
        typer.Option(max=1e6, callback=amount, help="The price of a boundary with no contrast."),
    ] = 50,
    coherence: Annotated[
        float,
        typer.Option(max=1e6, callback=amount, help="The price of leaving a superpixel's side."),
    ] = 2,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Cut an object out of a picture, from scribbles on it and on the background.

    Example: `submin segment cat.jpg --scribbles strokes.png --colours lime red -o mask.png`
    """
    from ..apps import segment
    from ..io import images
    from ..io.scribbles import as_rgb, read_scribbles

    if output and output.suffix.lower() in (".jpg", ".jpeg"):
        raise typer.BadParameter("JPEG would blur the mask: use .png", param_hint="--output")
    try:
        for colour in colours or ():
            as_rgb(colour)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--colours") from None
    written = {"mask": output, "overlay": overlay, "plot": plot}
    with answering([image, scribbles], as_json, **written) as answer:
        picture = images.read_image(image)
        if len(picture.shape) != 2:
            raise InputError(f"{image}: it has shape {picture.shape}, not rows by columns")
        if overlay:
            images.check_writable(overlay, images.Picture(np.zeros((1, 1, 3), np.uint8), True))
        marks = read_scribbles(scribbles, colours=colours, over=picture)
        visible = picture.visible()
        with working("Segmenting"), blaming(f"{image} with {scribbles}"):
            best = segment.segment(visible, marks, smoothness=smoothness, coherence=coherence)
        if output:
            images.write_image(answer.drafts["mask"], images.Picture(best.mask * np.uint8(255)))
        if overlay or plot:
            shown = segment.overlay(visible, best.mask, marks)
        if overlay:
            images.write_image(answer.drafts["overlay"], images.Picture(shown, colour=True))
        size = int(best.mask.sum())
        proof = {"value": best.value, "lower_bound": best.lower_bound, "exact": best.exact}
        answer.fields = {**proof, "object_pixels": size, "pixels": best.mask.size, **written}
        answer.summary = {
            "object": f"{size:,} of {best.mask.size:,} pixels ({size / best.mask.size:.1%})",
            "scribbles": f"{np.sum(marks == segment.OBJECT):,} pixels on the object, "
            f"{np.sum(marks == segment.BACKGROUND):,} on the background",
            **proof,
        }
        if plot:
            panels = {"Picture": segment.overlay(visible), "Scribbles and mask": shown}
            answer.draw = lambda figures: figures.side_by_side(panels, colour=True)
