from fractions import Fraction
from itertools import pairwise
from math import gcd, inf

import numpy as np
import pytest
from clock import after_steps

from submin.flow.decomposition import decompose

TOP = 2**63 - 1


def thresholds(result):
    finite = map(Fraction, result.numerators.tolist(), result.denominators.tolist())
    values = [-inf, *finite, inf]
    return [values[level + 1] for level in result.levels]


def check_certificate(problem, result, balanced=True):
    """The optimality conditions, in Python integers scaled by each level's denominator."""
    cost, weight, edges, forward, backward = problem
    cost, weight, flow, remainder = (
        np.asarray(a).astype(object) for a in (cost, weight, result.flow, result.remainder)
    )
    forward, backward = (np.broadcast_to(a, len(edges)).astype(object) for a in (forward, backward))
    pairs = list(zip(result.numerators.tolist(), result.denominators.tolist(), strict=True))
    assert all(q > 0 and gcd(p, q) == 1 for p, q in pairs)
    assert all(p * s < r * q for (p, q), (r, s) in pairwise(pairs))
    level, count = result.levels, len(pairs)
    assert set(level[weight > 0].tolist()) == set(range(count))
    p, q = np.array([(0, 1), *pairs, (0, 1)], object)[level + 1].T

    u, v = np.asarray(edges).T
    assert ((remainder >= 0) & (remainder < q[u])).all()
    assert ((-backward <= flow) & (flow + (remainder > 0) <= forward)).all()
    assert (flow == forward)[level[u] > level[v]].all()
    assert (flow == -backward)[level[u] < level[v]].all()
    assert not remainder[level[u] != level[v]].any()

    balance = cost * q + p * weight
    np.add.at(balance, u, flow * q[u] + remainder)
    np.subtract.at(balance, v, flow * q[v] + remainder)
    if balanced:
        assert not balance[(level >= 0) & (level < count)].any()
        assert (balance[level == count] <= 0).all()
        assert (balance[level < 0] >= 0).all()
    else:
        assert not any(balance[level == i].sum() for i in range(min(count, 50)))


def check_by_brute_force(problem, result):
    cost, weight, edges, forward, backward = problem
    sets = (np.arange(2 ** len(cost))[:, None] >> np.arange(len(cost)) & 1).astype(bool)
    tail, head = sets[:, edges[:, 0]], sets[:, edges[:, 1]]
    value, slope, leaving, entering = (
        mask.astype(object) @ data.astype(object)
        for mask, data in [
            (sets, cost),
            (sets, weight),
            (tail & ~head, forward),
            (head & ~tail, backward),
        ]
    )
    x = thresholds(result)
    corners = [Fraction(-(2**80)), *sorted(set(x) - {-inf, inf}), Fraction(2**80)]
    for lam in corners + [(a + b) / 2 for a, b in pairwise(corners)]:
        total = (value + leaving + entering) * lam.denominator + slope * lam.numerator
        best = sets[total == total.min()]
        assert best.all(axis=0).tolist() == [t > lam for t in x]
        assert (best.any(axis=0) == [t >= lam for t in x])[weight > 0].all()


