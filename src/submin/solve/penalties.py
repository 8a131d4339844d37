"""Strictly convex penalties ψ_v, given by their derivatives."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_numbers, place
from ..errors import InputError, InputTypeError, RangeError
from ..immutable import Immutable
from ..numeric import Array
from ..numeric.reprs import brief
from ..numeric.thresholds import Thresholds
from ..pickles import Versioned
from .roots import Roots, find_roots


class Quadratic(Immutable):
    """The penalty with ψ'_v(x) = weight_v · (x − center_v). On integer data the path is exact.

    Parameters
    ----------
    center, weight : number, or array with one number per element
        Weights are positive. An array that is longer than ``F.n`` adds free elements.
    """

    def __init__(self, center: Any = 0, weight: Any = 1) -> None:
        self._set(center, weight, "center", False)

    @staticmethod
    def around(y: Any, weight: Any) -> "Quadratic":
        """The penalty of `prox`. Its answer is in floats, so its integers may be rounded. A weight
        may be 0, and y is then ignored."""
        penalty = Quadratic.__new__(Quadratic)
        penalty._set(y, weight, "y", True)
        return penalty

    def _set(self, center: Any, weight: Any, name: str, for_prox: bool) -> None:
        given = as_array(center, name), as_array(weight, "weight")
        weights = as_numbers(given[1], "weight", negative=False, infinite=False)
        centers = given[0]
        shapes = {array.shape for array in (centers, weights) if array.ndim > 1}
        if len(shapes) > 1 or (centers.ndim and weights.ndim and centers.size != weights.size):
            raise InputError(f"{name} has shape {centers.shape}, but weight has {weights.shape}")
        if not weights.all():
            if not for_prox:
                where = place("weight", weights.shape, np.argmin(weights))
                raise InputError(f"{where} is 0: it must be positive")
            weights = (
                weights.reshape(centers.shape)
                if weights.ndim
                else np.zeros(centers.shape, np.int64)
            )
            centers = np.where(weights, centers, 0)
        centers = as_numbers(centers, name, infinite=False)
        _check_products(centers, weights, name)
        self.shape = shapes.pop() if shapes else None
        self.center, self.weight = (a.reshape(-1) if a.ndim else a for a in (centers, weights))
        self.size = next((a.size for a in (centers, weights) if a.ndim), None)
        self.integral = numeric.is_exact(centers) and numeric.is_exact(weights)
        self.from_floats = for_prox or any(array.dtype.kind == "f" for array in given)

    def __repr__(self) -> str:
        return f"Quadratic(center={brief(self.center)}, weight={brief(self.weight)})"

    def at(self, v: Array) -> tuple[Array, Array]:
        """These elements' centers and weights."""
        center, weight = (
            a[v] if a.ndim else np.broadcast_to(a, v.shape) for a in (self.center, self.weight)
        )
        return center, weight

    def derivative(self, x: Array, v: Array) -> Array:
        center, weight = self.at(v)
        return weight * (np.asarray(x, float) - center)

    slopes = derivative

    def roots(self, v: Array, block: Array, targets: Array) -> Roots:
        """For each block, the λ at which its elements' derivatives add up to its target."""
        center, weight = (a.astype(float) for a in self.at(v))
        weights = np.bincount(block, weight)
        weights[weights == 0] = 1  # any λ will do
        lam = np.bincount(block, weight / weights[block] * center) + targets / weights
        # A second step takes out the round-off of the long sums.
        lam -= (numeric.sum_by(block, self.derivative(lam[block], v), len(lam)) - targets) / weights
        slopes = self.derivative(lam[block], v)
        if self.weight.ndim:
            # A heavy element's slope turns on digits of λ that no float holds.
            for _ in range(2):
                surplus = numeric.sum_by(block, slopes, len(lam)) - targets
                slopes -= weight / weights[block] * surplus[block]
        return Roots(lam, slopes)

    def is_uneven(self) -> bool:
        return bool(self.weight.max(initial=0) / 256 > self._least_weight(True))

    def _least_weight(self, among: Array | bool) -> float:
        """Of those that are not 0."""
        if not self.weight.ndim:
            return float(self.weight) or np.inf
        return float(np.min(self.weight * 1.0, where=among & (self.weight > 0), initial=np.inf))

    def x_error(self, chain: Thresholds, active: Array, error: float) -> float:
        """How far an error in the derivatives can move the active thresholds that have weight."""
        if not active.any():
            return 0.0
        return error / self._least_weight(active)


def _check_products(centers: Array, weights: Array, name: str) -> None:
    """The solvers work with weight · center, which must neither overflow nor vanish."""
    if weights.ndim == 0 and weights == 1:
        return
    with np.errstate(over="ignore", under="ignore"):
        pull = numeric.largest(np.multiply(centers.ravel(), weights.ravel(), dtype=float))
    if pull == np.inf or (pull < 2.0**-1030 and pull < numeric.largest(centers)):
        raise RangeError(f"weight times {name} is outside the range of floats: change the units")


