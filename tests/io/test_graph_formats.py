"""Each format of graph, as other programs write it, against the graph that was written."""

import itertools
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from commands import answer, refusal, run
from scipy import io as scipy_io
from scipy import sparse
from typer.testing import CliRunner

import submin as sm
from submin.apps.cut import cut_between
from submin.cli import app
from submin.cli.graph_options import GraphFormat
from submin.io import markup, read_graph
from submin.io.graphs import FORMATS

pd = pytest.importorskip("pandas")


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="data", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return name


def arcs_of(edges):
    """The total weight from each node to each other, with both ways of an undirected edge."""
    simple, totals = edges.simplified(directed=edges.directed)[0], {}
    for (u, v), w in zip(simple.ids[simple.members].tolist(), simple.amounts.floats(), strict=True):
        for arc in [(u, v)] if simple.directed else [(u, v), (v, u)]:
            totals[arc] = totals.get(arc, 0) + w
    return totals


def expected(graph, weight="weight"):
    return {(u, v): w for u, v, w in graph.to_directed().edges(data=weight, default=1)}


def sample(kind, names, attribute="weight"):
    graph, rng = kind(), np.random.default_rng(0)
    graph.add_nodes_from(names)
    for u, v in itertools.permutations(names, 2):
        if rng.random() < 0.5:
            graph.add_edge(u, v, **{attribute: int(rng.integers(1, 40)) / 4})
    return graph


def by_igraph(method):
    def write(graph, name):
        other = pytest.importorskip("igraph").Graph.from_networkx(
            graph, vertex_attr_hashable="name"
        )
        other.vs["id" if method == "pajek" else "name"] = list(map(str, graph))
        other.write(name, format=method)

    return write


def gephi(graph, name):
    table = nx.to_pandas_edgelist(graph, "Source", "Target").rename(columns={"weight": "Weight"})
    table.insert(2, "Type", "Directed" if graph.is_directed() else "Undirected")
    table.insert(3, "Id", range(len(table)))
    table.insert(4, "Label", "")
    table.to_csv(name, index=False)


WRITERS = {
    "graphml": nx.write_graphml,
    "gml": nx.write_gml,
    "gexf": nx.write_gexf,
    "pajek": nx.write_pajek,
    **{f"igraph {method}": by_igraph(method) for method in ("graphml", "gml", "pajek")},
    "gephi": gephi,
    "matrix": lambda graph, name: nx.to_pandas_adjacency(graph).to_csv(name),
    "matrix, rows reversed": lambda g, name: nx.to_pandas_adjacency(g)[::-1].to_csv(name, sep="\t"),
    "matrix, German": lambda graph, name: nx.to_pandas_adjacency(graph, nonedge=np.nan).to_csv(
        name, sep=";", decimal=","
    ),
    "matrix, no corner": lambda graph, name: nx.to_pandas_adjacency(graph).to_csv(
        name, sep=" ", index_label=False
    ),
}


@pytest.mark.parametrize("writer", WRITERS)
@pytest.mark.parametrize("kind", [nx.Graph, nx.DiGraph])
@pytest.mark.parametrize("names", [["b", "Dan Lee", "a", "x", "y"], [3, 1, 20, 4, 5]])
def test_files_that_state_their_direction(writer, kind, names):
    graph = sample(kind, names)
    WRITERS[writer](graph, "data")
    found = read_graph("data")
    assert arcs_of(found) == expected(graph) and found.directed == graph.is_directed()
    assert found.ids.tolist() == sorted(names) and found.read_as
    assert read_graph("data", weight=False).weights is None


@pytest.mark.parametrize("delimiter", [" ", ",", "\t", ";"])
@pytest.mark.parametrize("attribute", ["weight", "capacity"])
@pytest.mark.parametrize("names", [list("abcde"), [(0, 0), (0, 1), (1, 0), (1, 1)], range(5)])
def test_networkx_edge_lists(delimiter, attribute, names):
    graph = sample(nx.DiGraph, list(names), attribute)
    for *_, data in graph.edges(data=True):
        data |= {"note": "'weight': 99, {", "more": {"weight": 98}, "toll": 7}
        data[attribute] = np.float64(data.pop(attribute))
    right = expected(nx.relabel_nodes(graph, lambda v: v if type(v) is int else str(v)), attribute)
    for data in True, [attribute], False:
        nx.write_edgelist(graph, "data", delimiter=delimiter, data=data)
        assert arcs_of(read_graph("data").oriented(True)) == (
            right if data else dict.fromkeys(right, 1)
        )
    nx.write_edgelist(graph, "data", delimiter=delimiter)
    assert set(read_graph("data", weight="toll").weights.values) == {7}


