"""parametric_min_cut in every form, against brute force in fractions and against OR-Tools."""

import copy
import itertools
import json
import math
import pickle
import re
from fractions import Fraction

import numpy as np
import pytest
from clock import stopped_at
from places import SHARED
from scipy import sparse

import submin as sm
from submin.flow.engines import ortools_flow
from submin.flow.parametric import splitting
from submin.flow.parametric.flows import Flows

CASES = SHARED / "cases.json"
ENGINES = [None, "ortools"]
INF = math.inf


def fraction(x):
    return x if x == INF else Fraction(x.item() if isinstance(x, np.generic) else x)


def evaluate(side, lam, n):
    if callable(side):
        return [fraction(x) for x in side(np.full(n, float(lam)), np.arange(n))]
    return [sum(fraction(c) * Fraction(lam) ** j for j, c in enumerate(row)) for row in side]


class Network:
    """The source is node 0, and the sink the last."""

    def __init__(self, n, arcs, capacities, from_source, to_sink):
        self.n, self.arcs, self.capacities = n, arcs, capacities
        self.from_source, self.to_sink = from_source, to_sink
        self.sides = [(1, *bits, 0) for bits in itertools.product((0, 1), repeat=n - 2)]
        self.costs = [
            sum(fraction(c) for (u, v), c in zip(arcs, capacities, strict=True) if S[u] > S[v])
            for S in self.sides
        ]
        self.feasible = min(self.costs) < INF

    def solve(self, **options):
        graph = sm.Graph(self.arcs, self.capacities, n=self.n)
        return sm.parametric_min_cut(
            graph, 0, self.n - 1, from_source=self.from_source, to_sink=self.to_sink, **options
        )

    def best(self, lam):
        """The least value, and the smallest side that has it."""
        paid = [evaluate(side, lam, self.n) for side in (self.from_source, self.to_sink)]
        value, _, S = min(
            (cost + sum(paid[bit][v] for v, bit in enumerate(S)), sum(S), S)
            for cost, S in zip(self.costs, self.sides, strict=True)
            if cost < INF
        )
        return value, [bool(bit) for bit in S]

    def check_thresholds(self, cuts, low, high, margin):
        """Each node is outside just below its threshold, and inside just above."""
        thresholds = cuts.thresholds
        assert (thresholds == -INF).tolist() == self.best(low)[1]
        assert (thresholds < INF).tolist() == self.best(high)[1]
        for point in cuts.breakpoints:
            assert float(low) <= point <= float(high)
            step = Fraction(margin(point))
            below = np.array(self.best(max(Fraction(point) - step, low))[1])
            above = np.array(self.best(min(Fraction(point) + step, high))[1])
            assert (above & ~below)[thresholds == point].all()


def networks(count, degree, draw=None, largest=7):
    """Feasible networks with ties, loops and infinite arcs. No capacity falls while λ ≥ 0."""
    rng = np.random.default_rng(degree)
    draw = draw or (lambda rng, size: rng.integers(0, 5, size))
    while count:
        n = int(rng.integers(2, largest + 1))
        arcs = rng.integers(0, n, (rng.integers(0, 4 * n), 2))
        capacities = [INF if rng.random() < 0.07 else c for c in draw(rng, len(arcs)).tolist()]
        shape = (n, degree + 1)
        rising, falling = (draw(rng, shape) * (rng.random(shape) < 0.6) for _ in range(2))
        falling[:, 1:] *= -1
        rising[:, 0] -= 3 * draw(rng, n)
        network = Network(n, arcs, capacities, rising, falling)
        if network.feasible:
            count -= 1
            yield network


def between(points):
    return [(a + b) / 2 for a, b in itertools.pairwise(points)]


def last_digit(point):
    return np.spacing(abs(point))


@pytest.mark.parametrize("max_flow", ENGINES)
@pytest.mark.parametrize("interval", [None, (0, 2), (Fraction(1, 3), INF), (-INF, 1.5), (1, 1)])
def test_linear_integers_give_fractions(interval, max_flow):
    low, high = np.clip(np.array(interval or (-INF, INF), object), -(10**6), 10**6)
    for network in networks(40, 1):
        cuts = network.solve(interval=interval, max_flow=max_flow)
        points = cuts.exact_breakpoints
        assert cuts.exact and cuts.tolerance == 0 and cuts.status == "optimal"
        assert cuts.breakpoints.tolist() == [float(point) for point in points]
        ends = [Fraction(low), *points, Fraction(high)]
        for lam in ends + between(ends):
            assert (cuts.value(lam), cuts.at(lam).tolist()) == network.best(lam)
        network.check_thresholds(cuts, low, high, last_digit)


