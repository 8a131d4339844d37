"""The shape that docs/architecture.md describes."""

import ast
import graphlib
import pickle
import pickletools
import re
from collections import Counter
from importlib.util import resolve_name

import numpy as np
import pytest
from places import ROOT

import submin as sm
from submin import pickles
from submin.terms.term import NetworkTerm, Term

# A module imports only from its own layer and earlier ones. "" is `submin/__init__.py`.
LAYERS = (
    "errors _core pickles immutable numeric arguments monitor plotting storage flow terms solve"
)
LAYERS = [
    *LAYERS.split(),
    "released",
    "library",
    "",
    "torch",
    "jax",
    "distributed",
    "io",
    "apps",
    "cli",
    "__main__",
]
NATIVE_LAYERS = [
    "base",
    "maxflow",
    "terms",
    "network",
    "labels",
    "parametric",
    "planar",
    "io",
    "bindings",
]

SOURCES = {
    ".".join(path.relative_to(ROOT / "src").with_suffix("").parts): ast.parse(
        path.read_text("utf-8")
    )
    for path in (ROOT / "src").rglob("*.py*")
    if path.suffix in (".py", ".pyi")
}
MODULES = {name.removesuffix(".__init__") for name in SOURCES}
NATIVE = {
    path.relative_to(ROOT / "cpp").as_posix(): path.read_text("utf-8")
    for path in (ROOT / "cpp").rglob("*.?pp")
}


def imported_by(name, tree):
    """Wherever the statement stands: in a function, or behind TYPE_CHECKING."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            base = resolve_name("." * node.level + (node.module or ""), name.rpartition(".")[0])
            for alias in node.names:
                yield f"{base}.{alias.name}" if f"{base}.{alias.name}" in MODULES else base


IMPORTS = {
    name.removesuffix(".__init__"): set(imported_by(name, tree)) & MODULES
    for name, tree in SOURCES.items()
}
INCLUDES = {name: set(re.findall(r'#include "(.+)"', text)) for name, text in NATIVE.items()}


def upward(graph, layer):
    return [(a, b) for a, used in graph.items() for b in used if layer(b) > layer(a)]


def python_layer(module):
    return LAYERS.index([*module.split("."), ""][1])


def test_imports_run_one_way():
    assert "submin.flow.blueprint" in IMPORTS["submin.solve.rounds"]
    assert upward(IMPORTS, python_layer) == []
    assert upward({"submin.flow.graph": {"submin.terms.cut"}}, python_layer)


def test_includes_run_one_way():
    assert all(used <= NATIVE.keys() for used in INCLUDES.values()) and any(INCLUDES.values())
    assert upward(INCLUDES, lambda name: NATIVE_LAYERS.index(name.split("/")[0])) == []


def with_packages(name, used):
    """To import a module is also to run the packages that hold it and do not hold `name`."""
    held = {".".join(m.split(".")[:end]) for m in used for end in range(2, m.count(".") + 1)}
    return used | {package for package in held if not f"{name}.".startswith(f"{package}.")}


def test_there_is_no_circle():
    graphlib.TopologicalSorter(INCLUDES).prepare()
    graph = {name: with_packages(name, used) for name, used in IMPORTS.items()}
    graphlib.TopologicalSorter(graph).prepare()
    graph["submin.solve.path.routes"] |= {"submin.solve.oracles"}
    with pytest.raises(graphlib.CycleError):
        graphlib.TopologicalSorter(graph).prepare()


def test_verify_imports_no_solver():
    allowed = ("submin.errors", "submin.solve.results", "submin.solve.verify")
    used = {m for name in IMPORTS if name.startswith(allowed[2]) for m in IMPORTS[name]}
    assert used and all(module.startswith(allowed) for module in used)


def test_no_two_classes_share_a_name():
    nodes = (node for tree in SOURCES.values() for node in ast.walk(tree))
    python = [node.name.lstrip("_") for node in nodes if isinstance(node, ast.ClassDef)]
    native = re.findall(
        r"^(?:class|struct) (?:alignas\S+ )?(\w+)[^;<\n]*\{", "".join(NATIVE.values()), re.M
    )
    for names in (python, native):
        assert len(names) > 40
        assert [name for name, count in Counter(names).items() if count > 1] == []


def test_the_page_names_every_layer_and_only_files_that_exist():
    page = (ROOT / "docs/architecture.md").read_text("utf-8")
    assert [layer for layer in LAYERS[:-1] + NATIVE_LAYERS if f"`{layer}" not in page] == []
    files = [path for top in ("src", "cpp", "tests") for path in (ROOT / top).rglob("*")]
    for name in re.findall(r"`([\w/]+\.(?:py|hpp))`", page):
        assert any(path.match(name) for path in files), name


@pytest.mark.parametrize("method", sorted(NetworkTerm.__abstractmethods__))
def test_a_term_that_forgets_a_method_cannot_be_made(method):
    others = {name: vars(sm.Modular)[name] for name in NetworkTerm.__abstractmethods__ - {method}}
    with pytest.raises(TypeError, match=method):
        type("Forgetful", (NetworkTerm,), others)()


def test_a_term_has_no_default_for_what_it_must_declare():
    assert "lowers_exactly" in Term.__annotations__
    assert [name for name in Term.__annotations__ if hasattr(NetworkTerm, name)] == []


def stored_things():
    F = sm.Cut.grid((4, 4), 2) + sm.Modular(np.arange(16) - 8) + sm.Table([(0, 5)], [0, 3, 4, 1])
    F += sm.Coverage([[0], [0]]) + sm.ConcaveModular([[1, 2]], np.linspace(1, 2, 16), np.sqrt)
    F += sm.Oracle(range(14), np.any)
    graph = sm.Graph([(0, 2), (2, 1)], [1.5, 2])
    chain = sm.parametric_min_cut(graph, 0, 1, from_source=np.add, domain=[0, 1])
    path = sm.minimize_parametric(F, sm.Penalty(np.add))
    return [F, sm.minimize(F), path, path.at(0), graph, sm.min_cut(graph, 0, 1), chain]


def test_a_pickle_names_no_module_of_ours_but_one():
    words = {word for _, word, _ in pickletools.genops(pickle.dumps(stored_things()))}
    assert {"Concave", "GridEdges", "BasePoint", "Thresholds", "Units"} <= words
    assert {w for w in words if isinstance(w, str) and "submin" in w} == {"submin.pickles"}


def test_a_pickle_of_a_later_version_is_refused(monkeypatch):
    with monkeypatch.context() as later:
        later.setattr(pickles, "VERSION", pickles.VERSION + 1)
        data = pickle.dumps(sm.Modular([1]))
    with pytest.raises(sm.FileFormatError, match="upgrade submin"):
        pickle.loads(data)
