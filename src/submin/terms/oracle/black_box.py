"""Calls an oracle's functions, and checks the form of what they return."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ...arguments import as_array, as_numbers, elements_needed
from ...errors import InputError, InputTypeError, RangeError
from ...numeric import TOO_LARGE, Array, Number
from ...pickles import Versioned
from ..table import subsets
from ..table.checks import MAX_WIDTH
from ..table.table import Table

# A float evaluation may be a long computation, such as a determinant.
ROUND_OFF = 2.0**-32


class BlackBox(Versioned):
    """Masks are over `scope`. `round_off` is the relative noise allowed in the values so far."""

    def __init__(
        self,
        scope: Array,
        evaluate: Callable[[Array], Any],
        minimize: Callable[[Array], Any] | None,
    ) -> None:
        self.scope, self.evaluate, self.minimize = scope, evaluate, minimize
        self.round_off = 0.0
        self.has_fractions = False

    @property
    def name(self) -> str:
        members = self.scope.tolist()
        shown = members if len(members) <= 8 else f"{str(members[:4])[:-1]}, ..., {members[-1]}]"
        return f"the Oracle on the elements {shown}"

    def spell(self, mask: Array) -> list[int]:
        return self.scope[mask].tolist()

    def value(self, mask: Array, *, infinite: bool = False) -> Number:
        """An int if it is whole, and small enough for that to mean something."""
        value = self.evaluate(mask.copy())
        if isinstance(value, int | np.integer | np.bool_):
            if abs(value := int(value)) >= 2**60:
                raise RangeError(f"{self.name} returned {value}: {TOO_LARGE}")
            return value
        if not isinstance(value, float):
            array = as_array(value, f"what {self.name} returns")
            if array.ndim:
                raise InputError(f"{self.name} must return one number, not shape {array.shape}")
            if array.dtype.kind in "biu":
                return int(array)
            if array.dtype.kind == "f":
                self.round_off = max(self.round_off, 16 * float(np.finfo(array.dtype).eps))
        value, self.round_off = float(value), max(self.round_off, ROUND_OFF)
        if math.isfinite(value):
            self.has_fractions |= not value.is_integer()
            return int(value) if value.is_integer() and abs(value) <= 2**53 else value
        found = f"{self.name} is {value} on the set {self.spell(mask)}"
        if value != math.inf:
            raise InputError(f"{found}: NaN and minus infinity are not allowed")
        if not infinite:
            raise InputError(
                f"{found}: it must be finite unless it is a valid Table of up to {MAX_WIDTH} "
                "elements; use include, exclude or a Cut of infinite weight"
            )
        return value

    def best(self, w: Array) -> Array:
        """What the user's `minimize` returns."""
        assert self.minimize is not None
        name = f"what minimize returns for {self.name}"
        mask = as_array(self.minimize(w.copy()), name)
        if mask.shape != w.shape or not ((mask == 0) | (mask == 1)).all():
            raise InputTypeError(
                f"{name} must be a boolean mask of {len(w)} entries, "
                f"but holds {mask.dtype.name} in shape {mask.shape}"
            )
        return mask.astype(bool)

    def table(self) -> Table:
        """All of its values, checked."""
        masks = subsets.bits_of(len(self.scope)).astype(bool)
        found = [self.value(mask, infinite=True) for mask in masks]
        values = as_numbers(found, f"the values of {self.name}")
        n = elements_needed(self.scope)
        table = Table.of(n, self.scope[None], values[None], self.round_off > 0)
        table.label = "Oracle"
        return table.checked(self.round_off)
