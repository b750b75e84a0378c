"""Gradients, and the ways in which tensors differ from arrays."""

import contextlib
import gc
import itertools
import weakref

import numpy as np
import pytest
import torch
from brute_force import random_scores
from torch.autograd import gradcheck, gradgradcheck
from torch.testing import assert_close

from semichart import Relation, Rules

EISNER = Rules.load("eisner")


def leaves(arrays):
    return {name: torch.tensor(array, requires_grad=True) for name, array in arrays.items()}


def trees_of(name, words, labels=0):
    """How to make a distribution of two sentences, and the scores to make it from."""
    rules = Rules.load(name)

    def scores(seed):
        arrays = random_scores(rules, 2, words, seed)
        if labels:
            arrays["arc"] = np.random.default_rng(seed).normal(size=(2, words + 1, words + 1, labels))
        return leaves(arrays)

    return lambda **given: rules.infer(**given, lengths=[words, 2]), scores


def of_shapes(infer, **shapes):
    def scores(seed):
        random = np.random.default_rng(seed)
        return leaves({name: random.normal(size=shape) for name, shape in shapes.items()})

    return infer, scores


def cyclic_grammar(word, binary, unary, span):
    return Rules.load("cky").infer(
        start=[[0]],
        word=Relation(list(itertools.product(range(2), range(3))), word),
        binary=Relation([(0, 0, 1), (1, 0, 0), (0, 1, 1)], binary),
        unary=Relation([(0, 1), (1, 0)], unary - 3),
        span=span,
        lengths=[3, 2],
    )


def labelled_carreras(label, **scores):
    tuples = list(itertools.product(range(4), range(1, 4), range(2)))
    return Rules.load("carreras-labelled").infer(label=Relation(tuples, label), **scores)


TREES = ["eisner", "sibling", "carreras", "model0", "model1", "model2", "arc-standard", "arc-standard-scan", "mst"]
PROBLEMS = {
    **{name: trees_of(name, 4) for name in TREES},
    "labelled sibling": trees_of("sibling", 4, labels=3),
    "labelled mst": trees_of("mst", 4, labels=3),
    "spans": of_shapes(Rules.load("spans").infer, span=(2, 5, 5, 2)),
    "tag-chain": of_shapes(Rules.load("tag-chain").infer, emission=(2, 4, 3), transition=(3, 3), first=(3,)),
    "semi-markov": of_shapes(Rules.load("semi-markov").infer, segment=(5, 5, 2), transition=(2, 2)),
    "alignment": of_shapes(Rules.load("alignment").infer, pair=(3, 4), delete=(3,), insert=(4,)),
    "cky": of_shapes(cyclic_grammar, word=(2, 6), binary=(3,), unary=(2,), span=(2, 2, 4, 4)),
    "carreras-labelled": of_shapes(
        labelled_carreras, label=(24,), arc=(4, 4), **dict.fromkeys(["sib", "inner", "outer"], (4, 4, 4, 2))
    ),
}


def log_prob(p, _):
    """Of the derivations that use no more of the first score than the best one does."""
    name = next(name for name in p.marginals if name not in ("start", "transition"))
    return p.log_prob(allowed={name: p.best.indicators(name) > 0})


RESULTS = {
    "log_z": lambda p, _: p.log_z,
    "marginals": lambda p, _: tuple(p.marginals.values()),
    "entropy": lambda p, _: p.entropy,
    "best": lambda p, _: p.best.score,
    "k_best": lambda p, _: p.k_best(2).score,
    "log_prob": log_prob,
    "cross_entropy": lambda p, q: p.cross_entropy(q),
    "kl": lambda p, q: p.kl(q),
}


def as_function(problem, result, sides=2):
    infer, scores = problem
    names = list(scores(0))

    def function(*tensors):
        ours, theirs = tensors[: len(names)], tensors[-len(names) :]
        return result(*(infer(**dict(zip(names, side, strict=True))) for side in (ours, theirs)))

    return function, [tensor for seed in range(sides) for tensor in scores(seed).values()]