@pytest.mark.parametrize("code", ["", "0", "1", "10", "011", "11 2", "100", "111 3"])
@pytest.mark.parametrize("name", ["a.graph", "data"])
def test_metis(code, name):
    graph = sample(nx.Graph, [1, 2, 3, 5, 6, 7])
    graph.add_nodes_from([4, 8])
    digits, _, count = code.partition(" ")
    sized, on_nodes, on_edges = map(int, digits.zfill(3))
    lines = ["% a graph", f"8 {graph.size()} {code}"]
    for v in range(1, 9):
        fields = [9] * sized + [10 + v] * on_nodes * int(count or 1)
        for u, data in graph[v].items():
            fields += [u, int(data["weight"] * 4)][: 1 + on_edges]
        lines += [" ".join(map(str, fields)), *["% more"] * (v == 2)]
    found = read_graph(saved("\n".join(lines), name))
    assert arcs_of(found) == {arc: 4 * w if on_edges else 1 for arc, w in expected(graph).items()}
    assert found.n == 8 and (not on_nodes or found.node_weights.values.tolist() == [*range(11, 19)])


def test_adjacency_lists_and_bare_matrices():
    graph = nx.karate_club_graph()
    graph.add_node(34)
    for delimiter in " ", ",":
        nx.write_adjlist(graph, "data", delimiter=delimiter)
        assert arcs_of(read_graph("data")) == expected(graph, None) and read_graph("data").n == 35
    saved("".join(f"{v}: {', '.join(map(str, graph[v]))}\n" for v in graph))
    assert arcs_of(read_graph("data")) == expected(graph, None)
    np.save("a.npy", nx.to_numpy_array(graph))
    assert arcs_of(read_graph("a.npy")) == expected(graph)
    np.savetxt("data", nx.to_numpy_array(graph))
    assert arcs_of(read_graph("data")) == expected(nx.relabel_nodes(graph, lambda v: v + 1))


def test_matrix_market_with_unsigned_entries_and_a_stored_zero():
    entries = np.array([5, 5, 3, 3, 0], np.uint32), ([0, 1, 1, 2, 0], [1, 0, 2, 1, 2])
    scipy_io.mmwrite("a.mtx", sparse.csr_array(entries), symmetry="general")
    found = read_graph("a.mtx")
    assert not found.directed and sorted(found.weights.values) == [3, 5]


def both(*edges):
    return {arc: w for u, v, w in edges for arc in [(u, v), (v, u)]}


ABC = both(("a", "b", 2), ("b", "c", 3))
PLAIN = dict.fromkeys(ABC, 1)
MIXED = {(1, 2): 5, **both((2, 3, 1))}
GRAPHML = (
    '<graphml xmlns="http://graphml.graphdrawing.org/xmlns">\n'
    '<key id="w" for="all" attr.name="weight" attr.type="double"><default>3</default></key>\n'
    '<graph edgedefault="undirected">\n<edge source="a" target="b"><data key="w">2</data></edge>\n'
    '<edge source="b" target="c"/>\n</graph></graphml>'
)


