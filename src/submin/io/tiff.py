"""TIFF pictures and stacks, through tifffile, with the spacing that ImageJ or OME states."""

import io
import math
from dataclasses import replace
from typing import Any
from xml.etree import ElementTree

import numpy as np

from .. import _core
from ..numeric import Array
from .picture import (
    ORIENTATION,
    Picture,
    as_lengths,
    check_size,
    from_samples,
    full_level,
    stretched,
    upright,
)
from .text import FileName, fault

MAGICS = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")

_MICRON = ("um", "µm", "μm", "\\u00B5m", "micron", "microns")
_METRES = {"m": 1, "inch": 0.0254, "cm": 1e-2, "mm": 1e-3, "nm": 1e-9, "Å": 1e-10, "pm": 1e-12}
_METRES |= dict.fromkeys(_MICRON, 1e-6)

Length = tuple[float, str | None]  # with its unit


def read_tiff(content: bytes, path: FileName, colour: bool | None) -> Picture:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        len(file.pages)  # Counting notices a chain of pages that loops, and iterating does not.
        series: Any = file.series[0]
        page = series.keyframe
        # Slices that were appended one by one each count as a series.
        slices = [s for s in file.series if not s.keyframe.is_reduced] or [series]
        if any((s.shape, s.dtype) != (series.shape, series.dtype) for s in slices):
            raise fault(path, None, "its pages differ in size or depth, so they make no volume")
        check_size((len(slices), *series.shape), path)
        check_size(page.chunks, path)
        for part in (part for s in slices for part in s.pages if part):
            _check_segments(content, part)
        # One thread, so that every loss is logged where it is noticed.
        array, axes = np.stack([s.asarray(maxworkers=1) for s in slices]), "Q" + series.axes

        channels = [i for i, name in enumerate(axes) if name in ("S" if colour is False else "SC")]
        array = np.moveaxis(array, channels, range(-len(channels), 0))
        array = array.reshape(*array.shape[: array.ndim - len(channels)], -1)
        turn = page.tags.valueof(ORIENTATION, 1)
        picture = _interpreted(upright(array[0] if len(slices) == 1 else array, turn), page, path)
        lengths = _stated_lengths(file, page)
    if turn in (5, 6, 7, 8):
        lengths[1:] = lengths[2], lengths[1]
    return _spaced(picture, lengths)


def _check_segments(content: bytes, page: Any) -> None:
    """Some decoders fill in what is cut off, and damaged LZW data can crash its decoder."""
    import imagecodecs
    import tifffile

    if page.keyframe.compression == tifffile.COMPRESSION.NONE:
        return
    for offset, size in zip(page.dataoffsets, page.databytecounts, strict=False):
        if offset + size > len(content):
            raise ValueError("a strip or tile runs past the end of the file")
        if page.keyframe.compression == tifffile.COMPRESSION.LZW:
            data = content[offset : offset + size]
            if page.keyframe.fillorder == tifffile.FILLORDER.LSB2MSB:
                data = bytes(imagecodecs.bitorder_decode(data))
            if not _core.lzw_codes_exist(data):
                raise ValueError("its LZW data names a code that does not exist")


def _interpreted(array: Array, page: Any, path: FileName) -> Picture:
    import tifffile

    kinds, bits = tifffile.PHOTOMETRIC, page.bitspersample
    white = 2**bits - 1 if array.dtype.kind == "u" and isinstance(bits, int) else None
    array, alpha = _without_alpha(array, page, white)
    more: dict[str, Any] = {"profile": page.iccprofile, "lossy": _is_jpeg(page)}
    if page.photometric == kinds.PALETTE:
        colours, white = _palette(page.colormap.T), None
        more["indices"] = array[..., 0].astype(int).astype(np.min_scalar_type(len(colours) - 1))
        array = colours[more["indices"]]
        if (array == array[..., :1]).all():
            array, more["profile"] = array[..., :1], None
    elif page.photometric not in (kinds.MINISBLACK, kinds.MINISWHITE, kinds.RGB):
        if array.itemsize > 1:
            more["notes"] = ("its colours were converted to RGB of 8 bits",)
        array, white, more["profile"] = _in_rgb(stretched(array, white), page, path), None, None
    elif page.photometric == kinds.MINISWHITE and array.dtype.kind in "bu":
        array[..., 0] = array.dtype.type(2**bits - 1) ^ array[..., 0]
    if alpha is not None and alpha.dtype != array.dtype:
        alpha = np.rint(alpha / full_level(alpha.dtype) * full_level(array.dtype))
        alpha = alpha.astype(array.dtype)
    return from_samples(array, alpha, white, **more)


def _without_alpha(array: Array, page: Any, white: int | None) -> tuple[Array, Array | None]:
    """Any of the extra samples may be the opacity, and the colours may be multiplied by it."""
    import tifffile

    extras = list(page.extrasamples)
    if not any(extras):
        return array, None
    kind = next(filter(None, extras))
    at = extras.index(kind) - len(extras)
    others, alpha = np.delete(array, at, axis=-1), array[..., at]
    if kind == tifffile.EXTRASAMPLE.ASSOCALPHA:
        full, own = white or full_level(array.dtype), others[..., : array.shape[-1] - len(extras)]
        with np.errstate(all="ignore"):
            straight = np.where(alpha[..., None] > 0, own * (full / alpha[..., None]), 0)
            own[...] = straight if array.dtype.kind == "f" else np.rint(straight).clip(None, full)
    return others, alpha if white == full_level(alpha.dtype) else stretched(alpha, white)


