"""Long sums, whose small parts are joined into batches."""

import copy
import pickle
from functools import reduce

import families  # noqa: F401, as it adds to the families
import numpy as np
import pytest
from checks import (
    METHODS,
    check_exact_minimum,
    check_exact_path,
    check_float_minimum,
    check_float_path,
)
from reference import FAMILIES, Draw, Problem, mask_of, modular

import submin as sm

N = 5


def one_cost(draw, n):
    return modular(np.where(np.arange(n) == draw.rng.integers(n), draw.signed(n), 0))


MAKERS = {name: make for name, make in FAMILIES.items() if name != "grid"} | {"cost": one_cost}
MIXES = {name: [name] * 10 for name in MAKERS} | {"mixed": [*MAKERS] * 3}


def long_sums(kinds, names, hard=False, count=3):
    for seed in range(200):
        rng = np.random.default_rng(seed)
        draws = [Draw(rng, kind, False) for kind in kinds]
        draws += [Draw(rng, kinds[0], True)] * hard + draws * 2
        pieces = [MAKERS[name](draws[rng.integers(len(draws))], N) for name in names]
        problem = Problem(N, [modular(draws[0].signed(N) * 9), *pieces])
        if problem.feasible:
            yield problem
            if not (count := count - 1):
                return
    raise AssertionError("too few were feasible")


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("names", MIXES.values(), ids=MIXES)
def test_integers_equal_brute_force(names, hard):
    joined = 0
    for problem in long_sums(["ties", "integers"], names, hard):
        F = problem.F
        joined += len(F.parts) - len(F.batches())
        assert all(F(mask_of(S, N)) == value for S, value in problem.feasible.items())
        for method in METHODS:
            check_exact_minimum(problem, method=method)
            check_exact_path(problem, method=method)
        check_exact_minimum(problem, start=sm.minimize_parametric(0.3 * F))
    assert joined


@pytest.mark.parametrize("names", MIXES.values(), ids=MIXES)
def test_floats_beside_integers_have_a_true_bound(names):
    for problem in long_sums(["wild", "ties"], names, hard=True, count=2):
        check_float_minimum(problem)
        check_float_path(problem)


def in_a_loop(n=200):
    F = sm.Oracle(range(14), np.any)
    for v in range(n - 3):
        F += sm.Table([(v, v + 1)], [0, 3, 4, 1]) + sm.Table([range(v, v + 3)], [0, *[v] * 6, 0])
        F = (
            sm.Cut([(v, v + 2)], v % 5)
            + sm.Modular(np.eye(n, dtype=int)[v] * (v % 19 - 9) * 30)
            + F
        )
        F += sm.HyperedgeCut([range(v, v + 2 + v % 3)], 2) + sm.Oracle([v, v + 3], np.any)
    return F


def test_the_batches_are_few_and_a_repeated_table_is_stored_once():
    assert len(in_a_loop().batches()) == 6
    (table,) = sum(sm.Table([(v, v + 1)], [0, 3, 4, 1]) for v in range(50)).batches()
    assert table.values.shape == (1, 4)
    rows = np.arange(900).reshape(10, 30, 3)
    wide = np.minimum(np.bitwise_count(np.arange(512)), 2)
    F = sum(sm.Table(rows[i].reshape(10, 9), wide * (i % 2)) for i in range(10))
    assert [len(table.values) for table in F.batches()] == [1, 1]


def test_only_callables_that_must_agree_are_joined():
    def F(curve):
        return sum(sm.ConcaveModular([[v, v + 1]], 0.5, curve(v)) for v in range(12))

    assert len(F(lambda v: lambda t: np.sqrt(t)).batches()) == 1
    for curve in (lambda v: lambda t: v * np.sqrt(t), lambda v: lambda t, v=v: v * np.sqrt(t)):
        assert F(curve)(range(13)) == sum(range(12))


def test_duals_stay_with_their_parts_and_restart_them():
    F = in_a_loop(60)
    for result in sm.minimize(F), sm.minimize_parametric(F):
        shapes = [None if dual is None else dual.shape for dual in result.certificate.duals]
        assert shapes == [part.dual_shape for part in F.parts]
        sm.verify(F, result)
        sm.verify(F, pickle.loads(pickle.dumps(result)))
        sm.verify(2 * F, sm.minimize(2 * F, start=result))
    batches, duals = F.joined(), result.certificate.duals
    assert all(map(np.array_equal, batches.split(batches.gather(duals)), duals))


@pytest.mark.parametrize("on_the_left", [False, True])
def test_a_long_sum_keeps_its_order_in_copies(on_the_left, tmp_path):
    parts = [sm.Cut([(v, v + 1)], v) for v in range(1500)]

    def build():
        return reduce(lambda F, G: G + F + 1 if on_the_left else F + G + 1, parts)

    build().save(tmp_path / "sum.npz")
    copies = sm.load(tmp_path / "sum.npz"), pickle.loads(pickle.dumps(build()))
    for F in (build(), copy.deepcopy(build()), *copies):
        weights = [int(part.weights) for part in F.parts]
        assert weights == sorted(range(1500), reverse=on_the_left) and F([7]) == 1499 + 13


def test_adding_leaves_both_sides_as_they_were_and_copies_neither():
    F = sum(sm.Cut([(v, v + 1)]) for v in range(20))
    size = len(pickle.dumps(F))
    G, H = F + sm.Modular([5]), F + F
    assert (F([0]), G([0]), H([0])) == (1, 6, 2) and len(pickle.dumps(F)) == size
    assert (F + G)._parts[0] is F.parts
    assert len(sum([F.parts[0]] * 50_000).parts) == 50_000  # too deep for any recursion


@pytest.mark.parametrize("solve", [sm.minimize, sm.minimize_parametric])
def test_an_error_in_a_solve_names_the_part_and_its_row(solve):
    def g(total):
        return np.sqrt(total) - (total == 0.3001)

    amounts = np.where(np.arange(48) == 30, 0.3001, 1.7)
    groups = np.arange(48).reshape(12, 2, 2)
    F = sm.Modular(np.where(amounts < 1, -9, 9))
    F += sum(sm.ConcaveModular(rows, amounts, g) for rows in groups)
    with pytest.raises(sm.NotSubmodularError, match="ConcaveModular term 1 of part 8 is"):
        solve(F)
