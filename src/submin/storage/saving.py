"""The file of a saved function. docs/modelling.md describes the format, which is frozen: any change
that an earlier release would misread needs a new VERSION."""

import json
import math
import os
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_count, as_number
from ..errors import FileFormatError, InputTypeError, SubminError
from ..numeric import Array, Number
from . import archive

VERSION = 1


@dataclass(frozen=True)
class Record:
    """One part, as its family writes it."""

    fields: dict[str, Any]  # for the manifest, with the `kind` that names its reader
    arrays: dict[str, Array]
    n: int
    may_round: bool


class SavedPart:
    """One part, as its family reads it. Only the types are checked here."""

    def __init__(self, file: archive.Archive, index: int, entry: Any) -> None:
        self._file, self._prefix, self._entry = file, f"{index}.", entry
        self.n = as_count(self.field("n", int), "n")
        self.may_round = self.field("may_round", bool)

    def __contains__(self, name: str) -> bool:
        return self._prefix + name in self._file

    def field(self, key: str, kind: type) -> Any:
        return _field(self._entry, key, kind)

    def integers(self, name: str) -> Array:
        return self._file.take(self._prefix + name, "i").astype(np.int64)

    def numbers(self, name: str) -> Array:
        """As a user would give them, with infinity spelled `inf`."""
        values = self._file.take(self._prefix + name, "if")
        if not (numeric.is_exact(values) and numeric.has_infinite(values)):
            return values
        infinite = numeric.is_infinite(values)
        kind = float if numeric.largest(values[~infinite]) <= 2**53 else object
        return np.where(infinite, math.inf, values.astype(kind))


def write(path: Any, records: Iterable[Record], constant: Number) -> None:
    name, entries = _as_path(path), []
    arrays: dict[str, Array] = {}
    for i, record in enumerate(records):
        entries.append({**record.fields, "n": record.n, "may_round": bool(record.may_round)})
        arrays |= {f"{i}.{key}": array for key, array in record.arrays.items()}
    manifest = {"format": "submin", "version": VERSION, "constant": constant, "parts": entries}
    archive.write(name, {"manifest": np.array(json.dumps(manifest).encode()), **arrays})


def read(
    path: Any, read_part: Callable[[SavedPart], Any], add_up: Callable[[list[Any], Number], Any]
) -> Any:
    """The sum of the parts and the constant. Any error of ours gains the file and the place."""
    name, place = _as_path(path), ""
    try:
        with archive.read(name) as file:
            manifest, parts = _manifest(file), []
            for i, entry in enumerate(_field(manifest, "parts", list)):
                place = f"part {i}: "
                parts.append(read_part(SavedPart(file, i, entry)))
            place = ""
            if file.unread:
                raise FileFormatError(f"it has a member {file.unread[0]!r} that no part uses")
            constant = _field(manifest, "constant", int, float)
            as_number(constant, "the constant")
            return add_up(parts, constant)
    except SubminError as error:
        raise FileFormatError(f"{name}: {place}{error}") from None


def _as_path(path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputTypeError(f"path must be a file's name, not {type(path).__name__}")
    return os.fsdecode(path)


def _manifest(file: archive.Archive) -> dict[str, Any]:
    foreign = FileFormatError("it is not a function that submin saved")
    if "manifest" not in file:
        raise foreign
    text = file.take("manifest", "S")
    try:
        manifest = json.loads(text.item())
    except (ValueError, RecursionError) as error:
        raise FileFormatError(f"{foreign}: its manifest is not JSON ({error})") from None
    if not isinstance(manifest, dict) or manifest.get("format") != "submin":
        raise foreign
    if (version := _field(manifest, "version", int)) != VERSION:
        advice = ": upgrade submin to read it" if version > VERSION else ""
        raise FileFormatError(f"its format is version {version}, not {VERSION}{advice}")
    return manifest


def _field(entry: Any, key: str, *kinds: type) -> Any:
    if not isinstance(entry, dict) or type(entry.get(key)) not in kinds:
        raise FileFormatError(f"the manifest needs {key!r}, of type {kinds[0].__name__}")
    return entry[key]
