"""Linear capacities on our own engine: one call of the decomposition."""

import math

import numpy as np

from ...errors import RangeError
from ...monitor import Monitor
from ...numeric import Array, largest, quotients
from ..decomposition import decompose
from .bisection import RELATIVE_TOLERANCE
from .capacities import common_denominator
from .chain import Chain, count_below
from .integers import nearest_floats, scaled
from .minor import Minor
from .ranges import Point, Range
from .splitting import with_offsets

CONSTANT_BITS, SLOPE_BITS = 52, 44


def linear_chain(
    minor: Minor,
    rows: Array,
    scale: int,
    span: Range,
    tol: float | None,
    workers: int,
    monitor: Monitor,
) -> Chain | None:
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
            max(longest.bit_length() - CONSTANT_BITS, 0),
            max(steepest.bit_length() - SLOPE_BITS, 0),
        )
        constants, capacities = (a.astype(object) >> shifts[0] for a in (constants, capacities))
        exact_slopes, slopes = slopes, slopes.astype(object) >> shifts[1]
        if not slopes.all():
            return None
    try:
        found = decompose(
            -constants,
            slopes,
            minor.arcs,
            np.where(infinite, never >> shifts[0], capacities),
            0,
            workers=workers,
            deadline=monitor.deadline,
            flows=False,
        )
    except RangeError:
        return None

    # The decomposition's minimizers shrink as its parameter grows, so that is -λ.
    above, below = -found.numerators[::-1], found.denominators[::-1]
    error = 0.0
    if any(shifts):
        above, below = scaled(above, 1 << shifts[0]), scaled(below, 1 << shifts[1])
    points = nearest_floats(above, below) if any(shifts) else quotients(above, below)
    if any(shifts) and found.complete:
        # To move a node's gain by δ moves no threshold by more than δ over its slope.
        arcs_at = np.bincount(minor.arcs.ravel(), minlength=len(minor))
        drift = nearest_floats((arcs_at + 1).astype(object) << shifts[0], exact_slopes).max()
        tilt = nearest_floats(exact_slopes, slopes << shifts[1]).max() - 1 + 2.0**-51
        errors = drift * (shifts[0] > 0) + 2 * tilt * np.abs(points)
        if not _good_enough(points, errors, span, tol):
            return None
        error = largest(errors)

    first, last = (count_below((above, below), end) for end in (span.low, span.high))
    levels = np.zeros(len(rows), np.int64)
    levels[minor.nodes] = np.clip(len(points) - 1 - first - found.levels, -1, last - first)
    monitor.end_round(lambda: (0 if found.complete else len(minor), 0))
    fractions = above[first:last], below[first:last]
    return Chain(levels, points[first:last], fractions, error, found.complete)


def on_domain(chain: Chain, domain: list[Point]) -> Chain:
    """Lowers each exact threshold between the domain's ends to the last point at or below it."""
    assert chain.fractions is not None
    count = len(chain.points)
    passed = [count_below(chain.fractions, point) for point in domain]
    used, rank = np.unique(np.searchsorted(passed, range(count), "right") - 1, return_inverse=True)
    above, below = common_denominator(domain)
    fractions = above[used], np.full(len(used), below, object)
    levels = np.append(rank, [len(used), -1])[chain.levels]
    return Chain(levels, nearest_floats(*fractions), fractions, finished=chain.finished)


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
    return bool((errors <= RELATIVE_TOLERANCE * size).all())
