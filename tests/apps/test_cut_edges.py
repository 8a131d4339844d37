"""The edges that are cut, against the definition applied to the input as it was given."""

import csv
import json
import pickle
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from commands import answer, refusal
from scipy import sparse

import submin as sm
from submin.apps.cut import cut_between, cut_network, cut_parametric
from submin.io import read_dimacs

seeds = pytest.mark.parametrize("seed", range(6))

NETWORK = "p max 4 6\nn 1 s\nn 4 t\na 1 2 inf\na 2 2 1\na 3 2 5\na 2 3 2\na 3 4 9\na 2 3 0.5\n"
MOVING = "p 3 3 0 4 {}\nn 0 s\nn 2 t\na 0 1 -1 1\na 1 2 2.5 0\na 0 2 1 0\n"


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def random_pairs(seed):
    """With loops, repeats, opposite pairs and weights of 0."""
    rng = np.random.default_rng(seed)
    return np.vstack([rng.integers(0, 7, (30, 2)), [(6, 0)]]), rng.integers(0, 5, 31)


def leaving(pairs, side):
    return [i for i, (u, v) in enumerate(pairs) if u in side and v not in side]


def split(edges, side):
    return [i for i, edge in enumerate(edges) if set(edge) & side and set(edge) - side]


def written(name, text, *options):
    """The value, and the rows of the table under its header."""
    Path(name).write_text(text, encoding="utf-8")
    found = answer("cut", name, *options, "--cut-edges", "cut.csv")
    with open("cut.csv", encoding="utf-8", newline="") as file:
        return found["value"], [" ".join(row) for row in csv.reader(file)]


@seeds
def test_arcs(seed):
    arcs, capacities = random_pairs(seed)
    cut = sm.min_cut(sm.Graph(arcs, capacities), 0, 6, maximal=seed % 2 == 1)
    assert cut.cut_arcs.tolist() == leaving(arcs, set(np.flatnonzero(cut.source_side)))
    assert cut.flow[cut.cut_arcs].sum() == capacities[cut.cut_arcs].sum() == cut.value


@seeds
def test_parametric_arcs(seed):
    arcs, capacities = random_pairs(seed)
    rising = [[0, 0], *[[0, 1]] * 5, [0, 0]]
    cuts = sm.parametric_min_cut(sm.Graph(arcs, capacities), 0, 6, from_source=rising)
    for lam in 0, Fraction(3, 2), 50, *cuts.exact_breakpoints:
        side = set(np.flatnonzero(cuts.at(lam)))
        assert cuts.cut_arcs(lam).tolist() == leaving(arcs, side)
        assert capacities[cuts.cut_arcs(lam)].sum() + lam * (6 - len(side)) == cuts.value(lam)


@seeds
@pytest.mark.parametrize("directed", [False, True])
def test_edges_keep_their_places_among_loops_and_repeats(seed, directed):
    pairs, weights = random_pairs(seed)
    for given in None, weights:
        cut = cut_between(pairs, [0], [6], given, directed=directed)
        side = set(cut.source_side)
        assert cut.cut_edges.tolist() == (leaving if directed else split)(pairs, side)
    assert weights[cut.cut_edges].sum() == cut.value


@seeds
def test_hyperedges(seed):
    rng = np.random.default_rng(seed)
    groups = [[], [0, 7], *(rng.integers(0, 8, rng.integers(5)).tolist() for _ in range(12))]
    cut = cut_between(groups, [0], [7])
    assert cut.cut_edges.tolist() == split(groups, set(cut.source_side))
    assert len(cut.cut_edges) == cut.value


