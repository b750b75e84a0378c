"""Parsing on a Spark cluster. Install `semichart[spark]` on the driver and on every worker."""

import os
import weakref
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any, TypeAlias

import pyarrow
from pyspark import Broadcast, SparkContext, TaskContext
from pyspark.sql import DataFrame
from pyspark.sql.types import ArrayType, DataType, DoubleType, IntegerType, StringType, StructField, StructType

from ._arguments import Path, strings
from ._dependency import DependencyParser
from ._errors import Error
from ._grammar import Grammar
from ._models import load
from ._sentences import Sentence, split_conllu
from ._settings import get_limits, get_threads, set_limits, set_threads

__all__ = ["parse"]

_Model: TypeAlias = DependencyParser | Grammar
_Row: TypeAlias = Mapping[str, Any]

_TYPES: dict[str, tuple[DataType, Any]] = {
    "heads": (ArrayType(IntegerType()), pyarrow.list_(pyarrow.int32())),
    "labels": (ArrayType(StringType()), pyarrow.list_(pyarrow.string())),
    "parsed": (StringType(), pyarrow.string()),
    "tree": (StringType(), pyarrow.string()),
    "score": (DoubleType(), pyarrow.float64()),
    "error": (StringType(), pyarrow.string()),
}

_shipped: "weakref.WeakKeyDictionary[_Model, tuple[SparkContext, Broadcast[_Model]]]" = weakref.WeakKeyDictionary()


def parse(
    frame: DataFrame,
    model: DependencyParser | Grammar | Path,
    *,
    words: str = "words",
    upos: str | None = None,
    xpos: str | None = None,
    lemmas: str | None = None,
    feats: str | None = None,
    conllu: str | None = None,
    prefix: str = "",
    **options: Any,
) -> DataFrame:
    """Adds a parse to each row of a DataFrame of sentences.

    A dependency parser adds the columns `heads`, `labels`, `score` and `error`, and with `conllu` also `parsed`, the
    sentence as the command writes it. A grammar adds `tree`, `score` and `error`. A row that cannot be parsed has the
    reason in `error` and nulls in the others, and stops nothing.

    The model is broadcast once, and each Python worker loads it once. The driver's `set_limits` holds on the workers.

    Args:
        frame: One sentence a row. All its columns are kept.
        model: A model, or its path on the driver.
        words: The column of words: arrays of strings, or strings with spaces between the words.
        upos: The column of coarse tags, in either form. It, and the next three, default to a column of the same name.
        xpos: The column of fine tags.
        lemmas: The column of lemmas.
        feats: The column of morphological features.
        conllu: In place of all those, a column that holds one sentence as CoNLL-U.
        prefix: Goes before the names of the new columns.
        options: As for `DependencyParser.parse`, such as `beam=4`.
    """
    loaded = load(model) if isinstance(model, str | os.PathLike) else model
    tags = {"upos": upos, "xpos": xpos, "lemmas": lemmas, "feats": feats}
    if isinstance(loaded, Grammar):
        if conllu or options or any(tags.values()):
            raise TypeError("a grammar takes only the column `words`")
        columns, added = {"words": words}, ["tree", "score", "error"]
    elif isinstance(loaded, DependencyParser):
        # A wrong option fails here, and not on the cluster.
        loaded.parse_all([], **options)
        named = {role: name or role for role, name in tags.items() if name or role in frame.columns}
        columns = {"conllu": conllu} if conllu else {"words": words, **named}
        added = ["heads", "labels", *(["parsed"] if conllu else []), "score", "error"]
    else:
        raise TypeError(f"`model` must be a DependencyParser, a Grammar or a path, and not {type(model).__name__}")
    _check_columns(frame, columns, [prefix + name for name in added])
    places = [frame.columns.index(name) for name in columns.values()]
    shipped, limits = _ship(frame.sparkSession.sparkContext, loaded), get_limits()

    def add_parses(batches: Iterator[Any]) -> Iterator[Any]:
        _prepare_worker(limits)
        for batch in batches:
            values = [batch.column(place).to_pylist() for place in places]
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]
            answers = _parse_rows(shipped.value, rows, options)
            new = [pyarrow.array([answer.get(name) for answer in answers], _TYPES[name][1]) for name in added]
            yield pyarrow.RecordBatch.from_arrays(batch.columns + new, plain)

    # Spark reads a dot in a name as a path, and cannot tell two of one name apart. So the columns travel numbered.
    names = frame.columns + [prefix + name for name in added]
    plain = [f"column{place}" for place in range(len(names))]
    numbered = frame.toDF(*plain[: len(frame.columns)])
    fields = [StructField(name, _TYPES[kind][0]) for name, kind in zip(plain[len(frame.columns) :], added, strict=True)]
    return numbered.mapInArrow(add_parses, StructType(numbered.schema.fields + fields)).toDF(*names)


