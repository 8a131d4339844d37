"""Python ends a daemon thread wherever it next waits for the GIL, which may be inside the core."""

import subprocess
import sys

import pytest

# `Slow` holds up the last stage of the exit, so that the thread is sure to ask for the GIL in it.
SCRIPT = """
import sys, threading, time, types, numpy as np, submin as sm

class Slow:
    def __del__(self, sleep=time.sleep):
        sleep(0.2)

def derivative(x, v):
    if inside():
        started.set()
        while True:
            time.sleep(0.001)
    return x - y.flat[v]

def inside():
    frame = sys._getframe()
    while frame and "decomposition" not in frame.f_code.co_filename:
        frame = frame.f_back
    return frame

def watch(frame, event, called):
    if event == "call" and frame.f_code.co_filename.endswith("{module}.py"):
        started.set()

def work():
    sys.setprofile(watch)
    while True:
        {call}

y = np.random.default_rng(0).integers(-99, 99, ({side}, {side}))
F, started = sm.Cut.grid(y.shape, 60), threading.Event()
sys.modules["slow"] = types.ModuleType("slow")
sys.modules["slow"].slow = Slow()
threading.Thread(target=work, daemon=True).start()
assert started.wait(100)
time.sleep(0.1)
"""


@pytest.mark.parametrize(
    ("call", "side", "module"),
    [
        ("sm.prox(F, y, workers=2)", 700, "decomposition"),
        ("sm.minimize(F + sm.Modular(y))", 200, "rounds"),
        ("sm.minimize_parametric(F, sm.Penalty(derivative))", 30, "none"),
    ],
    ids=["polling", "returning", "calling back"],
)
def test_python_exits_in_silence_while_a_daemon_thread_solves(call, side, module):
    script = SCRIPT.format(call=call, side=side, module=module)
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert (done.returncode, done.stderr) == (0, "")
