"""Edge weights that fall as two neighbours differ (Boykov and Jolly, 2001)."""

import math
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_array, as_number, as_numbers, as_spacing
from ..errors import InputError, RangeError
from ..numeric import Array
from .grid import GridEdges


def contrast_edges(
    image: Any, weight: Any, connectivity: Any, sigma: Any, spacing: Any, channel_axis: Any
) -> tuple[GridEdges, Array]:
    """The edges of `Cut.contrast`, and their weights."""
    channels = _as_channels(image, channel_axis)
    edges = GridEdges.to_neighbours(channels.shape[1:], connectivity)
    if (most := as_number(weight, "weight")) < 0:
        raise InputError(f"weight is {weight}: it must not be negative")
    if sigma is not None and (sigma := as_number(sigma, "sigma")) <= 0:
        raise InputError(f"sigma is {sigma}: it must be positive")
    axes = len(edges.lengths)
    sides = np.ones(axes) if spacing is None else np.array(as_spacing(spacing, axes), float)

    # In this unit, a power of two, no square overflows and only negligible ones underflow.
    exponent = math.frexp(numeric.largest(channels))[1]
    if abs(exponent) < 100:
        exponent = 0
    else:
        channels = np.ldexp(channels, -exponent)
    weights = numeric.zeros(len(edges)).view(float)
    for (first, second), squares in zip(edges.boxes(), edges.by_band(weights), strict=True):
        for channel in channels:
            rise = np.subtract(channel[first], channel[second], dtype=float)
            squares += np.square(rise, out=rise)

    with np.errstate(over="ignore"):
        if sigma is None:
            variance = weights.sum() / max(len(weights), 1)
        else:
            variance = np.ldexp(float(sigma), -exponent) ** 2
        weights /= -2 * max(variance, np.finfo(float).tiny)
    np.exp(weights, out=weights)
    for step, own in zip(edges.steps, edges.by_band(weights), strict=True):
        if (factor := most / math.hypot(*sides * step)) == math.inf:
            raise RangeError("weight divided by spacing is past the largest float")
        own *= factor
    return edges, numeric.frozen(numeric.whole_if_possible(weights))


def _as_channels(image: Any, channel_axis: Any) -> Array:
    """With the channels first."""
    values = as_array(image, "image")
    if values.dtype.kind not in "biu":
        values = as_numbers(values, "image", infinite=False)
    if values.ndim < 1 + (channel_axis is not None):
        raise InputError(f"image has shape {values.shape}, which leaves no axis for the grid")
    if channel_axis is None:
        return values[None]
    if as_number(channel_axis, "channel_axis") not in range(-values.ndim, values.ndim):
        raise InputError(f"channel_axis is {channel_axis}, but image has {values.ndim} axes")
    return np.ascontiguousarray(np.moveaxis(values, int(channel_axis), 0))