@pytest.mark.parametrize("result", RESULTS)
@pytest.mark.parametrize("problem", PROBLEMS)
def test_gradcheck_along_random_directions(problem, result):
    sides = 2 if result in ("cross_entropy", "kl") else 1
    assert gradcheck(*as_function(PROBLEMS[problem], RESULTS[result], sides), fast_mode=True, atol=1e-7, rtol=1e-5)


@pytest.mark.parametrize("name", ["eisner", "sibling", "model1", "mst"])
def test_gradcheck_in_every_cell(name):
    rules = Rules.load(name)

    def results(p, _):
        return p.log_z, p.entropy, p.best.score, p.log_prob([2, 0, 2]), p.log_prob([-1, 3, -1]), p.marginals["arc"]

    problem = rules.infer, lambda seed: leaves({part: one[0] for part, one in random_scores(rules, 1, 3, seed).items()})
    assert gradcheck(*as_function(problem, results, sides=1))


@pytest.mark.parametrize("problem", ["sibling", "mst", "labelled mst", "cky"])
@pytest.mark.parametrize("result", ["log_z", "log_prob"])
def test_second_derivatives(problem, result):
    assert gradgradcheck(*as_function(PROBLEMS[problem], RESULTS[result], sides=1), fast_mode=True)


def test_a_derivative_that_is_not_offered_is_refused_and_not_zero():
    arc = torch.randn(4, 4, requires_grad=True)
    (gradient,) = torch.autograd.grad(EISNER.infer(arc=arc).entropy, arc, create_graph=True)
    with pytest.raises(NotImplementedError):
        (gradient * arc).sum().backward()


@pytest.mark.parametrize("name", ["eisner", "mst"])
@pytest.mark.parametrize("labels", [(), (2,)])
@pytest.mark.parametrize("result", [result for result in RESULTS if result != "k_best"])
def test_padding_and_forbidden_arcs_get_a_gradient_of_zero(name, labels, result):
    arc = torch.randn(3, 5, 5, *labels, generator=torch.Generator().manual_seed(0))
    arc[0, 4], arc[0, :, 4], arc[:, :, 0], arc[1, 1, 2], arc[2, 0] = (
        torch.nan,
        torch.nan,
        torch.inf,
        -torch.inf,
        -torch.inf,
    )
    arc.requires_grad_()
    p, q = (Rules.load(name).infer(arc=scores, lengths=[3, 4, 4]) for scores in (arc, arc / 2))
    value = p.marginals["arc"].log().nan_to_num(0, 0, 0) if result == "marginals" else RESULTS[result](p, q)
    value.sum().backward()
    assert arc.grad.isfinite().all() and not arc.grad[~arc.isfinite()].any()
    assert arc.grad[0].any() and arc.grad[1].any() and not arc.grad[2].any()


@pytest.mark.parametrize("mode", [contextlib.nullcontext, torch.no_grad, torch.inference_mode])
@pytest.mark.parametrize("is_view", [False, True])
@pytest.mark.parametrize("is_made_inside", [False, True])
def test_every_mode_gives_the_same_answers_and_leaves_the_input_alone(mode, is_view, is_made_inside):
    arc = np.random.default_rng(0).normal(size=(2, 5, 5))
    expected = EISNER.infer(arc=arc)
    leaf = torch.tensor(arc.transpose(0, 2, 1).copy() if is_view else arc, requires_grad=True)
    with mode():
        tensor = leaf * 1 if is_made_inside else leaf
        tensor = tensor.transpose(1, 2) if is_view else tensor
        trees = EISNER.infer(arc=tensor)
        for result in RESULTS.values():
            ours, theirs = result(trees, trees), result(expected, expected)
            ours, theirs = (ours[0], theirs[0]) if isinstance(ours, tuple) else (ours, theirs)
            assert ours.requires_grad == (mode is contextlib.nullcontext)
            assert_close(ours, torch.tensor(theirs))
    assert np.array_equal(tensor.detach(), arc) and leaf.grad is None