@dataclass(frozen=True)
class Penalty(Versioned):
    """Any strictly convex penalty.

    Parameters
    ----------
    derivative : function
        ``derivative(x, v)`` gives ψ'_v(x) for two arrays of one length: values and their elements.
        It increases strictly in x, and without bound either way.
    inverse : function, optional
        ``inverse(y, v)`` gives the x at which ψ'_v(x) = y. It only saves calls of `derivative`.
    """

    derivative: Callable[[Array, Array], Any]
    inverse: Callable[[Array, Array], Any] | None = None

    def __repr__(self) -> str:
        return f"Penalty(derivative={brief(self.derivative)}, inverse={brief(self.inverse)})"

    size = shape = None
    integral = from_floats = False

    def __post_init__(self) -> None:
        if not callable(self.derivative):
            raise InputTypeError(f"derivative must be a function, not {self.derivative!r}")
        if self.inverse is not None and not callable(self.inverse):
            raise InputTypeError(f"inverse must be a function or None, not {self.inverse!r}")

    def slopes(self, x: Array, v: Array) -> Array:
        return _call(self.derivative, "derivative", x, v)

    def roots(self, v: Array, block: Array, targets: Array) -> Roots:
        """For each block, the λ at which its elements' derivatives add up to its target."""
        order, ends = np.argsort(block, kind="stable"), np.full(len(targets), np.inf)
        found = self.roots_between(v[order], np.bincount(block), targets, -ends, ends, 0.0)
        found.slopes[order] = found.slopes.copy()
        return found

    def roots_between(
        self, v: Array, sizes: Array, targets: Array, low: Array, high: Array, slack: float
    ) -> Roots:
        """The same for blocks that lie end to end, and whose roots are likely between these ends.
        The slopes may be off by `slack`."""
        if self.inverse is not None:
            # The root lies between the points at which each element takes an equal share.
            guesses = _call(self.inverse, "inverse", (targets / sizes).repeat(sizes), v)
            starts = sizes.cumsum() - sizes
            least, most = (f.reduceat(guesses, starts) for f in (np.minimum, np.maximum))
            low, high = np.clip(np.clip([least, most], low, high), -1e300, 1e300)
        else:
            ends = np.append(low, high)
            reach = min(2 * numeric.largest(ends[np.isfinite(ends)]), 1e300) or 1.0
            low, high = np.clip([low, high], -reach, reach)
        return find_roots(self.slopes, v, sizes, targets, low, high, slack)

    def x_error(self, chain: Thresholds, active: Array, error: float) -> float:
        """How far an error in the derivatives can move the active elements' thresholds."""
        x, v = chain.values()[active], np.flatnonzero(active)
        middle = self.slopes(x, v)
        distance = 2.0**-52 * numeric.largest(x) or 2.0**-104  # also if the product underflows
        # A sample finds most of the distance, so that few of the others need a second look.
        for step in (len(v) // 256 + 1, 1):
            unsure = np.arange(0, len(v), step)
            while len(unsure) and distance < 1e300:
                at, own, level = x[unsure], v[unsure], middle[unsure]
                below, above = self.slopes(at - distance, own), self.slopes(at + distance, own)
                unsure = unsure[np.minimum(above - level, level - below) < error]
                distance *= 2 if len(unsure) else 1
        return distance

    def is_flat(self, chain: Thresholds, active: Array) -> bool:
        """Whether a derivative levels off at its threshold, so that finer units gain little."""
        x, v = chain.values()[active], np.flatnonzero(active)
        near, far = (
            (self.slopes(x + distance, v) - self.slopes(x - distance, v)).min()
            for distance in (chain.tolerance / 4, chain.tolerance)
        )
        return bool(near < far / 8)


def _call(function: Callable[[Array, Array], Any], name: str, x: Array, v: Array) -> Array:
    with np.errstate(over="ignore", under="ignore"):
        answer = function(x.copy(), v.astype(np.int64))
    values = as_array(answer, f"the penalty's {name}").astype(float)
    if values.shape != x.shape:
        raise InputError(
            f"the penalty's {name} returned shape {values.shape} for arrays of shape {x.shape}"
        )
    if (i := numeric.first_true(np.isnan(values))) is not None:
        raise InputError(f"the penalty's {name} is NaN for element {v[i]} at {x[i]}")
    return values


def has_holes(penalty: Quadratic | Penalty) -> bool:
    """Whether some element has no weight."""
    return isinstance(penalty, Quadratic) and not penalty.weight.all()


_PRICE = Quadratic()


def as_penalty(penalty: Any) -> Quadratic | Penalty:
    if penalty is None:
        return _PRICE
    if not isinstance(penalty, Quadratic | Penalty):
        raise InputTypeError(
            f"penalty must be a Quadratic or a Penalty, not {type(penalty).__name__}; "
            "wrap a derivative as Penalty(derivative)"
        )
    return penalty
