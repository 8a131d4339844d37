"""What a family of terms must provide. Only what affects speed alone has a default."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable, Hashable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..errors import NotSubmodularError
from ..flow.blueprint import Blueprint
from ..immutable import Immutable
from ..numeric import Array, Number
from ..numeric.precision import Misfit, Units
from ..storage.saving import Record

NO_ELEMENTS = np.zeros(0, np.int32)
NO_PAIRS = np.zeros((0, 2), np.int32)
NO_VALUES = np.zeros(0, np.int64)
ANY_SIGN = "; minimize_quadratic takes pairs of any sign"
SMALL_PART = 1024  # a part with more entries in its dual is not worth copying into a batch


@dataclass(slots=True)
class Lowered:
    """A batch as it went into a blueprint.

    Attributes
    ----------
    offset
        Its value on the empty set, in the blueprint's units. In rounded units that counts from the
        sum of the terms' least values.
    dual
        Reads its dual after a solve, widened if need be. If the flows were multiplied element by
        element, it is given those multipliers.
    refined
        If the blueprint holds less than the batch's value on this set, gives a batch for which it
        will not.
    rounding_error
        By how many units rounding may have moved one term's marginal values.
    """

    offset: int = 0
    dual: Callable[[Array | None], Array | None] = lambda multipliers: None
    refined: Callable[[Array], "Term | Misfit | None"] = lambda mask: None
    rounding_error: float = 1


@dataclass(frozen=True)
class Piece:
    """Part of a minor. Its dual fills these slots of the whole batch's flattened dual."""

    term: "Term"
    slots: Array | None = None


@dataclass(frozen=True)
class Constraints:
    """Where a batch is finite: on the sets that hold `inside`, avoid `outside`, and hold the head
    of every arc whose tail they hold."""

    inside: Array = field(default_factory=lambda: NO_ELEMENTS)
    outside: Array = field(default_factory=lambda: NO_ELEMENTS)
    arcs: Array = field(default_factory=lambda: NO_PAIRS)


class Term(Immutable, ABC):
    """A batch of terms of one family. Masks and points are flat, and may be longer than `n`."""

    label: str  # the family's name, for messages
    n: int
    shape: tuple[int, ...] | None
    integral: bool
    from_floats: bool
    hard: bool  # some value is infinite
    is_higher_order: bool  # it goes through the rounds if the method is "sandwich"
    lowers_exactly: bool  # one lowering equals it on every set

    @abstractmethod
    def value(self, mask: Array) -> Number: ...

    @abstractmethod
    def extension(self, x: Array) -> float: ...

    @abstractmethod
    def times(self, factor: Number, may_round: bool) -> "Term": ...

    @abstractmethod
    def above_least(self, mask: Array) -> float:
        """The sum over the terms of their value less their least value, without cancellation."""

    @abstractmethod
    def spread(self) -> tuple[float, float]:
        """A bound on one term's marginal values, and one on how far the batch can be above its
        least, where they are finite."""

    @abstractmethod
    def constraints(self) -> Constraints: ...

    @property
    @abstractmethod
    def dual_shape(self) -> tuple[int, ...] | None: ...

    @abstractmethod
    def owners(self) -> Array:
        """For each entry of the dual, the element that it belongs to."""

    @abstractmethod
    def minor(self, rank: Array, active: Array) -> list[Piece]:
        """Each term once for every rank of active elements that it meets, as a function of those
        members alone: higher ranks are in the set, and lower ranks out."""

    @abstractmethod
    def links(self) -> Array:
        """Pairs that connect the members of each term."""

    @abstractmethod
    def scope_values(self) -> tuple[Array, Array]:
        """For each term, a member and f(scope) - f(∅). Terms where that is 0 may be left out."""

    @abstractmethod
    def records(self) -> Iterable[Record]:
        """What `Function.save` writes. `loading.READERS` reads it."""

    def likeness(self) -> Hashable:
        """What it has in common with the parts that it can `join`, or None if it stays alone."""
        return None

    @staticmethod
    def join(parts: Sequence[Any], positions: list[int]) -> tuple[Sequence["Term"], list[int]]:
        """Fewer batches that hold the same terms as these parts of one likeness, and each part's
        rows of the dual. With duals it is one batch. `positions` in the sum are for messages."""
        raise NotImplementedError

    def value_and_height(self, mask: Array) -> tuple[Number, float]:
        """`value` and `above_least`."""
        return self.value(mask), self.above_least(mask)

    def largest(self) -> float:
        """The first number of `spread`."""
        return self.spread()[0]

    def steepest(self) -> float:
        """A bound on what one element's move changes in the whole batch, its own hard constraints
        aside. Infinite if hard constraints may tie it to others."""
        return math.inf if self.hard else self.spread()[1]

    def size_for_repr(self) -> tuple[int, str]:
        """How many of what it holds. This must be quick."""
        return 1, "term"

    def most_terms(self) -> int:
        """At least 1, and at least the number of terms at any one element."""
        ends = (np.bincount(each.reshape(-1)) for each in (self.links(), self.owners()))
        return max(int(counts.max(initial=1)) for counts in ends)

    def refuse_negative(self, factor: Number) -> None:
        if factor < 0:
            raise NotSubmodularError(
                f"a negative multiple ({factor}) of {self.label} is not submodular: "
                "only modular functions can be negated or subtracted"
                + (ANY_SIGN if self.label == "Cut" else "")
            )


class NetworkTerm(Term):
    """A batch that can go into a network, as all but a large oracle can."""

    @abstractmethod
    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered | Misfit:
        """Adds a function that is nowhere above the batch. `start` is a dual in the units, to
        begin near."""


def joined_weights(weights: list[Array], counts: list[int]) -> Array:
    """One number per term, from parts that each have that or one number for all their terms."""
    if counts.count(1) < len(counts):
        weights = [w if w.ndim else w.repeat(m) for w, m in zip(weights, counts, strict=True)]
    return joined_arrays(weights)


def joined_arrays(arrays: list[Array]) -> Array:
    """Flat, and read-only. They have one dtype. For tiny arrays this beats `np.concatenate`."""
    buffers: list[Any] = arrays
    try:
        data = b"".join(buffers)
    except TypeError:  # some are not contiguous
        data = b"".join([array.tobytes() for array in arrays])
    return np.frombuffer(data, arrays[0].dtype)
