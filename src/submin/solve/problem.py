"""A function with its constraints and the solver's options, all checked."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..arguments import as_mask
from ..errors import InfeasibleError, InputError
from ..flow.engines import Engine, as_engine
from ..flow.reach import path_to, reachable, search, spell_path
from ..monitor import Monitor, as_tolerance, as_workers
from ..numeric import Array, first_true
from ..numeric.precision import most_bits
from ..terms.concave.hyperedge import are_ties, may_have_ties
from ..terms.cut import Cut
from ..terms.forced import Forced
from ..terms.function import Function
from ..terms.modular import Modular
from ..terms.oracle.large_oracle import LargeOracle, base_points
from ..terms.oracle.oracle import MOST_TABULATED
from ..terms.term import NO_ELEMENTS, Term
from .results import Certificate, Path, Result

LARGE_GRID = 4096


@dataclass(slots=True)
class Options:
    sandwich: bool
    engine: Engine | None
    tol: float | None
    workers: int
    monitor: Monitor

    @staticmethod
    def of(method: Any, max_flow: Any, tol: Any, workers: Any, monitor: Monitor) -> "Options":
        if not isinstance(method, str) or method not in ("auto", "sandwich"):
            raise InputError(f"method is {method!r}: it must be 'auto' or 'sandwich'")
        return Options(
            method == "sandwich",
            as_engine(max_flow),
            as_tolerance(tol),
            as_workers(workers),
            monitor,
        )

    def most_bits(self, n: int, parts: Sequence[Term]) -> int:
        """How finely floats may be rounded for this engine, on the arcs that the parts may need."""
        shares = sum(math.prod(part.dual_shape or (0,)) for part in parts)
        return most_bits(n + 16 * shares, self.engine is not None)


class Allowed:
    """The sets on which all the parts are finite. Raises if there are none."""

    def __init__(self, parts: Sequence[Term], n: int) -> None:
        hard = [part for part in parts if part.hard]
        self.n, self.hard = n, bool(hard)
        if not hard:
            return
        # A cut has only arcs, and a grid would have to list them.
        self._cuts = [part for part in hard if isinstance(part, Cut)]
        self._found = [part.constraints() for part in hard if not isinstance(part, Cut)]
        self._inside = np.concatenate([NO_ELEMENTS, *(each.inside for each in self._found)])
        self._outside = np.concatenate([NO_ELEMENTS, *(each.outside for each in self._found)])
        if not len(self._inside) or not len(self._outside):
            return
        before = search(n, self._arcs, self._inside)
        if (i := first_true(before[self._outside] >= 0)) is not None:
            chain = path_to(self._outside[i], before)
            cause = (
                f"element {chain[0]} must be both in and out"
                if len(chain) == 1
                else f"element {chain[0]} must be in and element {chain[-1]} out, but infinite "
                f"values tie them along {spell_path(chain)}"
            )
            raise InfeasibleError(f"no set has a finite value: {cause}")

    @cached_property
    def _arcs(self) -> Array:
        arcs = [each.arcs for each in (*self._found, *(cut.constraints() for cut in self._cuts))]
        return arcs[0] if len(arcs) == 1 else np.concatenate(arcs)

    def never_in(self) -> Array:
        if not self.hard:
            return np.zeros(self.n, bool)
        return reachable(self.n, self._arcs[:, ::-1], self._outside)

    def near(self, mask: Array) -> Array:
        """The smallest allowed set that holds all of `mask` that any allowed set can."""
        if not self.hard:
            return mask
        roots = np.concatenate([self._inside, np.flatnonzero(mask & ~self.never_in())])
        return reachable(self.n, self._arcs, roots)


class Problem:
    """F on n elements. `parts` are F's batches, and then the `changes` and the constraints if there
    are any. The changes are a last part of F that is kept apart, so that F is joined only once."""

    def __init__(
        self, F: Function, n: int, include: Any, exclude: Any, changes: Modular | None = None
    ) -> None:
        self.F, self.n, self.changes = F, n, changes
        self.integral = F.integral and (changes is None or changes.integral)
        self.include = self._elements(include, "include")
        self.exclude = self._elements(exclude, "exclude")
        self._joined = F.joined()
        batches = self._joined.terms if self._joined else F.parts
        self.batch_count = len(batches)
        self.parts, self.has_oracles = list(batches), False
        for i, part in enumerate(batches):
            if not part.lowers_exactly and isinstance(part, LargeOracle):
                self.parts[i], self.has_oracles = part.for_one_solve(), True
        if changes is not None:
            self.parts.append(changes)
        if len(self.include) or len(self.exclude):
            self.parts.append(Forced(n, self.include, self.exclude))
        self.allowed = Allowed(self.parts, n)

    def _elements(self, chosen: Any, name: str) -> Array:
        if chosen is None:
            return NO_ELEMENTS
        mask = as_mask(chosen, name, self.n, self.F.shape)
        if mask.size > self.n:
            raise InputError(f"{name} is a mask of {mask.size} elements, but there are {self.n}")
        return np.flatnonzero(mask).astype(np.int32)

    def may_round(self) -> bool:
        return (self.F if self.changes is None else self.F + self.changes).may_round()

    def is_grid_cut(self) -> bool:
        """Whether it is a large grid's cut, with F's own parts and nothing but costs beside it."""
        if self.n < LARGE_GRID or self._joined:
            return False
        return all(
            part.dual_shape is None or (isinstance(part, Cut) and part.is_grid)
            for part in self.parts
        )

    def certificate(self, duals: list[Array | None], scale: int, parts: list[Term]) -> Certificate:
        """For F's own parts, from the duals of `parts`, which are ours as a solve has left them."""
        duals = duals[: self.batch_count]
        points = (
            base_points(parts[: self.batch_count]) if self.has_oracles else ((),) * self.batch_count
        )
        if batches := self._joined:
            by_part: list[Any] = [()] * len(self.F.parts)
            for i, found in zip(batches.first_parts(), points, strict=True):
                by_part[i] = found
            duals, points = batches.split(duals), tuple(by_part)
        if self.changes is not None:
            duals, points = [*duals, None], (*points, ())
        return Certificate(tuple(duals), scale, points)

    def starting_duals(self, start: Any) -> list[Array | None]:
        """An earlier result's duals, one for each of `parts`, in the function's own units."""
        starts: list[Array | None] = [None] * len(self.parts)
        if start is None:
            return starts
        if not isinstance(start, Result | Path):
            raise InputError(f"start must be an earlier result, not {type(start).__name__}")
        if start.certificate is None:
            raise InputError("start has no certificate: ask the Solver for one, or keep the Solver")
        duals, scale = _matched(self.F.parts, start.certificate.duals), start.certificate.scale
        if batches := self._joined:
            duals = batches.gather(duals)
        levels = below = None
        if isinstance(start, Path):
            levels = np.resize(start.levels, self.n)
            if start.denominators is not None:  # which multiply the duals of their levels
                below = np.append(start.denominators.astype(float), 1)[levels]
        for i, dual in enumerate(duals):
            if dual is None:
                continue
            part = self.parts[i]
            if below is not None:
                dual = dual.astype(float) / below[part.owners()]
            starts[i] = dual = dual if scale == 1 else dual / scale
            if levels is not None and isinstance(part, Cut):
                starts[i] = part.flow_down(levels, dual)  # A path's proof omits those flows.
        return starts


