"""Denoise a photograph (Lav Varshney, CC0) by total variation, at two strengths."""

import sys
from pathlib import Path

import numpy as np
from skimage import data, metrics

from submin.apps.denoise import denoise
from submin.apps.figures import side_by_side

clean = data.camera()[48:304, 128:384]
noisy = np.random.default_rng(0).normal(clean, 25).clip(0, 255).round().astype(np.uint8)

pictures = {"Noisy": noisy} | {f"Weight {w}": denoise(noisy, w) for w in (18, 80)}
panels = {
    f"{name}: {metrics.peak_signal_noise_ratio(clean, picture):.1f} dB": picture
    for name, picture in pictures.items()
}
print(*panels, sep="\n")

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
side_by_side(panels, colour=False).savefig(directory / "denoise.png", bbox_inches="tight")
