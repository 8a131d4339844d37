"""The suites for submin inside a loop: solving again, batches, gradients and start-up."""

import subprocess
import sys
from functools import partial
from importlib.util import find_spec

import numpy as np

import submin as sm
from benchmarks import models, peers, workloads
from benchmarks.measure import Row

STEPS = 20


def _changes(cost, share, count=STEPS):
    """Each moves a share of the costs by up to the noise's two deviations."""
    rng, size = np.random.default_rng(1), max(round(share * cost.size), 1)
    unit = 1.01 if cost.dtype.kind == "f" else 1
    return [
        (rng.choice(cost.size, size, replace=False), unit * rng.integers(-50, 51, size))
        for _ in range(count)
    ]


class Again:
    """Makes each change and solves again. The first solve is not timed."""

    def __init__(self, model, arrays, changes):
        self.model, self.arrays, self.changes = model, arrays, changes

    def prepare(self):
        self.solver = sm.Solver(self.model(*self.arrays))
        self.solver.minimize()

    def __call__(self):
        for change in self.changes:
            self.solver.add_costs(*change)
            best = self.solver.minimize()
        return self.solver.function, best


class PyMaxflowAgain(Again):
    def prepare(self):
        self.graph, self.nodes = peers.pymaxflow_grid_graph(*self.arrays)
        peers.finish(self.graph, self.nodes, self.arrays[0])

    def __call__(self):
        for cells, amounts in self.changes:
            self.graph.add_grid_tedges(cells, np.maximum(-amounts, 0), np.maximum(amounts, 0))
            self.graph.mark_grid_nodes(cells)
            self.graph.maxflow(reuse_trees=True)
            mask = ~self.graph.get_grid_segments(self.nodes)
        return mask


def _cold(model, arrays, changes):
    cost = arrays[0].copy()
    for cells, amounts in changes:
        cost.reshape(-1)[cells] += amounts
        mask = sm.minimize(model(cost, *arrays[1:])).mask
    return mask


def _same_value(ours, mask):
    F, best = ours
    return abs(F(mask) - best.value) <= best.tol


def again(settings):
    """Solver: 20 changes of some costs, each solved again"""
    for _, label, cost in settings.pixel_costs(1024):
        for kind, arrays, share in [
            ("", (cost, 20), 1e-4),
            ("", (cost, 20), 1e-2),
            (", floats", (cost * 1.01, 20.2), 1e-4),
        ]:
            given = models.grid, arrays, _changes(arrays[0], share)
            yield Row(
                f"{label}{kind}, {100 * share:g}%",
                Again(*given),
                {"PyMaxflow": PyMaxflowAgain(*given)} if peers.maxflow else {},
                cost.size,
                check=_same_value,
                weigh=False,
            )
    for _, label, cost in settings.pixel_costs(512):
        for name, table in ("root150", workloads.root_table(150)), ("odd", workloads.ODD):
            given = (
                models.tables,
                (cost, workloads.patches(cost.shape), table),
                _changes(cost, 1e-4, 5),
            )
            yield Row(
                f"{label}, {name}, 0.01%, 5 changes",
                Again(*given),
                {"cold solves": partial(_cold, *given)},
                cost.size,
                check=_same_value,
                weigh=False,
            )


def _session(model, arrays, count):
    """Changes that come and go, so that the function stays of one kind."""
    solver, rng = sm.Solver(model(*arrays)), np.random.default_rng(0)
    cells, amounts = np.zeros((2, 0), int)
    for _ in range(count):
        solver.add_costs(cells, -amounts)
        cells, amounts = rng.integers(0, arrays[0].size, 26), rng.integers(-200, 201, 26)
        solver.add_costs(cells, amounts)
        best = solver.minimize()
    return best


def sessions(settings):
    """Solver: the memory of 10,000 changes, beside that of ten"""
    cost = workloads.pixel_costs(settings.pictures[0], settings.side(512))
    tables = cost, workloads.patches(cost.shape), workloads.ODD
    for name, model, arrays in ("grid", models.grid, (cost, 20)), ("odd", models.tables, tables):
        yield Row(
            name,
            partial(_session, model, arrays, settings.count(10_000)),
            {"ten changes": partial(_session, model, arrays, 10)},
            cost.size,
            is_right=lambda best: best.exact,
        )


