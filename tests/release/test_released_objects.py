"""What users stored with the release opens whole, and works as it did there."""

import json
import pickle
import subprocess
import sys
import tarfile
from pathlib import Path

import numpy as np
import pytest
import specimens
from uses import FIXTURES, Observer, differences, released, values

import submin as sm

with tarfile.open(FIXTURES / "stored.tar.xz") as archive:
    FILES = {member.name: archive.extractfile(member).read() for member in archive}
SEEN = json.loads(FILES["seen.json"])
PICKLES = [file for file in FILES if file.rsplit(".", 2)[0] in SEEN and file.endswith(".pickle")]
SAVED = [file for file in FILES if file.endswith(".npz")]
ROUND_OFF = {"rel_tol": 1e-14}
SOLVED_AGAIN = {"rel_tol": 1e-6, "abs_tol": 1e-6}
EXTRAS = {"other.dask": "distributed", "other.picture": "PIL", "other.outcome": "skimage"}


@pytest.fixture(scope="module")
def observer():
    return Observer(released()["public"])


@pytest.fixture(autouse=True)
def _in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def need_extras(name):
    for start, module in EXTRAS.items():
        if name.startswith(start):
            pytest.importorskip(module)
    if name.startswith("other.dask_grid"):
        try:
            pickle.loads(FILES["dask_array.pickle"]).compute()
        except Exception as error:
            pytest.skip(f"this Dask cannot use a plain array that the recorded one wrote: {error}")


@pytest.mark.parametrize("file", PICKLES)
def test_a_pickle_opens_and_works_and_can_be_pickled_again(file, observer):
    name = file.rsplit(".", 2)[0]
    need_extras(name)
    opened = pickle.loads(FILES[file])
    copies = [pickle.dumps(opened)]

    def check(specimen):
        seen = observer.observe(name, specimen)
        assert list(differences(SEEN[name]["held"], seen["held"], ROUND_OFF)) == []
        assert list(differences(SEEN[name]["used"], seen["used"], SOLVED_AGAIN)) == []

    check(opened)
    if file.endswith(".new.pickle"):
        copies.append(pickle.dumps(opened))  # with the caches that use has filled
    for data in dict.fromkeys(copies):
        check(pickle.loads(data))


def test_pickles_open_in_a_process_that_has_imported_nothing():
    names = [file for file in PICKLES if not file.startswith(tuple(EXTRAS))]
    script = f"""
import pickle, sys
sys.path.append({str(Path(__file__).parent)!r})
print(len([pickle.loads(data) for data in pickle.load(sys.stdin.buffer)]))
"""
    given = pickle.dumps([FILES[name] for name in names])
    run = subprocess.run([sys.executable, "-c", script], input=given, capture_output=True)
    assert run.returncode == 0, run.stderr.decode()
    assert int(run.stdout) == len(names)


@pytest.mark.parametrize("file", [f for f in PICKLES if f.startswith("cut.") and ".used." in f])
def test_a_flow_that_was_read_is_kept(file):
    _, cut = pickle.loads(FILES[file])
    assert cut.flow.tolist() == json.loads(FILES["flows.json"])[file.rsplit(".", 2)[0]]


@pytest.mark.parametrize(
    ("name", "attribute"),
    [
        ("function.modular", "weights"),
        ("function.cut", "weights"),
        ("function.grid_axis_arrays", "weights"),
        ("function.table_rows", "values"),
        ("graph.drawn", "capacities"),
        ("penalty.weighted", "center"),
    ],
)
def test_what_was_immutable_stays_so(name, attribute):
    opened = pickle.loads(FILES[f"{name}.new.pickle"])
    with pytest.raises(ValueError, match="read-only"):
        getattr(opened, attribute)[0] = 0
    with pytest.raises(AttributeError):
        setattr(opened, attribute, np.zeros(1))


@pytest.mark.parametrize("file", SAVED)
def test_a_saved_function_loads(file, observer):
    name = file.removesuffix(".npz")
    Path(file).write_bytes(FILES[file])
    F, seen = sm.load(file), SEEN[name]
    assert list(differences(seen["used"]["saved"], values(F), ROUND_OFF)) == []
    assert observer.held(F.shape) == seen["held"]["shape"]
    best = sm.minimize(G := specimens.with_costs(F))
    sm.verify(G, best)
    assert best.value == pytest.approx(seen["used"]["minimum"][0])


def outline(held):
    """The classes and the names of their attributes, without the values."""
    if isinstance(held, dict):
        return {key: item if key == "class" else outline(item) for key, item in held.items()}
    return [outline(i) for i in held if isinstance(i, dict)] if isinstance(held, list) else []


@pytest.mark.parametrize("name", SEEN)
def test_an_object_made_today_has_the_same_attributes(name, observer):
    need_extras(name)
    if name.endswith("networkx"):
        pytest.importorskip("networkx")
    new, old = outline(observer.held(specimens.SPECIMENS[name]())), outline(SEEN[name]["held"])
    if name.startswith("other.dask_grid"):  # the number of passes may change
        new["passes"], old["passes"] = new["passes"][0], old["passes"][0]
    assert new == old


def test_every_public_class_is_in_some_pickle():
    classes = [name for name, entry in released()["public"].items() if "members" in entry]
    held = FILES["seen.json"].decode()
    assert [name for name in classes if f'"class": "{name}"' not in held] == []


@pytest.mark.parametrize(
    "new", [{"a": [1.0, 0.5]}, {"a": [1, 0.51]}, {"a": [1]}, {"b": [1, 0.5]}, {"a": [True, 0.5]}]
)
def test_a_changed_value_or_type_is_a_difference(new):
    assert list(differences({"a": [1, 0.5]}, new, SOLVED_AGAIN))
