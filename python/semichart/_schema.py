"""What a rule file expects of its inputs."""

import itertools
import weakref
import zlib
from typing import Any, TypeAlias

from . import _native
from ._arguments import as_typed
from ._errors import Error
from ._forks import renew_after_fork

Definition: TypeAlias = tuple[str, str, dict[str, bool | int], bool]
"""The name, the text, the options, and whether it is `mst`."""

_named: "weakref.WeakValueDictionary[str, Any]" = weakref.WeakValueDictionary()
_serial_numbers = itertools.count()


def token_for(owner: object, contents: object) -> str:
    """A name by which a traced graph, which holds only constants, finds the owner while that lives."""
    # Compilers keep graphs on disk, where a serial number alone would stand for other rules in the next run.
    token = f"{zlib.crc32(repr(contents).encode()):x}-{next(_serial_numbers)}"
    _named[token] = owner
    return token


def owner_of(token: str) -> Any:
    if (owner := _named.get(token)) is None:
        raise Error("a traced graph has outlived its Rules or Forest; keep those as long as the graph")
    return owner


def _compile(definition: Definition) -> _native.Rules:
    name, text, options, _ = definition
    return _native.Rules.parse(name, text, as_typed(options))


class Schema:
    def __init__(self, rules: _native.Rules, is_mst: bool) -> None:
        self.rules = rules
        self.is_mst = is_mst
        self.name = rules.name()
        self.predicates = rules.declarations()
        self.declarations = {one["name"]: one for one in self.predicates if one["kind"] in ("score", "relation")}
        self.dense_sources = {name: _native.Source(rules, name, None, None) for name in self.declarations}
        self.functions = {one["name"]: one for one in self.predicates if one["kind"] == "function"}
        self.sizes = [name for name, _ in rules.sizes()]
        self.lengths = [name for name, counts_set in rules.sizes() if not counts_set]
        """The sizes that `lengths` gives: all but those of sets."""
        self.has_terms = any(axis["is_term"] for one in self.predicates for axis in one["axes"])
        self.arguments = [*self.declarations, *self.functions, *self.sizes]
        self.token = token_for(self, self.identity)
        self.reads_best = True
        """Whether the latest `best` was asked for more than its score."""
        renew_after_fork(self)

    @classmethod
    def of(cls, definition: Definition) -> "Schema":
        return cls(_compile(definition), definition[3])

    @property
    def definition(self) -> Definition:
        return self.name, self.rules.text(), dict(self.rules.options()), self.is_mst

    @property
    def identity(self) -> object:
        return self.is_mst, self.rules.text(), self.rules.options()

    def starts_with_two_positions(self, name: str) -> bool:
        """Whether a score can be read as arcs, or as spans."""
        found = self.declarations.get(name)
        if found is None or found["kind"] != "score":
            return False
        return [axis["is_position"] for axis in found["axes"][:2]] == [True, True]

    def _renew(self) -> None:
        self.rules = _compile(self.definition)
