"""The ultimate pit of an open-pit mine, and its nested shells."""

import bisect
import math
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from .. import Cut, Graph, Modular, minimize, parametric_min_cut
from ..arguments import as_count, as_indices, as_numbers, as_pairs
from ..errors import InputError, RangeError, SubminError
from ..io.decimals import Decimals, Exact
from ..numeric import Array, addition, is_exact, sum_by
from ..pickles import Versioned
from .graph_terms import exact_breakpoints, falling_layers

MAX_PRECEDENCES = 2**30
MAX_OFFSETS = 1000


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

    mask: Array = field(repr=False)
    value: Exact
    upper_bound: Exact
    exact: bool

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
    parameters: list[Any] = field(repr=False)
    values: list[Exact] = field(repr=False)
    sizes: Array = field(repr=False)
    shell: Array = field(repr=False)
    exact: bool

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


@dataclass(frozen=True)
class Slope:
    """The precedences of a regular block model, as a rule and not a list. The values are indexed
    [z, y, x], with z upwards.

    A block needs each block up to `benches` above it whose centre lies in the cone of the slope.

    Attributes
    ----------
    degrees : float
        From the horizontal.
    benches : int
        More follow the cone more closely, at the price of more precedences.
    block_size : (x, y, z)
    """

    degrees: float = 45
    benches: int = 8
    block_size: Any = (1, 1, 1)

    def closure(self, shape: tuple[int, ...]) -> Cut:
        """The function that is 0 on pits, and infinite on other sets."""
        return Cut.stencil(shape, self._offsets(shape)[:, ::-1], math.inf, directed=True)

    def _offsets(self, shape: tuple[int, ...]) -> Array:
        """`slope_offsets`, for a model that is within the limits."""
        if len(shape) != 3:
            raise InputError(f"shape is {shape}: a block model has three axes")
        nz, ny, nx = (as_count(size, "shape") for size in shape)
        as_count(nx * ny * nz, "the number of blocks")
        steps = slope_offsets(shape, self.degrees, benches=self.benches, block_size=self.block_size)
        if ((nx, ny, nz) - abs(steps)).prod(axis=1).sum() > MAX_PRECEDENCES:
            raise RangeError(
                "the slope needs more than the limit of 2^30 precedences: use fewer benches"
            )
        return steps


def ultimate_pit(values: Any, precedences: Any, *, maximal: bool = False) -> Pit:
    """The most valuable set of blocks that holds every block that its blocks need.

    Parameters
    ----------
    values : array, or Decimals
        One per block. Blocks count in C order.
    precedences : m×2 array of int, or Slope
        Rows of a block and a block that must be mined first.
    maximal : bool
        Return the largest best pit, instead of the smallest.

    Examples
    --------
    >>> pit = ultimate_pit([7, -2, -3, 1], [(0, 1), (0, 2), (3, 2)])
    >>> pit.value, pit.blocks.tolist()
    (3, [0, 1, 2, 3])
    >>> ultimate_pit([[[0, 7, 0]], [[-1, -2, -1]]], Slope(45)).blocks.tolist()
    [1, 3, 4, 5]
    """
    given = _block_values(values, "values")
    if isinstance(precedences, Slope):
        needs = precedences.closure(given.values.shape)
    else:
        needs = _closure(precedences, given.values.size)

    def solve(numbers: Decimals) -> Pit:
        best = minimize(Modular(-numbers.values) + needs, maximal=maximal)
        value, bound = (numbers.unscaled(0 - v) for v in (best.value, best.lower_bound))
        return Pit(best.mask, value, bound, best.exact and not numbers.rounded)

    return given.solve(solve)


