"""NumPy's .npy files, read without trusting their headers."""

import io
import math

import numpy as np

from ..numeric import Array
from ..storage.npy import read_header
from .text import FileName, fault


def npy_header(content: bytes, path: FileName) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """The shape, whether it is in Fortran order, the real type, and where the numbers start."""
    stream = io.BytesIO(content)
    try:
        shape, fortran, dtype = read_header(stream)
    except ValueError as error:
        raise fault(path, None, str(error)) from None
    if dtype.kind not in "biuf":
        raise fault(path, None, f"the array holds {dtype.name}, not real numbers")
    return shape, fortran, dtype, stream.tell()


def parse_npy(content: bytes, path: FileName) -> Array:
    """The array of finite real numbers that the bytes hold."""
    shape, fortran, dtype, start = npy_header(content, path)
    count = math.prod(shape)
    if min(shape, default=0) < 1 or count * dtype.itemsize > len(content) - start:
        raise fault(path, None, f"the array of shape {shape} is empty, or the file is cut short")
    flat = np.frombuffer(content, dtype, count, start)
    if not (finite := np.isfinite(flat)).all():
        raise fault(path, None, f"entry {finite.argmin()} is {flat[finite.argmin()]}")
    return flat.reshape(shape, order="F" if fortran else "C")
