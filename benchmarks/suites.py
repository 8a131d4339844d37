"""The workloads, as rows that pair submin with its peers. A suite's docstring is its title."""

import math
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

import submin as sm
from benchmarks import cuts, files, groups, labels, loops, models, paths, peers, sums, workloads
from benchmarks.measure import Row
from benchmarks.tables import structure, tablechains, textures, widetables

TV_WEIGHTS = (0.05, 0.2)
ROUGH_METHODS = {"dr": 8, "kolmogorov": 32}  # prox_tv's quickest, and a first guess at their steps
TABLES = {
    "root30": workloads.root_table(30),
    "root150": workloads.root_table(150),
    "odd": workloads.ODD,
}


class UnavailableError(Exception):
    """A suite needs a peer or data that this machine lacks."""


@dataclass(frozen=True)
class Settings:
    """`size` replaces each suite's own side for pictures, and `scale` shrinks other inputs."""

    pictures: list[str]
    size: int | None
    scale: float
    regions: Path

    def side(self, default):
        return self.size or default

    def volume_side(self, default):
        return max(round(default * self.scale ** (1 / 3)), 2)

    def count(self, default):
        return max(round(default * self.scale), 10)

    def pixel_costs(self, default):
        """Each picture's name, a label with its size, and its costs."""
        side = self.side(default)
        for picture in self.pictures:
            yield picture, f"{picture} {side}²", workloads.pixel_costs(picture, side)


def grid(settings):
    """Grid cuts"""
    for _, label, cost in settings.pixel_costs(1024):
        for weight in 10, 200:
            yield _grid_row(f"{label}, weight {weight}", cost, weight)
    side = settings.volume_side(96)
    yield _grid_row(f"volume {side}³, weight 20", workloads.volume_costs(side), 20)


def graphs(settings):
    """General graphs"""
    for name, problem in _graph_problems(settings):
        yield _graph_row(name, problem)


def closures(settings):
    """Closures of other sizes, beside the peers that can keep up"""
    for n in map(settings.count, (3000, 30_000, 300_000)):
        row = _graph_row(f"{n:,} projects", _closure(n))
        row.peers.pop("PyMaxflow", None)
        yield replace(row, weigh=False)


def flows(settings):
    """General graphs through min_cut, terminals as nodes"""
    for name, problem in _graph_problems(settings):
        cost = problem[0]
        tails, heads, capacities = peers.network(*problem)
        arcs = np.column_stack([tails, heads])
        yield Row(
            name,
            partial(models.min_cut, arcs, capacities, cost.size, cost.size + 1),
            _graph_peers(problem),
            cost.size,
            check=partial(_same_cut, problem),
        )


def tables(settings):
    """2×2 tables, over PyMaxflow's pairwise cut"""
    for _, label, cost in settings.pixel_costs(512):
        scopes = workloads.patches(cost.shape)
        for name, values in TABLES.items():
            yield _table_row(f"{label}, {name}", cost, scopes, values)


def regions(settings):
    """Region models of Jegelka, Bach and Sra (2013), over PyMaxflow's pairwise cut"""
    for name, published in workloads.REGION_MODELS.items():
        try:
            arrays = workloads.region_model(settings.regions, name)
        except FileNotFoundError as error:
            raise UnavailableError("its data is absent: see --regions") from error
        cost = arrays[0]
        yield Row(
            f"smallplant {name}",
            partial(models.minimize, models.regions, *arrays),
            _pairwise_cut(np.rint(10 * cost).astype(np.int64)),
            cost.size,
            is_right=partial(_near, published["cut"] + cost[cost < 0].sum()),
        )


def path(settings):
    """The whole path"""
    for name, y, weight in _denoising_problems(settings):
        edges = workloads.grid_edges(y.shape)
        yield _path_row(name, partial(models.total_variation, y, weight), y, edges, weight)
    degrees, edges = _dense_graph(settings)
    yield _path_row("Dense", partial(models.density_path, degrees, edges), degrees, edges, 1)


def proxtv(settings):
    """Exact total variation, beside prox_tv at a relative error of 1e-6"""
    if not peers.prox_tv:
        raise UnavailableError("prox_tv is not installed")
    for name, y, weight in _denoising_problems(settings):
        ours = partial(models.total_variation, y, weight)
        objective = partial(workloads.variation_objective, y, weight)
        near = partial(_near_objective, objective, within=1e-6)
        for measure, check in ("x", _same_picture), ("the objective", near):
            steps = peers.steps_for_prox_tv(y, weight, partial(check, ours()))
            yield Row(
                f"{name}, in {measure}",
                ours,
                {f"prox_tv, {steps} steps": partial(peers.prox_tv_steps, y, weight, steps)},
                y.size,
                check=check,
                weigh=measure != "x",
            )


