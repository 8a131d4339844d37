"""Computations on tables of set functions: arrays with a row per term and a column per subset."""

import itertools
from collections.abc import Iterator

import numpy as np

from ... import _core
from ...errors import RangeError
from ...numeric import TOO_LARGE, Array, has_infinite, is_exact, is_infinite, largest

CHUNK = 1 << 16  # entries worked on at once, so that they stay in the cache


def width_of(values: Array) -> int:
    return values.shape[1].bit_length() - 1


def bits_of(k: int) -> Array:
    """Row b says which of k members are in subset b."""
    return np.arange(1 << k)[:, None] >> np.arange(k) & 1


def subset_sums(amounts: Array) -> Array:
    """The table of each row's modular function."""
    sums = np.zeros((len(amounts), 1 << amounts.shape[1]), amounts.dtype)
    for j, column in enumerate(amounts.T):
        np.add(sums[:, : 1 << j], column[:, None], out=sums[:, 1 << j : 2 << j])
    return sums


def finite_range(values: Array) -> tuple[Array, Array]:
    """Each row's least and greatest finite entry. Every row must have one."""
    low = _reduce(np.minimum, values)
    if has_infinite(values):
        values = np.where(is_infinite(values), low[:, None], values)
    return low, _reduce(np.maximum, values)


def _reduce(operation: np.ufunc, values: Array) -> Array:
    if values.shape[1] > 32 or len(values) < 64:
        return operation.reduce(values, axis=1)
    # NumPy is slow to reduce short rows.
    return np.concatenate([operation.reduce(columns) for _, columns in _chunks(values)])


def _chunks(values: Array) -> Iterator[tuple[slice, Array]]:
    """Some rows at a time, transposed."""
    step = max(CHUNK // values.shape[1], 1)
    for first in range(0, len(values), step):
        rows = slice(first, first + step)
        yield rows, np.ascontiguousarray(values[rows].T)


def with_bounded_slope(heights: Array, slope: Array | float) -> Array:
    """min over B of f(B) + slope * |A △ B|: finite, at most f, submodular if f is, and equal to f
    where that is within `slope` of its least. Each row's least must be 0."""
    k = width_of(heights)
    step = np.broadcast_to(slope, len(heights))
    if is_exact(heights) and largest(step) * (k + 2) >= 2**63:
        raise RangeError(TOO_LARGE)
    with np.errstate(over="ignore"):
        bounded = np.minimum(heights, (k + 1) * step[:, None])
        for rows, columns in _chunks(bounded):
            # NumPy is slow on short runs, so each half of the bits takes a turn at the top.
            for bits in k // 2, k - k // 2:
                for bit in range(bits):
                    halves = columns.reshape(1 << bit, 2, -1, columns.shape[-1])
                    without, within = halves[:, 0], halves[:, 1]
                    np.minimum(without, within + step[rows], out=without)
                    np.minimum(within, without + step[rows], out=within)
                columns = columns.reshape(1 << bits, -1, columns.shape[-1]).swapaxes(0, 1).copy()
            bounded[rows] = columns.reshape(1 << k, -1).T
    return bounded


def _squares(columns: Array) -> Iterator[tuple[int, int, tuple[Array, Array, Array, Array]]]:
    """For members i < j: f(A), f(A + i), f(A + j) and f(A + i + j), over the A without them."""
    for i, j in itertools.combinations(range(len(columns).bit_length() - 1), 2):
        cube = columns.reshape(-1, 2, 1 << j - i - 1, 2, 1 << i, columns.shape[1])
        yield i, j, (cube[:, 0, :, 0], cube[:, 0, :, 1], cube[:, 1, :, 0], cube[:, 1, :, 1])


def worst_excess(values: Array) -> Array:
    """By how much each row of integers misses being submodular; 0 if it does not."""
    worst = np.zeros(len(values), np.int64)
    _core.find_worst_excess(values, worst)
    return worst


def find_violation(values: Array, round_off: float) -> tuple[int, int, int] | None:
    """A row and two subsets on which finite values are not submodular.

    Floats may miss by `round_off` times the four entries concerned. They may also miss by that
    much of the row's largest entry, since they may be differences of such numbers, unless that
    entry dwarfs the miss as 1e30 for "never" would.
    """
    for rows, columns in _chunks(values):
        if not is_exact(values):
            columns = columns / 4
        for i, j, corners in _squares(columns):
            neither, first, second, both = corners
            excess = (both - first) - (second - neither)
            wrong = excess > 0
            if not is_exact(values) and wrong.any():
                nearby, overall = np.abs(corners).max(axis=0), np.abs(columns).max(axis=0)
                wrong &= excess > round_off * nearby
                wrong &= (excess > round_off * overall) | (excess < 2.0**-70 * overall)
            if wrong.any():
                high, middle, low, row = (int(at[0]) for at in np.nonzero(wrong))
                rest = high << j + 1 | middle << i + 1 | low
                return rows.start + row, rest | 1 << i, rest | 1 << j
    return None
