"""The samples of an image file, from tifffile or Pillow. What they would lose is an error."""

import io
import logging
import math
import re
import threading
import warnings
import zlib
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .. import _core
from ..errors import RangeError
from ..numeric import Array
from .text import FileName, fault

MAX_SAMPLES = 2**28

_PNG = b"\x89PNG\r\n\x1a\n"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_JPEG2000_SIZES = b"\xff\x4f\xff\x51"
_ORIENTATION = 274
_LOSS = re.compile(r"missing|failed to re|expected \d+ segments|invalid (page )?offset|data check")
# Pillow can also hand PostScript and the like to other programs, which a reader should not do. Its
# TIFF decoder writes complaints straight to standard error, so every TIFF goes to tifffile.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "PPM", "JPEG2000")


class Samples(NamedTuple):
    array: Array  # upright, with the channels last
    has_alpha: bool = False  # as the last channel
    indices: Array | None = None
    profile: bytes | None = None


def check_size(shape: Sequence[int], path: FileName) -> None:
    if math.prod(shape) > MAX_SAMPLES:
        raise RangeError(f"{path}: its shape {tuple(shape)} is past the limit of 2^28 numbers")


class _Loss(BaseException):
    """Not an `Exception`, which tifffile would catch, to go on through a damaged file."""


def decode(content: bytes, path: FileName, colour: bool | None) -> Samples:
    """Refuse an image that a decoder says has lost data, and keep its other remarks unheard.

    tifffile only logs a lost page or strip, and goes on with fewer slices or with zeros.
    """
    losses, thread = [], threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        if record.thread != thread:
            return True
        if record.levelno >= logging.ERROR or _LOSS.search(record.getMessage()):
            losses.append(record.getMessage())
            if record.name == "tifffile":  # The other logs from within C.
                raise _Loss(losses[0])
        return False

    loggers = [logging.getLogger(name) for name in ("tifffile", "imagecodecs")]
    for logger in loggers:
        logger.addFilter(note)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", module="PIL|tifffile|imagecodecs")
            if content.startswith(_TIFF):
                samples = _read_tiff(content, path, colour)
            else:
                samples = _read_with_pillow(content, path)
    except _Loss as loss:
        raise ValueError(*loss.args) from None
    finally:
        for logger in loggers:
            logger.removeFilter(note)
    if losses:
        raise ValueError(losses[0])
    return samples


def _read_tiff(content: bytes, path: FileName, colour: bool | None) -> Samples:
    import tifffile

    with tifffile.TiffFile(io.BytesIO(content)) as file:
        len(file.pages)  # Counting notices a chain of pages that loops, and iterating does not.
        series: Any = file.series[0]
        page, kinds = series.keyframe, tifffile.PHOTOMETRIC
        # Slices that were appended one by one each count as a series.
        slices = [s for s in file.series if not s.keyframe.is_reduced] or [series]
        if any((s.shape, s.dtype) != (series.shape, series.dtype) for s in slices):
            raise fault(path, None, "its pages differ in size or depth, so they make no volume")
        check_size((len(slices), *series.shape), path)
        check_size(page.chunks, path)
        for part in (part for s in slices for part in s.pages if part):
            _check_lzw(content, part)
        # One thread, so that every loss is logged where it is noticed.
        array, axes = np.stack([s.asarray(maxworkers=1) for s in slices]), "Q" + series.axes
        turn, profile = page.tags.valueof(_ORIENTATION, 1), page.iccprofile
        palette = page.colormap if page.photometric == kinds.PALETTE else None

    channels = [i for i, name in enumerate(axes) if name in ("S" if colour is False else "SC")]
    array = np.moveaxis(array, channels, range(-len(channels), 0))
    array = array.reshape(*array.shape[: array.ndim - len(channels)], -1)
    array = _upright(array[0] if len(slices) == 1 else array, turn)
    if palette is not None:
        colours, indices = (palette.T >> 8).astype(np.uint8), array[..., 0].astype(int)
        pixels = colours[indices]
        if (pixels == pixels[..., :1]).all():
            pixels, profile = pixels[..., :1], None
        if has_alpha := array.shape[-1] == 2 and array.dtype == np.uint8:
            pixels = np.concatenate([pixels, array[..., 1:]], axis=-1)
        indices = indices.astype(np.min_scalar_type(len(colours) - 1))
        return Samples(pixels, has_alpha, indices, profile)
    if page.photometric not in (kinds.MINISBLACK, kinds.MINISWHITE, kinds.RGB):
        return Samples(_in_rgb(array, page, path))
    if page.photometric == kinds.MINISWHITE and array.dtype.kind in "bu":
        array[..., 0] = array.dtype.type(2**page.bitspersample - 1) ^ array[..., 0]
    return Samples(array, any(page.extrasamples), None, profile)


def _check_lzw(content: bytes, page: Any) -> None:
    """Damaged LZW data can crash its decoder."""
    import imagecodecs
    import tifffile

    if page.keyframe.compression != tifffile.COMPRESSION.LZW:
        return
    for offset, size in zip(page.dataoffsets, page.databytecounts, strict=False):
        data = content[offset : offset + size]
        if page.keyframe.fillorder == tifffile.FILLORDER.LSB2MSB:
            data = bytes(imagecodecs.bitorder_decode(data))
        if not _core.lzw_codes_exist(data):
            raise ValueError("its LZW data names a code that does not exist")


