"""Check the demo on other noise and other pictures: python -m benchmarks.demo

The table gives wrong pixels of both kinds, as means over seeds that the demo does not use. The
higher-order model keeps the demo's three numbers throughout. Each pairwise model takes the weight
and the threshold that do best on each noisy picture, given its truth.

The horse (Andreas Preuss, CC0) and the scanned page come with scikit-image.
"""

import numpy as np
from scipy import ndimage
from skimage import data, filters

import submin as sm
from submin.apps import maze_demo

SEEDS = (1, 2, 3)
# The pairwise model that is most like ours joins every two pixels that share a run.
ALONG_RUNS = [step for d in range(1, maze_demo.RUN) for step in ((0, d), (d, 0))]


def maze(seed):
    return maze_demo.maze(seed=seed)


def thick_maze(seed):
    return ndimage.binary_dilation(maze(seed), np.ones((2, 2)))


def floor_plan(seed):
    """Rooms of all sizes, each split by a wall with a door in it."""
    rng = np.random.default_rng(seed)

    def divide(room):
        room = room if len(room) >= len(room.T) else room.T
        if len(room) > 28:
            wall, door = rng.integers(8, len(room) - 8), rng.integers(len(room.T) - 4)
            room[wall] = True
            room[wall, door : door + 5] = False
            divide(room[:wall])
            divide(room[wall + 1 :])

    plan = np.zeros((110, 180), bool)
    divide(plan)
    return np.pad(np.pad(plan, 1, constant_values=True), 4)


def scanned_text(seed):
    page = data.page()
    return (page < filters.threshold_sauvola(page))[:120, 100:290]


def solid_horse(seed):
    return ~data.horse()[::2, ::2]


def horse_outline(seed):
    return solid_horse(seed) & ~ndimage.binary_erosion(solid_horse(seed))


CASES = [(maze, noise) for noise in (20, 30, maze_demo.NOISE, 60, 80)] + [
    (picture, maze_demo.NOISE)
    for picture in (floor_plan, thick_maze, scanned_text, horse_outline, solid_horse)
]


def compare(truth, noise, seed):
    """The wrong pixels of ours, of the best cut on 4 or 8 neighbours, and of that along runs."""
    photograph = maze_demo.noisy_photograph(truth, noise, seed)
    ours = sm.minimize(maze_demo.energy(photograph)).mask
    cuts = (sm.Cut.stencil(truth.shape, ALONG_RUNS, weight) for weight in range(26))
    along_runs = (maze_demo.best_threshold(photograph, truth, cut) for cut in cuts)
    return (
        maze_demo.wrong_pixels(ours, truth),
        maze_demo.best_pairwise(photograph, truth).wrong,
        min(maze_demo.wrong_pixels(mask, truth) for mask in along_runs),
    )


def main():
    print("| Picture | Noise | Higher-order | Pairwise, 4 or 8 neighbours | Pairwise, along runs |")
    print("|---|--:|--:|--:|--:|")
    for picture, noise in CASES:
        means = np.mean([compare(picture(seed), noise, seed) for seed in SEEDS], axis=0)
        cells = [f"**{mean:,.0f}**" if mean == means.min() else f"{mean:,.0f}" for mean in means]
        name = picture.__name__.replace("_", " ")
        print(f"| {name} | {noise} | {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    main()
