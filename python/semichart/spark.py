"""Parsing on a Spark cluster. Install `semichart[spark]` on the driver and on every worker."""

import os
import weakref
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pyarrow
from pyspark import Broadcast, SparkContext, TaskContext
from pyspark.sql import DataFrame
from pyspark.sql.pandas.types import to_arrow_type
from pyspark.sql.types import ArrayType, DataType, DoubleType, IntegerType, StringType, StructField, StructType

from ._arguments import Path
from ._dependency import DependencyParser
from ._errors import Error
from ._grammar import Grammar
from ._models import load
from ._predictor import Predictor
from ._rows import SENTENCE_FIELDS, Model, parse_rows
from ._settings import get_limits, get_threads, set_limits, set_threads

__all__ = ["parse"]

_STRINGS, _NUMBERS = ArrayType(StringType()), ArrayType(IntegerType())
_SENTENCE = StructType([StructField(name, _NUMBERS if name == "heads" else _STRINGS) for name in SENTENCE_FIELDS])
_SPAN = StructType().add("start", IntegerType()).add("end", IntegerType()).add("label", StringType())
_TYPES: dict[str, DataType] = {
    "heads": _NUMBERS,
    "sentences": ArrayType(_SENTENCE),
    "spans": ArrayType(_SPAN),
    "score": DoubleType(),
    **dict.fromkeys(["labels", "tags"], _STRINGS),
    **dict.fromkeys(["parsed", "tree", "parts", "error"], StringType()),
}
_PREDICTED = {"segments": ["tags", "spans"], "spans": ["tree"]}

_shipped: "weakref.WeakKeyDictionary[Model, tuple[SparkContext, Broadcast[Model]]]" = weakref.WeakKeyDictionary()


def parse(
    frame: DataFrame,
    model: DependencyParser | Grammar | Predictor | Path,
    *,
    words: str = "words",
    upos: str | None = None,
    xpos: str | None = None,
    lemmas: str | None = None,
    feats: str | None = None,
    conllu: str | None = None,
    text: str | None = None,
    attributes: Mapping[str, str] | None = None,
    prefix: str = "",
    **options: Any,
) -> DataFrame:
    """Adds a parse to each row of a DataFrame of sentences.

    A dependency parser adds the columns `heads`, `labels`, `score` and `error`, and with `conllu` also `parsed`, the
    sentence as the command writes it; with `text` it adds `sentences`, `parsed` and `error`. A grammar adds `tree`,
    `score` and `error`. A predictor adds what its task finds, of `tags`, `spans`, `tree`, `heads` and `parts` (as
    JSON), then `score` and `error`. A row that cannot be parsed has the reason in `error` and nulls in the others, and
    stops nothing.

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
        text: In place of all those, a column of plain text, for a parser that was trained from text.
        attributes: For a predictor, the column of each further attribute of the words.
        prefix: Goes before the names of the new columns.
        options: As for `DependencyParser.parse`, such as `beam=4`.
    """
    loaded = load(model) if isinstance(model, str | os.PathLike) else model
    tags = {"upos": upos, "xpos": xpos, "lemmas": lemmas, "feats": feats}
    named = {role: name or role for role, name in tags.items() if name or role in frame.columns}
    if attributes and not isinstance(loaded, Predictor):
        raise TypeError("only a predictor takes `attributes`")
    if isinstance(loaded, Grammar):
        if conllu or text or options or any(tags.values()):
            raise TypeError("a grammar takes only the column `words`")
        columns, added = {"words": words}, ["tree", "score", "error"]
    elif isinstance(loaded, DependencyParser):
        # A wrong option fails here, and not on the cluster.
        loaded.parse_all([], **options)
        columns = {"conllu": conllu} if conllu else {"words": words, **named}
        added = ["heads", "labels", *(["parsed"] if conllu else []), "score", "error"]
        if text:
            loaded.parse_text("")
            columns, added = {"text": text}, ["sentences", "parsed", "error"]
    elif isinstance(loaded, Predictor):
        if conllu or text:
            raise TypeError("a predictor takes the column `words`, and those of their attributes")
        loaded.parse_all([], **options)
        columns = {"words": words, **named, **(attributes or {})}
        added = [*_PREDICTED.get(loaded.task, [loaded.task]), "score", "error"]
    else:
        raise TypeError(
            f"`model` must be a DependencyParser, a Grammar, a Predictor or a path, not {type(model).__name__}"
        )
    _check_columns(frame, columns, [prefix + name for name in added])
    places = [frame.columns.index(name) for name in columns.values()]
    shipped, limits = _ship(frame.sparkSession.sparkContext, loaded), get_limits()

    def add_parses(batches: Iterator[Any]) -> Iterator[Any]:
        _prepare_worker(limits)
        for batch in batches:
            values = [batch.column(place).to_pylist() for place in places]
            rows = [dict(zip(columns, row, strict=True)) for row in zip(*values, strict=True)]
            answers = parse_rows(shipped.value, rows, options)
            new = [
                pyarrow.array([answer.get(name) for answer in answers], to_arrow_type(_TYPES[name])) for name in added
            ]
            yield pyarrow.RecordBatch.from_arrays(batch.columns + new, plain)

    # Spark reads a dot in a name as a path, and cannot tell two of one name apart. So the columns travel numbered.
    names = frame.columns + [prefix + name for name in added]
    plain = [f"column{place}" for place in range(len(names))]
    numbered = frame.toDF(*plain[: len(frame.columns)])
    fields = [StructField(name, _TYPES[kind]) for name, kind in zip(plain[len(frame.columns) :], added, strict=True)]
    return numbered.mapInArrow(add_parses, StructType(numbered.schema.fields + fields)).toDF(*names)


def _check_columns(frame: DataFrame, columns: Mapping[str, str], added: Sequence[str]) -> None:
    for role, name in columns.items():
        if name not in frame.columns:
            raise Error(f"`{role}` names the column '{name}', and the frame has only {', '.join(frame.columns)}")
        if frame.columns.count(name) > 1:
            raise Error(f"`{role}` names the column '{name}', and the frame has several of that name")
        found = frame.schema[name].dataType.simpleString()
        needed = ["string"] if role in ("conllu", "text") else ["array<string>", "string"]
        if found not in needed:
            raise Error(f"the column '{name}' has the type {found}, and `{role}` needs {' or '.join(needed)}")
    for name in added:
        if name.lower() in map(str.lower, frame.columns):
            raise Error(f"the frame already has a column '{name}'; give a `prefix` for the new ones")


def _ship(context: SparkContext, model: Model) -> "Broadcast[Model]":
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
