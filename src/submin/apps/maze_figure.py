"""The demo's picture: the truth and the input above, and each model's answer and errors below."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from .maze_demo import RUN, Comparison, Mask, wrong_pixels

PAPER, INK, MISSED, FALSE = "#f8f6f0", "#2b303b", "#1e9bff", "#f0440e"
# In pixels. A panel is the maze at four times its size, so that lines stay sharp when halved.
WIDTH, HEIGHT, PANEL_WIDTH, PANEL_HEIGHT = 1600, 1200, 760, 480
LEFTS, BOTTOMS = (24, 816), (656, 64)


def draw(outcome: Comparison) -> Figure:
    """Lay out the four panels. Errors are marked and counted."""
    figure = Figure(figsize=(WIDTH / 100, HEIGHT / 100), dpi=100)
    drawing, noisy, pairwise, tables = (
        figure.add_axes((left / WIDTH, bottom / HEIGHT, PANEL_WIDTH / WIDTH, PANEL_HEIGHT / HEIGHT))
        for bottom in BOTTOMS
        for left in LEFTS
    )
    truth, rival = outcome.truth, outcome.rival

    noisy.imshow(outcome.photograph, cmap="gray", vmin=0, vmax=255)
    _caption(noisy, "Noisy input")
    _paint(drawing, truth, truth)
    _caption(drawing, "Truth")
    kinds = [Patch(color=MISSED, label="missed ink"), Patch(color=FALSE, label="false ink")]
    figure.legend(
        handles=kinds, loc="lower center", ncols=2, fontsize=21, frameon=False, borderaxespad=0
    )

    settings = f"tuned on this truth: {rival.neighbours} neighbours, weight {rival.weight}"
    _answer(pairwise, rival.mask, truth, "Pairwise cut", settings)
    terms = f"tuned on other drawings: tables on runs of {RUN}"
    _answer(tables, outcome.best.mask, truth, "Higher-order", terms)

    for axes in figure.axes:
        axes.set_axis_off()
    return figure


def _answer(axes: Axes, mask: Mask, truth: Mask, name: str, settings: str) -> None:
    _paint(axes, mask, truth)
    _caption(axes, f"{name}: {wrong_pixels(mask, truth):,} wrong pixels", pad=36)
    axes.text(0.5, 1.025, settings, size=19, color=INK, ha="center", transform=axes.transAxes)


def _paint(axes: Axes, mask: Mask, truth: Mask) -> None:
    palette = ListedColormap([PAPER, MISSED, FALSE, INK])
    kind = 2 * mask.astype(np.uint8) + truth
    axes.imshow(kind, cmap=palette, vmin=0, vmax=3, interpolation_stage="rgba")


def _caption(axes: Axes, text: str, pad: int = 10) -> None:
    axes.set_title(text, size=24, weight="bold", color=INK, pad=pad)
