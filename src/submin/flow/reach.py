"""Searches along arcs, for hard constraints and for independent blocks."""

from typing import Any

import numpy as np

from ..numeric import Array


def _matrix(n: int, arcs: Array) -> Any:
    from scipy.sparse import coo_array

    return coo_array((np.ones(len(arcs), bool), (arcs[:, 0], arcs[:, 1])), shape=(n, n))


def search(n: int, arcs: Array, roots: Array) -> Array:
    """For each node, the one before it on a path from the roots: n for a root, negative if none."""
    if not len(arcs) or not len(roots):
        before = np.full(n, -1, np.int32)
        before[roots] = n
        return before
    from scipy.sparse.csgraph import breadth_first_order

    entries = np.column_stack([np.full(len(roots), n), roots])
    return breadth_first_order(_matrix(n + 1, np.concatenate([arcs, entries])), n)[1][:n]


def reachable(n: int, arcs: Array, roots: Array) -> Array:
    return search(n, arcs, roots) >= 0


def path_to(node: int, before: Array) -> list[int]:
    path = [int(node)]
    while before[path[-1]] != len(before):
        path.append(int(before[path[-1]]))
    return path[::-1]


def spell_path(path: list[Any]) -> str:
    shown = [*path[:6], "...", *path[-6:]] if len(path) > 13 else path
    return "->".join(map(str, shown))


def components(n: int, pairs: Array) -> tuple[int, Array]:
    from scipy.sparse.csgraph import connected_components

    return connected_components(_matrix(n, pairs), directed=False)


def strong_components(n: int, arcs: Array) -> Array:
    """A number for each node's component, which no arc raises."""
    from scipy.sparse.csgraph import connected_components

    found = connected_components(_matrix(n, arcs), connection="strong")[1]
    # SciPy numbers them as its search finishes them, but does not promise to.
    if (found[arcs[:, 0]] < found[arcs[:, 1]]).any():
        raise AssertionError("SciPy's strong components are no longer in topological order")
    return found
