"""Tiled cuts against brute force and the in-memory solver, locally and on worker processes."""

import itertools
import math
import os
import signal
import socket
import subprocess
import sys
import threading
from fractions import Fraction
from functools import partial

import dask
import dask.array as da
import numpy as np
import psutil
import pytest
import zarr
from commands import answer, refusal, run
from distributed import Client, KilledWorker, LocalCluster
from scipy import ndimage

import submin as sm
from submin.distributed import Failure, NotEnoughMemoryError, minimize_grid, stores

CLUSTER_SETTINGS = {
    "distributed.scheduler.allowed-failures": 1,
    "distributed.worker.profile.enabled": False,
}


@pytest.fixture(autouse=True)
def one_thread():
    with dask.config.set(scheduler="sync"):
        yield


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    with (
        dask.config.set(CLUSTER_SETTINGS),
        LocalCluster(
            n_workers=2,
            threads_per_worker=1,
            memory_limit="1GB",
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=tmp_path_factory.mktemp("workers"),
        ) as cluster,
    ):
        yield cluster


@pytest.fixture
def client(cluster, one_thread):
    with Client(cluster) as client:
        yield client


def blobs(shape, seed=0):
    rng = np.random.default_rng(seed)
    inside = ndimage.gaussian_filter(rng.normal(size=shape), 3) > 0
    return np.rint(np.where(inside, -20, 20) + rng.normal(0, 50, shape)).astype(np.int16)


def edge_shapes(shape):
    return [tuple(n - (i == axis) for i, n in enumerate(shape)) for axis in range(len(shape))]


def unevenly(array, rng):
    """In random chunks, some of them empty."""
    cuts = [np.sort(rng.choice(n + 1, rng.integers(1, 4))) for n in array.shape]
    chunks = [np.diff([0, *at, n]).tolist() for at, n in zip(cuts, array.shape, strict=True)]
    return da.from_array(array, tuple(map(tuple, chunks)))


def check(cost, weights, maximal=False, **options):
    """Solves in tiles, and compares with the solve in memory."""
    tiled = minimize_grid(cost, weights, maximal=maximal, **options)
    cost, weights, mask = dask.compute(cost, weights, tiled.mask)
    plain = sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, weights), maximal=maximal)
    assert mask.dtype == bool and np.array_equal(mask, plain.mask)
    assert (tiled.value, tiled.gap, tiled.exact) == (plain.value, 0, True)
    assert type(tiled.value) is int and tiled.count == mask.sum()
    assert sum(each.decided for each in tiled.passes) == cost.size
    return tiled


def true_value(cost, weights, mask):
    cut = [each[np.diff(mask, axis=axis)] for axis, each in enumerate(weights)]
    paid = np.concatenate([cost[mask], *cut]).tolist()
    return math.inf if math.inf in paid else sum(map(Fraction, paid))


def every_value(cost, weights):
    masks = np.array(list(itertools.product([False, True], repeat=cost.size)))
    masks = masks.reshape(-1, *cost.shape)
    return masks, np.array([true_value(cost, weights, mask) for mask in masks])


@pytest.mark.parametrize("seed", range(8))
def test_ties_against_brute_force(seed):
    rng = np.random.default_rng(seed)
    cost = rng.integers(-2, 3, [(3, 3), (2, 2, 2)][seed % 2])
    weights = [rng.integers(0, 2, shape) for shape in edge_shapes(cost.shape)]
    masks, values = every_value(cost, weights)
    best = masks[values == values.min()]
    for maximal, expected in (False, best.all(axis=0)), (True, best.any(axis=0)):
        found = minimize_grid(unevenly(cost, rng), weights, maximal=maximal)
        assert np.array_equal(found.mask.compute(), expected) and found.value == values.min()


@pytest.mark.parametrize("seed", range(12))
def test_random_grids_with_ties_infinities_and_other_chunks(seed):
    rng = np.random.default_rng(seed)
    shape = [(40,), (15, 13), (7, 8, 6), (4, 1, 5, 3)][seed % 4]

    def numbers(shape, low, high):
        values = rng.integers(low, high, shape)
        return np.where(rng.random(shape) < 0.05, np.inf, values) if seed % 3 == 0 else values

    weights = [unevenly(numbers(each, 0, 3), rng) for each in edge_shapes(shape)]
    if seed % 5 == 0:
        weights[0] = 1
    cost = unevenly(numbers(shape, -4, 4), rng)
    try:
        best = check(cost, weights, maximal=seed % 5 == 1, memory="15kB")
    except NotEnoughMemoryError as error:
        best = check(cost, weights, maximal=seed % 5 == 1, memory=error.needed)
    assert best.mask.chunks == cost.chunks


