"""verify accepts true claims that are proved, and nothing else."""

import math
from dataclasses import dataclass, fields, replace
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest
from reference import ODD, Problem, bits_of, feasible_problems, mask_of, modular

import submin as sm

NOBODY = np.array([], dtype=int)


def accepts(F, result):
    try:
        sm.verify(F, result)
    except sm.CertificateError:
        return False
    return True


def claim(mask, value, duals, *, bound=None, scale=1, exact=True, maximal=False):
    """A result made by hand."""
    return sm.Result(
        mask=np.array(mask, dtype=bool),
        value=value,
        lower_bound=value if bound is None else bound,
        exact=exact,
        status="optimal" if exact else "time_limit",
        rounds=0,
        certificate=sm.Certificate(tuple(duals), scale),
        maximal=maximal,
        include=NOBODY,
        exclude=NOBODY,
    )


def with_duals(result, change):
    duals = tuple(None if d is None else change(d) for d in result.certificate.duals)
    return replace(result, certificate=replace(result.certificate, duals=duals))


def model(unit=1):
    rng = np.random.default_rng(0)
    ids = np.arange(36).reshape(6, 6)
    patches = np.lib.stride_tricks.sliding_window_view(ids, (2, 2)).reshape(-1, 4)
    costs = rng.integers(-200, 201, (6, 6)) + np.arange(-125, 126, 50)
    return unit * (sm.Modular(costs) + sm.Cut.grid((6, 6), 9) + sm.Table(patches, ODD))


SOLVERS = pytest.mark.parametrize("solver", ["minimize", "minimize_parametric"])
UNITS = pytest.mark.parametrize("unit", [1, 1e-40, 0.37, 1.3e40])


@UNITS
def test_a_changed_set_is_rejected(unit):
    F = model(unit)
    result = sm.minimize(F)
    assert accepts(F, result)
    for v in range(F.n):
        mask = result.mask.copy()
        mask.flat[v] ^= True
        assert not accepts(F, replace(result, mask=mask))
        assert not accepts(F, replace(result, mask=mask, value=F(mask), lower_bound=F(mask)))


@UNITS
def test_a_changed_value_or_a_raised_bound_is_rejected(unit):
    F = model(unit)
    result, step = sm.minimize(F), 1 if unit == 1 else unit * 1e-6
    assert not accepts(F, replace(result, value=result.value + step))
    assert not accepts(F, replace(result, value=result.value - step))
    assert not accepts(F, replace(result, lower_bound=result.value + step))
    assert not accepts(F, replace(result, lower_bound=math.nan))


@UNITS
@SOLVERS
def test_a_changed_certificate_is_rejected(solver, unit):
    F = model(unit)
    result = getattr(sm, solver)(F)
    assert accepts(F, result)
    for change in (np.zeros_like, np.negative, np.flip, lambda d: 3 * d):
        assert not accepts(F, with_duals(result, change))


@UNITS
@SOLVERS
def test_a_result_for_another_function_is_rejected(solver, unit):
    F = model(unit)
    result = getattr(sm, solver)(F)
    for other in (2 * F, F - sm.Modular(np.full((6, 6), unit)), F + sm.Modular([0] * 37)):
        assert not accepts(other, result)
    assert not accepts(sm.Modular(np.full(36, unit)), result)


@SOLVERS
@pytest.mark.parametrize(
    "change",
    [
        lambda d: None,
        lambda d: d[:-1],
        lambda d: d[None],
        lambda d: np.full(d.shape, np.nan),
        lambda d: np.full(d.shape, np.inf),
        lambda d: np.full(d.shape, None),
        lambda d: d.astype(str),
        lambda d: [[1], [1, 2]],
    ],
)
def test_malformed_duals_are_rejected(solver, change):
    assert not accepts(model(), with_duals(getattr(sm, solver)(model()), change))


@SOLVERS
def test_malformed_certificates_and_constraints_are_rejected(solver):
    F = model()
    result = getattr(sm, solver)(F)
    duals = result.certificate.duals
    certificates = [None, sm.Certificate(duals[:-1], 1), sm.Certificate(None, 1)]
    for certificate in certificates + [sm.Certificate(duals, s) for s in (0, -1, 0.5, None)]:
        assert not accepts(F, replace(result, certificate=certificate))
    for elements in ([-1], [36], [0.5], range(36)):
        assert not accepts(F, replace(result, include=np.array(elements)))
        assert not accepts(F, replace(result, exclude=np.array(elements)))


