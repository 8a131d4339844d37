"""How the rows of a batch are shared out.

Small rows are solved together: copies of F side by side make one problem, which is checked and
built once. Only rows of like magnitude share it, and so its units. A row whose answer that leaves
too coarse, or that is among those of a problem that raises, is solved alone.
"""

from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import replace

import numpy as np

from ..errors import SubminError
from ..numeric import Array
from ..terms.term import Term
from ..terms.termwise import is_worth_copying
from .oracles import has_oracles
from .problem import Options

CHUNK = 1 << 15  # elements and members of terms in one problem, which then stays in the cache
FEWEST_TOGETHER = 3


def rows_per_chunk(parts: Sequence[Term], n: int) -> int:
    if not n or not all(map(is_worth_copying, parts)):
        return 1
    count = CHUNK // (n + sum(int(np.prod(part.dual_shape or 0)) for part in parts))
    return count if count >= FEWEST_TOGETHER else 1


def magnitudes(sizes: Array) -> Array:
    """A number that only sizes within a factor of 4 share."""
    return np.frexp(sizes)[1] >> 1


def chunks(rows: Array, kinds: Array, most: int) -> list[Array]:
    """Even runs of at most so many rows of one kind."""
    order = np.argsort(kinds, kind="stable")
    alike = np.split(rows[order], np.flatnonzero(np.diff(kinds[order])) + 1) if len(rows) else []
    return [run for each in alike for run in np.array_split(each, -(-len(each) // most))]


def share_out(
    solve: Callable[[Array, Options], None],
    runs: list[Array],
    parts: Sequence[Term],
    options: Options,
    bounds: Callable[[], tuple[float, float]],
) -> None:
    """Calls `solve` on each run of rows, in threads. Each counts as a round, and the error of the
    earliest is raised. An oracle's functions are called by one thread at a time."""
    threads = 1 if has_oracles(parts) else max(min(options.workers, len(runs)), 1)

    def work(rows: Array) -> None:
        quiet = options.monitor.quiet()
        solve(rows, replace(options, workers=options.workers // threads, monitor=quiet))

    pool = ThreadPoolExecutor(threads)
    try:
        for _ in (map if threads == 1 else pool.map)(work, runs):
            options.monitor.end_round(bounds)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def naming(name: str, row: int) -> Iterator[None]:
    try:
        yield
    except SubminError as error:
        raise type(error)(f"{name}[{row}]: {error}") from None
