"""The ultimate pit of an open-pit mine, and its nested shells."""

import bisect
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from .. import Cut, Graph, Modular, minimize, parametric_min_cut
from ..arguments import as_indices, as_mask, as_numbers, as_pairs
from ..errors import InputError, SubminError
from ..io.decimals import Decimals, Exact
from ..numeric import Array, addition, is_exact, sum_by
from ..numeric.reprs import chosen, counted, describe
from ..pickles import Versioned
from .graph_terms import exact_breakpoints, falling_layers
from .slopes import Slope, slope_offsets, slope_precedences

__all__ = [
    "Pit",
    "Shells",
    "Slope",
    "pit_shells",
    "slope_offsets",
    "slope_precedences",
    "ultimate_pit",
]


@dataclass(frozen=True, eq=False)
class Pit(Versioned):
    """What `ultimate_pit` returns.

    Attributes
    ----------
    mask : boolean array
        The blocks to mine, in the shape of the values.
    value, upper_bound : int or Fraction if `exact`, else float
        The pit's value, and one that no pit exceeds.
    exact : bool
    """

    mask: Array
    value: Exact
    upper_bound: Exact
    exact: bool

    def __repr__(self) -> str:
        return describe(self, chosen(self.mask, "block"), "value upper_bound exact")

    @property
    def blocks(self) -> Array:
        return np.flatnonzero(self.mask)


@dataclass(frozen=True, eq=False)
class Shells(Versioned):
    """What `pit_shells` returns. The shells are nested, and come smallest first.

    Attributes
    ----------
    by : "charge" or "revenue"
    parameters : list of Fraction, or of float if not `exact`
        Each shell is the largest best pit at its parameter, ties that last aside. It stays best for
        lower charges, or higher revenue factors, up to the next shell's parameter.
    values : list of numbers
        Each shell's value at full prices and no charge.
    sizes : int array
    shell : int array
        The first shell that holds each block, or −1. It has the shape of the values.
    exact : bool
    """

    by: str
    parameters: list[Any]
    values: list[Exact]
    sizes: Array
    shell: Array
    exact: bool

    def __repr__(self) -> str:
        size = f"{counted(len(self.sizes), 'shell')} in {counted(self.shell.shape, 'block')}"
        return describe(self, size, "by exact")

    def count_at(self, parameter: Exact) -> int:
        """How many shells make up the smallest best pit at a charge or a revenue factor."""
        if self.by == "charge" and parameter >= 0:
            return bisect.bisect_left(self.parameters, -parameter, key=lambda point: -point)
        if self.by == "revenue" and 0 < parameter <= 1:
            return bisect.bisect_left(self.parameters, parameter)
        allowed = "at least 0" if self.by == "charge" else "above 0 and at most 1"
        raise InputError(f"the parameter is {parameter}: it must be {allowed}")

    def at(self, parameter: Exact) -> Array:
        """The mask of the smallest best pit at a charge or a revenue factor."""
        return (self.shell >= 0) & (self.shell < self.count_at(parameter))


def ultimate_pit(values: Any, precedences: Any, *, maximal: bool = False, air: Any = None) -> Pit:
    """The most valuable set of blocks that holds every block that its blocks need.

    Parameters
    ----------
    values : array, or Decimals
        One per block. Blocks count in C order.
    precedences : m×2 array of int, Slope, or a Slope's `closure`
        Rows of a block and a block that must be mined first.
    maximal : bool
        Return the largest best pit, instead of the smallest.
    air : boolean array, optional
        Cells that hold no block. They must be worth 0. A need passes through them, but they are
        in no pit and pay no charge.

    Examples
    --------
    >>> pit = ultimate_pit([7, -2, -3, 1], [(0, 1), (0, 2), (3, 2)])
    >>> pit.value, pit.blocks.tolist()
    (3, [0, 1, 2, 3])
    >>> ultimate_pit([[[0, 7, 0]], [[-1, -2, -1]]], Slope(45)).blocks.tolist()
    [1, 3, 4, 5]
    """
    given = _block_values(values, "values")
    needs, solid = _closure(precedences, given.values.shape), _solid(air, given)

    def solve(numbers: Decimals) -> Pit:
        best = minimize(Modular(-numbers.values) + needs, maximal=maximal)
        value, bound = (numbers.unscaled(0 - v) for v in (best.value, best.lower_bound))
        return Pit(best.mask & solid, value, bound, best.exact and not numbers.rounded)

    return given.solve(solve)


