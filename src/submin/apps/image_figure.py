"""The figure of an image before and after."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from ..numeric import Array


def side_by_side(pictures: Mapping[str, Array], *, colour: bool) -> Figure:
    """Draw pictures under their titles, all on the first one's scale.

    A volume shows its middle slice, and a signal is drawn as a curve.
    """
    first = next(iter(pictures.values()))
    low, high = (0, 255) if first.dtype == np.uint8 else (float(first.min()), float(first.max()))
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
        axes.imshow(shades, cmap="gray", vmin=0, vmax=1)
        axes.set_axis_off()
    return figure
