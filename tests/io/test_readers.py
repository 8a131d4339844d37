"""Readers give one answer for every way of saving a file, and say where a damaged one is wrong."""

import bz2
import gzip
import io
import json
import lzma
import math
import random
import zipfile
from fractions import Fraction

import numpy as np
import pytest
from scipy import io as scipy_io
from scipy import sparse

import submin as sm
from submin import io as sio
from submin.io import text as text_module
from submin.io.tokens import Source, Tokens


@pytest.fixture
def saved(tmp_path):
    def save(content, name="data.txt"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return tmp_path / name

    return save


def listing(edges):
    """Each edge's ids, with its exact weight."""
    rows = edges.incidence()
    members = np.split(edges.ids[rows.indices], rows.indptr[1:-1])
    weights = map(edges.amounts.unscaled, edges.amounts.values)
    return [(*ids.tolist(), weight) for ids, weight in zip(members, weights, strict=True)]


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("inner.txt", content)
    return packed.getvalue()


CLEAN = "source,target,weight\nAnn,Bob,0.1\nBob,Zoë,2\nZoë,Ann,1200.25\nAnn,Dan Lee,3\n"
BODY = CLEAN.partition("\n")[2]
NAMED = [
    ("Ann", "Bob", Fraction(1, 10)),
    ("Bob", "Zoë", 2),
    ("Zoë", "Ann", Fraction(4801, 4)),
    ("Ann", "Dan Lee", 3),
]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SAVINGS = {
    **{
        name: CLEAN.encode(name)
        for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
    },
    **{pack.__name__: pack.compress(CLEAN.encode()) for pack in (gzip, bz2, lzma)},
    "zip": zipped(CLEAN),
    "stray byte": CLEAN.encode().replace("ë".encode(), b"\xeb", 1),
    "decomposed": CLEAN.replace("ë", "e\u0308", 1),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "no header": BODY,
    "capitals": "FROM , TO , Weight (kg)\n" + BODY,
    "foreign header": "Wer,Wen,Gewicht\n" + BODY,
    "title": "Who knows whom,,\nExported,2024\n,,\n" + CLEAN,
    "title alone": "Who knows whom\n\n" + BODY,
    "joined": CLEAN.replace("Zoë,Ann", "source,target,weight\nZoë,Ann"),
    "empty rows": CLEAN.replace("\n", ",\n  \n,,\n"),
    "tabs": CLEAN.replace(",", "\t"),
    "blanks": CLEAN.replace(",", "  ").replace("Dan Lee", '"Dan Lee"'),
    "quotes": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.splitlines()),
    "reversed": "\n".join(",".join(line.split(",")[::-1]) for line in CLEAN.splitlines()),
    "index": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "decimal commas": "sep=;\n" + GERMAN,
    "grouped": GERMAN.replace("1200", "1.200"),
    "grouped by commas": CLEAN.replace("1200.25", '"1,200.25"'),
    "exponents": CLEAN.replace("0.1", "1E-1").replace("1200.25", "1.20025e+03"),
}


