"""minimize, cut, dense, cluster and pits against enumeration, and their commands' manners."""

import csv
import itertools
import json
import math
import subprocess
import sys
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
from commands import answer, refusal, run

import submin as sm
from submin.apps.cluster import find_cluster
from submin.apps.cut import cut_between, cut_parametric
from submin.apps.dense import densest_subgraph
from submin.apps.pits import Slope, pit_shells, slope_precedences, ultimate_pit
from submin.io import read_dimacs

seeds = pytest.mark.parametrize("seed", range(12))


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write(name, text):
    with open(name, "w", encoding="utf-8") as file:
        file.write(text)
    return name


def subsets(items):
    items = list(items)
    return [set(s) for k in range(len(items) + 1) for s in itertools.combinations(items, k)]


def random_edges(seed, n=7):
    """Pairs for an even seed and hyperedges for an odd one; every node is in one."""
    rng = np.random.default_rng(seed)
    sizes = rng.integers(1, 5, 7) if seed % 2 else [2] * 7
    edges = [rng.choice(n, size, replace=False).tolist() for size in sizes]
    edges += [[v, v + 1] for v in range(n - 1)]
    return edges, rng.integers(1, 6, len(edges)).tolist()


def cut_weight(edges, weights, side):
    return sum(w for e, w in zip(edges, weights, strict=True) if 0 < len(side & set(e)) < len(e))


@seeds
def test_each_layer_is_the_largest_densest_addition(seed):
    edges, weights = random_edges(seed)
    found, done = densest_subgraph(edges, weights), set()

    def gain(more):
        within = [
            w
            for e, w in zip(edges, weights, strict=True)
            if more & set(e) and set(e) <= done | more
        ]
        return Fraction(sum(within), len(more))

    for density, layer in zip(found.densities, found.layers(), strict=True):
        best = max(subsets(set(range(7)) - done)[1:], key=lambda more: (gain(more), len(more)))
        assert (density, set(layer)) == (gain(best), best)
        done |= best
    assert len(done) == 7
    rough = densest_subgraph(edges, np.array(weights) * math.pi)
    assert not rough.exact and rough.density == pytest.approx(float(found.density) * math.pi)


def test_graphs_of_other_libraries_keep_their_names_and_weights():
    graph = nx.les_miserables_graph()
    found = densest_subgraph(graph)
    assert found.density == Fraction(
        int(graph.subgraph(found.nodes).size("weight")), len(found.nodes)
    )
    assert densest_subgraph(nx.to_scipy_sparse_array(graph)).densities == found.densities
    cluster = find_cluster(graph, ["Myriel", "Napoleon", "MlleBaptistine"])
    assert cluster.conductance == pytest.approx(
        nx.conductance(graph, cluster.nodes, weight="weight")
    )
    value = nx.minimum_cut_value(graph, "Valjean", "Marius", capacity="weight")
    assert cut_between(graph, ["Valjean"], ["Marius"]).value == value


def test_decimal_ties_stay_ties():
    found = answer("dense", write("e.txt", "1 2 0.1\n2 1 0.2\n3 4 0.3\n5 5 9\n"))
    assert (found["density_exact"], found["nodes"], found["loops"]) == ("3/20", [1, 2, 3, 4], 1)
    assert found["layers"][1] == {"density": 0, "density_exact": "0/1", "nodes": [5]}
    cut = answer("cut", write("n.max", "p max 3 3\nn 1 s\nn 3 t\na 1 2 .1\na 1 2 .2\na 2 3 .3"))
    assert (cut["value"], cut["source_side"], cut["exact"]) == (0.3, [1], True)


def test_numbers_that_do_not_fit_fall_back_to_floats():
    file = write("e.txt", f"1 2 {10**18 + 1}\n2 3 {10**18}\n3 4 7\n4 5 1\n5 3 1\n")
    dense, cluster = answer("dense", file), answer("cluster", file, "--seeds", "4,5")
    assert (dense["density"], dense["exact"]) == ((2 * 10**18 + 1) / 3, True)
    assert (cluster["conductance"], cluster["exact"]) == (pytest.approx(0.8, rel=1e-9), False)
    dense = answer("dense", write("e.txt", f"1 2 {4 * 10**18 + 1}\n2 3 {4 * 10**18}\n3 4 7\n"))
    assert (dense["density"], dense["exact"]) == (pytest.approx(8e18 / 3, rel=1e-9), False)
    huge = write("n.max", f"p max 3 2\nn 1 s\nn 3 t\na 1 2 {10**30}\na 2 3 0.0000001")
    assert (answer("cut", huge)["value"], answer("cut", huge)["exact"]) == (1e-7, False)