def pit_shells(
    values: Any, precedences: Any, *, by: str = "charge", revenues: Any = None
) -> Shells:
    """Every pit that is best for some charge per block, or for some revenue factor.

    Parameters
    ----------
    values, precedences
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
    inside = ultimate_pit(given, precedences).mask
    if isinstance(precedences, Slope):
        precedences = precedences.closure(inside.shape).edges
    flat, pairs = inside.reshape(-1), as_pairs(precedences, "precedences")
    pairs = (np.cumsum(flat, dtype=np.int32) - 1)[pairs[flat[pairs[:, 0]]]]
    both = _with_revenues(given, revenues)

    def solve(numbers: Decimals) -> Shells:
        worth, revenue = numbers.values[:, inside]
        points: list[Any]
        if not len(worth):
            points, first, exact = [], np.zeros(0, int), is_exact(worth) and not numbers.rounded
        elif by == "charge":
            function = Modular(-worth) + _closure(pairs, len(worth))
            points, first, exact = falling_layers(function, numbers.scale, numbers.rounded)
        else:
            points, first, exact = _by_revenue(worth, revenue, pairs, numbers)
        shell = np.full(inside.shape, -1)
        shell[inside] = first
        totals = np.cumsum(sum_by(first, worth, len(points)).astype(object))
        sizes = np.cumsum(np.bincount(first, minlength=len(points)))
        return Shells(by, points, [numbers.unscaled(t) for t in totals], sizes, shell, exact)

    return both.solve(solve)


def _by_revenue(
    worth: Array, revenue: Array, pairs: Array, numbers: Decimals
) -> tuple[list[Any], Array, bool]:
    n = len(worth)
    lines = np.zeros((n + 2, 2), worth.dtype)
    lines[:n, 0] = addition(worth, -revenue) if is_exact(worth) else worth - revenue
    lines[:n, 1] = revenue
    graph = Graph(pairs, math.inf, n=n + 2)
    cuts = parametric_min_cut(graph, n, n + 1, from_source=lines)
    exact = exact_breakpoints(cuts, numbers)
    factors, first = np.unique(np.clip(cuts.thresholds[:n], 0, 1), return_inverse=True)
    if exact is None:
        return factors.tolist(), first, False
    fractions = {0.0: Fraction(0), 1.0: Fraction(1)}
    fractions |= zip(cuts.breakpoints.tolist(), exact, strict=True)
    return [fractions[factor] for factor in factors.tolist()], first, True


def _block_values(values: Any, name: str) -> Decimals:
    if isinstance(values, Decimals):
        return values
    if not (array := as_numbers(values, name, infinite=False)).ndim:
        raise InputError(f"{name} must be an array with one number per block")
    return Decimals(array)


def _closure(precedences: Any, n: int) -> Cut:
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


def slope_precedences(
    shape: tuple[int, ...], slope: float = 45, *, benches: int = 8, block_size: Any = (1, 1, 1)
) -> Array:
    """The precedences of ``Slope(slope, benches, block_size)`` on a model of shape (nz, ny, nx),
    block by block. Needs that others imply are left out.

    Examples
    --------
    >>> slope_precedences((2, 1, 3)).tolist()
    [[0, 3], [0, 4], [1, 3], [1, 4], [1, 5], [2, 4], [2, 5]]
    """
    offsets = Slope(slope, benches, block_size)._offsets(shape)
    nz, ny, nx = map(int, shape)
    count = nx * ny * nz
    dx, dy, dz = offsets.T
    x, y, z = (
        ((to := np.arange(size)[:, None] + step) >= 0) & (to < size)
        for size, step in ((nx, dx), (ny, dy), (nz, dz))
    )
    present = (z[:, None, None] & y[:, None] & x).reshape(count, len(offsets))
    blocks = np.arange(count, dtype=np.int32)
    pairs = np.empty((np.count_nonzero(present), 2), np.int32)
    pairs[:, 0] = np.repeat(blocks, present.sum(axis=1))
    pairs[:, 1] = (blocks[:, None] + ((dz * ny + dy) * nx + dx).astype(np.int32))[present]
    return pairs


def slope_offsets(
    shape: tuple[int, ...], slope: float, *, benches: int = 8, block_size: Any = (1, 1, 1)
) -> Array:
    """The fewest steps (dx, dy, dz) whose sums reach all of the cone that fits in the model."""
    sides = as_numbers(block_size, "block_size", infinite=False).astype(float)
    if sides.shape != (3,) or not ((sides > 1e-100) & (sides < 1e100)).all():
        raise InputError(f"block_size is {block_size}: it must be three positive lengths")
    if not 1e-6 <= slope <= 90:
        raise InputError(f"slope is {slope}: it must be above 0 and at most 90 degrees")
    if as_count(benches, "benches") < 1:
        raise InputError("benches must be at least 1")
    nz, ny, nx = shape
    # A centre that lies on the cone counts, whichever way the tangent rounds.
    run = sides[2] / math.tan(math.radians(slope)) * (1 + 1e-9)
    steps: list[tuple[int, int, int]] = []
    for dz in range(1, min(benches, nz - 1) + 1):
        wide, deep = (min(int(dz * run / s), n - 1) for s, n in ((sides[0], nx), (sides[1], ny)))
        dy, dx = np.mgrid[-deep : deep + 1, -wide : wide + 1].reshape(2, -1)
        new = np.hypot(dx * sides[0], dy * sides[1]) <= dz * run
        for x, y, z in steps:
            dx, dy = dx[new], dy[new]
            new = np.hypot((dx - x) * sides[0], (dy - y) * sides[1]) > (dz - z) * run
        if len(steps) + new.sum() > MAX_OFFSETS:
            raise RangeError(
                f"a block would need more than the limit of {MAX_OFFSETS} others: "
                "use a steeper slope or fewer benches"
            )
        steps += [(x, y, dz) for x, y in zip(dx[new].tolist(), dy[new].tolist(), strict=True)]
    return np.array(steps, np.int64).reshape(-1, 3)
