"""The brute force itself, against answers worked by hand and against its own definition."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest
from reference import Draw, Problem, cut, feasible_problems, grid, modular, to_bits


def test_a_tie_has_two_extreme_minimizers():
    problem = Problem(3, [modular([-2, 0, 1]), cut([[0, 1], [1, 2]], 1)])
    assert problem.minimizers() == (-1, 0b001, 0b111)


def test_total_variation_on_a_line():
    x = Problem(5, [grid((5,), 1)]).path(center=[1, 7, 6, 0, 3])
    assert x == [2, Fraction(11, 2), Fraction(11, 2), 2, 2]


@pytest.mark.parametrize("kind", Draw.KINDS)
def test_generated_functions_are_submodular(kind):
    for problem in feasible_problems(25, kind, hard=True, largest=5):
        f = problem.feasible
        for S, T in itertools.combinations(f, 2):
            assert f[S] + f[T] >= f[S | T] + f[S & T], problem


def test_the_path_holds_the_minimizers_at_and_beside_each_breakpoint():
    for problem in feasible_problems(60, "ties", hard=True, largest=6):
        x = np.array(problem.path(), dtype=object)
        for lam in {b + Fraction(s, 99) for b in x if math.isfinite(b) for s in (-1, 0, 1)}:
            sets = to_bits(np.flatnonzero(x > lam)), to_bits(np.flatnonzero(x >= lam))
            assert problem.minimizers([lam] * problem.n)[1:] == sets
