"""A sum of terms, its algebra, and what a family of terms must provide."""

import math
import numbers
import sys
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..arguments import as_mask, as_number, as_numbers, check_shape
from ..errors import InputError, InputTypeError, NotSubmodularError, RangeError
from ..flow.blueprint import Blueprint
from ..immutable import Immutable
from ..numeric import PAST_FLOATS, Array, Number, to_floats
from ..numeric.precision import Units

NO_ELEMENTS = np.zeros(0, np.int32)
NO_PAIRS = np.zeros((0, 2), np.int32)


class Function(Immutable):
    """A submodular function on the elements 0..n-1: a constant plus batches of terms.

    Build one by adding terms such as `Modular`, `Cut` and `Table`. It is immutable.

    Attributes
    ----------
    n : int
        The most elements that any part needs.
    shape : tuple or None
        The shape in which masks come back, if a part has one.
    parts : tuple
    constant : int or float
    integral : bool
        Every value is an integer or infinite, so answers are exact.
    """

    __array_ufunc__ = None  # so that a NumPy number on the left leaves the arithmetic to us

    n: int
    shape: tuple[int, ...] | None = None
    constant: Number = 0
    integral: bool
    # Some of its whole numbers came as floats, so it may be rounded where it would overflow.
    from_floats: bool = False
    _whole_parts: bool
    _part_shape: tuple[int, ...] | None = None

    def __init__(self, parts: Iterable["Term"] = (), constant: Number = 0) -> None:
        terms = tuple(parts)
        self._join(terms, terms, constant)

    def _join(
        self, parts: tuple["Term", ...], summands: Sequence["Function"], constant: Number
    ) -> None:
        """Reads only the summands, so that adding to a long sum does not visit all of its parts."""
        if abs(constant) > sys.float_info.max:
            raise RangeError("the constant is past the largest float")
        self._parts, self.constant = parts, constant
        self.n = max((f.n for f in summands), default=0)
        self._whole_parts = all(
            f.integral if isinstance(f, Term) else f._whole_parts for f in summands
        )
        self.integral = isinstance(constant, int) and self._whole_parts
        self.from_floats = any(f.from_floats for f in summands)
        shapes = sorted({shape for f in summands if (shape := f.shape or f._part_shape)})
        if len(shapes) > 1:
            raise InputError(f"parts of shapes {shapes[0]} and {shapes[1]} cannot be added")
        self._part_shape = shapes[0] if shapes else None
        # Elements beyond a part's shape leave no shape that fits them all.
        self.shape = shapes[0] if shapes and math.prod(shapes[0]) == self.n else None

    def _plus(self, others: Sequence["Function"], constant: Number) -> "Function":
        total = Function.__new__(Function)
        parts = sum((f.parts for f in others), self.parts)
        total._join(parts, [self, *others], self.constant + constant)
        return total

    def may_round(self) -> bool:
        """Whether floats may take over where integers overflow. Integer arrays are not rounded."""
        given_whole = (part for part in self.parts if not part.from_floats)
        return self.from_floats and all(part.spread()[0] <= 2**53 for part in given_whole)

    @property
    def parts(self) -> tuple["Term", ...]:
        return self._parts

    def __repr__(self) -> str:
        families = ", ".join(dict.fromkeys(part.label for part in self.parts))
        return f"<Function on {self.n} elements: {families or 'constant'}>"

    def __call__(self, S: Any) -> Number:
        """The value on a set, given as a boolean mask or as indices."""
        mask = as_mask(S, "the set", self.n, self.shape)
        values = [part.value(mask) for part in self.parts]
        return self._unless_forbidden(values, self.sum_values(values))

    def _unless_forbidden(self, values: list[Any], total: Number) -> Number:
        """The total of the parts' values. Only a hard constraint may make it infinite."""
        if abs(total) < math.inf:
            return total
        hard = [value for part, value in zip(self.parts, values, strict=True) if part.hard]
        if math.inf in hard or -math.inf in hard:
            return math.inf if math.inf in hard else -math.inf
        raise RangeError(PAST_FLOATS)

    def sum_values(self, values: list[Number]) -> Number:
        """The constant plus the parts' values."""
        if self.integral and all(isinstance(v, int) or v == math.inf for v in values):
            return math.inf if math.inf in values else self.constant + sum(values)
        try:
            return math.fsum([self.constant, *values])
        except (OverflowError, ValueError):
            return math.inf

    def lovasz(self, x: Any) -> float:
        """The Lovász extension of F - F(∅) at the point x."""
        point = as_numbers(x, "x", infinite=False)
        check_shape(point, "x", self.shape)
        if point.size < self.n:
            raise InputError(f"x has {point.size} entries, but there are {self.n} elements")
        if self([]) == math.inf:
            raise InputError("there is no Lovász extension, because F(∅) is infinite")
        flat = to_floats(point).reshape(-1)
        with np.errstate(over="ignore", invalid="ignore"):
            values = [part.extension(flat) for part in self.parts]
        return float(self._unless_forbidden(values, sum(values)))

    def save(self, path: Any) -> None:
        """Writes one .npz file at exactly this path, for `submin.load`. A callable is saved as its
        values, or refused if they are too many. If anything fails, an older file is kept."""
        from .saving import save  # which imports every family

        save(self, path)

    def __add__(self, other: Any) -> "Function":
        if isinstance(other, Function):
            return self._plus([other], other.constant)
        if not _is_scalar(other):
            return NotImplemented
        return self._plus([], as_number(other, "the constant"))

    __radd__ = __add__

    def __mul__(self, other: Any) -> "Function":
        if not _is_scalar(other):
            return NotImplemented
        factor = as_number(other, "the factor")
        may_round = not isinstance(other, numbers.Integral)
        parts = [part.times(factor, may_round or part.from_floats) for part in self.parts]
        for part in parts:
            part.freeze()
        return Function(parts, as_number(factor * self.constant, "the constant"))

    __rmul__ = __mul__

    def __truediv__(self, other: Any) -> "Function":
        if not _is_scalar(other):
            return NotImplemented
        if other == 0:
            raise InputError("a function cannot be divided by zero")
        return self * (1 / as_number(other, "the divisor"))

    def __neg__(self) -> "Function":
        return self * -1

    def __sub__(self, other: Any) -> "Function":
        if isinstance(other, Function):
            return self + -other
        return self + -as_number(other, "the constant") if _is_scalar(other) else NotImplemented

    def __rsub__(self, other: Any) -> "Function":
        return -self + other


