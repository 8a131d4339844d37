"""A submodular function of each label's region.

If the set S takes the label a, they cost G_a(A_a ∪ S) + Σ G_b(A_b ∖ S). The first is a minor of
G_a, and each of the others a minor of G_b's mirror image, S ↦ G_b(V ∖ S). All are submodular.
"""

import math

import numpy as np

from ...numeric import Array, Number
from ...terms.function import Function
from ...terms.mirror import mirrored, softened
from ...terms.term import Term


class Regions:
    def __init__(self, functions: list[Function], n: int, infinity: float) -> None:
        """In the moves, `infinity` stands in for each infinite value."""
        self.functions, self.n = functions, n
        distinct = {id(G): G for G in functions}
        soft = {
            key: Function([softened(part, infinity) for part in G.batches()], G.constant)
            for key, G in distinct.items()
        }
        twice = {key: (2 * G).parts for key, G in soft.items()}  # as a move counts
        mirrors = {key: list(map(mirrored, parts)) for key, parts in twice.items()}
        self.soft = [soft[id(G)] for G in functions]
        self._parts = [twice[id(G)] for G in functions]
        self._mirrors = [mirrors[id(G)] for G in functions]
        # An element that changes its label leaves one region and joins another.
        self.slack = 2.001 * max(
            sum(part.largest() * part.most_terms() for part in G.parts) for G in soft.values()
        )

    def total(self, labels: Array) -> Number:
        values = [G(labels[: G.n] == a) for a, G in enumerate(self.functions)]
        return sum(values) if all(isinstance(each, int) for each in values) else math.fsum(values)

    def height(self, labels: Array, among: Array | None = None) -> float:
        """How far the regions of these labels, or of all, are above their terms' least values."""
        chosen = range(len(self.soft)) if among is None else among.tolist()
        return math.fsum(p.above_least(labels == a) for a in chosen for p in self.soft[a].parts)

    def minors(self, labels: Array, alpha: int, is_open: Array) -> list[Term]:
        """Twice the regions, up to a constant, as a function of the open elements that move."""
        parts: list[Term] = []
        for a in [alpha, *np.flatnonzero(np.bincount(labels[is_open])).tolist()]:
            active = is_open if a == alpha else is_open & (labels == a)
            rank = 2 * ((labels == a) == (a == alpha)).view(np.int8) + active
            for part in self._parts[a] if a == alpha else self._mirrors[a]:
                parts += [piece.term for piece in part.minor(rank.astype(np.int64), active)]
        return parts
