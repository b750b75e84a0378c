"""Loading, pickling, verifying and drawing."""

import pickle
from xml.etree import ElementTree

import numpy as np
import pytest

import semichart
from semichart import Rules

EISNER = Rules.load("eisner")
WORDS = ['<b>&"', "$_\\", "Việt Nam"]


def texts(svg):
    return {"".join(element.itertext()) for element in ElementTree.fromstring(svg).findall(".//{*}text")}


def test_rules_load_by_name_path_or_text(tmp_path):
    path = tmp_path / "mine.rules"
    path.write_text(EISNER.text)
    for source in ("eisner", path, str(path), EISNER.text):
        assert Rules.load(source, multi_root=True).infer(arc=np.zeros((3, 3))).count == 3
    rules = Rules.parse(EISNER.text, "mine").with_options(multi_root=True)
    assert (rules.name, rules.options, rules.inputs) == ("mine", {"multi_root": True}, {"arc": ("head", "dep")})
    assert (rules.time_degree, rules.space_degree) == (3, 2)


@pytest.mark.parametrize(
    ("source", "options", "kind", "message"),
    [
        ("eisnr", {}, FileNotFoundError, "did you mean `eisner`"),
        ("no/such.rules", {}, FileNotFoundError, "no/such.rules"),
        ("eisner", {"multiroot": True}, semichart.RulesError, "did you mean `multi_root`"),
        ("eisner", {"multi_root": 0.5}, semichart.Error, "multi_root"),
        ("size n.\ngoal :- missing(n).", {}, semichart.RulesError, "rules:2"),
    ],
)
def test_a_mistake_in_loading_is_an_ordinary_exception(source, options, kind, message):
    with pytest.raises(kind, match=message) as caught:
        Rules.load(source, **options)
    assert type(pickle.loads(pickle.dumps(caught.value))) is type(caught.value)


def test_a_slip_in_a_rule_file_is_a_warning():
    with pytest.warns(UserWarning, match="unused"):
        Rules.parse(EISNER.text + "item unused(at: Node).")


@pytest.mark.parametrize(("name", "count"), [("eisner", 12), ("mst", 16)])
def test_rules_pickle_with_their_options(name, count):
    rules = Rules.load(name, multi_root=True)
    pickled = pickle.dumps(rules)
    assert b"semichart._" not in pickled
    assert pickle.loads(pickled) == rules != Rules.load(name)
    assert pickle.loads(pickled).infer(arc=np.zeros((4, 4))).count == count


def test_verify_passes_and_fails():
    report = Rules.load("arc-standard-scan").verify(max_length=3, against=EISNER)
    assert report, report
    assert report.checks["same_scores"]
    report = Rules.load("arc-standard").verify(max_length=3)
    assert not report and report.checks["complete"] and "unambiguous" in str(report)
    assert report.counter_examples["unambiguous"].heads == [2, 0, 2]
    assert "<svg" in report._repr_html_()


def test_verify_takes_a_class_of_trees():
    assert not EISNER.verify(max_length=3, trees="all").checks["complete"]
    assert not EISNER.verify(max_length=3, arcs="h < m").checks["sound"]
    assert EISNER.verify(max_length=3, only=lambda heads: heads != [0, 1, 1]).counter_examples["sound"].heads == [
        0,
        1,
        1,
    ]
    with pytest.raises(ZeroDivisionError):
        EISNER.verify(max_length=2, only=lambda heads: 1 / 0)
    with pytest.raises(semichart.Error, match=r"`trees` is 'round'.* projective"):
        EISNER.verify(trees="round")


def test_pictures_keep_words_as_text():
    trees = EISNER.infer(arc=np.random.default_rng(0).normal(size=(2, 5, 5, 2)), lengths=[4, 3])
    assert texts(trees.best[1].draw(WORDS, ["dep", "dep"])._repr_svg_()) >= {*WORDS, "dep"}
    assert texts(trees.heat_map("arc", 1, WORDS)._repr_svg_()) >= {*WORDS, "ROOT"}
    sentence = semichart.Sentence(WORDS, heads=[2, 0, 2], labels=["nsubj", "root", "obj"])
    assert texts(sentence._repr_svg_()) >= {*WORDS, "nsubj"}
    assert "amod" in texts(sentence.draw(semichart.Sentence(WORDS, heads=[3, 0, 2], labels=["amod", None, None])).svg())
    assert texts(semichart.Tree("(S <b>& (NP $_))")._repr_svg_()) == {"S", "<b>&", "NP", "$_"}


def test_derivations_and_rules_show_in_jupyter():
    trees = EISNER.infer(arc=np.zeros((2, 4, 4)))
    assert trees.best._repr_svg_() is None and trees.k_best(2)[0, 1]._repr_svg_().startswith("<svg")
    proof = trees.best[0].proof()
    assert all("attach" in form for form in (proof.svg(), proof.text(), proof.latex(), proof.dot(), repr(proof)))
    assert "combine" in Rules.load("spans").infer(span=np.zeros((3, 3))).best._repr_svg_()
    assert trees.forest_dot(1).startswith("digraph")
    assert EISNER._repr_latex_().startswith(r"\begin{gather*}")


def test_verify_takes_any_class_and_may_allow_ambiguity():
    report = Rules.load("arc-standard").verify(max_length=3, allow_ambiguity=True)
    assert report and "unambiguous" in report.counter_examples and report.tried
    spans = Rules.load("spans")
    assert spans.verify(max_length=4, derives="bracketings", counts=[1, 1, 2, 5])
    assert not spans.verify(max_length=4, derives="none", counts=[1, 1, 2, 6])
    short = Rules.load("semi-markov", longest=2)
    assert short.verify(max_length=3, segments="j - i <= 2")
    assert not short.verify(max_length=3, segments="j - i <= 1")
    assert not Rules.load("sibling").verify(
        max_length=3, derives=Rules.parse(EISNER.text.replace("h <= r < m,", "h <= r < m, m - h < 2,"))
    )
    renamed = Rules.parse(Rules.load("eisner").text.replace("arc(", "edge("))
    assert renamed.verify(max_length=3, rename={"edge": "arc"}, against=Rules.load("eisner"))


def test_the_rules_that_run_are_cheaper_and_give_the_same_answers():
    naive = Rules.load("""
        size n.  range Place = 0..n.
        score a(i: Place, j: Place).  score b(j: Place, k: Place).  score c(k: Place, l: Place).
        goal :- a(_, j), b(j, k), c(k, _).""")
    cheap = naive.optimize(n=50)
    assert (naive.time_degree, naive.planned_time_degree, cheap.time_degree) == (4, 2, 2)
    a, b, c = np.random.default_rng(0).normal(size=(3, 9, 9))
    answers = [
        rules.infer(a=a, b=b, c=c, rewrite=rewrite).log_z for rules in (naive, cheap) for rewrite in (True, False)
    ]
    assert answers == pytest.approx([np.log((np.exp(a) @ np.exp(b) @ np.exp(c)).sum())] * 4)


def test_segments_and_alignments_are_drawn():
    segment = np.zeros((3, 3, 2))
    segment[0, 2, 1] = 1
    best = Rules.load("semi-markov").infer(segment=segment, Label=["O", "PER"]).best
    assert all(text in best.draw_parts("segment", ["Ada", "King"]).text() for text in ("PER", "Ada", "King"))
    assert "prefix(2, PER)" in best.proof().text()
    assert Rules.load("alignment").infer(pair=np.ones((2, 3))).best.draw_parts("pair").svg().startswith("<svg")