def _palette(colours: Array) -> Array:
    """Writers store a byte in a palette's 16 bits in three ways. Any other palette is deep."""
    high, low = np.divmod(colours.astype(np.uint16), 256)
    if not high.any():
        return low.astype(np.uint8)
    return high.astype(np.uint8) if ((low == 0) | (low == high)).all() else colours


def _is_jpeg(page: Any) -> bool:
    import tifffile

    return page.compression in (tifffile.COMPRESSION.JPEG, tifffile.COMPRESSION.OJPEG)


def _in_rgb(array: Array, page: Any, path: FileName) -> Array:
    """The samples of another colour space, as 8-bit RGB."""
    import tifffile
    from PIL import Image

    kinds = tifffile.PHOTOMETRIC
    modes = {kinds.SEPARATED: "CMYK", kinds.YCBCR: "YCbCr", kinds.CIELAB: "LAB"}
    if (mode := modes.get(page.photometric)) is None or array.dtype not in (np.uint8, np.uint16):
        raise fault(path, None, "its colours are not grey, RGB, CMYK, YCbCr, Lab or a palette")
    samples = (array >> 8 * (array.itemsize - 1)).astype(np.uint8)[..., : Image.getmodebands(mode)]
    if mode == "YCbCr" and _is_jpeg(page) and page.planarconfig == tifffile.PLANARCONFIG.CONTIG:
        mode = "RGB"  # The decoder has converted it.
    *rows, width, _ = samples.shape
    image = Image.frombytes(mode, (width, math.prod(rows)), samples.tobytes())
    return np.array(image.convert("RGB")).reshape(*rows, width, 3)


def _stated_lengths(file: Any, page: Any) -> list[Length | None]:
    """The distances between slices, rows and columns, where the file has them."""
    try:
        if file.is_ome:
            found = ElementTree.fromstring(file.ome_metadata).find(".//{*}Pixels")
            given = {} if found is None else found.attrib
            return [
                (float(given[key]), given.get(f"{key}Unit", "µm")) if key in given else None
                for key in ("PhysicalSizeZ", "PhysicalSizeY", "PhysicalSizeX")
            ]
        given = file.imagej_metadata or (file.shaped_metadata or [{}])[0]
        unit = given.get("unit") or {2: "inch", 3: "cm"}.get(page.tags.valueof("ResolutionUnit"))
        rows, columns = (page.tags.valueof(f"{axis}Resolution", (1, 1)) for axis in "YX")
        # ImageJ leaves out a spacing of one unit.
        depth = given.get("spacing", 1 if file.is_imagej and "unit" in given else None)
        if depth is None and unit is None and rows == columns:
            return [None] * 3
        return [
            None if depth is None else (abs(float(depth)), given.get("zunit", unit)),
            (rows[1] / rows[0], given.get("yunit", unit)),
            (columns[1] / columns[0], unit),
        ]
    except (ArithmeticError, TypeError, ValueError, ElementTree.ParseError):
        return [(math.nan, None)] * 3


def _spaced(picture: Picture, lengths: list[Length | None]) -> Picture:
    axes, last, notes = len(picture.shape), lengths[-1], picture.notes
    if axes not in (2, 3) or last is None:
        return picture
    if None in lengths[-axes:]:
        notes += ("it does not state every spacing, so the others are taken to be the columns'",)
    stated, unit = [length or last for length in lengths[-axes:]], last[1]
    spacing = as_lengths(
        size if own == unit else size * _METRES.get(str(own), math.nan) / _METRES.get(str(unit), 1)
        for size, own in stated
    )
    if spacing is None or (unit not in _METRES and len({own for _, own in stated}) > 1):
        return replace(picture, notes=(*picture.notes, "its spacing is unreadable, and ignored"))
    unit = "um" if unit in _MICRON else unit and str(unit)
    return replace(picture, spacing=spacing, unit=unit, notes=notes)


def write_tiff(path: FileName, array: Array, picture: Picture) -> None:
    """`array` is the picture's pixels, with any opacity as their last channel."""
    import tifffile

    rgb = picture.colour and picture.pixels.shape[-1] == 3
    options: dict[str, Any] = {}
    if picture.spacing is not None and len(picture.shape) in (2, 3):
        *depth, rows, columns = picture.spacing
        standard = {"inch": "INCH", "cm": "CENTIMETER"}.get(picture.unit or "", "NONE")
        options = {"resolution": (1 / columns, 1 / rows), "resolutionunit": standard}
        options["metadata"] = {"spacing": depth[0]} if depth else {}
        if picture.unit is not None and (depth or standard == "NONE"):
            options["metadata"]["unit"] = picture.unit.encode("unicode_escape").decode()
        # ImageJ's header is the one that viewers read, but it holds few types.
        is_plain = array.dtype.char in ("B" if picture.colour else "BHf") and picture.alpha is None
        if options["metadata"] and is_plain and rgb == picture.colour and min(picture.shape) > 1:
            options["imagej"] = True
            options["metadata"]["axes"] = "ZYX"[-len(picture.shape) :] + "S" * rgb
    unspecified = ["unspecified"] * (0 if rgb else array.shape[-1] - 2)
    tifffile.imwrite(
        path,
        array,
        photometric="rgb" if rgb else "minisblack",
        planarconfig="contig" if array.shape != picture.shape else None,
        extrasamples=None if picture.alpha is None else [*unspecified, "unassalpha"],
        iccprofile=picture.profile,
        **options,
    )
