"""Roof duality against brute force, and against its linear program."""

import math
import pickle

import numpy as np
import pytest
from clock import stopped_at
from scipy import sparse
from scipy.optimize import linprog

import submin as sm


def values_of(linear, edges, products):
    points = np.arange(1 << len(linear))[:, None] >> np.arange(len(linear)) & 1 == 1
    both = points[:, edges[:, 0]] & points[:, edges[:, 1]]
    terms = np.hstack([np.where(points, linear, 0), np.where(both, products, 0)])
    return points, np.array([math.fsum(row) for row in terms])


def relaxation(linear, edges, products, fixed=None):
    """The standard linearization, whose value is the roof dual."""
    n = len(linear)
    upper = sparse.coo_array((products, tuple(np.sort(edges, axis=1).T)), shape=(n, n)).tocsr()
    pairs = sparse.triu(upper, 1).tocoo()
    pick, z = sparse.eye_array(n, format="csr"), sparse.eye_array(pairs.nnz)
    u, v = pick[pairs.row], pick[pairs.col]
    rows = sparse.block_array([[-u, z], [-v, z], [u + v, -z]])
    bounds = [(0, 1)] * (n + pairs.nnz)
    if fixed:
        bounds[fixed[0]] = fixed[1], fixed[1]
    costs = np.append(linear + upper.diagonal(), pairs.data)
    return linprog(costs, rows, np.repeat([0, 0, 1], pairs.nnz), bounds=bounds).fun


def random_model(seed, n=None):
    """Ising models tie often, as do small numbers. Edges repeat, and some are loops."""
    rng = np.random.default_rng(seed)
    n, top = n or int(rng.integers(2, 10)), rng.choice([1, 3, 50])
    edges = np.vstack([[0, 1], rng.integers(0, n, (rng.integers(n, 3 * n), 2))])
    couplings = rng.integers(1, top + 1, len(edges)) * rng.choice([1, -1], len(edges))
    linear = rng.integers(-top, top + 1, n) * (rng.random(n) < rng.choice([0.2, 1]))
    if seed % 2:
        linear += np.bincount(edges.ravel(), couplings.repeat(2), n).astype(int)
    return linear, edges, -2 * couplings


@pytest.mark.parametrize("kind", ["integers", "floats", "tiny", "infinite", "huge"])
def test_claims_hold_by_brute_force(kind):
    undecided = 0
    for seed in range(250):
        (linear, edges, products), rng = random_model(seed), np.random.default_rng(seed)
        if kind in ("floats", "tiny", "huge"):
            unit = 1e-200 if kind == "tiny" else 0.1
            linear, products = linear * unit, products * unit
        noise = 0 if kind in ("integers", "infinite") else 1e-9 * np.abs(products).sum()
        if kind in ("infinite", "huge"):
            never = np.inf if kind == "infinite" else 1e30
            linear, products = (
                np.where(rng.random(len(a)) < 0.15, never, a) for a in (linear, products)
            )
        found = sm.minimize_quadratic(linear, edges, products)
        points, values = values_of(linear, edges, products)
        own = values[(points == found.mask).all(axis=1)].item()
        agreeing = (points == found.mask)[:, found.decided].all(axis=1)
        assert abs(found.value - own) <= noise and own < 1e29, seed
        assert values.min() - 3 * np.abs(values[values < 1e29]).max() - 1e3 < found.lower_bound
        assert found.lower_bound <= values.min(), seed
        assert values[agreeing].min() <= values.min() + noise, seed
        assert found.exact == (not noise and found.value == found.lower_bound)
        assert (found.status == "optimal") == found.decided.all()
        undecided += not found.decided.all()
    assert 10 < undecided < 200


@pytest.mark.parametrize("unit", [1, 0.37])
def test_the_bound_is_the_linear_programs(unit):
    for seed in range(30):
        linear, edges, products = random_model(seed, 300 if seed % 3 else 8)
        found = sm.minimize_quadratic(linear * unit, edges, products * unit)
        roof = relaxation(linear, edges, products)
        expected = math.ceil(roof - 1e-6) if unit == 1 else roof * unit
        assert found.lower_bound == pytest.approx(expected, abs=1e-6), seed


def test_all_is_decided_that_some_optimum_of_the_program_makes_whole():
    checked = 0
    for seed in range(50):
        model = random_model(seed, 9)
        roof = relaxation(*model)
        for v in np.flatnonzero(~sm.minimize_quadratic(*model).decided)[:2]:
            assert min(relaxation(*model, (v, side)) for side in (0, 1)) > roof + 1e-6, seed
            checked += 1
    assert checked > 10


def test_without_a_positive_product_it_is_a_cut_and_after_a_flip_too():
    rng, grid = np.random.default_rng(0), sm.Cut.grid((80, 80))
    weights, cost = rng.integers(0, 30, grid.count), rng.integers(-40, 40, (80, 80))
    best, edges = sm.minimize(sm.Modular(cost) + grid.with_weights(weights)), grid.edges
    linear = cost + np.bincount(edges.ravel(), weights.repeat(2)).reshape(80, 80).astype(int)
    found = sm.minimize_quadratic(linear, edges, -2 * weights)
    assert found.decided.all() and found.exact and found.value == best.value
    assert pickle.loads(pickle.dumps(found)).mask.shape == (80, 80)

    signs = rng.choice([1, -1], cost.size)  # x becomes 1 - x where the sign is -1
    couplings = weights * signs[edges].prod(axis=1)
    linear = signs * cost.ravel() + np.bincount(edges.ravel(), couplings.repeat(2)).astype(int)
    found = sm.minimize_quadratic(linear, edges, -2 * couplings, workers=2)
    assert found.decided.all() and found.exact
    assert (sm.Modular(cost) + grid.with_weights(weights))(found.mask ^ (signs < 0)) == best.value


def test_a_time_limit_claims_only_what_needs_no_flow():
    model = random_model(3, 300)
    found, full = stopped_at(1, sm.minimize_quadratic, *model), sm.minimize_quadratic(*model)
    assert found.status == "time_limit" and found.lower_bound <= full.lower_bound
    assert found.decided.sum() <= full.decided.sum()


def test_bad_input_is_named():
    for arguments, error, message in [
        (([0, np.nan], [(0, 1)], 1), sm.InputError, r"linear\[1\] is nan"),
        (([0, 0], [(0, 2)], 1), sm.InputError, r"edges\[0, 1\] is 2"),
        (([0, 0], [(0, 1)], [1, 2]), sm.InputError, "one per edge"),
        (([0, 0], [(0, 1)], [-np.inf]), sm.InputError, r"products\[0\] is -inf"),
        (([0, 0], [(0, 1)], 2**60), sm.RangeError, "too large"),
    ]:
        with pytest.raises(error, match=message):
            sm.minimize_quadratic(*arguments)
    assert sm.minimize_quadratic([], [], []).value == 0
    assert sm.minimize_quadratic([-(2**60) - 1, 1], [(0, 1)], -2).value == -(2**60) - 2
    for build in lambda: sm.Table([(0, 1)], [0, 0, 0, 1]), lambda: -sm.Cut([(0, 1)]):
        with pytest.raises(sm.NotSubmodularError, match="minimize_quadratic"):
            build()
