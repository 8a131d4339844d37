"""The weight of the items that a set covers."""

from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_array, as_weights
from ...errors import InputError
from ..function import Function
from ..groups import as_groups, from_pairs
from ..modular import Modular
from ..term import Term
from .cardinality import counting


class Coverage(Function):
    """The weight of the items that at least one element of the set covers.

    Parameters
    ----------
    covers : 2-D int array, list of lists, or sparse matrix with a row per element
        ``covers[v]`` lists the items of element v.
    weights : number, or one per item
        ``inf`` forbids covering the item.

    Examples
    --------
    >>> Coverage([[0, 1], [1, 2], [3]], [1, 10, 100, 1000])([0, 1])
    111
    """

    def __init__(self, covers: Any, weights: Any = 1) -> None:
        given = as_array(weights, "weights")
        prices = as_weights(given, "weights", given.size, "item")
        lists = as_groups(covers, "covers")
        if prices.ndim and lists.n > len(prices):
            raise InputError(f"covers has {lists.n} items, but weights has only {len(prices)}")
        items, count = lists.members, len(prices) if prices.ndim else lists.n
        if not prices.ndim and count > len(items):
            used, items = np.unique(items, return_inverse=True)
            count = len(used)
        coverers = from_pairs(items, lists.rows, count, len(lists))
        hard = numeric.is_infinite(prices)
        finite, from_floats = np.where(hard, 0, prices), given.dtype.kind == "f"
        parts: list[Term] = [
            counting("Coverage", coverers, lambda count, size: count > 0, finite, from_floats)
        ]
        if hard.any():
            forbidden = np.zeros(coverers.n, np.int64)
            forbidden[coverers.members[np.broadcast_to(hard, count)[coverers.rows]]] = numeric.INF
            parts.append(Modular.of(forbidden))
        super().__init__(parts)
