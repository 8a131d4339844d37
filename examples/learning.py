"""Learn a weight for every edge through `prox`, and denoise pictures that training never saw."""

import sys
from pathlib import Path

import numpy as np
import torch
from skimage import color, data, util

import submin as sm
from submin.apps.figures import side_by_side

NOISE, SIDE = 0.1, 48
torch.manual_seed(0)
rng = np.random.default_rng(0)


def photograph(name):
    picture = util.img_as_float32(getattr(data, name)())
    return torch.tensor(color.rgb2gray(picture) if picture.ndim == 3 else picture)


def denoised(noisy, scale):
    return sm.torch.prox(sm.Cut.grid(noisy.shape[1:]), noisy, scale=scale)


# From the steps in a first, plain denoising to the weight of the edges down and to the right.
network = torch.nn.Sequential(
    torch.nn.Conv2d(2, 8, 5, padding=2, padding_mode="reflect"),
    torch.nn.Softplus(),
    torch.nn.Conv2d(8, 2, 3, padding=2, dilation=2, padding_mode="reflect"),
    torch.nn.Sigmoid(),
)


def weights(noisy):
    x = denoised(noisy, 1.2 * NOISE)
    steps = torch.stack([x.diff(dim=1, append=x[:, -1:]), x.diff(dim=2, append=x[:, :, -1:])], 1)
    return 3 * NOISE * network((steps.abs() / NOISE).sqrt())


training = [photograph(name) for name in ("astronaut", "coins", "rocket", "moon")]
optimizer = torch.optim.Adam(network.parameters(), 0.02)
for _ in range(80):
    corners = rng.integers(0, 250, (len(training), 2))
    clean = torch.stack(
        [p[i : i + SIDE, j : j + SIDE] for p, (i, j) in zip(training, corners, strict=True)]
    )
    noisy = clean + NOISE * torch.randn(clean.shape)
    optimizer.zero_grad()
    (denoised(noisy, weights(noisy)) - clean).square().mean().backward()
    optimizer.step()


def decibels(x, clean):
    return -10 * (x - clean).square().mean().log10().item()


with torch.no_grad():
    for name in "coffee", "clock", "camera":
        clean = photograph(name)[None, 40:296, 130:386]
        noisy = clean + NOISE * torch.randn(clean.shape)
        # The single weight is tuned on this very picture, which favours it.
        singles = [denoised(noisy, weight) for weight in NOISE * 1.2 ** np.arange(-5, 7)]
        single, scale = max(singles, key=lambda x: decibels(x, clean)), weights(noisy)
        found = {
            "Noisy": noisy,
            "The best single weight": single,
            "Learned": denoised(noisy, scale),
        }
        panels = {
            f"{title}: {decibels(x, clean):.1f} dB": x[0].clip(0, 1) for title, x in found.items()
        }
        print(name, *panels, sep="; ")
panels["The learned weights"] = scale[0].mean(0) / scale.max()

directory = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
directory.mkdir(parents=True, exist_ok=True)
figure = side_by_side({title: x.numpy() for title, x in panels.items()}, colour=False)
figure.savefig(directory / "learning.png", bbox_inches="tight")