@pytest.mark.parametrize("max_flow", ENGINES)
@pytest.mark.parametrize("degree", [2, 3, 5])
def test_integer_polynomials_are_right_to_the_last_digit(degree, max_flow):
    for network in networks(30, degree):
        cuts = network.solve(interval=(0, INF), max_flow=max_flow)
        assert cuts.exact
        network.check_thresholds(cuts, 0, 10**6, last_digit)
        for lam in between([0, *map(Fraction, cuts.breakpoints), 100]):
            assert (cuts.value(Fraction(lam)), cuts.at(lam).tolist()) == network.best(lam)


DRAWS = {
    "floats": lambda rng, size: rng.random(size),
    "decimals": lambda rng, size: rng.integers(0, 5, size) / 10,
    "tiny": lambda rng, size: rng.random(size) * 1e-300,
    "huge": lambda rng, size: rng.random(size) * 1e300,
    "wide": lambda rng, size: rng.random(size) * rng.choice([1e-7, 1, 1e30], size),
    "long integers": lambda rng, size: rng.integers(0, 4, size) * 2**59 + rng.integers(0, 3, size),
}


@pytest.mark.parametrize("max_flow", ENGINES)
@pytest.mark.parametrize("degree", [1, 2])
@pytest.mark.parametrize("kind", DRAWS)
def test_numbers_of_any_size(kind, degree, max_flow):
    for network in networks(12, degree, DRAWS[kind]):
        cuts = network.solve(interval=(0, 1e40), max_flow=max_flow)
        assert cuts.tolerance <= 1e-6 * cuts.breakpoints.min(initial=INF) or cuts.tolerance < 1e-9
        network.check_thresholds(cuts, 0, 1e40, lambda x, c=cuts: last_digit(x) + c.tolerance)


@pytest.mark.parametrize("tol", [None, 1e-3, 0])
def test_linear_floats_are_within_the_stated_tolerance(tol):
    for network in networks(40, 1, DRAWS["floats"]):
        network.from_source[:, 1] += 0.1
        network.from_source[:, 0] *= 1e-4
        cuts = network.solve(tol=tol)
        if len(cuts.breakpoints):
            assert cuts.tolerance <= (1e-9 * np.ptp(cuts.breakpoints) if tol is None else tol)
        assert not cuts.exact and cuts.exact_breakpoints is None
        network.check_thresholds(cuts, -1e9, 1e9, lambda x, c=cuts: last_digit(x) + c.tolerance)


SHAPES = {
    "smooth": lambda x: np.sinh(x / 2),
    "steps": np.floor,
    "steps from the left": np.ceil,
    "flat stretch": lambda x: np.minimum(x, 1) + np.maximum(x - 3, 0),
}


def with_curves(network, shape):
    a, b = network.from_source, network.to_sink
    network.from_source = lambda lam, v: a[v, 0] + a[v, 1] * shape(lam)
    if network.n % 2:
        network.to_sink = lambda lam, v: b[v, 0] + b[v, 1] * shape(lam + v / 4)
    return network


@pytest.mark.parametrize(("max_flow", "tol"), [(None, None), ("ortools", 1e-3)])
@pytest.mark.parametrize("kind", ["integers", "wide"])
@pytest.mark.parametrize("shape", SHAPES)
def test_callables_are_within_tol(shape, kind, max_flow, tol):
    with_breakpoints = 0
    for network in networks(6, 1, DRAWS.get(kind)):
        cuts = with_curves(network, SHAPES[shape]).solve(
            interval=(-2, 5), max_flow=max_flow, tol=tol
        )
        with_breakpoints += len(cuts.breakpoints) > 0
        assert not cuts.exact and cuts.tolerance <= (tol or 7e-9)
        network.check_thresholds(cuts, -2, 5, lambda x, c=cuts: last_digit(x) + c.tolerance)
        for lam in (-2, 0.7071, 2.2361, 5):
            value, side = network.best(lam)
            assert cuts.at(lam).tolist() == side
            assert cuts.value(lam) == pytest.approx(value, rel=1e-9)
    assert with_breakpoints >= 2


