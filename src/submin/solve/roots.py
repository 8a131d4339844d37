"""Solves Σ_{v∈block} ψ'_v(λ) = target for many blocks at once, from the derivative alone."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ..errors import InputError
from ..numeric import Array, first_true, float_between, sum_by

FURTHEST = 1e308
# Secants pin a simple root to its float in a few steps. Past those, a near one will do. Past many,
# the derivative jumps or is flat there, and only halving is sure to end.
FEW_STEPS, MANY_STEPS = 3, 20


@dataclass(frozen=True)
class Roots:
    lam: Array  # per block
    slopes: Array  # per element; where ψ' jumps at the root, the values between that fit


def find_roots(
    slopes_at: Callable[[Array, Array], Array],
    v: Array,
    sizes: Array,
    targets: Array,
    low: Array,
    high: Array,
    slack: float,
) -> Roots:
    """`v` has the blocks end to end. `low` and `high` are a first guess at a bracket, which is
    widened as needed. The slopes may differ from the derivatives at the root by `slack`."""
    brackets = _OpenRoots(slopes_at, v, sizes, targets, np.array([low, high]))
    roots = Roots(np.empty(len(sizes)), np.empty(len(v)))
    with np.errstate(over="ignore", under="ignore", invalid="ignore", divide="ignore"):
        brackets.widen()
        brackets.narrow(slack, roots)
    return roots


class _OpenRoots:
    """Row 0 is for the blocks' low ends, and row 1 for their high ends. `surplus` is by how much a
    block's `slopes` there exceed its target."""

    def __init__(
        self,
        slopes_at: Callable[[Array, Array], Array],
        v: Array,
        sizes: Array,
        targets: Array,
        ends: Array,
    ) -> None:
        self.slopes_at, self.v, self.sizes, self.targets = slopes_at, v, sizes, targets
        self.ends, self.slopes = ends, np.array([slopes_at(end.repeat(sizes), v) for end in ends])
        self.surplus = np.array([_surplus(row, sizes, targets) for row in self.slopes])
        if (self.slopes[0] > self.slopes[1]).any():
            _check_rising(v, ends.repeat(sizes, axis=1), self.slopes)

    def widen(self) -> None:
        ends, slopes, surplus = self.ends, self.slopes, self.surplus
        first = np.maximum(ends[1] - ends[0], 2.0**-30 * np.maximum(np.abs(ends[0]), 2.0**-30))
        for side, sign in ((0, -1), (1, 1)):
            step, growth = first, 2.0
            while (short := sign * surplus[side] < 0).any():
                if (stuck := first_true(short & (sign * ends[side] >= FURTHEST))) is not None:
                    raise InputError(
                        f"the penalty's derivative is bounded {'above' if side else 'below'} at "
                        f"element {self.v[self.sizes[:stuck].sum()]}: it must grow without bound "
                        "either way"
                    )
                these, sizes = np.flatnonzero(short.repeat(self.sizes)), self.sizes[short]
                for rows, at in ((ends, short), (surplus, short), (slopes, these)):
                    rows[1 - side][at] = rows[side][at]
                ends[side, short] = np.clip(ends[side] + sign * step, -FURTHEST, FURTHEST)[short]
                step, growth, v = step * growth, growth * 1.25, self.v[these]
                slopes[side][these] = found = self.slopes_at(ends[side, short].repeat(sizes), v)
                surplus[side, short] = _surplus(found, sizes, self.targets[short])
                if (sign * found < sign * slopes[1 - side][these]).any():
                    _check_rising(v, ends[:, short].repeat(sizes, axis=1), slopes[:, these])

    def narrow(self, slack: float, roots: Roots) -> None:
        """Each step is a secant through the last two points, or halves the bracket if that leads
        outside or the last step gained little. Closed blocks are written to `roots` and dropped."""
        self.blocks, self.places = np.arange(len(self.sizes)), np.arange(len(self.v))
        (x0, x1), (f0, f1) = self.ends.copy(), self.surplus.copy()
        close = 2.0**-48 * np.abs(self.ends).max(axis=0)
        gains, is_open = np.ones((2, len(self.sizes)), bool)
        for step in itertools.count():
            (low, high), (under, over) = self.ends, self.surplus
            inner = np.nextafter(low, np.inf), np.nextafter(high, -np.inf)
            x = x1 - (x1 - x0) * (f1 / (f1 - f0))
            is_open &= (inner[0] < high) & (under < 0) & (over > 0)
            if slack and step >= FEW_STEPS:
                is_near = (np.abs(x - x1) <= close) | (np.abs(x1 - x0) <= close)
                is_open &= ~is_near | (np.abs(f1) > slack * self.sizes)
            is_secant = gains & (low <= x) & (x <= high) & (step < MANY_STEPS)
            if not is_secant.all():
                x = np.where(is_secant, x, _middle(low, high, step >= MANY_STEPS))
            x = np.where(is_open, np.minimum(np.maximum(x, inner[0]), inner[1]), low)
            if 2 * self.sizes @ is_open <= len(self.v):  # to drop fewer costs more than it saves
                self._close(is_open, slack, roots)
                if not is_open.any():
                    return
                x, x1, f1, close, is_secant, is_open = (
                    each[is_open] for each in (x, x1, f1, close, is_secant, is_open)
                )
            x0, f0, x1, f1 = x1, f1, x, self._move_to(x, is_open)
            gains = ~is_secant | (np.abs(f1) < 0.5 * np.abs(f0))

    def _move_to(self, x: Array, is_open: Array) -> Array:
        """Moves an end of each open block to x, and returns the surplus there."""
        sizes, (below, above) = self.sizes, self.slopes
        found = self.slopes_at(x.repeat(sizes), self.v)
        if (wrong := np.flatnonzero((found < below) | (found > above))).size:
            block = np.searchsorted(sizes.cumsum(), wrong, "right")
            points = np.array([self.ends[0, block], x[block], self.ends[1, block]])
            slopes = np.array([below[wrong], found[wrong], above[wrong]])
            _check_rising(self.v[wrong], points, slopes)
        surplus = _surplus(found, sizes, self.targets)
        for side, moves in enumerate((is_open & (surplus <= 0), is_open & (surplus > 0))):
            np.putmask(self.ends[side], moves, x)
            np.putmask(self.surplus[side], moves, surplus)
            np.putmask(self.slopes[side], moves.repeat(sizes), found)
        return surplus

    def _close(self, is_open: Array, slack: float, roots: Roots) -> None:
        """Writes all the roots. Those of the open blocks, which stay, will be written again."""
        sizes, (below, above), (under, over) = self.sizes, self.slopes, np.abs(self.surplus)
        is_high, left = over < under, np.minimum(under, over)
        slopes = np.where(is_high.repeat(sizes), above, below)
        # Within the slack, the elements share what is left evenly. At a jump, those that jump do.
        change = (np.where(is_high, -left, left) / sizes).repeat(sizes)
        if (jumps := ~is_open & (left > slack * sizes)).any():
            share = (np.where(is_high, -left, left) / (under + over)).repeat(sizes)
            np.putmask(change, jumps.repeat(sizes), share * (above - below))
        roots.lam[self.blocks] = np.where(is_high, self.ends[1], self.ends[0])
        roots.slopes[self.places] = slopes + change

        stay = np.flatnonzero(is_open.repeat(sizes))
        self.v, self.places, self.slopes = (
            self.v[stay],
            self.places[stay],
            self.slopes.take(stay, 1),
        )
        self.blocks, self.sizes, self.targets, self.ends, self.surplus = (
            each.compress(is_open, -1)
            for each in (self.blocks, sizes, self.targets, self.ends, self.surplus)
        )


def _surplus(slopes: Array, sizes: Array, targets: Array) -> Array:
    with np.errstate(over="ignore", invalid="ignore"):
        sums = np.add.reduceat(slopes, sizes.cumsum() - sizes)
        if not np.isfinite(sums).all():
            block = np.arange(len(sizes)).repeat(sizes)
            sums = sum_by(block, np.clip(slopes, -FURTHEST, FURTHEST), len(sizes))
        return sums - targets


def _middle(low: Array, high: Array, by_count: bool) -> Array:
    """Half way by length, or by the count of floats. A derivative often jumps at 0, where floats
    are densest. So 0 comes first, and then its neighbour, as the caller moves an end inside."""
    middle = float_between(low, high) if by_count else low / 2 + high / 2
    return np.where((low <= 0) & (high >= 0), 0.0, middle)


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
