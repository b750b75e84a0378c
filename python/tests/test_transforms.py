"""The same results under torch's and JAX's transformations as from NumPy, whose own are tested by brute force."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
import torch
from numpy.testing import assert_allclose
from torch import func
from torch.autograd import forward_ad
from torch.testing import assert_close

from semichart import Error, Relation, Rules

jax.config.update("jax_enable_x64", True)

EISNER, MST, CHAIN, CKY = map(Rules.load, ["eisner", "mst", "tag-chain", "cky"])
FOREST = EISNER.forest(lengths=[3, 2])
HEADS = [[2, 0, 2], [0, -1]]
WORDS = [[(0, 0), (1, 0), (0, 1), (1, 1)], [(0, 0), (1, 0)]]

# How to make a distribution, the shapes of its arrays, and something to observe.
PROBLEMS = {
    "eisner": (lambda arc: EISNER.infer(arc=arc, lengths=[3, 2]), [(2, 4, 4)], {"heads": HEADS}),
    "labelled mst": (lambda arc: MST.infer(arc=arc, lengths=[3, 2]), [(2, 4, 4, 2)], {"heads": HEADS}),
    "shared": (
        lambda emission, transition: CHAIN.infer(emission=emission, transition=transition),
        [(2, 3, 2), (2, 2)],
        {"tags": [[0, 1, -1], [1, 1, 0]]},
    ),
    "no batch": (lambda arc: EISNER.infer(arc=arc), [(4, 4)], {"heads": HEADS[0]}),
    "forest": (lambda arc: FOREST.infer(arc=arc), [(13,)], {"heads": HEADS}),
    "relations": (
        lambda one, other: CKY.infer(
            start=[[0], [1]],
            binary=[(0, 0, 1), (1, 0, 0)],
            word=[Relation(WORDS[0], one), Relation(WORDS[1], other)],
            lengths=[2, 1],
        ),
        [(4,), (2,)],
        {"parts": {"start": [[(0,)], [(1,)]]}},
    ),
}


def last_marginals(p):
    table = list(p.marginals.values())[-1 if "word" not in p.marginals else 1]
    return table[0] if isinstance(table, list) else table


def all_results(problem):
    infer, _, observed = PROBLEMS[problem]

    def results(*arrays):
        p, q = infer(*arrays), infer(*[array * array for array in arrays])
        samples = p.sample(2, seed=1)
        scalars = p.log_z, p.entropy, p.log_prob(**observed), p.given(**observed).log_z, p.kl(q), p.cross_entropy(q)
        return *scalars, last_marginals(p), p.best.score, p.k_best(2).score, p.log_prob(samples)

    return results


def arrays_of(problem, seed=0):
    return [np.random.default_rng(seed).normal(size=shape) for shape in PROBLEMS[problem][1]]


def total(results):
    """Weighs each number differently, so that no error can cancel."""

    def loss(*arrays):
        flat = [result.reshape(-1) for result in results(*arrays)]
        return sum((at + 1) * one[at] for one in flat for at in range(min(len(one), 7)))

    return loss


def slope(function, arrays, directions):
    """By central differences on NumPy's arrays."""
    up, down = (
        function(*[one + step * along for one, along in zip(arrays, directions, strict=True)]) for step in (1e-5, -1e-5)
    )
    return (up - down) / 2e-5


def dot(gradients, directions):
    return sum(float((np.asarray(one) * along).sum()) for one, along in zip(gradients, directions, strict=True))


def tensors(arrays):
    return tuple(map(torch.tensor, arrays))


every_problem = pytest.mark.parametrize("problem", PROBLEMS)


