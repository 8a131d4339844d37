"""A network that lives through changes, reads and interruptions, against independent answers."""

import itertools
import math

import numpy as np
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, maximum_flow

from submin import _core
from submin.errors import OutOfTime, RangeError

# Scaling all the data keeps the minimizers. These put a node's load in so many bits.
SCALE_FOR_BITS = {32: 1, 64: 2**33, 128: 2**55}
SPLIT = 9  # what a patch costs if it is partly in the set


class Model:
    """Costs, edges and 2×2 patches on a grid, as a network and as plain arrays.

    `edges` is "bands", "arcs" (both ways, so parallel), "shuffled" or None. `patches` is "tables",
    "tents" or None. The network's numbers are the model's times `scale`.
    """

    def __init__(self, shape, edges, patches=None, *, scale=1, seed=0, threads=1, seeds_only=False):
        self.rng = rng = np.random.default_rng(seed)
        self.n, self.scale = math.prod(shape), scale
        self.cost = rng.integers(-60, 61, self.n)
        if seeds_only:
            self.cost[3:-3] = 0
        self.network = _core.FlowNetwork(self.n, -1, -1)
        self.network.add_costs(self.cost * scale, None)
        cells = np.arange(self.n, dtype=np.int32)
        cells = (rng.permutation(cells) if edges == "shuffled" else cells).reshape(shape)
        self.add_edges(cells, edges)
        self.add_patches(cells, patches)
        self.network.build(threads, True)

    def add_edges(self, cells, kind):
        boxes = [(cells[:, :-1], cells[:, 1:]), (cells[:-1], cells[1:])]
        pairs = np.vstack([np.column_stack([u.ravel(), v.ravel()]) for u, v in boxes])
        if kind == "arcs":
            pairs = np.vstack([pairs, pairs[:, ::-1], pairs[::3]])
        self.pairs = pairs if kind else pairs[:0]
        self.capacities = self.rng.integers(0, 20, (2, len(self.pairs)))
        self.flow = np.zeros(len(self.pairs), np.int64)
        forward, backward = self.capacities * self.scale
        if kind == "bands":
            across, width = boxes[0][0].size, cells.shape[1]
            parts = [slice(across), slice(across, None)]
            for offset, (tails, _), part in zip([1, width], boxes, parts, strict=True):
                numbers = forward[part], backward[part], None, self.flow[part]
                self.network.add_band(0, offset, tails.shape, [width, 1], *numbers)
        elif kind:
            self.network.add_edges(self.pairs, forward, backward, None, self.flow)

    def add_patches(self, cells, kind):
        patches = np.lib.stride_tricks.sliding_window_view(cells, (2, 2)).reshape(-1, 4).copy()
        self.patches = patches if kind else patches[:0]
        self.points = np.zeros(self.patches.shape, np.int64)
        if kind == "tables":
            values = np.array([[0] + [SPLIT * self.scale] * 14 + [0]])
            self.network.add_tables(patches, values, None, None, self.points)
        elif kind == "tents":
            slopes = np.full(patches.size, SPLIT * self.scale)
            starts = 4 * np.arange(len(patches) + 1)
            self.network.add_tents(starts, patches.ravel(), slopes, slopes, self.points.ravel())
        self.cap = 2 * SPLIT if kind == "tents" else SPLIT  # what two members cost

    def change(self, count):
        """Gives new costs to some nodes: many become 0, and each is named twice."""
        nodes = self.rng.choice(self.n, min(count, self.n), replace=False).astype(np.int32)
        new = self.rng.integers(-60, 61, len(nodes)) * (self.rng.random(len(nodes)) < 0.8)
        amounts = np.append(-self.cost[nodes], new)
        self.network.change_costs(amounts * self.scale, np.tile(nodes, 2))
        self.cost[nodes] = new

    def minimize(self, maximal=False):
        self.network.solve(math.inf)
        while self.network.refresh(math.inf):
            self.network.solve(math.inf)
        return self.finish(maximal)

    def finish(self, maximal=False):
        mask = np.zeros(self.n, bool)
        self.network.finish(maximal, mask, math.inf)
        return mask

    def source_side(self):
        mask = np.zeros(self.n, bool)
        self.network.source_side(mask)
        return mask

    def value(self, mask):
        tails, heads = mask[self.pairs.T]
        forward, backward = self.capacities
        inside = mask[self.patches].sum(axis=1)
        split = np.minimum(SPLIT * np.minimum(inside, 4 - inside), self.cap)
        cut = forward[tails & ~heads].sum() + backward[heads & ~tails].sum()
        return int(self.cost[mask].sum() + cut + split.sum())

    def true_minimizers(self):
        """The smallest and the largest, from SciPy. A patch is a star or Lawler's gadget."""
        inlets = self.n + 2 * np.arange(len(self.patches))
        outlets = inlets + 1
        size = self.n + 2 * len(inlets) + 2
        source, sink, nodes, cells = size - 2, size - 1, np.arange(self.n), self.patches.ravel()
        arcs = [
            (*self.pairs.T, self.capacities[0]),
            (*self.pairs.T[::-1], self.capacities[1]),
            (source, nodes, np.maximum(-self.cost, 0)),
            (nodes, sink, np.maximum(self.cost, 0)),
            (cells, np.repeat(inlets, 4), SPLIT),
            (inlets, outlets, self.cap),
            (np.repeat(outlets, 4), cells, SPLIT),
        ]
        tails, heads, amounts = np.hstack([np.broadcast_arrays(*batch) for batch in arcs])
        graph = csr_array((amounts.astype(np.int32), (tails, heads)), shape=(size, size))
        graph.indices, graph.indptr = graph.indices.astype(np.int32), graph.indptr.astype(np.int32)
        residual = (graph - maximum_flow(graph, source, sink).flow) > 0
        smallest = np.isin(nodes, breadth_first_order(residual, source)[0])
        return smallest, ~np.isin(nodes, breadth_first_order(residual.T, sink)[0])

    def check_duals(self):
        """They are feasible, and prove just the bound that the network gives."""
        bound = self.network.bound()
        self.network.write_duals()
        forward, backward = self.capacities * self.scale
        assert (-backward <= self.flow).all() and (self.flow <= forward).all()
        assert not self.points.sum(axis=1).any()
        greatest = np.sort(self.points)[:, ::-1].cumsum(axis=1)[:, :3]
        assert (greatest <= np.array([SPLIT, self.cap, SPLIT]) * self.scale).all()
        total = self.cost.astype(object) * self.scale
        np.add.at(total, self.pairs[:, 0], self.flow.astype(object))
        np.subtract.at(total, self.pairs[:, 1], self.flow.astype(object))
        np.add.at(total, self.patches, self.points.astype(object))
        assert total[total < 0].sum() == bound == self.network.bound()

    def check_minimum(self, mask, maximal=False):
        assert np.array_equal(mask, self.true_minimizers()[maximal])
        assert self.network.bound() == self.value(mask) * self.scale


