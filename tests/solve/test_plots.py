"""What the results draw is what they compute."""

import sys

import numpy as np
import pytest

import submin as sm

F = sm.Modular([-4, -1, 0, np.inf]) + sm.Cut([(0, 1), (1, 2)], 1)


@pytest.fixture
def ax():
    return pytest.importorskip("matplotlib.figure").Figure().subplots()


def cuts(**options):
    graph = sm.Graph([(1, 2), (1, 3), (2, 3)], [1, 2, 7])
    return sm.parametric_min_cut(
        graph, 0, 3, from_source=[[0, 0], [0, 2], [0, 1], [0, 0]], **options
    )


@pytest.mark.parametrize("power", [1, 3])
def test_a_path_draws_its_minimum(power, ax):
    path = sm.minimize_parametric(F, sm.Penalty(lambda x, v: x**power))
    assert path.plot(ax, color="red") is ax
    points = ax.lines[0].get_xydata()
    assert set(path.breakpoints) <= set(points[:, 0])
    for lam, value in points[::10]:
        assert value == pytest.approx(sm.minimize(F + sm.Modular([lam**power] * 4)).value)


def test_a_path_draws_its_sizes(ax):
    line = sm.minimize_parametric(F).plot(ax, show="size", interval=(0, 5)).lines[0]
    assert line.get_xydata().tolist() == [[0, 3], [1, 1], [3, 0], [5, 0]]
    assert line.get_drawstyle() == "steps-post"


def test_a_parametric_cut_draws_its_value_and_sizes(ax):
    lam, value = cuts().plot(ax).lines[0].get_data()
    assert lam[0] < 1.5 and lam[-1] > 6
    np.testing.assert_allclose(value, np.min([3 * lam, 3 + lam, 0 * lam + 9], axis=0))
    line = cuts(interval=(0, 8)).plot(ax, show="size").lines[1]
    assert line.get_xydata().tolist() == [[0, 1], [1.5, 1], [6, 2], [8, 3]]
    assert cuts(domain=[1, 2, 7]).plot(ax).lines[2].get_ydata().tolist() == [3, 5, 9]


def test_a_result_without_breakpoints_draws(ax):
    flat = sm.parametric_min_cut(sm.Graph([(0, 1)], 4), 0, 1)
    assert set(flat.plot(ax).lines[0].get_ydata()) == {4}


def test_bad_arguments_and_a_missing_matplotlib_are_named(monkeypatch):
    with pytest.raises(sm.InputError, match="show"):
        cuts().plot(show="flow")
    with pytest.raises(sm.InputError, match="interval"):
        cuts(interval=(0, 1)).plot(interval=(2, 3))
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    with pytest.raises(ImportError, match=r"submin\[plot\]"):
        cuts().plot()
