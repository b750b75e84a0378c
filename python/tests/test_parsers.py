"""Trained dependency parsers."""

import io
import json
import logging
import pickle

import pytest

import semichart
from semichart import DependencyParser, Rules, Sentence

WORDS, TAGS = ["the", "dog", "sees", "the", "cat"], ["DET", "NOUN", "VERB", "DET", "NOUN"]
QUICK = {"epochs": 2, "hash_bits": 12}


def test_words_and_tags_parse_in_any_form(parser):
    parse = parser.parse(WORDS, TAGS)
    assert (parse.heads, parse.labels) == ([2, 3, 0, 5, 3], ["det", "nsubj", "root", "det", "obj"])
    assert parser.parse_all([Sentence(WORDS, TAGS), list(zip(WORDS, TAGS, strict=True))]) == [parse, parse]
    with pytest.warns(UserWarning, match="UPOS"):
        assert parser.parse(WORDS).words == WORDS


def test_training_parsing_and_scoring_are_the_command_s(parser, treebank, command, tmp_path):
    model, dev = tmp_path / "command.model", treebank / "dev.conllu"
    flags = ["--epochs", 3, "--hash-bits", 14]
    command("train", "--parser", "sibling", "--train", treebank / "train.conllu", "--out", model, *flags)
    assert model.read_bytes() == (treebank / "toy.model").read_bytes()
    parsed = command("parse", model, dev)
    assert semichart.load(model).parse_conllu(dev.read_text(encoding="utf-8")) == parsed
    gold = semichart.read_conllu(dev)
    assert parser.parse_all(gold) == semichart.read_conllu(io.StringIO(parsed))
    (tmp_path / "parsed.conllu").write_text(parsed, encoding="utf-8")
    scores = json.loads(command("eval", dev, tmp_path / "parsed.conllu", "--json"))
    assert semichart.evaluate(gold, parser.parse_all(gold))["las"] == pytest.approx(scores["las"], abs=0.01)
    assert scores["las"] > 90


@pytest.mark.parametrize(
    "design", ["mst", "cube", "shift-reduce", Rules.load("mst"), Rules.load("eisner", multi_root=True)]
)
def test_every_kind_trains_and_pickles(treebank, design, caplog):
    dev, epochs = semichart.read_conllu(treebank / "dev.conllu"), []
    with caplog.at_level(logging.INFO, "semichart"):
        trained = DependencyParser.train(design, dev, dev[:5], on_epoch=epochs.append, no_pruning=True, **QUICK)
    assert [epoch.number for epoch in epochs] == [1, 2] and "epoch 2" in caplog.text
    parses = trained.parse_all(dev)
    assert semichart.evaluate(dev, parses)["uas"] > 80
    assert pickle.loads(pickle.dumps(trained)).parse_all(dev) == parses


def test_more_than_the_best_tree(parser):
    parse = parser.parse(WORDS, TAGS, k_best=3, log_z=True, count=True, confidence=True, no_pruning=True)
    scores = [tree.score for tree in (parse, *parse.alternatives)]
    assert len(scores) == 3 and scores == sorted(scores, reverse=True)
    assert parse.count == 143 and parse.log_z >= parse.score and min(parse.confidences) >= parse.probability - 1e-9
    copy = pickle.loads(pickle.dumps(parse))
    assert (copy, copy.score, copy.alternatives) == (parse, parse.score, parse.alternatives)
    assert parser.parse(Sentence(WORDS, TAGS, heads=[3, None, None, None, None]), keep_heads=True).heads[0] == 3


def test_one_refused_sentence_need_not_lose_the_others(parser):
    sentences = [Sentence(WORDS, TAGS), Sentence(WORDS * 2, TAGS * 2)]
    with pytest.raises(semichart.LimitError, match=r"sentence 1 .*10 words.*\(max_length"):
        parser.parse_all(sentences, max_length=6)
    first, second = parser.parse_all(sentences, max_length=6, return_errors=True)
    assert first.heads == [2, 3, 0, 5, 3] and isinstance(second, semichart.LimitError)


def test_trees_convert_to_nltk_s(parser):
    graph = parser.parse(WORDS, TAGS).to_nltk()
    assert str(graph.tree()) == "(sees (dog the) (cat the))"
    assert (("sees", "VERB"), "nsubj", ("dog", "NOUN")) in graph.triples()


def test_nltk_s_tree_loses_no_word():
    assert str(Sentence(["a", "b", "c"], heads=[0, 0, 2]).to_nltk().tree()) == "(ROOT a (b c))"
    with pytest.raises(semichart.Error, match="word 2 has no head"):
        Sentence(["a", "b", "c"], heads=[0, None, 1]).to_nltk()


def test_an_exception_in_the_callback_ends_training(treebank):
    with pytest.raises(ZeroDivisionError):
        DependencyParser.train("eisner", treebank / "dev.conllu", on_epoch=lambda epoch: 1 / 0, **QUICK)


@pytest.mark.parametrize(
    ("mistake", "kind", "message"),
    [
        (lambda parser, dev: parser.parse("the dog"), TypeError, "`words` must be a list of strings"),
        (lambda parser, dev: parser.parse(WORDS, TAGS[1:]), ValueError, "`upos` has 4 entries, .* 5 words"),
        (lambda parser, dev: parser.parse(WORDS, TAGS, kbest=2), TypeError, "no option `kbest`"),
        (lambda parser, dev: parser.parse(WORDS, TAGS, k_best=0), ValueError, "k_best must be"),
        (lambda parser, dev: parser.parse_conllu("1\tdog\n"), ValueError, "text:1: the row has 2 columns"),
        (lambda parser, dev: Sentence(["a", "b"], heads=[2, 1]), ValueError, "cycle"),
        (lambda parser, dev: DependencyParser.train("eisner", dev, epoch=1), TypeError, "no option `epoch`.* epochs"),
        (lambda parser, dev: DependencyParser.train("eisner", dev, learner="sgd"), ValueError, "'sgd' for 'learner"),
        (lambda parser, dev: DependencyParser.load(dev), ValueError, "not a semichart model"),
        (lambda parser, dev: semichart.load(dev.with_name("missing")), FileNotFoundError, "missing"),
    ],
)
def test_a_mistake_is_an_ordinary_exception(parser, treebank, mistake, kind, message):
    with pytest.raises(kind, match=message):
        mistake(parser, treebank / "dev.conllu")


def test_plain_text_is_parsed_as_the_command_does(text_parser, parser, treebank, command, tmp_path):
    text = "the dog sees the old cat\n\nthe café takes the cup(s)\n"
    (tmp_path / "text").write_text(text, encoding="utf-8")
    parses = pickle.loads(pickle.dumps(text_parser)).parse_text(text)
    assert "".join(map(str, parses)) == command("parse", treebank / "text.model", tmp_path / "text", "--from", "text")
    assert (parses[0].upos[:3], parses[0].heads) == (["DET", "NOUN", "VERB"], [2, 3, 0, 6, 6, 3])
    assert "TokenRange=30:34" in str(text_parser.parse_text(text, offsets=True)[1]) and text[30:34] == "café"
    assert (text_parser.start, text_parser.parse(WORDS).upos, text_parser.parse_text("")) == ("text", TAGS, [])
    with pytest.raises(semichart.Error, match="no tokenizer"):
        parser.parse_text(text)
