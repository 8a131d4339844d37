"""The formats of Pillow. Where it would change a file's levels, they are read past it."""

import io
import math
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from ..errors import RangeError
from ..numeric import Array
from .picture import ORIENTATION, Picture, check_size, from_samples, full_level, stretched, upright
from .text import FileName, fault

_JPEG2000_SIZES = b"\xff\x4f\xff\x51"
# Pillow can also hand PostScript and the like to other programs, which a reader should not do. Its
# TIFF decoder writes complaints straight to standard error, so every TIFF goes to tifffile.
_FORMATS = ("PNG", "JPEG", "BMP", "GIF", "WEBP", "PPM", "JPEG2000")
# Deflate packs at most 8,256 pixels into a byte. A few bytes of GIF can claim a canvas of any size.
FREE_PIXELS, MAX_PIXELS_PER_BYTE = 2**25, 2**14

Levels = tuple[Array, int | None]  # the samples with their channels last, and the level of white


def decode(content: bytes, path: FileName) -> Picture:
    with _refusing_truncation():
        image = _open(content, path)
        turn, profile = image.getexif().get(ORIENTATION, 1), image.info.get("icc_profile")
        exact = {"PNG": _png_levels, "PPM": _pnm_levels, "JPEG2000": _jpeg2000_levels}
        levels = exact[image.format](content, image) if image.format in exact else None
        array, white = levels or (_samples(image), None)
        indices = upright(np.array(image)[..., None], turn)[..., 0] if image.mode == "P" else None
    array, alpha = upright(array, turn), None
    if array.shape[-1] in (2, 4):
        array, alpha = array[..., :-1], stretched(array[..., -1], white)
    if indices is not None and (array == array[..., :1]).all():
        array, profile = array[..., :1], None
    if image.mode in ("CMYK", "YCbCr", "LAB"):
        profile = None
    lossy = image.format in ("JPEG", "MPO") or (image.format == "WEBP" and _has_vp8(content))
    return from_samples(array, alpha, white, indices=indices, profile=profile, lossy=lossy)


@contextmanager
def _refusing_truncation() -> Iterator[None]:
    """Many programs tell Pillow, for the whole process, to fill in a file that is cut short."""
    from PIL import ImageFile

    lenient, ImageFile.LOAD_TRUNCATED_IMAGES = ImageFile.LOAD_TRUNCATED_IMAGES, False
    try:
        yield
    finally:
        if lenient:
            ImageFile.LOAD_TRUNCATED_IMAGES = lenient


def _open(content: bytes, path: FileName) -> Any:
    from PIL import Image, UnidentifiedImageError

    try:
        image = Image.open(io.BytesIO(content), formats=_FORMATS)
    except UnidentifiedImageError:
        known = "PNG, JPEG, TIFF, BMP, GIF, WebP, PNM, NIfTI or .npy"
        raise fault(path, None, f"it is not an image in a known format ({known})") from None
    except Image.DecompressionBombError as error:
        raise RangeError(f"{path}: {error}") from None
    check_size((image.height, image.width, len(image.getbands())), path)
    if image.height * image.width > max(FREE_PIXELS, MAX_PIXELS_PER_BYTE * len(content)):
        raise RangeError(
            f"{path}: it claims {image.width:,}×{image.height:,} pixels, past the limit of 2^25 "
            f"and {MAX_PIXELS_PER_BYTE:,} for each of its bytes; if that is right, save it as PNG"
        )
    # A camera's JPEG may carry a preview as a second frame.
    if image.format != "MPO" and getattr(image, "n_frames", 1) > 1:
        raise fault(path, None, "it is an animation: save one frame, or a volume as TIFF or .npy")
    if image.format == "PNG" and _lacks_rows(content, image):
        raise ValueError("it lacks some of its rows")
    return image


def _samples(image: Any) -> Array:
    if image.mode not in ("1", "L", "LA", "RGB", "RGBA", "I", "F") and image.mode[:2] != "I;":
        return np.array(image.convert("RGBA" if image.has_transparency_data else "RGB"))
    if "transparency" in image.info and image.mode in ("L", "RGB"):
        return np.array(image.convert(image.mode + "A"))
    array = np.atleast_3d(np.array(image))
    if array.dtype == bool:
        return array.view(np.uint8) != 0  # Pillow's True is the byte 255.
    return array.astype(np.uint16) if image.mode[:2] == "I;" else array


