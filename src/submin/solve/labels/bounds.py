"""True lower bounds for a model with many labels."""

import math
from contextlib import suppress

import numpy as np

from ... import numeric
from ...errors import OutOfTime
from ...numeric import Number
from ...terms.cut import Cut
from ...terms.modular import Modular
from ..problem import Options
from .inner import InnerSolve
from .model import LabelledModel

HEADROOM = 8  # a term counts for at most so many times the greatest that the labels pay
ROUND_OFF = 2.0**-48


def lower_bound(
    model: LabelledModel, height: float, greatest: float, passes: int, options: Options
) -> Number:
    """Given the sum of the terms that some labels pay, and the greatest of them. If time runs out,
    it is the best so far."""
    above = 0.0
    with suppress(OutOfTime):
        for _ in range(passes):
            if above >= height or (model.integral and above > height - 1):
                break
            seconds = options.monitor.seconds_left()
            above = max(above, model.graph.pass_messages(HEADROOM * greatest, seconds))
    if not model.regions:
        return _plus(model, [above])
    functions = {id(G): G for G in model.regions.soft}
    least = {key: InnerSolve(G, options).lower_bound for key, G in functions.items()}
    apart = _plus(model, [above, *(least[id(G)] for G in model.regions.soft)])
    return max(apart, _with_prices(model, options))


def _with_prices(model: LabelledModel, options: Options) -> Number:
    """Each label chooses its region alone, and an element pays it a price for joining.

    With the prices added back, that is a bound whatever they are. Half way between an element's two
    least costs, they leave it a slight wish for one label. An edge between labels a and b pays at
    least r_a + r_b, with r half a label's distance to the nearest other. Sums are doubled here.
    """
    assert model.regions
    heights = numeric.difference(model.unary, model.least[:, None])
    cap = model.reach + model.regions.slack
    heights = np.minimum(
        np.where(numeric.is_infinite(model.unary), np.inf, heights), math.ceil(cap)
    )
    second = min(1, model.count - 1)
    prices, table = np.partition(heights, second, axis=1)[:, second], model.tables.min(axis=0)
    nearest = np.where(np.eye(model.count), np.inf, np.minimum(table, table.T)).min(axis=1)
    bounds = [numeric.total(prices)]
    for a, G in enumerate(model.regions.soft):
        F = 2 * G + Modular(2 * heights[:, a] - prices)
        if nearest[a] < np.inf and nearest[a]:
            F += float(nearest[a]) * Cut.of(model.n, model.edges, model.weights, False, True)
        bounds.append(InnerSolve(F, options).lower_bound)
    return _plus(model, [each / 2 for each in bounds])


def _plus(model: LabelledModel, bounds: list[Number]) -> Number:
    """The offset plus these, less their round-off."""
    total = math.fsum(bounds) - ROUND_OFF * math.fsum(map(abs, bounds))
    if model.integral:
        return model.offset + math.ceil(total)
    return model.offset + total - ROUND_OFF * numeric.total(np.abs(model.least * 1.0))
