"""Trained dependency parsers."""

import logging
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias, overload

from . import _native
from ._arguments import Path, as_typed, exact_count, raise_first, read_options, strings, whole_number
from ._forks import renew_after_fork
from ._rules import MST, Rules
from ._sentences import Sentence, natives, read_conllu, split_conllu

_LOG = logging.getLogger("semichart")
_MAX_LENGTH = 2000
_SWITCHES = ("log_z", "count", "confidence", "keep_heads", "no_pruning", "no_merging", "from_words")
_NUMBERS = {"k_best": 1, "k": None, "beam": None, "max_length": _MAX_LENGTH}

Words: TypeAlias = Sentence | Sequence[str] | Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Epoch:
    """One pass over the training data, with the scores on dev after it."""

    number: int
    uas: float
    las: float


class DependencyParse(Sentence):
    """A sentence with the heads and labels that a parser gave it. What was not asked for is `None`."""

    score: float
    """The model's score for the tree."""
    confidences: list[float] | None
    """The probability of each word's head."""
    probability: float | None
    """The probability of the tree."""
    log_z: float | None
    """Over the trees that pruning or search leaves."""
    count: int | float | None
    """The number of those trees' derivations."""
    is_fallback: bool
    """Whether the rules derive no tree for the sentence, so that this one rests on the arc scores alone."""
    alternatives: "list[DependencyParse]"
    """With `k_best`, the trees after this one, best first."""


