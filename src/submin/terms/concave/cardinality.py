"""A concave function of how many members of each group are in the set."""

from collections.abc import Callable
from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_array, as_weights
from ...numeric import Array
from ..function import Function
from ..groups import Groups, as_groups, ranges, starts_of
from .concave import Concave, weighed
from .curves import Curves, Tabulated, sample
from .round_off import lifted


class Cardinality(Function):
    """The sum over the groups of ``weights[i] * g(count, size)``, where count is how many of the
    group's `size` members are in the set.

    Parameters
    ----------
    groups : 2-D int array, list of lists, or sparse matrix with a row per group
    g : function
        Takes two integer arrays, and is concave in the count. It is called once, here.
    weights : number, or one per group

    Examples
    --------
    >>> Cardinality([[0, 1, 2, 3]], lambda count, size: count * (size - count))([0])
    3
    """

    def __init__(self, groups: Any, g: Callable[[Array, Array], Any], weights: Any = 1) -> None:
        members, given = as_groups(groups, "groups"), as_array(weights, "weights")
        factors = as_weights(given, "weights", len(members), "group", infinite=False)
        super().__init__([counting("Cardinality", members, g, factors, given.dtype.kind == "f")])


def counting(
    family: str, groups: Groups, g: Callable[[Array, Array], Any], weights: Array, from_floats: bool
) -> Concave:
    """Tabulates g once for each size of group."""
    sizes = np.flatnonzero(np.bincount(groups.sizes))
    values, resolution = sample(
        g, count=ranges(sizes * 0, sizes + 1), size=np.repeat(sizes, sizes + 1)
    )
    starts = starts_of(sizes + 1)
    base = starts[np.searchsorted(sizes, groups.sizes)]
    values, dip = lifted(values, starts, resolution)
    integral = numeric.is_exact(values) and numeric.is_exact(weights)
    curves = Curves(Tabulated(values), base, weights, integral)
    term = weighed(family, groups, None, curves, from_floats or resolution > 0)
    if dip:
        first = starts[starts <= dip[0]][-1]
        raise term.not_concave(int(np.argmax(base == first)), *(np.array(dip) - first))
    return term
