"""The ``submin`` command: arguments in, a report out.

Each command is one module here with a function ``run``, whose docstring is its help, and one
entry in `COMMANDS`. It imports its application inside ``run``, so that ``--help`` is quick and
works without any extra. It fills in the `Answer` of `submin.cli.files`, and lets errors rise:
`submin.cli.failures` turns them into a message and an exit status.
"""

from collections.abc import Callable
from typing import Annotated

import typer

from .. import __version__
from . import cluster, corpus, cut, demo, denoise, dense, minimize, pits, segment, volume
from .failures import explained

COMMANDS: dict[str, Callable[..., None]] = {
    "demo": demo.run,
    "minimize": minimize.run,
    "cut": cut.run,
    "dense": dense.run,
    "cluster": cluster.run,
    "pits": pits.run,
    "segment": segment.run,
    "denoise": denoise.run,
    "corpus": corpus.run,
    "volume": volume.run,
}

app = typer.Typer(
    add_completion=False,
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    rich_markup_mode="markdown",
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog="Exit status: 0 solved, 1 bad data, 2 bad usage, 130 interrupted.",
)
for name, command in COMMANDS.items():
    app.command(name)(explained(command))


def _print_version(wanted: bool) -> None:
    if wanted:
        typer.echo(f"submin {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Minimize sums of submodular functions exactly, by maximum flow."""


def main() -> None:
    """Run the command line on ``sys.argv``, and exit."""
    app(prog_name="submin")
