"""A table's dual has one number per column, and min (f − w) is found by trying every pattern."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from ..implications import Implications
from ..integers import Array, is_finite
from ..ledger import Ledger

_ENTRIES_AT_ONCE = 2**18


def dual_shape(part: Any) -> tuple[int, ...]:
    return part.scopes.shape


def numbers(part: Any) -> Array:
    return part.values


def post(part: Any, dual: Array, ledger: Ledger) -> None:
    for batch, scopes, values in _batches(part):
        if not scopes.shape[1]:
            ledger.post_constants(values[:, 0])
        level = ledger.level[scopes]
        for j in range(scopes.shape[1]):
            # Each piece is entered once, at the first of its columns.
            is_first = (level[:, :j] != level[:, [j]]).all(axis=1)
            rows = is_first & ledger.has_account(level[:, j])
            if rows.any():
                _post_pieces(scopes[rows], values[rows], dual[batch][rows], level[rows, j], ledger)


def _post_pieces(scopes: Array, values: Array, w: Array, level: Array, ledger: Ledger) -> None:
    """Each row's piece at the given level."""
    rows, patterns = np.arange(len(scopes)), np.arange(values.shape[1])
    bit = 1 << np.arange(scopes.shape[1])
    here = ledger.level[scopes] == level[:, None]
    above = (ledger.level[scopes] > level[:, None]) @ bit
    on_sets = values[rows, above | (ledger.sets[:, scopes] & here) @ bit]
    ledger.require_finite(is_finite(on_sets))

    possible = (patterns & ~(here @ bit)[:, None] == above[:, None]) & is_finite(values)
    row, pattern = np.nonzero(possible)
    residual = ledger.units(values[row, pattern], level[row]) - _sums(w, here)[row, pattern]
    least = np.minimum.reduceat(residual, np.searchsorted(row, rows))
    ledger.post_pieces(level, ledger.units(on_sets, level), least)
    ledger.post_duals(scopes[here], w[here])
    if ledger.tight is not None:
        possible[row, pattern] = residual == least[row]
        _add_rules(scopes, possible, ledger.tight)


def _sums(w: Array, here: Array) -> Array:
    """w(A ∩ here) for every pattern A."""
    sums = np.zeros((len(w), 1), dtype=w.dtype)
    for j in range(w.shape[1]):
        with_j = sums.copy()
        with_j[here[:, j]] += w[here[:, j], j, None]
        sums = np.hstack([sums, with_j])
    return sums


def hard_rules(part: Any, rules: Implications) -> None:
    if not is_finite(part.values).all():
        for _, scopes, values in _batches(part):
            _add_rules(scopes, is_finite(values), rules)


def _add_rules(scopes: Array, allowed: Array, rules: Implications) -> None:
    """The rules that all of a row's allowed patterns obey."""
    columns = np.arange(scopes.shape[1])
    holds = (np.arange(allowed.shape[1])[:, None] >> columns & 1).astype(bool)
    rules.add(rules.always, scopes[~(allowed @ ~holds)])
    rules.add(scopes[~(allowed @ holds)], rules.never)
    for j in columns:
        row, implied = np.nonzero(~(allowed @ (holds[:, [j]] & ~holds)) & (columns != j))
        rules.add(scopes[row, j], scopes[row, implied])


def _batches(part: Any) -> Iterator[tuple[slice, Array, Array]]:
    values = np.broadcast_to(part.values, (len(part.scopes), part.values.shape[-1]))
    step = max(1, _ENTRIES_AT_ONCE // values.shape[1])
    for start in range(0, len(values), step):
        batch = slice(start, start + step)
        yield batch, part.scopes[batch], values[batch]
