"""Ways to damage a file. Most know some of its structure, to get past its first checks."""

import bz2
import gzip
import io
import lzma
import re
import struct
import zipfile
import zlib
from functools import partial

import numpy as np

from .seeds import npy, unzipped, zipped

EXTREMES = [0, 1, 2, 3, 255, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1, 2**40, 2**63 - 1]
NUMBERS = (
    "-1 -0 +1 00 007 1. .5 1.0 1e3 1e18 1e19 1e308 1e309 1e-324 1e-400 1e99999 1e-99999 0e99999 "
    "1e2147483647 1e-2147483648 1e99999999999999999999 -9223372036854775808 9223372036854775808 "
    "18446744073709551616 0.1234567890123456789012 1,5 1,000 1.000,5 1_0 0x10 −1 ٣ ² 5% $5 "
    "inf -inf nan NaN Infinity null true [] {} [[1]] #N/A"
)
WORDS = (
    "p a n s t c max pmax MARKOV BAYES EOF source target weight id value NBLOCKS: TYPE: sep=, "
    'array coordinate complex hermitian general symmetric pattern é \ufeff \xa0 "" "\\ud800" ```'
)
TOKENS = [
    *(str(number).encode() for number in [*EXTREMES, *range(12)]),
    *(word.encode() for word in f"{NUMBERS} {WORDS}".split(" ")),
    *(b"9" * 400, b"1" * 5000, b""),
]
MARKS = [bytes([mark]) for mark in b'\n\n\r\t  ,,;|""\'#%-+.e:\\{}[]()\0\x1a\xff\xc3']
DTYPES = ["i1", "u1", ">i4", "i8", "u8", "f2", "f4", ">f8", "g", "?", "c8", "S3", "U2", "M8[s]"]
PACKERS = [
    partial(gzip.compress, mtime=0),
    partial(bz2.compress, compresslevel=1),
    partial(lzma.compress, preset=0),
    partial(lzma.compress, format=lzma.FORMAT_ALONE, preset=0),
    lambda content: zipped({"a": content}, zipfile.ZIP_DEFLATED),
]


def span(rng, content):
    start = rng.randint(0, len(content))
    return start, start + rng.choice([1, 1, 2, 4, 16, 64])


def set_byte(rng, content):
    at = rng.randint(0, len(content))
    return content[:at] + rng.randbytes(1) + content[at + 1 :]


def set_integer(rng, content):
    at, size = rng.randint(0, min(len(content), rng.choice([64, 256, 9999]))), rng.choice([1, 2, 4])
    number = rng.choice([*EXTREMES, rng.randrange(20)]) % 256**size
    return (
        content[:at] + number.to_bytes(size, rng.choice(["big", "little"])) + content[at + size :]
    )


def repeat_span(rng, content):
    start, end = span(rng, content)
    return content[:start] + content[start:end] * rng.choice([0, 0, 0, 2, 2, 300]) + content[end:]


def cut_short(rng, content):
    return content[: rng.randint(0, len(content))]


def insert_mark(rng, content):
    at = rng.randint(0, len(content))
    return content[:at] + rng.choice(MARKS) + content[at:]


def swap_marks(rng, content):
    return content.replace(rng.choice(MARKS), rng.choice(MARKS))


def set_token(rng, content):
    if not (found := list(re.finditer(rb'"\w+"|[-+.\w]+', content))):
        return content
    old, new = rng.choice(found), rng.choice(TOKENS if rng.randrange(4) else found)
    new = new if isinstance(new, bytes) else new[0]
    if not rng.randrange(8):
        return content.replace(old[0], new, 50)
    return content[: old.start()] + new + content[old.end() :]


def move_lines(rng, content):
    lines = content.split(b"\n")
    line = lines.pop(rng.randrange(len(lines)))
    at = rng.randint(0, len(lines))
    lines[at:at] = [line] * rng.choice([0, 1, 2, 2, 40])
    return b"\n".join(lines)


BINARY = [set_byte, set_byte, set_integer, set_integer, set_integer, repeat_span, cut_short]
TEXTUAL = [set_byte, repeat_span, cut_short, swap_marks, *[insert_mark, move_lines] * 2]
TEXTUAL += [set_token] * 8


def damaged(rng, content, ways):
    for _ in range(rng.choice([1, 1, 1, 2, 2, 3, 6])):
        content = rng.choice(ways)(rng, content)[: 2**18]
    return content


def damaged_array(rng, content):
    array = np.load(io.BytesIO(content))
    if array.dtype.kind == "S":
        return npy(np.array(damaged(rng, array.item(), [set_token])))
    match rng.randrange(6):
        case 0:
            return damaged(rng, content, BINARY)
        case 1:
            end = content.index(b"\n", 10) + 1
            header = damaged(rng, content[10:end], TEXTUAL)[: 2**16 - 1]
            return content[:8] + struct.pack("<H", len(header)) + header + content[end:]
        case 2:
            return npy(np.resize(array, [rng.randrange(5) for _ in range(rng.randrange(4))]))
    values = [*EXTREMES, -1, -(2**63), 2**62, 0.5, 1e308, -1e308, 5e-324, np.inf, -np.inf, np.nan]
    with np.errstate(all="ignore"):
        array = array.astype(rng.choice(DTYPES[:10]) if rng.randrange(3) == 0 else array.dtype)
        for _ in range(rng.randrange(1, 4)):
            array.flat[rng.randrange(array.size)] = np.array(rng.choice(values)).astype(array.dtype)
        return npy(array if rng.randrange(20) else np.zeros(array.shape, rng.choice(DTYPES)))


def damaged_archive(rng, content):
    if not rng.randrange(5):
        return damaged(rng, content, BINARY)
    members = unzipped(content)
    for name in rng.sample(sorted(members), rng.choice([1, 1, 2])):
        members[name] = damaged_array(rng, members[name])
        if not rng.randrange(30):
            del members[name]
    return zipped(members, rng.choice([zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED]))


def with_png_checksums(content):
    mended, at = bytearray(content), 8
    while (end := at + 8 + int.from_bytes(content[at : at + 4])) + 4 <= len(content):
        mended[end : end + 4] = zlib.crc32(content[at + 4 : end]).to_bytes(4)
        at = end + 4
    return bytes(mended)


def mutated(rng, name, content):
    """A damaged copy of a seed, now and then in another encoding or in a damaged archive."""
    suffix = name.rpartition(".")[2]
    if suffix == "npz":
        return damaged_archive(rng, content)
    if suffix == "npy":
        content = damaged_array(rng, content)
    elif suffix == "png":
        content = with_png_checksums(damaged(rng, content, BINARY))
    elif suffix in ("tif", "nii", "jpg", "bmp", "gif", "webp", "jp2", "pgm", "ppm"):
        content = damaged(rng, content, [*BINARY, set_token])
    else:
        content = damaged(rng, content, TEXTUAL)
        if not rng.randrange(30):
            encoding = rng.choice(["utf-16", "utf-16-be", "utf-32", "utf-8-sig", "cp1252"])
            content = content.decode(errors="replace").encode(encoding, "replace")
    if not rng.randrange(20):
        content = rng.choice(PACKERS)(content)
        return damaged(rng, content, BINARY) if rng.randrange(4) else content
    return content
