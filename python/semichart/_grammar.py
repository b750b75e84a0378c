"""Weighted context-free grammars."""

import logging
import os
import warnings
from collections.abc import Iterable, Sequence
from typing import Any, Literal, TypeAlias, overload

from . import _native
from ._arguments import Path, exact_count, raise_first, strings, whole_number
from ._backend import Backend
from ._forks import renew_after_fork
from ._language import Lattice, Prefix
from ._trees import Tree, read_trees

Words: TypeAlias = Sequence[str] | Lattice


class PhraseParse(Tree):
    """A tree that a grammar gave a sentence."""

    score: float
    """The log of the product of its rules' weights."""
    is_fallback: bool = False
    """Whether the grammar derives no tree for the sentence, so that a coarser one gave this."""


class Grammar:
    """A weighted context-free grammar, whose rules may be long, unary, cyclic or empty.

    It never changes; threads can share it, and it pickles. Sentences are lists of words, and scores are logarithms.
    """

    def __init__(self, native: _native.Grammar) -> None:
        if not isinstance(native, _native.Grammar):
            raise TypeError("make a Grammar with Grammar.load, Grammar.from_text, Grammar.from_nltk or Grammar.train")
        self._native = native
        renew_after_fork(self)

    @classmethod
    def load(cls, path: Path) -> "Grammar":
        """Opens a model file, or a grammar in NLTK's text format."""
        return cls._checked(_native.Grammar.load(path))

    @classmethod
    def from_text(cls, text: str) -> "Grammar":
        """Reads NLTK's text format, with weights or without. They need not sum to 1."""
        return cls._checked(_native.Grammar.from_bytes(text.encode()))

    @classmethod
    def from_nltk(cls, grammar: Any) -> "Grammar":
        """Takes an `nltk.PCFG`, or an `nltk.CFG`, whose rules then weigh 1."""
        import nltk

        if not isinstance(grammar, nltk.CFG) or isinstance(grammar, nltk.grammar.FeatureGrammar):
            raise TypeError(f"`grammar` must be an nltk.PCFG or an nltk.CFG, and not {type(grammar).__name__}")
        is_weighted = isinstance(grammar, nltk.PCFG)
        rules = [
            (
                str(rule.lhs()),
                [(str(symbol), not isinstance(symbol, nltk.Nonterminal)) for symbol in rule.rhs()],
                rule.prob() if is_weighted else 1.0,
            )
            for rule in (grammar.productions() if is_weighted else dict.fromkeys(grammar.productions()))
        ]
        return cls(_native.Grammar.from_rules(str(grammar.start()), rules, is_weighted))

    @classmethod
    def train(
        cls,
        trees: Path | Iterable[Any],
        *,
        vertical: int | None = None,
        horizontal: int | Literal["all"] | None = None,
        tag_parents: bool | None = None,
        head_tags: Sequence[str] | None = None,
        head_rules: Path | None = None,
        function_tags: bool | None = None,
        shape_marks: bool | None = None,
        unknown_words: Literal["none", "single", "shapes"] | None = None,
    ) -> "Grammar":
        """Reads a grammar off a file of brackets, or off trees: ours, NLTK's or strings of brackets.

        The keywords are the flags of `semichart train --parser pcfg`, with the same defaults.
        """
        refining = {
            "vertical": None if vertical is None else whole_number("vertical", vertical, 1),
            "horizontal": None if horizontal in (None, "all") else whole_number("horizontal", horizontal),
            "whole_rules": horizontal == "all",
            "tag_parents": tag_parents,
            "head_tags": None if head_tags is None else strings("head_tags", head_tags),
            "head_rules": head_rules,
            "function_tags": function_tags,
            "shape_marks": shape_marks,
            "unknown_words": unknown_words,
        }
        return cls(_native.Grammar.train(_treebank(trees), refining))

    @classmethod
    def train_latent(
        cls,
        trees: Path | Iterable[Any],
        *,
        cycles: int | None = None,
        grammars: int | None = None,
        seed: int | None = None,
    ) -> "Grammar":
        """Learns a latent-variable grammar, as `semichart train --parser latent` does with those flags.

        Progress goes to the logger "semichart".
        """
        given = {"cycles": cycles, "grammars": grammars, "seed": seed}
        cycles, grammars, seed = (value and whole_number(name, value) for name, value in given.items())
        log = logging.getLogger("semichart").info
        return cls(_native.Grammar.train_latent(_treebank(trees), cycles, grammars, seed, log))

    @classmethod
    def train_lexicalized(cls, trees: Path | Iterable[Any], *, head_rules: Path | None = None) -> "Grammar":
        """Reads a grammar with head words off trees."""
        return cls(_native.Grammar.train_lexicalized(_treebank(trees), head_rules))

    @classmethod
    def _checked(cls, native: _native.Grammar) -> "Grammar":
        for warning in native.warnings():
            warnings.warn(warning, stacklevel=3)
        return cls(native)

    def reestimate(self, sentences: Iterable[Sequence[str]]) -> tuple["Grammar", float]:
        """One step of inside-outside: the new grammar, and the log likelihood of the sentences under this one.

        Sentences with no parse are left out, with a warning.
        """
        native, log_likelihood, skipped = self._native.reestimate(_lists(sentences))
        if skipped:
            index, why = skipped[0]
            warnings.warn(f"{len(skipped)} sentences are left out; the first, at index {index}: {why}", stacklevel=2)
        return Grammar(native), log_likelihood

    def with_start(self, symbol: str) -> "Grammar":
        """The same rules with another start symbol."""
        return Grammar(self._native.with_start(symbol))

    def save(self, path: Path) -> None:
        """Writes a model file, whole or not at all."""
        self._native.save(path)

    def to_text(self) -> str:
        """The grammar in NLTK's text format."""
        return self._native.text()

    @property
    def start(self) -> str:
        """The nonterminal at the top of every tree."""
        return self._native.start()

    def parse(self, words: Words) -> PhraseParse | None:
        """The best tree, or `None` if there is none; `why_no_parse` then says why."""
        return self.parse_all([words if isinstance(words, Lattice) else strings("words", words)])[0]

    @overload
    def parse_all(
        self, sentences: Iterable[Words], *, return_errors: Literal[False] = False
    ) -> list[PhraseParse | None]: ...

    @overload
    def parse_all(
        self, sentences: Iterable[Words], *, return_errors: bool
    ) -> Sequence[PhraseParse | Exception | None]: ...

    def parse_all(
        self, sentences: Iterable[Words], *, return_errors: bool = False
    ) -> Sequence[PhraseParse | Exception | None]:
        """Parses many sentences on all threads.

        With `return_errors`, a sentence that is refused has its exception in the list, and stops no other.
        """
        answers = self._native.parse([_words(f"sentences[{at}]", words) for at, words in enumerate(sentences)])
        outcomes = [_scored(answer) if isinstance(answer, tuple) else answer for answer in answers]
        return outcomes if return_errors else raise_first(outcomes)

    def why_no_parse(self, words: Words) -> str:
        """For a sentence with no parse: its unknown words, or else the start symbol that does not derive it."""
        return self._native.why_no_parse(_words("words", words))

    def k_best(self, words: Words, k: int) -> list[PhraseParse]:
        """Up to `k` different trees, best first."""
        return [_scored(tree) for tree in self._native.k_best(_words("words", words), whole_number("k", k, 1))]

    def sample(self, words: Words, count: int, *, seed: int | None = None) -> list[PhraseParse]:
        """Trees drawn in proportion to their weights. Without `seed`, one is drawn from NumPy's global generator."""
        seed = Backend().seed(seed)
        trees = self._native.samples(_words("words", words), whole_number("count", count, 1), seed)
        return [_scored(tree) for tree in trees]

    def log_z(self, words: Words) -> float:
        """The log of the total weight of all trees; minus infinity if there is none."""
        return self._native.log_z(_words("words", words))

    def count(self, words: Words) -> int | float:
        """The exact number of derivations, or `math.inf`."""
        return exact_count(self._native.count(_words("words", words)))

    def span_marginals(self, words: Words) -> dict[tuple[str, int, int], float]:
        """The expected number of each phrase that some tree has, by its label and ends as in `Tree.spans`."""
        spans = self._native.span_marginals(_words("words", words))
        return {(label, start, end): marginal for label, start, end, marginal in spans}

    def rule_marginals(self, words: Words) -> dict[str, float]:
        """The expected number of uses of each rule that some tree has, by its text."""
        return dict(self._native.rule_marginals(_words("words", words)))

    def surprisals(self, words: Sequence[str]) -> list[float]:
        """Minus the log of each word's probability after those before it, in nats; and last, that of ending there."""
        each, end = self._native.surprisals(strings("words", words))
        return [*each, end]

    def prefix(self, words: Sequence[str] = ()) -> Prefix:
        """The start of a sentence, to extend word by word."""
        return Prefix(self._native, self._native.extend(None, strings("words", words)))

    def __getstate__(self) -> bytes:
        return self._native.to_bytes()

    def __setstate__(self, model: bytes) -> None:
        self._native = _native.Grammar.from_bytes(model)
        renew_after_fork(self)

    def _renew(self) -> None:
        self._native = _native.Grammar.from_bytes(self._native.to_bytes())

    def __repr__(self) -> str:
        return f"<Grammar of {self._native.rule_count()} rules, starting at {self.start}>"


