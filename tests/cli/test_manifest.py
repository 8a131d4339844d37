"""Public files with known answers, through the command line. They are read where they lie."""

import json
from fractions import Fraction

import pytest
from commands import answer, refusal, run
from places import SHARED

from submin.apps.pits import slope_offsets
from submin.io import read_graph

DATA = SHARED / "data"
MANIFEST = DATA / "manifest.json"
ENTRIES = json.loads(MANIFEST.read_text(encoding="utf-8")) if MANIFEST.exists() else []

pytestmark = pytest.mark.skipif(not ENTRIES, reason="the public data is absent")


def each(kind, key=None):
    found = [e for e in ENTRIES if e["kind"] == kind and (key is None or key in e["expect"])]
    cases = [pytest.param(DATA / e["file"], e["expect"], e, id=e["file"]) for e in found]
    return pytest.mark.parametrize(("file", "expect", "entry"), cases)


@each("dimacs", "max_flow")
def test_dimacs(file, expect, entry):
    for options, key in ([], "smallest_source_side"), (["--largest"], "largest_source_side"):
        cut = answer("cut", file, *options)
        assert (cut["value"], len(cut["source_side"])) == (expect["max_flow"], expect[key])


@each("dimacs", "breakpoints")
def test_parametric_dimacs(file, expect, entry):
    cuts, side = answer("cut", file), []
    assert cuts["breakpoints"] == [float(Fraction(point)) for point in expect["breakpoints"]]
    for ours, theirs in zip(cuts["intervals"], expect["intervals"], strict=True):
        side = sorted(side + ours["joining"])
        assert side == theirs["smallest_source_side"]
        assert [ours[end] for end in ("from", "to")] == [
            float(Fraction(theirs[end])) for end in ("from", "to")
        ]
    for lam, value in expect["min_cut_at"].items():
        assert Fraction(answer("cut", file, "--at", lam)["value_exact"]) == Fraction(value)


@each("pits", "nested_shells")
def test_minelib(file, expect, entry):
    files = file, DATA / entry["companions"]["precedences"]["file"]
    charges = ",".join(str(shell["penalty_per_block"]) for shell in expect["nested_shells"])
    pit = answer("pits", *files, "--shells", "--at", charges)
    assert pit["value"] == pytest.approx(expect["pit_value"], abs=1e-4)
    assert len(pit["blocks"]) == pit["shells"][-1]["size"] == expect["smallest_pit"]
    assert len(answer("pits", *files, "--largest")["blocks"]) == expect["largest_pit"]
    for ours, theirs in zip(pit["at"], expect["nested_shells"], strict=True):
        assert ours["size"] == theirs["smallest_pit"]
        charged = ours["value"] - ours["parameter"] * ours["size"]
        assert charged == pytest.approx(theirs["penalised_value"], abs=1e-4)


@each("pits", "slope")
def test_block_model(file, expect, entry):
    nx, ny, nz = (entry["size"][axis] for axis in ("nx", "ny", "nz"))
    assert sorted(slope_offsets((nz, ny, nx), 45).tolist()) == sorted(expect["offsets_dx_dy_dz"])
    for options, key in ([], "smallest_pit"), (["--largest"], "largest_pit"):
        pit = answer("pits", file, "--dimensions", f"{nx},{ny},{nz}", "--slope", 45, *options)
        assert (pit["value"], len(pit["blocks"])) == (expect["pit_value"], expect[key])


@each("graphs")
def test_graphs(file, expect, entry):
    for options, known in (["--unweighted"], expect), ([], expect.get("weighted", expect)):
        found = answer("dense", file, *options)
        assert found["density_exact"] == known["max_density"]
        assert len(found["nodes"]) == known["densest_size"]
        size = entry["size"]
        assert size["rows"] - found["loops"] - found["repeats"] == size["simple_edges"]
        assert len({node for layer in found["layers"] for node in layer["nodes"]}) == size["nodes"]


@each("hypergraphs")
def test_hypergraphs(file, expect, entry):
    source, sink = (
        seeds.removeprefix("nodes ") if isinstance(seeds, str) else ",".join(map(str, seeds))
        for seeds in (expect["source_seeds"], expect["sink_seeds"])
    )
    for options, key in ([], "smallest_source_side"), (["--largest"], "largest_source_side"):
        cut = answer("cut", file, "--source", source, "--sink", sink, *options)
        assert (cut["value"], len(cut["source_side"])) == (expect["cut"], expect[key])
    if "total_node_weight" in expect:
        assert read_graph(file).node_weights.values.sum() == expect["total_node_weight"]


@each("uai", "energy")
def test_uai(file, expect, entry):
    best = answer("minimize", file)
    assert best["value"] == pytest.approx(expect["energy"], abs=1e-7)
    assert best["value"] - 1e-6 <= best["lower_bound"] <= best["value"]
    assert best["set"] == [v for v, state in enumerate(expect["labels"]) if state == "1"]


@each("uai", "refuse")
def test_uai_refusals(file, expect, entry):
    message = refusal("minimize", file)
    assert expect["refuse"] in message and f"{file}, line " in message
    if first := expect.get("first_violating_factor"):
        assert f"factor {first['index_from_0']} " in message and str(first["scope"]) in message


@each("corpus")
def test_corpus(file, expect, entry):
    curve = answer("corpus", file, "--vocabulary", 100)["curve"]
    assert curve[-1] == [entry["size"]["distinct_words"], entry["size"]["lines"]]
    for optimum in expect["optima"]:
        lam = Fraction(optimum["lambda"])
        assert max(lines - lam * words for words, lines in curve) == Fraction(optimum["value"])
        for side in "smallest", "largest":
            assert [optimum[side]["words"], optimum[side]["lines"]] in curve


@pytest.mark.parametrize("entry", [e for e in ENTRIES if e["kind"] in ("dimacs", "hypergraphs")])
def test_the_content_tells_the_format(entry, tmp_path):
    file, nameless = DATA / entry["file"], tmp_path / "data"
    nameless.symlink_to(file)
    command = "cut" if entry["kind"] == "dimacs" else "dense"
    assert run(command, nameless).stdout == run(command, file).stdout != ""
