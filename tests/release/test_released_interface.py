"""A program or a command line written against the release keeps working. Additions are allowed."""

import copy
import importlib
import subprocess
import sys
from functools import reduce
from pkgutil import resolve_name

import interface
import pytest
from uses import released

import submin as sm
from submin.cli import app

RELEASE = released()
PUBLIC = RELEASE["public"]


def imported(path):
    try:
        return importlib.import_module(path)
    except ModuleNotFoundError as error:
        if (error.name or "submin").partition(".")[0] == "submin":
            raise
        pytest.skip(f"needs {error.name}")


def find(name):
    path, _, attribute = name.partition(":")
    return getattr(imported(path), attribute)


def run_python(*arguments):
    run = subprocess.run([sys.executable, *arguments], capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


@pytest.mark.parametrize("path", RELEASE["modules"])
def test_every_module_imports(path):
    module = imported(path)
    assert reduce(getattr, path.split(".")[1:], sm) is module


@pytest.mark.parametrize("name", PUBLIC)
def test_an_object_is_at_each_of_its_places(name):
    value = find(name)
    for path in PUBLIC[name]["places"]:
        assert getattr(imported(path), name.partition(":")[2]) is value, path


def test_importing_the_package_alone_reaches_the_places_of_its_names():
    names = [name.partition(":")[2] for name in PUBLIC if name.startswith("submin:")]
    checks = [
        f"assert {path}.{name} is submin.{name}"
        for name in names
        for path in PUBLIC[f"submin:{name}"]["places"]
    ]
    assert run_python("-c", "\n".join(["import submin", *checks, "print('reached')"]))


@pytest.mark.parametrize("path", ["submin", "submin.io", "submin.distributed"])
def test_a_star_imports_the_same_names(path):
    assert set(RELEASE["exports"][path]) <= set(imported(path).__all__)


@pytest.mark.parametrize("name", RELEASE["constants"])
def test_constants(name):
    assert find(name) == RELEASE["constants"][name]


@pytest.mark.parametrize("name", [name for name in PUBLIC if "parameters" in PUBLIC[name]])
def test_signatures(name):
    now = interface.parameters(find(name))
    assert interface.broken_parameters(PUBLIC[name]["parameters"], now) == []


@pytest.mark.parametrize("name", [name for name in PUBLIC if "members" in PUBLIC[name]])
def test_classes(name):
    cls, old = find(name), PUBLIC[name]
    assert [base for base in old["bases"] if not issubclass(cls, resolve_name(base))] == []
    # An attribute may be set by the constructor, so test_released_objects.py reads those.
    methods = {key: kind for key, kind in old["members"].items() if kind != "attribute"}
    now = interface.members(cls, methods)
    assert now.keys() == methods.keys()
    for key, parameters in methods.items():
        assert interface.broken_parameters(parameters, now[key]) == [], key


@pytest.mark.parametrize("name", RELEASE["commands"])
def test_commands(name):
    assert interface.broken_command(RELEASE["commands"][name], interface.commands(app)[name]) == []


def test_the_package_runs_as_a_command():
    assert run_python("-m", "submin", "--version").split() == ["submin", sm.__version__]


@pytest.mark.parametrize(
    ("new", "compatible"),
    [
        (lambda a, b=1, *, c=2: 0, True),
        (lambda a, b=1, d=3, *, e=4, c=2, **more: 0, True),
        (lambda a, b=1: 0, False),
        (lambda x, b=1, *, c=2: 0, False),
        (lambda a, b=2, *, c=2: 0, False),
        (lambda a, *, b=1, c=2: 0, False),
        (lambda a, d=3, b=1, *, c=2: 0, False),
        (lambda a, b=1, *, c=2, d: 0, False),
    ],
)
def test_only_additions_to_a_signature_pass(new, compatible):
    old = interface.parameters(lambda a, b=1, *, c=2: 0)
    assert (interface.broken_parameters(old, interface.parameters(new)) == []) == compatible


@pytest.mark.parametrize(
    ("flag", "change", "compatible"),
    [
        ("--format", {"spellings": ["-F", "--format"]}, True),
        ("--new", {"spellings": ["--new"]}, True),
        ("--new", {"spellings": ["--new"], "required": True}, False),
        ("--format", {"spellings": ["--kind"]}, False),
        ("--format", {"default": "uai"}, False),
        ("--format", {"required": True}, False),
        ("--format", {"choices": ["uai"]}, False),
    ],
)
def test_only_additions_to_a_command_pass(flag, change, compatible):
    old = RELEASE["commands"]["minimize"]
    new = copy.deepcopy(old)
    new["options"][flag] = old["options"]["--format"] | change
    assert (interface.broken_command(old, new) == []) == compatible
