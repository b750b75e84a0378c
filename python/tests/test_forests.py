"""Scores only where they are needed: masks, callables and forests."""

import itertools
import math
import pickle

import numpy as np
import pytest
import torch
from brute_force import Listing, heads_of, random_scores, tree_parts, trees
from numpy.testing import assert_allclose
from torch.testing import assert_close

from semichart import Error, Forest, Relation, Rules

EISNER, MODEL1 = Rules.load("eisner"), Rules.load("model1")
LENGTHS, GOLD = [5, 2, 4], [[2, 0, 2, 5, 3], [0, 1], [2, 0, 4, 2]]


def pruning():
    mask = np.random.default_rng(1).random((3, 6, 6)) < 0.6
    for row, heads in enumerate(GOLD):
        mask[row, heads, range(1, len(heads) + 1)] = True
    return mask


def looking_up(table, calls=None):
    def score(*index):
        if calls is not None:
            calls.append(index)
        return table[index]

    return score


def test_a_forest_lists_just_the_parts_of_the_trees_that_a_mask_leaves():
    mask = pruning()
    forest = MODEL1.forest(allowed={"arc": mask}, lengths=LENGTHS)
    expected = {name: set() for name in MODEL1.inputs}
    for row, words in enumerate(LENGTHS):
        for heads in trees(words, projective=True):
            if mask[row, heads, range(1, words + 1)].all():
                for name, index in tree_parts(heads):
                    expected[name].add((row, *index))
    assert {name: sorted(zip(*index, strict=True)) for name, index in forest.parts.items()} == {
        name: sorted(parts) for name, parts in expected.items()
    }


@pytest.mark.parametrize("way", ["flat", "callables", "mixed"])
@pytest.mark.parametrize("labels", [(), (2,)])
def test_pruned_scores_give_the_dense_answers_and_gradients(way, labels):
    arrays = random_scores(MODEL1, 3, 5) | {"arc": np.random.default_rng(2).normal(size=(3, 6, 6, *labels))}
    scores, calls = {name: torch.tensor(array, requires_grad=True) for name, array in arrays.items()}, []
    given = {"allowed": {"arc": pruning()}, "lengths": LENGTHS}
    if way == "flat":
        forest = MODEL1.forest(**given)
        pruned = forest.infer(**{name: scores[name][index] for name, index in forest.parts.items()})
    else:
        callables = {
            name: looking_up(table, calls) for name, table in scores.items() if (way, name) != ("mixed", "arc")
        }
        pruned = MODEL1.infer(**scores | callables, **given)
        assert len(calls) == len(callables)
    dense = MODEL1.infer(**scores, **given)
    for result in (
        lambda p: p.log_z,
        lambda p: p.entropy,
        lambda p: p.log_prob(GOLD),
        lambda p: p.k_best(3).score[:, 0],
        lambda p: p.given(heads=[[2, 0, -1, -1, -1], [0, 1], [2, 0, -1, -1]]).kl(p),
    ):
        ours, theirs = result(pruned), result(dense)
        assert_close(ours, theirs)
        assert_close(
            *(torch.autograd.grad(side.sum(), list(scores.values()), retain_graph=True) for side in (ours, theirs))
        )
    assert_close(pruned.marginals["gsib"], dense.marginals["gsib"][pruned.parts["gsib"]])
    assert pruned.count.tolist() == dense.count.tolist()
    assert_close(pruned.k_best(3).heads, dense.k_best(3).heads)
    assert pruned.best.listed("gsib") == dense.best.listed("gsib")
    assert_close(pruned.best.indicators("gsib"), dense.best.indicators("gsib")[pruned.parts["gsib"]])