@seeds
@pytest.mark.parametrize("within", [False, True])
def test_a_cluster_minimizes_its_ratio(seed, within):
    edges, weights = random_edges(seed)
    region, everything = set(range(1 + seed % 4)), set(range(7))

    def volume(side):
        return sum(w * len(side & set(e)) for e, w in zip(edges, weights, strict=True))

    delta = Fraction(1, 10) + Fraction(volume(region), volume(everything - region))
    ratios = {
        frozenset(side): cut_weight(edges, weights, side) / credit
        for side in subsets(region if within else everything)
        if (credit := volume(side & region) - delta * volume(side - region)) > 0
    }
    found = find_cluster(edges, region, weights, within=within)
    side = set(found.nodes.tolist())
    assert found.ratio == ratios[frozenset(side)] == min(ratios.values())
    least = min(volume(side), volume(everything - side))
    assert found.conductance == Fraction(cut_weight(edges, weights, side), least)
    rough = find_cluster(edges, region, np.array(weights) * math.pi, within=within)
    assert rough.ratio == pytest.approx(float(found.ratio))


@seeds
def test_a_cut_between_seeds(seed):
    edges, weights = random_edges(seed)
    best = min(
        ({0, 3} | s for s in subsets([1, 2, 4, 5])), key=lambda s: cut_weight(edges, weights, s)
    )
    cut = cut_between(edges, [0, 3], [6], weights)
    assert (cut.value, set(cut.source_side)) == (cut_weight(edges, weights, best), best)


@seeds
@pytest.mark.parametrize("clamped", [0, 1])
def test_parametric_files(seed, clamped):
    rng = np.random.default_rng(seed)
    arcs = [(*rng.integers(0, 6, 2), rng.integers(-2 * clamped, 5), 0) for _ in range(8)]
    for v in rng.integers(1, 6, 5):
        arcs.append((0, v, rng.integers(-6, 4), rng.integers(0, 4)))
        arcs.append((5 - v, 5, rng.integers(-3, 9), -rng.integers(0, 4)))
    lines = "".join(f"a {u} {v} {c / 10} {s / 10}\n" for u, v, c, s in arcs)
    file = write("p.txt", f"p 6 {len(arcs)} -1 4 {clamped}\nn 0 s\nn 5 t\n{lines}")

    def best(lam):
        def capacity(side):
            paid = [int(c) + int(s) * lam for u, v, c, s in arcs if u in side and v not in side]
            return Fraction(sum(max(c, 0) if clamped else c for c in paid), 10)

        side = min(({0} | s for s in subsets(range(1, 5))), key=capacity)
        return capacity(side), side

    chain, tiny = cut_parametric(read_dimacs(file)), Fraction(1, 10**6)
    ends, side = [-1, *chain.breakpoints, 4], set()
    for (start, end), joining in zip(itertools.pairwise(ends), chain.joining(), strict=True):
        side |= set(joining)
        assert joining.size and best(start + tiny)[1] == best(end)[1] == side
        for lam in start, start + tiny, end:
            assert (chain.at(lam).value, set(chain.at(lam).source_side)) == best(lam)


@seeds
@pytest.mark.parametrize("kind", ["charge", "revenue", "given revenue"])
def test_pits_and_shells(seed, kind):
    rng = np.random.default_rng(seed)
    values, needs = rng.integers(-6, 10, 7), rng.integers(0, 7, (6, 2))
    revenues = rng.integers(0, 12, 7) if kind == "given revenue" else None
    income = np.maximum(values, 0) if revenues is None else revenues
    pits = [sorted(s) for s in subsets(range(7)) if all(v in s for u, v in needs if u in s)]

    def worth(pit, p):
        loss = p * len(pit) if kind == "charge" else (1 - p) * int(income[pit].sum())
        return int(values[pit].sum()) - loss

    ultimate = max(pits, key=lambda pit: values[pit].sum())
    assert ultimate_pit(values, needs).blocks.tolist() == ultimate
    shells = pit_shells(values, needs, by=kind.split()[-1], revenues=revenues)
    near = [p + Fraction(step, 10**6) for p in shells.parameters for step in (-1, 0, 1)]
    for p in [p for p in [Fraction(1, 99), 1, *near] if 0 < p <= (99 if kind == "charge" else 1)]:
        assert np.flatnonzero(shells.at(p)).tolist() == max(pits, key=lambda pit: worth(pit, p))
    for j, (value, size) in enumerate(zip(shells.values, shells.sizes, strict=True)):
        mask = (shells.shell >= 0) & (shells.shell <= j)
        assert (value, size) == (values[mask].sum(), mask.sum())


