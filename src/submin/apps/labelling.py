"""A probable assignment of a pairwise Markov random field with any states and any tables."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from .. import numeric
from ..arguments import as_numbers
from ..errors import InfeasibleError, InputError
from ..io.decimals import Decimals, Exact
from ..io.uai import Model
from ..monitor import Monitor
from ..numeric import Array
from ..numeric.reprs import counted, describe
from ..pickles import Versioned
from ..solve.labels.model import LabelledModel, require_room
from ..solve.labels.solve import Labelling
from ..solve.problem import Options
from ..terms.groups import starts_of


@dataclass(frozen=True, eq=False)
class States(Versioned):
    """What `probable_states` returns.

    Attributes
    ----------
    labels : int array
        Each variable's state.
    value, lower_bound : int, Fraction or float
        The assignment's energy, and one that no assignment is below.
    exact : bool
    status : str
        As for `submin.minimize_labels`.
    """

    labels: Array
    value: Exact
    lower_bound: Exact
    exact: bool
    status: str

    def __repr__(self) -> str:
        return describe(
            self, counted(self.labels.shape, "variable"), "value lower_bound exact status"
        )


def probable_states(model: Model, evidence: Mapping[int, int] | None = None) -> States:
    """An assignment that agrees with the evidence, by the moves of `submin.minimize_labels`.

    Parameters
    ----------
    model : Model
        From ``read_uai(path, pairwise=True)``.
    evidence : mapping from variable to state, optional
    """
    states = model.state_counts
    if (factor := numeric.first_true(model.arities > 2)) is not None:
        raise InputError(f"factor {factor} is on {model.arities[factor]} variables: the limit is 2")
    count, m = int(states.max(initial=1)), int(np.count_nonzero(model.arities == 2))
    what = f"a model of {model.n:,} variables, {m:,} pairs and up to {count:,} states"
    require_room((model.n + m) * count, 40 * (model.n + m * count) * count, what)
    allowed = np.arange(count) < states[:, None]
    for variable, state in (evidence or {}).items():
        if variable not in range(model.n) or state not in range(states[variable]):
            raise InputError(f"evidence: there is no variable {variable} with a state {state}")
        allowed[variable] = np.arange(count) == state

    def solve(energies: Decimals) -> States:
        labelled, constant = _labelled(replace(model, energies=energies), allowed)
        options = Options.of("auto", None, None, 1, Monitor())
        best = Labelling(labelled, labelled.cheapest.copy(), options).solve(np.inf)
        value, bound = (energies.unscaled(x + constant) for x in (best.value, best.lower_bound))
        return States(best.labels, value, bound, best.exact and not energies.rounded, best.status)

    return model.energies.solve(solve)


def _labelled(model: Model, allowed: Array) -> tuple[LabelledModel, numeric.Number]:
    """And the factors without variables. A state that a variable lacks repeats its last one."""
    states, values = model.state_counts, model.energies.values
    heads, last = (
        starts_of(model.arities)[:-1],
        np.minimum(np.arange(allowed.shape[1]), states[:, None] - 1),
    )
    starts = starts_of(model.table_sizes)[:-1]
    none, one, two = (np.flatnonzero(model.arities == arity) for arity in range(3))
    v, edges = model.variables[heads[one]], model.variables[heads[two, None] + np.arange(2)]
    singles = values[starts[one, None] + last[v]]
    rows = starts[two, None] + last[edges[:, 0]] * states[edges[:, 1], None]
    tables = values[rows[:, :, None] + last[edges[:, 1], None, :]]

    if (constant := numeric.total(values[starts[none]])) == np.inf:
        raise InfeasibleError("a factor whose variables have one state each forbids it")
    barred = ~allowed
    np.logical_or.at(barred, v, numeric.is_infinite(singles))
    finite = np.where(numeric.is_infinite(singles), 0, singles)
    unary = np.column_stack([numeric.sum_by(v, column, model.n) for column in finite.T])
    unary[barred] = numeric.INF if numeric.is_exact(unary) else np.inf
    kinds = np.arange(len(edges), dtype=np.int32) if len(edges) else None
    tables = tables if len(edges) else np.zeros((1, *tables.shape[1:]), np.int64)
    arrays = unary, edges.astype(np.int32), as_numbers(1, "weight"), tables
    return LabelledModel(*arrays, kinds, from_floats=False), constant
