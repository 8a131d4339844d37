"""Where integers run out: what stays exact, what is solved as floats, and what is refused."""

import warnings
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import partial

import numpy as np
import pytest
from checks import (
    METHODS,
    ROUND_OFF,
    check_exact_minimum,
    check_exact_path,
    check_float_minimum,
    check_float_path,
)
from families import capped, look_up, minority, weighted
from reference import ODD, Piece, Problem, bits_of, cut, exact, grid, mask_of, modular, piece, table

import submin as sm

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

INF = np.inf
N = 5
GROUPS = [[0, 1, 2], [1, 2, 3, 4]]
SPLIT = np.array([0, 1, 1, 1, 1, 1, 1, 0])
UNEVEN = np.array([2**30 + 1, 2**30 + 2, 1, 2**30 + 3, 3])  # denominators that overflow a path


def hyperedges(top):
    terms = weighted(GROUPS, [top] * 2, lambda inside, group: int(inside not in (0, group)))
    return piece("HyperedgeCut", (GROUPS, top), terms)


def cardinality(top):
    terms = weighted(GROUPS, [top // 2] * 2, lambda S, g: minority(S.bit_count(), g.bit_count()))
    return piece("Cardinality", (GROUPS, minority, top // 2), terms)


def concave(top):
    amounts = np.array([1, 2, 3, 1, 2])
    terms = weighted(GROUPS, [top // 4] * 2, lambda S, _: capped(amounts @ mask_of(S, N)))
    return piece("ConcaveModular", (GROUPS, amounts, capped, top // 4), terms)


def coverage(top):
    terms = weighted(GROUPS, [top] * 2, lambda S, _: int(S > 0))
    return piece("Coverage", ([[0], [0, 1], [0, 1], [1], [1]], top), terms)


def oracle(top):
    terms = table([GROUPS[0]], top * SPLIT).terms
    return piece("Oracle", (GROUPS[0], partial(look_up, top * SPLIT)), terms)


# A batch whose terms reach about `top`, and are floats if it is one.
BATCHES = {
    "cut": lambda top: cut([[0, 1], [1, 2], [2, 3], [3, 4], [0, 3]], np.full(5, top)),
    "grid": lambda top: grid((N,), top),
    "table": lambda top: table([[0, 1, 2], [2, 3, 4]], top * SPLIT),
    "odd": lambda top: table([[0, 1, 2, 3]], top // 128 * np.array(ODD)),
    "hyperedges": hyperedges,
    "cardinality": cardinality,
    "concave": concave,
    "coverage": coverage,
    "oracle": oracle,
}
EACH_FAMILY = pytest.mark.parametrize("batch", BATCHES.values(), ids=BATCHES)
EACH_METHOD = pytest.mark.parametrize("method", METHODS)


def model(batch, top):
    """The batch, and integer costs of its size whose last digits decide the minimum."""
    u = int(top)
    return Problem(N, [modular(np.array([-u, 1 - u, u - 3, u, -u // 2])), batch(top)])


@dataclass
class Multiple:
    """`factor * piece`, added to itself `copies` times."""

    piece: Piece
    factor: float
    copies: int = 1

    def build(self):
        return sum([self.factor * self.piece.build()] * self.copies)

    @property
    def terms(self):
        times = int(self.factor) * self.copies
        return [lambda S, term=term: times * term(S) for term in self.piece.terms]


def times(factor, problem):
    return replace(problem, pieces=[Multiple(p, factor) for p in problem.pieces])


def check_rounded_minimum(problem, **options):
    result = sm.minimize(problem.F, **problem.constraints, **options)
    assert (result.exact, type(result.value)) == (False, float)
    check_float_minimum(problem, **options)


def check_rounded_path(problem, penalty=None, **options):
    quadratic = sm.Quadratic(**penalty) if penalty else None
    assert not sm.minimize_parametric(problem.F, quadratic, **problem.constraints, **options).exact
    check_float_path(problem, quadratic, problem.path(**(penalty or {})), **options)


def check_refused(solve, problem, *arguments, **options):
    F = problem.F
    with pytest.raises(sm.RangeError, match="too large"):
        solve(F, *arguments, **problem.constraints, **options)


@EACH_METHOD
@EACH_FAMILY
@pytest.mark.parametrize("top", [2**58 + 1, 2.0**53 - 1], ids=["integers", "whole floats"])
def test_numbers_that_fit_are_exact(top, batch, method):
    check_exact_minimum(model(batch, top), method=method)
    check_exact_path(model(batch, top), method=method)


@EACH_METHOD
@EACH_FAMILY
def test_integers_beside_infinity_are_exact(batch, method):
    problem = model(batch, 2**53 + 1)
    problem.pieces.append(cut([[0, 3]], INF, directed=True))
    check_exact_minimum(problem, method=method)
    check_exact_path(problem, method=method)


@pytest.mark.parametrize("family", ["cut", "grid"])
def test_the_largest_costs_and_weights_are_exact(family):
    check_exact_minimum(model(BATCHES[family], 2**63 - 2))
    check_exact_path(model(BATCHES[family], 2**60 + 1))


@EACH_FAMILY
def test_a_value_may_pass_int64(batch):
    problem = Problem(N, [Multiple(p, 1, 128) for p in model(batch, 2**58 + 1).pieces])
    assert problem.minimizers()[0] < -(2**63)
    result = sm.minimize(problem.F)
    assert (result.value, bits_of(result.mask)) == problem.minimizers()[:2] and result.exact


@pytest.mark.parametrize("family", [name for name in BATCHES if name not in ("cut", "grid")])
def test_a_term_past_its_limit_is_refused_as_integers_and_rounded_as_floats(family):
    with pytest.raises(sm.RangeError):
        BATCHES[family](2**62).build()
    check_rounded_minimum(model(BATCHES[family], 2.0**62))
    integers = BATCHES[family](2**52).build()
    with pytest.raises(sm.RangeError):
        2**10 * integers
    check_rounded_minimum(times(2.0**10, model(BATCHES[family], 2**52)))
    check_rounded_minimum(times(2**10, model(BATCHES[family], 2.0**52)))


@EACH_FAMILY
def test_floats_past_2_to_the_53_are_not_taken_for_integers(batch):
    check_rounded_minimum(model(batch, 2.0**56))
    check_rounded_path(model(batch, 2.0**56))


def held_apart(batch, top):
    """The constraints cost more than any integer that could stand in for infinity."""
    pieces = [modular([0, 0, -3, 2, 0]), Multiple(batch(top), 2**6, 64)]
    return Problem(N, pieces, include=(0,), exclude=(1, 2))


@EACH_METHOD
@EACH_FAMILY
def test_a_minimum_that_overflows_is_refused_for_integers_and_rounded_for_floats(batch, method):
    check_refused(sm.minimize, held_apart(batch, 2**52), method=method)
    check_rounded_minimum(held_apart(batch, 2.0**52), method=method)


@pytest.mark.parametrize(("cost", "rounds"), [(2**53, True), (2**53 + 2, False)])
def test_whole_floats_take_along_only_integers_that_floats_hold(cost, rounds):
    problem = held_apart(hyperedges, 2.0**52)
    problem.pieces.append(modular([0, 0, 0, 0, cost]))
    if rounds:
        check_rounded_minimum(problem)
        check_rounded_path(problem, {"weight": UNEVEN})
    else:
        check_refused(sm.minimize, problem)
        check_refused(sm.minimize_parametric, problem, sm.Quadratic(weight=UNEVEN))


@EACH_METHOD
@EACH_FAMILY
def test_a_path_that_overflows_is_refused_only_if_all_came_as_integers(batch, method):
    integers, floats = model(batch, 2**52), model(batch, 2.0**52)
    check_exact_path(integers, {"weight": [65, 66, 1, 67, 3]}, method=method)
    check_refused(sm.minimize_parametric, integers, sm.Quadratic(weight=UNEVEN), method=method)
    check_rounded_path(floats, {"weight": UNEVEN}, method=method)
    check_rounded_path(integers, {"weight": UNEVEN * 1.0}, method=method)
    check_rounded_path(integers, {"center": 0.0, "weight": UNEVEN}, method=method)


@EACH_FAMILY
@pytest.mark.parametrize("top", [2**52, 2**58 + 1])
def test_prox_rounds_integers_only_where_they_overflow(top, batch):
    problem, y = model(batch, top), [3, -1, 4, 1, -5]
    assert sm.prox(problem.F, y).tolist() == [float(x) for x in problem.path(y)]
    x = np.array(problem.path(y, UNEVEN), float)
    allowed = 1e-9 * np.ptp(x) + top * float(ROUND_OFF)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "the data's range is too wide")
        rounded = sm.prox(problem.F, y, weight=UNEVEN)
    np.testing.assert_allclose(rounded, x, rtol=0, atol=allowed)


@EACH_FAMILY
@pytest.mark.parametrize("factor", [16, 16.0, np.int8(16), Fraction(16)], ids=repr)
@pytest.mark.parametrize("top", [2**53 - 1, 2.0**53 - 1], ids=["integers", "whole floats"])
def test_a_multiple_that_fits_is_exact(top, factor, batch):
    check_exact_minimum(times(factor, model(batch, top)))


@pytest.mark.parametrize(
    "batch", [lambda top: modular(np.full(N, top)), *BATCHES.values()], ids=["modular", *BATCHES]
)
def test_a_multiple_that_overflows_is_refused_only_if_both_came_as_integers(batch):
    integers = batch(2**52).build()
    for factor in (2**12, np.int64(2**12), 2**70):
        with pytest.raises(sm.RangeError):
            factor * integers
    for top, factor in [(2**52, 2.0**12), (2.0**52, 2**12), (2.0**52, 2**70)]:
        problem = Problem(N, [modular([-3, 1, 0, 2, -1]), Multiple(batch(top), factor)])
        assert not problem.F.integral
        check_rounded_minimum(problem)
    assert not (2**12 * (1.0 * integers)).integral


def test_a_constant_of_any_size_stays_exact_and_a_fraction_makes_floats():
    check_exact_minimum(replace(model(hyperedges, 2**52), constant=10**30 + 1))
    check_exact_minimum(replace(model(hyperedges, 2**52), constant=7.0))
    check_rounded_minimum(replace(model(hyperedges, 2**52), constant=0.5))


@EACH_FAMILY
def test_a_saved_function_remembers_how_its_numbers_came(batch, tmp_path):
    def reloaded(top):
        model(batch, top).F.save(tmp_path / "F.npz")
        return sm.load(tmp_path / "F.npz")

    with pytest.raises(sm.RangeError, match="too large"):
        sm.minimize_parametric(reloaded(2**52), sm.Quadratic(weight=UNEVEN))
    assert sm.minimize_parametric(reloaded(2.0**52)).exact
    assert not sm.minimize_parametric(reloaded(2.0**52), sm.Quadratic(weight=UNEVEN)).exact


def large_oracle(unit, bonus=0):
    """Too wide to tabulate. The odd elements, which are the best set, get a bonus."""

    def value(S):
        return unit * S.bit_count() * (13 - S.bit_count()) + (bonus if S == 0xAAA else 0)

    return piece(
        "Oracle", (range(13), lambda mask: value(bits_of(mask))), [lambda S: exact(value(S))]
    )


def pulled_apart(term, unit):
    return Problem(13, [modular(int(unit) * np.resize([20, -20, 20, -15], 13)), term])


def test_a_large_oracle_is_exact_refused_or_rounded_as_its_numbers_came():
    for unit in (2**30 + 1, 2.0**30 + 1):
        check_exact_minimum(pulled_apart(large_oracle(unit), unit))
    check_refused(sm.minimize, pulled_apart(large_oracle(2**47), 2**47))
    check_rounded_minimum(pulled_apart(large_oracle(2.0**47), 2**47))
    with pytest.raises(sm.RangeError, match="returned"):
        large_oracle(2**60).build()


def wide_curve(g):
    """Too long to tabulate. The best set has the total 1,000,003, where no sample of g lies."""
    amounts = np.array([1_000_003, 9_000_000, 30_000_000])
    terms = weighted([range(3)], [1], lambda S, _: g(amounts @ mask_of(S, 3)))
    costs = modular([-(10**14), 10**15, 10**16])
    return Problem(3, [costs, piece("ConcaveModular", ([range(3)], amounts, g), terms)])


def arch_with_a_half(total):
    return total * (40_000_003 - total) + np.where(total == 1_000_003, 0.5, 0)


@EACH_METHOD
@pytest.mark.parametrize(
    "problem",
    [pulled_apart(large_oracle(1, bonus=0.5), 1), wide_curve(arch_with_a_half)],
    ids=["oracle", "curve"],
)
def test_a_callable_that_shows_its_first_fraction_in_a_solve_is_solved_as_floats(problem, method):
    assert problem.minimizers()[0].denominator == 2
    for check in (check_rounded_minimum, check_rounded_path):
        unsolved = replace(problem)
        assert unsolved.F.integral
        check(unsolved, method=method)


def test_a_long_curve_of_whole_values_is_exact():
    problem = wide_curve(lambda total: total * (40_000_003 - total))
    check_exact_minimum(problem)
    check_exact_path(problem)


def series(first, second, copies):
    """0 → 1 → 2 by parallel arcs, and then one infinite arc to the sink, 3."""
    arcs = [[0, 1]] * copies + [[1, 2]] * copies + [[2, 3]]
    return sm.Graph(arcs, [first] * copies + [second] * copies + [INF])


@pytest.mark.parametrize("top", [2**63 - 2, 2.0**53], ids=["integers", "whole floats"])
def test_a_cut_of_finite_arcs_is_exact_past_int64(top):
    graph = sm.Graph([[0, 1]] * 2048 + [[1, 2]] * 2048, [top] * 4095 + [top - 1])
    found = sm.min_cut(graph, 0, 2)
    assert (type(found.value), found.value, found.exact) == (int, 2048 * int(top) - 1, True)
    assert found.source_side.tolist() == [True, True, False]


def test_a_cut_beside_infinity_is_exact_refused_or_rounded_as_its_numbers_came():
    for top, copies in [(2**60 - 1, 1), (2.0**53, 127)]:
        found = sm.min_cut(series(top, top - 1, copies), 0, 3)
        assert (type(found.value), found.value, found.exact) == (int, copies * int(top - 1), True)
        assert found.source_side.tolist() == [True, True, False, False]
    with pytest.raises(sm.RangeError, match="too large"):
        sm.min_cut(series(2**53, 2**52, 2048), 0, 3)
    found = sm.min_cut(series(2.0**53, 2.0**52, 2048), 0, 3)
    assert (type(found.value), found.value, found.exact) == (float, 2.0**63, False)
    assert found.source_side.tolist() == [True, True, False, False]
    assert 0 <= found.gap <= 1e-9 * found.value


@pytest.mark.parametrize("slope", [3, 2**30 + 1, 2**62 + 1])
@pytest.mark.parametrize("top", [2**40 + 1, 2**61 + 1, 2**63 - 2, 2.0**53 - 1])
def test_a_parametric_cut_of_whole_numbers_is_exact_at_any_size(top, slope):
    """Node 1 leaves once it can fill its three arcs, and node 2 once it can fill the rest."""
    graph = sm.Graph([[1, 2], [1, 3], [1, 3], *[[2, 3]] * 9], np.full(12, top))
    rising = [[0, 0], [0, slope], [0, slope - 1], [0, 0]]
    cuts = sm.parametric_min_cut(graph, 0, 3, from_source=rising)
    first, second = Fraction(3 * int(top), slope), Fraction(8 * int(top), slope - 1)
    assert cuts.exact and cuts.exact_breakpoints == [first, second]
    assert cuts.at(second).tolist() == [True, True, False, False]
    assert cuts.value(second) == 11 * int(top)


def test_a_parametric_cut_is_exact_past_128_bits():
    """The arcs of the chain are wide enough to move all of its nodes at once."""
    v, top = np.arange(2, 66), 2**62 - 1
    links = np.column_stack([v[:-1], v[1:]])
    slopes, drains = np.append([0, 0], top - v * v), np.append([0, 0], top - v)
    cuts = sm.parametric_min_cut(
        sm.Graph(np.vstack([links, links[:, ::-1]]), top),
        0,
        1,
        from_source=np.outer(slopes, [0, 1]),
        to_sink=drains[:, None],
    )
    assert cuts.exact
    assert cuts.exact_breakpoints == [Fraction(sum(drains.tolist()), sum(slopes.tolist()))]


def test_a_parametric_cut_is_exact_where_a_capacity_passes_the_largest_float():
    graph = sm.Graph([[1, 2], [2, 3]], [1e300, 0.5e300])
    rising = [[0, 0, 0], [0, 0, 1e300], [0, 0, 0], [0, 0, 0]]
    cuts = sm.parametric_min_cut(graph, 0, 3, from_source=rising, domain=[0.5, 1e30, 1e40])
    assert cuts.exact and cuts.thresholds.tolist() == [-INF, 0.5, 0.5, INF]


@pytest.mark.parametrize("top", [0.1, 2.0**54, 1e300])
def test_a_parametric_cut_of_other_floats_is_within_its_tolerance(top):
    graph = sm.Graph([[1, 2], [1, 3], [1, 3], *[[2, 3]] * 9], np.full(12, top))
    cuts = sm.parametric_min_cut(graph, 0, 3, from_source=[[0, 0], [0, 3], [0, 2], [0, 0]])
    assert not cuts.exact and cuts.tolerance <= 3e-9 * top
    np.testing.assert_allclose(cuts.breakpoints, [top, 4 * top], 4e-16, cuts.tolerance)