def pit_shells(
    values: Any, precedences: Any, *, by: str = "charge", revenues: Any = None, air: Any = None
) -> Shells:
    """Every pit that is best for some charge per block, or for some revenue factor.

    Parameters
    ----------
    values, precedences, air
        As for `ultimate_pit`.
    by : "charge" or "revenue"
        A block is worth value − λ for a charge λ > 0, or value − (1 − r)·revenue for a factor r
        in (0, 1].
    revenues : array, optional
        By default a block's revenue is its value if that is positive, and else 0.

    Examples
    --------
    >>> shells = pit_shells([9, -2, -3, 1], [(0, 1), (0, 2), (3, 2)])
    >>> [str(charge) for charge in shells.parameters], shells.values, shells.sizes.tolist()
    (['4/3', '1'], [4, 5], [3, 4])
    """
    if by not in ("charge", "revenue"):
        raise InputError(f"by is {by!r}: it must be 'charge' or 'revenue'")
    if by == "charge" and revenues is not None:
        raise InputError("revenues count only with by='revenue'")
    given = _block_values(values, "values")
    # The last shell is the ultimate pit, which needs no block outside itself.
    needs, solid = _closure(precedences, given.values.shape), _solid(air, given)
    inside = ultimate_pit(given, needs).mask
    flat, pairs, charged = inside.reshape(-1), needs.edges, solid[inside]
    pairs = (np.cumsum(flat, dtype=np.int32) - 1)[pairs[flat[pairs[:, 0]]]]
    both = _with_revenues(given, revenues)

    def solve(numbers: Decimals) -> Shells:
        worth, revenue = numbers.values[:, inside]
        points: list[Any]
        if not len(worth):
            points, first, exact = [], np.zeros(0, int), is_exact(worth) and not numbers.rounded
        elif by == "revenue":
            points, first, exact = _by_revenue(worth, revenue, pairs, numbers)
        elif charged.all():
            function = Modular(-worth) + _closure(pairs, worth.shape)
            points, first, exact = falling_layers(function, numbers.scale, numbers.rounded)
        else:
            points, first, exact = _by_charge(worth, charged, pairs, numbers)
        shell = np.full(inside.shape, -1)
        shell[inside] = np.where(charged, first, -1)
        totals = np.cumsum(sum_by(first, worth, len(points)).astype(object))
        sizes = np.cumsum(np.bincount(first[charged], minlength=len(points)))
        return Shells(by, points, [numbers.unscaled(t) for t in totals], sizes, shell, exact)

    return both.solve(solve)


def _by_revenue(
    worth: Array, revenue: Array, pairs: Array, numbers: Decimals
) -> tuple[list[Any], Array, bool]:
    rest = addition(worth, -revenue) if is_exact(worth) else worth - revenue
    return _joining(rest, revenue, pairs, numbers, (0, 1))


def _by_charge(
    worth: Array, charged: Array, pairs: Array, numbers: Decimals
) -> tuple[list[Any], Array, bool]:
    """A path needs a penalty on every element, which air does not have."""
    points, first, exact = _joining(worth, charged, pairs, numbers, (-math.inf, 0))
    return [-point / numbers.scale for point in points], first, exact


def _joining(
    constants: Array, slopes: Array, pairs: Array, numbers: Decimals, span: tuple[float, float]
) -> tuple[list[Any], Array, bool]:
    """Where blocks worth constant + λ·slope join the pit: each λ, each block's, and if exact."""
    n = len(constants)
    lines = np.zeros((n + 2, 2), constants.dtype)
    lines[:n, 0], lines[:n, 1] = constants, slopes
    cuts = parametric_min_cut(Graph(pairs, math.inf, n=n + 2), n, n + 1, from_source=lines)
    exact = exact_breakpoints(cuts, numbers)
    points, first = np.unique(np.clip(cuts.thresholds[:n], *span), return_inverse=True)
    if exact is None:
        return points.tolist(), first, False
    fractions = {0.0: Fraction(0), 1.0: Fraction(1)}
    fractions |= zip(cuts.breakpoints.tolist(), exact, strict=True)
    return [fractions[point] for point in points.tolist()], first, True


def _solid(air: Any, values: Decimals) -> Array:
    if air is None:
        return np.ones(values.values.shape, bool)
    mask = as_mask(air, "air", values.values.size, values.values.shape)
    if mask.size != values.values.size or values.values.reshape(-1)[mask].any():
        raise InputError("air must be a mask in the shape of the values, of cells that are worth 0")
    return ~mask.reshape(values.values.shape)


def _block_values(values: Any, name: str) -> Decimals:
    if isinstance(values, Decimals):
        return values
    if not (array := as_numbers(values, name, infinite=False)).ndim:
        raise InputError(f"{name} must be an array with one number per block")
    return Decimals(array)


def _closure(precedences: Any, shape: tuple[int, ...]) -> Cut:
    if isinstance(precedences, Slope):
        return precedences.closure(shape)
    n = math.prod(shape)
    if isinstance(precedences, Cut) and precedences.shape in (None, shape) and precedences.n <= n:
        return precedences
    try:
        needs = Cut(precedences, math.inf, directed=True)
    except SubminError:
        as_pairs(precedences, "precedences", n)  # the same fault, under our name for it
        raise
    if needs.n > n:
        as_indices(precedences, "precedences", n)
    return needs


def _with_revenues(values: Decimals, revenues: Any) -> Decimals:
    """Values and revenues stacked, on one scale."""
    if revenues is None:
        return replace(values, values=np.stack([values.values, np.maximum(values.values, 0)]))
    given = _block_values(revenues, "revenues")
    if given.values.size != values.values.size:
        raise InputError(f"there are {given.values.size} revenues for {values.values.size} blocks")
    given = replace(given, values=given.values.reshape(values.values.shape))
    as_numbers(given.values, "revenues", negative=False)
    parts, scale = (values, given), max(values.scale, given.scale)
    if all(is_exact(p.values) and (np.abs(p.floats()).sum() + 1) * scale < 2**62 for p in parts):
        return Decimals(np.stack([p.values * (scale // p.scale) for p in parts]), scale)
    return Decimals(np.stack([p.floats() for p in parts]), rounded=True)
