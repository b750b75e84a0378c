"""What `Rules.verify` found."""

import html
from collections.abc import Sequence
from dataclasses import dataclass

from . import _native
from ._pictures import Picture


@dataclass(frozen=True)
class CounterExample:
    """The smallest input on which a check fails."""

    length: int
    """Its number of words."""
    multi_root: bool
    """Whether the root may have several dependents there."""
    heads: list[int] | None
    """The tree at fault, if the fault concerns one."""
    text: str
    """The explanation, with its pictures."""

    def __str__(self) -> str:
        return self.text

    def _repr_svg_(self) -> str | None:
        return None if self.heads is None else Picture(_native.Picture.of_arcs([], (self.heads, []), None)).svg()


@dataclass(frozen=True, repr=False)
class Report:
    """True if the rule file passes. In a test, write `assert report, report` to see why it does not."""

    checks: dict[str, bool]
    """Whether each check that applies holds: `sound`, `complete`, `unambiguous`, `parts_as_defined`,
    `executors_agree` and `same_scores`."""
    counter_examples: dict[str, CounterExample]
    """For each check that fails."""
    text: str
    """What `semichart verify` prints."""
    tried: Sequence[str] = ()
    """Each kind of input that was tried, and how far."""
    not_tried: Sequence[str] = ()
    """What a pass does not vouch for."""
    allows_ambiguity: bool = False
    """Whether a file whose only fault is ambiguity passes."""

    @property
    def passed(self) -> bool:
        """Whether no check fails, ambiguity aside if that is allowed."""
        return all(check == "unambiguous" and self.allows_ambiguity for check in self.counter_examples)

    def __bool__(self) -> bool:
        return self.passed

    def __repr__(self) -> str:
        return self.text

    def _repr_html_(self) -> str:
        pictures = (example._repr_svg_() or "" for example in self.counter_examples.values())
        return f"<pre>{html.escape(self.text)}</pre>{''.join(pictures)}"
