"""Tells the round-off of a user's g from a curve that is not concave.

A curve is judged by how far it lies under its concave hull. A real bend adds up along the curve,
and round-off does not. Every allowance is relative to the curve, so its scale does not matter.
"""

import numpy as np

from ... import _core, numeric
from ...numeric import Array

UNSEEN = 2.0**-48  # of a curve's size: what a few operations on doubles may leave
MOST_NOISE = 2.0**-16  # of a curve's range
NOISY_POINTS = 8  # fewer dips are kinks of the curve


def hull_depths(starts: Array, totals: Array, values: Array) -> Array:
    """How far each point lies under the least concave curve above the points of its group."""
    found = np.empty(len(values))
    _core.hull_depths(starts, totals * 1.0, values * 1.0, found)
    return found


def deepest(depth: Array, allowed: Array | float) -> tuple[int, int, int] | None:
    """The point that is furthest past its allowance, between its neighbours on the hull."""
    if not (depth > allowed).any():
        return None
    at, on_hull = int(np.argmax(depth - allowed)), np.flatnonzero(depth == 0)
    after = np.searchsorted(on_hull, at)
    return int(on_hull[after - 1]), at, int(on_hull[after])


def of_type(resolution: float, size: Array | float) -> Array:
    """The round-off to expect in values of this size, from floats of this relative spacing."""
    return np.multiply(size, min(16 * resolution, 2.0**-8))


def measured(totals: Array, values: Array) -> float:
    """The round-off that shows in rows of close points, as where g subtracts nearly equal numbers
    or works in a narrower type than it returns."""
    halves, runs = values / 2, np.diff(totals)
    rises = np.diff(halves)
    with np.errstate(invalid="ignore"):
        share = runs[..., :-1] / (runs[..., :-1] + runs[..., 1:])
    dips = (rises[..., :-1] + rises[..., 1:]) * share - rises[..., :-1]
    if (dips := dips[dips > 0]).size < NOISY_POINTS:
        return 0.0
    typical = np.partition(dips, -NOISY_POINTS)[-NOISY_POINTS]
    return 2 * min(8 * float(typical), MOST_NOISE * float(np.ptp(halves)))


def of_hidden_type(values: Array) -> float:
    """The round-off of many doubles that were all float32."""
    with np.errstate(over="ignore"):
        if len(values) < 64 or (values.astype(np.float32) != values).any():
            return 0.0
    return min(2.0**-21 * numeric.largest(values), MOST_NOISE * float(np.ptp(values * 1.0)))


def close_points(greatest: float, whole: bool) -> Array:
    """Rows of totals all along a curve, at spacings that are ever finer."""
    steps = greatest * 0.77 * 2.0 ** -np.arange(12, 44, 4).repeat(8)[:, None]
    first = greatest * np.tile(np.linspace(0, 0.99, 8), 8)[:, None]
    if whole:
        first, steps = first.astype(np.int64), steps.astype(np.int64) + 1
    return first + steps * np.arange(16)


def lifted(
    values: Array, starts: Array, resolution: float
) -> tuple[Array, tuple[int, int, int] | None]:
    """Tables that lie end to end, each raised to its hull where round-off has left it under that.
    Or, with the tables as they were, three places that show more than round-off."""
    if not resolution or not len(values):
        return values, None
    lengths = np.diff(starts)
    if numeric.is_exact(values):  # Large floats are all whole, and can miss by round-off too.
        if not resolution * numeric.largest(values) > 1 / 4:
            return values, None
        bends_up = np.concatenate([[False], np.diff(values, 2) > 0, [False]])[: len(values)]
        bends_up[starts[:-1]] = bends_up[starts[1:] - 1] = False
        if not bends_up.any():
            return values, None
    totals = np.arange(len(values), dtype=float)
    depth = hull_depths(starts, totals, values)
    if not depth.any() and not numeric.is_exact(values):
        return values, None
    size = np.maximum.reduceat(np.abs(values), starts[:-1]) * 1.0
    # A running sum drifts by a little at each step.
    allowed = of_type(resolution, size) + size * (2.0**-43 + 2.0**-52 * lengths)
    most = np.maximum.reduceat(depth, starts[:-1])
    for i in np.flatnonzero(most > allowed):
        own = slice(starts[i], starts[i + 1])
        allowed[i] += measured(totals[own], values[own]) + of_hidden_type(values[own])
    if places := deepest(depth, np.repeat(allowed, lengths)):
        return values, places
    is_seen = depth > np.repeat(UNSEEN * size, lengths)
    return numeric.frozen(np.where(is_seen, values + depth, values)), None
