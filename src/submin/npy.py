"""The header of a NumPy .npy file that may be damaged."""

import threading
import tokenize
import warnings
from typing import IO

import numpy as np
from numpy.lib import format as npy

_READERS = {
    (1, 0): npy.read_array_header_1_0,
    (2, 0): npy.read_array_header_2_0,
    (3, 0): npy.read_array_header_2_0,  # It differs only in how fields' names are encoded.
}
_FILTERS = threading.Lock()  # Two threads in catch_warnings can leave its filter on for good.


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is in Fortran order, and the type. Any fault is a ValueError."""
    if (read := _READERS.get(npy.read_magic(stream))) is None:
        raise ValueError("its .npy version is unknown")
    try:
        # The header is read as Python source, which warns of odd spellings.
        with _FILTERS, warnings.catch_warnings(action="ignore"):
            return read(stream)
    except (TypeError, SyntaxError, OverflowError, RecursionError, tokenize.TokenError) as error:
        raise ValueError(f"its header cannot be read: {error}") from None
