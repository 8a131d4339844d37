"""The small parts of a long sum, joined into a few batches, with a way back for their duals."""

import itertools
from collections import defaultdict
from collections.abc import Hashable, Sequence

import numpy as np

from ..numeric import Array
from .term import Term

FEW_PARTS = 8  # so many cost less to solve than to join


class Batches:
    """`terms` add up to the parts. A joined term's dual is those of its parts, end to end."""

    def __init__(self, parts: Sequence[Term]) -> None:
        alike: dict[Hashable, list[int]] = defaultdict(list)
        last: Hashable = None
        for i, likeness in enumerate([part.likeness() for part in parts]):
            if likeness is None or likeness != last:  # which saves most of the hashing
                last, positions = likeness, alike[likeness or i]
            positions.append(i)
        self._count = len(parts)
        terms: list[Term] = []
        self._sources: list[tuple[list[int], list[int]]] = []  # positions, and rows of the dual
        for positions in alike.values():
            these = [parts[i] for i in positions]
            joined, rows = these[0].join(these, positions) if len(these) > 1 else (these, [])
            terms += joined
            self._sources += [(positions, rows)] * len(joined)
        self.terms = tuple(terms)

    def split(self, duals: Sequence[Array | None]) -> list[Array | None]:
        """The parts' duals, as views of the terms'."""
        each: list[Array | None] = [None] * self._count
        for (positions, rows), dual in zip(self._sources, duals, strict=True):
            if dual is not None:
                for i, share in zip(positions, _runs(dual, rows) if rows else [dual], strict=True):
                    each[i] = share
        return each

    def gather(self, duals: Sequence[Array | None]) -> list[Array | None]:
        """The terms' duals, from the parts'. One that is missing counts as 0."""
        gathered: list[Array | None] = []
        for term, (positions, rows) in zip(self.terms, self._sources, strict=True):
            if not rows:
                gathered.append(duals[positions[0]])
                continue
            columns = (term.dual_shape or ())[1:]
            shares = [
                np.zeros((count, *columns), np.int64) if (share := duals[i]) is None else share
                for i, count in zip(positions, rows, strict=True)
            ]
            gathered.append(np.concatenate(shares))
        return gathered

    def first_parts(self) -> list[int]:
        """For each term, the position of its first part."""
        return [positions[0] for positions, _ in self._sources]


def _runs(dual: Array, rows: list[int]) -> Sequence[Array]:
    if rows.count(rows[0]) == len(rows):  # as below, but twice as fast
        return list(dual.reshape(len(rows), rows[0], *dual.shape[1:]))
    ends = itertools.pairwise(itertools.accumulate(rows, initial=0))
    return [dual[start:end] for start, end in ends]
