"""F.save and load."""

import io
import json
import os
import zipfile
from pathlib import Path

import numpy as np
import pytest
from families import LARGE_FAMILIES
from reference import BASIC, mask_of, random_problem

import submin as sm

VERSION_1 = Path(__file__).parent / "fixtures" / "version1.npz"


def every_family():
    """What the fixture holds. It was written once, and must open for ever."""
    costs = [[-30, 8, -25], [4, -2, np.inf]]
    return (
        sm.Modular(costs)
        + sm.Cut.grid((2, 3), 1, connectivity=2)
        + sm.Cut.grid((2, 3), [[[1, 2, 3]], [[4, 5], [6, 7]]])
        + sm.Cut([(0, 1), (3, 4)], [2, np.inf], directed=True)
        + sm.Table([(0, 2), (4, 1)], [0, 3, 4, 1])
        + sm.HyperedgeCut([[0, 1, 2], [2, 3]], [5, 2])
        + sm.Cardinality([[0, 1, 2, 3], [1, 4]], lambda count, size: count * (size - count))
        + sm.ConcaveModular([[0, 2, 4]], [2, 0, 3, 0, 1], lambda total: np.minimum(total, 4))
        + sm.ConcaveModular([[1, 3]], [0, 0.5, 0, 1.75], lambda total: np.minimum(total, 2))
        + sm.Coverage([[0], [0, 1], [], [1]], [0.25, 3])
        + sm.Oracle([4, 0, 3], lambda mask: min(2, mask.sum()))
        + 7
    )


def assert_same(F, G):
    assert (G.n, G.shape, G.constant) == (F.n, F.shape, F.constant)
    masks = [mask_of(S, F.n) for S in range(1 << F.n)]
    values = [F(mask) for mask in masks]
    assert [G(mask) for mask in masks] == (
        values if F.integral else pytest.approx(values, 1e-14, 0)
    )


def reloaded(F, folder):
    F.save(folder / "f.npz")
    return sm.load(folder / "f.npz")


def test_a_version_1_file_opens():
    F = sm.load(VERSION_1)
    assert_same(every_family(), F)
    # The parts in order, on the set {0, 2}.
    assert F([0, 2]) == -55 + 6 + 13 + 2 + 1 + 7 + 4 + 4 + 0 + 0.25 + 1 + 7
    sm.verify(F, sm.minimize(F))


@pytest.mark.parametrize("kind", ["integers", "floats", "wild"])
def test_a_loaded_function_has_the_same_values(kind, tmp_path):
    for seed in range(60):
        F = random_problem(seed, kind, [*BASIC, *LARGE_FAMILIES], hard=True, largest=5).F
        G = reloaded(F, tmp_path)
        assert_same(F, G)
        assert (G.integral, G.from_floats) == (F.integral, F.from_floats)
        with np.load(tmp_path / "f.npz", allow_pickle=False) as archive:
            assert all(array.dtype != object for array in archive.values())


@pytest.mark.parametrize(
    "F",
    [
        sm.Function(),
        sm.Modular([]) + 10**30,
        sm.Modular([2**60 + 1, np.inf]) + 0.1,
        sm.Modular([2**60 + 1, np.inf])
        + sm.Cut([(0, 2)], 2**62 + 1)
        + sm.Table([[2]], [0, 2**59 + 1]),
        sm.Cut([]) + sm.Table([], [0, 1]) + sm.HyperedgeCut([]) + sm.Coverage([[], []]),
        sm.ConcaveModular([], [0.5, 0.5], np.sqrt) + sm.ConcaveModular([[]], [0.5], np.sqrt),
        sm.Cut.grid((1, 3), [np.zeros((0, 3)), 2.5]) + sm.Cut.grid([3]),
        0.37 * sm.Table([(0, 1)], np.float32([0, 0.1, 0.2, 0.3])),
    ],
)
def test_edge_cases_survive(F, tmp_path):
    G = reloaded(F, tmp_path)
    assert_same(F, G)
    assert G([0][: F.n]) == F([0][: F.n])


def test_a_grid_stays_compact(tmp_path):
    F = reloaded(sm.Cut.grid((4000, 4000), 3, connectivity=2), tmp_path)
    assert (tmp_path / "f.npz").stat().st_size < 1000
    assert F.shape == (4000, 4000)


def test_an_oracle_of_up_to_16_is_saved_as_a_table(tmp_path):
    F = 3 * sm.Oracle(range(1, 15), lambda mask: min(mask.sum(), 5))
    assert reloaded(F, tmp_path)([0, 1, 14]) == 6


@pytest.mark.parametrize(
    ("F", "name"),
    [
        (sm.Oracle(range(17), np.any), "Oracle"),
        (sm.ConcaveModular([range(17)], 0.5, np.sqrt), "ConcaveModular"),
    ],
)
def test_a_large_callable_is_refused_by_name_and_the_old_file_is_kept(F, name, tmp_path):
    sm.Modular([1, 2]).save(tmp_path / "f.npz")
    with pytest.raises(sm.InputError, match=f"{name}.*17"):
        F.save(tmp_path / "f.npz")
    assert sm.load(tmp_path / "f.npz")([0, 1]) == 3