@pytest.mark.parametrize("name", SAVINGS)
def test_an_edge_list_however_saved(saved, name):
    assert listing(sio.read_graph(saved(SAVINGS[name]))) == NAMED


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        ("# SNAP\n#From To\n1\t2\n2 30\n30\t1\n", [(1, 2, 1), (2, 30, 1), (30, 1, 1)]),
        ("A small graph\n1 2\n2 3\n", [(1, 2, 1), (2, 3, 1)]),
        ("who,whom\n1,2\n2,3\n", [(1, 2, 1), (2, 3, 1)]),
        ("1 2 0,5\n2 3 1,25\n", [(1, 2, 0.5), (2, 3, 1.25)]),
        ("1 2 {'weight': 0.5}\n2 3 {'weight': 4}\n", [(1, 2, 0.5), (2, 3, 4)]),
        ("1 2 {}\n2 3 {}\n", [(1, 2, 1), (2, 3, 1)]),
        ("1.0e+00 2.0\n2 3.000\n", [(1, 2, 1), (2, 3, 1)]),
        ("007,7\n1.10,1.1\n", [("007", 7, 1), ("1.10", "1.1", 1)]),
        ("s 1\n1 2\n2 t\ns t\n", [("s", 1, 1), (1, 2, 1), (2, "t", 1), ("s", "t", 1)]),
        ("u,v\nv,w\n", [("u", "v", 1), ("v", "w", 1)]),
        ("node1,node2\nnode2,node3\n", [("node1", "node2", 1), ("node2", "node3", 1)]),
        ('#a,b\n"x,""y""",#a\n', [("#a", "b", 1), ('x,"y"', "#a", 1)]),
        ("東京,Киев\n１２,東京\n", [("東京", "Киев", 1), (12, "東京", 1)]),
        ("3 2\n1 2 5\n2 3 6\n", [(1, 2, 5), (2, 3, 6)]),
        (f"{10**30},{2**63 - 1}\n", [(10**30, 2**63 - 1, 1)]),
        ("1,2,red\n2,3,blue\n", [(1, 2, 1), (2, 3, 1)]),
        ("src,dst,year\n1,2,1999\n", [(1, 2, 1)]),
        ("1,2,3,3\n5\n2,4\n", [(1, 2, 3, 1), (5, 1), (2, 4, 1)]),
        ("2 4 1\n7 1 2 3\n9 3 4\n", [(1, 2, 3, 7), (3, 4, 9)]),
    ],
)
def test_lists_that_declare_nothing(saved, content, expected):
    assert listing(sio.read_graph(saved(content))) == expected


def test_options_overrule_what_is_inferred(saved):
    file = saved("1,2,3,4\n2,3,5,6\n")
    assert listing(sio.read_graph(file, weight="4")) == [(1, 2, 4), (2, 3, 6)]
    assert listing(sio.read_graph(file, weight=False, skip=1)) == [(2, 3, 1)]
    assert listing(sio.read_graph(file, format="hyperedges"))[0] == (1, 2, 3, 4, 1)
    assert sio.read_graph(saved("Иван,Юля\n".encode("cp1251")), encoding="cp1251").ids[0] == "Иван"
    assert "'ANN' and 'Ann'" in sio.read_graph(saved("Ann,Bob\nBob,ANN\n")).notes[0]


def random_decimal(rng):
    """Any spelling, with up to 22 digits on each side of the point and many zeros."""

    def digits(least):
        count = rng.randint(least, rng.choice([2, 2, 9, 22]))
        return "".join(rng.choices(rng.choice(["0123456789", "0001", "09"]), k=count))

    def sign():
        return rng.choice(["", "+", "-"])

    number = rng.choice([digits(1), f"{digits(1)}.{digits(0)}", f".{digits(1)}"])
    return sign() + number + rng.choice(["", "", f"e{sign()}{digits(1)[:2]}"])


def test_decimals_are_exact_where_they_fit():
    rng = random.Random(0)
    rounded = [
        check_decimals([random_decimal(rng) for _ in range(rng.randint(1, 4))]) for _ in range(600)
    ]
    assert 150 < sum(rounded) < 450


def check_decimals(spellings):
    """Returns whether they were rounded."""
    tokens = Tokens(Source("x", " ".join(spellings).encode()))
    numbers = tokens.decimals(slice(None), "a number", negative=True)
    truth = list(map(Fraction, spellings))
    scale = next(10**k for k in range(200) if all((t * 10**k).denominator == 1 for t in truth))
    if sum(map(abs, truth)) * scale < 2**61:
        assert not numbers.rounded
    if numbers.rounded:
        assert numbers.values.tolist() == pytest.approx(list(map(float, truth)), rel=4e-16, abs=0)
    else:
        assert [numbers.unscaled(value) for value in numbers.values] == truth
    return numbers.rounded


@pytest.mark.parametrize("symmetry", ["general", "symmetric"])
@pytest.mark.parametrize("dense", [False, True])
def test_matrix_market_as_scipy_writes_it(tmp_path, symmetry, dense):
    matrix = np.random.default_rng(0).integers(0, 3, (6, 6)) / 4
    matrix = matrix + matrix.T if symmetry == "symmetric" else matrix
    scipy_io.mmwrite(tmp_path / "m.mtx", matrix if dense else sparse.coo_array(matrix))
    edges, found = sio.read_graph(tmp_path / "m.mtx"), np.zeros((6, 6))
    found[tuple(edges.members.T)] = edges.weights.floats()
    assert edges.directed == (symmetry == "general")
    assert np.array_equal(found, matrix if edges.directed else np.tril(matrix))