@pytest.mark.parametrize(
    ("name", "text", "right"),
    [
        ("out.a", "% asym posweighted\n% 2 3 3\n1 2 5\n2 3 4 99\n", {(1, 2): 5, (2, 3): 4}),
        ("out.a", "% bip unweighted\n1 1 \n2 1 \n", both(("L1", "R1", 1), ("L2", "R1", 1))),
        ("out.a", "% sym positive\n1\t2\n2\t1\n2\t3\n", both((1, 2, 2), (2, 3, 1))),
        ("out.a", "% sym unweighted\n1 2 1 999\n", both((1, 2, 1))),
        ("a.net", "*Vertices 3\n*Arcs\n1 2 5\n*Edges\n2 3 c Blue\n", MIXED),
        ("a.net", "*Vertices 3\n*Arcslist\n1 2 3\n", {(1, 2): 1, (1, 3): 1}),
        ("a.net", "*Vertices 2\n*Matrix\n0 2\n0 0\n", {(1, 2): 2}),
        ("a.net", "*Vertices 3 1\n*Matrix\n2 4\n", both((1, 2, 2), (1, 3, 4))),
        ("a.net", "a b 2\nb c 3\n", ABC),
        ("a.graph", "3 2\n1 2 5\n2 3 6\n", both((1, 2, 5), (2, 3, 6))),
        ("a.graph", "a b 2\nb c 3\n", ABC),
        ("a", "Source,Target,Type,Weight\n1,2,Directed,5\n2,3,Undirected,1\n", MIXED),
        ("a", "source,target,type\na,b,road\nb,c,rail\n", PLAIN),
        ("a.sif", "b pp a c\nd\n", PLAIN),
        ("a.sif", "a b\tbinds to\tc\n", both(("a b", "c", 1))),
        ("a", "c x\np edge 3 3\ne 1 2\ne 2 1\ne 2 3\n", both((1, 2, 1), (2, 3, 1))),
        ("a", "p sp 3 2\na 1 2 5\na 2 3 4\n", {(1, 2): 5, (2, 3): 4}),
        ("a", "4 4\n2 4\n1 3\n2 4\n1 3\n", both((1, 2, 1), (2, 3, 1), (3, 4, 1), (4, 1, 1))),
        ("a", GRAPHML, ABC),
        (
            "a",
            "graph [ node [id 1] node [id 2]" + " edge [source 1 target 2 value 2]" * 2 + "]",
            both((1, 2, 4)),
        ),
        ("a", "a b {'capacity': 2}\nb c {}\n", both(("a", "b", 2), ("b", "c", np.inf))),
        ("a", 'a b {"weight": 2}\nb c {"weight":3 }\n', ABC),
        ("a", 'a,b,"{""weight"": 2}"\nb,c,"{\'weight\':\xa03}"\n', ABC),
        ("a.adjlist", "a b\nb\xa0c\n", PLAIN),
        ("a.adj", "b a c\na\n", PLAIN),
        ("a.adj", "a b 2\nb c 3\n", ABC),
        ("a.adj", "0 5 0 0\n0 0 1 0\n0 1 0 0\n0 0 0 0\n", MIXED),
        ("a.graph", "u v\n1 2\n2 3\n", both((1, 2, 1), (2, 3, 1))),
        ("a", "no1,no2,no3,no4\n0,7,0,0\n" + "0,0,0,0\n" * 3, {("no1", "no2"): 7}),
        ("a", "to,from,weight,x\n0,7,1,0\n" + "0,0,0,0\n" * 3, both((0, 7, 1))),
        # R's write.csv, write.csv2 and write.table
        ("a", '"","from","to","weight"\n"1","a","b",2\n"2","b","c",3\n', ABC),
        ("a", '"","V1","V2"\n"1","a","b"\n"2","b","c"\n', PLAIN),
        ("a", '"","V1","V2"\n"1",5,6\n"2",6,7\n', both((5, 6, 1), (6, 7, 1))),
        ("a", '"V1","V2","V3"\n"a","b",2\n"b","c",3\n', ABC),
        ("a", '"","Var1","Var2","Freq"\n"1","a","b",2\n"2","b","c",3\n', ABC),
        ("a", '"";"wer";"wen";"oft"\n"1";"a";"b";2,0\n"2";"b";"c";3\n', ABC),
        ("a", '"from" "to" "weight"\n"1" "a" "b" 2\n"2" "b" "c" 3\n', ABC),
        ("a", '"","V1","V2","V3"\n"1",0,2,0\n"2",2,0,0\n"3",0,0,0\n', both((1, 2, 2))),
        ("a", '"","from","to"\n"1",1e+05,2\n', both((10**5, 2, 1))),
        ("a", ",0,1\n0,a,b\n1,b,c\n2,c,b\n", PLAIN),
        # Columns that are no ends, other languages, and titles
        ("a", "id,sender,recipient\n1,a,b\n2,b,c\n", PLAIN),
        ("a", "id,who,whom\n70,a,b\n31,b,c\n", PLAIN),
        ("a", "id,friend,km\na,b,2\nb,c,3\n", ABC),
        ("a", "id,user_id,pal_id\n1,5,6\n", both((5, 6, 1))),
        ("a", "Lfd,Wer,Wen\n1,a,b\n2,b,c\n3,b,a\n", PLAIN),
        ("a", "1,a,b\n2,b,c\n", PLAIN),
        ("a", "start,end,source,target\n1,2,a,b\n1,3,b,c\n", PLAIN),
        ("a", "Gewicht;Nach;Von\n2,0;b;a\n3;c;b\n", ABC),
        ("a", "Откуда,Куда\na,b\nb,c\n", PLAIN),
        ("a", "起点,终点,权重\na,b,2\nb,c,3\n", ABC),
        ("a", "Mistä;Mihin;Paino\na;b;2,0\nb;c;3,0\n", ABC),
        ("a", "Roads, exported 3 May, 2024\nfrom,to,weight\na,b,2\nb,c,3\n", ABC),
        ("a", "a,b\nb,c\nu,v\n", PLAIN | both(("u", "v", 1))),
        ("a", 'a,b,"1,20,000"\n', both(("a", "b", 120000))),
        ("a", "u;v;weight;km\na;b;1.200;0,5\n", both(("a", "b", 1200))),
        ("a", 'u,v,weight,km\na,b,"1,200",0.5\n', both(("a", "b", 1200))),
        ("a", "from;to;cost\na;b;2,00 €\nb;c;3,00 €\n", ABC),
        ("a", '"","A.x","B"\n"a x",0,2\n"b",2,0\n', both(("a x", "b", 2))),
        ("a", "a;b;1.200\nb;c;2.500,5\n", both(("a", "b", 1200), ("b", "c", 2500.5))),
    ],
)
def test_small_files(name, text, right):
    assert arcs_of(read_graph(saved(text, name))) == right


