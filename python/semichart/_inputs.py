"""A batch that is known to fit its rule file, in NumPy."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from . import _native
from ._arrays import Numbers
from ._call import DENSE, LISTED, OWN_RELATIONS, Settings
from ._errors import Error
from ._names import Names
from ._schema import Schema


@dataclass(eq=False)
class Source:
    """One score or relation. A *table* is any array in the shape of its weights."""

    declaration: "_native.Declaration"
    layout: str
    native: _native.Source
    weights: Numbers
    """With a batch axis, unless they are flat."""
    tuples: Numbers | None = None
    """The arguments that each weight is for, unless those are its index."""
    starts: list[int] | None = None
    """If the weights are flat, where each sentence's begin, and then their end."""
    is_shared: bool = False
    """Whether the caller gave one array for all the sentences."""
    is_labelled: bool = False

    @cached_property
    def sentences(self) -> Numbers:
        """The sentence of each cell, in a shape that broadcasts to a table."""
        rows = np.arange(len(self.weights) if self.starts is None else len(self.starts) - 1)
        numbers = rows if self.starts is None else np.repeat(rows, np.diff(self.starts))
        return numbers.reshape(-1, *[1] * (self.weights.ndim - 1))

    @property
    def columns(self) -> int:
        """The width of a list of uses: a sentence, a rank, and an index within the sentence."""
        return self.weights.ndim + (1 if self.starts is None else 2)

    def scale(self, table: Numbers, factors: Numbers) -> Numbers:
        """Multiplies each sentence's cells by its factor."""
        return np.asarray(table * factors.astype(table.dtype)[self.sentences])

    def sum_by_sentence(self, table: Numbers) -> Numbers:
        sums = np.asarray(table.sum(tuple(range(1, table.ndim)), np.float64))
        return sums if self.starts is None else np.bincount(self.sentences.ravel(), sums, len(self.starts) - 1)

    def cells(self, uses: Numbers) -> tuple[Numbers, ...]:
        """Indexes a table by rows of a sentence, a rank and an index within the sentence."""
        if self.starts is None:
            return uses[:, 0], *uses[:, 2:].T
        return np.take(self.starts, uses[:, 0]) + uses[:, 2], *uses[:, 3:].T

    def tally(self, uses: Numbers, ranks: int) -> Numbers:
        """For each rank, a table of how often each part is used."""
        tables = np.zeros((ranks, *self.weights.shape), self.weights.dtype)
        np.add.at(tables, (uses[:, 1], *self.cells(uses)), 1)
        return tables

    @property
    def leaves(self) -> int:
        """How many arrays the caller gave."""
        return len(self.starts) - 1 if self.layout == OWN_RELATIONS and self.starts else 1

    def split(self, table: Numbers, axis: int = 0) -> list[Numbers]:
        """One piece for each array that the caller gave."""
        if self.layout == OWN_RELATIONS and self.starts:
            return np.split(table, self.starts[1:-1], axis)
        return [table]


@dataclass(eq=False)
class Inputs:
    schema: Schema
    settings: Settings
    sources: Mapping[str, Source]
    sizes: Numbers
    """By sentence, then by size."""
    capacity: Sequence[int]
    """The sizes that the arrays have room for."""
    is_batch: bool
    """Whether the caller gave a batch axis, and expects one."""
    names: Names
    forests: _native.Forests | None
    """The derivations, if they are not all that the rules allow."""
    check_unchanged: Callable[[], None]
    """Fails if it can tell that the caller has written to an array."""

    def with_weights(self, weights: Sequence[Numbers]) -> "Inputs":
        pairs = zip(self.sources.items(), weights, strict=True)
        return replace(self, sources={name: replace(source, weights=new) for (name, source), new in pairs})

    def score(self, name: str, wanted: str, positions: int) -> Source:
        """A score such as `arc` or `emission`, which starts with so many positions."""
        source = self.sources.get(name)
        axes = source.declaration["axes"] if source and source.declaration["kind"] == "score" else []
        if source is None or [axis["is_position"] for axis in axes[:positions]] != [True] * positions:
            over = "two positions" if positions == 2 else "a position"
            raise Error(f"`{wanted}` needs a score `{name}` over {over}, and {self.schema.name} is given none")
        return source

    def dense_shape(self, name: str) -> tuple[int, ...]:
        """The shape that a score's weights have, or would have as one padded array."""
        source = self.sources[name]
        axes = self.schema.rules.axis_lengths(name, list(self.capacity))
        if source.layout != LISTED or axes is None:
            return source.weights.shape
        return len(self.sizes), *axes, *source.weights.shape[1:]

    def axis_lengths(self, name: str, row: int) -> list[int]:
        """A score's shape in one sentence, without padding."""
        return self.schema.rules.axis_lengths(name, self.sizes[row].tolist()) or []

    def ends(self, name: str, axis: int) -> Numbers:
        """By sentence, the length of one axis without padding."""
        return np.array([self.axis_lengths(name, row)[axis] for row in range(len(self.sizes))], np.int64)

    @property
    def is_plain(self) -> bool:
        """Whether it is all dense scores for the engine."""
        is_dense = all(source.layout == DENSE for source in self.sources.values())
        return is_dense and self.forests is None and not self.schema.is_mst
