"""Hands graphs to Dask's current scheduler, and asks it how much memory a task may use."""

import math
import numbers
import uuid
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from functools import partial
from typing import Any

import dask
import dask.array as da
from dask.base import get_scheduler
from dask.system import CPU_COUNT
from dask.utils import parse_bytes

from ..errors import InputError

Key = Any
Tasks = dict[Key, Any]

# Dask starts to spill at this share of a worker's limit. The rest is left to the interpreter and
# to the results that the worker holds.
USABLE_SHARE = 0.6


def task(function: Callable[..., Any], *inputs: Any, **constants: Any) -> tuple[Any, ...]:
    """A call on the results of `inputs`, which are keys, lists of keys or None."""
    return (partial(function, **constants), *inputs)


def fresh_name(label: str) -> str:
    return f"{label}-{uuid.uuid4().hex}"


def current_client() -> Any:
    """The `distributed.Client` that Dask would compute on, or None."""
    owner = getattr(get_scheduler(), "__self__", None)
    return owner if hasattr(owner, "scheduler_info") else None


def is_in_task() -> bool:
    """Whether this thread runs a task for a cluster's worker."""
    from distributed.worker import thread_state

    return hasattr(thread_state, "execution_state") and hasattr(thread_state, "key")


def computing() -> AbstractContextManager[Any]:
    """Give the current client, or None.

    A task that waits for other tasks gives up its worker's thread meanwhile: they may need it.
    """
    client = current_client()
    if client is None or not is_in_task():
        return nullcontext(client)
    from distributed import worker_client

    return worker_client()


class Scheduler:
    """Runs graphs whose leaves are the blocks of the input arrays."""

    def __init__(self, arrays: list[da.Array]) -> None:
        self.client = current_client()
        self._get: Any = get_scheduler(cls=da.Array)
        self._inputs: Tasks = {}
        for array in arrays:
            self._inputs.update(array.__dask_graph__())

    def run(self, tasks: Tasks, fetch: list[Key], keep: list[Key]) -> tuple[list[Any], Tasks]:
        """The values of `fetch`, and entries that stand for `keep` in later graphs.

        On a cluster those are futures. Dask remembers how each was made, and makes it again if
        its worker is lost.
        """
        graph = self._inputs | tasks
        if self.client is None:
            values, kept = self._get(graph, [fetch, keep])
            return list(values), dict(zip(keep, kept, strict=True))
        futures, kept = self.client.get(graph, [fetch, keep], sync=False)
        try:
            return self.client.gather(list(futures)), dict(zip(keep, kept, strict=True))
        except BaseException:
            # A traceback keeps the futures alive, and so the cluster would go on working.
            for future in (*futures, *kept):
                future.release()
            raise

    def lasting(self, held: Tasks) -> Tasks:
        """Kept results, for the caller. A task's futures would be lost when it returns."""
        return self.client.gather(held) if self.client is not None and is_in_task() else held


@dataclass(frozen=True)
class Memory:
    """The bytes that a task may use beside others, and when it runs by itself."""

    shared: int
    alone: int

    @staticmethod
    def given(memory: Any) -> "Memory":
        try:
            size = parse_bytes(memory) if isinstance(memory, str) and memory.strip() else memory
        except (ValueError, OverflowError):
            size = None
        if not isinstance(size, numbers.Real) or not 1 <= float(size) < math.inf:
            raise InputError(f"memory is {memory!r}: it must be a size in bytes, or like '2GB'")
        return Memory(int(float(size)), int(float(size)))

    @staticmethod
    def of(client: Any) -> "Memory":
        """From the smallest worker, or else from this machine."""
        from distributed.system import MEMORY_LIMIT

        hosts = [(MEMORY_LIMIT, dask.config.get("num_workers", None) or CPU_COUNT)]
        if client is not None:
            # An adaptive cluster starts a worker only when a task waits, and keeps it for a result.
            first = client.submit(int, key=fresh_name("start"))
            try:
                first.result()
                workers: Mapping[str, Any] = client.scheduler_info(n_workers=-1)["workers"]
            finally:
                first.release()
            known = [(w["memory_limit"] or MEMORY_LIMIT, w["nthreads"]) for w in workers.values()]
            hosts = known or hosts
        return Memory(
            shared=int(USABLE_SHARE * min(limit / threads for limit, threads in hosts)),
            alone=int(USABLE_SHARE * min(limit for limit, _ in hosts)),
        )
