"""One small object of each kind that a user can pickle, built through the public interface.

The stored pickles name this module's callables and classes, so those must stay here.
"""

import json
import math
from fractions import Fraction
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

import submin as sm
from submin import io

INF = math.inf
EDGES = [(0, 1), (1, 2), (2, 0), (2, 3), (3, 4), (4, 5)]
GROUPS = [[0, 1, 2], [2, 3, 4, 5], [1, 5]]
COVERS = [[0, 1], [1], [2, 3], [0, 3], [], [4]]
SCOPES = [(0, 1, 2), (5, 3, 2)]
ROW = np.array([0, 5, 4, 7, 6, 8, 7, 3])
ARCS = [(0, 1), (0, 2), (1, 2), (2, 1), (1, 3), (2, 4), (3, 4), (4, 3), (3, 5), (4, 5)]
CAPACITIES = np.array([7, 5, 2, 1, 4, 6, 3, 1, 3, 9])
DRAWING = [(0, 0), (1, 1), (1, -1), (2, 1), (2, -1), (3, 0)]
RISING = np.array([[0, 0], [1, 2], [0, 3], [2, 1], [0, 5], [0, 0]])
FALLING = np.array([[0, 0], [20, -1], [9, 0], [13, -3], [4, 0], [0, 0]])


def split_pairs(count, size):
    return count * (size - count)


def root_of_count(count, size):
    return 3 * np.sqrt(count)


def capped(total):
    return np.minimum(total, 7)


def capped_high(total):
    return np.minimum(total, 3_000_000)


def oracle(mask):
    return min(3 * int(mask.sum()), 10)


def float_oracle(mask):
    return 4.5 * math.sqrt(mask.sum())


def infinite_oracle(mask):
    return INF if mask[0] and not mask[1] else oracle(mask)


def oracle_minimizer(w):
    order = np.argsort(w)
    values = np.minimum(3 * np.arange(len(w) + 1), 10) + np.append(0, np.cumsum(w[order]))
    return np.argsort(order) < values.argmin()


def cubic(x, v):
    return (v + 1) * x**3


def cubic_inverse(y, v):
    return np.cbrt(y / (v + 1))


def rising(lam, v):
    return (v + 1) * lam**3


def falling(lam, v):
    return 30 - v * lam


class Potts(sm.Function):
    """A user's family, written as the manual says."""

    def __init__(self, groups, note):
        super().__init__(sm.Cardinality(groups, split_pairs).parts, 2)
        self.note = note


class Prices(sm.Modular):
    def __init__(self, weights, note):
        super().__init__(weights)
        self.note = note


def costs(n):
    return (np.arange(n) * 11 + 3) % 23 - 13


def with_costs(F):
    return F + sm.Modular(costs(F.n))


def _by_axis(unit):
    return [unit * np.array([[1, 4, 2]]), unit * np.array([[3, 1], [2, 5]])]


def _networkx():
    import networkx as nx

    graph = nx.DiGraph()
    for (u, v), capacity in zip(ARCS, CAPACITIES.tolist(), strict=True):
        graph.add_edge("sabcdt"[u], "sabcdt"[v], capacity=capacity, weight=capacity)
    return graph


def _reloaded(F):
    F.save("saved.npz")
    return sm.load("saved.npz")


def _mixed(unit=1):
    pairs = sm.Cut(EDGES, unit) + sm.Cut.grid((2, 3), 2) + sm.Table(SCOPES, ROW)
    return pairs + sm.HyperedgeCut(GROUPS, 2) + sm.Coverage(COVERS) + sm.Oracle([1, 4], oracle) + 7


