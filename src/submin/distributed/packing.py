"""Stored numbers that stand for others, by the CF conventions that xarray writes."""

import base64
import numbers
import struct
from collections.abc import Mapping
from contextlib import suppress
from functools import partial
from typing import Any

import dask.array as da
import numpy as np

from ..errors import InputError
from ..numeric import Array


def scaling(attributes: Mapping[str, Any], name: str) -> tuple[float, float] | None:
    """The factor and the offset, unless they change nothing."""
    pair = []
    for key, default in ("scale_factor", 1), ("add_offset", 0):
        given = np.ravel(attributes.get(key, default))
        if given.shape != (1,) or given.dtype.kind not in "iuf" or not np.isfinite(given[0]):
            raise InputError(f"{name}: its {key} is {attributes[key]!r}, not one finite number")
        pair.append(float(given[0]))
    return None if pair == [1, 0] else (pair[0], pair[1])


def unpacked(array: da.Array, attributes: Mapping[str, Any], name: str) -> da.Array:
    """The values that the stored ones stand for. One that means "missing" raises when read."""
    if missing := _missing_values(attributes):
        check = partial(_refusing, missing=missing, name=name)
        array = array.map_blocks(check, meta=np.empty((0,) * array.ndim, array.dtype))
    if attributes.get("_Unsigned") == "true" and array.dtype.kind == "i":
        array = array.astype(f"u{array.dtype.itemsize}")
    if attributes.get("dtype") == "bool":
        return array.astype(bool)
    if pair := scaling(attributes, name):
        return array.astype(float) * pair[0] + pair[1]
    return array


def _missing_values(attributes: Mapping[str, Any]) -> list[Any]:
    given = [attributes.get("_FillValue"), *np.ravel(attributes.get("missing_value", []))]
    if isinstance(given[0], str) and len(given[0]) == 12:  # a float, as xarray has it in Zarr 3
        with suppress(ValueError, struct.error):
            given[:1] = struct.unpack("<d", base64.b64decode(given[0]))
    return [value for value in given if isinstance(value, numbers.Real) and value == value]


def _refusing(block: Array, missing: list[Any], name: str, block_info: Any = None) -> Array:
    if (found := np.isin(block, missing)).any():
        cell = np.unravel_index(found.argmax(), found.shape)
        at = np.add(cell, [start for start, _ in block_info[0]["array-location"]])
        raise InputError(f"{name}{at.tolist()} is {block[cell]}, which marks a missing value")
    return block