def _chunks(png: bytes, kind: bytes) -> Iterator[bytes]:
    at = 8
    while at < len(png):
        end = at + 8 + int.from_bytes(png[at : at + 4])
        if png[at + 4 : at + 8] == kind:
            yield png[at + 8 : end]
        at = end + 4


def _lacks_rows(png: bytes, image: Any) -> bool:
    """Pillow fills with black whatever follows a clean end of the packed data."""
    bits = png[24] * {2: 3, 4: 2, 6: 4}.get(png[25], 1)
    missing = image.height * (1 + (image.width * bits + 7) // 8)
    unpacker = zlib.decompressobj()
    for chunk in _chunks(png, b"IDAT"):
        if (missing := missing - len(unpacker.decompress(chunk, missing))) <= 0:
            return False
    return True


def _png_levels(png: bytes, image: Any) -> Levels | None:
    """Pillow cuts 16 bits of colour to 8, and stretches grey of under 8 bits."""
    import imagecodecs

    bits, is_grey = png[24], png[25] == 0
    if bits == 16:
        return np.atleast_3d(imagecodecs.png_decode(png)), None
    clear = next(_chunks(png, b"tRNS"), None)
    if not is_grey or bits == 8 or (bits == 1 and clear is None):
        return None
    white = 2**bits - 1
    levels = np.atleast_3d(np.array(image.convert("L"))) // np.uint8(255 // white)
    if clear is not None:
        levels = np.dstack([levels, (levels != int.from_bytes(clear) & white) * np.uint8(white)])
    return levels, white


def _pnm_levels(content: bytes, image: Any) -> Levels | None:
    """Pillow stretches the levels to 8 or 16 bits, and cuts colour to 8."""
    if image.mode not in ("L", "I", "RGB") or image.tile[0][0] == "raw":
        return (_samples(image).astype(np.uint16), None) if image.mode == "I" else None
    codec, _, offset, (_, white) = image.tile[0]
    shape = (image.height, image.width, len(image.getbands()))
    dtype = np.dtype(np.uint8 if white < 256 else np.uint16)
    if codec == "ppm":
        levels = np.frombuffer(content, dtype.newbyteorder(">"), math.prod(shape), offset)
        if levels.max() > white:
            raise ValueError(f"it holds {levels.max()}, but says that white is {white}")
    else:  # As one wide grey picture, text is stretched with no loss.
        header = f"P2 {shape[1] * shape[2]} {shape[0]} {white}\n".encode()
        wide = np.array(type(image)(io.BytesIO(header + content[offset:])))
        levels = np.rint(wide * (white / full_level(dtype)))
    return levels.astype(dtype).reshape(shape), white


def _jpeg2000_levels(content: bytes, image: Any) -> Levels | None:
    """Pillow shifts every depth to 8 or 16 bits, and colour to 8."""
    import imagecodecs

    if image.mode not in ("L", "I;16", "LA", "RGB", "RGBA"):
        return None
    # Each channel has its depth less one, and then its two steps between samples.
    first = content.index(_JPEG2000_SIZES) + 42
    channels = content[first : first + 3 * len(image.getbands())]
    depths, steps = set(channels[::3]), {*channels[1::3], *channels[2::3]}
    if depths == {7}:
        return None
    if steps != {1} or len(depths) > 1:
        if max(depth & 127 for depth in depths) > 7:
            raise ValueError("deep channels of different sizes are not supported")
        return None
    return np.atleast_3d(imagecodecs.jpeg2k_decode(content)), 2 ** ((channels[0] & 127) + 1) - 1


def _has_vp8(webp: bytes) -> bool:
    at = 12
    while at < len(webp) and webp[at : at + 4] != b"VP8 ":
        size = int.from_bytes(webp[at + 4 : at + 8], "little")
        at += 8 + size + size % 2
    return at < len(webp)
