"""Moves the oracles' base points y towards the least norm of r + y, until their stand-ins prove a
minimizer. Here r is the other terms' best reply, which one parametric cut finds.

The elements that tie in r + y form blocks, inside which r can absorb a move of y. So Wolfe's method
works on a model in which moves inside a block are damped. Damping 1 is plain block-coordinate
descent, which always gains, and damping 0 is Newton's method. It adapts as in Levenberg–Marquardt.
"""

import copy
import math
from contextlib import suppress
from fractions import Fraction

import numpy as np

from ... import numeric
from ...errors import OutOfTime
from ...numeric import Array
from ...numeric.precision import Misfit
from ...terms.modular import Modular
from ...terms.oracle.large_oracle import BasePoint, LargeOracle
from ..problem import Options
from ..rounds import Minimum, Task, run_rounds
from .mixture import Atom, Metric, Mixture
from .projection import Projection, nearest_sum
from .stand_ins import NOISE_BITS, Claim, StandIns, Trial, has_oracles

WOLFE_STEPS = 8  # for each reply of the other terms
LEAST_DAMPING = 2.0**-20
PATIENCE = 12  # rounds without a decrease, after which floats have no more to give
WEIGHT_BITS = 60
BIAS_BITS = 44  # in floats, the bias is this far below the largest open marginal value


def run_with_oracles(task: Task, options: Options) -> Minimum | Misfit:
    """`run_rounds` for any parts. Exact units must be a multiple of their `fixed_point_scale`, and
    the bound then falls short of the value by less than that."""
    if not has_oracles(task.parts):
        return run_rounds(task, options)
    stand_ins, monitor = StandIns(task, options), options.monitor
    search = _Descent(stand_ins)
    report = task.report if monitor.listening or monitor.deadline < math.inf else None
    best: Trial | None = None
    with suppress(OutOfTime):
        search.begin()
        while stand_ins.misfit is None:
            done, bounds = False, (0.0, 0.0)
            if search.looks_tight() or report:
                if (trial := stand_ins.attempt(search.claims())) is None:
                    break
                found = trial.minimum
                done = found.finished and trial.slack <= stand_ins.slack_allowed
                if done or best is None or found.bound > best.minimum.bound:
                    best = trial
                if not found.finished:
                    break
                search.cross_check(trial)
                bounds = report(found.mask, found.bound) if report else bounds
            monitor.end_round(lambda: bounds)  # noqa: B023, as it is called at once
            if done:
                return stand_ins.conclude(best, True)
            search.step()
    return stand_ins.conclude(best or stand_ins.attempt(search.claims()), False)


