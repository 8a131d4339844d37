"""Every way to hold a graph in Python gives one answer in every function that takes one."""

from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from scipy import sparse

import submin as sm
from submin.apps.cluster import find_cluster
from submin.apps.cut import cut_between
from submin.apps.dense import densest_subgraph
from submin.io import Edges

pd, igraph = pytest.importorskip("pandas"), pytest.importorskip("igraph")

NAMES = ["ann", "bob", "cy", "di", "12", "flo"]


def random_graph(seed, kind=nx.Graph, attribute="weight"):
    rng, graph = np.random.default_rng(seed), kind()
    nx.add_path(graph, NAMES)
    graph.add_edges_from(rng.choice(NAMES, 2, replace=False).tolist() for _ in range(6))
    for *_, data in graph.edges(data=True):
        data[attribute] = int(rng.integers(1, 9))
    return graph


def split_entries(graph, attribute):
    """Each entry in two parts, one of them negative, and a stored zero."""
    m = nx.to_scipy_sparse_array(graph, weight=attribute, format="coo")
    extra = np.arange(m.nnz)
    data = np.concatenate([m.data + extra, -extra, [0]])
    return sparse.coo_array((data, ([*m.row, *m.row, 0], [*m.col, *m.col, 5])), m.shape)


def frame(graph, attribute, columns=("source", "target")):
    table = pd.DataFrame(graph.edges(data=attribute), columns=[*columns, attribute])
    table.insert(0, "id", range(len(table)))
    return table.assign(Type="Directed" if graph.is_directed() else "Undirected")


BY_NAME = {
    "networkx": lambda graph, _: graph,
    "igraph": lambda g, a: igraph.Graph.TupleList(
        g.edges(data=a), directed=g.is_directed(), edge_attrs=a
    ),
    "frame": frame,
    "german frame": lambda g, a: frame(g, a, ("Von", "Nach")).rename(columns={a: "Gewicht"}),
    "labelled matrix": lambda g, a: nx.to_pandas_adjacency(g, weight=a).iloc[::-1],
}
BY_INDEX = {
    "sparse": lambda g, a: nx.to_scipy_sparse_array(g, weight=a),
    "split entries": split_entries,
    "floats": lambda g, a: nx.to_numpy_array(g, weight=a),
    "integers": lambda g, a: nx.to_numpy_array(g, weight=a, dtype=int),
    "lists": lambda g, a: nx.to_numpy_array(g, weight=a, dtype=int).tolist(),
}


@pytest.mark.parametrize("form", BY_NAME | BY_INDEX)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("attribute", ["weight", "capacity"])
def test_one_cut_in_every_form(form, kind, attribute):
    for seed in range(3):
        graph = random_graph(seed, kind, attribute)
        given = (BY_NAME | BY_INDEX)[form](graph, attribute)
        s, t = ("ann", "12") if form in BY_NAME else (0, 4)
        right = nx.minimum_cut_value(graph, "ann", "12", capacity=attribute)
        assert sm.min_cut(given, s, t).value == cut_between(given, s, t).value == right
        inside, outside = (Edges.of(given).find(node) for node in (s, t))
        F = sm.Cut.from_graph(given, weight=attribute)
        assert sm.minimize(F, include=inside, exclude=outside).value == right


@pytest.mark.parametrize("form", BY_NAME | BY_INDEX)
def test_one_density_and_one_cluster_in_every_form(form):
    graph = random_graph(0)
    given = (BY_NAME | BY_INDEX)[form](graph, "weight")

    def named(nodes):
        return nodes.tolist() if form in BY_NAME else [NAMES[v] for v in nodes]

    sets = ([v for j, v in enumerate(NAMES) if bits >> j & 1] for bits in range(1, 64))
    right = max(Fraction(int(graph.subgraph(s).size("weight")), len(s)) for s in sets)
    found = densest_subgraph(given)
    assert (
        found.density
        == right
        == pytest.approx(graph.subgraph(named(found.nodes)).size("weight") / len(found.nodes))
    )
    cluster = find_cluster(given, "bob" if form in BY_NAME else 1)
    assert cluster.conductance == pytest.approx(
        nx.conductance(graph, named(cluster.nodes), weight="weight")
    )


def test_lists_of_names():
    graph = random_graph(1)
    right = nx.minimum_cut_value(graph, "ann", "flo", capacity="weight")
    for rows in graph.edges(data="weight"), graph.edges(data=True):
        assert cut_between(rows, "ann", "flo").value == right
        assert sm.min_cut(rows, "ann", "flo", directed=False).value == right
    for rows in list(graph.edges), np.array(graph.edges), iter(graph.edges):
        assert cut_between(rows, "ann", "flo").value == nx.edge_connectivity(graph, "ann", "flo")
    assert densest_subgraph([["a", "b", "c"], {"b", "a"}]).nodes.tolist() == ["a", "b", "c"]
    assert cut_between(nx.grid_2d_graph(3, 3).edges, (0, 0), [(2, 2), (1, 1)]).value == 2


