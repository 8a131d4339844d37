"""Cut a volume from Zarr to Zarr on a local cluster, and beside it in one process.

Run it as ``python -m benchmarks.volume``, on Linux. The plain solve needs about 80 bytes a voxel.
The exit status is 1 if the two masks or values differ.
"""

import argparse
import importlib
import math
import multiprocessing
import sys
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import psutil
import zarr
from distributed import Client, LocalCluster
from scipy import ndimage

import submin as sm
from submin.distributed.stores import Stored, write_mask

MB = 10**6


def write_costs(path, side, tile):
    """Smooth blobs of contrast 40 under noise of deviation 50."""
    rng = np.random.default_rng(0)
    field = rng.standard_normal((side,) * 3, np.float32)
    ndimage.gaussian_filter(field, 5, output=field)
    cost = zarr.create_array(path, shape=field.shape, chunks=(tile,) * 3, dtype=np.int16)
    for start in range(0, side, tile):
        blobs = field[start : start + tile] > 0
        noise = 50 * rng.standard_normal(blobs.shape, np.float32)
        cost[start : start + tile] = np.rint(noise + np.where(blobs, np.int8(-20), np.int8(20)))


def peak_memory():
    status = Path("/proc/self/status").read_text()
    return 1024 * int(status.partition("VmHWM:")[2].split()[0])


def solve_plainly(folder, weight):
    wall, cpu = time.perf_counter(), time.process_time()
    cost = zarr.open_array(folder / "cost.zarr")
    best = sm.minimize(sm.Modular(cost[...]) + sm.Cut.grid(cost.shape, weight))
    zarr.create_array(folder / "plain.zarr", data=best.mask, chunks=cost.chunks)
    wall, cpu, peak = time.perf_counter() - wall, time.process_time() - cpu, peak_memory()
    same = np.array_equal(best.mask, zarr.open_array(folder / "mask.zarr")[...])
    return wall, cpu, peak, best.value, same


def apart(function, *arguments):
    """In a process of its own, so that it adds nothing to this one's peak memory."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def load_libraries():
    """Neither side's clock counts starting Python and importing."""
    importlib.import_module("submin.distributed.stores")


def counters(dask_worker):
    spills = getattr(dask_worker.data, "cumulative_metrics", {})
    return {
        "cpu": time.process_time(),
        "peak": peak_memory(),
        "sent": dask_worker.transfer_outgoing_bytes_total,
        "spilled": spills.get(("disk-write", "bytes"), 0),
        "read": psutil.Process().io_counters().read_chars,
    }


def stored_bytes(path):
    return sum(file.stat().st_size for file in path.rglob("*") if file.is_file())


def solve_in_tiles(folder, arguments):
    """Prints the figures, and returns the value and the CPU time of all processes."""
    with (
        LocalCluster(
            n_workers=arguments.workers,
            threads_per_worker=1,
            memory_limit=arguments.limit,
            host="127.0.0.1",
            dashboard_address=None,
            local_directory=folder / "spill",
        ) as cluster,
        Client(cluster) as client,
    ):
        client.run(load_libraries)
        before = client.run(counters)
        wall, cpu = time.perf_counter(), time.process_time()
        cost = Stored(folder / "cost.zarr").tiles(arguments.tile)
        best = sm.distributed.minimize_grid(cost, arguments.weight, memory=arguments.memory)
        write_mask(best.mask, folder / "mask.zarr")
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        after = client.run(counters)
    if set(before) != set(after):
        sys.exit("a worker was restarted, so the counters are incomplete")

    def used(name):
        return sum(after[worker][name] - before[worker][name] for worker in after)

    for each in best.passes:
        print(
            f"  {each.kind:8}{each.tasks:6} tasks of up to {each.largest:9,} cells"
            f"{each.seconds:7.1f} s  leave {100 * each.undecided / cost.size:.4f}% undecided"
        )
    peaks = " and ".join(f"{worker['peak'] / MB:.0f}" for worker in after.values())
    print(f"tiled  {wall:.1f} s, CPU {used('cpu') + cpu:.1f} s ({cpu:.1f} s client and scheduler)")
    print(f"  peak memory: workers {peaks} MB, client and scheduler {peak_memory() / MB:.0f} MB")
    cost_size, mask_size = (stored_bytes(folder / name) / MB for name in ("cost.zarr", "mask.zarr"))
    print(
        f"  between workers {used('sent') / MB:.0f} MB, spilled {used('spilled') / MB:.0f} MB, "
        f"read {used('read') / MB:.0f} MB (the cost is {cost_size:.0f}"
        f" MB on disk), mask {mask_size:.1f} MB"
    )
    return best.value, used("cpu") + cpu


def main():
    parser = argparse.ArgumentParser(prog="python -m benchmarks.volume", description=__doc__)
    add = parser.add_argument
    add("--side", type=int, default=512)
    add("--tile", type=int, default=128)
    add("--weight", type=int, default=20)
    add("--workers", type=int, default=2)
    add("--limit", default="1GB", help="each worker's memory")
    add("--memory", help="what one task may use")
    add("--no-plain", action="store_true", help="skip the solve in one process")
    add("--scratch", type=Path, metavar="DIR", help="where the data lies until the run ends")
    arguments = parser.parse_args()

    with tempfile.TemporaryDirectory(dir=arguments.scratch) as name:
        folder = Path(name)
        apart(write_costs, folder / "cost.zarr", arguments.side, arguments.tile)
        print(
            f"{arguments.side}³ in {math.ceil(arguments.side / arguments.tile) ** 3} tiles, weight "
            f"{arguments.weight}, {arguments.workers} workers of {arguments.limit}",
            flush=True,
        )
        value, tiled_cpu = solve_in_tiles(folder, arguments)
        if arguments.no_plain:
            return 0
        wall, cpu, peak, plain_value, same = apart(solve_plainly, folder, arguments.weight)
    same &= value == plain_value
    print(f"plain  {wall:.1f} s, CPU {cpu:.1f} s, peak memory {peak / MB:.0f} MB")
    verdict = "equal" if same else "DIFFER"
    print(f"CPU time, tiled over plain: {tiled_cpu / cpu:.2f}; answers {verdict}")
    return int(not same)


if __name__ == "__main__":
    sys.exit(main())
