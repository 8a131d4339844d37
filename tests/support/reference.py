"""Brute force in exact arithmetic, and seeded small functions to try it on.

A `Piece` describes one batch of terms twice: as a call of the library, and as a plain formula.
Nothing here looks inside the library. A new family needs one generator in `FAMILIES`.
"""

import itertools
import math
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property

import numpy as np

import submin as sm

# Submodular, but not a cut function even with extra nodes.
ODD = [-60, 10, 10, 70, 10, 10, 14, 10, 10, 14, 10, 10, 10, 10, 10, -60]


def exact(number):
    """The number itself, as an int, a Fraction or inf."""
    if isinstance(number, int | np.integer):
        return int(number)
    return math.inf if number == math.inf else Fraction(number)


def to_bits(elements):
    return sum(1 << int(v) for v in set(elements))


def bits_of(mask):
    return to_bits(np.flatnonzero(mask))


def mask_of(bits, n):
    return np.array([bits >> v & 1 for v in range(n)], dtype=bool)


@dataclass
class Piece:
    """`sm.<constructor>(*args, **options)`, and each term's value as a function of a bit set."""

    constructor: str
    args: tuple
    terms: list
    options: dict = field(default_factory=dict)

    def build(self):
        make = sm
        for name in self.constructor.split("."):
            make = getattr(make, name)
        return make(*self.args, **self.options)

    def __repr__(self):
        words = [repr(a.tolist() if isinstance(a, np.ndarray) else a) for a in self.args]
        words += [f"{name}={value!r}" for name, value in self.options.items()]
        return f"sm.{self.constructor}({', '.join(words)})"


def piece(constructor, args, terms, **options):
    return Piece(constructor, args, terms, options)


def modular(weights):
    terms = [lambda S, v=v, w=w: w if S >> v & 1 else 0 for v, w in enumerate(map(exact, weights))]
    return piece("Modular", (weights,), terms)


def edge_terms(edges, weights, directed):
    def term(u, v, weight):
        return lambda S: weight if (S >> u & 1) - (S >> v & 1) in (1, 1 if directed else -1) else 0

    weights = np.broadcast_to(weights, len(edges))
    return [term(int(u), int(v), exact(w)) for (u, v), w in zip(edges, weights, strict=True)]


def cut(edges, weights, directed=False):
    return piece("Cut", (edges, weights), edge_terms(edges, weights, directed), directed=directed)


def grid_edges(shape, connectivity=1):
    cells = enumerate(itertools.product(*map(range, shape)))
    return [
        (u, v)
        for (u, a), (v, b) in itertools.combinations(cells, 2)
        if max(steps := [abs(i - j) for i, j in zip(a, b, strict=True)]) == 1
        and sum(steps) <= connectivity
    ]


def grid(shape, weight, connectivity=1):
    terms = edge_terms(grid_edges(shape, connectivity), weight, directed=False)
    return piece("Cut.grid", (shape, weight), terms, connectivity=connectivity)


def table(scopes, values):
    def term(scope, row):
        return lambda S: row[sum((S >> v & 1) << j for j, v in enumerate(scope))]

    rows = np.broadcast_to(values, (len(scopes), np.shape(values)[-1]))
    terms = [
        term([int(v) for v in scope], [exact(value) for value in row])
        for scope, row in zip(scopes, rows, strict=True)
    ]
    return piece("Table", (scopes, values), terms)