@every_problem
def test_torch_func_gives_every_value_gradient_and_tangent(problem):
    results, arrays, directions = all_results(problem), arrays_of(problem), arrays_of(problem, 1)
    loss = total(results)
    expected = slope(loss, arrays, directions)
    gradients, value = func.grad_and_value(loss, tuple(range(len(arrays))))(*tensors(arrays))
    assert_allclose([value, dot(gradients, directions)], [loss(*arrays), expected], rtol=1e-6)
    assert_allclose(func.jvp(loss, tensors(arrays), tensors(directions))[1], expected, rtol=1e-6)
    with forward_ad.dual_level():
        duals = map(forward_ad.make_dual, tensors(arrays), tensors(directions))
        assert_allclose(forward_ad.unpack_dual(loss(*duals)).tangent, expected, rtol=1e-6)
    mapped = func.vmap(results)(*tensors(np.stack(pair) for pair in zip(arrays, directions, strict=True)))
    for ours, *theirs in zip(mapped, results(*arrays), results(*directions), strict=True):
        assert_allclose(ours, np.stack(theirs))


@every_problem
def test_jax_gives_every_value_gradient_and_tangent(problem):
    results, arrays, directions = all_results(problem), arrays_of(problem), arrays_of(problem, 1)
    loss = total(results)
    expected = slope(loss, arrays, directions)
    value, gradients = jax.jit(jax.value_and_grad(loss, range(len(arrays))))(*arrays)
    assert_allclose([value, dot(gradients, directions)], [loss(*arrays), expected], rtol=1e-6)
    assert_allclose(jax.jit(lambda: jax.jvp(loss, arrays, directions)[1])(), expected, rtol=1e-6)
    mapped = jax.jit(jax.vmap(results))(*(np.stack(pair) for pair in zip(arrays, directions, strict=True)))
    plain = results(*map(jnp.asarray, arrays))
    for ours, untraced, *theirs in zip(mapped, plain, results(*arrays), results(*directions), strict=True):
        assert isinstance(untraced, jax.Array)
        assert_allclose(ours, np.stack(theirs))
        assert_allclose(untraced, theirs[0])


@pytest.mark.parametrize("problem", ["eisner", "shared", "forest"])
def test_every_way_to_a_second_derivative_agrees(problem):
    (infer, _, observed), arrays = PROBLEMS[problem], arrays_of(problem)
    direction = arrays_of(problem, 1)[-1]

    def loss(last):
        p = infer(*arrays[:-1], last)
        return (p.log_z**2 + p.log_prob(**observed) + p.best.score**2).sum()

    def gradient(last):
        leaf = torch.tensor(last, requires_grad=True)
        return torch.autograd.grad(loss(leaf), leaf)[0].numpy()

    expected, (leaf, along) = slope(gradient, arrays[-1:], [direction]), tensors([arrays[-1], direction])
    hessians = [
        outer(inner(loss))(leaf) for outer in (func.jacfwd, func.jacrev) for inner in (func.jacfwd, func.jacrev)
    ]
    hessians += [jax.jit(outer(jax.grad(loss)))(arrays[-1]) for outer in (jax.jacfwd, jax.jacrev)]
    products = [np.tensordot(np.asarray(hessian), direction, direction.ndim) for hessian in hessians]
    products += [way(loss, leaf, along)[1] for way in (torch.autograd.functional.hvp, torch.autograd.functional.vhp)]
    for product in products:
        assert_allclose(product, expected, atol=1e-6)


@pytest.mark.parametrize(
    "derive",
    [
        lambda arc: func.hessian(lambda one: EISNER.infer(arc=one).entropy)(torch.tensor(arc)),
        lambda arc: func.jacrev(func.hessian(lambda one: EISNER.infer(arc=one).log_z))(torch.tensor(arc)),
        lambda arc: func.jacfwd(func.hessian(lambda one: EISNER.infer(arc=one).log_z))(torch.tensor(arc)),
        lambda arc: jax.jacfwd(jax.hessian(lambda one: EISNER.infer(arc=one).log_z))(arc),
    ],
)
def test_a_derivative_that_is_not_offered_is_refused_and_not_zero(derive):
    with pytest.raises(NotImplementedError):
        derive(np.zeros((3, 3)))