def _matched(parts: Sequence[Term], earlier: Sequence[Any]) -> list[Array | None]:
    """Each part's dual among those of a function with the same scopes. They are only a hint, so
    any of the right shape is safe."""
    duals = [np.asarray(dual) for dual in earlier if dual is not None]
    shapes = [part.dual_shape for part in parts]
    # Modular parts have no duals, so they may come and go.
    if [dual.shape for dual in duals] == [shape for shape in shapes if shape is not None]:
        each = iter(duals)
        return [None if shape is None else next(each) for shape in shapes]

    # So may the edges that tie hard hyperedges. And a large oracle that is hard is a table's row.
    matched: list[Array | None] = [None] * len(parts)
    misfit = InputError("start must be a result for a function with the same scopes")
    j = spare = 0
    for i, (part, shape) in enumerate(zip(parts, shapes, strict=True)):
        if shape is None or (i and are_ties(part, parts[i - 1])):
            continue
        while j < len(duals) and duals[j].shape != shape and not _is_row(duals[j].shape, shape):
            j, spare = j + 1, spare - 1
        if j == len(duals) or spare < 0:
            raise misfit
        matched[i], j, spare = duals[j].reshape(shape), j + 1, spare + may_have_ties(part)
    if len(duals) - j > spare:
        raise misfit
    return matched


def _is_row(first: tuple[int, ...], second: tuple[int, ...]) -> bool:
    return (first == (1, *second) or second == (1, *first)) and first[-1] > MOST_TABULATED
