"""Pictures and volumes: PNG, JPEG, TIFF, ``.npy`` and the other formats of Pillow."""

import io
import logging
import math
import pathlib
import re
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..errors import InputError, RangeError, SubminError
from ..numeric import Array
from .text import FileName, fault, read_bytes

MAX_SAMPLES = 2**28
WRITTEN = (".png", ".tif", ".tiff", ".npy", ".jpg", ".jpeg", ".webp", ".bmp", ".pgm", ".ppm")

_PNG = b"\x89PNG\r\n\x1a\n"
_TIFF = (b"II*\0", b"MM\0*", b"II+\0", b"MM\0+")
_ORIENTATION = 274
_LOSS = re.compile(r"missing|failed to re|expected \d+ segments|invalid (page )?offset")
# Pillow can also hand PostScript and the like to other programs, which a reader should not do.
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "GIF", "WEBP", "PPM", "JPEG2000")


@dataclass(frozen=True, eq=False)
class Picture:
    """An upright image or volume, at the depth of its file.

    Attributes
    ----------
    pixels : array
        If `colour`, the last axis holds the channels. A palette has been looked up.
    colour : bool
    alpha : array or None
        The opacity of each pixel, of the same type as `pixels`.
    indices : array or None
        Each pixel's place in the palette, if the file has one.
    profile : bytes or None
        The ICC colour profile.
    """

    pixels: Array
    colour: bool = False
    alpha: Array | None = None
    indices: Array | None = None
    profile: bytes | None = None

    @property
    def shape(self) -> tuple[int, ...]:
        """The shape without the channels."""
        return self.pixels.shape[:-1] if self.colour else self.pixels.shape

    def visible(self) -> Array:
        """The pixels as they look on white, without the colours that transparency hides."""
        if self.alpha is None or self.alpha.dtype.kind not in "uf":
            return self.pixels
        white = np.iinfo(self.alpha.dtype).max if self.alpha.dtype.kind == "u" else 1
        opacity = (self.alpha[..., None] if self.colour else self.alpha) / white
        return self.pixels * opacity + white * (1 - opacity)


def read_image(path: FileName, *, colour: bool | None = None) -> Picture:
    """Read an image or a volume, turned as its EXIF orientation says.

    Parameters
    ----------
    path : str or Path
        The content tells the format, and it may be compressed. The pages of a TIFF make a volume.
    colour : bool, optional
        Whether the last axis of a ``.npy`` array holds channels. By default it does if there are
        three axes or more and its length is 3 or 4. False also takes for slices the pages that
        a TIFF calls channels, as ImageJ stacks often do.

    Raises
    ------
    FileFormatError
        If the file is damaged, or is not an image.
    RangeError
        If it holds more than 2^28 numbers.
    """
    content = read_bytes(path)
    try:
        if content.startswith(b"\x93NUMPY"):
            picture = _read_npy(content, path, colour)
        elif content.startswith(_TIFF):
            picture = _read_tiff(content, path, colour)
        else:
            picture = _read_with_pillow(content, path)
    except (SubminError, ImportError, MemoryError):
        raise
    except Exception as error:  # The decoders raise all kinds of things on damaged bytes.
        raise fault(path, None, f"the image is damaged or cut short ({error})") from None
    if picture.pixels.dtype.kind not in "biuf":
        raise fault(path, None, f"it holds {picture.pixels.dtype.name}, not real numbers")
    if not picture.pixels.size or not picture.shape:
        raise fault(path, None, f"an array of shape {picture.pixels.shape} is not an image")
    return picture


def _check_size(shape: Sequence[int], path: FileName) -> None:
    if math.prod(shape) > MAX_SAMPLES:
        raise RangeError(f"{path}: its shape {tuple(shape)} is past the limit of 2^28 numbers")


def _read_npy(content: bytes, path: FileName, colour: bool | None) -> Picture:
    stream, npy = io.BytesIO(content), np.lib.format
    first_version = npy.read_magic(stream) == (1, 0)
    header = npy.read_array_header_1_0 if first_version else npy.read_array_header_2_0
    shape, _, dtype = header(stream)
    _check_size(shape, path)
    if dtype.kind not in "biuf":
        raise fault(path, None, f"it holds {dtype.name}, not real numbers")
    array = np.load(io.BytesIO(content), allow_pickle=False)
    if colour is None:
        colour = array.ndim >= 3 and array.shape[-1] in (3, 4)
    return Picture(array.astype(dtype.newbyteorder("="), copy=False), colour)


@contextmanager
def _refusing_losses() -> Iterator[None]:
    """tifffile only logs a lost page or strip, and goes on with fewer slices or with zeros."""
    losses, thread = [], threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        if record.thread != thread:
            return True
        if record.levelno >= logging.ERROR or _LOSS.search(record.getMessage()):
            losses.append(record.getMessage())
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
    if losses:
        raise ValueError(losses[0])


