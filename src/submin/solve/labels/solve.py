"""`minimize_labels`."""

import math
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_count, as_indices
from ...errors import InfeasibleError, InputError, OutOfTime
from ...flow.engines import Engine
from ...monitor import Callback, Monitor
from ...numeric import Array, Number, precision
from ...numeric.reprs import counted, describe
from ...pickles import Versioned
from ...terms.function import Function
from ..problem import Options
from . import bounds, layers
from .model import LabelledModel, checked_model
from .moves import Moves

METHODS = ("auto", "expansion", "sandwich")
MOST_PASSES = 20  # of messages, for the bound


@dataclass(frozen=True, eq=False)
class LabelResult(Versioned):
    """A label for each element, and what is proved of it.

    Attributes
    ----------
    labels : int array
        In the shape of the elements.
    value, lower_bound : int or float
        No labelling has a value below the bound.
    exact : bool
        The data are integers, and the labels are proved to be best.
    status : str
        "optimal" if the gap is closed, "local" if no move improves the labels, and "cycles" or
        "time_limit" if that limit came first.
    cycles : int
        The passes over the labels that were begun.
    """

    labels: Array
    value: Number
    lower_bound: Number
    exact: bool
    status: str
    cycles: int

    def __repr__(self) -> str:
        return describe(
            self, counted(self.labels.shape, "element"), "value lower_bound exact status cycles"
        )

    @property
    def gap(self) -> Number:
        return self.value - self.lower_bound


def minimize_labels(
    unary: Any,
    pairs: Function | None = None,
    distance: Any = None,
    *,
    regions: Any = None,
    start: Any = None,
    cycles: int | None = None,
    method: str = "auto",
    max_flow: str | Engine | None = None,
    tol: float | None = None,
    workers: int = 1,
    callback: Callback | None = None,
    progress: bool = False,
    time_limit: float | None = None,
) -> LabelResult:
    """Minimizes Σ unary[v, x_v] + Σ weight_uv · distance[x_u, x_v] + Σ_a regions({v : x_v = a}).

    It is exact for two labels with a metric, and for a multiple of |a − b| without regions.
    Otherwise it makes expansion moves. For a metric they end where no expansion improves, and for
    any other table none of them raises the value.

    Parameters
    ----------
    unary : array
        The labels are on its last axis. ``inf`` forbids one.
    pairs : Cut, optional
        Undirected, or a sum of such. It gives the edges and their weights.
    distance : L×L array, optional
        By default 1 for unequal labels. Its row is the label of an edge's first end.
    regions : Function, or a list with one or None for each label
    start : array of labels or an earlier result, optional
        By default, and where it gives a forbidden label, an element takes its cheapest.
    cycles : int, optional
        The most passes over the labels.
    method : "auto", "expansion" or "sandwich"
        "expansion" makes moves even for |a − b|, whose exact cut is slow with many labels.
        "sandwich" is "auto" with that method of `minimize` for the regions.
    max_flow, tol, workers, callback, progress, time_limit
        As for `minimize`. A round is a move.

    Examples
    --------
    >>> from submin import Cut
    >>> best = minimize_labels([[0, 5, 5], [2, 1, 5], [0, 5, 5], [9, 9, 0]], Cut.grid([4], 2))
    >>> best.labels.tolist(), best.value, best.status
    ([0, 0, 0, 2], 4, 'optimal')
    """
    if not isinstance(method, str) or method not in METHODS:
        raise InputError(f"method is {method!r}: it must be one of {', '.join(map(repr, METHODS))}")
    most = math.inf if cycles is None else as_count(cycles, "cycles")
    with Monitor(time_limit, callback, progress) as monitor:
        inner = "sandwich" if method == "sandwich" else "auto"
        options = Options.of(inner, max_flow, tol, workers, monitor)
        model, shape = checked_model(unary, pairs, distance, regions)
        labels = _starting_labels(model, start, shape)
        found = Labelling(model, labels, options).solve(most, method != "expansion")
    return replace(found, labels=found.labels.reshape(shape))