def roughtv(settings):
    """Exact total variation, beside prox_tv within 1e-3 of the objective"""
    if not peers.prox_tv:
        raise UnavailableError("prox_tv is not installed")
    for name, y, weight in _denoising_problems(settings):
        ours, solvers = partial(models.total_variation, y, weight), {}
        check = partial(_near_objective, partial(workloads.variation_objective, y, weight))
        is_near = partial(check, ours())
        for method, guess in ROUGH_METHODS.items():
            steps = peers.steps_for_prox_tv(y, weight, is_near, method, guess)
            solvers[f"{method}, {steps} steps"] = partial(
                peers.prox_tv_steps, y, weight, steps, method
            )
        yield Row(name, ours, solvers, y.size, check=check, weigh=False)


def restart(settings):
    """start= after 1% of the costs change"""
    for _, label, cost in settings.pixel_costs(512):
        changed = workloads.with_changes(cost, 0.01)
        for name, model, arrays in _image_models(cost.shape):
            cold = partial(models.minimize, model, changed, *arrays)
            yield Row(
                f"{label}, {name}",
                cold,
                {"cold solve": cold},
                cost.size,
                check=_same_set,
                weigh=False,
                start=partial(models.minimize, model, cost, *arrays),
            )


def threads(settings):
    """workers=2"""
    for name, y, weight in _denoising_problems(settings):
        serial = partial(models.total_variation, y, weight)
        yield _threads_row(f"path, {name}", serial, y.size, np.array_equal)
    side = settings.volume_side(128)
    serial = partial(models.minimize, models.grid, workloads.volume_costs(side), 20)
    yield _threads_row(f"cut, volume {side}³", serial, side**3, _same_set)
    _, y, weight = next(_denoising_problems(settings))
    twice = partial(models.twice, partial(models.total_variation, y, weight))
    yield _threads_row("the machine's limit: two separate paths", twice, y.size, np.array_equal)


def scaling(settings):
    """Ten times the pixels, in units of the smaller solve"""
    for picture, label, small in settings.pixel_costs(512):
        large = workloads.pixel_costs(picture, round(len(small) * math.sqrt(10)))
        pairs = zip(_image_models(small.shape), _image_models(large.shape), strict=True)
        for (name, model, few), (_, _, many) in pairs:
            yield Row(
                f"{label} to {len(large)}², {name}",
                partial(models.minimize, model, large, *many),
                {"a tenth of the pixels": partial(models.minimize, model, small, *few)},
                large.size,
                is_right=partial(_proved, model, (large, *many)),
            )


def variants(settings):
    """Other tables, over PyMaxflow's pairwise cut"""
    for _, label, cost in settings.pixel_costs(512):
        scopes, root30 = workloads.patches(cost.shape), TABLES["root30"]
        yield _table_row(f"{label}, root30", cost, scopes, root30)
        yield _table_row(f"{label}, root30 in floats", cost / 255, scopes, root30 / 255, unit=cost)
        distinct = workloads.random_tables(len(scopes))
        yield _table_row(f"{label}, a table per patch", cost, scopes, distinct)
        yield Row(
            f"{label}, the path with root30",
            partial(models.path, models.tables, cost, scopes, root30),
            _pairwise_cut(cost),
            cost.size,
            is_right=partial(_proved, models.tables, (cost, scopes, root30)),
        )
    for _, label, cost in settings.pixel_costs(128):
        scopes = workloads.patches(cost.shape, 3)
        yield _table_row(f"{label}, 3×3 tables", cost, scopes, workloads.split_pairs_table())


def small(settings):
    """1,000 problems of ten elements, one by one"""
    rng = np.random.default_rng(0)
    costs = rng.integers(-50, 50, (1000, 10))
    edges, scopes = workloads.grid_edges((2, 5)), workloads.patches((2, 5))
    cuts = [(c, edges, w, w) for c in costs for w in [rng.integers(1, 30, len(edges))]]
    patched = [(c, scopes, TABLES["root30"]) for c in costs]
    for name, model, problems, value, peer, solver in [
        ("cuts", models.graph, cuts, workloads.cut_value, "PyMaxflow", peers.pymaxflow_graph),
        ("tables", models.tables, patched, workloads.table_value, "enumeration", _enumerate),
    ]:
        yield Row(
            name,
            partial(models.each, partial(models.mask, model), problems),
            _with_pymaxflow(peer, partial(models.each, solver, problems)),
            10,
            check=partial(_same_values, value, problems),
            weigh=False,
        )


def public(settings):
    """Public DIMACS networks and mines"""
    data = settings.regions.parent
    if not ((data / "dimacs").is_dir() and (data / "pits").is_dir()):
        raise UnavailableError("its data is absent: dimacs/ and pits/ lie beside --regions")
    yield from files.rows(data, peers.graph_solvers())


SUITES = {
    suite.__name__: suite
    for suite in [
        *(grid, cuts.seeded, cuts.swapped, graphs, closures, flows, public),
        *(tables, regions, path, proxtv),
        *(widetables, textures, structure, tablechains),
        *(restart, threads, scaling, variants, cuts.floats, small),
        *(roughtv, paths.tablepath, paths.tablecores, paths.flat, paths.chains),
        *(paths.penalties, paths.pathscale, paths.pathstart, sums.sums),
        *(groups.groupscale, groups.groupprox),
        *(loops.again, loops.sessions, loops.batches, loops.gradients, loops.startup),
        *(labels.expansions, labels.roofs, labels.manylabels),
    ]
}


