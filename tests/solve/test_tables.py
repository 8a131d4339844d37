"""Wide tables, tables with structure, and long chains of tables."""

import itertools

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view
from scipy import ndimage

import submin as sm
from submin.flow.blueprint import Blueprint
from submin.numeric.precision import Units
from submin.terms.table import structure, subsets

KINDS = ["none", "pairs", "counts"]


def bits(k):
    return np.arange(1 << k)[:, None] >> np.arange(k) & 1


def patches(side, k):
    return sliding_window_view(np.arange(side * side).reshape(side, side), (k, k)).reshape(
        -1, k * k
    )


def splits(rng, k):
    """Amounts and caps of terms min(amount inside, amount outside, cap)."""
    return [(rng.integers(1, 6, k), rng.integers(3, 10)) for _ in range(3)]


def split_table(terms):
    sets = bits(len(terms[0][0]))
    return sum(np.minimum(np.minimum(sets @ a, (1 - sets) @ a), cap) for a, cap in terms)


def row(rng, kind, k):
    sets = bits(k)
    if kind == "pairs":
        arcs = rng.integers(0, 5, (k, k)) * (rng.random((k, k)) < 0.5)
        shape = ((sets @ arcs) * (1 - sets)).sum(axis=1)
    elif kind == "counts":
        shape = np.append(0, np.sort(rng.integers(-6, 7, k))[::-1].cumsum())[sets.sum(axis=1)]
    else:
        shape = split_table(splits(rng, k))
    return shape + sets @ rng.integers(-3, 4, k) + rng.integers(-9, 9)


def small_problem(seed, kind, n=10):
    """Scopes, values, costs, and the value of every set."""
    rng = np.random.default_rng(seed)
    k, m = rng.integers(5, 10), rng.integers(1, 6)
    scopes = np.array([rng.permutation(n)[:k] for _ in range(m)])
    values = np.array([row(rng, kind, k) for _ in range(m if seed % 2 else 1)])
    costs, sets = rng.integers(-14, 15, n), bits(n)
    rows = np.broadcast_to(values, (m, 1 << k))
    every = sets @ costs + rows[np.arange(m), sets[:, scopes] @ (1 << np.arange(k))].sum(axis=1)
    return scopes, values, costs, every


@pytest.fixture(autouse=True)
def tents_at_any_width(monkeypatch):
    monkeypatch.setattr(structure, "FEW_KINKS", 16)


@pytest.fixture
def networks(monkeypatch):
    """Those that have been built."""
    built, build = [], Blueprint.build

    def recorded(*arguments, **options):
        built.append(build(*arguments, **options))
        return built[-1]

    monkeypatch.setattr(Blueprint, "build", recorded)
    return built


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("unit", [1, 2**31, 2**50, 0.1])
def test_wide_tables_against_brute_force(kind, unit):
    for seed in range(12):
        scopes, values, costs, every = small_problem(seed, kind)
        F = sm.Table(scopes, values * unit) + sm.Modular(costs * unit)
        other = sm.minimize(sm.Table(scopes, values * 2) + sm.Modular(-costs))
        best = bits(10)[every == every.min()]
        for options in {}, {"maximal": True}, {"start": other}, {"method": "sandwich"}:
            result = sm.minimize(F, **options)
            sm.verify(F, result)
            assert result.status == "optimal"
            assert every[result.mask @ (1 << np.arange(10))] == every.min()
            if unit >= 1:
                assert result.value == result.lower_bound == int(every.min()) * unit
                extreme = best.any(axis=0) if "maximal" in options else best.all(axis=0)
                assert np.array_equal(result.mask, extreme)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize(("unit", "engine"), [(1, None), (0.1, None), (1, "ortools")])
def test_paths_of_wide_tables_against_brute_force(kind, unit, engine):
    for seed in range(4 if engine else 12):
        scopes, values, costs, every = small_problem(seed, kind)
        F = sm.Table(scopes, values * unit) + sm.Modular(costs * unit)
        path = sm.minimize_parametric(F, max_flow=engine)
        sm.verify(F, path)
        sm.verify(F, sm.minimize_parametric(F, start=path))
        points = np.unique(path.x / unit)
        for lam in np.concatenate([points - 1e-3, points + 1e-3]):
            totals = every + lam * bits(10).sum(axis=1)
            assert totals[(path.x / unit > lam) @ (1 << np.arange(10))] <= totals.min() + 1e-9


@pytest.mark.parametrize("kind", ["pairs", "counts"])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_structure_needs_no_rounds(networks, kind, unit):
    rng = np.random.default_rng(0)
    values = row(rng, kind, 16) * unit
    F = sm.Table(patches(6, 4), values) + sm.Modular(rng.integers(-40, 41, 36) * unit)
    sm.verify(F, sm.minimize(F))
    assert not any(network.work()["exact_finishes"] for network in networks)


@pytest.mark.parametrize("kind", ["pairs", "counts"])
@pytest.mark.parametrize("unit", [1, 0.1])
def test_one_entry_of_one_row_spoils_the_structure(kind, unit):
    sets = bits(6)
    values = np.tile(row(np.random.default_rng(1), kind, 6) * 1000 * unit, (2, 1))
    values += 1000 * sets.sum(axis=1) * (6 - sets.sum(axis=1))
    values[1, 0b101110] += 1 if unit == 1 else 1e-7
    blueprint = Blueprint(7)
    table = sm.Table([range(6), range(1, 7)], values)
    table.lower(blueprint, Units() if unit == 1 else Units.rounding(values.max() * 2, 46), None)
    assert blueprint.tables


