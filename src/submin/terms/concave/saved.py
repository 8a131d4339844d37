"""Reads what `Concave.records` wrote."""

import numpy as np

from ... import numeric
from ...arguments import as_indices, as_numbers, as_weights
from ...errors import FileFormatError
from ...storage.saving import SavedPart
from ..groups import from_pairs
from .concave import Concave, weighed
from .curves import Curves, Tabulated

FAMILIES = ("HyperedgeCut", "Cardinality", "ConcaveModular", "Coverage")


def read_concave(saved: SavedPart) -> Concave:
    if (family := saved.field("family", str)) not in FAMILIES:
        raise FileFormatError(f"the family {family!r} is unknown")
    starts, offsets = saved.integers("starts"), saved.integers("offsets")
    members = as_indices(saved.integers("members"), "members", saved.n)
    curve = as_numbers(saved.numbers("curve"), "curve", infinite=False)
    count = offsets.size
    if (members.ndim, curve.ndim, offsets.ndim) != (1, 1, 1) or starts.shape != (count + 1,):
        raise FileFormatError("starts, members, curve and offsets do not fit together")
    if starts[0] != 0 or starts[-1] != len(members) or (starts[1:] < starts[:-1]).any():
        raise FileFormatError("starts must rise from 0 to the number of members")
    groups = from_pairs(np.repeat(np.arange(count), np.diff(starts)), members, count, saved.n)
    if not np.array_equal(groups.members, members):
        raise FileFormatError("the members of each group must ascend")
    amounts, totals = None, groups.sizes
    if "amounts" in saved:
        amounts = as_numbers(saved.integers("amounts"), "amounts", negative=False)
        if amounts.shape != members.shape:
            raise FileFormatError("amounts must have one number per member")
        totals = groups.sums(amounts * 1.0)
    if ((offsets < 0) | (offsets * 1.0 + totals >= len(curve))).any():
        raise FileFormatError("a group's totals run off the curve")
    weights = as_weights(saved.numbers("weights"), "weights", count, "group", infinite=False)
    integral = numeric.is_exact(curve) and numeric.is_exact(weights)
    curves = Curves(Tabulated(curve), offsets, weights, integral)
    return weighed(family, groups, amounts, curves, saved.may_round)
