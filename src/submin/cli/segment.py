"""``submin segment``."""

import dataclasses
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import numpy as np
import typer

from ..errors import InputError
from ..numeric import Array
from .failures import blaming
from .files import Answer, answering
from .options import AsJson, Plot, amount, output_option
from .output import caveats, working
from .pictures import Colour, Image, described, image_name, notes_on, parse_spacing, spacing_text

if TYPE_CHECKING:
    from ..io.picture import Picture


def run(
    image: Image,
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
    labels: Annotated[
        bool,
        typer.Option(
            "--labels", help="The scribbles hold the classes 1..K, and so does the output."
        ),
    ] = False,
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
        typer.Option(
            max=1e6,
            callback=amount,
            metavar="PRICE",
            help="The price of a boundary with no contrast.",
        ),
    ] = 50,
    coherence: Annotated[
        float,
        typer.Option(
            max=1e6,
            callback=amount,
            metavar="PRICE",
            help="The price of leaving a superpixel's side.",
        ),
    ] = 2,
    spacing: Annotated[
        str | None,
        typer.Option(
            metavar="Z,Y,X",
            help="The distance between neighbours along each axis: slices first, but in NIfTI's "
            "order for NIfTI. By default, the file's.",
        ),
    ] = None,
    colour: Colour = None,
    plot: Plot = None,
    as_json: AsJson = False,
) -> None:
    """Cut an object out of a picture or a volume, from scribbles on it and on the background.

    Example: `submin segment cat.jpg --scribbles strokes.png --colours lime red -o mask.png`
    """
    from ..apps import segment
    from ..io import images
    from ..io.scribbles import as_rgb, read_marks

    if output and output.suffix.lower() in (".jpg", ".jpeg"):
        raise typer.BadParameter("JPEG would blur the mask: use .png", param_hint="--output")
    try:
        for paint in colours or ():
            as_rgb(paint)
    except InputError as error:
        raise typer.BadParameter(str(error), param_hint="--colours") from None
    written, lengths = {"mask": output, "overlay": overlay, "plot": plot}, parse_spacing(spacing)
    with answering([image, scribbles], as_json, **written) as answer:
        picture = images.read_image(image, colour=colour)
        notes = notes_on(image, picture, output) + _check_image(image, picture, lengths)
        lengths = lengths or picture.spacing
        picture = dataclasses.replace(picture, spacing=picture.spacing or lengths)
        for path, channels in (output, ()), (overlay, (3,)):
            if path:
                blank = np.broadcast_to(np.uint8(0), picture.shape + channels)
                images.check_writable(path, picture.with_pixels(blank, bool(channels)))
        read = read_marks(scribbles, colours, picture, segment.MAX_CLASSES if labels else 2)
        marks, visible = read.pixels, picture.visible()
        notes += notes_on(scribbles, read)
        model = {"smoothness": smoothness, "coherence": coherence, "spacing": lengths}
        with working("Segmenting"), blaming(f"{image} with {scribbles}"):
            found = (_classes if labels else _object)(visible, marks, model, answer)
        if output:
            images.write_image(answer.drafts["mask"], picture.with_pixels(found))
        if overlay or plot:
            shown = (segment.overlay_classes if labels else segment.overlay)(visible, found, marks)
        if overlay:
            images.write_image(answer.drafts["overlay"], picture.with_pixels(shown, colour=True))
        grid = {"pixels": marks.size, "shape": marks.shape, "spacing": lengths}
        answer.fields |= {**grid, **written, "notes": notes}
        answer.summary = {
            "image": described(picture),
            **({"spacing": spacing_text(lengths)} if lengths and len(set(lengths)) > 1 else {}),
            **answer.summary,
            **caveats(True, notes),
        }
        if plot:
            # Of a volume, the slice with the most scribbles of the first class.
            first = marks == marks[marks > 0].min()
            at = first.sum(axis=(1, 2)).argmax() if marks.ndim == 3 else ...
            panels = {"Picture": segment.overlay(visible[at]), "Scribbles and mask": shown[at]}
            answer.draw = lambda figures: figures.side_by_side(panels, colour=True)


def _object(image: Array, marks: Array, model: dict[str, Any], answer: Answer) -> Array:
    from ..apps.segment import BACKGROUND, OBJECT, segment

    best = segment(image, marks, **model)
    size = int(best.mask.sum())
    proof = {"value": best.value, "lower_bound": best.lower_bound, "exact": best.exact}
    answer.fields = {**proof, "object_pixels": size}
    answer.summary = {
        "object": _share(size, marks.size),
        "scribbles": f"{np.sum(marks == OBJECT):,} pixels on the object, "
        f"{np.sum(marks == BACKGROUND):,} on the background",
        **proof,
    }
    return best.mask * np.uint8(255)


def _classes(image: Array, marks: Array, model: dict[str, Any], answer: Answer) -> Array:
    from ..apps.segment import segment_classes

    best = segment_classes(image, marks, **model)
    classes, sizes = np.unique(best.labels, return_counts=True)
    proof = {key: getattr(best, key) for key in ("value", "lower_bound", "exact", "status")}
    answer.fields = {**proof, "classes": classes, "class_pixels": sizes}
    shares = {f"class {k}": _share(n, marks.size) for k, n in zip(classes, sizes, strict=True)}
    answer.summary = shares | proof
    return best.labels


def _share(size: int, pixels: int) -> str:
    return f"{size:,} of {pixels:,} pixels ({size / pixels:.1%})"


def _check_image(path: Path, picture: "Picture", spacing: tuple[float, ...] | None) -> list[str]:
    """Refuse what cannot be segmented, and return notes on what is assumed about the rest."""
    axes, channels = len(picture.shape), picture.pixels.shape[-1] if picture.colour else 1
    if axes not in (2, 3):
        raise InputError(f"{path}: it has shape {picture.shape}, so it is no picture or volume")
    if channels not in (1, 3, 4):
        raise InputError(
            f"{path}: it has {channels} channels, not grey or RGB; if they are slices, use --grey"
        )
    if spacing and len(spacing) != axes:
        raise typer.BadParameter(f"give a length for each of {axes} axes", param_hint="--spacing")
    notes = ["its fourth channel is ignored"] * (channels == 4)
    if axes == 3 and not (spacing or picture.spacing):
        notes.append("it states no spacing, so its voxels are taken for cubes: see --spacing")
    return [f"{path.name}: {note}" for note in notes]
