"""Linear capacities on our own engine: one call of the decomposition."""

import math

import numpy as np

from ...monitor import Monitor
from ...numeric import Array, largest, quotients
from ...numeric.precision import FINE_BITS, RELATIVE_ERROR, SLOPE_BITS, Misfit
from ...numeric.thresholds import Thresholds
from ..decomposition import decompose
from .integers import scaled
from .minor import Contracted
from .ranges import Range
from .splitting import with_offsets


def linear_chain(
    minor: Contracted,
    rows: Array,
    scale: int,
    span: Range,
    tol: float | None,
    workers: int,
    monitor: Monitor,
) -> Thresholds | None:
    """None if the numbers are too long, and rounding them is not allowed or not good enough."""
    constants, slopes = with_offsets(minor, rows, scale).T
    capacities = scaled(minor.capacities, scale // minor.scale)
    infinite = np.isinf(minor.floats)
    never = 0
    if infinite.any():  # more than any flow
        never = 4 * (int(np.abs(constants).sum()) + int(capacities.sum())) + 1
    longest = max(never, *(int(np.abs(a).max(initial=0)) for a in (constants, capacities)))
    steepest, shifts = int(slopes.max(initial=0)), (0, 0)
    if slopes.min(initial=0) < 0:
        return None
    if max(longest, steepest) >= 2**62:
        if scale == 1 or not slopes.all():
            return None
        shifts = (
            max(longest.bit_length() - FINE_BITS, 0),
            max(steepest.bit_length() - SLOPE_BITS, 0),
        )
        constants, capacities = (a.astype(object) >> shifts[0] for a in (constants, capacities))
        exact_slopes, slopes = slopes, slopes.astype(object) >> shifts[1]
        if not slopes.all():
            return None
    capacities = np.where(infinite, never >> shifts[0], capacities)
    found = decompose(
        -constants, slopes, minor.arcs, capacities, 0, workers, monitor.deadline, flows=False
    )
    if isinstance(found, Misfit):
        return None

    # The decomposition's minimizers shrink as its parameter grows, so that is -λ.
    above = scaled(-found.numerators[::-1], 1 << shifts[0])
    below = scaled(found.denominators[::-1], 1 << shifts[1])
    unbounded = Thresholds.exact(len(above) - 1 - found.levels, above, below, found.complete)
    points, error = unbounded.points, 0.0
    if any(shifts) and found.complete:
        # To move a node's excess by δ moves no threshold by more than δ over its slope.
        arcs_at = np.bincount(minor.arcs.ravel(), minlength=len(minor))
        drift = quotients((arcs_at + 1).astype(object) << shifts[0], exact_slopes).max()
        tilt = quotients(exact_slopes, slopes << shifts[1]).max() - 1 + 2.0**-51
        errors = drift * (shifts[0] > 0) + 2 * tilt * np.abs(points)
        if not _good_enough(points, errors, span, tol):
            return None
        error = largest(errors)

    first, last = (unbounded.count_below(end) for end in (span.low, span.high))
    levels = np.zeros(len(rows), np.int64)
    levels[minor.nodes] = np.clip(unbounded.levels - first, -1, last - first)
    monitor.end_round(lambda: (0 if found.complete else len(minor), 0))
    fractions = above[first:last], below[first:last]
    chain = Thresholds(levels, points[first:last], fractions, error, found.complete)
    if span.domain is None:
        return chain
    # Each threshold is lowered to the last point of the domain at or below it.
    passed = [chain.count_below(point) for point in span.domain]
    listed = chain.moved_to(np.searchsorted(passed, range(last - first), "right") - 1)
    return span.thresholds(listed.levels, listed.points, found.complete)


def _good_enough(points: Array, errors: Array, span: Range, tol: float | None) -> bool:
    """Whether each point is within the tolerance, and surely on its side of each end."""
    for end in (span.low, span.high):
        if math.isfinite(end) and (np.abs(points - float(end)) <= errors).any():
            return False
    within = (float(span.low) < points) & (points < float(span.high))
    points, errors = points[within], errors[within]
    if tol is not None or not len(points):
        return bool((errors <= (tol or 0)).all())
    # Against the median too, so that one huge breakpoint cannot excuse the errors of the rest.
    size = min(points[-1] - points[0], np.sort(np.abs(points))[(len(points) - 1) // 2] * 2**10)
    return bool((errors <= RELATIVE_ERROR * size).all())
