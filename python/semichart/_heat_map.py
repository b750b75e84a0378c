"""A picture of one sentence's marginals."""

from collections.abc import Sequence

import numpy as np

from . import _native
from ._arguments import strings
from ._errors import Error
from ._pictures import Picture
from ._solver import Solver


def heat_map(solver: Solver, name: str, sentence: int, words: Sequence[str] | None) -> Picture:
    inputs = solver.inputs
    row, source = range(len(inputs.sizes))[sentence], inputs.sources[name]
    axes = source.declaration["axes"]
    if len(axes) < 2 or source.declaration["kind"] != "score":
        raise Error(f"a heat map needs a score with two axes or more, and `{name}` is not one")
    positions = [place for place, axis in enumerate(axes) if axis["is_position"]]
    down, across = (positions[0], positions[-1]) if len(positions) > 1 else (0, len(axes) - 1)
    table = solver.marginals[list(inputs.sources).index(name)]
    if source.tuples is None or source.starts is None:
        table = table[row]
    else:
        own, flat, table = slice(*source.starts[row : row + 2]), table, np.zeros(inputs.dense_shape(name)[1:])
        table[tuple(source.tuples[own].T)] = flat[own]
    table = table[tuple(map(slice, inputs.axis_lengths(name, row)))]
    table = table.sum(tuple(place for place in range(table.ndim) if place not in (down, across)))
    tokens = [] if words is None else strings("words", words)
    root = ["ROOT"] if inputs.schema.starts_with_two_positions("arc") else []

    def names(axis: "_native.Axis", length: int) -> list[str]:
        if axis["is_position"] and len(root + tokens) == length:
            return root + tokens
        return list(inputs.names.of(axis)) or [str(value) for value in range(length)]

    title = f"Marginals of {name}: {axes[down]['name']} down, {axes[across]['name']} across"
    rows, columns = names(axes[down], table.shape[0]), names(axes[across], table.shape[1])
    return Picture(_native.Picture.of_table(title, rows, columns, table.tolist()))
