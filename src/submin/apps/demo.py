"""Cut the dark figure out of a noisy photograph, and keep its thin parts.

This is offered to Python alone: ``submin demo`` runs `maze_demo`.

A pairwise cut charges for boundary, so a lone pixel costs twice as much as a pixel of a thin
line. Weights that clear the specks therefore break the lines. The table here charges for each
2×2 patch that the figure touches. Net of area, a lone pixel then costs three times as much as a
pixel of a line, which leaves room to drop the one and keep the other. The price is that pinholes
become cheap, so the gain is in the figure's shape more than in the count of right pixels.

All the models share the pixel costs. Of the two pairwise ones, the first charges what the table
does for a straight boundary, and the second what it does for a lone pixel.
"""

import time
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from .. import Cut, Function, Modular, Path, Result, Table, minimize, minimize_parametric, verify
from ..numeric.reprs import counted, describe

NOISE = 30
THRESHOLD = 96
PATCH_PRICE = 36
PAIRWISE_WEIGHTS = (PATCH_PRICE // 2, 3 * PATCH_PRICE // 4)
# A path with tables costs as much as dozens of minimizations, so the demo takes it on a detail.
PORTRAIT = np.s_[48:304, 128:384]


@dataclass(frozen=True)
class Outcome:
    """A photograph, its pairwise cuts by weight, the minimum with tables, and `PORTRAIT`'s path."""

    photograph: NDArray[np.int64]
    pairwise: dict[int, NDArray[np.bool_]]
    best: Result
    seconds: float
    path: Path
    path_seconds: float

    def __repr__(self) -> str:
        return describe(self, counted(self.photograph.shape, "pixel"), "best")


def noisy_photograph() -> NDArray[np.int64]:
    """scikit-image's 512×512 cameraman (Lav Varshney, CC0) under seeded Gaussian noise."""
    from skimage import data

    clean = data.camera()
    return np.rint(np.random.default_rng(0).normal(clean, NOISE)).astype(np.int64)


def energy(photograph: NDArray[np.int64]) -> Function:
    """Pixel costs, and `PATCH_PRICE` for each patch that S touches, less a quarter per pixel."""
    pixels = np.arange(photograph.size).reshape(photograph.shape)
    patches = sliding_window_view(pixels, (2, 2)).reshape(-1, 4)
    inside = np.array([bits.bit_count() for bits in range(16)])
    table = PATCH_PRICE * (inside > 0) - PATCH_PRICE // 4 * inside
    return Modular(photograph - THRESHOLD) + Table(patches, table)


def segment(photograph: NDArray[np.int64]) -> Outcome:
    """Solve the pairwise models and the one with tables, and verify the latter's minimum."""
    darkness = Modular(photograph - THRESHOLD)
    pairwise = {
        weight: minimize(darkness + Cut.grid(photograph.shape, weight)).mask
        for weight in PAIRWISE_WEIGHTS
    }

    started = time.perf_counter()
    function = energy(photograph)
    best = minimize(function)
    minimized = time.perf_counter()
    path = minimize_parametric(energy(photograph[PORTRAIT]))
    finished = time.perf_counter()

    verify(function, best)
    return Outcome(photograph, pairwise, best, minimized - started, path, finished - minimized)
