"""What differs between NumPy's arrays and torch's tensors. This is NumPy's side, which has no gradients."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._native import Error

if TYPE_CHECKING:
    from ._solver import Found, Solver

Array: TypeAlias = Any
"""A NumPy array, or a torch tensor."""

Numbers: TypeAlias = NDArray[Any]

Pullback: TypeAlias = Callable[[Sequence[Numbers]], Sequence[Numbers]]
"""From the gradients by some results to the gradients by the inputs."""


def to_numpy(name: str, value: Any) -> Numbers:
    """Any array, tensor or nested list of real numbers."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().numpy()
    try:
        array = np.asarray(value)
    except ValueError:
        raise Error(f"`{name}` has rows of different lengths; pad them, and give `lengths`") from None
    if array.dtype.kind not in "fiub":
        raise TypeError(f"`{name}` must be an array of real numbers, and has the type {array.dtype}")
    return array


def to_integers(name: str, value: Any) -> Numbers:
    array = to_numpy(name, value)
    if array.dtype.kind == "f":
        wrong = array[~(np.abs(array) < 2**53) | (array != np.floor(array))]
        if wrong.size:
            raise Error(f"`{name}` holds {wrong[0]}, where a whole number is needed")
    return array.astype(np.int64, copy=False)


class Backend:
    def __init__(self) -> None:
        self.is_double = False
        """Whether some input is of 64 bits, as the results then are."""

    def adopt(self, name: str, value: Any) -> Array:
        """The weights as 32-bit or 64-bit floats in main memory, copied only if they are not."""
        array = to_numpy(name, value)
        is_double = array.dtype.kind != "f" or array.dtype.itemsize > 4
        self.is_double |= is_double
        return np.require(array, np.float64 if is_double else np.float32, "A")

    def view(self, array: Array) -> Numbers:
        return np.asarray(array)

    def repeat(self, array: Array, rows: int) -> Array:
        """With a batch axis, and no copy."""
        return np.broadcast_to(array, (rows, *array.shape))

    def forbid(self, array: Array, allowed: Numbers) -> Array:
        return np.where(allowed, array, array.dtype.type(-np.inf))

    def check_unchanged(self) -> None:
        """Fails if it can tell that an input was written to."""

    def mode(self) -> object:
        """What, besides the inputs, decides the form of a result."""
        return None

    def seed(self) -> int:
        return int(np.random.randint(2**62, dtype=np.int64))

    def export(self, array: Array) -> Array:
        """A result, where the inputs came from."""
        return array

    def export_scores(self, array: Array) -> Array:
        """A copy of a 64-bit result, at the inputs' precision."""
        with np.errstate(over="ignore"):
            return np.array(array, np.float64 if self.is_double else np.float32)

    def attach(self, values: Sequence[Numbers], inputs: Sequence[Array], pullback: Pullback) -> Sequence[Array]:
        """The values, as functions of the inputs."""
        return values

    def log_z(self, solver: "Solver", inputs: Sequence[Array]) -> Array:
        return solver.log_z

    def scores(self, found: "Found", inputs: Sequence[Array]) -> Array:
        return found.scores
