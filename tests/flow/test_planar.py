"""The planar engine, aexcesst OR-Tools, NetworkX's planarity test and the general engine."""

import itertools
import math
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from clock import interrupting_the_core, stopped_at
from scipy.spatial import Delaunay

import submin as sm
from submin import _core
from submin.flow.engines import ortools_flow
from submin.flow.parametric import flows
from submin.flow.planar import is_planar, planar_flow
from submin.monitor import Monitor

K5 = list(itertools.combinations(range(5), 2))
K33 = list(itertools.product(range(3), range(3, 6)))


def triangulation(rng, n):
    points = rng.random((n, 2))
    corners = Delaunay(points).simplices
    sides = np.sort(corners[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2))
    return np.unique(sides, axis=0).astype(np.int64), points


def lattice(rows, columns):
    v = np.arange(rows * columns).reshape(rows, columns)
    edges = np.column_stack([np.append(v[:, :-1], v[:-1]), np.append(v[:, 1:], v[1:])])
    return edges, np.column_stack(np.divmod(v.ravel(), columns))


def grid(rng, n):
    rows = rng.integers(1, math.isqrt(n) + 2)
    return lattice(rows, n // rows + 1)


def tree(rng, n):
    return np.column_stack([np.arange(1, n), rng.integers(0, np.arange(1, n))]), rng.random((n, 2))


def glued(rng, n):
    """Triangulations that share cut vertices."""
    edges, count = triangulation(rng, 4)[0], 4
    while count < n:
        size = rng.integers(3, 12)
        names = np.append(rng.integers(count), count + np.arange(size - 1))
        edges, count = np.vstack([edges, names[triangulation(rng, size)[0]]]), count + size - 1
    return edges, rng.random((count, 2))


def stacked(rng, n):
    """A maximal planar graph with high degrees: each node goes into a face."""
    edges, faces = [(0, 1), (1, 2), (2, 0)], [(0, 1, 2)] * 2
    for v in range(3, n):
        a, b, c = faces.pop(rng.integers(len(faces)))
        edges += [(v, a), (v, b), (v, c)]
        faces += [(a, b, v), (b, c, v), (c, a, v)]
    return np.array(edges), rng.random((n, 2))


def scattered(rng, n):
    """Several components, and isolated nodes."""
    edges, points = triangulation(rng, n)
    return edges[rng.random(len(edges)) < 0.4], points


FAMILIES = [triangulation, grid, tree, glued, stacked, scattered]


def directed(rng, edges, n):
    """Most edges go both ways, and some twice. There are loops."""
    both = np.vstack([edges, edges[:, ::-1]])
    loops = np.repeat(rng.integers(0, n, (2, 1)), 2, axis=1)
    return rng.permutation(
        np.vstack([both.repeat(rng.choice([0, 1, 1, 1, 2], len(both)), 0), loops])
    )


def assert_is_flow(flow, arcs, capacities, n, source, sink, value):
    assert (flow >= 0).all() and (flow <= capacities).all()
    net, expected = np.zeros(n, object), np.zeros(n, object)
    np.add.at(net, arcs[:, 0], flow.astype(object))
    np.subtract.at(net, arcs[:, 1], flow.astype(object))
    expected[[source, sink]] = value, -value
    assert net.tolist() == expected.tolist()


def residual_side(arcs, capacities, flow, n, source):
    left = nx.DiGraph(np.vstack([arcs[flow < capacities], arcs[flow > 0, ::-1]]).tolist())
    left.add_node(source)
    return np.isin(np.arange(n), [source, *nx.descendants(left, source)])


@pytest.mark.parametrize("family", FAMILIES)
def test_cuts_equal_those_of_ortools(family):
    pytest.importorskip("ortools")
    rng = np.random.default_rng(FAMILIES.index(family))
    for trial in range(90):
        edges, points = family(rng, 2000 if trial < 2 else rng.integers(4, 90))
        n = len(points)
        arcs, (source, sink) = directed(rng, edges, n), rng.choice(n, 2, replace=False)
        capacities = rng.integers(0, rng.choice([2, 5, 1000]), len(arcs))
        if trial % 2:  # Moves the cut away from the terminals.
            capacities[np.isin(arcs, [source, sink]).any(axis=1)] *= 1000
        drawing = [None, points, rng.integers(0, 3, (n, 2))][trial % 3]
        graph = sm.Graph(arcs, capacities, n=n, coordinates=drawing)
        cut = sm.min_cut(graph, source, sink, max_flow="planar")

        theirs = ortools_flow(n, arcs, capacities, source, sink)
        value = theirs[arcs[:, 0] == source].sum() - theirs[arcs[:, 1] == source].sum()
        assert cut.exact and cut.value == value
        assert (cut.source_side == residual_side(arcs, capacities, theirs, n, source)).all()
        assert_is_flow(cut.flow, arcs, capacities, n, source, sink, value)
        assert nx.is_directed_acyclic_graph(nx.DiGraph(arcs[cut.flow > 0].tolist()))


@pytest.mark.parametrize("unit", [1, 2**40, 1e-200, 0.1])
def test_infinite_and_float_capacities_give_the_general_engines_cut(unit):
    rng = np.random.default_rng(1)
    for trial in range(40):
        edges, points = FAMILIES[trial % 6](rng, 30)
        arcs = directed(rng, edges, len(points))
        amounts = rng.integers(0, 9, len(arcs)) if unit >= 1 else rng.random(len(arcs))
        capacities = np.where(rng.random(len(arcs)) < 0.2, math.inf, amounts * unit)
        graph, maximal = sm.Graph(arcs, capacities, n=len(points)), trial % 2 == 1
        try:
            expected = sm.min_cut(graph, 0, 29, maximal=maximal)
        except sm.InfeasibleError:
            with pytest.raises(sm.InfeasibleError):
                sm.min_cut(graph, 0, 29, max_flow="planar")
            continue
        cut = sm.min_cut(graph, 0, 29, maximal=maximal, max_flow="planar")
        assert (cut.value, cut.source_side.tolist()) == (
            expected.value,
            expected.source_side.tolist(),
        )
        assert cut.flow[arcs[:, 0] == 0].sum() == pytest.approx(cut.value, rel=1e-9, abs=0)


@pytest.mark.parametrize("bits", [54, 63, 64, 128, 700])
def test_sums_past_64_bits_and_integers_of_any_length(bits):
    """A feasible flow with no augmenting path is maximum."""
    rng = np.random.default_rng(bits)
    for trial in range(30):
        edges, points = FAMILIES[trial % 6](rng, 40)
        arcs, n = directed(rng, edges, len(points)), len(points)
        sizes = [
            int.from_bytes(rng.bytes(90)) % 2 ** int(k) for k in rng.choice([3, bits], len(arcs))
        ]
        capacities = np.array(sizes, np.int64 if bits < 64 else object)
        capacities[::3] = 2**bits - 1
        flow = planar_flow(n, arcs, capacities, 0, 39)
        side = residual_side(arcs, capacities, flow, n, 0)
        assert not side[39]
        value = sum(capacities[side[arcs[:, 0]] & ~side[arcs[:, 1]]].tolist())
        assert_is_flow(flow, arcs, capacities, n, 0, 39, value)


@pytest.mark.parametrize("family", [triangulation, grid, stacked])
@pytest.mark.parametrize("most", [1, 1000])
def test_there_are_no_more_pivots_than_darts_even_with_ties(family, most):
    rng = np.random.default_rng(most)
    edges, points = family(rng, 3000)
    arcs, n = np.vstack([edges, edges[:, ::-1]]), len(points)
    capacities = rng.integers(1, most + 1, (len(arcs), 1))
    capacities[np.isin(arcs, [1, n // 2]).any(axis=1)] = 10**6
    pivots = _core.planar_flow(
        n, arcs, capacities, np.array([1, n // 2]), None, math.inf, 0 * capacities
    )
    assert 0 < pivots <= len(arcs)


def test_planarity_agrees_with_networkx():
    rng = np.random.default_rng(2)
    cases = [(len(g), np.array(g.edges).reshape(-1, 2)) for g in nx.graph_atlas_g()[1:]]
    for trial in range(300):
        edges, points = FAMILIES[trial % 6](rng, 40)
        n, kept = len(points), rng.permutation(edges[rng.random(len(edges)) < 0.8])
        cases.append((n, rng.permutation(n)[np.vstack([kept, rng.integers(0, n, (2, 2))])]))
    answers = [nx.is_planar(nx.Graph(edges.tolist())) for _, edges in cases]
    assert 30 < sum(answers[-300:]) < 270
    assert [is_planar(n, edges) for n, edges in cases] == answers
    assert [is_planar(n, edges, rng.random((n, 2))) for n, edges in cases] == answers


@pytest.mark.parametrize("edges", [K5, K33, [(u + 2, v + 2) for u, v in K5]])
@pytest.mark.parametrize("drawn", [False, True])
def test_a_graph_that_is_not_planar_is_refused(edges, drawn):
    points = np.random.default_rng(3).random((7, 2))
    graph = sm.Graph(edges, 1, n=7, coordinates=points if drawn else None)
    for solve in (sm.min_cut, sm.parametric_min_cut):
        with pytest.raises(sm.NotPlanarError, match="planar with its source and its sink"):
            solve(graph, 0, 1, max_flow="planar")


@pytest.mark.parametrize(
    ("points", "words"),
    [
        ([[0, 0]], "each of the 2 nodes"),
        ([[0, 0, 0], [1, 1, 1]], "an x and a y"),
        ([[0, 0], [1, math.nan]], r"coordinates\[1, 1\]"),
        ([[0, 0], [math.inf, 1]], "finite"),
    ],
)
def test_bad_coordinates_are_refused(points, words):
    with pytest.raises(sm.InputError, match=words):
        sm.Graph([(0, 1)], 1, coordinates=points)


def test_graphs_with_no_arcs_or_extreme_coordinates():
    assert sm.min_cut(sm.Graph([], [], n=2), 0, 1, max_flow="planar").value == 0
    edges, points = lattice(3, 3)
    for unit in (1.7e308, 5e-324, 0):
        graph = sm.Graph(edges, 1, coordinates=(points - 1) * unit)
        assert sm.min_cut(graph, 0, 8, max_flow="planar").value == 2


def test_a_long_ladder_needs_no_deep_recursion():
    edges, _ = lattice(2, 150_000)
    assert sm.min_cut(sm.Graph(edges, 3), 0, 299_999, max_flow="planar").value == 6


@pytest.mark.parametrize(("look", "bound"), [(1, 0), (2, 2)])
def test_a_time_limit_gives_a_finite_cut_and_a_true_bound(look, bound):
    """Time runs out before the engine's flow, or after it."""
    graph = sm.Graph(lattice(100, 100)[0], 1)
    cut = stopped_at(look, sm.min_cut, graph, 0, graph.n - 1, max_flow="planar")
    assert (cut.status, cut.lower_bound) == ("time_limit", bound) and 2 <= cut.value < math.inf
    with pytest.raises(sm.errors.OutOfTime):
        planar_flow(graph.n, graph.arcs, graph.capacities, 0, 1, seconds=0)


@pytest.mark.skipif(sys.platform != "linux", reason="it needs a timer of processor time")
def test_ctrl_c_stops_the_engine_before_it_writes_a_flow():
    edges, _ = lattice(1000, 1000)
    capacities, terminals = np.ones((len(edges), 1), np.int64), np.array([0, 10**6 - 1])
    flow = 0 * capacities
    with pytest.raises(KeyboardInterrupt), interrupting_the_core():
        _core.planar_flow(10**6, edges, capacities, terminals, None, math.inf, flow)
    assert not flow.any()


@pytest.mark.parametrize("method", ["auto", "sandwich"])
def test_minimize_works_when_the_costs_keep_the_network_planar(method):
    rng = np.random.default_rng(4)
    cost = np.zeros((12, 12), int)
    cost[:, 0], cost[:, -1] = rng.integers(-30, 0, 12), rng.integers(0, 30, 12)
    weights = [rng.integers(1, 30, shape) for shape in ((11, 12), (12, 11))]
    F = sm.Modular(cost) + sm.Cut.grid(cost.shape, weights)
    best = sm.minimize(F, max_flow="planar", method=method)
    sm.verify(F, best)
    assert (best.mask == sm.minimize(F).mask).all()
    with pytest.raises(sm.NotPlanarError):
        sm.minimize(F + sm.Modular(rng.integers(-9, 9, (12, 12))), max_flow="planar", method=method)


def test_the_path_of_a_chain_is_planar():
    y = np.random.default_rng(5).integers(0, 50, 60)
    F = sm.Cut.grid(y.shape, 7)
    assert sm.prox(F, y, max_flow="planar").tolist() == sm.prox(F, y).tolist()


def parametric_network(rng, trial, unit):
    """Terminal arcs run along edges of a planar graph, in which the terminals have many.

    Arcs are missing or zero so often that sink sides fall apart.
    """
    edges, points = FAMILIES[trial % 6](rng, rng.integers(8, 120))
    n = len(points)
    source, sink = rng.choice(n, 2, replace=False)
    for terminal, other in ((source, sink), (sink, source)):
        for _ in range(rng.integers(n // 3)):  # Contracts an edge at the terminal.
            near = np.setdiff1d(edges[(edges == terminal).any(axis=1)], [terminal, other])
            if len(near):
                edges = np.where(edges == rng.choice(near), terminal, edges)
    fed, drained = (np.isin(range(n), edges[(edges == v).any(axis=1)]) for v in (source, sink))
    arcs = directed(rng, edges, n)
    arcs = arcs[~np.isin(arcs, [source, sink]).any(axis=1) | (rng.random(len(arcs)) < 0.1)]
    capacities = rng.integers(0, rng.choice([3, 40]), len(arcs)) * unit(len(arcs))
    inner = ~np.isin(arcs, [source, sink]).any(axis=1)
    capacities = np.where(inner & (rng.random(len(arcs)) < 0.03), math.inf, capacities)
    rising, falling = (rng.integers(0, 4, (n, 4)) * unit((n, 4)) for _ in range(2))
    falling = -falling
    falling[:, 0] = -2 * falling[:, 1:] @ [2, 4, 8] + rng.integers(0, 9, n) * unit(n)
    graph = sm.Graph(arcs, capacities, n=n)
    return (graph, source, sink), rising * fed[:, None], falling * drained[:, None]


def as_function(rows):
    return lambda lam, v: np.polynomial.polynomial.polyval(lam, rows[v].T, tensor=False)


@pytest.mark.parametrize("form", ["linear", "cubic", "callable", "domain", "callable domain"])
@pytest.mark.parametrize("numbers", ["integers", "tenths", "wide"])
def test_parametric_cuts_equal_the_general_engines(form, numbers):
    """The engine refuses any block that is not planar, so this also tests the contractions."""
    rng = np.random.default_rng(len(form) + 100 * len(numbers))
    unit = {
        "integers": lambda shape: 1,
        "tenths": lambda shape: 0.1,
        "wide": lambda shape: 10.0 ** rng.uniform(-30, 30, shape),
    }[numbers]
    breakpoints = 0
    for trial in range(6 if form == "callable" else 12):
        network, rising, falling = parametric_network(rng, trial, unit)
        sides = [rows[:, : 2 if form == "linear" else 4] for rows in (rising, falling)]
        if "callable" in form:
            sides = [as_function(rows) for rows in sides]
        span = {"domain": np.arange(33) / 16} if "domain" in form else {"interval": (0, 2)}
        options = {"from_source": sides[0], "to_sink": sides[1], **span}
        cuts = sm.parametric_min_cut(*network, max_flow="planar", **options)
        expected = sm.parametric_min_cut(*network, **options)
        np.testing.assert_allclose(
            cuts.thresholds, expected.thresholds, rtol=0, atol=2 * expected.tolerance
        )
        assert cuts.exact == expected.exact
        assert cuts.exact_breakpoints == expected.exact_breakpoints
        breakpoints += len(cuts.breakpoints)
    assert breakpoints > 3


def test_blocks_are_solved_apart_where_their_union_is_not_planar():
    """With the terminals, each block is K5 less the edge between them."""
    triangles = np.array([(0, 1), (1, 2), (2, 0), (3, 4), (4, 5), (5, 3)])
    pendants = np.column_stack([np.arange(6, 12), np.arange(6)])
    drains = np.column_stack([np.arange(6), np.arange(12, 18)])
    pairs = np.vstack([triangles, pendants, drains])
    excess, ones = np.repeat([0, 1, -1], 6), np.ones(len(pairs), np.int64)
    problem = flows.Residual(np.arange(18) % 6 // 3, excess, pairs, ones, ones)
    terminal_arcs = np.column_stack([np.repeat([18, 19], 6), np.arange(6, 18)])
    assert not is_planar(20, np.vstack([pairs, terminal_arcs]))
    assert not problem.after(flows.Flows(planar_flow, Monitor()).solve(problem)).excess.any()


@pytest.mark.parametrize("spread", [1, 50, 300])
def test_the_number_of_flows_is_bounded_by_the_size_alone(spread, monkeypatch):
    calls, cuts = [], []
    solve, smallest_side = flows.Flows.solve, sm.flow.parametric.splitting.smallest_side
    monkeypatch.setattr(flows.Flows, "solve", lambda *a: calls.append(len(cuts)) or solve(*a))
    monkeypatch.setattr(
        sm.flow.parametric.splitting,
        "smallest_side",
        lambda *a: cuts.append(0) or smallest_side(*a),
    )
    rng, n = np.random.default_rng(spread), 20
    chain = np.column_stack([np.arange(2, n - 1), np.arange(3, n)])
    sizes = 10.0 ** np.linspace(-spread, spread * 0.8, n)
    graph = sm.Graph(np.vstack([chain, chain[:, ::-1]]), np.tile(sizes[2:-1], 2))
    rising = rng.random((n, 5)) * sizes[:, None]
    options = {"from_source": rising, "to_sink": 9 * sizes[:, None], "interval": (0, 9)}
    found = sm.parametric_min_cut(graph, 0, 1, max_flow="planar", **options)
    assert len(cuts) <= 3 * n + 2 and 1 <= np.bincount(calls).max() <= 2
    assert (found.thresholds == sm.parametric_min_cut(graph, 0, 1, **options).thresholds).all()


PATH = sm.Graph([(2, 3), (3, 1)], [4, 9])
RISING, FALLING = np.outer([0, 0, 1, 0], [-1, 1]), np.outer([0, 0, 0, 1], [5, -1])


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"from_source": RISING}, "from_source is negative at node 2 as λ goes to -inf"),
        ({"from_source": RISING, "interval": (0, 9)}, "from_source is -1 at node 2 and λ = 0"),
        ({"to_sink": FALLING, "interval": (0, math.inf)}, "node 3 as λ goes to inf"),
        ({"to_sink": FALLING, "domain": [1, Fraction(11, 2)]}, "is -0.5 at node 3 and λ = 11/2"),
        ({"to_sink": FALLING[:, 1:]}, "to_sink is negative at node 3"),
        ({"to_sink": lambda lam, v: 5 - lam, "interval": (0, 7)}, "is -2 at node 2 and λ = 7"),
    ],
)
def test_a_negative_capacity_is_an_error(options, words):
    with pytest.raises(sm.InputError, match=words):
        sm.parametric_min_cut(PATH, 0, 1, max_flow="planar", **options)


def test_a_range_may_be_unbounded_where_no_capacity_is_negative():
    options = {"from_source": RISING, "interval": (1, math.inf), "max_flow": "planar"}
    assert sm.parametric_min_cut(PATH, 0, 1, **options).exact_breakpoints == [5]


@pytest.mark.parametrize("form", ["polynomial", "callable"])
def test_only_terminal_arcs_that_can_be_nonzero_count(form):
    edges, points = lattice(5, 5)
    column = np.append(points[:, 1], [-1, -1])
    graph = sm.Graph([*edges, *((25, v) for v in range(25))], [1] * len(edges) + [0] * 25, n=27)

    def solve(rows, interval):
        rising = rows if form == "polynomial" else as_function(rows)
        options = {"from_source": rising, "to_sink": 9 * (column[:, None] == 4)}
        return sm.parametric_min_cut(graph, 25, 26, interval=interval, max_flow="planar", **options)

    assert solve(np.outer(column == 0, [0, 1]), (0, 3)).breakpoints.tolist() == [1]
    everywhere = np.outer(column >= 0, [0, 1])
    assert solve(everywhere, (0, 0)).value(0) == 0
    with pytest.raises(sm.NotPlanarError, match="25 of from_source and 5 of to_sink"):
        solve(everywhere, (0, 3))
    everywhere = np.outer(column == 0, [0.0, 1])
    everywhere[12, 0] = math.inf
    with pytest.raises(sm.NotPlanarError, match="6 of from_source"):
        solve(everywhere, (0, 3))
