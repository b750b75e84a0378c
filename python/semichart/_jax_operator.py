"""Requests as callbacks from JAX's graphs, with their derivatives."""

from collections.abc import Sequence
from functools import partial
from typing import Any, NoReturn

import jax
import jax.numpy as jnp
import numpy as np
from jax.flatten_util import ravel_pytree

from ._arrays import Array
from ._errors import Error
from ._jax_backend import seed_of
from ._requests import Request, answer, owners_in, shapes


class _Held:
    """A request, with all that must live as long as a graph that may put it."""

    def __init__(self, request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> None:
        self.request, self.owners = request, owners_in(request, [*leaves, *others])
        given = [leaf for leaf in leaves if isinstance(leaf, jax.Array)] or leaves
        is_double = any(leaf.dtype == np.float64 for leaf in given)
        self.precision = jax.dtypes.canonicalize_dtype(np.float64 if is_double else np.float32)

    def put(self, stage: str, arrays: Sequence[Array]) -> Any:
        promised = shapes(self.request, stage, arrays)
        kinds = [jax.ShapeDtypeStruct(shape, self.precision if is_float else np.int32) for shape, is_float in promised]

        def on_host(*given: Array) -> list[Array]:
            answers = answer(self.request, stage, [np.asarray(array) for array in given])
            with np.errstate(over="ignore"):
                return [one.astype(kind.dtype, copy=False) for one, kind in zip(answers, kinds, strict=True)]

        return jax.pure_callback(on_host, kinds, *arrays, vmap_method="sequential")


def _prepare(request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> tuple[_Held, Any, Any]:
    held = _Held(request, leaves, others)
    return held, [jnp.asarray(leaf, held.precision) for leaf in leaves], [jnp.asarray(other) for other in others]


def _push(value: Array, tables: Sequence[Array], owners: Sequence[Array], tangents: Sequence[Array]) -> Array:
    total = jnp.zeros(value.size, value.dtype)
    for table, owner, tangent in zip(tables, owners, tangents, strict=True):
        terms = (table * tangent).sum([axis for axis, length in enumerate(owner.shape) if length == 1])
        total = total.at[owner.ravel()].add(terms.ravel())
    return total.reshape(value.shape)


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _value(held: _Held, leaves: list[Array], others: list[Array]) -> Array:
    return held.put("value", [*leaves, *others])[0]


@_value.defjvp
def _(held: _Held, primals: Any, tangents: Any) -> tuple[Array, Array]:
    value, tables, owners = _slopes(held, *primals)
    return value, _push(value, tables, owners, tangents[0])


@partial(jax.custom_jvp, nondiff_argnums=(0,))
def _slopes(held: _Held, leaves: list[Array], others: list[Array]) -> Any:
    value, *rest = held.put("slopes", [*leaves, *others])
    return value, rest[: len(leaves)], rest[len(leaves) :]


@_slopes.defjvp
def _(held: _Held, primals: Any, tangents: Any) -> tuple[Any, Any]:
    value, tables, owners = _slopes(held, *primals)
    arrays = [*_last(primals[0]), *primals[1]]
    directions = [jnp.broadcast_to(tangent, table.shape) for tangent, table in zip(tangents[0], tables, strict=True)]
    flat, unravel = ravel_pytree(directions)

    def bend(_: object, along: Array) -> Array:
        return ravel_pytree(held.put("bend", [*arrays, *unravel(along)]))[0]

    # A "solve" is the one public way to give JAX a linear map that it cannot see into, with its transpose.
    bent = unravel(jax.lax.custom_linear_solve(lambda same: same, flat, bend, symmetric=True))
    nothing = [np.zeros(owner.shape, jax.dtypes.float0) for owner in owners]
    return (value, tables, owners), (_push(value, tables, owners, tangents[0]), bent, nothing)


@jax.custom_jvp
def _last(leaves: list[Array]) -> list[Array]:
    return leaves


@_last.defjvp
def _(primals: Any, tangents: Any) -> NoReturn:
    raise NotImplementedError("semichart has no second derivatives of marginals, entropies or divergences")


def value(request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> Array:
    return _value(*_prepare(request, leaves, others))


def slopes(request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> Array:
    return _slopes(*_prepare(request, leaves, others))[1]


def constant(request: Request, leaves: Sequence[Array], others: Sequence[Array]) -> Array:
    held, leaves, others = _prepare(request, leaves, others)
    return held.put("value", jax.lax.stop_gradient([*leaves, *others]))[0]


def seed(given: Any) -> Any:
    if given is None:
        raise Error(
            "a traced `sample` needs a `seed`, such as a key of jax.random; else every call would draw the same"
        )
    return seed_of(given)
