"""Everything that the manual shows is run: docstrings, code samples and example scripts."""

import doctest
import importlib
import pkgutil
import re
import subprocess
import sys
import textwrap
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from places import ROOT

import submin as sm

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
EXAMPLES = sorted(ROOT.glob("examples/*.py"))
SAMPLE = re.compile(r"^( *)```(?:python|pycon|py)\n(.*?)^\1```", re.MULTILINE | re.DOTALL)
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


def text_of(path):
    return path.read_text(encoding="utf-8")


def modules_with_examples():
    for module in pkgutil.walk_packages(sm.__path__, "submin."):
        source = Path(module.module_finder.find_spec(module.name).origin)
        if source.suffix == ".py" and ">>>" in text_of(source):
            yield module.name


def run_samples(page):
    """A page's samples share their names, in order. Those with prompts must print what they say."""
    text, names = text_of(page), {"__name__": "__main__"}
    for sample in SAMPLE.finditer(text):
        code, line = textwrap.dedent(sample[2]), text.count("\n", 0, sample.start(2))
        if code.startswith(">>>"):
            test = doctest.DocTestParser().get_doctest(code, names, page.name, str(page), line)
            outcome = doctest.DocTestRunner(False, False, FLAGS).run(test, clear_globs=False)
            assert not outcome.failed, f"{page.name}, line {line}"
            names = test.globs
        else:
            exec(compile("\n" * line + code, str(page), "exec"), names)


@pytest.mark.parametrize("name", list(modules_with_examples()))
def test_docstrings(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    outcome = doctest.testmod(importlib.import_module(name), verbose=False, optionflags=FLAGS)
    assert outcome.attempted and not outcome.failed


@pytest.mark.parametrize(
    "page", [page for page in PAGES if SAMPLE.search(text_of(page))], ids=lambda page: page.name
)
def test_samples(page, tmp_path, monkeypatch):
    if "import torch" in text_of(page):
        pytest.importorskip("torch")
    monkeypatch.chdir(tmp_path)
    run_samples(page)


@pytest.mark.parametrize("last", ["assert x == 2", ">>> x\n2"])
def test_a_wrong_sample_fails(last, tmp_path):
    page = tmp_path / "page.md"
    page.write_text(f"```python\nx = 1\n```\n\n```python\n{last}\n```\n")
    with pytest.raises(AssertionError):
        run_samples(page)


@pytest.mark.parametrize("script", EXAMPLES, ids=lambda script: script.stem)
def test_examples(script, tmp_path):
    if "import torch" in text_of(script):
        pytest.importorskip("torch")
    run = subprocess.run(
        [sys.executable, script, tmp_path], capture_output=True, text=True, cwd=tmp_path
    )
    assert run.returncode == 0, run.stderr
    with Image.open(tmp_path / f"{script.stem}.png") as picture:
        assert np.std(picture.convert("L")) > 0


def test_the_manual_shows_every_example():
    manual = "".join(map(text_of, PAGES))
    for script in EXAMPLES:
        picture = f"pictures/{script.stem}.png"
        assert (ROOT / "docs" / picture).exists(), f"run: make pictures ARGS={script.stem}"
        assert picture in manual, f"add {picture} to docs/examples.md"


def test_the_reference_has_every_public_name():
    listed = re.findall(r"^::: submin\.(\w+)$", text_of(ROOT / "docs" / "api.md"), re.MULTILINE)
    assert set(sm.__all__) - set(listed) == set(), "add them to docs/api.md"
