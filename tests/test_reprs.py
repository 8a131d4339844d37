"""At the prompt an object says what it is in one line, and does no work to say it."""

import dataclasses
import re
from fractions import Fraction
from functools import partial
from pathlib import Path
from pkgutil import resolve_name

import numpy as np
import pytest
from places import ROOT

import submin as sm
from submin import io
from submin.apps import cluster, corpus, cut, dense, labelling, markov, pits
from submin.io.sentences import read_sentences
from submin.solve.results import Deferred

N = 200
COSTS = np.arange(N) - 50
CHAIN = np.column_stack([np.arange(N - 1), np.arange(1, N)])
F = sm.Modular(COSTS) + sm.Cut(CHAIN, 0)
GRAPH = sm.Graph(CHAIN, np.where(CHAIN[:, 0] == 2, 4, 9))
SOLVED = "exact=True, status='optimal'"


def read(reader, name, *lines):
    Path(name).write_text("\n".join(lines) + "\n")
    return reader(name)


def edges():
    return read(io.read_graph, "a.txt", *(f"{u} {v}" for u, v in CHAIN))


def network():
    arcs = (f"a {u + 1} {v + 1} {2.5 if u == 2 else 9}" for u, v in CHAIN)
    return read(io.read_dimacs, "a.max", f"p max {N} {N - 1}", "n 1 s", f"n {N} t", *arcs)


def moving_network():
    lines = "p pmax 3 2", "n 1 s", "n 3 t", "a 1 2 2 0", "a 2 3 0 7"
    return read(io.read_dimacs, "a.pmax", *lines)


def model():
    scopes = (f"1 {v}" for v in range(N))
    return read(io.read_uai, "a.uai", f"MARKOV {N}", "2 " * N, str(N), *scopes, "2 1 1 " * N)


def picture():
    images = pytest.importorskip("submin.io.images")
    return images.Picture(np.zeros((30, 40), np.uint8))


def grid_result():
    array = pytest.importorskip("dask.array")
    return sm.distributed.GridResult(array.ones((30, 40), dtype=bool), -5, -5, True, 1200, ())


