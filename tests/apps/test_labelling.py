"""`submin minimize --approximate` on pairwise models with any states and tables."""

import itertools

import numpy as np
import pytest
from commands import answer, refusal
from places import SHARED
from scipy import sparse
from scipy.optimize import linprog
from scipy.spatial import Delaunay

UAI = SHARED / "data" / "uai"


def write_model(path, states, scopes, energies):
    lines = ["MARKOV", len(states), " ".join(map(str, states)), len(scopes)]
    lines += [" ".join(map(str, [len(scope), *scope])) for scope in scopes]
    for table in energies:
        entries = -table if path.suffix == ".LG" else np.exp(-table)
        lines += [table.size, " ".join(map(repr, entries.ravel().tolist()))]
    path.write_text("\n".join(map(str, lines)) + "\n")
    return path


def energy(scopes, energies, labels):
    pairs = zip(scopes, energies, strict=True)
    return sum(table[tuple(labels[v] for v in scope)] for scope, table in pairs)


def approximate(*arguments):
    return answer("minimize", *arguments, "--approximate")


@pytest.mark.parametrize("ending", [".uai", ".LG"])
def test_small_models_with_evidence_against_brute_force(ending, tmp_path):
    best = 0
    for seed in range(25):
        rng = np.random.default_rng(seed)
        states = rng.integers(1, 5, 5)
        scopes = [[], *([v] for v in rng.integers(0, 5, 6))]
        scopes += [rng.permutation(5)[:2].tolist() for _ in range(6 if seed else 0)]
        energies = [np.array(rng.integers(-20, 20, states[scope]) / 4) for scope in scopes]
        for table in energies[1:]:
            table.reshape(-1)[1:][rng.random(table.size - 1) < 0.05 * (ending == ".uai")] = np.inf
        path = write_model(tmp_path / f"m{ending}", states, scopes, energies)
        (tmp_path / f"m{ending}.evid").write_text("1 2 0")
        every = [x for x in itertools.product(*map(range, states)) if x[2] == 0]
        least = min(energy(scopes, energies, x) for x in every)
        found = approximate(path, "-o", tmp_path / "answer.MPE")
        assert tuple(found["labels"]) in every
        assert found["value"] == pytest.approx(energy(scopes, energies, found["labels"]))
        assert found["lower_bound"] <= least + 1e-12
        assert not found["exact"] or (ending == ".LG" and found["value"] == least)
        written = (tmp_path / "answer.MPE").read_text().split()
        assert written == ["MPE", "5", *map(str, found["labels"])]
        best += found["value"] <= least + 1e-9
    assert best >= 20


def relaxation(unary, edges, tables):
    """The local polytope's minimum, which no labelling is below."""
    (n, count), m = unary.shape, len(edges)
    eye, ones = sparse.eye_array(count), np.ones((1, count))
    pick = sparse.eye_array(n, format="csr")
    rows = [
        [sparse.kron(pick[ends], -eye), sparse.kron(sparse.eye_array(m), sparse.kron(*order))]
        for ends, order in zip(edges.T, [(eye, ones), (ones, eye)], strict=True)
    ]
    A = sparse.block_array([*rows, [sparse.kron(pick, ones), None]])
    b = np.append(np.zeros(2 * m * count), np.ones(n))
    return linprog(np.append(unary, tables), A_eq=A, b_eq=b).fun


@pytest.mark.parametrize(("n", "count"), [(60, 9), (230, 21)])
def test_a_segmentation_model_whose_tables_are_no_metrics(n, count, tmp_path):
    """Superpixels, with what it costs two classes to meet, stronger where they look alike."""
    rng = np.random.default_rng(n)
    points = rng.random((n, 2))
    corners = Delaunay(points).simplices
    edges = np.unique(np.sort(corners[:, [0, 1, 1, 2, 0, 2]].reshape(-1, 2), axis=1), axis=0)
    truth = np.linalg.norm(points[:, None] - rng.random((5, 2)), axis=2).argmin(axis=1)
    unary = rng.gamma(4, 0.6, (n, count)) - 1.5 * (truth[:, None] == np.arange(count))
    meeting = rng.gamma(2, 0.4, (count, count)) * (1 - 0.9 * np.eye(count))
    tables = rng.random((len(edges), 1, 1)) * meeting + 0.1 * rng.random((len(edges), count, count))
    scopes, energies = [*np.arange(n)[:, None].tolist(), *edges.tolist()], [*unary, *tables]
    found = approximate(write_model(tmp_path / "m.uai", [count] * n, scopes, energies))
    assert found["value"] == pytest.approx(energy(scopes, energies, found["labels"]))
    assert found["value"] < 0.9 * energy(scopes, energies, unary.argmin(axis=1))
    assert found["value"] - found["lower_bound"] < 0.03 * found["value"]
    if count < 21:
        assert found["lower_bound"] <= relaxation(unary, edges, tables) <= found["value"] + 1e-6


@pytest.mark.skipif(not UAI.is_dir(), reason="the public data is absent")
def test_public_models(tmp_path):
    easy, hard = UAI / "Segmentation_12.uai", UAI / "DBN_14.uai"
    exact = answer("minimize", easy)
    assert approximate(easy)["value"] == pytest.approx(exact["value"])
    states = hard.with_suffix(".uai.MAP").read_text().split()[-40:]
    (tmp_path / "all.evid").write_text(
        " ".join(["40", *(f"{v} {s}" for v, s in enumerate(states))])
    )
    published, found = approximate(hard, "--evidence", tmp_path / "all.evid"), approximate(hard)
    assert (
        found["lower_bound"] <= published["value"] and found["value"] <= published["value"] + 1e-9
    )


def test_refusals_name_the_flag_or_the_place(tmp_path):
    def message(states, scopes, *flags, table=None):
        tables = [np.zeros(np.array(states)[s]) if table is None else table for s in scopes]
        path = write_model(tmp_path / "m.uai", states, scopes, tables)
        return refusal("minimize", path, *flags, status=2 if "--path" in flags else 1)

    assert "--approximate" in message([3, 3], [[0, 1]])
    assert "--approximate" in message([2, 2], [[0, 1]], table=np.eye(2))
    assert "line 5" in message([2, 2, 2], [[0, 1, 2]], "--approximate")
    assert "--path" in message([2], [[0]], "--approximate", "--path")
    assert "GB" in message([60_000, 2, 2, 2], [[1, 2]] * 90, "--approximate")
    (tmp_path / "m.uai.evid").write_text("1 1 3")
    assert "m.uai.evid, line 1" in message([4, 3], [[0, 1]], "--approximate")
