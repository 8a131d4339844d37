"""Total-variation denoising (Rudin, Osher and Fatemi, 1992), solved by one parametric cut."""

from fractions import Fraction
from typing import Any

import numpy as np

from .. import Cut, prox
from ..arguments import as_array, as_number, as_numbers
from ..errors import InputError, RangeError
from ..numeric import Array

MAX_DENOMINATOR = 1000


def denoise(
    image: Any,
    weight: float,
    *,
    channel_axis: int | None = None,
    keep_dtype: bool = True,
    **options: Any,
) -> Array:
    """The x that minimizes  weight · Σ |x_u − x_v| + ½ Σ (x_v − image_v)²  over neighbours u, v.

    Neighbours differ by one along one axis. For an integer image and a weight with up to three
    decimals, the minimizer is found in exact arithmetic.

    Parameters
    ----------
    image : array
        A signal, an image or a volume, of any real type.
    weight : float
        In the image's own units: 0..255 for bytes. The noise's standard deviation is about the
        most that is useful.
    channel_axis : int, optional
        The axis of the colour channels, which are denoised one by one.
    keep_dtype : bool
        Round to the type of `image`. Otherwise the result is float64.
    **options
        For `submin.prox`, such as `workers` or `tol`.

    Examples
    --------
    >>> denoise([10, 12, 11, 50, 53, 50], 3).tolist()
    [12, 12, 12, 50, 50, 50]
    """
    array = as_array(image, "image")
    values = as_numbers(array, "image", infinite=False)
    if (strength := as_number(weight, "weight")) < 0:
        raise InputError(f"weight is {weight}: it must not be negative")
    if channel_axis is not None and not -array.ndim <= channel_axis < array.ndim:
        raise InputError(f"channel_axis is {channel_axis}, but image has {array.ndim} axes")
    channels = values[None] if channel_axis is None else np.moveaxis(values, channel_axis, 0)
    if channels.ndim < 2:
        raise InputError(f"image has shape {array.shape}, with no axis to smooth along")
    integral = array.dtype.kind != "f"
    if integral and array.size and np.abs(values).max() > 2**53:
        raise RangeError("image holds integers past 2^53; subtract an offset, or pass floats")

    # Scaling both terms by a decimal weight's denominator keeps the data whole.
    ratio, scale = Fraction(str(strength)), 1
    if integral and ratio.denominator <= MAX_DENOMINATOR and ratio < 2**32:
        strength, scale = ratio.numerator, ratio.denominator
    variation = Cut.grid(channels.shape[1:], strength)
    x = np.empty(channels.shape)
    for i, channel in enumerate(channels):
        x[i] = prox(variation, channel, weight=scale, **options)
    x = x[0] if channel_axis is None else np.moveaxis(x, 0, channel_axis)
    # The minimizer stays within the range of the image, so the cast cannot wrap.
    return (np.rint(x) if integral else x).astype(array.dtype) if keep_dtype else x
