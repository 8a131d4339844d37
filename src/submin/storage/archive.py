"""Named arrays in one .npz file: written all or nothing, and read without trusting the file."""

import math
import os
import zipfile
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from numpy.lib import format as npy

from ..errors import FileFormatError, InputError
from ..numeric import Array
from .atomic import replacing
from .npy import read_header

# A compressed file may unpack to the greater of these. `write` does not compress.
MOST_GROWTH, ALWAYS_ALLOWED = 100, 1 << 26

_DAMAGE = (zipfile.BadZipFile, zlib.error, EOFError, OSError, ValueError, RuntimeError)


def write(path: str, arrays: Mapping[str, Array]) -> None:
    target = Path(path).resolve()
    if target.exists() and not target.is_file():
        raise InputError(f"{path} exists, and is not a regular file")
    try:
        with replacing(target, force=True) as draft, draft.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                for name, array in arrays.items():
                    # A ZipInfo has a fixed date, so equal functions give equal files.
                    entry = zipfile.ZipInfo(f"{name}.npy")
                    with archive.open(entry, "w", force_zip64=True) as member:
                        npy.write_array(member, array, allow_pickle=False)
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise OSError(error.errno, error.strerror, path) from None


class Archive:
    def __init__(self, archive: zipfile.ZipFile, size: int) -> None:
        self._zip = archive
        self._unread = {entry.filename: entry for entry in archive.infolist()}
        unpacked = sum(entry.file_size for entry in archive.infolist())
        if len(self._unread) < len(archive.infolist()):
            raise FileFormatError("it has two members of one name")
        if unpacked > max(MOST_GROWTH * size, ALWAYS_ALLOWED):
            raise FileFormatError(
                f"it claims to unpack from {size} bytes to {unpacked}, "
                f"and the limit is {MOST_GROWTH} times its size"
            )

    @property
    def unread(self) -> list[str]:
        return list(self._unread)

    def __contains__(self, name: str) -> bool:
        return f"{name}.npy" in self._unread

    def take(self, name: str, kinds: str) -> Array:
        """The array, whose dtype must be of one of these kinds."""
        if name not in self:
            raise FileFormatError(f"the array {name} is missing")
        try:
            return self._read(self._unread.pop(f"{name}.npy"), kinds)
        except (*_DAMAGE, OverflowError) as error:
            raise FileFormatError(f"the array {name} is damaged: {error}") from None

    def _read(self, entry: zipfile.ZipInfo, kinds: str) -> Array:
        if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
            raise ValueError("it is packed by a method that NumPy does not use")
        with self._zip.open(entry) as member:
            shape, by_columns, dtype = read_header(member)
            if dtype.kind not in kinds:
                raise ValueError(f"it holds {dtype.name}")
            needed, held = math.prod(shape) * dtype.itemsize, entry.file_size - member.tell()
            if needed != held or max(shape, default=0) > 2**40:
                raise ValueError(f"its header claims the shape {shape}, but it has {held} bytes")
            data = member.read(needed)  # which checks the CRC
        return np.frombuffer(data, dtype).reshape(shape, order="F" if by_columns else "C")


@contextmanager
def read(path: str) -> Iterator[Archive]:
    with Path(path).open("rb") as file:
        try:
            archive = zipfile.ZipFile(file)
        except _DAMAGE:
            raise FileFormatError("it is not an .npz file, or it is damaged") from None
        with archive:
            yield Archive(archive, os.fstat(file.fileno()).st_size)
