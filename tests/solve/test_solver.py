"""A `Solver` against brute force and cold solves, through whatever may happen to it."""

import contextlib
import linecache
import math
import sys
import threading
from dataclasses import replace

import families  # noqa: F401
import numpy as np
import pytest
import reference
from checks import ROUND_OFF, showing
from clock import interrupting_the_core, stopped_at
from hypothesis import HealthCheck, settings
from hypothesis import strategies as st
from hypothesis.stateful import RuleBasedStateMachine, initialize, rule
from reference import FAMILIES, ODD, Draw, bits_of, exact, feasible_problems

import submin as sm


@pytest.mark.parametrize("hard", [False, True])
@pytest.mark.parametrize("kind", Draw.KINDS)
def test_small_problems_of_every_family_follow_brute_force(kind, hard):
    for seed, problem in enumerate(
        feasible_problems(25, kind, sorted(FAMILIES), hard=hard, largest=6)
    ):
        rng, n, solver = np.random.default_rng(seed), problem.F.n, sm.Solver(problem.F)
        draw, total = Draw(rng, kind, hard), 0
        for _ in range(5):
            elements = rng.integers(0, n, 2)
            amounts = draw.with_infinities(draw.signed(2) * rng.choice([1, 1, 1000]), odds=0.05)
            solver.add_costs(elements, amounts)
            total = total + np.bincount(elements, amounts, n)
            side, maximal = rng.choice(3, n, p=[0.8, 0.1, 0.1]), bool(rng.integers(2))
            include, exclude = (tuple(np.flatnonzero(side == s).tolist()) for s in (1, 2))
            pieces = [*problem.pieces, reference.modular(total)]
            now = replace(problem, pieces=pieces, include=include, exclude=exclude)
            with showing(now, maximal=maximal, seed=seed):
                check_against_brute_force(solver, now, maximal)


def check_against_brute_force(solver, problem, maximal):
    if not problem.feasible:
        with pytest.raises(sm.InfeasibleError):
            solver.minimize(**problem.constraints)
        return
    found = solver.minimize(maximal=maximal, certificate=True, **problem.constraints)
    sm.verify(solver.function, found)
    least, *extremes = problem.minimizers()
    S = bits_of(found.mask)
    assert found.exact == sm.minimize(solver.function, **problem.constraints).exact
    if found.exact:
        assert (S, found.value, found.lower_bound) == (extremes[maximal], least, least)
    depth = problem.feasible[S] - problem.floor
    round_off = ROUND_OFF * (problem.magnitude(S) + depth)
    assert exact(found.lower_bound) <= least + round_off
    assert problem.feasible[S] - least <= depth / 10**9 + round_off


def patches(side):
    cells = np.arange(side * side).reshape(side, side)
    return np.lib.stride_tricks.sliding_window_view(cells, (2, 2)).reshape(-1, 4)


def large_model(name, rng, side=40):
    n = side * side
    costs = sm.Modular(rng.integers(-40, 41, (side, side)) * (rng.random((side, side)) < 0.7))
    edges, grid = rng.integers(0, n, (3 * n, 2)), sm.Cut.grid((side, side), 9)
    groups = rng.permutation(n).reshape(-1, 8)
    terms = {
        "grid": lambda: grid,
        "floats": lambda: sm.Cut.contrast(rng.random((side, side)), 15),
        "parallel edges": lambda: grid + sm.Cut.grid((side, side), 2, connectivity=2),
        "graph": lambda: sm.Cut(edges, rng.integers(0, 12, 3 * n), directed=True),
        "closure": lambda: sm.Cut(np.sort(edges[:n]), np.inf, directed=True),
        "odd": lambda: sm.Table(patches(side), ODD),
        "odd and edges": lambda: sm.Table(patches(side), ODD) + grid,
        "float tables": lambda: 0.3 * sm.Table(patches(side), ODD),
        "loose tables": lambda: (
            sm.Table(groups[:, :6], reference.submodular_values(rng, 6, 9)) + sm.Cut(edges[:n], 5)
        ),
        "groups": lambda: grid + sm.Cardinality(groups, lambda k, size: k * (size - k), 2),
        "long group": lambda: grid + sm.ConcaveModular([range(n)], 1.5, np.sqrt, 40),
    }
    return costs + terms[name]()


MODELS = ["grid", "floats", "parallel edges", "graph", "closure", "odd", "odd and edges"]
MODELS += ["float tables", "loose tables", "groups", "long group"]


