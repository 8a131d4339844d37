"""The figure of a corpus's trade-off between words and lines."""

from matplotlib.figure import Figure

from .corpus import Selection


def draw(selection: Selection) -> Figure:
    """The curve with its corners, and the selection on or under it."""
    figure = Figure(figsize=(7, 4.5), dpi=110, layout="constrained")
    axes = figure.subplots()
    words, lines = len(selection.vocabulary), len(selection.indices)
    axes.plot(*selection.curve.T, ".-", color="#0b4f9e", label="Bound, met at each corner")
    axes.plot(words, lines, "o", color="#f0541e", label=f"{lines:,} lines in {words:,} words")
    axes.set(xlabel="Distinct words", ylabel="Lines", title="The most lines for each vocabulary")
    axes.spines[["top", "right"]].set_visible(False)
    axes.legend(loc="lower right", frameon=False)
    return figure