def test_the_path_is_used_as_given_and_a_failure_leaves_no_trace(tmp_path, monkeypatch):
    sm.Modular([1, 2]).save(str(tmp_path / "model"))

    def full(descriptor):
        raise OSError(28, "No space left on device")

    monkeypatch.setattr(os, "fsync", full)
    with pytest.raises(OSError, match="model"):
        sm.Modular([5]).save(tmp_path / "model")
    assert [path.name for path in tmp_path.iterdir()] == ["model"]
    assert sm.load(tmp_path / "model")([0, 1]) == 3
    with pytest.raises(sm.InputError, match="not a regular file"):
        sm.Modular([5]).save(tmp_path)


def test_other_files_are_refused(tmp_path):
    (tmp_path / "cut short.npz").write_bytes(VERSION_1.read_bytes()[:-40])
    (tmp_path / "text.npz").write_text("hello")
    np.savez(tmp_path / "arrays.npz", a=[1, 2])
    for name in ("cut short.npz", "text.npz", "arrays.npz"):
        with pytest.raises(sm.FileFormatError, match=name):
            sm.load(tmp_path / name)


def edited(folder, arrays=(), edit=lambda manifest: None):
    with np.load(VERSION_1) as archive:
        members = {**archive, **dict(arrays)}
    manifest = json.loads(members["manifest"].item())
    edit(manifest)
    members["manifest"] = np.array(json.dumps(manifest).encode())
    np.savez_compressed(folder / "f.npz", **{k: v for k, v in members.items() if v is not None})
    return folder / "f.npz"


def test_a_compressed_copy_opens(tmp_path):
    assert_same(every_family(), sm.load(edited(tmp_path)))


@pytest.mark.parametrize(
    ("name", "array", "cause"),
    [
        ("0.weights", np.full((2, 3), np.nan), "NaN"),
        ("0.weights", np.array([{}], object), "holds object"),
        ("0.weights", np.zeros((3, 2)), "shapes"),
        ("0.weights", None, "missing"),
        ("2.weights", np.ones(6), "one per edge"),
        ("3.weights", [-1, 1], "negative"),
        ("3.edges", [[0, 1], [2, 99]], "100 elements"),
        ("4.values", [0, 1, 1, 9], "not submodular"),
        ("4.scopes", [[0, 0], [1, 2]], "twice"),
        ("5.starts", [0, 9, 5], "starts"),
        ("5.members", [0, 0, 2, 2, 3], "ascend"),
        ("5.offsets", [0, 2**63 - 1], "off the curve"),
        ("7.amounts", [2**62, 2**62, 1], "off the curve"),
        ("7.curve", np.arange(7) ** 2, "not concave"),
        ("stowaway", [1], "stowaway"),
    ],
)
def test_a_false_array_is_named(name, array, cause, tmp_path):
    with pytest.raises(sm.FileFormatError, match=cause):
        sm.load(edited(tmp_path, {name: array}))


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda m: m.update(version=2), "version 2.*upgrade"),
        (lambda m: m.update(constant=np.nan), "constant"),
        (lambda m: m.update(parts=[3]), "part 0"),
        (lambda m: m["parts"][0].update(kind="spline"), "spline"),
        (lambda m: m["parts"][1].update(shape=[2**20, 2**20]), "limit"),
        (lambda m: m["parts"][3].update(directed="no"), "directed"),
    ],
)
def test_a_false_manifest_is_named(edit, cause, tmp_path):
    with pytest.raises(sm.FileFormatError, match=cause):
        sm.load(edited(tmp_path, edit=edit))


@pytest.mark.parametrize(
    ("shape", "zeros", "cause"), [((10**12,), 8, "claims the shape"), ((2**24,), 2**27, "unpack")]
)
def test_false_sizes_are_refused_before_they_are_allocated(shape, zeros, cause, tmp_path):
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(
        header, {"descr": "<i8", "fortran_order": False, "shape": shape}
    )
    path = edited(tmp_path, {"0.weights": None})
    with zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("0.weights.npy", header.getvalue() + bytes(zeros))
    with pytest.raises(sm.FileFormatError, match=cause):
        sm.load(path)


def test_a_changed_byte_is_refused_or_harmless(tmp_path):
    rng, whole = np.random.default_rng(0), VERSION_1.read_bytes()
    sets = [[v] for v in range(6)] + [[], [0, 2], [1, 3, 4], [0, 1, 2, 3, 4]]
    values, refused = list(map(every_family(), sets)), 0
    for at in rng.integers(len(whole), size=300):
        data = bytearray(whole)
        data[at] ^= rng.integers(1, 256)
        (tmp_path / "f.npz").write_bytes(data)
        try:
            F = sm.load(tmp_path / "f.npz")
        except sm.FileFormatError:
            refused += 1
        else:
            assert [F(S) for S in sets] == values
    assert 150 < refused < 300
