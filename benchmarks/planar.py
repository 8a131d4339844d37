"""How the planar engine's time grows, beside the general engine's and PyMaxflow's.

Run it as ``python -m benchmarks.planar``. Times are CPU seconds from arrays to the cut. The exit
status is 1 if two answers differ. It needs a system that can fork.
"""

import argparse
import math
import multiprocessing
import signal
import sys
import time
from dataclasses import dataclass

import numpy as np
from scipy.spatial import Delaunay

import submin as sm
from benchmarks import peers

ENOUGH_SECONDS = 1.5  # A solver is run again, up to five times, until it has had this long.
HEAVY = 10**5
LANE = 32


@dataclass(frozen=True)
class Network:
    points: np.ndarray
    edges: np.ndarray
    capacities: np.ndarray  # a row for each direction
    source: int
    sink: int


def between(points, edges, rng, ends, radius):
    """Random capacities, but heavy ones around the terminals, so that the cut is not trivial."""
    distances = np.array([np.linalg.norm(points - end, axis=1) for end in ends])
    capacities = rng.integers(1, 1000, (2, len(edges)))
    capacities[:, (distances.min(axis=0) < radius)[edges].all(axis=1)] = HEAVY
    return Network(points, edges, capacities, *distances.argmin(axis=1).tolist())


def lattice(rows, columns):
    v = np.arange(rows * columns).reshape(rows, columns)
    edges = np.column_stack([np.append(v[:, :-1], v[:-1]), np.append(v[:, 1:], v[1:])])
    return np.column_stack(np.divmod(v.ravel(), columns)).astype(float), edges


def mesh(n, rng, radius=0.15):
    """The Delaunay triangulation of random points, numbered at random. No face has both ends."""
    points = rng.random((n, 2))
    first, neighbours = Delaunay(points).vertex_neighbor_vertices
    arcs = np.column_stack([np.repeat(np.arange(n), np.diff(first)), neighbours])
    return between(points, arcs[arcs[:, 0] < arcs[:, 1]], rng, [(0.2, 0.2), (0.8, 0.8)], radius)


def easy(n, rng):
    """The mesh without its heavy arcs, so that the cut lies beside a terminal."""
    return mesh(n, rng, radius=0)


def grid(n, rng):
    """A square grid, with the terminals placed as in the mesh."""
    side = math.isqrt(n)
    return between(*lattice(side, side), rng, [(0.2 * side,) * 2, (0.8 * side,) * 2], 0.15 * side)


def strip(n, rng):
    """A grid of fixed width with a terminal near each end, so that every path is long."""
    length = n // LANE
    ends = [(LANE / 2, LANE), (LANE / 2, length - LANE)]
    return between(*lattice(LANE, length), rng, ends, LANE)


def seam(n, rng):
    """A square grid between a source at its left side and a sink at its right."""
    side = math.isqrt(n)
    points, edges = lattice(side, side)
    source, left = side * side, side * np.arange(side)
    ends = np.column_stack(
        [np.repeat([source, source + 1], side), np.append(left, left + side - 1)]
    )
    capacities = np.hstack([rng.integers(1, 1000, (2, len(edges))), np.full((2, 2 * side), HEAVY)])
    points = np.vstack([points, [(side / 2, -side), (side / 2, 2 * side)]])
    return Network(points, np.vstack([edges, ends]), capacities, source, source + 1)


def ours(network, max_flow, drawn=False):
    arcs = np.vstack([network.edges, network.edges[:, ::-1]])
    points = network.points if drawn else None
    graph = sm.Graph(arcs, network.capacities.ravel(), coordinates=points)
    return sm.min_cut(graph, network.source, network.sink, max_flow=max_flow).value


def all_cuts(network, max_flow):
    """The breakpoints when each arc from the source has a capacity of λ times a random slope."""
    arcs = np.vstack([network.edges, network.edges[:, ::-1]])
    n, fed = len(network.points), arcs[:, 0] == network.source
    rows = np.zeros((n, 2), np.int64)
    rows[arcs[fed, 1], 1] = np.random.default_rng(0).integers(1, 100, fed.sum())
    graph = sm.Graph(arcs[~fed], network.capacities.ravel()[~fed], n=n)
    options = {"from_source": rows, "interval": (0, math.inf), "max_flow": max_flow}
    cuts = sm.parametric_min_cut(graph, network.source, network.sink, **options)
    return tuple(cuts.exact_breakpoints)


def pymaxflow(network):
    graph = peers.maxflow.GraphInt(len(network.points), len(network.edges))
    graph.add_nodes(len(network.points))
    graph.add_edges(*network.edges.T, *network.capacities)
    graph.add_tedge(network.source, 2**30, 0)
    graph.add_tedge(network.sink, 0, 2**30)
    return graph.maxflow()


FAMILIES = {family.__name__: family for family in (mesh, grid, strip, seam, easy)}
SOLVERS = {
    "Planar": lambda network: ours(network, "planar"),
    "With coordinates": lambda network: ours(network, "planar", drawn=True),
    "General": lambda network: ours(network, None),
    **({"PyMaxflow": pymaxflow} if peers.maxflow else {}),
}
PARAMETRIC_SOLVERS = {
    "Planar": lambda network: all_cuts(network, "planar"),
    "General": lambda network: all_cuts(network, None),
}


def measure(solver, network, cap):
    """The best time and a hash of the answer, or (inf, None) past `cap` CPU seconds."""

    def run():
        times = []
        while len(times) < 5 and sum(times) < min(ENOUGH_SECONDS, cap / 2):
            signal.setitimer(signal.ITIMER_PROF, cap)  # The signal ends this child process.
            started = time.process_time()
            value = solver(network)
            times.append(time.process_time() - started)
        sender.send((min(times), hash(value)))

    receiver, sender = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.get_context("fork").Process(target=run)
    child.start()
    child.join()
    if child.exitcode not in (0, -signal.SIGPROF):
        raise RuntimeError(f"a solver ended with status {child.exitcode}")
    return receiver.recv() if receiver.poll() else (math.inf, None)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=list(FAMILIES))
    parser.add_argument("--powers", type=int, nargs=2, default=[4, 6], help="of ten, for the nodes")
    parser.add_argument("--cap", type=float, default=20, help="CPU seconds for one run")
    parser.add_argument("--parametric", action="store_true", help="time parametric_min_cut")
    arguments, failed = parser.parse_args(), False
    solvers = PARAMETRIC_SOLVERS if arguments.parametric else SOLVERS
    print(f"| Network | Nodes | Growth | {' | '.join(solvers)} |")
    print("|---|--:|--:|" + "--:|" * len(solvers))
    for name in arguments.families:
        before = math.nan
        for power in range(arguments.powers[0], arguments.powers[1] + 1):
            network = FAMILIES[name](10**power, np.random.default_rng(0))
            results = [measure(solver, network, arguments.cap) for solver in solvers.values()]
            times, values = zip(*results, strict=True)
            growth, before = times[0] / before, times[0]
            agree = len(set(values) - {None}) == 1
            failed |= not agree
            cells = [name, f"{10**power:,}", "" if math.isnan(growth) else f"{growth:.1f}×"]
            cells += [f"{t:.3g}" if t < math.inf else f"> {arguments.cap:g}" for t in times]
            print(f"| {' | '.join(cells)} |{'' if agree else ' WRONG'}", flush=True)
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
