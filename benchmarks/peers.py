"""The peers, each called the way a skilled user would call it. One that is absent is None.

A graph problem is `(cost, edges, forward, backward)`: minimize cost(S) plus the capacity that
leaves S, where edge (u, v) has capacity `forward` from u to v and `backward`, which may be None,
from v to u. Each solver of one returns a minimizer as a mask.
"""

import importlib

import numpy as np
from scipy import sparse
from scipy.sparse import csgraph

from benchmarks.vision import ends


def _optional(module):
    try:
        return importlib.import_module(module)
    except ImportError:
        return None


maxflow = _optional("maxflow")
thinqpbo = _optional("thinqpbo")
thinhpf = _optional("thinhpf")
ortools = _optional("ortools.graph.python.max_flow")
prox_tv = _optional("prox_tv")


def finish(graph, nodes, cost):
    graph.add_grid_tedges(nodes, np.maximum(-cost, 0), np.maximum(cost, 0))
    graph.maxflow()
    return ~graph.get_grid_segments(nodes)  # PyMaxflow marks the sink's side.


def _empty_graph(cost, edge_count):
    kind = maxflow.GraphFloat if cost.dtype.kind == "f" else maxflow.GraphInt
    return kind(cost.size, edge_count)


def pymaxflow_grid(cost, weight, diagonals=False):
    return finish(*pymaxflow_grid_graph(cost, weight, diagonals), cost)


def pymaxflow_grid_graph(cost, weight, diagonals=False):
    """A grid with one weight, from a stencil and with all memory reserved in advance."""
    if diagonals:
        stencil = (np.arange(9) > 4).astype(int).reshape(3, 3)
    else:
        stencil = maxflow.vonNeumann_structure(cost.ndim, directed=True)
    graph = _empty_graph(cost, np.count_nonzero(stencil) * cost.size)
    nodes = graph.add_grid_nodes(cost.shape)
    graph.add_grid_edges(nodes, weights=weight, structure=stencil, symmetric=True)
    return graph, nodes


def pymaxflow_stencil(grid):
    """A `vision.Grid`. A seed is a cost above all of a cell's arcs."""
    cost, offsets, forward, backward, seeds = grid
    graph = _empty_graph(cost, len(offsets) * cost.size)
    nodes = graph.add_grid_nodes(cost.shape)
    for offset, there, back in zip(offsets, forward, backward, strict=True):
        tails, heads = ends(offset)
        arrays = nodes[tails], nodes[heads], there[tails], back[tails]
        graph.add_edges(*(array.ravel() for array in arrays))
    firm = 2 * len(offsets) * forward.max() + abs(cost).max() + 1
    return finish(graph, nodes, cost - firm * seeds.astype(int))


def pairwise_cut(cost):
    """The unit of time for terms that no Python package solves: an 8-connected cut, weight 10."""
    return pymaxflow_grid(cost, 10, diagonals=True)


def pymaxflow_graph(cost, edges, forward, backward):
    graph = _empty_graph(cost, len(edges))
    nodes = graph.add_nodes(cost.size)
    if len(edges):
        graph.add_edges(*edges.T, forward, np.zeros_like(forward) if backward is None else backward)
    return finish(graph, nodes, cost)


def network(cost, edges, forward, backward, dtype=np.int64):
    """Tails, heads and capacities of a graph problem, with source n and sink n + 1."""
    gains, losses = np.flatnonzero(cost < 0), np.flatnonzero(cost > 0)
    batches = [
        (np.full(len(gains), cost.size), gains, -cost[gains]),
        (losses, np.full(len(losses), cost.size + 1), cost[losses]),
        (edges[:, 0], edges[:, 1], forward),
    ]
    if backward is not None:
        batches.append((edges[:, 1], edges[:, 0], backward))
    return [np.concatenate(column, dtype=dtype) for column in zip(*batches, strict=True)]


def thinhpf_graph(cost, edges, forward, backward):
    """It has only 32-bit capacities, which every workload here fits."""
    tails, heads, capacities = network(cost, edges, forward, backward, np.int32)
    graph = thinhpf.hpf(cost.size + 2, len(tails))
    graph.add_node(cost.size + 2)
    graph.set_source(cost.size)
    graph.set_sink(cost.size + 1)
    graph.add_edges(tails.view(np.uint32), heads.view(np.uint32), capacities)
    graph.mincut()
    return np.fromiter(map(graph.what_label, range(cost.size)), int, cost.size) == 0


def ortools_graph(cost, edges, forward, backward):
    solver = ortools.SimpleMaxFlow()
    solver.add_arcs_with_capacity(*network(cost, edges, forward, backward))
    if solver.solve(cost.size, cost.size + 1) != solver.OPTIMAL:
        raise RuntimeError("OR-Tools found no maximum flow")
    side = np.zeros(cost.size + 2, bool)
    side[solver.get_source_side_min_cut()] = True
    return side[: cost.size]


def graph_solvers():
    """The installed solvers of graph problems, by name."""
    known = [
        ("PyMaxflow", maxflow, pymaxflow_graph),
        ("thinhpf", thinhpf, thinhpf_graph),
        ("OR-Tools", ortools, ortools_graph),
    ]
    return {name: solver for name, module, solver in known if module}


def divide_and_conquer(y, edges, weight):
    """The total-variation prox of y on a graph, with one PyMaxflow cut for each level of splits.

    Each connected block is cut at its mean. A block that stays whole has that mean as its value;
    in the others, the cut edges are saturated, move into y, and leave the graph.
    """
    target = np.array(y, float).ravel()
    x = np.empty(target.size)
    alive = np.arange(target.size)
    while alive.size:
        n = alive.size
        tails, heads = edges.T
        adjacency = sparse.coo_array((np.ones(len(edges), bool), (tails, heads)), shape=(n, n))
        block = csgraph.connected_components(adjacency, directed=False)[1]
        sizes = np.bincount(block)
        level = (np.bincount(block, target) / sizes)[block]
        x[alive] = level

        capacities = np.full(len(edges), float(weight))
        below = pymaxflow_graph(target - level, edges, capacities, capacities)
        counts = np.bincount(block, below)
        splits = ((counts > 0) & (counts < sizes))[block]

        rise = below[tails].astype(float) - below[heads]
        target += weight * (np.bincount(tails, rise, n) - np.bincount(heads, rise, n))
        edges = (np.cumsum(splits) - 1)[edges[splits[tails] & (rise == 0)]]
        target, alive = target[splits], alive[splits]
    return x.reshape(np.shape(y))


def condat(y, weight):
    return prox_tv.tv1_1d(y, weight, method="condat")


def prox_tv_steps(y, weight, steps, method="kolmogorov"):
    return prox_tv.tv1_2d(y, weight, max_iters=steps, method=method)


def relative_error(x, exact):
    return np.linalg.norm(x - exact) / np.linalg.norm(exact)


def steps_for_prox_tv(y, weight, is_near, method="kolmogorov", high=64):
    """The fewest steps, to within a tenth, after which prox_tv's answer `is_near`."""

    def suffice(steps):
        return is_near(prox_tv_steps(y, weight, steps, method))

    low = 0
    while not suffice(high):
        if high > 50_000:
            raise RuntimeError(f"prox_tv is not near the answer after {high} steps")
        low, high = high, 2 * high
    while high - low > max(high // 10, 1):
        middle = (low + high) // 2
        low, high = (low, middle) if suffice(middle) else (middle, high)
    return high
