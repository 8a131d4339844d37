"""Divide and conquer over λ: the one loop behind every chain of sets that is found in Python.

A block's *root* is the λ at which all of it costs as much as none of it. If one of those two is a
minimizer there, the root is the threshold of the whole block. Any other minimizer, at any λ, splits
the block, and its two sides go on as blocks. All blocks of a generation are cut together.
"""

from abc import ABC, abstractmethod

import numpy as np

from ...monitor import Monitor
from ...numeric import Array


class Blocks(ABC):
    """The elements whose thresholds are still open. Arrays have an entry for each, or per block."""

    @abstractmethod
    def open_blocks(self) -> Array:
        """Each element's block, counted from 0."""

    @abstractmethod
    def choose_pivots(self, block: Array) -> Array:
        """Picks a λ for each block, and says whether that is its root."""

    @abstractmethod
    def cut(self) -> Array | None:
        """The smallest minimizer of each block at its pivot, or None to give up."""

    @abstractmethod
    def split(self, inside: Array, stays_open: Array) -> None:
        """Parts the two sides. An element that does not stay open has its pivot for a threshold."""

    @abstractmethod
    def progress(self) -> tuple[float, float]:
        """The value and the lower bound, for a callback."""


def divide_and_conquer(blocks: Blocks, monitor: Monitor) -> None:
    while len(block := blocks.open_blocks()):
        at_root = blocks.choose_pivots(block)
        if (inside := blocks.cut()) is None:
            return
        taken = np.bincount(block, inside)
        is_split = (taken > 0) & (taken < np.bincount(block))
        blocks.split(inside, (is_split | ~at_root)[block])
        monitor.end_round(blocks.progress)
