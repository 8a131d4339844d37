"""The paths in the C++ that only large or special networks take, against OR-Tools."""

import itertools
import math

import numpy as np
import pytest
from ortools.graph.python.max_flow import SimpleMaxFlow

import submin as sm
from submin import _core
from submin.apps.pits import Slope
from submin.flow.blueprint import Blueprint
from submin.flow.opposites import add_arcs

# Scaling all the data keeps the minimizers. These put a node's load in 32, 64 and 128 bits.
SCALES = pytest.mark.parametrize("scale", [1, 2**33, 2**55], ids=["int32", "int64", "int128"])
BITS = {1: 32, 2**33: 64, 2**55: 128}
SHAPES = [(301,), (17, 19), (2, 151), (149, 2), (1, 263), (5, 7, 9), (11, 1, 29), (3, 5, 3, 7)]
GRIDS = [(shape, reach) for shape in SHAPES for reach in range(1, len(shape) + 1)]


class Recorder:
    """Stands in for `_core.FlowNetwork`, and keeps the networks that public calls make."""

    def __init__(self):
        self.make, self.networks, self.most_steps = _core.FlowNetwork, [], None

    def __call__(self, *arguments):
        self.networks.append(self.make(*arguments))
        self.networks[-1].limit_steps(self.most_steps)
        return self.networks[-1]

    def take(self):
        """The work of each network since the last call."""
        networks, self.networks = self.networks, []
        return [network.work() for network in networks]

    def expect(self, count=None, **expected):
        """The first `count` networks, or all, did this. True stands for any number but 0."""
        works = self.take()[:count]
        assert works
        for work in works:
            found = {k: bool(work[k]) if v is True else work[k] for k, v in expected.items()}
            assert found == expected


@pytest.fixture
def ran(monkeypatch):
    recorder = Recorder()
    monkeypatch.setattr(_core, "FlowNetwork", recorder)
    return recorder


def storage(scale, irregular=False):
    """The layout and the capacity type of a grid."""
    layout = "adjacency" if irregular or BITS[scale] == 128 else "stencil"
    return {"layout": layout, "capacity_bits": BITS[scale]}


def true_cut(n, arcs, capacities, source, sink):
    """The value of a minimum cut, and its smallest and largest source sides."""
    solver = SimpleMaxFlow()
    solver.add_arcs_with_capacity(arcs[:, 0], arcs[:, 1], capacities)
    solver.add_arc_with_capacity(source, sink, 0)
    assert solver.solve(source, sink) == solver.OPTIMAL
    smallest = np.isin(np.arange(n), solver.get_source_side_min_cut())
    largest = ~np.isin(np.arange(n), solver.get_sink_side_min_cut())
    return solver.optimal_flow(), smallest, largest


def with_terminals(cost, arcs, capacities):
    """The network whose cuts are cost(S) + cut(S) plus a constant. The source is n."""
    n, nodes, gains = cost.size, np.arange(cost.size), cost.ravel() < 0
    ends = np.column_stack([np.where(gains, n, nodes), np.where(gains, nodes, n + 1)])
    return np.vstack([arcs, ends]), np.concatenate([capacities, np.abs(cost.ravel())])


def check_minimum(F, cost, arcs, capacities, scale=1, sides=(False, True), **options):
    n = cost.size
    value, *masks = true_cut(n + 2, *with_terminals(cost, arcs, capacities), n, n + 1)
    value += int(cost[cost < 0].sum())
    for maximal in sides:
        best = sm.minimize(F, maximal=maximal, **options)
        assert best.value == best.lower_bound == value * scale
        assert np.array_equal(best.mask.ravel(), masks[maximal][:n])
    sm.verify(F, best)


def check_cut(n, arcs, capacities, source, sink, scale=1):
    value, *sides = true_cut(n, arcs, capacities, source, sink)
    graph = sm.Graph(arcs, capacities * scale, n=n)
    for maximal, side in zip([False, True], sides, strict=True):
        cut = sm.min_cut(graph, source, sink, maximal=maximal)
        assert cut.value == value * scale
        assert np.array_equal(cut.source_side, side)
    assert (cut.flow >= 0).all() and (cut.flow <= capacities * scale).all()
    outflow = np.zeros(n, object)
    np.add.at(outflow, arcs[:, 0], cut.flow.astype(object))
    np.subtract.at(outflow, arcs[:, 1], cut.flow.astype(object))
    assert outflow[source] == cut.value and not np.delete(outflow, [source, sink]).any()


