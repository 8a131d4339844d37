"""One function with many rows of costs."""

import math
import sys
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_flag, as_numbers
from ..errors import InputError, SubminError
from ..flow.engines import Engine
from ..monitor import Callback, Monitor
from ..numeric import Array, precision
from ..numeric.precision import Units
from ..numeric.reprs import counted, describe
from ..pickles import Versioned
from ..terms.function import Function, as_function
from ..terms.modular import Modular
from ..terms.termwise import copies, row_sums, term_values
from .minimize import Unproved
from .problem import Options, Problem
from .rows import chunks, magnitudes, naming, rows_per_chunk, share_out

ROUND_OFF = 16 * sys.float_info.epsilon
CANCELLING = 1 << 10  # by this factor a row's terms may exceed their sum, if added plainly


@dataclass(frozen=True, eq=False)
class BatchResult(Versioned):
    """The minimizers of a batch, which is on the first axis of each array.

    Attributes
    ----------
    masks : boolean array
    values, lower_bounds : array
        As in `Result`. They hold int64 if every row has integer data, and else floats; or Python's
        numbers where neither could hold an integer.
    exact : boolean array
    status : "optimal" or "time_limit"
        The second if any row was stopped.
    """

    masks: Array
    values: Array
    lower_bounds: Array
    exact: Array
    status: str

    def __repr__(self) -> str:
        size = f"{counted(len(self.masks), 'set')} on {counted(self.masks.shape[1:], 'element')}"
        return describe(self, size, "values status")