def random_problem(rng, n, m, size, heaviest, weightless):
    def sparse(top, count, zeros):
        return rng.integers(1, top, count, endpoint=True) * (rng.random(count) >= zeros)

    return (
        rng.integers(-size, size, n, endpoint=True),
        sparse(heaviest, n, weightless),
        rng.integers(n, size=(m, 2)),
        sparse(size // 2, m, 0.3),
        sparse(size // 2, m, 0.3),
    )


def total_variation(side, strength, unit=1):
    rng = np.random.default_rng(side)
    rows, columns = np.mgrid[:side, :side]
    picture = 60 * np.sin(rows / 9) * (columns > side / 3) + rng.normal(0, 25, rows.shape)
    ids = rows * side + columns
    edges = np.r_[
        np.c_[ids[:, :-1].ravel(), ids[:, 1:].ravel()], np.c_[ids[:-1].ravel(), ids[1:].ravel()]
    ]
    cost = np.rint(picture.ravel() * unit).astype(np.int64)
    return cost, np.ones_like(cost), edges, strength * unit, strength * unit


# Small numbers give ties; the others straddle the limits of each integer type.
SCALES = [(2, 1), (6, 3), (1000, 50), (2**26, 3), (2**58, 2), (TOP, 1000), (2**40, TOP)]


@pytest.mark.parametrize(("size", "heaviest"), SCALES)
@pytest.mark.parametrize("weightless", [0, 0.5])
def test_small_problems_equal_brute_force(size, heaviest, weightless):
    rng = np.random.default_rng(size % 997)
    for _ in range(150):
        n = rng.integers(1, 8)
        problem = random_problem(rng, n, rng.integers(3 * n), size, heaviest, weightless)
        result = decompose(*problem)
        assert result.complete
        check_certificate(problem, result)
        check_by_brute_force(problem, result)


@pytest.mark.parametrize(("size", "heaviest"), SCALES)
@pytest.mark.parametrize("weightless", [0, 0.7])
def test_larger_problems_are_certified(size, heaviest, weightless):
    rng = np.random.default_rng(size % 991)
    for n in [20, 40, 70, 150, 400, 3000]:
        for degree in [1, 2, 5]:
            problem = random_problem(rng, n, degree * n, size, heaviest, weightless)
            check_certificate(problem, decompose(*problem))


@pytest.mark.parametrize("strength", [3, 13, 60, 2000])
@pytest.mark.parametrize("unit", [1, 2**45])
def test_total_variation_is_certified_and_the_same_on_any_threads(strength, unit):
    problem = total_variation(120, strength, unit)
    result = decompose(*problem)
    check_certificate(problem, result)
    for workers in [2, 5]:
        threaded = decompose(*problem, workers=workers)
        for name, array in vars(result).items():
            np.testing.assert_array_equal(getattr(threaded, name), array)
    bare = decompose(*problem, flows=False)
    assert thresholds(bare) == thresholds(result)
    assert bare.flow.size == bare.remainder.size == 0


@pytest.mark.parametrize("shape", ["path", "star"])
@pytest.mark.parametrize("capacity", [1, 10**4, 10**9])
def test_trees_with_many_breakpoints(shape, capacity):
    n = 20_000
    later = np.arange(1, n)
    edges = np.c_[later - 1 if shape == "path" else 0 * later, later]
    problem = np.arange(n) ** 2, np.ones(n, np.int64), edges, capacity, capacity
    check_certificate(problem, decompose(*problem))


def test_one_edge_ties_at_a_half():
    result = decompose([-1, 0], [1, 1], [[0, 1]], 1, 1)
    assert thresholds(result) == [Fraction(1, 2)] * 2
    assert (result.flow.tolist(), result.remainder.tolist()) == ([0], [1])
    assert result.numerators.dtype == result.remainder.dtype == np.int64


def test_no_nodes():
    result = decompose([], [], [], 0, 0)
    assert result.complete
    assert result.levels.size == result.numerators.size == result.flow.size == 0


def test_a_weightless_node_that_ties_stays_out():
    assert thresholds(decompose([-1, 0, 1], [0, 0, 0], [], 0, 0)) == [inf, -inf, -inf]


def test_breakpoints_closer_than_floats_can_tell():
    weight = [TOP - 2, TOP, TOP - 1, TOP]
    result = decompose([1 - w for w in weight], weight, [], 0, 0)
    assert result.levels.tolist() == [0, 2, 1, 2]


def test_the_most_negative_cost():
    assert thresholds(decompose([-(2**63)], [1], [], 0, 0)) == [2**63]


def test_past_128_bits_is_refused():
    edges = [[v, v + 1] for v in range(7)]
    assert "128 bits" in decompose([TOP - 1] + [TOP] * 7, [TOP] * 8, edges, TOP, TOP).overflow


def test_mismatched_lengths_are_refused():
    with pytest.raises(ValueError, match="2 forward"):
        decompose([0, 0], [1, 1], [[0, 1]], [1, 1], 1)


@pytest.mark.parametrize("workers", [1, 2])
@pytest.mark.parametrize(("steps", "least_levels"), [(0, 1), (2 * 10**6, 10)])
def test_a_deadline_leaves_unions_of_true_levels(workers, steps, least_levels):
    cost, weight, edges, *capacities = total_variation(200, 40)
    order = np.random.default_rng(0).permutation(len(cost))  # A grid is done almost at once.
    problem = cost[order], weight, np.argsort(order)[edges], *capacities
    with after_steps(steps):
        early = decompose(*problem, workers=workers)
    assert not early.complete and len(early.numerators) >= least_levels
    check_certificate(problem, early, balanced=False)
    final = decompose(*problem).levels
    u, v = problem[2].T
    assert (final[u] > final[v])[early.levels[u] > early.levels[v]].all()


def test_a_deadline_before_the_weightless_nodes_are_placed():
    problem = random_problem(np.random.default_rng(0), 40_000, 60_000, 100, 3, 0.8)
    result = decompose(*problem, deadline=-inf)
    assert not result.complete
    check_certificate(problem, result, balanced=False)
