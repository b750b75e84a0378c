"""The arguments of `infer`, sorted by their names and ranks alone, so that a compiler can trace all that is here."""

import difflib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arrays import Array, as_array
from ._errors import Error
from ._packed import Packed
from ._schema import Schema

# How a score's or a relation's weights are given.
DENSE = "dense"
RELATION = "relation"
OWN_RELATIONS = "a relation for each sentence"
LISTED = "one for each part of a forest"


@dataclass(frozen=True, eq=False)
class Relation:
    """The input for a rule file's `relation`, such as a grammar's productions."""

    tuples: Array
    """Distinct tuples of whole numbers, of shape (tuples, arguments). In lists, a set's member may be its name."""

    weights: Array = None
    """Their log weights, of shape (tuples,) or (batch, tuples); 0 if not given. Marginals come in the same order."""


class Settings(NamedTuple):
    is_mst: bool
    executor: str
    precision: str
    rewrite: bool


class Given(NamedTuple):
    """One score or relation. Its lists have one entry, or one for each sentence."""

    layout: str
    weights: Sequence[Array]
    tuples: Sequence[Array] = ()


class Call(NamedTuple):
    schema: Schema
    settings: Settings
    given: Mapping[str, Given]
    """In the order of the declarations."""
    sizes: Mapping[str, Array]
    members: Mapping[str, Sequence[str]]
    lengths: Array
    packed: Packed | None = None
    known: Sequence[Mapping[str, Any]] = ()
    """The arguments of each `given` that has followed."""

    def leaves(self) -> list[Array]:
        """All that can have a gradient."""
        return [weights for one in self.given.values() for weights in one.weights]

    def rank(self, name: str) -> int:
        """The axes that the rule file gives the weights."""
        return len(self.schema.declarations[name]["axes"]) if self.given[name].layout == DENSE else 1

    def rows(self) -> int | None:
        """The length of the batch axis, if there is one."""
        if self.packed is not None:
            return len(self.packed.sizes) if self.packed.is_batch else None
        ranked = [(size, 0) for size in self.sizes.values()]
        if self.lengths is not None:
            ranked.append((self.lengths, int(len(self.schema.lengths) > 1)))
        for name, one in self.given.items():
            if one.layout == OWN_RELATIONS:
                return len(one.weights)
            if one.weights[0].ndim > self.rank(name):
                return one.weights[0].shape[0]  # type: ignore[no-any-return]
        for array, rank in ranked:
            if array.ndim > rank:
                return array.shape[0]  # type: ignore[no-any-return]
        return None

    def by_name(self, tables: Sequence[Array]) -> dict[str, Array]:
        """From a table for each leaf to what the caller gets."""
        named, start, is_batch = {}, 0, self.rows() is not None
        for name, one in self.given.items():
            if one.layout == OWN_RELATIONS:
                named[name] = list(tables[start : start + len(one.weights)])
            else:
                named[name] = tables[start] if is_batch or one.layout == LISTED else tables[start][0]
            start += len(one.weights)
        return named

    def with_leaves(self, leaves: Iterator[Array]) -> "Call":
        pairs = self.given.items()
        given = {name: Given(one.layout, [next(leaves) for _ in one.weights], one.tuples) for name, one in pairs}
        return Call(self.schema, self.settings, given, *self[3:])

    def with_given(self, more: Mapping[str, Given]) -> "Call":
        merged = {**self.given, **more}
        return self._replace(given={name: merged[name] for name in self.schema.declarations if name in merged})


def choose_settings(schema: Schema, executor: str, precision: str | None, rewrite: bool | None) -> Settings:
    if executor not in ("auto", "chart", "agenda"):
        raise Error(f"`executor` is '{executor}', and must be 'auto', 'chart' or 'agenda'", part="executor")
    if precision not in (None, "double", "single"):
        raise Error(f"`precision` is '{precision}', and must be 'double' or 'single'", part="precision")
    return Settings(schema.is_mst, executor, precision or "double", rewrite is None or bool(rewrite))


def sort_arguments(
    schema: Schema, settings: Settings, arguments: Mapping[str, Any], lengths: Any
) -> tuple[Call, dict[str, Any]]:
    """Also returns the callables, which the call leaves out."""
    check_names(schema, arguments, schema.arguments)
    given, callables, sizes, members = {}, {}, {}, {}
    for name in schema.arguments:
        value, declaration = arguments.get(name), schema.declarations.get(name)
        if value is None:
            continue
        if name in schema.functions or (declaration and declaration["kind"] == "score" and callable(value)):
            callables[name] = value
        elif declaration and declaration["kind"] == "score":
            given[name] = Given(DENSE, [as_array(name, value)])
        elif declaration:
            given[name] = _relation(declaration, value)
        elif name not in schema.lengths and isinstance(value, list | tuple) and value and isinstance(value[0], str):
            members[name] = list(value)
        else:
            sizes[name] = as_array(name, value)
    lengths = None if lengths is None else as_array("lengths", lengths)
    return Call(schema, settings, given, sizes, members, lengths), callables


def check_names(schema: Schema, arguments: Mapping[str, Any], known: Sequence[str]) -> None:
    for name in arguments:
        if name not in known:
            near = difflib.get_close_matches(name, [*known, "lengths"], n=1)
            hint = f"did you mean `{near[0]}`?" if near else f"it takes {', '.join(known)}"
            raise TypeError(f"{schema.name} has no score, relation or size `{name}`; {hint}")


def _relation(declaration: "_native.Declaration", value: Any) -> Given:
    name, arity = declaration["name"], len(declaration["axes"])
    if isinstance(value, list | tuple) and value and isinstance(value[0], Relation):
        if not all(isinstance(one, Relation) for one in value):
            raise TypeError(f"`{name}` must be a Relation, or a list with a Relation for each sentence")
        return Given(OWN_RELATIONS, [_weights(name, one) for one in value], [one.tuples for one in value])
    if not isinstance(value, Relation):
        # As in the command's files, each row may end in its weight.
        if isinstance(value, list | tuple) and all(isinstance(row, list | tuple) for row in value):
            is_weighted = bool(value) and all(len(row) == arity + 1 for row in value)
            value = (
                Relation([row[:-1] for row in value], [row[-1] for row in value]) if is_weighted else Relation(value)
            )
        else:
            table = as_array(name, value)
            is_weighted = table.ndim == 2 and table.shape[1] == arity + 1
            value = Relation(table[:, :arity], table[:, arity]) if is_weighted else Relation(table)
    return Given(RELATION, [_weights(name, value)], [value.tuples])


def _weights(name: str, relation: Relation) -> Array:
    if relation.weights is not None:
        return as_array(name, relation.weights)
    tuples = relation.tuples
    return np.zeros(
        (len(tuples),) if isinstance(tuples, list | tuple) else as_array(name, tuples).shape[:1], np.float32
    )
