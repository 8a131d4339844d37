"""A point of each oracle's base polytope, kept as a convex combination, and Wolfe's method on them.

Each oracle has its own simplex of weights, so a vertex of one combines with any of another.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ...numeric import Array
from ...terms.oracle.large_oracle import LargeOracle

Metric = Callable[[Array], Array]  # a symmetric linear map, applied to each row


@dataclass(frozen=True, eq=False)
class Atom:
    """A point of one oracle's polytope: the vertex of an order, or if there is none, a projection
    that its `minimize` found."""

    oracle: int
    point: Array
    order: Array | None = None


class Mixture:
    """`places[i]` are oracle i's coordinates among `count`. Rows are atoms, divided by `size`."""

    def __init__(
        self, oracles: Sequence[LargeOracle], places: Sequence[Array], count: int, size: float
    ) -> None:
        self.oracles, self.places, self.size = oracles, places, size
        self.atoms: list[Atom] = []
        self.rows, self.weights = np.zeros((0, count)), np.zeros(0)
        self.owner = np.zeros(0, int)

    # Arrays and lists are replaced and never changed, so a shallow copy is a snapshot.
    def add(self, atoms: list[Atom], weight: float = 0.0) -> None:
        rows = np.zeros((len(atoms), self.rows.shape[1]))
        for row, atom in zip(rows, atoms, strict=True):
            row[self.places[atom.oracle]] = atom.point / self.size
        self.atoms, self.rows = self.atoms + atoms, np.vstack([self.rows, rows])
        self.weights = np.append(self.weights, np.full(len(atoms), weight))
        self.owner = np.array([atom.oracle for atom in self.atoms], int)

    def _keep(self, kept: Array) -> None:
        self.atoms = [atom for atom, keep in zip(self.atoms, kept, strict=True) if keep]
        self.rows, self.owner, weights = self.rows[kept], self.owner[kept], self.weights[kept]
        self.weights = weights / np.bincount(self.owner, weights)[self.owner]

    def retreat(self, earlier: "Mixture", share: float) -> None:
        """Moves back to keep only this share of the way that it has come."""
        weights = dict.fromkeys(earlier.atoms + self.atoms, 0.0)
        for mixture, factor in ((earlier, 1 - share), (self, share)):
            for atom, weight in zip(mixture.atoms, mixture.weights, strict=True):
                weights[atom] += factor * weight
        self.atoms, self.rows = [], self.rows[:0]
        self.add(list(weights))
        self.weights = np.array(list(weights.values()))

    @property
    def total(self) -> Array:
        return self.weights @ self.rows

    def point(self, i: int) -> Array:
        return ((self.weights * (self.owner == i)) @ self.rows)[self.places[i]]

    def vertex(self, i: int, gradient: Array) -> Atom:
        """Oracle i's lowest vertex. Its chain of values also tests the atoms so far."""
        oracle, places = self.oracles[i], self.places[i]
        order = np.argsort(gradient[places], kind="stable")
        point, mine = oracle.vertex(order), np.flatnonzero(self.owner == i)
        excess = np.cumsum(self.rows[np.ix_(mine, places[order])] * self.size - point[order], 1)
        if excess.max(initial=0) > len(order) * oracle.noise:
            row, end = np.unravel_index(excess.argmax(), excess.shape)
            self.blame(self.atoms[mine[row]], np.argsort(order) <= end)
        return Atom(i, point, order)

    def blame(self, atom: Atom, chosen: Array) -> None:
        """The atom is above its oracle on this set, which a true base point never is."""
        oracle = self.oracles[atom.oracle]
        if atom.order is None:
            oracle.challenge(atom.point, chosen)
        else:
            oracle.explain_excess(atom.order, chosen)

    def wolfe_step(self, shift: Array, metric: Metric) -> bool:
        """Lowers |metric(shift + total)| with a new vertex of each oracle, if any helps."""
        gradient = metric(metric(shift + self.total))
        atoms = []
        for i, places in enumerate(self.places):
            atom = self.vertex(i, gradient)
            move = atom.point / self.size - self.point(i)
            if -gradient[places] @ move > 2.0**-50 * np.abs(gradient[places]) @ np.abs(move):
                atoms.append(atom)
        if atoms:
            before = self.total
            self.add(atoms)
            self.reweigh(shift, metric)
            return bool((self.total != before).any())
        return False

    def reweigh(self, shift: Array, metric: Metric) -> None:
        """Heads for the least norm in the atoms' affine hull, dropping those that reach 0."""
        while len(self.atoms) > len(self.oracles):
            step = self._affine_step(shift, metric)
            falling = np.flatnonzero(step < 0)
            room = self.weights[falling] / -step[falling]
            length = room.min(initial=1.0)
            self.weights = np.maximum(self.weights + length * step, 0)
            if length == 1:
                self._keep(self.weights > 0)
                return
            kept = np.ones(len(step), bool)
            kept[falling[room == length]] = False
            self._keep(kept)

    def _affine_step(self, shift: Array, metric: Metric) -> Array:
        from scipy import linalg  # slow to import

        by_weight = np.argsort(self.weights)
        heaviest = np.zeros(len(self.oracles), int)
        heaviest[self.owner[by_weight]] = by_weight
        others = np.setdiff1d(by_weight, heaviest, assume_unique=True)
        edges = metric(self.rows[others] - self.rows[heaviest[self.owner[others]]])
        lengths = np.maximum(np.linalg.norm(edges, axis=1), 2.0**-40)
        target, triangle, pivots = linalg.qr_multiply(
            (edges / lengths[:, None]).T, -metric(shift + self.total), "right", pivoting=True
        )
        rank = int((np.abs(triangle.diagonal()) > 2.0**-40).sum())
        step, moved = np.zeros(len(self.atoms)), pivots[:rank]
        if rank:
            solved = linalg.solve_triangular(triangle[:rank, :rank], target[:rank])
            step[others[moved]] = solved / lengths[moved]
        step[heaviest] = -np.bincount(self.owner, step)
        return step
