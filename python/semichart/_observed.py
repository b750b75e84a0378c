"""Reads what a caller has observed, in any of the forms that it may take, into arrays of numbers."""

from typing import Any

import numpy as np

from . import _native
from ._arrays import Numbers, to_integers
from ._errors import Error
from ._inputs import Inputs, Source

UNKNOWN = -1


def batched(inputs: Inputs, name: str, array: Numbers, *shapes: tuple[int, ...]) -> Numbers:
    """With a batch axis, if it has one of the shapes."""
    needed = [tuple(shape if inputs.is_batch else shape[1:]) for shape in shapes]
    if array.shape not in needed:
        raise Error(f"`{name}` has shape {array.shape}, and needs {needed[0]}", part=name)
    return array if inputs.is_batch else array[None]


def by_word(
    inputs: Inputs, name: str, value: Any, counts: Numbers, width: int, axis: "_native.Axis | None" = None
) -> Numbers:
    """A number for each word, and `UNKNOWN` on the padding. Lists may be ragged, and may hold `None` or names."""

    def filled(row: list[Any], count: int) -> list[Any]:
        if len(row) not in (count, width):
            raise Error(f"`{name}` has a list of {len(row)} for a sentence of {count} words", part=name)
        numbers = row if axis is None else [inputs.names.number(name, axis, entry) for entry in row]
        return [UNKNOWN if entry is None else entry for entry in numbers] + [UNKNOWN] * (width - len(row))

    if isinstance(value, list) and not inputs.is_batch:
        value = filled(value, counts[0])
    elif isinstance(value, list) and len(value) == len(counts) and all(isinstance(row, list) for row in value):
        value = [filled(row, count) for row, count in zip(value, counts, strict=True)]
    array = batched(inputs, name, to_integers(name, value), (len(counts), width))
    return np.where(np.arange(width) < counts[:, None], array, UNKNOWN)


def check_below(name: str, values: Numbers, ends: Numbers | int) -> None:
    is_wrong = (values < UNKNOWN) | (values >= ends)
    if is_wrong.any():
        row, *index = np.argwhere(is_wrong)[0].tolist()
        value, end = values[(row, *index)], np.broadcast_to(ends, values.shape)[(row, *index)]
        raise Error(
            f"`{name}` holds {value} for sentence {row} (counting from 0), "
            f"and must be from 0 to {end - 1}, or {UNKNOWN} if unknown",
            sentence=row,
            part=name,
            index=tuple(index),
        )


def listed_parts(inputs: Inputs, source: Source, name: str, value: Any, least: int | None = None) -> Numbers:
    """A row for each part: its sentence, its arguments, and its label if the score has an axis of those.

    A batch gives a list for each sentence, an array (batch, parts, arguments) whose padding starts with -1, or an
    array (parts, 1 + arguments) as in `Derivations.parts`. Entries past the first `least` may be unknown or left out.
    """
    axes = source.declaration["axes"]
    least, width = len(axes) if least is None else least, len(axes) + source.is_labelled
    if inputs.is_batch and getattr(value, "ndim", None) == 2:
        table = to_integers(name, value)
        if table.size and not 0 <= table[:, 0].min() <= table[:, 0].max() < len(inputs.sizes):
            raise Error(f"the first column of `{name}` must number the {len(inputs.sizes)} sentences", part=name)
        value = [table[table[:, 0] == row, 1:] for row in range(len(inputs.sizes))]
    lists = value if inputs.is_batch else [value]
    if len(lists) != len(inputs.sizes):
        raise Error(f"`{name}` has {len(lists)} lists, and the batch has {len(inputs.sizes)} sentences", part=name)
    found = []
    for row, parts in enumerate(lists):
        ends = inputs.axis_lengths(source.declaration["name"], row) or [2**32] * len(axes)
        ends += source.weights.shape[-1:] if source.is_labelled else []
        for part in parts if isinstance(parts, list | tuple) else to_integers(name, parts).tolist():
            entries = list(part) if isinstance(part, list | tuple) else np.atleast_1d(to_integers(name, part)).tolist()
            numbers = [UNKNOWN if one is None else one for one in inputs.names.numbers(name, axes, entries)]
            if numbers[:1] == [UNKNOWN]:
                continue
            numbers += [UNKNOWN] * (width - len(numbers))
            lowest = [0] * least + [UNKNOWN] * (width - least)
            if len(numbers) > width or not all(map(lambda low, one, end: low <= one < end, lowest, numbers, ends)):
                raise Error(
                    f"`{name}` holds {tuple(entries)} for sentence {row} (counting from 0), "
                    f"and `{source.declaration['text']}` there has the shape {tuple(ends)}",
                    sentence=row,
                    part=name,
                    index=tuple(entries),
                )
            found.append([row, *numbers])
    return to_integers(name, found).reshape(-1, 1 + width)
