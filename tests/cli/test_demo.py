"""The demo, and the behaviour that all commands share."""

import json
import os
import re
import runpy
import subprocess
import sys
import tomllib
from fractions import Fraction
from itertools import product
from types import SimpleNamespace

import numpy as np
import pytest
import typer
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from PIL import Image
from places import ROOT
from scipy import ndimage
from typer.testing import CliRunner

import submin as sm
from submin.apps import maze_demo, maze_figure
from submin.cli import app, failures, output
from submin.storage.atomic import replacing


def python(*arguments):
    return subprocess.run([sys.executable, *arguments], capture_output=True, text=True)


@pytest.fixture(scope="module")
def outcome():
    return maze_demo.segment(maze_demo.noisy_photograph(), maze_demo.maze())


@pytest.fixture
def solved(monkeypatch, outcome):
    """Lets a test run the command without solving the photograph again."""
    monkeypatch.setattr(maze_demo, "segment", lambda photograph, truth: outcome)


def test_the_maze_has_one_way_between_any_two_rooms():
    walls = maze_demo.maze((5, 7), seed=3)
    assert ndimage.label(~walls)[1] == 2  # inside and outside
    assert ndimage.label(walls)[1] == 1  # a loop would enclose an island


def test_the_value_is_the_energy_of_the_mask(outcome):
    mask = outcome.best.mask
    runs = sum((m[:-3] & m[1:-2] & m[2:-1] & m[3:]).sum() for m in (mask, mask.T))
    assert outcome.best.value == (outcome.photograph[mask] - 128 + 70).sum() - 50 * runs
    assert outcome.best.lower_bound == outcome.best.value


def test_the_path_passes_through_the_minimizers(outcome):
    for lam in 20, 0, -20:
        shifted = maze_demo.energy(outcome.photograph + lam)
        assert np.array_equal(outcome.path.at(lam), sm.minimize(shifted).mask)


@pytest.mark.parametrize(("drawing", "neighbours"), [("maze", 4), ("diagonals", 8)])
def test_no_pairwise_cut_beats_the_tuned_one(drawing, neighbours):
    truth = maze_demo.maze((2, 3)) if drawing == "maze" else np.indices((30, 30)).sum(0) % 16 < 6
    photograph = maze_demo.noisy_photograph(truth)
    tuned = maze_demo.best_pairwise(photograph, truth)
    assert (tuned.neighbours, tuned.wrong) == (neighbours, (tuned.mask ^ truth).sum())
    for connectivity, weight, threshold in product((1, 2), range(0, 30, 3), range(90, 160, 5)):
        cut = sm.Cut.grid(truth.shape, weight, connectivity=connectivity)
        mask = sm.minimize(sm.Modular(photograph - threshold) + cut).mask
        assert (mask ^ truth).sum() >= tuned.wrong


def test_tables_make_a_fraction_of_the_errors_of_the_best_pairwise_cut(outcome):
    assert 3 * (outcome.best.mask ^ outcome.truth).sum() < outcome.rival.wrong
    weights = maze_demo.PAIRWISE_WEIGHTS[outcome.rival.neighbours]
    assert min(weights) < outcome.rival.weight < max(weights)


@pytest.fixture(scope="module")
def check():
    return SimpleNamespace(**runpy.run_path(ROOT / "benchmarks" / "demo.py"))


@pytest.mark.parametrize(("picture", "noise"), [("maze", 30), ("maze", 55), ("floor_plan", 45)])
def test_the_win_holds_on_other_pictures_and_noise(check, picture, noise):
    ours, pairwise, _ = check.compare(getattr(check, picture)(7)[:50, :70], noise, seed=7)
    assert 1.5 * ours < pairwise


def test_the_check_shows_a_loss_on_a_solid_shape(check):
    ours, pairwise, _ = check.compare(check.solid_horse(7)[::3, ::3], maze_demo.NOISE, seed=7)
    assert ours > pairwise


def test_the_figure_marks_and_counts_errors_of_both_kinds(outcome):
    panels, truth = maze_figure.draw(outcome).axes[2:], outcome.truth
    for axes, mask in zip(panels, (outcome.rival.mask, outcome.best.mask), strict=True):
        [image] = axes.images
        colours = image.to_rgba(image.get_array())
        for colour, wrong in (
            (maze_figure.MISSED, truth & ~mask),
            (maze_figure.FALSE, mask & ~truth),
        ):
            assert np.array_equal((colours == to_rgba(colour)).all(-1), wrong)
        assert f" {(mask ^ truth).sum():,} wrong" in axes.get_title()


