"""An output holds the names as they were, in the format that its own name promises."""

import bz2
import csv
import gzip
import json
import lzma
from pathlib import Path

import pytest
from commands import answer, refusal, run


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("e.csv").write_text("from,to\na,b\n")


def test_names_stay_and_formulas_are_text():
    kept = ["São\xa0Paulo", "山田\u3000太郎", "می\u200cخواهم", "👩\u200d🔬", "two\nlines", "a-b"]
    changed = {"=1+1": "'=1+1", "\u200b@x": "'\u200b@x", "a\u202eb": "a\\u202eb", "\x9bm": "\\x9bm"}
    Path("e.csv").write_text("".join(f'"{name}",hub\n' for name in [*kept, *changed]), "utf-8")
    answer("dense", "e.csv", "-o", "out.csv")
    with open("out.csv", encoding="utf-8", newline="") as file:
        assert {row["node"] for row in csv.DictReader(file)} == {*kept, *changed.values(), "hub"}
    assert "São\xa0Paulo" in run("dense", "e.csv").stdout


@pytest.mark.parametrize(("suffix", "module"), [("gz", gzip), ("bz2", bz2), ("XZ", lzma)])
def test_a_packed_name_gives_a_packed_file(suffix, module):
    def unpacked(*command, name):
        found = answer(*command, f"{name}.{suffix}")
        return found, module.decompress(Path(f"{name}.{suffix}").read_bytes()).decode()

    found, text = unpacked("dense", "e.csv", "-o", name="a.json")
    assert json.loads(text) == found
    cut = "cut", "e.csv", "--source=a", "--sink=b", "--cut-edges"
    assert unpacked(*cut, name="a.tsv")[1] == "from\tto\tweight\na\tb\t1\n"
    Path("said").write_text("a cat\n")
    assert unpacked("corpus", "said", "--vocabulary=2", "-o", name="a.txt")[1] == "a cat\n"
    assert unpacked("corpus", "said", "--vocabulary=2", "-o", name="a.csv")[1].startswith("line,")


@pytest.mark.parametrize("name", ["a.xlsx", "a.XLS", "a.parquet", "a.csv.zip", "a.tar.gz"])
def test_a_format_that_is_not_written_is_refused(name):
    Path("m.uai").write_text("MARKOV 1 2 1 1 0 2 1 2")
    for command in ["dense", "e.csv"], ["corpus", "e.csv", "--vocabulary=1"], ["minimize", "m.uai"]:
        assert "does not write" in refusal(*command, "-o", name, status=2)
    assert sorted(path.name for path in Path().iterdir()) == ["e.csv", "m.uai"]
