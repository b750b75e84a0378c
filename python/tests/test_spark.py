"""Parsing on a real Spark with two workers."""

import json
import os
import sys
from pathlib import Path

import pytest
from pyspark.sql import SparkSession
from watched_model import WatchedGrammar

import semichart
import semichart.spark

GRAMMAR = "L -> L 'or' L [0.25] | 'tea' [0.5] | 'cup(s)' [0.25]"


@pytest.fixture(scope="module")
def spark(tmp_path_factory):
    folders = [Path(semichart.__file__).parents[1], Path(__file__).parent]
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("PYSPARK_PYTHON", sys.executable)
        patch.setenv("PYTHONPATH", os.pathsep.join(map(str, folders)))
        patch.setenv("SPARK_LOCAL_IP", "127.0.0.1")
        settings = {
            "spark.ui.enabled": "false",
            "spark.driver.host": "127.0.0.1",
            "spark.driver.extraJavaOptions": "-XX:TieredStopAtLevel=1",
            "spark.sql.execution.arrow.maxRecordsPerBatch": "3",
            "spark.sql.warehouse.dir": str(tmp_path_factory.mktemp("warehouse")),
        }
        session = SparkSession.builder.master("local[2]").config(map=settings).getOrCreate()
        yield session
        session.stop()


def test_the_model_is_shipped_once_and_loaded_once_by_each_worker(spark, tmp_path):
    grammar = WatchedGrammar.from_text(GRAMMAR)
    grammar.log = str(tmp_path / "loads")
    frame = spark.range(24, numPartitions=8).selectExpr("'tea or tea' AS words")
    for _ in range(2):
        assert [row.tree for row in semichart.spark.parse(frame, grammar).collect()] == ["(L (L tea) or (L tea))"] * 24
    loads = Path(grammar.log).read_text().split()
    assert len(loads) == len(set(loads)) == 2


def test_dependency_parses_equal_the_command_s(spark, parser, treebank, command):
    model, dev = treebank / "toy.model", treebank / "dev.conllu"
    rows = [(number, one.words, one.upos, str(one)) for number, one in enumerate(semichart.read_conllu(dev))]
    frame = spark.createDataFrame(rows, "id long, words array<string>, upos array<string>, text string")
    expected = [json.loads(line)["best"] for line in command("parse", model, dev, "--json").splitlines()]
    parsed = semichart.spark.parse(frame, parser).collect()
    assert [{"score": row.score, "heads": row.heads, "labels": row.labels} for row in parsed] == expected
    assert [tuple(row[:4]) for row in parsed] == rows and not any(row.error for row in parsed)
    parsed = semichart.spark.parse(frame, model, conllu="text", prefix="toy_").collect()
    assert "".join(row.toy_parsed for row in parsed) == command("parse", model, dev)


def test_phrase_parses_equal_the_command_s(spark, command, tmp_path):
    lines = ["tea", "tea or cup(s) or  tea", "tea or jam"]
    (tmp_path / "drinks.pcfg").write_text(GRAMMAR)
    (tmp_path / "input.txt").write_text("\n".join(lines))
    frame = spark.createDataFrame([(line,) for line in lines], "text string")
    parsed = semichart.spark.parse(frame, tmp_path / "drinks.pcfg", words="text").collect()
    expected = command("parse", tmp_path / "drinks.pcfg", tmp_path / "input.txt").splitlines()
    assert [row.tree or "(())" for row in parsed] == expected
    assert "`jam`" in parsed[2].error


def test_a_bad_row_stops_nothing(spark, parser):
    good = (["the", "dog"], ["DET", "NOUN"])
    bad = {
        "no words": (None, None),
        "the row has": ([], []),
        "`words[1]` is None": (["the", None], ["DET", "NOUN"]),
        "`upos` has 1 entries": (["the", "dog"], ["DET"]),
        "the limit is 5": (["dog"] * 6, ["NOUN"] * 6),
    }
    frame = spark.createDataFrame([good, *bad.values(), good], "words array<string>, upos array<string>")
    first, *failures, last = semichart.spark.parse(frame, parser, max_length=5).collect()
    assert (first.heads, first.error) == (last.heads, last.error) == ([2, 0], None)
    for message, row in zip(bad, failures, strict=True):
        assert message in row.error and row.heads is None


def test_a_mistake_is_reported_on_the_driver(spark, parser):
    frame = spark.range(1).selectExpr("id", "'dog' AS words", "1 AS score")
    for options, kind, message in [
        ({"words": "tokens"}, ValueError, "only id, words, score"),
        ({"words": "id"}, ValueError, "bigint"),
        ({}, ValueError, "already has a column 'score'"),
        ({"bean": 4}, TypeError, "no option `bean`"),
    ]:
        with pytest.raises(kind, match=message):
            semichart.spark.parse(frame, parser, **options)


def test_a_column_may_have_any_name(spark):
    frame = spark.createDataFrame([(1, "tea", 2)], "a int, b string, c int").toDF("id", "the.`words`", "id")
    parsed = semichart.spark.parse(frame, semichart.Grammar.from_text(GRAMMAR), words="the.`words`", prefix="p.")
    assert parsed.columns == [*frame.columns, "p.tree", "p.score", "p.error"]
    assert parsed.first()[:4] == (1, "tea", 2, "(L tea)")
    with pytest.raises(semichart.Error, match="several of that name"):
        semichart.spark.parse(frame, semichart.Grammar.from_text(GRAMMAR), words="id")


def test_a_column_of_plain_text(spark, text_parser, parser):
    texts = ["the dog sees the cat\n\nthe old cat takes the dog", "", None]
    frame = spark.createDataFrame([(text,) for text in texts], "body string")
    whole, empty, missing = semichart.spark.parse(frame, text_parser, text="body").collect()
    expected = text_parser.parse_text(texts[0])
    assert whole.parsed == "".join(map(str, expected))
    assert [(one.words, one.upos, one.heads) for one in whole.sentences] == [
        (one.words, one.upos, one.heads) for one in expected
    ]
    assert (empty.sentences, empty.error, missing.error) == ([], None, "the row has no text")
    with pytest.raises(semichart.Error, match="no tokenizer"):
        semichart.spark.parse(frame, parser, text="body")


def test_a_predictor_adds_what_its_task_finds(spark, tagger):
    frame = spark.createDataFrame([("the dog sees", "a a b"), ("", "")], "words string, marks string")
    tagged, empty = semichart.spark.parse(frame, tagger).collect()
    assert (tagged.tags, empty.tags, empty.error) == (["DET", "NOUN", "VERB"], None, "the row has no words")
    examples = [{"words": ["the", "dog", "sees"], "mark": list("aab"), "spans": [(0, 2, "NP")]}] * 20
    chunker = semichart.Predictor.train("semi-markov", examples, epochs=3, hash_bits=12)
    chunked = semichart.spark.parse(frame, chunker, attributes={"mark": "marks"}).first()
    assert list(map(tuple, chunked.spans)) == [(0, 2, "NP")]
