"""Solves Σ_{v∈block} ψ'_v(λ) = target for many blocks at once, from the derivative alone."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..numeric import Array, float_between, sum_by

FURTHEST = 1e308


@dataclass(frozen=True)
class Roots:
    lam: Array  # per block
    slopes: Array  # per element; where ψ' jumps at the root, the values between that fit


def find_roots(
    slopes_at: Callable[[Array, Array], Array],
    v: Array,
    block: Array,
    targets: Array,
    low: Array,
    high: Array,
) -> Roots:
    """`low` and `high` are a first guess at a bracket, which is widened as needed."""
    ends = np.array([low, high])
    slopes = np.array([slopes_at(end[block], v) for end in ends])
    _check_rising(v, ends[:, block], slopes)

    def surplus(values: Array, blocks: Array = block) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return sum_by(blocks, np.clip(values, -FURTHEST, FURTHEST), len(targets)) - targets

    for side, sign in ((0, -1), (1, 1)):
        step, growth = np.maximum(high - low, 2.0**-30 * np.maximum(np.abs(low), 2.0**-30)), 2.0
        while (short := sign * surplus(slopes[side]) < 0).any():
            these = short[block]
            if (stuck := np.flatnonzero(these & (np.abs(ends[side, block]) >= FURTHEST))).size:
                raise InputError(
                    f"the penalty's derivative is bounded {'above' if side else 'below'} at "
                    f"element {v[stuck[0]]}: it must grow without bound either way"
                )
            ends[1 - side, short], slopes[1 - side, these] = ends[side, short], slopes[side, these]
            with np.errstate(over="ignore"):
                ends[side, short] = np.clip(ends[side] + sign * step, -FURTHEST, FURTHEST)[short]
                step, growth = step * growth, growth * 1.25
            slopes[side, these] = slopes_at(ends[side, block[these]], v[these])
            _check_rising(v[these], ends[:, block[these]], slopes[:, these])

    while True:
        middle = np.where((ends[0] < 0) & (ends[1] > 0), 0.0, float_between(ends[0], ends[1]))
        is_open = (ends[0] < middle) & (middle < ends[1])
        these = is_open[block]
        if not these.any():
            break
        blocks = block[these]
        found = slopes_at(middle[blocks], v[these])
        points = np.array([ends[0, blocks], middle[blocks], ends[1, blocks]])
        _check_rising(v[these], points, np.array([slopes[0, these], found, slopes[1, these]]))
        over = surplus(found, blocks)
        for side, moves in ((0, is_open & (over <= 0)), (1, is_open & (over >= 0))):
            ends[side, moves] = middle[moves]
            slopes[side, moves[block]] = found[moves[blocks]]

    under, over = -surplus(slopes[0]), surplus(slopes[1])
    share = np.divide(under, under + over, out=np.zeros_like(under), where=under + over > 0)
    between = slopes[0] + share[block] * (slopes[1] - slopes[0])
    return Roots(np.where(share < 0.5, ends[0], ends[1]), between)


def _check_rising(v: Array, points: Array, slopes: Array) -> None:
    """Rows ascend in `points`. A fall within the derivative's own round-off is let pass."""
    with np.errstate(over="ignore", invalid="ignore"):
        fall = slopes[:-1] - slopes[1:]
        apart = np.diff(points, axis=0) > 1e-9 * np.maximum(np.abs(points[1:]), 1e-3)
        falls = apart & (fall > 1e-12 * np.minimum(np.abs(slopes[:-1]), np.abs(slopes[1:])))
    if falls.any():
        row, i = np.argwhere(falls)[0]
        raise InputError(
            f"the penalty's derivative must increase, but for element {v[i]} it falls from "
            f"{slopes[row, i]} at λ = {points[row, i]} to {slopes[row + 1, i]} at "
            f"λ = {points[row + 1, i]}"
        )
