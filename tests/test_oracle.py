"""Oracles that are too large to tabulate."""

import pytest
from checks import (
    METHODS,
    check_exact_minimum,
    check_exact_path,
    check_float_minimum,
    check_float_path,
)
from families import LARGE_FAMILIES
from reference import BASIC, feasible_problems

from submin.terms import oracle

MIXES = {"alone": ("oracle",), "mixed": (*BASIC, *LARGE_FAMILIES, *["oracle"] * 6)}
EACH_MIX = pytest.mark.parametrize("families", MIXES.values(), ids=MIXES)


@pytest.fixture
def untabulated(monkeypatch):
    """Sends small oracles the way of large ones, so that brute force can judge."""
    monkeypatch.setattr(oracle, "MOST_TABULATED", 0)


@EACH_MIX
@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", ["ties", "integers", "large"])
def test_integer_data_equals_brute_force(untabulated, kind, hard, families):
    for i, problem in enumerate(feasible_problems(20, kind, families, hard=hard)):
        check_exact_minimum(problem, method=METHODS[i % 2])
        check_exact_path(problem, method=METHODS[i % 2])


@EACH_MIX
@pytest.mark.parametrize("kind", ["floats", "wild"])
def test_float_data_has_a_true_bound(untabulated, kind, families):
    for i, problem in enumerate(feasible_problems(20, kind, families, hard=True, largest=7)):
        sizes = [abs(p.args[1].args[0]).max() for p in problem.pieces if p.constructor == "Oracle"]
        check_float_minimum(problem, 2.0**-40 * sum(sizes), method=METHODS[i % 2])
        check_float_path(problem, method=METHODS[i % 2])
