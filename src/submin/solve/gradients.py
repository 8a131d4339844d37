"""`prox` as a layer: its answer and its gradients, on NumPy arrays, for PyTorch and JAX to wrap.

Near almost every y the answer is constant on the same blocks, and a block's level is its mean of y
less the terms' greedy vertices. So the gradient for y is the incoming one's mean over each block,
and that for a term's scale is minus its product with the term's vertex (Djolonga and Krause, 2017).
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from .. import _core, numeric
from ..arguments import as_numbers
from ..errors import InputError, InputTypeError
from ..monitor import Monitor, as_workers
from ..numeric import Array
from ..terms.cut import Cut
from ..terms.function import Function, as_function
from ..terms.modular import Modular
from ..terms.term import NO_PAIRS, Term
from ..terms.termwise import copies, spread_factors, term_count
from ..terms.vertices import Vertices
from .problem import Options
from .prox_batch import ProxRows
from .rows import rows_per_chunk

Shape = tuple[int, ...]


def as_lists(F: Any, scale: Any) -> tuple[list[Function], list[Any]]:
    """The summands, and a scale for each."""
    if not isinstance(F, list | tuple):
        return [as_function(F)], [scale]
    if not isinstance(scale, list | tuple):
        if np.shape(scale):
            raise InputTypeError("F is a list, so scale must be one number or a list as long")
        scale = [scale] * len(F)
    if len(scale) != len(F):
        raise InputError(f"F is a list of {len(F)} functions, but scale has {len(scale)} entries")
    return list(map(as_function, F)), list(scale)


class _Summand:
    """A function, and how the entries of its scale go with its terms."""

    def __init__(self, F: Function, given: Shape, batch: Shape, name: str) -> None:
        self.name, self.parts = name, F.batches()
        # A constructor may add a part of nothing but constraints, which no scale changes.
        alone = bool(self.parts) and all(p.hard and not p.largest() for p in self.parts[1:])
        choices = _term_shapes(self.parts[0]) if alone else [()]
        fitting = [terms for terms in choices if _broadcasts(given, (*batch, *terms))]
        if not fitting:
            hint = "" if alone else "; for a number per term, pass F and scale as lists"
            raise InputError(
                f"{name} has shape {given}, which does not broadcast to "
                f"{(*batch, *choices[0])}{hint}"
            )
        self.terms = fitting[0]
        self.shape = ((1,) * len(self.terms) + given)[len(given) :]  # of one row
        self.is_even = math.prod(self.shape) == 1
        self.parts = self.parts[: 1 if alone else None]
        self.constraints = F.batches()[len(self.parts) :]
        self.places: Array | slice = slice(None)
        cut = None if self.is_even or len(self.terms) < 2 else self.parts[0]
        if isinstance(cut, Cut) and cut.grid_edges is not None:
            self.places = cut.grid_edges.places(np.arange(cut.count))

    def factors(self, scale: Array) -> Array:
        """For each row, one number or one per term."""
        if self.is_even:
            chosen = scale.reshape(len(scale), 1)
        else:
            every = np.broadcast_to(scale, (len(scale), *self.terms))
            chosen = every.reshape(len(scale), math.prod(self.terms))[:, self.places]
        if chosen.size and not 0 <= chosen.min() <= chosen.max() < np.inf:
            as_numbers(
                scale[0] if len(scale) == 1 else scale, self.name, negative=False, infinite=False
            )
        return chosen

    def gradient(self, rates: list[Array], count: int) -> Array:
        """In the shape of the scale, from a number for each row and term of each part."""
        if self.is_even:
            return sum((each.sum(axis=1) for each in rates), np.zeros(count)).reshape(
                count, *self.shape
            )
        every = np.zeros((count, math.prod(self.terms)))
        every[:, self.places] = rates[0]
        shared = tuple(axis + 1 for axis, length in enumerate(self.shape) if length == 1)
        return every.reshape(count, *self.terms).sum(axis=shared, keepdims=True)


def _term_shapes(part: Term) -> list[Shape]:
    """The first is the usual one."""
    flat = (term_count(part),)
    if isinstance(part, Cut) and (grid := part.grid_edges) is not None:
        return [(len(grid.steps), *grid.lengths), flat]
    return [part.shape, flat] if isinstance(part, Modular) and part.shape else [flat]


def _broadcasts(given: Shape, onto: Shape) -> bool:
    pairs = zip(reversed(given), reversed(onto), strict=False)
    return len(given) <= len(onto) and all(have in (1, want) for have, want in pairs)


class ProxLayer:
    """For a y and scales of given shapes. The caller reshapes y to ``(rows, n)``, and broadcasts
    each scale to its entry of `scale_shapes`. All arrays may then have more axes in front."""

    def __init__(
        self, functions: list[Function], y_shape: Shape, scales: list[Shape], workers: Any
    ) -> None:
        F = sum(functions, Function())
        if not y_shape:
            raise InputError("y must be an array with one number per element")
        has_batch = len(y_shape) > 1 and y_shape != F.shape and math.prod(y_shape[1:]) >= F.n
        batch, row = y_shape[: int(has_batch)], y_shape[int(has_batch) :]
        self.rows, self.n, self._workers = math.prod(batch), math.prod(row), as_workers(workers)
        if self.n < F.n:
            raise InputError(f"y has shape {y_shape}, but there are {F.n} elements")
        if len(row) > 1 and F.shape not in (None, row):
            raise InputError(f"y has shape {y_shape}, but the function has shape {F.shape}")
        names = ["scale"] if len(scales) == 1 else [f"scale[{i}]" for i in range(len(scales))]
        self._summands = [
            _Summand(each, shape, batch, name)
            for each, shape, name in zip(functions, scales, names, strict=True)
        ]
        self.scale_shapes = [(self.rows, *each.shape) for each in self._summands]
        self._parts = [part for each in self._summands for part in (*each.parts, *each.constraints)]

    def _factors(self, scales: Sequence[Array], count: int) -> list[Array | None]:
        factors: list[Array | None] = []
        for summand, scale in zip(self._summands, scales, strict=True):
            own = summand.factors(np.asarray(scale, float).reshape(count, *summand.shape))
            factors += [own] * len(summand.parts) + [None] * len(summand.constraints)
        return factors

    def forward(self, y: Array, *scales: Array) -> tuple[Array, Array]:
        """x, and for each row a bound on its error."""
        count = math.prod(y.shape[:-1])
        rows = ProxRows(self._parts, y.reshape(count, self.n), 1, self._factors(scales, count))
        rows.solve(Options(False, None, None, self._workers, Monitor()))
        return rows.x.reshape(y.shape), rows.errors.reshape(y.shape[:-1])

    def backward(
        self, wanted: Sequence[bool], incoming: Array, x: Array, errors: Array, *scales: Array
    ) -> list[Array]:
        """The gradient for y, and that for each scale that is `wanted`."""
        front, n = x.shape[:-1], self.n
        count, most = math.prod(front), rows_per_chunk(self._parts, n)
        x, slack = np.ascontiguousarray(x, float).reshape(count, n), 2.0 * errors.reshape(count)
        means = np.array(incoming, float, order="C").reshape(count, n)
        factors = self._factors(scales, count)
        asked = [
            is_wanted and i < len(each.parts)
            for each, is_wanted in zip(self._summands, wanted, strict=True)
            for i in range(len(each.parts) + len(each.constraints))
        ]
        rates = {i: np.empty((count, term_count(p))) for i, p in enumerate(self._parts) if asked[i]}
        for first in range(0, count if n else 0, most):
            rows = slice(first, first + most)
            levels, own, size = x[rows].reshape(-1), means[rows].reshape(-1), len(x[rows])
            slacks = slack[rows].astype(float)
            vertices = [Vertices.of(copies(p, size, n), levels, slacks) for p in self._parts]
            links = [
                each.links(
                    None if f is None or f[rows].all() else spread_factors(p, f[rows], n) > 0
                )
                for each, p, f in zip(vertices, self._parts, factors, strict=True)
            ]
            links = [pairs for pairs in links if len(pairs)] or [NO_PAIRS]
            _core.mean_by_block(
                links[0] if len(links) == 1 else np.concatenate(links), levels, slacks, own
            )
            if numeric.largest(levels) == np.inf:
                own[np.isinf(levels)] = 0
            for i, found in rates.items():
                found[rows] = -vertices[i].products(own).reshape(size, -1)[:, : found.shape[1]]
        gradients, each_rate = [means.reshape(*front, n)], iter(rates.values())
        for summand, is_wanted in zip(self._summands, wanted, strict=True):
            if is_wanted:
                found = summand.gradient([next(each_rate) for _ in summand.parts], count)
                gradients.append(found.reshape(*front, *summand.shape))
        return gradients
