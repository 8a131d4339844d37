"""Label a photograph (NASA) with five colours, and ask each superpixel to keep to one."""

import sys
from pathlib import Path

import numpy as np
from scipy import sparse
from scipy.cluster.vq import kmeans2
from skimage import data, segmentation

import submin as sm
from submin.apps.figures import side_by_side

photo = data.astronaut()[::2, ::2] / 255
colours, _ = kmeans2(photo.reshape(-1, 3), 5, minit="++", seed=0)
unary = (100 * np.linalg.norm(photo[:, :, None] - colours, axis=-1)).astype(int)
pairs = sm.Cut.grid(photo.shape[:2], 4)

# A robust Pⁿ Potts model: a superpixel pays for each pixel that strays from its label, up to half.
owner = segmentation.slic(photo, 400, start_label=0).ravel()
superpixels = sparse.coo_array((np.ones(owner.size), (owner, np.arange(owner.size))))
strays = sm.Cardinality(superpixels, lambda count, size: np.minimum(size - count, size // 2), 60)

panels = {"Superpixels": segmentation.mark_boundaries(photo, owner.reshape(photo.shape[:2]))}
for name, regions in ("Pairs alone", None), ("With a term on superpixels", strays):
    best = sm.minimize_labels(unary, pairs, regions=regions)
    counts = np.bincount(owner * 5 + best.labels.ravel(), minlength=5 * owner.max() + 5)
    mixed = (np.count_nonzero(counts.reshape(-1, 5), axis=1) > 1).sum()
    print(f"{name}: value {best.value:,}, bound {best.lower_bound:,}, {mixed} superpixels mixed")
    panels[name] = colours[best.labels]

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
side_by_side(panels, colour=True).savefig(directory / "classes.png", bbox_inches="tight")
