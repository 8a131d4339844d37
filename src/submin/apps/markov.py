"""The most probable assignment of a binary Markov random field with submodular factors."""

import bisect
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from .. import Function, Modular, Table, minimize, minimize_parametric
from ..errors import InfeasibleError, InputError, NotSubmodularError
from ..io.decimals import Decimals, Exact
from ..io.uai import APPROXIMATE, Model
from ..numeric import Array, total
from ..numeric.reprs import chosen, describe
from ..pickles import Versioned
from ..terms.groups import starts_of
from ..terms.term import ANY_SIGN


@dataclass(frozen=True, eq=False)
class Assignment(Versioned):
    """What `most_probable` returns.

    Attributes
    ----------
    mask : boolean array
        The variables in state 1.
    value, lower_bound : int or Fraction if `exact`, else float
        The assignment's energy, and one that no assignment is below.
    exact : bool
    thresholds : float array, or None
        If each variable in state 1 costs λ more, variable v is in state 1 while λ is below this.
    """

    mask: Array
    value: Exact
    lower_bound: Exact
    exact: bool
    thresholds: Array | None = None

    def __repr__(self) -> str:
        size = f"{chosen(self.mask, 'variable')} in state 1"
        return describe(self, size, "value lower_bound exact")


def most_probable(
    model: Model,
    evidence: Mapping[int, int] | None = None,
    *,
    maximal: bool = False,
    path: bool = False,
) -> Assignment:
    """The assignment of least energy that agrees with the evidence.

    Parameters
    ----------
    model : Model
        From `read_uai`. For factors in arrays, pass `Table` terms to `minimize` instead.
    evidence : mapping from variable to state, optional
    maximal : bool
        Among the best assignments, return that with the most variables in state 1.
    path : bool
        Also find the thresholds.

    Raises
    ------
    NotSubmodularError, InfeasibleError
        With the first factor that is not submodular given the evidence, or that allows nothing.
    """
    if model.states is not None:
        raise InputError("the model is not binary: `labelling.probable_states` takes it")
    state = np.full(model.n, -1)
    state[list(model.constants)] = 0
    for variable, value in (evidence or {}).items():
        if variable not in range(model.n) or value not in (0, 1) or (value and not state[variable]):
            raise InputError(f"evidence: there is no variable {variable} with a state {value}")
        state[variable] = value
    include, exclude = state == 1, state == 0

    def solve(energies: Decimals) -> Assignment:
        function = _energy(replace(model, energies=energies), state)
        best = minimize(function, include=include, exclude=exclude, maximal=maximal)
        thresholds = None
        if path:
            every = minimize_parametric(function, include=include, exclude=exclude)
            thresholds = every.x / float(energies.scale)
        value, bound = energies.unscaled(best.value), energies.unscaled(best.lower_bound)
        return Assignment(best.mask, value, bound, best.exact and not energies.rounded, thresholds)

    return model.energies.solve(solve)


def _energy(model: Model, state: Array) -> Function:
    parts: list[Function] = [Modular(np.zeros(model.n, np.int64))]
    faults: list[tuple[int, InputError]] = []
    for factors, scopes, tables in _conditioned(model, state):
        try:
            parts.append(_term(scopes, tables))
        except (NotSubmodularError, InfeasibleError):
            faults.append(_first_fault(model, factors, scopes, tables))
    if faults:
        raise min(faults, key=lambda found: found[0])[1]
    return sum(parts[1:], parts[0])


def _conditioned(model: Model, state: Array) -> Iterator[tuple[Array, Array, Array]]:
    """Batches of factors, with their unobserved variables and their tables over just those."""
    scope_starts, table_starts = starts_of(model.arities), starts_of(1 << model.arities)
    # A file's last variable varies fastest, and a Table's first.
    owners = np.repeat(np.arange(len(model.arities)), model.arities)
    strides = 1 << (scope_starts[owners + 1] - 1 - np.arange(len(owners)))
    observed = state[model.variables]
    shifts = np.bincount(owners, strides * (observed == 1), len(model.arities)).astype(np.int64)
    free = observed < 0
    widths = np.bincount(owners[free], minlength=len(model.arities))
    for width in np.flatnonzero(np.bincount(widths)).tolist():
        factors = np.flatnonzero(widths == width)
        slots = np.flatnonzero(free & (widths[owners] == width)).reshape(len(factors), width)
        bits = np.arange(1 << width) >> np.arange(width)[:, None] & 1
        entries = (table_starts[factors] + shifts[factors])[:, None] + strides[slots] @ bits
        yield factors, model.variables[slots], model.energies.values[entries]


def _term(scopes: Array, tables: Array) -> Function:
    if scopes.shape[1]:
        return Table(scopes, tables)
    if (constant := total(tables)) == math.inf:
        raise InfeasibleError("a constant is infinite")
    return Modular(np.zeros(0, np.int64)) + constant


def _first_fault(
    model: Model, factors: Array, scopes: Array, tables: Array
) -> tuple[int, InputError]:
    def error_in(rows: slice) -> InputError | None:
        try:
            _term(scopes[rows], tables[rows])
        except (NotSubmodularError, InfeasibleError) as error:
            return error
        return None

    row = bisect.bisect_left(
        range(len(factors)), True, key=lambda last: error_in(slice(last + 1)) is not None
    )
    factor, error = int(factors[row]), error_in(slice(row, row + 1))
    start = int(model.arities[:factor].sum())
    scope = model.variables[start : start + model.arities[factor]].tolist()
    where = "" if model.lines is None else f"{model.path}, line {model.lines[factor]}: "
    name = f"{where}factor {factor} (counted from 0), on the variables {scope},"
    given = " given the evidence" if len(scope) > scopes.shape[1] else ""
    if isinstance(error, InfeasibleError):
        return factor, InfeasibleError(f"{name} forbids every assignment{given}")
    scale = model.energies.scale
    meaning = f"f is the energy{f' times {scale}' if scale > 1 else ''} with a set in state 1"
    witness = str(error).partition("is not submodular")[2].removesuffix(ANY_SIGN)
    message = f"{name} is not submodular{given}{witness}, where {meaning}"
    return factor, NotSubmodularError(
        f"{message}; {APPROXIMATE}" if model.arities.max() < 3 else message
    )
