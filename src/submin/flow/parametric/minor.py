"""What is left of the network once the nodes on either side of a bracket are contracted."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ...numeric import Array, is_infinite, to_floats
from ..graph import Graph
from ..reach import components
from .integers import as_integers


@dataclass(frozen=True)
class Contracted:
    """The open nodes and the arcs among them. Each connected part is a block, whose smallest source
    side is a problem of its own.

    A node's *excess* is its capacity from the source less its capacity to the sink. Contraction
    adds a constant to it, so a minor needs no terminals, and never evaluates more than the node's
    own two capacities.
    """

    nodes: Array  # their indices in the input
    offsets: Array  # the constant parts of their excesses, times `scale`
    arcs: Array  # as positions in `nodes`
    capacities: Array  # times `scale`, or 0 if infinite
    floats: Array  # the capacities, unscaled and to the nearest float
    scale: int

    @classmethod
    def of(cls, graph: Graph) -> "Contracted":
        counts = (graph.capacities > 0) & (graph.arcs[:, 0] != graph.arcs[:, 1])
        given = graph.capacities[counts]
        capacities, scale = as_integers(np.where(is_infinite(given), 0, given))
        offsets = np.zeros(graph.n, capacities.dtype)
        arcs = graph.arcs.compress(counts, axis=0)
        return cls(np.arange(graph.n), offsets, arcs, capacities, to_floats(given), scale)

    def __len__(self) -> int:
        return len(self.nodes)

    @cached_property
    def blocks(self) -> tuple[int, Array]:
        """Their number, and each node's."""
        return components(len(self), self.arcs)

    def split(self, inside: Array, keep: Array | None = None) -> "Contracted":
        """Both sides of a finite cut, each with the other contracted into its terminal."""
        from_inside, to_inside = inside[self.arcs].T
        cut = np.flatnonzero(from_inside & ~to_inside)
        offsets = self.offsets.copy()
        np.subtract.at(offsets, self.arcs[cut, 0], self.capacities[cut])
        np.add.at(offsets, self.arcs[cut, 1], self.capacities[cut])
        return self._part(offsets, keep, from_inside == to_inside)

    def only(self, keep: Array) -> "Contracted":
        """Some of the blocks."""
        return self if keep.all() else self._part(self.offsets, keep, True)

    def _part(self, offsets: Array, keep: Array | None, stays: Array | bool) -> "Contracted":
        keep = np.ones(len(self), bool) if keep is None else keep
        e = np.flatnonzero(stays & keep[self.arcs[:, 0]])
        arcs = (np.cumsum(keep, dtype=np.int32) - np.int32(1))[self.arcs.take(e, axis=0)]
        return Contracted(
            self.nodes[keep], offsets[keep], arcs, self.capacities[e], self.floats[e], self.scale
        )
