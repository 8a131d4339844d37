"""What a solve does to its process: imports, memory, interrupts, threads and the stack."""

import gc
import lzma
import subprocess
import sys
import weakref
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from clock import interrupting_the_core
from reference import ODD

import submin as sm

on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it uses Linux's limits and timers")


def python(code):
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    return done.stdout.split()


def model(side, unit=1):
    ids = np.arange(side * side).reshape(side, side)
    patches = np.lib.stride_tricks.sliding_window_view(ids, (2, 2)).reshape(-1, 4)
    costs = np.random.default_rng(0).integers(-150, 151, ids.shape)
    return unit * (sm.Modular(costs) + sm.Table(patches, ODD) + sm.HyperedgeCut(ids, 9))


def test_importing_loads_only_numpy():
    loaded = python("import submin, sys; print(*sys.modules)")
    assert not {"scipy", "rich", "networkx", "matplotlib", "dask", "ortools"} & set(loaded)


@on_linux
def test_under_a_memory_cap_huge_requests_raise_and_the_next_solve_works(tmp_path):
    if "libasan" in " ".join(python("print(open('/proc/self/maps').read())")):
        pytest.skip("the address sanitizer cannot run under a cap")
    greedy = tmp_path / "greedy.lzma"
    greedy.write_bytes(b"\x5d\0\0\0\xc0" + lzma.compress(b"0 1", lzma.FORMAT_ALONE)[5:])
    raised = python(f"""
import os, resource
os.environ["OPENBLAS_NUM_THREADS"] = "1"
import submin as sm, submin.io
resource.setrlimit(resource.RLIMIT_AS, (2 << 30, 2 << 30))
for call in (
    lambda: sm.io.read_graph({str(greedy)!r}),
    lambda: sm.Cut([[0, 2**40]]),
    lambda: sm.Graph([[0, 1]], 1, n=10**14),
    lambda: sm.Cut.grid((10**6, 10**6)),
    lambda: sm.minimize(sm.Cut.grid((30_000, 30_000))),
    lambda: sm.minimize(sm.Cut([[0, 2**30 - 1]])),
    lambda: sm.min_cut(sm.Graph([[0, 1]], 1, n=2**30), 0, 1),
):
    try:
        call()
    except (sm.RangeError, MemoryError) as error:
        print("memory" if isinstance(error, MemoryError) else "range")
print(sm.min_cut(sm.Graph([[0, 1]], 5), 0, 1).value)
""")
    assert raised == ["range"] * 4 + ["memory"] * 3 + ["5"]


def denoise(workers):
    y = np.random.default_rng(0).integers(0, 256, (700, 700))
    return lambda: sm.prox(sm.Cut.grid(y.shape, 90), y, workers=workers)


@on_linux
@pytest.mark.parametrize(
    "prepare", [lambda: partial(sm.minimize, model(400)), lambda: denoise(1), lambda: denoise(2)]
)
def test_ctrl_c_ends_a_solve_and_the_next_one_works(prepare):
    solve = prepare()
    with pytest.raises(KeyboardInterrupt), interrupting_the_core():
        solve()
    cut = sm.min_cut(sm.Graph([[0, 1], [0, 2], [1, 3], [2, 3]], [3, 3, 2, 4]), 0, 3)
    assert (cut.value, cut.source_side.tolist()) == (5, [True, True, False, False])


class Mine(ValueError):
    pass


def fail(*arguments):
    raise Mine("as raised")


@pytest.mark.parametrize(
    "call",
    [
        lambda F: sm.minimize(F, max_flow=fail),
        lambda F: sm.minimize(F, callback=fail),
        lambda F: sm.minimize_parametric(F, sm.Penalty(fail)),
        lambda F: F + sm.Oracle(range(13), fail),
        lambda F: F + sm.Cardinality([[0]], fail),
        lambda F: F + sm.ConcaveModular([[0]], [1.0], fail),
    ],
)
def test_a_callables_exception_comes_through_and_holds_nothing(call):
    F = model(4)
    held = weakref.ref(F.parts[1].scopes)
    with pytest.raises(Mine, match=r"^as raised$"):
        call(F)
    del F
    gc.collect()
    assert held() is None


def test_threads_may_share_a_function():
    functions = [model(8), model(8, 0.37)]

    def answer(i):
        F = functions[i % 2]
        return sm.minimize(F).mask.tobytes(), sm.minimize_parametric(F).x.tobytes()

    with ThreadPoolExecutor(8) as pool:
        assert list(pool.map(answer, range(16))) == [answer(0), answer(1)] * 8


def test_deep_and_tied_shapes_need_no_deep_stack():
    n = 100_000
    v = np.arange(n)
    path, star = np.column_stack([v[:-1], v[1:]]), np.column_stack([0 * v[1:], v[1:]])
    assert (sm.min_cut(sm.Graph(path, 5), 0, n - 1).flow == 5).all()
    tied = sm.Modular(np.where(v < n // 2, -1, 1)) + sm.Cut(path, np.inf, directed=True)
    assert [sm.minimize(tied, maximal=m).mask.sum() for m in (False, True)] == [0, n]
    assert sm.minimize(sm.Modular(1 - 2 * (v % 2)) + sm.Cut(star, 0)).value == -n // 2
    assert len(sm.minimize_parametric(sm.Modular(3 * v) + sm.Cut(path)).breakpoints) == n
    assert sm.minimize(sum([sm.Modular([-1])] * 5000)).value == -5000