@pytest.mark.parametrize("name", ["eisner", "mst"])
def test_a_callable_gets_the_sentence_only_if_it_has_room_for_it(name):
    rules, arc = Rules.load(name), np.random.default_rng(0).normal(size=(2, 5, 5))
    expected = [Listing.of_trees(name, words, {"arc": arc[0]}).log_z for words in (4, 3)]
    assert_allclose(rules.infer(arc=lambda h, m: arc[0, h, m], n=4).log_z, expected[0])
    assert_allclose(rules.infer(arc=lambda h, m, table=arc[0]: table[h, m], lengths=[4, 3]).log_z, expected)
    mask = arc > -1
    batch = rules.infer(arc=lambda b, h, m: arc[b, h, m], lengths=[4, 3], allowed={"arc": mask})
    assert_allclose(batch.log_z, rules.infer(arc=np.where(mask, arc, -np.inf), lengths=[4, 3]).log_z)


def test_a_pruner_s_marginals_always_leave_its_best_tree():
    pruner = EISNER.infer(arc=random_scores(EISNER, 3, 5)["arc"], lengths=LENGTHS)
    kept = MODEL1.forest(allowed=pruner.likely(1.0), lengths=LENGTHS).infer()
    assert kept.count.tolist() == [1, 1, 1] and np.array_equal(kept.best.heads, pruner.best.heads)
    assert np.array_equal(
        pruner.likely(0.1)["arc"], (pruner.marginals["arc"] >= 0.1) | (pruner.best.indicators("arc") > 0)
    )


def test_a_sentence_that_the_mask_leaves_no_tree_spoils_no_other():
    mask = pruning()
    mask[1] = False
    pruned = MODEL1.forest(allowed={"arc": mask}, lengths=LENGTHS).infer(arc=lambda b, h, m: 0.0 * h)
    assert np.isfinite(pruned.log_z).tolist() == [True, False, True] and pruned.best.heads[1].tolist() == [-1] * 5


def test_a_relation_keeps_its_own_order_beside_a_callable():
    given = {"start": [[0]], "word": [[0, at] for at in range(3)], "binary": Relation([(0, 1, 1), (0, 0, 0)]), "n": 3}
    parses = Rules.load("cky").infer(**given, span=lambda label, start, end: 1.0 * (end - start == 2) * start)
    assert_allclose(parses.log_z, math.log(1 + math.e))
    assert_allclose(parses.marginals["binary"], [0, 2])


def test_a_walk_over_a_forest_gives_its_log_z():
    scores = {name: array[0] for name, array in random_scores(MODEL1, 1, 4).items()}
    forest, inside = MODEL1.forest(**scores), []
    for node in forest.nodes:
        ways = [edge.score + sum(inside[tail.index] for tail in edge.tails) for edge in node.edges]
        assert all(edge.score == pytest.approx(sum(scores[name][at] for name, at in edge.parts)) for edge in node.edges)
        inside.append(np.logaddexp.reduce(ways))
    assert_allclose(inside[forest.goal.index], Listing.of_trees("model1", 4, scores).log_z)
    assert (str(forest.goal.item), forest.goal.edges[0].tails[0].item) == ("goal", ("complete", (0, 0, 4)))
    assert forest.edge_count == sum(len(node.edges) for node in forest.nodes) and forest.dot().startswith("digraph")


def test_a_forest_is_pruned_saved_and_pickled(tmp_path, command):
    whole = EISNER.infer(arc=random_scores(EISNER, 3, 5)["arc"], lengths=LENGTHS)
    forest = Forest(whole).prune(0.1)
    expected = forest.infer()
    assert 1 <= expected.count[0] < whole.count[0] and np.array_equal(expected.best.heads, whole.best.heads)
    assert_allclose(pickle.loads(pickle.dumps(forest)).infer().marginals["arc"], expected.marginals["arc"])
    forest[2].save(tmp_path / "one.forest")
    opened = Forest.load(tmp_path / "one.forest").infer()
    assert (opened.best.heads.tolist(), opened.log_z) == (whole.best[2].heads.tolist(), expected.log_z[2])
    assert command("infer", "eisner", tmp_path / "one.forest", "--count", "--json") == f'{{"count":"{opened.count}"}}\n'
    (tmp_path / "cut.forest").write_bytes((tmp_path / "one.forest").read_bytes()[:-9])
    with pytest.raises(Error, match=r"cut\.forest"):
        Forest.load(tmp_path / "cut.forest")


