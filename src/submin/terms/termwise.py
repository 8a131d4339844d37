"""A batch's terms one by one: copies of them, a factor for each, and each one's values.

With these, many small problems become one large one, and `prox` gets its gradients.
"""

from dataclasses import replace

import numpy as np

from .. import numeric
from ..errors import RangeError
from ..numeric import INF, Array
from .concave.concave import Concave
from .cut import Cut
from .groups import Groups, starts_of
from .modular import Modular
from .oracle.large_oracle import LargeOracle
from .table.table import Table
from .term import Term


def term_count(part: Term) -> int:
    match part:
        case Modular():
            return part.n
        case Cut():
            return part.count
        case Table():
            return len(part.scopes)
        case Concave():
            return len(part.groups)
        case LargeOracle():
            return 1
    raise TypeError(part.label)


def is_worth_copying(part: Term) -> bool:
    """Whether many copies side by side are solved as quickly as one after the other."""
    return part.lowers_exactly or (isinstance(part, Concave) and not part.is_long)


def copies(part: Term, count: int, n: int) -> Term:
    """Copy i is on the elements from i·n on, and its terms follow those of copy i - 1. A modular
    part is first padded to n terms."""
    if count == 1:
        return part
    shifts, every = np.arange(0, count * n, n, dtype=np.int32), count * n

    def shifted(members: Array) -> Array:
        return (shifts[:, None] + members.reshape(-1)).reshape(-1, *members.shape[1:])

    match part:
        case Modular():
            weights = np.zeros((count, n), part.weights.dtype)
            weights[:, : part.n] = part.weights
            return Modular.of(weights.reshape(-1), part.from_floats)
        case Cut():
            weights = np.tile(part.weights, count) if part.weights.ndim else part.weights
            return Cut.of(every, shifted(part.edges), weights, part.directed, part.from_floats)
        case Table():
            values = part.values if len(part.values) == 1 else np.tile(part.values, (count, 1))
            scopes = shifts[:, None, None] + part.scopes
            scopes = scopes.reshape(count * len(part.scopes), part.scopes.shape[1])
            return Table.of(every, scopes, values, part.from_floats)
        case Concave():
            rows = np.tile(np.arange(len(part.groups)), count)
            groups = Groups(starts_of(part.groups.sizes[rows]), shifted(part.members), every)
            amounts = part.amounts_at(np.tile(np.arange(len(part.members)), count))
            curves = part.curves.stretches(rows, part.full[rows] * 0)
            return Concave(part.label, groups, amounts, curves, part.from_floats)
    raise TypeError(part.label)


def spread_factors(part: Term, factors: Array, n: int) -> Array:
    """One for each term of the copies, from a row for each copy with one number or one per term."""
    each = np.broadcast_to(factors, (len(factors), term_count(part)))
    if isinstance(part, Modular) and len(factors) > 1:
        each = np.pad(each, [(0, 0), (0, n - part.n)])
    return each.reshape(-1)


def reweighted(part: Term, factors: Array) -> Term:
    """In floats, with a factor for each term that is not negative. Infinity stays, even at 0."""
    if factors.size and factors.min() == factors.max():
        factor = float(factors[0])
        return part.times(int(factor) if factor in (0, 1) else factor, True)
    match part:
        case Modular():
            return Modular.of(_scaled(part.weights, factors), True)
        case Cut():
            return part.with_weights(_scaled(part.weights, factors))
        case Table():
            values = _scaled(part.heights(), factors[:, None])
            return Table.of(part.n, part.scopes, values, True)
        case Concave():
            curves = replace(
                part.curves, weights=_scaled(part.curves.weights, factors), integral=False
            )
            return Concave(part.label, part.groups, part.amounts_at(slice(None)), curves, True)
    raise TypeError(part.label)


def _scaled(values: Array, factors: Array) -> Array:
    infinite = numeric.is_infinite(values)
    with np.errstate(over="ignore"):
        scaled = np.where(infinite, 0, values) * factors
    if not np.isfinite(scaled).all():
        raise RangeError("a scale takes a value past the largest float")
    return np.where(infinite, np.inf, scaled) if infinite.any() else scaled


def term_values(part: Term, mask: Array) -> tuple[Array, Array]:
    """Each term's value on an allowed set, and its least value."""
    match part:
        case Modular():
            return _where(mask[: part.n], part), np.minimum(part.weights, 0)
        case Cut():
            return _where(part.paid(mask), part), np.zeros((), np.int64)
        case Table():
            return part.entries(mask), part.least_entries()
        case Concave():
            return part.entries(mask), np.minimum(*part.ends)
    raise TypeError(part.label)


def _where(is_paid: Array, part: Modular | Cut) -> Array:
    return np.where(is_paid, part.weights, 0) if part.hard else is_paid * part.weights


def row_sums(values: Array, count: int) -> Array:
    """Of the terms of each copy. Finite integers are widened if need be."""
    rows = values.reshape(count, -1)
    if numeric.is_exact(rows) and numeric.largest(rows) * rows.shape[1] >= INF >> 8:
        rows = rows.astype(object)
    return rows.sum(axis=1)
