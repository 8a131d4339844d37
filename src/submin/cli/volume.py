"""``submin volume``."""

import dataclasses
import math
import signal
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, nullcontext
from pathlib import Path
from typing import Annotated, Any

import typer

from ..errors import InputError, SubminError
from .options import AsJson, Largest, output_option
from .output import caveats, printable, report, working


def _weight(text: str) -> int | float | Path:
    for kind in int, float:
        try:
            number: int | float = kind(text)
        except ValueError:
            continue
        if not number >= 0:
            raise typer.BadParameter(f"{text} is no weight: it must not be negative or NaN")
        return number
    return Path(text)


def run(
    cost: Annotated[
        Path,
        typer.Argument(metavar="COST", help="A Zarr array: the cost of taking each cell."),
    ],
    weight: Annotated[
        list[str],
        typer.Option(
            metavar="W",
            help="The cost of cutting between neighbours. Give one number, or repeat it for each "
            "axis, with a number or a Zarr array that is one shorter along that axis.",
        ),
    ],
    output: Annotated[Path | None, output_option("Write the set as a Zarr array.", "MASK")] = None,
    include: Annotated[
        Path | None,
        typer.Option(metavar="MASK", help="A boolean Zarr array: the cells that must be in."),
    ] = None,
    exclude: Annotated[
        Path | None,
        typer.Option(metavar="MASK", help="A boolean Zarr array: the cells that must be out."),
    ] = None,
    scheduler: Annotated[
        str | None,
        typer.Option(
            metavar="ADDRESS",
            help="A Dask scheduler whose workers see the same files. By default, local threads.",
        ),
    ] = None,
    tile: Annotated[
        int | None,
        typer.Option(
            metavar="SIDE", min=1, help="By default, stored chunks joined up to about 128³ cells."
        ),
    ] = None,
    memory: Annotated[
        str | None,
        typer.Option(
            metavar="SIZE", help="What one task may use, like 4GB. By default, 60% of a worker's."
        ),
    ] = None,
    largest: Largest = False,
    as_json: AsJson = False,
) -> None:
    """Cut a Zarr volume that need not fit in memory, exactly, on Dask.

    Example: `submin volume cost.zarr --weight 20 -o mask.zarr`
    """
    from ..distributed import minimize_grid
    from ..distributed.packing import scaling
    from ..distributed.scheduling import Memory
    from ..distributed.stores import Stored, replacing_mask, write_mask

    given = [_weight(text) for text in weight]
    if scheduler is not None and not scheduler.strip():
        raise typer.BadParameter("--scheduler needs an address, like tcp://127.0.0.1:8786")
    if memory is not None:
        try:
            Memory.given(memory)
        except InputError as error:
            raise typer.BadParameter(printable(str(error))) from None
    for path in cost, *given, include, exclude:
        if output and isinstance(path, Path) and output.resolve().is_relative_to(path.resolve()):
            raise typer.BadParameter(f"{printable(str(output))} is an input: choose another name")

    stored = Stored(cost)
    notes: list[str] = []

    def tiles(path: Path) -> Any:
        array = stored if path is cost else Stored(path)
        array.check_axes(stored)
        if pair := scaling(array.attributes, str(path)):
            notes.append(f"{path.name}: its values are multiplied by {pair[0]:g}, plus {pair[1]:g}")
        return array.tiles(tile)

    costs = tiles(cost)
    if len(given) == 1 and not isinstance(given[0], Path):
        given, assumed = stored.one_weight(given[0])
        notes += [f"{cost.name}: {note}" for note in assumed]
    if len(given) != costs.ndim:
        raise typer.BadParameter(
            f"give --weight once with a number, or once for each of the {costs.ndim} axes"
        )
    weights = [tiles(each) if isinstance(each, Path) else each for each in given]
    inside, outside = (path and tiles(path) for path in (include, exclude))

    with (
        _ending_cleanly(),
        replacing_mask(output, stored.format) if output else nullcontext() as draft,
        nullcontext() if scheduler is None else _connected(scheduler),
        working("Cutting"),
    ):
        best = minimize_grid(
            costs, weights, include=inside, exclude=outside, maximal=largest, memory=memory
        )
        if draft:
            write_mask(best.mask, *draft, stored.names)

    cells = math.prod(stored.shape)
    fields = {
        "value": best.value,
        "lower_bound": best.lower_bound,
        "exact": best.exact,
        "count": best.count,
        "shape": stored.shape,
        "passes": [dataclasses.asdict(each) for each in best.passes],
        "output": output,
        "notes": notes,
    }
    summary = {
        "volume": f"{'×'.join(map(str, stored.shape))}, {stored.dtype.name}",
        "value": best.value,
        "lower bound": best.lower_bound,
        "set": f"{best.count:,} of {cells:,} cells",
        **{
            f"pass {number}": f"{each.kind} in {each.tasks:,} task{'s' * (each.tasks != 1)}, "
            f"{100 * each.undecided / cells:.3g}% left undecided"
            for number, each in enumerate(best.passes, 1)
        },
        **({"output": output} if output else {}),
        **caveats(True, notes),
    }
    report(fields, as_json=as_json, summary=summary)


@contextmanager
def _connected(address: str) -> Iterator[None]:
    from distributed import Client, KilledWorker

    try:
        client = Client(address)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot reach a Dask scheduler at {address}: {error}") from None
    with client:
        try:
            yield
        except KilledWorker as error:
            raise SubminError(f"a task ended every worker that ran it: {error}") from None
        except CancelledError as error:
            raise SubminError(f"the scheduler at {address} dropped the work: {error}") from None


@contextmanager
def _ending_cleanly() -> Iterator[None]:
    """Take the signal with which batch systems end a job as an interruption."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    earlier = signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, earlier)
