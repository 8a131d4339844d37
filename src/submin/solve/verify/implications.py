"""Rules of the form "a set that holds u holds v", and what follows from them."""

import numpy as np
from numpy.typing import ArrayLike

from .integers import Array


class Implications:
    """Rules over n elements, a node `always` that every set holds and a node `never`."""

    def __init__(self, n: int) -> None:
        self.n = n
        self.always, self.never = n, n + 1
        self._size = n + 2
        self._rules = [np.empty((2, 0), dtype=np.int64)]

    def new_nodes(self, count: int) -> Array:
        """Nodes that each stand for "all of these elements", to keep long rules short."""
        self._size += count
        return np.arange(self._size - count, self._size)

    def add(self, held: ArrayLike, implied: ArrayLike) -> None:
        pairs = np.empty((2, np.broadcast(held, implied).size), dtype=np.int64)
        pairs[0], pairs[1] = held, implied
        self._rules.append(pairs)

    def rules(self) -> Array:
        """Two rows: what is held, and what it implies."""
        return np.concatenate(self._rules, axis=1)

    def forced_in(self) -> Array:
        """The elements in every set that obeys the rules."""
        return self._reach(self.always, self.rules())

    def forced_out(self) -> Array:
        """The elements in no set that obeys the rules."""
        return self._reach(self.never, self.rules()[::-1])

    def _reach(self, start: int, arcs: Array) -> Array:
        from scipy.sparse import csr_array
        from scipy.sparse.csgraph import breadth_first_order

        present = np.ones(arcs.shape[1])
        graph = csr_array((present, (arcs[0], arcs[1])), shape=(self._size, self._size))
        reached = np.zeros(self._size, dtype=bool)
        reached[breadth_first_order(graph, start, return_predecessors=False)] = True
        return reached[: self.n]
