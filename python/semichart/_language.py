"""What a grammar reads besides whole sentences: lattices, and prefixes."""

from collections.abc import Sequence

from . import _native
from ._arguments import strings


class Lattice:
    """A word lattice in OpenFst's text format. A `Grammar` takes one wherever it takes a sentence to parse.

    A derivation is then a path with a tree, and weighs the product of their weights. It pickles.
    """

    def __init__(self, text: str) -> None:
        self._text, self._native = text, _native.Lattice(text)

    def __str__(self) -> str:
        return self._text

    def __reduce__(self) -> tuple[type["Lattice"], tuple[str]]:
        return Lattice, (self._text,)


class Prefix:
    """The first words of a sentence, under a grammar as a language model. `Grammar.prefix` makes one.

    It never changes, so a search may extend one prefix in many ways.
    """

    def __init__(self, grammar: _native.Grammar, native: _native.Prefix) -> None:
        self._grammar, self._native = grammar, native

    @property
    def words(self) -> list[str]:
        """The words so far."""
        return self._native.words()

    @property
    def log_prob(self) -> float:
        """The log of the probability that a sentence begins with them."""
        return self._native.log_probability()

    def extend(self, words: str | Sequence[str]) -> "Prefix":
        """With one more word, or a list of them. Only the phrases that end with those are computed."""
        listed = [words] if isinstance(words, str) else strings("words", words)
        return Prefix(self._grammar, self._grammar.extend(self._native, listed))

    def next_words(self) -> dict[str | None, float]:
        """The probability of each word that can come next, the likeliest first. `None` is the end of the sentence."""
        words, end = self._grammar.next_words(self._native)
        choices: list[tuple[str | None, float]] = [*words, (None, end)]
        return dict(sorted((choice for choice in choices if choice[1] > 0), key=lambda choice: -choice[1]))

    def __repr__(self) -> str:
        return f"<Prefix {' '.join(self.words)!r}>"
