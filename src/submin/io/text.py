"""Opens files as people save them: compressed or not, in any common encoding and line ending."""

import bz2
import codecs
import gzip
import io
import lzma
import os
import pathlib
import re
import sys
import zipfile
import zlib
from collections.abc import Callable
from contextlib import nullcontext
from typing import IO, Any

from ..errors import FileFormatError, InputError, RangeError, SubminError

FileName = str | os.PathLike[str]

MAX_BYTES = 2**34
# Real data packs by a factor of ten or twenty. An archive that is built to fill the memory packs by
# a thousand or more.
FREE_BYTES = 2**28
MAX_EXPANSION = 200

ARCHIVE_SUFFIXES = (".gz", ".bz2", ".xz", ".lzma", ".zip")
_CHUNK = 2**20
_DAMAGE = (
    OSError,
    EOFError,
    ValueError,
    OverflowError,
    zlib.error,
    lzma.LZMAError,
    zipfile.BadZipFile,
)
_MARKS = [
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
]
# As Windows reads it: the five bytes that the code page leaves out stand for themselves.
_WINDOWS_1252 = "".join(bytes([b]).decode("cp1252", "ignore") or chr(b) for b in range(256))


def fault(path: FileName, line: int | None, cause: str) -> FileFormatError:
    return FileFormatError(f"{path}: {cause}" if line is None else f"{path}, line {line}: {cause}")


def line_at(text: bytes, offset: int) -> int:
    return text.count(b"\n", 0, offset) + 1


def suffix_of(path: FileName) -> str:
    """The suffix in lower case, under that of an archive: ``.lg`` for ``model.LG.xz``."""
    return plain_name(path).suffix.lower()


def plain_name(path: FileName) -> pathlib.Path:
    """The path without the suffix of an archive."""
    name = pathlib.Path(path)
    return name.with_suffix("") if name.suffix.lower() in ARCHIVE_SUFFIXES else name


def read_text(path: FileName, *, encoding: str | None = None) -> str:
    """The text of a file, with no byte-order mark and with ``\\n`` for every line ending.

    Parameters
    ----------
    path : str or Path
        It may be packed by gzip, bzip2, xz or zip. The content tells, not the name. ``-`` is
        standard input.
    encoding : str, optional
        By default a byte-order mark decides. Without one the text is UTF-16 or UTF-8 if it reads
        as such, and else Windows-1252.

    Raises
    ------
    FileFormatError
        If the archive is damaged, or the bytes are not text.
    RangeError
        If the file passes 16 GiB, or unpacks to more than 256 MiB and 200 times its size.
    """
    return as_utf8(read_bytes(path), path, encoding).decode()


def read_bytes(path: FileName) -> bytes:
    """The content of a file, unpacked."""
    with nullcontext(sys.stdin.buffer) if os.fspath(path) == "-" else open(path, "rb") as file:
        content = _drain(file, path)
    packed = io.BytesIO(content)
    try:
        if (stream := _unpacked(content, packed, path)) is None:
            return content
        with stream:
            return _drain(stream, path, packed)
    except SubminError:
        raise
    except _DAMAGE as error:
        raise fault(path, None, f"the archive is damaged or cut short ({error})") from None
    except MemoryError:  # An LZMA header may ask for 4 GiB, however little follows it.
        raise RangeError(f"{path}: unpacking it takes more memory than there is") from None
    except RuntimeError as error:  # a password
        raise fault(path, None, f"the archive cannot be opened ({error})") from None


def _drain(stream: IO[bytes], path: FileName, packed: IO[bytes] | None = None) -> bytes:
    content = io.BytesIO()
    while chunk := stream.read(_CHUNK):
        if not content.tell() and len(chunk) == _CHUNK and not chunk.strip(b"\0"):
            raise fault(path, None, "it starts with a mebibyte of zero bytes, so it is not data")
        content.write(chunk)
        if content.tell() > MAX_BYTES:
            raise RangeError(f"{path}: it is larger than the limit of 16 GiB")
        if packed and content.tell() > max(FREE_BYTES, MAX_EXPANSION * packed.tell()):
            raise RangeError(
                f"{path}: it unpacks to more than the limit of {FREE_BYTES >> 20} MiB and "
                f"{MAX_EXPANSION} times its size; if that is right, unpack it first"
            )
    return content.getvalue()


