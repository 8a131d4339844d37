"""Concave curves are accepted with their round-off, and convex ones refused at any scale."""

import itertools

import numpy as np
import pytest

import submin as sm

CONCAVE = {
    "log": lambda t: np.log(1 + t),
    "exp": lambda t: 1 - np.exp(-t),
    "power": lambda t: 1 - 0.5**t,
    "ratio": lambda t: 1 - 1 / (1 + t),
    "roof": lambda t: 1 - abs(t - 1),
    "line": lambda t: 0.1 * t,
    "root": np.sqrt,
}
CONVEX = {
    "square": lambda t: t * t,
    "nearly straight": lambda t: t + 1e-4 * t * t,
    "kink": lambda t: np.sqrt(t) + np.maximum(t - 0.5, 0),
    "step": lambda t: np.tanh(8 * (t - 0.5)),
}
TYPES = {
    "float64": lambda g: lambda t: g(t * 1.0),
    "float32": lambda g: lambda t: g(t.astype(np.float32)),
    "float32 inside": lambda g: lambda t: g(t.astype(np.float32)).astype(float),
}


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("name", CONCAVE)
def test_a_concave_curve_is_accepted_and_its_bound_is_true(name, kind):
    rng, g = np.random.default_rng(0), TYPES[kind](CONCAVE[name])
    sets = np.array(list(itertools.product([False, True], repeat=8)))
    units = [1e-2, 1.1, 1e3, 100, 10**6] + [1e-9] * (kind == "float64")
    for amounts in (rng.integers(1, 100, 8) * unit / 100 for unit in units):
        values = g(sets @ amounts).astype(float)
        costs = -rng.uniform(0.5, 1.5, 8) * (values[-1] - values[0]) * amounts / amounts.sum()
        F = sm.ConcaveModular([range(8)], amounts, g) + sm.Modular(costs)
        best, least = sm.minimize(F), (values + sets @ costs).min()
        noise = 1e-4 * np.abs(values).max()
        assert best.lower_bound <= min(map(F, sets)) and abs(best.value - least) <= noise
        assert best.gap <= noise
        sm.verify(F, best)
        sm.verify(F, sm.minimize_parametric(F))


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("name", CONCAVE)
@pytest.mark.parametrize("size", [3000, 100_000])
def test_a_curve_of_counts_is_accepted(name, kind, size):
    g = TYPES[kind](CONCAVE[name])
    F = sm.Cardinality([range(size), range(size // 2)], lambda count, k: g(3 * count / k))
    expected = g(np.array([3 * 700 / size, 3 * 700 / (size // 2)])).sum()
    assert F(range(700)) == pytest.approx(expected, abs=1e-5)


def test_whole_floats_are_allowed_their_round_off():
    F = sm.Cardinality([range(40)], lambda count, size: np.float32(1e9 / 7) * count.astype("f"))
    assert F(range(7)) == pytest.approx(1e9, rel=1e-6) and sm.minimize(F).value == 0


@pytest.mark.parametrize("scale", [1e-250, 1e-25, 1e-9, 1, 1e9, 1e25, 1e250])
@pytest.mark.parametrize("name", CONVEX)
def test_a_convex_curve_is_refused_at_any_scale(name, scale):
    kinds = ["float64"] + ["float32"] * (1e-30 < scale < 1e30)
    for g in (TYPES[kind](lambda t: scale * CONVEX[name](t)) for kind in kinds):
        for size in 8, 100_000:
            with pytest.raises(sm.NotSubmodularError, match="not concave"):
                sm.Cardinality([range(size)], lambda count, k, g=g: g(count / k))
        for total in 1e-12, 1.5, 1000, 10**9:
            with pytest.raises(sm.NotSubmodularError, match="not concave"):
                sm.ConcaveModular([[0, 1]], total / 2, lambda t, g=g, all=total: g(t / all))


@pytest.mark.parametrize(
    "family",
    [
        lambda scopes, cost: sm.Table(scopes, [0, cost]),
        lambda scopes, cost: sm.Cardinality(scopes, lambda count, size: count, cost),
    ],
)
def test_a_tolerance_counts_the_terms_of_one_member(family):
    copies, cost = 1000, 1e-3 / 3
    F = family(np.zeros((copies, 1), int), cost) + sm.Modular([0, 1.1, -1.1])
    path = sm.minimize_parametric(F)
    assert abs(path.x[0] + copies * cost) <= path.tolerance + 1e-16
    assert path.tolerance <= 1e-9 * np.ptp(path.x)
