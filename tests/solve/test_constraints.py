"""include, exclude and infinite values, against brute force."""

import numpy as np
import pytest
from checks import (
    METHODS,
    check_exact_minimum,
    check_exact_path,
    check_float_minimum,
    check_float_path,
    showing,
)
from reference import feasible_problems, random_problem

import submin as sm


@pytest.mark.parametrize("kind", ["ties", "integers"])
def test_integer_data_equals_brute_force(kind):
    for problem in feasible_problems(50, kind, hard=True, largest=7):
        for method in METHODS:
            check_exact_minimum(problem, method=method)
            check_exact_path(problem, method=method)


@pytest.mark.parametrize("kind", ["floats", "wild"])
def test_float_data_has_a_true_bound(kind):
    for problem in feasible_problems(25, kind, hard=True, largest=6):
        for method in METHODS:
            check_float_minimum(problem, method=method)
            check_float_path(problem, method=method)


def test_every_contradiction_is_reported():
    problems = [random_problem(seed, "ties", hard=True, largest=6) for seed in range(500)]
    infeasible = [problem for problem in problems if not problem.feasible]
    assert len(infeasible) > 20
    for problem in infeasible:
        for solver in (sm.minimize, sm.minimize_parametric):
            with showing(problem), pytest.raises(sm.InfeasibleError):
                solver(problem.F, **problem.constraints)


def test_a_contradiction_names_its_elements():
    F = sm.Cut([[17, 5], [5, 29]], np.inf, directed=True)
    with pytest.raises(sm.InfeasibleError, match=r"17.*29|29.*17"):
        sm.minimize(F, include=[17], exclude=[29])
    with pytest.raises(sm.InfeasibleError, match="13"):
        sm.minimize(F, include=[13], exclude=[13])


def test_constraints_may_be_masks_in_the_shape_of_the_function():
    F = sm.Modular([[1, 1], [-1, -1]])
    left = np.array([[True, False], [True, False]])
    assert sm.minimize(F, include=left, exclude=~left).mask.tolist() == left.tolist()


@pytest.mark.parametrize("name", ["include", "exclude"])
@pytest.mark.parametrize("element", [-1, 7])
def test_a_constraint_on_no_element_is_named(name, element):
    with pytest.raises(sm.SubminError, match=f"{name}.*{element}"):
        sm.minimize(sm.Modular([1, 2]), **{name: [element]})
