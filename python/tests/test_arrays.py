"""Layouts, padding, extreme scores and mistakes in the arguments."""

import math
import tracemalloc

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose

import semichart
from semichart import Rules

EISNER, SIBLING = Rules.load("eisner"), Rules.load("sibling")
first_order = pytest.mark.parametrize("name", ["eisner", "mst"])
either_library = pytest.mark.parametrize("convert", [np.asarray, torch.from_numpy])


@first_order
def test_one_root_or_many(name):
    arc = [[0, 5, 4], [0, 0, 1], [0, 0, 0]]
    one, many = Rules.load(name).infer(arc=arc), Rules.load(name, multi_root=True).infer(arc=arc)
    assert (one.best.heads.tolist(), one.best.score, len(one.k_best(5))) == ([0, 1], 6, 2)
    assert (many.best.heads.tolist(), many.best.score) == ([0, 0], 9)


@either_library
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_large_scores_change_no_probability(convert, precision):
    trees = EISNER.infer(arc=convert(np.full((4, 4), 1e6, precision)))
    assert_allclose(trees.marginals["arc"][0], [0, 3 / 7, 1 / 7, 3 / 7], rtol=1e-6)
    assert_allclose([trees.entropy, -trees.log_prob([0, 1, 2])], math.log(7), rtol=1e-6)


@first_order
@either_library
def test_zero_is_not_a_large_negative_number(name, convert):
    arc = np.full((3, 3), -1e6)
    arc[0, 1] = -np.inf
    trees = Rules.load(name).infer(arc=convert(arc))
    assert (trees.best.heads.tolist(), trees.log_z, trees.marginals["arc"][0, 1]) == ([2, 0], -2e6, 0)


@either_library
@pytest.mark.parametrize("labels", [(), (1,)])
@pytest.mark.parametrize("garbage", [np.nan, np.inf, -np.inf, 1e308])
def test_cells_that_no_tree_uses_may_hold_anything(convert, labels, garbage):
    arc = np.full((3, 4, 4, *labels), garbage)
    for row, words in enumerate([3, 1, 2]):
        arc[row, : words + 1, 1 : words + 1] = 0
    arc[:, range(4), range(4)] = garbage
    trees = EISNER.infer(arc=convert(arc), lengths=convert(np.array([3, 1, 2])))
    assert_allclose(trees.log_z, np.log([7, 1, 2]), atol=1e-12)
    assert_allclose(trees.entropy, np.log([7, 1, 2]), atol=1e-12)
    assert not np.asarray(trees.marginals["arc"])[arc != 0].any()
    assert trees.count.tolist() == [7, 1, 2]


@first_order
@either_library
@pytest.mark.parametrize("labels", [(), (2,)])
@pytest.mark.parametrize(("value", "words"), [(np.nan, "NaN"), (np.inf, "plus infinity")])
def test_a_bad_score_that_a_tree_can_use_is_named(name, convert, labels, value, words):
    arc = np.zeros((2, 4, 4, *labels))
    arc[(1, 3, 2, *[1] * len(labels))] = value
    for result in ("best", "log_z", "marginals", "entropy", "count"):
        with pytest.raises(semichart.Error, match=rf"sentence 1 .*arc\(3, 2\) is {words}"):
            getattr(Rules.load(name).infer(arc=convert(arc)), result)


def test_mst_loses_nothing_to_heavy_cycles_or_long_chains():
    heavy = Rules.load("mst", multi_root=True).infer(arc=[[0, 0, 0], [0, 0, 40], [0, 40, 0]])
    assert heavy.log_z == pytest.approx(40.693147)
    arc, words = np.full((2001, 2001), -np.inf), np.arange(1, 2000)
    arc[0, 1], arc[words, words + 1], arc[words + 1, words] = 0, 1, 2
    assert Rules.load("mst").infer(arc=arc).best.heads.tolist() == list(range(2000))