def _check_columns(frame: DataFrame, columns: Mapping[str, str], added: Sequence[str]) -> None:
    for role, name in columns.items():
        if name not in frame.columns:
            raise Error(f"`{role}` names the column '{name}', and the frame has only {', '.join(frame.columns)}")
        if frame.columns.count(name) > 1:
            raise Error(f"`{role}` names the column '{name}', and the frame has several of that name")
        found = frame.schema[name].dataType.simpleString()
        needed = ["string"] if role == "conllu" else ["array<string>", "string"]
        if found not in needed:
            raise Error(f"the column '{name}' has the type {found}, and `{role}` needs {' or '.join(needed)}")
    for name in added:
        if name.lower() in map(str.lower, frame.columns):
            raise Error(f"the frame already has a column '{name}'; give a `prefix` for the new ones")


def _ship(context: SparkContext, model: _Model) -> "Broadcast[_Model]":
    if model not in _shipped or _shipped[model][0] is not context:
        _shipped[model] = context, context.broadcast(model)
    return _shipped[model][1]


def _prepare_worker(limits: Mapping[str, int]) -> None:
    set_limits(**limits)
    # Spark runs tasks side by side, so each keeps to the cores that it was given.
    task = TaskContext.get()
    cores = max(1, int(task.cpus())) if task else 1
    if get_threads() != cores:
        set_threads(cores)


def _parse_rows(model: _Model, rows: Sequence[_Row], options: Mapping[str, Any]) -> list[_Row]:
    read: Callable[[_Row], Any] = _words if isinstance(model, Grammar) else _sentence
    answers: dict[int, _Row] = {}
    sentences = {}
    for index, row in enumerate(rows):
        try:
            sentences[index] = read(row)
        except (Error, TypeError) as error:
            answers[index] = {"error": str(error)}
    outcomes = model.parse_all(sentences.values(), return_errors=True, **options)
    for (index, sentence), outcome in zip(sentences.items(), outcomes, strict=True):
        if isinstance(outcome, Exception):
            answers[index] = {"error": str(outcome)}
        elif isinstance(outcome, Sentence):
            parsed = str(outcome) if "conllu" in rows[index] else None
            answers[index] = {
                "heads": outcome.heads,
                "labels": outcome.labels,
                "parsed": parsed,
                "score": outcome.score,
            }
        elif outcome is not None:
            answers[index] = {"tree": str(outcome), "score": outcome.score}
        elif isinstance(model, Grammar):
            answers[index] = {"error": f"no parse: {model.why_no_parse(sentence)}"}
    return [answers[index] for index in range(len(rows))]


def _tokens(value: Any) -> Any:
    # As in the command, only ASCII spaces part words.
    return [token.decode() for token in value.encode().split()] if isinstance(value, str) else value


def _words(row: _Row) -> list[str]:
    words = _tokens(row["words"])
    if not words:
        raise Error("the row has no words")
    return strings("words", words)


def _sentence(row: _Row) -> Sentence:
    if "conllu" not in row:
        return Sentence(_words(row), **{role: _tokens(value) for role, value in row.items() if role != "words"})
    sentences = [sentence for sentence in split_conllu(row["conllu"] or "", "conllu") if sentence]
    if len(sentences) != 1:
        raise Error(f"the row has {len(sentences)} sentences, and needs one")
    return sentences[0]