@pytest.mark.parametrize("max_flow", ENGINES)
@pytest.mark.parametrize("kind", ["integers", "decimals", "wide"])
@pytest.mark.parametrize(("degree", "curves"), [(1, False), (2, False), (1, True)])
def test_domains_are_exact(degree, curves, kind, max_flow):
    domain = [3, 0, 0.25, 1, 1, 2, 7.5, 1e6]
    for network in networks(15, degree, DRAWS.get(kind)):
        cuts = (with_curves(network, np.floor) if curves else network).solve(
            domain=domain, max_flow=max_flow
        )
        assert cuts.exact
        expected = np.full(network.n, -INF)
        for lam in sorted(domain):
            value, side = network.best(lam)
            assert cuts.at(lam).tolist() == side
            assert cuts.value(lam) == pytest.approx(value, rel=1e-9)
            expected[~np.array(side)] = INF if lam == max(domain) else lam
        assert cuts.thresholds.tolist() == expected.tolist()


@pytest.mark.parametrize("form", ["linear", "foreign", "cubic", "callable", "domain"])
def test_a_large_network_agrees_with_ortools(form):
    rng = np.random.default_rng(0)
    n = 120
    arcs = rng.integers(2, n, (3 * n, 2))
    capacities, drain = rng.integers(1, 20, len(arcs)), rng.integers(0, 200, n)
    rows = rng.integers(0, 4, (n, 4 if form == "cubic" else 2))
    rows[:2] = drain[:2] = 0
    cuts = sm.parametric_min_cut(
        sm.Graph(arcs, capacities),
        0,
        1,
        from_source=(lambda x, v: rows[v, 0] + rows[v, 1] * x) if form == "callable" else rows,
        to_sink=drain[:, None],
        max_flow="ortools" if form == "foreign" else None,
        **({"domain": range(300)} if form == "domain" else {"interval": (0, 300)}),
    )
    assert len(cuts.breakpoints) > 30
    v = np.arange(n)
    everything = np.vstack([arcs, np.column_stack([0 * v, v]), np.column_stack([v, 0 * v + 1])])
    points = cuts.exact_breakpoints or list(map(Fraction, cuts.breakpoints))
    if form != "domain":
        points = [p.limit_denominator(9999) for p in between(points)] + (
            cuts.exact_breakpoints or []
        )
    for lam in points:
        scale = lam.denominator ** (rows.shape[1] - 1)
        fed = [int(x * scale) for x in evaluate(rows, lam, n)]
        whole = np.concatenate([capacities * scale, fed, drain * scale])
        flow = ortools_flow(n, everything, whole, 0, 1)
        left = np.vstack([everything[flow < whole], everything[flow > 0, ::-1]])
        residual = sparse.csr_array((np.ones(len(left)), left.T), shape=(n, n))
        reached = sparse.csgraph.breadth_first_order(residual, 0)[0]
        assert np.flatnonzero(cuts.at(lam)).tolist() == sorted(reached)
        sent = Fraction(int(flow[everything[:, 0] == 0].sum()), scale)
        assert cuts.value(lam) == (pytest.approx(sent) if form == "callable" else sent)


@pytest.mark.skipif(not CASES.exists(), reason="the known hard inputs are not beside the checkout")
@pytest.mark.parametrize("max_flow", ENGINES)
def test_close_breakpoints_are_not_missed(max_flow):
    case = next(c for c in json.loads(CASES.read_text()) if c["id"] == "missed-breakpoint")
    for variant in (case, *case["variants"]):
        given, right = variant["input"], variant["right"]
        arcs, rows = np.array(given["arcs"]), np.zeros((given["n"], 2), int)
        rows[arcs[arcs[:, 0] == 0, 1], 1] = arcs[arcs[:, 0] == 0, 3]
        cuts = sm.parametric_min_cut(
            sm.Graph(arcs[:, :2], arcs[:, 2]),
            given["s"],
            given["t"],
            from_source=rows,
            interval=given["lambda_range"],
            max_flow=max_flow,
        )
        points = cuts.exact_breakpoints
        assert list(map(str, points)) == right["breakpoints"]
        assert [str(cuts.value(p)) for p in points] == right["value_at_each_breakpoint"]
        middles = between([Fraction(0), *points, given["lambda_range"][1]])
        for key, lams in (("at_each_breakpoint", points), ("per_open_interval", middles)):
            sides = [np.flatnonzero(cuts.at(lam)).tolist() for lam in lams]
            assert sides == right[f"minimal_source_side_{key}"]