@pytest.mark.parametrize("dtype", [bool, np.int8, np.uint8, np.int16, np.float16, np.uint64])
def test_narrow_types_do_not_wrap(dtype):
    rng = np.random.default_rng(0)
    cost = rng.choice(np.array([-128, 127, -1], np.int8), (8, 9))
    weights = [rng.choice([0, 127], shape).astype(dtype) for shape in edge_shapes(cost.shape)]
    check(da.from_array(cost, 4), weights)
    check(da.from_array(np.abs(cost // 2).astype(dtype), 4), np.uint8(255), maximal=True)


def test_large_integers_are_exact_or_refused():
    cost = blobs((12, 12)).astype(np.int64)
    assert check(da.from_array((cost << 52) + 1, 5), 20 << 52).value < -(2**63)
    check(da.from_array(cost, 5), 2**63 - 2)
    with pytest.raises(sm.RangeError, match="too large"):
        minimize_grid(da.from_array(np.array([[-(2**62), 2**62]] * 2), 1), 2**62)


def test_no_task_holds_more_than_a_tile():
    best = check(da.from_array(blobs((64, 64)), 16), 30, memory="70kB")
    assert [each.kind for each in best.passes][:2] == ["tiles", "shifted"]
    assert max(each.largest for each in best.passes) == 16**2


def test_larger_tiles_finish_what_would_not_fit_in_one_task():
    best = check(da.from_array(blobs((32, 32)), 4), 40, memory="60kB")
    assert "larger" in [each.kind for each in best.passes]


@pytest.mark.parametrize("weight", [10**6, math.inf])
def test_a_remainder_that_does_not_fit_is_refused_with_its_need(weight):
    cost = da.from_array(blobs((20, 20)), 8)
    with pytest.raises(NotEnoughMemoryError, match=r"100% .* 400 of them .* needs about") as caught:
        minimize_grid(cost, weight, memory="40kB")
    best = check(cost, weight, memory=caught.value.needed)
    assert [each.decided for each in best.passes] == [0, 400]


def test_pieces_that_fit_are_solved_though_their_union_does_not():
    best = check(da.from_array(blobs((12, 60)), (6, 20)), [0, 10**6], memory="40kB")
    assert best.passes[0].decided == 0 and best.passes[-1].tasks == 6


def test_a_chunk_that_no_task_could_hold_is_split():
    best = check(da.from_array(blobs((40, 40)), -1), 10, memory="80kB")
    assert best.passes[0].tasks == 4 and best.mask.chunks == ((40,), (40,))


@pytest.mark.parametrize("shape", [(0, 4), (1, 1), (1,), (9, 8)])
def test_arrays_that_are_not_dask(shape):
    check(np.arange(math.prod(shape)).reshape(shape) % 7 - 4, 1)


@pytest.mark.parametrize("unit", [1, 1e-250, 1e20])
@pytest.mark.parametrize("never", [None, 1e30, 1e300, math.inf])
def test_a_float_bound_is_true_in_exact_arithmetic(unit, never):
    rng = np.random.default_rng(1)
    cost = unit * rng.normal(size=(3, 3))
    weights = [unit * rng.random(shape) for shape in edge_shapes(cost.shape)]
    if never:
        cost[2, 0] = weights[1][1, 1] = never
    least = every_value(cost, weights)[1].min()
    for tol in None, 1e308:
        best = minimize_grid(da.from_array(cost, 2), weights, tol=tol)
        value = true_value(cost, weights, best.mask.compute())
        assert not best.exact and best.lower_bound <= least
        assert best.value == pytest.approx(float(value), rel=1e-14, abs=0)
        assert tol or best.gap <= 1e-9 * (best.value - cost[cost < 0].sum())


def test_floats_in_one_tile_make_float_data_and_always_costs_no_precision():
    cost = blobs((20, 20)).astype(np.float32)
    cost[19, 19] = 0.25
    plain = sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, 20), include=[0])
    cost[0, 0] = -1e30
    best = minimize_grid(da.from_array(cost, 7), 20)
    assert not best.exact and np.array_equal(best.mask.compute(), plain.mask)


def test_infinite_weights_hold_against_many_small_gains():
    cost = np.full((60, 60), -0.5)
    cost[-1, -1] = np.inf
    cost[:-1, -1] = cost[-1, :-1] = 0.5
    weights = [np.full(shape, np.inf) for shape in edge_shapes(cost.shape)]
    weights[1][-1, -1] = 0
    best = minimize_grid(da.from_array(cost, 30), weights)
    assert (best.value, best.count, best.gap) == (0, 0, 0)


def test_tiny_costs_stay_out_of_the_largest_set():
    best = minimize_grid(da.from_array(np.array([1e-200, 0, 1.5]), 1), 0, maximal=True)
    assert (best.mask.compute().tolist(), best.gap) == ([False, True, False], 0)


def test_floats_that_overflow_are_refused():
    with pytest.raises(sm.RangeError, match="largest float"):
        minimize_grid(da.full((4, 4), -1e308, chunks=2), 1)


@pytest.mark.parametrize(
    ("name", "bad", "error", "cause"),
    [
        ("cost", np.nan, sm.InputError, "nan: NaN"),
        ("cost", -np.inf, sm.InputError, "-inf: minus infinity"),
        ("cost", np.uint64(2**63), sm.RangeError, f"{2**63}: too large"),
        ("cost", np.ma.masked, sm.InputError, "masked"),
        ("weights[1]", -1, sm.InputError, "-1: it must not be negative"),
        ("weights[1]", np.nan, sm.InputError, "nan: NaN"),
    ],
)
def test_a_bad_value_is_named_by_its_place_in_the_whole(name, bad, error, cause):
    ones = np.ma.ones if bad is np.ma.masked else np.ones
    dtype = np.asarray(bad).dtype
    arrays = {"cost": ones((9, 9), dtype), "weights[1]": np.ones((9, 8), dtype)}
    arrays[name][7, 5] = bad
    with pytest.raises(error) as caught:
        minimize_grid(da.from_array(arrays["cost"], 4), [1, da.from_array(arrays["weights[1]"], 3)])
    assert str(caught.value).startswith(f"{name}[7, 5] is {cause}")


GRID = da.ones((4, 4), chunks=2)


@pytest.mark.parametrize(
    ("cost", "options", "message"),
    [
        (GRID, {"weights": -1}, "weights is -1"),
        (GRID, {"weights": "1"}, "real numbers"),
        (GRID, {"weights": [1]}, "an array per axis"),
        (GRID, {"weights": [1, GRID]}, r"weights\[1\] has shape \(4, 4\), but must have"),
        (GRID, {"memory": "much"}, "memory is 'much'"),
        (GRID, {"memory": 0}, "memory is 0"),
        (GRID, {"callback": 3}, "callback"),
        (GRID * 1j, {}, "real numbers"),
        (GRID.sum(), {}, "1 to 32 axes"),
        (GRID[GRID > 0], {}, "compute_chunk_sizes"),
        (GRID.map_blocks(lambda block: block[:1], dtype=float), {}, "but its array says"),
    ],
)
def test_bad_arguments(cost, options, message):
    with pytest.raises(sm.SubminError, match=message):
        minimize_grid(cost, **options)


def test_importing_submin_leaves_dask_alone():
    code = """if True:
        import sys, submin
        assert not {"dask", "distributed", "zarr"} & set(sys.modules)
        assert not hasattr(submin, "nothing")
        assert callable(submin.distributed.minimize_grid)
    """
    subprocess.run([sys.executable, "-c", code], check=True)


def test_map_keeps_the_other_answers():
    problems = [sm.Modular([-1, 2]), [("a", 1), "b"], sm.Modular([-3])]
    first, failed, last = sm.distributed.map(sm.minimize, iter(problems))
    assert (first.value, last.value, failed.index) == (-1, -3, 1)
    assert isinstance(failed.error, sm.InputTypeError) and "minimize" in failed.traceback
    assert sm.distributed.map(repr, [(len, [1]), {}]) == [repr((len, [1])), "{}"]
    assert sm.distributed.map(len, []) == []


def test_the_cluster_listens_on_loopback_only(client):
    processes = [psutil.Process(pid) for pid in (os.getpid(), *client.run(os.getpid).values())]
    sockets = [each for process in processes for each in process.net_connections()]
    assert {each.laddr.ip for each in sockets if each.status == "LISTEN"} == {"127.0.0.1"}


@pytest.mark.parametrize(
    ("shape", "chunks"),
    [((40, 37), ((13, 1, 26), (37,))), ((14, 15, 16), ((9, 5), (15,), (6, 10)))],
)
def test_on_worker_processes(client, shape, chunks):
    cost, rng = da.from_array(blobs(shape), chunks), np.random.default_rng(0)
    weights = [da.from_array(rng.integers(0, 40, each), 30) for each in edge_shapes(shape)]
    assert check(cost, weights).passes[0].undecided
    assert check(cost, 10**6).passes[0].decided == 0
    ties = (cost + 15) // 30
    largest = sm.minimize(sm.Modular(ties) + sm.Cut.grid(shape), maximal=True)
    assert check(ties, 1).count < largest.mask.sum()

    F = sm.Modular(cost.compute() / 7) + sm.Cut.grid(shape, 2.5)
    best, plain = minimize_grid(cost / 7, 2.5), sm.minimize(F)
    assert best.lower_bound <= plain.value and best.gap <= 1e-9 * abs(best.value)
    assert best.value == pytest.approx(F(best.mask.compute()), rel=1e-13)


def test_seeds_on_worker_processes(client):
    cost = blobs((20, 18))
    seeds = {"include": cost > 90, "exclude": da.from_array(cost, 7) < -90}
    best = minimize_grid(da.from_array(cost, 10), 20, **seeds)
    plain = sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, 20), **seeds)
    assert np.array_equal(best.mask.compute(), plain.mask) and best.value == plain.value


