"""An edge (u, v) has a flow for its dual: w is +flow at u and −flow at v."""

from typing import Any

import numpy as np

from ..implications import Implications
from ..integers import Array, is_finite
from ..ledger import Ledger

_EDGES_AT_ONCE = 2**17


def dual_shape(part: Any) -> tuple[int, ...]:
    return (len(part.edges),)


def numbers(part: Any) -> Array:
    return np.asarray(part.weights)


def post(part: Any, dual: Array, ledger: Ledger) -> None:
    edges = part.edges
    weights = np.broadcast_to(part.weights, len(edges))
    for start in range(0, len(edges), _EDGES_AT_ONCE):
        batch = slice(start, start + _EDGES_AT_ONCE)
        (u, v), forward, flow = edges[batch].T, weights[batch], dual[batch]
        backward = np.zeros_like(forward) if part.directed else forward
        within = (ledger.level[u] == ledger.level[v]) & ledger.has_account(ledger.level[u])
        _post_within(u[within], v[within], forward[within], backward[within], flow[within], ledger)
        _post_across(u, v, forward, ledger)
        _post_across(v, u, backward, ledger)


def _post_within(
    u: Array, v: Array, forward: Array, backward: Array, flow: Array, ledger: Ledger
) -> None:
    """f − w is 0 with both ends or neither, forward − flow on {u} and backward + flow on {v}."""
    level = ledger.level[u]
    for tail, head, weight, w in ((u, v, forward, flow), (v, u, backward, -flow)):
        finite, is_cut = is_finite(weight), ledger.sets[:, tail] & ~ledger.sets[:, head]
        ledger.require_finite(finite | ~is_cut)
        capacity = ledger.units(np.where(finite, weight, 0), level)
        # With capacities ≥ 0 at most one direction is overfull, so the two minima add up.
        least = np.where(finite, np.minimum(capacity - w, 0), 0)
        ledger.post_pieces(level, np.where(is_cut, capacity, 0), least)
        ledger.post_duals(tail, w)
        if ledger.tight is not None:
            has_room = ~finite | (capacity > w)
            ledger.tight.add(tail[has_room], head[has_room])
            ledger.tight.add(ledger.tight.always, tail[least < 0])
            ledger.tight.add(head[least < 0], ledger.tight.never)


def _post_across(tail: Array, head: Array, weight: Array, ledger: Ledger) -> None:
    """An arc down to a lower level is modular in both minors: the tail pays, the head refunds."""
    down = ledger.level[tail] > ledger.level[head]
    ledger.require_finite(is_finite(weight[down]))
    for end, sign in ((tail, 1), (head, -1)):
        arcs = down & ledger.has_account(ledger.level[end])
        ledger.post_linear(end[arcs], sign * ledger.units(weight[arcs], ledger.level[end[arcs]]))


def hard_rules(part: Any, rules: Implications) -> None:
    edges = part.edges
    u, v = edges[np.broadcast_to(~is_finite(np.asarray(part.weights)), len(edges))].T
    rules.add(u, v)
    if not part.directed:
        rules.add(v, u)