@first_order
@pytest.mark.parametrize("labels", [(), (2,)])
def test_a_sentence_with_no_tree_spoils_no_other(name, labels):
    arc = np.zeros((2, 3, 3, *labels))
    arc[0, 0] = -np.inf
    trees = Rules.load(name).infer(arc=arc)
    assert (trees.log_z[0], trees.best.score[0], trees.count[0]) == (-np.inf, -np.inf, 0)
    assert trees.best.heads[0].tolist() == trees.sample().heads[0].tolist() == [-1, -1]
    assert not trees.best[0] and len(trees.k_best(3)[0]) == 0 and not trees.marginals["arc"][0].any()
    assert np.isnan(trees.entropy).tolist() == np.isnan(trees.log_prob([[0, 1]] * 2)).tolist() == [True, False]
    assert trees.best[1] and trees.marginals["arc"][1].sum() == pytest.approx(2)


@first_order
@pytest.mark.parametrize("labels", [(), (2,)])
def test_a_batch_may_be_empty(name, labels):
    trees = Rules.load(name).infer(arc=np.zeros((0, 4, 4, *labels)), lengths=[])
    assert trees.log_z.shape == trees.entropy.shape == trees.count.shape == (0,)
    assert trees.marginals["arc"].shape == (0, 4, 4, *labels)
    assert trees.best.heads.shape == (0, 3) and len(trees.k_best(2)) == 0
    assert trees.log_prob(trees.best.heads).shape == (0,)


def packed(array):
    records = np.zeros(array.shape, [("flag", "u1"), ("score", "f8")])
    records["score"] = array
    return records["score"]


def read_only(array):
    return np.frombuffer(array.tobytes()).reshape(array.shape)


@first_order
@pytest.mark.parametrize(
    "lay_out",
    [
        np.asfortranarray,
        lambda array: array.transpose(0, 2, 1).copy().transpose(0, 2, 1),
        lambda array: array[::-1, :, ::-1].copy()[::-1, :, ::-1],
        lambda array: array.repeat(3, 1)[:, 1::3],
        lambda array: array.astype(">f8"),
        lambda array: array.astype(np.float16),
        lambda array: array.astype(np.int16),
        lambda array: array.tolist(),
        packed,
        read_only,
    ],
)
def test_any_layout_gives_the_same_answers(name, lay_out):
    arc = np.random.default_rng(0).integers(-4, 4, (3, 6, 6)).astype(float)
    plain, other = (Rules.load(name).infer(arc=array, lengths=[5, 2, 4]) for array in (arc, lay_out(arc)))
    assert_allclose(other.marginals["arc"], plain.marginals["arc"], atol=1e-6)
    assert np.array_equal(other.best.heads, plain.best.heads)


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_results_have_the_precision_of_the_scores(precision):
    trees = EISNER.infer(arc=np.zeros((2, 4, 4), precision))
    assert {one.dtype.type for one in (trees.log_z, trees.entropy, trees.best.score, trees.marginals["arc"])} == {
        precision
    }


@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_scores_are_not_copied(precision):
    arc = np.broadcast_to(np.zeros((31, 31), precision), (8, 31, 31))
    sib = np.zeros((8, 31, 31, 62), precision)[..., ::-2].transpose(0, 3, 1, 2)
    tracemalloc.start()
    assert np.isfinite(SIBLING.infer(arc=arc, sib=sib).log_z).all()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < sib.nbytes / 10


ARC, SIB = np.zeros((2, 4, 4)), np.zeros((2, 4, 4, 4))


