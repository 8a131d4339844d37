"""Bad shapes of work: how their time grows, and the longest that Ctrl-C would have to wait.

``python -m benchmarks.shapes [SHAPE ...]`` needs Unix timers. Each shape runs at a tenth of its
size too. The tests check these solvers' answers; this only times them.
"""

import signal
import sys
import time

import numpy as np

import submin as sm
from benchmarks import workloads


def _costs(n):
    return sm.Modular(np.random.default_rng(1).integers(-100, 101, n))


def _chain(n):
    return np.column_stack([np.arange(n - 1), np.arange(1, n)])


def _hyperedges(n):
    return _costs(n) + sm.HyperedgeCut(np.random.default_rng(0).integers(0, n, (n, 3)), 20)


def path(n):
    """One flow along a path of n nodes"""
    return lambda: sm.min_cut(sm.Graph(_chain(n), 5), 0, n - 1).flow


def star(n):
    """Every breakpoint of a star of n nodes"""
    edges = np.column_stack([np.zeros(n - 1, int), np.arange(1, n)])
    return lambda: sm.minimize_parametric(_costs(n) + sm.Cut(edges, 30))


def ties(n):
    """A chain of n nodes on which every cut ties"""
    F = sm.Modular(np.where(np.arange(n) < n // 2, -1, 1)) + sm.Cut(_chain(n), n // 2)
    return lambda: [sm.minimize(F, maximal=maximal) for maximal in (False, True)]


def breakpoints(n):
    """n distinct breakpoints"""
    return lambda: sm.minimize_parametric(sm.Modular(3 * np.arange(n)) + sm.Cut(_chain(n)))


def arcs(n):
    """A flow on 10 n random arcs"""
    rng = np.random.default_rng(0)
    ends, capacities = rng.integers(0, n, (10 * n, 2)), rng.integers(1, 100, 10 * n)
    ends[: n // 2, 0], ends[-n // 2 :, 1] = 0, 1
    return lambda: sm.min_cut(sm.Graph(ends, capacities), 0, 1).flow


def hyperedges(n):
    """A cut of n random hyperedges"""
    return lambda: sm.minimize(_hyperedges(n))


def hyperpath(n):
    """Every breakpoint of n random hyperedges, on two threads"""
    return lambda: sm.minimize_parametric(_hyperedges(n), workers=2)


def tables(n):
    """n tables that no cut expresses"""
    side = round(n**0.5)
    cost, scopes = workloads.pixel_costs("camera", side), workloads.patches((side, side))
    return lambda: sm.minimize(sm.Modular(cost) + sm.Table(scopes, workloads.ODD))


def penalty(n):
    """The path of n / 10 pixels under a cubic penalty"""
    side = round((n / 10) ** 0.5)
    F = sm.Modular(workloads.pixel_costs("camera", side)) + sm.Cut.grid((side, side), 10)
    return lambda: sm.minimize_parametric(F, sm.Penalty(lambda x, v: x + x**3))


SHAPES = [path, star, ties, breakpoints, arcs, hyperedges, hyperpath, tables, penalty]


def run(solve):
    """The seconds in all, and the most between two moments when Python could handle a signal."""
    heard = [time.perf_counter()]
    signal.signal(signal.SIGALRM, lambda *_: heard.append(time.perf_counter()))
    signal.setitimer(signal.ITIMER_REAL, 0.02, 0.02)
    try:
        solve()
    finally:
        signal.setitimer(signal.ITIMER_REAL, 0)
    heard.append(time.perf_counter())
    return heard[-1] - heard[0], np.diff(heard).max()


if __name__ == "__main__":
    print("| Shape | n = 100,000 | n = 1,000,000 | Longest wait for Ctrl-C |\n|---|---|---|---|")
    for shape in SHAPES:
        if shape.__name__ in sys.argv[1:] or not sys.argv[1:]:
            (small, _), (large, wait) = run(shape(10**5)), run(shape(10**6))
            print(f"| {shape.__doc__} | {small:.2f} s | {large:.2f} s | {wait:.2f} s |", flush=True)
