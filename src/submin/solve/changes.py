"""The costs that have been added to a solver's function."""

from typing import Any, NamedTuple

import numpy as np

from .. import numeric
from ..arguments import as_array, as_indices, as_numbers
from ..errors import InputError, RangeError
from ..numeric import INF, Array
from ..terms.modular import Modular


class Change(NamedTuple):
    """Distinct elements, with the costs that they have and those that they get."""

    elements: Array
    old: Array
    new: Array
    from_floats: bool


class Changes:
    """One sum for each element: exact while all amounts are whole, and in floats from then on.
    No call visits an element that it was not given, unless it turns them all to floats."""

    def __init__(self, n: int) -> None:
        self._sums = numeric.zeros(n)
        self._term = Modular.of(self._sums.view())
        self.largest = 0.0  # no finite sum has ever had a greater magnitude

    def term(self) -> Modular:
        """A view, which the next change alters."""
        return self._term

    def snapshot(self) -> Modular:
        return Modular.of(self._sums.copy(), self._term.from_floats)

    def checked(self, elements: Any, amounts: Any) -> Change:
        given = as_array(amounts, "amounts")
        listed, added = (
            as_indices(elements, "elements", len(self._sums)),
            as_numbers(given, "amounts"),
        )
        if added.ndim and added.shape != listed.shape:
            raise InputError(
                f"amounts must be one number or one per element, in shape {listed.shape}, "
                f"but has shape {added.shape}"
            )
        listed, added = listed.reshape(-1), np.broadcast_to(added, listed.shape).reshape(-1)
        distinct, rows = _distinct(listed)
        old, from_floats = self._sums.take(distinct), given.dtype.kind == "f" and bool(given.size)
        new = _added(old, rows, added)
        if not numeric.fits(new):
            if not (from_floats or self._term.from_floats):
                v = distinct[np.abs(new).argmax()]
                raise RangeError(f"the amounts for element {v} add up: {numeric.TOO_LARGE}")
            new = _added(numeric.to_floats(old), rows, added)
        return Change(distinct, old, new, from_floats)

    def make(self, change: Change) -> None:
        """All that describes the sums comes first, and is true of the old ones as well as the new.
        So Ctrl-C leaves the change made or not made."""
        new, term, sums = change.new, self._term, self._sums
        hard = numeric.has_infinite(new)
        self.largest = max(
            self.largest, float(numeric.largest(new[~numeric.is_infinite(new)] if hard else new))
        )
        if new.dtype != sums.dtype:
            sums = numeric.to_floats(sums)
            term = Modular.of(sums.view())
        term = term._with(
            hard=term.hard or hard, from_floats=term.from_floats or change.from_floats
        )
        self._sums, self._term = sums, term
        sums[change.elements] = new


def _distinct(elements: Array) -> tuple[Array, Array]:
    """In order, which also suits the cache; and where each of the given ones is among them."""
    keys = np.sort(elements.astype(np.int64) << 32 | np.arange(len(elements)))
    ordered, is_new = (keys >> 32).astype(np.int32), np.ones(len(keys), bool)
    np.not_equal(ordered[1:], ordered[:-1], out=is_new[1:])
    rows = np.empty(len(keys), np.int64)
    rows[keys & 0xFFFFFFFF] = np.cumsum(is_new) - 1
    return ordered[is_new], rows


def _added(old: Array, rows: Array, amounts: Array) -> Array:
    """Widened if need be. Infinity stays."""
    if not (numeric.is_exact(old) and numeric.is_exact(amounts)):
        old, amounts = numeric.to_floats(old), numeric.to_floats(amounts)
    hard = None
    if numeric.has_infinite(old) or numeric.has_infinite(amounts):
        hard, barred = numeric.is_infinite(old), numeric.is_infinite(amounts)
        hard[rows[barred]] = True
        old, amounts = np.where(hard, 0, old), np.where(hard[rows], 0, amounts)
    if numeric.is_exact(old):
        new = numeric.addition(old, numeric.sum_by(rows, amounts, len(old), wide=True), wide=True)
        if not numeric.fits(new):
            if np.abs(new).max() >= INF:
                return new
            new = new.astype(np.int64)
    else:
        with np.errstate(over="ignore", invalid="ignore"):
            new = old + numeric.sum_by(rows, amounts, len(old))
        if not np.isfinite(new).all():
            raise RangeError(numeric.PAST_FLOATS)
    if hard is not None:
        new[hard] = INF if numeric.is_exact(new) else np.inf
    return new
