"""The arguments of `infer`, fitted to a rule file's sizes, scores and relations."""

import difflib
import sys
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _native
from ._backend import Array, Backend, Numbers, to_integers, to_numpy
from ._native import Error
from ._schema import Schema

_LARGEST_SIZE = 2**30


@dataclass(frozen=True, eq=False)
class Relation:
    """The input for a rule file's `relation`, such as a grammar's productions."""

    tuples: Array
    """Distinct tuples of whole numbers, of shape (tuples, arguments)."""

    weights: Array = None
    """Their log weights, of shape (tuples,) or (batch, tuples); 0 if not given. Marginals come in the same order."""


@dataclass(frozen=True, eq=False)
class Source:
    """One score or relation."""

    declaration: "_native.Declaration"
    weights: Array
    tuples: Numbers | None

    @property
    def rank(self) -> int:
        """The axes that the rule file gives its weights."""
        return len(self.declaration["axes"]) if self.tuples is None else 1

    @property
    def is_labelled(self) -> bool:
        return self.tuples is None and bool(self.weights.ndim == self.rank + 2)


@dataclass(frozen=True, eq=False)
class Inputs:
    """A batch that is known to fit its rule file. All its weights have a batch axis."""

    schema: Schema
    backend: Backend
    executor: str
    sources: Mapping[str, Source]
    sizes: Numbers
    """By sentence, then by size."""
    is_batch: bool
    """Whether the caller gave a batch axis, and expects one."""

    @property
    def weights(self) -> list[Array]:
        return [source.weights for source in self.sources.values()]

    def score_over_positions(self, name: str, wanted: str) -> Source:
        """The score `arc` or `span`, without which there are no heads or spans."""
        if name not in self.sources or not self.schema.starts_with_two_positions(name):
            raise Error(f"`{wanted}` needs a score `{name}` over two positions, and {self.schema.name} is given none")
        return self.sources[name]

    def axis_lengths(self, name: str, row: int) -> list[int]:
        """A score's shape in one sentence, without padding."""
        return self.schema.rules.axis_lengths(name, self.sizes[row].tolist()) or []


def fit(schema: Schema, arguments: Mapping[str, Any], lengths: Any, executor: str) -> Inputs:
    given = {name: value for name, value in arguments.items() if value is not None}
    _check_names(schema, arguments, given)
    backend = _choose_backend(given.values())
    declared = schema.declarations.items()
    sources = {name: _source(backend, found, given[name]) for name, found in declared if name in given}
    stated = {name: to_integers(name, given[name]) for name in schema.sizes if name in given}
    lengths = None if lengths is None else to_integers("lengths", lengths)
    rows = _count_rows(schema, sources, stated, lengths)
    stated = _stated_sizes(schema, stated, lengths, rows)
    capacity = _capacity(schema, sources, stated)
    sizes = np.empty((1 if rows is None else rows, len(capacity)), np.int64)
    for column, (name, room) in enumerate(zip(schema.sizes, capacity, strict=True)):
        sizes[:, column] = _within(name, stated[name], room, lengths) if name in stated else room
    for name, source in sources.items():
        _check_shape(schema, name, source, capacity, rows)
        if source.weights.ndim == source.rank:
            sources[name] = replace(source, weights=backend.repeat(source.weights, len(sizes)))
    return Inputs(schema, backend, executor, sources, sizes, rows is not None)


def _check_names(schema: Schema, arguments: Iterable[str], given: Mapping[str, Any]) -> None:
    known = [*schema.declarations, *schema.sizes]
    for name in arguments:
        if name not in known:
            near = difflib.get_close_matches(name, [*known, "lengths"], n=1)
            hint = f"did you mean `{near[0]}`?" if near else f"it takes {', '.join(known)}"
            raise TypeError(f"{schema.name} has no score, relation or size `{name}`; {hint}")
    for name, declaration in schema.declarations.items():
        if name not in given and not declaration["is_optional"]:
            raise TypeError(f"{schema.name} needs the argument `{name}`, for `{declaration['text']}`")


def _choose_backend(values: Iterable[Any]) -> Backend:
    # No tensor can exist unless its caller has imported torch.
    torch = sys.modules.get("torch")
    weights = (value.weights if isinstance(value, Relation) else value for value in values)
    devices = [value.device for value in weights if torch and isinstance(value, torch.Tensor)]
    if not devices:
        return Backend()
    from ._torch import TorchBackend

    return TorchBackend(next((device for device in devices if device.type != "cpu"), devices[0]))


