"""Exact minimization of sums of submodular functions by maximum flow, with a proof."""

import importlib
from importlib.util import find_spec
from typing import TYPE_CHECKING, Any

from . import released
from .errors import (  # noqa: F401
    BusyError,
    CertificateError,
    FileFormatError,
    InfeasibleError,
    InputError,
    InputTypeError,
    NotPlanarError,
    NotSubmodularError,
    RangeError,
    SubminError,
)

if TYPE_CHECKING:
    from .library import *  # noqa: F403

released.install()

__version__ = "0.1.0"

_ERRORS = [name for name in dir() if name.endswith("Error")]


def _load() -> None:
    library = importlib.import_module(".library", __name__)
    globals().update({name: getattr(library, name) for name in library.__all__})
    globals()["__all__"] = sorted([*library.__all__, *_ERRORS])


def __dir__() -> list[str]:
    _load()
    return list(globals())


if not TYPE_CHECKING:  # which would then let any name pass

    def __getattr__(name: str) -> Any:
        """Nothing heavy is imported until it is used, so that ``submin --help`` is quick."""
        if name.isidentifier() and not name.startswith("__") and find_spec(f"{__name__}.{name}"):
            return importlib.import_module(f".{name}", __name__)
        if name == "__all__" or not name.startswith("_"):
            _load()
        if name not in globals():
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return globals()[name]