@pytest.mark.parametrize(
    ("mistake", "kind", "message"),
    [
        (lambda: SIBLING.infer(arc=ARC), TypeError, "needs the argument `sib`"),
        (lambda: EISNER.infer(arcs=ARC), TypeError, "`arcs`; did you mean `arc`"),
        (lambda: EISNER.infer(arc="text"), TypeError, "`arc` must be an array of real numbers"),
        (lambda: EISNER.infer(arc=[[0, 1], [0]]), ValueError, "`arc` has rows of different lengths"),
        (lambda: EISNER.infer(arc=ARC[0, 0]), ValueError, r"`arc` has shape \(4,\), and needs \(batch, head, dep\)"),
        (lambda: EISNER.infer(arc=ARC[:, :3]), ValueError, r"`arc` has shape \(2, 3, 4\), .* needs \(2, 4, 4\)"),
        (lambda: EISNER.infer(arc=SIB[..., :0]), ValueError, "at least one label"),
        (lambda: SIBLING.infer(arc=ARC, sib=SIB[0]), ValueError, r"`sib` has shape \(4, 4, 4\), .* \(2, 4, 4, 4\)"),
        (lambda: SIBLING.infer(arc=ARC, sib=SIB[:1]), ValueError, r"`sib` has shape \(1, 4, 4, 4\), .* \(2, 4, 4, 4\)"),
        (lambda: EISNER.infer(arc=ARC, lengths=[3]), ValueError, r"`lengths` has shape \(1,\), and needs \(2,\)"),
        (lambda: EISNER.infer(arc=ARC, lengths=[3, 4]), ValueError, "`lengths` gives n = 4 for sentence 1 .* 0 to 3"),
        (lambda: EISNER.infer(arc=ARC, lengths=[-1, 2]), ValueError, "`lengths` gives n = -1"),
        (lambda: EISNER.infer(arc=ARC, lengths=[1.5, 2]), ValueError, "`lengths` holds 1.5"),
        (lambda: EISNER.infer(arc=ARC, executor="gpu"), ValueError, "`executor` is 'gpu'"),
        (lambda: EISNER.infer(arc=ARC).k_best(0), ValueError, "`k` is 0"),
        (lambda: EISNER.infer(arc=ARC).log_prob(ARC[:, 0]), ValueError, r"`heads` has shape \(2, 4\), .* \(2, 3\)"),
        (lambda: EISNER.infer(arc=ARC[0]).log_prob([0, 1, 4]), ValueError, "`heads` holds 4"),
        (lambda: EISNER.infer(arc=ARC[0]).log_prob([0, 1]), ValueError, "a list of 2 for a sentence of 3"),
        (lambda: EISNER.infer(arc=ARC).best.labels, ValueError, "no axis of labels"),
        (lambda: EISNER.infer(arc=ARC).kl(EISNER.infer(arc=ARC[:1])), ValueError, r"\(1, 4, 4\) in `other`"),
        (lambda: EISNER.infer(arc=ARC).kl(Rules.load("mst").infer(arc=ARC)), ValueError, "the rules of eisner"),
        (lambda: Rules.load("spans").infer(span=ARC).best.heads, ValueError, "`heads` needs a score `arc`"),
        (lambda: Rules.load("cky").infer(start=[[0]], word=[[0, 0]], binary=[]), TypeError, "the argument `n`"),
        (lambda: Rules.load("cky").infer(start=[[0]], word=[[0, 5]], binary=[], n=2), ValueError, "`word` has at = 5"),
    ],
)
def test_a_mistake_names_its_argument(mistake, kind, message):
    with pytest.raises(kind, match=message):
        mistake()


@first_order
@either_library
@pytest.mark.parametrize("precision", [np.float32, np.float64])
@pytest.mark.parametrize("huge", [-1e12, -1e30, 1e18])
def test_a_huge_score_that_every_tree_uses_changes_no_probability(name, convert, precision, huge):
    plain = np.random.default_rng(0).normal(size=(2, 2, 4, 4)).astype(precision)
    plain[:, :, 0] = 0
    masked = plain.copy()
    masked[:, 1, 0] = huge

    def results(arcs):
        p, q = (Rules.load(name).infer(arc=convert(arc)) for arc in arcs)
        return (
            p.log_prob([[2, 0, 2], [-1, 0, -1]]),
            p.kl(q),
            p.cross_entropy(q),
            p.log_prob(p.best) - p.log_prob(p.best.heads),
        )

    assert_allclose(results(masked), results(plain), atol=1e-5)


def test_a_tree_that_uses_a_huge_score_needlessly_is_that_unlikely():
    arc = np.zeros((3, 3))
    arc[0] = -1e30
    trees = Rules.load("eisner", multi_root=True).infer(arc=arc)
    assert_allclose([trees.log_prob([0, 1]), trees.log_prob([0, 0])], [-math.log(2), -1e30])
    arc[1:] = -1e20
    with pytest.raises(semichart.Error, match="forbid parts with -inf"):
        EISNER.infer(arc=arc).log_prob([0, 1])
