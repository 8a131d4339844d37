"""Rows for public DIMACS networks and mines, and the speed of the readers.

``python -m benchmarks.files [ARCS]`` times the readers on files that it makes.
"""

import sys
import tempfile
import time
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks import models, workloads
from benchmarks.measure import Row
from submin import io
from submin.apps.pits import slope_precedences

NETWORKS = ("ak-4102.max.gz", "boost-random7.dat", "washington-mesh-60x60.dmx")


def rows(data, solvers):
    """Everyone starts from arrays, which are read before the clock starts."""
    for name in NETWORKS:
        yield _network_row(name, io.read_dimacs(data / "dimacs" / name), solvers)
    values = io.read_upit(data / "pits" / "zuck_small.upit").floats()
    needs = io.read_precedences(data / "pits" / "zuck_small.prec.gz", len(values))
    # thinhpf has 32-bit capacities, and only PyMaxflow takes floats.
    yield _pit_row("zuck_small, whole values", np.rint(values).astype(np.int64), needs, solvers)
    for_floats = {name: solver for name, solver in solvers.items() if name == "PyMaxflow"}
    yield _pit_row("zuck_small, floats", values, needs, for_floats)
    values = io.read_block_model(data / "pits" / "bauxitemed.dat.gz", (120, 120, 26)).values
    listed = _pit_row("bauxitemed", values.ravel(), slope_precedences(values.shape, 45), solvers)
    yield listed
    ours = partial(models.sloped_pit, values, 45)
    yield replace(listed, name="bauxitemed, from its values", ours=ours)


def _network_row(name, network, solvers):
    """The peers get the terminals' arcs already summed into a cost per node."""
    arcs, capacities = network.arcs, network.capacities.values
    tails, heads = arcs.T
    fed, drained = tails == network.source, heads == network.sink
    cost = np.zeros(network.n, np.int64)
    np.add.at(cost, tails[drained], capacities[drained])
    np.subtract.at(cost, heads[fed], capacities[fed])
    cost[[network.source, network.sink]] = 0
    inner = ~np.isin(arcs, [network.source, network.sink]).any(axis=1)
    problem = cost, arcs[inner], capacities[inner], None
    return Row(
        name.partition(".")[0],
        partial(models.min_cut, arcs, capacities, network.source, network.sink),
        {peer: partial(solver, *problem) for peer, solver in solvers.items()},
        network.n,
        check=partial(_same_cut, problem, capacities[fed].sum()),
    )


def _same_cut(problem, constant, cut, mask):
    return cut.value == workloads.cut_value(*problem, mask) + constant


def _pit_row(name, values, needs, solvers):
    problem = -values, needs, np.full(len(needs), 1 + values[values > 0].sum()), None
    return Row(
        name,
        partial(models.pit, values, needs),
        {peer: partial(solver, *problem) for peer, solver in solvers.items()},
        len(values),
        check=partial(_same_pit, values, needs),
    )


def _same_pit(values, needs, pit, mask):
    sides = mask, pit.mask.ravel()
    closed = all((side[needs[:, 0]] <= side[needs[:, 1]]).all() for side in sides)
    return closed and all(abs(values[side].sum() - pit.value) < 1e-3 for side in sides)


def time_readers(arcs):
    n, rng = arcs // 10, np.random.default_rng(0)
    block = rng.integers(1, [n, n, 1000], (n, 3)).tolist()  # written ten times over
    forms = {
        "DIMACS": (f"p max {n} {10 * n}\nn 1 s\nn 2 t\n", "a {} {} {}\n"),
        "SNAP": ("# From\tTo\n", "{}\t{}\n"),
        "CSV with decimals": ("source,target,weight\n", "{},{},{}.25\n"),
        "CSV with names": ("source,target\n", "user{},user{}\n"),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, (head, line) in forms.items():
            file = Path(folder, "graph")
            file.write_text(head + "".join(line.format(*arc) for arc in block) * 10)
            started = time.perf_counter()
            count = len(io.read_graph(file))
            seconds, size = time.perf_counter() - started, file.stat().st_size
            print(f"{name:20}{count:,} arcs, {size / 1e6:.0f} MB: {seconds:.2f} s", flush=True)


if __name__ == "__main__":
    time_readers(int(sys.argv[1]) if len(sys.argv) > 1 else 10**7)