@contextlib.contextmanager
def interrupted_at_line(count):
    """Ctrl-C before so many lines of the solver's own modules have run."""

    def trace(frame, event, _):
        nonlocal count
        if not frame.f_code.co_filename.endswith(("solve/solver.py", "kept.py", "changes.py")):
            return None
        # Python itself handles no signal between the end of a `with` block and its exit.
        line = linecache.getline(frame.f_code.co_filename, frame.f_lineno).lstrip()
        if event == "line" and not line.startswith("with ") and (count := count - 1) == 0:
            raise KeyboardInterrupt
        return trace

    before = sys.gettrace()
    sys.settrace(trace)
    try:
        with contextlib.suppress(KeyboardInterrupt):
            yield
    finally:
        sys.settrace(before)


class Session(RuleBasedStateMachine):
    @initialize(name=st.sampled_from(MODELS), seed=st.integers(0, 999))
    def begin(self, name, seed):
        self.rng = np.random.default_rng(seed)
        self.F = large_model(name, self.rng)
        self.solver, self.added, self.earlier = sm.Solver(self.F), np.zeros(self.F.n), []
        self.solve(0, False, False)

    def change(self, count, size):
        elements = self.rng.integers(0, self.F.n, count)
        return elements, self.rng.integers(-40, 41, count) * size

    @rule(
        count=st.sampled_from([1, 5, 40, 800]), size=st.sampled_from([1, 1, 1, 2**20, 2**34, 0.25])
    )
    def add(self, count, size):
        elements, amounts = self.change(count, size)
        self.solver.add_costs(elements, amounts)
        np.add.at(self.added, elements, amounts)
        self.solve(0, False, False)

    @rule(line=st.integers(1, 60))
    def add_with_ctrl_c(self, line):
        elements, amounts = self.change(20, 1)
        with interrupted_at_line(line):
            self.solver.add_costs(elements, amounts)
        held = self.solver.function.parts[len(self.F.parts) :]
        if held and not np.array_equal(held[0].weights, self.added):
            np.add.at(self.added, elements, amounts)
            np.testing.assert_array_equal(held[0].weights, self.added)

    @rule()
    def refuse(self):
        with pytest.raises(sm.InputError, match=r"amounts\[1\]"):
            self.solver.add_costs([0, 1], [5, math.nan])
        with pytest.raises(sm.InfeasibleError):
            self.solver.minimize(include=[3], exclude=[3])

    @rule(how=st.sampled_from(["steps", "clock", "line"]), when=st.integers(1, 60))
    def stop(self, how, when):
        elements, amounts = self.change(when * 3, 1)
        self.solver.add_costs(elements, amounts)
        np.add.at(self.added, elements, amounts)
        include = self.rng.integers(0, self.F.n, 3)
        if how == "line":
            with interrupted_at_line(when):
                self.solver.minimize(include=include)
            return
        kept = self.solver._kept
        if how == "steps" and kept:
            kept.network.limit_steps(when**2)
        found = stopped_at(1 + when % 5 if how == "clock" else 999, self.solver.minimize)
        if kept:
            kept.network.limit_steps(None)
        F = self.F + sm.Modular(self.added)
        best = sm.minimize(F)
        assert found.lower_bound <= best.value and found.value >= best.lower_bound
        assert found.value == pytest.approx(F(found.mask), rel=1e-12)

    @rule(seeds=st.sampled_from([0, 2, 30]), maximal=st.booleans(), proves=st.booleans())
    def solve(self, seeds, maximal, proves):
        chosen = np.sort(self.rng.choice(self.F.n, 2 * seeds, replace=False))
        options = {"exclude": chosen[:seeds], "include": chosen[seeds:], "maximal": maximal}
        found = self.solver.minimize(certificate=proves, **options)
        cold = sm.minimize(self.F + sm.Modular(self.added), **options)
        assert found.status == "optimal" and (found.certificate is not None) == proves
        if found.exact:
            assert (found.value, found.lower_bound) == (cold.value, cold.value)
            np.testing.assert_array_equal(found.mask, cold.mask)
        else:
            assert found.lower_bound <= cold.value <= found.value + cold.tol
            assert found.gap <= 1.01 * cold.tol
        if proves:
            self.earlier.append((self.solver.function, found))

    def teardown(self):
        for F, result in getattr(self, "earlier", []):
            sm.verify(F, result)


TestSession = Session.TestCase
TestSession.settings = settings(
    max_examples=60,
    stateful_step_count=12,
    derandomize=True,
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)


