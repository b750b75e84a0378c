"""Torch's side of `Backend`. It is imported only when a tensor is given."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
import torch
from torch import Tensor

from ._arrays import Array, Numbers, to_floats
from ._backend import Backend
from ._quantities import Quantity

_Backward: TypeAlias = Callable[[Sequence[Tensor]], Sequence[Tensor | None]]


class _Result(torch.autograd.Function):
    """Values that are computed already, with the way back from them to the inputs."""

    @staticmethod
    def forward(ctx: Any, values: Sequence[Numbers], backward: _Backward, *inputs: Array) -> tuple[Tensor, ...]:
        ctx.way_back = backward
        return tuple(torch.from_numpy(value) for value in values)

    @staticmethod
    def backward(ctx: Any, *upstream: Tensor) -> tuple[Tensor | None, ...]:
        pairs = zip(ctx.way_back(upstream), ctx.needs_input_grad[2:], strict=True)
        return None, None, *(gradient if is_needed else None for gradient, is_needed in pairs)


def _result(values: Sequence[Numbers], backward: _Backward, inputs: Sequence[Array]) -> Sequence[Tensor]:
    function: Any = _Result  # `apply` has types in some releases of torch, and none in others.
    result: Sequence[Tensor] = function.apply(values, backward, *inputs)
    return result


def refuse(*_: object) -> NoReturn:
    raise NotImplementedError("semichart has no second derivatives of marginals, entropies or divergences")


def pull_back(upstream: Tensor, slopes: Tensor, owners: Tensor, shape: Sequence[int]) -> Tensor:
    """The gradient by one leaf."""
    return (slopes * upstream.reshape(-1).to(slopes.dtype)[owners]).sum_to_size(shape)


def _numbers(tensor: Tensor) -> Numbers:
    return tensor.detach().resolve_neg().numpy()


def _is_plain(tensor: Tensor) -> bool:
    """False of the gradients that `vmap` sends back."""
    functorch: Any = torch._C._functorch
    return not (functorch.is_functorch_wrapped_tensor(tensor) or functorch.is_legacy_batchedtensor(tensor))


def _slopes(quantity: Quantity, leaves: Sequence[Array]) -> Sequence[Tensor]:
    def backward(upstream: Sequence[Tensor]) -> Sequence[Tensor | None]:
        pairs = zip(_bend(quantity, leaves, upstream), leaves, strict=True)
        return [None if leaf is None else table.sum_to_size(leaf.shape) for table, leaf in pairs]

    # Copies, since the caller may write to its results, and the gradients are made from the originals.
    return _result([table.copy() for table in quantity.slopes()], backward, leaves)


def _bend(quantity: Quantity, leaves: Sequence[Array], directions: Sequence[Tensor]) -> Sequence[Tensor]:
    tables = quantity.bend([_numbers(direction) for direction in directions])
    # The map is its own transpose. Its derivative by the leaves is a node apart, which runs only if that is asked for.
    (refusal,) = _result([np.zeros(())], refuse, leaves)
    return _result(
        tables, lambda upstream: [refusal.detach(), *_bend(quantity, leaves, upstream)], [refusal, *directions]
    )


class TorchBackend(Backend):
    def __init__(self, device: torch.device) -> None:
        super().__init__()
        self._device = device
        self._versions: list[tuple[str, Tensor, int]] = []

    def adopt(self, name: str, value: Any) -> tuple[Array, Numbers]:
        if not isinstance(value, Tensor):
            # The tensors alone decide the precision.
            return None, to_floats(name, value)
        if value.is_complex() or value.layout != torch.strided:
            raise TypeError(f"`{name}` must be a dense tensor of real numbers, and is {value.layout} {value.dtype}")
        self.is_double |= value.dtype == torch.float64
        tensor = value if torch.is_grad_enabled() else value.detach()
        if not (tensor.is_cpu and tensor.dtype in (torch.float32, torch.float64)) or tensor.is_neg():
            tensor = tensor.cpu().to(torch.float64 if value.dtype == torch.float64 else torch.float32).resolve_neg()
        if not tensor.is_inference():
            self._versions.append((name, tensor, tensor._version))
        return tensor, tensor.detach().numpy()

    def check_unchanged(self) -> None:
        for name, tensor, version in self._versions:
            if tensor._version != version:
                raise RuntimeError(f"`{name}` was changed in place after `infer`, and before this result was computed")

    def mode(self) -> object:
        return torch.is_grad_enabled(), torch.is_inference_mode_enabled()

    def wants_gradient(self, leaves: Sequence[Array]) -> bool:
        return torch.is_grad_enabled() and any(leaf is not None and leaf.requires_grad for leaf in leaves)

    def seed(self, given: Any) -> int:
        return int(torch.randint(2**62, (), device="cpu")) if given is None else super().seed(given)

    def export(self, array: Array) -> Array:
        return (array if isinstance(array, Tensor) else torch.from_numpy(np.asarray(array))).to(self._device)

    def value(self, quantity: Quantity, leaves: Sequence[Array]) -> Array:
        if not self.wants_gradient(leaves):
            return self.export_scores(quantity.value)
        needed = [leaf is not None and leaf.requires_grad for leaf in leaves]
        quantity.expect_gradient(needed)

        def backward(upstream: Sequence[Tensor]) -> Sequence[Tensor | None]:
            if torch.is_grad_enabled() or not _is_plain(upstream[0]):
                rows = zip(_slopes(quantity, leaves), map(torch.from_numpy, quantity.owners()), leaves, strict=True)
                return [leaf if leaf is None else pull_back(upstream[0], one, at, leaf.shape) for one, at, leaf in rows]
            pairs = zip(quantity.gradient(needed, _numbers(upstream[0])), leaves, strict=True)
            return [
                None if table is None or leaf is None else torch.from_numpy(table.reshape(leaf.shape))
                for table, leaf in pairs
            ]

        with np.errstate(over="ignore"):
            value = np.array(quantity.value, np.float64 if self.is_double else np.float32)
        return self.export(_result([value], backward, leaves)[0])

    def slopes(self, quantity: Quantity, leaves: Sequence[Array]) -> Sequence[Array]:
        if self.wants_gradient(leaves):
            self.check_unchanged()
        return [self.export(table) for table in _slopes(quantity, leaves)]
