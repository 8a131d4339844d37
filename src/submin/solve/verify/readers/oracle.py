"""A large oracle cannot be tried on every set, so the certificate brings a base point y for each
of its pieces. A submodular f lies above each greedy vertex and so above their mean y, and

    min (f − w) ≥ min (f − y) + Σ_v min(0, y_v − w_v).

The vertices are evaluated again here. For a y that is given outright, the oracle's own `minimize`
finds min (f − y).
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from ....errors import CertificateError
from ..implications import Implications
from ..integers import Array
from ..ledger import Ledger


@dataclass(frozen=True)
class Witnessed:
    oracle: Any
    base_points: Any


def dual_shape(part: Witnessed) -> tuple[int, ...]:
    return part.oracle.members.shape


def numbers(part: Witnessed) -> Array:
    """Values that are finer still are rounded, by far less than the round-off allowed."""
    oracle = part.oracle
    return np.zeros(0) if oracle.integral else np.array([min(oracle.size, 1) / 3000])


def post(part: Witnessed, dual: Array, ledger: Ledger) -> None:
    members = part.oracle.members
    levels = ledger.level[members]
    for level in np.unique(levels[ledger.has_account(levels)]):
        columns = np.flatnonzero(levels == level)
        piece = _OracleMinor(part.oracle, levels > level, columns, ledger, level)
        masks = ledger.sets[:, members[columns]]
        y, least = piece.base_point(_find(part.base_points, columns), masks)
        values = np.array([piece.value(mask) for mask in masks], dtype=object)
        w = dual[columns].astype(object)
        bound = least + np.minimum(y - w, 0).sum()
        ledger.post_pieces(np.array([level]), values[:, None], np.array([bound], dtype=object))
        ledger.post_duals(members[columns], w)
        ledger.post_oracle(
            members[columns],
            y - w,
            slack=values[0] - y[masks[0]].sum() - least,
            gap=values[0] - w[masks[0]].sum() - bound,
        )


def hard_rules(part: Witnessed, rules: Implications) -> None:
    """A large oracle is finite everywhere."""


def _find(base_points: Any, columns: Array) -> Any:
    for point in base_points if isinstance(base_points, list | tuple) else ():
        if np.array_equal(getattr(point, "columns", ()), columns):
            return point
    raise CertificateError("the certificate lacks a base point for an Oracle")


class _OracleMinor:
    """The oracle on some columns of its scope, in the units of their level."""

    def __init__(self, oracle: Any, held: Array, columns: Array, ledger: Ledger, level: int):
        self.oracle, self.held, self.columns, self.ledger = oracle, held, columns, ledger
        self.one = int(ledger.units(np.ones(1, dtype=int), np.array([level]))[0])

    def value(self, chosen: Array) -> int:
        mask = self.held.copy()
        mask[self.columns[chosen]] = True
        value = self.oracle.at(mask)
        if isinstance(value, int):
            return value * self.one
        self.ledger.is_whole = False
        above, below = value.as_integer_ratio()
        return above * self.one // below

    def base_point(self, proof: Any, known: Array) -> tuple[Array, int]:
        """y and min (f − y)."""
        k = len(self.columns)
        if getattr(proof, "orders", None) is None:
            return self._by_minimize(np.asarray(getattr(proof, "point", None)), known)
        orders, weights = np.asarray(proof.orders), np.asarray(getattr(proof, "weights", None))
        if not (
            orders.dtype.kind == weights.dtype.kind == "i"
            and weights.ndim == 1
            and orders.shape == (len(weights), k)
            and (np.sort(orders) == np.arange(k)).all()
            and (weights >= 0).all()
            and weights.any()
        ):
            raise CertificateError("an Oracle's base point is not a weighted mean over orders")
        sums = np.zeros(k, dtype=object)
        for order, weight in zip(orders, weights.tolist(), strict=True):
            chain = np.array([self.value(order[:i]) for i in range(k + 1)], dtype=object)
            sums[order] += weight * np.diff(chain)
        return sums // sum(weights.tolist()), self.value(np.zeros(k, dtype=bool))

    def _by_minimize(self, point: Array, known: Array) -> tuple[Array, int]:
        oracle, k = self.oracle, len(self.columns)
        is_point = point.shape == (k,) and point.dtype.kind == "f" and np.isfinite(point).all()
        if not is_point or oracle.box.minimize is None or not oracle.factor:
            raise CertificateError("an Oracle's base point needs orders, or a point and `minimize`")
        costs = np.where(self.held, -oracle.decisive, oracle.decisive)
        costs[self.columns] = -point / oracle.factor
        found = oracle.box.best(costs)[self.columns]
        exact = np.array([Fraction(number) * self.one for number in point.tolist()])
        rivals = [found, np.zeros(k, dtype=bool), np.ones(k, dtype=bool), *known]
        least = min(self.value(mask) - exact[mask].sum() for mask in rivals)
        return np.array([math.floor(number) for number in exact], dtype=object), math.floor(least)
