"""The figures of the applications. Importing this needs Matplotlib."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from .. import plotting
from ..io.edges import Edges
from ..numeric import Array
from .cut import CutChain
from .dense import Layers
from .pits import Pit, Shells

if TYPE_CHECKING:  # It would load SciPy's sparse matrices for every figure.
    from .corpus import Selection

BLUE, ORANGE, GREY = "#0b4f9e", "#f0541e", "#9aa1ad"
MOST_CELLS = 400


def _panels(count: int = 1) -> tuple[Figure, list[Axes]]:
    figure = Figure(figsize=(4 * count + 2.5, 4.5), dpi=110, layout="constrained")
    panels = list(figure.subplots(1, count, squeeze=False)[0])
    for axes in panels:
        axes.spines[["top", "right"]].set_visible(False)
    return figure, panels


def draw_sides(edges: Edges, mask: Array, title: str) -> Figure:
    """The adjacency matrix with the set's nodes first. The edges that it cuts are orange."""
    figure, (axes,) = _panels()
    _adjacency(axes, edges, ~mask, int(mask.sum()))
    axes.set_title(title)
    return figure


def _adjacency(axes: Axes, edges: Edges, rank: Array, split: int) -> None:
    from scipy import sparse

    n, cells = edges.n, min(edges.n, MOST_CELLS)
    position = np.argsort(np.argsort(rank, kind="stable"))
    incidence = edges.incidence().astype(float)
    picture = np.ones((cells, cells, 3))
    inside, outside = (
        incidence
        @ sparse.csr_array((side * 1.0, (np.arange(n), position * cells // n)), (n, cells))
        for side in (position < split, position >= split)
    )
    for first, second, colour in (
        (outside, outside, (0.45, 0.48, 0.53)),
        (inside, inside, (0.04, 0.31, 0.62)),
        (inside, outside, (0.94, 0.33, 0.12)),
    ):
        counts = (first.T @ second).toarray()
        if cells == n:
            np.fill_diagonal(counts, 0)
        counts = np.log1p(np.maximum(counts, counts.T))
        ink = (0.35 + 0.65 * counts[counts > 0] / counts.max())[:, None]
        picture[counts > 0] = 1 - ink * (1 - np.array(colour))
    axes.imshow(picture, extent=(0, n, n, 0), interpolation="nearest")
    axes.plot([0, split, split], [split, split, 0], color="black", linewidth=0.7)
    axes.set(xlabel="Nodes, with the set first", ylabel="Nodes")


def draw_layers(edges: Edges, layers: Layers) -> Figure:
    """The density of each layer, beside the adjacency matrix in the layers' order."""
    figure, (profile, matrix) = _panels(2)
    ends = np.append(0, np.cumsum(np.bincount(layers.layer)))
    profile.stairs(np.array(layers.densities, float), ends, color=BLUE, fill=True)
    profile.set(xlabel="Nodes, densest first", ylabel="Density", title=f"{len(ends) - 1:,} layers")
    _adjacency(matrix, edges, layers.layer, ends[1])
    matrix.set_title(f"The densest set: {ends[1]:,} nodes, density {float(layers.density):.4g}")
    return figure


def _steps(thresholds: Array, span: tuple[Any, Any], rising: bool, label: str) -> Figure:
    figure, (axes,) = _panels()
    ordered, (low, high) = np.sort(thresholds, axis=None), map(float, span)
    points = np.unique(ordered[(low < ordered) & (ordered < high)])
    ends = plotting.steps(points, *plotting.window("size", None, points, low, high))
    below = np.searchsorted(ordered, ends[:-1], "right")
    axes.stairs(below if rising else len(ordered) - below, ends, baseline=None, color=BLUE, lw=2)
    axes.yaxis.set_major_locator(MaxNLocator(integer=True))
    axes.set(xlabel="λ", ylabel=label, title=f"{len(points):,} breakpoints")
    return figure


def draw_chain(chain: CutChain) -> Figure:
    return _steps(chain.thresholds, chain.interval, True, "Nodes on the source side")


def draw_path(thresholds: Array) -> Figure:
    return _steps(thresholds, (-np.inf, np.inf), False, "Elements in the set")


def draw_set(mask: Array) -> Figure:
    """A mask as a picture if it is one, and else wrapped into rows."""
    figure, (axes,) = _panels()
    picture, label = mask.astype(float), "Column"
    if mask.ndim != 2:
        width = max(int(np.ceil(np.sqrt(mask.size))), 1)
        picture, label = np.full((width, width), np.nan), f"Elements in order, {width} to a row"
        picture.flat[: mask.size] = mask.reshape(-1)
    axes.imshow(picture, cmap="Blues", vmin=-0.15, vmax=1.1, interpolation="nearest")
    axes.set(xlabel=label, title=f"{mask.sum():,} of {mask.size:,} elements are in the set (dark)")
    return figure


def draw_pit(values: Array, pit: Pit, shells: Shells | None = None) -> Figure:
    """A regular model from above and in section, or else its values; and the shells' growth."""
    regular = pit.mask.ndim == 3
    figure, panels = _panels(1 + regular + (shells is not None))
    figure.suptitle(f"A pit of {pit.mask.sum():,} blocks, worth {float(pit.value):,.0f}")
    if regular:
        _plan_and_section(figure, panels, values, pit, shells)
    else:
        sides = [values[pit.mask], values[~pit.mask]]
        panels[0].hist(sides, 40, color=[BLUE, GREY], label=["Mined", "Left"], log=values.size > 0)
        panels[0].set(xlabel="Value of a block", ylabel="Blocks")
        panels[0].legend(frameon=False)
    if shells is not None:
        worth = np.array([0, *shells.values], float)
        panels[-1].plot([0, *shells.sizes], worth, ".-", color=BLUE)
        title = f"{len(shells.sizes):,} shells by {shells.by}"
        panels[-1].set(xlabel="Blocks", ylabel="Value", title=title)
    return figure


def _plan_and_section(
    figure: Figure, panels: list[Axes], values: Array, pit: Pit, shells: Shells | None
) -> None:
    plan, section = panels[:2]
    depth = pit.mask.sum(axis=0)
    row = int(depth.sum(axis=1).argmax())
    figure.colorbar(plan.imshow(depth, origin="lower", cmap="Blues"), label="Benches", shrink=0.8)
    plan.axhline(row, color=ORANGE, linewidth=1)
    plan.set(xlabel="x", ylabel="y", title="Depth")
    shade, label = (values, "Value") if shells is None else (shells.shell + 1, "Shell")
    mined = np.where(pit.mask[:, row], shade[:, row], np.nan)
    section.set_facecolor("#e9e4d8")
    figure.colorbar(section.imshow(mined, origin="lower", aspect="auto"), label=label, shrink=0.8)
    section.set(xlabel="x", ylabel="z", title=f"The section at y = {row}")


def draw_selection(selection: "Selection") -> Figure:
    """A corpus's curve of words and lines with its corners, and the selection on or under it."""
    figure, (axes,) = _panels()
    words, lines = len(selection.vocabulary), len(selection.indices)
    axes.plot(*selection.curve.T, ".-", color=BLUE, label="Bound, met at each corner")
    axes.plot(words, lines, "o", color=ORANGE, label=f"{lines:,} lines in {words:,} words")
    axes.set(xlabel="Distinct words", ylabel="Lines", title="The most lines for each vocabulary")
    axes.legend(loc="lower right", frameon=False)
    return figure


def side_by_side(pictures: Mapping[str, Array], *, colour: bool) -> Figure:
    """Draw pictures under their titles, all on the first one's scale.

    A volume shows its middle slice, and a signal is drawn as a curve.
    """
    first = next(iter(pictures.values()))
    span = float(np.nanmin(first)), float(np.nanmax(first))
    low, high = (0, 255) if first.dtype == np.uint8 else span
    figure = Figure(figsize=(4.5 * len(pictures), 4), dpi=110, layout="compressed")
    row = figure.subplots(1, len(pictures), squeeze=False, sharey=True)[0]
    for axes, (title, picture) in zip(row, pictures.items(), strict=True):
        axes.set_title(title)
        while picture.ndim > 2 + colour:
            picture = picture[len(picture) // 2]
        if picture.ndim == 1 + colour:
            axes.plot(picture)
            continue
        if colour:
            picture = picture[..., :3] if picture.shape[-1] >= 3 else picture[..., 0]
        shades = np.clip((picture.astype(float) - low) / (high - low or 1), 0, 1)
        axes.imshow(np.nan_to_num(shades, nan=1), cmap="gray", vmin=0, vmax=1)
        axes.set_axis_off()
    return figure
