"""A concave function of the total amount that the set holds in each group."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from ... import numeric
from ...arguments import as_array, as_numbers, as_weights
from ...errors import InputError, RangeError
from ...numeric import Array
from ..function import Function
from ..groups import Groups, as_groups
from .chords import Chords
from .concave import weighed
from .curves import Curves, Formula, OnFloats, Tabulated, sample
from .round_off import close_points, hull_depths, lifted, measured, of_hidden_type, of_type

MOST_TABULATED = 1 << 20
SAMPLES = 256
COARSE = 2.0**-40  # of a curve's size: round-off that is too large to leave aside
ONE = np.ones((), np.int64)


class ConcaveModular(Function):
    """The sum over the groups of ``weights[i] * g(total)``, where total adds ``amounts[v]`` over
    the group's members in the set.

    Parameters
    ----------
    groups : 2-D int array, list of lists, or sparse matrix with a row per group
    amounts : array with one number per element
        None is negative.
    g : function
        Takes an array, and is concave from 0 to the greatest total. With whole amounts and totals
        up to 2^20 it is tabulated and checked here. Otherwise it is sampled here, and checked again
        wherever a solver uses it. Its round-off is allowed for, also in float32.
    weights : number, or one per group

    Examples
    --------
    >>> ConcaveModular([[0, 1, 2]], [9, 16, 11], np.sqrt)([0, 1])
    5.0
    """

    def __init__(
        self, groups: Any, amounts: Any, g: Callable[[Array], Any], weights: Any = 1
    ) -> None:
        members, given = as_groups(groups, "groups"), as_array(weights, "weights")
        factors = as_weights(given, "weights", len(members), "group", infinite=False)
        stated = as_array(amounts, "amounts")
        sizes = as_numbers(stated, "amounts", negative=False, infinite=False)
        if sizes.ndim and sizes.size < members.n:
            raise InputError(f"amounts has {sizes.size} entries, but groups needs {members.n}")
        if sizes.ndim:
            members = Groups(members.starts, members.members, sizes.size)
        held = np.broadcast_to(sizes.reshape(-1), members.n)[members.members]
        with np.errstate(over="ignore"):
            totals = members.sums(held * 1.0)
        greatest = totals.max(initial=0)
        if stated.dtype.kind == "f" and callable(g):
            g, held = OnFloats(g), numeric.to_floats(held) if greatest > 2**53 else held
        if greatest >= (2**62 if numeric.is_exact(held) else np.inf):
            raise RangeError(f"the amounts of group {totals.argmax()} add up to too much")

        shape: Tabulated | Formula
        if numeric.is_exact(held) and greatest <= MOST_TABULATED:
            samples = np.arange(int(greatest) + 1)
            values, resolution = sample(g, total=samples)
            values, dip = lifted(values, np.array([0, len(samples)]), resolution)
            shape, is_whole = Tabulated(values), numeric.is_exact(values)
        else:
            steps = np.linspace(0, 1, SAMPLES + 1)
            samples = np.unique((np.append(steps, steps**8) * greatest).astype(held.dtype))
            values, resolution = sample(g, total=samples)
            shape = _formula(g, samples, values, resolution)
            is_whole, dip = numeric.is_exact(values) and not shape.is_coarse, None
        integral = is_whole and numeric.is_exact(held) and numeric.is_exact(factors)
        curves = Curves(shape, np.zeros(len(members), held.dtype), factors, integral)
        may_round = given.dtype.kind == "f" or resolution > 0
        term = weighed("ConcaveModular", members, held, curves, may_round)
        if dip and len(members):
            raise term.not_concave(int(totals.argmax()), *dip)
        if isinstance(shape, Formula) and factors.any() and len(members):
            rows, plain = np.full(len(samples), totals.argmax()), replace(curves, weights=ONE)
            if found := Chords(plain, rows, samples, values * 1.0).dip():
                raise term.not_concave(*found)
        super().__init__([term])


def _formula(
    g: Callable[[Array], Any], samples: Array, values: Array, resolution: float
) -> Formula:
    """With the round-off that g shows on its way to the last of the samples."""
    if not resolution:
        return Formula(g)
    size, totals = numeric.largest(values), close_points(samples[-1], numeric.is_exact(samples))
    close = sample(g, total=totals.ravel())[0].reshape(totals.shape)
    noise = measured(totals, close)
    if noise or not numeric.is_exact(values):
        noise += float(of_type(resolution, size))
    if hull_depths(np.array([0, len(samples)]), samples, values).max() > noise:
        noise += of_hidden_type(values)
    return Formula(g, noise, bool(noise > COARSE * size))
