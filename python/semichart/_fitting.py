"""Fits the arguments of `infer` to a rule file's sizes, scores and relations."""

import itertools
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from . import _native
from ._arguments import strings
from ._arrays import Numbers, to_integers
from ._call import DENSE, LISTED, OWN_RELATIONS, Call, Given
from ._errors import Error
from ._inputs import Inputs, Source
from ._names import Names
from ._schema import Schema

_LARGEST_SIZE = 2**30


def fit(call: Call, check_unchanged: Callable[[], None] = lambda: None, elsewhere: Collection[str] = ()) -> Inputs:
    """The call's weights are NumPy's floats. The scores in `elsewhere` may be missing from it."""
    schema, packed, rows = call.schema, call.packed, call.rows()
    for name, declaration in schema.declarations.items():
        if not (name in call.given or declaration["is_optional"] or name in elsewhere or packed):
            raise TypeError(f"{schema.name} needs the argument `{name}`, for `{declaration['text']}`")
    call = call if packed else _with_members(call)
    names = packed.names if packed else Names(schema, call.members)
    sources = {name: _source(call, name, one, names) for name, one in call.given.items()}
    sizes, capacity = (packed.sizes, packed.capacity) if packed else _sizes(call, sources, rows)
    for name, source in sources.items():
        _check_shape(schema, name, source, list(capacity), rows)
        if source.starts is None and source.weights.ndim == call.rank(name):
            weights, source.is_shared = source.weights, rows is not None
            source.weights = weights[None] if rows is None else np.broadcast_to(weights, (rows, *weights.shape))
    forests = packed.native if packed else None
    return Inputs(schema, call.settings, sources, sizes, capacity, rows is not None, names, forests, check_unchanged)


def _with_members(call: Call) -> Call:
    """An open set that no array or argument gives an order has the names in the tuples, in the order first seen."""
    for name, members in call.members.items():
        if len(set(strings(name, members))) < len(members):
            raise Error(f"`{name}` names a member twice", part=name)
    declarations, found = call.schema.declarations, dict[str, dict[str, None]]()
    for name, one in call.given.items():
        for row in (row for tuples in one.tuples if isinstance(tuples, list | tuple) for row in tuples):
            for axis, value in zip(
                declarations[name]["axes"], row if isinstance(row, list | tuple) else (), strict=False
            ):
                if isinstance(value, str) and axis["domain"] in call.schema.sizes:
                    found.setdefault(axis["domain"], {})[value] = None
    if not found:
        return call
    dense = {
        axis["domain"] for name, one in call.given.items() if one.layout == DENSE for axis in declarations[name]["axes"]
    }
    unlisted = {name: list(members) for name, members in found.items() if name not in {*dense, *call.sizes}}
    return call._replace(members={**unlisted, **call.members})


def _source(call: Call, name: str, given: Given, names: Names) -> Source:
    declaration, rules, weights = call.schema.declarations[name], call.schema.rules, given.weights[0]
    if given.layout == DENSE:
        is_labelled = weights.ndim == len(declaration["axes"]) + 2
        return Source(declaration, DENSE, call.schema.dense_sources[name], weights, is_labelled=is_labelled)
    if given.layout == LISTED:
        assert call.packed is not None
        columns, starts, _ = call.packed.part_list(name)
        native = _native.Source(rules, name, None, starts)
        return Source(declaration, LISTED, native, weights, columns[1:].T, starts, is_labelled=weights.ndim == 2)
    lists = [_tuples(declaration, tuples, names) for tuples in given.tuples]
    if given.layout != OWN_RELATIONS:
        return Source(declaration, given.layout, _native.Source(rules, name, lists[0], None), weights, lists[0])
    for row, (tuples, own) in enumerate(zip(lists, given.weights, strict=True)):
        if own.shape != (len(tuples),):
            cause = f"the weights of `{name}[{row}]` have shape {own.shape}, and need ({len(tuples)},)"
            raise Error(cause, sentence=row, part=name)
    tuples, starts = np.concatenate(lists), [0, *itertools.accumulate(map(len, lists))]
    native = _native.Source(rules, name, tuples, starts)
    return Source(declaration, OWN_RELATIONS, native, np.concatenate(given.weights), tuples, starts)


def _tuples(declaration: "_native.Declaration", value: Any, names: Names) -> Numbers:
    name, axes = declaration["name"], declaration["axes"]
    if isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value):
        value = [names.numbers(name, axes, row) for row in value]
    tuples = to_integers(name, value)
    tuples = tuples.reshape(0, len(axes)) if tuples.shape == (0,) else tuples
    if tuples.ndim != 2 or tuples.shape[1] != len(axes):
        cause = f"`{name}` has shape {tuples.shape}, and `{declaration['text']}` needs (tuples, {len(axes)})"
        raise Error(cause, part=name)
    if tuples.size and not 0 <= tuples.min() <= tuples.max() < _LARGEST_SIZE:
        raise Error(f"the arguments in `{name}` must be from 0 to 2^30", part=name)
    return tuples.astype(np.uint32)


