"""The exact minimum cut of a grid that no process holds."""

import math
import sys
from collections.abc import Callable, Iterator
from typing import Any

import dask.array as da
import numpy as np
from dask.utils import format_bytes

from ..arguments import MAX_ELEMENTS
from ..errors import InfeasibleError, InputTypeError, RangeError
from ..monitor import as_tolerance
from ..numeric import PAST_FLOATS
from ..numeric.precision import allowed_error
from .brackets import piece_bytes, tile_bytes
from .passes import Plan, Sweep
from .results import GridResult, NotEnoughMemoryError, Pass
from .scale import Scale
from .scheduling import Memory, Scheduler, computing, fresh_name, task
from .survey import Survey, survey_constants, survey_tile
from .valuation import Valuation
from .volume import Volume

# A pass has helped if it decided this share of the cells that were left.
HELPFUL_SHARE = 0.1
# So few cells cost less to solve together than to spread over tasks.
SMALL_TASK = 2**20
# Pairwise sums within tiles and an exact sum across them err by less than this, relatively.
ROUND_OFF = 32 * sys.float_info.epsilon


def minimize_grid(
    cost: Any,
    weights: Any = 1,
    *,
    include: Any = None,
    exclude: Any = None,
    maximal: bool = False,
    tol: float | None = None,
    memory: int | str | None = None,
    callback: Callable[[Pass], object] | None = None,
) -> GridResult:
    """The smallest minimizer of ``Modular(cost) + Cut.grid(cost.shape, weights)``, tile by tile.

    Each tile decides the cells that nothing outside it can change. Shifted tiles then work on what
    is left, and the connected pieces that remain are solved whole. Integer data gives the mask of
    `submin.minimize`, bit for bit. Float data gives a set and a true lower bound.

    The work runs before this returns, on the current `distributed.Client` if there is one, and
    else on Dask's local scheduler. Each pass reads the arrays again.

    Parameters
    ----------
    cost : Dask array
        The cost of taking each cell; ``inf`` keeps it out. Its chunks are the tiles, and are split
        if a task could not hold one. A NumPy or Zarr array is given tiles of about 128³ cells.
        Attributes such as ``scale_factor`` and ``_FillValue`` count as they do in xarray.
    weights : number, or list
        A list gives each axis a number, or an array in any chunks that is one shorter than the
        grid along that axis. ``inf`` forbids cutting the edge.
    include, exclude : boolean array, optional
        The cells that the set must hold, and must avoid: Dask arrays in any chunks, or NumPy or
        Zarr arrays, in the shape of `cost`. With seeds and no costs, tiles decide little, and one
        task must hold most of the cells that are not seeds.
    maximal : bool
        Return the largest minimizer instead.
    tol : float, optional
        The gap allowed for float data. By default it is 1e-9 of the distance from the value down
        to the sum of the negative costs.
    memory : int or str, optional
        The bytes that one task may use, like ``"4GB"``. By default it is 60% of the smallest
        worker's limit, or of this machine's memory, shared among the threads.
    callback : function, optional
        Called with each `Pass` as it ends.

    Raises
    ------
    InfeasibleError
        If an included cell is excluded or has an infinite cost, or infinite weights tie it to such
        a cell.
    NotEnoughMemoryError
        If a piece that no tile can decide does not fit in one task. It says how much it needs.
    RangeError
        If integers are too large to handle exactly.

    Examples
    --------
    >>> import dask.array as da
    >>> best = minimize_grid(da.from_array([-5, 1, -5, 4, 1, -1], chunks=2), 2)
    >>> best.mask.compute().astype(int).tolist(), best.value
    ([1, 1, 1, 0, 0, 0], -7)
    """
    tol = as_tolerance(tol)
    if callback is not None and not callable(callback):
        raise InputTypeError(f"callback must be a function, not {type(callback).__name__}")
    with computing() as client:
        room = Memory.of(client) if memory is None else Memory.given(memory)
        axes = len(getattr(cost, "shape", (0, 0, 0)))
        most_cells = min(room.shared // tile_bytes(axes), MAX_ELEMENTS // 2)
        volume = Volume(cost, weights, include, exclude, most_cells)
        return _minimize(volume, room, bool(maximal), tol, callback)


def _minimize(
    volume: Volume,
    room: Memory,
    maximal: bool,
    tol: float | None,
    callback: Callable[[Pass], object] | None,
) -> GridResult:
    if not volume.tiles:
        return GridResult(da.zeros(volume.shape, dtype=bool), 0, 0, True, 0, ())
    scheduler = Scheduler(volume.arrays)
    survey = _survey(volume, scheduler)

    def attempt(scale: Scale) -> tuple[Sweep, Valuation]:
        sweep = Sweep(volume, scheduler, scale, maximal, callback)
        _decide(sweep, room)
        found = sweep.valuation()
        if found.infinite and scale.forbids_infinity(survey):
            raise InfeasibleError(
                "no set has a finite value: infinite weights tie an included cell to one that "
                f"must be out, by way of {found.infinite}"
            )
        return sweep, found

    scale = Scale.first(survey, len(volume.shape))
    sweep, best = attempt(scale)
    if scale.exact:
        return GridResult(sweep.mask(), best.value, best.value, True, best.count, (*sweep.passes,))

    # Each answer shows which numbers matter. One such as 1e30 that it avoids is capped next time,
    # and stops using up the digits.
    latest, tried, capped = best, [scale], False
    while not _is_close(best, tol):
        capped |= latest.capped
        scale = scale.finer(best.above_least, best.terms, capped, survey)
        if any(_is_no_finer(scale, earlier) for earlier in tried):
            break
        tried.append(scale)
        other, latest = attempt(scale)
        if latest.gap <= best.gap:
            sweep, best = other, latest
    lower_bound = best.value - best.gap - ROUND_OFF * best.magnitude - ROUND_OFF * best.gap
    if not math.isfinite(lower_bound) or not math.isfinite(best.above_least):
        raise RangeError(PAST_FLOATS)
    return GridResult(sweep.mask(), best.value, lower_bound, False, best.count, (*sweep.passes,))


def _is_close(best: Valuation, tol: float | None) -> bool:
    return best.gap < math.inf and best.gap <= allowed_error(tol, best.above_least)


def _is_no_finer(scale: Scale, earlier: Scale) -> bool:
    """Whether it has the same unit, and so a cap within a factor of two."""
    return scale.units.exponent == earlier.units.exponent and scale.units.cap <= earlier.units.cap


def _survey(volume: Volume, scheduler: Scheduler) -> Survey:
    name = fresh_name("survey")
    tasks = {
        (name, *index): task(survey_tile, *volume.blocks(index), volume.seeds(index), tile=tile)
        for index, tile in volume.tiles.items()
    }
    surveys, _ = scheduler.run(tasks, list(tasks), [])
    return Survey.joined([survey_constants(volume.constants, math.prod(volume.shape)), *surveys])


def _windows(counts: tuple[int, ...]) -> Iterator[tuple[int, int]]:
    """Widths and shifts in half tiles: shifted tiles, then ever larger ones, short of the grid."""
    width = 2
    while width < 2 * max(counts):
        if width > 2:
            yield width, 0
        yield width, width // 2
        width *= 2


def _decide(sweep: Sweep, room: Memory) -> None:
    """Runs passes until no cell is undecided."""
    axes = len(sweep.volume.shape)
    most_cells = MAX_ELEMENTS // max(axes - 1, 1) - axes  # keeps a graph under 2^31 edges too
    shared, alone = (
        min(size // piece_bytes(axes), most_cells) for size in (room.shared, room.alone)
    )
    sweep.solve_tiles()
    batch = min(shared, max(sweep.passes[0].largest, SMALL_TASK))
    windows = _windows(sweep.volume.counts)
    pieces: Plan | None = None  # while it is up to date

    while sweep.undecided > batch:
        last = sweep.passes[-1]
        helped = last.decided >= HELPFUL_SHARE * (last.decided + last.undecided)
        # Straight after the tiles, the seams join nearly everything into one piece.
        if last.kind != "tiles" or not helped:
            pieces = pieces or sweep.plan_components(batch)
            if pieces.largest <= (batch if helped else alone):
                break
        plans = (sweep.plan_windows(width, shift, shared) for width, shift in windows)
        plan = next((plan for plan in plans if plan.largest), None)
        if plan is None:
            pieces = pieces or sweep.plan_components(batch)
            break
        sweep.solve(plan, shared)
        if sweep.passes[-1].decided:
            pieces = None

    if sweep.undecided:
        plan = pieces or sweep.plan_all()
        if plan.largest > alone:
            raise _refusal(sweep, plan.largest, room, most_cells)
        sweep.solve(plan, shared)
    assert not sweep.undecided, "a whole piece has nothing undecided around it"


def _refusal(sweep: Sweep, cells: int, room: Memory, most_cells: int) -> RangeError:
    share = sweep.undecided / np.prod(sweep.volume.shape, dtype=float)
    needed = cells * piece_bytes(len(sweep.volume.shape))
    remedy = "raise the costs beside the weights"
    if cells > most_cells:
        advice = f"that is past the limit of {most_cells:,} cells in one task, so {remedy}"
    else:
        advice = (
            f"a task may use {format_bytes(room.alone)}. Allow more with `memory` or with larger "
            f"workers, or {remedy}"
        )
    error = NotEnoughMemoryError(
        f"tiles leave {100 * share:.3g}% of the cells undecided, and {cells:,} of them form one "
        f"piece. Solving it needs about {format_bytes(needed)} of memory, but {advice}"
    )
    error.needed = needed
    return error
