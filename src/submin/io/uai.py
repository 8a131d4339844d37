"""Markov random fields in the UAI and LG formats, and their evidence."""

import math
import re
from dataclasses import dataclass, replace

import numpy as np

from ..numeric import Array, first_true
from ..numeric.reprs import counted, describe
from ..pickles import Versioned
from ..terms.groups import ranges, starts_of
from ..terms.table.checks import MAX_WIDTH
from .decimals import Decimals
from .text import FileName, fault, line_at, suffix_of
from .tokens import INFINITE, Source, Tokens

MOST_STATES = 1 << 16
APPROXIMATE = "for a pairwise model, pass --approximate"
OPENING = re.compile(rb'(?im)^[ \t"]*(MARKOV|BAYES)[ \t"]*($|[0-9#])')


@dataclass(frozen=True, eq=False)
class Model(Versioned):
    """Factors, stored end to end.

    Attributes
    ----------
    n : int
        The number of variables.
    arities : int array
        The number of variables of each factor.
    variables : int array
        The factors' scopes.
    energies : Decimals
        The factors' tables. The last variable varies fastest, and ``inf`` forbids an assignment.
    constants : tuple of int
        The variables that have only the state 0. They are left out of the scopes.
    lines : int array, optional
        Where each table starts in the file.
    path : str or Path, optional
    states : int array, optional
        How many each variable has, unless the model is binary.
    """

    n: int
    arities: Array
    variables: Array
    energies: Decimals
    constants: tuple[int, ...] = ()
    lines: Array | None = None
    path: FileName | None = None
    states: Array | None = None

    def __repr__(self) -> str:
        size = f"{counted(self.n, 'variable')}, {counted(len(self.arities), 'factor')}"
        return describe(self, size)

    @property
    def state_counts(self) -> Array:
        if self.states is not None:
            return self.states
        return np.where(np.isin(np.arange(self.n), self.constants), 1, 2)

    @property
    def table_sizes(self) -> Array:
        return _products(self.state_counts[self.variables], self.arities)


def _products(states: Array, arities: Array) -> Array:
    sizes = np.ones(len(arities), np.int64)
    np.multiply.at(sizes, np.repeat(np.arange(len(arities)), arities), states)
    return sizes


def read_uai(
    path: FileName | Source,
    *,
    logarithmic: bool | None = None,
    encoding: str | None = None,
    pairwise: bool = False,
) -> Model:
    """Read a binary model, or a `pairwise` one with any number of states.

    An energy is −ln of an entry, or minus the entry if `logarithmic`. By default a name that ends
    in ``.LG`` is logarithmic: the content cannot tell.
    """
    source = Source.open(path, encoding).spaced()
    if not (opening := OPENING.search(source.head().text)):
        raise fault(source.path, 1, "a UAI model starts with the word MARKOV or BAYES")
    tokens = Tokens(source, comments="#%c")
    line = line_at(source.text, opening.start())
    if (row := np.searchsorted(tokens.lines, line)) == len(tokens):
        raise fault(source.path, line, "the file ends before the number of variables")
    at = int(tokens.starts[row]) + 1
    n = tokens.count(at, "the number of variables")
    count = tokens.count(at + 1 + n, "the number of factors")
    domains = slice(at + 1, at + 1 + n)
    states = tokens.integers(domains, "a variable's number of states", 1, MOST_STATES)

    heads, at = _scope_heads(tokens, at + n + 2, count)
    arities = tokens.integers(heads, "a factor's number of variables")
    variables = tokens.integers(ranges(heads + 1, arities), "a variable", 0, n - 1)
    owners = np.repeat(np.arange(count), arities)
    if not pairwise:
        _check_binary(tokens, domains, states, heads, owners, variables)
    if (wide := arities > MAX_WIDTH).any():
        cause = f"the limit is {MAX_WIDTH}"
        tokens.refuse(heads, wide, f"the number of variables of factor {wide.argmax()}", cause)
    keys = np.sort(owners << 32 | variables)
    if (twice := keys[1:] == keys[:-1]).any():
        factor, variable = divmod(int(keys[twice.argmax()]), 2**32)
        tokens.refuse_field(heads[factor], f"factor {factor} lists variable {variable} twice")

    single = states[variables] == 1
    arities = np.bincount(owners[~single], minlength=count)
    if pairwise and (wider := first_true(arities > 2)) is not None:
        cause = f"factor {wider} is on {arities[wider]} variables"
        tokens.refuse_field(heads[wider], f"the model is not pairwise: {cause}")
    variables = variables[~single]
    sizes = _products(states[variables], arities)
    tables = _table_heads(tokens, at, sizes)
    if logarithmic is None:
        logarithmic = suffix_of(source.path) == ".lg"
    energies = _energies(tokens, ranges(tables + 1, sizes), logarithmic)
    lines = tokens.lines[np.searchsorted(tokens.starts, tables, "right") - 1]
    constants = tuple(np.flatnonzero(states == 1).tolist())
    counts = states if (states > 2).any() else None
    return Model(n, arities, variables, energies, constants, lines, source.path, counts)