def test_arrays_that_live_on_the_cluster(client):
    cost = blobs((20, 18))
    held = (da.from_array(cost, 10) + 0).persist()
    weights = [da.full(shape, 20, chunks=10).persist() for shape in edge_shapes(cost.shape)]
    first = check(held, weights)
    assert check(held.rechunk(7), 20).value == first.value
    scattered = da.from_delayed(dask.delayed(client.scatter(cost)), cost.shape, cost.dtype)
    for again in held, scattered:
        assert minimize_grid(again, 20, include=first.mask).value == first.value


def test_calls_from_inside_tasks_that_fill_the_cluster(client):
    def cut(cost):
        return minimize_grid(da.from_array(cost, 10), 20)

    def both(cost):
        return sm.distributed.map(cut, [cost])[0]

    costs = [blobs((20, 10)), -blobs((20, 10))]
    for cost, best in zip(costs, client.gather(client.map(both, costs)), strict=True):
        plain = sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, 20))
        assert best.value == plain.value and np.array_equal(best.mask.compute(), plain.mask)


def test_an_adaptive_cluster_starts_from_no_workers():
    options = {"host": "127.0.0.1", "protocol": "tcp://", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(n_workers=0, processes=False, **options) as cluster, Client(cluster):
        cluster.adapt(minimum=0, maximum=1, interval="100ms")
        check(da.from_array(blobs((20, 10)), 10), 20)


def test_a_worker_reports_a_bad_value(client):
    with pytest.raises(sm.InputError, match=r"cost\[5\] is nan"):
        minimize_grid(da.from_array(np.array([0, 1, 2, 3, 4, np.nan]), 2), 1)


def test_ending_a_worker_in_the_middle_changes_nothing(client, tmp_path):
    """The worker dies inside a task of the second pass, with results of the first in memory."""
    armed, fired = tmp_path / "armed", tmp_path / "fired"

    def read(block):
        try:
            armed.rename(fired)
        except FileNotFoundError:
            return block
        os._exit(1)

    def arm(finished):
        if finished.kind == "tiles":
            assert all(client.has_what().values()), "each worker holds labels"
            armed.touch()

    client.wait_for_workers(2)
    before = set(client.run(os.getpid).values())
    cost = da.from_array(blobs((48, 48)), 16).map_blocks(read, meta=np.empty((0, 0), np.int16))
    assert len(check(cost, 30, memory="70kB", callback=arm).passes) > 2 and fired.exists()
    client.wait_for_workers(2)
    assert len(before & set(client.run(os.getpid).values())) == 1


@pytest.fixture
def stored(tmp_path):
    cost = blobs((14, 12, 10))
    zarr.create_array(tmp_path / "cost.zarr", data=cost, chunks=(7, 6, 10))
    return cost, partial(arguments, tmp_path)


def arguments(folder, *more, output="mask.zarr"):
    return "volume", folder / "cost.zarr", "-o", folder / output, "--tile", 10, *more


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_the_command_on_a_cluster(cluster, stored, tmp_path):
    cost, command = stored
    found = answer(*command("--weight", 20, "--scheduler", cluster.scheduler_address))
    plain = sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, 20))
    assert found["value"] == found["lower_bound"] == plain.value
    assert np.array_equal(zarr.open_array(tmp_path / "mask.zarr"), plain.mask)
    assert any(group.startswith("tile") for group in cluster.scheduler.task_prefixes)


