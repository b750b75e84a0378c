"""The operator `semichart::answer`, and its derivatives, for `torch.compile`, `torch.func` and forward mode."""

import json
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd import forward_ad

from ._arrays import Array
from ._requests import Request, answer, owners_in, shapes
from ._torch import pull_back, refuse


def _layouts(request: str, stage: str, arrays: Sequence[Tensor]) -> list[tuple[Any, dict[str, Any]]]:
    """The leaves all have the type and the device of the answers."""
    promised = shapes(json.loads(request), stage, arrays)
    kinds = {True: arrays[0].dtype, False: torch.int64}
    return [(shape, {"dtype": kinds[is_float], "device": arrays[0].device}) for shape, is_float in promised]


@torch.library.custom_op("semichart::answer", mutates_args=())
def _answer(request: str, stage: str, arrays: list[Tensor]) -> list[Tensor]:
    answers = answer(json.loads(request), stage, [array.numpy(force=True) for array in arrays])
    pairs = zip(answers, _layouts(request, stage, arrays), strict=True)
    return [torch.from_numpy(one).to(**kind) for one, (_, kind) in pairs]


@_answer.register_fake
def _(request: str, stage: str, arrays: list[Tensor]) -> list[Tensor]:
    return [torch.empty(shape, **kind) for shape, kind in _layouts(request, stage, arrays)]


@_answer.register_vmap
def _(info: Any, axes: Any, request: str, stage: str, arrays: list[Tensor]) -> tuple[list[Tensor], list[int]]:
    def one(at: int) -> Any:
        pairs = zip(arrays, axes[2], strict=True)
        return _answer(request, stage, [array if axis is None else array.select(axis, at) for array, axis in pairs])

    answers = [torch.stack(column) for column in zip(*map(one, range(info.batch_size)), strict=True)]
    return answers, [0] * len(answers)


class _Stage(torch.autograd.Function):
    """Takes the request, the number of leaves, and the arrays."""

    generate_vmap_rule = True

    @staticmethod
    def setup_context(ctx: Any, inputs: tuple[Any, ...], output: Any) -> None:
        ctx.request, ctx.count, *arrays = inputs
        ctx.owners = owners_in(json.loads(ctx.request), arrays)
        ctx.save_for_backward(*arrays)
        ctx.save_for_forward(*arrays)


def _apply(stage: Any, ctx: Any, arrays: Sequence[Tensor]) -> Any:
    return stage.apply(ctx.request, ctx.count, *arrays)


def _gradients(ctx: Any, by_leaf: Sequence[Tensor]) -> tuple[Tensor | None, ...]:
    return None, None, *by_leaf, *[None] * (len(ctx.needs_input_grad) - 2 - len(by_leaf))


@contextmanager
def _primals(ctx: Any) -> Iterator[list[Tensor]]:
    """Torch turns forward mode off within `jvp`, so that an outer `jvp` would find a derivative of 0."""
    with forward_ad._set_fwd_grad_enabled(True):
        yield [forward_ad.unpack_dual(array).primal for array in ctx.saved_tensors]


class _Value(_Stage):
    @staticmethod
    def forward(request: str, count: int, *arrays: Tensor) -> Any:
        return _answer(request, "value", list(arrays))[0]

    @staticmethod
    def backward(ctx: Any, upstream: Tensor) -> Any:
        arrays = ctx.saved_tensors
        tables = _apply(_Slopes, ctx, arrays)
        rows = zip(tables[: ctx.count], tables[ctx.count :], arrays, strict=False)
        return _gradients(ctx, [pull_back(upstream, slopes, owners, leaf.shape) for slopes, owners, leaf in rows])

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Tensor:
        with _primals(ctx) as arrays:
            tables = _apply(_Slopes, ctx, arrays)
            ((shape, kind),) = _layouts(ctx.request, "value", arrays)
            total = torch.zeros(shape, **kind).reshape(-1)
            for slopes, owners, tangent in zip(tables[: ctx.count], tables[ctx.count :], tangents[2:], strict=False):
                # A cell that no derivation uses may hold anything.
                terms = slopes * torch.where(tangent.isfinite() | (slopes != 0), tangent, 0)
                total = total.index_add(0, owners.reshape(-1), terms.sum_to_size(owners.shape).reshape(-1))
            return total.reshape(shape)


