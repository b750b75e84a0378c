"""Functions and states, beams, and a user's own semiring."""

import itertools
import math
import pickle
from fractions import Fraction

import numpy as np
import pytest
import torch
from brute_force import Listing, random_scores
from numpy.testing import assert_allclose

from semichart import Error, Forest, Rules, Semiring

EISNER = Rules.load("eisner")
# A tagger whose state is as much of the history as `push` keeps.
HISTORY = Rules.load("""
size n.  range Step = 0..n.  set Tag.  state History.
function start(): History.
function push(history: History, tag: Tag): History.
score emission(word: Step, tag: Tag).
score next(history: History, tag: Tag).
item path(step: Step, history: History).
beam path by step.
path(0, start()).
path(i + 1, push(h, t)) :- path(i, h), emission(i, t), next(h, t).
goal :- path(n, _).
""")
EMISSION = np.random.default_rng(0).normal(size=(2, 6, 3))


def bonus(history, tag):
    return math.sin(sum((place + 1) * (old + 1) for place, old in enumerate(history)) * (tag + 2))


def tagger(keep, calls=None, **more):
    def next_scores(histories, tags):
        if calls is not None:
            calls.append(len(tags))
        return np.array(list(map(bonus, histories, tags)))

    functions = {"start": lambda: (), "push": lambda history, tag: (*history, tag)[-keep:]}
    return HISTORY.infer(**{"emission": EMISSION, "next": next_scores, "lengths": [5, 3]} | functions | more)


def path_score(row, tags, keep):
    return sum(EMISSION[row, at, tag] + bonus(tags[:at][-keep:], tag) for at, tag in enumerate(tags))


def test_states_are_any_hashable_values():
    calls = []
    paths = tagger(2, calls)
    for row, words in enumerate([5, 3]):
        scores = {tags: path_score(row, tags, 2) for tags in itertools.product(range(3), repeat=words)}
        assert_allclose(paths.log_z[row], np.logaddexp.reduce(list(scores.values())))
        assert tuple(paths.best[row].tag_names) == max(scores, key=scores.get)
    assert len(calls) == 1 and ((), paths.best.tags[0, 0]) in paths.best[0].listed("next")
    restored = pickle.loads(pickle.dumps(Forest(paths)))
    assert restored[1].goal.edges[0].tails[0].item == Forest(paths)[1].goal.edges[0].tails[0].item
    assert set(restored.parts["next"][1]) >= {(), (0, 2)}


def test_a_function_may_keep_a_rule_from_applying_and_may_know_its_sentence():
    paths = tagger(1, push=lambda sentence, history, tag: None if sentence and history == (tag,) else (tag,))
    assert paths.count.tolist() == [3**5, 3 * 2 * 2]


@pytest.mark.parametrize("width", [1, 2, 5])
def test_a_beam_keeps_what_a_plain_beam_search_does(width):
    calls = []
    paths = tagger(9, calls, beam=width)
    for row, words in enumerate([5, 3]):
        kept = [()]
        for _ in range(words):
            longer = [(*tags, tag) for tags in kept for tag in range(3)]
            kept = sorted(longer, key=lambda tags: -path_score(row, tags, 9))[:width]
        assert_allclose(paths.k_best(9)[row].score, [path_score(row, tags, 9) for tags in kept])
    assert len(calls) <= 5 + 1, "once for each step, and once for the parts that are left"


def test_a_beam_s_scores_have_gradients():
    weights = torch.zeros(3, dtype=torch.float64, requires_grad=True)
    paths = tagger(1, next=lambda histories, tags: weights[tags], beam=2)
    paths.best.score.sum().backward()
    assert weights.grad.tolist() == [(paths.best.tags == tag).sum() for tag in range(3)]


def test_a_wide_beam_over_a_shipped_file_is_exact():
    rules, arc = Rules.load("arc-standard-scan"), random_scores(EISNER, 2, 4)["arc"]
    assert_allclose(rules.infer(arc=arc, beam=1000).log_z, EISNER.infer(arc=arc).log_z)
    mask = arc > -0.8
    narrow = rules.infer(arc=lambda b, h, m: arc[b, h, m], allowed={"arc": mask}, beam=1000)
    assert_allclose(narrow.log_z, EISNER.infer(arc=arc, allowed={"arc": mask}).log_z)
    with pytest.raises(Error, match="beam"):
        EISNER.infer(arc=arc, beam=2)


class Bottleneck(Semiring):
    zero, one = -math.inf, math.inf
    plus, times = staticmethod(max), staticmethod(min)

    def weight(self, part, score):
        return score


@pytest.mark.parametrize("labels", [(), (2,)])
def test_a_semiring_of_one_s_own(labels):
    arc = np.random.default_rng(0).normal(size=(2, 5, 5, *labels))
    listings = [Listing.of_trees("eisner", words, {"arc": arc[row]}) for row, words in enumerate([4, 3])]
    expected = [max(min(one.arrays["arc"][at] for _, at in parts) for parts in one.structures) for one in listings]
    assert EISNER.infer(arc=arc, lengths=[4, 3]).evaluate(Bottleneck()) == expected
    assert EISNER.infer(arc=lambda b, h, m: arc[b, h, m], lengths=[4, 3]).evaluate(Bottleneck()) == expected


def test_a_semiring_sees_a_non_local_score_too():
    forest = EISNER.forest(arc=np.ones((3, 3))).cube_prune(9, lambda edge, *_: (None, -2 * (edge.rule == "attach")))
    assert forest.infer().evaluate(Bottleneck()) == -2


def test_a_semiring_sees_each_part_by_name_and_needs_a_test_for_cycles():
    class Exact:
        zero, one = Fraction(0), Fraction(1)
        plus, times = staticmethod(Fraction.__add__), staticmethod(Fraction.__mul__)

        def weight(self, part, score):
            return Fraction(1, 2) if part == ("unary", ("S", "S")) else self.one

    cycle = Rules.load("cky").infer(
        Symbol=["S"], start=[["S"]], word=[["S", 0]], binary=[], unary=[["S", "S", -1]], n=1
    )
    with pytest.raises(Error, match="cycle"):
        cycle.evaluate(Exact())
    Exact.has_converged = lambda self, before, after: after - before < 1e-6
    assert cycle.evaluate(Exact()) == pytest.approx(2, abs=1e-5)


class OwnError(Exception):
    pass


@pytest.mark.parametrize("kind", [OwnError, KeyboardInterrupt])
@pytest.mark.parametrize(
    "run",
    [
        lambda fail: tagger(1, next=fail),
        lambda fail: tagger(1, next=fail, beam=2),
        lambda fail: tagger(1, push=fail),
        lambda fail: tagger(1, push=fail, beam=2),
        lambda fail: EISNER.forest(n=3).cube_prune(2, fail),
        lambda fail: EISNER.forest(n=3).cube_prune(2, lambda *_: (0, 0), fail),
        lambda fail: EISNER.infer(arc=np.zeros((4, 4))).evaluate(type("Failing", (Bottleneck,), {"plus": fail})()),
    ],
)
def test_an_exception_in_a_callback_comes_out_as_itself(run, kind):
    raised, calls = kind("mine"), []

    def fail(*arguments):
        calls.append(arguments)
        raise raised

    with pytest.raises(kind) as caught:
        run(fail)
    assert caught.value is raised and len(calls) == 1
    assert tagger(1).count.tolist() == [3**5, 3**3]