@pytest.mark.parametrize("unit", [1, 0.1])
def test_few_patches_are_refreshed(networks, unit):
    rng = np.random.default_rng(0)
    terms, scopes, u = splits(rng, 9), patches(48, 3), np.linspace(0, 7, 48)
    costs = sm.Modular(np.rint(30 * np.outer(np.sin(u), np.cos(u)) + rng.normal(0, 25, (48, 48))))
    F = unit * (sm.Table(scopes, split_table(terms)) + costs)
    result = sm.minimize(F)
    sm.verify(F, result)
    assert result.value == pytest.approx(sm.minimize(F, method="sandwich").value, rel=1e-9)
    assert 3 * networks[0].work()["refreshes"] < networks[-1].work()["refreshes"]


@pytest.mark.parametrize(("weight", "runs"), [(3, 0), (60, 1)])
def test_flow_that_has_far_to_go_is_handed_to_pseudoflow(networks, weight, runs):
    rng = np.random.default_rng(0)
    costs = np.rint(ndimage.gaussian_filter(rng.normal(0, 150, (128, 128)), 2)).astype(int)
    costs += rng.integers(-40, 41, costs.shape) - int(costs.mean())
    F = sm.Table(patches(128, 2), [0] + [3 * weight] * 14 + [0]) + sm.Modular(costs)
    sm.verify(F, sm.minimize(F))
    work = networks[-1].work()
    assert (work["pseudoflow_runs"], work["engine_switches"]) == (runs, runs)


@pytest.mark.parametrize("shuffled", [False, True])
def test_a_long_chain_takes_few_pushes(networks, shuffled):
    n, rng = 60_000, np.random.default_rng(0)
    names = rng.permutation(n) if shuffled else np.arange(n)
    costs = np.zeros(n, int)
    costs[names] = 100 * (np.sin(np.linspace(0, 20, n)) + rng.normal(size=n))
    values = split_table(splits(rng, 4)) * (n // 10)
    F = sm.Table(sliding_window_view(names, 4), values) + sm.Modular(costs)
    result = sm.minimize(F)
    assert networks[-1].work()["pushes"] < 60 * n
    least = np.array([costs[names[:3]] @ state for state in bits(3)]).tolist()
    for cost in costs[names[3:]].tolist():  # by the last three elements
        least = [
            min(least[s & 7] + int(values[s]) for s in (2 * state, 2 * state + 1))
            + cost * (state >> 2)
            for state in range(8)
        ]
    assert result.value == result.lower_bound == min(least)


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize("engine", [None, "ortools"])
def test_no_time_leaves_wide_tables_unlent_and_a_true_bound(networks, warm, engine):
    rng = np.random.default_rng(0)
    F = sm.Table(patches(5, 4), row(rng, "none", 16)) + sm.Modular(rng.integers(-20, 21, 25))
    best = sm.minimize(F)
    stopped = sm.minimize(F, time_limit=0, start=best if warm else None, max_flow=engine)
    assert networks[-1].state()[0] != "lent"
    assert networks[-1].work()["refreshes"] == 0
    assert stopped.lower_bound <= best.value <= stopped.value
    sm.verify(F, stopped)


def test_wide_tables_can_be_stopped_anywhere_and_go_on():
    rng = np.random.default_rng(0)
    scopes, terms = patches(12, 3).astype(np.int32), splits(rng, 9)
    costs = rng.integers(-40, 41, 144) + np.repeat([-20, 20], 72)
    F = sm.Table(scopes, split_table(terms)) + sm.Modular(costs)
    sm.verify(F, expected := sm.minimize(F))
    for steps in 3 ** np.arange(4, 12):
        blueprint, mask = Blueprint(144), np.zeros(144, bool)
        blueprint.add_costs(costs)
        dual = blueprint.add_tables(scopes, split_table(terms)[None], None, None)
        network = blueprint.build(head_start=True)
        network.limit_steps(int(steps))
        for call in [network.solve, network.refresh] * 3:
            try:
                call(np.inf)
            except sm.errors.OutOfTime:
                assert network.bound() <= expected.value
        network.limit_steps(None)
        network.finish(False, mask, np.inf)
        network.write_duals()
        assert np.array_equal(mask, expected.mask)
        assert (dual @ bits(9).T <= split_table(terms)).all()
        assert network.bound() == expected.value


@pytest.mark.parametrize("k", range(8))
def test_worst_excess(k):
    values, sets = np.random.default_rng(k).integers(-99, 99, (3, 1 << k)), np.arange(1 << k)
    expected = np.zeros(3, int)
    for a, b in itertools.combinations(1 << np.arange(k), 2):
        rest = sets[sets & (a | b) == 0]
        excess = (
            values[:, rest | a | b] + values[:, rest] - values[:, rest | a] - values[:, rest | b]
        )
        expected = np.maximum(expected, excess.max(axis=1))
    assert np.array_equal(subsets.worst_excess(values), expected)