def loose(*rows, arcs=(), **options):
    """Nodes 2, 3, ... with these capacities from the source. Node 1 is the sink."""
    graph = sm.Graph(list(arcs), 1, n=len(rows) + 2)
    padded = [[0] * len(rows[0])] * 2 + list(rows)
    return sm.parametric_min_cut(graph, 0, 1, from_source=padded, **options)


def one_curve(curve, **options):
    return sm.parametric_min_cut(sm.Graph([(2, 1)], 1), 0, 1, from_source=curve, **options)


def test_thresholds_at_the_ends_of_the_range():
    rows = [1, 1], [0, 1], [-1, 1], [-2, 1]
    for options in ({}, {"max_flow": "ortools"}):
        assert loose(*rows, interval=(0, 2), **options).thresholds[2:].tolist() == [-INF, 0, 1, INF]
    assert one_curve(lambda lam, v: lam, interval=(1, 2)).thresholds[2] == 1
    assert one_curve(lambda lam, v: lam, interval=(0, 1)).thresholds[2] == INF


def test_a_jump_is_found_to_the_last_float():
    assert one_curve(lambda lam, v: 2 * (lam > 0.3), interval=(0, 1)).thresholds[2] == 0.3
    cuts = one_curve(lambda lam, v: 2 * (lam >= 0.3), interval=(-1e300, 1e300))
    assert cuts.at(0.3)[2] and not cuts.at(np.nextafter(0.3, 0))[2]


def test_equal_irrational_roots_are_one_breakpoint():
    cuts = loose(
        [-2, 0, 1, 0], [-6, -2, 3, 1], [-4, 0, 2, 0], arcs=[(2, 3), (3, 2)], interval=(1, 9)
    )
    assert cuts.exact and cuts.breakpoints.tolist() == [math.sqrt(2)]


def test_roots_that_share_a_float_are_not_called_exact():
    cuts = loose([-(2**61), 0, 2**60], [-(2**61) - 1, 0, 2**60], interval=(0, 2))
    assert not cuts.exact and 0 < cuts.tolerance < 1e-15
    assert len(loose([-(2**61), 2**60], [-(2**61) - 1, 2**60]).exact_breakpoints) == 2


def test_a_triple_root_needs_no_range():
    assert loose([-1, 9, -27, 27]).breakpoints.tolist() == [1 / 3]
    rounded = np.polynomial.polynomial.polyfromroots([0.7] * 3).tolist()
    assert loose(rounded).breakpoints == pytest.approx([0.7], abs=1e-4)


def test_polynomials_are_refused_exactly_if_they_fall():
    rng, refused = np.random.default_rng(0), 0
    points = np.linspace(-2, 3, 2001)
    for _ in range(300):
        row = rng.integers(-3, 4, rng.integers(2, 7))
        row[1] += rng.integers(0, 60)
        curve = np.polynomial.Polynomial(row)
        if curve.deriv()(points).min() >= 0:
            assert loose(row.tolist(), interval=(-2, 3)).exact
            continue
        with pytest.raises(sm.InputError, match=r"from_source .* node 2") as error:
            loose(row.tolist(), interval=(-2, 3))
        a, b = map(float, re.findall(r"λ = (\S+)", str(error.value)))
        assert -2 <= a < b <= 3 and curve(a) > curve(b)
        refused += 1
    assert 50 < refused < 250


def test_a_polynomial_need_rise_only_on_the_domain():
    assert loose([-1, -1, 1], domain=[0, 1, 2]).thresholds[2] == 1
    with pytest.raises(sm.InputError, match=r"node 2 .* λ = 0 .* λ = 0.5"):
        loose([-1, -1, 1], domain=[0, 0.5, 2])


