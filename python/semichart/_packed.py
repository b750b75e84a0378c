"""A packed forest for each sentence of a batch, with what is needed to score it again."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from . import _native
from ._arrays import Numbers
from ._names import Names
from ._schema import Schema, token_for


class PartList(NamedTuple):
    """The parts of one score or relation, sentence after sentence."""

    columns: Numbers
    """A row for the sentences, and then one for each argument."""
    starts: list[int]
    scores: Numbers


@dataclass(eq=False)
class Packed:
    schema: Schema
    native: _native.Forests
    scored: Sequence[str]
    """The scores and relations whose parts it has."""
    sizes: Numbers
    capacity: Sequence[int]
    is_batch: bool
    names: Names
    _lists: dict[str, PartList] = field(init=False, default_factory=dict)

    def __post_init__(self) -> None:
        self.token = token_for(self, (self.schema.token, self.native.counts(), self.capacity))

    def part_list(self, name: str) -> PartList:
        if name not in self._lists:
            self._lists[name] = PartList(*self.native.parts(self.schema.rules, name))
        return self._lists[name]

    def indices(self, name: str, with_sentence: bool) -> tuple[Numbers, ...]:
        """The parts as the caller gets them: an array of its own for each argument."""
        sentences, *arguments = self.part_list(name).columns.copy()
        columns = tuple(map(self.names.column, self.schema.declarations[name]["axes"], arguments))
        return (sentences, *columns) if with_sentence else columns
