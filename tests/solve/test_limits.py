"""time_limit, callback and progress."""

import numpy as np
import pytest
from checks import METHODS
from clock import after_steps, looks_of, stopped_at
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
    assert stopped.mask.flat[19] and not stopped.mask.flat[0]
    assert (path.x.flat[19], path.x.flat[0]) == (np.inf, -np.inf)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_solve_stopped_in_its_rounds_keeps_what_they_gained(unit, method):
    F, options = model(unit), {"include": [19], "exclude": [0], "method": method}
    best = sm.minimize(F, **options)
    sm.verify(F, best)
    looks = looks_of(sm.minimize, F, **options)
    results = [stopped_at(look, sm.minimize, F, **options) for look in (1, looks // 2, looks - 1)]
    for stopped in results:
        assert (stopped.status, stopped.exact) == ("time_limit", False)
        assert stopped.mask.flat[19] and not stopped.mask.flat[0]
        assert stopped.lower_bound <= best.value and best.lower_bound <= stopped.value
        sm.verify(F, stopped)
    first, middle, last = results
    assert first.rounds < middle.rounds < last.rounds
    assert first.gap > 10 * max(middle.gap, last.gap)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("unit", [1, 0.37])
def test_a_path_stopped_in_its_rounds_keeps_the_levels_that_it_has_split(unit, method):
    F, options = model(unit), {"include": [19], "exclude": [0], "method": method}
    if method == "auto":
        for steps in np.geomspace(10**7, 10**4, 40).astype(int).tolist():
            with after_steps(steps):
                stopped = sm.minimize_parametric(F, **options)
            if stopped.status != "optimal":
                break
    else:
        looks = looks_of(sm.minimize_parametric, F, **options)
        stopped = stopped_at(looks - 1, sm.minimize_parametric, F, **options)
    assert (stopped.status, stopped.exact, stopped.tolerance) == ("time_limit", False, np.inf)
    assert (stopped.x.flat[19], stopped.x.flat[0]) == (np.inf, -np.inf)
    assert len(stopped.breakpoints) > 10
    sm.verify(F, stopped)


@pytest.mark.parametrize("unit", [1, 0.37])
def test_each_round_reports_a_true_bound(unit):
    reports = []
    result = sm.minimize(model(unit), callback=reports.append, time_limit=600)
    assert result.status == "optimal" and result.rounds > 2
    assert -np.inf < reports[0].lower_bound < reports[-1].lower_bound
    assert reports[-1].lower_bound == pytest.approx(result.value, rel=1e-9)
    assert [report.round for report in reports] == list(range(1, result.rounds + 1))
    assert all(r.lower_bound <= result.value and result.lower_bound <= r.value for r in reports)
    assert [r.seconds for r in reports] == sorted(r.seconds for r in reports)


@pytest.mark.parametrize("solver", ["minimize", "minimize_parametric"])
def test_an_error_in_the_callback_stops_the_solve(solver):
    with pytest.raises(ZeroDivisionError):
        getattr(sm, solver)(model(1), callback=lambda report: 1 / 0)


@pytest.mark.parametrize("solver", ["minimize", "minimize_parametric"])
def test_progress_goes_to_standard_error_alone(solver, capsys):
    sm.verify(model(1), getattr(sm, solver)(model(1), progress=True))
    shown = capsys.readouterr()
    assert shown.out == "" and "round" in shown.err


@pytest.mark.parametrize("limit", [-1, np.nan, "soon"])
def test_a_bad_limit_is_named(limit):
    with pytest.raises(sm.SubminError, match="time_limit"):
        sm.minimize(model(1), time_limit=limit)
