"""NumPy's .npy files, read without trusting their headers."""

import io
import math
import tokenize

import numpy as np

from ..numeric import Array
from .text import FileName, fault

MAGIC = b"\x93NUMPY"


def parse_npy(content: bytes, path: FileName) -> Array:
    """The array of finite real numbers that the bytes hold."""
    stream, npy = io.BytesIO(content), np.lib.format
    try:
        first = npy.read_magic(stream) == (1, 0)
        header = npy.read_array_header_1_0 if first else npy.read_array_header_2_0
        shape, fortran, dtype = header(stream)
    except (ValueError, TypeError, SyntaxError, RecursionError, tokenize.TokenError):
        raise fault(path, None, "the .npy header is damaged") from None
    if dtype.kind not in "biuf":
        raise fault(path, None, f"the array holds {dtype.name}, not real numbers")
    count = math.prod(shape)
    if min(shape, default=0) < 1 or count * dtype.itemsize > len(content) - stream.tell():
        raise fault(path, None, f"the array of shape {shape} is empty, or the file is cut short")
    flat = np.frombuffer(content, dtype, count, stream.tell())
    if not (finite := np.isfinite(flat)).all():
        raise fault(path, None, f"entry {finite.argmin()} is {flat[finite.argmin()]}")
    return flat.reshape(shape, order="F" if fortran else "C")
