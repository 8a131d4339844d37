"""Exact cuts of volumes that do not fit in memory, and batches of problems, on Dask.

It needs the extra ``submin[dask]``.
"""

try:
    from .batch import Failure, map
    from .grid import minimize_grid
    from .results import GridResult, NotEnoughMemoryError, Pass
except ModuleNotFoundError as error:
    error.add_note('submin.distributed needs Dask: run pip install "submin[dask]"')
    raise

__all__ = ["Failure", "GridResult", "NotEnoughMemoryError", "Pass", "map", "minimize_grid"]