def _starting_labels(model: LabelledModel, start: Any, shape: tuple[int, ...]) -> Array:
    if start is None:
        return model.cheapest.copy()
    labels = as_indices(
        start.labels if isinstance(start, LabelResult) else start, "start", model.count
    )
    if labels.shape not in (shape, (model.n,)):
        raise InputError(f"start has shape {labels.shape}, but the elements have shape {shape}")
    return np.where(model.is_allowed(labels.reshape(-1)), labels.reshape(-1), model.cheapest)


class Labelling:
    """A search from some labels, which it changes in place."""

    def __init__(self, model: LabelledModel, labels: Array, options: Options) -> None:
        self.model, self.labels, self.monitor = model, labels, options.monitor
        self.options = replace(options, monitor=options.monitor.quiet())
        self.cycles, self.status = 0, "time_limit"

    def solve(self, most_cycles: float, may_layer: bool = True) -> LabelResult:
        model, bound = self.model, None
        factor = layers.linear_factor(model) if may_layer and not model.regions else None
        with suppress(OutOfTime):
            if model.count == 2 and self._pairs_are_submodular():
                bound = self._in_one_move()
            elif factor and model.n:
                bound = self._in_layers(factor)
            else:
                self._in_cycles(most_cycles)
        height, greatest = model.graph.total(self.labels)
        model.require_exactness(height)
        if (value := model.value(self.labels, height)) == math.inf:
            raise InputError(
                f"no labelling of finite value was found (status {self.status!r}): if there is "
                "one, pass it as start"
            )
        if bound is None:
            passes = min(max(self.cycles, 1) * (2 if self.status == "local" else 1), MOST_PASSES)
            bound = bounds.lower_bound(model, height, greatest, passes, self.options)
        return self._result(value, height, bound)

    def _pairs_are_submodular(self) -> bool:
        tables = self.model.tables
        return bool((tables[:, 0, 0] + tables[:, 1, 1] <= tables[:, 0, 1] + tables[:, 1, 0]).all())

    def _in_one_move(self) -> Number | None:
        """From label 0 wherever that is allowed, one move reaches every labelling."""
        model = self.model
        labels = model.first_allowed.copy()
        move = Moves(model, labels, self.options).expand(1, with_gap=True)
        labels[move.moved] = 1
        gap = math.floor(move.gap) if model.integral else move.gap
        if move.finished and model.value(labels) == math.inf:
            raise InfeasibleError("no labelling has a finite value")
        return self._take(labels, model.value(labels) - gap, move.finished)

    def _in_layers(self, factor: float) -> Number | None:
        labels, above, finished = layers.solve_in_layers(self.model, factor, self.options)
        labels = np.where(self.model.is_allowed(labels), labels, self.model.cheapest)
        above = math.ceil(above) if self.model.integral else above
        return self._take(labels, self.model.offset + above, finished)

    def _take(self, labels: Array, bound: Number, finished: bool) -> Number | None:
        if finished or self.model.value(labels) < self.model.value(self.labels):
            self.labels = labels
        self.cycles, self.status = 1, "local" if finished else "time_limit"
        self.monitor.end_round(lambda: (self.model.value(self.labels), bound))
        return bound if bound < math.inf else None

    def _in_cycles(self, most: float) -> None:
        model, idle = self.model, 0  # the moves in a row that cannot improve these labels
        moves = Moves(model, self.labels, self.options)
        while self.cycles < most:
            self.cycles += 1
            for alpha in range(model.count):
                gained, move = moves.improve(alpha)
                if not move.finished:
                    return
                self.monitor.end_round(lambda: (model.value(self.labels), -math.inf))
                idle = int(move.is_best and model.integral) if gained else idle + 1
                if idle == model.count:
                    self.status = "local"
                    return
        self.status = "cycles"

    def _result(self, value: Number, depth: float, bound: Number) -> LabelResult:
        model = self.model
        if model.integral:
            bound = min(math.ceil(bound), value)
            is_closed = bound == value
        else:
            depth += model.regions.height(self.labels) if model.regions else 0
            round_off = bounds.ROUND_OFF * (
                abs(value) + depth + numeric.total(np.abs(model.least * 1.0))
            )
            bound = min(bound, value - round_off)
            is_closed = (
                value - bound <= precision.allowed_error(self.options.tol, depth) + 4 * round_off
            )
        status = "optimal" if is_closed else self.status
        labels = self.labels.astype(np.int64)
        return LabelResult(labels, value, bound, model.integral and is_closed, status, self.cycles)