def _sizes(call: Call, sources: Mapping[str, Source], rows: int | None) -> tuple[Numbers, list[int]]:
    """Each sentence's sizes, and those that the arrays have room for."""
    schema, stated = call.schema, {name: to_integers(name, value) for name, value in call.sizes.items()}
    stated |= {name: np.array(len(members)) for name, members in call.members.items()}
    lengths = None if call.lengths is None else to_integers("lengths", call.lengths)
    stated = _stated_sizes(schema, stated, lengths, rows)
    capacity = _capacity(schema, sources, stated)
    sizes = np.empty((1 if rows is None else rows, len(capacity)), np.int64)
    sizes[:] = capacity
    for column, (name, room) in enumerate(zip(schema.sizes, capacity, strict=True)):
        if name in call.members and len(call.members[name]) != room:
            raise Error(f"`{name}` names {len(call.members[name])} members, and the scores have {room}", part=name)
        if name in stated:
            argument = "lengths" if lengths is not None and name in schema.lengths else name
            sizes[:, column] = _within(name, stated[name], room, argument)
    return sizes, capacity


def _stated_sizes(
    schema: Schema, by_name: Mapping[str, Numbers], lengths: Numbers | None, rows: int | None
) -> dict[str, Numbers]:
    batch = () if rows is None else (rows,)
    stated = dict(by_name)
    for name, values in stated.items():
        if values.shape not in ((), batch):
            raise Error(f"`{name}` has shape {values.shape}, and needs {batch}", part=name)
    if lengths is not None:
        columns = len(schema.lengths)
        needed = batch if columns == 1 else (*batch, columns)
        if lengths.shape != needed:
            raise Error(f"`lengths` has shape {lengths.shape}, and needs {needed}", part="lengths")
        for column, name in enumerate(schema.lengths):
            if name in stated:
                raise TypeError(f"`{name}` is given twice: by name, and in `lengths`")
            stated[name] = lengths if columns == 1 else lengths[..., column]
    return stated


def _capacity(schema: Schema, sources: Mapping[str, Source], stated: Mapping[str, Numbers]) -> list[int]:
    shapes, extents = [], []
    for name, source in sources.items():
        axes, shape = source.declaration["axes"], source.weights.shape
        if source.tuples is not None:
            extents.append((name, (source.tuples.astype(np.int64).max(0, initial=-1) + 1).tolist()))
        elif len(axes) <= len(shape) <= len(axes) + 2:
            shapes.append((name, list(shape[len(shape) > len(axes) :])))
        else:
            listed = ", ".join(axis["name"] for axis in axes)
            raise Error(f"`{name}` has shape {shape}, and needs (batch, {listed}) or ({listed})", part=name)
    capacity = []
    shown = zip(schema.sizes, schema.rules.least_sizes(shapes), schema.rules.least_sizes(extents), strict=True)
    for name, by_arrays, by_tuples in shown:
        if by_arrays is not None:
            capacity.append(by_arrays)
        elif name in stated:
            capacity.append(min(int(stated[name].max(initial=0)), _LARGEST_SIZE))
        # Tuples show how large a set must be, but a sentence may be longer than any position that they mention.
        elif by_tuples is not None and name not in schema.lengths:
            capacity.append(by_tuples)
        else:
            raise TypeError(f"{schema.name} needs the argument `{name}`, a size that no array shows")
    return capacity


def _within(name: str, values: Numbers, room: int, argument: str) -> Numbers:
    if values.size and not 0 <= values.min() <= values.max() <= room:
        row = int(np.flatnonzero((values < 0) | (values > room))[0])
        raise Error(
            f"`{argument}` gives {name} = {values.flat[row]} for sentence {row} (counting from 0), "
            f"and the scores have room for {name} from 0 to {room}",
            sentence=row,
            part=argument,
        )
    return values


def _check_tuples(name: str, source: Source, lengths: list[int], rows: int | None) -> None:
    assert source.tuples is not None
    if source.starts is not None and len(source.starts) - 1 != rows:
        raise Error(f"`{name}` has {len(source.starts) - 1} relations, and the batch has {rows} sentences", part=name)
    for axis, length, values in zip(source.declaration["axes"], lengths, source.tuples.T, strict=False):
        is_padding = rows is not None and axis["is_position"]
        if not is_padding and values.size and values.max() >= length:
            cause = f"a tuple of `{name}` has {axis['name']} = {values.max()}, and the most is {length - 1}"
            raise Error(cause, part=name, index=tuple(source.tuples[values.argmax()].tolist()))


def _check_shape(schema: Schema, name: str, source: Source, capacity: list[int], rows: int | None) -> None:
    axes, lengths = source.declaration["axes"], schema.rules.axis_lengths(name, capacity)
    shape, text = source.weights.shape, source.declaration["text"]
    if source.tuples is not None:
        if source.layout != LISTED:
            _check_tuples(name, source, lengths or [], rows)
        lengths = [len(source.tuples)]
    elif lengths is None:
        raise Error(f"`{text}` has a state as an argument, so it needs a callable and not an array", part=name)
    needed = (*lengths, *(shape[-1:] if source.is_labelled else ()))
    if rows is not None and source.starts is None:
        # An array over positions that lacks the batch axis is more likely a slip than meant for every sentence.
        may_be_shared = source.tuples is not None or not any(axis["is_position"] for axis in axes)
        needed = needed if may_be_shared and len(shape) == len(lengths) else (rows, *needed)
    if shape != needed and source.layout == LISTED:
        raise Error(f"the scores of `{name}` have shape {shape}, and need {needed}: one for each part", part=name)
    if shape != needed:
        what = f"`{name}` has" if source.tuples is None else f"the weights of `{name}` have"
        sizes = ", ".join(f"{size} = {value}" for size, value in zip(schema.sizes, capacity, strict=True))
        raise Error(f"{what} shape {shape}, and `{text}` needs {needed} for {sizes}", part=name)
    if source.is_labelled and shape[-1] == 0:
        raise Error(f"`{name}` has shape {shape}, and its last axis needs at least one label", part=name)
