"""`prox` on PyTorch's tensors, with gradients."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np

from .errors import InputTypeError
from .numeric import Array
from .solve.gradients import ProxLayer, as_lists

try:
    import torch
except ImportError as error:
    raise ImportError("submin.torch needs PyTorch: pip install 'submin[torch]'") from error

__all__ = ["prox"]


def prox(F: Any, y: torch.Tensor, *, scale: Any = 1, workers: int = 1) -> torch.Tensor:
    """The x that minimizes ``(scale * F).lovasz(x)`` + ½ Σ (x − y)², with gradients.

    They are for y and `scale`, under `torch.autograd` and under ``grad``, ``jacrev`` and ``vmap``
    of `torch.func`. There are no second derivatives.

    Parameters
    ----------
    F : Function, or list of them
    y : tensor of floats
        It may have a leading batch axis. The result has its shape, dtype and device. The work is
        done on the CPU, in float64.
    scale : number or tensor, or for a list F a list of them
        It multiplies F's terms, and is not negative. If F came from one constructor it may hold a
        number for each term: ``(m,)`` for edges, tables or groups, and ``(k, *shape)`` for a grid.
        It broadcasts against ``(batch, *terms)``.
    workers : int
        Threads, which share the batch.
    """
    if not isinstance(y, torch.Tensor) or not y.is_floating_point():
        kind = y.dtype if isinstance(y, torch.Tensor) else type(y).__name__
        raise InputTypeError(f"y must be a tensor of floats, not {kind}")
    functions, given = as_lists(F, scale)
    scales = [_as_double(each) for each in given]
    layer = ProxLayer(functions, tuple(y.shape), [tuple(each.shape) for each in scales], workers)
    spread = [each.expand(shape) for each, shape in zip(scales, layer.scale_shapes, strict=True)]
    x, _ = _TorchProx.apply(layer, _as_double(y).reshape(layer.rows, layer.n), *spread)
    return x.reshape(y.shape).to(y.dtype).to(y.device)


def _as_double(value: Any) -> torch.Tensor:
    if isinstance(value, torch.Tensor):
        return value.cpu().double()  # in this order, as some devices have no float64
    return torch.from_numpy(np.array(value, float))


def _in_numpy(function: Callable[..., Sequence[Array]], tensors: Any) -> tuple[torch.Tensor, ...]:
    return tuple(map(torch.from_numpy, function(*(each.detach().numpy() for each in tensors))))


def _mapped(kind: Any, size: int, axes: Any, first: Any, *tensors: torch.Tensor) -> Any:
    """The layer takes any leading axes, so `vmap` only has to put its own in front."""
    moved = [
        each.expand(size, *each.shape) if axis is None else each.movedim(axis, 0)
        for each, axis in zip(tensors, axes[1:], strict=True)
    ]
    found = kind.apply(first, *moved)
    return found, (0,) * len(found)


class _TorchProx(torch.autograd.Function):
    @staticmethod
    def forward(layer: ProxLayer, *tensors: torch.Tensor) -> Any:
        return _in_numpy(layer.forward, tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        ctx.layer = inputs[0]
        ctx.mark_non_differentiable(output[1])
        ctx.save_for_backward(*output, *inputs[2:])

    @staticmethod
    def backward(ctx: Any, *incoming: torch.Tensor) -> Any:
        wanted = ctx.needs_input_grad[2:]
        backward = partial(ctx.layer.backward, wanted)
        found = iter(_TorchGradients.apply(backward, incoming[0], *ctx.saved_tensors))
        return None, next(found), *(next(found) if each else None for each in wanted)

    @staticmethod
    def vmap(info: Any, in_dims: Any, *arguments: Any) -> Any:
        return _mapped(_TorchProx, info.batch_size, in_dims, *arguments)


class _TorchGradients(torch.autograd.Function):
    """A function too, since only inside one does `torch.func` give tensors that NumPy can read."""

    @staticmethod
    def forward(backward: Callable[..., Sequence[Array]], *tensors: torch.Tensor) -> Any:
        return _in_numpy(backward, tensors)

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        """Nothing is needed later."""

    @staticmethod
    def backward(ctx: Any, *incoming: torch.Tensor) -> Any:
        raise NotImplementedError("submin.torch.prox has no second derivatives")

    @staticmethod
    def vmap(info: Any, in_dims: Any, *arguments: Any) -> Any:
        return _mapped(_TorchGradients, info.batch_size, in_dims, *arguments)
