"""A function and a certificate, checked for form and brought to one integer scale."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...errors import CertificateError
from .implications import Implications
from .integers import Array, fraction_bits, times
from .ledger import Ledger
from .readers import oracle, reader_for


def require(condition: object, complaint: str) -> None:
    if not condition:
        raise CertificateError(complaint)


def is_whole(array: Array) -> bool:
    """Whether the entries are integers by type, in a NumPy array or as Python objects."""
    if array.dtype == object:
        return all(issubclass(kind, int) for kind in set(map(type, array.flat)))
    return array.dtype.kind in "iu" or not array.size


def as_array(value: Any, name: str) -> Array:
    try:
        return np.asarray(value)
    except ValueError as error:
        raise CertificateError(f"{name} is not an array") from error


class Proof:
    """The parts of F with their duals, and the constraints, over n elements.

    `one` is the integer that stands for 1. It is fine enough for F, the duals and `numbers`.
    """

    def __init__(self, F: Any, result: Any, n: int, numbers: Sequence[Array] = ()) -> None:
        duals: Any = getattr(result.certificate, "duals", None)
        scale: Any = getattr(result.certificate, "scale", None)
        require(isinstance(duals, list | tuple), "the result has no certificate")
        require(type(scale) is int and scale > 0, "the scale must be a positive integer")
        require(
            len(duals) == len(F.parts),
            f"the certificate has {len(duals)} duals, but F has {len(F.parts)} parts",
        )
        self.include = _mask(result.include, n, "include")
        self.exclude = _mask(result.exclude, n, "exclude")
        self._parts = [(reader_for(part), part) for part in F.parts]
        points = getattr(result.certificate, "base_points", ())
        for i, (reader, part) in enumerate(self._parts):
            if reader is oracle:
                given = isinstance(points, list | tuple) and len(points) == len(duals)
                require(given, "the certificate lacks the base points of an Oracle")
                self._parts[i] = reader, oracle.Witnessed(part, points[i])
        self._constant = np.array([F.constant])
        duals = [
            _dual(dual, reader.dual_shape(part), f"the dual of part {i}")
            for i, ((reader, part), dual) in enumerate(zip(self._parts, duals, strict=True))
        ]
        own = [reader.numbers(part) for reader, part in self._parts]
        self._refinement = 1 << fraction_bits([*own, *duals, *numbers, self._constant])
        self._duals = duals
        self.one = int(scale) * self._refinement

    def ledger(
        self,
        level: Array,
        one: Array,
        sets: Array,
        tight: Implications | None = None,
        *,
        zero_duals: bool = False,
    ) -> Ledger:
        """All of F, entered in a new ledger."""
        ledger = Ledger(level, one, sets, tight)
        ledger.inside |= self.include
        ledger.outside |= self.exclude
        ledger.post_constants(self._constant)
        for (reader, part), dual in zip(self._parts, self._duals, strict=True):
            w = np.zeros(dual.shape, dtype=int) if zero_duals else times(dual, self._refinement)
            reader.post(part, w, ledger)
        return ledger

    def hard_rules(self) -> Implications:
        """What a set must obey to meet the constraints and have a finite value."""
        rules = Implications(len(self.include))
        rules.add(rules.always, np.flatnonzero(self.include))
        rules.add(np.flatnonzero(self.exclude), rules.never)
        for reader, part in self._parts:
            reader.hard_rules(part, rules)
        return rules


def _dual(value: Any, shape: tuple[int, ...], name: str) -> Array:
    dual = as_array([] if value is None else value, name)
    require(dual.shape == shape, f"{name} has shape {dual.shape}, not {shape}")
    finite = is_whole(dual) or (dual.dtype.kind == "f" and np.isfinite(dual).all())
    require(finite, f"{name} must hold integers or finite floats")
    return dual


def _mask(value: Any, n: int, name: str) -> Array:
    indices = as_array(value, name)
    require(is_whole(indices), f"{name} must hold indices")
    require(((indices >= 0) & (indices < n)).all(), f"{name} names an element outside 0..{n - 1}")
    mask = np.zeros(n, dtype=bool)
    mask[indices.astype(int)] = True
    return mask