def test_map_on_worker_processes(client):
    class Odd(Exception):
        def __init__(self, one, other):
            super().__init__(one)

    def solver(problem):
        if problem == "exit":
            os._exit(1)
        if problem == "odd":
            raise Odd("cannot be rebuilt", 2)
        return threading.Lock() if problem == "lock" else sm.minimize(problem)

    bad = ["text", threading.Lock(), "lock", "odd", "exit"]
    first, *failed, last = sm.distributed.map(solver, [sm.Modular([-1]), *bad, sm.Modular([-2])])
    assert (first.value, last.value) == (-1, -2)
    assert all(isinstance(each, Failure) for each in failed)
    assert [each.index for each in failed] == [1, 2, 3, 4, 5]
    errors = [sm.InputTypeError, TypeError, TypeError, RuntimeError, KilledWorker]
    assert [type(each.error) for each in failed] == errors


def test_the_command_takes_weights_by_axis_and_replaces_a_mask(stored, tmp_path):
    cost, command = stored
    weights = [5, np.random.default_rng(0).integers(0, 30, (14, 11, 10), np.uint8), 12]
    zarr.create_array(tmp_path / "w.zarr", data=weights[1], chunks=(5, 5, 5), zarr_format=2)
    assert "pass 1" in run(*command("--weight", 0.5)).stdout
    found = answer(*command("--weight=5", "--weight", tmp_path / "w.zarr", "--weight=12"))
    plain = sm.minimize(sm.Modular(cost) + sm.Cut.grid(cost.shape, weights))
    assert (found["value"], found["count"]) == (plain.value, plain.mask.sum())
    assert np.array_equal(zarr.open_array(tmp_path / "mask.zarr"), plain.mask)
    assert names(tmp_path) == ["cost.zarr", "mask.zarr", "w.zarr"]


