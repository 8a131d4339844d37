"""The weight of the groups that a set splits."""

from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_array, as_weights
from ..cut import Cut
from ..function import Function
from ..groups import as_groups
from ..term import Term
from .cardinality import counting


class HyperedgeCut(Function):
    """The weight of the groups that have members both in and outside the set.

    Parameters
    ----------
    groups : 2-D int array, list of lists, or sparse matrix with a row per group
    weights : number, or one per group
        ``inf`` keeps a group together.

    Examples
    --------
    >>> HyperedgeCut([[0, 1, 2], [2, 3]], [5, 7])([2, 3])
    5
    """

    def __init__(self, groups: Any, weights: Any = 1) -> None:
        members, given = as_groups(groups, "groups"), as_array(weights, "weights")
        prices = as_weights(given, "weights", len(members), "group")
        hard = numeric.is_infinite(prices)
        parts: list[Term] = [
            counting(
                "HyperedgeCut",
                members,
                lambda count, size: (count > 0) & (count < size),
                np.where(hard, 0, prices),
                given.dtype.kind == "f",
            )
        ]
        if hard.any():
            ties = members.links(np.broadcast_to(hard, len(members)))
            parts.append(Cut.of(members.n, ties, np.array(numeric.INF), directed=False))
        super().__init__(parts)


def may_have_ties(part: Term) -> bool:
    """Whether infinite weights would put a part of edges after this one."""
    return part.label == "HyperedgeCut"


def are_ties(part: Term, before: Term) -> bool:
    """Whether it looks like that part of edges."""
    return may_have_ties(before) and isinstance(part, Cut) and part.hard and not part.weights.ndim
