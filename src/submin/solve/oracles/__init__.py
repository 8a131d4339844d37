"""Minimization with oracles that are too large to tabulate.

A base point y of each oracle stands in for it as a modular term, and flows solve the rest. The
set S that they find is optimal once the oracles are tight on it: f(S) − f(∅) = y(S). `search` looks
for such points, `mixture` moves them by Wolfe's method, `projection` finds nearest points,
and `stand_ins` turns the points into a set and a proof.
"""

from .search import run_with_oracles
from .stand_ins import fixed_point_scale, has_oracles

__all__ = ["fixed_point_scale", "has_oracles", "run_with_oracles"]
