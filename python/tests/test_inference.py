"""Every result, on NumPy's arrays, against brute force and the reference cases."""

import itertools
import json
import math
from collections import Counter

import numpy as np
import pytest
from brute_force import Listing, bracketings, heads_of, indices, random_scores
from numpy.testing import assert_allclose

from semichart import Relation, Rules

LENGTHS = [4, 1, 3]
NAMES = ["eisner", "sibling", "carreras", "model0", "model1", "model2", "arc-standard", "arc-standard-scan", "mst"]


def close(actual, expected):
    assert_allclose(actual, expected, rtol=1e-9, atol=1e-9)


def batch(name, labels, seed=0):
    """A distribution and each of its sentences' listings. With labels, one label of one arc is forbidden."""
    rules = Rules.load(name)
    scores = random_scores(rules, len(LENGTHS), max(LENGTHS), seed)
    if labels:
        scores["arc"] = np.random.default_rng(seed).normal(size=(*scores["arc"].shape, labels))
        scores["arc"][:, 1, 2, 0] = -np.inf
    rows = [{part: array[row] for part, array in scores.items()} for row in range(len(LENGTHS))]
    listings = [Listing.of_trees(name, words, row) for words, row in zip(LENGTHS, rows, strict=True)]
    return rules.infer(**scores, lengths=LENGTHS), listings


every_kind = pytest.mark.parametrize(
    ("name", "labels"), list(itertools.product(["eisner", "sibling", "model1", "mst"], [0, 2]))
)


@pytest.mark.parametrize("policy", ["single", "multi"])
@pytest.mark.parametrize("name", NAMES)
def test_the_reference_cases(repository, name, policy):
    rules, stem = Rules.load(name, multi_root=policy == "multi"), repository / f"tests/fixtures/cases/{name}.{policy}"
    with open(f"{stem}.jsonl") as cases, open(f"{stem}.expected.jsonl") as answers:
        for case, expected in zip(map(json.loads, cases), map(json.loads, answers), strict=True):
            scores = {part: np.array(case[part], float) for part in rules.inputs if part in case}
            trees = rules.infer(**{part: np.where(np.isnan(array), -np.inf, array) for part, array in scores.items()})
            assert trees.count == int(expected["count"])
            if expected["best"] is not None:
                assert trees.best.heads.tolist() == expected["best"]["heads"]
                close([trees.log_z, trees.entropy], [expected["log_z"], expected["entropy"]])
                for part, marginals in expected["marginals"].items():
                    close(trees.marginals[part], marginals)


@every_kind
def test_sums_agree_with_brute_force(name, labels):
    trees, listings = batch(name, labels)
    other, other_listings = batch(name, labels, seed=1)
    cross_entropies = np.array([p.cross_entropy(q) for p, q in zip(listings, other_listings, strict=True)])
    close(trees.log_z, [listing.log_z for listing in listings])
    close(trees.entropy, [listing.entropy for listing in listings])
    close(trees.cross_entropy(other), cross_entropies)
    close(trees.kl(other), cross_entropies - trees.entropy)
    assert trees.count.tolist() == [len(listing.scores) for listing in listings]
    for part, marginals in trees.marginals.items():
        close(marginals, [listing.marginals(part) for listing in listings])


@every_kind
def test_lists_agree_with_brute_force(name, labels):
    trees, listings = batch(name, labels)
    k_best = trees.k_best(20)
    assert k_best.heads.shape == (3, 20, 4)
    for row, listing in enumerate(listings):
        assert trees.best.heads[row].tolist() == heads_of(listing.structures[0]) + [-1] * (4 - LENGTHS[row])
        close(trees.best.score[row], listing.scores[0])
        close(k_best[row].score, listing.scores[:20])
        assert (k_best.score[row, len(listing.scores) :] == -np.inf).all()
        for tree, parts in zip(
            [trees.best[row], *k_best[row]], listing.structures[:1] + listing.structures, strict=False
        ):
            assert tree.heads.tolist() == heads_of(parts)
            for part, uses in tree.parts.items():
                assert sorted(map(tuple, uses.tolist())) == sorted(indices(parts, part))
            if labels:
                assert tree.labels.tolist() == [index[2] for index in indices(parts, "arc")]