class _Descent:
    """Works on the elements that the bracket leaves open, in multiples of `size`."""

    def __init__(self, stand_ins: StandIns) -> None:
        self.stand_ins, self.options = stand_ins, stand_ins.options
        # In floats the bias depends on what is left open, and the bracket must leave room for it.
        room = stand_ins.bias
        minors, largest = self._narrow(room)
        while (needed := stand_ins.in_floats(largest, BIAS_BITS - 12)) > room:
            room = 2 * needed
            if needed <= min(stand_ins.in_floats(f.size, NOISE_BITS) for f in stand_ins.oracles):
                break
            minors, largest = self._narrow(room)
        stand_ins.bias += stand_ins.in_floats(largest, BIAS_BITS)

        # Each oracle's members in one order: those inside, the open ones, and those outside.
        self.frames = [np.argsort(-self.rank[f.members], kind="stable") for f in stand_ins.oracles]
        self.vertices = [f.vertex(o) for f, o in zip(stand_ins.oracles, self.frames, strict=True)]
        self.size = 2.0 ** math.frexp(largest)[1] if largest else 1.0
        places = [np.searchsorted(self.elements, minor.members) for minor in minors]
        self.mixture = Mixture(minors, places, len(self.elements), self.size)
        first = [
            Atom(j, self.vertices[i][slots], np.arange(len(slots)))
            for i, (j, slots) in self.open.items()
        ]
        self.mixture.add(first, 1.0)
        self.x, self.error = np.zeros(0), 0.0
        self.damping, self.idle, self.least_slack = 0.25, 0, math.inf

    def _narrow(self, room: int) -> tuple[list[LargeOracle], float]:
        """The oracles' minors on the open elements, and their largest marginal value."""
        stand_ins = self.stand_ins
        inside, around = stand_ins.bracket(room)
        self.active, self.rank = around & ~inside, inside.astype(np.int64) + around
        self.elements = stand_ins.elements[self.active[stand_ins.elements]]
        self.open: dict[int, tuple[int, Array]] = {}  # oracle -> its minor's number, and its slots
        minors: list[LargeOracle] = []
        for i, oracle in enumerate(stand_ins.oracles):
            for piece in oracle.minor(self.rank, self.active):
                assert isinstance(piece.term, LargeOracle) and piece.slots is not None
                self.open[i] = len(minors), piece.slots
                minors.append(piece.term)
        sides = (side for minor in minors for side in minor.marginals)
        return minors, max(map(numeric.largest, sides), default=0)

    def begin(self) -> None:
        if self.elements.size and self.stand_ins.misfit is None:
            stand_ins = self.stand_ins
            costs = Modular.of(stand_ins.units.plain(stand_ins.costs) * 1.0)
            self.rest = [
                piece.term
                for part in [*stand_ins.rest, costs]
                for piece in part.minor(self.rank, self.active)
            ]
            self.x = self._reply(self.mixture)

    def _reply(self, mixture: Mixture) -> Array:
        y = mixture.total * self.size
        x, error = nearest_sum(self.rest, self.active, self.elements, y, self.options)
        self.error = error / self.size + 2.0**-50
        return x / self.size

    def looks_tight(self) -> bool:
        """Whether an attempt is worth a flow on all the elements."""
        stand_ins, mixture = self.stand_ins, self.mixture
        slack = 0.0  # as a share of what is allowed
        for j, (minor, places) in enumerate(zip(mixture.oracles, mixture.places, strict=True)):
            unit = float(1 / (stand_ins.unit(minor.members[0]) * Fraction(self.size)))
            x, bias = self.x[places], stand_ins.bias * unit
            chosen = x <= bias if stand_ins.maximal else x < -bias
            added = (minor.at(chosen) - minor.ends[0]) / self.size
            missing = added - mixture.point(j)[chosen].sum()
            round_off = 2.0**-50 * (len(x) + minor.size / self.size)
            slack += max(missing - round_off, 0) / (stand_ins.slack_allowed * unit)
        if slack < self.least_slack / 2:
            self.least_slack, self.idle = slack, 0
        return slack <= 1

    def step(self) -> None:
        self.idle += 1
        if self.idle > PATIENCE:
            if self.stand_ins.units.exact:
                self.stand_ins.misfit = Misfit(f"for an Oracle of this size, {numeric.TOO_LARGE}")
                return
            self.stand_ins.bias *= 4
        if not self.elements.size:
            return
        trial, monitor = copy.copy(self.mixture), self.options.monitor
        shift, metric = self.x - trial.total, _damped(self.x, self.damping)
        trial.reweigh(shift, metric)
        for j, (minor, places) in enumerate(zip(trial.oracles, trial.places, strict=True)):
            if minor.box.minimize is not None and len(places) > 2 and minor.factor:
                target = trial.point(j) - metric(metric(shift + trial.total))[places]
                trial.add([Atom(j, Projection(minor, target * self.size, monitor).point)])
                trial.reweigh(shift, metric)
        for _ in range(WOLFE_STEPS):
            monitor.seconds_left()
            if not trial.wolfe_step(shift, metric):
                break
        x = self._reply(trial)
        if self._decrease(x) >= 0 or self.damping == 1:
            self.damping = max(self.damping / 4, LEAST_DAMPING)
        else:
            # The model overshot. The new vertices were costly, so go part of the way with them.
            self.damping = min(self.damping * 16, 1)
            move = trial.total - self.mixture.total
            falls, rises = -self.x @ move, x @ move
            if falls <= 0 or rises <= 0:
                return
            trial.retreat(self.mixture, falls / (falls + rises))
            if self._decrease(x := self._reply(trial)) < 0:
                return
        if self._decrease(x) > 0:
            self.idle = 0
        self.mixture, self.x = trial, x

    def _decrease(self, x: Array) -> float:
        """How much lower the squared norm is there; 0 if that may be round-off."""
        decrease = float((self.x - x) @ (self.x + x))
        return decrease if abs(decrease) > self.error * np.abs(self.x + x).sum() else 0.0

    def cross_check(self, trial: Trial) -> None:
        """No base point is above its oracle on the set found."""
        for i, oracle in enumerate(self.stand_ins.oracles):
            chosen, mean = trial.minimum.mask[oracle.members], trial.claims[i].proof.point
            if mean is not None:
                oracle.challenge(mean, chosen)
            added = oracle.at(chosen) - oracle.ends[0]
            for _, order, point in self._atoms(i):
                excess = numeric.total(point[chosen]) - added
                if excess <= (0 if isinstance(excess, int) else len(point) * oracle.noise):
                    continue
                if order is None:
                    oracle.challenge(point, chosen)
                else:
                    oracle.explain_excess(order, chosen)

    def _atoms(self, i: int) -> list[tuple[float, Array | None, Array]]:
        """Oracle i's atoms with their weights, extended to the members that are not open."""
        frame, vertex = self.frames[i], self.vertices[i]
        if i not in self.open:
            return [(1.0, frame, vertex)]
        j, slots = self.open[i]
        found: list[tuple[float, Array | None, Array]] = []
        for weight, atom in zip(self.mixture.weights, self.mixture.atoms, strict=True):
            if atom.oracle == j:
                point, order = vertex.astype(np.result_type(vertex, atom.point)), None
                point[slots] = atom.point
                if atom.order is not None:
                    order = frame.copy()
                    order[np.isin(frame, slots)] = slots[atom.order]
                found.append((weight, order, point))
        return found

    def claims(self) -> list[Claim]:
        return [self._claim(i, oracle) for i, oracle in enumerate(self.stand_ins.oracles)]

    def _claim(self, i: int, oracle: LargeOracle) -> Claim:
        weights, orders, points = zip(*self._atoms(i), strict=True)
        for order, point in zip(orders, points, strict=True):
            if order is not None:
                self.stand_ins.expect_whole(point)
        mean = np.array(weights) @ np.array(points)
        y = list(map(Fraction, mean.tolist()))
        # What the floats' round-off may have added to y.
        doubt = Fraction(2.0**-50 * (np.abs(mean).sum() + oracle.size))
        if any(order is None for order in orders):
            every = np.arange(len(mean))
            chosen = oracle.least(mean, every < 0, every)
            least = Fraction(oracle.at(chosen)) - Fraction(oracle.ends[0])
            least -= sum(number for number, taken in zip(y, chosen, strict=True) if taken)
            return Claim(
                y, min(least, Fraction(0)) - doubt, BasePoint(oracle.columns, point=mean), doubt
            )
        shares = np.ldexp(weights, WEIGHT_BITS).astype(np.int64)
        proof = BasePoint(oracle.columns, np.array(orders, np.int32), shares)
        if not self.stand_ins.units.exact or self.stand_ins.misfit:
            return Claim(y, -doubt, proof, doubt)
        sums = shares.astype(object) @ np.array(points).astype(object)
        total = sum(shares.tolist())
        return Claim([Fraction(number, total) for number in sums], Fraction(0), proof)


def _damped(x: Array, damping: float) -> Metric:
    """Keeps the mean over each block of equal x, and shrinks the rest."""
    order = np.argsort(x)
    _, starts, sizes = np.unique(x[order], return_index=True, return_counts=True)
    block, kept = np.searchsorted(x[order][starts], x), math.sqrt(damping)

    def metric(rows: Array) -> Array:
        means = np.add.reduceat(rows[..., order], starts, axis=-1) / sizes
        return kept * rows + (1 - kept) * means[..., block]

    return metric
