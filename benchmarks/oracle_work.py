"""Count what parametric_min_cut hands to a max-flow oracle, beside the paper's bound.

Run it as ``python -m benchmarks.oracle_work``. The exit status is 1 if a row exceeds the bound, or
if its cuts differ from those of OR-Tools alone.
"""

import argparse
import math
import sys
from dataclasses import dataclass

import numpy as np
from scipy import sparse

import submin as sm
from submin.flow.engines import ortools_flow

SOURCE, SINK = 0, 1
TOL, DOMAIN_SIZE = 1e-6, 1025  # λ runs from 0 to 2
OUTLIERS = 60


@dataclass
class CountingOracle:
    flows: int = 0
    size: int = 0

    def __call__(self, n, arcs, capacities, source, sink):
        self.flows += 1
        self.size += n + len(arcs)
        return ortools_flow(n, arcs, capacities, source, sink)


def random_network(n, rng):
    """Three random arcs a node, and integer capacities."""
    arcs = rng.integers(2, n, (3 * n, 2))
    slopes = rng.integers(500, 1000, n)
    return arcs, rng.integers(1, 100, len(arcs)), slopes, rng.integers(0, 1000, n)


def uneven_network(n, rng):
    """A binary tree whose thresholds crowd into a thousandth of the range, but for some outliers.

    Each outlier is steeper than all the nodes above it together, so a split at the block's root
    takes off just one. A split at the middle of the range leaves the crowd whole, too.
    """
    children = np.arange(3, n)
    edges = np.column_stack([children, (children + 1) // 2])
    slopes, thresholds = np.full(n, 2.0**20), 1.5 + rng.integers(0, 2**11, n) / 2**20
    k = np.arange(1, OUTLIERS + 1)
    slopes[-OUTLIERS:], thresholds[-OUTLIERS:] = 2.0 ** (40 + 8 * k), 1 - k / 64
    arcs = np.vstack([edges, edges[:, ::-1]])
    return arcs, rng.integers(1, 500, len(arcs)), slopes, slopes * thresholds


def forms(slopes):
    """For each form, its options and the capacities from the source as a function of λ."""

    def smooth(lam, v):
        return slopes[v] * lam * np.sqrt(lam)

    zero, span = 0 * slopes, {"interval": (0, 2)}
    linear, cubic = np.column_stack([zero, slopes]), np.column_stack([zero, zero, zero, slopes])
    yield "linear", {"from_source": linear, **span}, lambda lam, v: slopes[v] * lam
    yield "cubic", {"from_source": cubic, **span}, lambda lam, v: slopes[v] * lam**3
    yield "callable", {"from_source": smooth, "tol": TOL, **span}, smooth
    yield "domain", {"from_source": smooth, "domain": np.linspace(0, 2, DOMAIN_SIZE)}, smooth


def papers_bound(n, m, steps):
    """Level i of its recursion has at most 3n nodes and m + 3in/2 arcs, there are log n + 1 levels,
    and each graph is solved at both ends and then once per step of a bisection."""
    levels = range(int(math.log2(n)) + 1)
    return sum(3 * n + m + 1.5 * i * n for i in levels) * (2 + math.ceil(math.log2(steps)))


def source_side(graph, fed, drained, lam):
    """The smallest source side at `lam`, from one flow by OR-Tools on rounded capacities."""
    v = np.arange(graph.n)
    gains = np.clip(fed(np.full(graph.n, lam), v) - drained, -1e5, 1e5)  # past any node's arcs
    ends = np.column_stack([np.where(gains > 0, SOURCE, v), np.where(gains > 0, v, SINK)])
    arcs, capacities = np.vstack([graph.arcs, ends]), np.append(graph.capacities, np.abs(gains))
    whole = np.rint(capacities * 2**28).astype(np.int64)
    flow = ortools_flow(graph.n, arcs, whole, SOURCE, SINK)
    left = np.vstack([arcs[flow < whole], arcs[flow > 0, ::-1]])
    residual = sparse.csr_array((np.ones(len(left)), left.T), shape=(graph.n, graph.n))
    return np.isin(v, sparse.csgraph.breadth_first_order(residual, SOURCE)[0])


def agrees(cuts, graph, fed, drained, lam):
    """Whether the side at `lam` lies between the true ones at the stated tolerance from it."""
    step = cuts.tolerance + 1e-9
    before, after = (source_side(graph, fed, drained, max(lam + x, 0)) for x in (-step, step))
    return (before <= cuts.at(lam)).all() and (cuts.at(lam) <= after).all()


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, nargs="+", default=[1000, 10_000, 100_000])
    sizes, failed = parser.parse_args().nodes, False
    if min(sizes) < 2 * OUTLIERS:
        parser.error(f"--nodes must be at least {2 * OUTLIERS}")
    print("| Network | Nodes | Form | Breakpoints | Flows | Total size ÷ input | ÷ paper's bound |")
    print("|---|--:|---|--:|--:|--:|--:|")
    for name, build in (("random", random_network), ("uneven", uneven_network)):
        for n in sizes:
            arcs, capacities, slopes, drained = build(n, np.random.default_rng(0))
            slopes[:2] = drained[:2] = 0
            graph, m = sm.Graph(arcs, capacities, n=n), len(arcs) + 2 * (n - 2)
            for form, options, fed in forms(slopes):
                oracle = CountingOracle()
                cuts = sm.parametric_min_cut(
                    graph, SOURCE, SINK, to_sink=drained[:, None], max_flow=oracle, **options
                )
                points = cuts.breakpoints
                # An exact chain needs an ε below the least gap; the paper's own ε is far smaller.
                steps = {"callable": 2 / TOL, "domain": DOMAIN_SIZE}.get(form)
                share = oracle.size / papers_bound(n, m, steps or 2 / np.diff(points).min())
                samples = np.quantile(points, [0.1, 0.5, 0.9], method="lower")
                right = all(agrees(cuts, graph, fed, drained, lam) for lam in samples)
                failed |= share > 1 or not right
                print(
                    f"| {name} | {n:,} | {form} | {len(points):,} | {oracle.flows} "
                    f"| {oracle.size / (n + m):.1f} | {share:.1%}{'' if right else ' WRONG'} |",
                    flush=True,
                )
    return int(failed)


if __name__ == "__main__":
    sys.exit(main())