def test_the_cut_of_a_mixed_graph():
    graph = read_graph(saved("*Vertices 3\n*Arcs\n1 2 5\n1 3 9\n*Edges\n2 3 2\n"))
    back, across = cut_between(graph, 3, [1, 2]), cut_between(graph, 3, [1, 2], directed=False)
    assert (back.value, back.cut_edges.tolist(), across.value) == (2, [2], 11)


def test_columns():
    file = saved("Mail\nday,size,cc,to,by\n1,2,x,b,a\n1,3,y,c,b\n")
    right = {("a", "b"): 2, ("b", "c"): 3}
    for options in {}, {"skip": 2}:
        for columns, weight in (("BY", "to"), "size"), ((5, 4), "2"):
            found = read_graph(file, columns=columns, weight=weight, **options)
            assert arcs_of(found.oriented(True)) == right
    assert answer("dense", file, "--columns", "by,cc")["nodes"] == ["a", "b", "x", "y"]
    assert "no column is called 'bcc'" in refusal("dense", file, "--columns", "by,bcc")
    assert "FROM,TO" in refusal("dense", file, "--columns", "by", status=2)
    assert "--columns" in refusal("dense", saved("a pp b", "a.sif"), "--columns", "1,3")


def test_points_that_may_group_thousands():
    file = saved("from;to;weight\nA;B;1.200\nB;C;950\nC;D;2.500\n")
    assert "line 2: the weight is '1.200': the point may mark" in refusal("dense", file)
    assert answer("dense", file, "--decimal", "comma")["density"] == 1250
    assert answer("dense", file, "--decimal", "point")["density"] == 475
    assert "does not fit" in refusal("dense", saved("a;b;1.5"), "--decimal", "comma")
    assert answer("dense", saved('a,b,"1,200"'), "--decimal", "point")["density"] == 600
    assert not read_graph(saved("a,b,1.200\nb,c,2.000\n")).notes


@pytest.mark.parametrize(
    ("text", "encoding", "note"),
    [
        ("a;b;1.200\nb;c;2.500\n", "ascii", "not thousands"),
        ("a,b,1.200\nb,c,950\n", "ascii", "not thousands"),
        ("a;b;1,200\nb;c;950\n", "ascii", "not thousands"),
        ("source,target\nМосква,Тверь\n", "cp1251", "Windows-1252"),
        ("c é\np edge 2 1\ne 1 2\n", "utf-16-le", "UTF-16"),
        ("Roads, of May, 2024\na,b,1\nb,c,2\nc,a,3\n", "ascii", "line 1 is read as an edge"),
        ("who,whom,km\na,b,1\n", "ascii", "the weights are taken to be 'km'"),
        ("# 1\n2 5\n# 2\n3 5\n# 3\n4 5\n", "ascii", "if this is LGL"),
        ("1 2 3 4\n2 3\n", "ascii", "--format adjlist"),
        ("p sp 2 1\na 1 2 5\n", "ascii", "directions are ignored"),
        ("% sym unweighted\n% 2 2 2\n1 2\n", "ascii", "says 2 edges"),
    ],
)
def test_a_guess_is_noted(text, encoding, note):
    assert note in " ".join(answer("dense", saved(text, encoding=encoding))["notes"])


