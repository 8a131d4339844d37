"""A quadratic function of 0-1 variables, with products of any sign."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from ... import _core, numeric
from ...arguments import as_array, as_numbers, as_pairs
from ...errors import InputError, RangeError
from ...flow.engines import Engine
from ...monitor import Callback, Monitor
from ...numeric import Array, Number
from ...numeric.precision import allowed_error
from ...numeric.reprs import chosen, describe
from ...pickles import Versioned
from ...terms.term import NO_ELEMENTS
from ..problem import Options
from .binary import NONE_HELD, Binary

ROUND_OFF = 2.0**-48
PRODUCT = numeric.frozen(np.array([[[0.0, 0.0], [0.0, 1.0]]]))


@dataclass(frozen=True, eq=False)
class QuadraticResult(Versioned):
    """A point, and what roof duality proves of it.

    Attributes
    ----------
    mask : boolean array
        Where x is 1, in the shape of `linear`. Where it is not decided, no single change helps.
    decided : boolean array
        Some minimizer agrees with `mask` on all of these; for floats, one to within `tol`.
    value, lower_bound : int or float
        The bound is at least the roof dual.
    exact : bool
        The data are integers, and `mask` is proved to be a minimizer.
    status : "optimal", "local" or "time_limit"
        It is "local" if some elements are not decided.
    """

    mask: Array
    decided: Array
    value: Number
    lower_bound: Number
    exact: bool
    status: str

    def __repr__(self) -> str:
        size = f"{chosen(self.mask, 'element')}, {np.count_nonzero(self.decided)} decided"
        return describe(self, size, "value lower_bound exact status")

    @property
    def gap(self) -> Number:
        return self.value - self.lower_bound


def minimize_quadratic(
    linear: Any,
    edges: Any,
    products: Any,
    *,
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> QuadraticResult:
    """Minimizes Σ linear_v x_v + Σ products_uv x_u x_v over x in {0, 1}, by roof duality (QPBO).

    With no positive product the function is submodular, and every element is decided. Otherwise the
    problem is NP-hard, and the result says which part of it is solved.

    Parameters
    ----------
    linear : array
        One number per element. ``inf`` keeps it at 0.
    edges : m×2 array of int
        Flat indices. They may repeat, and an element may be paired with itself.
    products : number, or m numbers
        ``inf`` keeps the two from both being 1.
    max_flow, tol, workers, callback, progress, time_limit
        As for `minimize`. The `callback` is called once.

    Examples
    --------
    >>> best = minimize_quadratic([-2, -3, 1], [(0, 1), (1, 2)], [4, -2])
    >>> best.mask.tolist(), best.value, best.exact
    ([False, True, True], -4, True)
    """
    with Monitor(time_limit, callback, progress) as monitor:
        options = Options.of("auto", max_flow, tol, workers, monitor.quiet())
        result = _Polynomial(linear, edges, products).solve(options)
        monitor.end_round(lambda: (result.value, result.lower_bound))
        return result


class _Polynomial:
    """It is a model with two labels, and one expansion from zero reaches every point."""

    def __init__(self, linear: Any, edges: Any, products: Any) -> None:
        given = as_array(linear, "linear"), as_array(products, "products")
        if not given[0].ndim:
            raise InputError("linear must be an array with one number per element")
        self.shape = given[0].shape
        self.linear = as_numbers(given[0], "linear").reshape(-1)
        self.edges = as_pairs(edges, "edges", len(self.linear))
        m = len(self.edges)
        if given[1].ndim and given[1].shape != (m,):
            raise InputError(
                f"products must be one number or one per edge ({m}), but has shape {given[1].shape}"
            )
        self.products = np.broadcast_to(as_numbers(given[1].view(), "products", is_ours=True), (m,))
        self.integral = numeric.is_exact(self.linear) and numeric.is_exact(self.products)
        self.from_floats = any(each.dtype.kind == "f" for each in given)

    def solve(self, options: Options) -> QuadraticResult:
        graph, labels = self._graph(), np.zeros(len(self.linear), np.int32)
        move = Binary(
            graph.reduce(labels, 1, self.integral, 0, False, NONE_HELD, math.inf), self.integral
        )
        chosen, is_decided, finished = move.decide(options)
        labels[move.taken], labels[move.open] = 1, chosen
        graph.descend(undecided := move.open[~is_decided], labels)
        mask, decided = labels.astype(bool), np.ones(len(labels), bool)
        gap = 0 if move.is_whole and finished and not len(undecided) else move.gap(mask[move.open])
        has_both = mask.take(self.edges).view(np.uint16).reshape(-1) == 0x101
        paid = self.linear.compress(mask), self.products.compress(has_both)
        value: Number = sum(map(numeric.total, paid))
        decided[undecided] = False
        if not self.integral:
            terms = np.concatenate([each * 1.0 for each in paid])
            value, depth = float(numeric.signed_total(terms)), self._depth(mask, has_both)
            gap = min(gap, depth)
            # Huge numbers that cancel may have taken the digits of the others.
            allowed = allowed_error(options.tol, depth) + ROUND_OFF * abs(value)
            if min(move.round_off, gap) > allowed:
                decided[move.open] = False
        if not gap:
            decided[:] = True
        gap += 0 if self.integral else ROUND_OFF * (abs(value) + gap)
        status = "optimal" if decided.all() else "local" if finished else "time_limit"
        shaped = mask.reshape(self.shape), decided.reshape(self.shape)
        return QuadraticResult(*shaped, value, value - gap, self.integral and not gap, status)

    def _depth(self, mask: Array, has_both: Array) -> float:
        """How far the point is above the sum of the terms' least values."""
        pairs = (self.linear, mask), (self.products, has_both)
        return sum(numeric.total(np.abs(own[is_on == (own > 0)] * 1.0)) for own, is_on in pairs)

    def _graph(self) -> "_core.LabelGraph":
        n, edges = len(self.linear), self.edges
        linear, products = numeric.to_floats(self.linear), numeric.to_floats(self.products)
        is_hard = numeric.has_infinite(products)
        with np.errstate(over="ignore"):
            size = numeric.total(np.abs(products[products < np.inf] if is_hard else products))
        if not size + numeric.largest(np.minimum(linear, 0)) < 2.0**1000:
            raise RangeError(numeric.PAST_FLOATS)
        if self.integral and size >= 2**50:
            self._require_small(linear, products)
        if (is_loop := edges[:, 0] == edges[:, 1]).any():
            linear = linear + numeric.sum_by(edges[is_loop, 0], products[is_loop], n)
            edges, products = edges[~is_loop], products[~is_loop]
        graph = _linked(linear, edges, products, is_hard)
        if products.max(initial=0) > 0 and graph.has_parallel_edges():
            # Apart, products of opposite signs would weaken the bound.
            low, high = np.sort(edges, axis=1).astype(np.int64).T
            _, first, which = np.unique(low * n + high, return_index=True, return_inverse=True)
            products = numeric.sum_by(which, products, len(first))
            graph = _linked(linear, edges[first], products, is_hard)
        return graph

    def _require_small(self, linear: Array, products: Array) -> None:
        """Sums at one element are taken in doubles."""
        sizes = np.abs(np.where(products < np.inf, products, 0)).repeat(2)
        if np.bincount(self.edges.reshape(-1), sizes, len(linear)).max() >= 2**50:
            if not self.from_floats:
                raise RangeError(numeric.TOO_LARGE)
            self.integral = False


def _linked(linear: Array, edges: Array, products: Array, is_hard: bool) -> "_core.LabelGraph":
    n = len(linear)
    if is_hard:  # It costs less than this to set one end to 0.
        gains = np.bincount(edges.reshape(-1), np.minimum(products, 0).repeat(2), n)
        losses = -(gains + np.minimum(linear, 0))[edges].max(axis=1)
        products = np.where(products < np.inf, products, 2 * losses + 1)
    costs = np.zeros((n, 2))
    costs[:, 1] = linear
    scratch = np.empty(n), np.empty(n, np.int32)
    return _core.LabelGraph(costs, edges, products, PRODUCT, NO_ELEMENTS, *scratch)
