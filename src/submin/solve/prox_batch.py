"""`prox` for many rows of y."""

import math
import warnings
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array
from ..errors import InputError, SubminError
from ..flow.engines import Engine
from ..monitor import Callback, Monitor
from ..numeric import Array, precision
from ..terms.function import Function, as_function
from ..terms.term import Term
from ..terms.termwise import copies, reweighted, spread_factors
from .parametric import Proximal, ground_set, solve_prox
from .penalties import Quadratic
from .problem import Options
from .rows import chunks, magnitudes, naming, rows_per_chunk, share_out

FLAT = 2.0**-40  # of a row's own size: an error that will do even if its x has no spread


def prox_batch(
    F: Function,
    y: Any,
    *,
    weight: Any = 1,
    method: str = "auto",
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> Array:
    """The array of ``prox(F, y[b])``.

    Each row keeps its own precision, and a bad one raises with its index. `weight` broadcasts
    against y. The options are those of `prox`: `workers` share the rows, and `time_limit` is for
    all together. A `callback` sees no value or bound.

    Examples
    --------
    >>> from submin import Cut
    >>> prox_batch(Cut([(0, 1)]), [[0, 1], [0, 5]]).tolist()
    [[0.5, 0.5], [1.0, 4.0]]
    """
    F, given, weights = as_function(F), as_array(y, "y"), as_array(weight, "weight")
    if given.ndim < 2:
        raise InputError(f"y must have a row for each problem, but has shape {given.shape}")
    if weights.ndim:
        try:
            weights = np.broadcast_to(weights, given.shape)
        except ValueError:
            raise InputError(f"y has shape {given.shape}, but weight has {weights.shape}") from None
    _, shape = ground_set(F, Quadratic(np.zeros(given.shape[1:], np.int8)), "each row of y")
    with Monitor(time_limit, callback, progress) as monitor:
        options = Options.of(method, max_flow, tol, workers, monitor)
        rows = ProxRows(F.batches(), given, weights)
        rows.solve(options)
    return rows.x.reshape(len(given), *shape)


class ProxRows:
    """The rows' `x`, flat, and a bound on the error in each.

    A part may have `factors`: a row for each row of y, with one number or one per term.
    """

    def __init__(
        self,
        parts: Sequence[Term],
        y: Array,
        weight: Any = 1,
        factors: Sequence[Array | None] | None = None,
    ) -> None:
        checked, count, self.n = Quadratic.around(y, weight), len(y), math.prod(y.shape[1:])
        self.y, self.weight = checked.center.reshape(count, self.n), checked.weight
        self.weight = self.weight.reshape(count, self.n) if self.weight.ndim else self.weight
        self.parts, self.factors = list(parts), list(factors or [None] * len(parts))
        for i, each in enumerate(self.factors):
            if each is not None and count and (each == each[0]).all():
                self.parts[i], self.factors[i] = self._part(i, np.arange(1)), None
        self.x, self.errors = np.empty((count, self.n)), np.zeros(count)
        self._done = np.zeros(count, bool)
        self._needs = np.full(count, np.inf)  # errors that will do, once they are known
        self._complaints: dict[int, str] = {}

    def solve(self, options: Options) -> None:
        def bounds() -> tuple[float, float]:
            return math.inf, -math.inf

        if (most := rows_per_chunk(self.parts, self.n)) > 1:
            with np.errstate(over="ignore"):
                pulls = np.abs(self.y * 1.0 * self.weight).max(axis=1)
            are_whole = (np.rint(self.y) == self.y).all(axis=1)
            kinds = 2 * magnitudes(pulls) + are_whole
            for attempt in range(2):  # The first finds out what the second must reach.
                rows = np.flatnonzero(~self._done & (np.isfinite(self._needs) == attempt))
                runs = [run for run in chunks(rows, kinds[rows], most) if len(run) > 1]
                share_out(self._together, runs, self.parts, options, bounds)
        singles = list(np.flatnonzero(~self._done)[:, None])
        share_out(self._alone, singles, self.parts, options, bounds)
        if self._complaints:
            b = min(self._complaints)
            warnings.warn(f"y[{b}]: {self._complaints[b]}", RuntimeWarning, stacklevel=3)

    def _part(self, i: int, rows: Array) -> Term:
        part, factors = self.parts[i], self.factors[i]
        copied = copies(part, len(rows), self.n)
        if factors is None:
            return copied
        return reweighted(copied, spread_factors(part, factors[rows], self.n))

    def _solve(self, rows: Array, options: Options) -> Proximal:
        F = Function(self._part(i, rows) for i in range(len(self.parts)))
        weight = self.weight[rows].reshape(-1) if self.weight.ndim else self.weight
        return solve_prox(F, Quadratic.around(self.y[rows].reshape(-1), weight), options)

    def _alone(self, rows: Array, options: Options) -> None:
        with naming("y", b := int(rows[0])):
            found = self._solve(rows, options)
        self.x[b], self.errors[b] = found.x.reshape(-1), found.tolerance
        if found.complaint:
            self._complaints[b] = found.complaint

    def _together(self, rows: Array, options: Options) -> None:
        need = float(self._needs[rows].min())
        with suppress(SubminError):
            found = self._solve(rows, options if need == math.inf else replace(options, tol=need))
            x = found.x.reshape(len(rows), self.n)
            is_finite = np.isfinite(x)
            high, low = (
                x.max(1, where=is_finite, initial=-np.inf),
                x.min(1, where=is_finite, initial=np.inf),
            )
            needs = np.broadcast_to(precision.allowed_error(options.tol, high - low), len(rows))
            if options.tol is None:
                needs = np.maximum(
                    needs, FLAT * np.abs(numeric.to_floats(self.y[rows])).max(axis=1)
                )
            self._needs[rows] = needs
            self.x[rows], self.errors[rows] = x, found.tolerance
            self._done[rows] = (found.tolerance <= needs) | (not found.finished)
            if not found.finished:
                self._complaints[int(rows[0])] = found.complaint
