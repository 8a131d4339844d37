"""Find the depth in a stereo pair (Middlebury 2014, Scharstein et al.), with 32 labels."""

import sys
from pathlib import Path

import numpy as np
from matplotlib import colormaps
from skimage import data, transform

import submin as sm
from submin.apps.figures import side_by_side

left, right, truth = data.stereo_motorcycle()
left, right = (transform.downscale_local_mean(view, (2, 2, 1)) for view in (left, right))
truth, shifts, columns = truth[::2, ::2] / 2, np.arange(32), np.arange(left.shape[1])

# A pixel pays for how unlike its match it is, and neighbours for a step in depth, up to a limit.
unlike = [abs(left - right[:, np.maximum(columns - shift, 0)]).sum(axis=-1) for shift in shifts]
unary = np.minimum(np.stack(unlike, axis=-1), 60).astype(int)
distance = np.minimum(abs(shifts[:, None] - shifts), 2)
best = sm.minimize_labels(unary, sm.Cut.grid(truth.shape, 20), distance, cycles=2)
print(f"value {best.value:,}, and none is below {best.lower_bound:,}")

panels, known = {"The left view": left / 255}, np.isfinite(truth)
for name, labels in ("Each pixel alone", unary.argmin(axis=-1)), ("Two cycles", best.labels):
    wrong = (abs(labels - truth)[known] > 1).mean()
    panels[f"{name}: {wrong:.0%} off by more than 1"] = colormaps["viridis"](labels / 31)[..., :3]
print(*panels, sep="\n")

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
side_by_side(panels, colour=True).savefig(directory / "stereo.png", bbox_inches="tight")