@pytest.mark.parametrize(("slope", "size"), [(45, (1, 1, 1)), (33, (2, 3, 1.5)), (70, (1, 1, 2))])
def test_a_slope_implies_exactly_its_cone(slope, size):
    shape = (6, 5, 7)
    graph = nx.DiGraph(slope_precedences(shape, slope, block_size=size).tolist())
    z, y, x = np.indices(shape).reshape(3, -1) * np.array(size)[::-1, None]
    graph.add_nodes_from(range(len(z)))
    for block in graph:
        run_, rise = np.hypot(x - x[block], y - y[block]), z - z[block]
        cone = (rise > 0) & (run_ * math.tan(math.radians(slope)) <= rise + 1e-9)
        assert nx.descendants(graph, block) == set(np.flatnonzero(cone))


@pytest.mark.parametrize("by", ["charge", "revenue"])
@pytest.mark.parametrize("shape", [(6, 9, 8), (3, 1, 12), (1, 4, 4), (0, 2, 2)])
@pytest.mark.parametrize(("degrees", "size"), [(45, (1, 1, 1)), (30, (2, 1, 1.5))])
def test_a_slope_gives_the_pits_of_its_precedences(degrees, size, shape, by):
    values = np.rint(np.random.default_rng(0).normal(-1, 3, shape) ** 3).astype(int) + 25
    both = Slope(degrees, 4, size), slope_precedences(shape, degrees, benches=4, block_size=size)
    ruled, listed = (ultimate_pit(values, needs) for needs in both)
    assert ruled.value == listed.value and np.array_equal(ruled.mask, listed.mask)
    ruled, listed = (pit_shells(values, needs, by=by) for needs in both)
    assert ruled.parameters == listed.parameters and np.array_equal(ruled.shell, listed.shell)
    with pytest.raises(sm.InputError, match="three axes"):
        ultimate_pit(values.ravel(), both[0])