FUNCTIONS = {
    "empty": sm.Function,
    "constant": lambda: sm.Function() + 2.5,
    "modular": lambda: sm.Modular([4, -1, 2, 0, -7, 3]),
    "modular_float": lambda: sm.Modular([[0.5, -1.25, 2.1], [0.3, -7.7, 3.0]]),
    "modular_whole_floats": lambda: sm.Modular([4.0, -1.0, 2.0]),
    "modular_infinite": lambda: sm.Modular([4, INF, -2]),
    "modular_negated": lambda: 3 - sm.Modular([4, -1, 2]),
    "cut": lambda: sm.Cut(EDGES, [1, 2, 3, 4, 5, 6]),
    "cut_one_weight": lambda: sm.Cut(EDGES, 3),
    "cut_float": lambda: sm.Cut(EDGES, [0.1, 2.2, 3.3, 0.4, 5.5, 1.6]),
    "cut_directed": lambda: sm.Cut(EDGES, [1, 2, 3, 4, 5, 6], directed=True),
    "cut_infinite": lambda: sm.Cut(EDGES, [1, INF, 3, 4, 5, 6]),
    "cut_infinite_float": lambda: sm.Cut(EDGES, [1.5, INF, 3, 4, 5, 6], directed=True),
    "cut_closure": lambda: sm.Cut(EDGES, INF, directed=True),
    "cut_times_zero": lambda: 0 * sm.Cut(EDGES, [1, INF, 3, 4, 5, 6]),
    "cut_networkx": lambda: sm.Cut.from_graph(_networkx()),
    "grid": lambda: sm.Cut.grid((2, 3), 2),
    "grid_line": lambda: sm.Cut.grid(5, 3),
    "grid_float": lambda: sm.Cut.grid((2, 3), 1.7),
    "grid_infinite": lambda: sm.Cut.grid((2, 3), [INF, 2]),
    "grid_axis_numbers": lambda: sm.Cut.grid((2, 3), [1, 3]),
    "grid_axis_arrays": lambda: sm.Cut.grid((2, 3), _by_axis(1)),
    "grid_axis_floats": lambda: sm.Cut.grid((2, 3), _by_axis(0.7)),
    "grid_diagonals": lambda: sm.Cut.grid((2, 3), 1, connectivity=2),
    "grid_volume": lambda: sm.Cut.grid((2, 2, 2), 1, connectivity=3),
    "grid_scaled": lambda: 3 * sm.Cut.grid((2, 3), _by_axis(1)),
    "table_shared": lambda: sm.Table(SCOPES, ROW),
    "table_rows": lambda: sm.Table(SCOPES, [ROW, 2 * ROW - 3]),
    "table_float": lambda: sm.Table(SCOPES, [0.7 * ROW, 1.1 * ROW]),
    "table_float32": lambda: sm.Table(SCOPES, (0.7 * ROW).astype(np.float32)),
    "table_infinite": lambda: sm.Table([(0, 1), (3, 2)], [0, INF, 4, 1]),
    "table_scaled": lambda: 3 * sm.Table(SCOPES, ROW),
    "table_divided": lambda: sm.Table(SCOPES, [ROW, 2 * ROW]) / 3,
    "hyperedge": lambda: sm.HyperedgeCut(GROUPS, [5, 2, 3]),
    "hyperedge_float": lambda: sm.HyperedgeCut(GROUPS, 2.3),
    "hyperedge_infinite": lambda: sm.HyperedgeCut(GROUPS, [5, 2, INF]),
    "coverage": lambda: sm.Coverage(COVERS, [1, 5, 2, 7, 3]),
    "coverage_infinite": lambda: sm.Coverage(COVERS, [1.5, 5, 2, 7, INF]),
    "cardinality": lambda: sm.Cardinality(GROUPS, split_pairs, [1, 2, 3]),
    "cardinality_float": lambda: sm.Cardinality(GROUPS, root_of_count),
    "cardinality_large": lambda: sm.Cardinality([range(40), range(10, 22)], split_pairs),
    "cardinality_scaled": lambda: 0.3 * sm.Cardinality([range(8)], split_pairs),
    "concave": lambda: sm.ConcaveModular(GROUPS, [3, 1, 4, 1, 5, 2], capped, [1, 2, 1]),
    "concave_root": lambda: sm.ConcaveModular(GROUPS, [3, 1, 4, 1, 5, 2], np.sqrt, 3),
    "concave_whole_floats": lambda: sm.ConcaveModular(GROUPS, 2.0, capped),
    "concave_float": lambda: sm.ConcaveModular(GROUPS, np.arange(1, 7) / 3, np.log1p, 4.5),
    "concave_untabulated": lambda: sm.ConcaveModular(GROUPS, np.arange(1, 7) * 10**6, capped_high),
    "concave_large": lambda: 2 * sm.ConcaveModular([range(30)], np.arange(30) / 7, np.sqrt),
    "oracle": lambda: sm.Oracle([5, 0, 2, 3], oracle),
    "oracle_float": lambda: sm.Oracle(range(5), float_oracle),
    "oracle_infinite": lambda: sm.Oracle(range(4), infinite_oracle),
    "oracle_large": lambda: sm.Oracle(range(17, 0, -1), oracle),
    "oracle_large_float": lambda: 1.5 * sm.Oracle(range(17), float_oracle),
    "oracle_large_minimize": lambda: 2 * sm.Oracle(range(17), oracle, minimize=oracle_minimizer),
    "sum": _mixed,
    "sum_float": lambda: _mixed(0.3) - 0.25,
    "sum_scaled": lambda: 2 * _mixed(),
    "sum_repeating": lambda: sum([sm.Table(SCOPES, ROW)] * 2),
    "sum_loaded": lambda: _reloaded(_mixed()),
    "subclass": lambda: Potts(GROUPS, "mine"),
    "subclass_of_term": lambda: Prices([4, -1, 2], "mine"),
}

