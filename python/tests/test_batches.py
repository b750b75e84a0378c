"""What makes large batches cheap, and must change no answer."""

import os
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from torch.testing import assert_close

import semichart
from semichart import Error, Rules

CHAIN = Rules.load("tag-chain")
LENGTHS = [5, 1, 9, 2, 9, 4, 3]


def chain_scores(precision):
    generator = torch.Generator().manual_seed(0)
    shapes = {"emission": (len(LENGTHS), 9, 4), "transition": (4, 4), "first": (4,)}
    return {
        name: torch.randn(shape, generator=generator, dtype=precision).requires_grad_()
        for name, shape in shapes.items()
    }


def log_z_by_torch(emission, transition, first):
    sums = []
    for scores, length in zip(emission, LENGTHS, strict=True):
        prefix = first + scores[0]
        for word in range(1, length):
            prefix = (prefix[:, None] + transition).logsumexp(0) + scores[word]
        sums.append(prefix.logsumexp(0))
    return torch.stack(sums)


@pytest.mark.parametrize("threads", [1, 3, 16])
@pytest.mark.parametrize("factors", [[1.0] * 7, [-0.25] * 7, [1.0, -2, 0, 3, 0.5, 1, 1]])
@pytest.mark.parametrize(("kind", "precision"), [(torch.float64, "double"), (torch.float32, "single")])
def test_a_shared_score_gets_the_weighted_sum_of_its_gradients(settings, threads, factors, kind, precision):
    semichart.set_threads(threads)
    scores, factors = chain_scores(kind), torch.tensor(factors, dtype=kind)
    ours, theirs = CHAIN.infer(**scores, lengths=LENGTHS, precision=precision).log_z, log_z_by_torch(**scores)
    assert_close(ours, theirs)
    expected = torch.autograd.grad(theirs, list(scores.values()), factors)
    for _ in range(2):
        gradients = torch.autograd.grad(ours, list(scores.values()), factors, retain_graph=True)
        assert_close(gradients, expected, rtol=1e-4, atol=1e-5)
        for gradient in gradients:
            gradient.zero_()


def test_only_some_scores_may_want_a_gradient():
    scores = chain_scores(torch.float64)
    scores["emission"] = scores["emission"].detach()
    ours, theirs = CHAIN.infer(**scores, lengths=LENGTHS).log_z, log_z_by_torch(**scores)
    assert_close(*(torch.autograd.grad(side.sum(), scores["transition"]) for side in (ours, theirs)))


def test_an_input_that_is_named_as_a_keyword_keeps_its_meaning():
    rules = Rules.load("score precision.\nscore allowed.\nsize rewrite.\ngoal :- precision, allowed if rewrite > 0.")
    assert rules.infer(precision=1.5, allowed=2.0, rewrite=1).log_z == 3.5
    with pytest.raises(Error, match="`precision` is 'half'"):
        CHAIN.infer(emission=np.zeros((2, 2)), transition=np.zeros((2, 2)), precision="half")


@pytest.mark.parametrize("name", ["eisner", "mst"])
def test_the_best_tree_is_the_same_after_calls_that_read_only_its_score(name):
    rules, arc = Rules.load(name), np.random.default_rng(0).normal(size=(3, 6, 6))
    first = rules.infer(arc=arc, lengths=[5, 2, 4]).best
    expected = first.score, first.heads
    for _ in range(2):
        assert_allclose(rules.infer(arc=arc, lengths=[5, 2, 4]).best.score, expected[0])
    assert np.array_equal(rules.infer(arc=arc, lengths=[5, 2, 4]).best.heads, expected[1])


def test_a_buffer_may_be_reused_once_the_best_tree_is_asked_for():
    rules, arc = Rules.load("eisner"), np.zeros((3, 3))
    bests = []
    for root in (1, 2):
        arc[:] = 0
        arc[0, root] = 1
        bests.append(rules.infer(arc=arc).best)
    assert [best.heads.tolist() for best in bests] == [[0, 1], [2, 0]]
    assert rules.infer(arc=arc).best.score == 1
    late = rules.infer(arc=arc).best
    arc += 1
    with pytest.raises(RuntimeError, match="changed in place"):
        _ = late.heads


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_scratch_memory_is_freed_with_its_rules():
    def resident():
        return int(Path("/proc/self/statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE")

    rules = Rules.load("tag-chain")
    marginals = rules.infer(emission=np.broadcast_to(0.0, (700_000, 8)), transition=np.zeros((8, 8))).marginals
    held = resident()
    del rules
    assert held - resident() > marginals["emission"].nbytes / 2
