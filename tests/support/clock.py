"""Ways to stop a solve at a known place: a clock that counts its readings, and Ctrl-C."""

import itertools
import signal
from contextlib import contextmanager
from functools import partial
from unittest import mock

from submin import _core


def stopped_at(look, solve, *arguments, **options):
    """What `solve` returns if its time runs out at that look at the clock."""
    with mock.patch("time.monotonic", itertools.count(step=1000).__next__):
        return solve(*arguments, time_limit=1000 * look, **options)


def looks_of(solve, *arguments, **options):
    """How often a whole solve looks at the clock once it has started it."""
    clock = itertools.count()
    with mock.patch("time.monotonic", clock.__next__):
        assert solve(*arguments, time_limit=10**9, **options).status == "optimal"
    return next(clock) - 1


@contextmanager
def interrupting_the_core():
    """A handler runs once when a call returns. If it runs twice in one, the C++ has looked."""
    places = []

    def interrupt_within_one_call(number, frame):
        places.append((frame, frame.f_lasti))
        if places[-2:-1] == places[-1:]:
            signal.signal(signal.SIGPROF, signal.SIG_IGN)
            raise KeyboardInterrupt

    before = signal.signal(signal.SIGPROF, interrupt_within_one_call)
    try:
        signal.setitimer(signal.ITIMER_PROF, 0.01, 0.01)
        yield
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, before)


def after_steps(steps):
    """While this lasts, time runs out after so many steps of the recursion over λ."""
    return mock.patch.object(_core, "decompose", partial(_core.decompose, most_steps=steps))
