"""Oracles that are too large to tabulate."""

import json
import pickle
import re
from dataclasses import replace
from unittest.mock import Mock

import numpy as np
import pytest
from checks import (
    METHODS,
    check_exact_minimum,
    check_exact_path,
    check_float_minimum,
    check_float_path,
)
from clock import looks_of, stopped_at
from families import LARGE_FAMILIES
from reference import BASIC, feasible_problems, mask_of

import submin as sm
from submin.terms.oracle import oracle

MIXES = {"alone": ("oracle",), "mixed": (*BASIC, *LARGE_FAMILIES, *["oracle"] * 6)}
EACH_MIX = pytest.mark.parametrize("families", MIXES.values(), ids=MIXES)


@pytest.fixture
def untabulated(monkeypatch):
    """Sends small oracles the way of large ones, so that brute force can judge."""
    monkeypatch.setattr(oracle, "MOST_TABULATED", 0)
    assert sm.minimize(sm.Oracle([0, 1], np.any)).certificate.base_points[0]


@EACH_MIX
@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", ["ties", "integers", "large"])
def test_integer_data_equals_brute_force(untabulated, kind, hard, families):
    for i, problem in enumerate(feasible_problems(12, kind, families, hard=hard)):
        check_exact_minimum(problem, method=METHODS[i % 2])
        check_exact_path(problem, method=METHODS[i % 2])


@EACH_MIX
@pytest.mark.parametrize("kind", ["floats", "wild"])
def test_float_data_has_a_true_bound(untabulated, kind, families):
    for i, problem in enumerate(feasible_problems(12, kind, families, hard=True, largest=7)):
        sizes = [abs(p.args[1].args[0]).max() for p in problem.pieces if p.constructor == "Oracle"]
        check_float_minimum(problem, 2.0**-40 * sum(sizes), method=METHODS[i % 2])
        check_float_path(problem, method=METHODS[i % 2])


