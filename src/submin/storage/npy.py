"""The header of a NumPy .npy file that may be damaged.

NumPy reads it as Python source, so a hostile one can make that warn, hang or run out of memory.
"""

import re
from typing import IO

import numpy as np

MAGIC = b"\x93NUMPY"
MOST_HEADER_BYTES = 10_000  # as in NumPy

_FIELD = re.compile(
    rb"'descr':'(?P<descr>[<>|=]?[A-Za-z]\d{0,9}(?:\[\w+\])?)'"
    rb"|'fortran_order':(?P<order>True|False)"
    rb"|'shape':\((?P<shape>(?:\d{1,18}L?(?:,|(?=\)))){0,32})\)"
)


def read_header(stream: IO[bytes]) -> tuple[tuple[int, ...], bool, np.dtype]:
    """The shape, whether it is in Fortran order, and the type. Any fault is a ValueError."""
    start = stream.read(8)
    if start not in [MAGIC + bytes([major, 0]) for major in (1, 2, 3)]:
        raise ValueError("the .npy header is damaged, or its version is unknown")
    length = int.from_bytes(stream.read(2 if start[6] == 1 else 4), "little")
    header = stream.read(min(length, MOST_HEADER_BYTES))
    text = re.sub(rb"\s*([{}(),:])\s*", rb"\1", b" ".join(header.split())).replace(b'"', b"'")
    if b"'descr':[" in text:
        raise ValueError("the array holds records, not real numbers")
    fields = {str(m.lastgroup): m[str(m.lastgroup)] for m in _FIELD.finditer(text)}
    is_whole = len(header) == length and _FIELD.sub(b"-", text) in (b"{-,-,-}", b"{-,-,-,}")
    if not is_whole or len(fields) < 3 or fields["descr"].lstrip(b"<>|=")[:1] not in b"biufcSUVOmM":
        raise ValueError("the .npy header is damaged")
    try:
        dtype = np.dtype(fields["descr"].decode())
    except TypeError:
        raise ValueError("the .npy header names no known type") from None
    return tuple(map(int, re.findall(rb"\d+", fields["shape"]))), fields["order"] == b"True", dtype