class _Slopes(_Stage):
    """Gives the slopes, and then their owners."""

    @staticmethod
    def forward(request: str, count: int, *arrays: Tensor) -> Any:
        return tuple(_answer(request, "slopes", list(arrays))[1:])

    @staticmethod
    def backward(ctx: Any, *upstream: Tensor) -> Any:
        pairs = zip(_bend(ctx, ctx.saved_tensors, upstream[: ctx.count]), ctx.saved_tensors, strict=False)
        return _gradients(ctx, [table.sum_to_size(leaf.shape) for table, leaf in pairs])

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        with _primals(ctx) as arrays:
            pairs = zip(tangents[2:], _layouts(ctx.request, "slopes", arrays)[1 : 1 + ctx.count], strict=False)
            return *_bend(ctx, arrays, [tangent.expand(shape) for tangent, (shape, _) in pairs]), *[None] * ctx.count


def _bend(ctx: Any, arrays: Sequence[Tensor], directions: Sequence[Tensor]) -> Any:
    last: Any = _Last
    return _apply(_Bend, ctx, [*map(last.apply, arrays[: ctx.count]), *arrays[ctx.count :], *directions])


class _Bend(_Stage):
    """Linear in the directions, which come last, and its own transpose."""

    @staticmethod
    def forward(request: str, count: int, *arrays: Tensor) -> Any:
        return tuple(_answer(request, "bend", list(arrays)))

    @staticmethod
    def backward(ctx: Any, *upstream: Tensor) -> Any:
        arrays = ctx.saved_tensors[: -ctx.count]
        unknown = [*map(torch.zeros_like, arrays[: ctx.count]), *[None] * (len(arrays) - ctx.count)]
        return None, None, *unknown, *_apply(_Bend, ctx, [*arrays, *upstream])

    @staticmethod
    def jvp(ctx: Any, *tangents: Any) -> Any:
        with _primals(ctx) as arrays:
            return _apply(_Bend, ctx, [*arrays[: -ctx.count], *tangents[-ctx.count :]])


class _Last(torch.autograd.Function):
    """Passes a leaf on, and refuses any further derivative by it."""

    generate_vmap_rule = True
    backward: Any = staticmethod(refuse)
    jvp: Any = staticmethod(refuse)

    @staticmethod
    def forward(leaf: Tensor) -> Tensor:
        return leaf.clone()

    @staticmethod
    def setup_context(ctx: Any, inputs: Any, output: Any) -> None:
        pass


# Dynamo cannot trace a function that has a `jvp`, and the compiler after it can.
@torch.compiler.allow_in_graph  # type: ignore[untyped-decorator]
def _put(request: Request, kind: str, *arrays: Tensor) -> Any:
    text, count = json.dumps(request), request[0]
    if kind == "constant":
        return _answer(text, "value", [array.detach() for array in arrays])[0]
    stage: Any = _Value if kind == "value" else _Slopes
    answers = stage.apply(text, count, *arrays)
    return answers if kind == "value" else answers[:count]


def _tensors(leaves: Sequence[Array], others: Sequence[Array]) -> list[Tensor]:
    given = [leaf for leaf in leaves if isinstance(leaf, Tensor)]
    is_double = any(leaf.dtype == torch.float64 for leaf in given or map(_tensor, leaves))
    device = given[0].device if given else "cpu"
    kind = torch.float64 if is_double else torch.float32
    return [*[_tensor(leaf).to(device, kind) for leaf in leaves], *map(_tensor, others)]


def _tensor(array: Array) -> Tensor:
    return array if isinstance(array, Tensor) else torch.from_numpy(np.array(array))


def value(request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> Array:
    return _put(request, "value", *_tensors(leaves, others))


def slopes(request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> Array:
    return _put(request, "slopes", *_tensors(leaves, others))


def constant(request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> Array:
    return _put(request, "constant", *_tensors(leaves, others))


def seed(given: Any) -> Any:
    return torch.randint(2**62, ()) if given is None else given
