"""Every family, kind of number, penalty and option together, against brute force and `verify`."""

import math
import pickle
from collections import Counter
from functools import partial
from unittest import mock

import families
import numpy as np
import pytest
import reference
import soak
from checks import (
    METHODS,
    check_exact_minimum,
    check_exact_path,
    check_float_minimum,
    check_float_path,
)
from clock import looks_of, stopped_at
from hypothesis import HealthCheck, assume, given, settings
from hypothesis import strategies as st
from reference import FAMILIES, Problem, bits_of, exact

import submin as sm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

INTEGERS = ("ties", "integers", "large")
FLOATS = ("floats", "wild", "whole", "extreme")


def examples(count):
    return settings(
        max_examples=count,
        derandomize=True,
        database=None,
        deadline=None,
        suppress_health_check=list(HealthCheck),
    )


class Draw(reference.Draw):
    """Also integers up to 2^62, whole floats near 2^53, and 1e-300 beside 1e300."""

    def __init__(self, rng, kind, hard):
        super().__init__(rng, kind, hard and kind != "huge")
        self.integral |= kind == "huge"
        self.bits = int(rng.integers(44, 63))

    def positive(self, size=()):
        rng = self.rng
        if self.kind == "huge":
            return np.asarray(rng.integers(0, 2**self.bits, size) >> rng.choice([0, 0, 30], size))
        if self.kind == "whole":
            return np.asarray(np.floor(rng.random(size) * 2.0 ** rng.choice([2, 50, 53], size)))
        if self.kind == "extreme":
            return rng.random(size) * 10.0 ** rng.choice([-300, -150, -7, 0, 30, 300], size)
        return super().positive(size)

    def factor(self):
        return 1 + int(self.positive()) // 256 if self.kind == "huge" else super().factor()


@st.composite
def problems(draw, kinds):
    """A feasible problem, each of whose parts has its own kind of number; and more such numbers."""
    rng = np.random.default_rng(draw(st.integers(0, 2**32)))
    n, hard = draw(st.sampled_from([4, 5, 3, 6, 2, 1])), draw(st.booleans())
    names = draw(st.lists(st.sampled_from(sorted(FAMILIES)), min_size=1, max_size=3, unique=True))
    numbers = [Draw(rng, draw(st.sampled_from(kinds)), hard)]
    mixed = draw(st.booleans())
    for _ in names:
        numbers.append(Draw(rng, draw(st.sampled_from(kinds)), hard) if mixed else numbers[0])
    pieces = [reference.modular(numbers[0].with_infinities(numbers[0].signed(n), odds=0.1))]
    pieces += [FAMILIES[name](each, n) for name, each in zip(names, numbers[1:], strict=True)]
    side = rng.choice(3, n, p=[0.8, 0.1, 0.1]) if hard else np.zeros(n)
    problem = Problem(n, pieces, 0, *(tuple(np.flatnonzero(side == s).tolist()) for s in (1, 2)))
    assume(problem.feasible)
    return problem, numbers[0]


def own_flow(n, arcs, capacities, source, sink):
    return sm.min_cut(sm.Graph(arcs, capacities, n=n), source, sink).flow


options = st.fixed_dictionaries(
    {"method": st.sampled_from(METHODS)},
    optional={
        "max_flow": st.just(own_flow),
        "workers": st.sampled_from([2, -1]),
        "callback": st.just(repr),
        "time_limit": st.just(3600),
    },
)


def quadratic(problem, numbers):
    return {"center": numbers.signed(problem.n), "weight": numbers.rng.integers(1, 5, problem.n)}


@examples(120)
@given(problems(INTEGERS), options, st.booleans())
def test_integer_data_is_exact(drawn, options, penalized):
    check_exact_minimum(drawn[0], **options)
    check_exact_path(drawn[0], quadratic(*drawn) if penalized else None, **options)


def test_huge_integers_are_exact_and_refused_only_near_the_limits():
    exact_past_floats = Counter()

    @examples(80)
    @given(problems(["huge"]), options, st.booleans())
    def solve(drawn, options, penalized):
        problem, penalty = drawn[0], quadratic(*drawn) if penalized else None
        values = max(map(problem.magnitude, range(1 << problem.n)))
        given = [a for p in problem.pieces for a in p.args if isinstance(a, np.ndarray)]
        given += [4.0 * penalty["center"]] if penalty else []
        largest = max(values, *(np.abs(array).max(initial=0) for array in given))
        checks = {"sets": check_exact_minimum, "paths": partial(check_exact_path, penalty=penalty)}
        for name, check in checks.items():
            try:
                check(problem, **options)
            except sm.RangeError:
                if largest < 2**55:
                    raise
            else:
                exact_past_floats[name] += values > 2**53

    solve()
    assert min(exact_past_floats["sets"], exact_past_floats["paths"]) >= 10


