"""`minimize_parametric` and `prox`."""

import math
import time
import warnings
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..arguments import as_array, place
from ..errors import InputError
from ..flow.engines import Engine
from ..monitor import Callback, Monitor
from ..numeric import Array, first_true, largest
from ..terms.concave.concave import Concave
from ..terms.function import Function, as_function
from .minimize import minimize
from .oracles import fixed_point_scale, has_oracles, run_with_oracles
from .path.chain_route import chain_prox
from .path.minor import Minor, blank_duals
from .path.routes import Route
from .penalties import Penalty, Quadratic, as_penalty, has_holes
from .problem import Options, Problem
from .results import Path, Result

FEW_DIGITS = 1e-6  # a relative error that `prox`, which returns no tolerance, warns of
ROUND_OFF = 2.0**-44  # a relative gain in floats that counts as a tie


def minimize_parametric(
    F: Function,
    penalty: Quadratic | Penalty | None = None,
    *,
    include: Any = None,
    exclude: Any = None,
    method: str = "auto",
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    start: Result | Path | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> Path:
    """The minimizers of F(S) + Σ_{v∈S} ψ'_v(λ), for every λ at once.

    They shrink as λ grows, so one threshold per element describes them all. The thresholds x also
    minimize ``F.lovasz(x)`` + Σ ψ_v(x_v), and that is the objective that a `callback` sees.

    Parameters
    ----------
    F : Function
    penalty : Quadratic or Penalty, optional
        By default ψ'(λ) = λ: a price of λ for each element.
    tol : float, optional
        The error allowed in x where it cannot be exact; by default 1e-9 of its spread.
        If floats cannot meet it, the path's `tolerance` says what was reached. With a concave group
        of more than 16 members, a `tol` that is given and missed raises `InputError` instead.
    include, exclude, method, max_flow, start, workers, callback, progress, time_limit
        As for `minimize`.

    Examples
    --------
    >>> from submin import Cut, Modular
    >>> path = minimize_parametric(Modular([-4, -1, 0]) + Cut([(0, 1), (1, 2)], 1))
    >>> [str(point) for point in path.exact_breakpoints], path.at(2).tolist()
    (['1', '3'], [True, False, False])
    """
    with Monitor(time_limit, callback, progress) as monitor:
        route = Route(as_penalty(penalty), Options.of(method, max_flow, tol, workers, monitor))
        return _path(as_function(F), route, "the penalty", include, exclude, start)


def prox(
    F: Function,
    y: Any,
    *,
    weight: Any = 1,
    method: str = "auto",
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    start: Result | Path | ArrayLike | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> Array:
    """The array x that minimizes ``F.lovasz(x)`` + ½ Σ weight·(x − y)².

    With `Cut` terms this is exact total-variation denoising. The options are those of
    `minimize_parametric`. An array has no status, so a `time_limit` that cuts the solve short
    gives a `RuntimeWarning` with the best x so far. So do data too wide for six true digits.

    A `weight` of 0 marks a missing value: y is ignored there, and may be NaN. If x is then not
    unique, one finite minimizer is returned, and if there is none `InputError` is raised.

    `start` may also be the array that an earlier call returned, but only a `Path` holds the flows
    that save time: ``minimize_parametric(F, Quadratic(y, weight))`` has the same `x`.

    Examples
    --------
    >>> from submin import Cut
    >>> prox(Cut.grid([5]), [1, 7, 6, 0, 3]).tolist()
    [2.0, 5.5, 5.5, 2.0, 2.0]
    >>> prox(Cut.grid([4]), [0, 6, float("nan"), 6], weight=[1, 1, 0, 1]).tolist()
    [1.0, 5.5, 5.5, 5.5]
    """
    given = as_array(y, "y")
    if not given.ndim:
        raise InputError("y must be an array with one number per element")
    penalty = Quadratic.around(given, weight)
    if not isinstance(start, Result | Path | None):
        if (size := as_array(start, "start").size) != given.size:
            raise InputError(f"start has {size} entries, but y has {given.size}")
        start = None  # Flows guessed from x alone are a worse start than none.
    with Monitor(time_limit, callback, progress) as monitor:
        options = Options.of(method, max_flow, tol, workers, monitor)
        found = solve_prox(as_function(F), penalty, options, start)
    if found.complaint:
        warnings.warn(found.complaint, RuntimeWarning, stacklevel=2)
    return found.x


@dataclass(frozen=True)
class Proximal:
    x: Array
    tolerance: float = 0.0  # on a chain it is not measured, and a level's values are all equal
    finished: bool = True
    complaint: str = ""  # for a warning


def solve_prox(F: Function, penalty: Quadratic, options: Options, start: Any = None) -> Proximal:
    n, shape = ground_set(F, penalty, "y")
    if (x := chain_prox(F, penalty, options)) is not None:
        if start is not None:
            Problem(F, n, None, None).starting_duals(start)  # of no use, but it must fit
        return Proximal(x.reshape(shape))
    path = _path(F, Route(penalty, options, with_duals=False), "y", None, None, start)
    complaint = ""
    if path.status != "optimal":
        complaint = "prox reached its time_limit: x is not optimal"
    elif options.tol is not None and path.tolerance > options.tol:
        complaint = _too_fine(options.tol, path.tolerance)
    elif options.tol is None and _has_few_digits(path, penalty.center):
        complaint = f"the data's range is too wide for floats: x may be off by {path.tolerance:.3g}"
    return Proximal(path.x, path.tolerance, path.status == "optimal", complaint)


def _has_few_digits(path: Path, y: Array) -> bool:
    if path.tolerance <= FEW_DIGITS * (size := largest(y)):
        return False
    size = max(size, largest(path.x[np.isfinite(path.x)]))
    return 0 < FEW_DIGITS * size < path.tolerance


def _path(F: Function, route: Route, name: str, include: Any, exclude: Any, start: Any) -> Path:
    penalty = route.penalty
    n, shape = ground_set(F, penalty, name)
    problem = Problem(F, n, include, exclude)
    starts = problem.starting_duals(start)
    always, never = problem.allowed.near(np.zeros(n, bool)), problem.allowed.never_in()
    active = ~(always | never)
    if has_holes(penalty):
        assert isinstance(penalty, Quadratic)
        _require_bounded(F, active & (penalty.weight > 0), always, never, shape, route.options)
    parts, minor = problem.parts, None
    if not active.all():
        minor = Minor(parts, always.astype(np.int64) - never, active)
        parts, starts = minor.parts, minor.gather(starts)
    if has_oracles(parts):
        route = replace(route, minimize=run_with_oracles, scale=fixed_point_scale(parts))

    integral = penalty.integral and all(part.integral for part in F.batches())
    found = route.solve(parts, active, starts, integral, penalty.from_floats or F.may_round())
    chain, duals = found.chain, found.duals
    tol = route.options.tol
    is_missed = tol is not None and chain.finished and chain.tolerance > tol
    # On short terms, programs rely on a tiny tol to give the finest answer there is.
    if is_missed and any(isinstance(part, Concave) and part.is_long for part in parts):
        raise InputError(_too_fine(tol or 0, chain.tolerance))
    in_integers = chain.fractions is not None
    if minor is not None:
        shares, duals = duals, blank_duals(problem.parts, np.int64 if in_integers else float)
        minor.scatter(shares, duals)
        chain = chain.with_infinite(never, always)
    if not chain.finished:
        chain = replace(chain.moved_to(chain.points), tolerance=math.inf)
    numerators, denominators = chain.fractions or (None, None)
    return Path(
        chain.values().reshape(shape),
        chain.levels.astype(np.int64, copy=False) if route.with_duals else chain.levels,
        numerators,
        denominators,
        penalty,
        chain.tolerance,
        chain.fractions is not None,
        "optimal" if chain.finished else "time_limit",
        route.options.monitor.rounds,
        problem.certificate(duals, found.scale, problem.parts),
        problem.include,
        problem.exclude,
    )


def _too_fine(tol: float, reached: float) -> str:
    return (
        f"tol is {tol:g}, which is finer than floats can prove for this data: pass "
        f"tol={1.01 * reached:.3g} or more, or leave it out"
    )


def _require_bounded(
    F: Function,
    weighted: Array,
    always: Array,
    never: Array,
    shape: tuple[int, ...],
    given: Options,
) -> None:
    """Raises if F gains as elements without weight rise, or fall, away from all the others."""
    for is_rising, end in (True, always), (False, ~never):
        if not any(part.above_least(end) for part in F.batches()):
            continue  # as for every cut
        held, end = weighted[: F.n], end[: F.n]
        found = minimize(
            F,
            include=None if is_rising else held,
            exclude=held if is_rising else None,
            maximal=not is_rising,
            max_flow=given.engine,
            workers=given.workers,
            time_limit=max(given.monitor.deadline - time.monotonic(), 0),
        )
        best = found.mask.ravel()
        if (v := first_true(best != end)) is None:
            continue
        # Only the terms on the elements that differ count towards the round-off.
        parts = Minor(F.batches(), best.astype(np.int64) + end, best != end).parts
        before, after = (sum(part.above_least(mask) for part in parts) for mask in (end, best))
        if found.exact or before - after > ROUND_OFF * before:
            raise InputError(
                f"there is no minimizer: {place('weight', shape, v)} is 0, and the objective falls "
                f"without bound as x goes to {'inf' if is_rising else '-inf'} there"
            )


def ground_set(F: Function, penalty: Quadratic | Penalty, name: str) -> tuple[int, tuple[int, ...]]:
    n = F.n if penalty.size is None else penalty.size
    if n < F.n:
        raise InputError(f"{name} has {n} entries, but there are {F.n} elements")
    if penalty.shape is not None and F.shape is not None and penalty.shape != F.shape:
        raise InputError(f"{name} has shape {penalty.shape}, but the function has shape {F.shape}")
    return n, penalty.shape or (F.shape if F.shape and n == F.n else (n,))
