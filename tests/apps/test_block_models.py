"""Mines as planners export them, and slopes that differ by direction, against enumeration."""

import csv
import itertools
import math
import re
from fractions import Fraction
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
from commands import answer, refusal

import submin as sm
from submin.apps import slopes
from submin.apps.pits import Slope, pit_shells, slope_precedences, ultimate_pit
from submin.io import read_blocks, read_upit

VALUES = np.rint(np.random.default_rng(0).normal(0, 2, (3, 4, 5)) ** 3).astype(int) - 1
AIR = np.zeros(VALUES.shape, bool)
AIR[2, :2, 1:] = True
GROUND, SIDES = np.where(AIR, 0, VALUES), (12.5, 10, 20 / 3)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def saved(text, name="mine"):
    Path(name).write_text(text, "utf-8")
    return name


def rows(form):
    """The blocks that are not air, shuffled, at their centres in the world."""
    cells = np.random.default_rng(1).permutation(np.argwhere(~AIR)).tolist()
    return "".join(
        form.format(
            x=512006.25 + 12.5 * i,
            y=7100005 + 10 * j,
            z=round(-10 + k * 20 / 3, 3),
            v=VALUES[k, j, i],
            **{"i": i + 1, "j": j + 1, "k": k + 1, "id": 100 * k + 10 * j + i},
        )
        + "\n"
        for k, j, i in cells
    )


EXPORTS = {
    "csv": ("x,y,z,value\n" + rows("{x},{y},{z},{v}"), {}),
    "planner": (
        "Model 7, exported 2024\nRock,Centroid_Z,Centroid_X,Centroid_Y,Au,Net Value ($)\n"
        ",m,m,m,g/t,$\n" + rows("ore,{z},{x},{y},0.5,{v}"),
        {},
    ),
    "german": ("Rechtswert;Hochwert;Höhe;Wert\n" + rows("{x};{y};{z};{v}").replace(".", ","), {}),
    "gslib": (
        "A model\n5\nXlocation\nYlocation\nElevation\nAu ppm\nProfit\n" + rows("{x} {y} {z} 1 {v}"),
        {},
    ),
    "chosen": ("XC\tYC\tZC\tlow\thigh\n" + rows("{x}\t{y}\t{z}\t0\t{v}"), {"column": "HIGH"}),
    "accounts": (re.sub(r"\$-(\d+)", r"($\1)", "x;y;z;profit\n" + rows("{x};{y};{z};${v}")), {}),
    "no header": (rows("{x} {y} {z} {v}"), {}),
    "title alone": ("A model,,,\n,,,\n" + rows("{x},{y},{z},{v}"), {}),
    "own names": ("c,b,a,v\n" + rows("{z},{y},{x},{v}"), {"columns": ["a", "b", "c"]}),
    "indices": ("ix,iy,iz,ebv\n" + rows("{i},{j},{k},{v}"), {"block_size": SIDES}),
    "sizes": ("x,y,z,xinc,yinc,zinc,usd\n" + rows("{x},{y},{z},12.5,10,6.6667,{v}"), {}),
}


@pytest.mark.parametrize("name", EXPORTS)
def test_a_model_however_exported(name):
    text, options = EXPORTS[name]
    model = read_blocks(saved(text), **options)
    assert np.array_equal(model.values, GROUND) and np.array_equal(model.air, AIR)
    assert model.block_size == pytest.approx(SIDES, rel=1e-4)
    assert "count as air, free to mine: 8" in " ".join(model.notes)


def test_tables_in_the_order_of_the_grid():
    body = "".join(f"0.5 {v}\n" for v in VALUES.flat)
    assert np.array_equal(read_blocks(saved("Title\n2 5 4 3\nau\nvalue\n" + body)).values, VALUES)
    found = read_blocks(saved("au usd\n" + body), (5, 4, 3), column="usd")
    assert np.array_equal(found.values, VALUES)
    assert read_blocks(saved("1 2 3 4\n5 6 7 8\n"), (4, 1, 2)).values.values[1, 0, 0] == 5
    assert read_upit(saved("id,low,high\n1,0,-2\n0,0,5\n"), column="high").values.tolist() == [
        5,
        -2,
    ]


