"""Arguments and answers on their way between Python's types and the native module's."""

import math
import operator
import os
from collections.abc import Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ._errors import Error

Path: TypeAlias = str | os.PathLike[str]
T = TypeVar("T")


def whole_number(name: str, value: Any, least: int = 0, most: int = 2**63 - 1) -> int:
    try:
        number = operator.index(value)
    except TypeError:
        raise TypeError(f"`{name}` is {value!r}, and must be a whole number") from None
    if not least <= number <= most:
        bound = f"at least {least}" if number < least else f"at most {most}"
        raise Error(f"`{name}` is {number}, and must be {bound}", part=name)
    return number


def as_typed(options: Mapping[str, object]) -> list[tuple[str, str]]:
    """Each value as it would be typed on the command line."""

    def spell(value: object) -> str:
        if isinstance(value, bool | np.bool_):
            return str(value).lower()
        return ",".join(map(spell, value)) if isinstance(value, list | tuple) else str(value)

    return [(name, spell(value)) for name, value in options.items()]


def read_options(
    options: Mapping[str, Any], switches: Sequence[str], numbers: Mapping[str, int | None]
) -> dict[str, object]:
    """The flags of `semichart parse`. `numbers` have their defaults."""
    read: dict[str, object] = {**dict.fromkeys(switches, False), **numbers}
    for name, value in options.items():
        if name not in read:
            raise TypeError(f"parsing has no option `{name}`; its options are {', '.join(read)}")
        if value is not None:
            read[name] = bool(value) if name in switches else whole_number(name, value)
    return read


def strings(name: str, values: Any) -> list[str]:
    if isinstance(values, str | bytes) or not hasattr(values, "__iter__"):
        raise TypeError(f"`{name}` must be a list of strings, one for each word, and not {type(values).__name__}")
    listed = list(values)
    for index, value in enumerate(listed):
        if not isinstance(value, str):
            raise TypeError(f"`{name}[{index}]` is {value!r}, and must be a string")
    return listed


def exact_count(decimal: str) -> int | float:
    # `int` alone refuses text of more than 4,300 digits.
    return math.inf if decimal == "infinite" else int(Decimal(decimal))


def raise_first(outcomes: Sequence[T | Exception]) -> list[T]:
    """The answers of a batch, unless some sentence has an exception in place of one."""
    answers = []
    for index, outcome in enumerate(outcomes):
        if isinstance(outcome, Exception):
            if len(outcomes) > 1 and isinstance(outcome, Error):
                outcome.args = (f"sentence {index} (counting from 0): {outcome}",)
            if isinstance(outcome, Error):
                outcome.sentence = index
            raise outcome
        answers.append(outcome)
    return answers
