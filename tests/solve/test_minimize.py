"""Both minimizers and the whole path, against brute force and a linear program."""

import numpy as np
import pytest
from checks import METHODS, check_exact_minimum, check_exact_path
from reference import ODD, Problem, feasible_problems, grid_edges, modular, table
from scipy import optimize, sparse

import submin as sm


@pytest.mark.parametrize(("kind", "count"), [("ties", 1100), ("integers", 800), ("large", 100)])
def test_small_functions_equal_brute_force(kind, count):
    for i, problem in enumerate(feasible_problems(count, kind, largest=7)):
        verify = i % 16 == 0  # at this size it costs more than the solves
        for method in METHODS:
            check_exact_minimum(problem, method=method, verify=verify)
            check_exact_path(problem, method=method, verify=verify)


@pytest.mark.parametrize("method", METHODS)
def test_overlapping_odd_tables(method):
    rng = np.random.default_rng(0)
    for _ in range(10):
        costs = rng.integers(-70, 71, 9)
        problem = Problem(9, [modular(costs), table(patches(3), np.array(ODD))])
        check_exact_minimum(problem, method=method)
        check_exact_path(problem, method=method)


def patches(side):
    ids = np.arange(side * side).reshape(side, side)
    return np.lib.stride_tricks.sliding_window_view(ids, (2, 2)).reshape(-1, 4)


def linear_program(costs, tables):
    """The least of the relaxation with a distribution over each table's patterns.

    For submodular tables it is the minimum itself.
    """
    objective, links, blocks, right = [costs], [], [], []
    for scopes, values in tables:
        m, k = scopes.shape
        marginals = np.arange(2**k) >> np.arange(k)[:, None] & 1
        blocks.append(sparse.kron(sparse.eye_array(m), np.vstack([marginals, np.ones(2**k)])))
        rows = np.arange(m * (k + 1)).reshape(m, k + 1)[:, :k].ravel()
        entries = -np.ones(m * k), (rows, scopes.ravel())
        links.append(sparse.coo_array(entries, shape=(m * (k + 1), len(costs))))
        objective.append(np.tile(values, m))
        right.append(np.tile([0] * k + [1], m))
    matrix = sparse.hstack([sparse.vstack(links), sparse.block_diag(blocks)])
    solution = optimize.linprog(
        np.concatenate(objective), A_eq=matrix, b_eq=np.concatenate(right), bounds=(0, 1)
    )
    assert solution.success
    return solution.fun


ROOT = [0, 42, 42, 42, 42, 42, 60, 42, 42, 60, 42, 42, 42, 42, 42, 0]


@pytest.mark.parametrize("values", [ODD, ROOT], ids=["odd", "root"])
def test_a_noisy_disc_equals_the_linear_program(values):
    row, column = np.indices((32, 32)) - 15
    noise = np.random.default_rng(1).normal(0, 60, (32, 32))
    costs = np.rint(np.where(row**2 + column**2 < 130, -50, 50) + noise).astype(int)
    F = sm.Modular(costs) + sm.Cut.grid((32, 32), 3) + sm.Table(patches(32), values)
    edges = np.array(grid_edges((32, 32)))
    least = linear_program(costs.ravel(), [(patches(32), values), (edges, [0, 3, 3, 0])])
    for method in METHODS:
        result = sm.minimize(F, method=method)
        assert result.value == pytest.approx(least, abs=1e-4)
        assert result.mask.shape == (32, 32)
        assert 0 < result.mask.sum() < 32 * 32
        sm.verify(F, result)

        path = sm.minimize_parametric(F, method=method)
        sm.verify(F, path)
        for lam in (-20, 0, 13):
            shifted = sm.minimize(F + sm.Modular(np.full((32, 32), lam)))
            np.testing.assert_array_equal(path.at(lam), shifted.mask)


def test_a_function_of_no_elements_has_its_constant_for_minimum():
    F = sm.Modular([]) + 4
    result = sm.minimize(F)
    assert (result.value, result.mask.size) == (4, 0)
    sm.verify(F, result)
    path = sm.minimize_parametric(F)
    assert path.exact_breakpoints == []
    sm.verify(F, path)


def test_empty_batches_and_tables_of_no_columns_are_constants():
    no_columns, no_rows = np.zeros((2, 0), dtype=int), np.zeros((0, 2), dtype=int)
    F = sm.Modular([-1, 1]) + sm.Table(no_columns, [[3], [4]])
    F += sm.Table(no_rows, [5, 6, 6, 5]) + sm.Cut(no_rows)
    result = sm.minimize(F)
    assert result.value == 6
    sm.verify(F, result)
    sm.verify(F, sm.minimize_parametric(F))


def test_elements_in_no_term_are_free():
    F = sm.Cut([[1, 3]], 2)
    assert sm.minimize(F).mask.tolist() == [False] * 4
    assert sm.minimize(F, maximal=True).mask.tolist() == [True] * 4


def test_whole_floats_count_as_integers():
    result = sm.minimize(sm.Modular([-3.0, 2.0]) + sm.Cut([[0, 1]], 1.0))
    assert (type(result.value), result.value, result.exact) == (int, -2, True)


@pytest.mark.parametrize("power", [40, 53, 58, 59, 60, 61, 62])
def test_a_table_of_huge_integers_is_exact_up_to_its_limit_and_refused_past_it(power):
    big = 2**power
    problem = Problem(
        4, [modular([-big - 1, -big, big, big - 1]), table([[0, 1, 2, 3]], [0] + [big] * 14 + [0])]
    )
    for check in (check_exact_minimum, check_exact_path):
        if power < 60:
            check(problem)
        else:
            with pytest.raises(sm.RangeError, match=r"past 2\^60"):
                check(problem)
