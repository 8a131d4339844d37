"""Run one row of a benchmark: times, agreement of the answers, and peak memory."""

import ctypes
import gc
import math
import multiprocessing
import re
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import Any

# A solver that needs longer than this is not repeated: noise is small beside its time.
PATIENCE_SECONDS = 5.0
CAN_WEIGH = Path("/proc/self/clear_refs").exists()

Solver = Callable[[], Any]


class DisagreementError(Exception):
    """Two answers that should be equal are not."""


@dataclass(frozen=True)
class Row:
    """One workload. Solvers go from arrays to an answer, and pickle if memory is measured.

    `check(ours, theirs)` says whether an answer of ours agrees with a peer's. A row with
    `is_right` compares with a unit of time that solves another problem, so that function judges
    our answer alone. `start` runs before the clock, and `ours` is given its answer as ``start=``.
    So does a solver's own `prepare`, if it has one.
    `peers` leaves out those that are not installed. A row with `is_right` or `relative` is
    reported as our time over the peer's, and any other as a speed-up.
    """

    name: str
    ours: Solver
    peers: dict[str, Solver]
    elements: int
    check: Callable[[Any, Any], bool] | None = None
    is_right: Callable[[Any], bool] | None = None
    weigh: bool = True
    start: Solver | None = None
    relative: bool = False


def prepared(ours, start):
    return ours if start is None else partial(ours, start=start())


@dataclass
class Measurement:
    """The figures of one row. They are plain data, and round-trip through JSON."""

    name: str
    elements: int
    relative_time: bool
    seconds: float = math.inf
    peer_seconds: dict[str, float] = field(default_factory=dict)
    peak_bytes: int | None = None
    peer_peak_bytes: int | None = None
    error: str = ""

    @property
    def best_peer(self):
        return min(self.peer_seconds, key=self.peer_seconds.get)

    @property
    def speedup(self):
        return self.peer_seconds[self.best_peer] / self.seconds

    @property
    def ratio(self):
        """Our time in the peer's units if `relative_time`, else how many times faster we are."""
        return 1 / self.speedup if self.relative_time else self.speedup


def measure(row, *, repeats, memory):
    """Measure a row. A failure is recorded in `error`, so that the other rows still run."""
    result = Measurement(row.name, row.elements, row.relative or bool(row.is_right))
    try:
        ours = prepared(row.ours, row.start)
        seconds, answers = _race([ours, *row.peers.values()], repeats)
        _check(row, answers)
        result.seconds = seconds[0]
        result.peer_seconds = dict(zip(row.peers, seconds[1:], strict=True))
        if memory and row.weigh:
            result.peak_bytes = peak_bytes(ours)
            if row.peers:
                result.peer_peak_bytes = peak_bytes(row.peers[result.best_peer])
    except Exception as error:
        result.error = f"{type(error).__name__}: {error}"
    return result


def _race(solvers, repeats):
    """Each solver's best time and last answer. They take turns, so drift hits them alike."""
    best, answers = [math.inf] * len(solvers), [None] * len(solvers)
    for _ in range(repeats):
        for i, solver in enumerate(solvers):
            if PATIENCE_SECONDS < best[i] < math.inf:
                continue
            answers[i] = None
            seconds, answers[i] = timed(solver)
            best[i] = min(best[i], seconds)
    return best, answers


def timed(solver):
    getattr(solver, "prepare", lambda: None)()
    gc.collect()
    started = time.perf_counter()
    answer = solver()
    return time.perf_counter() - started, answer


def _check(row, answers):
    ours, *others = answers
    if row.is_right is not None:
        if not row.is_right(ours):
            raise DisagreementError("our answer fails its check")
        return
    for peer, theirs in zip(row.peers, others, strict=True):
        if not row.check(ours, theirs):
            raise DisagreementError(f"our answer differs from that of {peer}")


def peak_bytes(solver):
    """The most resident memory that `solver` adds to a fresh process which holds its inputs.

    None where there is no Linux ``/proc`` to ask.
    """
    if not CAN_WEIGH:
        return None
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(weigh, solver).result()


def weigh(solver):
    # Heap that was freed but is still resident would be reused unseen, so hand it back first.
    gc.collect()
    if trim := getattr(ctypes.CDLL(None), "malloc_trim", None):
        trim(0)
    Path("/proc/self/clear_refs").write_text("5")  # Resets the high-water mark.
    before = _status_bytes("VmRSS")
    solver()
    return max(_status_bytes("VmHWM") - before, 0)


def _status_bytes(key):
    return 1024 * int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1])
