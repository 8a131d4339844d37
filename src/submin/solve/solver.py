"""One function that is minimized again and again, as its costs change."""

import math
import threading
from contextlib import suppress
from typing import Any

from .. import numeric
from ..arguments import as_flag
from ..errors import BusyError, RangeError
from ..flow.engines import Engine
from ..monitor import Callback, Monitor, as_workers
from ..numeric import precision
from ..numeric.precision import OVERFLOW, Misfit, Units
from ..terms.concave.concave import Concave
from ..terms.function import Function, as_function
from ..terms.term import Term
from .changes import Changes
from .kept import KeptNetwork
from .minimize import Minimization
from .problem import Options, Problem
from .results import Result
from .rounds import Minimum, Report, Task

HEADROOM = 4  # by this factor the changes may grow before infinity needs a new stand-in


class Solver:
    """Keeps F's network, flow and search trees, so that a solve after a small change is quick.

    After an error, a time limit or Ctrl-C it is still right. One thread uses it at a time: a second
    one gets `BusyError`.

    Parameters
    ----------
    F : Function
    workers : int
        Threads, or -1 for all cores.

    Examples
    --------
    >>> from submin import Cut, Modular
    >>> solver = Solver(Modular([-3, 1, 2]) + Cut([(0, 1), (1, 2)], [3, 1]))
    >>> solver.minimize().indices.tolist()
    [0, 1]
    >>> solver.add_costs([2], [-4])
    >>> solver.minimize().indices.tolist(), solver.minimize(exclude=[1]).indices.tolist()
    ([0, 1, 2], [2])
    """

    def __init__(self, F: Function, *, workers: int = 1) -> None:
        self._F, self._workers = as_function(F), as_workers(workers)
        self._changes: Changes | None = None
        self._kept: KeptNetwork | None = None
        self._reach = 0.0  # the greatest change for which the network's cap is as good as infinite
        self._lock = threading.Lock()

    def __repr__(self) -> str:
        return f"<Solver of {repr(self._F)[1:]}"

    def _alone(self) -> threading.Lock:
        if self._lock.locked():
            raise BusyError("this Solver is in use: each thread needs its own, or a lock around it")
        return self._lock

    @property
    def function(self) -> Function:
        """The current function: F, plus one `Modular` with all the added costs."""
        with self._alone():
            return self._F if self._changes is None else self._F + self._changes.snapshot()

    def add_costs(self, elements: Any, amounts: Any) -> None:
        """Adds a modular term. If this raises, nothing has changed.

        Parameters
        ----------
        elements : array of int
            Flat indices. Repeats add up.
        amounts : number, or one per entry of `elements`
            ``inf`` keeps an element out for good.
        """
        with self._alone():
            changes = self._changes or Changes(self._F.n)
            change = changes.checked(elements, amounts)
            kept, self._kept, self._changes = self._kept, None, changes
            changes.make(change)
            with suppress(RangeError, MemoryError):  # The next solve builds anew.
                if kept is not None and kept.change(change):
                    self._kept = kept

    def minimize(
        self,
        *,
        include: Any = None,
        exclude: Any = None,
        maximal: bool = False,
        certificate: bool = False,
        method: str = "auto",
        max_flow: str | Engine | None = None,
        tol: float | None = None,
        callback: Callback | None = None,
        progress: bool = False,
        time_limit: float | None = None,
    ) -> Result:
        """The `Result` of `minimize` on the current function, with the same options.

        The constraints hold for this call only. The result's `certificate` is None unless it is
        asked for, since to write one takes a pass over all terms. Another `method` or `max_flow`
        solves from the start.
        """
        with self._alone(), Monitor(time_limit, callback, progress) as monitor:
            options = Options.of(method, max_flow, tol, self._workers, monitor)
            changes = self._changes.term() if self._changes else None
            problem = Problem(self._F, self._F.n, include, exclude, changes)
            flags = as_flag(maximal, "maximal"), as_flag(certificate, "certificate")
            return _Resolving(self, problem, *flags, options).solve()


class _Resolving(Minimization):
    """Tries the solver's network first, and leaves it the last one that it builds."""

    def __init__(
        self, solver: Solver, problem: Problem, maximal: bool, proves: bool, options: Options
    ) -> None:
        super().__init__(problem, None, maximal, options)
        self.solver, self.proves = solver, proves
        self.keeps = options.engine is None and not options.sandwich
        self.greatest_change = solver._changes.largest if solver._changes else 0.0

    def solve(self) -> Result:
        if self.keeps:
            # Room for later constraints takes range, which `minimize` may not need.
            with suppress(RangeError):
                if result := self._resumed() or self._rebuilt():
                    return result
        self.keeps, self.parts = False, self.problem.parts
        self.starts = [None] * len(self.parts)
        return super().solve()

    def _resumed(self) -> Result | None:
        if (kept := self.solver._kept) is None:
            return None
        if kept.units.exact:
            if self.problem.allowed.hard and self.greatest_change > self.solver._reach:
                return None
            found = self.in_integers(kept.units)
            return found if isinstance(found, Result) else None
        if self.problem.integral:  # Whole floats have overflowed, and may not do so any more.
            return None
        # It raises if the cap has proved too low for a constraint.
        with suppress(RangeError):
            attempt = self.attempt(kept.units)
            allowed = precision.allowed_error(self.options.tol, attempt.above_least)
            if attempt.gap <= allowed or attempt.answer.status != "optimal":
                return attempt.answer
        return None

    def _rebuilt(self) -> Result | None:
        """None unless one lowering expresses every part."""
        self.parts = [p.with_all_kinks() if isinstance(p, Concave) else p for p in self.parts]
        if not all(part.lowers_exactly for part in self.parts):
            return None
        kept, self.solver._kept = self.solver._kept, None
        if kept is not None:
            duals = kept.duals()[: self.problem.batch_count]
            if numeric.fits(*duals):
                self.starts[: len(duals)] = [d if d is None else kept.units.plain(d) for d in duals]
        self.solver._reach = HEADROOM * max(self.greatest_change, self._largest())
        return super().solve()

    def _run(self, units: Units, report: Report) -> Minimum | Misfit:
        if not self.keeps:
            return super()._run(units, report)
        solver, problem = self.solver, self.problem
        task = Task(self.parts, problem.n, units, [], self.maximal, report=report)
        kept, solver._kept = solver._kept, None
        if kept is None or kept.units is not units:
            del kept  # before the next one takes as much memory
            task.starts = [units.near(start) for start in self.starts]
            parts: list[Term] = self.parts[: problem.batch_count]
            if solver._changes:
                parts.append(solver._changes.snapshot())
            if isinstance(built := KeptNetwork.of(parts, task, self.options), Misfit):
                raise RangeError(numeric.TOO_LARGE)
            kept = built
        kept.constrain(problem.include, problem.exclude)
        solver._kept = kept
        found = kept.solve(task, self.options, self.proves)
        return found if numeric.fits(*found.duals) else OVERFLOW

    def _needs_cap(self) -> bool:
        return self.keeps or super()._needs_cap()

    def _stakes(self) -> float:
        if not self.keeps:
            return super()._stakes()
        are_tied = math.inf in (part.steepest() for part in self.parts if part.hard)
        stakes = super()._stakes() + self.solver._reach * (self.problem.n if are_tied else 1)
        if self.problem.integral and stakes >= 2**56:
            raise RangeError(numeric.TOO_LARGE)
        return stakes

    def _certificate(self, found: Minimum, units: Units) -> Any:
        return super()._certificate(found, units) if self.proves else None
