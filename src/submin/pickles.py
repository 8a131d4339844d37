"""Pickles that carry a version, and that name a class without saying where it lives."""

from collections.abc import Callable
from importlib import import_module
from typing import Any

from .errors import FileFormatError

VERSION = 1

State = dict[str, Any]
CLASSES: dict[str, type] = {}
# By class name: each mends, in place, a state of an earlier shape, and leaves a current one alone.
MIGRATIONS: dict[str, Callable[[State], None]] = {}
LOADED_ON_DEMAND = ("submin.apps", "submin.cli", "submin.io", "submin.distributed")


class Versioned:
    """The base of every class that can be inside a function, a graph or a result.

    A class that the library does not define, such as a user's, is found by its path as usual.
    """

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        if cls.__module__.startswith("submin.") and not cls.__module__.startswith(LOADED_ON_DEMAND):
            CLASSES[cls.__name__] = cls

    def __reduce__(self) -> tuple[Any, ...]:
        kind = type(self)
        by_name = CLASSES.get(kind.__name__) is kind
        return revive, (kind.__name__ if by_name else kind, VERSION), self.__getstate__()

    def __setstate__(self, state: State) -> None:
        self.__dict__.update(state)
        for kind in type(self).__mro__:
            if kind.__name__ in MIGRATIONS and CLASSES[kind.__name__] is kind:
                MIGRATIONS[kind.__name__](self.__dict__)


def load_library() -> None:
    """Defines every class that a pickle may name, and the old names that programs may use.

    `import submin` puts that off. So each package that has such names calls this as it is imported,
    before any of its modules is.
    """
    import_module("submin.library")


def revive(kind: str | type, version: int) -> object:
    """A blank object for a pickle to fill. Pickles name this function, so it must never move."""
    if version > VERSION:
        raise FileFormatError(
            f"the pickle's format is version {version}, not {VERSION}: upgrade submin to read it"
        )
    load_library()
    return object.__new__(CLASSES[kind] if isinstance(kind, str) else kind)