@pytest.mark.parametrize(
    "name", ["grid", "floats", "graph", "odd", "odd and edges", "loose tables"]
)
def test_many_small_changes_reuse_one_network_and_move_little_flow(name):
    rng = np.random.default_rng(1)
    solver = sm.Solver(large_model(name, rng, 64))
    solver.minimize()
    network = solver._kept.network
    first = network.work()
    for _ in range(60):
        solver.add_costs(rng.integers(0, 64 * 64, 4), rng.integers(-60, 61, 4))
        found, cold = solver.minimize(), sm.minimize(solver.function)
        assert np.array_equal(found.mask, cold.mask) or abs(found.value - cold.value) < cold.tol
    work = network.work()
    assert solver._kept.network is network
    assert work["restarts"] - first["restarts"] + work["local_finishes"] >= 60
    assert work["exact_finishes"] - first["exact_finishes"] <= 20


def test_a_change_past_the_capacity_type_widens_it():
    solver = sm.Solver(large_model("grid", np.random.default_rng(0)))
    before = solver.minimize()
    for bits, amount in (64, 2**40), (128, 2**62):
        solver.add_costs([7], amount)
        assert solver.minimize().value == sm.minimize(solver.function).value
        assert bits == 128 or solver._kept.network.work()["capacity_bits"] == bits
        solver.add_costs([7], -amount)
        np.testing.assert_array_equal(solver.minimize().mask, before.mask)


def test_ctrl_c_inside_the_core_leaves_the_solver_right():
    rng = np.random.default_rng(0)
    F = sm.Modular(rng.integers(-99, 100, (500, 500))) + sm.Cut.grid((500, 500), 200)
    solver = sm.Solver(F)
    with pytest.raises(KeyboardInterrupt), interrupting_the_core():
        solver.minimize()
    np.testing.assert_array_equal(solver.minimize().mask, sm.minimize(F).mask)


def test_a_second_thread_gets_an_error():
    solver, errors = sm.Solver(sm.Modular([-1, 2]) + sm.Cut([(0, 1)], 3)), []

    def intrude():
        for call in solver.minimize, lambda: solver.add_costs([0], 9), lambda: solver.function:
            with pytest.raises(sm.BusyError) as caught:
                call()
            errors.append(caught)

    def meanwhile(_):
        thread = threading.Thread(target=intrude)
        thread.start()
        thread.join()

    assert solver.minimize(callback=meanwhile).value == 0 and len(errors) == 3
    assert solver.function([0]) == 2


@pytest.mark.parametrize(
    ("elements", "amounts", "error", "message"),
    [
        ([0, 2], 1, sm.InputError, r"elements\[1\] is 2: indices are 0..1"),
        ([0, 1], [1, 2, 3], sm.InputError, "one per element"),
        ([True, False], 1, sm.InputTypeError, "not booleans"),
        ([1], -math.inf, sm.InputError, "minus infinity"),
        ([1, 1, 1], 2**62, sm.RangeError, "element 1"),
        ([1, 1], 1.5e308, sm.RangeError, "largest float"),
    ],
)
def test_a_refused_change_changes_nothing(elements, amounts, error, message):
    solver = sm.Solver(sm.Modular([-1, 2]))
    solver.add_costs([1], -5)
    with pytest.raises(error, match=message):
        solver.add_costs(elements, amounts)
    assert (solver.minimize().value, solver.function([1])) == (-4, -3)


def test_large_oracles_other_methods_and_long_sums_work_too():
    rng = np.random.default_rng(0)
    chain = sum(sm.Cut([(v, v + 1)], 2) for v in range(19)) + sm.Modular(rng.integers(-5, 5, 20))
    oracle = sm.Oracle(range(20), lambda mask: min(3 * int(mask.sum()), 14))
    for F, options in [(chain, {}), (chain + oracle, {}), (chain, {"method": "sandwich"})]:
        solver = sm.Solver(F)
        for _ in range(3):
            solver.add_costs(rng.integers(0, 20, 4), rng.integers(-6, 6, 4))
            found = solver.minimize(certificate=True, **options)
            sm.verify(solver.function, found)
            assert found.value == sm.minimize(solver.function).value


def test_a_result_without_a_certificate_says_how_to_get_one():
    solver = sm.Solver(large_model("grid", np.random.default_rng(0), 64))
    solver.add_costs([5], -99)
    with pytest.raises(sm.CertificateError, match="certificate=True"):
        sm.verify(solver.function, solver.minimize())
    with pytest.raises(sm.InputError, match="no certificate"):
        sm.minimize(solver.function, start=solver.minimize())
    sm.verify(solver.function, solver.minimize(certificate=True, method="sandwich"))