# In each text, "..." stands for one number.
CASES = {
    "<Function on 0 elements: constant 0>": sm.Function,
    "<Modular on 10x20 elements: 200 weights>": lambda: sm.Modular(COSTS.reshape(10, 20)),
    "<Cut on 200 elements: 199 arcs>": lambda: sm.Cut(CHAIN, directed=True),
    "<Cut on 3x4 elements: 17 edges>": lambda: sm.Cut.grid((3, 4)),
    "<Table on 200 elements: 199 terms>": lambda: sm.Table(CHAIN, [0, 3, 4, 1]),
    "<HyperedgeCut on 200 elements: 199 groups>": lambda: sm.HyperedgeCut(CHAIN),
    "<Coverage on 199 elements: 200 items>": lambda: sm.Coverage(CHAIN),
    "<Cardinality on 200 elements: 1 group>": lambda: sm.Cardinality([range(N)], np.minimum),
    "<ConcaveModular on 2 elements: 1 group>": lambda: sm.ConcaveModular([[0, 1]], [1, 2], np.sqrt),
    "<Oracle on 20 elements: 1 term>": lambda: sm.Oracle(range(20), np.any),
    "<Function on 200 elements: Cut (199 edges), constant 3>": (
        lambda: sum(sm.Cut([edge]) for edge in CHAIN) + 3
    ),
    "<Solver of Function on 200 elements: Modular (200 weights), Cut (199 edges)>": (
        lambda: sm.Solver(F)
    ),
    "Quadratic(center=<200 int64>, weight=2)": lambda: sm.Quadratic(COSTS, 2),
    "Penalty(derivative=partial, inverse=None)": lambda: sm.Penalty(partial(max, COSTS)),
    "<Graph: 200 nodes, 199 arcs>": lambda: GRAPH,
    f"<Result: 50 of 200 elements, value=-1275, lower_bound=-1275, {SOLVED}, rounds=...>": (
        lambda: sm.minimize(F)
    ),
    "<Certificate: duals for 2 parts, scale=1>": lambda: sm.minimize(F).certificate,
    f"<Path: 200 elements, 198 breakpoints, {SOLVED}, rounds=...>": (
        lambda: sm.minimize_parametric(F, include=[7], exclude=[9])
    ),
    f"<MinCut: 3 of 200 nodes on the source side, value=4, lower_bound=4, {SOLVED}>": (
        lambda: sm.min_cut(GRAPH, 0, N - 1)
    ),
    f"<ParametricCut: 3 nodes, 1 breakpoint, {SOLVED}>": lambda: sm.parametric_min_cut(
        sm.Graph([(1, 2)], 5), 0, 2, from_source=[[0, 0], [0, 1], [0, 0]]
    ),
    "<BatchResult: 2 sets on 200 elements, values=[-1275, -1225], status='optimal'>": (
        lambda: sm.minimize_batch(F, np.outer([0, 1], np.ones(N, int)))
    ),
    "<BatchResult: 9 sets on 200 elements, values=<9 int64>, status='optimal'>": (
        lambda: sm.minimize_batch(F, np.zeros((9, N), int))
    ),
    f"<LabelResult: 200 elements, value=200, lower_bound=200, {SOLVED}, cycles=...>": (
        lambda: sm.minimize_labels(np.tile([3, 1, 2], (N, 1)))
    ),
    f"<QuadraticResult: 1 of 2 elements, 2 decided, value=-2, lower_bound=-2, {SOLVED}>": (
        lambda: sm.minimize_quadratic([-2, 3], [(0, 1)], [-1])
    ),
    "<GridResult: 1200 of 30x40 cells, value=-5, lower_bound=-5, exact=True>": grid_result,
    "<Edges: 200 nodes, 199 edges, directed=False>": edges,
    "<Network: 200 nodes, 199 arcs, parametric=False>": network,
    "<Model: 200 variables, 200 factors>": model,
    "<Decimals: 200 numbers, scale=1, rounded=False>": lambda: io.Decimals(COSTS),
    "<BlockModel: 2x10x10 blocks, block_size=(1/2, 1, 0.1234)>": lambda: io.BlockModel(
        io.Decimals(COSTS.reshape(2, 10, 10)), (Fraction(1, 2), np.int64(1), Fraction("0.1234"))
    ),
    "<Sentences: 200 sentences>": lambda: read(read_sentences, "a.txt", *["a rose"] * N),
    "<Picture: 30x40 pixels of uint8, colour=False>": picture,
    "<Sides: 3 of 200 nodes on the source side, value=5/2, lower_bound=5/2, exact=True>": (
        lambda: cut.cut_network(network())
    ),
    "<CutChain: 3 nodes, 1 breakpoint, interval=(0, inf), exact=True>": (
        lambda: cut.cut_parametric(moving_network())
    ),
    "<Layers: 200 nodes in 1 layer, density=199/200, exact=True>": (
        lambda: dense.densest_subgraph(edges())
    ),
    "<Cluster: 2 of 200 nodes, conductance=1/3, seed_conductance=1/3, exact=True>": (
        lambda: cluster.find_cluster(edges(), [0, 1], within=True)
    ),
    "<Pit: 149 of 200 blocks, value=11175, upper_bound=11175, exact=True>": (
        lambda: pits.ultimate_pit(COSTS, [(1, 0)])
    ),
    "<Shells: 149 shells in 200 blocks, by='charge', exact=True>": (
        lambda: pits.pit_shells(COSTS, [(1, 0)])
    ),
    "<Selection: 200 lines, 2 words, upper_bound=200, exact=True>": (
        lambda: corpus.select_lines(["a rose"] * N, 2)
    ),
    "<Assignment: 0 of 200 variables in state 1, value=0.0, lower_bound=0.0, exact=False>": (
        lambda: markov.most_probable(model())
    ),
    "<States: 200 variables, value=0.0, lower_bound=0.0, exact=False, status='optimal'>": (
        lambda: labelling.probable_states(model())
    ),
}


@pytest.mark.parametrize("text", CASES)
def test_what_an_object_says(text, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    pattern = re.escape(text).replace(re.escape("..."), r"[-.\d]+")
    assert re.fullmatch(pattern, said := repr(CASES[text]())), said


def test_every_record_with_arrays_in_the_reference_is_among_the_cases():
    shown = {re.search(r"\w+", text)[0] for text in CASES}
    for name in re.findall(
        r"^::: (.*\.[A-Z]\w+)$", (ROOT / "docs/api.md").read_text("utf-8"), re.M
    ):
        pytest.importorskip(name.rpartition(".")[0])
        if dataclasses.is_dataclass(cls := resolve_name(name)):
            has_arrays = re.search("(?i)array|list", str(cls.__annotations__))
            assert not has_arrays or cls.__name__ in shown


def test_a_deferred_certificate_stays_unwritten():
    best = dataclasses.replace(sm.minimize(F), certificate=Deferred(lambda: 1 / 0))
    assert "value=-1275" in repr(best)
    with pytest.raises(ZeroDivisionError):
        _ = best.certificate


def test_nothing_is_worked_out_and_cached():
    long_sum = sum(sm.Cut([edge]) for edge in CHAIN)
    for thing in sm.min_cut(GRAPH, 0, 9), sm.minimize_parametric(F), sm.Cut.grid((9, 9)), long_sum:
        before = set(vars(thing))
        repr(thing)
        assert set(vars(thing)) == before


def test_an_oracle_is_not_called():
    calls = []
    oracle = sm.Oracle(range(20), lambda mask: calls.append(mask) or mask.any())
    calls.clear()
    repr(oracle + F)
    assert calls == []
