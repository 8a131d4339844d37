"""Refusals that say what to pass instead."""

import numpy as np
import pytest

import submin as sm


def test_minus_infinity_points_to_include_where_that_helps():
    with pytest.raises(sm.InputError, match=r"weights\[1\] is -inf.*include="):
        sm.Modular([0, -np.inf])
    with pytest.raises(sm.InputError, match=r"y\[1\] is -inf: it must be finite$"):
        sm.prox(sm.Cut([(0, 1)]), [0, -np.inf])


def test_a_tensor_is_an_array_unless_it_has_gradients():
    torch = pytest.importorskip("torch")
    costs = torch.tensor([-2.0, 1.0], requires_grad=True)
    assert sm.minimize(sm.Modular(costs.detach())).value == -2
    for call in sm.Modular, lambda y: sm.prox(sm.Cut([(0, 1)]), y):
        with pytest.raises(sm.InputTypeError, match="detach"):
            call(costs)