def _scope_heads(tokens: Tokens, at: int, count: int) -> tuple[Array, int]:
    """Where each scope starts, and where the last one ends."""
    heads, digits, kinds = [], tokens.digits.data, tokens.kinds.data
    end = len(kinds)
    for factor in range(count):
        if at >= end or kinds[at] or digits[at] < 0:
            arity = tokens.integer(at, f"the scope of factor {factor}")
        else:
            arity = digits[at]
        heads.append(at)
        at += 1 + arity
    if at > end:
        tokens.integer(end, f"the end of the scope of factor {count - 1}")
    return np.array(heads, np.int64), at


def _check_binary(
    tokens: Tokens, domains: slice, states: Array, heads: Array, owners: Array, variables: Array
) -> None:
    if (many := states[variables] > 2).any():
        factor, variable = owners[many.argmax()], variables[many.argmax()]
        cause = f"factor {factor} is on variable {variable}, which has {states[variable]} states"
        tokens.refuse_field(heads[factor], f"the model is not binary: {cause}; {APPROXIMATE}")
    if (many := states > 2).any():
        what = f"the number of states of variable {many.argmax()}"
        tokens.refuse(domains, many, what, f"the model is not binary; {APPROXIMATE}")


def _table_heads(tokens: Tokens, at: int, sizes: Array) -> Array:
    places = at + starts_of(sizes + 1)
    heads, end = places[:-1], len(tokens.kinds)
    present = heads[heads < end]
    wrong = (tokens.digits[present] != sizes[: len(present)]) | (tokens.exponents[present] != 0)
    for factor in np.flatnonzero(wrong | (tokens.kinds[present] >= INFINITE))[:100]:
        what = f"the size of the table of factor {factor}"
        if tokens.integer(heads[factor], what) != sizes[factor]:
            cause = f"its scope calls for {sizes[factor]} entries"
            tokens.refuse(heads[factor : factor + 1], np.ones(1, bool), what, cause)
    if places[-1] > end:
        tokens.integer(end, f"the end of the table of factor {(places[1:] > end).argmax()}")
    if places[-1] < end:
        tokens.refuse_field(places[-1], "more follows the last table")
    return heads


def _energies(tokens: Tokens, fields: Array, logarithmic: bool) -> Decimals:
    if logarithmic:
        logs = tokens.decimals(fields, "an entry", negative=True, infinite=True)
        tokens.refuse(fields, logs.values == np.inf, "an entry", "only -inf is allowed")
        return replace(logs, values=0 - logs.values)
    kinds, digits, exponents = tokens.parsed(fields, "an entry")
    cause = "it must not be negative; if the entries are logarithms, use --format lg"
    tokens.refuse(fields, digits < 0, "an entry", cause)
    tokens.refuse(fields, kinds == INFINITE, "an entry", "it must be finite")
    # An entry like 1e-400 is no float, but its logarithm is.
    near = np.clip(exponents, -280, 280)
    entries = Decimals.from_digits(digits, near, rounded=True).values
    with np.errstate(divide="ignore"):
        return Decimals((near - exponents) * math.log(10) - np.log(entries), rounded=True)


def read_evidence(
    path: FileName, n: int, *, encoding: str | None = None, states: Array | None = None
) -> dict[int, int]:
    """Read the observed state of some of `n` variables: a count, then pairs of variable and state.

    The older form, which starts with the number of samples, may hold one sample. `states` says how
    many each variable has, if not two.
    """
    tokens = Tokens(Source.open(path, encoding).spaced(b",;"))
    size = len(tokens.kinds)
    if not size:
        raise fault(path, None, "the file is empty; a lone 0 means no evidence")
    at = 1 - size % 2
    if at and tokens.integer(0, "the number of samples") != 1:
        tokens.refuse_row(0, "expected one sample: a count, then pairs of variable and state")
    count, found = tokens.integer(at, "the number of observations"), (size - at) // 2
    if count != found:
        tokens.refuse_field(at, f"it calls for {count} pairs, but {found} follow")
    variables = tokens.integers(slice(at + 1, size, 2), "a variable", 0, n - 1)
    fields = slice(at + 2, size, 2)
    seen = tokens.integers(fields, "a state", 0, 1 if states is None else MOST_STATES)
    if states is not None:
        tokens.refuse(fields, seen >= states[variables], "a state", "its variable has fewer")
    evidence: dict[int, int] = {}
    for i, (variable, state) in enumerate(zip(variables.tolist(), seen.tolist(), strict=True)):
        if evidence.setdefault(variable, state) != state:
            which = "both" if states is None else "two"
            tokens.refuse_field(
                at + 1 + 2 * i, f"variable {variable} is observed in {which} states"
            )
    return evidence
