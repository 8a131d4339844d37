"""Many independent problems, each in a task of its own."""

import pickle
import traceback
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, TypeVar

import cloudpickle
from dask import threaded
from dask.base import get_scheduler

from ..errors import InputTypeError
from .scheduling import computing, fresh_name

Problem = TypeVar("Problem")
Answer = TypeVar("Answer")


@dataclass(frozen=True, eq=False)
class Failure:
    """What `map` returns in place of the answer to a problem that failed.

    Attributes
    ----------
    index : int
        The problem's position.
    error : Exception
        What was raised, or a RuntimeError with its text if it could not leave its worker.
    traceback : str
    """

    index: int
    error: BaseException
    traceback: str = field(repr=False)


def map(solver: Callable[[Problem], Answer], problems: Iterable[Problem]) -> list[Answer | Failure]:
    """``solver(problem)`` for each problem, in order, with a `Failure` for each that failed.

    It runs on the current `distributed.Client` if there is one, and else on Dask's local
    scheduler. On a cluster, a problem also fails alone if it cannot be pickled, or if it ends
    every worker that tries it.

    Parameters
    ----------
    solver : function
        Of one argument. Bind options with `functools.partial`.
    problems : iterable
        They are all sent at once, so pass the names of large ones, and let `solver` load them.

    Examples
    --------
    >>> import submin as sm
    >>> good, bad = map(sm.minimize, [sm.Modular([-2, 1]), "no function"])
    >>> good.value, bad.index, type(bad.error).__name__
    (-2, 1, 'InputTypeError')
    """
    if not callable(solver):
        raise InputTypeError(f"solver must be a function, not {type(solver).__name__}")
    if not isinstance(problems, Iterable):
        raise InputTypeError(f"problems must be an iterable, not {type(problems).__name__}")
    # Bound like this, Dask never takes a list or a string in a problem for part of its graph.
    calls = [partial(_attempt, solver, problem, index) for index, problem in enumerate(problems)]
    with computing() as client:
        if client:
            return _on_cluster(client, calls)
    get: Any = get_scheduler() or threaded.get
    name = fresh_name("problem")
    graph = {(name, index): (call,) for index, call in enumerate(calls)}
    return list(get(graph, list(graph)))


def _failure(index: int, error: BaseException) -> Failure:
    return Failure(index, error, "".join(traceback.format_exception(error)))


def _attempt(solver: Callable[[Any], Any], problem: Any, index: int) -> Any:
    try:
        return solver(problem)
    except (Exception, SystemExit) as error:
        failure = _failure(index, error)
        traceback.clear_frames(error.__traceback__)  # they hold the solver's arrays
        return failure


def _attempt_pickled(call: bytes, index: int) -> bytes:
    """Pickling inside the task makes a failure to pickle that problem's own."""
    try:
        answer = pickle.loads(call)()
        if not isinstance(answer, Failure):
            return cloudpickle.dumps(answer)
    except Exception as error:
        answer = _failure(index, error)
    try:
        pickle.loads(pickled := cloudpickle.dumps(answer))
    except Exception:
        return cloudpickle.dumps(Failure(index, RuntimeError(repr(answer.error)), answer.traceback))
    return pickled


def _on_cluster(client: Any, calls: list[Any]) -> list[Any]:
    from distributed import KilledWorker

    def submit(index: int) -> Any:
        call = cloudpickle.dumps(calls[index])
        return client.submit(_attempt_pickled, call, index, key=(name, index))

    def collect(index: int) -> None:
        try:
            answers[index] = pickle.loads(futures[index].result())
        except KilledWorker as error:
            answers[index] = _failure(index, error)
            suspects.append(index)
        except Exception as error:
            answers[index] = _failure(index, error)
        futures.pop(index).release()

    answers: list[Any] = [None] * len(calls)
    futures: dict[int, Any] = {}
    suspects: list[int] = []
    name = fresh_name("problem")
    try:
        for index in range(len(calls)):
            try:
                futures[index] = submit(index)
            except Exception as error:
                answers[index] = _failure(index, error)
        for index in list(futures):
            collect(index)
        # Dask blames every task that was on a worker when it died, so try each of them by itself.
        name = fresh_name("problem")
        for index in suspects.copy() if len(suspects) > 1 else []:
            futures[index] = submit(index)
            collect(index)
    finally:
        for future in futures.values():
            future.release()
    return answers
