"""The demo: recover a maze, drawn in lines one pixel wide, from a very noisy picture of it.

A pairwise cut charges for boundary, and a thin line is all boundary, so the weights that clear
the specks also erase the lines. The model here charges for each pixel of ink, and refunds most of
that for each straight run of four pixels that is all ink. Specks and clumps earn no refund.

Its three numbers were chosen on other drawings, under other noise. The pairwise cut is given the
neighbourhood, the weight and the threshold that do best on the very picture shown.
``python -m benchmarks.demo`` repeats the comparison on other pictures. The model knows only
level and upright strokes, and it loses on text and on solid shapes.
"""

import time
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray
from scipy import sparse
from scipy.sparse.csgraph import minimum_spanning_tree

from .. import Cut, Function, Modular, Path, Result, Table, minimize, minimize_parametric, verify
from ..numeric.reprs import counted, describe

Mask = NDArray[np.bool_]

INK, PAPER, NOISE = 78, 178, 45
THRESHOLD = (INK + PAPER) // 2
RUN, INK_PRICE, REFUND = 4, 70, 50
ROOM = 10  # pixels from one wall of the maze to the next
PAIRWISE_WEIGHTS = {4: range(61), 8: range(31)}  # by the number of neighbours


@dataclass(frozen=True)
class TunedCut:
    """A pairwise cut, with the settings that gave it the fewest wrong pixels."""

    neighbours: int
    weight: int
    mask: Mask
    wrong: int

    def __repr__(self) -> str:
        return describe(self, counted(self.neighbours, "neighbour"), "weight wrong")


@dataclass(frozen=True)
class Comparison:
    """A photograph and its truth, the tuned pairwise cut, the minimum with tables, and its path."""

    photograph: NDArray[np.int64]
    truth: Mask
    rival: TunedCut
    best: Result
    seconds: float
    path: Path
    path_seconds: float

    def __repr__(self) -> str:
        return describe(self, counted(self.photograph.shape, "pixel"), "best")


def maze(rooms: tuple[int, int] = (11, 18), seed: int = 0) -> Mask:
    """The walls of a random maze. Its doors are a spanning tree of its rooms."""
    pairs = Cut.grid(rooms).edges
    lengths = 1 + np.random.default_rng(seed).random(len(pairs))
    graph = sparse.coo_matrix((lengths, pairs.T), shape=(rooms[0] * rooms[1],) * 2)
    doors = minimum_spanning_tree(graph).nonzero()
    first, second = (np.array(np.unravel_index(side, rooms)) for side in doors)

    # Rooms are at the odd places of the plan, and a wall or a door is between each two.
    plan = np.ones((2 * rooms[0] + 1, 2 * rooms[1] + 1), bool)
    plan[1::2, 1::2] = False
    plan[tuple(first + second + 1)] = False
    for axis, length in enumerate(plan.shape):
        plan = plan.repeat(np.resize([1, ROOM - 1], length), axis)
    return np.pad(plan, (4, 5))


def noisy_photograph(
    truth: Mask | None = None, noise: float = NOISE, seed: int = 0
) -> NDArray[np.int64]:
    """A drawing, by default the `maze`, in grey ink on grey paper under Gaussian noise."""
    clean = np.where(maze() if truth is None else truth, INK, PAPER)
    return np.rint(np.random.default_rng(seed).normal(clean, noise)).astype(np.int64)


def energy(photograph: NDArray[np.int64]) -> Function:
    """Each pixel's lightness and `INK_PRICE`, less `REFUND` for each straight run within S."""
    pixels = np.arange(photograph.size).reshape(photograph.shape)
    table = [0] * (2**RUN - 1) + [-REFUND]
    function: Function = Modular(photograph - THRESHOLD + INK_PRICE)
    for axis, length in enumerate(photograph.shape):
        if length >= RUN:
            function += Table(sliding_window_view(pixels, RUN, axis).reshape(-1, RUN), table)
    return function


def wrong_pixels(mask: Mask, truth: Mask) -> int:
    """Ink that is missed, plus paper that is taken for ink."""
    return int(np.count_nonzero(mask != truth))


def best_threshold(photograph: NDArray[np.int64], truth: Mask, cut: Cut) -> Mask:
    """The minimizer with `cut`, at whichever threshold between ink and paper errs least."""
    # To move the threshold is to add λ|S|, so one path holds the minimizers for all of them.
    x = minimize_parametric(Modular(photograph - THRESHOLD) + cut).x
    _, level = np.unique(-x.ravel(), return_inverse=True)
    added_errors = np.bincount(level, np.where(truth, -1, 1).ravel())
    levels_taken = np.append(0, added_errors.cumsum()).argmin()
    return level.reshape(truth.shape) < levels_taken


def best_pairwise(photograph: NDArray[np.int64], truth: Mask) -> TunedCut:
    """Try 4 and 8 neighbours, every weight and every threshold, and keep the best."""

    def attempt(neighbours: int, weight: int) -> TunedCut:
        cut = Cut.grid(truth.shape, weight, connectivity=neighbours // 4)
        mask = best_threshold(photograph, truth, cut)
        return TunedCut(neighbours, weight, mask, wrong_pixels(mask, truth))

    attempts = (attempt(n, weight) for n, weights in PAIRWISE_WEIGHTS.items() for weight in weights)
    return min(attempts, key=lambda tuned: tuned.wrong)


def segment(photograph: NDArray[np.int64], truth: Mask) -> Comparison:
    """Solve the pairwise model and the one with tables, and verify the latter's minimum.

    Only the pairwise model sees `truth`.
    """
    rival = best_pairwise(photograph, truth)

    started = time.perf_counter()
    function = energy(photograph)
    best = minimize(function)
    minimized = time.perf_counter()
    path = minimize_parametric(function)
    finished = time.perf_counter()

    verify(function, best)
    seconds, path_seconds = minimized - started, finished - minimized
    return Comparison(photograph, truth, rival, best, seconds, path, path_seconds)