def grid_arcs(shape, connectivity=1):
    cells = np.arange(math.prod(shape)).reshape(shape)
    padded, arcs = np.pad(cells, 1, constant_values=-1), []
    for step in itertools.product([-1, 0, 1], repeat=len(shape)):
        if 0 < np.count_nonzero(step) <= connectivity:
            box = tuple(slice(1 + move, 1 + move + n) for move, n in zip(step, shape, strict=True))
            arcs.append(np.column_stack([cells.ravel(), padded[box].ravel()]))
    arcs = np.vstack(arcs)
    return arcs[arcs[:, 1] >= 0]


def noisy(shape, seed=0):
    """Costs within ±100 that favour the first half of the cells, under heavy noise."""
    n = math.prod(shape)
    trend = np.where(np.arange(n) < n // 2, -20, 20)
    return (trend + np.random.default_rng(seed).integers(-80, 81, n)).reshape(shape)


def patches_of(shape):
    cells = np.arange(math.prod(shape)).reshape(shape)
    return np.lib.stride_tricks.sliding_window_view(cells, (2, 2)).reshape(-1, 4)


@SCALES
@pytest.mark.parametrize(("shape", "connectivity"), GRIDS, ids=str)
def test_grids(shape, connectivity, scale, ran):
    cost, arcs = noisy(shape), grid_arcs(shape, connectivity)
    weight = max(60 * cost.size // len(arcs), 1)
    F = sm.Modular(cost * scale) + sm.Cut.grid(shape, weight * scale, connectivity=connectivity)
    check_minimum(F, cost, arcs, np.full(len(arcs), weight), scale)
    expected = storage(scale) | {"forest_runs": 1, "pseudoflow_runs": 0}
    expected["arc_bits"] = 16 if scale == 1 else BITS[scale]
    if weight > 3:  # Thinner edges may not be worth smoothing.
        expected["smoothings"] = int(BITS[scale] < 128)
    ran.expect(**expected)


@SCALES
@pytest.mark.parametrize("shuffled", [False, True], ids=["stencil", "adjacency"])
@pytest.mark.parametrize("shape", [(23, 15), (7, 6, 9)], ids=str)
def test_grids_given_as_lists_of_arcs(shape, shuffled, scale, ran):
    rng, cost, arcs = np.random.default_rng(1), noisy(shape).ravel(), grid_arcs(shape)
    if shuffled:
        arcs = rng.permutation(cost.size)[arcs]
    capacities = rng.integers(0, 40, len(arcs))
    F = sm.Modular(cost * scale) + sm.Cut(arcs, capacities * scale, directed=True)
    check_minimum(F, cost, arcs, capacities, scale)
    ran.expect(**storage(scale, shuffled), forest_runs=1, pseudoflow_runs=0)


@SCALES
@pytest.mark.parametrize("shuffled", [False, True], ids=["stencil", "adjacency"])
@pytest.mark.parametrize(
    ("shape", "connectivity"), [((41, 37), 1), ((41, 37), 2), ((31, 7, 5), 1), ((31, 7, 5), 3)]
)
def test_distant_terminals(shape, connectivity, shuffled, scale, ran):
    """Almost no node has an excess, and many arcs run one way: pseudoflow goes first."""
    rng, n = np.random.default_rng(2), math.prod(shape)
    cost = np.zeros(shape, int)
    cost[0, :3], cost[-1, -3:] = -100, 100
    arcs = grid_arcs(shape, connectivity)
    arcs = rng.permutation(n)[arcs] if shuffled else arcs
    capacities = rng.integers(0, 1 + 250 * n // len(arcs), len(arcs))
    capacities[rng.random(len(arcs)) < 0.15] = 0
    check_cut(n + 2, *with_terminals(cost, arcs, capacities), n, n + 1, scale)
    ran.expect(2, pseudoflow_runs=1, forest_runs=0)  # The later networks recover the flow.
    F = sm.Modular(cost.ravel() * scale) + sm.Cut(arcs, capacities * scale, directed=True)
    check_minimum(F, cost, arcs, capacities, scale)
    ran.expect(**storage(scale, shuffled), pseudoflow_runs=1, forest_runs=0)


@pytest.mark.parametrize("shape", [(8, 800), (800, 8)])
def test_seeds_at_the_ends_of_a_strip(ran, shape):
    arcs, cost = grid_arcs(shape, 1), np.zeros(shape, int)
    cost[0, 0], cost[-1, -1] = -(10**4), 10**4
    capacities = np.random.default_rng(3).integers(1, 1000, len(arcs))
    F = sm.Modular(cost.ravel()) + sm.Cut(arcs, capacities, directed=True)
    check_minimum(F, cost, arcs, capacities, 1)
    ran.expect(pseudoflow_runs=1, forest_runs=0)


def walled(shape, connectivity, wall):
    """A seed in a ring of edges of weight `wall`, among far wider ones, and a frame of seeds."""
    rng, arcs = np.random.default_rng(8), grid_arcs(shape, connectivity)
    radius = np.sqrt(sum(x**2 for x in np.ogrid[tuple(slice(-1, 1, n * 1j) for n in shape)]))
    edges, within = arcs[arcs[:, 0] < arcs[:, 1]], (radius < 0.8).ravel()
    weights = np.where(np.diff(within[edges])[:, 0], wall, rng.integers(500, 1001, len(edges)))
    cost = np.pad(np.zeros(np.subtract(shape, 2), int), 1, constant_values=1) - (radius < 0.2)
    return 2 * 10**4 * connectivity * cost.ravel(), edges, weights


@pytest.mark.parametrize("scale", [1, 2**33])
@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("shuffled", [False, True], ids=["stencil", "adjacency"])
@pytest.mark.parametrize("wall", [2, 400])
@pytest.mark.parametrize(("shape", "connectivity"), [((91, 87), 1), ((61, 57), 2)])
def test_seeds_either_way_round(shape, connectivity, wall, shuffled, sign, scale, ran):
    """Forests meet at a thin wall. Else pseudoflow takes over, and floods the seed's side."""
    cost, edges, weights = walled(shape, connectivity, wall)
    if shuffled:
        order = np.random.default_rng(9).permutation(cost.size)
        cost, edges = cost[np.argsort(order)], order[edges]
    F = sm.Modular(sign * scale * cost) + sm.Cut(edges, weights * scale)
    check_minimum(F, sign * cost, np.vstack([edges, edges[:, ::-1]]), np.tile(weights, 2), scale)
    works = ran.take()
    assert [work["pseudoflow_runs"] for work in works] == [wall > 2] * 2
    assert all(work["forest_runs"] == 1 and work["pushes"] < 8 * cost.size for work in works)


@pytest.mark.parametrize("sign", [1, -1])
def test_seeds_under_one_weight_either_way_round(sign, ran):
    cost, arcs = sign * walled((91, 87), 1, 1)[0], grid_arcs((91, 87))
    check_minimum(sm.Modular(cost) + sm.Cut.grid((91, 87), 5), cost, arcs, np.full(len(arcs), 5))
    assert all(not work["forest_runs"] and work["pushes"] < cost.size for work in ran.take())


@pytest.mark.parametrize("unit", [1, 0.37])
def test_seeds_cost_neither_bits_nor_a_second_flow(unit, ran):
    rng, shape = np.random.default_rng(10), (120, 110)
    weights = rng.integers(1, 1000, (2, *shape))
    seeds = np.sign(walled(shape, 1, 1)[0])
    F = sm.Cut.stencil(shape, [(0, 1), (1, 0)], weights * unit)
    best = sm.minimize(F, include=seeds < 0, exclude=seeds > 0)
    sm.verify(F, best)
    assert best.rounds == 1 and best.gap <= 1e-9 * best.value
    ran.expect(arc_bits=16 if unit == 1 else 64)


@pytest.mark.parametrize("weight", [16_382, 16_383, 16_384, 32_767])
@pytest.mark.parametrize("copies", [1, 2])
def test_arcs_that_just_fit_in_16_bits_or_just_do_not(weight, copies, ran):
    cost, arcs = 2000 * noisy((23, 19)), grid_arcs((23, 19))
    F = sm.Modular(cost) + sum(sm.Cut.grid(cost.shape, weight // copies) for _ in range(copies))
    check_minimum(F, cost, arcs, np.full(len(arcs), weight // copies * copies))
    assert weight < 16_384 or ran.take()[0]["arc_bits"] == 32


@pytest.mark.parametrize("shift", [-40, 0, 40])
@pytest.mark.parametrize("listed", [False, True])
def test_pits_go_straight_to_pseudoflow(listed, shift, ran):
    shape = (12, 19, 17)
    cost = 10**4 * (np.random.default_rng(11).integers(-60, 61, shape) + shift)
    needs = Slope(45, 5).closure(shape)
    arcs = np.array(needs.edges)
    F = sm.Modular(cost) + (sm.Cut(arcs, np.inf, directed=True) if listed else needs)
    check_minimum(F, cost, arcs, np.full(len(arcs), abs(cost).sum()))
    ran.expect(layout="adjacency" if listed else "stencil", forest_runs=0, pseudoflow_runs=1)


def test_a_stiff_chain_takes_linear_work(ran):
    n = 50_000
    cost = np.sin(np.linspace(0, 20, n)) + np.random.default_rng(12).normal(size=n)
    best = sm.minimize(F := sm.Modular(cost) + sm.Cut.grid([n], n / 10))
    sm.verify(F, best)
    assert sum(work["pushes"] for work in ran.take()) < 30 * n


@SCALES
@pytest.mark.parametrize("width", [10, 200])
def test_transport(width, scale, ran):
    rng, half = np.random.default_rng(3), 400
    cost = rng.integers(1, 30, 2 * half) * np.repeat([-1, 1], half)
    arcs = rng.integers(0, half, (5 * half, 2)) + np.array([0, half])
    capacities = rng.integers(width // 2, width, len(arcs))
    check_cut(2 * half + 2, *with_terminals(cost, arcs, capacities), 2 * half, 2 * half + 1, scale)
    expected = {"smoothings": int(scale < 2**55), "forest_runs": width == 10 or scale == 2**55}
    ran.expect(2, layout="adjacency", **expected)
    F = sm.Modular(cost * scale) + sm.Cut(arcs, capacities * scale, directed=True)
    check_minimum(F, cost, arcs, capacities, scale)
    ran.expect(**storage(scale, irregular=True), **expected)


def true_split_patches(cost, patches, unit_arcs=()):
    """The minimum at 25 for each split patch, and the smallest and largest minimizers."""
    # Lawler's network: a patch is an arc, with wide arcs from and to its cells.
    inlets = cost.size + 2 * np.arange(len(patches))
    cells, hubs = patches.ravel(), np.repeat(inlets, 4)
    arcs = np.hstack([[inlets, inlets + 1], [cells, hubs], [hubs + 1, cells]]).T
    arcs = np.vstack([arcs, *unit_arcs])
    capacities = np.repeat([25, 10**6, 1], [len(patches), 2 * cells.size, len(unit_arcs)])
    n = cost.size + 2 * len(patches)
    padded = np.pad(cost, (0, n - cost.size))
    value, *sides = true_cut(n + 2, *with_terminals(padded, arcs, capacities), n, n + 1)
    return value + int(cost[cost < 0].sum()), [side[: cost.size] for side in sides]


@pytest.mark.parametrize("scale", [1, 2**33])
@pytest.mark.parametrize("family", ["table", "tents", "stars"])
@pytest.mark.parametrize("shuffled", [False, True], ids=["stencil", "adjacency"])
def test_patches_that_pay_for_being_split(shuffled, family, scale, ran):
    shape = (17, 19)
    cost, patches = noisy(shape).ravel(), patches_of(shape)
    if shuffled:
        patches = np.random.default_rng(4).permutation(cost.size)[patches]
    value, sides = true_split_patches(cost, patches)
    if family == "table":
        split = sm.Table(patches, [0] + [25 * scale] * 14 + [0])
    else:
        split = sm.HyperedgeCut(patches, 25 * scale)
    F = sm.Modular(cost * scale) + split
    for maximal, side in zip([False, True], sides, strict=True):
        best = sm.minimize(F, maximal=maximal, method="auto" if family == "stars" else "sandwich")
        assert best.value == value * scale
        assert np.array_equal(best.mask, side)
        sm.verify(F, best)
    if family == "stars":
        ran.expect(layout="adjacency", flows=1, refreshes=0, exact_finishes=0)
    else:
        ran.expect(**storage(scale, shuffled), restarts=True, refreshes=True, exact_finishes=1)


@pytest.mark.parametrize("scale", [1, 2**33])
@pytest.mark.parametrize("with_edges", [False, True], ids=["tables", "mixed"])
@pytest.mark.parametrize(("shape", "workers"), [((17, 19), 1), ((40, 9), 1), ((190, 181), 2)])
def test_tables_on_noise_with_or_without_threads(shape, workers, with_edges, scale, ran):
    """Noise is smoothed before the first round, and a solve may be stopped there."""
    cost, patches, arcs = noisy(shape).ravel(), patches_of(shape), grid_arcs(shape)
    arcs = arcs if with_edges else arcs[:0]
    F = sm.Modular(cost * scale) + sm.Table(patches, [0] + [25 * scale] * 14 + [0])
    F += sm.Cut(arcs, scale, directed=True)
    value, sides = true_split_patches(cost, patches, arcs)
    stopped = sm.minimize(F, workers=workers, time_limit=0)
    assert stopped.lower_bound <= value * scale <= stopped.value
    sm.verify(F, stopped)
    ran.take()
    for maximal, start in [(False, None), (True, None), (False, stopped)]:
        best = sm.minimize(F, maximal=maximal, workers=workers, start=start)
        assert best.value == value * scale and np.array_equal(best.mask, sides[maximal])
        sm.verify(F, best)
        if start is None:
            slabs = 0 if workers == 1 else workers
            ran.expect(**storage(scale), smoothings=1, slabs_begun=slabs, refreshes=True)
        else:
            ran.expect(smoothings=0)


@pytest.mark.parametrize("with_edges", [False, True], ids=["tables", "mixed"])
@pytest.mark.parametrize("shuffled", [False, True], ids=["stencil", "adjacency"])
def test_tables_restart_after_changes_of_any_size(shuffled, with_edges, ran):
    """Small changes are mended without the rounds, and large ones go back to them."""
    rng, shape, rounds = np.random.default_rng(5), (23, 19), set()
    cost, patches, arcs = 2 * noisy(shape).ravel(), patches_of(shape), grid_arcs(shape)
    if shuffled:
        order = rng.permutation(cost.size)
        patches, arcs = order[patches], order[arcs]
    arcs = arcs if with_edges else arcs[:0]
    rest = sm.Table(patches, [0] + [25] * 14 + [0]) + sm.Cut(arcs, directed=True)
    best = sm.minimize(sm.Modular(cost) + rest)
    ran.expect(**storage(1, shuffled), refreshes=True)
    for changes in [0, 1, 3, 10, 30, 400, 5, 400, 2]:
        cost = cost.copy()
        cost[rng.integers(0, cost.size, changes)] = rng.integers(-60, 61, changes)
        F, start = sm.Modular(cost) + rest, best
        value, sides = true_split_patches(cost, patches, arcs)
        for maximal, side in zip([False, True], sides, strict=True):
            best = sm.minimize(F, maximal=maximal, start=start)
            assert best.value == value and np.array_equal(best.mask, side)
            sm.verify(F, best)
            rounds.add(min(best.rounds, 2))
            if changes in (0, 400):
                ran.expect(refreshes=changes > 0)
            ran.take()
    assert rounds == {1, 2}


@pytest.mark.parametrize(("shape", "workers"), [((40_000,), 2), ((263, 191), 3), ((70, 23, 21), 2)])
@pytest.mark.parametrize("weight", [4, 150])
def test_threads_solve_slabs_apart(shape, workers, weight, ran):
    cost, arcs = noisy(shape), grid_arcs(shape)
    F = sm.Modular(cost) + sm.Cut.grid(shape, weight)
    check_minimum(F, cost, arcs, np.full(len(arcs), weight), workers=workers)
    ran.expect(slabs_begun=workers, slabs_solved=workers, engine_switches=0)


def between_banks(shape, scale=1):
    """A grid whose flow must all cross from its first columns to its last, and its arrays."""
    rng, arcs, bank = np.random.default_rng(7), grid_arcs(shape), shape[1] // 25
    cost = rng.integers(1, 100, shape)
    cost[:, :bank] *= -1
    cost[:, bank:-bank] = 0
    capacities = rng.integers(0, 100, len(arcs))
    F = sm.Modular(cost.ravel() * scale) + sm.Cut(arcs, capacities * scale, directed=True)
    return F, cost, arcs, capacities


@pytest.mark.parametrize(
    ("shape", "workers", "scale"),
    [((90, 150), 1, 1), ((90, 150), 1, 2**33), ((90, 150), 1, 2**55), ((263, 191), 2, 1)],
)
def test_forests_that_spend_their_budget_hand_the_flow_over(shape, workers, scale, ran):
    check_minimum(*between_banks(shape, scale), scale, workers=workers)
    slabs = 0 if workers == 1 else workers
    ran.expect(**storage(scale), slabs_begun=slabs, engine_switches=1, pseudoflow_runs=1)


def test_threads_stopped_in_their_slabs_leave_a_true_bound(ran):
    F, *arrays = between_banks((263, 191))
    # Only the calling thread counts steps, and once in a while the other one takes both slabs.
    ran.most_steps = 200_000
    for _ in range(20):
        stopped = sm.minimize(F, workers=2)
        (work,) = ran.take()
        in_slabs = work["slabs_begun"] > work["slabs_solved"] and not work["engine_switches"]
        if in_slabs:
            break
    assert in_slabs and work["pushes"] and stopped.status == "time_limit"
    sm.verify(F, stopped)
    ran.most_steps = None
    check_minimum(F, *arrays, start=stopped)
    assert stopped.lower_bound < sm.minimize(F).value <= stopped.value


def test_threads_share_a_volume(ran):
    shape = (69, 61, 63)  # over 2^18 cells, which makes two slabs
    cost, arcs = noisy(shape), grid_arcs(shape)
    F = sm.Modular(cost) + sm.Cut.grid(shape, 7)
    check_minimum(F, cost, arcs, np.full(len(arcs), 7), sides=[False], workers=2)
    ran.expect(layout="stencil", smoothings=1, slabs_solved=2)


@pytest.mark.parametrize("workers", [2, 5])
def test_threads_share_a_path(workers):
    shape = (131, 127)
    cost, arcs = noisy(shape), grid_arcs(shape)
    path = sm.minimize_parametric(sm.Modular(cost) + sm.Cut.grid(shape, 9), workers=workers)
    for lam in -31, 0, 18:
        network = with_terminals(cost + lam, arcs, np.full(len(arcs), 9))
        _, side, _ = true_cut(cost.size + 2, *network, cost.size, cost.size + 1)
        assert np.array_equal(path.at(lam).ravel(), side[: cost.size])


def two_way_network(seed, n=900, m=4000):
    """Most arcs have an opposite. Loops, parallel arcs and zeros meet the terminals too."""
    rng = np.random.default_rng(seed)
    arcs = rng.integers(0, n, (m, 2))
    arcs[: m // 4, 0], arcs[-20:] = rng.integers(0, 2, m // 4), [[0, 1], [5, 5], [7, 8], [8, 7]] * 5
    arcs = rng.permutation(np.vstack([arcs, arcs[m // 8 :, ::-1], arcs[:: seed + 2]]))
    return n, arcs, rng.integers(0, [3, 10, 1000][seed % 3], len(arcs))


@pytest.mark.parametrize("scale", [1, 2**28, 2**52])
@pytest.mark.parametrize("seed", range(3))
def test_opposite_arcs_share_an_edge(seed, scale, ran):
    n, arcs, capacities = two_way_network(seed)
    blueprint = Blueprint(n, terminals=(0, 1))
    add_arcs(blueprint, arcs.astype(np.int32), capacities, None)
    assert len(blueprint.edges[0].ends) < 0.7 * len(arcs)
    check_cut(n, arcs, capacities, 0, 1, scale)
    ran.expect(2, layout="adjacency", forest_runs=1)


@pytest.mark.parametrize("max_flow", [None, "ortools"])
def test_opposite_arcs_restart_and_take_flows_from_elsewhere(max_flow):
    n, arcs, capacities = two_way_network(1)
    start = sm.min_cut(sm.Graph(arcs, capacities[::-1] * 0.7), 0, 1)
    cut = sm.min_cut(sm.Graph(arcs, capacities), 0, 1, start=start, max_flow=max_flow)
    value, side, _ = true_cut(n, arcs, capacities, 0, 1)
    assert cut.value == value and np.array_equal(cut.source_side, side)
    assert cut.flow[arcs[:, 0] == 0].sum() - cut.flow[arcs[:, 1] == 0].sum() == value
