"""``submin segment``."""

from pathlib import Path
from typing import Annotated

import typer

from submin.cli.files import Plot, drafts
from submin.cli.image_options import amount, image_name
from submin.cli.output import AsJson, report, working
from submin.errors import InputError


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
        typer.Option(
            "--output",
            "-o",
            metavar="MASK",
            callback=image_name,
            help="Write the mask: 255 on the object, 0 elsewhere.",
        ),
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
    import numpy as np

    from submin.apps import segment
    from submin.io import images
    from submin.io.scribbles import as_rgb, read_scribbles

    if output and output.suffix.lower() in (".jpg", ".jpeg"):
        raise typer.BadParameter("JPEG would blur the mask: use .png", param_hint="--output")
    try:
        for colour in colours or ():
            as_rgb(colour)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--colours") from None
    if plot:
        from submin.apps.image_figure import side_by_side

    with drafts(output, overlay, plot, inputs=[image, scribbles]) as (mask, drawn, figure):
        picture = images.read_image(image)
        if len(picture.shape) != 2:
            raise InputError(f"{image}: it has shape {picture.shape}, not rows by columns")
        if overlay:
            images.check_writable(overlay, images.Picture(np.zeros((1, 1, 3), np.uint8), True))
        marks = read_scribbles(scribbles, colours=colours, over=picture)
        try:
            with working("Segmenting"):
                best = segment.segment(
                    picture.visible(), marks, smoothness=smoothness, coherence=coherence
                )
        except InputError as error:
            raise InputError(f"{image} with {scribbles}: {error}") from None
        if mask:
            images.write_image(mask, images.Picture(best.mask * np.uint8(255)))
        if drawn or figure:
            shown = segment.overlay(picture.visible(), best.mask, marks)
        if drawn:
            images.write_image(drawn, images.Picture(shown, colour=True))
        if figure:
            panels = {"Picture": segment.overlay(picture.visible()), "Scribbles and mask": shown}
            side_by_side(panels, colour=True).savefig(figure)

    size = int(best.mask.sum())
    written = {"mask": output, "overlay": overlay, "plot": plot}
    proof = {"value": best.value, "lower_bound": best.lower_bound, "exact": best.exact}
    summary = {
        "object": f"{size:,} of {best.mask.size:,} pixels ({size / best.mask.size:.1%})",
        "scribbles": f"{np.sum(marks == segment.OBJECT):,} pixels on the object, "
        f"{np.sum(marks == segment.BACKGROUND):,} on the background",
        **proof,
        **{name: path for name, path in written.items() if path},
    }
    fields = {**proof, "object_pixels": size, "pixels": best.mask.size, **written}
    report(fields, as_json=as_json, summary=summary)
