"""Numbers at the ends of their range, and inputs in unusual forms."""

import copy
import pickle
from decimal import Decimal
from fractions import Fraction
from unittest import mock

import networkx as nx
import numpy as np
import pytest
import reference
from scipy import sparse

import submin as sm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

INF = np.inf
EDGE = [[0, 1]]


def network(*arcs):
    graph = nx.DiGraph()
    graph.add_weighted_edges_from(arcs, weight="capacity")
    return graph


def test_floats_that_cancel_leave_the_small_ones():
    assert sm.Modular([1e30, 1e-7, -1e30])([0, 1, 2]) == 1e-7
    F = sm.Table([[0], [1], [2]], [[1e30, 1e30], [0, -1e-7], [-1e30, -1e30]])
    best = sm.minimize(F)
    assert best.lower_bound <= best.value == -1e-7


@pytest.mark.parametrize(
    "offset",
    [
        lambda: sm.Table([[0]], [2**59, 2**59 + 60]),
        lambda: sm.Cardinality([[0]], lambda count, size: 2**59 + 60 * count),
    ],
)
def test_a_large_offset_does_not_hide_small_differences(offset):
    assert offset().lovasz([1]) == 60
    F = offset() + sm.Modular([-70, 1]) + sm.Cut(EDGE, INF)
    assert sm.minimize(F).value == 2**59 - 9
    assert sm.minimize(-1 * sm.Modular([0, 2]) + offset() + sm.Cut(EDGE, INF)).value == 2**59


def test_whole_floats_are_rounded_once_they_do_not_fit():
    graph = sm.Graph(EDGE * 2000 + [[1, 2]], [2.0**53] * 2000 + [INF])
    cut = sm.min_cut(graph, 0, 2)
    assert (cut.value, type(cut.value), cut.exact) == (2000 * 2.0**53, float, False)
    assert sm.Cardinality(EDGE, lambda count, size: count * 2.0**52, 1000)([0]) == 1000 * 2.0**52
    assert sm.ConcaveModular([range(1000)], [2.0**53] * 1000, np.sqrt)([0, 1]) == 2.0**27
    assert sm.ConcaveModular(EDGE, [4e9, 4e9], lambda total: -total * total)([0]) == -1.6e19
    line = sm.Cardinality([range(4)], lambda count, size: 2.0**52 + 1.4 * count)
    assert sm.minimize(line).value == 2.0**52


def test_an_infinite_weight_does_not_let_integers_be_rounded():
    F = sm.Modular([-(2**62) - 1] * 2 + [2**62] * 3) + sm.Cut([[0, 2], [1, 2], [2, 3]], INF)
    with pytest.raises(sm.RangeError):
        sm.minimize(F + sm.Modular([0, 0, 0, INF]))


def test_pinned_pixels_leave_the_others_their_digits():
    rng = np.random.default_rng(0)
    y, pinned = rng.integers(0, 256, (12, 12)), rng.random((12, 12)) < 0.3
    # Past the pull of its edges, a weight w moves its pixel by at most 80 / w.
    exact = sm.prox(sm.Cut.grid(y.shape, 20), y, weight=np.where(pinned, 10**12, 1))
    for heavy in (1e12, 1e30):
        x = sm.prox(sm.Cut.grid(y.shape, 20 / 7), y / 7, weight=np.where(pinned, heavy, 1))
        np.testing.assert_allclose(7 * x, exact, rtol=0, atol=1e-8)


def test_prox_warns_where_it_cannot_keep_the_digits():
    F = sm.Cut([[0, 1], [1, 2]], [INF, 0.5])
    with pytest.warns(RuntimeWarning, match="may be off"):
        sm.prox(F, [1.5, 2.5, 9.5], weight=[1e30, 1e30, 1])
    with pytest.warns(RuntimeWarning, match="may be off"):
        sm.prox(sm.Modular([1e30, 0]) + sm.Modular([-1e30, 0]) + sm.Cut(EDGE), [0.1, 0.3])


