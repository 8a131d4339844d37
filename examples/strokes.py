"""Add strokes one at a time to a segmentation of a photograph (Rachel Michetti, CC0)."""

import sys
import time
from pathlib import Path

import numpy as np
from skimage import data, draw, morphology, segmentation

import submin as sm
from submin.apps.figures import side_by_side

photo = data.coffee()
solver = sm.Solver(sm.Cut.contrast(photo, channel_axis=-1, connectivity=2))

seeds = np.zeros(photo.shape[:2], np.int8)  # 1 on the object, and -1 on the background
seeds[[0, -1]] = seeds[:, [0, -1]] = -1
strokes = {
    "A stroke in the coffee": (1, (140, 240, 140, 330)),
    "One on the cup": (1, (60, 230, 290, 250)),
    "One on the saucer": (1, (110, 430, 300, 450)),
    "One against the spoon": (-1, (255, 355, 300, 365)),
}
panels = {}
for name, (side, ends) in strokes.items():
    line = np.zeros(seeds.shape, bool)
    line[draw.line(*ends)] = True
    seeds[morphology.dilation(line, morphology.disk(5))] = side

    started = time.perf_counter()
    mask = solver.minimize(include=seeds > 0, exclude=seeds < 0).mask
    print(f"{name}: {mask.sum():,} pixels in {1000 * (time.perf_counter() - started):.0f} ms")

    panels[name] = segmentation.mark_boundaries(photo / np.where(mask, 255, 600)[..., None], mask)
    panels[name][seeds > 0] = 0.1, 0.5, 1
    panels[name][seeds < 0] = 1, 0.2, 0.8

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
side_by_side(panels, colour=True).savefig(directory / "strokes.png", bbox_inches="tight")
