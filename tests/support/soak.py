"""Small random problems by the million, against brute force: `make soak`.

A problem is a function of its number alone, so `--first N --count 1` repeats one, and shards are
ranges of numbers. Brute force is a table of the value of every set, made from each family's
definition: in int64 for integers, and in extended precision for floats.
"""

import argparse
import gc
import itertools
import math
import sys
import time
import traceback
import warnings
from collections import Counter
from functools import cache, partial

import numpy as np

import submin as sm

LARGEST = 8
VERIFY_EVERY = 50
MOST_GROWTH = 4 << 20  # bytes, after the first quarter of a run
ROUND_OFF = 2.0**-46
ODD = np.array([-60, 10, 10, 70, 10, 10, 14, 10, 10, 14, 10, 10, 10, 10, 10, -60])


def pool(**percent):
    """Names, each as often as its share."""
    assert sum(percent.values()) == 100
    return [name for name, share in percent.items() for _ in range(share)]


TASKS = pool(minimize=55, min_cut=42, path=2, parametric_cut=1)
KINDS = pool(ties=32, integers=32, large=16, floats=10, wild=10)
FAMILIES = pool(
    cut=42, grid=14, table=24, odd=8, hyperedges=3, cardinality=3, concave=2, coverage=2, oracle=2
)


@cache
def subsets(n):
    """Row S says which elements the set with the bits S holds."""
    return np.arange(1 << n)[:, None] >> np.arange(n) & 1


def bits(mask):
    return int(mask.ravel() @ (1 << np.arange(mask.size)))


@cache
def grid_edges(shape, connectivity):
    cells = np.array(list(np.ndindex(shape)))
    steps = np.abs(cells[:, None] - cells)
    return np.argwhere(np.triu((steps.max(axis=2) == 1) & (steps.sum(axis=2) <= connectivity)))


@cache
def grid_shapes(n):
    shapes = (s for d in (1, 2, 3) for s in itertools.product(range(1, n + 1), repeat=d))
    return [shape for shape in shapes if math.prod(shape) == n]


def look_up(values, mask):
    return values[bits(mask)]