def test_time_running_out_in_a_finer_pass_keeps_the_first():
    graph = sm.Graph([[0, 1], [1, 2], [2, 3]], [1e12, 0.3, 1e12])
    reports = []
    with mock.patch("time.monotonic", lambda: 9 * len(reports)):
        cut = sm.min_cut(graph, 0, 3, time_limit=1, callback=reports.append)
    assert (cut.status, cut.value) == ("time_limit", 0.3)
    assert cut.lower_bound == reports[0].lower_bound > 0


def narrow_engine(n, arcs, capacities, source, sink):
    assert sum(capacities.tolist()) < 2**62
    return sm.min_cut(sm.Graph(arcs, capacities, n=n), source, sink).flow


def test_another_engine_gets_sums_that_fit_and_costs_no_precision():
    rng = np.random.default_rng(0)
    for _ in range(20):
        arcs, capacities = rng.integers(0, 6, (40, 2)), rng.integers(0, 2**62, 40)
        graph, engine = sm.Graph(arcs, capacities, n=6), mock.Mock(side_effect=narrow_engine)
        problem = reference.Problem(6, [reference.cut(arcs, capacities, True)], 0, (0,), (1,))
        assert sm.min_cut(graph, 0, 1, max_flow=engine).value == problem.minimizers()[0]
        assert sm.min_cut(graph, 0, 1).value == problem.minimizers()[0] and engine.called
    costs, edges = rng.normal(size=100**2), sm.Cut.grid((100, 100)).edges
    weights = np.where(rng.random(len(edges)) < 0.02, INF, rng.random(len(edges)) / 2)
    engine = mock.Mock(side_effect=narrow_engine)
    best = sm.minimize(sm.Modular(costs) + sm.Cut(edges, weights), max_flow=engine)
    assert engine.called and best.gap <= 1e-9 * (best.value - np.minimum(costs, 0).sum())


def test_a_tiny_weight_does_not_make_a_curve_look_convex():
    F = sm.ConcaveModular(EDGE, [0.9, 1.7], np.log1p, 7.9e-302)
    assert F([0]) == 7.9e-302 * np.log1p(0.9)


F4 = sm.Modular([1, -2, 3, -4]) + sm.Cut([[0, 1], [1, 2], [2, 3]])
REFUSALS = {
    sm.RangeError: {
        "sum past floats": (lambda: sm.Modular([-1e308, -1e308])([0, 1]), "largest float"),
        "parts past floats": (
            lambda: (sm.Modular([-1e308]) + sm.Modular([-1e308]))([0]),
            "largest",
        ),
        "extension past floats": (lambda: sm.Modular([1e300]).lovasz([1e300]), "largest float"),
        "constant past floats": (lambda: F4 + 1e308 + 1e308, "constant"),
        "factor past floats": (lambda: 0.5 * F4 * 10**400, "factor"),
        "g past int64": (lambda: sm.Cardinality(EDGE, lambda c, s: [10**400] * 3), "g returns"),
        "x past floats": (lambda: sm.prox(sm.Modular([1e300]), [0], weight=1e-300), "threshold"),
        "pull past floats": (lambda: sm.prox(F4, [1e300] * 4, weight=1e300), "weight times y"),
        "pull below floats": (lambda: sm.prox(F4, [1e-200] * 4, weight=1e-200), "weight times y"),
        "endless range": (lambda: sm.HyperedgeCut([range(10**12)]), r"groups\[0\].*2\^30"),
        "endless view": (lambda: sm.Cut(np.broadcast_to([0, 1], (10**12, 2))), r"edges.*2\^32"),
    },
    sm.NotSubmodularError: {
        "convex beside 1e30": (
            lambda: sm.Cardinality([range(4)], lambda c, s: np.array([-1e30, 0, 0, 5, 5.5])),
            "not concave",
        ),
    },
    sm.InputTypeError: {
        "iterator": (lambda: sm.Cut(zip([0], [1], strict=True)), "edges must be an array"),
        "complex object": (lambda: sm.Modular([2**70, np.complex64(1)]), r"weights\[1\]"),
        "text in a set": (lambda: F4({0, "a"}), "the set"),
        "text as a flag": (lambda: sm.Cut(EDGE, directed="no"), "directed"),
    },
    sm.InputError: {
        "decimal nan": (lambda: sm.Modular([1, Decimal("nan")]), r"weights\[1\]"),
        "two limits": (lambda: sm.minimize(F4, time_limit=np.ones(2)), "time_limit"),
        "nan membership": (lambda: sm.HyperedgeCut(sparse.csr_array([[1, np.nan]])), r"\[0, 1\]"),
        "y and weight": (lambda: sm.prox(F4, [1] * 4, weight=[1] * 3), "y has shape"),
        "no such node": (lambda: sm.min_cut(network((1, 2, 5), (2, 3, 4)), 0, 3), "source is 0"),
        "named arc": (lambda: sm.min_cut(network(("a", "b", -1)), "a", "b"), "from 'a' to 'b'"),
        "arc's ends": (lambda: sm.Graph([[0, 1], [1, 2]], [5, -2]), r"\[1\] is -2 \(from 1 to 2"),
    },
    sm.InfeasibleError: {
        "named path": (lambda: sm.min_cut(network(("a", "b", INF)), "a", "b"), "a->b"),
    },
}