def live(model, turns):
    """Makes calls in a random order, of which many are stopped. Returns the states on the way."""
    rng, network, states, stops = model.rng, model.network, set(), 0
    for _ in range(turns):
        action, maximal = rng.integers(8), bool(rng.integers(2))
        if action < 2:
            model.change(int(model.n ** rng.random()))
        elif action == 2:
            model.check_duals()
        elif action == 3:
            model.check_minimum(model.minimize(maximal), maximal)
        else:
            network.limit_steps(int((60 * model.n) ** rng.random()) if rng.integers(3) else None)
            try:
                if action == 4:
                    network.refresh(math.inf)
                elif action == 5:
                    model.check_minimum(model.finish(maximal), maximal)
                else:
                    network.solve(math.inf)
            except OutOfTime:
                stops += 1
            network.limit_steps(None)
        states.add(network.state())
        assert network.bound() <= model.value(model.source_side()) * model.scale
    model.check_minimum(model.minimize())
    model.check_duals()
    assert stops and 0 < model.source_side().sum() < model.n
    return states


@pytest.mark.parametrize("patches", [None, "tables", "tents"])
@pytest.mark.parametrize("edges", ["bands", "arcs", "shuffled"])
def test_tiny_networks_follow_brute_force(edges, patches):
    model = Model((3, 3), edges, patches)
    sets = np.array(list(itertools.product([False, True], repeat=model.n)))
    for turn in range(12):
        values = np.array([model.value(mask) for mask in sets])
        best = sets[values == values.min()]
        assert np.array_equal(model.true_minimizers(), [best.all(axis=0), best.any(axis=0)])
        assert np.array_equal(model.minimize(maximal=True), best.any(axis=0))
        assert np.array_equal(model.minimize(), best.all(axis=0))
        assert np.array_equal(model.source_side(), best.all(axis=0))
        assert model.network.bound() == values.min()
        if turn % 2:
            model.check_duals()
        model.change(1 + turn % 4)


