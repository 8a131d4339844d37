"""DIMACS files: maximum flow, the parametric dialects of pseudoflow and .pmax, and plain graphs."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from ..numeric import Array
from ..numeric.reprs import counted, describe
from ..pickles import Versioned
from .decimals import Decimals, Exact
from .edges import Edges
from .text import FileName
from .tokens import WORD, Source, Tokens, shortened

_FORMS = {
    "max": "max NODES ARCS",
    "pmax": "pmax NODES ARCS",
    "pseudoflow": "N M LOW HIGH CLAMP",
    "edge": "edge NODES EDGES",
    "sp": "sp NODES ARCS",
}


@dataclass(frozen=True, eq=False)
class Network(Versioned):
    """A flow network on the nodes 0..n-1.

    Attributes
    ----------
    ids : int array
        Each node's number in the file.
    arcs : m×2 int array
    capacities : Decimals
        One per arc. In a parametric network, a row of constant and slope per arc.
    source, sink : int
        Indices, not ids.
    interval : pair of numbers, or None
        The range of λ, if the file gives one.
    clamped : bool
        A negative capacity counts as 0.
    notes : tuple of str
    """

    ids: Array
    arcs: Array
    capacities: Decimals
    source: int
    sink: int
    interval: tuple[Exact, Exact] | None = None
    clamped: bool = False
    notes: tuple[str, ...] = ()

    def __repr__(self) -> str:
        size = f"{counted(self.n, 'node')}, {counted(len(self.arcs), 'arc')}"
        return describe(self, size, "parametric")

    @property
    def n(self) -> int:
        return len(self.ids)

    @property
    def parametric(self) -> bool:
        return self.capacities.values.ndim == 2

    def edges(self) -> Edges:
        return Edges(
            self.ids, self.arcs, self.capacities, directed=True, notes=self.notes, read_as="DIMACS"
        )


def read_dimacs(path: FileName | Source, *, encoding: str | None = None) -> Network:
    """Read a network. Its ``p`` line tells the dialect.

    ``p max N M`` has ids from 1 and arcs ``a U V CAPACITY``. ``p pmax N M`` has ids from 1 and arcs
    ``a U V SLOPE CONSTANT``. ``p N M LOW HIGH CLAMP`` has ids from 0 and ``a U V CONSTANT SLOPE``.
    """
    source = Source.open(path, encoding)
    if isinstance(found := parse_dimacs(source), Edges):
        raise source.fault("it is a graph with no source and sink: use read_graph")
    return found


def parse_dimacs(file: Source, weighted: bool = True) -> Network | Edges:
    """A network, or the graph of ``p edge`` or ``p sp``."""
    tokens = Tokens(file.spaced(b";"), comments="cC#%")
    tags = _tags(tokens)
    problem = _problem_row(tokens, tags)
    dialect = _dialect(tokens, problem)
    at = tokens.starts[problem] + (1 if dialect == "pseudoflow" else 2)
    n, m = tokens.count(at, "the number of nodes"), tokens.integer(at + 1, "the number of arcs")
    rows = np.flatnonzero(tags == ord("e" if dialect == "edge" else "a"))
    strays = np.flatnonzero(tags == ord("a" if dialect == "edge" else "e"))
    tokens.refuse_rows(
        strays, strays >= 0, f"a line must start with c, n or {'ea'[dialect != 'edge']}"
    )
    if m > 2**32:
        tokens.refuse_row(problem, f"it claims {m:,} arcs, but the file has {len(rows):,}")
    if m != len(rows):
        file.note(f"the p line says {m:,} arcs, but the file has {len(rows):,}")
    if dialect in ("edge", "sp"):
        if (tags == ord("n")).any():
            file.note("the lines on nodes are not used")
        return _graph(tokens, rows, n, dialect, weighted)
    first = 0 if dialect == "pseudoflow" else 1
    source, sink = _terminals(tokens, np.flatnonzero(tags == ord("n")), first, n)

    numbers = {"max": "CAPACITY", "pmax": "SLOPE CONSTANT", "pseudoflow": "CONSTANT SLOPE"}[dialect]
    tokens.expect_size(rows, 3 + len(numbers.split()), f"'a FROM TO {numbers}'")
    arcs = _ends(tokens, rows, first, n)

    if dialect == "max":
        capacities = tokens.decimals(tokens.column(rows, 3), "the capacity", infinite=True)
    else:
        fields = tokens.starts[rows, None] + ([4, 3] if dialect == "pmax" else [3, 4])
        flat = tokens.decimals(fields.reshape(-1), "a coefficient", negative=True)
        capacities = replace(flat, values=flat.values.reshape(-1, 2))
    network = Network(np.arange(n) + first, arcs, capacities, source, sink, notes=tuple(file.notes))
    if dialect == "pseudoflow":
        low, high = (_exact(tokens, field) for field in (at + 2, at + 3))
        if low > high:
            tokens.refuse_row(problem, "the range of the parameter ends before it starts")
        clamped = tokens.integer(at + 4, "the flag for clamping", 0, 1) == 1
        network = replace(network, interval=(low, high), clamped=clamped)
    if network.parametric:
        _check_monotone(tokens, rows, network)
    return network


def _ends(tokens: Tokens, rows: Array, first: int, n: int) -> Array:
    arcs = np.empty((len(rows), 2), np.int32)
    for j in 0, 1:
        arcs[:, j] = tokens.integers(tokens.column(rows, j + 1), "a node", first, first + n - 1)
    arcs -= first
    return arcs


def _graph(tokens: Tokens, rows: Array, n: int, dialect: str, weighted: bool) -> Edges:
    has_weights = dialect == "sp" or bool((tokens.sizes[rows[:1]] > 3).any())
    form = "'a FROM TO LENGTH'" if dialect == "sp" else f"'e FROM TO{' WEIGHT' * has_weights}'"
    tokens.expect_size(rows, 3 + has_weights, form)
    weights = None
    if weighted and has_weights:
        weights = tokens.decimals(tokens.column(rows, 3), "the weight")
    pairs = _ends(tokens, rows, 1, n)
    return Edges(
        np.arange(1, n + 1), pairs, weights, dialect == "sp", read_as=f"DIMACS, p {dialect}"
    )


def _tags(tokens: Tokens) -> Array:
    """The letter that starts each row, or 0."""
    letters = [
        ord(word.lower()) if word in "aAeEnNpP" and len(word) == 1 else 0 for word in tokens.words
    ]
    firsts = tokens.starts[:-1]
    words = np.where(tokens.kinds[firsts] == WORD, tokens.digits[firsts], -1)
    return np.array([*letters, 0], np.uint8)[words]


def _problem_row(tokens: Tokens, tags: Array) -> int:
    rows = np.flatnonzero(tags == ord("p"))
    if not rows.size:
        raise tokens.source.fault("there is no line 'p max NODES ARCS', so it is not DIMACS")
    if rows.size > 1:
        tokens.refuse_row(rows[1], "a second p line")
    problem = int(rows[0])
    tags[:problem][tokens.sizes[:problem] < 3] = 0
    for row in np.flatnonzero(tags[:problem])[:100]:  # A title may start with "A".
        if tokens.row(row)[1] is not None:
            tags[row] = 0
    if not tags[problem:].all():
        row = problem + tags[problem:].argmin()
        word = shortened(tokens.spelling(tokens.starts[row]))
        tokens.refuse_row(row, f"a line must start with c, n, a or e, not {word!r}")
    return problem


def _dialect(tokens: Tokens, row: int) -> str:
    fields = tokens.row(row)
    dialect = "pseudoflow" if fields[1:2] == [None] else "".join(map(str, fields[1:2])).lower()
    dialect = "edge" if dialect in ("edges", "col") else dialect
    if dialect not in _FORMS:
        known = ", ".join(f"'p {form}'" for form in _FORMS.values())
        tokens.refuse_row(row, f"the problem {shortened(dialect)!r} is none of {known}")
    tokens.expect_size(np.array([row]), 1 + len(_FORMS[dialect].split()), f"'p {_FORMS[dialect]}'")
    return dialect


def _terminals(tokens: Tokens, rows: Array, first: int, n: int) -> tuple[int, int]:
    tokens.expect_size(rows, 3, "'n NODE s' or 'n NODE t'")
    found: dict[str, int] = {}
    for row in rows:
        role = tokens.spelling(tokens.starts[row] + 2).lower()
        node = tokens.integer(tokens.starts[row] + 1, "the node", first, first + n - 1) - first
        if role not in ("s", "t"):
            tokens.refuse_row(row, f"a node's role is s or t, not {shortened(role)!r}")
        if found.setdefault(role, node) != node:
            tokens.refuse_row(row, f"a second {'source' if role == 's' else 'sink'}")
        if found.get("s") == found.get("t"):
            tokens.refuse_row(row, "the source and the sink are the same node")
    for role, name in ("s", "source"), ("t", "sink"):
        if role not in found:
            raise tokens.source.fault(f"no line 'n NODE {role}' names the {name}")
    return found["s"], found["t"]


def _exact(tokens: Tokens, field: int) -> Exact:
    fields, what = np.array([field]), "an end of the range"
    value = tokens.decimals(fields, what, negative=True, infinite=True).values[0]
    if math.isinf(value):
        return float(value)
    _, digits, exponents = tokens.parsed(fields, what)
    return int(digits[0]) * Fraction(10) ** int(exponents[0])


def _check_monotone(tokens: Tokens, rows: Array, network: Network) -> None:
    constants, slopes = network.capacities.values.T
    leaves, enters = network.arcs[:, 0] == network.source, network.arcs[:, 1] == network.sink
    for wrong, cause in [
        ((slopes > 0) & ~leaves, "only an arc out of the source may have a positive slope"),
        ((slopes < 0) & ~enters, "only an arc into the sink may have a negative slope"),
        ((constants < 0) & ~(leaves | enters | network.clamped), "the capacity is negative"),
    ]:
        tokens.refuse_rows(rows, wrong, cause)
