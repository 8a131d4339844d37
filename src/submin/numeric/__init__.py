"""Numbers: arithmetic that cannot overflow, the rounding of floats, and thresholds along λ."""

from .arrays import *  # noqa: F403
