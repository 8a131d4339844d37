"""A first look at every number: refuses bad ones, and finds how large the rest are."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from .. import numeric
from ..arguments import as_numbers
from ..errors import InfeasibleError, InputError, SubminError
from ..numeric import Array, Number, first_true
from .tiles import Index, Tile


@dataclass(frozen=True)
class Survey:
    integral: bool = True
    from_floats: bool = False
    hard: bool = False  # some number is infinite
    largest: Number = 0  # of the finite magnitudes
    negative_total: Number = 0  # the magnitudes of the negative costs, added up
    positive_total: Number = 0  # at least the finite positive costs and weights, added up
    includes: bool = False  # some cell must be in the set

    @property
    def most_paid(self) -> Number:
        """If any allowed set is finite, one is at most this far above the negative costs' sum.

        With nothing included, the empty set is.
        """
        return self.negative_total + (self.positive_total if self.includes else 0)

    @staticmethod
    def of(given: Array, values: Array) -> "Survey":
        hard = numeric.has_infinite(values)
        finite = values[~numeric.is_infinite(values)] if hard else values
        return Survey(
            numeric.is_exact(values),
            given.dtype.kind == "f",
            hard,
            numeric.largest(finite),
            -numeric.total(np.minimum(finite, 0)),
            numeric.total(np.maximum(finite, 0)),
        )

    @staticmethod
    def joined(surveys: Iterable["Survey"]) -> "Survey":
        each = [Survey(), *surveys]
        return Survey(
            all(survey.integral for survey in each),
            any(survey.from_floats for survey in each),
            any(survey.hard for survey in each),
            max(survey.largest for survey in each),
            sum(survey.negative_total for survey in each),
            sum(survey.positive_total for survey in each),
            any(survey.includes for survey in each),
        )


def survey_constants(constants: list[Array | None], cells: int) -> Survey:
    given = [constant for constant in constants if constant is not None]
    once = Survey.joined(Survey.of(each, as_numbers(each, "weights").reshape(1)) for each in given)
    return replace(once, positive_total=once.positive_total * cells)


def survey_tile(
    cost: Array, own: list[Array | None], seeds: list[Array | None], *, tile: Tile
) -> Survey:
    surveys = [_survey(cost, "cost", tile, tile.shape, negative=True)]
    for axis, block in enumerate(own):
        if block is not None:
            shape = tile.resized(axis, tile.shape[axis] - (not tile.has_after(axis)))
            surveys.append(_survey(block, f"weights[{axis}]", tile, shape, negative=False))
    return Survey.joined([*surveys, _survey_seeds(np.asarray(cost), seeds, tile)])


def check_boolean(seeds: Any, name: str) -> None:
    if seeds.dtype != bool:
        raise InputError(
            f"{name} must be boolean, not {seeds.dtype.name}: compare it, as in labels == 1"
        )


def _survey_seeds(cost: Array, seeds: list[Array | None], tile: Tile) -> Survey:
    for name, block in zip(("include", "exclude"), seeds, strict=True):
        if block is not None:
            check_boolean(_plain(block, name, tile, tile.shape), name)
    include, exclude = seeds
    if include is None:
        return Survey()
    for name, value, barred in ("exclude", True, exclude), ("cost", "inf", cost == math.inf):
        if barred is not None and (at := first_true(include & barred)) is not None:
            one, other = (tile.place(each, tile.shape, at) for each in ("include", name))
            raise InfeasibleError(
                f"no set has a finite value: {one} is True, but {other} is {value}"
            )
    return Survey(includes=bool(include.any()))


def _plain(block: Array, name: str, tile: Tile, shape: Index) -> Array:
    """The block as a plain array, if it has this shape and nothing is masked."""
    if np.shape(block) != shape:
        corner = tile.place(name, shape, 0)
        raise InputError(
            f"the chunk at {corner} has shape {np.shape(block)}, but its array says {shape}"
        )
    if np.ma.is_masked(block):
        raise InputError(f"{tile.place(name, shape, np.ma.getmaskarray(block).argmax())} is masked")
    return np.asarray(block)


def _survey(block: Array, name: str, tile: Tile, shape: Index, negative: bool) -> Survey:
    block = _plain(block, name, tile, shape)
    try:
        return Survey.of(block, as_numbers(block, name, negative=negative))
    except SubminError as error:
        if block.dtype.kind not in "biuf":
            raise
        failure = error
    # That error counts from the tile's corner. One of the extremes, alone, raises it again.
    finite = np.where(block == math.inf, 0, block)
    for flat in finite.argmin(), finite.argmax():
        as_numbers(block.flat[flat], tile.place(name, shape, flat), negative=negative)
    raise failure
