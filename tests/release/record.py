"""Writes the fixtures of this folder. It is run with the release, and never with a checkout:

PYTHONPATH=<the release's src> python tests/release/record.py <the release's docs/api.md>
"""

import contextlib
import copyreg
import dataclasses
import importlib
import inspect
import json
import pickle
import pickletools
import pkgutil
import re
import sys
import tarfile
import tempfile
from io import BytesIO
from pathlib import Path

import dask.array as da
import interface
import numpy as np
import specimens
from uses import FIXTURES, Observer

import submin as sm
from submin.cli import app
from submin.immutable import Immutable
from submin.terms.function import Term

# Only the solvers call these: the reference hides some, and `Term` declares the rest.
INTERNAL = {"of", "check", "reach", "roots", "sum_values", "terminals"}
OF_TERMS = {*vars(Term), "label"} - {"parts"}
OPERATORS = re.compile(r"__(call|len|getitem|array|neg|truediv|r?(add|sub|mul))__")
# What constructors set, and so no class lists.
ATTRIBUTES = {
    sm.Function: ["n", "integral"],
    sm.Modular: ["weights"],
    sm.Cut: ["weights", "directed"],
    sm.Table: ["scopes", "values"],
    sm.Graph: ["n", "arcs", "capacities", "coordinates"],
    sm.Quadratic: ["center", "weight"],
}
CONSTANTS = [f"submin.apps.segment:{name}" for name in ("UNMARKED", "OBJECT", "BACKGROUND")]
# Pickle's default is 4. The oldest and the newest build objects and arrays in other ways.
PROTOCOLS = dict.fromkeys(("result.sum", "path.sum", "cut.float", "cuts.linear"), (0, 5))


def public_objects(modules, reference):
    """By the name at which the manual has each."""
    names = [
        f"{package}:{name}"
        for package in ("submin", "submin.io", "submin.distributed")
        for name in modules[package].__all__
    ]
    names += [":".join(n.rsplit(".", 1)) for n in re.findall(r"::: (\S+)", reference)]
    names += [
        f"{path}:{name}"
        for path, module in modules.items()
        for name, value in vars(module).items()
        if path.startswith("submin.apps.") and name[0] != "_"
        if callable(value) and getattr(value, "__module__", None) == path
    ]
    first = {}
    for name in [*names, "submin.cli:main"]:
        first.setdefault(pkgutil.resolve_name(name), name)
    return {name: value for value, name in first.items()}


def describe(value, modules, public):
    packages = [path for path, module in modules.items() if hasattr(module, "__path__")]
    places = [path for path in packages if vars(modules[path]).get(value.__name__) is value]
    entry = {"places": sorted({value.__module__, *places})}
    if not inspect.isclass(value):
        return entry | {"parameters": interface.parameters(value)}

    names = {name: None for name in dir(value) if name[0] != "_" or OPERATORS.fullmatch(name)}
    fields = [f.name for f in dataclasses.fields(value)] if dataclasses.is_dataclass(value) else []
    names |= {name: None for name in fields if name[0] != "_"}
    hidden = {*dir(Exception), *dir(Immutable), *INTERNAL}
    hidden |= OF_TERMS if issubclass(value, Term) else set()
    hidden -= {"of"} if value.__name__ == "Edges" else set()  # an example calls it
    if not issubclass(value, Exception) and all(name[0] != "_" for name in fields):
        entry["parameters"] = interface.parameters(value)
    bases = [name for name, base in public.items() if base in value.__mro__[1:]]
    bases += [f"builtins:{b.__name__}" for b in value.__mro__[:-1] if b.__module__ == "builtins"]
    return entry | {
        "bases": bases,
        "members": interface.members(value, sorted(names.keys() - hidden)),
        "attributes": [n for cls in value.__mro__ for n in ATTRIBUTES.get(cls, [])],
    }


def record_interface(reference):
    found = [module.name for module in pkgutil.walk_packages(sm.__path__, "submin.")]
    paths = ["submin", *(path for path in found if path != "submin.__main__")]
    modules = {path: importlib.import_module(path) for path in paths}
    public = public_objects(modules, reference)
    return {
        "modules": paths,
        "exports": {p: m.__all__ for p, m in modules.items() if hasattr(m, "__all__")},
        "constants": {name: pkgutil.resolve_name(name) for name in CONSTANTS},
        "public": {name: describe(value, modules, public) for name, value in public.items()},
        "commands": interface.commands(app),
    }


def record_specimens(observer):
    # Dask has tblib pickle errors, which the tests could then not open without it.
    for cls in [cls for cls in copyreg.dispatch_table if issubclass(cls, sm.SubminError)]:
        del copyreg.dispatch_table[cls]
    files, seen = {"dask_array.pickle": pickle.dumps(da.ones(4, chunks=2) > 0)}, {}
    flows = {}
    for name, make in specimens.SPECIMENS.items():
        specimen = make()
        files[f"{name}.new.pickle"] = pickle.dumps(specimen, 4)
        seen[name] = observer.observe(name, specimen)
        if name.startswith("function."):
            with contextlib.suppress(sm.InputError):
                specimen.save("saved.npz")
                files[f"{name}.npz"] = Path("saved.npz").read_bytes()
        if name.startswith("cut."):
            flows[name] = specimen[1].flow.tolist()
        # Use fills caches, which are pickled too.
        if (used := pickle.dumps(specimen, 4)) != files[f"{name}.new.pickle"]:
            files[f"{name}.used.pickle"] = used
        for protocol in PROTOCOLS.get(name, ()):
            files[f"{name}.protocol{protocol}.pickle"] = pickle.dumps(specimen, protocol)
    return files | {
        "seen.json": json.dumps(seen).encode(),
        "flows.json": json.dumps(flows).encode(),
    }


def classes_left_out(files, paths):
    """The classes that no pickle names. Each must be one that users never hold."""
    named = set()
    for name, data in files.items():
        if name.endswith(".pickle"):
            words = {word for _, word, _ in pickletools.genops(data) if isinstance(word, str)}
            named |= {(path, word) for path in words.intersection(paths) for word in words}
    return [
        f"{path}.{name}"
        for path in paths
        for name, value in vars(sys.modules[path]).items()
        if inspect.isclass(value) and value.__module__ == path and (path, name) not in named
    ]


def compact(data, depth):
    """JSON with one line for each entry at this depth."""
    if not depth or not isinstance(data, dict):
        return json.dumps(data)
    lines = [f"{json.dumps(key)}: {compact(value, depth - 1)}" for key, value in data.items()]
    return "{\n" + ",\n".join(lines) + "\n}"


def main(reference):
    described = record_interface(Path(reference).read_text(encoding="utf-8"))
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        files = record_specimens(Observer(described["public"]))
    FIXTURES.mkdir(exist_ok=True)
    (FIXTURES / "interface.json").write_text(compact(described, 2) + "\n")
    with tarfile.open(FIXTURES / "stored.tar.xz", "w:xz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(name)
            member.size = len(data)
            archive.addfile(member, BytesIO(data))
    print(f"{len(files)} files, with NumPy {np.__version__}. No pickle holds:")
    print(*classes_left_out(files, described["modules"]), sep="\n")


if __name__ == "__main__":
    main(*sys.argv[1:])