@pytest.mark.parametrize(
    ("kind", "call", "message"),
    [
        pytest.param(kind, *case, id=name)
        for kind in REFUSALS
        for name, case in REFUSALS[kind].items()
    ],
)
def test_refusals_name_their_cause(kind, call, message):
    with pytest.raises(kind, match=message):
        call()


def test_unusual_forms_are_read_as_meant():
    assert F4(np.array([True, False, True, True], object)) == F4({0: 0, 2: 0, 3: 0}.keys()) == 2
    assert sm.Modular([Fraction(2**60 + 1)])([0]) == 2**60 + 1
    assert sm.Graph(np.array(EDGE, np.float16), 1, n=100_000).arcs.tolist() == EDGE
    assert sm.min_cut(sm.Graph(network(("a", "b", 2))), "a", "b", maximal=1).value == 2
    stored_zero_and_repeat = sparse.coo_array(([0, 2, 2], ([0, 1, 1], [1, 0, 0])), shape=(2, 2))
    F = sm.Cut.from_graph(stored_zero_and_repeat, weight=None)
    assert (F([0]), F([1])) == (0, 1)


@pytest.mark.parametrize(
    "empty",
    [
        sm.Table([], [0, INF, 1, 0]),
        sm.Table([[]], [0.5]),
        sm.HyperedgeCut([[]], INF),
        sm.Coverage([]),
        sm.Cardinality([[]], lambda count, size: count + 1),
        sm.ConcaveModular([], [], np.sqrt),
        sm.Oracle([], lambda mask: 3),
        sm.Cut.grid((0, 3)),
        sm.Cut.from_graph(nx.Graph()),
    ],
)
def test_a_part_without_elements_is_a_constant(empty):
    assert sm.minimize(empty).value == empty([])
    assert sm.prox(empty, []).size == 0
    assert sm.minimize(empty + F4, method="sandwich").value == empty([]) - 3
    sm.verify(empty + F4, sm.minimize_parametric(empty + F4))


def test_a_sum_keeps_what_its_parts_said():
    image, longer = sm.Modular(np.ones((2, 2))), sm.Modular([1] * 5)
    assert ((image + 1).shape, (image + longer).shape) == ((2, 2), None)
    with pytest.raises(sm.InputError, match="shapes"):
        image + longer + sm.Modular(np.ones((1, 5)))
    assert (longer + 0.5 + longer).integral is False
    assert (longer + 0.5 * longer).integral is False


def arrays_in(owner):
    for value in vars(owner).values():
        if isinstance(value, np.ndarray):
            yield value
        for item in value if isinstance(value, tuple) else [value]:
            if type(item).__module__.startswith("submin") and hasattr(item, "__dict__"):
                yield from arrays_in(item)


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda x: pickle.loads(pickle.dumps(x))]
)
def test_copies_stay_immutable(clone):
    F = 2 * (F4 + sm.Table(EDGE, [0, 1, 1, 0]) + sm.Cut.grid(4) + sm.Coverage([[0], [0]]))
    for given, name in (F, "n"), (sm.Graph(EDGE, 1), "capacities"), (sm.Quadratic([1]), "weight"):
        twin = clone(given)
        with pytest.raises(AttributeError, match="immutable"):
            setattr(twin, name, 7)
        assert {array.flags.writeable for array in arrays_in(twin)} == {False}
