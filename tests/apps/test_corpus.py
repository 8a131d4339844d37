"""Choosing lines within a vocabulary, against brute force and published figures."""

import csv
import itertools
import json
import math
import random
from fractions import Fraction
from pathlib import Path

import pytest
from places import SHARED
from typer.testing import CliRunner

import submin as sm
from submin.apps.corpus import select_lines
from submin.cli import app

DATA = SHARED / "data"
MANIFEST = json.loads((DATA / "manifest.json").read_bytes()) if DATA.exists() else []
TEXT = "Le café.\n\nA dog barked loudly\n=LE CAFÉ!\ncafé, le\n"


def command(*arguments):
    return CliRunner().invoke(app, ["corpus", *map(str, arguments)])


@pytest.mark.parametrize("seed", range(40))
def test_against_brute_force(seed):
    rng = random.Random(seed)
    sets = [set(rng.choices("abcdefgh", k=rng.randrange(5))) for _ in range(rng.randrange(14))]
    lines = [" ".join(sorted(words)) + "." for words in sets]
    mosts = [
        max(
            sum(words <= set(known) for words in sets)
            for known in itertools.combinations("abcdefgh", budget)
        )
        for budget in range(9)
    ]
    for budget, most in enumerate(mosts):
        chords = [
            mosts[a] + (mosts[b] - mosts[a]) * Fraction(budget - a, b - a)
            for a, b in itertools.product(range(budget), range(budget + 1, 9))
        ]
        best = select_lines(lines, budget)
        used = set().union(*(sets[i] for i in best.indices))
        assert best.vocabulary == sorted(used) and len(used) <= budget
        assert len(best.indices) <= most <= best.upper_bound
        assert all(len(used | s) > budget for i, s in enumerate(sets) if i not in best.indices)
        assert best.upper_bound == math.floor(max([most, *chords]))
        is_corner = all(most > chord for chord in chords) and most not in mosts[:budget]
        assert (budget in best.curve[:, 0]) == is_corner
        if is_corner:
            assert best.exact and [budget, most] in best.curve.tolist()


def test_bad_arguments():
    for lines, budget in ("one text", 1), (["a", None], 1), (["a"], -1), (["a"], 1.5):
        with pytest.raises(sm.SubminError, match=r"lines|vocabulary"):
            select_lines(lines, budget)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_line_numbers_count_blank_lines_in_any_encoding(tmp_path, encoding):
    (tmp_path / "a").write_bytes(TEXT.replace("\n", "\r\n").encode(encoding))
    fields = json.loads(command(tmp_path / "a", "--vocabulary", 2, "--json").stdout)
    assert (fields["lines"], fields["vocabulary"]) == ([1, 4, 5], ["café", "le"])
    assert fields["curve"] == [[0, 0], [2, 3], [6, 4]]


def test_accents_stored_apart_stay_in_their_words(tmp_path):
    (tmp_path / "a").write_text("re\u0301sume\u0301\nrésumé", "utf-8")
    assert json.loads(command(tmp_path / "a", "--vocabulary", 1, "--json").stdout)["lines"] == [
        1,
        2,
    ]


def test_outputs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("a.txt").write_text(TEXT, "utf-8")
    for name in "b.txt", "b.csv", "b.json":
        assert command("a.txt", "--vocabulary", 2, "-o", name, "--plot", "p.svg").exit_code == 0
    assert Path("b.txt").read_text("utf-8") == "Le café.\n=LE CAFÉ!\ncafé, le\n"
    assert list(csv.reader(Path("b.csv").read_text("utf-8").splitlines()))[2] == ["4", "'=LE CAFÉ!"]
    assert json.loads(Path("b.json").read_text())["upper_bound"] == 3
    assert command("a.txt", "--vocabulary", 2, "-o", "a.txt").exit_code == 2
    assert Path("a.txt").read_text("utf-8") == TEXT


def test_the_names_of_recordings_are_no_words(tmp_path):
    (tmp_path / "a").write_text("Title\nx/1.wav|yes\nx/2.wav|no|yes\n")

    def words(*options):
        run = command(tmp_path / "a", "--vocabulary", 99, "--json", *options)
        return json.loads(run.stdout)["vocabulary"] if run.exit_code == 0 else run.stderr

    assert words() == ["no", "yes"]
    assert words("--after", "") == ["1", "2", "no", "title", "wav", "x", "yes"]
    assert "line 1: it has no 'no|'" in words("--after", "no|")


@pytest.mark.parametrize(
    "entry", [e for e in MANIFEST if e["kind"] == "corpus"], ids=lambda entry: entry["file"]
)
def test_real_corpora(entry):
    expect, size = entry["expect"], entry["size"]
    densest = expect["max_lines_per_word"]
    run = command(DATA / entry["file"], "--vocabulary", densest["words"], "--json")
    fields = json.loads(run.stdout)
    curve = fields["curve"]
    assert len(fields["lines"]) == densest["lines"] and fields["exact"]
    assert curve[1] == [densest["words"], densest["lines"]]
    assert curve[-1] == [size["distinct_words"], size["lines"]]
    for optimum in expect["optima"]:
        values = [lines - Fraction(optimum["lambda"]) * words for words, lines in curve]
        assert max(values) == Fraction(optimum["value"])
        tied = [corner for corner, value in zip(curve, values, strict=True) if value == max(values)]
        for corner, name in (tied[0], "smallest"), (tied[-1], "largest"):
            assert corner == [optimum[name]["words"], optimum[name]["lines"]]
