"""Random problems of 100 to 100,000 elements, where the fast paths run: `make soak-large`.

Each is solved twice. Its *twin* is in whole numbers and plain batches, with no options, so its
answer is exact, and `verify` or a closed form vouches for it. The problem itself is in another
unit and form, has options, and must agree with the twin within the error that it reports or was
promised. A curve such as the square root has no whole values, and its twin's error is then added.

A problem is a function of its number alone, so `--first N --count 1` repeats one.
"""

import argparse
import itertools
import multiprocessing
import signal
import sys
import time
import traceback
import warnings
from collections import Counter
from dataclasses import replace
from functools import partial

import large
import numpy as np
from large import Recipe, build
from scipy.optimize import isotonic_regression
from soak import ROUND_OFF, pool

import submin as sm
from submin.flow.engines import ortools_flow

TABLE_KINDS = "shared", "own", "infinite", "counts", "pairs"
# Each kind of model has its makers, and the most elements that they get.
MODELS = {
    "grid": dict.fromkeys([large.grid, large.diagonal_grid, large.volume], 100_000),
    "stencil": {large.stencil: 100_000, large.pit: 30_000, large.transport: 30_000},
    "chain": dict.fromkeys([large.chain, large.order, large.tree], 100_000),
    "graph": dict.fromkeys([large.cut, large.directed, large.infinite_cut], 50_000),
    "table": {
        large.tables(k, kind): min(100_000, 600_000 >> k)
        for k in range(1, 10)
        for kind in TABLE_KINDS
    },
    "patches": {large.patches(2): 30_000, large.patches(3): 600},
    "groups": {
        **dict.fromkeys([large.hyperedges, large.infinite_hyperedges], 30_000),
        **dict.fromkeys([large.coverage, large.infinite_coverage], 30_000),
        **dict.fromkeys([large.cardinality, large.concave_modular, large.smooth], 10_000),
    },
    "one_group": dict.fromkeys(large.ONE_GROUP, 100_000),
    "oracles": {large.oracles: 1000},
}
KINDS = pool(
    grid=12, stencil=12, chain=10, graph=9, table=21, patches=6, groups=19, one_group=9, oracles=2
)
TASKS = pool(minimize=40, path=35, prox=25)
FORMS = pool(plain=40, permuted=20, restated=20, loop=10, multiple=10)
COSTS = pool(noisy=40, flat=15, tied=17, ramp=10, smooth=8, seeds=10)
# The twin's numbers times an int or a power of two are exact, and the others are rounded.
EXACT_UNITS = [1, 1, 1, 1, 1000, 1.0, 2.0**-7, 2.0**-40, 2.0**-600, 2.0**70]
UNITS = [*EXACT_UNITS, 0.37, 0.37, 1e-9, 3e200]
MOST_FOR_SLOW_OPTIONS = 2000


