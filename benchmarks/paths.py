"""The suites for paths beyond a noisy photograph's total variation."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import isotonic_regression

import submin as sm
from benchmarks import models, peers, workloads
from benchmarks.measure import Row

# Each table, and the weight at which an 8-connected grid charges a straight edge alike.
TABLES = {"root30": (workloads.root_table(30), 14), "odd": (workloads.ODD, 23)}
WEIGHT = 15  # of total variation, for grey levels in 0..255


@dataclass(frozen=True)
class Job:
    """A solver of a path, with the function and the penalty's derivatives that check its answer."""

    solve: Callable
    function: Callable
    slopes: Callable
    elements: int

    def is_right(self, answer):
        """Whether two of the level sets are as good as single minimizations."""
        x, F = getattr(answer, "x", answer).ravel(), self.function()
        points = np.unique(x)
        for i in len(points) // 3, 2 * len(points) // 3:
            lam = points[i : i + 2].mean()
            G = F + sm.Modular(self.slopes(lam))
            if not math.isclose(G(x > lam), sm.minimize(G).value, rel_tol=1e-9, abs_tol=1e-6):
                return False
        return True

    def over(self, name, peer, unit, weigh=False):
        """A row in units of a solver of another problem."""
        return Row(
            name,
            self.solve,
            {peer: unit},
            self.elements,
            is_right=self.is_right,
            weigh=weigh,
        )

    def beside(self, name, solvers):
        """A row in units of solvers of the same problem."""
        return Row(
            name,
            self.solve,
            solvers,
            self.elements,
            check=_close,
            weigh=False,
            relative=True,
        )


def tablepath(settings):
    """The path with 2×2 tables, in paths of an 8-connected grid"""
    for _, label, cost in _two_sizes(settings):
        for name, (values, weight) in TABLES.items():
            unit = partial(models.path, models.diagonal_grid, cost, weight)
            yield _tables(cost, values).over(f"{label}, {name}", f"weight {weight}", unit)


def tablecores(settings):
    """workers=2 on a path with tables"""
    _, label, cost = next(settings.pixel_costs(384))
    for name, (values, _) in TABLES.items():
        serial = _tables(cost, values).solve
        ours, alone = partial(serial, workers=2), {"one thread": serial}
        yield Row(f"{label}, {name}", ours, alone, cost.size, check=_same_path, weigh=False)


def flat(settings):
    """Total variation of flat pictures, in that of a noisy photograph"""
    side, picture = settings.side(1000), settings.pictures[0]
    unit = _variation(_photograph(picture, side)).solve
    for name, draw in workloads.FLAT_PICTURES.items():
        yield _variation(draw(side)).over(f"{name} {side}²", picture, unit)


def chains(settings):
    """Signals, in the time of a solver that does nothing else"""
    n = settings.count(1_000_000)
    y = workloads.signal(n)
    for weight in 1, 30, n / 50:
        condat = {"prox_tv": partial(peers.condat, y, weight)} if peers.prox_tv else {}
        yield _variation(y, weight).beside(f"total variation, weight {weight:g}", condat)
    for name, y in ("a wave", workloads.signal(n)), ("a ramp", workloads.ramp(n)):
        scipy = {"SciPy": partial(isotonic_regression, y)}
        yield _isotonic(y).beside(f"isotonic regression of {name}", scipy)


def penalties(settings):
    """Total variation posed in other ways, in units of the plain way"""
    side = settings.side(384)
    for picture in settings.pictures:
        y, label = workloads.photograph(picture, side), f"{picture} {side}²"
        plain, quadratic = _variation(y).solve, partial(models.quadratic, y, WEIGHT)
        yield _weighted(y).over(f"{label}, float weights", "one weight", plain)
        yield _general(y, models.linear).beside(
            f"{label}, a linear Penalty", {"Quadratic": quadratic}
        )
        yield _general(y, models.cubic).over(f"{label}, a cubic Penalty", "Quadratic", quadratic)
        cut = _prox(y, 1, models.cut, workloads.grid_edges(y.shape), WEIGHT).solve
        yield _pairs(y).beside(f"{label}, a Table of pairs", {"Cut": cut})


