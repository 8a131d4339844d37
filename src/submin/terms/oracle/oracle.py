"""A term known only through the user's functions: the paper's own model."""

from collections.abc import Callable
from typing import Any

from ...arguments import as_indices, elements_needed
from ...errors import InputError, InputTypeError
from ...numeric import Array
from ..function import Function, Term
from ..table.table import MAX_WIDTH
from .black_box import BlackBox, Infinite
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
    if len(box.scope) > MOST_TABULATED:
        try:
            return LargeOracle(elements_needed(box.scope), box)
        except Infinite:
            if len(box.scope) > MAX_WIDTH:
                raise
    return box.table()


def _as_scope(scope: Any) -> Array:
    members = as_indices(scope, "scope")
    if members.ndim != 1:
        raise InputError(f"scope must be a flat list of elements, but has shape {members.shape}")
    ordered = members[members.argsort()]
    for element in ordered[1:][ordered[1:] == ordered[:-1]][:1]:
        raise InputError(f"scope lists element {element} twice")
    return members
