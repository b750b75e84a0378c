"""Parses the rows of a table. A row that cannot be parsed gets the reason, and stops no other."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

from ._arguments import strings
from ._dependency import DependencyParse, DependencyParser
from ._errors import Error
from ._grammar import Grammar
from ._predictor import Predictor
from ._sentences import Sentence, split_conllu

Model: TypeAlias = DependencyParser | Grammar | Predictor
Row: TypeAlias = Mapping[str, Any]
"""A row's values by their roles, or its answers by the names of the new columns."""

SENTENCE_FIELDS = ("words", "lemmas", "upos", "xpos", "feats", "heads", "labels")


def parse_rows(model: Model, rows: Sequence[Row], options: Mapping[str, Any]) -> list[Row]:
    def parse_all(inputs: list[Any]) -> Sequence[Any]:
        return model.parse_all(inputs, return_errors=True, **options)

    if isinstance(model, Grammar):
        return _each(rows, _words, parse_all, lambda words, parse: _phrases(model, words, parse))
    if isinstance(model, Predictor):
        return _each(rows, _example, parse_all, lambda _, prediction: _structure(prediction))
    if rows and "text" in rows[0]:
        return _each(
            rows, _text, lambda texts: _parse_texts(model, texts, options), lambda _, parses: _document(parses)
        )
    return _each(rows, _sentence, parse_all, lambda _, parse: _arcs(parse, "conllu" in rows[0]))


def _each(
    rows: Sequence[Row],
    read: Callable[[Row], Any],
    parse_all: Callable[[list[Any]], Sequence[Any]],
    write: Callable[[Any, Any], Row],
) -> list[Row]:
    answers: dict[int, Row] = {}
    inputs = {}
    for index, row in enumerate(rows):
        try:
            inputs[index] = read(row)
        except (Error, TypeError) as error:
            answers[index] = {"error": str(error)}
    for (index, given), outcome in zip(inputs.items(), parse_all(list(inputs.values())), strict=True):
        answers[index] = {"error": str(outcome)} if isinstance(outcome, Exception) else write(given, outcome)
    return [answers[index] for index in range(len(rows))]


def _parse_texts(parser: DependencyParser, texts: list[str], options: Mapping[str, Any]) -> list[Any]:
    def parse(sentences: Any) -> Any:
        parses = parser.parse_all(sentences, return_errors=True, **{**options, "from_words": True})
        return next((parse for parse in parses if isinstance(parse, Exception)), parses)

    return [one if isinstance(one, Exception) else parse(one) for one in parser._segment(texts)]


def _arcs(parse: DependencyParse, as_text: bool) -> Row:
    return {
        "heads": parse.heads,
        "labels": parse.labels,
        "parsed": str(parse) if as_text else None,
        "score": parse.score,
    }


def _document(parses: Sequence[DependencyParse]) -> Row:
    sentences = [{name: getattr(parse, name) for name in SENTENCE_FIELDS} for parse in parses]
    return {"sentences": sentences, "parsed": "".join(map(str, parses))}


def _phrases(grammar: Grammar, words: list[str], parse: Any) -> Row:
    if parse is None:
        return {"error": f"no parse: {grammar.why_no_parse(words)}"}
    return {"tree": str(parse), "score": parse.score}


def _structure(prediction: Any) -> Row:
    if prediction is None:
        return {"error": "no parse: the rules derive nothing"}
    spans = [{"start": start, "end": end, "label": label} for start, end, label in prediction.spans or ()]
    return {
        **vars(prediction),
        "spans": spans,
        "tree": str(prediction.tree),
        "parts": json.dumps(prediction.parts or {}),
    }


def _text(row: Row) -> str:
    if row["text"] is None:
        raise Error("the row has no text")
    return str(row["text"])


def _example(row: Row) -> Row:
    return {**{role: _tokens(value) for role, value in row.items()}, "words": _words(row)}


def _tokens(value: Any) -> Any:
    # As in the command, only ASCII spaces part words.
    return [token.decode() for token in value.encode().split()] if isinstance(value, str) else value


def _words(row: Row) -> list[str]:
    words = _tokens(row["words"])
    if not words:
        raise Error("the row has no words")
    return strings("words", words)


def _sentence(row: Row) -> Sentence:
    if "conllu" not in row:
        return Sentence(_words(row), **{role: _tokens(value) for role, value in row.items() if role != "words"})
    sentences = [sentence for sentence in split_conllu(row["conllu"] or "", "conllu") if sentence]
    if len(sentences) != 1:
        raise Error(f"the row has {len(sentences)} sentences, and needs one")
    return sentences[0]