@dataclass
class Problem:
    """A sum of pieces over n elements, under constraints. Its repr rebuilds it."""

    n: int
    pieces: list
    constant: float = 0
    include: tuple = ()
    exclude: tuple = ()

    def __repr__(self):
        return f"F = {' + '.join(map(repr, self.pieces))} + {self.constant}; {self.constraints}"

    @cached_property
    def F(self):
        return sum(p.build() for p in self.pieces) + self.constant

    @property
    def constraints(self):
        named = {"include": list(self.include), "exclude": list(self.exclude)}
        return {name: elements for name, elements in named.items() if elements}

    def value(self, S):
        return exact(self.constant) + sum(t(S) for p in self.pieces for t in p.terms)

    @cached_property
    def feasible(self):
        """The value of every set that meets the constraints and is finite."""
        held, barred = to_bits(self.include), to_bits(self.exclude)
        values = {S: self.value(S) for S in range(1 << self.n) if S & (held | barred) == held}
        return {} if held & barred else {S: f for S, f in values.items() if f != math.inf}

    @cached_property
    def floor(self):
        """The sum of each term's own least value."""
        terms = [term for p in self.pieces for term in p.terms]
        return exact(self.constant) + sum(min(map(t, range(1 << self.n))) for t in terms)

    def magnitude(self, S):
        """The scale of the round-off in any float sum for F(S)."""
        return abs(exact(self.constant)) + sum(abs(t(S)) for p in self.pieces for t in p.terms)

    def minimizers(self, linear=None):
        """The least value of F + linear, and the smallest and largest sets that have it."""
        values = self.feasible
        if linear is not None:
            sums = [0]
            for weight in linear:
                sums += [total + weight for total in sums]
            values = {S: f + sums[S] for S, f in values.items()}
        least = min(values.values())
        best = [S for S, f in values.items() if f == least]
        smallest, largest = min(best, key=int.bit_count), max(best, key=int.bit_count)
        assert all(S & smallest == smallest and S | largest == largest for S in best)
        return least, smallest, largest

    def path(self, center=0, weight=1):
        """x for ψ'_v(λ) = weight_v (λ − center_v), from the lower envelope of one line per set."""
        center, weight = ([*map(exact, np.broadcast_to(a, self.n))] for a in (center, weight))
        slope, offset = [0], [0]
        for c, w in zip(center, weight, strict=True):
            slope += [total + w for total in slope]
            offset += [total - w * c for total in offset]
        height = {S: f + offset[S] for S, f in self.feasible.items()}
        S = min(height, key=slope.__getitem__)
        x = [math.inf if S >> v & 1 else -math.inf for v in range(self.n)]
        while steeper := [T for T in height if slope[T] > slope[S]]:
            # As λ falls, the first line to cross the current one takes over; the steepest in a tie.
            lam, _, T = max(
                (Fraction(height[S] - height[T], slope[T] - slope[S]), slope[T], T) for T in steeper
            )
            assert T & S == S
            x = [lam if (T & ~S) >> v & 1 else x[v] for v in range(self.n)]
            S = T
        return x

    @cached_property
    def plain_path(self):
        return self.path()

    def path_by_bisection(self, derivative, reach=1e6, steps=60):
        """x for any penalty, to within reach / 2**steps, for breakpoints inside ±reach."""
        elements, x = np.arange(self.n), []

        def smallest(lam):
            return self.minimizers([*map(exact, derivative(np.full(self.n, lam), elements))])[1]

        for v in range(self.n):
            low, high = -reach, reach
            if smallest(high) >> v & 1 or not smallest(low) >> v & 1:
                x.append(math.inf if smallest(high) >> v & 1 else -math.inf)
                continue
            for _ in range(steps):
                middle = (low + high) / 2
                low, high = (middle, high) if smallest(middle) >> v & 1 else (low, middle)
            x.append(low)
        return x


class Draw:
    """Random numbers of one kind, and with `hard`, the occasional infinity."""

    KINDS = ("ties", "integers", "large", "floats", "wild")

    def __init__(self, rng, kind, hard):
        self.rng, self.kind, self.hard = rng, kind, hard
        self.integral = kind in ("ties", "integers", "large")
        self.unit = 10.0 ** int(rng.choice([-200, -30, -9, 0, 0, 9, 200]))

    def positive(self, size=()):
        if self.integral:
            return self.rng.integers(
                0, {"ties": 3, "integers": 40, "large": 10**9}[self.kind], size
            )
        if self.kind == "floats":
            return self.unit * self.rng.random(size)
        return self.rng.random(size) * 10.0 ** self.rng.choice([-7, -7, -7, 0, 0, 12, 30], size)

    def signed(self, size):
        return self.positive(size) * self.rng.choice([-1, 1], size)

    def with_infinities(self, values, odds=0.15):
        if not self.hard or self.rng.random() < 0.4:
            return values
        return np.where(self.rng.random(np.shape(values)) < odds, np.inf, values)

    def factor(self):
        """A multiplier for small integers that keeps them exactly submodular."""
        if self.integral:
            return 1 if self.kind == "ties" else 1 + int(self.positive()) // 20
        return 2.0 ** math.frexp(float(self.positive()))[1]

    def scopes(self, n, k, most=3):
        return np.array([self.rng.permutation(n)[:k] for _ in range(self.rng.integers(most) + 1)])