def test_a_callable_that_moves_the_wrong_way_is_refused():
    with pytest.raises(sm.InputError, match=r"from_source .* node 2 .* λ = 0.0 .* λ = 4.0"):
        one_curve(lambda lam, v: lam - 5 * (lam == 4), interval=(0, 8))
    with pytest.raises(sm.InputError, match=r"to_sink must not rise .* node 2 .* λ = 0 .* λ = 3"):
        one_curve(None, to_sink=lambda lam, v: lam, domain=range(4))


def test_infinite_terminal_capacities():
    assert loose([INF, 0], [-1, 1]).thresholds[2:].tolist() == [-INF, 1]

    def wall(lam, v):
        return np.where((lam > 2) & (v == 2), INF, 0)

    assert one_curve(wall, interval=(0, 5)).thresholds[2] == 2
    with pytest.raises(sm.InfeasibleError, match="node 2"):
        one_curve(wall, to_sink=lambda lam, v: np.where(lam < 3, INF, 0), interval=(0, 5))
    with pytest.raises(sm.InfeasibleError, match="node 2"):
        one_curve(wall, to_sink=[[0], [0], [INF]], interval=(0, 5))
    with pytest.raises(sm.InfeasibleError, match="0->2->1"):
        loose([INF], to_sink=[[0], [0], [INF]])


@pytest.mark.parametrize(
    ("curve", "options", "message"),
    [
        (np.add, {}, "needs a domain or a finite interval"),
        (np.add, {"interval": (0, 1), "domain": [1]}, "not both"),
        (np.add, {"interval": (2, 1)}, "empty"),
        (np.add, {"interval": (0, np.nan)}, r"interval\[1\] is NaN"),
        (np.add, {"interval": 3}, "interval"),
        (np.add, {"domain": []}, "empty"),
        (np.add, {"domain": [1, INF]}, "finite"),
        (np.add, {"domain": [1], "start": 3}, "start"),
        (lambda lam, v: lam * np.nan, {"domain": [1]}, "nan at node 2 and λ = 1"),
        (lambda lam, v: np.zeros(9), {"domain": [1]}, "shape"),
        ([0, 1, 2], {}, "shape"),
        ([[0, 0], [0, 0], [0, INF]], {}, r"from_source\[2, 1\]"),
    ],
)
def test_bad_input_is_named(curve, options, message):
    with pytest.raises(sm.SubminError, match=message):
        one_curve(curve, **options)


def test_a_point_out_of_range_is_refused():
    with pytest.raises(sm.InputError, match="outside the interval"):
        loose([0, 1], interval=(0, 1)).at(2)
    with pytest.raises(sm.InputError, match="not in the domain"):
        loose([0, 1], domain={0, 1}).value(0.5)


def test_graphs_of_other_libraries():
    networkx = pytest.importorskip("networkx")
    graph = networkx.DiGraph()
    graph.add_nodes_from("sabt")
    graph.add_edge("a", "b")
    graph.add_edge("b", "t", capacity=3)
    rows = [[0, 0], [0, 2], [0, 0], [0, 0]]
    named = sm.parametric_min_cut(graph, "s", "t", from_source=rows)
    matrix = sparse.csr_array(([INF, 3], ([1, 2], [2, 3])), shape=(4, 4))
    indexed = sm.parametric_min_cut(matrix, 0, 3, from_source=rows)
    assert named.thresholds.tolist() == indexed.thresholds.tolist() == [-INF, 1.5, 1.5, INF]


def chain_of(n, curve, **options):
    graph = sm.Graph([(v, v + 1) for v in range(2, n - 1)], 3)
    drain = np.random.default_rng(0).integers(0, 99, (n, 1))
    return sm.parametric_min_cut(graph, 0, 1, from_source=curve, to_sink=drain, **options)


FORMS = [np.add, [[0, 1]] * 200, [[0, 1, 0, 1]] * 200]


