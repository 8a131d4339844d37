"""Write a Markov random field over a noisy silhouette as an LG file, and find its best labels."""

import sys
import tempfile
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.lib.stride_tricks import sliding_window_view
from skimage import data

from submin.apps.markov import most_probable
from submin.io import read_uai

horse = ~data.horse()[::3, ::3]
noisy = horse ^ (np.random.default_rng(0).random(horse.shape) < 0.2)
n = horse.size
patches = sliding_window_view(np.arange(n).reshape(horse.shape), (2, 2)).reshape(-1, 4)
# The logarithms of the factors: a pixel is right 4 times in 5, and a patch is seldom mixed.
mixed = " ".join(["0", *("-1.2" if b.bit_count() == 2 else "-0.9" for b in range(1, 15)), "0"])
lines = ["MARKOV", str(n), "2 " * n, str(n + len(patches))]
lines += [f"1 {v}" for v in range(n)] + [f"4 {a} {b} {c} {d}" for a, b, c, d in patches]
lines += ["2 -1.39 0" if on else "2 0 -1.39" for on in noisy.flat] + [f"16 {mixed}"] * len(patches)

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder, "horse.LG")
    file.write_text("\n".join(lines))
    best = most_probable(read_uai(file))
labels = best.mask.reshape(horse.shape)
print(f"Energy {float(best.value)}, proved least: {best.exact}")

figure = Figure(figsize=(9, 4), dpi=110, layout="constrained")
pictures = {"Observed": noisy, "Most probable": labels}
for axes, (name, picture) in zip(figure.subplots(1, 2), pictures.items(), strict=True):
    axes.imshow(picture, cmap="Blues", interpolation="nearest")
    axes.set(title=f"{name}: {(picture != horse).mean():.1%} wrong", xticks=[], yticks=[])
directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
figure.savefig(directory / "minimize.png")
