"""Objects that were checked once, and that the C++ core therefore trusts."""

from functools import cached_property
from typing import Any, Self

import numpy as np

from .pickles import State, Versioned


class Immutable(Versioned):
    """A public attribute is set only once, and arrays stay read-only in copies and pickles."""

    def __setattr__(self, name: str, value: Any) -> None:
        if name in self.__dict__ and name[0] != "_":
            raise AttributeError(f"a {type(self).__name__} is immutable: build a new one")
        self.__dict__[name] = value

    def _define(self, **attributes: Any) -> None:
        """Sets many for the first time, at the price of one."""
        if not self.__dict__.keys().isdisjoint(attributes):
            raise AttributeError(f"a {type(self).__name__} is immutable: build a new one")
        self.__dict__.update(attributes)

    def __delattr__(self, name: str) -> None:
        raise AttributeError(f"a {type(self).__name__} is immutable: build a new one")

    def __copy__(self) -> Self:
        twin = object.__new__(type(self))
        twin.__dict__.update(self.__dict__)
        return twin

    def _with(self, **changes: Any) -> Self:
        """A copy with other attributes. It forgets what it had worked out from the old ones."""
        twin = self.__copy__()
        for name in self.__dict__:
            if isinstance(getattr(type(self), name, None), cached_property):
                del twin.__dict__[name]
        twin.__dict__.update(changes)
        return twin

    def __setstate__(self, state: State) -> None:
        super().__setstate__(state)
        self.freeze()

    def freeze(self) -> None:
        for value in self.__dict__.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
