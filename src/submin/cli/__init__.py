"""The ``submin`` command: arguments in, a report out.

Each command is one module here with a function ``run``, whose docstring is its help and ends in
one example. `SUMMARIES` repeats its first sentence. It is imported only if the command line names
it, and it imports its application inside ``run``, so that its help works without any extra. It
fills in the `Answer` of `submin.cli.files`, and lets errors rise: `submin.cli.failures` turns them
into a message and an exit status.
"""

import sys
from collections.abc import Container
from importlib import import_module
from typing import Annotated, Any

import typer

from .. import __version__
from .help import PlainCommand, PlainGroup

SUMMARIES = {
    "demo": "Recover a maze from noise with four-pixel terms, beside the best pairwise cut.",
    "minimize": "Find the most probable assignment of a binary Markov random field, or "
    "minimize a function.",
    "cut": "Find a minimum cut of a network, a parametric network, a graph or a hypergraph.",
    "dense": "Find the densest subgraph, and all the layers of falling density, exactly.",
    "cluster": "Find a cluster of low conductance around or within seed nodes.",
    "pits": "Find the ultimate pit of a mine, and its nested shells.",
    "segment": "Cut an object out of a picture or a volume, from scribbles on it and on the "
    "background.",
    "denoise": "Remove noise and keep edges, by exact total-variation denoising.",
    "corpus": "Choose the most lines of a text that fit a vocabulary budget.",
    "volume": "Cut a Zarr volume that need not fit in memory, exactly, on Dask.",
}


def _application(wanted: Container[str]) -> typer.Typer:
    """The commands that are not wanted are only listed."""
    built = typer.Typer(
        add_completion=False,
        no_args_is_help=True,
        pretty_exceptions_enable=False,
        cls=PlainGroup,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"]},
        epilog="Exit status: 0 solved, 1 bad data, 2 bad usage, 130 interrupted.",
    )
    built.callback()(_options)
    for name, summary in SUMMARIES.items():
        if name in wanted:
            from .failures import explained

            built.command(name, cls=PlainCommand, short_help=summary)(explained(_module(name).run))
        else:
            built.command(name, help=summary)(lambda: None)
    return built


def _module(name: str) -> Any:
    return import_module(f".{name}", __name__)


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"submin {__version__}")
        raise typer.Exit


def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Minimize sums of submodular functions exactly, by maximum flow.

    Example: `submin demo`
    """


def main() -> None:
    """Run the command line on ``sys.argv``, and exit."""
    _application(sys.argv[1:])(prog_name="submin")


def __getattr__(name: str) -> Any:
    """`app` and `COMMANDS` hold every command, for programs that run them."""
    if name in SUMMARIES:
        return _module(name)
    if name == "app":
        return globals().setdefault(name, _application(SUMMARIES))
    if name == "COMMANDS":
        return {command: _module(command).run for command in SUMMARIES}
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
