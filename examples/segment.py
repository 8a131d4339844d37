"""Cut a cup and saucer out of a photograph (Rachel Michetti, CC0), from a few strokes."""

import sys
from pathlib import Path

import numpy as np
from scipy import ndimage
from skimage import data, draw

from submin.apps.figures import side_by_side
from submin.apps.segment import BACKGROUND, OBJECT, overlay, segment

photograph = data.coffee()
strokes = {  # from a row and column, to a row and column
    OBJECT: [(40, 290, 360, 290), (250, 100, 250, 460), (130, 190, 130, 440)],
    BACKGROUND: [(15, 60, 380, 25), (20, 450, 380, 570), (390, 420, 300, 520), (320, 50, 390, 140)],
}
scribbles = np.zeros(photograph.shape[:2], np.uint8)
for label, ends in strokes.items():
    for stroke in ends:
        scribbles[draw.line(*stroke)] = label
scribbles = ndimage.maximum_filter(scribbles, 5)

best = segment(photograph, scribbles)
print(f"{best.mask.sum():,} pixels; value {best.value}, and no mask is below {best.lower_bound}")

panels = {
    "Scribbles": overlay(photograph, scribbles=scribbles),
    "Mask": overlay(photograph, best.mask),
}
directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
side_by_side(panels, colour=True).savefig(directory / "segment.png", bbox_inches="tight")
