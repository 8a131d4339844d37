"""The precedences that a slope sets in a regular block model."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import Cut
from ..arguments import as_count, as_numbers
from ..errors import InputError, RangeError
from ..numeric import Array

MAX_PRECEDENCES = 2**30
MAX_OFFSETS = 1000


@dataclass(frozen=True)
class Slope:
    """The precedences of a regular block model, as a rule and not a list. The values are indexed
    [z, y, x], with z upwards.

    A block needs each block up to `benches` above it whose centre lies in the cone of the slope.

    Attributes
    ----------
    degrees : float, list or dict
        From the horizontal. A dict gives the wall's angle at some azimuths, clockwise from north
        (+y), and a list at even steps from north: four are north, east, south and west. Between
        two azimuths the angle changes linearly.
    benches : int
        More follow the cone more closely, at the price of more precedences.
    block_size : (x, y, z)
    """

    degrees: Any = 45
    benches: int = 8
    block_size: Any = (1, 1, 1)

    def closure(self, shape: tuple[int, ...]) -> Cut:
        """The function that is 0 on pits, and infinite on other sets."""
        return Cut.stencil(shape, self._offsets(shape)[:, ::-1], math.inf, directed=True)

    def _offsets(self, shape: tuple[int, ...]) -> Array:
        """`slope_offsets`, for a model that is within the limits."""
        if len(shape) != 3:
            raise InputError(f"shape is {shape}: a block model has three axes")
        nz, ny, nx = (as_count(size, "shape") for size in shape)
        as_count(nx * ny * nz, "the number of blocks")
        steps = slope_offsets(shape, self.degrees, benches=self.benches, block_size=self.block_size)
        if ((nx, ny, nz) - abs(steps)).prod(axis=1).sum() > MAX_PRECEDENCES:
            raise RangeError(
                "the slope needs more than the limit of 2^30 precedences: use fewer benches"
            )
        return steps


def slope_precedences(
    shape: tuple[int, ...], slope: Any = 45, *, benches: int = 8, block_size: Any = (1, 1, 1)
) -> Array:
    """The precedences of ``Slope(slope, benches, block_size)`` on a model of shape (nz, ny, nx),
    block by block. Needs that others imply are left out.

    Examples
    --------
    >>> slope_precedences((2, 1, 3)).tolist()
    [[0, 3], [0, 4], [1, 3], [1, 4], [1, 5], [2, 4], [2, 5]]
    """
    offsets = Slope(slope, benches, block_size)._offsets(shape)
    nz, ny, nx = map(int, shape)
    count = nx * ny * nz
    dx, dy, dz = offsets.T
    x, y, z = (
        ((to := np.arange(size)[:, None] + step) >= 0) & (to < size)
        for size, step in ((nx, dx), (ny, dy), (nz, dz))
    )
    present = (z[:, None, None] & y[:, None] & x).reshape(count, len(offsets))
    blocks = np.arange(count, dtype=np.int32)
    pairs = np.empty((np.count_nonzero(present), 2), np.int32)
    pairs[:, 0] = np.repeat(blocks, present.sum(axis=1))
    pairs[:, 1] = (blocks[:, None] + ((dz * ny + dy) * nx + dx).astype(np.int32))[present]
    return pairs


def slope_offsets(
    shape: tuple[int, ...], slope: Any, *, benches: int = 8, block_size: Any = (1, 1, 1)
) -> Array:
    """The fewest steps (dx, dy, dz) whose sums reach all of the cone that fits in the model."""
    sides = as_numbers(block_size, "block_size", infinite=False).astype(float)
    if sides.shape != (3,) or not ((sides > 1e-100) & (sides < 1e100)).all():
        raise InputError(f"block_size is {block_size}: it must be three positive lengths")
    azimuths, angles = _by_azimuth(slope)
    if as_count(benches, "benches") < 1:
        raise InputError("benches must be at least 1")
    nz, ny, nx = shape

    def run(degrees: Any) -> Any:
        """Per bench. A centre that lies on the cone counts, whichever way the tangent rounds."""
        return sides[2] / np.tan(np.radians(degrees)) * (1 + 1e-9)

    def in_cone(dx: Array, dy: Array, dz: int) -> Array:
        east, north, degrees = dx * sides[0], dy * sides[1], angles[0]
        if len(angles) > 1:
            degrees = np.interp(np.degrees(np.arctan2(east, north)), azimuths, angles, period=360)
        return np.hypot(east, north) <= dz * run(degrees)

    steps: list[tuple[int, int, int]] = []
    for dz in range(1, min(benches, nz - 1) + 1):
        reach = dz * run(angles.min())
        wide, deep = (min(int(reach / s), n - 1) for s, n in ((sides[0], nx), (sides[1], ny)))
        dy, dx = np.mgrid[-deep : deep + 1, -wide : wide + 1].reshape(2, -1)
        new = in_cone(dx, dy, dz)
        for x, y, z in steps:
            dx, dy = dx[new], dy[new]
            # A way round through a block that is not between the two could leave the model.
            between = (x * (dx - x) >= 0) & (y * (dy - y) >= 0)
            new = ~(between & in_cone(dx - x, dy - y, dz - z))
        if len(steps) + new.sum() > MAX_OFFSETS:
            raise RangeError(
                f"a block would need more than the limit of {MAX_OFFSETS} others: "
                "use a steeper slope or fewer benches"
            )
        steps += [(x, y, dz) for x, y in zip(dx[new].tolist(), dy[new].tolist(), strict=True)]
    return np.array(steps, np.int64).reshape(-1, 3)


def _by_azimuth(slope: Any) -> tuple[Array, Array]:
    given = list(slope.values()) if isinstance(slope, Mapping) else slope
    angles = np.atleast_1d(as_numbers(given, "slope")).astype(float)
    if angles.ndim > 1 or not angles.size or not ((angles >= 1e-6) & (angles <= 90)).all():
        raise InputError(f"slope is {slope}: it must be above 0 and at most 90 degrees")
    if not isinstance(slope, Mapping):
        return np.arange(len(angles)) * 360 / len(angles), angles
    azimuths = as_numbers(list(slope), "an azimuth of slope", infinite=False) % 360
    if len(set(zip(azimuths.tolist(), angles.tolist(), strict=True))) > len(set(azimuths.tolist())):
        raise InputError(f"slope is {slope}: it gives one azimuth two angles")
    return azimuths, angles
