"""The engine knows a set's member or a state by its number. This is the way to and from what the caller calls it."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from . import _native
from ._arguments import whole_number
from ._arrays import Numbers
from ._errors import Error
from ._schema import Schema


class Fact(NamedTuple):
    """An item, or a part: one use of a score or of a relation's tuple."""

    name: str
    """The predicate's name in the rule file."""
    arguments: tuple[Any, ...]
    """Numbers; but a named member is its name, a term is its text, and a state is what a function returned."""

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.arguments))})" if self.arguments else self.name


class Numbering:
    """Numbers values in the order first seen. `None` is 0."""

    def __init__(self, values: Sequence[Hashable] = (None,)) -> None:
        self.values: list[Any] = list(values)
        self._numbers = {value: number for number, value in enumerate(values)}

    def number(self, value: Hashable) -> int:
        number = self._numbers.setdefault(value, len(self.values))
        if number == len(self.values):
            self.values.append(value)
        return number


class Names:
    def __init__(self, schema: Schema, members: Mapping[str, Sequence[str]]) -> None:
        self.members = members
        """By open set, the names that came with the input."""
        self.states: Numbering | None = None
        self._schema = schema
        self._numbers: dict[str, dict[str, int]] = {}
        self._with_terms = self._named() if schema.has_terms else None

    @classmethod
    def of_forest(cls, schema: Schema, rules: _native.Rules) -> "Names":
        """Those that a stored forest has brought in its rules."""
        sets = (name for name in schema.sizes if name not in schema.lengths)
        names = cls(schema, {name: members for name in sets if (members := rules.members(name))})
        names._with_terms = rules if schema.has_terms else None
        return names

    @property
    def rules(self) -> _native.Rules:
        """What the engine is to run, so that its messages, proofs and forests have the names."""
        return self._with_terms or (self._named() if self.members else self._schema.rules)

    def _named(self) -> _native.Rules:
        return self._schema.rules.with_names([(name, list(members)) for name, members in self.members.items()])

    def of(self, axis: "_native.Axis") -> Sequence[str]:
        return axis["members"] or self.members.get(axis["domain"], ())

    def value(self, axis: "_native.Axis", number: int) -> Any:
        if axis["is_state"] and self.states:
            return self.states.values[number]
        if axis["is_term"]:
            return self.rules.spell(axis["domain"], number)
        return members[number] if (members := self.of(axis)) else number

    def fact(self, declaration: "_native.Declaration", arguments: Sequence[int]) -> Fact:
        """A label that the rule file does not declare may follow the arguments."""
        axes = declaration["axes"]
        return Fact(declaration["name"], (*map(self.value, axes, arguments), *arguments[len(axes) :]))

    def column(self, axis: "_native.Axis", numbers: Numbers) -> Numbers:
        """States as themselves, in an array of integers if that is what they are; terms as text."""
        if axis["is_term"]:
            return np.array([self.value(axis, number) for number in numbers.tolist()], object)
        if not (axis["is_state"] and self.states):
            return numbers
        states = [self.states.values[number] for number in numbers.tolist()]
        are_integers = all(isinstance(state, int | np.integer) and abs(int(state)) < 2**63 for state in states)
        return np.fromiter(states, np.int64 if are_integers else object, len(states))

    def number(self, argument: str, axis: "_native.Axis", value: Any) -> Any:
        """A member's or a state's number, and anything else as it is."""
        if axis["is_state"] and self.states:
            return self.states.number(value)
        if not isinstance(value, str):
            return value
        domain = axis["domain"]
        if axis["is_term"]:
            return self.rules.read_value(domain, value)
        if domain not in self._numbers:
            self._numbers[domain] = {name: number for number, name in enumerate(self.of(axis))}
        if value not in self._numbers[domain]:
            hint = "" if self.of(axis) else f"; a set's members are named as in {domain}=['a', 'b']"
            raise Error(f"`{argument}` holds '{value}', which is no member of `{domain}`{hint}", part=argument)
        return self._numbers[domain][value]

    def numbers(self, argument: str, axes: Sequence["_native.Axis"], values: Sequence[Any]) -> list[Any]:
        named = [self.number(argument, axis, value) for axis, value in zip(axes, values, strict=False)]
        return [*named, *values[len(axes) :]]

    def result(self, function: "_native.Declaration", value: Any) -> int | None:
        assert function["result"] is not None
        if value is None:
            return None
        name = function["name"]
        return whole_number(f"{name}(...)", self.number(name, function["result"], value), 0, 2**32 - 1)
