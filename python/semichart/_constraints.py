"""What is known of a structure, as the derivations that it leaves."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from . import _native
from ._arrays import Array, Numbers, to_booleans, to_integers
from ._call import DENSE, LISTED
from ._errors import Error
from ._inputs import Inputs, Source
from ._labels import solver_for
from ._observed import UNKNOWN, batched, by_word, check_below, listed_parts

_Masks = Iterator[tuple[str, Numbers]]
"""Each has a batch axis, is indexed by a part's arguments, and may lack the last axes."""


def constrain(inputs: Inputs, known: Mapping[str, Any]) -> Inputs:
    """`known` holds the arguments of `Distribution.given` that are not `None`."""
    inputs.check_unchanged()
    weights = {name: source.weights for name, source in inputs.sources.items()}

    def forbid(name: str, allowed: Numbers) -> None:
        allowed = allowed.reshape(allowed.shape + (1,) * (weights[name].ndim - allowed.ndim))
        weights[name] = np.where(allowed, weights[name], weights[name].dtype.type(-np.inf))

    for name, mask in known.get("allowed", {}).items():
        forbid(name, _allowed(inputs, name, mask))
    for name, mask in _masks(inputs, known):
        forbid(name, _as_table(inputs, name, mask))
    observed = {**known.get("parts", {})}
    if "alignment" in known:
        inputs.score("pair", "alignment", 2)
        observed["pair"] = known["alignment"]
    lists = {
        name: listed_parts(inputs, _source(inputs, "parts", name), name, parts) for name, parts in observed.items()
    }
    for name, parts in lists.items():
        forbid(name, _only(inputs.sources[name], parts))
    inputs = inputs.with_weights(list(weights.values()))
    return _using(inputs, lists) if lists else inputs


def _source(inputs: Inputs, argument: str, name: str) -> Source:
    if name not in inputs.sources:
        raise Error(
            f"`{argument}` names `{name}`, and the distribution has only {', '.join(inputs.sources)}", part=name
        )
    return inputs.sources[name]


def _as_table(inputs: Inputs, name: str, mask: Numbers) -> Numbers:
    source = inputs.sources[name]
    if source.layout != LISTED or source.tuples is None:
        return mask
    shape = inputs.dense_shape(name)
    mask = mask.reshape(mask.shape + (1,) * (len(shape) - mask.ndim))
    return np.asarray(np.broadcast_to(mask, shape)[(source.sentences.ravel(), *source.tuples.T)])


def _allowed(inputs: Inputs, name: str, value: Array) -> Numbers:
    source, argument = _source(inputs, "allowed", name), f"allowed['{name}']"
    if source.leaves > 1 and isinstance(value, list):
        value = np.concatenate([to_booleans(argument, one) for one in value])
    mask, shape = to_booleans(argument, value), source.weights.shape
    if source.starts is not None:
        if mask.shape in (shape, shape[:1]):
            return mask
        if source.layout != LISTED or inputs.dense_shape(name) == shape:
            raise Error(f"`{argument}` has shape {mask.shape}, and needs {shape}", part=argument)
    shape = inputs.dense_shape(name)
    return _as_table(inputs, name, batched(inputs, argument, mask, shape, shape[: len(shape) - source.is_labelled]))


def _masks(inputs: Inputs, known: Mapping[str, Any]) -> _Masks:
    if "spans" in known:
        yield from _span_masks(inputs, known["spans"], known.get("labels"))
    if "heads" in known or ("labels" in known and "spans" not in known):
        yield from _arc_masks(inputs, known.get("heads"), None if "spans" in known else known.get("labels"))
    if "tags" in known:
        yield "emission", _tag_mask(inputs, known["tags"])
    if "segments" in known:
        yield "segment", _segment_mask(inputs, known["segments"])


def _one_of(values: Numbers, choices: int) -> Numbers:
    """With a last axis that allows each known value alone."""
    return np.asarray((values[..., None] == np.arange(choices)) | (values[..., None] == UNKNOWN))


def _label_mask(inputs: Inputs, name: str, labels: Numbers) -> Numbers:
    shape = inputs.dense_shape(name)
    if len(shape) < 4:
        raise Error(f"`labels` are given, and `{name}` has no axis of labels", part="labels")
    check_below("labels", labels, shape[3])
    return _one_of(labels, shape[3])


def _third_axis(source: Source) -> "_native.Axis | None":
    return next(iter(source.declaration["axes"][2:]), None)


def _arc_masks(inputs: Inputs, heads: Array, labels: Array) -> _Masks:
    arc = inputs.score("arc", "heads" if heads is not None else "labels", 2)
    rows, candidates, nodes = inputs.dense_shape("arc")[:3]
    words = inputs.ends("arc", 1) - 1

    def by_node(values: Numbers) -> Numbers:
        return np.column_stack([np.full(rows, UNKNOWN), values])

    if heads is not None:
        known = by_word(inputs, "heads", heads, words, nodes - 1)
        check_below("heads", known, inputs.ends("arc", 0)[:, None])
        yield "arc", _one_of(by_node(known), candidates).swapaxes(1, 2)
    if labels is not None:
        known = by_word(inputs, "labels", labels, words, nodes - 1, _third_axis(arc))
        yield "arc", _label_mask(inputs, "arc", by_node(known))[:, None]


