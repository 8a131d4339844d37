"""Zarr arrays in and out, so that nothing unfinished or unread passes for an answer.

Zarr reads a missing chunk as its fill value. So each task opens its array anew, and a worker that
does not see the same disk fails instead of reading zeros.
"""

import errno
import os
from contextlib import AbstractContextManager
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr

from ..errors import FileFormatError, InputError, SubminError
from ..numeric import Array
from ..storage.atomic import replacing_folder
from .tiles import Index
from .volume import usual_chunks


def _open(path: Path) -> Any:
    if not path.exists():
        raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
    try:
        found = zarr.open(path, mode="r")
    except PermissionError:
        raise
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        raise FileFormatError(f"{path} is not a Zarr array ({error})") from None
    if isinstance(found, zarr.Group):
        names = ", ".join(sorted(found.keys())[:10]) or "nothing"
        raise FileFormatError(f"{path} is a Zarr group: name an array inside it. It holds {names}")
    return found


class Stored:
    """An array on a disk that the workers share. It holds no open store."""

    def __init__(self, path: Path) -> None:
        array = _open(path)
        self.path = path.resolve()
        self.shape, self.ndim, self.dtype = array.shape, array.ndim, array.dtype
        self.chunks, self.format = array.chunks, array.metadata.zarr_format

    def _reopen(self, mode: Any) -> Any:
        if not self.path.exists():
            raise InputError(f"a worker cannot see {self.path}: all must share one file system")
        return zarr.open_array(self.path, mode=mode)

    def __getitem__(self, box: tuple[slice, ...]) -> Array:
        try:
            return np.asarray(self._reopen("r")[box])
        except (SubminError, MemoryError, PermissionError):
            raise
        except Exception as error:  # each codec has exceptions of its own
            place = ", ".join(f"{part.start}:{part.stop}" for part in box)
            raise FileFormatError(f"{self.path}: cannot read [{place}]: {error}") from None

    def __setitem__(self, box: tuple[slice, ...], block: Array) -> None:
        self._reopen("r+")[box] = block

    def tiles(self, side: int | None = None) -> da.Array:
        if not self.ndim or self.dtype.kind not in "biuf":
            raise FileFormatError(
                f"{self.path} must be a grid of real numbers, but holds {self.dtype.name} in "
                f"shape {self.shape}"
            )
        chunks = usual_chunks(self.shape, self.chunks) if side is None else side
        meta = np.empty((0,) * self.ndim, self.dtype)
        return da.from_array(self, chunks, name=False, meta=meta, fancy=False, inline_array=True)


def _is_mask(path: Path) -> bool:
    try:
        return bool(_open(path).dtype == bool)
    except FileFormatError:
        return False


def replacing_mask(path: Path) -> AbstractContextManager[Path]:
    """Give a draft for the mask at `path`. Nothing but an earlier mask is replaced."""

    def check(earlier: Path) -> None:
        if not _is_mask(earlier):
            raise InputError(f"{path} exists and is not a Zarr mask: choose another name")

    return replacing_folder(path, check)


def write_mask(mask: da.Array, path: Path, zarr_format: Any = 3) -> None:
    """Writes a mask in regular chunks. Each task writes one, so they need no lock."""
    chunks: Index = tuple(max(lengths[0], 1) for lengths in mask.chunks)
    zarr.create_array(
        path, shape=mask.shape, chunks=chunks, dtype=bool, fill_value=False, zarr_format=zarr_format
    )
    if mask.size:
        da.store(mask.rechunk(chunks, method="tasks"), Stored(path), lock=False)
