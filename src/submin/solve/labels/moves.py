"""Expansions: in each, any set of elements takes one label, and a minimum cut finds the best."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ... import numeric
from ...numeric import Array, Number
from ...numeric.precision import allowed_error
from ...terms.cut import Cut
from ...terms.function import Function
from ...terms.modular import Modular
from ..problem import Options
from .binary import NONE_HELD, Binary
from .inner import InnerSolve
from .model import EXACT_BELOW, LabelledModel

ROUND_OFF = 2.0**-40  # of the terms that a move changes: a smaller gain in floats is none
HELD_SHARES, TRIES = (0.1, 0.2, 0.4), 8  # and about so many of each in a cycle
NO_CAP = 8.0 * EXACT_BELOW
COARSE, COARSE_CAP = 2**10, 2.0**24  # a usual pair in the units of a coarse move, and the greatest


@dataclass(frozen=True)
class Move:
    moved: Array
    finished: bool
    is_best: bool  # no other set would do better
    gap: Number = 0  # to within this, if it was asked for
    undecided: Array | None = None


class Moves:
    """Changes the labels in place. No move raises the value."""

    def __init__(self, model: LabelledModel, labels: Array, options: Options) -> None:
        self.model, self.labels, self.options = model, labels, options
        self._chance = np.random.default_rng(0)

    def improve(self, alpha: int) -> tuple[bool, Move]:
        """Tries the ways to expand alpha, the quickest first, until one gains or none could."""
        model = self.model
        if not model.regions and self._is_metric(alpha):
            if model.integral and model.reach < EXACT_BELOW:
                move = self._on_all_edges(alpha, 1, NO_CAP)
                if not move.finished:
                    return self._apply(alpha, move), move
                self.labels[move.moved] = alpha  # The smallest best set is empty unless it gains.
                return bool(len(move.moved)), move
            move = self._on_all_edges(alpha, self._coarse_scale, COARSE_CAP)
            if (gained := self._apply(alpha, move)) or not move.finished:
                return gained, Move(move.moved, move.finished, False)
            if scale := self._fine_scale():
                move = self._on_all_edges(alpha, scale, NO_CAP)
                return self._apply(alpha, move), move
        move = self.expand(alpha)
        gained = self._apply(alpha, move)
        if move.finished and not move.is_best and not model.regions:
            gained |= self._in_pieces(alpha)
        return gained, move

    def expand(self, alpha: int, *, with_gap: bool = False, held: Array = NONE_HELD) -> Move:
        """For any model. A pair that is not submodular in the move goes to roof duality. Beside
        regions it is made to cost more instead."""
        model, regions, seconds = (
            self.model,
            self.model.regions,
            self.options.monitor.seconds_left(),
        )
        rules = model.integral, regions.slack if regions else 0, bool(regions), held
        move = Binary(model.graph.reduce(self.labels, alpha, *rules, seconds), model.integral)
        if not len(move.open):
            return Move(move.taken, True, True)
        if regions is None:
            chosen, decided, finished = move.decide(self.options)
            moved = np.concatenate([move.taken, move.open[chosen]])
            gap = move.gap(chosen) if with_gap else 0
            return Move(moved, finished, bool(decided.all()), gap, move.open[~decided])
        after, is_open = self.labels.copy(), np.zeros(model.n, bool)
        after[move.taken], is_open[move.open] = alpha, True
        F = Function([*move.function(model.n).parts, *regions.minors(after, alpha, is_open)])
        found = InnerSolve(F, self.options)
        moved = np.concatenate([move.taken, move.open[found.mask[move.open]]])
        gap = move.in_model(found.gap(found.mask), 2) if with_gap else 0
        return Move(moved, found.finished, False, gap)

    def _is_metric(self, alpha: int) -> bool:
        """As far as this move goes, and with one symmetric table."""
        table = self.model.finite_tables[0]
        if len(self.model.tables) > 1 or (table != table.T).any() or table.diagonal().any():
            return False
        detour = np.add.outer(table[alpha], table[alpha]) * (
            1 + (not self.model.integral) * 2.0**-50
        )
        return bool((detour >= table).all())

    @cached_property
    def _room(self) -> tuple[Array, Array]:
        return numeric.zeros(self.model.n), numeric.zeros(len(self.model.edges))

    def _on_all_edges(self, alpha: int, scale: float, cap: float) -> Move:
        model, (costs, weights) = self.model, self._room
        self.options.monitor.seconds_left()
        model.graph.write_move(self.labels, alpha, scale, cap, costs, weights)
        edges = model.edges if model.grid is None else model.grid
        F = Function([Modular.of(costs.view()), Cut.of(model.n, edges, weights, False)])
        found = InnerSolve(F, self.options)
        return Move(np.flatnonzero(found.mask).astype(np.int32), found.finished, True)

    @cached_property
    def _coarse_scale(self) -> float:
        """Most moves gain even in a few bits, and a cut is twice as quick in those."""
        usual = 1.0
        for numbers in (
            self.model.weights.reshape(-1)[:: len(self.model.edges) >> 12 | 1],
            self.model.tables,
        ):
            sample = numbers[(numbers > 0) & ~numeric.is_infinite(numbers)]
            usual *= float(np.quantile(sample, 0.9, method="lower")) if sample.size else 1
        return COARSE / min(max(usual, 2.0**-900), 2.0**900)

    def _fine_scale(self) -> float | None:
        """One that loses less than a move may miss, unless huge pairs leave no room for it."""
        model = self.model
        allowed = allowed_error(self.options.tol, model.graph.total(self.labels)[0])
        scale = (model.n + 5 * len(model.edges)) / allowed if allowed else math.inf
        return scale if not model.integral and scale * (model.reach or 1) < EXACT_BELOW else None

    def _in_pieces(self, alpha: int) -> bool:
        """Roof duality decides little among frustrated cycles. To hold some elements breaks those.
        After the last label, single elements get their turn."""
        gained, count = False, self.model.count
        for share in np.tile(HELD_SHARES, max(TRIES // count, 1)):
            held = self._chance.random(self.model.n) < share
            if count == 2:
                gained |= self._choose_anew(held)
            else:
                gained |= self._apply(alpha, self.expand(alpha, held=held))
        if alpha < count - 1:
            return gained
        before = self.labels.copy()
        self.model.graph.descend(np.arange(self.model.n, dtype=np.int32), self.labels)
        return gained or bool((before != self.labels).any())

    def _choose_anew(self, held: Array) -> bool:
        """With two labels, a move from label 0 lets the other elements change either way."""
        labels = np.where(held, self.labels, self.model.first_allowed)
        move = Moves(self.model, labels, self.options).expand(1, held=held)
        labels[move.moved] = 1
        if move.undecided is not None:
            labels[move.undecided] = self.labels[move.undecided]
        if gains := self._is_less(*(self.model.graph.total(x)[0] for x in (labels, self.labels))):
            self.labels[:] = labels
        return gains

    def _is_less(self, after: float, before: float) -> bool:
        return after < before * (1 if self.model.integral and before < 2**53 else 1 - ROUND_OFF)

    def _apply(self, alpha: int, move: Move) -> bool:
        """Makes the move if it lowers the value, and says whether it did."""
        model, labels, moved = self.model, self.labels, move.moved
        if not len(moved):
            return False
        before, after = model.graph.compare(labels, alpha, moved)
        if model.regions:
            changed = labels.copy()
            changed[moved] = alpha
            among = np.append(np.flatnonzero(np.bincount(labels[moved])), alpha)
            before += model.regions.height(labels, among)
            after += model.regions.height(changed, among)
        if gains := self._is_less(after, before):
            labels[moved] = alpha
        return gains
