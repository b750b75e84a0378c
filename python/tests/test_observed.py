"""Observed structure for any rule file, names, and a relation for each sentence."""

import itertools
import math
import pickle

import numpy as np
import pytest
import torch
from brute_force import Listing, random_scores
from numpy.testing import assert_allclose
from torch.autograd import gradcheck, gradgradcheck

import semichart
from semichart import Error, LimitError, Relation, Rules

CHAIN, SEGMENTS, ALIGNMENT, CKY = map(Rules.load, ["tag-chain", "semi-markov", "alignment", "cky"])


def normal(*shape):
    return np.random.default_rng(len(shape)).normal(size=shape)


def chains():
    scores = {"emission": normal(2, 4, 3), "transition": normal(3, 3)}
    listings = [
        Listing(
            (
                [
                    *(("emission", at) for at in enumerate(path)),
                    *(("transition", at) for at in itertools.pairwise(path)),
                ]
                for path in itertools.product(range(3), repeat=words)
            ),
            scores | {"emission": scores["emission"][row]},
        )
        for row, words in enumerate([4, 2])
    ]
    return CHAIN.infer(**scores, lengths=[4, 2], Tag=["N", "V", "D"]), listings


def test_tags_come_in_word_order_and_go_back_in_whole_or_in_part():
    tags, listings = chains()
    best = [[at[1] for name, at in listing.structures[0] if name == "emission"] for listing in listings]
    assert tags.best.tags.tolist() == [best[0], [*best[1], -1, -1]] and tags.best[1].tags.tolist() == best[1]
    assert tags.best.tag_names == [["NVD"[tag] for tag in row] for row in best]
    for given in (tags.best.tags, tags.best.tag_names):
        assert_allclose(tags.log_prob(tags=given), tags.best.score - tags.log_z)
    expected = [listing.log_prob(lambda parts: ("emission", (1, 2)) in parts) for listing in listings]
    assert_allclose(tags.log_prob(tags=[[None, "D", -1, -1], [-1, 2]]), expected)


def test_parts_that_repeat_are_used_exactly_as_often_as_they_are_listed():
    tags, listings = chains()
    listed = [[(0, 0), (0, 1), (1, 0)], [(2, 1)]]
    expected = [
        listing.log_prob(lambda parts, want=want: sorted(at for name, at in parts if name == "transition") == want)
        for listing, want in zip(listings, listed, strict=True)
    ]
    assert_allclose(tags.log_prob(parts={"transition": listed}), expected)
    assert tags.given(parts={"transition": listed}).count.tolist() == [3, 1]
    assert tags.given(parts={"transition": [[("N", "N")] * 2, []]}).count.tolist() == [0, 0]


def cuts(start, end):
    if start == end:
        yield []
    for middle, label in itertools.product(range(start + 1, end + 1), range(2)):
        for rest in cuts(middle, end):
            yield [("segment", (start, middle, label)), *rest]


def test_segments_whole_or_in_part():
    segment = normal(1, 5, 5, 2)
    pieces, listing = SEGMENTS.infer(segment=segment, Label=["O", "PER"]), Listing(cuts(0, 4), {"segment": segment[0]})
    assert pieces.best.segments == [[(a, b, ["O", "PER"][label]) for _, (a, b, label) in listing.structures[0]]]
    assert_allclose(pieces.log_prob(segments=pieces.best.segments), listing.scores[0] - listing.log_z)
    assert_allclose(np.exp(pieces.log_prob(segments=[[(1, 3, "PER")]])), listing.marginals("segment")[1, 3, 1])
    assert_allclose(np.exp(pieces.log_prob(segments=[[(1, 3)]])), listing.marginals("segment")[1, 3].sum())
    assert_allclose(
        pieces.log_prob(segments=np.array([[[0, 4, 0], [-1, -1, -1]]])), segment[0, 0, 4, 0] - listing.log_z
    )
    assert pieces.log_prob(segments=[[(0, 2, 0), (1, 3, 0)]]) == -np.inf


def edits(n, m):
    if n == m == 0:
        yield []
    for i, j, part in [(1, 1, ("pair", (n - 1, m - 1))), (1, 0, ("delete", (n - 1,))), (0, 1, ("insert", (m - 1,)))]:
        for rest in edits(n - i, m - j) if n >= i and m >= j else ():
            yield [*rest, part]