def _source(backend: Backend, declaration: "_native.Declaration", value: Any) -> Source:
    name, arity = declaration["name"], len(declaration["axes"])
    if not declaration["is_relation"]:
        return Source(declaration, backend.adopt(name, value), None)
    if not isinstance(value, Relation):
        # As in the command's files, each row may end in its weight.
        table = value if hasattr(value, "detach") else to_numpy(name, value)
        is_weighted = table.ndim == 2 and table.shape[1] == arity + 1
        value = Relation(table[:, :arity], table[:, arity]) if is_weighted else Relation(table)
    tuples = to_integers(name, value.tuples)
    tuples = tuples.reshape(0, arity) if tuples.shape == (0,) else tuples
    if tuples.ndim != 2 or tuples.shape[1] != arity:
        raise Error(f"`{name}` has shape {tuples.shape}, and `{declaration['text']}` needs (tuples, {arity})")
    if tuples.size and not 0 <= tuples.min() <= tuples.max() < _LARGEST_SIZE:
        raise Error(f"the arguments in `{name}` must be from 0 to 2^30")
    weights = np.zeros(len(tuples), np.float32) if value.weights is None else value.weights
    return Source(declaration, backend.adopt(name, weights), tuples.astype(np.uint32))


def _count_rows(
    schema: Schema, sources: Mapping[str, Source], stated: Mapping[str, Numbers], lengths: Numbers | None
) -> int | None:
    """The length of the batch axis, if there is one."""
    ranked = [(source.weights, source.rank) for source in sources.values()] + [(one, 0) for one in stated.values()]
    if lengths is not None:
        ranked.append((lengths, int(len(schema.lengths) > 1)))
    return next((array.shape[0] for array, rank in ranked if array.ndim > rank), None)


def _stated_sizes(
    schema: Schema, by_name: Mapping[str, Numbers], lengths: Numbers | None, rows: int | None
) -> dict[str, Numbers]:
    batch = () if rows is None else (rows,)
    stated = dict(by_name)
    for name, values in stated.items():
        if values.shape not in ((), batch):
            raise Error(f"`{name}` has shape {values.shape}, and needs {batch}")
    if lengths is not None:
        columns = len(schema.lengths)
        needed = batch if columns == 1 else (*batch, columns)
        if lengths.shape != needed:
            raise Error(f"`lengths` has shape {lengths.shape}, and needs {needed}")
        for column, name in enumerate(schema.lengths):
            if name in stated:
                raise TypeError(f"`{name}` is given twice: by name, and in `lengths`")
            stated[name] = lengths if columns == 1 else lengths[..., column]
    return stated


def _capacity(schema: Schema, sources: Mapping[str, Source], stated: Mapping[str, Numbers]) -> list[int]:
    """The sizes that the arrays have room for."""
    shapes, extents = [], []
    for name, source in sources.items():
        if source.tuples is not None:
            extents.append((name, (source.tuples.astype(np.int64).max(0, initial=-1) + 1).tolist()))
        elif source.rank <= source.weights.ndim <= source.rank + 2:
            shapes.append((name, list(source.weights.shape[source.weights.ndim > source.rank :])))
        else:
            axes = ", ".join(axis["name"] for axis in source.declaration["axes"])
            raise Error(f"`{name}` has shape {tuple(source.weights.shape)}, and needs (batch, {axes}) or ({axes})")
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


def _within(name: str, values: Numbers, room: int, lengths: Numbers | None) -> Numbers:
    wrong = np.flatnonzero((values < 0) | (values > room))
    if wrong.size:
        argument = name if lengths is None else "lengths"
        raise Error(
            f"`{argument}` gives {name} = {values.flat[wrong[0]]} for sentence {wrong[0]} (counting from 0), "
            f"and the scores have room for {name} from 0 to {room}"
        )
    return values


def _check_shape(schema: Schema, name: str, source: Source, capacity: list[int], rows: int | None) -> None:
    axes, lengths = source.declaration["axes"], schema.rules.axis_lengths(name, capacity)
    if source.tuples is not None:
        for axis, length, values in zip(axes, lengths or [], source.tuples.T, strict=False):
            is_padding = rows is not None and axis["is_position"]
            if not is_padding and values.size and values.max() >= length:
                raise Error(f"a tuple of `{name}` has {axis['name']} = {values.max()}, and the most is {length - 1}")
        lengths = [len(source.tuples)]
    elif lengths is None:
        raise Error(f"`{source.declaration['text']}` has a state as an argument, so no array can hold its scores")
    shape = tuple(source.weights.shape)
    # An array over positions that lacks the batch axis is more likely a slip than meant for every sentence.
    may_be_shared = source.tuples is not None or not any(axis["is_position"] for axis in axes)
    needed = tuple(lengths)
    if rows is not None and not (may_be_shared and len(shape) == source.rank):
        needed = (rows, *needed, *(shape[-1:] if source.is_labelled else ()))
    if shape != needed:
        what = f"`{name}` has" if source.tuples is None else f"the weights of `{name}` have"
        sizes = ", ".join(f"{size} = {value}" for size, value in zip(schema.sizes, capacity, strict=True))
        raise Error(f"{what} shape {shape}, and `{source.declaration['text']}` needs {needed} for {sizes}")
    if source.is_labelled and shape[-1] == 0:
        raise Error(f"`{name}` has shape {shape}, and its last axis needs at least one label")
