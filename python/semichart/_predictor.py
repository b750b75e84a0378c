"""Trained models of any rule file."""

import json
import logging
import os
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias, overload

from . import _native
from ._arguments import Path, as_typed, exact_count, raise_first, read_options, strings
from ._forks import renew_after_fork
from ._rules import Rules
from ._schema import Schema
from ._trees import Tree

_LOG = logging.getLogger("semichart")
_SWITCHES = ("log_z", "count", "confidence", "parts", "keep_given", "no_pruning", "no_merging")
_NUMBERS = dict.fromkeys(("k_best", "k", "beam", "max_length"))

Example: TypeAlias = Sequence[str] | Mapping[str, Any] | Tree
"""Words, a tree, or a dict with the keys of a line of JSON."""


@dataclass(frozen=True)
class Prediction:
    """One structure. What its task lacks, or what was not asked for, is `None`."""

    score: float
    """The model's score for its best derivation."""
    tags: list[str | None] | None = None
    """One for each word. Segments are tagged too."""
    spans: list[tuple[int, int, str]] | None = None
    """Segments or phrases: the first word from 0, the word after the last, and the label."""
    tree: Tree | None = None
    """The phrases as a tree."""
    heads: list[int] | None = None
    """The head of each word, with 0 for the root."""
    parts: dict[str, list[tuple[Any, ...]]] | None = None
    """By score, the arguments of its parts."""
    latent: dict[str, list[tuple[Any, ...]]] | None = None
    """The same for the scores that training did not observe."""
    confidences: list[float] | None = None
    """The probability of each word's tag, segment or head, or else of each span or part."""
    probability: float | None = None
    """The probability of the whole structure."""
    log_z: float | None = None
    """Over the derivations that pruning or search leaves."""
    count: int | float | None = None
    """The number of those derivations."""
    alternatives: "list[Prediction]" = field(default_factory=list)
    """With `k_best`, the structures after this one, best first."""


