"""A multiple of |a − b| exactly, by one cut on a graph with a layer between each two labels
(Ishikawa, 2003). An element's label is the number of its layers that are in the set."""

import math

import numpy as np

from ... import numeric
from ...numeric import Array, Number
from ...terms.cut import Cut
from ...terms.function import Function
from ...terms.modular import Modular
from ...terms.termwise import copies
from ..problem import Options
from .inner import InnerSolve
from .model import LabelledModel, require_room


def linear_factor(model: LabelledModel) -> float | None:
    """The c of a distance that is c·|a − b| plus a constant, if it is."""
    if len(model.tables) != 1 or model.count < 2 or not (c := model.tables[0, 0, 1]) < math.inf:
        return None
    steps = np.abs(np.subtract.outer(*[np.arange(model.count)] * 2))
    is_linear = np.allclose(model.tables[0], c * steps, 0 if model.integral else 2.0**-50, 0)
    return float(c) if is_linear else None


def solve_in_layers(model: LabelledModel, c: float, options: Options) -> tuple[Array, Number, bool]:
    """The labels, a bound on the value less the model's offset, and whether time sufficed."""
    n, m, layers = model.n, len(model.edges), model.count - 1
    what = f"the exact cut for {n:,} elements and {layers + 1} labels (or pass method='expansion')"
    require_room((n + m) * layers, (90 * n + 40 * m) * layers, what, 2**30)
    # No move of one element costs its edges so much, so it is as good as infinite in a column.
    firm = 2 * model.reach or 1.0
    if numeric.has_infinite(model.weights):
        firm = math.inf
    heights = numeric.difference(model.unary.T, model.least)
    heights = np.minimum(np.where(numeric.is_infinite(model.unary.T), np.inf, heights), firm)
    steps, back = (
        numeric.times(model.weights, c if c % 1 else int(c), may_round=True),
        np.array(firm),
    )
    if model.integral:
        heights, back = numeric.whole_if_possible(heights), numeric.whole_if_possible(back[None])[0]
    heights, back = np.ascontiguousarray(heights), np.asarray(back)
    include = np.flatnonzero(numeric.is_infinite(heights[0]))
    heights[0, include] = 0
    costs = np.zeros((layers, n), heights.dtype)
    costs[-1] = heights[-1]
    parts = [Modular.of(-heights[0], True), Modular.of(costs.reshape(-1), True)]
    F = Function([*parts, copies(Cut.of(n, model.edges, steps, False, True), layers, n)])
    lower = np.arange((layers - 1) * n, dtype=np.int32)
    F += Cut.of(F.n, np.column_stack([lower, lower + n]), heights[1:-1].reshape(-1), True, True)
    F += Cut.of(F.n, np.column_stack([lower + n, lower]), back, True, True)
    found = InnerSolve(F, options, include)
    labels = found.mask.reshape(layers, n).sum(axis=0, dtype=np.int32)
    if isinstance(found.lower_bound, int):
        return labels, found.lower_bound + numeric.total(heights[0]), found.finished
    return labels, found.least_height, found.finished
