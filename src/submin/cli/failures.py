"""How a command fails: one line on standard error, and an exit status."""

import functools
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NoReturn, ParamSpec

import typer

from ..errors import SubminError
from .output import printable

BAD_DATA = 1
INTERRUPTED = 130

# The extra in pyproject.toml that brings each optional module.
EXTRAS = {
    "PIL": "images",
    "skimage": "images",
    "tifffile": "images",
    "imagecodecs": "images",
    "nibabel": "nifti",
    "matplotlib": "plot",
    "networkx": "graphs",
    "ortools": "ortools",
    "dask": "dask",
    "distributed": "dask",
    "cloudpickle": "dask",
    "zarr": "dask",
}

P = ParamSpec("P")


def explained(command: Callable[P, None]) -> Callable[P, None]:
    """Report the failures that a user can mend. Any other is a bug, and keeps its traceback."""

    @functools.wraps(command)
    def run(*args: P.args, **kwargs: P.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except SubminError as error:
            _fail(str(error))
        except ModuleNotFoundError as error:
            module = (error.name or "").partition(".")[0]
            if module not in EXTRAS:
                raise
            _fail(
                f'this command needs {module}: run pip install "submin[{EXTRAS[module]}]", '
                'or "submin[all]" for every extra'
            )
        except BrokenPipeError:
            raise  # The reader left, as `head` does. Typer ends quietly.
        except OSError as error:
            _fail(f"{error.filename}: {error.strerror}" if error.filename else str(error))
        except MemoryError:
            _fail("the problem does not fit in memory")
        except KeyboardInterrupt:
            _fail("interrupted", INTERRUPTED)

    return run


@contextmanager
def blaming(file: Path | str) -> Iterator[None]:
    """Name the file in an error about the problem that was read from it."""
    try:
        yield
    except SubminError as error:
        if not str(error).startswith((f"{file}:", f"{file}, line ")):
            error.args = (f"{file}: {error}",)
        raise


def _fail(message: str, status: int = BAD_DATA) -> NoReturn:
    typer.echo(f"submin: {printable(message)}", err=True)
    raise typer.Exit(status)
