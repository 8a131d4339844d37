"""A sum of terms, and its algebra."""

import math
import numbers
import sys
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, cast

import numpy as np

from ..arguments import as_mask, as_number, as_numbers, check_shape
from ..errors import InputError, InputTypeError, RangeError
from ..immutable import Immutable
from ..numeric import PAST_FLOATS, Number, to_floats
from ..numeric.reprs import counted
from ..pickles import State
from ..storage import saving
from .batches import FEW_PARTS, Batches
from .term import Term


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
    _integral_parts: bool
    _part_shape: tuple[int, ...] | None = None
    # Until they are read, the parts of a sum are a list of those of its two sides.
    _parts: tuple[Term, ...] | list[Any] | None = None  # None in a term, which is its own part
    _batches: Batches | None = None

    def __init__(self, parts: Iterable[Term] = (), constant: Number = 0) -> None:
        terms = tuple(parts)
        self._join(terms, terms, constant)

    def _join(self, parts: Any, summands: Sequence[Any], constant: Number) -> None:
        """Reads only the summands, so that adding to a long sum does not visit all of its parts."""
        if abs(constant) > sys.float_info.max:
            raise RangeError("the constant is past the largest float")
        n, integral, from_floats, found = 0, True, False, set()
        for f in summands:
            n, from_floats = max(n, f.n), from_floats or f.from_floats
            integral = integral and getattr(f, "_integral_parts", f.integral)
            if shape := f.shape or f._part_shape:
                found.add(shape)
        if len(found) > 1:
            raise InputError("parts of shapes {} and {} cannot be added".format(*sorted(found)))
        shape = found.pop() if found else None
        self._define(
            _parts=parts,
            constant=constant,
            n=n,
            _integral_parts=integral,
            integral=integral and isinstance(constant, int),
            from_floats=from_floats,
            _part_shape=shape,
            # Elements beyond a part's shape leave no shape that fits them all.
            shape=shape if shape and math.prod(shape) == n else None,
        )

    def _plus(self, others: Sequence["Function"], constant: Number) -> "Function":
        total = Function.__new__(Function)
        sides = [(f,) if f._parts is None else f._parts for f in (self, *others)]
        total._join(sides if others else sides[0], [self, *others], self.constant + constant)
        return total

    def may_round(self) -> bool:
        """Whether floats may take over where integers overflow. Integer arrays are not rounded."""
        given_whole = (part for part in self.batches() if not part.from_floats)
        return self.from_floats and all(part.spread()[0] <= 2**53 for part in given_whole)

    @property
    def parts(self) -> tuple[Term, ...]:
        if (parts := self._parts) is None:
            return (cast(Term, self),)
        if isinstance(parts, list):
            self._parts = parts = _flattened(parts)
        return parts

    def joined(self) -> Batches | None:
        """What the solvers work on in place of the parts, if those are many."""
        if self._batches is None and len(self.parts) > FEW_PARTS:
            self._batches = Batches(self.parts)
        return self._batches

    def batches(self) -> tuple[Term, ...]:
        """The same terms as the parts hold, in few batches."""
        return batches.terms if (batches := self.joined()) else self.parts

    def __getstate__(self) -> State:
        state = {name: value for name, value in vars(self).items() if name != "_batches"}
        return state if self._parts is None else state | {"_parts": self.parts}

    def __repr__(self) -> str:
        sizes: Counter[tuple[str, str]] = Counter()
        for part in self.parts:
            count, noun = part.size_for_repr()
            sizes[part.label, noun] += count
        name = type(self).__name__
        alone = {label for label, _ in sizes} == {name}
        pieces = [
            counted(count, noun) if alone else f"{label} ({counted(count, noun)})"
            for (label, noun), count in sizes.items()
        ]
        if self.constant or not pieces:
            pieces.append(f"constant {self.constant}")
        return f"<{name} on {counted(self.shape or self.n, 'element')}: {', '.join(pieces)}>"

    def __call__(self, S: Any) -> Number:
        """The value on a set, given as a boolean mask or as indices."""
        mask = as_mask(S, "the set", self.n, self.shape)
        values = [part.value(mask) for part in self.batches()]
        return self._unless_forbidden(values, self.sum_values(values))

    def _unless_forbidden(self, values: list[Any], total: Number) -> Number:
        """The total of the parts' values. Only a hard constraint may make it infinite."""
        if abs(total) < math.inf:
            return total
        hard = [value for part, value in zip(self.batches(), values, strict=True) if part.hard]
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
            values = [part.extension(flat) for part in self.batches()]
        return float(self._unless_forbidden(values, sum(values)))

    def save(self, path: Any) -> None:
        """Writes one .npz file at exactly this path, for `submin.load`. A callable is saved as its
        values, or refused if they are too many. If anything fails, an older file is kept."""
        saving.write(path, (each for part in self.parts for each in part.records()), self.constant)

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


def _flattened(sides: list[Any]) -> tuple[Term, ...]:
    parts: list[Term] = []
    waiting = [sides]
    while waiting:
        side = waiting.pop()
        while type(side) is list:
            side, right = side
            waiting.append(right)
        parts += side
    return tuple(parts)


def _is_scalar(value: Any) -> bool:
    return isinstance(value, numbers.Real | np.bool_) or (
        isinstance(value, np.ndarray) and not value.ndim
    )


def as_function(F: Any) -> Function:
    if not isinstance(F, Function):
        raise InputTypeError(f"F must be a sum of submin's terms, not {type(F).__name__}")
    return F