PENALTIES = {
    "plain": sm.Quadratic,
    "weighted": lambda: sm.Quadratic(costs(6), [1, 2, 3, 1, 2, 3]),
    "float": lambda: sm.Quadratic(costs(6).reshape(2, 3) / 3, 0.7),
    "general": lambda: sm.Penalty(cubic),
    "inverse": lambda: sm.Penalty(cubic, cubic_inverse),
}

GRAPHS = {
    "integer": lambda: sm.Graph(ARCS, CAPACITIES),
    "one_capacity": lambda: sm.Graph(ARCS, 2, n=8),
    "float": lambda: sm.Graph(ARCS, CAPACITIES / 7),
    "whole_floats": lambda: sm.Graph(ARCS, CAPACITIES * 1.0),
    "infinite": lambda: sm.Graph(ARCS, [INF, *CAPACITIES[1:].tolist()]),
    "drawn": lambda: sm.Graph(ARCS, CAPACITIES, coordinates=DRAWING),
    "networkx": lambda: sm.Graph(_networkx()),
}


def terminals(name):
    return ("s", "t") if name.endswith("networkx") else (0, 5)


def _solved(solver, name, *arguments, **options):
    F = with_costs(FUNCTIONS[name]())
    return F, solver(F, *(make() for make in arguments), **options)


def _cut(name, **options):
    graph = GRAPHS[name]()
    return graph, sm.min_cut(graph, *terminals(name), **options)


def _cuts(name, **options):
    graph = GRAPHS[name]()
    return graph, sm.parametric_min_cut(graph, *terminals(name), **options)


