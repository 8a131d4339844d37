"""Each term's greedy vertex at a point x: what its members add, as they join in order of x."""

from abc import ABC, abstractmethod

import numpy as np

from .. import numeric
from ..numeric import Array
from .concave.concave import Concave
from .cut import Cut
from .groups import Groups
from .modular import Modular
from .oracle.large_oracle import LargeOracle
from .table.table import Table
from .term import NO_PAIRS, Term

ROUND_OFF = 2.0**-44


class Vertices(ABC):
    @staticmethod
    def of(part: Term, x: Array, slack: Array) -> "Vertices":
        """x is in rows of one length. Each has a `slack`, within which two levels are one."""
        if isinstance(part, Modular):
            return _CostVertices(part)
        if isinstance(part, Cut):
            return _EdgeVertices(part, x)
        assert isinstance(part, Table | Concave | LargeOracle)
        return _GroupVertices(part, x, slack)

    @abstractmethod
    def links(self, present: Array | None) -> Array:
        """Pairs that a term holds together if they are level. Terms that are not `present` have
        only their constraints."""

    @abstractmethod
    def products(self, g: Array) -> Array:
        """Of each vertex with g, which is equal on linked level pairs and 0 at infinite levels."""


def _finite(weights: Array) -> Array:
    return np.where(numeric.is_infinite(weights), 0.0, weights)


class _CostVertices(Vertices):
    def __init__(self, costs: Modular) -> None:
        self.costs = costs

    def links(self, present: Array | None) -> Array:
        return NO_PAIRS

    def products(self, g: Array) -> Array:
        return _finite(self.costs.weights) * g[: self.costs.n]


class _EdgeVertices(Vertices):
    def __init__(self, cut: Cut, x: Array) -> None:
        self.cut, self.x = cut, x

    def links(self, present: Array | None) -> Array:
        weights = self.cut.weights
        if present is None and weights.all():
            return self.cut.edges
        holds = (weights > 0) & (
            True if present is None else present | numeric.is_infinite(weights)
        )
        return self.cut.edges[np.broadcast_to(holds, self.cut.count)]

    def products(self, g: Array) -> Array:
        cut = self.cut
        signs = cut.along_edges(np.greater, self.x, bool).view(np.int8)
        if not cut.directed:
            signs -= cut.along_edges(np.less, self.x, bool)
        found = cut.along_edges(np.subtract, g, float)
        found *= signs
        found *= _finite(cut.weights) if cut.hard else cut.weights
        return found


class _GroupVertices(Vertices):
    def __init__(self, part: Table | Concave | LargeOracle, x: Array, slack: Array) -> None:
        members = part.owners()
        if isinstance(part, Concave):
            groups = part.groups
            order = np.lexsort([-x[members], groups.rows])
        else:
            rows = members.reshape(-1, members.shape[-1]) if members.size else members
            groups = Groups(np.arange(len(rows) + 1) * members.shape[-1], members.ravel(), part.n)
            order = (np.argsort(-x[rows], axis=-1) + groups.starts[:-1, None]).ravel()
        self.part, self.groups, self.order = part, groups, order
        self.members = groups.members[order]
        self.before, self.after = part.prefix_values(order)
        levels = x[self.members]
        within = slack[self.members[1:] // (len(x) // len(slack))] if len(slack) > 1 else slack
        with np.errstate(invalid="ignore"):
            self.is_tied = (levels[:-1] - levels[1:] <= within) & (
                groups.rows[:-1] == groups.rows[1:]
            )

    def links(self, present: Array | None) -> Array:
        """A run of level members comes apart where the term is the sum of its two pieces. That is
        where the second adds as much when it comes first, as it does with the run reversed."""
        tied = np.flatnonzero(self.is_tied)
        if present is not None and not self.part.hard:
            tied = tied[present[self.groups.rows[tied]]]
        if not len(tied):
            return NO_PAIRS
        starts = np.flatnonzero(np.append(True, ~self.is_tied))
        sizes = np.diff(starts, append=len(self.order))
        first, last = starts.repeat(sizes), (starts + sizes - 1).repeat(sizes)
        opposite = first + last - np.arange(len(first))
        reversed_after = self.part.prefix_values(self.order[opposite])[1]
        neither, one = self.before[first[tied]], self.after[tied]
        other, both = reversed_after[opposite[tied + 1]], self.after[last[tied]]
        bend = numeric.difference(other, neither) - numeric.difference(both, one)
        noise: Array | float = 0.0
        if not numeric.is_exact(one):
            noise = ROUND_OFF * (np.abs(one) + np.abs(other) + np.abs(both))
        tied = tied[bend > noise]
        return np.column_stack([self.members[tied], self.members[tied + 1]])

    def products(self, g: Array) -> Array:
        return self.groups.sums(numeric.difference(self.after, self.before) * g[self.members])
