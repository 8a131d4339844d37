"""Bad input raises an error that names the argument and the place."""

import re

import numpy as np
import pytest

import submin as sm

NAN, INF = np.nan, np.inf
EDGES = [[0, 1], [1, 2], [2, 3]]


def chain():
    return sm.Modular([1, -2, 3, -4]) + sm.Cut(EDGES)


# The call, the built-in kind of error, and patterns that its message must match.
BAD_CALLS = {
    "nan cost": (lambda: sm.Modular([1, 2, NAN]), ValueError, ["weights", "2", "nan"]),
    "-inf cost": (lambda: sm.Modular([1, 2, -INF]), ValueError, ["weights", "2", "inf"]),
    "text cost": (lambda: sm.Modular(["a"]), TypeError, ["weights"]),
    "complex cost": (lambda: sm.Modular([1j]), TypeError, ["weights"]),
    "ragged costs": (lambda: sm.Modular([[1], [1, 2]]), (ValueError, TypeError), ["weights"]),
    "cost past int64": (lambda: sm.Modular([1, 2**70]), OverflowError, ["weights"]),
    "uint64 cost": (lambda: sm.Modular(np.array([2**63], np.uint64)), OverflowError, ["weights"]),
    "negative weight": (lambda: sm.Cut(EDGES, [1, 1, -7]), ValueError, ["weights", "2", "-7"]),
    "too few weights": (lambda: sm.Cut(EDGES, [1, 1]), ValueError, ["weights", "2", "3"]),
    "negative end": (lambda: sm.Cut([[0, 1], [2, -3]]), ValueError, ["edges", "1", "-3"]),
    "fractional end": (lambda: sm.Cut([[0, 1.5]]), (ValueError, TypeError), ["edges"]),
    "huge end": (lambda: sm.Cut([[0, 2**40]]), (ValueError, OverflowError), ["edges"]),
    "three ends": (lambda: sm.Cut([[0, 1, 2]]), ValueError, ["edges"]),
    "negative side": (lambda: sm.Cut.grid((3, -1)), ValueError, ["shape"]),
    "connectivity": (lambda: sm.Cut.grid((3, 3), connectivity=0), ValueError, ["connectivity"]),
    "axis weights": (lambda: sm.Cut.grid((3, 3), [np.ones((3, 3))] * 2), ValueError, ["weights"]),
    "not a graph": (lambda: sm.Cut.from_graph("roads"), TypeError, ["graph"]),
    "short table": (lambda: sm.Table([[0, 1]], [0, 1, 1]), ValueError, ["values", "4"]),
    "table rows": (lambda: sm.Table([[0], [1], [2]], [[0, 1]] * 2), ValueError, ["values"]),
    "repeat": (lambda: sm.Table([[0, 1], [5, 5]], [0] * 4), ValueError, ["scopes", "1", "5"]),
    "wide table": (lambda: sm.Table([range(17)], np.zeros(2**17)), ValueError, ["16"]),
    "nan entry": (lambda: sm.Table([[0, 1]], [0, 1, NAN, 0]), ValueError, ["values", "2"]),
    "-inf entry": (lambda: sm.Table([[0, 1]], [0, 1, 1, -INF]), ValueError, ["values", "3"]),
    "negated cut": (lambda: -1 * chain(), ValueError, ["negative|modular"]),
    "cut subtracted": (lambda: chain() - sm.Cut(EDGES), ValueError, ["negative|modular"]),
    "inf subtracted": (lambda: chain() - sm.Modular([INF]), ValueError, ["inf"]),
    "nan multiple": (lambda: NAN * chain(), ValueError, ["nan|finite"]),
    "nan constant": (lambda: chain() + NAN, ValueError, ["nan|finite"]),
    "negative element": (lambda: chain()([0, -1]), ValueError, ["-1"]),
    "element past n": (lambda: chain()([9]), ValueError, ["9"]),
    "short mask": (lambda: chain()([True, False]), ValueError, ["2", "4"]),
    "short x": (lambda: chain().lovasz([0.5]), ValueError, ["x", "4"]),
    "nan x": (lambda: chain().lovasz([0, 0, NAN, 0]), ValueError, ["x", "2"]),
    "not a function": (lambda: sm.minimize([1, 2]), TypeError, ["list"]),
    "method": (lambda: sm.minimize(chain(), method="fast"), ValueError, ["method", "sandwich"]),
    "engine": (lambda: sm.minimize(chain(), max_flow="fast"), ValueError, ["max_flow", "fast"]),
    "negative tol": (lambda: sm.minimize(chain(), tol=-1), ValueError, ["tol"]),
    "nan lambda": (lambda: sm.minimize_parametric(chain()).at(NAN), ValueError, ["lam"]),
    "not a result": (lambda: sm.verify(chain(), 3), TypeError, ["result"]),
}


@pytest.mark.parametrize(("call", "kind", "patterns"), BAD_CALLS.values(), ids=BAD_CALLS)
def test_bad_input_is_named(call, kind, patterns):
    with pytest.raises(sm.SubminError) as caught:
        call()
    assert isinstance(caught.value, kind)
    for pattern in patterns:
        assert re.search(pattern, str(caught.value).replace("−", "-"), re.IGNORECASE)


def test_a_table_that_is_not_submodular_is_named_with_two_sets():
    values = [[0, 1, 1, 0]] * 3 + [[4, 0, 1, 3]]
    with pytest.raises(sm.NotSubmodularError) as caught:
        sm.Table([[0, 1], [1, 2], [4, 5], [17, 29]], values)
    assert isinstance(caught.value, ValueError)
    assert {"3", "17", "29"} <= set(re.findall(r"\d+", str(caught.value)))


def test_tables_are_accepted_exactly_when_submodular():
    rng = np.random.default_rng(0)
    count = np.bitwise_count(np.arange(8)).astype(int)
    S, T = np.indices((8, 8))
    accepted = 0
    for _ in range(400):
        f = count * (3 - count) + rng.integers(0, 3, 8) + np.where(rng.random(8) < 0.15, INF, 0)
        if (f[S] + f[T] >= f[S | T] + f[S & T]).all():
            accepted += sm.Table([[0, 1, 2]], f).n == 3
        else:
            with pytest.raises(sm.NotSubmodularError):
                sm.Table([[0, 1, 2]], f)
    assert 20 < accepted < 380


def test_a_violation_of_one_in_large_integers_is_seen():
    with pytest.raises(sm.NotSubmodularError):
        sm.Table([[0, 1]], [0, 2**55, 2**55, 2**56 + 1])