def forgeries(result):
    """For each field, values that make a claim false, unproved or malformed."""
    certificate, first = result.certificate, np.array([0])
    common = {
        "exact": [None, "no"] + [True] * (not result.exact),
        "status": ["local", None, np.array(["optimal"] * 2)] + ["time_limit"] * result.exact,
        "rounds": [-1, 0.5, None],
        "certificate": [None, replace(certificate, scale=2 * certificate.scale)],
    }
    if isinstance(result, sm.Result):
        mask, step = result.mask, abs(result.value) // 999 or abs(result.value) / 999
        return common | {
            "mask": [~mask, mask * 1, mask.reshape(4, 9), mask[1:], None],
            "value": [result.value + step, result.value - step, math.inf, None],
            "lower_bound": [result.value + step, result.value - step, -math.inf, None],
            "maximal": [None, "no"],
            "include": [np.flatnonzero(~mask)[:1], None],
            "exclude": [np.flatnonzero(mask)[:1], None],
            "tol": [-1, math.nan, None],
        }
    ones = np.ones(len(result.breakpoints), int)
    return common | {
        "x": [-result.x, result.x.reshape(4, 9), result.x[1:], None],
        "levels": [result.levels[::-1], result.levels * 1.0, None],
        "numerators": [ones] + [None] * result.exact,
        "denominators": [ones] + [None] * result.exact,
        "penalty": [sm.Quadratic(weight=2), sm.Quadratic(np.zeros(5)), None],
        "tolerance": [-1, math.nan, math.inf, None] + [0.5] * result.exact,
        "include": [first, None],
        "exclude": [first, None],
    }


@UNITS
@SOLVERS
def test_no_field_can_be_forged(solver, unit):
    F = model(unit)
    result = getattr(sm, solver)(F)
    forged = forgeries(result)
    assert accepts(F, result) and forged.keys() == {field.name for field in fields(result)}
    for name, values in forged.items():
        for value in values:
            assert not accepts(F, replace(result, **{name: value})), (name, value)


@UNITS
@SOLVERS
def test_a_stopped_solve_cannot_be_called_optimal(solver, unit):
    F = model(unit)
    stopped = getattr(sm, solver)(F, time_limit=0)
    assert accepts(F, stopped) and stopped.status == "time_limit"
    assert not accepts(F, replace(stopped, status="optimal"))
    if solver == "minimize":
        assert not accepts(F, replace(stopped, status="optimal", value=float(stopped.value)))


def test_optimal_means_within_the_tol_that_was_asked_for_or_could_be_met():
    F = sm.Modular([-3e-7, 2e-7, 1e30]) + sm.Cut([(0, 1)], 1e-8)
    loose, usual, tight = (sm.minimize(F, tol=tol) for tol in (1, None, 0))
    assert 1e-8 < loose.gap < loose.tol == pytest.approx(1) and tight.gap <= tight.tol < usual.tol
    assert accepts(F, loose) and accepts(F, tight)
    assert not accepts(F, replace(loose, tol=usual.tol))


def test_only_integers_are_exact_and_only_the_asked_end_of_a_tie():
    F = sm.Modular([0, -2]) + sm.Cut([(0, 1)], 0)
    for maximal in False, True:
        result = sm.minimize(F, maximal=maximal)
        assert accepts(F, result) and not accepts(F, replace(result, maximal=not maximal))
    assert not accepts(sm.Modular([-0.5]), claim([1], -0.5, [None]))
    assert accepts(sm.Modular([-0.5]), claim([1], -0.5, [None], exact=False))
    halves = sm.Modular([-0.5]) + sm.Modular([-0.5])
    assert not accepts(halves, sm.minimize_parametric(sm.Modular([-1]) + sm.Modular([0])))


def test_breakpoints_that_were_changed_in_place_are_rejected():
    for name in "breakpoints", "exact_breakpoints":
        path = sm.minimize_parametric(model())
        points = getattr(path, name)
        assert accepts(model(), path)
        points[0] -= 1
        assert not accepts(model(), path)


def test_an_unknown_family_is_rejected():
    F = SimpleNamespace(parts=(object(),), constant=0, n=1, integral=True)
    with pytest.raises(sm.CertificateError, match="object"):
        sm.verify(F, claim([False], 0, [np.zeros(1)]))


@pytest.mark.parametrize("hard", [False, True])
def test_of_all_sets_only_the_extreme_minimizer_passes(hard):
    for problem in feasible_problems(20, "ties", hard=hard, largest=4):
        least, *extremes = problem.minimizers()
        for maximal, extreme in zip((False, True), extremes, strict=True):
            result = sm.minimize(problem.F, maximal=maximal, **problem.constraints)
            for S in range(1 << problem.n):
                forged = replace(result, mask=mask_of(S, problem.n), value=int(least))
                assert accepts(problem.F, forged) == (extreme == S), problem


def test_no_duals_prove_more_than_the_minimum():
    rng = np.random.default_rng(0)
    for problem in feasible_problems(60, "ties", hard=True, largest=5):
        result = sm.minimize(problem.F, **problem.constraints)
        forged = with_duals(result, lambda d: d + rng.integers(-1, 2, d.shape))
        forged = replace(forged, exact=False, status="time_limit", lower_bound=result.value + 1)
        assert not accepts(problem.F, forged), problem


def test_a_weak_bound_is_accepted_as_such():
    F = sm.Modular([-3, 2]) + sm.Cut([[0, 1]], 5)
    duals = [None, np.array([1])]
    assert accepts(F, claim([0, 0], 0, duals, bound=-2, exact=False))
    assert accepts(F, claim([0, 0], 0, duals, bound=-math.inf, exact=False))
    assert not accepts(F, claim([0, 0], 0, duals, bound=-1, exact=False))
    assert not accepts(F, claim([0, 0], 0, duals, bound=-2, exact=True))