@pytest.mark.parametrize("curve", FORMS)
def test_the_shared_options(curve):
    reports = []
    cuts = chain_of(200, curve, interval=(-300, 300), callback=reports.append, progress=True)
    assert [report.round for report in reports] == list(range(1, cuts.rounds + 1))
    assert reports[-1].value == 0
    again = chain_of(200, curve, interval=(-300, 300), start=cuts, workers=2)
    for twin in (again, pickle.loads(pickle.dumps(cuts)), copy.deepcopy(cuts)):
        assert twin.thresholds.tolist() == cuts.thresholds.tolist()
        assert twin.value(3) == cuts.value(3)
    late = chain_of(200, curve, interval=(-300, 300), time_limit=0)
    assert (late.status, late.exact, late.tolerance) == ("time_limit", False, INF)
    assert late.value(3) >= cuts.value(3)


@pytest.mark.parametrize("curve", FORMS)
def test_an_engine_gets_every_flow_and_is_checked(curve, monkeypatch):
    expected = chain_of(200, curve, interval=(-300, 300)).thresholds
    for name in ("FlowNetwork", "decompose"):
        monkeypatch.delattr(sm._core, name)

    def engine(n, arcs, capacities, source, sink):
        assert arcs.dtype == capacities.dtype == np.int64
        assert sum(capacities.tolist()) < 2**63
        return ortools_flow(n, arcs, capacities, source, sink)

    found = chain_of(200, curve, interval=(-300, 300), max_flow=engine).thresholds
    assert found.tolist() == expected.tolist()
    with pytest.raises(sm.InputError, match="not maximum"):
        chain_of(200, curve, interval=(-300, 300), max_flow=lambda n, a, c, s, t: 0 * c)


def test_a_callable_is_called_on_whole_generations():
    calls = []

    def curve(lam, v):
        calls.append(len(v))
        return lam * (1 + v / 1000)

    assert len(chain_of(3000, curve, interval=(-9, 200)).breakpoints) > 2000
    assert len(calls) < 120


@pytest.mark.parametrize("max_flow", ENGINES)
@pytest.mark.parametrize("kind", ["integers", "decimals", "wide", "long integers"])
def test_cuts_stay_exact_when_the_engine_has_few_bits(kind, max_flow, monkeypatch):
    """A small network then needs the finer passes that a huge one would."""
    monkeypatch.setattr(Flows, "bits", lambda self, sizes: 2 * np.frexp(sizes)[1] + 4)
    for network in networks(15, 2, DRAWS.get(kind), largest=8):
        cuts = network.solve(interval=(0, 1e40), max_flow=max_flow)
        network.check_thresholds(cuts, 0, 1e40, last_digit)


def test_halving_bounds_the_depth_where_roots_split_unevenly(monkeypatch):
    """Each node is steeper than all later ones together, so a root takes off only the first."""
    k = np.arange(80)
    slopes = 2.0 ** (10 * (90 - k))
    rows = np.column_stack([-slopes * k, slopes]).tolist()
    star = [(2 + u, 81) for u in k]
    cuts = loose(*rows, arcs=star, max_flow="ortools")
    monkeypatch.setattr(splitting, "UNEVEN", 1)
    by_roots = loose(*rows, arcs=star, max_flow="ortools")
    assert cuts.breakpoints == pytest.approx(k) and by_roots.breakpoints == pytest.approx(k)
    assert cuts.rounds < 35 < 70 < by_roots.rounds


@pytest.mark.parametrize("degree", [2, "callable"])
def test_an_unfinished_chain_holds_finite_cuts(degree):
    partial_chains = 0
    for steps, network in enumerate(networks(40, 2)):
        if degree == "callable":
            with_curves(network, np.floor)
        cuts = stopped_at(1 + steps % 12, network.solve, interval=(0, 9))
        partial_chains += cuts.status == "time_limit" and len(cuts.breakpoints) > 0
        for lam in (0, 1, 2, 9):
            assert network.best(lam)[0] <= cuts.value(lam) < INF
    assert partial_chains >= 4


def test_a_callable_keeps_small_thresholds_beside_huge_ones():
    drain = [0, 0, 1e-7, 2e-7, 1e30, 2e30, 3e30]
    cuts = sm.parametric_min_cut(
        sm.Graph([], 1, n=7),
        0,
        1,
        from_source=lambda lam, v: lam,
        to_sink=np.c_[drain],
        interval=(0, 1e31),
    )
    assert cuts.breakpoints.tolist() == drain[2:]
