"""The exceptions, which the native module raises too."""

from typing import Any


class Error(ValueError):
    """Scores, sentences, a model or a setting cannot be used. A field that does not apply is `None`."""

    sentence: int | None = None
    """The place in its batch of the sentence at fault, from 0."""
    part: str | None = None
    """The score, relation or other argument at fault."""
    index: tuple[int, ...] | None = None
    """The arguments of the part at fault, or the place of the wrong entry within its sentence."""
    limit: str | None = None
    """The keyword of `set_limits` that was too low."""
    needed: int | None = None
    """The least value of that limit that could do."""
    file: str | None = None
    """The file at fault."""
    line: int | None = None
    """The line at fault, from 1."""

    def __init__(self, *message: object, **fields: Any) -> None:
        super().__init__(*message)
        vars(self).update(fields)


class RulesError(Error):
    """A rule file has a mistake, which the message shows in place."""


class LimitError(Error):
    """An input was refused at a limit; nothing is ever approximated."""