@examples(120)
@given(problems(FLOATS + INTEGERS), options)
def test_floats_keep_their_promise_beside_anything(drawn, options):
    check_float_minimum(drawn[0], **options)
    check_float_path(drawn[0], **options)


@examples(40)
@given(problems(["integers"]), st.sampled_from([1, 1e7, 1e30]), st.booleans())
def test_a_heavy_penalty_leaves_the_light_elements_their_digits(drawn, heavy, whole):
    problem, numbers = drawn
    weight = numbers.rng.choice([1.0, heavy], problem.n)
    weight *= 1 if whole else 0.1 + numbers.rng.random(problem.n)
    penalty = {"center": 1.01 * numbers.signed(problem.n), "weight": weight}
    check_float_path(problem, sm.Quadratic(**penalty), problem.path(**penalty))


@examples(20)
@given(problems(["integers", "wild"]), st.booleans())
def test_a_penalty_given_by_its_derivative(drawn, with_inverse):
    problem, numbers = drawn
    w = 0.1 + numbers.rng.random(problem.n)
    penalty = sm.Penalty(lambda x, v: w[v] * x, (lambda y, v: y / w[v]) if with_inverse else None)
    check_float_path(problem, penalty, problem.path(weight=w))


def test_a_solve_stopped_at_any_step_is_true_and_can_be_resumed():
    under_way = Counter()

    @examples(50)
    @given(
        problems(["integers", "wild"]), st.sampled_from(METHODS), st.sampled_from([8, 5, 7, 3, 0])
    )
    def solve(drawn, method, eighths):
        result, path = check_stopped(drawn[0], method, eighths)
        under_way["sets"] += result.status == "time_limit" and result.rounds > 0
        under_way["paths"] += path.status == "time_limit" and len(path.breakpoints) > 1

    solve()
    assert min(under_way["sets"], under_way["paths"]) >= 5


def check_stopped(problem, method, eighths):
    """Stops each solver after that share of its looks at the clock."""

    def stop(solver):
        options = {"method": method, **problem.constraints}
        look = looks_of(solver, problem.F, **options) * eighths // 8
        return stopped_at(look, solver, problem.F, **options)

    result, path = stop(sm.minimize), stop(sm.minimize_parametric)
    S = bits_of(result.mask)
    noise = problem.magnitude(S) / 2**46
    assert abs(exact(result.value) - problem.feasible[S]) <= noise
    assert result.lower_bound <= problem.minimizers()[0] + noise
    for stopped in (result, path):
        sm.verify(problem.F, stopped)
    check_float_minimum(problem, start=path)
    check_float_path(problem, start=result)
    return result, path


@examples(40)
@given(problems(["integers"]), st.sampled_from([0, 7, 1e-300, 0.3, 1e290]), st.booleans())
def test_any_start_gives_the_same_answer(drawn, factor, from_path):
    problem = drawn[0]
    solve = sm.minimize_parametric if from_path else sm.minimize
    start = pickle.loads(pickle.dumps(solve(factor * problem.F, **problem.constraints)))
    check_exact_minimum(problem, start=start)
    check_exact_path(problem, start=start)


@examples(30)
@given(st.integers(0, 2**32), st.sampled_from([-200, 0, 200]), st.sampled_from([-130, 0, 130]))
def test_amounts_and_weights_may_be_in_any_units(seed, amount_power, weight_power):
    rng, groups = np.random.default_rng(seed), [range(4)]
    amounts, weight = rng.random(4) * 10.0**amount_power, 10.0**weight_power
    terms = families.weighted(
        groups, [weight], lambda S, _: math.sqrt(amounts @ reference.mask_of(S, 4))
    )
    costs = reference.modular(-np.sqrt(amounts) * weight * rng.random(4))
    concave = reference.piece("ConcaveModular", (groups, amounts, np.sqrt, weight), terms)
    check_float_minimum(Problem(4, [costs, concave]))
    check_float_path(Problem(4, [costs, concave]))


def test_the_start_of_the_soak():
    assert {soak.run(number, verify=number % 10 == 0) for number in range(500)} == {*soak.TASKS}


def test_the_soak_sees_a_wrong_answer():
    solve = sm.minimize
    largest = mock.patch.object(sm, "minimize", lambda F, **o: solve(F, **{**o, "maximal": True}))
    with largest, pytest.raises(AssertionError):
        for number in range(100):
            soak.run(number)
