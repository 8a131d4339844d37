"""A term known only through the user's functions: the paper's own model."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...arguments import as_indices, elements_needed
from ...errors import InputError, InputTypeError
from ...numeric import Array, first_true
from ..function import Function
from ..table.checks import MAX_WIDTH
from ..term import Term
from .black_box import BlackBox
from .large_oracle import LargeOracle

MOST_TABULATED = 12


class Oracle(Function):
    """``evaluate(mask)``, where the boolean mask says which elements of `scope` are in the set.

    A scope of up to 12 elements is tabulated and checked in full, here. A larger one is evaluated
    as the solvers need it. Its results then rest on its being submodular and on `minimize` being
    right, and any sign to the contrary raises an error with the sets that show it.

    Parameters
    ----------
    scope : list of int
        Distinct elements.
    evaluate : function
        Returns one number, always the same for the same mask. It may be ``inf`` if the scope has
        at most 16 elements.
    minimize : function, optional
        ``minimize(w)`` returns a boolean mask that minimizes ``evaluate(mask) + w @ mask``, for a
        finite float array w.

    Examples
    --------
    >>> Oracle([4, 7, 9], lambda mask: min(2, mask.sum()))([4, 5, 9])
    2
    """

    def __init__(
        self,
        scope: Any,
        evaluate: Callable[[Array], Any],
        *,
        minimize: Callable[[Array], Any] | None = None,
    ) -> None:
        if not callable(evaluate):
            raise InputTypeError(f"evaluate must be a function, not {type(evaluate).__name__}")
        if minimize is not None and not callable(minimize):
            raise InputTypeError(f"minimize must be a function, not {type(minimize).__name__}")
        super().__init__([_term(BlackBox(_as_scope(scope), evaluate, minimize))])


def _term(box: BlackBox) -> Term:
    k = len(box.scope)
    if k <= MOST_TABULATED or (k <= MAX_WIDTH and _is_ever_infinite(box)):
        return box.table()
    return LargeOracle(elements_needed(box.scope), box)


def _is_ever_infinite(box: BlackBox) -> bool:
    """On the sets that a `LargeOracle` first tries. If submodular, it is then finite on all."""
    k = len(box.scope)
    sets = np.vstack([np.eye(k, dtype=bool), np.tri(k, dtype=bool)])
    return any(box.value(mask, infinite=True) == math.inf for mask in [*sets, *~sets])


def _as_scope(scope: Any) -> Array:
    members = as_indices(scope, "scope")
    if members.ndim != 1:
        raise InputError(f"scope must be a flat list of elements, but has shape {members.shape}")
    ordered = members[members.argsort()]
    if (i := first_true(ordered[1:] == ordered[:-1])) is not None:
        raise InputError(f"scope lists element {ordered[i]} twice")
    return members