@pytest.mark.parametrize("never", [1e30, np.inf])
def test_huge_weights_and_duals_hide_nothing(never):
    """The empty set misses the minimum by 1e-7, which floats would lose beside the circulation."""
    F = sm.Modular([-3e-7, 2e-7, 0]) + sm.Cut([[0, 1], [1, 2], [2, 0]], never)
    assert accepts(F, claim([1, 1, 1], -1e-7, [None, np.array([2e-7, 0, 0])], exact=False))
    for flow in (0.0, 2e-7, 1e29):
        assert not accepts(F, claim([0, 0, 0], 0.0, [None, np.full(3, flow)], exact=False))


def test_sums_do_not_wrap_around():
    F = sm.Modular([-2, 1]) + sm.Cut([[0, 1]] * 4, np.inf)
    assert accepts(F, claim([1, 1], -1, [None, np.array([1, 0, 0, 0])]))
    assert accepts(F, claim([1, 1], -1, [None, np.array([2**90, 0, 0, 0])], scale=2**90))
    wrapping = [None, 2**62 + np.array([1, 0, 0, 0])]  # adds up to 1 in int64
    assert not accepts(F, claim([1, 1], -1, wrapping, exact=False))


@UNITS
def test_a_changed_path_is_rejected(unit):
    F = model(unit)
    path = sm.minimize_parametric(F)
    steps = np.concatenate([[-np.inf], path.breakpoints, [np.inf]])
    assert len(steps) > 6
    for v in range(0, F.n, 3):
        for level in (path.levels[v] - 1, path.levels[v] + 1, -1, len(steps) - 2):
            levels = path.levels.copy()
            levels[v] = level
            assert not accepts(F, replace(path, levels=levels))
            assert not accepts(F, replace(path, levels=levels, x=steps[levels + 1]))
    assert not accepts(F, replace(path, x=path.x + unit * 1e-4))
    assert not accepts(F, replace(path, penalty=sm.Quadratic(center=unit)))


def test_changed_fractions_are_rejected():
    F = model()
    path = sm.minimize_parametric(F)
    for j in range(len(path.breakpoints)):
        numerators = path.numerators.copy()
        numerators[j] += 1
        x = (numerators / path.denominators).astype(float)[path.levels]
        assert not accepts(F, replace(path, numerators=numerators, x=x))


def test_a_path_is_accepted_for_a_neighbouring_function_only_if_it_is_its_path():
    rng, changed = np.random.default_rng(0), 0
    for problem in feasible_problems(60, "ties", hard=True, largest=5):
        path = sm.minimize_parametric(problem.F, **problem.constraints)
        assert accepts(problem.F, path), problem
        weights = problem.pieces[0].args[0] + rng.permutation([1, -1] + [0] * 4)[: problem.n]
        other = replace(problem, pieces=[modular(weights), *problem.pieces[1:]])
        assert not accepts(other.F, path) or other.path() == problem.path(), other
        changed += other.path() != problem.path()
    assert changed > 15


def test_an_unfinished_path_claims_only_its_constraints():
    F = model(0.37)
    stopped = replace(sm.minimize_parametric(F), tolerance=math.inf, status="time_limit")
    assert accepts(F, with_duals(stopped, np.zeros_like))
    assert not accepts(F, replace(stopped, include=np.array([0])))


@dataclass
class Concave:
    """One group in the raw form that verify reads: min(total, cap), plus `rest` times the total."""

    amounts: np.ndarray
    cap: int
    rest: int

    def __post_init__(self):
        self.starts, self.members = np.array([0, len(self.amounts)]), np.arange(len(self.amounts))

    def curve(self, rows, totals):
        return np.minimum(totals, self.cap) + self.rest * totals + 2


def test_a_concave_group_is_read_as_brute_force_reads_it():
    """With modular weights −w, the dual w is optimal whatever it is, and full of ties."""
    rng = np.random.default_rng(0)
    for _ in range(150):
        n = int(rng.integers(1, 6))
        group = Concave(rng.integers(0, 4, n), int(rng.integers(0, 7)), int(rng.integers(-1, 2)))
        w = group.amounts * (group.rest + rng.integers(0, 2, n)) + rng.choice([-1, 0, 0, 0, 1], n)
        F = SimpleNamespace(parts=(*sm.Modular(-w).parts, group), constant=0, n=n, integral=True)
        sets = [mask_of(S, n) for S in range(1 << n)]
        terms = [lambda S, g=group, sets=sets: int(g.curve(0, g.amounts @ sets[S]))]
        problem = Problem(n, [modular(-w), SimpleNamespace(terms=terms)])
        least, *extremes = problem.minimizers()
        for mask in (m for m in sets if problem.value(bits_of(m)) == least):
            for maximal in (False, True):
                result = claim(mask, least, [None, w], maximal=maximal)
                assert accepts(F, result) == (bits_of(mask) == extremes[maximal]), (group, w)
        too_high = claim(mask, least, [None, w], bound=least + Fraction(1, 9), exact=False)
        assert not accepts(F, too_high)
