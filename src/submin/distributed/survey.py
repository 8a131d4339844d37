"""A first look at every number: refuses bad ones, and finds how large the rest are."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from .. import numeric
from ..arguments import as_numbers
from ..errors import InputError, SubminError
from ..numeric import Array, Number
from .tiles import Tile


@dataclass(frozen=True)
class Survey:
    integral: bool = True
    from_floats: bool = False
    hard: bool = False  # some number is infinite
    largest: Number = 0  # of the finite magnitudes
    negative_total: Number = 0  # the magnitudes of the negative costs, added up

    @staticmethod
    def of(given: Array, values: Array) -> "Survey":
        hard = numeric.has_infinite(values)
        return Survey(
            numeric.is_exact(values),
            given.dtype.kind == "f",
            hard,
            numeric.largest(values[~numeric.is_infinite(values)] if hard else values),
            -numeric.total(np.minimum(values, 0)),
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
        )


def survey_constants(constants: list[Array | None]) -> Survey:
    given = [constant for constant in constants if constant is not None]
    return Survey.joined(Survey.of(each, as_numbers(each, "weights").reshape(1)) for each in given)


def survey_tile(cost: Array, own: list[Array | None], *, tile: Tile) -> Survey:
    surveys = [_survey(cost, "cost", tile, tile.shape, negative=True)]
    for axis, block in enumerate(own):
        if block is not None:
            shape = tile.resized(axis, tile.shape[axis] - (not tile.has_after(axis)))
            surveys.append(_survey(block, f"weights[{axis}]", tile, shape, negative=False))
    return Survey.joined(surveys)


def _survey(block: Array, name: str, tile: Tile, shape: tuple[int, ...], negative: bool) -> Survey:
    def place(flat: np.intp) -> str:
        cell = np.add(tile.corner, np.unravel_index(flat, shape))
        return f"{name}[{', '.join(map(str, cell))}]"

    if np.shape(block) != shape:
        corner = place(np.intp(0))
        raise InputError(
            f"the chunk at {corner} has shape {np.shape(block)}, but its array says {shape}"
        )
    if np.ma.is_masked(block):
        raise InputError(f"{place(np.ma.getmaskarray(block).argmax())} is masked")
    block = np.asarray(block)
    try:
        return Survey.of(block, as_numbers(block, name, negative=negative))
    except SubminError as error:
        if block.dtype.kind not in "biuf":
            raise
        failure = error
    # That error counts from the tile's corner. One of the extremes, alone, raises it again.
    finite = np.where(block == math.inf, 0, block)
    for flat in finite.argmin(), finite.argmax():
        as_numbers(block.flat[flat], place(flat), negative=negative)
    raise failure
