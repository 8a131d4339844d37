"""A cost for each element."""

import math
from collections.abc import Hashable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from .. import _core, numeric
from ..arguments import as_array, as_count, as_numbers, place
from ..errors import InputError
from ..flow.blueprint import Blueprint
from ..numeric import Array, Number
from ..numeric.precision import Units
from ..storage.saving import Record
from .function import Function
from .groups import ranges
from .term import NO_ELEMENTS, NO_PAIRS, Constraints, Lowered, NetworkTerm, Piece, joined_arrays


class Modular(NetworkTerm, Function):
    """The sum of ``weights[v]`` over the elements v of the set. A weight of ``inf`` keeps v out.

    If `weights` has several dimensions, masks come back in its shape.

    Examples
    --------
    >>> Modular([4, -1, 2])([0, 1])
    3
    """

    label = "Modular"
    is_higher_order, lowers_exactly = False, True
    dual_shape = None
    weights: Array

    def __init__(self, weights: Any) -> None:
        given = as_array(weights, "weights")
        if not given.ndim:
            raise InputError("weights must be an array with one number per element")
        as_count(given.size, "the number of weights")
        self._set(as_numbers(given, "weights"), given.dtype.kind == "f")

    def _set(self, weights: Array, from_floats: bool) -> None:
        self._define(
            weights=numeric.frozen(weights.reshape(-1)),
            n=weights.size,
            shape=weights.shape if weights.ndim > 1 else None,
            integral=numeric.is_exact(weights),
            hard=numeric.has_infinite(weights),
            from_floats=from_floats,
        )

    @classmethod
    def of(cls, weights: Array, from_floats: bool = False) -> "Modular":
        """From an array that is already checked and ours."""
        term = cls.__new__(cls)
        term._set(weights, from_floats)
        return term

    def size_for_repr(self) -> tuple[int, str]:
        return self.weights.size, "weight"

    def value(self, mask: Array) -> Number:
        if self.hard:
            return numeric.signed_total(self.weights[mask[: self.n]])
        return numeric.signed_total(self.weights * mask[: self.n])

    def above_least(self, mask: Array) -> float:
        paid = mask[: self.n] == (self.weights > 0)
        return numeric.total(np.abs(numeric.to_floats(self.weights[paid])))

    def value_and_height(self, mask: Array) -> tuple[Number, float]:
        if not self.hard:
            value, height, size = _core.sum_costs(self.weights, mask[: self.n])
            # Past these, integers are no floats, or floats cancel by more digits than two hold.
            if height < math.inf and size <= (2**52 if self.integral else 2**20 * abs(value)):
                return int(value) if self.integral else value, height
        return super().value_and_height(mask)

    def spread(self) -> tuple[float, float]:
        finite = self.weights[~numeric.is_infinite(self.weights)] if self.hard else self.weights
        magnitudes = np.abs(finite, dtype=float)
        return magnitudes.max(initial=0.0), numeric.total(magnitudes)

    def largest(self) -> float:
        return self.spread()[0] if self.hard else float(numeric.largest(self.weights))

    def steepest(self) -> float:
        return self.largest()

    def extension(self, x: Array) -> float:
        used = x[: self.n] != 0
        products = numeric.to_floats(self.weights[used]) * x[: self.n][used]
        return math.inf if numeric.has_infinite(products) else numeric.signed_total(products)

    def times(self, factor: Number, may_round: bool) -> "Modular":
        weights = self.weights.reshape(self.shape or -1)
        if factor < 0 and self.hard:
            where = place("weights", weights.shape, numeric.is_infinite(weights).argmax())
            raise InputError(f"{where} is inf, so a negative multiple would be minus infinity")
        return Modular.of(numeric.times(weights, factor, may_round=may_round), may_round)

    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        costs = units.of(self.weights, slice(self.n), self.hard)
        blueprint.add_costs(costs)
        return Lowered(0 if units.exact else -int(numeric.total(np.minimum(costs, 0))))

    def minor(self, rank: Array, active: Array) -> list[Piece]:
        return [Piece(Modular.of(np.where(active[: self.n], self.weights, 0)))]

    @cached_property
    def _paid(self) -> Array | None:
        """The elements whose cost is not 0, if they are few."""
        paid = (self.weights != 0).nonzero()[0]
        return paid if 4 * len(paid) <= self.n else None

    def likeness(self) -> Hashable:
        if self._paid is None:
            return None
        return Modular, self.integral, self.from_floats, self.n.bit_length()

    @staticmethod
    def join(parts: Sequence[Any], positions: list[int]) -> tuple[list["Modular"], list[int]]:
        """Batch j holds each element's j-th cost. To add them up could round, or overflow."""
        paid = [part._paid for part in parts]
        costs = joined_arrays([part.weights[v] for part, v in zip(parts, paid, strict=True)])
        elements = joined_arrays(paid)
        order = np.argsort(elements, kind="stable")
        counts = np.bincount(elements, minlength=max([part.n for part in parts]))
        layers = np.zeros((counts.max(initial=1), len(counts)), costs.dtype)
        layers[ranges(counts * 0, counts), elements[order]] = costs[order]
        return [Modular.of(layer, parts[0].from_floats) for layer in layers], []

    def owners(self) -> Array:
        return NO_ELEMENTS

    def links(self) -> Array:
        return NO_PAIRS

    def scope_values(self) -> tuple[Array, Array]:
        return np.arange(self.n), self.weights

    def constraints(self) -> Constraints:
        return Constraints(outside=np.flatnonzero(numeric.is_infinite(self.weights)))

    def records(self) -> list[Record]:
        arrays = {"weights": self.weights.reshape(self.shape or -1)}
        return [Record({"kind": "modular"}, arrays, self.n, self.from_floats)]