@pytest.mark.parametrize("pairs", [[], [(0, 0), (2, 3)], [(0, 1), (1, 2), (2, 3)], [(0, 1), (1, 0)]])
def test_an_alignment_must_use_all_its_pairs_and_its_gaps_are_summed_over(pairs):
    scores = {"pair": normal(3, 4), "delete": normal(3), "insert": normal(4)}
    expected = Listing(edits(3, 4), scores).log_prob(
        lambda parts: [at for name, at in parts if name == "pair"] == pairs
    )
    aligned = ALIGNMENT.infer(**scores)
    assert_allclose(aligned.log_prob(alignment=pairs), expected)
    if expected > -np.inf:
        assert aligned.given(alignment=pairs).best.alignment == pairs
        assert_allclose(aligned.given(alignment=pairs).kl(aligned), -expected)
        leaves = [torch.tensor(array, requires_grad=True) for array in scores.values()]
        assert gradgradcheck(
            lambda *each: ALIGNMENT.infer(**dict(zip(scores, each, strict=True))).log_prob(alignment=pairs),
            leaves,
            fast_mode=True,
        )


def test_a_long_alignment_is_not_tallied_subset_by_subset():
    aligned = ALIGNMENT.infer(pair=np.zeros((80, 80)), delete=np.zeros(80), insert=np.zeros(80))
    assert aligned.given(alignment=[(at, at) for at in range(0, 80, 2)]).count == 2**40


@pytest.mark.parametrize("name", ["sibling", "mst"])
@pytest.mark.parametrize("labels", [(), (2,)])
def test_a_derivation_s_parts_go_back_in_every_form(name, labels):
    rules = Rules.load(name)
    trees = rules.infer(**random_scores(rules, 2, 4) | {"arc": normal(2, 5, 5, *labels)}, lengths=[4, 3])
    for parts in (trees.best.parts, {"arc": trees.best.listed("arc")}):
        assert_allclose(trees.log_prob(parts=parts), trees.best.score - trees.log_z)
    unlabelled = [[arc[:2] for arc in row] for row in trees.best.listed("arc")]
    assert_allclose(trees.log_prob(parts={"arc": unlabelled}), trees.log_prob(trees.best.heads))
    assert (
        trees.log_prob(parts={"arc": [[*row, (row[-1][1], row[-1][0] or 1)] for row in unlabelled]}) == -np.inf
    ).all()


def test_a_label_binds_on_any_span():
    phrases, known = Rules.load("spans").infer(span=np.zeros((1, 4, 4, 2))), np.zeros((1, 4, 4), bool)
    known[0, 0, 3] = True
    assert phrases.given(spans=known, labels=np.zeros((1, 4, 4), int)).count.tolist() == [2]


def test_spans_come_as_a_tree():
    span = np.zeros((1, 4, 4, 2))
    span[0, 1, 3, 1] = 1
    best = Rules.load("spans").infer(span=span).best[0]
    assert str(best.tree(["a", "(", "c"], ["S", "NP"])) == "(S (S a) (NP (S -LRB-) (S c)))"
    grammar = {"start": [["S"]], "word": [["N", 0], ["V", 1]], "binary": [["S", "NP", "V"]], "unary": [["NP", "N"]]}
    parses = CKY.infer(**grammar, Symbol=["N", "V", "NP", "S"], span=np.zeros((4, 3, 3)))
    assert str(parses.best.tree(["dogs", "bark"])) == "(S (NP (N dogs)) (V bark))"
    assert parses.best.listed("binary") == [("S", "NP", "V")]


def test_each_sentence_may_have_its_own_relation():
    words = [[(0, 0), (1, 0), (1, 1), (0, 2)], [(1, 1), (0, 0)]]
    grammar = {"start": [[0]], "binary": [(0, 0, 1), (0, 1, 0), (1, 1, 0), (0, 1, 1)]}

    def parse(*weights):
        return CKY.infer(**grammar, word=list(map(Relation, words, weights)), lengths=[3, 2])

    weights = [normal(4), normal(2)]
    together = parse(*weights)
    for row, length in enumerate([3, 2]):
        alone = CKY.infer(**grammar, word=Relation(words[row], weights[row]), n=length)
        assert_allclose([together.log_z[row], together.entropy[row]], [alone.log_z, alone.entropy])
        assert_allclose(together.marginals["word"][row], alone.marginals["word"])
        assert together.best[row].parts["word"].tolist() == alone.best.parts["word"].tolist()
    assert_allclose(together.log_prob(parts=dict.fromkeys(["word"], together.best.listed("word")))[1], 0, atol=1e-12)

    def results(*weights):
        parses = parse(*weights)
        return parses.log_z, parses.entropy, parses.best.score, *parses.marginals["word"]

    assert gradcheck(results, [torch.tensor(one, requires_grad=True) for one in weights])