class DependencyParser:
    """A trained parser of any kind. Threads can share it, and it pickles."""

    def __init__(self, native: _native.Parser) -> None:
        if not isinstance(native, _native.Parser):
            raise TypeError("make a parser with DependencyParser.load(path) or DependencyParser.train(...)")
        self._native = native
        renew_after_fork(self)

    @classmethod
    def load(cls, path: Path) -> "DependencyParser":
        """Opens a model file from `save` or from `semichart train`."""
        return cls(_native.Parser.load(path))

    @classmethod
    def train(
        cls,
        parser: Path | Rules,
        train: Path | Iterable[Sentence],
        dev: Path | Iterable[Sentence] | None = None,
        *,
        settings: Mapping[str, bool | int] | None = None,
        templates: Path | Sequence[Path] = (),
        max_length: int = _MAX_LENGTH,
        start: Literal["text", "words", "tags"] = "tags",
        on_epoch: Callable[[Epoch], object] | None = None,
        **options: object,
    ) -> "DependencyParser":
        """Trains as `semichart train` does, and gives the same model. Progress goes to the logger "semichart".

        Args:
            parser: `Rules`, a rule file's name or path, "mst", "cube", "shift-reduce" or "rerank".
            train: A CoNLL-U file, or sentences. Unknown heads are partial annotation.
            dev: The same, to pick the best epoch; by default some training sentences are held out.
            settings: The rule file's options, such as `{"multi_root": True}`.
            templates: Files of feature templates, which replace the built-in ones for the parts that they name.
            max_length: Longer sentences are left out.
            start: The command's `--from`. With "words" it learns to tag too, and with "text" also to find the words.
            on_epoch: Called after each epoch. An exception from it ends the training.
            options: The command's other flags, with underscores: `epochs=5`, `seed=2`, `no_pruning=True`.
        """
        design: str | _native.Rules
        if isinstance(parser, Rules):
            design = MST if parser._schema.is_mst else parser._schema.rules
            settings = {**parser.options, **(settings or {})}
        else:
            design = parser if isinstance(parser, str) else os.path.join(os.curdir, parser)

        def hear_epoch(number: int, uas: float, las: float) -> None:
            _LOG.info("epoch %d: dev UAS %.2f, LAS %.2f", number, uas, las)
            if on_epoch is not None:
                on_epoch(Epoch(number, uas, las))

        training = {
            "design": design,
            "train": _treebank("train", train),
            "dev": None if dev is None else _treebank("dev", dev),
            "options": as_typed({name: value for name, value in options.items() if value is not None}),
            "settings": as_typed(settings or {}),
            "templates": [templates] if isinstance(templates, str | os.PathLike) else list(templates),
            "max_length": whole_number("max_length", max_length),
            "start": start,
            "log": _LOG.info,
            "on_epoch": hear_epoch,
        }
        return cls(_native.Parser.train(training))

    def save(self, path: Path) -> None:
        """Writes a model file, whole or not at all."""
        self._native.save(path)

    @property
    def name(self) -> str:
        """What it was trained as, such as "model1"."""
        return self._native.name()

    @property
    def start(self) -> str:
        """The least that it must be given: "text", "words" or "tags"."""
        return self._native.start()

    def parse_text(self, text: str, *, offsets: bool = False, **options: Any) -> list[DependencyParse]:
        """Finds the sentences and words of plain text, and tags, lemmatizes and parses them, as `parse` does.

        An empty line ends a paragraph. With `offsets`, MISC has each token's slice of the text, as `TokenRange`.
        """
        if not isinstance(text, str):
            raise TypeError(f"`text` must be a string, and not {type(text).__name__}")
        (sentences,) = raise_first(self._segment([text], offsets))
        return raise_first(self._parse(sentences, {**options, "from_words": True}))

    def _segment(self, texts: list[str], offsets: bool = False) -> list[list[Sentence] | Exception]:
        outcomes = self._native.segment(texts, bool(offsets))
        return [one if isinstance(one, Exception) else list(map(Sentence._wrap, one)) for one in outcomes]

    def parse(self, words: Words, upos: Sequence[str] | None = None, **options: Any) -> DependencyParse:
        """Parses a `Sentence`, a list of words with a list of their tags, or a list of (word, tag) pairs.

        The options are the flags of `semichart parse`, with underscores: `k_best`, `log_z`, `count`, `confidence`,
        `keep_heads`, `no_pruning`, `k`, `beam`, `no_merging` and `max_length`. `from_words=True` tags the words
        first; it is the default if the model can and the sentence has no tags.
        """
        sentence = _sentence(words) if upos is None else Sentence(strings("words", words), upos)
        return raise_first(self._parse([sentence], options))[0]

    @overload
    def parse_all(
        self, sentences: Iterable[Words], *, return_errors: Literal[False] = False, **options: Any
    ) -> list[DependencyParse]: ...

    @overload
    def parse_all(
        self, sentences: Iterable[Words], *, return_errors: bool, **options: Any
    ) -> Sequence[DependencyParse | Exception]: ...

    def parse_all(
        self, sentences: Iterable[Words], *, return_errors: bool = False, **options: Any
    ) -> Sequence[DependencyParse | Exception]:
        """Parses many sentences on all threads, with the options of `parse`.

        With `return_errors`, a sentence that the parser refuses has its exception in the list, and stops no other.
        """
        outcomes = self._parse([_sentence(words) for words in sentences], options)
        return outcomes if return_errors else raise_first(outcomes)

    def parse_conllu(self, text: str, **options: Any) -> str:
        """CoNLL-U text with each sentence's best tree in HEAD and DEPREL, and all else as it was."""
        return "".join(map(str, raise_first(self._parse(split_conllu(text), options))))

    def _parse(self, sentences: list[Sentence], options: Mapping[str, Any]) -> list[DependencyParse | Exception]:
        given = natives("sentences", sentences)
        if options.get("from_words") is None and self.start != "tags":
            options = {**options, "from_words": not any(map(_has_tags, sentences))}
        # A few sentences show what a corpus lacks. FEATS alone is often blank by chance.
        missing = (
            self._native.missing_columns(given[:256]) if any(sentences[:256]) and not options.get("from_words") else []
        )
        if set(missing) - {"FEATS"}:
            warnings.warn(f"the model was trained with {', '.join(missing)}, which the input lacks", stacklevel=3)
        answers = self._native.parse(given, read_options(options, _SWITCHES, _NUMBERS))
        return [answer if isinstance(answer, Exception) else _best_of(answer) for answer in answers]

    def __getstate__(self) -> bytes:
        return self._native.to_bytes()

    def __setstate__(self, model: bytes) -> None:
        self._native = _native.Parser.from_bytes(model)
        renew_after_fork(self)

    def _renew(self) -> None:
        self._native = _native.Parser.from_bytes(self._native.to_bytes())

    def __repr__(self) -> str:
        return f"<DependencyParser {self.name}>"


def _has_tags(sentence: Sentence) -> bool:
    return any(tag != "_" for tag in sentence.upos + sentence.xpos)


def _treebank(name: str, source: Path | Iterable[Sentence]) -> list[_native.Sentence]:
    return natives(name, read_conllu(source) if isinstance(source, str | os.PathLike) else source)


def _sentence(words: Any) -> Sentence:
    if isinstance(words, Sentence):
        return words
    if not isinstance(words, str) and len(words) and all(isinstance(one, tuple) and len(one) == 2 for one in words):
        return Sentence(*zip(*words, strict=True))
    return Sentence(words)


def _best_of(answer: "_native.Analysis") -> DependencyParse:
    trees, log_z, count, is_fallback = answer
    parses: list[DependencyParse] = []
    for native, score, confidences, probability in trees:
        parse = DependencyParse._wrap(native)
        parse.score, parse.confidences, parse.probability = score, confidences, probability
        parse.log_z, parse.count = log_z, None if count is None else exact_count(count)
        parse.is_fallback, parse.alternatives = is_fallback, []
        parses.append(parse)
    parses[0].alternatives = parses[1:]
    return parses[0]
