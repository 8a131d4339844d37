"""The options that every solver shares: the clock, progress reports, threads and tolerance."""

import math
import os
import time
from collections.abc import Callable
from dataclasses import dataclass
from types import TracebackType
from typing import Any

import numpy as np

from .arguments import as_number
from .errors import InputError, InputTypeError, OutOfTime
from .pickles import Versioned


@dataclass(frozen=True)
class Progress(Versioned):
    """What a `callback` receives after each round."""

    round: int
    value: float
    lower_bound: float
    seconds: float


Callback = Callable[[Progress], object]


class Monitor:
    """Counts rounds, keeps the deadline and tells whoever listens. A context manager."""

    def __init__(
        self,
        time_limit: float | None = None,
        callback: Callback | None = None,
        progress: bool = False,
    ) -> None:
        if callback is not None and not callable(callback):
            raise InputTypeError(f"callback must be a function, not {type(callback).__name__}")
        unlimited = time_limit is None or (np.ndim(time_limit) == 0 and time_limit == math.inf)
        self.started = time.monotonic()
        self.deadline = self.started + (
            math.inf if unlimited else not_negative(time_limit, "time_limit")
        )
        self.rounds = 0
        self.listening = callback is not None or bool(progress)
        self._callback = callback
        self._bar: Any = progress_bar("solving") if progress else None

    def __enter__(self) -> "Monitor":
        if self._bar is not None:
            self._bar.start()
        return self

    def __exit__(
        self, kind: type | None, error: BaseException | None, trace: TracebackType | None
    ) -> None:
        if self._bar is not None:
            self._bar.stop()

    def quiet(self) -> "Monitor":
        """A monitor for an inner solve: the same deadline, its own count, and no listeners."""
        inner = Monitor()
        inner.deadline = self.deadline
        return inner

    def seconds_left(self) -> float:
        """The time for the next step. Raises OutOfTime if there is none."""
        left = self.deadline - time.monotonic()
        if left <= 0:
            raise OutOfTime
        return left

    def end_round(self, bounds: Callable[[], tuple[float, float]]) -> None:
        """`bounds` gives the value and the lower bound, and is called only if someone listens."""
        self.rounds += 1
        if not self.listening:
            return
        value, lower_bound = bounds()
        if self._bar is not None:
            text = f"round {self.rounds}: value {value:.10g}, bound {lower_bound:.10g}"
            self._bar.update(self._bar.task_ids[0], description=text)
        if self._callback is not None:
            self._callback(
                Progress(self.rounds, value, lower_bound, time.monotonic() - self.started)
            )


def progress_bar(activity: str, **options: Any) -> Any:
    from rich import progress
    from rich.console import Console

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
        console=Console(stderr=True),
        redirect_stdout=False,
        **options,
    )
    bar.add_task(activity, total=None)
    return bar


def not_negative(value: Any, name: str) -> float:
    number = as_number(value, name)
    if number < 0:
        raise InputError(f"{name} is {value}: it must not be negative")
    return float(number)


def as_tolerance(tol: Any) -> float | None:
    return None if tol is None else not_negative(tol, "tol")


def as_workers(workers: Any) -> int:
    """The number of threads to use."""
    count = workers if type(workers) is int else as_number(workers, "workers")
    if count == -1:
        if hasattr(os, "sched_getaffinity"):
            return len(os.sched_getaffinity(0))
        return os.cpu_count() or 1
    if count < 1 or count != int(count):
        raise InputError(f"workers is {workers}: it must be a positive whole number, or -1 for all")
    return min(int(count), 256)
