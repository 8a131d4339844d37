"""A slice of the large soak, and that it can fail."""

import os
import signal
import sys
from dataclasses import replace

import large_soak
import numpy as np
import pytest

import submin as sm

LARGEST = 500


@pytest.mark.parametrize("number", range(40))
def test_a_problem_agrees_with_its_twin(number):
    large_soak.run(number, LARGEST)


def shifted(path):
    return path if path.exact else replace(path, x=path.x * (1 + 1e-8))


def overstated(result):
    return replace(
        result, lower_bound=result.value + (0 if result.exact else abs(result.value) / 1e9)
    )


@pytest.mark.parametrize(
    "task, solver, spoil",
    [
        ("minimize", "minimize", overstated),
        ("path", "minimize_parametric", shifted),
        ("prox", "prox", lambda x: x * (1 + 1e-8)),
    ],
)
def test_a_slightly_wrong_answer_is_seen_even_without_verify(task, solver, spoil, monkeypatch):
    solve = getattr(sm, solver)
    monkeypatch.setattr(sm, solver, lambda *given, **options: spoil(solve(*given, **options)))
    monkeypatch.setattr(sm, "verify", lambda F, result: None)
    with pytest.raises(AssertionError, match=r"x is off|the bound is above"):
        for number in range(40):
            if large_soak.Case(number).task == task:
                large_soak.run(number, 100)


def spin():
    while True:
        np.ones(9).sum()


@pytest.mark.skipif(sys.platform != "linux" or sys.version_info >= (3, 12), reason="needs fork")
def test_each_kind_of_failure_is_reported_with_its_number(monkeypatch, capsys):
    outcomes = [int, spin, lambda: os.kill(os.getpid(), signal.SIGKILL), lambda: 1 / 0]
    monkeypatch.setattr(large_soak, "run", lambda number, largest: outcomes[number]())
    assert large_soak.main(["--count", "4", "--limit", "0.5"])
    printed = capsys.readouterr().out
    for line in "1: it takes over", "2: it crashes", "3: ZeroDivisionError", "--first 3 --count 1":
        assert line in printed
    assert "4 problems from 0: 3 failed [1, 2, 3]" in printed