class Case:
    """The choices for one problem, which are quick to draw."""

    def __init__(self, number, largest=100_000):
        self.rng = np.random.default_rng(number)
        self.task, self.form, self.costs, self.unit = map(self.pick, (TASKS, FORMS, COSTS, UNITS))
        self.kinds = [self.pick(KINDS) for _ in range(self.pick([1, 1, 1, 2]))]
        self.makers = [self.pick(list(MODELS[kind])) for kind in self.kinds]
        self.grain = self.pick([1, 1, 64])  # a finer one has fewer ties
        self.amplitude = self.pick([2, 20, 20, 200])
        self.weights = self.pick(
            ["even", "even", "uneven", "zeros" if self.task == "prox" else "uneven"]
        )
        self.weight_unit = self.pick([1, 1, 1, 0.3]) if self.task != "minimize" else 1
        chances = {"workers": 0.15, "method": 0.08, "max_flow": 0.08, "start": 0.2, "tol": 0.1}
        chances |= {"time_limit": 0.1, "callback": 0.1}
        if self.task != "prox":
            chances |= {
                "constraints": 0.25,
                "maximal" if self.task == "minimize" else "Penalty": 0.25,
            }
        self.options = [name for name, chance in chances.items() if self.rng.random() < chance]
        most = [MODELS[kind][make] for kind, make in zip(self.kinds, self.makers, strict=True)]
        if len(most) > 1:
            most = [max(min(most) // 5, 100)]
        if self.form == "loop" or {"method", "max_flow"} & {*self.options}:
            most.append(MOST_FOR_SLOW_OPTIONS)
        if "method" in self.options and "one_group" in self.kinds:
            most.append(200)  # A round gains only 4/k² on a term of k elements.
        self.n = 100 * round((min(largest, *most) / 100) ** self.rng.random())

    def pick(self, choices):
        return choices[self.rng.integers(len(choices))]

    def __str__(self):
        model = " + ".join(make.__name__ for make in self.makers)
        weights = [f"{self.weights} weights of {self.weight_unit}"] * (self.task != "minimize")
        numbers = f"{self.costs} costs to {self.amplitude}, grain {self.grain}, unit {self.unit!r}"
        return ", ".join(
            [f"{self.task} of {model} on {self.n}", self.form, numbers, *weights, *self.options]
        )


class Trial:
    """A case's data. `F` is the problem, whose element order[v] is element v of `twin`."""

    def __init__(self, case):
        self.case, rng, n = case, case.rng, case.n
        first, *others = (make(rng, n) for make in case.makers)
        recipes = [*first, *(recipe.listed() for each in others for recipe in each)]
        self.model = [recipe.times(case.grain) for recipe in recipes]
        amplitude = case.amplitude * case.grain
        if "one_group_pairs_split" in str(case):
            amplitude *= n / 20
        self.y = np.rint(amplitude * self.draw_costs()).astype(np.int64)
        self.weight = np.ones((), int) if case.weights == "even" else rng.integers(1, 6, n)
        if case.weights == "zeros":
            self.weight *= rng.random(n) < 0.8
        self.recipes = self.model
        if case.task != "prox":
            self.recipes = [*self.model, Recipe("modular", np.arange(n), -self.y)]
        self.order = rng.permutation(n) if case.form == "permuted" else np.arange(n)
        self.twin, self.F = build(self.recipes), self.posed(self.recipes)

        self.constraints = {}
        if "constraints" in case.options:  # Parts of a minimizer and of the rest are feasible.
            other = self.twin + sm.Modular(self.y - rng.permutation(self.y))
            inside, chosen = sm.minimize(other).mask.ravel(), rng.random(n) < 0.02
            self.constraints = {"include": chosen & inside, "exclude": chosen & ~inside}
        self.options = {name: self.moved(mask) for name, mask in self.constraints.items()}
        choices = {
            "workers": [2, 3],
            "method": ["sandwich"],
            "max_flow": ["ortools", ortools_flow],
            "tol": [1e-3 * case.unit, 1e-6 * case.unit * amplitude],
            "time_limit": [0, 0.002, 0.02, 1e6],
            "callback": [lambda progress: None],
            "maximal": [True],
        }
        self.options |= {name: case.pick(choices[name]) for name in case.options if name in choices}
        self.is_rounded = (
            case.unit not in EXACT_UNITS or case.weight_unit != 1 or not self.twin.integral
        )
        self.is_whole = case.unit in (1, 1000) and not self.is_rounded

    def draw_costs(self):
        rng, n = self.case.rng, self.case.n
        wave = np.sin(np.arange(n) / self.case.pick([70, n / 9]))
        match self.case.costs:
            case "noisy":
                return wave + rng.normal(size=n)
            case "flat":
                return self.case.pick([0, 0.5]) + (rng.random(n) < 0.01) * rng.normal(0, 5, n)
            case "tied":
                return rng.integers(-1, 2, n) / 2
            case "seeds":
                return 50.0 * ((np.arange(n) < n // 30) * 1 - (np.arange(n) >= n - n // 9))
            case "ramp":
                return np.linspace(-1, 1, n)
        return wave

    def posed(self, recipes):
        unit, form = self.case.unit * self.case.weight_unit, self.case.form
        if form == "multiple":
            return unit * build(recipes)
        if form == "permuted":
            recipes = [recipe.permuted(self.order) for recipe in recipes]
        elif form != "plain":
            split = Recipe.restated if form == "restated" else Recipe.one_by_one
            recipes = [each for recipe in recipes for each in split(recipe)]
        return build(recipes, unit)

    def moved(self, values):
        """From the twin's elements to the problem's."""
        return values[np.argsort(self.order)] if values.ndim else values

    def back(self, values):
        return values.ravel()[self.order]

    def answers(self, solve):
        """The problem's answers: that of `solve`, and if time ran out also that of a restart."""
        options = dict(self.options)
        if "start" in self.case.options:
            earlier = self.posed([self.changed(recipe) for recipe in self.recipes])
            options["start"] = self.case.pick([sm.minimize, sm.minimize_parametric])(earlier)
        yield (found := solve(**options))
        if getattr(found, "status", None) == "time_limit":
            assert options["time_limit"] < 1, "it stopped before its time_limit"
            yield solve(**options | {"time_limit": None, "start": found})

    def changed(self, recipe):
        """With other weights, which are finite except in a table."""
        if recipe.family == "modular":
            return replace(recipe, numbers=np.roll(recipe.numbers, 1))
        if recipe.family != "table":
            recipe = replace(recipe, numbers=np.minimum(recipe.numbers, 10**4))
        return recipe.times(2)

    def largest_number(self):
        numbers = np.concatenate([np.ravel(recipe.numbers) for recipe in self.model])
        return np.abs(numbers[np.isfinite(numbers)]).max(initial=0)

    def closed_form(self, y):
        """The twin's prox at y, if a sort and isotonic regression give it."""
        (recipe, *others), case = self.model, self.case
        if others or self.constraints or case.weights != "even":
            return None
        if case.makers == [large.order]:
            return isotonic_regression(y).x
        if case.kinds != ["one_group"]:
            return None
        x, ranks = np.empty(case.n), np.argsort(-y)
        slopes = np.diff(recipe.g(np.arange(case.n + 1), case.n)) * recipe.numbers
        x[ranks] = isotonic_regression(y[ranks] - slopes, increasing=False).x
        return x

    def check_x(self, x, error, truth, its_error, among=True):
        """`x` is in the twin's order and unit. Returns the round-off that was allowed."""
        finite = np.isfinite(truth)
        assert np.array_equal(x[~finite], truth[~finite]), "other elements are at ±inf"
        size = np.abs(truth[finite]).max(initial=0)
        allowed = its_error + 4 * np.spacing(size)
        if self.is_rounded:
            allowed += ROUND_OFF * (size + np.abs(self.y).max() + self.largest_number())
        missed = np.abs(x[finite & among] - truth[finite & among]).max(initial=0)
        assert missed <= error + allowed, (
            f"x is off by {missed:.3g}, not {error:.3g} + {allowed:.3g}"
        )

    def promised(self, truth):
        """The error allowed in x, in the twin's unit."""
        if self.is_whole and "Penalty" not in self.case.options:
            return 0
        if "tol" in self.options:
            return self.options["tol"] / self.case.unit
        finite = truth[np.isfinite(truth)]
        size = np.abs(finite).max(initial=0) + np.abs(self.y).max() + self.largest_number()
        return 1e-9 * (np.ptp(finite) if finite.size else 0) + 64 * ROUND_OFF * size

    def true_path(self, center):
        path = sm.minimize_parametric(
            self.twin, sm.Quadratic(center, self.weight), **self.constraints
        )
        sm.verify(self.twin, path)
        assert path.exact == self.twin.integral and path.status == "optimal"
        y = center if self.case.task == "prox" else center + self.y
        if (x := self.closed_form(y)) is not None:
            missed = np.abs(x - path.x.ravel()).max()
            assert missed <= path.tolerance + 1e-11 * np.abs([x, y]).max(), "not the closed form"
        return path.x.ravel(), path.tolerance


def minimize(trial):
    F, twin, unit = trial.F, trial.twin, trial.case.unit
    maximal = "maximal" in trial.options
    best = sm.minimize(twin, maximal=maximal, **trial.constraints)
    sm.verify(twin, best)
    assert best.exact == twin.integral and best.status == "optimal"
    for found in trial.answers(partial(sm.minimize, F)):
        sm.verify(F, found)
        mask = trial.back(found.mask)
        value, optimal = twin(mask), found.status == "optimal"
        if trial.is_whole:
            assert found.lower_bound <= best.value * unit <= found.value == value * unit
            assert found.exact == optimal, "it is not exact"
            assert not optimal or np.array_equal(mask, best.mask.ravel()), "it is another set"
            continue
        depth = sum(part.above_least(mask) for part in twin.batches())
        noise = ROUND_OFF * (depth + sum(abs(part.value(mask)) for part in twin.batches()))
        noise += ROUND_OFF * np.abs(trial.y[mask]).sum() * trial.is_rounded
        assert abs(found.value / unit - value) <= noise, "the value is not F on the set"
        assert found.lower_bound / unit <= best.value + noise, "the bound is above the minimum"
        allowed = trial.options.get("tol", 1e-9 * depth * unit) / unit + noise
        assert not optimal or found.gap / unit <= allowed, f"the gap is {found.gap / unit:.3g}"


def bent(t):
    return t + t * np.abs(t) / 32


def unbent(t):
    with np.errstate(invalid="ignore"):
        return np.where(np.isfinite(t), 2 * t / (1 + np.sqrt(1 + np.abs(t) / 8)), t)


def path(trial):
    case, unit = trial.case, trial.case.unit
    center = case.rng.integers(-9, 10, case.n) * case.grain * case.pick([0, 1])
    truth, its_error = trial.true_path(center)
    center, weight = trial.moved(center), trial.moved(trial.weight) * case.weight_unit
    penalty = sm.Quadratic(center * unit, weight)
    if "Penalty" in case.options:  # It has the same sets, at other values of λ.
        scale, truth = np.broadcast_to(weight * unit, case.n), unbent(truth)
        penalty = sm.Penalty(lambda x, v: scale[v] * (bent(x / unit) - center[v]))
        trial.is_rounded, trial.is_whole = True, False
    for found in trial.answers(partial(sm.minimize_parametric, trial.F, penalty)):
        sm.verify(trial.F, found)
        if found.status == "optimal":
            assert found.exact or not trial.is_whole, "it is not exact"
            error = min(found.tolerance / unit, trial.promised(truth))
            trial.check_x(trial.back(found.x) / unit, error, truth, its_error)


def prox(trial):
    case, unit, y, weight = trial.case, trial.case.unit, trial.y, trial.weight
    given = trial.moved(y) * unit
    solve = partial(sm.prox, trial.F, given, weight=trial.moved(weight) * case.weight_unit)
    if weight.all():
        truth, its_error = trial.true_path(y)
    elif (truth := unless_unbounded(partial(sm.prox, trial.twin, y, weight=weight))) is None:
        assert unless_unbounded(solve) is None, "only the twin is unbounded"
        return
    else:
        truth = truth.ravel()
        its_error = 0 if trial.twin.integral else 1e-9 * np.ptp(truth[np.isfinite(truth)])
        check_level_set(trial, truth)
    with warnings.catch_warnings(record=True) as caught:
        warnings.filterwarnings("always", "prox reached its time_limit")
        (x,) = trial.answers(solve)
    if not caught:
        x = trial.back(x) / unit
        trial.check_x(x, trial.promised(truth), truth, its_error, weight > 0)
        if not weight.all():  # where x need not be unique
            check_level_set(trial, x)


def unless_unbounded(solve):
    try:
        return solve()
    except sm.InputError as error:
        if "there is no minimizer" not in str(error):
            raise


def check_level_set(trial, x):
    """In the widest gap among a few of x's values, {x > λ} is as good as a single minimizer."""
    points = np.unique(np.append(x[np.isfinite(x)], 0))
    first = trial.case.rng.integers(len(points))
    points = np.append(points, points[-1] + 1)[first : first + 20]
    i = np.diff(points).argmax()
    lam, half = points[i : i + 2].mean(), np.diff(points)[i] / 2
    if half > 2 * trial.promised(x):
        G = trial.twin + sm.Modular(trial.weight * (lam - trial.y))
        excess = G(x > lam) - sm.minimize(G).value
        assert excess <= 1e-11 * (trial.weight @ np.abs(lam - trial.y)), "a level set is not least"


def run(number, largest=100_000):
    """Solves and checks one problem."""
    case = Case(number, largest)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        globals()[case.task](Trial(case))


def report(pipe, number, given):
    signal.setitimer(signal.ITIMER_PROF, given.limit)  # which ends the process
    try:
        run(number, given.largest)
        pipe.send(None)
    except Exception as error:
        if given.count == 1:
            traceback.print_exc()
        own = [f for f in traceback.extract_tb(error.__traceback__) if f.filename == __file__]
        pipe.send(
            f"{type(error).__name__}: {str(error)[:200] or own[-1].line} (line {own[-1].lineno})"
        )


def fault_of(number, given):
    """A process of its own keeps a crash or a hang from ending the soak."""
    ours, theirs = multiprocessing.Pipe(duplex=False)
    child = multiprocessing.Process(target=report, args=(theirs, number, given))
    child.start()
    theirs.close()
    try:
        return ours.recv() if ours.poll(10 * given.limit) else "it hangs without using the CPU"
    except EOFError:
        child.join()
        if child.exitcode == -signal.SIGPROF:
            return f"it takes over {given.limit:g} s of CPU"
        return f"it crashes, with status {child.exitcode}"
    finally:
        child.kill()
        child.join()


def main(arguments=None):
    parser = argparse.ArgumentParser(description=__doc__)
    add = parser.add_argument
    add("--first", type=int, default=0, help="the first problem's number")
    add("--count", type=int, help="stop after so many problems")
    add("--seconds", type=float, default=3600, help="start none after this (default: an hour)")
    add("--limit", type=float, default=120, help="seconds of CPU for one problem (default: 120)")
    add("--largest", type=int, default=100_000, help="the most elements; it changes the problems")
    add("--only", default="", metavar="TEXT", help="skip problems without this in their line")
    given = parser.parse_args(arguments)
    deadline, failed = time.monotonic() + given.seconds, []
    counts = {name: Counter() for name in ("solver", "model", "form", "numbers", "size", "option")}
    ortools_flow(2, np.array([[0, 1]]), np.array([1]), 0, 1)  # so that no child has to import it
    for number in itertools.islice(itertools.count(given.first), given.count):
        if time.monotonic() > deadline:
            break
        if given.only not in str(case := Case(number, given.largest)):
            continue
        if fault := fault_of(number, given):
            failed.append(number)
            replay = f"--first {number} --count 1 --largest {given.largest}"
            print(
                f'problem {number}: {fault}\n  {case}\n  make soak-large ARGS="{replay}"',
                flush=True,
            )
        size = f"to {10 ** len(str(case.n - 1)):,}"
        names = (
            [case.task],
            case.kinds,
            [case.form],
            [type(case.unit).__name__],
            [size],
            case.options,
        )
        for counter, these in zip(counts.values(), names, strict=True):
            counter.update(these)
    print(f"{counts['solver'].total()} problems from {given.first}: {len(failed)} failed {failed}")
    for name, counter in counts.items():
        print(f"  {name:8}", ", ".join(f"{key} {count}" for key, count in counter.most_common()))
    return bool(failed)


if __name__ == "__main__":
    sys.exit(main())
