"""time_limit, callback and progress."""

import numpy as np
import pytest
from checks import METHODS
from reference import ODD

import submin as sm


def model(unit):
    ids = np.arange(400).reshape(20, 20)
    patches = np.lib.stride_tricks.sliding_window_view(ids, (2, 2)).reshape(-1, 4)
    costs = np.random.default_rng(0).integers(-150, 151, (20, 20)) + np.arange(-95, 96, 10)
    return unit * (sm.Modular(costs) + sm.Table(patches, ODD))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_stopped_solve_keeps_its_constraints_and_a_true_bound(unit, method):
    F, constraints = model(unit), {"include": [19], "exclude": [0]}
    best = sm.minimize(F, **constraints)
    stopped = sm.minimize(F, method=method, time_limit=1e-9, **constraints)
    assert (stopped.status, stopped.exact) == ("time_limit", False)
    assert stopped.lower_bound <= best.value and best.lower_bound <= stopped.value
    sm.verify(F, stopped)

    path = sm.minimize_parametric(F, method=method, time_limit=1e-9, **constraints)
    assert (path.status, path.exact) == ("time_limit", False)
    sm.verify(F, path)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_each_round_reports_a_true_bound(unit):
    reports = []
    result = sm.minimize(model(unit), callback=reports.append, time_limit=600)
    assert result.status == "optimal"
    assert [report.round for report in reports] == list(range(1, result.rounds + 1))
    assert all(r.lower_bound <= result.value and result.lower_bound <= r.value for r in reports)
    assert [r.seconds for r in reports] == sorted(r.seconds for r in reports)


@pytest.mark.parametrize("solver", ["minimize", "minimize_parametric"])
def test_an_error_in_the_callback_stops_the_solve(solver):
    with pytest.raises(ZeroDivisionError):
        getattr(sm, solver)(model(1), callback=lambda report: 1 / 0)


@pytest.mark.parametrize("solver", ["minimize", "minimize_parametric"])
def test_progress_stays_off_standard_output(solver, capsys):
    sm.verify(model(1), getattr(sm, solver)(model(1), progress=True))
    assert capsys.readouterr().out == ""


@pytest.mark.parametrize("limit", [-1, np.nan, "soon"])
def test_a_bad_limit_is_named(limit):
    with pytest.raises(sm.SubminError, match="time_limit"):
        sm.minimize(model(1), time_limit=limit)
