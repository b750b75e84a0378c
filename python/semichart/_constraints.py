"""What is known of a tree, as the parts that it leaves allowed."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from ._backend import Array, Numbers, to_integers, to_numpy
from ._inputs import Inputs, Source
from ._native import Error

UNKNOWN = -1


def constrain(inputs: Inputs, heads: Array, labels: Array, spans: Array, allowed: Mapping[str, Array] | None) -> Inputs:
    """The inputs with every part forbidden that disagrees with what is given."""
    masks = [(name, _mask(inputs, name, mask)) for name, mask in (allowed or {}).items()]
    if spans is not None:
        masks += _span_masks(inputs, spans, labels)
        labels = None
    if heads is not None or labels is not None:
        masks += _arc_masks(inputs, heads, labels)
    sources = dict(inputs.sources)
    inputs.backend.check_unchanged()
    for name, mask in masks:
        weights = sources[name].weights
        mask = mask.reshape(mask.shape + (1,) * (weights.ndim - mask.ndim))
        sources[name] = replace(sources[name], weights=inputs.backend.forbid(weights, mask))
    return replace(inputs, sources=sources)


def _batched(inputs: Inputs, name: str, array: Numbers, *shapes: tuple[int, ...]) -> Numbers:
    needed = [tuple(shape if inputs.is_batch else shape[1:]) for shape in shapes]
    if array.shape not in needed:
        raise Error(f"`{name}` has shape {array.shape}, and needs {needed[0]}")
    return array if inputs.is_batch else array[None]


def _booleans(name: str, value: Array) -> Numbers:
    array = to_numpy(name, value)
    if array.dtype != bool and not np.isin(array, (0, 1)).all():
        raise Error(f"`{name}` must hold only true and false, or 1 and 0")
    return array.astype(bool, copy=False)


def _mask(inputs: Inputs, name: str, mask: Array) -> Numbers:
    if name not in inputs.sources:
        raise Error(f"`allowed` names `{name}`, and the distribution has only {', '.join(inputs.sources)}")
    source, argument = inputs.sources[name], f"allowed['{name}']"
    shape = source.weights.shape
    return _batched(inputs, argument, _booleans(argument, mask), shape, shape[: 1 + source.rank])


def _by_word(inputs: Inputs, name: str, value: Any, counts: Numbers, width: int) -> Numbers:
    """A number for each word, and `UNKNOWN` on the padding. Lists may be ragged, and may hold `None`."""

    def filled(row: list[Any], count: int) -> list[Any]:
        if len(row) not in (count, width):
            raise Error(f"`{name}` has a list of {len(row)} for a sentence of {count} words")
        return [UNKNOWN if entry is None else entry for entry in row] + [UNKNOWN] * (width - len(row))

    if isinstance(value, list) and not inputs.is_batch:
        value = filled(value, counts[0])
    elif isinstance(value, list) and len(value) == len(counts) and all(isinstance(row, list) for row in value):
        value = [filled(row, count) for row, count in zip(value, counts, strict=True)]
    array = _batched(inputs, name, to_integers(name, value), (len(counts), width))
    return np.where(np.arange(width) < counts[:, None], array, UNKNOWN)


def _check_below(name: str, values: Numbers, ends: Numbers | int) -> None:
    wrong = np.argwhere((values < UNKNOWN) | (values >= ends))
    if len(wrong):
        index, end = tuple(wrong[0]), np.broadcast_to(ends, values.shape)[tuple(wrong[0])]
        raise Error(
            f"`{name}` holds {values[index]} for sentence {index[0]} (counting from 0), "
            f"and must be from 0 to {end - 1}, or {UNKNOWN} if unknown"
        )


def _one_of(values: Numbers, choices: int) -> Numbers:
    """With a last axis that allows each known value alone."""
    return np.asarray((values[..., None] == np.arange(choices)) | (values[..., None] == UNKNOWN))


def _label_mask(name: str, source: Source, labels: Numbers) -> Numbers:
    if source.weights.ndim < 4:
        raise Error(f"`labels` are given, and `{name}` has no axis of labels")
    _check_below("labels", labels, source.weights.shape[3])
    return _one_of(labels, source.weights.shape[3])


def _arc_masks(inputs: Inputs, heads: Array, labels: Array) -> Iterator[tuple[str, Numbers]]:
    arc = inputs.score_over_positions("arc", "heads" if heads is not None else "labels")
    rows, candidates, nodes = arc.weights.shape[:3]
    ends = np.array([inputs.axis_lengths("arc", row)[:2] for row in range(rows)], np.int64).reshape(rows, 2)

    def by_node(name: str, value: Array) -> Numbers:
        return np.column_stack([np.full(rows, UNKNOWN), _by_word(inputs, name, value, ends[:, 1] - 1, nodes - 1)])

    if heads is not None:
        known = by_node("heads", heads)
        _check_below("heads", known, ends[:, :1])
        yield "arc", _one_of(known, candidates).swapaxes(1, 2)
    if labels is not None:
        yield "arc", _label_mask("arc", arc, by_node("labels", labels))[:, None]


def _span_masks(inputs: Inputs, spans: Array, labels: Array) -> Iterator[tuple[str, Numbers]]:
    span = inputs.score_over_positions("span", "spans")
    shape = span.weights.shape[:3]
    starts, ends = np.arange(shape[1])[:, None], np.arange(shape[2])
    stops = np.array([inputs.axis_lengths("span", row)[1] for row in range(shape[0])]).reshape(-1, 1, 1)
    known = _batched(inputs, "spans", _booleans("spans", spans), shape) & (starts < ends) & (ends < stops)
    # A binary tree has a span exactly if it has none that crosses it.
    yield "span", ~(_overhung(known) | _mirrored(_overhung(_mirrored(known))))
    if labels is not None:
        chart = _batched(inputs, "labels", to_integers("labels", labels), shape)
        yield "span", _label_mask("span", span, np.where(known, chart, UNKNOWN))


def _overhung(known: Numbers) -> Numbers:
    """Whether, for the span (i, j), some known span (k, l) has i < k < j < l."""
    later = np.cumsum(known[:, :, ::-1], 2)[:, :, ::-1] - known
    covers = np.triu(later > 0, 1)
    return np.asarray(np.cumsum(covers[:, ::-1], 1)[:, ::-1] - covers > 0)


def _mirrored(chart: Numbers) -> Numbers:
    """The same spans in the sentence read backwards."""
    return chart[:, ::-1, ::-1].swapaxes(1, 2)
