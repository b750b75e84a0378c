import random
import subprocess
import sys
from pathlib import Path

import pytest
import torch

import semichart

torch.set_num_threads(1)


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).parents[2]


@pytest.fixture(scope="session")
def command():
    """Runs the `semichart` command, and returns what it printed."""

    def run(*arguments, status=0):
        line = [sys.executable, "-m", "semichart", *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, encoding="utf-8")
        assert done.returncode == status, done.stderr
        return done.stdout

    return run


@pytest.fixture
def settings():
    """Puts the process's threads and limits back after a test."""
    limits = semichart.get_limits()
    yield
    semichart.set_limits(**limits)
    semichart.set_threads(None)


def toy_sentence(draw):
    """A clause of a language in which `with` attaches to the verb and `of` to the noun."""
    rows = []

    def noun_phrase(head, label, preposition=None):
        before = [(preposition, "ADP", "case")] if preposition else []
        before += [("the", "DET", "det")] + [(draw.choice(["old", "red"]), "ADJ", "amod")] * draw.randrange(2)
        noun = len(rows) + len(before) + 1
        rows.extend([word, tag, noun, relation] for word, tag, relation in before)
        rows.append([draw.choice(["dog", "cat", "café", "cup(s)"]), "NOUN", head, label])
        return noun

    subject = noun_phrase(None, "nsubj")
    rows.append([draw.choice(["sees", "takes"]), "VERB", 0, "root"])
    verb = rows[subject - 1][2] = len(rows)
    thing = noun_phrase(verb, "obj")
    if draw.randrange(3):
        noun_phrase(*draw.choice([(verb, "obl", "with"), (thing, "nmod", "of")]))
    words, upos, heads, labels = zip(*rows, strict=True)
    return semichart.Sentence(words, upos, heads=heads, labels=labels)


@pytest.fixture(scope="session")
def treebank(tmp_path_factory):
    """A folder with `train.conllu` and `dev.conllu`."""
    folder, draw = tmp_path_factory.mktemp("treebank"), random.Random(1)
    for name, size in [("train", 60), ("dev", 20)]:
        text = "".join(f"# sent_id = {number}\n{toy_sentence(draw)}" for number in range(size))
        (folder / f"{name}.conllu").write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="session")
def parser(treebank):
    """A parser of the toy language, which is also saved as `toy.model` beside it."""
    trained = semichart.DependencyParser.train("sibling", treebank / "train.conllu", epochs=3, hash_bits=14)
    trained.save(treebank / "toy.model")
    return trained


@pytest.fixture(scope="session")
def text_parser(treebank):
    """The same from plain text, saved as `text.model`."""
    trained = semichart.DependencyParser.train(
        "eisner", treebank / "train.conllu", epochs=3, hash_bits=14, start="text"
    )
    trained.save(treebank / "text.model")
    return trained


@pytest.fixture(scope="session")
def tagger(treebank):
    """Its tagger, saved as `tagger.model`."""
    trained = semichart.Predictor.train("tag-chain", treebank / "train.conllu", predict="upos", epochs=5, hash_bits=14)
    trained.save(treebank / "tagger.model")
    return trained
