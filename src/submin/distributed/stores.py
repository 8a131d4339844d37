"""Zarr arrays in and out, so that nothing unfinished or unread passes for an answer.

Zarr reads a missing chunk as its fill value. So each task opens its array anew, and a worker that
does not see the same disk fails instead of reading zeros.
"""

import errno
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import dask.array as da
import numpy as np
import zarr

from ..errors import FileFormatError, InputError, SubminError
from ..numeric import Array
from ..storage.atomic import replacing_folder
from .packing import scaling, unpacked
from .tiles import Index
from .volume import usual_chunks

_CHANNEL_NAMES = ("c", "channel", "channels", "band")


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


def _groups_around(path: Path) -> Iterator[tuple[Path, Any]]:
    """The groups that hold a path, from the inside out, as their own files describe them."""
    for folder in path.resolve().parents:
        if not (folder / ".zgroup").exists() and not (folder / "zarr.json").exists():
            return
        try:
            yield folder, zarr.open_group(folder, mode="r", use_consolidated=False)
        except (OSError, ValueError, TypeError, KeyError) as error:
            raise FileFormatError(f"{folder} is not a Zarr group ({error})") from None


def _ome_axes(path: Path, ndim: int) -> list[dict[str, Any]]:
    """The name, type and scale of each axis, if the array is a level of an OME-Zarr image."""
    for folder, group in _groups_around(path):
        try:
            for image in group.attrs.get("ome", group.attrs).get("multiscales", []):
                for level in (d for d in image["datasets"] if folder / d["path"] == path):
                    steps = level.get("coordinateTransformations", [{}])[0].get("scale", [1] * ndim)
                    axes = image.get("axes", "tczyx")  # The first versions had only these.
                    axes = [axis if isinstance(axis, dict) else {"name": axis} for axis in axes]
                    return [a | {"scale": float(s)} for a, s in zip(axes, steps, strict=True)]
        except (AttributeError, LookupError, TypeError, ValueError):
            continue  # Other conventions use the same word.
    return [{}] * ndim


class Stored:
    """An array on a disk that the workers share. It holds no open store."""

    def __init__(self, path: Path) -> None:
        array = _open(path)
        self.path = path.resolve()
        self.shape, self.ndim, self.dtype = array.shape, array.ndim, array.dtype
        self.chunks, self.format = array.chunks, array.metadata.zarr_format
        self.attributes = dict(array.attrs)
        names = self.attributes.get("_ARRAY_DIMENSIONS")
        if names is not None and scaling(self.attributes, str(path)):
            self.attributes.setdefault("_FillValue", array.fill_value)  # where Zarr 2 keeps it
        self._axes = _ome_axes(self.path, self.ndim)
        names = getattr(array.metadata, "dimension_names", None) or names
        if not isinstance(names, list | tuple) or len(names) != self.ndim:
            names = [axis.get("name") for axis in self._axes]
        self.names = tuple(names) if all(isinstance(name, str) for name in names) else None

    def _is(self, axis: int, kind: str, names: tuple[str, ...]) -> bool:
        named = self.names is not None and self.names[axis].lower() in names
        return self.shape[axis] > 1 and self._axes[axis].get("type", named and kind) == kind

    def one_weight(self, weight: Any) -> tuple[list[Any], list[str]]:
        """The weight along each axis but the channels', and notes on what that assumes."""
        weights, notes, steps = [weight] * self.ndim, [], []
        for axis, length in enumerate(self.shape):
            if self._is(axis, "channel", _CHANNEL_NAMES):
                weights[axis] = 0
                notes.append(f"axis {axis} holds channels, so each is cut by itself")
            elif self._is(axis, "time", ("t", "time")):
                notes.append(f"axis {axis} is time, and its frames count as neighbours")
            elif length > 1:
                steps.append(self._axes[axis].get("scale", 1))
        if len(set(steps)) > 1:
            notes.append(f"its spacing {steps} does not change the weight")
        return weights, [f"{note} (or give --weight for each axis)" for note in notes]

    def check_axes(self, other: "Stored") -> None:
        """Arrays of one shape may still have their axes in different orders."""
        mine, theirs = self.names or (), other.names or ()
        if mine != theirs and sorted(mine) == sorted(theirs):
            raise InputError(f"{self.path} has the axes {mine}, but {other.path} has {theirs}")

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
        raw = da.from_array(self, chunks, name=False, meta=meta, fancy=False, inline_array=True)
        return unpacked(raw, self.attributes, str(self.path))


def _is_mask(path: Path) -> bool:
    try:
        return bool(_open(path).dtype == bool)
    except FileFormatError:
        return False


@contextmanager
def replacing_mask(path: Path, usual_format: int) -> Iterator[tuple[Path, int]]:
    """Give a draft for the mask at `path`, and its format: that of a group around it, if any.

    Nothing but an earlier mask is replaced.
    """

    def check(earlier: Path) -> None:
        if not _is_mask(earlier):
            raise InputError(f"{path} exists and is not a Zarr mask: choose another name")

    groups = list(_groups_around(path))
    with replacing_folder(path, check) as draft:
        yield draft, groups[0][1].metadata.zarr_format if groups else usual_format
    # A group that keeps a list of its members would not show the new one.
    for folder, _ in groups:
        if zarr.open_group(folder, mode="r").metadata.consolidated_metadata is not None:
            with warnings.catch_warnings(action="ignore"):  # that Zarr 3 does not specify the list
                zarr.consolidate_metadata(str(folder))


def write_mask(
    mask: da.Array, path: Path, zarr_format: Any = 3, names: tuple[str, ...] | None = None
) -> None:
    """Writes a mask in regular chunks. Each task writes one, so they need no lock."""
    chunks: Index = tuple(max(lengths[0], 1) for lengths in mask.chunks)
    named: dict[str, Any] = {"dimension_names": names}
    if zarr_format == 2:
        named = {"attributes": names and {"_ARRAY_DIMENSIONS": list(names)}}
    zarr.create_array(
        path,
        shape=mask.shape,
        chunks=chunks,
        dtype=bool,
        fill_value=False,
        zarr_format=zarr_format,
        **named,
    )
    if mask.size:
        da.store(mask.rechunk(chunks, method="tasks"), Stored(path), lock=False)