def test_a_look_without_gradients_does_not_lose_them():
    arc = torch.randn(4, 4, requires_grad=True)
    trees = EISNER.infer(arc=arc)
    with torch.inference_mode():
        assert not any(one.requires_grad for one in (trees.log_z, trees.marginals["arc"], trees.best.score))
    assert all(one.requires_grad for one in (trees.log_z, trees.marginals["arc"], trees.best.score))


def test_writing_to_a_result_changes_no_gradient():
    arc = torch.randn(2, 4, 4, requires_grad=True)
    trees = EISNER.infer(arc=arc)
    expected = trees.marginals["arc"].detach().clone()
    trees.marginals["arc"].zero_()
    loss = trees.log_z
    loss -= 1
    loss.sum().backward()
    assert_close(arc.grad, expected)
    assert_close(trees.log_z, loss + 1)


def test_writing_to_an_input_is_noticed():
    arc = torch.zeros(4, 4)
    trees = EISNER.infer(arc=arc)
    known = trees.log_z
    arc += 1
    assert trees.log_z == known
    with pytest.raises(RuntimeError, match="`arc` was changed in place"):
        _ = trees.best


@pytest.mark.parametrize("precision", [torch.float16, torch.bfloat16, torch.float32, torch.float64])
def test_any_precision(precision):
    arc = torch.zeros(4, 4, dtype=precision, requires_grad=True)
    log_z = EISNER.infer(arc=arc).log_z
    log_z.backward()
    assert log_z.dtype == torch.promote_types(precision, torch.float32)
    assert_close(arc.grad[0], torch.tensor([0, 3 / 7, 1 / 7, 3 / 7], dtype=precision))


def test_tensors_on_another_device_are_returned_there():
    # Torch's lazy device is one that any machine has.
    pytest.importorskip("torch._lazy.ts_backend").init()
    arc = torch.randn(2, 4, 4, requires_grad=True)
    trees = EISNER.infer(arc=arc.to("lazy"), lengths=torch.tensor([3, 2]).to("lazy"))
    results = trees.log_z, trees.marginals["arc"], trees.best.heads, trees.best.score, trees.log_prob(trees.best.heads)
    assert {result.device.type for result in results} == {"lazy"}
    trees.log_z.sum().backward()
    assert_close(arc.grad, EISNER.infer(arc=arc, lengths=[3, 2]).marginals["arc"])


def test_arrays_and_tensors_mix():
    arc, sib = torch.randn(4, 4, requires_grad=True), np.zeros((4, 4, 4))
    assert_close(Rules.load("sibling").infer(arc=arc, sib=sib).log_z, EISNER.infer(arc=arc).log_z)
    teacher, student = EISNER.infer(arc=np.zeros((4, 4), np.float32)), EISNER.infer(arc=arc)
    teacher.kl(student).backward()
    assert_close(arc.grad, student.marginals["arc"] - torch.tensor(teacher.marginals["arc"]))


def test_samples_follow_torch_s_seed():
    trees, drawn = EISNER.infer(arc=torch.zeros(9, 9)), []
    for seed in (1, 1, 2):
        torch.manual_seed(seed)
        drawn.append(trees.sample(5).heads.tolist())
    assert drawn[0] == drawn[1] != drawn[2]


def test_scores_are_freed_without_the_cycle_collector():
    gc.disable()
    try:
        arc = torch.randn(2, 4, 4, requires_grad=True) * 2
        trees, watched = EISNER.infer(arc=arc), weakref.ref(arc)
        (trees.log_z + trees.entropy + trees.best.score + trees.marginals["arc"].sum()).sum().backward()
        del trees, arc
        assert watched() is None
    finally:
        gc.enable()


@pytest.mark.parametrize("result", RESULTS)
def test_an_answer_that_was_kept_is_not_attached_to_an_input_that_has_changed(result):
    arc = torch.randn(4, 4, requires_grad=True) * 1
    trees = EISNER.infer(arc=arc)
    with torch.no_grad():
        _ = trees.marginals, RESULTS[result](trees, trees)
    arc.mul_(3)
    with pytest.raises(RuntimeError, match="`arc` was changed in place"):
        RESULTS[result](trees, trees)
