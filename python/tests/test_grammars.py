"""Context-free grammars, against NLTK."""

import math
import pickle

import nltk
import pytest

import semichart
from semichart import Grammar, Tree

TEXT = """
S -> NP VP [1.0]
VP -> 'saw' NP [0.6] | VP PP [0.4]
NP -> NP PP [0.2] | 'I' [0.3] | 'stars' [0.3] | 'the' 'old' 'lens' [0.2]
PP -> 'with' NP [1.0]
"""
WORDS = ["I", "saw", "stars", "with", "the", "old", "lens"]
TREEBANK = ["(S (NP (NN dogs)) (VP (VB bark)))", "(S (NP (NN cats)) (VP (VB see) (NP (NN dogs))))"]


def test_a_pcfg_parses_as_in_nltk():
    pcfg = nltk.PCFG.fromstring(TEXT)
    expected = sorted(nltk.InsideChartParser(pcfg).parse(WORDS), key=lambda tree: -tree.prob())
    for grammar in (Grammar.from_nltk(pcfg), pickle.loads(pickle.dumps(Grammar.from_text(TEXT)))):
        parses = grammar.k_best(WORDS, 5)
        assert [parse.to_nltk() for parse in parses] == [nltk.Tree.convert(tree) for tree in expected]
        assert [math.exp(parse.score) for parse in parses] == pytest.approx([tree.prob() for tree in expected])
        assert grammar.parse(WORDS) == parses[0] and grammar.count(WORDS) == 2
        assert grammar.log_z(WORDS) == pytest.approx(math.log(sum(tree.prob() for tree in expected)))
        assert grammar.span_marginals(WORDS)["NP", 2, 7] == pytest.approx(1 / 3)
        assert grammar.rule_marginals(WORDS)["VP -> VP PP"] == pytest.approx(2 / 3)
        assert grammar.sample(WORDS, 600, seed=1).count(parses[0]) == pytest.approx(400, abs=40)


def test_any_name_and_word_comes_through_from_nltk():
    top, odd = nltk.Nonterminal("my top"), nltk.Nonterminal("N[x] -> |")
    rules = [nltk.Production(odd, ["5'3\"", "a (b)"]), nltk.Production(top, [odd, "#"])]
    parse = Grammar.from_nltk(nltk.CFG(top, rules)).parse(["5'3\"", "a (b)", "#"])
    assert parse.to_nltk() == nltk.Tree("my top", [nltk.Tree("N[x] -> |", ["5'3\"", "a (b)"]), "#"])
    copy = pickle.loads(pickle.dumps(parse))
    assert (copy, copy.score, copy.spans) == (parse, 0, [("my top", 0, 3), ("N[x] -> |", 0, 2)])


def test_a_sentence_with_no_parse_is_explained():
    grammar = Grammar.from_text(TEXT)
    assert grammar.parse_all([["I", "saw", "Mars"], ["stars"]]) == [None, None]
    assert "`Mars`" in grammar.why_no_parse(["I", "saw", "Mars"])
    assert grammar.with_start("NP").parse(["stars"]) == Tree("(NP stars)")
    with pytest.raises(semichart.Error, match="grammar:2"):
        Grammar.from_text("S -> 'x' [1.0]\nS => 'y'")
    with pytest.warns(UserWarning, match="`tea` has no rule"):
        Grammar.from_text("S -> tea")


def test_a_treebank_grammar_is_the_command_s(command, tmp_path):
    path = tmp_path / "train.ptb"
    path.write_text("\n".join(TREEBANK))
    command("train", "--parser", "pcfg", "--train", path, "--out", tmp_path / "theirs", "--horizontal", "all")
    for trees in (path, TREEBANK, semichart.read_trees(path), map(nltk.Tree.fromstring, TREEBANK)):
        Grammar.train(trees, horizontal="all").save(tmp_path / "ours")
        assert (tmp_path / "ours").read_bytes() == (tmp_path / "theirs").read_bytes()
    grammar = semichart.load(tmp_path / "ours")
    assert str(grammar.parse(["dogs", "bark"])) == str(Grammar.from_text(grammar.to_text()).parse(["dogs", "bark"]))
    assert grammar.parse(["dogs", "bark"]) == Tree(TREEBANK[0])


def test_reestimation_raises_the_likelihood():
    grammar = Grammar.from_text(TEXT)
    with pytest.warns(UserWarning, match="index 1.*`Mars`"):
        better, log_likelihood = grammar.reestimate([WORDS, ["Mars"]])
    assert log_likelihood == pytest.approx(grammar.log_z(WORDS)) and better.log_z(WORDS) > log_likelihood


def test_a_grammar_without_weights_is_written_without():
    plain = nltk.CFG.fromstring("S -> S S | 'x'")
    assert set(nltk.CFG.fromstring(Grammar.from_nltk(plain).to_text()).productions()) == set(plain.productions())


def test_a_grammar_is_a_language_model():
    grammar = Grammar.from_text(TEXT)
    prefix = grammar.prefix(["I", "saw"])
    assert prefix.next_words() == pytest.approx({"I": 0.375, "stars": 0.375, "the": 0.25})
    whole = prefix.extend("stars").extend(WORDS[3:])
    assert (prefix.words, whole.words) == (WORDS[:2], WORDS)
    assert whole.log_prob + math.log(whole.next_words()[None]) == pytest.approx(grammar.log_z(WORDS))
    surprisals = grammar.surprisals(WORDS)
    assert [surprisals[2], sum(surprisals)] == pytest.approx([-math.log(0.375), -grammar.log_z(WORDS)])


def test_a_lattice_sums_over_its_paths():
    grammar = Grammar.from_text(TEXT)
    lattice = pickle.loads(pickle.dumps(semichart.Lattice("0 1 I 1\n0 1 stars 2\n1 2 saw\n2 3 stars\n3\n")))
    assert (grammar.parse(lattice).words, grammar.count(lattice)) == (["I", "saw", "stars"], 2)
    assert grammar.log_z(lattice) == pytest.approx(math.log(0.3 * 0.6 * 0.3 * (math.exp(-1) + math.exp(-2))))
    with pytest.raises(semichart.Error):
        semichart.Lattice("0 1 I\n1 0 saw\n1\n")


@pytest.mark.parametrize("train", [lambda trees: Grammar.train_latent(trees, cycles=1), Grammar.train_lexicalized])
def test_latent_and_lexicalized_grammars_parse_in_the_treebank_s_labels(train):
    grammar = pickle.loads(pickle.dumps(train(TREEBANK * 10)))
    parse = grammar.parse(["cats", "see", "dogs"])
    assert (str(parse), parse.is_fallback) == (TREEBANK[1], False)
