"""A cluster of low conductance within or around seeds, by a few minimum cuts.

These are the objectives of Lang and Rao (2004), Andersen and Lang (2008), and Orecchia and Zhu
(2014).
"""

import numbers
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

import numpy as np

from .. import Function, Modular, minimize
from ..errors import InputError
from ..io.decimals import Decimals, Exact
from ..numeric import Array, is_exact, total
from ..numeric.reprs import chosen, describe
from ..pickles import Versioned
from .graph_terms import check_finite, cut_term, degrees, undirected

LOCALITY = Fraction(1, 10)


@dataclass(frozen=True, eq=False)
class Cluster(Versioned):
    """What `find_cluster` returns. Numbers are ints or Fractions if `exact`, and else floats.

    Attributes
    ----------
    ids, mask, seeds : arrays
        Each node's name, whether it is in the cluster S, and whether it is in the seed set R.
    conductance, seed_conductance : number
        cut / min(volume, volume of the rest), for S and for R.
    cut, volume : number
    ratio : number
        The least value of the ratio that was minimized.
    delta : number or None
        The δ in that ratio. None within the seeds.
    exact : bool
    loops, repeats : int
        How many of each were dropped.
    notes : tuple of str
        What was assumed or left out in reading the graph.
    """

    ids: Array
    mask: Array
    seeds: Array
    conductance: Exact
    seed_conductance: Exact
    cut: Exact
    volume: Exact
    ratio: Exact
    delta: Exact | None
    exact: bool
    loops: int
    repeats: int
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        return describe(self, chosen(self.mask, "node"), "conductance seed_conductance exact")

    @property
    def nodes(self) -> Array:
        """The ids of the cluster."""
        return self.ids[self.mask]


def find_cluster(
    graph: Any, seeds: Any, weights: Any = None, *, within: bool = False, locality: Any = LOCALITY
) -> Cluster:
    """Minimize cut(S) / (vol(S ∩ R) − δ·vol(S ∖ R)) over the sets with a positive denominator.

    R is the seed set, vol adds the nodes' weighted degrees, and δ = vol(R) / vol(V ∖ R) +
    `locality`. If R has at most half the volume, no subset of R has a lower conductance than the
    result. A seed may be left out.

    Parameters
    ----------
    graph, weights
        As for `densest_subgraph`. A hyperedge is cut if it has nodes on both sides.
    seeds : id, or collection of ids
    within : bool
        Minimize cut(S) / vol(S) over the subsets of R instead. That is their conductance if R has
        at most half the volume.
    locality : number
        The cluster's volume is under vol(R)·(1 + 1/δ), so more keeps it nearer to the seeds.

    Examples
    --------
    >>> triangles = [(0, 1), (1, 2), (0, 2), (2, 3), (3, 4), (4, 5), (3, 5)]
    >>> found = find_cluster(triangles, [0, 1])
    >>> found.nodes.tolist(), str(found.conductance)
    ([0, 1, 2], '1/7')
    """
    edges, loops, repeats = undirected(graph, weights)
    check_finite(edges, "conductance")
    if not isinstance(locality, numbers.Real) or not 0 <= float(locality) <= 1e6:
        raise InputError(f"locality is {locality!r}: it must be a number from 0 to a million")
    region = np.zeros(edges.n, bool)
    region[edges.find(seeds, "seeds")] = True

    def solve(amounts: Decimals) -> Cluster:
        cut, degree = cut_term(edges, amounts.values), degrees(edges, amounts.values)
        exact = is_exact(degree) and not amounts.rounded
        inner, outer = total(degree[region]), total(degree[~region])
        if not inner or not outer:
            raise InputError(f"no {'node but a seed' if inner else 'seed'} has an edge")
        delta = None if within else Fraction(str(locality)) + Fraction(inner) / Fraction(outer)
        credit, unit = _credit(degree, region, delta, exact)
        mask, ratio = _least_ratio(cut, credit, region, ~region if within else None, exact)

        def conductance(side: Array) -> Exact:
            volume = min(total(degree[side]), total(degree[~side]))
            return Fraction(cut(side)) / Fraction(volume) if exact else cut(side) / volume

        return Cluster(
            edges.ids,
            mask,
            region,
            conductance(mask),
            conductance(region),
            amounts.unscaled(cut(mask)),
            amounts.unscaled(total(degree[mask])),
            ratio * unit,
            delta if exact or delta is None else float(delta),
            exact,
            loops,
            repeats,
            edges.notes,
        )

    return edges.amounts.solve(solve)


def _credit(
    degree: Array, region: Array, delta: Fraction | None, exact: bool
) -> tuple[Function, int]:
    """The ratio's denominator times a unit that keeps it whole, and the unit."""
    inside, outside = (Modular(np.where(side, degree, 0)) for side in (region, ~region))
    if delta is None:
        return inside, 1
    if exact:
        return delta.denominator * inside + -delta.numerator * outside, delta.denominator
    # With no locality the whole graph has the ratio 0/0, which round-off must not make the best.
    return inside + -float(delta) * (1 + 1e-12) * outside, 1


def _least_ratio(
    cut: Function, credit: Function, best: Array, exclude: Array | None, exact: bool
) -> tuple[Array, Exact]:
    """Dinkelbach's iteration: a set beats the ratio r exactly if cut − r·credit is negative."""

    def ratio_of(mask: Array) -> Any:
        return Fraction(cut(mask)) / Fraction(credit(mask)) if exact else cut(mask) / credit(mask)

    ratio = ratio_of(best)
    while ratio:
        above, below = (ratio.numerator, ratio.denominator) if exact else (ratio, 1)
        mask = minimize(below * cut + -above * credit, exclude=exclude).mask
        if credit(mask) <= 0 or ratio_of(mask) >= ratio:
            break
        best, ratio = mask, ratio_of(mask)
    return best, ratio