def _tag_mask(inputs: Inputs, tags: Array) -> Numbers:
    axes, shape = inputs.score("emission", "tags", 1).declaration["axes"], inputs.dense_shape("emission")
    if len(shape) < 3:
        raise Error("`tags` are given, and `emission` has no axis of tags", part="tags")
    known = by_word(inputs, "tags", tags, inputs.ends("emission", 0), shape[1], next(iter(axes[1:]), None))
    check_below("tags", known, shape[2])
    return _one_of(known, shape[2])


def _segment_mask(inputs: Inputs, segments: Any) -> Numbers:
    """Each word is in one segment, so a segment is there exactly if no other overlaps it."""
    source, shape = inputs.score("segment", "segments", 2), list(inputs.dense_shape("segment"))
    parts = listed_parts(inputs, source, "segments", segments, least=2)
    rows, starts, ends = parts[:, 0], parts[:, 1], parts[:, 2]
    if (empty := np.flatnonzero(starts >= ends)).size:
        row, *index = parts[empty[0], :3].tolist()
        cause = f"`segments` holds {tuple(index)} for sentence {row} (counting from 0), which has no words"
        raise Error(cause, sentence=row, part="segments", index=tuple(index))
    begun, ended = np.zeros((2, shape[0], max(shape[1:3])), np.int64)
    np.add.at(begun, (rows, starts), 1)
    np.add.at(ended, (rows, ends), 1)
    overlaps = (begun.cumsum(1) - begun)[:, None, : shape[2]] - ended.cumsum(1)[:, : shape[1], None]
    mask = np.broadcast_to((overlaps <= 0).reshape(shape[:3] + [1] * len(shape[3:4])), shape[:4]).copy()
    own = _one_of(parts[:, 3], shape[3]) if len(shape) > 3 else np.ones(len(parts), bool)
    mask[rows, starts, ends] = own & (overlaps[rows, starts, ends] == 1).reshape(-1, *[1] * (own.ndim - 1))
    return mask


def _only(source: Source, parts: Numbers) -> Numbers:
    """A table that allows the listed parts alone, each with its label if that is known."""
    arity, mask = len(source.declaration["axes"]), np.zeros(source.weights.shape, bool)
    cells: tuple[Numbers, ...] = tuple(parts.T[: 1 + arity])
    if source.layout != DENSE and source.tuples is not None:
        is_flat = source.starts is not None
        keys = np.column_stack([source.sentences.ravel(), source.tuples]) if is_flat else source.tuples
        places = {tuple(key): place for place, key in enumerate(keys.tolist())}
        found = np.array([places.get(tuple(key), -1) for key in parts[:, 1 - is_flat : 1 + arity].tolist()], np.int64)
        parts, found = parts[found >= 0], found[found >= 0]
        cells = (found,) if is_flat else (parts[:, 0], found)
    labels = _one_of(parts[:, -1], source.weights.shape[-1]) if source.is_labelled else True
    np.logical_or.at(mask, cells, labels)
    return mask


def _using(inputs: Inputs, lists: Mapping[str, Numbers]) -> Inputs:
    """All other parts of those scores are forbidden already. What is left is to insist on the listed ones."""
    if inputs.schema.is_mst:
        arc = inputs.sources["arc"]
        is_whole = np.bincount(lists["arc"][:, 0], minlength=len(inputs.sizes)) == inputs.sizes[:, 0]
        return inputs.with_weights([np.where(is_whole[arc.sentences], arc.weights, arc.weights.dtype.type(-np.inf))])
    listed: Sequence[list[tuple[int, list[int]]]] = [[] for _ in inputs.sizes]
    for place, (name, source) in enumerate(inputs.sources.items()):
        for row, *arguments in lists[name].tolist() if name in lists else ():
            listed[row].append((place, arguments[: len(source.declaration["axes"])]))
    return replace(inputs, forests=solver_for(inputs).unlabelled().batch.forests_using(listed))


def _span_masks(inputs: Inputs, spans: Array, labels: Array) -> _Masks:
    inputs.score("span", "spans", 2)
    shape = inputs.dense_shape("span")[:3]
    starts, ends = np.arange(shape[1])[:, None], np.arange(shape[2])
    exists = (starts < ends) & (ends < inputs.ends("span", 1).reshape(-1, 1, 1))
    known = batched(inputs, "spans", to_booleans("spans", spans), shape) & exists
    # A binary tree has a span exactly if it has none that crosses it.
    yield "span", ~(_overhung(known) | _mirrored(_overhung(_mirrored(known))))
    if labels is not None:
        chart = batched(inputs, "labels", to_integers("labels", labels), shape)
        yield "span", _label_mask(inputs, "span", np.where(exists, chart, UNKNOWN))


def _overhung(known: Numbers) -> Numbers:
    """Whether, for the span (i, j), some known span (k, l) has i < k < j < l."""
    later = np.cumsum(known[:, :, ::-1], 2)[:, :, ::-1] - known
    covers = np.triu(later > 0, 1)
    return np.asarray(np.cumsum(covers[:, ::-1], 1)[:, ::-1] - covers > 0)


def _mirrored(chart: Numbers) -> Numbers:
    """The same spans in the sentence read backwards."""
    return chart[:, ::-1, ::-1].swapaxes(1, 2)