@seeds
@pytest.mark.parametrize("suffix", ["uai", "LG"])
def test_markov_fields_of_higher_order_with_evidence(seed, suffix):
    rng = np.random.default_rng(seed)
    scopes = [rng.choice(6, k, replace=False) for k in (1, 2, 2, 3, 4, 0, 3)]
    tables = []
    for scope in scopes:
        bits = np.array(list(itertools.product((0, 1), repeat=len(scope))))
        energy = bits @ rng.integers(-9, 19, len(scope)) - 2.0 * bits.sum(axis=1) ** 2 + 1
        tables.append(energy.reshape((2,) * len(scope)) / 10)
    tables[1][1, 0] = math.inf
    lines = ["MARKOV 6", "2 " * 6, len(scopes), *(" ".join(map(str, [len(s), *s])) for s in scopes)]
    for table in tables:
        entries = -table if suffix == "LG" else np.exp(-table)
        lines.append(" ".join(map(str, [table.size, *entries.ravel()])))
    file = write(f"m.{suffix}", "\n".join(map(str, lines)))
    write(f"{file}.evid", f"1 {seed % 6} {seed // 6 % 2}")

    def energy(side):
        return sum(t[tuple(int(v in side) for v in s)] for s, t in zip(scopes, tables, strict=True))

    allowed = [s for s in subsets(range(6)) if (seed % 6 in s) == seed // 6 % 2]
    best = answer("minimize", file, "--path")
    assert best["exact"] == (suffix == "LG") and set(best["set"]) in allowed
    assert best["value"] == pytest.approx(energy(best["set"]))
    for lam in 0, -1.01, 0.33, 2.02:
        side = {v for v, x in enumerate(best["thresholds"]) if float(x) > lam}
        least = min(energy(s) + lam * len(s) for s in allowed)
        assert energy(side) + lam * len(side) == pytest.approx(least)
    free = answer("minimize", file, "--no-evidence")["value"]
    assert free == pytest.approx(min(map(energy, subsets(range(6)))))


def test_the_factor_that_shows_a_refusal():
    file = write("m.uai", "MARKOV 3 2 2 2\n2\n2 0 1\n2 2 1\n4 2 1 1 2\n4 1 2 2 0\n")
    message = refusal("minimize", file)
    assert "line 6: factor 1 " in message and "[2, 1], is not submodular" in message
    assert answer("minimize", file, "--evidence", write("e", "1 2 1"))["set"] == [2]
    assert "forbids" in refusal("minimize", file, "--evidence", write("e", "2 2 1 1 1"))


def test_a_saved_function():
    (sm.Modular([-4, -1, 3]) + sm.Cut([(0, 1), (1, 2)])).save("f.bin")
    best = answer("minimize", "f.bin", "--path", "-o", "best.MPE")
    assert (best["value"], best["set"], best["breakpoints"]) == (-4, [0, 1], [-2, 1, 3])
    with open("best.MPE") as file:
        assert file.read() == "MPE\n3 1 1 0\n"


@pytest.fixture
def commands():
    write("e.csv", "a,b\nb,c\nc,a\nc,d\nd,e\n")
    write("h.hgr", "2 4\n1 2 3\n3 4\n")
    write("p.pmax", "p pmax 3 2\nn 1 s\nn 3 t\na 1 2 1 0\na 2 3 0 2\n")
    write("m.uai", "MARKOV 1 2 1 1 0 2 1 2")
    write("v.upit", "0 5\n1 -2\n")
    write("v.prec", "0 1 1\n")
    write("b.dat", "-1\n7\n-1\n-2\n-1\n-1\n")
    return [
        ["dense", "e.csv"],
        ["cluster", "e.csv", "--seeds", "a,b"],
        ["cut", "h.hgr", "--source", "1..2", "--sink", "4"],
        ["cut", "p.pmax"],
        ["minimize", "m.uai"],
        ["minimize", "m.uai", "--path"],
        ["pits", "v.upit", "v.prec", "--shells"],
        ["pits", "b.dat", "--dimensions", "3,1,2", "--slope", "45", "--by", "revenue"],
    ]


@pytest.mark.filterwarnings("error", "ignore::DeprecationWarning:matplotlib|pyparsing")
@pytest.mark.parametrize("which", range(8))
def test_outputs(commands, which, tmp_path):
    command = commands[which]
    assert answer(*command, "-o", "r.json") == json.loads((tmp_path / "r.json").read_text())
    report = run(*command, "-o", "r.csv", "--plot", "r.png")
    assert report.exit_code == 0 and 3 < len(report.stdout.splitlines()) < 16
    assert (tmp_path / "r.png").read_bytes().startswith(b"\x89PNG")
    assert len((tmp_path / "r.csv").read_text().splitlines()) > 1
    before = (tmp_path / command[1]).read_bytes()
    (tmp_path / "link").symlink_to(command[1])
    assert "an input" in refusal(*command, "-o", "link", status=2)
    assert (tmp_path / command[1]).read_bytes() == before
    assert "Example" in run(command[0], "--help").stdout


def test_a_failure_leaves_the_old_output(tmp_path):
    write("out.csv", "old")
    assert "e.csv, line 2" in refusal("dense", write("e.csv", "1,2,1\n2,3,x\n"), "-o", "out.csv")
    assert (tmp_path / "out.csv").read_text() == "old" and len(list(tmp_path.iterdir())) == 2


def test_ids_stay_text():
    names = ["=1+1", "@x", "[bold]y[/bold]", "\x1b[31mz", "-5"]
    file = write("e.csv", "".join(f"{u},{v}\n" for u, v in itertools.combinations(names, 2)))
    report = run("dense", file, "-o", "out.csv").stdout
    assert "[bold]y[/bold]" in report and "\\x1b[31mz" in report and "\x1b" not in report
    with open("out.csv") as table:
        cells = {row["node"] for row in csv.DictReader(table)}
    assert cells == {"'=1+1", "'@x", "[bold]y[/bold]", "\\x1b[31mz", "-5"}


def test_usage_and_seeds(commands):
    assert "--source" in refusal("cut", "e.csv", status=2)
    assert "no node 'q'" in refusal("cut", "e.csv", "--source", "q", "--sink", "a")
    assert "both" in refusal("cut", "h.hgr", "--source", f"1..{10**20}", "--sink", "4")
    assert "--slope" in refusal("pits", "b.dat", status=2)
    assert "6 values" in refusal(
        "pits", "b.dat", "--dimensions", "9999999,9999999,2", "--slope", 45
    )
    assert answer("cut", "e.csv", "--source", "e", "--sink", "a", "--directed")["value"] == 0
    assert answer("cut", "p.pmax", "--range", "0..1")["breakpoints"] == []
    assert answer("cut", "p.pmax")["range"] == [0, "inf"]


def test_a_missing_extra_says_what_to_install(commands):
    code = "import sys; sys.modules['matplotlib'] = None; from submin.cli import main; main()"
    command = [sys.executable, "-c", code, "dense", "e.csv", "--plot", "p.png"]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    assert result.returncode == 1 and "submin[plot]" in result.stderr
