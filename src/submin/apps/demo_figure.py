"""The picture of `demo`: the cuts side by side, a close-up of each, and the parametric path."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from numpy.typing import NDArray
from scipy import ndimage

from .demo import THRESHOLD, Outcome

PAPER, INK, BLUE, ORANGE = "#f6f2e9", "#2b303b", "#0b4f9e", "#f0541e"
TRIPOD_LEFT, TRIPOD_TOP, TRIPOD_SIDE = 228, 288, 224
PATH_LAMBDAS = (44, -40, -90)
FRAGMENT_PIXELS = 50


def draw(outcome: Outcome) -> Figure:
    """Lay out the input, the pairwise cuts, the cut with tables and some sets of the path."""
    figure = Figure(figsize=(17.8, 16.2), dpi=120)
    figure.suptitle(
        "Two-pixel terms leave specks or break thin lines. Four-pixel terms can tell them apart.",
        size=23,
        weight="bold",
        color=INK,
    )
    figure.set_layout_engine("constrained", h_pad=0.12, w_pad=0.08)
    whole, close, path = figure.subplots(3, 4)

    for axes in whole[0], close[0]:
        axes.imshow(outcome.photograph, cmap="gray", vmin=0, vmax=255)
    _caption(whole[0], f"Noisy input\n{outcome.photograph.size:,} pixels")
    _caption(close[0], "Close-up")
    _caption(close[2], f"Orange: fragments of under {FRAGMENT_PIXELS} pixels", ORANGE)

    cuts = [(f"Pairwise cut, weight {w}", mask, INK) for w, mask in outcome.pairwise.items()]
    cuts.append(("Higher-order cut, 2×2 tables", outcome.best.mask, BLUE))
    for column, (name, mask, colour) in enumerate(cuts, start=1):
        fragments, count = _fragments(mask)
        for axes in whole[column], close[column]:
            _paint(axes, mask.astype(int) + fragments, colour)
        _caption(whole[column], f"{name}\n{count} fragments", colour)

    left, top = TRIPOD_LEFT - 0.5, TRIPOD_TOP - 0.5
    whole[0].add_patch(Rectangle((left, top), TRIPOD_SIDE, TRIPOD_SIDE, fill=False, ec="w", lw=2))
    for axes in close:
        axes.set(xlim=(left, left + TRIPOD_SIDE), ylim=(top + TRIPOD_SIDE, top))

    # Pixel v is in the minimizer while λ < x[v], so x itself is the photograph, denoised.
    path[0].imshow(THRESHOLD - outcome.path.x, cmap="gray", vmin=0, vmax=255)
    count = len(outcome.path.breakpoints)
    _caption(path[0], f"A detail, solved for every λ at once\n{count:,} nested sets denoise it")
    for axes, lam in zip(path[1:], PATH_LAMBDAS, strict=True):
        _paint(axes, outcome.path.at(lam).astype(int), BLUE)
        _caption(axes, f"Minimizer of F(S) + λ|S|\nλ = {lam}".replace("-", "−"))

    for axes in figure.axes:
        axes.set_axis_off()
    return figure


def _fragments(mask: NDArray[np.bool_]) -> tuple[NDArray[np.bool_], int]:
    """The pixels in small 8-connected pieces of `mask`, and the number of those pieces."""
    labels, _ = ndimage.label(mask, np.ones((3, 3)))
    small = np.bincount(labels.ravel()) < FRAGMENT_PIXELS
    return mask & small[labels], int(small[1:].sum())


def _paint(axes: Axes, classes: NDArray[np.int_], colour: str) -> None:
    palette = ListedColormap([PAPER, colour, ORANGE])
    axes.imshow(classes, cmap=palette, vmin=0, vmax=2, interpolation_stage="rgba")


def _caption(axes: Axes, text: str, colour: str = INK) -> None:
    axes.set_title(text, size=17, color=colour, pad=8)
