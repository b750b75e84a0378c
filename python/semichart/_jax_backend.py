"""JAX's side of `Backend`, for arrays that are not being traced."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from ._arrays import Array, Numbers, to_floats
from ._backend import Backend


def seed_of(given: Any) -> Any:
    """A number in place of a key of `jax.random`."""
    is_key = isinstance(given, jax.Array) and (given.ndim == 1 or jnp.issubdtype(given.dtype, jax.dtypes.prng_key))
    return jax.random.randint(given, (), 0, 2**31 - 1, jnp.int32) if is_key else given


class JaxBackend(Backend):
    def adopt(self, name: str, value: Any) -> tuple[Array, Numbers]:
        if not isinstance(value, jax.Array):
            # JAX's arrays alone decide the precision.
            return None, to_floats(name, value)
        self.is_double |= value.dtype == np.float64
        return None, to_floats(name, value.astype(np.float32) if value.dtype == jnp.bfloat16 else value)

    def seed(self, given: Any) -> int:
        return super().seed(seed_of(given))

    def export(self, array: Array) -> Array:
        return jnp.array(array)