def pathscale(settings):
    """Ten times the elements of a path, in units of the smaller one"""
    picture, side, n = settings.pictures[0], settings.side(200), settings.count(100_000)
    photograph, costs = (
        partial(workloads.photograph, picture),
        partial(workloads.pixel_costs, picture),
    )
    sides, lengths = (side, round(side * math.sqrt(10))), (n, 10 * n)
    for name, sizes, draw, pose in [
        ("root30", sides, costs, partial(_tables, values=TABLES["root30"][0])),
        ("total variation", sides, photograph, _variation),
        ("specks", sides, workloads.specks, _variation),
        ("a cartoon", sides, workloads.cartoon, _variation),
        ("float weights", sides, photograph, _weighted),
        ("a cubic Penalty", sides, photograph, partial(_general, derivative=models.cubic)),
        ("a Table of pairs", sides, photograph, _pairs),
        ("a signal, light", lengths, workloads.signal, partial(_variation, weight=1)),
        ("a signal, heavy", lengths, workloads.signal, lambda y: _variation(y, len(y) / 50)),
        ("isotonic regression", lengths, workloads.ramp, _isotonic),
    ]:
        small, large = (pose(draw(size)) for size in sizes)
        yield large.over(f"{name}, to {large.elements:,}", "a tenth", small.solve, weigh=True)


def pathstart(settings):
    """start= on an exact path"""
    picture, label, cost = next(settings.pixel_costs(256))
    scopes = workloads.patches(cost.shape)
    changed, frame = (
        workloads.with_changes(cost, 0.01),
        workloads.pixel_costs(picture, len(cost), 1),
    )
    for name, model, first, heavier in [
        ("grid", models.grid, (30,), (33,)),
        ("root30", models.tables, *((scopes, workloads.root_table(w)) for w in (30, 33))),
    ]:
        start = partial(models.path, model, cost, *first)
        for change, arrays in [
            ("1% of the costs change", (changed, *first)),
            ("10% heavier", (cost, *heavier)),
            ("new noise", (frame, *first)),
        ]:
            cold = partial(models.path, model, *arrays)
            yield Row(
                f"{label}, {name}, {change}",
                cold,
                {"cold solve": cold},
                cost.size,
                check=_same_path,
                weigh=False,
                start=start,
            )


def _two_sizes(settings):
    yield from settings.pixel_costs(384)
    if settings.size is None:
        yield next(settings.pixel_costs(512))


def _photograph(picture, side):
    """In whole numbers, as the flat pictures are."""
    return np.rint(workloads.photograph(picture, side)).astype(np.int64)


def _tables(cost, values):
    model = models.tables, cost, workloads.patches(cost.shape), values
    return Job(
        partial(models.path, *model), partial(*model), partial(np.full, cost.size), cost.size
    )


def _prox(y, weight, *model):
    solve = partial(models.prox, y, weight, *model)
    return Job(solve, partial(*model), lambda lam: (weight * (lam - y)).ravel(), y.size)


def _variation(y, weight=WEIGHT):
    return _prox(y, 1, models.variation, y.shape, weight)


def _weighted(y):
    weight = np.random.default_rng(0).uniform(0.5, 1.5, y.shape)
    return _prox(y, weight, models.variation, y.shape, WEIGHT)


def _pairs(y):
    return _prox(y, 1, models.pairs, workloads.grid_edges(y.shape), WEIGHT)


def _isotonic(y):
    return _prox(y, 1, models.order, workloads.grid_edges(y.shape))


def _general(y, derivative):
    slopes = partial(derivative, y.ravel(), v=np.arange(y.size))
    solve = partial(models.general, y, WEIGHT, derivative)
    return Job(solve, partial(models.variation, y.shape, WEIGHT), slopes, y.size)


def _close(ours, theirs):
    x, other = (getattr(answer, "x", answer) for answer in (ours, theirs))
    return np.abs(x - other).max() <= 1e-7 * max(np.ptp(x), 1)


def _same_path(ours, theirs):
    return ours.exact and theirs.exact and np.array_equal(ours.x, theirs.x)