def network(seed, k, unit=1):
    """A directed cut plus a budget, as a callable and as submin's own terms on a given scope."""
    rng = np.random.default_rng(seed)
    weights = unit * rng.integers(0, 10, (k, k)) * (rng.random((k, k)) < 0.15)
    amounts, edges = rng.integers(0, 6, k), np.argwhere(weights)

    def budget(total):
        return np.minimum(total, amounts.sum() // 3)

    def terms(scope):
        cut = sm.Cut(scope[edges], weights[weights > 0], directed=True)
        return cut + sm.ConcaveModular([scope], np.bincount(scope, amounts), budget, 3 * unit)

    return lambda mask: mask @ weights @ ~mask + 3 * unit * budget(amounts @ mask), terms


def three_oracles(with_minimize=False, unit=1):
    """24 elements each, in a ring on 60. Also the same function without oracles."""
    F = same = sm.Modular(unit * np.random.default_rng(0).integers(-22, 18, 60))
    for i in range(3):
        scope, (evaluate, terms) = (np.arange(24) + 20 * i) % 60, network(i, 24, unit)

        def minimize(w, own=terms(np.arange(24))):  # noqa: B008
            return sm.minimize(own + sm.Modular(w)).mask

        F += sm.Oracle(scope, evaluate, minimize=minimize if with_minimize else None)
        same += terms(scope)
    return F, same


def information(n=100):
    """The mutual information between a set of a Gaussian process's sites and the others, plus a
    cut and costs."""
    rng = np.random.default_rng(2)
    sites = rng.random((n, 2))
    distances = ((sites[:, None] - sites) ** 2).sum(axis=2)
    kernel = np.exp(-distances / 0.05) + 0.1 * np.eye(n)

    def entropy(mask):
        return np.linalg.slogdet(kernel[np.ix_(mask, mask)])[1] / 2

    joint = entropy(np.ones(n, bool))
    return (
        sm.Oracle(range(n), lambda mask: entropy(mask) + entropy(~mask) - joint)
        + sm.Cut(np.argwhere(np.triu(distances < 0.03, 1)), 0.05)
        + sm.Modular(rng.normal(2 * sites[:, 0] - 1, 0.5))
    )


def assert_same_sets(F, same, **options):
    for maximal in (False, True):
        found, known = (sm.minimize(G, maximal=maximal, **options) for G in (F, same))
        assert (found.value, found.gap, found.exact) == (known.value, 0, True)
        assert type(found.value) is int and (found.mask == known.mask).all()
        sm.verify(F, found)


@pytest.mark.parametrize("with_minimize", [False, True])
def test_three_overlapping_oracles_equal_their_graphs(with_minimize):
    F, same = three_oracles(with_minimize)
    assert_same_sets(F, same)
    assert_same_sets(2 * F + F, 3 * same, include=[3, 41], exclude=[22])
    path = sm.minimize_parametric(F)
    assert path.exact_breakpoints == sm.minimize_parametric(same).exact_breakpoints
    sm.verify(F, path)


def test_an_oracle_on_a_grid_equals_its_graph():
    rng = np.random.default_rng(0)
    grid = sm.Modular(rng.integers(-60, 61, (40, 40))) + sm.Cut.grid((40, 40), 20)
    scope, (evaluate, terms) = rng.permutation(1600)[:40], network(0, 40)
    assert_same_sets(grid + sm.Oracle(scope, evaluate), grid + terms(scope))


def test_mutual_information_has_a_tight_bound():
    F = information()
    best = sm.minimize(F)
    assert 10 < best.mask.sum() < 90 and 0 <= best.gap < 1e-9 and not best.exact
    assert all(F(best.mask ^ (np.arange(100) == v)) > best.value for v in range(100))
    sm.verify(F, best)


def test_mutual_information_equals_its_table():
    F = information(14)
    table = sm.Table([range(14)], [F(mask_of(S, 14)) for S in range(1 << 14)])
    assert sm.minimize(F).value == pytest.approx(table.values.min(), abs=1e-12)


def test_every_penalty_and_option():
    scope, (evaluate, terms) = np.arange(2, 17), network(1, 15)
    rest = sm.Modular(np.arange(-18, 18, 2)) + sm.Cut.grid([18], 2)
    F, same = rest + sm.Oracle(scope, evaluate), rest + terms(scope)
    y, weight = np.linspace(9, -9, 20), np.linspace(1, 2, 20)
    np.testing.assert_allclose(*(sm.prox(G, y, weight=weight) for G in (F, same)), atol=1e-8)
    for penalty in (sm.Quadratic(np.arange(18), 3), sm.Penalty(lambda x, v: x**3 + x - v)):
        path = sm.minimize_parametric(F, penalty, exclude=[4])
        known = sm.minimize_parametric(same, penalty, exclude=[4])
        np.testing.assert_allclose(path.x, known.x, atol=1e-8)
        sm.verify(F, path)
    assert_same_sets(F, same, max_flow="ortools", workers=2)
    assert sm.minimize(F, start=sm.minimize(3 * F)).value == sm.minimize(same).value


@pytest.mark.parametrize("unit", [1, 0.37])
def test_reports_and_stopped_solves_have_true_bounds(unit):
    F, same = three_oracles(unit=unit)
    reports, best = [], sm.minimize(same).value
    result = sm.minimize(F, callback=reports.append, time_limit=600)
    assert [report.round for report in reports] == list(range(1, result.rounds + 1))
    assert all(r.lower_bound - 1e-9 <= best <= r.value + 1e-9 for r in reports)
    assert reports[0].lower_bound < best - 1 < reports[-1].lower_bound
    for solver in (sm.minimize, sm.minimize_parametric):
        stopped = solver(F, time_limit=0, include=[5])
        assert (stopped.status, stopped.exact) == ("time_limit", False)
        sm.verify(F, stopped)


def test_a_solve_may_stop_at_any_look_at_the_clock():
    F, same = three_oracles()
    F += sm.Table([(0, 1)], [0] * 4)
    best, looks, rounds = sm.minimize(same).value, looks_of(sm.minimize, F), set()
    for look in np.geomspace(1, looks - 1, 8).astype(int):
        result = stopped_at(look, sm.minimize, F)
        assert result.status == "time_limit" and result.lower_bound <= best <= result.value
        sm.verify(F, result)
        rounds.add(result.rounds)
    assert min(rounds) == 0 and len(rounds) > 2


def minority(mask):
    return min(mask.sum(), (~mask).sum())


def least_minority(w):
    order, counts = np.argsort(w), np.arange(len(w) + 1)
    values = np.minimum(counts, counts[::-1]) + np.append(0, np.cumsum(w[order]))
    return np.argsort(order) < values.argmin()


def test_minimize_saves_evaluations():
    costs, calls = sm.Modular(np.random.default_rng(0).uniform(-1, 1, 60)), []
    for minimize in (None, least_minority):
        calls.append(Mock(side_effect=minority))
        sm.minimize_parametric(costs + sm.Oracle(range(60), calls[-1], minimize=minimize))
    assert calls[1].call_count < calls[0].call_count / 2


def test_a_fraction_that_turns_up_late_is_not_called_exact():
    def evaluate(mask):
        odd = mask[1::2].sum()
        return 4 * odd * (10 - odd) + 8 * minority(mask) + 0.5 * (mask.tolist() == [1, 0] * 10)

    F = sm.Oracle(range(20), lambda m: evaluate(m) + m.sum() * (20 - m.sum()))
    F += sm.Modular([-40, 40] * 10)
    assert F.integral
    for result in (sm.minimize(F), sm.minimize_parametric(F)):
        assert not result.exact
        sm.verify(F, result)
    assert sm.minimize(F).value == -400 + 80 + 100 + 0.5


@pytest.mark.parametrize("k", [5, 30])
def test_a_violation_comes_with_a_true_witness(k):
    def evaluate(mask):
        return 5 * minority(mask) + 40 * (mask[1] and mask[3] and not mask[2])

    with pytest.raises(sm.NotSubmodularError, match="Oracle") as caught:
        sm.minimize(sm.Oracle(range(k), evaluate) + sm.Modular(np.resize([3, -4], k)))
    sets = re.search(r"A = (\[.*?\]) and B = (\[.*?\])", str(caught.value)).groups()
    a, b = (np.isin(np.arange(k), json.loads(text)) for text in sets)
    assert evaluate(a) + evaluate(b) < evaluate(a | b) + evaluate(a & b)


@pytest.mark.parametrize(
    ("minimize", "cause"),
    [
        (lambda w: w > 0, "minimize is wrong"),
        (lambda w: np.zeros(len(w), bool), "minimize is wrong"),
        (lambda w: w < 0, "minimize is wrong"),
        (lambda w: np.flatnonzero(w < 0), "boolean mask of 30"),
    ],
)
def test_a_wrong_minimize_is_named(minimize, cause):
    costs = sm.Modular(np.random.default_rng(0).uniform(-1.5, 1.5, 30))
    with pytest.raises(sm.SubminError, match=cause):
        sm.minimize_parametric(costs + sm.Oracle(range(30), minority, minimize=minimize))


@pytest.mark.parametrize("k", [3, 30])
@pytest.mark.parametrize(
    ("value", "cause"), [(np.nan, r"nan on the set \[1\]"), (None, "None"), ([1, 2], "one number")]
)
def test_a_bad_value_is_named(k, value, cause):
    with pytest.raises(sm.SubminError, match=cause):
        sm.Oracle(range(k), lambda mask: value if mask[1] and mask.sum() == 1 else 0)


def test_infinity_needs_a_scope_that_can_be_tabulated():
    def evaluate(mask):
        return np.inf if mask[0] > mask[1] else 0

    F = sm.Oracle(range(14), evaluate) + sm.Modular([-3, 2])
    assert sm.minimize(F).indices.tolist() == [0, 1]
    with pytest.raises(sm.InputError, match="must be finite"):
        sm.Oracle(range(17), evaluate)


def test_the_users_own_errors_pass_through():
    mine = ValueError("mine")
    evaluate = Mock(side_effect=minority)
    first = sm.Oracle(range(20), evaluate)
    evaluate.side_effect = mine
    for F in (first, sm.Oracle(range(20), minority, minimize=evaluate)):
        for solver in (sm.minimize, sm.minimize_parametric):
            with pytest.raises(ValueError) as caught:
                solver(F + sm.Modular(np.linspace(-1, 1, 20)))
            assert caught.value is mine


def test_functions_and_results_pickle():
    F = sm.Oracle(range(20), minority) + sm.Modular(np.arange(-9, 11))
    sm.verify(*pickle.loads(pickle.dumps((F, sm.minimize(F)))))


def test_verify_rejects_false_claims():
    F = sm.Oracle(range(20), minority) + sm.Modular([-1] * 5 + [1] * 15)
    smallest, largest = sm.minimize(F), sm.minimize(F, maximal=True)
    assert smallest.mask.sum() == 0 < largest.mask.sum()
    (point,), others = smallest.certificate.base_points

    def with_point(result, **changes):
        points = (replace(point, **changes),), others
        return replace(result, certificate=replace(result.certificate, base_points=points))

    backwards = {"orders": np.arange(20)[None, ::-1], "weights": np.array([1])}
    for false in (
        replace(largest, maximal=False),
        replace(smallest, maximal=True),
        replace(smallest, lower_bound=1, exact=False, status="time_limit"),
        replace(smallest, certificate=replace(smallest.certificate, base_points=())),
        with_point(smallest, **backwards),
        with_point(smallest, orders=0 * point.orders),
        with_point(smallest, weights=-point.weights),
        with_point(smallest, orders=None, point=np.zeros(20)),
    ):
        with pytest.raises(sm.CertificateError):
            sm.verify(F, false)
    path = sm.minimize_parametric(F)
    for other in (F + sm.Modular([1, -1]), sm.Oracle(range(20), np.any) + F.parts[1]):
        with pytest.raises(sm.CertificateError):
            sm.verify(other, path)


@pytest.mark.parametrize("constraints", [{}, {"include": [20]}, {"exclude": [21]}])
def test_a_huge_oracle_does_not_swamp_the_other_terms(constraints):
    evaluate, terms = network(0, 20, 0.37)
    costs = sm.Modular(np.random.default_rng(0).uniform(-6, 6, 20)) + 0.1
    huge = sm.Oracle(range(20, 35), lambda mask: 1e30 * (mask[1:].sum() - mask[0]))
    F = costs + sm.Oracle(range(20), evaluate) + huge
    best = sm.minimize(F, **constraints)
    known = sm.minimize(costs + terms(np.arange(20)))
    assert best.mask.tolist() == [*known.mask, True, *[False] * 14]
    sm.verify(F, best)


def test_a_large_constant_in_an_oracle_costs_only_its_round_off():
    evaluate, terms = network(0, 20, 0.37)
    costs = sm.Modular(np.random.default_rng(0).uniform(-6, 6, 20))
    F, same = (
        costs + sm.Oracle(range(20), lambda m: evaluate(m) + 1e6),
        costs + terms(np.arange(20)),
    )
    best, path = sm.minimize(F), sm.minimize_parametric(F)
    assert (best.mask == sm.minimize(same).mask).all() and best.gap < 1e-8
    np.testing.assert_allclose(path.x, sm.minimize_parametric(same).x, atol=1e-8)
    sm.verify(F, best)
    sm.verify(F, path)