def _batch(edges, weights, costs):
    return sm.minimize_batch(sm.Cut(edges, weights), costs).masks


def _loop(edges, weights, costs):
    return [peers.pymaxflow_graph(cost, edges, weights, weights) for cost in costs]


def _same_values(edges, weights, costs, *masks):
    each = np.array(masks)
    values = (each * costs).sum(-1) + (each[..., edges[:, 0]] != each[..., edges[:, 1]]) @ weights
    return np.allclose(*values, rtol=1e-9)


def batches(settings):
    """A batch, beside a loop on PyMaxflow"""
    rng = np.random.default_rng(0)
    for count, shape in (3000, (2, 5)), (300, (16, 16)), (10, (256, 256)):
        edges = workloads.grid_edges(shape)
        weights, costs = (
            rng.integers(1, 30, len(edges)),
            rng.integers(-50, 50, (count, np.prod(shape))),
        )
        for kind, unit in ("", 1), (", floats", 0.37):
            arrays = edges, weights * unit, costs * unit
            yield Row(
                f"{count:,} of {costs.shape[1]:,} elements{kind}",
                partial(_batch, *arrays),
                {"PyMaxflow": partial(_loop, *arrays)} if peers.maxflow else {},
                costs.size,
                check=partial(_same_values, *arrays),
                weigh=False,
            )


class Pass:
    """One pass of `submin.torch.prox`, with gradients for y and for a scale on each term."""

    def __init__(self, F, y, terms, is_backward):
        self.F, self.y, self.terms, self.is_backward = F, y, terms, is_backward

    def prepare(self):
        import torch

        scale = 0.5 + np.random.default_rng(0).random(self.terms)
        self.given = [torch.tensor(each, requires_grad=True) for each in (self.y, scale)]
        self.x = self.forward() if self.is_backward else None

    def forward(self):
        return sm.torch.prox(self.F, self.given[0], scale=self.given[1])

    def __call__(self):
        if not self.is_backward:
            return self.forward()
        self.x.backward(self.given[0].detach())
        return self.given[0].grad


def gradients(settings):
    """The backward pass, over the forward one"""
    side, rng = settings.side(256), np.random.default_rng(0)
    y = workloads.photograph(settings.pictures[0], side) / 255
    scopes, squares = workloads.patches(y.shape), workloads.patches(y.shape)[::2]
    tiles = rng.normal(size=(256, 16, 16))
    for name, F, given, terms in [
        (f"{side}², a grid", sm.Cut.grid(y.shape, 0.08), y, (2, side, side)),
        ("256 of 16², a grid", sm.Cut.grid((16, 16), 0.5), tiles, (2, 16, 16)),
        (f"{side}², tables", sm.Table(scopes, workloads.root_table(30) / 900), y, len(scopes)),
        (f"{side}², hyperedges", sm.HyperedgeCut(squares, 0.15), y, len(squares)),
        ("a signal of a million", sm.Cut.grid([10**6], 0.5), workloads.signal(10**6), ()),
    ]:
        yield Row(
            name,
            Pass(F, given, terms, True),
            {"forward": Pass(F, given, terms, False)} if find_spec("torch") else {},
            given.size,
            is_right=partial(_keeps_the_sum, given),
            weigh=False,
        )


def _keeps_the_sum(incoming, found):
    return np.isclose(float(found.sum()), incoming.sum())


def startup(settings):
    """submin --help, over a Python that imports NumPy"""
    run = partial(subprocess.run, capture_output=True, check=True)
    yield Row(
        "submin --help",
        partial(run, [sys.executable, "-m", "submin", "--help"]),
        {"import numpy": partial(run, [sys.executable, "-c", "import numpy"])},
        1,
        is_right=lambda done: b"segment" in done.stdout,
        weigh=False,
    )
