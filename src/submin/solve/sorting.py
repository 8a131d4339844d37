"""Concave groups that a sort solves, so that they need no tents.

A concave curve is the least of its tangents. So a minimizer of R + g(a(S)) also minimizes
R + σ·a(S) for some slope σ, and lies on the path of R over σ. If R is modular on the group, that
path is the members in order of cost per amount. Otherwise one parametric cut finds it, and its
flows make R modular. Either way the curve's dual follows from the order.
"""

from dataclasses import dataclass

import numpy as np

from .. import _core, numeric
from ..flow.blueprint import Band, Blueprint, outflows
from ..flow.decomposition import decompose, whole_flow
from ..flow.reach import components
from ..numeric import Array
from ..numeric.precision import SUM_BITS, Misfit, Units
from ..terms.concave import greedy
from ..terms.concave.concave import Concave
from ..terms.term import NO_ELEMENTS, NO_PAIRS, Term
from .problem import Options

# A parametric cut pays for a group of this size, once it has missed with so many knots, if no
# other that needs knots comes near its size in the same connected part. The cut is of the whole
# network, so the tents that it spares must be a share of that.
LARGE, KNOTS, LEAD, SHARE = 128, 3, 4, 0.3
NO_FLAGS = np.zeros(0, bool)  # as `may_end`, it lets a prefix end anywhere


@dataclass
class _Batch:
    """Groups from one part, without their members of no amount, and the last solve's findings."""

    position: int
    whole: Concave  # the part as it was
    term: Concave
    slots: Array | slice
    is_alone: bool
    dual: Array | None = None
    error: float = 0.0
    decided: tuple[Array, Array] = (NO_ELEMENTS, NO_FLAGS)  # and whether they are in the set