@pytest.mark.parametrize(
    ("name", "text", "cause"),
    [
        ("a.graph", "3 2\n2\n1 3\n1\n", "line 3: node 2 lists 3, which does not list it back"),
        ("a.graph", "3 3\n2\n1 3\n2\n", "line 1: it calls for 3 edges"),
        ("a.graph", "4 5\n2 4\n1 3\n2 4\n1 3\n", "line 1: it calls for 5 edges"),
        ("a.metis", "2 1 1\n2 5\n1 6\n", "with that weight"),
        ("a.sif", "A\tpp\tB\nB pp C\n", "line 2: this looks like an interaction"),
        ("a", ",a,b,c\na,0,NaN,1\nb,1,0,1\nc,1,1,0\n", "line 2: an entry is 'NaN'"),
        ("a", "id,left,right\n1,5,6\n2,6,7\n", "'id' may number the edges"),
        ("a", "A pp B\nB pp C\n", "--format sif"),
        ("a", "#REF!,2\n2,3\n3,4\n", "line 1: a cell is '#REF!'"),
        ("a", "0 1 1\n1 0 1\n1 1 0\n", "--format matrix or --format edges"),
        ("a", ",a,b,c,d\nx,1,0,1,0\ny,0,1,1,1\n", "may be a matrix"),
        ("a", "New York Boston {}\nBoston Salem {}\n", "line 1: expected two nodes"),
        ("a", "a b {'weight': None}\n", "line 1: the weight is 'None'"),
        ("a", "#\n# GMT today\n# \n1 1\n2 {}\n2 0\n", "multiline"),
        ("a", "% asym dynamic\n1 2 1 5\n", "removes edges"),
        ("a", "% sym signed\n1 2 -1\n", "line 2: the weight is '-1'"),
        ("a", "Source,Target,Type\na,b,Directed\nb,c,\n", "line 3: its 'Type' is neither"),
        ("a", "*Vertices 2\n*Arcs\n1 3\n", "line 3: a vertex is '3'"),
        ("a", "*Vertices 2\n*Arcs\n1 2 NA c Red\n", "line 3: the weight is 'NA'"),
        ("a", "*Vertices 2\n*Arcs\n1 2 None\n", "line 3: the weight is 'None'"),
        ("a", f"*Vertices {10**9}\n*Arcs\n1 2\n", "limit"),
        ("a", '<!DOCTYPE x [<!ENTITY e "b">]>\n' + GRAPHML, "line 1: it declares an entity"),
        ("a", GRAPHML[:-20], "line 5: the XML is damaged"),
        ("a", GRAPHML.replace(">2<", ">-2<"), "from 'a' to 'b' is '-2.0'"),
        (
            "a",
            GRAPHML.replace("</graph>", '</graph><graph><edge source="x" target="y"/></graph>'),
            "3 edges",
        ),
        ("a", "<gexf>" + "<a>" * 300, "nested"),
        ("a", "graph [" + "a [" * 5000, "cannot be read as GML"),
        ("a", "digraph G {\na -> b;\n}\n", "DOT"),
        ("a", "/* Created by igraph */\ngraph {\n0 -- 1;\n}\n", "DOT"),
        ("a.lgl", "# a\nb 2\nc 3\n", "LGL is not read"),
    ],
)
def test_refusals(name, text, cause):
    with pytest.raises(sm.SubminError) as caught:
        read_graph(saved(text, name))
    assert str(caught.value).startswith(name) and cause in str(caught.value)


def test_limits(monkeypatch):
    monkeypatch.setattr(markup, "MAX_BYTES", 100)
    for text in GRAPHML, "a b {'note': '" + "x" * 10**4 + "'}":
        with pytest.raises(sm.RangeError, match="limit"):
            read_graph(saved(text))


def test_xml_in_the_encoding_that_it_declares():
    text = '<?xml version="1.0" encoding="windows-1251"?>' + GRAPHML.replace('"a"', '"Юля"')
    for encoding in "cp1251", "utf-8", "utf-16":
        assert "Юля" in read_graph(saved(text, encoding=encoding)).ids


def test_standard_input_and_the_report():
    piped = CliRunner().invoke(app, ["dense", "-"], input="from;to\na;b\n").stdout
    assert piped == run("dense", saved("from;to\na;b\n")).stdout
    assert "semicolons, ends in 'from' and 'to'" in piped
    assert tuple(GraphFormat) == FORMATS
