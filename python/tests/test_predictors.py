"""Trained models of any rule file."""

import json
import pickle

import pytest

import semichart
from semichart import Predictor, Rules, Tree

QUICK = {"epochs": 5, "hash_bits": 14}
WORDS, TAGS = ["the", "dog", "sees", "the", "cat"], ["DET", "NOUN", "VERB", "DET", "NOUN"]
BONDS = Rules.load("""
size n.  range Gap = 0..n.  range Base = 0..n - 1.
score bond(left: Base, right: Base).
item fold(from: Gap, to: Gap).
fold(i, i).
fold(i, j + 1) :- fold(i, j).
fold(i, j + 1) :- fold(i, k), fold(k + 1, j), bond(k, j) if k < j.
goal :- fold(0, n).
""")


def test_a_tagger_is_the_command_s(tagger, treebank, command, tmp_path):
    model, dev = tmp_path / "command.model", treebank / "dev.conllu"
    flags = ["--predict", "upos", "--epochs", 5, "--hash-bits", 14]
    command("train", "--parser", "tag-chain", "--train", treebank / "train.conllu", *flags, "--out", model)
    assert model.read_bytes() == (treebank / "tagger.model").read_bytes()
    expected = [json.loads(line)["best"] for line in command("parse", model, dev, "--json").splitlines()]
    found = semichart.load(model).parse_all(sentence.words for sentence in semichart.read_conllu(dev))
    assert [(one.score, one.tags) for one in found] == [(one["score"], one["tags"]) for one in expected]
    assert (tagger.task, tagger.rules.name, tagger.evaluate(dev, predict="upos")["accuracy"]) == (
        "tags",
        "tag-chain",
        100,
    )


def test_every_question_is_answered(tagger):
    best = pickle.loads(pickle.dumps(tagger)).parse(WORDS, k_best=3, confidence=True, log_z=True, count=True)
    assert (best.tags, best.count, len(best.confidences), len(best.alternatives)) == (TAGS, 5**5, 5, 2)
    assert best.log_z >= best.score > best.alternatives[0].score and best.probability > best.alternatives[0].probability
    given = {"words": WORDS, "tags": [None, "VERB", None, None, None]}
    assert (tagger.parse(given).tags[1], tagger.parse(given, keep_given=True).tags[1]) == ("NOUN", "VERB")


def test_segments_spans_and_parts_are_learned_from_python_s_values(tmp_path):
    epochs = []
    chunks = [{"words": WORDS, "spans": [(0, 2, "NP"), (3, 5, "NP")]}] * 20
    chunker = Predictor.train("semi-markov", chunks, chunks, on_epoch=lambda *heard: epochs.append(heard), **QUICK)
    assert (chunker.task, chunker.parse(WORDS).spans) == ("segments", chunks[0]["spans"])
    assert epochs[-1][0] == len(epochs) and epochs[-1][1]["f1"] == 100
    tree = Tree("(S (NP (DET the) (NOUN dog)) (VP (VERB sees) (NP (DET the) (NOUN cat))))")
    assert Predictor.train("spans", [tree] * 20, **QUICK).parse(WORDS).tree == tree
    strands = [
        {"words": list("axu"), "parts": {"bond": [(0, 2)]}},
        {"words": list("xgaucx"), "parts": {"bond": [(1, 4), (2, 3)]}},
    ]
    folder = Predictor.train(BONDS, strands * 20, **QUICK)
    assert sorted(folder.parse(list("xgaucx")).parts["bond"]) == [(1, 4), (2, 3)]


def test_one_bad_example_need_not_lose_the_others(tagger):
    examples = [WORDS, {"tokens": WORDS}, WORDS * 2]
    good, lacking, long = tagger.parse_all(examples, max_length=6, return_errors=True)
    assert good.tags == TAGS and "no `words`" in str(lacking) and isinstance(long, semichart.LimitError)
    with pytest.raises(semichart.Error) as caught:
        tagger.parse_all(examples)
    assert caught.value.sentence == 1


def test_mistakes_in_training_are_named():
    examples = [{"words": WORDS, "tags": TAGS}] * 20
    with pytest.raises(TypeError, match="no option `epoch`"):
        Predictor.train("tag-chain", examples, epoch=1)
    with pytest.raises(semichart.Error, match="epochs"):
        Predictor.train("tag-chain", examples, epochs=0)
    with pytest.raises(ZeroDivisionError):
        Predictor.train("tag-chain", examples, on_epoch=lambda *_: 1 / 0, **QUICK)
