"""Runs one row in one version of submin: ``python -m benchmarks.worker [DIRECTORY]``.

It reads the row and then requests from standard input, and answers each, all as pickles.
"""

import gc
import pickle
import sys
from importlib.machinery import PathFinder
from pathlib import Path

import numpy as np

from benchmarks.measure import CAN_WEIGH, prepared, timed, weigh


def plain(answer):
    """Arrays that either version can read, each with whether it is exact."""
    if isinstance(answer, list):
        return [array for item in answer for array in plain(item)]
    if isinstance(answer, np.ndarray):
        return [(answer, answer.dtype == bool)]
    if hasattr(answer, "x"):
        return [(answer.x, answer.exact)]
    # Rounding may break ties between sets in another way.
    mask = answer.mask if hasattr(answer, "mask") else answer.source_side
    return [(np.array(answer.value), answer.exact), *([(mask, True)] if answer.exact else [])]


def first_run(solver):
    runs = []

    def run():
        runs.append(timed(solver))

    peak = weigh(run) if CAN_WEIGH else run()
    seconds, answer = runs[0]
    return seconds, peak, plain(answer)


def check_origin(directory):
    for name, module in list(sys.modules.items()):
        is_ours = name.partition(".")[0] == "submin" and getattr(module, "__file__", None)
        if is_ours and not Path(module.__file__).is_relative_to(directory):
            sys.exit(f"{name} is not in {directory}, and came from {module.__file__}")


def main(directory=None):
    def reply(message):
        pickle.dump(message, sys.stdout.buffer)
        sys.stdout.buffer.flush()

    if directory:
        # An editable install has a finder of its own, which would come before the path.
        sys.path.insert(0, directory)
        sys.meta_path.insert(0, PathFinder)
    solver = prepared(*pickle.load(sys.stdin.buffer))
    if directory:
        check_origin(directory)
    gc.freeze()  # or collecting before each run would take longer than a quick solve
    reply("ready")
    while sys.stdin.buffer.peek(1):
        is_first = pickle.load(sys.stdin.buffer) == "weigh"
        reply(first_run(solver) if is_first else timed(solver)[0])


if __name__ == "__main__":
    main(*sys.argv[1:])