def test_hif_keeps_numbers_and_strings_apart(saved):
    pins = [{"edge": e, "node": v, "weight": -3} for e, v in [(0, 1), (0, "1"), (0, 1), ("e", "b")]]
    edges = [{"edge": 0, "attrs": {"weight": 0.1}}, {"edge": "idle"}]
    file = saved(json.dumps({"incidences": pins, "edges": edges, "nodes": [{"node": "a"}]}))
    graph = sio.read_graph(file)
    assert graph.ids.tolist() == [1, "1", "a", "b"]
    assert listing(graph) == [(1, "1", Fraction(1, 10)), ("b", 1)]


def test_npy(tmp_path):
    np.save(file := tmp_path / "e.npy", np.asfortranarray([[5, 9, 0.5], [9, 2, 4]], ">f4"))
    assert listing(sio.read_graph(file)) == [(5, 9, 0.5), (9, 2, 4)]
    file.write_bytes(file.read_bytes().replace(b"(2, 3), }" + b" " * 14, b"(%d, 3), }" % 10**14))
    with pytest.raises(sm.FileFormatError, match="cut short"):
        sio.read_graph(file)


def test_dimacs_as_it_occurs(saved):
    text = "A title\nc it's \"odd\nP MAX 3 9\n\nn 3 t\nn 2 s\na 2 1 .5\nc\na 1 1 0\na 1 3 inf"
    network = sio.read_dimacs(saved(text))
    assert (network.source, network.sink, network.arcs.tolist()) == (1, 2, [[1, 0], [0, 0], [0, 2]])
    assert network.capacities.floats().tolist() == [0.5, 0, math.inf]
    assert network.notes == ("the p line says 9 arcs, but the file has 3",)


def test_mines(saved):
    for text in (
        "NAME: x\nTYPE: UPIT\nNBLOCKS: 2\nOBJECTIVE_FUNCTION:\n1 -2\n0 5.5\nEOF\n",
        "0 5,5\n1 -2\n",
        "Block;Value\n0;5,5\n1;-2\n",
        "value,rock,id\n5.5,ore,0\n-2,waste,1\n",
    ):
        assert sio.read_upit(saved(text)).floats().tolist() == [5.5, -2]
    assert sio.read_precedences(saved("% c\n2 2 0 1\n0 0\n"), 3).tolist() == [[2, 0], [2, 1]]
    for head in "", "value\n", "A model\n1\nvalue\n":
        model = sio.read_block_model(saved(head + "1\n2\n3\n4\n5\n6,5\n"), (3, 1, 2))
        assert model.floats().tolist() == [[[1, 2, 3]], [[4, 5, 6.5]]]


def test_uai_numbers_and_evidence(saved):
    model = sio.read_uai(saved("MARKOV 2 2 1 1 2 1 0 2 0 1e-400"))
    assert model.energies.values.tolist() == [math.inf, pytest.approx(400 * math.log(10))]
    assert (model.variables.tolist(), model.constants) == ([0], (1,))
    for text, seen in ("0", {}), ("2 0 1\n3 0", {0: 1, 3: 0}), ("1\n1 2 1", {2: 1}), ("1 0", {}):
        assert sio.read_evidence(saved(text), 4) == seen


NET = "p max 3 1\nn 1 s\nn 3 t\n"
MTX = "%%MatrixMarket matrix coordinate real general\n"
PATH = "".join(f"{v} {v + 1}\n" for v in range(1, 30))
graph, uai, upit = sio.read_graph, sio.read_uai, sio.read_upit


def prec(path):
    return sio.read_precedences(path, 3)