_result, _path = partial(_solved, sm.minimize), partial(_solved, sm.minimize_parametric)
_OPTIONS = {
    "constrained": {"include": [2], "exclude": [0]},
    "sandwich": {"method": "sandwich"},
    "stopped": {"time_limit": 0},
}
RESULTS = {
    **{name: partial(_result, name) for name in FUNCTIONS},
    **{name: partial(_result, "sum", **options) for name, options in _OPTIONS.items()},
    "maximal": partial(_result, "sum", maximal=True),
}
PATHS = {
    **{name: partial(_path, name) for name in FUNCTIONS},
    **{name: partial(_path, "sum", **options) for name, options in _OPTIONS.items()},
    **{f"penalty_{name}": partial(_path, "sum", make) for name, make in PENALTIES.items()},
}
CUTS = {
    **{name: partial(_cut, name) for name in GRAPHS},
    "maximal": partial(_cut, "one_capacity", maximal=True),
    "planar": partial(_cut, "drawn", max_flow="planar"),
    "stopped": partial(_cut, "integer", time_limit=0),
}
_LINES = {"from_source": RISING, "to_sink": FALLING}
_CUBICS = np.column_stack([RISING, 0 * RISING[:, 1], RISING[:, 1]])
PARAMETRIC_CUTS = {
    "linear": partial(_cuts, "integer", **_LINES),
    "one_side": partial(_cuts, "infinite", from_source=RISING),
    "interval": partial(_cuts, "integer", **_LINES, interval=(Fraction(-1, 3), 4.5)),
    "float": partial(_cuts, "float", from_source=RISING / 3, to_sink=FALLING / 11),
    "huge": partial(_cuts, "integer", from_source=RISING * 1e-30, to_sink=FALLING * 1e30),
    "infinite": partial(_cuts, "integer", from_source=[[0, 1]] * 4 + [[INF, 0], [0, 0]]),
    "polynomial": partial(_cuts, "integer", from_source=_CUBICS, to_sink=FALLING),
    "polynomial_float": partial(_cuts, "float", from_source=_CUBICS / 3, interval=(0, 5)),
    "callable": partial(_cuts, "integer", from_source=rising, to_sink=falling, interval=(0, 5)),
    "domain": partial(_cuts, "integer", **_LINES, domain=[0, 1, Fraction(3, 2), 2.5, 4]),
    "callable_domain": partial(_cuts, "integer", from_source=rising, domain=range(5)),
    "networkx": partial(_cuts, "networkx", **_LINES),
    "stopped": partial(_cuts, "integer", from_source=rising, interval=(0, 5), time_limit=0),
}

_HIF = {
    "incidences": [{"edge": e, "node": v} for e, v in [(0, "a"), (0, "b"), (0, 2), (1, 2), (1, 7)]],
    "edges": [{"edge": 0, "weight": 1.5}],
}
_FILES = {
    "a.csv": "from,to,weight\na,b,0.5\nb,c,1.25\nc,a,2\nc,d,0.25\nd,e,3\ne,f,1\nf,d,1\n",
    "a.txt": "1 2\n2 3\n3 1\n3 9\n9 9\n",
    "a.hgr": "2 4 11\n3 1 2 3\n5 3 4\n1\n2\n3\n4\n",
    "a.hif": json.dumps(_HIF),
    "a.max": "p max 4 5\nn 1 s\nn 4 t\na 1 2 2.5\na 2 3 inf\na 3 4 1.5\na 2 4 0.5\n",
    "a.pmax": "p pmax 4 5\nn 1 s\nn 4 t\na 1 2 2 0\na 1 3 1 0\na 2 3 0 1\na 2 4 0 2\na 3 4 0 7\n",
    "a.uai": "MARKOV\n3\n2 2 2\n3\n1 0\n2 0 1\n2 1 2\n2 0.2 0.8\n4 3 1 1 2\n4 5 1 2 1.5\n",
    "a.upit": "0 9.5\n1 -2\n2 -3\n3 1\n",
    "a.list": "one.wav|a rose is a rose\ntwo.wav|is it\nthree.wav|a b c d\n",
}
NEEDS = [(0, 1), (0, 2), (3, 2)]


def _read(reader, name):
    Path(name).write_text(_FILES[name])
    return reader(name)


def _call(name, *arguments, **options):
    """Calls submin.<name> on what the arguments make, so that no extra is imported too early."""
    made = (argument() if callable(argument) else argument for argument in arguments)
    return resolve_name(f"submin.{name}")(*made, **options)


def _picture():
    from PIL import Image

    from submin.io.images import read_image

    Image.fromarray((np.arange(24, dtype=np.uint8) * 10).reshape(2, 3, 4)).save("a.png")
    return read_image("a.png")