def _unpacked(content: bytes, packed: IO[bytes], path: FileName) -> Any:
    if content.startswith(b"\x1f\x8b"):
        return gzip.open(packed)
    if content.startswith(b"BZh") and content[4:10] in (b"1AY&SY", b"\x17rE8P\x90"):
        return bz2.open(packed)
    if content.startswith((b"\xfd7zXZ\0", b"\x5d\0\0")):
        return lzma.open(packed)
    if content.startswith(b"\x28\xb5\x2f\xfd"):
        raise fault(path, None, "it is packed by Zstandard: unpack it first")
    if not content.startswith(b"PK\x03\x04"):
        return None
    archive = zipfile.ZipFile(packed)
    names = [n for n in archive.namelist() if not n.endswith("/") and "__MACOSX/" not in n]
    if "[Content_Types].xml" in names or "content.xml" in names:
        raise fault(path, None, "it is an office document: save it as CSV or plain text")
    if len(names) != 1:
        raise fault(path, None, f"the archive holds {len(names)} files: unpack the one to read")
    # zipfile unpacks any other method without a limit on the size.
    if archive.getinfo(names[0]).compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise fault(path, None, "the archive is packed by a rare method: unpack it first")
    return archive.open(names[0])


def as_utf8(
    content: bytes,
    path: FileName,
    encoding: str | None = None,
    note: Callable[[str], None] = lambda guess: None,
) -> bytes:
    """The text that `read_text` would give, in UTF-8. Clean ASCII is not copied."""
    encoding = encoding or _marked_encoding(content)
    if encoding is None and (encoding := _unmarked_utf16(content)):
        note(f"the encoding is taken to be {encoding.upper()} (see --encoding)")
    if encoding or not content.isascii():
        text = _decoded(content, path, encoding, note)
        # Files that were joined end to end carry a mark at each seam.
        content = text.replace("\ufeff", "").encode(errors="replace")
    if b"\r" in content:
        content = content.replace(b"\r\n", b"\n").replace(b"\r\n", b"\n")
        # Excel for the Mac ends rows with CR, and lines within a cell with LF.
        if b"\r" in content and content.count(b"\r") > content.count(b"\n"):
            content = content.replace(b"\r", b"\n")
    if (at := content.find(b"\0")) >= 0:
        raise fault(
            path, line_at(content, at), "a zero byte: this is not text, or it needs --encoding"
        )
    return content.removesuffix(b"\x1a")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", content[:200])
    # A file that was saved again keeps its declaration, so that holds only against other bytes.
    if declared and not declared[1].lower().startswith(b"utf") and not _is_utf8(content):
        return declared[1].decode()
    return None


def _is_utf8(content: bytes) -> bool:
    return len(content.decode(errors="ignore").encode()) == len(content)


def _unmarked_utf16(content: bytes) -> str | None:
    """Digits, blanks and line ends leave zeros at every other place."""
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if len(content) % 2 == 0 and max(even, odd) > 4 * min(even, odd):
        likely = "utf-16-be" if even > odd else "utf-16-le"
        if 16 * max(even, odd) >= min(len(content), 4096):
            return likely
    return None


def _decoded(
    content: bytes, path: FileName, encoding: str | None, note: Callable[[str], None]
) -> str:
    try:
        return content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"encoding is {encoding!r}, which names no text encoding") from None
    except UnicodeDecodeError as error:
        if encoding is None:
            line = line_at(content, error.start)
            note(f"line {line} is not UTF-8, so it is read as Windows-1252 (see --encoding)")
            return _with_code_page(content)
        line = content[: error.start].decode(encoding, "replace").count("\n") + 1
        raise fault(path, line, f"the bytes are not {encoding} ({error.reason})") from None
    except UnicodeError as error:
        raise fault(path, None, f"the bytes are not {encoding} ({error})") from None


def _with_code_page(content: bytes) -> str:
    """Windows-1252 throughout, or only for the stray bytes of a text that is largely UTF-8."""
    valid = content.decode(errors="ignore")
    strays = len(content) - len(valid.encode())
    accents = len(valid) - len(valid.encode("ascii", "ignore"))
    if 2 * accents < strays:
        return codecs.charmap_decode(content, "strict", _WINDOWS_1252)[0]
    escaped = content.decode(errors="surrogateescape")
    return re.sub("[\udc80-\udcff]", lambda stray: _WINDOWS_1252[ord(stray[0]) & 255], escaped)
