"""Each family, alone and mixed, with and without constraints, against brute force."""

import numpy as np
import pytest
from checks import (
    METHODS,
    check_exact_minimum,
    check_exact_path,
    check_float_minimum,
    check_float_path,
)
from families import LARGE_FAMILIES
from reference import FAMILIES, feasible_problems, mask_of
from scipy import sparse

import submin as sm

MIXES = {name: (name,) for name in LARGE_FAMILIES} | {"mixed": tuple(FAMILIES)}
EACH_MIX = pytest.mark.parametrize("families", MIXES.values(), ids=MIXES)


@EACH_MIX
def test_values_equal_the_formulas(families):
    for problem in feasible_problems(20, "integers", families, largest=6):
        for S, value in problem.feasible.items():
            assert problem.F(mask_of(S, problem.n)) == value, problem


@EACH_MIX
@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", ["ties", "integers"])
def test_integer_data_equals_brute_force(kind, hard, families):
    for problem in feasible_problems(15, kind, families, hard=hard, largest=7):
        for method in METHODS:
            check_exact_minimum(problem, method=method)
            check_exact_path(problem, method=method)


@EACH_MIX
@pytest.mark.parametrize("kind", ["floats", "wild"])
def test_float_data_has_a_true_bound(kind, families):
    for problem in feasible_problems(10, kind, families, hard=True, largest=6):
        for method in METHODS:
            check_float_minimum(problem, method=method)
            check_float_path(problem, method=method)


def test_groups_may_be_an_array_lists_or_a_sparse_matrix():
    groups = [[0, 1, 2], [2, 3, 3]]
    for form in (groups, np.array(groups), sparse.csr_array([[1, 1, 1, 0], [0, 0, 1, 1]])):
        F = sm.HyperedgeCut(form, [1, 10])
        assert [F(S) for S in ([0], [2], [3], [2, 3])] == [1, 11, 10, 1]


@pytest.mark.parametrize(
    "make",
    [
        lambda: sm.Cardinality([range(4)], lambda count, size: count**2),
        lambda: sm.ConcaveModular([range(4)], [1, 2, 3, 4], np.square),
        lambda: sm.Oracle(range(4), lambda mask: int(mask.sum()) ** 2),
    ],
)
def test_a_convex_curve_is_refused(make):
    with pytest.raises(sm.NotSubmodularError):
        sm.minimize(make() + sm.Modular([-9] * 4))
