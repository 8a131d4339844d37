"""What is wrong with a table, in words."""

import itertools
import math

import numpy as np

from ... import numeric
from ...errors import InputError, NotSubmodularError, RangeError
from ...numeric import Array, Number
from ..term import ANY_SIGN, NO_ELEMENTS

MAX_WIDTH = 16
MOST_TABULATED = 1 << 27  # values that a callable may be saved as


def checked_shapes(scopes: Array, values: Array) -> tuple[Array, Array]:
    if scopes.shape == (0,) and values.ndim:
        scopes = NO_ELEMENTS.reshape(0, max(values.shape[-1].bit_length() - 1, 0))
    if scopes.ndim != 2:
        raise InputError(f"scopes must have a row per term, but has shape {scopes.shape}")
    m, k = scopes.shape
    if k > MAX_WIDTH:
        raise RangeError(f"scopes has {k} columns, and the limit is {MAX_WIDTH}")
    if values.shape not in ((1 << k,), (1, 1 << k), (m, 1 << k)):
        raise InputError(
            f"values must have shape ({1 << k},) or ({m}, {1 << k}) for these scopes, "
            f"but has shape {values.shape}"
        )
    for first in range(0, m, numeric.IN_CACHE):
        columns = np.ascontiguousarray(scopes[first : first + numeric.IN_CACHE].T)
        for i, j in itertools.combinations(range(k), 2):
            if (repeated := columns[i] == columns[j]).any():
                row = first + repeated.argmax()
                raise InputError(f"scopes[{row}] lists element {scopes[row, i]} twice")
    return scopes, values.reshape(-1, 1 << k)


def require_tabulable(name: str, sizes: Array) -> None:
    cannot = f"{name} cannot be saved: a callable is saved as a table of its values, and"
    if sizes.max(initial=0) > MAX_WIDTH:
        raise InputError(f"{cannot} a scope of {sizes.max()} is past the limit of {MAX_WIDTH}")
    if (entries := int((1 << sizes).sum())) > MOST_TABULATED:
        raise RangeError(f"{cannot} {entries} values are past the limit of 2^27")


def term_name(label: str, scopes: Array, row: int) -> str:
    on = f" on the elements {scopes[row].tolist()}" if len(scopes) else ""
    return f"{label} term {row}{on}"


def not_submodular(name: str, a: list[int], b: list[int], f: list[Number]) -> NotSubmodularError:
    """`f` holds the values on A, on B, on their union and on their intersection."""
    return NotSubmodularError(
        f"{name} is not submodular: for A = {a} and B = {b}, "
        f"f(A) + f(B) = {f[0] + f[1]} is less than f(A ∪ B) + f(A ∩ B) = {f[2] + f[3]}"
    )


def violated(
    label: str, scopes: Array, values: Array, row: int, a: int, b: int
) -> NotSubmodularError:
    entries = numeric.to_floats(values[row])
    if numeric.has_infinite(values):
        # The check ran on a finite extension, whose entries come from the nearest finite ones.
        allowed = np.flatnonzero(np.isfinite(entries))
        a, b = (
            int(allowed[np.lexsort([entries[allowed], np.bitwise_count(allowed ^ s)])[0]])
            for s in (a, b)
        )
    members = scopes[row].tolist() if len(scopes) else range(scopes.shape[1])
    first, second = ([v for j, v in enumerate(members) if s >> j & 1] for s in (a, b))
    f = [math.inf if np.isinf(entries[s]) else values[row, s].item() for s in (a, b, a | b, a & b)]
    error = not_submodular(term_name(label, scopes, row), first, second, f)
    return NotSubmodularError(f"{error}{ANY_SIGN}") if scopes.shape[1] == 2 else error