@every_kind
def test_the_minimum_risk_tree_expects_the_most_heads_right(name, labels):
    trees, listings = batch(name, labels)
    for tree, listing in zip(trees.minimum_risk, listings, strict=True):
        marginals = listing.marginals("arc").sum(-1) if labels else listing.marginals("arc")
        gains = [sum(marginals[index[:2]] for index in indices(parts, "arc")) for parts in listing.structures]
        wanted = heads_of(listing.structures[np.argmax(gains)])
        assert tree.heads.tolist() == wanted
        close(tree.score, max(listing.score(parts) for parts in listing.structures if heads_of(parts) == wanted))


@every_kind
def test_samples_follow_the_distribution(name, labels):
    trees, listings = batch(name, labels)
    samples, listing = trees.sample(2000, seed=1), listings[2]
    seen = Counter(np.round(samples.score[2], 6))
    shares = [seen[score] / 2000 for score in np.round(listing.scores, 6)]
    assert sum(shares) == pytest.approx(1)
    assert_allclose(shares, listing.probabilities, atol=0.035)
    assert_allclose(samples.indicators("arc").mean(1), trees.marginals["arc"], atol=0.04)
    close(trees.log_prob(samples), samples.score - trees.log_z[:, None])
    assert np.array_equal(samples.heads, trees.sample(2000, seed=1).heads)
    assert trees.sample().heads.shape == (3, 4)


@every_kind
@pytest.mark.parametrize("heads", [[[2, 0, 2, 3], [0, 9, 9, 9], [0, 1, 2, -1]], [[-1, 0, None, 3], [-1], [3, -1, -1]]])
def test_the_probability_of_a_whole_or_partial_tree(name, labels, heads):
    trees, listings = batch(name, labels)

    def agrees(known):
        return lambda parts: all(want in (None, -1, has) for want, has in zip(known, heads_of(parts), strict=False))

    close(trees.log_prob(heads), [listing.log_prob(agrees(row)) for listing, row in zip(listings, heads, strict=True)])


def test_the_probability_of_a_labelled_tree():
    trees, listings = batch("sibling", 2)
    close(trees.log_prob(trees.best.heads, trees.best.labels), trees.best.score - trees.log_z)
    first_is_1 = [listing.log_prob(lambda parts: indices(parts, "arc")[0][2] == 1) for listing in listings]
    close(trees.log_prob(labels=[[1, -1, -1, -1]] * 3), first_is_1)


def test_a_tree_that_is_not_derived_has_no_probability():
    trees = Rules.load("eisner").infer(arc=np.zeros((4, 4)))
    assert [trees.log_prob(heads) for heads in ([2, 0, 1], [2, 1, 0], [0, 0, 2])] == [-np.inf] * 3


def test_a_tree_s_probability_sums_over_its_derivations():
    trees = Rules.load("arc-standard").infer(arc=np.zeros((4, 4)))
    close(trees.log_prob([2, 0, 2]), math.log(2 / trees.count))


@pytest.mark.parametrize("labels", [(), (2,)])
def test_constituent_spans(labels):
    span = np.random.default_rng(0).normal(size=(2, 5, 5, *labels))
    trees = Rules.load("spans").infer(span=span, lengths=[4, 3])
    listings = [Listing(bracketings(0, words), {"span": span[row]}) for row, words in enumerate([4, 3])]
    close(trees.marginals["span"], [listing.marginals("span") for listing in listings])
    assert sorted(map(tuple, trees.best[0].parts["span"].tolist())) == sorted(
        indices(listings[0].structures[0], "span")
    )
    used = trees.best.indicators("span")
    whole = {"spans": used.sum(-1), "labels": used.argmax(-1)} if labels else {"spans": used}
    close(trees.log_prob(**whole), trees.best.score - trees.log_z)
    close(trees.log_prob(allowed={"span": used}), trees.best.score - trees.log_z)
    for start, end in itertools.combinations(range(4), 2):
        known = np.zeros((2, 5, 5), bool)
        known[:, start, end] = True
        close(np.exp(trees.log_prob(spans=known)), trees.marginals["span"][:, start, end].reshape(2, -1).sum(-1))