def test_the_command_prints_json_and_writes_the_picture(tmp_path, outcome, solved):
    run = CliRunner().invoke(app, ["demo", "--json", "-o", str(tmp_path / "new")])
    assert run.exit_code == 0, run.stderr
    fields = json.loads(run.stdout)
    assert fields["value"] == fields["lower_bound"] == outcome.best.value
    assert fields["rounds"] == outcome.best.rounds
    assert fields["wrong_pixels"] == (outcome.best.mask ^ outcome.truth).sum()
    assert fields["pairwise_wrong_pixels"] == outcome.rival.wrong
    assert os.listdir(tmp_path / "new") == ["submin-demo.png"]
    with Image.open(fields["picture"]) as picture:
        assert picture.format == "PNG"
        assert picture.width >= 800


def test_the_report_has_the_value_the_bound_and_the_rounds(tmp_path, outcome, solved, monkeypatch):
    monkeypatch.setattr(maze_figure, "draw", lambda outcome: Figure((1, 1)))
    run = CliRunner().invoke(app, ["demo", "-o", str(tmp_path / "[red]")])
    assert run.exit_code == 0
    assert run.stdout.count(str(outcome.best.value)) == 2
    assert re.search(rf"rounds\W+{outcome.best.rounds}\b", run.stdout)
    assert str(tmp_path / "[red]" / "submin-demo.png") in run.stdout


def test_a_file_in_place_of_the_directory_is_refused_and_kept(tmp_path):
    taken = tmp_path / "taken"
    taken.write_text("mine")
    run = CliRunner().invoke(app, ["demo", "--json", "-o", str(taken)])
    assert (run.exit_code, run.stdout) == (1, "")
    assert str(taken) in run.stderr
    assert taken.read_text() == "mine"


def test_bad_usage_exits_with_2():
    assert CliRunner().invoke(app, ["demo", "--frobnicate"]).exit_code == 2


def test_a_missing_extra_says_what_to_install(tmp_path):
    script = "import sys; sys.modules['matplotlib'] = None; import submin.__main__"
    run = python("-c", script, "demo", "-o", tmp_path)
    assert run.returncode == 1
    assert "submin[plot]" in run.stderr
    assert "Traceback" not in run.stderr


def test_every_advised_extra_exists():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text("utf-8"))
    assert set(failures.EXTRAS.values()) <= set(project["project"]["optional-dependencies"])


@pytest.mark.parametrize(
    ("error", "status", "message"),
    [
        (sm.SubminError("bad \x1b[2J name"), 1, "bad \\x1b[2J name"),
        (FileNotFoundError(2, "No such file", "a.uai"), 1, "a.uai: No such file"),
        (KeyboardInterrupt(), 130, "interrupted"),
    ],
)
def test_a_failure_is_one_line_and_a_status(capsys, error, status, message):
    def command():
        raise error

    with pytest.raises(typer.Exit) as stop:
        failures.explained(command)()
    assert stop.value.exit_code == status
    assert capsys.readouterr() == ("", f"submin: {message}\n")


def test_json_is_strict(capsys):
    fields = {"x": np.array([1.5, -np.inf]), "n": np.int64(3), "q": Fraction(4, 2)}
    output.report(fields, as_json=True)
    assert json.loads(capsys.readouterr().out) == {"x": [1.5, "-inf"], "n": 3, "q": "2/1"}


def test_an_interrupted_write_keeps_the_old_file(tmp_path):
    path = tmp_path / "out.txt"
    path.write_text("old")
    with pytest.raises(KeyboardInterrupt), replacing(path) as draft:
        draft.write_text("half")
        raise KeyboardInterrupt
    assert os.listdir(tmp_path) == ["out.txt"]
    assert path.read_text() == "old"


def test_a_write_follows_a_link_and_keeps_the_permissions(tmp_path):
    target, link = tmp_path / "target.txt", tmp_path / "link.txt"
    target.touch(mode=0o600)
    link.symlink_to(target)
    with replacing(link) as draft:
        draft.write_text("new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_a_path_that_cannot_be_written_fails_before_the_work(tmp_path):
    path = tmp_path / "absent" / "out.txt"
    with pytest.raises(FileNotFoundError) as failure, replacing(path):
        pytest.fail("the block ran")
    assert failure.value.filename == str(path)
