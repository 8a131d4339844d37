"""What the solvers return."""

import math
import threading
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import plotting
from ..arguments import as_point
from ..errors import InputError
from ..numeric import Array, Number
from ..numeric.reprs import chosen, counted, describe
from ..numeric.thresholds import Thresholds
from ..pickles import State, Versioned
from ..terms.cut import Cut
from ..terms.function import Function, as_function
from .penalties import Penalty, Quadratic


@dataclass(frozen=True, eq=False)
class Certificate(Versioned):
    """A dual point: for each part of F, how its terms' values are shared among their members.

    Attributes
    ----------
    duals : tuple
        One entry per part. None for `Modular`, a flow per edge for `Cut`, and otherwise a number
        for each member of each term.
    scale : int
        The shares are the duals divided by this. In an exact path they are also divided by the
        denominator of the member's breakpoint.
    base_points : tuple
        For each part, the points that bound it from below if it is a large `Oracle`.
    """

    duals: tuple[Any, ...]
    scale: int = 1
    base_points: tuple[Any, ...] = ()

    def __repr__(self) -> str:
        return describe(self, f"duals for {counted(len(self.duals), 'part')}", "scale")


class Deferred:
    """A certificate that is written when it is first asked for."""

    def __init__(self, write: Callable[[], Certificate]) -> None:
        self._write: Callable[[], Certificate] | None = write
        self._lock = threading.Lock()

    def get(self) -> Certificate:
        with self._lock:
            if self._write:
                self._certificate, self._write = self._write(), None
        return self._certificate


@dataclass(frozen=True, eq=False)
class Result(Versioned):
    """A minimizer and its proof.

    Attributes
    ----------
    mask : boolean array
        True on the set, in the function's shape.
    value : int or float
        F on the set.
    lower_bound : int or float
        No allowed set has a lower value.
    exact : bool
        The data are integers, and the set is proved to be the smallest (or largest) minimizer.
    status : "optimal" or "time_limit"
    rounds : int
        The number of maximum flows.
    certificate : Certificate
        What `verify` checks. For a cut on a large grid it is written out when first asked for.
    tol : int or float
        The greatest gap that counts as "optimal": 0 for integers. For floats it is the option or
        its default, plus round-off, or the gap reached if floats could do no better.
    """

    mask: Array
    value: Number
    lower_bound: Number
    exact: bool
    status: str
    rounds: int
    certificate: Certificate
    maximal: bool
    include: Array
    exclude: Array
    tol: Number = math.inf

    def __repr__(self) -> str:
        return describe(self, chosen(self.mask, "element"), "value lower_bound exact status rounds")

    def __post_init__(self) -> None:
        if isinstance(self.certificate, Deferred):
            self.__dict__["_deferred"] = self.__dict__.pop("certificate")

    if not TYPE_CHECKING:  # which would then let any name pass

        def __getattr__(self, name: str) -> Certificate:
            if name != "certificate" or "_deferred" not in self.__dict__:
                raise AttributeError(f"'Result' object has no attribute {name!r}")
            return self.__dict__["_deferred"].get()

    def __getstate__(self) -> State:
        state = {**self.__dict__, "certificate": self.certificate}
        state.pop("_deferred", None)
        return state

    @property
    def indices(self) -> Array:
        """The set's elements, ascending and counted in C order."""
        return np.flatnonzero(self.mask)

    @property
    def gap(self) -> Number:
        return self.value - self.lower_bound

    def cut_edges(self, F: Function) -> Array:
        """The edges that the set cuts, as `Cut.edges_cut_by` numbers them. F is a `Cut`, or a sum
        with exactly one."""
        cuts = [part for part in as_function(F).parts if isinstance(part, Cut)]
        if len(cuts) != 1:
            raise InputError(f"F has {len(cuts)} parts that are a Cut: pass the one that you mean")
        return cuts[0].edges_cut_by(self.mask.reshape(-1))


@dataclass(frozen=True, eq=False)
class Path(Versioned):
    """The minimizers of F(S) + Σ_{v∈S} ψ'_v(λ) for every λ.

    Attributes
    ----------
    x : float array
        Element v is in the smallest minimizer exactly while λ < x_v. It is ±inf for an element
        that is always in, or never.
    breakpoints : float array
        The distinct finite values of x, ascending.
    exact_breakpoints : list of Fraction, or None
    levels : int array
        Each element's index among the breakpoints, flat; -1 for -inf, and their number for +inf.
    tolerance : float
        A bound on the error in x, apart from the spacing of floats. 0 if `exact`.
    exact, status, rounds, certificate
        As in `Result`.
    """

    x: Array
    levels: Array
    numerators: Array | None
    denominators: Array | None
    penalty: Quadratic | Penalty
    tolerance: float
    exact: bool
    status: str
    rounds: int
    certificate: Certificate
    include: Array
    exclude: Array

    def __repr__(self) -> str:
        # The levels count the breakpoints without a sort.
        count = self.levels.max(initial=-1, where=np.isfinite(self.x.ravel())) + 1
        size = f"{counted(self.x.shape, 'element')}, {counted(count, 'breakpoint')}"
        return describe(self, size, "exact status rounds")

    @cached_property
    def _chain(self) -> Thresholds:
        if self.numerators is None or self.denominators is None:
            return Thresholds(self.levels, np.unique(self.x[np.isfinite(self.x)]))
        return Thresholds.exact(self.levels, self.numerators, self.denominators, True)

    @property
    def breakpoints(self) -> Array:
        return self._chain.points

    @cached_property
    def exact_breakpoints(self) -> list[Fraction] | None:
        return self._chain.exact_points()

    def at(self, lam: Any, *, maximal: bool = False) -> Array:
        """The mask of the smallest minimizer at `lam`, {x > lam}, or of the largest, {x ≥ lam}.

        An int or a `Fraction` is compared with the exact breakpoints, and a float with `x`.
        """
        point = as_point(lam, "lam")
        passed = self._chain.count_below(
            point, exactly=not isinstance(point, float), or_at=not maximal
        )
        return (self.levels >= passed).reshape(self.x.shape)

    def plot(
        self, ax: Any = None, *, show: str = "value", interval: Any = None, **style: Any
    ) -> Any:
        """Draws the minimum, or with ``show="size"`` the minimizer's size, against λ.

        The minimum is that of F(S) + Σ_{v∈S} ψ'_v(λ), less F of the elements that are always in.
        `interval` is the range of λ to draw, and `style` goes to Matplotlib's ``plot``. Returns the
        axes, which are new unless `ax` is given.
        """
        x = self.x.ravel()
        low, high = plotting.window(show, interval, self.breakpoints)
        if show == "size":
            edges = plotting.steps(self.breakpoints, low, high)
            sizes = x.size - np.searchsorted(np.sort(x), edges, "right")
            style = {"drawstyle": "steps-post", **style}
            return plotting.draw(ax, edges, sizes, "elements in the minimizer", style)
        # At a breakpoint the sets on both sides tie, so a level adds -Σ ψ'_v(x_v) to F.
        finite, at_threshold = np.flatnonzero(np.isfinite(x)), np.zeros(x.size)
        at_threshold[finite] = self.penalty.slopes(x[finite], finite)
        points, values = plotting.samples(self.breakpoints, low, high), []
        for lam in points:
            v = np.flatnonzero(x > lam)
            slopes = self.penalty.slopes(np.full(len(v), lam), v) if len(v) else 0
            values.append(np.sum(slopes - at_threshold[v]))
        return plotting.draw(ax, points, values, "minimum", style)
