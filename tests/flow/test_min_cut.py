"""Minimum cuts, against OR-Tools, brute force and inputs that are known to trip solvers."""

import copy
import json
import pickle
import re
from concurrent.futures import ThreadPoolExecutor
from fractions import Fraction

import numpy as np
import pytest
from places import SHARED
from reference import Draw, Problem, bits_of, cut, exact
from scipy import sparse

import submin as sm
from submin.apps.dense import densest_subgraph

CASES = SHARED / "cases.json"


def check_flow(n, arcs, capacities, source, sink, result, error=0):
    """The flow is feasible and as large as the cut, up to `error`."""
    assert result.source_side[source] and not result.source_side[sink]
    net = [0] * n
    for (u, v), capacity, flow in zip(arcs, capacities, result.flow, strict=True):
        assert 0 <= exact(flow) <= exact(capacity)
        net[u] += exact(flow)
        net[v] -= exact(flow)
    net[source] -= exact(result.value)
    net[sink] += exact(result.value)
    assert max(map(abs, net)) <= error


def test_random_networks_equal_or_tools():
    max_flow = pytest.importorskip("ortools.graph.python.max_flow")
    rng = np.random.default_rng(0)
    for n in [*rng.integers(2, 40, 400), 500, 3000]:
        arcs = rng.integers(0, n, (rng.integers(1, 7) * n, 2))
        source, sink = rng.permutation(n)[:2].tolist()
        arcs[: n // 3 + 1, 0], arcs[-(n // 3) - 1 :, 1] = source, sink
        capacities = rng.integers(0, rng.choice([2, 5, 1000, 10**12]), len(arcs))
        peer = max_flow.SimpleMaxFlow()
        peer.add_arcs_with_capacity(arcs[:, 0], arcs[:, 1], capacities)
        assert peer.solve(source, sink) == peer.OPTIMAL

        result = sm.min_cut(sm.Graph(arcs, capacities, n=n), source, sink)
        assert type(result.value) is int and result.value == peer.optimal_flow()
        assert set(np.flatnonzero(result.source_side)) == set(peer.get_source_side_min_cut())
        check_flow(n, arcs, capacities, source, sink, result)


@pytest.mark.parametrize("kind", Draw.KINDS)
def test_small_networks_with_infinite_arcs_equal_brute_force(kind):
    rng, infeasible = np.random.default_rng(1), 0
    for _ in range(150):
        n, draw = int(rng.integers(2, 8)), Draw(rng, kind, hard=True)
        arcs = rng.integers(0, n, (3 * n, 2))
        capacities = draw.with_infinities(draw.positive(3 * n))
        problem = Problem(n, [cut(arcs, capacities, directed=True)], include=(0,), exclude=(1,))
        graph = sm.Graph(arcs, capacities, n=n)
        if not problem.feasible:
            with pytest.raises(sm.InfeasibleError):
                sm.min_cut(graph, 0, 1)
            infeasible += 1
            continue
        least, smallest, _ = problem.minimizers()
        result, error = sm.min_cut(graph, 0, 1), 0 if draw.integral else least / 10**9
        assert abs(exact(result.value) - least) <= error, problem
        assert problem.value(bits_of(result.source_side)) - least <= error, problem
        assert not draw.integral or bits_of(result.source_side) == smallest, problem
        check_flow(n, arcs, capacities, 0, 1, result, error)
        assert result.exact or not draw.integral, problem
    assert 5 < infeasible < 75


def known_cases(kind=None):
    """The known hard inputs of one type, kept beside the checkout. Plain networks have no type."""
    cases = json.loads(CASES.read_text()) if CASES.exists() else []
    return [
        pytest.param(variant["input"], variant["right"], id=f"{case['id']}-{i}")
        for case in cases
        for i, variant in enumerate([case, *case.get("variants", [])])
        if variant["input"].get("type") == kind
    ]


@pytest.mark.parametrize(("network", "right"), known_cases())
def test_known_hard_inputs(network, right):
    n, source, sink = network["n"], network["s"], network["t"]
    arcs = [arc[:2] for arc in network["arcs"]]
    capacities = [float(c) if isinstance(c, str) else c for *_, c in network["arcs"]]
    if "error" in right:
        kind = sm.InfeasibleError if "no finite cut" in right["error"] else sm.InputError
        cause = re.search(r"0->1->3|same node|-2|NaN|7", right["error"])[0]
        with pytest.raises(kind, match=cause):
            sm.min_cut(sm.Graph(arcs, capacities, n=n), source, sink)
        return
    value = Fraction(right["value"])
    result = sm.min_cut(sm.Graph(arcs, capacities, n=n), source, sink)
    error = value / 10**9 if "value_float" in right else 0
    assert abs(exact(result.value) - value) <= error
    assert np.flatnonzero(result.source_side).tolist() == right["minimal_source_side"]
    check_flow(n, arcs, capacities, source, sink, result, error)
    largest = sm.min_cut(sm.Graph(arcs, capacities, n=n), source, sink, maximal=True)
    assert np.flatnonzero(largest.source_side).tolist() == right["maximal_source_side"]


@pytest.mark.parametrize(("field", "right"), known_cases("binary_mrf"))
def test_a_known_field_that_is_not_submodular(field, right):
    (term,) = field["pairwise"]
    both, each = re.findall(r"= (\d+)", right["error"])
    with pytest.raises(sm.NotSubmodularError, match=rf"term 0 .* = {each} .* = {both};"):
        sm.Table([term["vars"][::-1]], term["table_00_01_10_11"])


@pytest.mark.parametrize(("graph", "right"), known_cases("densest_subgraph"))
def test_a_known_densest_subgraph(graph, right):
    found = densest_subgraph(graph["edges"])
    assert found.exact and str(found.density) == right["density"]
    assert found.nodes.tolist() == right["maximal_densest_set"]


@pytest.mark.parametrize(
    ("arcs", "capacities", "sink", "message"),
    [
        ([[0, 1], [1, 2]], [4, -6], 2, r"1.*[-−]6"),
        ([[0, 1], [1, 2]], [4, np.nan], 2, r"(?i)1.*nan"),
        ([[0, 1], [1, 8]], [4, 6], 2, r"1.*8"),
        ([[0, 1], [1, 2]], [4, 6, 1], 2, "capacities"),
        ([[0, 1], [1, 2]], [4, 6], 0, "source.*sink"),
        ([[0, 1], [1, 2]], [4, 6], 5, "sink.*5"),
        ([[0, 1], [1, 2]], [4, 6], -1, "sink"),
        ([[0, 1], [1, 2]], [np.inf, np.inf], 2, "finite"),
    ],
)
def test_a_bad_network_is_named(arcs, capacities, sink, message):
    with pytest.raises(sm.SubminError, match=message):
        sm.min_cut(sm.Graph(arcs, capacities, n=3), 0, sink)


def test_a_long_path_is_cut_at_its_weakest_arc():
    n = 70_000
    capacities = np.full(n - 1, 5)
    capacities[68_000] = 2
    result = sm.min_cut(sm.Graph(np.arange(n - 1)[:, None] + [0, 1], capacities), 0, n - 1)
    assert result.value == 2
    np.testing.assert_array_equal(result.source_side, np.arange(n) <= 68_000)
    assert (result.flow == 2).all()


def test_a_graph_without_arcs():
    result = sm.min_cut(sm.Graph([], [], n=3), 2, 0)
    assert (result.value, result.source_side.tolist()) == (0, [False, False, True])


def test_sparse_and_networkx_graphs_are_accepted():
    assert sm.min_cut(sparse.csr_array([[0, 7, 1], [0, 0, 3], [9, 0, 0]]), 0, 2).value == 4
    nx = pytest.importorskip("networkx")
    graph = nx.DiGraph([(0, 1, {"capacity": 7}), (1, 2, {"capacity": 3}), (0, 2, {"capacity": 1})])
    assert sm.min_cut(graph, 0, 2).value == 4


def answer(graph):
    result = sm.min_cut(graph, 0, 1)
    return result.value, result.source_side.tolist(), result.flow.tolist()


def dense_graph(seed):
    rng = np.random.default_rng(seed)
    return sm.Graph(rng.integers(0, 60, (900, 2)), rng.integers(0, 99, 900))


def test_copies_made_before_and_after_a_solve_agree():
    graph = dense_graph(0)
    copies = [copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))]
    expected = answer(graph)
    copies += [copy.deepcopy(graph), pickle.loads(pickle.dumps(graph))]
    assert [answer(other) for other in copies] == [expected] * 4
    result = pickle.loads(pickle.dumps(sm.min_cut(graph, 0, 1)))
    assert result.flow.tolist() == expected[2]


def test_threads_that_share_graphs_do_not_disturb_each_other():
    graphs = [dense_graph(0), dense_graph(1)]
    expected = [answer(graph) for graph in graphs]
    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(answer, graphs * 200)) == expected * 200