def minimize_batch(
    F: Function,
    costs: Any,
    *,
    include: Any = None,
    exclude: Any = None,
    maximal: bool = False,
    method: str = "auto",
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> BatchResult:
    """Minimizes ``F + Modular(costs[b])`` for each b.

    Each row keeps its own precision, and a bad one raises with its index. The options are those of
    `minimize`. The constraints hold for every row, `workers` share the rows, and `time_limit` is
    for all together. A `callback` sees the sums over the rows that are done.

    Examples
    --------
    >>> from submin import Cut
    >>> best = minimize_batch(Cut([(0, 1)], 2), [[-3, 1], [-3, 4]])
    >>> best.masks.tolist(), best.values.tolist()
    ([[True, True], [True, False]], [-2, -1])
    """
    given = as_array(costs, "costs")
    if given.ndim < 2:
        raise InputError(f"costs must have a row for each problem, but has shape {given.shape}")
    with Monitor(time_limit, callback, progress) as monitor:
        options = Options.of(method, max_flow, tol, workers, monitor)
        batch = _CostRows(as_function(F), given, include, exclude, as_flag(maximal, "maximal"))
        return batch.solve(options)


class _CostRows:
    def __init__(
        self, F: Function, given: Array, include: Any, exclude: Any, maximal: bool
    ) -> None:
        self.F, self.given, self.maximal = F, given, maximal
        self.costs = as_numbers(given, "costs").reshape(len(given), math.prod(given.shape[1:]))
        blank = F + Modular.of(np.zeros(given.shape[1:], np.int64))
        self.shape = blank.shape or (blank.n,)
        problem = self.problem = Problem(blank, blank.n, include, exclude)
        self.parts, count = F.batches(), len(given)
        if missing := problem.n - self.costs.shape[1]:
            self.costs = np.pad(self.costs, [(0, 0), (0, missing)])
        self.masks = np.zeros((count, problem.n), bool)
        self.values, self.bounds = np.zeros((2, count), object)
        self.exact, self.integral, self.done, self.stopped = np.zeros((4, count), bool)
        self.caps = np.zeros(count)  # no term of a row's minimizer is further above its least

    def solve(self, options: Options) -> BatchResult:
        def bounds() -> tuple[float, float]:
            return self.values.sum(), self.bounds.sum()

        if (most := rows_per_chunk(self.parts, self.problem.n)) > 1:
            self._survey()
            for attempt in range(2):  # The first lowers the caps for the second.
                rows = np.flatnonzero(~self.done & np.isfinite(self.caps))
                rows = rows[~self.integral[rows]] if attempt else rows
                kinds = np.where(self.integral[rows], 1 << 12, magnitudes(self.caps[rows]))
                runs = [run for run in chunks(rows, kinds, most) if len(run) > 1]
                share_out(self._together, runs, self.parts, options, bounds)
        singles = list(np.flatnonzero(~self.done)[:, None])
        share_out(self._alone, singles, self.parts, options, bounds)
        values, lower_bounds = _narrowed(self.values, self.bounds, self.integral)
        status = "time_limit" if self.stopped.any() else "optimal"
        masks = self.masks.reshape(len(self.masks), *self.shape)
        return BatchResult(masks, values, lower_bounds, self.exact.copy(), status)

    def _survey(self) -> None:
        """Which rows are integer data, and the caps of the others."""
        costs, problem = self.costs, self.problem
        if self.F.integral and numeric.is_exact(costs):
            self.integral[:] = True
            return
        costs = numeric.to_floats(costs)
        sizes = np.abs(costs).max(axis=1)
        if self.F.integral:
            fits = (np.abs(costs) <= 2**53) | (costs == np.inf)
            self.integral[:] = ((np.rint(costs) == costs) & fits).all(axis=1)
        allowed = problem.allowed.near(np.zeros(problem.n, bool))
        with np.errstate(over="ignore"):
            heights = np.where(allowed == (costs > 0), np.abs(costs), 0).sum(axis=1)
            self.caps = 2 * (heights + sum(part.above_least(allowed) for part in self.parts))
        if not problem.allowed.hard:
            largest = max((part.largest() for part in self.parts), default=0.0)
            self.caps = np.minimum(self.caps, np.maximum(sizes, largest))

    def _alone(self, rows: Array, options: Options) -> None:
        b, problem = int(rows[0]), self.problem
        with naming("costs", b):
            F = self.F + Modular(self.given[b])
            own = Problem(F, F.n, problem.include, problem.exclude)
            found = Unproved(own, None, self.maximal, options).solve()
        self.masks[b], self.exact[b] = found.mask.reshape(-1), found.exact
        self.values[b], self.bounds[b] = found.value, found.lower_bound
        self.integral[b], self.stopped[b] = isinstance(found.value, int), found.status != "optimal"

    def _together(self, rows: Array, options: Options) -> None:
        count, n, integral = len(rows), self.problem.n, bool(self.integral[rows[0]])
        costs = self.costs[rows].reshape(-1)
        if not integral:
            costs = numeric.to_floats(costs)
        elif not numeric.is_exact(costs):
            costs = numeric.whole_if_possible(costs)
        shifts = np.arange(0, count * n, n)[:, None]
        include = (shifts + self.problem.include).ravel()
        exclude = (shifts + self.problem.exclude).ravel()
        with suppress(SubminError):
            F = Function([*(copies(part, count, n) for part in self.parts), Modular.of(costs)])
            problem = Problem(F, F.n, include, exclude)
            search = Unproved(problem, None, self.maximal, options)
            if integral:
                found = search.solve()
                if isinstance(gap := found.gap, int):
                    self._share(rows, F, found.mask, gap, found.status != "optimal", options)
                return
            bits = min(precision.FINE_BITS, options.most_bits(F.n, F.parts))
            attempt = search.attempt(Units.rounding(float(self.caps[rows].max()), bits))
            gap, found = attempt.gap + ROUND_OFF * attempt.above_least, attempt.answer
            self._share(rows, F, found.mask, gap, found.status != "optimal", options)

    def _share(
        self, rows: Array, F: Function, mask: Array, gap: float, stopped: bool, options: Options
    ) -> None:
        """No row's gap exceeds that of them all, or its own height above its terms' least."""
        count, terms = len(rows), [term_values(part, mask) for part in F.parts]
        values: Any
        heights: Any
        if isinstance(gap, int):
            values = sum(row_sums(own, count).astype(object) for own, _ in terms) + self.F.constant
            bounds, done = values - gap, np.ones(count, bool)
        else:
            with np.errstate(over="ignore", invalid="ignore"):
                floats = [own * 1.0 for own, _ in terms]
                values = sum(row_sums(own, count) for own in floats) + float(self.F.constant)
                sizes = sum(row_sums(np.abs(own), count) for own in floats) + abs(
                    self.F.constant * 1.0
                )
                heights = sum(row_sums(np.abs(numeric.difference(*each)), count) for each in terms)
                gaps = np.minimum(gap, heights)
                bounds = values - gaps - ROUND_OFF * (sizes + heights)
                done = stopped | (gaps <= precision.allowed_error(options.tol, heights))
                done &= (sizes <= CANCELLING * (np.abs(values) + heights)) & np.isfinite(bounds)
                self.caps[rows] = np.minimum(self.caps[rows], 2 * heights)
        kept = rows[done]
        self.masks[kept] = mask.reshape(count, -1)[done]
        self.values[kept], self.bounds[kept] = values[done], bounds[done]
        self.exact[kept] = isinstance(gap, int) and not stopped
        self.done[kept], self.stopped[kept] = True, stopped


def _narrowed(values: Array, bounds: Array, integral: Array) -> tuple[Array, Array]:
    """In the plainest type that holds every integer."""
    size = max(np.abs(each[integral]).max(initial=0) for each in (values, bounds))
    kind = np.int64 if integral.all() and size < 2**63 else float if size <= 2**53 else object
    return values.astype(kind), bounds.astype(kind)