def test_the_command_reports_blocks_and_no_air():
    file = saved("id,x,y,z,value,revenue\n" + rows("{id},{x},{y},{z},{v},9"))
    found = answer("pits", file, "--slope", 30, "-o", "pit.csv", "--revenue-column", "revenue")
    best = ultimate_pit(GROUND, Slope(30, block_size=SIDES))
    assert (best.mask & AIR).any() and found["value"] == best.value > 0
    assert found["blocks"] == (np.argwhere(best.mask & ~AIR) @ [100, 10, 1]).tolist()
    assert found["shells"][-1]["size"] == len(found["blocks"])
    with open("pit.csv") as written, open(file) as given:
        for ours, theirs in zip(csv.DictReader(written), csv.DictReader(given), strict=True):
            assert (ours["block"], ours["y"]) == (theirs["id"], theirs["y"])
            assert ours["mined"] == str(int(int(ours["block"]) in found["blocks"]))


@pytest.mark.parametrize("seed", range(8))
def test_air_pays_no_charge(seed):
    rng = np.random.default_rng(seed)
    air, needs = rng.random(7) < 0.3, rng.integers(0, 7, (7, 2))
    air[0] = True
    values = np.where(air, 0, rng.integers(-5, 12, 7))
    masks = map(np.array, itertools.product([False, True], repeat=7))
    pits = sorted((m & ~air for m in masks if (m[needs[:, 0]] <= m[needs[:, 1]]).all()), key=sum)
    shells = pit_shells(values, needs, air=air)
    for charge in (p + Fraction(step, 999) for p in shells.parameters for step in (-1, 0, 1)):
        best = max(pits, key=lambda pit: int(values[pit].sum()) - charge * int(pit.sum()))
        assert shells.at(charge).tolist() == best.tolist()
        assert [0, *shells.sizes][shells.count_at(charge)] == best.sum()
    with pytest.raises(sm.InputError, match="worth 0"):
        ultimate_pit(values + 1, needs, air=air)


@pytest.mark.parametrize("walls", [[45, 30, 60, 45], [70, 25, 70, 25], [35, 80, 50]])
def test_walls_imply_exactly_the_closure_of_their_cones(walls):
    shape, size, step = (4, 5, 6), (2, 1.5, 1), 360 / len(walls)
    points = np.indices(shape).reshape(3, -1).T * size[::-1]
    cones = nx.DiGraph()
    for (a, low), (b, high) in itertools.permutations(enumerate(points.tolist()), 2):
        rise, north, east = (q - p for p, q in zip(low, high, strict=True))
        side, part = divmod(math.degrees(math.atan2(east, north)) % 360 / step, 1)
        angle = (1 - part) * walls[int(side)] + part * walls[(int(side) + 1) % len(walls)]
        if rise > 0 and math.hypot(east, north) * math.tan(math.radians(angle)) <= rise + 1e-9:
            cones.add_edge(a, b)
    by_azimuth = {j * step - 360: wall for j, wall in reversed(list(enumerate(walls)))}
    for given in walls, by_azimuth:
        ours = nx.DiGraph(slope_precedences(shape, given, block_size=size).tolist())
        assert all(nx.descendants(ours, v) == nx.descendants(cones, v) for v in cones)


def test_the_command_takes_walls_and_works_out_their_offsets_once(monkeypatch):
    file, calls, offsets = saved("0 9 0\n-1 -2 -4\n"), [], slopes.slope_offsets
    monkeypatch.setattr(
        slopes, "slope_offsets", lambda *a, **k: calls.append(a) or offsets(*a, **k)
    )
    for slope, value in ("45", 2), ("90:80,270:45", 6), ("45,45,45,80", 3):
        found = answer("pits", file, "--dimensions", "3,1,2", "--slope", slope, "--shells")
        assert found["value"] == value
    assert len(calls) == 3
    for slope in "42,5", "0", "0:45,50", "0:45,0:40":
        refusal("pits", file, "--slope", slope, status=2)


HEAD = "x,y,z,value\n"


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + "0,0,0,1\n5,0,0,1\n0,0,0,2\n", "line 4: an earlier line has a block in the same"),
        (HEAD + "0,0,0,1\n10,0,0,1\n17,0,0,1\n", "off the grid"),
        (HEAD + "".join(f"{x},0,0,1\n" for x in (0, 10, 15, 20, 30, 40, 50)), "mostly steps by 10"),
        (HEAD + "0,0,0,1\n1,1,1,1\n900,900,900,1\n", "limit"),
        (HEAD + "0,0,0,1\n1,0,0\n", "line 3: the value is missing"),
        ("x,y,z,au,cu\n0,0,0,1,2\n", "'au', 'cu': choose with --column"),
        ("x,y,z,dx,dy,dz,value\n0,0,0,2,2,2,1\n2,0,0,1,2,2,1\n", "line 3: 'dx' is '1'"),
        ("Title\n2\na\nvalue\n1 2\n3\n", "line 6: expected 2 values"),
    ],
)
def test_refusals(text, cause):
    assert cause in refusal("pits", saved(text), "--slope", 45)
