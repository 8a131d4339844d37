"""One minimizer of a sum of submodular terms."""

import math
import sys
from dataclasses import replace
from typing import Any

import numpy as np

from ..arguments import as_flag
from ..errors import RangeError
from ..flow.engines import Engine
from ..monitor import Callback, Monitor
from ..numeric import PAST_FLOATS, Array, Number, precision
from ..numeric.precision import FINE_PATH_BITS, FIXED_POINT, Attempt, Misfit, Units
from ..terms.function import Function, as_function
from ..terms.table.table import MOST_SLOPE, Table
from .narrowing import run_narrowed
from .oracles import fixed_point_scale, run_with_oracles
from .problem import Options, Problem
from .results import Certificate, Deferred, Path, Result
from .rounds import Duals, Minimum, Report, Task

PLAIN = Units()


def minimize(
    F: Function,
    *,
    include: Any = None,
    exclude: Any = None,
    maximal: bool = False,
    method: str = "auto",
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    start: Result | Path | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> Result:
    """The smallest set S that minimizes F(S), with a proof.

    Integer data gives an exact answer. Float data gives a set and a true lower bound.

    Parameters
    ----------
    F : Function
    include, exclude : mask or indices, optional
        Elements that S must hold, and must avoid.
    maximal : bool
        Return the largest minimizer instead.
    method : "auto" or "sandwich"
        "auto" takes the fastest exact route. "sandwich" sends every term that is not modular or a
        cut through the paper's rounds.
    max_flow : str or function, optional
        An engine's name, or ``max_flow(n, arcs, capacities, source, sink)``, which is given int64
        arrays and returns the flow on each arc. What it returns is checked.
    tol : float, optional
        The gap allowed for float data. By default it is 1e-9 of the distance from the value down
        to the sum of each term's own least value.
    start : Result, optional
        A result for a function with the same scopes and other weights, to restart from.
    workers : int
        Threads, or -1 for all cores. The set does not depend on it.
    callback : function, optional
        Called after each round with a `Progress`.
    progress : bool
        Show a progress bar.
    time_limit : float, optional
        Seconds, after which the best set so far comes back with its true bound.

    Raises
    ------
    InfeasibleError
        If no allowed set has a finite value.
    RangeError
        If integers are too large to handle exactly.

    Examples
    --------
    >>> from submin import Cut, Modular
    >>> best = minimize(Modular([-3, 1, 2]) + Cut([(0, 1), (1, 2)], [3, 1]))
    >>> best.mask.tolist(), best.value, best.lower_bound
    ([True, True, False], -1, -1)
    """
    with Monitor(time_limit, callback, progress) as monitor:
        options = Options.of(method, max_flow, tol, workers, monitor)
        F = as_function(F)
        problem = Problem(F, F.n, include, exclude)
        return Minimization(problem, start, as_flag(maximal, "maximal"), options).solve()


class Minimization:
    """Picks the units for the rounds, and keeps the best set that it has had to value."""

    def __init__(self, problem: Problem, start: Any, maximal: bool, options: Options) -> None:
        self.problem, self.maximal, self.options = problem, maximal, options
        self.parts, self.starts = problem.parts, problem.starting_duals(start)
        self.best: tuple[Number, Array] | None = None
        self.best_bound: Number = -math.inf

    def solve(self) -> Result:
        if self.problem.integral:
            if isinstance(result := self.in_integers(self._exact_units()), Result):
                return result
            result.require_floats(self.problem.may_round())
        return self._in_floats()

    def _exact_units(self) -> Units:
        problem, scale, cap = self.problem, 1, 0
        fixed_point = self.options.sandwich and any(part.is_higher_order for part in self.parts)
        tables = [
            p.wanted_scale() for p in self.parts if p.is_higher_order and isinstance(p, Table)
        ]
        wanted = FIXED_POINT if fixed_point else max([1, *tables])
        if self._needs_cap() or wanted > 1:
            cap = precision.exact_cap(self._stakes()) if self._needs_cap() else 0
            if wanted > 1 and max(self._largest(), cap) * wanted < 2**50:
                scale = wanted
        if problem.has_oracles:
            scale = max(scale, fixed_point_scale(self.parts))
        return Units(cap, scale) if cap or scale > 1 else PLAIN

    def in_integers(self, units: Units) -> Result | Misfit:
        def lower_bound(bound: int) -> Number:
            return self.problem.F.constant - (-bound // int(units.scale))

        found = self._run(units, lambda mask, b: self._report(mask, lower_bound(b)))
        if isinstance(found, Misfit):
            return found
        bound = lower_bound(found.bound)
        value, mask = (bound, found.mask) if found.finished else self._improve(found.mask)
        # Past this, the stand-in for infinity may not have been as large as it should.
        if units.cap > MOST_SLOPE and math.inf in self._values(mask):
            return precision.OVERFLOW
        return self._result(mask, value, bound, found, units)

    def _in_floats(self) -> Result:
        hard = self._needs_cap()
        result: Result = precision.solve_precisely(
            self.attempt,
            largest=0 if hard else self._largest(),
            finite_total=self._stakes() if hard else 0,
            hard=hard,
            tol=self.options.tol,
            most=self.options.most_bits(self.problem.n, self.parts),
            # So few edges meet at a cell that their sum still fits in 64 bits.
            first=precision.FINE_BITS if self.problem.is_grid_cut() else precision.QUICK_BITS,
        )
        has_run_out = result.status == "optimal" and result.gap > result.tol
        return replace(result, tol=result.gap) if has_run_out else result

    def attempt(self, units: Units) -> Attempt:
        if self.problem.has_oracles:  # whose least values are unknown, so no gap is too small
            bits = self.options.most_bits(self.problem.n, self.parts)
            units = Units.rounding(units.cap, min(bits, FINE_PATH_BITS))

        def judge(mask: Array, bound: int) -> tuple[float, float, float, float]:
            """The set's value, the lower bound, how far the set is above the least, and the gap."""
            measures = [part.value_and_height(mask) for part in self.parts]
            values = [each for each, _ in measures]
            value = float(self.problem.F.sum_values(values))
            above_least = sum(height for _, height in measures)
            if not math.isfinite(value) or not math.isfinite(above_least):
                raise RangeError(PAST_FLOATS)
            gap = max(above_least - units.to_float(max(bound, 0)), 0.0)
            sizes = (above_least, self.problem.F.constant, *values)
            round_off = sum(8 * sys.float_info.epsilon * abs(size) for size in sizes)
            return value, value - gap - round_off, above_least, gap

        def report(mask: Array, bound: int) -> tuple[float, float]:
            return self._report(mask, judge(self._improve(mask)[1], bound)[1])

        found = precision.fitted(self._run(units, report))
        self.parts = found.parts
        mask = found.mask if found.finished else self._improve(found.mask)[1]
        value, lower_bound, above_least, gap = judge(mask, found.bound)
        if self.best is None or value < self.best[0]:
            self.best = value, mask
        round_off = max(value - lower_bound - gap, 0.0)
        tol = precision.allowed_error(self.options.tol, above_least) + round_off
        result = self._result(mask, value, lower_bound, found, units, tol)
        return Attempt(result, above_least, gap)

    def _run(self, units: Units, report: Report) -> Minimum | Misfit:
        starts = [units.near(start) for start in self.starts]
        task = Task(self.parts, self.problem.n, units, starts, self.maximal, report=report)
        task.may_defer = self._may_defer()
        return (run_with_oracles if self.problem.has_oracles else run_narrowed)(task, self.options)

    def _may_defer(self) -> bool:
        return self.problem.is_grid_cut()

    def _needs_cap(self) -> bool:
        return self.problem.allowed.hard

    def _largest(self) -> float:
        return max((part.largest() for part in self.parts), default=0.0)

    def _stakes(self) -> float:
        """The most that breaking a hard constraint can gain. If each binds one element, as seeds
        do, that element can be put right alone."""
        alone = sum(part.steepest() for part in self.parts)
        return alone if alone < math.inf else sum(part.spread()[1] for part in self.parts)

    def _values(self, mask: Array) -> list[Number]:
        return [part.value(mask) for part in self.parts]

    def _improve(self, mask: Array) -> tuple[Number, Array]:
        """The best allowed set so far and its value, once this one has been tried."""
        for candidate in [mask] if self.best else [mask, np.zeros_like(mask), np.ones_like(mask)]:
            allowed = self.problem.allowed.near(candidate).copy()
            value = self.problem.F.sum_values(self._values(allowed))
            if self.best is None or value < self.best[0]:
                self.best = value, allowed
        assert self.best is not None
        return self.best

    def _report(self, mask: Array, lower_bound: Number) -> tuple[float, float]:
        self.best_bound = max(self.best_bound, lower_bound)
        value = self._improve(mask)[0]
        return value, min(self.best_bound, value)

    def _result(
        self,
        mask: Array,
        value: Number,
        bound: Number,
        found: Minimum,
        units: Units,
        tol: Number = 0,
    ) -> Result:
        return Result(
            mask.reshape(self.problem.F.shape or -1),
            value,
            bound,
            found.finished and units.exact,
            "optimal" if found.finished else "time_limit",
            self.options.monitor.rounds,
            self._certificate(found, units),
            self.maximal,
            self.problem.include,
            self.problem.exclude,
            tol,
        )

    def _certificate(self, found: Minimum, units: Units) -> Any:
        problem, parts, duals, write = self.problem, self.parts, found.duals, found.write_duals
        if write is None:
            return problem.certificate(*_in_own_units(duals, units), parts)
        # Counted here, so that the result does not keep the problem alive.
        count = problem.batch_count + (problem.changes is not None)

        def written() -> Certificate:
            write()
            own, scale = _in_own_units(duals[:count], units)
            return Certificate(tuple(own), scale, ((),) * count)

        return Deferred(written)


class Unproved(Minimization):
    """For a caller who reads no certificate, so that a cut need not write its flows."""

    def _may_defer(self) -> bool:
        return not any(part.is_higher_order for part in self.parts)

    def _certificate(self, found: Minimum, units: Units) -> Any:
        return None


def _in_own_units(duals: Duals, units: Units) -> tuple[Duals, int]:
    """The duals and their scale."""
    assert isinstance(units.scale, int)
    return (duals, units.scale) if units.exact else (units.all_to_floats(duals), 1)