def _outcome():
    from submin.apps import demo

    photograph = costs(9).reshape(3, 3) * 9 + demo.THRESHOLD
    F = demo.energy(photograph)
    best, path = sm.minimize(F), sm.minimize_parametric(F)
    return demo.Outcome(photograph, {18: best.mask}, best, 0.5, path, 0.25)


def _raised(function, *arguments, **options):
    try:
        function(*arguments, **options)
    except sm.SubminError as error:
        return error
    raise AssertionError("nothing was raised")


def _grid(unit, **options):
    import dask.array as da

    from submin.distributed import minimize_grid

    cost = da.from_array(costs(64).reshape(8, 8) * unit, chunks=4)
    return minimize_grid(cost, 4 * unit, **options)


def _too_little_memory():
    from submin.distributed import NotEnoughMemoryError

    error = NotEnoughMemoryError("a piece is too large")
    error.needed = 12345
    return error


_roads, _field = partial(_read, io.read_graph, "a.csv"), partial(_read, io.read_uai, "a.uai")
_network, _moving = (partial(_read, io.read_dimacs, name) for name in ("a.max", "a.pmax"))
_blocks = partial(_read, io.read_upit, "a.upit")
OTHERS = {
    "progress": lambda: sm.Progress(2, -3, -4.5, 0.25),
    "certificate": lambda: _result("sum")[1].certificate,
    "edges": _roads,
    "edges_unweighted": partial(_read, io.read_graph, "a.txt"),
    "edges_hmetis": partial(_read, io.read_graph, "a.hgr"),
    "edges_hif": partial(_read, io.read_graph, "a.hif"),
    "edges_networkx": lambda: io.Edges.of(_networkx()),
    "network": _network,
    "network_parametric": _moving,
    "model": _field,
    "decimals": _blocks,
    "picture": _picture,
    "sentences": partial(_read, partial(_call, "io.sentences.read_sentences"), "a.list"),
    "selection": partial(_call, "apps.corpus.select_lines", ["a rose", "a", "b c d", "is a"], 3),
    "assignment": partial(_call, "apps.markov.most_probable", _field, path=True),
    "sides": partial(_call, "apps.cut.cut_between", _roads, "a", "f"),
    "sides_of_network": partial(_call, "apps.cut.cut_network", _network),
    "cut_chain": partial(_call, "apps.cut.cut_parametric", _moving),
    "layers": partial(_call, "apps.dense.densest_subgraph", _roads),
    "cluster": partial(_call, "apps.cluster.find_cluster", _roads, ["a", "b"]),
    "pit": partial(_call, "apps.pits.ultimate_pit", _blocks, NEEDS),
    "shells": partial(_call, "apps.pits.pit_shells", _blocks, NEEDS),
    "shells_by_revenue": partial(_call, "apps.pits.pit_shells", _blocks, NEEDS, by="revenue"),
    "outcome": _outcome,
    "error_not_submodular": partial(_raised, sm.Table, [(0, 1)], [0, 0, 0, 1]),
    "error_infinite_oracle": partial(_raised, sm.Oracle, range(17), infinite_oracle),
    **{
        f"error_{name}": partial(getattr(sm, name), "a message")
        for name in sm.__all__
        if name.endswith("Error")
    },
    "dask_grid": partial(_grid, 1),
    "dask_grid_float": partial(_grid, 0.3, maximal=True),
    "dask_failure": partial(_call, "distributed.Failure", 3, sm.InputError("no"), "Traceback"),
    "dask_error": _too_little_memory,
}

# Some of these write files in the current directory.
SPECIMENS = {
    f"{kind}.{name}": make
    for kind, makers in {
        "function": FUNCTIONS,
        "penalty": PENALTIES,
        "graph": GRAPHS,
        "result": RESULTS,
        "path": PATHS,
        "cut": CUTS,
        "cuts": PARAMETRIC_CUTS,
        "other": OTHERS,
    }.items()
    for name, make in makers.items()
}
