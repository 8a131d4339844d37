"""`load`, which knows the reader of each kind of saved part."""

from collections.abc import Callable
from typing import Any

from ..errors import FileFormatError
from ..storage import saving
from .concave.saved import read_concave
from .cut import read_cut, read_grid, read_stencil
from .function import Function
from .modular import Modular
from .table.table import read_table
from .term import Term

READERS: dict[str, Callable[[saving.SavedPart], Term]] = {
    "modular": lambda saved: Modular(saved.numbers("weights")),
    "grid": read_grid,
    "stencil": read_stencil,
    "cut": read_cut,
    "table": read_table,
    "concave": read_concave,
}


def load(path: Any) -> Function:
    """The function that `Function.save` wrote. The file holds no code, and is checked as the
    constructors check their arguments.

    Raises
    ------
    FileFormatError
        If the file is damaged, is not a saved function, or is of a newer version.
    """
    return saving.read(path, _part, Function)


def _part(saved: saving.SavedPart) -> Term:
    if (kind := saved.field("kind", str)) not in READERS:
        raise FileFormatError(f"the kind {kind!r} is unknown")
    term = READERS[kind](saved)
    if term.n > saved.n or (term.n < saved.n and kind in ("modular", "grid", "stencil")):
        raise FileFormatError(f"n is {saved.n}, but the part has {term.n} elements")
    return term._with(n=saved.n, from_floats=saved.may_round)
