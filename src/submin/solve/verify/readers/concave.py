"""A group costs curve(total amount in S), and its dual has one number per member.

A concave curve is the least of its tangents. Against a tangent of slope s the best set is
{w / amount > s}, so f − w is least at a prefix of the members in falling order of w / amount.
"""

from typing import Any

import numpy as np

from ..implications import Implications
from ..integers import Array, fraction_bits, times
from ..ledger import Ledger


def dual_shape(part: Any) -> tuple[int, ...]:
    return (len(part.members),)


def numbers(part: Any) -> Array:
    """The curves at nothing, at each member alone and at everything.

    Any other value that is finer still is rounded down, by far less than the round-off allowed.
    """
    groups, group = np.arange(len(part.starts) - 1), _groups(part)
    whole = np.zeros(len(groups), dtype=part.amounts.dtype)
    np.add.at(whole, group, part.amounts)
    totals = np.concatenate([np.zeros_like(whole), part.amounts, whole])
    return part.curve(np.concatenate([groups, group, groups]), totals)


def post(part: Any, dual: Array, ledger: Ledger) -> None:
    one = 1 << fraction_bits([part.amounts])
    amount, w = times(part.amounts, one).astype(object), dual.astype(object)
    group, member, rank = _groups(part), part.members, _rank_ratios(w, amount)

    def curve(groups: Array, totals: Array) -> Array:
        return part.curve(groups, (totals if one == 1 else totals / one).astype(part.amounts.dtype))

    # A member with no amount and no dual changes nothing.
    order = np.lexsort((-rank, -ledger.level[member], group))
    order = order[((amount != 0) | (w != 0))[order]]
    empty = np.setdiff1d(np.arange(len(part.starts) - 1), group[order])
    if empty.size:
        ledger.post_constants(curve(empty, np.zeros(len(empty), dtype=object)))

    # Higher levels come first in a group, so the running total counts them in.
    total = _running_sums(amount[order], _run_starts(group[order]))
    counted = ledger.has_account(ledger.level[member[order]])
    order, total = order[counted], total[counted]
    if not order.size:
        return
    group, member, rank, amount, w = (a[order] for a in (group, member, rank, amount, w))
    level = ledger.level[member]
    opens_piece = _run_starts(group) | _run_starts(level)
    first, piece = np.flatnonzero(opens_piece), np.cumsum(opens_piece) - 1

    def piece_values(totals: Array) -> Array:
        return ledger.units(curve(group[first], totals), level[first]).astype(object)

    above = (total - amount)[first]
    on_empty = piece_values(above)
    on_prefix = ledger.units(curve(group, total), level) - _running_sums(w, opens_piece)
    least = np.minimum(on_empty, np.minimum.reduceat(on_prefix, first))
    on_sets = [
        piece_values(above + np.add.reduceat(amount * s[member], first)) for s in ledger.sets
    ]
    ledger.post_pieces(level[first], np.array(on_sets), least)
    ledger.post_duals(member, w)
    if ledger.tight is not None:
        tight_after = on_prefix == least[piece]
        tight_before = np.where(opens_piece, (on_empty == least)[piece], np.roll(tight_after, 1))
        _add_rules(member, piece, rank, tight_before, tight_after, ledger.tight)


def _add_rules(
    member: Array, piece: Array, rank: Array, before: Array, after: Array, rules: Implications
) -> None:
    """The rules of the tight sets, given which prefixes are tight before and after each member.

    Those sets are the tight prefixes, with one exception. Along members that tie in ratio, f − w
    is concave in the total. If it is least strictly inside the tie it is constant there, and any
    of the tied members may be taken without the others.
    """
    count, opens_piece = len(member), _run_starts(piece)
    position = np.arange(count)
    through = rules.new_nodes(count)  # "this member and all before it in the piece"
    up_to = np.where(opens_piece, rules.always, through - 1)
    rules.add(through, member)
    rules.add(through, up_to)

    following = np.minimum.accumulate(np.where(after, position, count - 1)[::-1])[::-1]
    found = after[following] & (piece[following] == piece)
    next_tight = np.where(found, through[following], rules.never)
    tie_start = np.maximum.accumulate(np.where(opens_piece | _run_starts(rank), position, 0))
    rules.add(member, np.where(before & after, up_to[tie_start], next_tight))
    rules.add(rules.always, next_tight[opens_piece & ~before])


def hard_rules(part: Any, rules: Implications) -> None:
    """A curve is finite everywhere."""


def _groups(part: Any) -> Array:
    return np.repeat(np.arange(len(part.starts) - 1), np.diff(part.starts))


def _rank_ratios(w: Array, amount: Array) -> Array:
    """Integers that order and tie exactly as w / amount does."""
    # Unequal ratios differ by at least 1 / max(amount)², which survives the floor.
    key = w * amount.max(initial=1) ** 2 // np.maximum(amount, 1)
    key[amount == 0] = np.sign(w[amount == 0]) * (np.abs(key).max(initial=0) + 1)
    return np.unique(times(key, 1), return_inverse=True)[1]


def _run_starts(labels: Array) -> Array:
    return np.diff(labels, prepend=labels[:1] - 1) != 0


def _running_sums(values: Array, restarts: Array) -> Array:
    sums = np.cumsum(values)
    return sums - (sums - values)[restarts][np.cumsum(restarts) - 1]
