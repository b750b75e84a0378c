"""What differs between the libraries of arrays when their values are at hand. This is NumPy's side."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ._arguments import whole_number
from ._arrays import Array, Numbers, to_floats
from ._quantities import Quantity


class Backend:
    def __init__(self) -> None:
        self.is_double = False
        """Whether some input is of 64 bits, as the results then are."""

    def adopt(self, name: str, value: Any) -> tuple[Array, Numbers]:
        """What a gradient is to reach, if anything; and the weights as floats in main memory."""
        array = to_floats(name, value)
        self.is_double |= array.itemsize == 8
        return None, array

    def check_unchanged(self) -> None:
        """Fails if it can tell that an input was written to."""

    def mode(self) -> object:
        """What, besides the inputs, decides the form of a result."""
        return None

    def wants_gradient(self, leaves: Sequence[Array]) -> bool:
        return False

    def seed(self, given: Any) -> int:
        if given is None:
            return int(np.random.randint(2**62, dtype=np.int64))
        return whole_number("seed", given, 0, 2**64 - 1)

    def export(self, array: Array) -> Array:
        """A result, where the inputs came from."""
        return array

    def export_scores(self, array: Numbers) -> Array:
        """A copy of a 64-bit result, at the inputs' precision."""
        if self.is_double:
            return self.export(np.array(array, np.float64))
        with np.errstate(over="ignore"):
            return self.export(np.array(array, np.float32))

    def value(self, quantity: Quantity, leaves: Sequence[Array]) -> Array:
        """As a function of the leaves."""
        return self.export_scores(quantity.value)

    def slopes(self, quantity: Quantity, leaves: Sequence[Array]) -> Sequence[Array]:
        """As functions of the leaves."""
        return [self.export(table) for table in quantity.slopes()]