@pytest.mark.parametrize("problem", ["shared", "labelled mst", "forest", "relations"])
def test_torch_compiles_a_whole_graph(problem):
    loss, leaves = total(all_results(problem)), [one.requires_grad_() for one in tensors(arrays_of(problem))]
    ours, theirs = torch.compile(loss, fullgraph=True, backend="aot_eager")(*leaves), loss(*leaves)
    assert_close(ours, theirs)
    assert_close(torch.autograd.grad(ours, leaves), torch.autograd.grad(theirs, leaves))


def test_one_compiled_graph_serves_every_length_and_batch():
    def step(arc, lengths, heads):
        trees = EISNER.infer(arc=arc, lengths=lengths)
        return trees.log_prob(heads).sum(), trees.best.heads

    compiled = torch.compile(step, fullgraph=True, dynamic=True, backend="aot_eager")
    for rows, words in [(2, 4), (3, 6), (5, 3)]:
        arc = torch.randn(rows, words + 1, words + 1, requires_grad=True)
        given = torch.tensor([words] + [2] * (rows - 1)), torch.arange(words).repeat(rows, 1)
        with torch.compiler.set_stance("default" if rows == 2 else "fail_on_recompile"):
            ours, theirs = compiled(arc, *given), step(arc, *given)
        assert_close(ours, theirs)
        assert_close(torch.autograd.grad(ours[0], arc), torch.autograd.grad(theirs[0], arc))


@pytest.mark.parametrize(("convert", "vmap"), [(torch.tensor, func.vmap), (jnp.asarray, jax.vmap)])
def test_lengths_and_observations_may_be_mapped_too(convert, vmap):
    arc, lengths, heads = arrays_of("eisner")[0], np.array([3, 2]), np.array([[2, 0, 2], [0, 1, -1]])
    whole = EISNER.infer(arc=arc, lengths=lengths)

    def results(arc, length, heads):
        tree = EISNER.infer(arc=arc, lengths=length)
        return tree.log_prob(heads), tree.best.heads, tree.best.indicators("arc"), tree.k_best(9).score[:7]

    expected = whole.log_prob(heads), whole.best.heads, whole.best.indicators("arc"), whole.k_best(9).score
    for ours, theirs in zip(vmap(results)(*map(convert, (arc, lengths, heads))), expected, strict=True):
        assert_allclose(ours, theirs)
    first = EISNER.infer(arc=convert(arc[0]))
    assert_allclose(vmap(first.log_prob)(convert(heads)), [first.log_prob(one) for one in heads])
    with pytest.raises(Error, match="`count` has no shape or value while the arrays are traced"):
        vmap(lambda one: EISNER.infer(arc=one).count)(convert(arc))


@pytest.mark.parametrize(
    ("convert", "grad"), [(torch.tensor, func.grad), (jnp.asarray, lambda f: jax.jit(jax.grad(f)))]
)
def test_a_callable_may_close_over_traced_arrays(convert, grad):
    arc, mask = arrays_of("no batch")[0], {"arc": np.arange(16).reshape(4, 4) != 2}
    gradient = grad(lambda table: EISNER.infer(arc=lambda h, m: table[h, m], allowed=mask).log_z)(convert(arc))
    assert_allclose(gradient, EISNER.infer(arc=arc, allowed=mask).marginals["arc"])


def test_jax_keeps_32_bits_and_samples_by_its_keys():
    arc = jnp.zeros((9, 9), jnp.float32)
    assert (
        jax.jit(lambda one: EISNER.infer(arc=one).log_z)(arc).dtype == EISNER.infer(arc=arc).log_z.dtype == jnp.float32
    )

    def draw(key):
        return EISNER.infer(arc=arc).sample(3, seed=key).heads

    one, two = jax.random.key(1), jax.random.key(2)
    assert jax.jit(draw)(one).tolist() == draw(one).tolist() != jax.jit(draw)(two).tolist()
    with pytest.raises(Error, match="needs a `seed`"):
        jax.jit(lambda one: EISNER.infer(arc=one).sample().heads)(arc)