@pytest.mark.parametrize("bits", [32, 64, 128])
@pytest.mark.parametrize("seeds_only", [False, True], ids=["noise", "seeds"])
@pytest.mark.parametrize("edges", ["bands", "arcs", "shuffled"])
def test_graphs_take_calls_in_any_order(edges, seeds_only, bits):
    model = Model((23, 19), edges, scale=SCALE_FOR_BITS[bits], seed=bits, seeds_only=seeds_only)
    model.check_minimum(model.minimize())
    states, work = live(model, 100), model.network.work()
    is_stencil = edges != "shuffled" and bits < 128
    assert work["layout"] == ("stencil" if is_stencil else "adjacency")
    assert work["capacity_bits"] == bits and work["restarts"]
    assert work["smoothings"] == (not seeds_only and bits < 128)
    assert {cut for _, cut in states} == {"unknown", "outdated", "minimum"}
    assert any(arcs == "empty" for arcs, _ in states) == (is_stencil and edges == "arcs")


@pytest.mark.parametrize("bits", [32, 64, 128])
@pytest.mark.parametrize("patches", ["tables", "tents"])
@pytest.mark.parametrize("edges", [None, "bands", "arcs", "shuffled"])
def test_terms_take_calls_in_any_order(edges, patches, bits):
    model = Model((17, 19), edges, patches, scale=SCALE_FOR_BITS[bits], seed=bits)
    states, work = live(model, 100), model.network.work()
    assert work["capacity_bits"] == bits and work["refreshes"] and work["exact_finishes"]
    assert {"plain", "lent"} <= {arcs for arcs, _ in states} and ("plain", "exact") in states