def _read_tiff(content: bytes, path: FileName, colour: bool | None) -> Picture:
    import tifffile

    with _refusing_losses(), tifffile.TiffFile(io.BytesIO(content)) as file:
        series: Any = file.series[0]
        page, kinds = series.keyframe, tifffile.PHOTOMETRIC
        # Slices that were appended one by one each count as a series.
        slices = [s for s in file.series if not s.keyframe.is_reduced] or [series]
        if any((s.shape, s.dtype) != (series.shape, series.dtype) for s in slices):
            raise fault(path, None, "its pages differ in size or depth, so they make no volume")
        _check_size((len(slices), *series.shape), path)
        plain = page.photometric in (kinds.MINISBLACK, kinds.MINISWHITE, kinds.RGB)
        if not plain and len(file.pages) == 1:
            return _read_with_pillow(content, path)
        if not plain and page.photometric != kinds.PALETTE:
            raise fault(path, None, "a volume must be grey or RGB")
        array, axes = np.stack([s.asarray() for s in slices]), "Q" + series.axes
        turn, profile = page.tags.valueof(_ORIENTATION, 1), page.iccprofile
        palette = page.colormap if page.photometric == kinds.PALETTE else None

    channels = [i for i, name in enumerate(axes) if name in ("S" if colour is False else "SC")]
    array = np.moveaxis(array, channels, range(-len(channels), 0))
    array = array.reshape(*array.shape[: array.ndim - len(channels)], -1)
    array = _upright(array[0] if len(slices) == 1 else array, turn)
    if palette is not None:
        colours = (palette.T >> 8).astype(np.uint8)
        return Picture(colours[array[..., 0]], True, indices=array[..., 0])
    if page.photometric == kinds.MINISWHITE and array.dtype.kind in "bu":
        array[..., 0] = array.dtype.type(2**page.bitspersample - 1) ^ array[..., 0]
    return _split(array, any(page.extrasamples), None, profile)


def _read_with_pillow(content: bytes, path: FileName) -> Picture:
    from PIL import Image, UnidentifiedImageError

    try:
        with warnings.catch_warnings(action="ignore", category=Image.DecompressionBombWarning):
            image = Image.open(io.BytesIO(content), formats=_FORMATS)
    except UnidentifiedImageError:
        known = "PNG, JPEG, TIFF, BMP, GIF, WebP, PNM or .npy"
        raise fault(path, None, f"it is not an image in a known format ({known})") from None
    except Image.DecompressionBombError as error:
        raise RangeError(f"{path}: {error}") from None
    _check_size((image.height, image.width, len(image.getbands())), path)
    # A camera's JPEG may carry a preview as a second frame.
    if image.format != "MPO" and getattr(image, "n_frames", 1) > 1:
        raise fault(path, None, "it is an animation: save one frame, or a volume as TIFF or .npy")
    turn, profile = image.getexif().get(_ORIENTATION, 1), image.info.get("icc_profile")
    if image.format == "TIFF":
        turn = 1  # Pillow turns these itself.

    if (deep := _deep_samples(content, image)) is not None:
        return _split(_upright(deep, turn), deep.shape[-1] in (2, 4), None, profile)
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
    return _split(_upright(array, turn), array.shape[-1] in (2, 4), indices, profile)


def _deep_samples(content: bytes, image: Any) -> Array | None:
    """The samples of a 16-bit image with several channels, which Pillow would cut to 8 bits."""
    import imagecodecs

    if content.startswith(_PNG) and content[24] == 16:
        return np.atleast_3d(imagecodecs.png_decode(content))
    if image.format == "JPEG2000" and image.mode in ("RGB", "RGBA", "LA"):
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


def _split(array: Array, has_alpha: bool, indices: Array | None, profile: bytes | None) -> Picture:
    pixels, alpha = (array[..., :-1], array[..., -1]) if has_alpha else (array, None)
    colour = pixels.shape[-1] > 1
    return Picture(pixels if colour else pixels[..., 0], colour, alpha, indices, profile)


def check_writable(path: FileName, picture: Picture) -> None:
    """Raise `InputError` unless the format that `path` names holds all that `picture` has."""
    suffix, pixels = pathlib.Path(path).suffix.lower(), picture.pixels
    if suffix not in WRITTEN:
        raise InputError(f"{path}: the name must end in one of {', '.join(WRITTEN)}")
    channels = pixels.shape[-1] if picture.colour else 1
    if suffix == ".npy" or (suffix in (".tif", ".tiff") and len(picture.shape) > 1):
        return
    deep = suffix == ".png" or (suffix == ".pgm" and channels == 1)
    if len(picture.shape) != 2:
        lost = f"an array of shape {picture.shape}"
    elif channels not in (1, 3) or (suffix == ".pgm" and channels != 1):
        lost = f"{channels} channels"
    elif pixels.dtype not in (np.uint8, bool) and not (deep and pixels.dtype == np.uint16):
        lost = f"{pixels.dtype.name} values"
    elif picture.alpha is not None and suffix not in (".png", ".webp"):
        lost = "transparency"
    else:
        return
    other = ".tif or .npy" if len(picture.shape) > 1 else ".npy"
    raise InputError(f"{path}: {suffix} cannot hold {lost}; use {other}")


def write_image(path: FileName, picture: Picture) -> None:
    """Write a picture in the format that the suffix names, or refuse if it would lose depth.

    JPEG is the one lossy format. In ``.npy``, the opacity is the last channel.
    """
    check_writable(path, picture)
    suffix, array = pathlib.Path(path).suffix.lower(), picture.pixels
    if picture.alpha is not None:
        array = np.concatenate([array.reshape(*picture.shape, -1), picture.alpha[..., None]], -1)
    array = np.ascontiguousarray(array)
    if suffix == ".npy":
        with open(path, "wb") as file:
            np.save(file, array)
    elif suffix in (".tif", ".tiff"):
        import tifffile

        rgb = picture.colour and picture.pixels.shape[-1] == 3
        tifffile.imwrite(
            path,
            array,
            photometric="rgb" if rgb else "minisblack",
            planarconfig="contig" if array.shape != picture.shape else None,
            extrasamples=None if picture.alpha is None else ["unassalpha"],
            iccprofile=picture.profile,
        )
    elif array.dtype == np.uint16 and array.ndim == 3:
        import imagecodecs

        pathlib.Path(path).write_bytes(imagecodecs.png_encode(array))
    else:
        from PIL import Image

        options: Any = {
            "quality": 95,
            "lossless": True,
            "exact": True,
            "icc_profile": picture.profile,
        }
        Image.fromarray(array).save(path, **options)
