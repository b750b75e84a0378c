"""Any library's arrays as NumPy's."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from ._errors import Error

Array: TypeAlias = Any
"""An array of NumPy, torch or JAX."""

Numbers: TypeAlias = NDArray[Any]


def to_numpy(name: str, value: Any) -> Numbers:
    """Any array, tensor or nested list of real numbers."""
    if hasattr(value, "detach"):
        value = value.detach().cpu().numpy()
    array = np.asarray(as_array(name, value))
    if array.dtype.kind not in "fiub":
        raise TypeError(f"`{name}` must be an array of real numbers, and has the type {array.dtype}")
    return array


def as_array(name: str, value: Any) -> Array:
    """An array of any library as it is, and anything else as NumPy's."""
    try:
        return value if hasattr(value, "ndim") else np.asarray(value)
    except ValueError:
        raise Error(f"`{name}` has rows of different lengths; pad them, and give `lengths`", part=name) from None


def to_floats(name: str, value: Any) -> Numbers:
    """As 32-bit or 64-bit floats, copied only if they are not."""
    array = to_numpy(name, value)
    kind = np.float64 if array.dtype.kind != "f" or array.dtype.itemsize > 4 else np.float32
    return array if array.dtype == kind and array.flags.aligned else np.array(array, kind)


def to_integers(name: str, value: Any) -> Numbers:
    array = to_numpy(name, value)
    if array.dtype.kind == "f":
        wrong = array[~(np.abs(array) < 2**53) | (array != np.floor(array))]
        if wrong.size:
            raise Error(f"`{name}` holds {wrong[0]}, where a whole number is needed", part=name)
    return array.astype(np.int64, copy=False)


def to_booleans(name: str, value: Any) -> Numbers:
    array = to_numpy(name, value)
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise Error(f"`{name}` must hold only true and false, or 1 and 0", part=name)
    return array.astype(bool, copy=False)
