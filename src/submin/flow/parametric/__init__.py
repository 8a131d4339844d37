"""All minimum cuts of a network whose terminal capacities move monotonically with λ."""

from .result import ParametricCut
from .solve import parametric_min_cut

__all__ = ["ParametricCut", "parametric_min_cut"]