class Sorting:
    """The groups that one minimization has taken out of its parts."""

    def __init__(self, n: int, units: Units, maximal: bool, options: Options) -> None:
        self.n, self.units, self.maximal, self.options = n, units, maximal, options
        self._batches: list[_Batch] = []
        self._seeks_alone = not options.sandwich
        self._seeks_large = not options.sandwich and options.engine is None
        self._component = np.zeros(0, np.int32)
        self._leaders: dict[int, Array] | None = None

    def take(self, parts: list[Term], blueprint: Blueprint) -> list[Term]:
        """The parts without the groups that are better sorted. They were in this blueprint."""
        lazy = {
            i: p for i, p in enumerate(parts) if isinstance(p, Concave) and not p.lowers_exactly
        }
        is_grid = any(isinstance(batch.ends, Band) for batch in blueprint.edges)
        if self._seeks_alone and not is_grid:
            self._seeks_alone = False
            return self._take(parts, _alone(parts, lazy, self.n), True)
        if not self._seeks_large or blueprint.tables:
            return parts
        if self._leaders is None:
            ripe = (p.knot_counts()[p.groups.sizes >= LARGE] >= KNOTS for p in lazy.values())
            if not any(each.any() for each in ripe) or not _outweigh(lazy, None, blueprint):
                return parts
            self._component = np.zeros(self.n, np.int32)
            if not is_grid:
                links = np.concatenate([NO_PAIRS, *(part.links() for part in parts)])
                self._component = components(self.n, links)[1]
            self._leaders = _leading(lazy, self._component)
        if not _outweigh(lazy, self._leaders, blueprint):
            return parts
        self._seeks_large = False
        return self._take(parts, self._leaders, False)

    def _take(self, parts: list[Term], chosen: dict[int, Array], is_alone: bool) -> list[Term]:
        parts = list(parts)
        for i, flags in chosen.items():
            if flags.any() and isinstance(part := parts[i], Concave):
                self._batches.append(_Batch(i, part, *part.only(flags), is_alone))
                parts[i] = part.without(flags)
        return parts

    def restored(self, parts: list[Term]) -> list[Term]:
        parts = list(parts)
        for batch in reversed(self._batches):
            parts[batch.position] = batch.whole
        return parts

    def give_up(self, parts: list[Term]) -> list[Term]:
        parts, self._batches = self.restored(parts), []
        self._seeks_alone = self._seeks_large = False
        return parts

    def lower(self, blueprint: Blueprint) -> int | None:
        """Adds the groups' duals as costs, to a blueprint that holds all else, and has its edges
        start from a maximum flow. Gives the groups' offset, or None if the units do not suit."""
        if not self._batches:
            return 0
        costs, levels, offset = blueprint.summed_costs(), None, 0
        if not all(batch.is_alone for batch in self._batches):
            if (found := self._flow(blueprint, costs)) is None:
                return None
            costs, levels = found
        if not numeric.fits(costs):
            return None
        for batch in self._batches:
            is_known = batch.is_alone and batch.dual is not None
            if not is_known and not self._solve(batch, costs, None if batch.is_alone else levels):
                return None
            assert batch.dual is not None
            blueprint.add_costs(batch.dual, batch.term.members)
            offset += greedy.offset(batch.term, self.units)
        return offset

    def decide(self, mask: Array) -> None:
        """Among the blueprint's minimizers, picks the one on which the groups' duals are tight."""
        for elements, inside in (batch.decided for batch in self._batches):
            mask[elements] = inside

    def add_to(self, duals: list[Array | None], errors: list[float]) -> None:
        for batch in self._batches:
            dual = duals[batch.position]
            assert dual is not None
            dual[batch.slots] = batch.dual
            errors[batch.position] += batch.error

    def _flow(self, blueprint: Blueprint, costs: Array) -> tuple[Array, Array] | None:
        """The costs after a flow that suits every slope, and levels that fall along the path."""
        if not numeric.fits(costs):
            return None
        weights = numeric.zeros(blueprint.n)
        for term in (batch.term for batch in self._batches if not batch.is_alone):
            weights[term.members] = _whole_amounts(term)
        pairs, forward, backward = blueprint.joined_edges()
        # The largest minimizers are the complements of the mirror image's smallest.
        sign, sides = (-1, (backward, forward)) if self.maximal else (1, (forward, backward))
        deadline = self.options.monitor.deadline
        found = decompose(sign * costs, weights, pairs, *sides, self.options.workers, deadline)
        if isinstance(found, Misfit):
            return None
        blueprint.set_starts(flow := sign * whole_flow(found, pairs, deadline))
        costs = numeric.addition(costs, outflows(pairs, flow, blueprint.n), wide=True)
        levels = found.levels[: self.n].astype(np.int64)
        levels[levels == len(found.numerators)] = blueprint.n
        levels[levels < 0] = -blueprint.n
        return costs, sign * levels

    def _solve(self, batch: _Batch, costs: Array, levels: Array | None) -> bool:
        """Finds the batch's dual, and the elements that it decides. False if it cannot."""
        term, starts = batch.term, batch.term.starts
        cost, amounts = costs[term.members], np.ascontiguousarray(term.amounts)
        order = _by_ratio(starts, cost, amounts)
        if (found := greedy.gains(term, order, self.units)) is None:
            return False
        gains, batch.error = found
        lengths, least = _best_prefixes(starts, cost[order], gains, NO_FLAGS, self.maximal)
        dual, batch.dual = np.empty(len(order), np.int64), np.empty(len(order), np.int64)
        held: Array = amounts[order] if self.units.exact else amounts[order] * 1.0
        _core.prove_prefixes(starts, cost[order], gains, held, lengths, dual)
        batch.dual[order] = dual
        if self.units.exact and not term.has_whole_slopes and not self._is_base(term, batch.dual):
            return False
        if levels is not None:
            return self._choose_level(batch, costs, levels, least)
        inside = np.arange(len(order)) < (starts[:-1] + lengths)[term.groups.rows]
        batch.decided = term.members[order], inside
        return True

    def _choose_level(self, batch: _Batch, costs: Array, levels: Array, least: Array) -> bool:
        """The costs of a level may have been rounded apart, so the set is the best level set."""
        term, starts = batch.term, batch.term.starts
        cost, own = costs[term.members], levels[term.members]
        order = np.lexsort([-own, term.groups.rows])
        if (found := greedy.gains(term, order, self.units)) is None:
            return False
        own, may_end = own[order], np.ones(len(order), bool)
        may_end[:-1] = own[1:] != own[:-1]
        may_end[starts[1:] - 1] = True
        lengths, reached = _best_prefixes(starts, cost[order], found[0], may_end, self.maximal)
        if self.units.exact and not term.has_whole_slopes:
            if (reached != least).any() or numeric.largest(least) >= 2**53:
                return False
        elif not numeric.is_exact(term.amounts):  # whose rounding may have moved the levels
            batch.error += max(float((reached - least).max()), 0)
        # Elements outside the group go with the last member in the set, or the first one left out.
        if self.maximal:
            after = np.minimum(starts[:-1] + lengths, len(own) - 1)
            lowest = np.where(lengths < term.groups.sizes, own[after], -len(costs)) + 1
        else:
            lowest = np.where(lengths > 0, own[starts[:-1] + lengths - 1], len(costs))
        bars = np.full(self._component.max() + 1, numeric.INF)
        bars[self._component[term.members[starts[:-1]]]] = lowest
        elements = np.flatnonzero(bars[self._component] < numeric.INF)
        batch.decided = elements, levels[elements] >= bars[self._component[elements]]
        return True

    def _is_base(self, term: Concave, dual: Array) -> bool:
        order = _by_ratio(term.starts, -dual, np.ascontiguousarray(term.amounts))
        if (found := greedy.gains(term, order, self.units)) is None:
            return False
        return not _best_prefixes(term.starts, -dual[order], found[0], NO_FLAGS, False)[1].any()