def test_a_score_over_sets_may_be_shared_by_the_batch():
    random = np.random.default_rng(0)
    emission, transition = random.normal(size=(2, 3, 2)), random.normal(size=(2, 2))
    tags = Rules.load("tag-chain").infer(emission=emission, transition=transition, lengths=[3, 2])
    for row, words in enumerate([3, 2]):
        paths = [
            [
                *(("emission", pair) for pair in enumerate(path)),
                *(("transition", pair) for pair in itertools.pairwise(path)),
            ]
            for path in itertools.product(range(2), repeat=words)
        ]
        listing = Listing(paths, {"emission": emission[row], "transition": transition})
        close(tags.marginals["transition"][row], listing.marginals("transition"))


def test_two_sizes_give_edit_distance():
    pair = np.zeros((2, 6, 7))
    for row, (source, target) in enumerate([("kitten", "sitting"), ("ab", "b")]):
        pair[row, : len(source), : len(target)] = [[-(a != b) for b in target] for a in source]
    gaps = {"delete": -np.ones((2, 6)), "insert": -np.ones((2, 7))}
    assert Rules.load("alignment").infer(pair=pair, **gaps, lengths=[[6, 7], [2, 1]]).best.score.tolist() == [-3, -1]


def test_relations_are_shared_and_their_tuples_past_a_sentence_are_padding():
    word = Relation([(0, position) for position in range(20)], np.full(20, math.log(0.75)))
    parses = Rules.load("cky").infer(start=[[0]], word=word, binary=[[0, 0, 0, math.log(0.25)]], lengths=[20, 3])
    assert parses.count.tolist() == [1767263190, 2]
    close(parses.marginals["binary"], [[19], [2]])
    close(parses.marginals["word"][1], [1] * 3 + [0] * 17)
    assert parses.log_z[0] == pytest.approx(-10.800536)


def test_a_cycle_has_an_infinite_count_and_a_finite_sum():
    half = math.log(0.5)
    parses = Rules.load("cky").infer(start=[[0]], word=[[0, 0, half]], binary=[], unary=[[0, 1, half], [1, 0, 0]], n=1)
    assert parses.count == math.inf
    close(parses.log_z, 0)
    close(np.exp(parses.k_best(3).score), [0.5, 0.25, 0.125])


def test_an_item_that_is_used_twice_counts_twice():
    rules = Rules.load("score leaf.\nitem half.\nhalf :- leaf.\ngoal :- half, half.")
    twice = rules.infer(leaf=1.5)
    assert (twice.log_z, twice.marginals["leaf"], twice.best.indicators("leaf")) == (3, 2, 2)


def test_counts_are_exact_at_any_size():
    assert Rules.load("mst").infer(arc=np.zeros((1, 31, 31, 3))).count[0] == 30**29 * 3**30


def test_the_executors_agree_and_samples_are_the_command_s(command, tmp_path):
    rules = Rules.load("sibling")
    scores = random_scores(rules, 3, 5)
    close(rules.infer(**scores, executor="agenda").log_z, rules.infer(**scores, executor="chart").log_z)
    np.savez(tmp_path / "scores.npz", **scores)
    lines = command("infer", "sibling", tmp_path / "scores.npz", "--samples", 4, "--seed", 7, "--json").splitlines()
    expected = [[sample["heads"] for sample in json.loads(line)["samples"]] for line in lines]
    assert rules.infer(**scores).sample(4, seed=7).heads.tolist() == expected
