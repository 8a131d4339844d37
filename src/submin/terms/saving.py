"""`F.save` and `load`. docs/modelling.md describes the format, which is frozen: any change that an
earlier release would misread needs a new VERSION."""

import json
import math
import os
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_count, as_indices, as_number, as_numbers, as_weights, elements_needed
from ..errors import FileFormatError, InputError, InputTypeError, RangeError, SubminError
from ..numeric import Array
from ..storage import archive
from .concave import curves
from .concave.concave import Concave, weighed
from .cut import Cut
from .function import Function, Term
from .grid import GridCut
from .groups import from_pairs, ranges
from .modular import Modular
from .oracle.large_oracle import LargeOracle
from .table import subsets
from .table.table import MAX_WIDTH, Table, checked_shapes

VERSION = 1
MOST_TABLE_ENTRIES = 1 << 27
# A table is saved in float64, but may have been made in float32.
TABLE_ROUND_OFF = 16 * float(np.finfo(np.float32).eps)
CONCAVE_FAMILIES = ("HyperedgeCut", "Cardinality", "ConcaveModular", "Coverage")

Record = tuple[dict[str, Any], dict[str, Array]]  # a part's entry in the manifest, and its arrays


def save(F: Function, path: Any) -> None:
    name, entries = _as_path(path), []
    arrays: dict[str, Array] = {}
    for i, part in enumerate(term for given in F.parts for term in _without_callables(given)):
        entry, own = _record(part)
        entries.append({**entry, "n": part.n, "may_round": bool(part.from_floats)})
        arrays |= {f"{i}.{key}": array for key, array in own.items()}
    manifest = {"format": "submin", "version": VERSION, "constant": F.constant, "parts": entries}
    archive.write(name, {"manifest": np.array(json.dumps(manifest).encode()), **arrays})


def load(path: Any) -> Function:
    """The function that `Function.save` wrote. The file holds no code, and is checked as the
    constructors check their arguments.

    Raises
    ------
    FileFormatError
        If the file is damaged, is not a saved function, or is of a newer version.
    """
    name, place = _as_path(path), ""
    try:
        with archive.read(name) as file:
            manifest, parts = _manifest(file), []
            for i, entry in enumerate(_field(manifest, "parts", list)):
                place = f"part {i}: "
                parts.append(_Reader(file, i, entry).part())
            place = ""
            for member in file.unread[:1]:
                raise FileFormatError(f"it has a member {member!r} that no part uses")
            constant = _field(manifest, "constant", int, float)
            as_number(constant, "the constant")
            return Function(parts, constant)
    except SubminError as error:
        raise FileFormatError(f"{name}: {place}{error}") from None


def _as_path(path: Any) -> str:
    if not isinstance(path, str | bytes | os.PathLike):
        raise InputTypeError(f"path must be a file's name, not {type(path).__name__}")
    return os.fsdecode(path)


def _without_callables(part: Term) -> Iterator[Term]:
    if isinstance(part, LargeOracle):
        _require_tabulable(part.box.name, np.array([len(part.columns)]))
        yield part.box.table().times(part.factor, part.from_floats)
    elif isinstance(part, Concave) and isinstance(part.curves.shape, curves.Formula):
        sizes = part.groups.sizes
        _require_tabulable(f"the function g of {part.label}", sizes)
        for size in np.unique(sizes).tolist() or [0]:
            rows = np.flatnonzero(sizes == size)
            slots = ranges(part.starts[rows], sizes[rows]).reshape(len(rows), size)
            totals = part.amounts[slots] @ subsets.bits_of(size).T
            values = part.curve(np.repeat(rows, 1 << size), totals.ravel()).reshape(totals.shape)
            yield Table.of(part.n, part.members[slots], values, part.from_floats)
    else:
        yield part


def _require_tabulable(name: str, sizes: Array) -> None:
    cannot = f"{name} cannot be saved: a callable is saved as a table of its values, and"
    if sizes.max(initial=0) > MAX_WIDTH:
        raise InputError(f"{cannot} a scope of {sizes.max()} is past the limit of {MAX_WIDTH}")
    if (entries := int((1 << sizes).sum())) > MOST_TABLE_ENTRIES:
        raise RangeError(f"{cannot} {entries} values are past the limit of 2^27")


def _record(part: Term) -> Record:
    if isinstance(part, Modular):
        return {"kind": "modular"}, {"weights": part.weights.reshape(part.shape or -1)}
    if isinstance(part, GridCut):
        entry = {"kind": "grid", "shape": part.lengths, "connectivity": part.connectivity}
        return entry, {"weights": part.weights}
    if isinstance(part, Cut):
        entry = {"kind": "cut", "directed": part.directed}
        return entry, {"edges": part.edges, "weights": part.weights}
    if isinstance(part, Table):
        part.check(TABLE_ROUND_OFF)  # so that what is saved can be loaded
        return {"kind": "table"}, {"scopes": part.scopes, "values": part.values}
    if isinstance(part, Concave) and isinstance(part.curves.shape, curves.Table):
        arrays = {
            "starts": part.starts,
            "members": part.members,
            "curve": part.curves.shape.values,
            "offsets": part.curves.base,
            "weights": part.curves.weights,
        }
        if (part.amounts != 1).any():
            arrays["amounts"] = part.amounts
        return {"kind": "concave", "family": part.label}, arrays
    raise InputError(f"{part.label} cannot be saved: the format has no such family")


