"""`prox` on a chain whose edges come in order: a taut string, straight from the arrays.

It gives only x, so nothing is lowered or sorted. Whatever it declines goes to the recursion, which
solves chains as it does other trees.
"""

import math

import numpy as np

from ... import _core, numeric
from ...errors import OutOfTime
from ...numeric import Array
from ...numeric.precision import allowed_error
from ...terms.cut import Cut
from ...terms.function import Function
from ..penalties import Quadratic
from ..problem import Options

WORD_BITS, PRODUCT_BITS = 61, 124  # of one number, and of a sum of pulls times a sum of weights
SAFE = 2.0**300  # no sum or product of a few numbers in 1/SAFE..SAFE leaves the floats


def chain_prox(F: Function, penalty: Quadratic, options: Options) -> Array | None:
    """The flat x, or None if this is no such chain, or its numbers need more care."""
    parts = F.batches()
    cut, n = parts[0] if len(parts) == 1 else None, penalty.center.size
    if options.engine is not None or not isinstance(cut, Cut) or not cut.is_chain(n):
        return None
    exact = penalty.integral and cut.integral
    y, weight, capacity = map(numeric.to_floats, (penalty.center, penalty.weight, cut.weights))
    size, lightest, heaviest = numeric.largest(y), float(weight.min()), float(weight.max())
    if not (min(size or 1, lightest) > 1 / SAFE and max(size, heaviest) < SAFE):
        return None
    pull = (size or 1) * heaviest
    infinite = 4 * n * pull  # x lies in the range of y, so no flow reaches half of this
    wall = float(capacity.max())
    may_scan = wall < infinite and not cut.directed
    if wall >= infinite:
        wall = float(capacity.max(initial=0, where=capacity < infinite))

    # Uneven weights share the bits of a product with the pulls, unless they are whole.
    if is_even := lightest == heaviest:
        weight, weight_unit = weight.reshape(-1)[:1], heaviest
    elif numeric.is_exact(penalty.weight) and n * heaviest < 2**53:
        weight_unit = 1.0
    else:
        weight_unit = _unit(n * heaviest, WORD_BITS)
    height = n * pull + 2 * wall
    unit = max(
        _unit(max(pull, wall), WORD_BITS), _unit(height * n * heaviest / weight_unit, PRODUCT_BITS)
    )
    has_whole_weights = is_even or (weight_unit == 1 and numeric.is_exact(penalty.weight))
    if exact and not (has_whole_weights and unit <= 1 and max(pull, wall) < 2**53):
        return None
    if lightest < weight_unit:
        return None

    x, arcs = np.empty(n), cut.edges if cut.directed else None
    try:
        left = options.monitor.seconds_left()
        _core.chain_prox(y, weight, capacity, arcs, unit, weight_unit, infinite, may_scan, left, x)
    except OutOfTime:
        return None
    if not exact:
        # An element's pull and two capacities are each off by a unit, and by their own round-off.
        error = 3 * unit + 2.0**-51 * (pull + wall * numeric.is_exact(cut.weights))
        if not has_whole_weights:
            error += (weight_unit + 2.0**-52 * heaviest) * numeric.largest(x)
        error /= lightest
        can_do_better = not is_even or options.tol is not None
        if can_do_better and error > allowed_error(options.tol, np.ptp(x) or size):
            return None
        if _loses_digits(x, y, max(2**20 * error, 2.0**-29 * max(pull, wall) / lightest)):
            return None

    def bounds() -> tuple[float, float]:
        value = cut.extension(x) + numeric.total(weight * (x - y) ** 2) / 2
        return value, value if exact else -math.inf

    options.monitor.end_round(bounds)
    return x


def _unit(size: float, bits: int) -> float:
    """The power of two in which this size is just under 2^bits."""
    return 2.0 ** (math.frexp(size)[1] - bits)


def _loses_digits(x: Array, y: Array, small: float) -> bool:
    """Whether huge numbers have left more than a stray few of the others with few digits, by
    a sample. The recursion solves those again in units of their own."""
    x, y = (np.abs(values[:: len(values) >> 14 | 1]) for values in (x, y))
    return int(np.count_nonzero((x < small) & (y < small) & (y > 0))) > len(x) // 256