@pytest.mark.parametrize(
    ("reader", "name", "content", "line", "cause"),
    [
        (graph, "e", "1 2\n2 3\n4\n3 1\n", 3, "two nodes"),
        (graph, "e", "1 2\n2 3 4\n3 1\n", 2, "3 fields"),
        (graph, "e", "1,2,1\n\n2,3,-1\n", 3, "negative"),
        (graph, "e", "1,2,1\n2,3,NaN\n", 2, "not a number"),
        (graph, "e", "1,2,1\n2,3,1e999\n", 2, "range of floats"),
        (graph, "e", "1,2\n2,3\n3,nan\n", 3, "missing value"),
        (graph, "e", "1,2\n2,3\n#N/A,1\n", 3, "spreadsheet"),
        (graph, "e", "1,2\n,3\n", 2, "missing"),
        (graph, "e", 'a,b\nb,"c\nc,a\n', 2, "never closes"),
        (graph, "e", 'a,b,"1,234"\nb,c,2\n', 1, "decimals or thousands"),
        (graph, "e", "a;b;1,5\nb;c;2.5\n", 1, "decimal point"),
        (graph, "e", "1 2 3 4\n2 3 4 5\n", 1, "--format"),
        (graph, "e", "30 29\n" + PATH, 1, "count the nodes"),
        (graph, "e", "Export 2024\n" + PATH, 1, "--skip"),
        (graph, "e", b"1 2\n\x00\x01\x02" + b"\xff" * 99, 2, "not text"),
        (graph, "e", NET + "a 1 4 1\n", 4, "1..3"),
        (graph, "e", NET + "a 1 2\n", 4, "CAPACITY"),
        (graph, "e", NET + "a 1 2.5 1\n", 4, "whole"),
        (graph, "e", NET + "x 1 2 1\n", 4, "must start"),
        (graph, "e", NET + "n 2 s\n", 4, "second source"),
        (graph, "e", NET.replace("3 1", f"{10**14} 1"), 1, "limit"),
        (graph, "e", NET.replace("3 1", f"{10**9} 1"), 1, "limit"),
        (graph, "e", NET.replace("3 1", f"3 {10**14}"), 1, "claims"),
        (graph, "e", NET.replace("max", "min"), 1, "none of"),
        (graph, "e", NET.replace("max", "pmax") + "a 1 2 -1 5\n", 4, "negative slope"),
        (graph, "e.hgr", "2 3\n1 2\n\n", 1, "2 hyperedges"),
        (graph, "e.hgr", "1 3\n0 2\n", 2, "1..3"),
        (graph, "e.hgr", f"1 {10**14}\n1 2\n", 1, "limit"),
        (graph, "e", MTX + "2 3 0\n", 2, "square"),
        (graph, "e", MTX + "2 2 2\n1 2 1\n", 2, "2 entries"),
        (graph, "e", MTX + f"{10**14} {10**14} 0\n", 2, "limit"),
        (graph, "e", '{"incidences":\n[}', 2, "damaged"),
        pytest.param(graph, "e", '{"a": "\\"]]",\n"b":' + "[" * 10**6, 2, "nested", id="deep"),
        (uai, "m", "MARKOV\n2\n2 2\n1\n2 0 2\n", 5, "0..1"),
        (uai, "m", "MARKOV\n2\n2 2\n1\n2 1 1\n4 1 1 1 1", 5, "twice"),
        (uai, "m", "MARKOV\n2\n2 3\n1\n2 0 1\n", 5, "not binary: factor 0"),
        (uai, "m", "MARKOV\n1\n2\n1\n1 0\n3 1 1 1\n", 6, "2 entries"),
        (uai, "m", "MARKOV\n1\n2\n1\n1 0\n2 1\n", 6, "ends before"),
        (uai, "m", "MARKOV\n1\n2\n1\n1 0\n2 1 1\n5\n", 7, "more follows"),
        (uai, "m", "MARKOV\n1\n2\n1\n1 0\n2 1 -1\n", 6, "--format lg"),
        (uai, "m", f"MARKOV\n{10**14}\n2\n", 2, "limit"),
        (uai, "m", f"MARKOV\n1\n2\n2\n{2**63 - 1} 0\n", 5, "ends before"),
        (upit, "v", "NBLOCKS: 3\n0 1\n1 2\n", 1, "3 blocks"),
        (upit, "v", "TYPE: CPIT\n0 1\n", 1, "UPIT"),
        (upit, "v", "0 1\n0 2\n", 2, "earlier line"),
        (prec, "p", "0 0\n1 2 0\n", 2, "lists 1"),
        (prec, "p", "0 1 3\n", 1, "0..2"),
    ],
)
def test_a_refusal_names_the_file_the_line_and_the_cause(saved, reader, name, content, line, cause):
    file = saved(content, name)
    with pytest.raises(sm.SubminError) as caught:
        reader(file)
    assert str(caught.value).startswith(f"{file}, line {line}: ") and cause in str(caught.value)


