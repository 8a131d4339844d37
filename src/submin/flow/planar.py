"""``max_flow="planar"``: maximum flows in O(n log n), for graphs that have a planar embedding."""

import math

import numpy as np

from .. import _core
from ..errors import NotPlanarError
from ..numeric import Array


def not_planar(reason: str = "") -> NotPlanarError:
    return NotPlanarError(
        "max_flow='planar' needs a network that is planar with its source and its sink, and this "
        f"one is not{reason}. The default engine takes any network"
    )


def is_planar(n: int, arcs: Array, coordinates: Array | None = None) -> bool:
    """Coordinates only save time: they are ignored unless they give a planar embedding."""
    return bool(_core.is_planar(n, np.ascontiguousarray(arcs, np.int64), coordinates))


def planar_flow(
    n: int,
    arcs: Array,
    capacities: Array,
    source: int | Array,
    sink: int | Array,
    coordinates: Array | None = None,
    seconds: float = math.inf,
) -> Array:
    """A maximum flow without cycles, per arc.

    Capacities are int64, or Python integers of any length. Arrays of sources and sinks pose several
    problems at once, no two of which may touch the same component.
    """
    long = capacities.dtype == object
    words = _to_words(capacities) if long else np.ascontiguousarray(capacities)[:, None]
    flow, terminals = np.zeros(words.shape, np.int64), np.column_stack([source, sink])
    arcs, terminals = (np.ascontiguousarray(a, np.int64) for a in (arcs, terminals))
    if _core.planar_flow(n, arcs, words, terminals, coordinates, seconds, flow) is None:
        raise not_planar()
    return _from_words(flow) if long else flow[:, 0]


def _to_words(integers: Array) -> Array:
    """A row of 64-bit words for each, lowest first, with room for a sign."""
    count = int(integers.max(initial=0)).bit_length() // 64 + 1
    packed = b"".join(int(x).to_bytes(8 * count, "little") for x in integers)
    return np.frombuffer(packed, "<i8").astype(np.int64).reshape(-1, count)


def _from_words(words: Array) -> Array:
    return np.array(
        [int.from_bytes(row.tobytes(), "little") for row in words.astype("<i8")], object
    )