def submodular_values(rng, k, top):
    """Small integers: a modular function plus concave functions of sums plus a directed cut."""
    holds = np.arange(2**k)[:, None] >> np.arange(k) & 1
    values = holds @ rng.integers(-top, top + 1, k) + rng.integers(-top, top + 1)
    for _ in range(rng.integers(1, 4)):
        total = holds @ rng.integers(0, top + 1, k)
        values += np.minimum(total, rng.integers(0, total[-1] + 1))
    for u, v in rng.integers(0, k, (rng.integers(0, 3), 2)):
        values += rng.integers(0, top + 1) * (holds[:, u] > holds[:, v])
    if k >= 4 and top > 2 and rng.random() < 0.3:
        values += np.array(ODD)[holds[:, rng.permutation(k)[:4]] @ [1, 2, 4, 8]]
    return values


def forbid_patterns(rng, values):
    """inf outside a random family of patterns that is closed under union and intersection."""
    k = len(values).bit_length() - 1
    holds = np.arange(2**k)[:, None] >> np.arange(k) & 1
    holds = np.column_stack([holds, np.ones(2**k, int), np.zeros(2**k, int)])
    allowed = np.ones(2**k, dtype=bool)
    for u, v in rng.integers(0, k + 2, (rng.integers(0, 3), 2)):
        stricter = allowed & (holds[:, u] <= holds[:, v])
        allowed = stricter if stricter.any() else allowed
    return np.where(allowed, values, np.inf)


def random_cut(draw, n):
    edges = draw.rng.integers(0, n, (draw.rng.integers(1, 2 * n + 1), 2))
    shared = draw.rng.random() < 0.25
    weights = draw.positive().item() if shared and draw.integral else draw.positive(len(edges))
    return cut(edges, draw.with_infinities(weights), directed=bool(draw.rng.integers(2)))


def random_grid(draw, n):
    shapes = [s for d in (1, 2, 3) for s in itertools.product(range(1, n + 1), repeat=d)]
    shapes = [s for s in shapes if math.prod(s) == n]
    shape = shapes[draw.rng.integers(len(shapes))]
    return grid(shape, draw.positive(1).item(), int(draw.rng.integers(len(shape))) + 1)


def random_table(draw, n):
    k = int(draw.rng.integers(1, min(n, 6) + 1))
    scopes, top = draw.scopes(n, k), 1 if draw.kind == "ties" else 9
    rows = [submodular_values(draw.rng, k, top) * draw.factor() for _ in scopes]
    if draw.hard:
        rows = [forbid_patterns(draw.rng, row) for row in rows]
    return table(scopes, rows[0] if draw.rng.random() < 0.4 else np.array(rows))


def random_odd(draw, n):
    if n < 4:
        return random_table(draw, n)
    return table(draw.scopes(n, 4), np.array(ODD) * draw.factor())


FAMILIES = {"cut": random_cut, "grid": random_grid, "table": random_table, "odd": random_odd}
BASIC = ("cut", "grid", "table", "odd")


def random_problem(seed, kind="integers", families=BASIC, *, hard=False, largest=8):
    """A modular part plus up to three of the families; with `hard`, perhaps infeasible."""
    rng = np.random.default_rng([seed, Draw.KINDS.index(kind), hard])
    draw, n = Draw(rng, kind, hard), int(rng.integers(1, largest + 1, 2).max())
    names = list(rng.choice(families, rng.integers(1, 4)))
    names = [name for i, name in enumerate(names) if name != "grid" or "grid" not in names[:i]]
    weights = draw.signed(n) * int(rng.choice([0, 1, 1, 1, 3, 3]) if draw.integral else 1)
    pieces = [modular(draw.with_infinities(weights, odds=0.1))]
    pieces += [FAMILIES[name](draw, n) for name in names]
    constant = draw.signed(1).item() if rng.random() < 0.3 else 0
    side = rng.choice(3, n, p=[0.8, 0.1, 0.1]) if hard else np.zeros(n)
    include, exclude = (tuple(np.flatnonzero(side == s).tolist()) for s in (1, 2))
    return Problem(n, pieces, constant, include, exclude)


def feasible_problems(count, *args, **options):
    problems = (random_problem(seed, *args, **options) for seed in itertools.count())
    return itertools.islice((p for p in problems if p.feasible), count)