class Model:
    """A random function, built twice: as `parts`, and as `columns` with one term's values each."""

    def __init__(self, rng, kind):
        self.rng, self.kind = rng, kind
        self.n = max(self.below(LARGEST), self.below(LARGEST)) + 1
        self.holds = subsets(self.n)
        self.integral = kind in ("ties", "integers", "large")
        self.dtype = np.int64 if self.integral else np.longdouble
        self.unit = 10.0 ** self.pick([-290, -200, -30, -9, 0, 0, 0, 9, 15, 200, 290])
        self.hard = self.odds(0.1)
        self.allowed = np.ones(1 << self.n, bool)
        self.parts, self.columns, self.floor = [], [], 0

    def below(self, count):
        return int(self.rng.random() * count)

    def pick(self, choices):
        return choices[self.below(len(choices))]

    def odds(self, chance):
        return self.rng.random() < chance

    def indices(self, count, *shape):
        return (self.rng.random(shape) * count).astype(np.int64)

    def positive(self, size):
        if self.integral:
            return self.indices({"ties": 3, "integers": 40, "large": 10**11}[self.kind], size)
        if self.kind == "floats":
            return self.unit * self.rng.random(size)
        scales = np.array([1e-7, 1e-7, 1e-7, 1, 1, 1e12, 1e30])
        return self.rng.random(size) * scales[self.indices(len(scales), size)]

    def factor(self):
        """A multiplier that keeps small integers exactly submodular."""
        size = self.positive(1).item()
        return 1 + size // 20 if self.integral else 2.0 ** math.frexp(size)[1]

    def weigh(self, counts, weights, may_forbid=True):
        """Records the terms weights[i] * counts[:, i], and returns the weights with any inf."""
        if self.hard and may_forbid:
            infinite = self.rng.random(len(weights)) < 0.15
            self.allowed &= ~counts[:, infinite].any(axis=1)
            counts, weights = counts * ~infinite, weights * ~infinite
        columns = counts * weights.astype(self.dtype)
        self.columns.append(columns)
        if not self.integral:
            self.floor += columns.min(axis=0).sum()
        return np.where(infinite, np.inf, weights) if self.hard and may_forbid else weights

    def modular(self):
        costs = self.positive(self.n) * (self.indices(2, self.n) * 2 - 1) * self.pick([1, 1, 3])
        return sm.Modular(self.weigh(self.holds, costs))

    def crossing(self, edges, directed):
        tails, heads = self.holds[:, edges[:, 0]], self.holds[:, edges[:, 1]]
        return tails > heads if directed else tails != heads

    def cut(self):
        edges, directed = self.indices(self.n, self.below(2 * self.n + 1), 2), self.odds(0.5)
        weights = self.weigh(self.crossing(edges, directed), self.positive(len(edges)))
        return sm.Cut(edges, weights, directed=directed)

    def grid(self):
        shapes = [part.shape for part in self.parts if part.shape] or grid_shapes(self.n)
        shape = self.pick(shapes)
        connectivity, weight = self.below(len(shape)) + 1, self.positive(1)
        edges = grid_edges(shape, connectivity)
        self.weigh(self.crossing(edges, False), weight.repeat(len(edges)), may_forbid=False)
        return sm.Cut.grid(shape, weight[0], connectivity=connectivity)

    def submodular(self, k):
        """A modular function, plus two capped sums."""
        top = 2 if self.kind == "ties" else 10
        sums = subsets(k) @ self.indices(top, k, 4)
        capped = np.minimum(sums[:, 2:], self.indices(top * k // 2, 2)).sum(axis=1)
        return sums[:, 0] - sums[:, 1] + capped + self.below(top)

    def tabulated(self, values, count):
        """Records terms on random scopes. Returns these, and the values with any inf."""
        k = len(values).bit_length() - 1
        scopes = self.rng.random((count, self.n)).argsort(axis=1)[:, :k]
        patterns = self.holds[:, scopes] @ (1 << np.arange(k))
        values, finite = values * self.factor(), np.ones(1 << k, bool)
        if self.hard:
            ends = np.column_stack([subsets(k), np.zeros(1 << k), np.ones(1 << k)])
            finite = ends[:, self.below(k)] <= ends[:, self.below(k + 2)]
            finite = finite[::-1] if self.odds(0.5) else finite
            self.allowed &= finite[patterns].all(axis=1)
        self.columns.append(values.astype(self.dtype)[patterns])
        self.floor += count * self.dtype(values[finite].min())
        return scopes, np.where(finite, values, np.inf) if self.hard else values

    def table(self):
        values = self.submodular(self.below(min(self.n, 5)) + 1)
        return sm.Table(*self.tabulated(values, self.below(3) + 1))

    def odd(self):
        return sm.Table(*self.tabulated(ODD, self.below(3) + 1)) if self.n >= 4 else self.table()

    def oracle(self):
        scopes, values = self.tabulated(self.submodular(self.below(min(self.n, 4)) + 1), 1)
        return sm.Oracle(scopes[0], partial(look_up, values))

    def groups(self):
        """As lists, and as a matrix with a column per group."""
        matrix = self.rng.random((self.n, self.below(3) + 1)) < self.rng.random()
        return [np.flatnonzero(column).tolist() for column in matrix.T], matrix

    def hyperedges(self):
        lists, matrix = self.groups()
        counts = self.holds @ matrix
        split = (counts > 0) & (counts < matrix.sum(axis=0))
        return sm.HyperedgeCut(lists, self.weigh(split, self.positive(len(lists))))

    def cardinality(self):
        curves = [lambda c, s: c * (s - c), lambda c, s: np.minimum(c, 2), lambda c, s: s - c * c]
        g = self.pick(curves + [lambda c, s: np.sqrt(c)] * (not self.integral))
        lists, matrix = self.groups()
        values = g(self.holds @ matrix, matrix.sum(axis=0))
        return sm.Cardinality(lists, g, self.weigh(values, self.positive(len(lists)), False))

    def concave(self):
        curves = [lambda t: np.minimum(t, 4), lambda t: t * (7 - t) + 1]
        g = self.pick(curves + [np.sqrt, np.log1p] * (not self.integral))
        lists, matrix = self.groups()
        amounts = self.indices(5, self.n) if self.integral else self.indices(200, self.n) / 64
        values = g(self.holds * amounts @ matrix)
        weights = self.weigh(values, self.positive(len(lists)), False)
        return sm.ConcaveModular(lists, amounts, g, weights)

    def coverage(self):
        lists, matrix = self.groups()
        weights = self.weigh(self.holds @ matrix > 0, self.positive(len(lists)))
        return sm.Coverage([np.flatnonzero(row).tolist() for row in matrix], weights)

    def function(self):
        """F, and the keywords of its constraints."""
        self.families = [self.pick(FAMILIES) for _ in range(self.pick([1, 1, 2]))]
        for family in ["modular", *self.families]:
            self.parts.append(getattr(self, family)())
        constraints = {}
        for name, inside in (("include", 1), ("exclude", 0)):
            if self.hard and self.odds(0.4):
                constraints[name] = [self.below(self.n)]
                self.allowed &= self.holds[:, constraints[name][0]] == inside
        return sum(self.parts[1:], self.parts[0]), constraints

    def graph(self):
        """A graph from node 0 to node 1; its arcs, and their capacities."""
        self.families, self.n = ["graph"], max(self.n, 2)
        self.holds = subsets(self.n)
        self.allowed = self.holds[:, 0] > self.holds[:, 1]
        arcs = self.indices(self.n, self.below(4 * self.n), 2)
        capacities = self.weigh(self.crossing(arcs, True), self.positive(len(arcs)))
        return sm.Graph(arcs, capacities, n=self.n), arcs, capacities

    def tabulate(self):
        self.terms = np.concatenate(self.columns, axis=1)
        self.sets = np.flatnonzero(self.allowed)
        self.values = self.terms.sum(axis=1)

    def minimizers(self, values):
        """The least value, and the smallest and the largest set that have it."""
        values = values[self.sets]
        best = self.sets[values == values.min()]
        return values.min(), np.bitwise_and.reduce(best), np.bitwise_or.reduce(best)

    def check_minimum(self, result, mask, maximal):
        S, (least, smallest, largest) = bits(mask), self.minimizers(self.values)
        assert self.allowed[S] and result.status == "optimal"
        if self.integral:
            assert (largest if maximal else smallest) == S
            assert result.exact and type(result.value) is int
            assert result.value == result.lower_bound == least
            return
        size, depth = np.abs(self.terms[S]).sum(), abs(self.values[S] - self.floor)
        noise = ROUND_OFF * (size + depth)
        assert abs(result.value - self.values[S]) <= ROUND_OFF * size
        assert result.lower_bound <= least + noise
        assert 0 <= result.gap <= 1e-9 * depth + noise


def refuses(solve):
    try:
        solve()
    except sm.InfeasibleError:
        return
    raise AssertionError("no set is finite, and yet there was an answer")


def minimize(model, verify):
    F, options = model.function()
    model.tabulate()
    maximal = model.odds(0.3)
    if model.odds(0.1):
        options["method"] = "sandwich"
    if not model.sets.size:
        return refuses(lambda: sm.minimize(F, **options))
    if model.odds(0.02):
        options["start"] = sm.minimize(3 * F + model.pick([0, 0.5]), **options)
    result = sm.minimize(F, maximal=maximal, **options)
    model.check_minimum(result, result.mask, maximal)
    if verify:
        sm.verify(F, result)


def min_cut(model, verify):
    graph, arcs, capacities = model.graph()
    model.tabulate()
    if not model.sets.size:
        return refuses(lambda: sm.min_cut(graph, 0, 1))
    maximal = model.odds(0.3)
    cut = sm.min_cut(graph, 0, 1, maximal=maximal)
    model.check_minimum(cut, cut.source_side, maximal)
    assert ((cut.flow >= 0) & (cut.flow <= capacities)).all()
    sent = cut.flow.astype(model.dtype) @ (
        (arcs[:, :1] == np.arange(model.n)) * 1 - (arcs[:, 1:] == np.arange(model.n))
    )
    sent[:2] -= np.array([1, -1]) * model.dtype(cut.lower_bound)
    assert np.abs(sent).max() <= (0 if model.integral else ROUND_OFF * cut.flow.sum())


def path(model, verify):
    F, options = model.function()
    model.tabulate()
    center, weight = np.zeros(model.n, int), np.ones(model.n, int)
    if weighted := model.odds(0.4):
        center, weight = model.positive(model.n), model.indices(4, model.n) + 1
    if model.odds(0.05):
        options["method"] = "sandwich"
    solve = partial(sm.minimize_parametric, F, sm.Quadratic(center, weight) if weighted else None)
    if not model.sets.size:
        return refuses(partial(solve, **options))
    found = solve(**options)
    slopes = model.holds @ weight
    heights = model.values - model.holds @ (center.astype(model.dtype) * weight)
    always, ever = np.bitwise_and.reduce(model.sets), np.bitwise_or.reduce(model.sets)
    assert (bits(found.x == np.inf), bits(found.x > -np.inf)) == (always, ever)
    if model.integral:
        # Sets that are optimal at both ends of an interval are optimal all through it.
        for lam in found.exact_breakpoints:
            sets = model.minimizers(heights * lam.denominator + slopes * lam.numerator)[1:]
            assert sets == (bits(found.at(lam)), bits(found.at(lam, maximal=True)))
    else:
        # The threshold of v is where the best sets with and without it cross.
        h, s, holds = heights[model.sets], slopes[model.sets], model.holds[model.sets]
        free = np.flatnonzero(np.isfinite(found.x))
        x = np.zeros(len(free), model.dtype)
        for i, v in enumerate(free):
            outer, inner = model.sets[holds[:, v] == 1], model.sets[holds[:, v] == 0]
            nested = outer[:, None] & inner == inner
            rise = h[holds[:, v] == 0] - h[holds[:, v] == 1, None]
            run = np.where(nested, s[holds[:, v] == 1, None] - s[holds[:, v] == 0], 1)
            x[i] = np.where(nested, rise / run, np.inf).min(axis=1).max()
        if free.size:
            chain = [bits(found.at(b, maximal=m)) for b in found.breakpoints for m in (0, 1)]
            size = np.abs(model.terms[chain]).sum(axis=1).max() + np.abs(center * weight).sum()
            assert np.abs(found.x.ravel()[free] - x).max() <= 1e-9 * np.ptp(x) + ROUND_OFF * size
    if verify:
        sm.verify(F, found)


def parametric_cut(model, verify):
    model = Model(model.rng, model.kind if model.integral else "integers")
    model.hard = False
    graph = model.graph()[0]
    model.tabulate()
    rising = np.column_stack([model.positive(model.n), model.indices(4, model.n)])
    rising[:2] = 0
    cuts = sm.parametric_min_cut(graph, 0, 1, from_source=rising)
    heights, slopes = ((1 - model.holds) @ rising).T
    points = cuts.exact_breakpoints
    for lam in [*points, min(points, default=0) - 1, max(points, default=0) + 1]:
        values = (model.values + heights) * lam.denominator + slopes * lam.numerator
        least, smallest, _ = model.minimizers(values)
        assert bits(cuts.at(lam)) == smallest
        assert cuts.value(lam) * lam.denominator == least


def run(number, verify=False):
    """Solves and checks one problem. Returns its task."""
    rng = np.random.default_rng(number)
    task, kind = (names[int(100 * rng.random())] for names in (TASKS, KINDS))
    globals()[task](Model(rng, kind), verify)
    return task


def resident_bytes():
    """The peak so far, where the system tells."""
    try:
        import resource
    except ImportError:
        return 0
    gc.collect()
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return peak if sys.platform == "darwin" else peak * 1024


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the first problem's number")
    parser.add_argument("--count", type=int, default=1_000_000)
    given = parser.parse_args()
    warnings.simplefilter("error")
    tasks, wrong, settled = Counter(), [], 0
    for done, number in enumerate(range(given.first, given.first + given.count)):
        if done == given.count // 4:
            settled = resident_bytes()
        try:
            tasks[run(number, given.count == 1 or number % VERIFY_EVERY == 0)] += 1
        except Exception:
            wrong.append(number)
            print(f"problem {number}:\n{traceback.format_exc(limit=-2)}", file=sys.stderr)
    growth = resident_bytes() - settled
    print(
        f"{given.count} problems from {given.first} in {time.process_time():.0f} s of CPU: "
        f"{len(wrong)} wrong {wrong[:20]}; peak memory grew {growth / 2**20:.1f} MB after the "
        f"first quarter; {dict(tasks)}"
    )
    # In a short run, modules are still being imported after the first quarter.
    return bool(wrong) or (given.count >= 10_000 and growth > MOST_GROWTH)


if __name__ == "__main__":
    sys.exit(main())
