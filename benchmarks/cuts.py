"""The suites for single cuts with seeds, stencils and floats."""

import math
from functools import partial

import numpy as np

import submin as sm
from benchmarks import models, peers, vision, workloads
from benchmarks.measure import Row
from benchmarks.vision import photo

ASTRONAUT = partial(photo, "astronaut", [(0.2, 0.44), (0.55, 0.4), (0.8, 0.25)])
COFFEE = partial(photo, "coffee", [(0.25, 0.35), (0.35, 0.5), (0.6, 0.45), (0.8, 0.5)])
RETINA = partial(photo, "retina", [(0.35, 0.4), (0.5, 0.5), (0.65, 0.6)])
ROCKET = partial(photo, "rocket", [(0.4, 0.5), (0.85, 0.5)])
CELL = partial(photo, "cell", [(0.55, 0.75), (0.58, 0.8)])

TUNED = {
    "astronaut": ASTRONAUT,
    "coffee": COFFEE,
    "rocket": ROCKET,
    "cell": CELL,
    "retina": RETINA,
    "retina, with costs": partial(RETINA, unary=10),
    "astronaut, diagonals": partial(ASTRONAUT, diagonals=True),
    "half a retina, diagonals": partial(RETINA, diagonals=True, zoom=0.5),
    "organ 128³": partial(vision.volume, 128),
    "organ 64³, diagonals": partial(vision.volume, 64, diagonals=True),
    "stereo, from zeros": partial(vision.stereo_move, 40),
    "gravel, a seam": partial(vision.seam, "gravel"),
    "stereo, in layers": vision.layered_stereo,
}
OTHERS = {
    "stained tissue": partial(photo, "immunohistochemistry", [(0.2, 0.3), (0.45, 0.5)]),
    "galaxies": partial(photo, "hubble_deep_field", [(0.5, 0.3), (0.55, 0.7)]),
    "clock, diagonals": partial(photo, "clock", [(0.45, 0.5), (0.55, 0.55)], diagonals=True),
    "cat, two strokes": partial(photo, "cat", [(0.4, 0.3), (0.6, 0.6)], [(0.1, 0.95), (0.6, 0.95)]),
    "rocket, two strokes": partial(ROCKET, [(0.2, 0.1), (0.2, 0.3)]),
    "camera, with costs": partial(photo, "camera", [(0.3, 0.35), (0.8, 0.2)], unary=5),
    "another organ 96³": partial(vision.volume, 96, seed=1),
    "stereo, from windows": partial(vision.stereo_move, 20, from_windows=True),
    "brick, a seam": partial(vision.seam, "brick"),
}


def seeded(settings):
    """Seeds, contrast weights and stereo"""
    for name, make in (TUNED | OTHERS).items():
        grid = make()
        yield Row(
            name,
            partial(models.stencil, *grid.as_stencil()),
            {"PyMaxflow": partial(peers.pymaxflow_stencil, grid)} if peers.maxflow else {},
            grid.cost.size,
            check=partial(_same_value, grid),
            weigh=False,
        )


def swapped(settings):
    """The seeds swapped, in the time of the problem as given"""
    for name in "astronaut", "rocket", "retina", "organ 128³", "cat, two strokes":
        grid = (TUNED | OTHERS)[name]()
        yield Row(
            name,
            partial(models.stencil, *grid.swapped().as_stencil()),
            {"as given": partial(models.stencil, *grid.as_stencil())},
            grid.cost.size,
            check=lambda ours, theirs: ours.value == theirs.value,
            weigh=False,
            relative=True,
        )


def floats(settings):
    """Float weights, in the time of integer ones"""
    for picture, label, cost in settings.pixel_costs(1024):
        grey = workloads.photograph(picture, len(cost)) / 255
        for weight in 10, 200:
            problems = (grey.mean() - grey, weight / 255), (cost, weight)
            yield _grid_in_floats(f"{label}, weight {weight}", *problems)
    for name in "astronaut", "coffee", "retina", "organ 128³":
        real, whole = (TUNED[name](whole=each) for each in (False, True))
        yield Row(
            name,
            partial(models.stencil, *real.as_stencil()),
            {"integers": partial(models.stencil, *whole.as_stencil())},
            real.cost.size,
            is_right=partial(_is_proved, real.value),
            weigh=False,
        )
    n = settings.count(1_000_000)
    costs = workloads.signal(n)
    problems = (costs, n / 10), (np.rint(100 * costs).astype(np.int64), 10 * n)
    yield _grid_in_floats(f"a stiff chain of {n:,}", *problems)


def _grid_in_floats(name, real, whole):
    return Row(
        name,
        partial(models.minimize, models.grid, *real),
        {"integers": partial(models.minimize, models.grid, *whole)},
        real[0].size,
        is_right=partial(_verifies, real),
        weigh=False,
    )


def _same_value(grid, best, mask):
    return best.value == grid.value(best.mask) == grid.value(mask)


def _is_proved(value, best):
    return math.isclose(best.lower_bound, value(best.mask), rel_tol=1e-8)


def _verifies(arrays, best):
    sm.verify(models.grid(*arrays), best)
    return best.status == "optimal"