def _lists(sentences: Iterable[Sequence[str]]) -> list[list[str]]:
    return [strings(f"sentences[{index}]", words) for index, words in enumerate(sentences)]


def _scored(answer: "_native.ScoredTree") -> PhraseParse:
    parse: PhraseParse = PhraseParse._wrap(answer[0])
    _, parse.score, parse.is_fallback = answer
    return parse


def _brackets(tree: Any) -> str:
    """NLTK's own `str` would let a word such as `(` break the brackets."""
    if isinstance(tree, str | Tree):
        return str(tree)
    pieces, pending = [], [tree]
    while pending:
        node = pending.pop()
        if node is None:
            pieces.append(")")
        elif hasattr(node, "label"):
            pieces.append(f"({_escaped(node.label())}")
            pending += [None, *reversed(node)]
        else:
            pieces.append(_escaped(node))
    return " ".join(pieces)


def _escaped(text: object) -> str:
    return str(text).replace("(", "-LRB-").replace(")", "-RRB-").replace(" ", "_")


def _treebank(trees: Path | Iterable[Any]) -> list[str]:
    return [_brackets(tree) for tree in (read_trees(trees) if isinstance(trees, str | os.PathLike) else trees)]


def _words(name: str, words: Words) -> list[str] | _native.Lattice:
    return words._native if isinstance(words, Lattice) else strings(name, words)
