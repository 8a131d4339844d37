"""Minimum cuts of a network, of a parametric network, and of a graph between sets of seeds."""

import bisect
import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from .. import Graph, MinCut, Result, min_cut, minimize, parametric_min_cut
from ..errors import InfeasibleError, InputError
from ..flow.graph import leaving
from ..io.decimals import Decimals, Exact
from ..io.dimacs import Network
from ..io.edges import Edges
from ..numeric import Array, is_exact, sum_by, total
from ..numeric.reprs import chosen, counted, describe
from ..pickles import Versioned
from .graph_terms import cut_term, exact_breakpoints


@dataclass(frozen=True, eq=False)
class Sides(Versioned):
    """A minimum cut.

    Attributes
    ----------
    ids, mask : arrays
        Each node's name, and whether it is on the source side.
    value, lower_bound : int or Fraction if `exact`, else float
    exact : bool
    loops, repeats : int
        How many of each were dropped.
    cut_edges : int array
        The edges, hyperedges or arcs that are cut, as ascending indices into the input. Loops and
        repeats keep their places, and every listing of a cut edge is there. For a sparse matrix
        they index the entries of ``tocoo()``, and of two mirrored entries the one that leaves the
        source side is given. It is None in a pickle from a release that did not record it.
    notes : tuple of str
        What was assumed or left out in reading the graph.
    """

    ids: Array
    mask: Array
    value: Exact
    lower_bound: Exact
    exact: bool
    loops: int = 0
    repeats: int = 0
    cut_edges: Array | None = None
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        size = f"{chosen(self.mask, 'node')} on the source side"
        return describe(self, size, "value lower_bound exact")

    @property
    def source_side(self) -> Array:
        """The ids of the source side."""
        return self.ids[self.mask]


def cut_network(network: Network, *, maximal: bool = False) -> Sides:
    """The minimum cut with the smallest source side, or the largest if `maximal`."""
    if network.parametric:
        raise InputError("the network is parametric: use cut_parametric")

    def solve(capacities: Decimals) -> Sides:
        graph = Graph(network.arcs, capacities.values, n=network.n)
        try:
            cut = min_cut(graph, network.source, network.sink, maximal=maximal)
        except InfeasibleError:
            raise InfeasibleError(_NO_FINITE_CUT) from None
        sides = _sides(network.ids, cut.source_side, cut.cut_arcs, cut, capacities)
        return replace(sides, notes=network.notes)

    return network.capacities.solve(solve)


def cut_between(
    graph: Any,
    source: Any,
    sink: Any,
    weights: Any = None,
    *,
    directed: bool | None = None,
    maximal: bool = False,
) -> Sides:
    """The lightest set of edges or hyperedges that separates two sets of seeds.

    Parameters
    ----------
    graph, weights
        As for `densest_subgraph`.
    source, sink : id, or collection of ids
    directed : bool, optional
        Whether a pair is an arc. By default the graph says, and a list is undirected.
    maximal : bool
        Return the largest source side, instead of the smallest.

    Examples
    --------
    >>> cut = cut_between([[0, 1, 2], [2, 3], [1, 2, 3], [3, 4]], [0], [4], [5, 1, 1, 5])
    >>> cut.value, cut.source_side.tolist(), cut.cut_edges.tolist()
    (2, [0, 1, 2], [1, 2])
    """
    given = Edges.of(graph, weights).oriented(directed)
    edges, loops, repeats = given.simplified(directed=given.directed)
    inside, outside = edges.find(source, "source"), edges.find(sink, "sink")
    if not inside.size or not outside.size:
        raise InputError("the source and the sink each need a node")
    if (both := np.intersect1d(inside, outside)).size:
        raise InputError(f"node {edges.ids[both].tolist()[0]!r} is in both the source and the sink")

    def solve(amounts: Decimals) -> Sides:
        function = cut_term(edges, amounts.values)
        try:
            best = minimize(function, include=inside, exclude=outside, maximal=maximal)
        except InfeasibleError:
            raise InfeasibleError(_NO_FINITE_CUT) from None
        sides = _sides(edges.ids, best.mask, given.cut_by(best.mask), best, amounts)
        return replace(sides, loops=loops, repeats=repeats, notes=edges.notes)

    return edges.amounts.solve(solve)


# The library's own message counts the nodes from 0, which a file may not.
_NO_FINITE_CUT = "no cut is finite: infinite edges alone lead from the source to the sink"


def _sides(ids: Array, mask: Array, cut: Array, proof: Result | MinCut, numbers: Decimals) -> Sides:
    value, bound = numbers.unscaled(proof.value), numbers.unscaled(proof.lower_bound)
    return Sides(ids, mask, value, bound, proof.exact and not numbers.rounded, cut_edges=cut)