@pytest.mark.parametrize(("number", "earlier"), [(signal.SIGINT, False), (signal.SIGTERM, True)])
def test_an_interrupted_write_leaves_no_output(stored, tmp_path, monkeypatch, number, earlier):
    _, command = stored
    if earlier:
        zarr.create_array(tmp_path / "mask.zarr", data=np.array([True]))
    before, write = names(tmp_path), stores.Stored.__setitem__

    def write_and_stop(self, box, block):
        write(self, box, block)
        assert names(tmp_path)[1:] == before  # all that a kill would leave is a hidden draft
        signal.raise_signal(number)

    monkeypatch.setattr(stores.Stored, "__setitem__", write_and_stop)
    assert "interrupted" in refusal(*command("--weight", 20), status=130)
    assert names(tmp_path) == before
    assert not earlier or zarr.open_array(tmp_path / "mask.zarr")[...].tolist() == [True]


def test_the_command_refuses_and_loses_nothing(stored, tmp_path):
    cost, command = stored
    (tmp_path / "notes").mkdir()
    zarr.create_group(tmp_path / "group").create_array("raw", shape=cost.shape, dtype=cost.dtype)
    before = sorted(tmp_path.rglob("*"))
    for output in "cost.zarr", "cost.zarr/c":
        refusal(*command("--weight=1", output=output), status=2)
    for output in "notes", "group", "group/raw", ".":
        assert "not a Zarr mask" in refusal(*command("--weight=1", output=output))
    assert "No such file" in refusal(*command("--weight=1", output="no/mask.zarr"))
    for usage in "--weight=-1", "--weight=2", "--memory=much", "--scheduler=":
        refusal(*command("--weight=1", usage), status=2)
    assert "needs about" in refusal(*command("--weight=inf", "--memory=300kB"))
    assert "It holds raw" in refusal("volume", tmp_path / "group", "--weight=1")
    assert "not a Zarr array" in refusal("volume", tmp_path / "notes", "--weight=1")
    assert sorted(tmp_path.rglob("*")) == before
    (tmp_path / "cost.zarr/c/1/0/0").write_bytes(b"torn")
    assert "cannot read [" in refusal(*command("--weight=1"))


def test_a_scheduler_that_does_not_answer(stored, tmp_path):
    with socket.socket() as ours, dask.config.set({"distributed.comm.timeouts.connect": "0.1s"}):
        ours.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{ours.getsockname()[1]}"
        assert "cannot reach" in refusal(*stored[1]("--weight=1", "--scheduler", address))
    assert names(tmp_path) == ["cost.zarr"]


def test_a_worker_that_cannot_see_the_input_reads_no_zeros(stored, tmp_path):
    cost = stores.Stored(tmp_path / "cost.zarr").tiles()
    (tmp_path / "cost.zarr").rename(tmp_path / "elsewhere")
    with pytest.raises(sm.InputError, match="cannot see"):
        minimize_grid(cost, 1)