def _is_scalar(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) or (
        isinstance(value, np.ndarray) and not value.ndim
    )


def as_function(F: Any) -> Function:
    if not isinstance(F, Function):
        raise InputTypeError(f"F must be a sum of submin's terms, not {type(F).__name__}")
    return F


class NotWhole(Exception):
    """A callable that passed for integer data has returned a fraction: solve in floats."""


@dataclass(frozen=True)
class Lowered:
    """A batch as it went into a blueprint.

    Attributes
    ----------
    offset
        Its value on the empty set, in the blueprint's units. In rounded units that counts from the
        sum of the terms' least values.
    dual
        Reads its dual after a solve. If the flows were multiplied element by element, it is given
        those multipliers.
    refined
        If the blueprint holds less than the batch's value on this set, gives a batch for which it
        will not.
    slip
        By how many units rounding may have moved one term's marginal values.
    """

    offset: int = 0
    dual: Callable[[Array | None], Array | None] = lambda multipliers: None
    refined: Callable[[Array], "Term | None"] = lambda mask: None
    slip: float = 1


@dataclass(frozen=True)
class Piece:
    """Part of a minor. Its dual fills these slots of the whole batch's flattened dual."""

    term: "Term"
    slots: Array | None = None


@dataclass(frozen=True)
class Implications:
    """Where a batch is finite: on the sets that hold `inside`, avoid `outside`, and hold the head
    of every arc whose tail they hold."""

    inside: Array = field(default_factory=lambda: NO_ELEMENTS)
    outside: Array = field(default_factory=lambda: NO_ELEMENTS)
    arcs: Array = field(default_factory=lambda: NO_PAIRS)


class Term(Function, ABC):
    """A batch of terms of one family. Masks and points are flat, and may be longer than `n`."""

    label: str  # the family's name, for messages
    hard = False  # some value is infinite
    is_higher_order = False  # it goes through the rounds if the method is "sandwich"
    is_graph = True  # one lowering gives costs and edges that equal it on every set

    @property
    def parts(self) -> tuple["Term", ...]:
        return (self,)

    @property
    def dual_shape(self) -> tuple[int, ...] | None:
        return None

    @abstractmethod
    def value(self, mask: Array) -> Number: ...

    @abstractmethod
    def regret(self, mask: Array) -> float:
        """The sum over the terms of their value less their least value, without cancellation."""

    @abstractmethod
    def spread(self) -> tuple[float, float]:
        """The greatest finite regret of one term, and a bound on the batch's finite regret."""

    @abstractmethod
    def extension(self, x: Array) -> float: ...

    @abstractmethod
    def times(self, factor: Number, may_round: bool) -> "Term": ...

    @abstractmethod
    def lower(self, blueprint: Blueprint, units: Units, start: Array | None) -> Lowered:
        """Adds a function that is nowhere above the batch. `start` is a dual in the units, to
        begin near."""

    @abstractmethod
    def minor(self, rank: Array, active: Array) -> list[Piece]:
        """Each term once for every rank of active elements that it meets, as a function of those
        members alone: higher ranks are in the set, and lower ranks out."""

    def for_one_solve(self) -> "Term":
        """Itself, or a copy if a solve leaves notes with it."""
        return self

    def owners(self) -> Array:
        """For each entry of the dual, the element that it belongs to."""
        return NO_ELEMENTS

    def links(self) -> Array:
        """Pairs that connect the members of each term."""
        return NO_PAIRS

    def most_links(self) -> int:
        """At least 1, and at least the number of links at any one element."""
        return int(np.bincount(self.links().reshape(-1)).max(initial=1))

    def gains(self) -> tuple[Array, Array]:
        """For each term, a member and f(scope) - f(∅). Terms with no gain may be left out."""
        return NO_ELEMENTS, np.zeros(0, np.int64)

    def implications(self) -> Implications:
        return Implications()

    def refuse_negative(self, factor: Number) -> None:
        if factor < 0:
            raise NotSubmodularError(
                f"a negative multiple ({factor}) of {self.label} is not submodular: "
                "only modular functions can be negated or subtracted"
            )
