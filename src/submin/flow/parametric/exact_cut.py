"""The smallest source side of every block, exactly, for numbers of any length.

An engine takes 64 bits, so the numbers are rounded. Say that this moves the difference between any
two cuts by at most `slack`. Then no true minimum cut pays for anything that has more than `slack`
left after the flow. That puts most nodes on their side, and ties others together. What is still
open is contracted and solved again, in finer units. Usually nothing is. The planar engine takes
integers of any length, so it settles the rest in one flow.
"""

import numpy as np

from ...numeric import Array, plain_sums, quotients
from ..reach import reachable
from .flows import Flows, Residual
from .minor import Contracted

OUT, IN = -2, -1  # a node's fate; any other is the index of the group that it is tied to


def smallest_side(minor: Contracted, excess: Array, scale: int, flows: Flows) -> Array:
    """`excess` includes the offsets, and is times `scale`, a multiple of the minor's."""
    inside = excess > 0
    linked = np.bincount(minor.arcs.ravel(), minlength=len(minor)) > 0
    if linked.any():
        block = np.unique(minor.blocks[1][linked], return_inverse=True)[1]
        inside[linked] = _solve(minor.only(linked), block, excess[linked], scale, flows)
    return inside


def _solve(minor: Contracted, block: Array, excess: Array, scale: int, flows: Flows) -> Array:
    fate = _first_pass(minor, block, excess, scale, flows)
    if fate.max() < 0:
        return fate == IN
    e = _still_matter(minor.arcs, fate)
    never = np.abs(excess).sum() + 1
    forward = minor.capacities[e].astype(object) * (scale // minor.scale)
    forward[np.isinf(minor.floats[e])] = never
    problem = _contract(Residual(block, excess, minor.arcs[e], forward, forward * 0), fate)
    if flows.takes_long_integers:
        left = problem.after(flows.solve(problem))
        inside = reachable(len(left.excess), left.arcs_over(0), np.flatnonzero(left.excess > 0))
        fate[fate >= 0] = np.where(inside, IN, OUT)[fate[fate >= 0]]
    bounds = None
    while fate.max() >= 0:
        problem, bounds, found = _finer_pass(problem, bounds, flows)
        fate[fate >= 0] = found[fate[fate >= 0]]
        problem = _contract(problem, found)
    return fate == IN


def _first_pass(minor: Contracted, block: Array, exact: Array, scale: int, flows: Flows) -> Array:
    """Rounds by way of floats, so that no arc needs a long integer."""
    if int(np.abs(exact).max()) > scale << 900:
        return np.arange(len(minor))
    excess = quotients(exact, scale)
    count, owner = block.max() + 1, block[minor.arcs[:, 0]]
    # The minimum cut costs no more than either trivial one, so larger numbers can be capped.
    trivial = np.minimum(*(np.bincount(block, np.maximum(g, 0)) for g in (excess, -excess)))
    limits = np.maximum(2 * trivial, 2.0**-900)
    excess = np.clip(excess, -limits[block], limits[block])
    forward = np.minimum(minor.floats, limits[owner])
    sizes = np.bincount(block) + np.bincount(owner, minlength=count)
    totals = np.bincount(block, np.abs(excess)) + np.bincount(owner, forward, count)
    bits = flows.bits(sizes)
    shifts = (bits - np.frexp(totals)[1]).astype(np.int32)
    rounded = Residual(
        block,
        np.ldexp(excess, shifts[block]).astype(np.int64),
        minor.arcs,
        np.ldexp(forward, shifts[owner]).astype(np.int64),
        np.zeros(len(forward), np.int64),
    )
    slack = sizes + 1 + (1 << np.maximum(bits - 51, 0))  # the truncation, and the floats' own error
    return _fates(rounded.after(flows.solve(rounded)), slack)


def _finer_pass(
    problem: Residual, bounds: Array | None, flows: Flows
) -> tuple[Residual, Array, Array]:
    """The exact residual problem, a bound on each block's minimum cut in it, and the fates."""
    block, excess = problem.block, problem.excess
    count, owner = block.max() + 1, block[problem.pairs[:, 0]]
    trivial = np.minimum(*(plain_sums(block, np.maximum(g, 0), count) for g in (excess, -excess)))
    bounds = trivial if bounds is None else np.minimum(bounds[:count], trivial)
    limits = 2 * bounds + 1  # twice, so that a capped arc is left with enough to tie its ends
    excess = np.clip(excess, -limits[block], limits[block])
    forward, backward = (np.minimum(c, limits[owner]) for c in (problem.forward, problem.backward))
    sizes = np.bincount(block) + np.bincount(owner, minlength=count)
    totals = plain_sums(block, np.abs(excess), count) + plain_sums(owner, forward + backward, count)
    lengths = np.array([total.bit_length() for total in totals])
    shifts = np.maximum(lengths - flows.bits(sizes), 0).astype(object)
    # To the nearest: an excess that just misses a tie then leaves a tiny rest, not a unit's worth.
    halves = (1 << shifts) >> 1
    rounded = Residual(
        block,
        ((excess + halves[block]) >> shifts[block]).astype(np.int64),
        problem.pairs,
        (forward >> shifts[owner]).astype(np.int64),
        (backward >> shifts[owner]).astype(np.int64),
    )
    flow = flows.solve(rounded) if len(owner) else np.zeros(0, np.int64)
    slack = np.where(shifts > 0, sizes, 0)
    left = Residual(block, excess, problem.pairs, forward, backward).after(
        flow.astype(object) << shifts[owner]
    )
    return left, slack.astype(object) << shifts, _fates(rounded.after(flow), slack)


def _fates(left: Residual, slack: Array) -> Array:
    """What a residual problem proves, if each block's numbers are true to within its slack."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    n, least = len(left.excess), slack[left.block]
    arcs = left.arcs_over(least[left.pairs[:, 0]])
    inside = reachable(n, arcs, np.flatnonzero(left.excess > least))
    arcs = arcs.compress(~inside[arcs[:, 1]], axis=0)
    outside = reachable(n, arcs[:, ::-1], np.flatnonzero(left.excess < -least))
    fate = np.where(inside, IN, OUT)
    is_open = ~inside & ~outside & (least > 0)
    if is_open.any():
        tails, heads = arcs.compress(is_open[arcs[:, 0]], axis=0).T
        ties = csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(n, n))
        group = connected_components(ties, connection="strong")[1]
        fate[is_open] = np.unique(group[is_open], return_inverse=True)[1]
    return fate


def _still_matter(pairs: Array, fate: Array) -> Array:
    u, v = fate[pairs].T
    return np.flatnonzero((u != v) & (np.maximum(u, v) >= 0))


def _contract(problem: Residual, fate: Array) -> Residual:
    """The problem on the groups. IN and OUT index two spare places at the end."""
    count = max(fate.max() + 1, 0)
    e = _still_matter(problem.pairs, fate)
    pairs, forward, backward = fate[problem.pairs[e]], problem.forward[e], problem.backward[e]
    excess = np.zeros(count + 2, object)
    np.add.at(excess, fate[fate >= 0], problem.excess[fate >= 0])
    for u, v, capacities in ((*pairs.T, forward), (*pairs.T[::-1], backward)):
        np.add.at(excess, v[u == IN], capacities[u == IN])
        np.subtract.at(excess, u[v == OUT], capacities[v == OUT])
    block = np.zeros(count + 2, np.int64)
    block[fate] = problem.block
    stays = pairs.min(axis=1) >= 0
    return Residual(
        block[:count],
        excess[:count],
        pairs[stays].astype(np.int32),
        forward[stays],
        backward[stays],
    )