def _alone(parts: list[Term], lazy: dict[int, Concave], n: int) -> dict[int, Array]:
    """The groups in need of knots whose members have nothing else but costs."""
    uses = np.zeros(n, np.int64)
    for part in parts:
        if isinstance(part, Concave):
            uses += np.bincount(
                part.members[(part.groups.sizes > 1)[part.groups.rows]], minlength=n
            )
        else:
            uses[part.links()] += 1
    return {
        i: part.is_lazy() & (part.groups.sums(uses[part.members] - 1) == 0)
        for i, part in lazy.items()
    }


def _leading(lazy: dict[int, Concave], component: Array) -> dict[int, Array]:
    """The large groups that dwarf all others in need of knots in their component."""
    sizes, places, count = {}, {}, component.max() + 1
    largest, rivals = np.zeros(count, np.int64), np.zeros(count, np.int64)
    for i, part in lazy.items():
        sizes[i] = part.groups.sizes * part.is_lazy()
        places[i] = component[part.members.take(part.starts[:-1], mode="clip")]
        np.maximum.at(largest, places[i], sizes[i])
    for i in lazy:
        np.add.at(rivals, places[i], LEAD * sizes[i] > largest[places[i]])
    leads = np.where((rivals == 1) & (largest >= LARGE), largest, -1)
    return {i: sizes[i] == leads[places[i]] for i in lazy}


def _outweigh(
    lazy: dict[int, Concave], chosen: dict[int, Array] | None, blueprint: Blueprint
) -> bool:
    """Whether the tents of the chosen groups, or of all large ones, are much of the network."""
    edges = 0
    for i, part in lazy.items():
        among = part.groups.sizes >= LARGE if chosen is None else chosen[i]
        edges += (part.knot_counts() * part.groups.sizes)[among].sum()
    return edges > SHARE * sum(len(batch.flow) for batch in blueprint.edges)


def _whole_amounts(term: Concave) -> Array:
    if numeric.is_exact(term.amounts):
        return term.amounts
    bits = SUM_BITS - len(term.groups).bit_length()
    shifts = bits - np.frexp(term.full)[1]
    return np.ceil(np.ldexp(term.amounts, shifts[term.groups.rows])).clip(1).astype(np.int64)


def _by_ratio(starts: Array, cost: Array, amounts: Array) -> Array:
    order = np.empty(len(cost), np.int64)
    _core.sort_by_ratio(starts, cost, amounts, order)
    return order


def _best_prefixes(
    starts: Array, cost: Array, gains: Array, may_end: Array, longest: bool
) -> tuple[Array, Array]:
    lengths, least = np.empty(len(starts) - 1, np.int64), np.empty(len(starts) - 1)
    _core.best_prefixes(starts, cost, gains, may_end, longest, lengths, least)
    return lengths, least