def _in_rgb(array: Array, page: Any, path: FileName) -> Array:
    """The samples of a TIFF in another colour space, as 8-bit RGB."""
    import tifffile
    from PIL import Image

    kinds, packings = tifffile.PHOTOMETRIC, tifffile.COMPRESSION
    modes = {kinds.SEPARATED: "CMYK", kinds.YCBCR: "YCbCr", kinds.CIELAB: "LAB"}
    if (mode := modes.get(page.photometric)) is None or array.dtype not in (np.uint8, np.uint16):
        raise fault(path, None, "its colours are not grey, RGB, CMYK, YCbCr, Lab or a palette")
    samples = (array >> 8 * (array.itemsize - 1)).astype(np.uint8)[..., : Image.getmodebands(mode)]
    in_jpeg = page.compression in (packings.JPEG, packings.OJPEG)
    if mode == "YCbCr" and in_jpeg and page.planarconfig == tifffile.PLANARCONFIG.CONTIG:
        mode = "RGB"  # The decoder has converted it.
    *rows, width, _ = samples.shape
    image = Image.frombytes(mode, (width, math.prod(rows)), samples.tobytes())
    return np.array(image.convert("RGB")).reshape(*rows, width, 3)


def _read_with_pillow(content: bytes, path: FileName) -> Samples:
    from PIL import Image, UnidentifiedImageError

    try:
        image = Image.open(io.BytesIO(content), formats=_FORMATS)
    except UnidentifiedImageError:
        known = "PNG, JPEG, TIFF, BMP, GIF, WebP, PNM or .npy"
        raise fault(path, None, f"it is not an image in a known format ({known})") from None
    except Image.DecompressionBombError as error:
        raise RangeError(f"{path}: {error}") from None
    check_size((image.height, image.width, len(image.getbands())), path)
    # A camera's JPEG may carry a preview as a second frame.
    if image.format != "MPO" and getattr(image, "n_frames", 1) > 1:
        raise fault(path, None, "it is an animation: save one frame, or a volume as TIFF or .npy")
    if image.format == "PNG" and _lacks_rows(content, image):
        raise fault(path, None, "the image is damaged or cut short (it lacks some of its rows)")
    turn, profile = image.getexif().get(_ORIENTATION, 1), image.info.get("icc_profile")

    if (deep := _deep_samples(content, image)) is not None:
        return Samples(_upright(deep, turn), deep.shape[-1] in (2, 4), None, profile)
    indices = _upright(np.array(image)[..., None], turn)[..., 0] if image.mode == "P" else None
    if image.mode not in ("1", "L", "LA", "RGB", "RGBA", "I", "F") and image.mode[:2] != "I;":
        profile = profile if image.mode in ("P", "PA") else None
        array = np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    elif "transparency" in image.info and image.mode in ("L", "RGB"):
        array = np.array(image.convert(image.mode + "A"))
    else:
        array = np.atleast_3d(np.array(image))
    if array.dtype == bool:
        array = array.view(np.uint8) != 0  # Pillow's True is the byte 255.
    if image.mode[:2] == "I;" or (image.mode, image.format) == ("I", "PPM"):
        array = array.astype(np.uint16)
    if indices is not None and (array[..., :3] == array[..., :1]).all():
        array, profile = np.delete(array, [1, 2], axis=-1), None
    return Samples(_upright(array, turn), array.shape[-1] in (2, 4), indices, profile)


def _lacks_rows(png: bytes, image: Any) -> bool:
    """Pillow fills with black whatever follows a clean end of the packed data."""
    bits = png[24] * {2: 3, 4: 2, 6: 4}.get(png[25], 1)
    missing = image.height * (1 + (image.width * bits + 7) // 8)
    at, unpacker = 8, zlib.decompressobj()
    while missing > 0 and at < len(png):
        end = at + 8 + int.from_bytes(png[at : at + 4])
        if png[at + 4 : at + 8] == b"IDAT":
            missing -= len(unpacker.decompress(png[at + 8 : end], missing))
        at = end + 4
    return missing > 0


def _deep_samples(content: bytes, image: Any) -> Array | None:
    """The samples of a 16-bit image with several channels, which Pillow would cut to 8 bits."""
    import imagecodecs

    if content.startswith(_PNG) and content[24] == 16:
        return np.atleast_3d(imagecodecs.png_decode(content))
    if image.format == "JPEG2000" and image.mode in ("RGB", "RGBA", "LA"):
        # Each channel has its depth less one, and then its two steps between samples.
        first = content.index(_JPEG2000_SIZES) + 42
        channels = content[first : first + 3 * len(image.mode)]
        if max(depth & 127 for depth in channels[::3]) > 7:
            if {*channels[1::3], *channels[2::3]} != {1}:
                raise ValueError("deep channels of different sizes are not supported")
            return imagecodecs.jpeg2k_decode(content)
    if content.startswith(b"P6") and image.tile[0].codec_name == "ppm":
        _, _, offset, (_, top) = image.tile[0]
        if top > 255:
            shape = (image.height, image.width, 3)
            samples = np.frombuffer(content, ">u2", math.prod(shape), offset).reshape(shape)
            return np.rint(samples * (65535 / top)).astype(np.uint16)
    return None


def _upright(array: Array, orientation: Any) -> Array:
    """Apply an EXIF orientation to an array whose last axes are rows, columns and channels."""
    if orientation in (5, 6, 7, 8):
        array = array.swapaxes(-3, -2)
    if orientation in (2, 3, 6, 7):
        array = np.flip(array, -2)
    if orientation in (3, 4, 7, 8):
        array = np.flip(array, -3)
    return array
