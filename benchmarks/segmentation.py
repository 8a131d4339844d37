"""Overlap and time of `segment` and of OpenCV's GrabCut, from the same scribbles.

Run it as ``python -m benchmarks.segmentation``. Overlap is intersection over union with the true
mask, undecided pixels aside. The exit status is 1 if a row loses on overlap or on time.
"""

import argparse
import itertools
import sys
import time
from pathlib import Path

import cv2
import numpy as np
from scipy import ndimage
from skimage import data, draw, morphology, transform

from submin.apps.segment import BACKGROUND, OBJECT, segment
from submin.io.images import read_image
from submin.io.scribbles import read_scribbles

PHOTOS = Path(__file__).resolve().parents[2] / "shared" / "data" / "photos"
PICTURES = ("astronaut", "chelsea", "coffee", "immunohistochemistry", "rocket")
SHAPE = (300, 400)
GRABCUT_ITERATIONS = 5


def photographs(directory, style):
    """Each NAME.jpg with its NAME-scribbles-STYLE.png and NAME-truth.png."""
    for path in sorted(directory.glob("*.jpg")):
        scribbles = read_scribbles(path.with_name(f"{path.stem}-scribbles-{style}.png"))
        truth = read_image(path.with_name(f"{path.stem}-truth.png")).pixels
        yield read_image(path).pixels, scribbles, truth if truth.ndim == 2 else truth[..., 0]


def composites(style, seed):
    """A shape cut from each of scikit-image's colour pictures, laid on each of the others."""
    rng = np.random.default_rng(seed)
    for front, back in itertools.permutations(PICTURES, 2):
        shape = _shape(rng)
        opacity = ndimage.gaussian_filter(shape.astype(float), 0.7)[..., None]
        image = opacity * _crop(front, rng) + (1 - opacity) * _crop(back, rng)
        yield np.rint(image).astype(np.uint8), _scribbles(shape, style, rng), shape * 255


def _crop(name, rng):
    picture = getattr(data, name)()
    top, left = (rng.integers(n - m + 1) for n, m in zip(picture.shape, SHAPE, strict=False))
    return picture[top : top + SHAPE[0], left : left + SHAPE[1]]


def _shape(rng):
    if rng.random() < 0.3:
        return np.pad(transform.resize(~data.horse(), np.subtract(SHAPE, 60), order=0), 30)
    rows, columns = np.indices(SHAPE) - np.reshape(SHAPE, (2, 1, 1)) / 2
    angle = np.arctan2(rows, columns)
    waves = sum(rng.uniform(0, 0.4) / k * np.cos(k * angle + rng.uniform(0, 7)) for k in (2, 3, 5))
    return np.hypot(rows, columns * 0.75) < rng.uniform(60, 95) * (1 + waves)


def _scribbles(shape, style, rng):
    """Sparse: one stroke inside and three outside. Detailed: the skeleton and a broken outline."""
    depth, distance = (ndimage.distance_transform_edt(side) for side in (shape, ~shape))
    if style == "sparse":
        inside = _stroke(depth > 8, rng)
        outside = np.any([_stroke(distance > 15, rng) for _ in range(3)], axis=0)
    else:
        inside = morphology.skeletonize(depth > 6)
        rows, columns = np.indices(SHAPE) - np.reshape(SHAPE, (2, 1, 1)) / 2
        arcs = np.cos(3 * np.arctan2(rows, columns) + rng.uniform(0, 7)) > -0.3
        outside = arcs & (np.abs(distance - 22) < 0.7)
    inside, outside = (ndimage.binary_dilation(line, iterations=2) for line in (inside, outside))
    return (OBJECT * inside + BACKGROUND * outside).astype(np.uint8)


def _stroke(allowed, rng):
    places = np.argwhere(allowed)
    while True:
        line = draw.line(*rng.choice(places), *rng.choice(places))
        if 50 < len(line[0]) < 150 and allowed[line].all():
            stroke = np.zeros(SHAPE, bool)
            stroke[line] = True
            return stroke


def grabcut(image, scribbles):
    """Unmarked pixels start as probable background."""
    cv2.setNumThreads(1)
    cv2.setRNGSeed(0)
    labels = np.array([cv2.GC_PR_BGD, cv2.GC_FGD, cv2.GC_BGD], np.uint8)[scribbles]
    models = np.zeros((1, 65)), np.zeros((1, 65))
    image = np.ascontiguousarray(image)
    cv2.grabCut(image, labels, None, *models, GRABCUT_ITERATIONS, cv2.GC_INIT_WITH_MASK)
    return (labels == cv2.GC_FGD) | (labels == cv2.GC_PR_FGD)


def overlap(mask, truth):
    return np.sum(mask & (truth == 255)) / np.sum((mask & (truth == 0)) | (truth == 255))


def race(cases):
    """Overlap and CPU seconds, by case and then by solver: ours, and GrabCut."""
    figures = []
    for image, scribbles, truth in cases:
        for solver in lambda *given: segment(*given).mask, grabcut:
            started = time.process_time()
            mask = solver(image, scribbles)
            seconds = time.process_time() - started
            figures.append((overlap(mask, truth), seconds))
    return np.reshape(figures, (-1, 2, 2))


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.segmentation", description=__doc__)
    add = parser.add_argument
    add("--photos", type=Path, default=PHOTOS, metavar="DIR", help=photographs.__doc__)
    add("--seed", type=int, default=1, help="of the composites; the defaults were chosen on 0")
    add("--only", default="", metavar="TEXT", help="run only rows with this in their name")
    arguments = parser.parse_args()
    rows = {}
    for style in "sparse", "detailed":
        rows[f"photographs, {style}"] = photographs(arguments.photos, style)
        rows[f"composites, {style}"] = composites(style, arguments.seed)

    print("| Pictures, scribbles | Overlap | GrabCut's | Wins | Seconds | GrabCut's |")
    print("|---|---|---|---|---|---|")
    lost = False
    for name, cases in rows.items():
        if arguments.only not in name:
            continue
        if not len(figures := race(cases)):
            print(f"skipped {name}: none in {arguments.photos}", file=sys.stderr)
            continue
        (ours, our_time), (theirs, their_time) = figures.mean(axis=0)
        wins = f"{np.sum(figures[:, 0, 0] > figures[:, 1, 0])} of {len(figures)}"
        print(
            f"| {name} | {ours:.3f} | {theirs:.3f} | {wins} | {our_time:.2f} | {their_time:.2f} |"
        )
        lost |= ours < theirs or our_time > their_time
    return int(lost)


if __name__ == "__main__":
    sys.exit(main())