@pytest.mark.parametrize("pack", [gzip.compress, bz2.compress, lzma.compress, zipped])
def test_endless_and_damaged_archives(saved, monkeypatch, pack):
    packed = pack(b"1 2\n" * 2**19)
    assert len(sio.read_text(saved(packed))) == 2**21
    with pytest.raises(sm.FileFormatError, match="damaged"):
        sio.read_text(saved(packed[: len(packed) // 2]))
    monkeypatch.setattr(text_module, "FREE_BYTES", 2**20)
    with pytest.raises(sm.RangeError, match="unpacks to more"):
        sio.read_text(saved(packed))


def test_a_long_archive_is_judged_by_the_part_that_was_read(saved, monkeypatch):
    monkeypatch.setattr(text_module, "FREE_BYTES", 2**20)
    noise = gzip.compress(np.random.default_rng(0).bytes(2**20))
    with pytest.raises(sm.RangeError, match="unpacks to more"):
        text_module.read_bytes(saved(gzip.compress(b" " * 2**26) + noise))


@pytest.mark.parametrize("name", [lambda v: f"{'x' * (v % 40)}n{v}", int, lambda v: v**4 - 99])
def test_many_ids(saved, monkeypatch, name):
    monkeypatch.setattr("submin.io.ids._STEP", 500)
    names = list(map(name, range(3000)))
    pairs = np.random.default_rng(0).choice(names, (9000, 2)).tolist()
    edges = sio.read_graph(saved("from,to\n" + "".join(f"{u},{v}\n" for u, v in pairs)))
    assert edges.ids[edges.members].tolist() == pairs
    assert edges.ids.tolist() == sorted({name for pair in pairs for name in pair})


SAMPLES = [
    (graph, CLEAN),
    (graph, "1\t2\n2\t3\n3\t1\n"),
    (graph, "2 3 11\n1 1 2 3\n2 1 2\n1\n1\n1\n"),
    (graph, NET + "a 1 2 1.5\n"),
    (sio.read_dimacs, "p 3 1 0 2 1\nn 0 s\nn 2 t\na 0 1 -1 1.5\n"),
    (graph, MTX + "2 2 2\n1 2 1\n2 1 1\n"),
    (graph, '{"edges":[{"edge":1,"weight":2.5}],"incidences":[{"edge":1,"node":"a"}]}'),
    (uai, "MARKOV\n2\n2 2\n2\n1 0\n2 0 1\n2 1 2\n4 2 1 1 2\n"),
    (upit, "NBLOCKS: 2\n0 1.5\n1 -2\nEOF\n"),
    (prec, "0 2 1 2\n1 0\n"),
    (lambda path: sio.read_evidence(path, 3), "2 0 1 2 0\n"),
    (lambda path: sio.read_block_model(path, (1, 1, 2)), "value\n1.5\n-2\n"),
]
SCRAPS = [*'\n\n  \t,;"#%-.0019ecé\xa0{[', "", "", "inf", "9" * 19, "1e400", "\n\n", '""', "\\"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("sample", range(len(SAMPLES)))
def test_mangled_files_are_read_or_refused(sample, saved, rounds=200):
    (reader, content), rng = SAMPLES[sample], np.random.default_rng(sample)
    reader(saved(content))
    refused = 0
    for _ in range(rounds):
        text = content
        for _ in range(rng.integers(1, 5)):
            at, cut = rng.integers(len(text) + 1), rng.choice([0, 0, 1, 1, 2, 9, 99])
            text = text[:at] + SCRAPS[rng.integers(len(SCRAPS))] + text[at + cut :]
        file = saved(text)
        try:
            reader(file)
        except sm.SubminError as error:
            assert str(error).startswith(str(file)), text
            refused += 1
    assert 0 < refused < rounds