def test_a_table_must_give_its_direction_where_that_matters():
    table = pd.DataFrame({"from": ["s", "a", "t"], "to": ["a", "t", "s"], "capacity": [5, 3, 4]})
    assert sm.min_cut(table[:2], "s", "t").source_nodes == ["s", "a"]
    with pytest.raises(sm.InputError, match="directed=True or directed=False"):
        sm.min_cut(table, "s", "t")
    assert [sm.min_cut(table, "s", "t", directed=d).value for d in (True, False)] == [3, 7]
    assert [sm.Cut.from_graph(table, directed=d)([0]) for d in (True, None)] == [5, 9]


def test_square_arrays_that_are_hyperedges_stay_so():
    windows = np.arange(4)[:, None] + np.arange(4)
    for rows in windows, windows[:3, :3], windows[:, :3], pd.DataFrame(windows[:, :3]):
        assert Edges.of(rows).incidence().sum(axis=1).tolist() == [rows.shape[1]] * len(rows)
    assert Edges.of(np.array([[0, 1], [2, 0]])).members.tolist() == [[0, 1], [2, 0]]
    assert densest_subgraph(1 - np.eye(3)).density == 1
    doubtful = densest_subgraph(1 - np.eye(3, dtype=int))
    assert doubtful.density == 1.5 and "for a matrix" in doubtful.notes[0]


def test_attributes_and_seeds():
    graph = nx.DiGraph([(0, 1, {"weight": 2, "capacity": 7, "toll": 9})])
    cut = cut_between(graph, 0, np.array([False, True]))
    assert (cut.value, cut.notes) == (2, ("attributes not used: 'capacity', 'toll'",))
    assert sm.min_cut(graph, 0, 1).value == 7
    assert cut_between(graph, 0, 1, "toll").value == sm.Graph(graph, "toll").capacities[0] == 9
    named = igraph.Graph.TupleList([("a", "b", 2), ("b", "c", 3)], weights=True)
    assert cut_between(named, 0, 2).source_side.tolist() == ["a"]
    assert cut_between(nx.Graph([(0, 1)]), 1, 0, directed=True).value == 1


def test_one_weight_for_all_ignores_stored_zeros_and_repeats():
    graph = random_graph(2)
    right = densest_subgraph(list(graph.edges)).densities
    assert densest_subgraph(split_entries(graph, "weight"), 1).densities == right


def test_a_polars_frame():
    table = pytest.importorskip("polars").DataFrame({"u": [0, 1], "v": [1, 2], "weight": [5, 3]})
    assert cut_between(table, 0, 2).value == 3


@pytest.mark.parametrize(
    ("graph", "cause"),
    [
        (pd.DataFrame({"a": [0], "b": [1], "c": [2]}), "'source' and 'target'"),
        (pd.DataFrame({"node1": [0], "node2": [1], "node3": [2]}), "hyperedge"),
        (pd.DataFrame({"from": [0], "to": [1], "km": [2]}), "may be in 'km'"),
        (pd.DataFrame({"from": ["a", None], "to": ["b", "a"]}), "no node in row 1"),
        (pd.DataFrame({"from": [1, None], "to": [2, 1]}, dtype="Int64"), "no node in row 1"),
        ([("a", "b", -1)], "from 'a' to 'b'"),
        ([("a", ["b"])], "hashable"),
        (np.array([("a", "b", 2.5)]), "a weight or a node"),
        ({"a": ["b"]}, "not dict"),
    ],
)
def test_refusals(graph, cause):
    with pytest.raises(sm.SubminError, match=cause):
        densest_subgraph(graph)


def test_a_misspelled_attribute_and_missing_capacities():
    with pytest.raises(sm.InputError, match="no edge has the attribute 'wieght'"):
        densest_subgraph(random_graph(0), "wieght")
    with pytest.warns(UserWarning, match="'weight', but there is 'capacity'"):
        assert sm.Cut.from_graph(nx.Graph([(0, 1, {"capacity": 7})]))([0]) == 1
    with pytest.raises(sm.InputTypeError, match="capacities"):
        sm.Graph([(0, 1), (1, 2)])
    with pytest.raises(sm.InfeasibleError, match="capacity"):
        sm.min_cut(nx.path_graph(3), 0, 2)