class Predictor:
    """A trained model of tags, segments, spans or any parts. Threads can share it, and it pickles."""

    def __init__(self, native: _native.Predictor) -> None:
        if not isinstance(native, _native.Predictor):
            raise TypeError("make a predictor with Predictor.load(path) or Predictor.train(...)")
        self._native = native
        renew_after_fork(self)

    @classmethod
    def load(cls, path: Path) -> "Predictor":
        """Opens a model file from `save` or from `semichart train`."""
        return cls(_native.Predictor.load(path))

    @classmethod
    def train(
        cls,
        rules: Path | Rules,
        train: Path | Iterable[Example],
        dev: Path | Iterable[Example] | None = None,
        *,
        settings: Mapping[str, bool | int] | None = None,
        templates: Path | Sequence[Path] = (),
        on_epoch: Callable[[int, dict[str, float]], object] | None = None,
        **options: object,
    ) -> "Predictor":
        """Learns what the examples show, as `semichart train` does. Progress goes to the logger "semichart".

        Args:
            rules: `Rules`, or a rule file's name or path.
            train: A file of columns, brackets, JSON lines or CoNLL-U; or trees; or dicts with the keys of a line of
                JSON: `words`, further attributes, and any of `tags`, `spans`, `heads`, `parts` and `some_parts`.
            dev: The same, to pick the best epoch; by default some training examples are held out.
            settings: The rule file's options, and the sizes of its sets.
            templates: Files of feature templates, which replace the built-in ones for the parts that they name.
            on_epoch: Called with each epoch's number and its figures on dev. An exception from it ends the training.
            options: The command's other flags, with underscores: `epochs=5`, `learner="em"`, `predict="upos"`.
        """

        def hear_epoch(number: int, figures: list[tuple[str, float]]) -> None:
            _LOG.info("epoch %d: %s", number, ", ".join(f"{name} {value:.2f}" for name, value in figures))
            if on_epoch is not None:
                on_epoch(number, dict(figures))

        design: str | _native.Rules
        if isinstance(rules, Rules):
            design = rules._rule_file()
        else:
            design = rules if isinstance(rules, str) else os.path.join(os.curdir, rules)
        training = {
            "rules": design,
            "train": _examples("train", train),
            "dev": None if dev is None else _examples("dev", dev),
            "options": as_typed({name: value for name, value in options.items() if value is not None}),
            "settings": as_typed(settings or {}),
            "templates": [templates] if isinstance(templates, str | os.PathLike) else list(templates),
            "log": _LOG.info,
            "on_epoch": hear_epoch,
        }
        return cls(_native.Predictor.train(training))

    def save(self, path: Path) -> None:
        """Writes a model file, whole or not at all."""
        self._native.save(path)

    @property
    def task(self) -> str:
        """What it predicts: "tags", "segments", "spans", "heads" or "parts"."""
        return self._native.task()

    @property
    def rules(self) -> Rules:
        """Its rule file."""
        return Rules(Schema(self._native.rules(), False))

    def parse(self, example: Example, **options: Any) -> Prediction | None:
        """The best structure for a list of words, or for a dict that has their attributes too; `None` if there is none.

        The options are the flags of `semichart parse`, with underscores: `k_best`, `log_z`, `count`, `confidence`,
        `parts`, `keep_given`, `no_pruning`, `k`, `beam`, `no_merging` and `max_length`.
        """
        return raise_first(self.parse_all([example], return_errors=True, **options))[0]

    @overload
    def parse_all(
        self, examples: Iterable[Example], *, return_errors: Literal[False] = False, **options: Any
    ) -> list[Prediction | None]: ...

    @overload
    def parse_all(
        self, examples: Iterable[Example], *, return_errors: bool, **options: Any
    ) -> Sequence[Prediction | Exception | None]: ...

    def parse_all(
        self, examples: Iterable[Example], *, return_errors: bool = False, **options: Any
    ) -> Sequence[Prediction | Exception | None]:
        """Parses many examples on all threads, with the options of `parse`.

        With `return_errors`, an example that is refused has its exception in the list, and stops no other.
        """
        lines = self._native.predict(_lines("examples", examples), read_options(options, _SWITCHES, _NUMBERS))
        outcomes = [line if isinstance(line, Exception) else _best_of(json.loads(line)) for line in lines]
        return outcomes if return_errors else raise_first(outcomes)

    def evaluate(
        self, gold: Path | Iterable[Example], *, predict: str | None = None, **options: Any
    ) -> dict[str, float]:
        """Parses examples, and scores the answers against their own, with the keys of `semichart eval --json`.

        `predict` names the column of a CoNLL-U file. The options are those of `parse`.
        """
        return dict(self._native.evaluate(_examples("gold", gold), predict, read_options(options, _SWITCHES, _NUMBERS)))

    def __getstate__(self) -> bytes:
        return self._native.to_bytes()

    def __setstate__(self, model: bytes) -> None:
        self._native = _native.Predictor.from_bytes(model)
        renew_after_fork(self)

    def _renew(self) -> None:
        self._native = _native.Predictor.from_bytes(self._native.to_bytes())

    def __repr__(self) -> str:
        return f"<Predictor of {self.task}, by {self._native.rules().name()}>"


def _examples(name: str, source: Path | Iterable[Example]) -> Path | list[str]:
    return source if isinstance(source, str | os.PathLike) else _lines(name, source)


def _lines(name: str, examples: Iterable[Example]) -> list[str]:
    def as_list(value: Any) -> Any:
        if not hasattr(value, "tolist"):
            raise TypeError(f"`{name}` holds {type(value).__name__}, where a string, a number or a list is needed")
        return value.tolist()

    def line(index: int, example: Example) -> str:
        if isinstance(example, Tree):
            return str(example)
        keys = dict(example) if isinstance(example, Mapping) else {"words": strings(f"{name}[{index}]", example)}
        return json.dumps(keys, default=as_list)

    return [line(index, example) for index, example in enumerate(examples)]


def _best_of(line: Mapping[str, Any]) -> Prediction | None:
    def prediction(answer: Mapping[str, Any], alternatives: list[Prediction]) -> Prediction:
        fields = {**answer, "log_z": line.get("log_z"), "alternatives": alternatives}
        fields["count"] = exact_count(line["count"]) if "count" in line else None
        for key in {"parts", "latent"} & answer.keys():
            fields[key] = {name: list(map(tuple, parts)) for name, parts in answer[key].items()}
        fields["spans"] = list(map(tuple, answer["spans"])) if "spans" in answer else None
        fields["tree"] = Tree(answer["tree"]) if "tree" in answer else None
        return Prediction(**fields)

    if line["best"] is None:
        return None
    return prediction(line["best"], [prediction(answer, []) for answer in line.get("k_best", [])[1:]])