@seeds
def test_undirected_networkx_edges(seed):
    graph = nx.MultiGraph()
    for (u, v), weight in zip(*random_pairs(seed), strict=True):
        graph.add_edge(f"n{u}", f"n{v}", weight=weight, capacity=weight)
    cut = cut_between(graph, ["n0"], ["n6"])
    expected = split(graph.edges(), set(cut.source_side))
    assert cut.cut_edges.tolist() == expected
    assert (sm.min_cut(graph, "n0", "n6").cut_arcs // 2).tolist() == expected


@seeds
@pytest.mark.parametrize("directed", [None, True])
def test_entries_of_a_matrix(seed, directed):
    pairs, weights = random_pairs(seed)
    arcs = sparse.coo_array((weights, pairs.T), (7, 7))
    for matrix in arcs, (arcs + arcs.T).tocsc():
        cut, entries = cut_between(matrix, [0], [6], directed=directed), matrix.tocoo()
        ends = zip(entries.row, entries.col, strict=True)
        assert cut.cut_edges.tolist() == leaving(ends, set(cut.source_side))
        assert entries.data[cut.cut_edges].sum() == cut.value == sm.min_cut(matrix, 0, 6).value


def test_networks():
    Path("fixed.max").write_text(NETWORK)
    Path("moving.max").write_text(MOVING.format(1))
    assert cut_network(read_dimacs("fixed.max")).cut_edges.tolist() == [3, 5]
    chain = cut_parametric(read_dimacs("moving.max"))
    assert [chain.at(lam).cut_edges.tolist() for lam in (0, 4)] == [[0, 2], [1, 2]]


def test_a_pickle_without_the_cut_claims_none():
    cut = cut_between([(0, 1)], [0], [1])
    del vars(cut)["cut_edges"]
    assert pickle.loads(pickle.dumps(cut)).cut_edges is None


def test_the_command_writes_arcs():
    header = "from to weight"
    assert written("a.max", NETWORK) == (2.5, [header, "2 3 2", "2 3 0.5"])
    assert written("a.max", NETWORK, "--undirected") == (7.5, [header, "3 2 5", "2 3 2", "2 3 0.5"])
    assert written("a.max", NETWORK, "--source=4", "--sink=1") == (0, [header])
    assert written("a.max", MOVING.format(1)) == (1, [header, "0 1 0", "0 2 1"])
    assert written("a.max", MOVING.format(0), "--at=1/2") == (0.5, [header, "0 1 -0.5", "0 2 1"])


def test_the_command_writes_repeats_and_keeps_text_as_text():
    text = "from,to\ns,s\ns,a\na,=b\n=b,a\ns,007\n007,a\n=b,t\nt,c\nc,=b\n"
    found = written("a.csv", text, "--source=s", "--sink=t")
    assert found == (1, ["from to weight", "a '=b 1", "'=b a 0"])
    answer("cut", "a.csv", "--source=007", "--sink=s,a", "--cut-edges", "cut.json")
    columns = {"from": ["s", "007"], "to": ["007", "a"], "weight": [1, 1]}
    assert json.loads(Path("cut.json").read_text()) == columns


def test_the_command_writes_a_mirrored_entry_once():
    text = "%%MatrixMarket matrix coordinate integer general\n3 3 4\n1 2 7\n2 1 7\n2 3 4\n3 2 4\n"
    assert written("a.mtx", text, "--source=1", "--sink=3") == (4, ["from to weight", "3 2 4"])


def test_the_command_writes_hyperedges():
    text, header = "4 6 1\n5 1 2 3\n1 3 4\n2 2 3 4\n5 4 5\n", "hyperedge node weight"
    rows = [header, "2 3 1", "2 4 1", "3 2 2", "3 3 2", "3 4 2"]
    assert written("a.hgr", text, "--source=1", "--sink=5") == (3, rows)
    assert written("a.hgr", text, "--source=1", "--sink=6") == (0, [header])


def test_the_command_overwrites_nothing_that_it_should_not():
    Path("a.max").write_text(NETWORK)
    Path("cut.csv").write_text("earlier")
    assert "an input" in refusal("cut", "a.max", "--cut-edges=a.max", status=2)
    refusal("cut", "a.max", "--cut-edges=cut.csv", "-o", "cut.csv", status=2)
    assert "no cut is finite" in refusal("cut", "a.max", "--sink=2", "--cut-edges=cut.csv")
    assert {path.read_text() for path in Path().iterdir()} == {NETWORK, "earlier"}


@pytest.mark.parametrize(
    "entries", ["symmetric\n3 3 2\n2 1 5\n3 2 7", "general\n3 3 4\n2 1 5\n1 2 5\n3 2 7\n2 3 7"]
)
@pytest.mark.parametrize("ends", [(1, 3), (3, 1)])
def test_a_symmetric_matrix_has_both_directions(entries, ends):
    Path("m.mtx").write_text(f"%%MatrixMarket matrix coordinate integer {entries}\n")
    assert (
        answer("cut", "m.mtx", "--source", ends[0], "--sink", ends[1], "--directed")["value"] == 5
    )