def test_cube_pruning_is_exact_with_room_for_every_signature():
    arc = np.random.default_rng(0).normal(size=(2, 5, 5))

    def combine(edge, choice, tails):
        """The signature counts the leftward arcs, and the goal pays for its square."""
        leftward = sum(tails) + sum(head > dep for _, (head, dep) in edge.parts)
        return leftward, 0.4 * (1 + edge.sentence) * leftward**2 if edge.head.item.name == "goal" else 0

    pruned = EISNER.forest(arc=arc).cube_prune(1000, combine)
    for row in range(2):
        listing = Listing.of_trees("eisner", 4, {"arc": arc[row]})
        counts = np.array([sum(head > dep for _, (head, dep) in parts) for parts in listing.structures])
        scores = listing.scores + 0.4 * (1 + row) * counts**2
        assert_allclose(pruned.infer().log_z[row], np.logaddexp.reduce(scores))
        assert pruned.infer().best[row].heads.tolist() == heads_of(listing.structures[scores.argmax()])
        assert pruned[row].goal.signature == counts[scores.argmax()]
    assert EISNER.forest(arc=arc).cube_prune(1, combine).infer().count.tolist() == [1, 1]
    twice = EISNER.forest(n=2).cube_prune(1000, lambda *_: (None, 0), lambda edge: 1 + len(edge.parts))
    assert twice.infer().count == 2 * 2**2


def test_the_entropy_of_non_local_scores_refuses_a_gradient():
    forest = EISNER.forest(n=3).cube_prune(9, lambda edge, *_: (None, edge.head.index / 9))
    arc = torch.zeros(len(forest.scores["arc"]), requires_grad=True)
    with pytest.raises(NotImplementedError, match="non-local"):
        forest.infer(arc=arc).entropy.backward()


@pytest.mark.parametrize(
    ("mistake", "kind", "message"),
    [
        (lambda: EISNER.infer(arc=lambda h, m: h[1:], n=2), Error, r"`arc` returned the shape \(3,\) for 4 parts"),
        (lambda: EISNER.infer(arc=lambda h: h, n=2), TypeError, "`arc` must take 2 arguments"),
        (lambda: EISNER.infer(arc=lambda h, m: h), TypeError, "needs the argument `n`"),
        (lambda: EISNER.infer(arc=lambda h, m: h * np.nan, n=2).log_z, Error, r"arc\(\d, \d\) is NaN"),
        (lambda: EISNER.forest(n=2).infer(arc=np.zeros(3)), Error, r"shape \(3,\), and need \(4,\)"),
        (lambda: EISNER.forest(n=2).infer(sib=np.zeros(3)), TypeError, "no score, relation or size `sib`"),
        (lambda: EISNER.forest(n=2, allowed={"sib": True}), Error, "`allowed` names `sib`"),
        (lambda: EISNER.forest(lengths=[2]).nodes, Error, "index it"),
        (lambda: EISNER.forest(n=2).prune(2), Error, "from 0 to 1"),
        (lambda: Rules.load("mst").forest(n=2), Error, "no forest"),
    ],
)
def test_a_mistake_is_named(mistake, kind, message):
    with pytest.raises(kind, match=message):
        mistake()


def test_two_forests_are_compared_only_if_they_are_the_same():
    one, other = (EISNER.infer(arc=lambda h, m, k=k: k * np.abs(h - m), n=3) for k in (0.5, -1))
    p, q = (EISNER.infer(arc=k * np.abs(np.subtract.outer(range(4), range(4)))) for k in (0.5, -1))
    assert_allclose(one.kl(other), p.kl(q))
    assert list(itertools.chain(*EISNER.forest(n=1).parts["arc"])) == [0, 1]
    with pytest.raises(Error, match="`other`"):
        one.kl(Forest(other).prune(0.3).infer())
