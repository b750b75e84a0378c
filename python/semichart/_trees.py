"""Phrase-structure trees."""

import re
from collections.abc import Sequence
from typing import Any

from . import _native
from ._arguments import Path
from ._errors import Error
from ._pictures import Picture


class Tree:
    """A phrase-structure tree, from Penn brackets. `str` gives them back on one line, and Jupyter shows the tree."""

    def __init__(self, brackets: str) -> None:
        self._brackets, self._nodes = _native.read_tree(brackets)

    @classmethod
    def _wrap(cls, flat: "_native.FlatTree") -> Any:
        tree = cls.__new__(cls)
        tree._brackets, tree._nodes = flat
        return tree

    @property
    def label(self) -> str:
        """The label of the top phrase."""
        return self._nodes[0][0]

    @property
    def words(self) -> list[str]:
        """The leaves, from left to right."""
        return [label for label, children, _, _ in self._nodes if children is None]

    @property
    def spans(self) -> list[tuple[str, int, int]]:
        """Each phrase's label, its first word from 0 and the word after its last; parents before children."""
        return [(label, start, end) for label, children, start, end in self._nodes if children is not None]

    def draw(self) -> Picture:
        """The tree, with labelled phrases over words."""
        return Picture(_native.Picture.of_brackets(self._brackets))

    def to_nltk(self) -> Any:
        """The same tree as an `nltk.Tree`."""
        import nltk

        built: list[Any] = []
        for label, children, _, _ in reversed(self._nodes):
            node = label if children is None else nltk.Tree(label, [built.pop() for _ in range(children)])
            built.append(node)
        return built[0]

    def __str__(self) -> str:
        return self._brackets

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self._brackets}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Tree) and self._nodes == other._nodes

    def __hash__(self) -> int:
        return hash(self._brackets)

    def _repr_svg_(self) -> str:
        return self.draw().svg()


def tree_of_spans(spans: Sequence[tuple[str, int, int]], words: Sequence[str]) -> Tree:
    """Of two spans with the same ends, the earlier is the parent. A top is added if they have none."""

    def escape(token: str) -> str:
        return re.sub(r"\s", "_", token.replace("(", "-LRB-").replace(")", "-RRB-")) or "_"

    waiting = sorted((span for span in spans if span[1] < span[2]), key=lambda span: (span[1], -span[2]))[::-1]
    if not waiting or waiting[-1][1:] != (0, len(words)):
        waiting.append(("TOP", 0, len(words)))
    tokens, ends = [], [len(words) + 1]
    for at, word in enumerate(words):
        while waiting and waiting[-1][1] == at:
            label, _, end = waiting.pop()
            if end > ends[-1]:
                raise Error(f"the span ({at}, {end}) crosses another, so they make no tree", index=(at, end))
            tokens.append(f"({escape(label)}")
            ends.append(end)
        tokens.append(escape(word))
        while ends[-1] == at + 1:
            tokens.append(")")
            ends.pop()
    return Tree(" ".join(tokens))


def read_trees(path: Path) -> list[Tree]:
    """The trees in a file of Penn brackets."""
    return [Tree._wrap(flat) for flat in _native.read_trees(path)]
