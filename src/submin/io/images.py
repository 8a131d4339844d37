"""Pictures and volumes: PNG, JPEG, TIFF, ``.npy`` and the other formats of Pillow."""

import math
import pathlib
from dataclasses import dataclass

import numpy as np

from ..errors import InputError, SubminError
from ..numeric import Array
from ..storage.npy import MAGIC
from . import decoders
from .arrays import npy_header
from .text import FileName, fault, read_bytes

WRITTEN = (".png", ".tif", ".tiff", ".npy", ".jpg", ".jpeg", ".webp", ".bmp", ".pgm", ".ppm")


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
        if content.startswith(MAGIC):
            picture = _read_npy(content, path, colour)
        else:
            picture = _from_samples(decoders.decode(content, path, colour))
    except (SubminError, ImportError, MemoryError):
        raise
    except Exception as error:  # The decoders raise all kinds of things on damaged bytes.
        raise fault(path, None, f"the image is damaged or cut short ({error})") from None
    if picture.pixels.dtype.kind not in "biuf":
        raise fault(path, None, f"it holds {picture.pixels.dtype.name}, not real numbers")
    if not picture.pixels.size or not picture.shape:
        raise fault(path, None, f"an array of shape {picture.pixels.shape} is not an image")
    return picture


def _read_npy(content: bytes, path: FileName, colour: bool | None) -> Picture:
    shape, fortran, dtype, start = npy_header(content, path)
    decoders.check_size(shape, path)
    flat = np.frombuffer(content, dtype, math.prod(shape), start)
    array = flat.reshape(shape, order="F" if fortran else "C")
    if colour is None:
        colour = array.ndim >= 3 and array.shape[-1] in (3, 4)
    return Picture(array.astype(dtype.newbyteorder("=")), colour)


def _from_samples(samples: decoders.Samples) -> Picture:
    array, has_alpha, indices, profile = samples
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

        image = Image.fromarray(array)
        image.save(path, quality=95, lossless=True, exact=True, icc_profile=picture.profile)
