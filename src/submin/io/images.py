"""Pictures and volumes: PNG, JPEG, TIFF, NIfTI, ``.npy`` and the other formats of Pillow."""

import math
import pathlib
from dataclasses import replace

import numpy as np

from ..errors import InputError, SubminError
from ..numeric import Array
from ..storage.npy import MAGIC
from . import decoders, nifti, tiff
from .arrays import npy_header
from .complaints import listening
from .picture import Picture, check_size, full_level, stretched
from .text import FileName, fault, read_bytes

__all__ = ["WRITTEN", "Picture", "check_writable", "read_image", "write_image"]

_TIFF, _NIFTI, _PNM = (".tif", ".tiff"), (".nii", ".nii.gz"), (".pgm", ".ppm")
WRITTEN = (".png", *_TIFF, *_NIFTI, ".npy", ".jpg", ".jpeg", ".webp", ".bmp", *_PNM)
_LONGEST_SIDE = {".webp": 16_383, ".jpg": 65_500, ".jpeg": 65_500}


def read_image(path: FileName, *, colour: bool | None = None) -> Picture:
    """Read an image or a volume, turned as its EXIF orientation says.

    Parameters
    ----------
    path : str or Path
        The content tells the format, and it may be compressed. The pages of a TIFF make a volume.
        NIfTI needs nibabel, and keeps its order of the axes.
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
        with listening() as remarks:
            picture = _decode(content, path, colour)
    except (SubminError, ImportError, MemoryError):
        raise
    except Exception as error:  # The decoders raise all kinds of things on damaged bytes.
        raise fault(path, None, f"the image is damaged or cut short ({error})") from None
    if picture.pixels.dtype.kind not in "biuf":
        raise fault(path, None, f"it holds {picture.pixels.dtype.name}, not real numbers")
    if not picture.pixels.size or not picture.shape:
        raise fault(path, None, f"an array of shape {picture.pixels.shape} is not an image")
    repairs = [each.getMessage() for each in remarks if each.name.startswith("nibabel")]
    return replace(picture, notes=(*picture.notes, *repairs))


def _decode(content: bytes, path: FileName, colour: bool | None) -> Picture:
    if content.startswith(MAGIC):
        return _read_npy(content, path, colour)
    if content.startswith(tiff.MAGICS):
        return tiff.read_tiff(content, path, colour)
    if nifti.is_nifti(content):
        return nifti.read_nifti(content, path)
    return decoders.decode(content, path)


def _read_npy(content: bytes, path: FileName, colour: bool | None) -> Picture:
    shape, fortran, dtype, start = npy_header(content, path)
    check_size(shape, path)
    flat = np.frombuffer(content, dtype, math.prod(shape), start)
    array = flat.reshape(shape, order="F" if fortran else "C").astype(dtype.newbyteorder("="))
    if colour is None and array.ndim >= 3 and shape[-1] in (3, 4):
        note = f"its last axis is taken for {shape[-1]} channels; --grey takes it for columns"
        return Picture(array, True, notes=(note,))
    return Picture(array, bool(colour))


def written_format(path: FileName) -> str:
    """The name's ending, which is one of `WRITTEN`."""
    for ending in WRITTEN:
        if pathlib.Path(path).name.lower().endswith(ending):
            return ending
    raise InputError(f"{path}: the name must end in one of {', '.join(WRITTEN)}")


def check_writable(path: FileName, picture: Picture) -> None:
    """Raise `InputError` unless the format that `path` names holds all that `picture` has."""
    ending, axes = written_format(path), len(picture.shape)
    if lost := _lost(ending, picture):
        other = ".tif or .npy" if axes > 1 and ending not in _TIFF else ".npy"
        raise InputError(f"{path}: {ending} cannot hold {lost}; use {other}")
    if ending in _NIFTI:
        import nibabel  # noqa: F401  A missing extra fails before any work.


def _lost(ending: str, picture: Picture) -> str | None:
    dtype, axes = picture.pixels.dtype, len(picture.shape)
    channels = picture.pixels.shape[-1] if picture.colour else 1
    if ending in _TIFF and not all(1e-9 < length < 1e9 for length in picture.spacing or ()):
        return f"the spacing {picture.spacing}"
    if ending == ".npy" or (ending in _TIFF and axes > 1):
        return None
    if axes != 2 and not (ending in _NIFTI and axes < 4):
        return f"an array of shape {picture.shape}"
    if channels not in (1, 3) or (ending in (".pgm", *_NIFTI) and channels != 1):
        return f"{channels} channels"
    deep = (np.uint16,) if ending in (".png", *_PNM) else ()
    if ending not in _NIFTI and dtype not in (np.uint8, bool, *deep):
        return f"{dtype.name} values"
    if picture.alpha is not None and ending not in (".png", ".webp"):
        return "transparency"
    if max(picture.shape) > _LONGEST_SIDE.get(ending, math.inf):
        return f"a side of more than {_LONGEST_SIDE[ending]:,} pixels"
    return None


def write_image(path: FileName, picture: Picture) -> None:
    """Write a picture in the format that the name ends in, or refuse if it would lose depth.

    JPEG is the one lossy format. In ``.npy``, the opacity is the last channel. TIFF and NIfTI keep
    the spacing. A picture of under 8 bits is stretched to 8, except in PNM, NIfTI and ``.npy``.
    """
    check_writable(path, picture)
    ending, array = written_format(path), picture.pixels
    if ending in _NIFTI:
        return nifti.write_nifti(path, picture)
    if array.dtype == np.uint8 and ending not in (".npy", *_PNM):
        array = stretched(array, picture.white)
    if picture.alpha is not None:
        array = np.concatenate([array.reshape(*picture.shape, -1), picture.alpha[..., None]], -1)
    array = np.ascontiguousarray(array)
    if ending == ".npy":
        with open(path, "wb") as file:
            np.save(file, array)
    elif ending in _TIFF:
        tiff.write_tiff(path, array, picture)
    elif ending in _PNM and array.dtype != bool:
        pathlib.Path(path).write_bytes(_pnm(array, picture.white or full_level(array.dtype)))
    elif array.dtype == np.uint16 and array.ndim == 3:
        import imagecodecs

        pathlib.Path(path).write_bytes(imagecodecs.png_encode(array))
    else:
        from PIL import Image

        image = Image.fromarray(array)
        image.save(path, quality=95, lossless=True, exact=True, icc_profile=picture.profile)


def _pnm(array: Array, white: int) -> bytes:
    """Pillow writes no level of white but 255 and 65535."""
    rows, columns, channels = np.atleast_3d(array).shape
    header = f"P{5 if channels == 1 else 6}\n{columns} {rows}\n{white}\n"
    return header.encode() + array.astype(">u2" if white > 255 else "u1").tobytes()
