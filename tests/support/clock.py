"""A clock that counts how often it is read, so that a time limit stops a solve at a set step."""

import itertools
from unittest import mock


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
