"""One minimizer of a sum of submodular terms."""

import math
import sys
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ..arguments import as_flag
from ..errors import RangeError
from ..flow.engines import Engine
from ..monitor import Callback, Monitor
from ..numeric import PAST_FLOATS, TOO_LARGE, Array, Number
from ..numeric.precision import Units, exact_cap, solve_precisely
from ..terms.function import Function, NotWhole, Term, as_function
from ..terms.table.table import MOST_SLOPE
from .oracles import base_points, fixed_point_scale, has_oracles, run_with_oracles
from .problem import Options, Problem
from .results import Certificate, Path, Result

# Scaled arcs are not integers, so the paper's rounds run in fixed point.
FIXED_POINT = 1024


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
        return solve(problem, problem.starting_duals(start), as_flag(maximal, "maximal"), options)


def solve(problem: Problem, starts: list[Array | None], maximal: bool, options: Options) -> Result:
    search = _Search(problem, starts, maximal, options)
    if problem.F.integral:
        try:
            return search.exactly()
        except NotWhole:
            pass
        except RangeError:
            if not problem.F.may_round():
                raise
    largest, finite_total = search.spread()
    bits = options.most_bits(problem.n, problem.parts)

    def finest(units: Units) -> _Attempt:
        """A large oracle's least value is unknown, so its regret cannot say what is fine enough."""
        return search.rounded(Units.rounding(units.cap, min(bits, 54)))

    return solve_precisely(
        finest if has_oracles(problem.parts) else search.rounded,
        largest=largest,
        finite_total=finite_total,
        hard=problem.hard,
        tol=options.tol,
        most_bits=bits,
    ).result


@dataclass(frozen=True)
class _Attempt:
    result: Result
    regret: float
    gap: float
    finished: bool

    def stopped(self) -> "_Attempt":
        return replace(self, result=replace(self.result, status="time_limit"), finished=False)


class _Search:
    """Solves in the units that it is given, and keeps the best set that it has had to value."""

    def __init__(
        self, problem: Problem, starts: list[Array | None], maximal: bool, options: Options
    ) -> None:
        self.problem, self.starts, self.maximal, self.options = problem, starts, maximal, options
        self.parts: list[Term] = problem.parts
        self.best: tuple[Number, Array] | None = None
        self.best_bound: Number = -math.inf

    def spread(self) -> tuple[float, float]:
        spreads = [part.spread() for part in self.parts]
        return max((s[0] for s in spreads), default=0.0), sum(s[1] for s in spreads)

    def values(self, mask: Array) -> list[Number]:
        return [part.value(mask) for part in self.parts]

    def improve(self, mask: Array) -> tuple[Number, Array]:
        """The best allowed set so far and its value, once this one has been tried."""
        for candidate in [mask] if self.best else [mask, np.zeros_like(mask), np.ones_like(mask)]:
            allowed = self.problem.feasible_near(candidate).copy()
            value = self.problem.F.sum_values(self.values(allowed))
            if self.best is None or value < self.best[0]:
                self.best = value, allowed
        assert self.best is not None
        return self.best

    def report(self, mask: Array, lower_bound: Number) -> tuple[float, float]:
        self.best_bound = max(self.best_bound, lower_bound)
        value = self.improve(mask)[0]
        return value, min(self.best_bound, value)

    def exactly(self) -> Result:
        problem, scale, cap = self.problem, 1, 0
        fixed_point = self.options.sandwich and any(part.is_higher_order for part in self.parts)
        if problem.hard or fixed_point:
            largest, finite_total = self.spread()
            cap = exact_cap(finite_total) if problem.hard else 0
            if fixed_point and max(largest, cap) * FIXED_POINT < 2**50:
                scale = FIXED_POINT
        scale = max(scale, fixed_point_scale(self.parts))

        def lower_bound(bound: int) -> Number:
            return problem.F.constant - (-bound // scale)

        units = Units(cap, scale)
        outcome = run_with_oracles(
            self.parts,
            problem.n,
            units,
            [units.near(start) for start in self.starts],
            self.options,
            maximal=self.maximal,
            bounds=lambda mask, bound: self.report(mask, lower_bound(bound)),
        )
        bound = lower_bound(outcome.bound)
        value, mask = (bound, outcome.mask) if outcome.finished else self.improve(outcome.mask)
        # Past this, the stand-in for infinity may not have been as large as it should.
        if cap > MOST_SLOPE and math.inf in self.values(mask):
            raise RangeError(TOO_LARGE)
        return self.result(mask, value, bound, outcome.finished, True, outcome.duals, scale)

    def rounded(self, units: Units) -> _Attempt:
        def judge(mask: Array, bound: int) -> tuple[float, float, float, float]:
            """The set's value, the lower bound, the regret and the gap."""
            values = self.values(mask)
            value = float(self.problem.F.sum_values(values))
            regret = sum(part.regret(mask) for part in self.parts)
            if not math.isfinite(value) or not math.isfinite(regret):
                raise RangeError(PAST_FLOATS)
            gap = max(regret - units.to_float(max(bound, 0)), 0.0)
            sizes = (regret, self.problem.F.constant, *values)
            round_off = sum(8 * sys.float_info.epsilon * abs(size) for size in sizes)
            return value, value - gap - round_off, regret, gap

        def report(mask: Array, bound: int) -> tuple[float, float]:
            return self.report(mask, judge(self.improve(mask)[1], bound)[1])

        outcome = run_with_oracles(
            self.parts,
            self.problem.n,
            units,
            [units.near(start) for start in self.starts],
            self.options,
            maximal=self.maximal,
            bounds=report,
        )
        self.parts = outcome.parts
        mask = outcome.mask if outcome.finished else self.improve(outcome.mask)[1]
        value, lower_bound, regret, gap = judge(mask, outcome.bound)
        duals = [None if dual is None else units.to_floats(dual) for dual in outcome.duals]
        result = self.result(mask, value, lower_bound, outcome.finished, False, duals, 1)
        if self.best is None or value < self.best[0]:
            self.best = value, mask
        return _Attempt(result, regret, gap, outcome.finished)

    def result(
        self,
        mask: Array,
        value: Number,
        lower_bound: Number,
        finished: bool,
        whole: bool,
        duals: list[Array | None],
        scale: int,
    ) -> Result:
        F = self.problem.F
        return Result(
            mask.reshape(F.shape or -1),
            value,
            lower_bound,
            finished and whole,
            "optimal" if finished else "time_limit",
            self.options.monitor.rounds,
            Certificate(
                tuple(duals[: len(F.parts)]), scale, base_points(self.parts[: len(F.parts)])
            ),
            self.maximal,
            self.problem.include,
            self.problem.exclude,
        )