@dataclass(frozen=True, eq=False)
class CutChain(Versioned):
    """The smallest source side of a parametric network for every λ in an interval.

    Attributes
    ----------
    network : Network
    interval : pair of numbers
    points : list of Fraction, or of float if not `exact`
        Ascending. Node v is on the source side exactly if λ > ``points[levels[v]]``. The first is
        −inf and the last is inf.
    levels : int array
    exact : bool
    """

    network: Network
    interval: tuple[Exact, Exact]
    points: list[Exact]
    levels: Array
    exact: bool

    def __repr__(self) -> str:
        size = f"{counted(self.network.n, 'node')}, {counted(len(self.breakpoints), 'breakpoint')}"
        return describe(self, size, "interval exact")

    @property
    def breakpoints(self) -> list[Exact]:
        """The values of λ strictly inside the interval at which the source side grows."""
        return [point for point in self.points if self.interval[0] < point < self.interval[1]]

    @property
    def thresholds(self) -> Array:
        """For each node, the λ above which it is on the source side."""
        return np.array(self.points, float)[self.levels]

    def joining(self) -> list[Array]:
        """The ids on the source side up to the first breakpoint, then those that each one adds."""
        first, count = bisect.bisect_right(self.points, self.interval[0]), len(self.breakpoints)
        steps = np.maximum(self.levels - first + 1, 0)
        ends = np.cumsum(np.bincount(steps, minlength=count + 1))[: count + 1]
        return np.split(self.network.ids[np.argsort(steps, kind="stable")], ends)[:-1]

    def at(self, lam: Exact) -> Sides:
        """The cut at one λ in the interval."""
        low, high = self.interval
        if not low <= lam <= high or abs(lam) == math.inf:
            raise InputError(f"λ is {lam}: it must be finite, and from {low} to {high}")
        network, point = self.network, Fraction(lam)
        mask = self.levels < bisect.bisect_left(self.points, point)
        cut = np.flatnonzero(leaving(network.arcs, mask))
        constants, slopes = network.capacities.values[cut].T
        if network.clamped:
            paid = constants.astype(object) * point.denominator > (
                slopes.astype(object) * -point.numerator
            )
            constants, slopes = constants[paid], slopes[paid]
        scaled = Fraction(total(constants)) + Fraction(total(slopes)) * point
        value = network.capacities.unscaled(scaled if self.exact else float(scaled))
        return Sides(network.ids, mask, value, value, self.exact, cut_edges=cut)


def cut_parametric(network: Network, interval: tuple[Exact, Exact] | None = None) -> CutChain:
    """Every minimum cut of a network whose terminal arcs are linear in λ.

    The interval is by default the network's own, or else that in which no capacity is negative.
    """
    if not network.parametric:
        raise InputError("the network has no parameter: use cut_network")
    span = interval or network.interval or _not_negative(network.capacities.values)
    if not span[0] <= span[1]:
        raise InputError(f"the range of λ ends at {span[1]}, before its start at {span[0]}")

    def solve(capacities: Decimals) -> CutChain:
        graph, from_source, to_sink = _terminal_form(network, capacities.values)
        cuts = parametric_min_cut(
            graph, network.source, network.sink, from_source=from_source, to_sink=to_sink
        )
        exact = exact_breakpoints(cuts, capacities)
        points = [-math.inf, *(cuts.breakpoints.tolist() if exact is None else exact), math.inf]
        floats = np.concatenate([[-np.inf], cuts.breakpoints, [np.inf]])
        used, levels = np.unique(
            np.append(np.searchsorted(floats, cuts.thresholds[: network.n]), [0, len(points) - 1]),
            return_inverse=True,
        )
        kept = [points[j] for j in used.tolist()]
        return CutChain(network, span, kept, levels[: network.n], exact is not None)

    return network.capacities.solve(solve)


def _not_negative(lines: Array) -> tuple[Exact, Exact]:
    def roots(chosen: Array) -> list[Fraction]:
        return [-Fraction(c) / Fraction(s) for c, s in set(map(tuple, lines[chosen].tolist()))]

    low: Exact = max(roots(lines[:, 1] > 0), default=-math.inf)
    high: Exact = min(roots(lines[:, 1] < 0), default=math.inf)
    if low > high or ((lines[:, 1] == 0) & (lines[:, 0] < 0)).any():
        raise InputError("some capacity is negative for every λ: give a range with --range")
    return low, high


def _terminal_form(network: Network, lines: Array) -> tuple[Graph, Array, Array]:
    """The inner arcs, and each node's capacity from the source and to the sink.

    A clamped arc s→v of capacity max(0, f) becomes s→u of capacity f, negative or not, and an
    infinite arc u→v. The cut then pays f without v and min(0, f) with it, a difference of
    max(0, f). An arc into the sink is its mirror image.
    """
    source, sink = network.source, network.sink
    tails, heads = network.arcs.astype(np.int64).T
    useful = (tails != sink) & (heads != source) & ((tails != source) | (heads != sink))
    fed, drained = useful & (tails == source), useful & (heads == sink)
    inner = useful & ~fed & ~drained
    if network.clamped:
        lines = np.where(lines[:, 1:] == 0, np.maximum(lines, 0), lines)
    bent = np.flatnonzero((fed | drained) & (lines[:, 1] != 0) & network.clamped)
    n, proxies = network.n + len(bent), network.n + np.arange(len(bent))
    ties = np.where(fed[bent], [proxies, heads[bent]], [tails[bent], proxies]).T
    owners = np.where(fed, heads, tails)
    owners[bent] = proxies

    capacities = lines[inner, 0]
    if len(bent):
        capacities = capacities.astype(object) if is_exact(lines) else capacities
        capacities = np.append(capacities, np.full(len(bent), np.inf))
    graph = Graph(np.concatenate([network.arcs[inner], ties]), capacities, n=n)
    from_source, to_sink = (
        np.column_stack([sum_by(owners[side], column, n) for column in lines[side].T])
        for side in (fed, drained)
    )
    return graph, from_source, to_sink
