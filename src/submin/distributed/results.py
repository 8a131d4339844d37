"""What `minimize_grid` returns, and how it refuses."""

from dataclasses import dataclass

import dask.array as da

from ..errors import RangeError
from ..numeric import Number
from ..numeric.reprs import counted, describe
from ..pickles import Versioned


@dataclass(frozen=True)
class Pass:
    """One round of independent solves.

    Attributes
    ----------
    kind : "tiles", "shifted", "larger" or "pieces"
        What a task was given: a tile, the undecided cells of a shifted or a larger tile, or whole
        connected pieces of undecided cells.
    tasks : int
        The number of such tasks.
    largest : int
        The most cells that one of them held.
    decided, undecided : int
        The cells that this pass settled, and those left after it.
    seconds : float
    """

    kind: str
    tasks: int
    largest: int
    decided: int
    undecided: int
    seconds: float


@dataclass(frozen=True, eq=False)
class GridResult(Versioned):
    """A minimizer of a grid's cut, still in tiles.

    Attributes
    ----------
    mask : boolean Dask array
        True on the set, in the chunks of the cost. It is already solved for. On a cluster its
        tiles live on the workers, so store it before closing the client.
    value : int or float
        The function on the set.
    lower_bound : int or float
        No set has a lower value.
    exact : bool
        The data are integers, and the set is the smallest (or largest) minimizer.
    count : int
        The number of cells in the set.
    passes : tuple of Pass
        The passes that found this set.
    """

    mask: da.Array
    value: Number
    lower_bound: Number
    exact: bool
    count: int
    passes: tuple[Pass, ...]

    def __repr__(self) -> str:
        size = f"{self.count} of {counted(self.mask.shape, 'cell')}"
        return describe(self, size, "value lower_bound exact")

    @property
    def gap(self) -> Number:
        return self.value - self.lower_bound


class NotEnoughMemoryError(RangeError):
    """A connected piece that no tile can decide is too large for one task.

    Attributes
    ----------
    needed : int
        The bytes that the task would need.
    """

    needed: int