# Inputs that several suites share.


def _dense_graph(settings):
    n = settings.count(100_000)
    edges = workloads.power_law_graph(n, 5 * n)
    return np.bincount(edges.ravel(), minlength=n), edges


def _closure(n):
    cost, arcs = workloads.closure(n, 10 * n)
    return cost, arcs, np.full(len(arcs), 1 - cost[cost < 0].sum()), None


def _graph_problems(settings):
    yield "Closure", _closure(settings.count(100_000))

    # The cut asks for a subgraph that is denser than the whole graph.
    degrees, edges = _dense_graph(settings)
    ones = np.ones(len(edges), np.int64)
    yield "Dense", (round(degrees.mean()) - degrees, edges, ones, ones)

    for _, label, cost in settings.pixel_costs(512):
        cost, edges = workloads.shuffled_grid(cost)
        weights = np.full(len(edges), 30)
        yield f"shuffled grid, {label}", (cost, edges, weights, weights)


def _denoising_problems(settings):
    side = settings.side(512)
    for picture in settings.pictures:
        y = workloads.photograph(picture, side) / 255
        for weight in TV_WEIGHTS:
            yield f"{picture} {side}², weight {weight}", y, weight


def _image_models(shape):
    yield "grid, weight 30", models.grid, (30,)
    yield "root30", models.tables, (workloads.patches(shape), TABLES["root30"])


# Rows and their peers.


def _with_pymaxflow(name, solver):
    return {name: solver} if peers.maxflow else {}


def _pairwise_cut(cost):
    return _with_pymaxflow("PyMaxflow, pairwise", partial(peers.pairwise_cut, cost))


def _graph_peers(problem):
    return {name: partial(solver, *problem) for name, solver in peers.graph_solvers().items()}


def _graph_row(name, problem):
    return Row(
        name,
        partial(models.minimize, models.graph, *problem),
        _graph_peers(problem),
        problem[0].size,
        check=partial(_same_value, partial(workloads.cut_value, *problem)),
    )


def _grid_row(name, cost, weight):
    return Row(
        name,
        partial(models.minimize, models.grid, cost, weight),
        _with_pymaxflow("PyMaxflow", partial(peers.pymaxflow_grid, cost, weight)),
        cost.size,
        check=partial(_same_value, partial(workloads.grid_value, cost, weight)),
    )


def _table_row(name, cost, scopes, values, unit=None):
    return Row(
        name,
        partial(models.minimize, models.tables, cost, scopes, values),
        _pairwise_cut(cost if unit is None else unit),
        cost.size,
        is_right=partial(_proved_tables, cost, scopes, values),
    )


def _path_row(name, ours, y, edges, weight):
    return Row(
        name,
        ours,
        _with_pymaxflow("divide and conquer", partial(peers.divide_and_conquer, y, edges, weight)),
        y.size,
        check=lambda x, other: np.abs(x - other).max() <= 1e-7 * np.ptp(y),
    )


def _threads_row(name, serial, elements, check):
    ours = partial(serial, workers=2)
    return Row(name, ours, {"one thread": serial}, elements, check=check)


def _enumerate(cost, scopes, values):
    masks = np.arange(2**cost.size)[:, None] >> np.arange(cost.size) & 1
    totals = masks @ cost + values[masks[:, scopes] @ 2 ** np.arange(scopes.shape[1])].sum(axis=1)
    return masks[totals.argmin()] == 1


# Checks. Peers break ties in other ways, so their sets are compared by value.


def _equal(a, b):
    return a == b if isinstance(b, np.integer) else math.isclose(a, b, rel_tol=1e-8)


def _near(published, result):
    return math.isclose(result.value, published, abs_tol=0.01)


def _same_picture(exact, x):
    return peers.relative_error(x, exact) <= 1e-6


def _near_objective(objective, exact, x, within=1e-3):
    return 1 - 1e-12 <= objective(x) / objective(exact) <= 1 + within


def _same_value(value, result, mask):
    return _equal(result.value, value(mask)) and _equal(result.value, value(result.mask))


def _same_values(value, problems, ours, theirs):
    answers = zip(problems, ours, theirs, strict=True)
    return all(value(*problem, a) == value(*problem, b) for problem, a, b in answers)


def _same_cut(problem, cut, mask):
    cost = problem[0]
    values = {workloads.cut_value(*problem, s) for s in (mask, cut.source_side[: cost.size])}
    return values == {cut.value + cost[cost < 0].sum()}


def _same_set(ours, theirs):
    return ours.value == theirs.value and np.array_equal(ours.mask, theirs.mask)


def _proved(model, arrays, result):
    sm.verify(model(*arrays), result)
    return result.status == "optimal"


def _proved_tables(cost, scopes, values, result):
    value = workloads.table_value(cost, scopes, values, result.mask)
    proved = _proved(models.tables, (cost, scopes, values), result)
    return proved and _equal(result.value, value) and _equal(result.lower_bound, value)