def _manifest(file: archive.Archive) -> dict[str, Any]:
    foreign = FileFormatError("it is not a function that submin saved")
    if "manifest" not in file:
        raise foreign
    text = file.take("manifest", "S")
    try:
        manifest = json.loads(text.item())
    except (ValueError, RecursionError):
        raise foreign from None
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


class _Reader:
    """Builds one part from its entry in the manifest and its arrays."""

    def __init__(self, file: archive.Archive, index: int, entry: Any) -> None:
        self.file, self.prefix, self.entry = file, f"{index}.", entry
        self.n = as_count(_field(entry, "n", int), "n")
        self.may_round = _field(entry, "may_round", bool)

    def part(self) -> Term:
        builders: dict[str, Callable[[], Term]] = {
            "modular": lambda: Modular(self._numbers("weights")),
            "grid": self._grid,
            "cut": self._cut,
            "table": self._table,
            "concave": self._concave,
        }
        if (kind := _field(self.entry, "kind", str)) not in builders:
            raise FileFormatError(f"the kind {kind!r} is unknown")
        term = builders[kind]()
        if term.n > self.n or (term.n < self.n and kind in ("modular", "grid")):
            raise FileFormatError(f"n is {self.n}, but the part has {term.n} elements")
        vars(term).update(n=self.n, from_floats=self.may_round)
        return term

    def _integers(self, name: str) -> Array:
        return self.file.take(self.prefix + name, "i").astype(np.int64)

    def _numbers(self, name: str) -> Array:
        """As a user would give them, with infinity spelled `inf`."""
        values = self.file.take(self.prefix + name, "if")
        if not (numeric.is_exact(values) and numeric.has_infinite(values)):
            return values
        infinite = numeric.is_infinite(values)
        kind = float if numeric.largest(values[~infinite]) <= 2**53 else object
        return np.where(infinite, math.inf, values.astype(kind))

    def _cut(self) -> Term:
        directed = _field(self.entry, "directed", bool)
        return Cut(self._integers("edges"), self._numbers("weights"), directed=directed)

    def _grid(self) -> Term:
        shape, weights = _field(self.entry, "shape", list), self._numbers("weights")
        connectivity = _field(self.entry, "connectivity", int)
        if not weights.ndim:
            return GridCut(shape, weights, connectivity)
        plain = GridCut(shape, 1, connectivity)
        if weights.shape != (plain.count,) or connectivity != 1:
            raise FileFormatError(f"weights has shape {weights.shape}, which does not fit the grid")
        by_axis, end = [], 0
        for axis in range(len(plain.lengths)):
            box = [max(n - (i == axis), 0) for i, n in enumerate(plain.lengths)]
            by_axis.append(weights[end : (end := end + math.prod(box))].reshape(box))
        return GridCut(shape, by_axis, connectivity)

    def _table(self) -> Term:
        scopes, values = checked_shapes(
            as_indices(self._integers("scopes"), "scopes"),
            as_numbers(self._numbers("values"), "values"),
        )
        table = Table.of(elements_needed(scopes), scopes, values, self.may_round)
        table.check(TABLE_ROUND_OFF)
        return table

    def _concave(self) -> Term:
        if (family := _field(self.entry, "family", str)) not in CONCAVE_FAMILIES:
            raise FileFormatError(f"the family {family!r} is unknown")
        starts, offsets = self._integers("starts"), self._integers("offsets")
        members = as_indices(self._integers("members"), "members", self.n)
        curve = as_numbers(self._numbers("curve"), "curve", infinite=False)
        count = offsets.size
        if (members.ndim, curve.ndim, offsets.ndim) != (1, 1, 1) or starts.shape != (count + 1,):
            raise FileFormatError("starts, members, curve and offsets do not fit together")
        if starts[0] != 0 or starts[-1] != len(members) or (starts[1:] < starts[:-1]).any():
            raise FileFormatError("starts must rise from 0 to the number of members")
        groups = from_pairs(np.repeat(np.arange(count), np.diff(starts)), members, count, self.n)
        if not np.array_equal(groups.members, members):
            raise FileFormatError("the members of each group must ascend")
        amounts, totals = None, groups.sizes
        if self.prefix + "amounts" in self.file:
            amounts = as_numbers(self._integers("amounts"), "amounts", negative=False)
            if amounts.shape != members.shape:
                raise FileFormatError("amounts must have one number per member")
            totals = groups.sums(amounts * 1.0)
        if ((offsets < 0) | (offsets * 1.0 + totals >= len(curve))).any():
            raise FileFormatError("a group's totals run off the curve")
        weights = as_weights(self._numbers("weights"), "weights", count, "group", infinite=False)
        whole = numeric.is_exact(curve) and numeric.is_exact(weights)
        shape = curves.Curves(curves.Table(curve), offsets, weights, whole)
        return weighed(family, groups, amounts, shape, self.may_round)
