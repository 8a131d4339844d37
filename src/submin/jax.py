"""`prox` on JAX's arrays, with gradients."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .errors import InputTypeError
from .numeric import Array
from .solve.gradients import ProxLayer, as_lists

try:
    import jax
    import jax.numpy as jnp
except ImportError as error:
    raise ImportError("submin.jax needs JAX: pip install 'submin[jax]'") from error

__all__ = ["prox"]


def prox(F: Any, y: Any, *, scale: Any = 1, workers: int = 1) -> jax.Array:
    """`submin.torch.prox` for JAX, with the same arguments.

    It works under ``grad``, ``jacrev``, ``jit`` and ``vmap``. There is no forward mode, and there
    are no second derivatives. Under ``jit`` or ``vmap``, JAX wraps an error about the values in one
    of its own.
    """
    y = jnp.asarray(y)
    if not jnp.issubdtype(y.dtype, jnp.floating):
        raise InputTypeError(f"y must be an array of floats, not {y.dtype}")
    functions, given = as_lists(F, scale)
    widest = jax.dtypes.canonicalize_dtype(float)
    scales = [jnp.asarray(each, widest) for each in given]
    layer = ProxLayer(functions, y.shape, [each.shape for each in scales], workers)
    spread = list(map(jnp.broadcast_to, scales, layer.scale_shapes))
    x = _prox(layer, y.astype(widest).reshape(layer.rows, layer.n), spread)
    return x.reshape(y.shape).astype(y.dtype)


def _in_numpy(function: Callable[..., Sequence[Array]], like: list[Any], *arrays: Any) -> Any:
    """What the function returns, in the shapes and types of `like`."""
    kinds = [jax.ShapeDtypeStruct(each.shape, each.dtype) for each in like]

    def call(*given: Any) -> list[Array]:
        found = function(*map(np.asarray, given))
        return [
            each.astype(kind.dtype, copy=False) for each, kind in zip(found, kinds, strict=True)
        ]

    if any(isinstance(each, jax.core.Tracer) for each in arrays):
        return jax.pure_callback(call, kinds, *arrays, vmap_method="broadcast_all")
    return [jnp.asarray(each) for each in call(*arrays)]


@partial(jax.custom_vjp, nondiff_argnums=(0,))
def _prox(layer: ProxLayer, y: Any, scales: list[Any]) -> Any:
    return _solved(layer, y, scales)[0]


def _solved(layer: ProxLayer, y: Any, scales: list[Any]) -> Any:
    return _in_numpy(layer.forward, [y, jax.ShapeDtypeStruct(y.shape[:1], y.dtype)], y, *scales)


def _forward(layer: ProxLayer, y: Any, scales: list[Any]) -> Any:
    values = [each.value for each in scales]
    x, errors = _solved(layer, y.value, values)
    # None is part of a tree's structure, so which scales are wanted is known when tracing.
    return x, (x, errors, values, [each.value if each.perturbed else None for each in scales])


def _backward(layer: ProxLayer, saved: Any, incoming: Any) -> Any:
    x, errors, scales, perturbed = saved
    if isinstance(incoming, jax.custom_derivatives.SymbolicZero):
        return None, [None] * len(scales)
    wanted = [each is not None for each in perturbed]
    like = [x, *(each for each in perturbed if each is not None)]
    found = iter(_in_numpy(partial(layer.backward, wanted), like, incoming, x, errors, *scales))
    return next(found), [next(found) if each else None for each in wanted]


_prox.defvjp(_forward, _backward, symbolic_zeros=True)