@pytest.mark.parametrize(
    ("mistake", "message", "fields"),
    [
        (lambda: chains()[0].log_prob(tags=[[0] * 4, [0, 3]]), "`tags` holds 3", (1, "tags", (1,))),
        (
            lambda: chains()[0].log_prob(tags=[["A"] * 4, [0, 0]]),
            "'A', which is no member of `Tag`",
            (None, "tags", None),
        ),
        (lambda: chains()[0].given(parts={"emission": [[], [(2, 0)]]}), r"holds \(2, 0\)", (1, "emission", (2, 0))),
        (lambda: chains()[0].given(parts={"emission": [[]]}), "has 1 lists", (None, "emission", None)),
        (lambda: chains()[0].given(segments=[[], []]), "needs a score `segment`", (None, None, None)),
        (
            lambda: CHAIN.infer(emission=normal(2, 2), transition=normal(2, 2), Tag=["a"]),
            "1 members",
            (None, "Tag", None),
        ),
        (lambda: CHAIN.infer(emission=[[[0]], [[math.nan]]], transition=[[0]]).log_z, "NaN", (1, "emission", (0, 0))),
        (
            lambda: CHAIN.infer(emission=normal(2, 2, 2), transition=normal(2, 2), lengths=[1, 3]),
            "room",
            (1, "lengths", None),
        ),
        (lambda: Rules.load("mst").infer(arc=[[0, math.inf], [0, 0]]).best, "infinity", (0, "arc", (0, 1))),
        (lambda: CKY.infer(start=[Relation([[0]])], word=[], binary=[], lengths=[1, 1]), "", (None, "lengths", None)),
    ],
)
def test_an_error_carries_its_fields_through_a_pickle(mistake, message, fields):
    with pytest.raises(Error, match=message or "needs") as caught:
        mistake()
    error = pickle.loads(pickle.dumps(caught.value))
    assert (error.sentence, error.part, error.index, error.limit) == (*fields, None)


@pytest.mark.parametrize(
    ("name", "executor", "limit"),
    [("eisner", "auto", "max_memory"), ("mst", "auto", "max_memory"), ("eisner", "agenda", "max_items")],
)
def test_a_limit_names_itself(settings, name, executor, limit):
    semichart.set_limits(**{limit: 1 << 20 if limit == "max_memory" else 100})
    with pytest.raises(LimitError) as caught:
        _ = Rules.load(name).infer(arc=np.zeros((2, 501, 501)), lengths=[3, 500], executor=executor).log_z
    assert (caught.value.sentence, caught.value.limit) == (1, limit)
    assert caught.value.needed >= semichart.get_limits()[limit]


def test_terms_go_in_and_come_out_as_text(tmp_path):
    lexicon = [["we", "np", 0], ["it", "np", 0], ["sleep", "back(s, np)", 0], ["see", "fwd(back(s, np), np)", -1]]
    sentences = [Relation(list(enumerate(text.split()))) for text in ("we see it", "we sleep")]
    parses = Rules.load("ccg").infer(start=[["s"]], lexicon=lexicon, word=sentences, lengths=[3, 2])
    assert parses.log_z.tolist() == [-1, 0]
    assert parses.best[1].listed("lexicon") == [("we", "np"), ("sleep", "back(s, np)")]
    forest = semichart.Forest(parses)
    forest[0].save(tmp_path / "one.forest")
    for copy in (pickle.loads(pickle.dumps(forest))[0], semichart.Forest.load(tmp_path / "one.forest")):
        assert ("c", ("back(s, np)", 1, 3)) in [node.item for node in copy.nodes]
        assert ("see", "fwd(back(s, np), np)") in copy.infer().best.listed("lexicon")
    assert forest.infer(lexicon=lambda form, category: 1.0 * (category == "np")).log_z.tolist() == [2, 1]
