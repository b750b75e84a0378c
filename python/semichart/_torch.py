"""Torch's side of `Backend`. It is imported only when a tensor is given."""

from collections.abc import Callable, Sequence
from typing import Any, NoReturn, TypeAlias

import numpy as np
import torch
from torch import Tensor

from ._backend import Array, Backend, Numbers, Pullback
from ._solver import Found, Solver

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


def _refuse(_: Sequence[Tensor]) -> NoReturn:
    raise NotImplementedError("semichart has no second derivatives of marginals, entropies or divergences")


class TorchBackend(Backend):
    def __init__(self, device: torch.device) -> None:
        super().__init__()
        self._device = device
        self._versions: list[tuple[str, Tensor, int]] = []

    def adopt(self, name: str, value: Any) -> Array:
        if not isinstance(value, Tensor):
            # The tensors alone decide the precision.
            return torch.from_numpy(np.array(Backend().adopt(name, value)))
        if value.is_complex() or value.layout != torch.strided:
            raise TypeError(f"`{name}` must be a dense tensor of real numbers, and is {value.layout} {value.dtype}")
        self.is_double |= value.dtype == torch.float64
        tensor = value if torch.is_grad_enabled() else value.detach()
        tensor = tensor.cpu().to(torch.float64 if value.dtype == torch.float64 else torch.float32).resolve_neg()
        if not tensor.is_inference():
            self._versions.append((name, tensor, tensor._version))
        return tensor

    def view(self, array: Array) -> Numbers:
        return np.asarray(array.detach().numpy())

    def repeat(self, array: Array, rows: int) -> Array:
        return array.expand(rows, *array.shape)

    def forbid(self, array: Array, allowed: Numbers) -> Array:
        return array.masked_fill(torch.from_numpy(np.logical_not(allowed, order="C")), -np.inf)

    def check_unchanged(self) -> None:
        for name, tensor, version in self._versions:
            if tensor._version != version:
                raise RuntimeError(f"`{name}` was changed in place after `infer`, and before this result was computed")

    def mode(self) -> object:
        return torch.is_grad_enabled(), torch.is_inference_mode_enabled()

    def seed(self) -> int:
        return int(torch.randint(2**62, (), device="cpu"))

    def export(self, array: Array) -> Array:
        return torch.as_tensor(array, device="cpu").to(self._device)

    def export_scores(self, array: Array) -> Array:
        precision = torch.float64 if self.is_double else torch.float32
        return self.export(torch.as_tensor(array, device="cpu").to(precision, copy=True))

    def attach(self, values: Sequence[Numbers], inputs: Sequence[Array], pullback: Pullback) -> Sequence[Array]:
        def backward(upstream: Sequence[Tensor]) -> Sequence[Tensor]:
            gradients = pullback([self.view(gradient.resolve_neg()) for gradient in upstream])
            return _result(gradients, _refuse, [*inputs, *upstream])

        # Copies, since the caller may write to its results, and the gradients are made from the originals.
        return _result([value.copy() for value in values], backward, inputs)

    def log_z(self, solver: Solver, inputs: Sequence[Array]) -> Array:
        if not (torch.is_grad_enabled() and any(tensor.requires_grad for tensor in inputs)):
            return torch.from_numpy(solver.log_z)
        # They come first because their pass gives log Z too.
        values = solver.marginals

        def backward(upstream: Sequence[Tensor]) -> Sequence[Tensor]:
            if torch.is_grad_enabled():
                marginals = self.attach(values, inputs, solver.pull_back_marginals)
            else:
                marginals = [torch.from_numpy(value) for value in values]
            return [table * upstream[0].to(table.dtype).reshape(-1, *[1] * (table.ndim - 1)) for table in marginals]

        return _result([solver.log_z], backward, inputs)[0]

    def scores(self, found: Found, inputs: Sequence[Array]) -> Array:
        def backward(upstream: Sequence[Tensor]) -> Sequence[Tensor | None]:
            def gradient(tensor: Tensor, parts: Numbers) -> Tensor:
                row, rank, *index = torch.from_numpy(parts).unbind(1)
                shares = upstream[0][row, rank].to(tensor.dtype)
                return tensor.new_zeros(tensor.shape).index_put((row, *index), shares, accumulate=True)

            pairs = zip(inputs, found.parts, strict=True)
            return [gradient(tensor, parts) if tensor.requires_grad else None for tensor, parts in pairs]

        return _result([found.scores], backward, inputs)[0]