@pytest.mark.parametrize("patches", [None, "tables", "tents"])
@pytest.mark.parametrize("edges", ["bands", "arcs", "shuffled"])
@pytest.mark.parametrize("again", [False, True], ids=["first solve", "second solve"])
def test_a_solve_can_be_stopped_anywhere_and_go_on(again, edges, patches):
    for steps in itertools.count():
        model = Model((17, 19), edges, patches, seeds_only=patches is None and edges != "bands")
        if again:
            model.minimize()
            model.network.write_duals()
            model.change(model.n)
            model.change(model.n // 2)
        model.network.limit_steps(int(1.8**steps))
        try:
            model.minimize()
        except OutOfTime:
            model.network.limit_steps(None)
        else:
            break
        if steps % 2:
            model.check_duals()
        model.check_minimum(model.minimize())
        model.check_duals()
    assert steps > 8


def test_threads_leave_forests_to_go_on_from():
    model = Model((191, 181), "bands", threads=2)
    model.minimize()
    for count in [3, 3000]:
        model.check_duals()
        model.change(count)
        model.check_minimum(model.minimize())
    work = model.network.work()
    assert (work["slabs_solved"], work["forest_runs"], work["restarts"]) == (2, 1, 2)


@pytest.mark.parametrize("edges", ["bands", "arcs", "shuffled"])
def test_a_small_change_keeps_the_forests_even_after_a_read(edges):
    model = Model((60, 70), edges)
    model.minimize()
    model.check_duals()
    before = model.network.work()
    model.change(2)
    assert model.network.state()[1] == "outdated"
    model.check_minimum(model.minimize())
    after = model.network.work()
    assert (after["flows"], after["forest_runs"], after["restarts"]) == (2, 1, 1)
    assert after["pushes"] - before["pushes"] < model.n / 100


def test_a_small_change_to_tables_needs_no_rounds():
    model = Model((40, 50), None, "tables")
    model.minimize()
    before = model.network.work()
    model.change(2)
    model.check_minimum(model.minimize())
    assert model.network.work() == before | {"local_finishes": 1}


@pytest.mark.parametrize("patches", [None, "tables", "tents"])
@pytest.mark.parametrize("edges", ["bands", "arcs", "shuffled"])
@pytest.mark.parametrize("finished", [False, True], ids=["in the rounds", "finished"])
def test_costs_that_outgrow_the_capacity_type_widen_it(finished, edges, patches):
    model = Model((17, 19), edges, patches)
    network = model.network
    for node, amount, bits in [(5, 2**29, 32), (5, 2**29, 64), (80, -(2**40), 64), (9, 2**62, 128)]:
        if finished:
            model.minimize()
        else:
            network.solve(math.inf)
        flows, bound = network.work()["flows"], network.bound()
        network.change_costs(np.array([amount]), np.array([node], np.int32))
        model.cost[node] += amount
        assert (network.work()["capacity_bits"], network.work()["flows"]) == (bits, flows)
        assert 0 <= (network.bound() - bound) / amount <= 1  # The flow is kept.
        model.check_duals()
        mask, true_cost = model.minimize(), model.cost
        assert network.bound() == model.value(mask)
        model.cost = true_cost.clip(-(10**4), 10**4)  # still more than all the arcs at a node
        assert np.array_equal(mask, model.true_minimizers()[0])
        model.cost = true_cost
    assert network.work()["widenings"] == 2


def test_changes_that_cancel_never_widen():
    model = Model((5, 6), "bands")
    for turn in range(1000):
        model.network.change_costs(np.full(model.n, (-1) ** turn * 2**29), None)
        model.network.solve(math.inf)
    model.check_minimum(model.minimize())
    assert model.network.work()["capacity_bits"] == 32


def test_changes_on_the_sink_side_alone_can_go_on_and_on():
    """They never make that side grow, so its forest is planted anew when its list gets long."""
    model = Model((5, 6), "bands")
    for _ in range(50):
        model.network.change_costs(np.full(model.n, 100), None)
        model.cost += 100
        assert not model.minimize().any()
    model.change(model.n)
    model.check_minimum(model.minimize(maximal=True), maximal=True)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_change_past_64_bits_is_refused_and_changes_nothing(sign):
    model = Model((5, 6), "bands", "tables")
    model.minimize()
    before = model.network.work(), model.network.state(), model.network.bound()
    with pytest.raises(RangeError, match="one cost"):
        amounts = sign * np.array([7, 2**62, 2**62, 2**62])
        model.network.change_costs(amounts, np.array([1, 2, 2, 2], np.int32))
    assert (model.network.work(), model.network.state(), model.network.bound()) == before
    model.change(model.n)
    model.check_minimum(model.minimize())
    assert model.network.work()["capacity_bits"] == 32


def test_costs_change_between_terminals():
    """The source is 0 and the sink 3, and node 1 comes to prefer the source's side."""
    network, flow, mask = _core.FlowNetwork(4, 0, 3), np.zeros(3, np.int64), np.zeros(4, bool)
    pairs = np.array([[0, 1], [1, 2], [2, 3]], np.int32)
    network.add_edges(pairs, np.array([2, 5, 9]), np.zeros(1, np.int64), None, flow)
    network.build(1, True)
    for amount, inside, value in [(0, [], 2), (-4, [1], 1), (-(2**40), [1], 1 - 2**40)]:
        network.change_costs(np.array([amount]), np.array([1], np.int32))
        network.finish(False, mask, math.inf)
        network.write_duals()
        assert (np.flatnonzero(mask).tolist(), network.bound()) == (inside, value)


@pytest.mark.parametrize("patches", [None, "tables"])
def test_flows_from_elsewhere_can_follow_a_read(patches):
    model = Model((9, 8), "arcs", patches)
    model.minimize()
    model.check_duals()
    _, forward, backward, _ = model.network.residual_graph()
    model.network.push(model.rng.integers(-backward, forward + 1))
    model.check_duals()
    model.check_minimum(model.minimize())


@pytest.mark.parametrize(("count", "fits"), [(1, True), (2, False)])
def test_a_residual_graph_past_64_bits_is_none(count, fits):
    network = _core.FlowNetwork(1, -1, -1)
    network.add_costs(np.full(count, 2**62), np.zeros(count, np.int32))
    network.build(1, False)
    assert (network.residual_graph() is not None) == fits
