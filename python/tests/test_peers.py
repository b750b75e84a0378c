"""The manual's map from SuPar and torch-struct, against those libraries."""

import pytest
import supar_structs
import torch
import torch_struct
from torch.testing import assert_close

from semichart import Rules

supar = supar_structs.load()
LENGTHS = torch.tensor([7, 3, 5])
both_policies = pytest.mark.parametrize("multi_root", [False, True])
pytestmark = pytest.mark.filterwarnings("ignore:.*arg_constraints")


def scores(*shape):
    return torch.randn(
        3, *shape, generator=torch.Generator().manual_seed(len(shape)), dtype=torch.float64
    ).requires_grad_()


def agree(ours, theirs, *tensors):
    assert_close(ours, theirs, check_dtype=False, atol=1e-5, rtol=1e-5)
    gradients = [torch.autograd.grad(result.sum(), tensors, retain_graph=True) for result in (ours, theirs)]
    assert_close(*gradients, atol=1e-5, rtol=1e-5)


@both_policies
@pytest.mark.parametrize(("name", "peer"), [("eisner", supar.DependencyCRF), ("mst", supar.MatrixTree)])
def test_supar_s_first_order(name, peer, multi_root):
    arc = scores(8, 8)
    ours = Rules.load(name, multi_root=multi_root).infer(arc=arc.transpose(1, 2), lengths=LENGTHS)
    theirs = peer(arc, LENGTHS, multiroot=multi_root)
    # SuPar's search for a spanning tree changes its scores in place.
    best = peer(arc.detach().clone().requires_grad_(), LENGTHS, multiroot=multi_root).argmax
    agree(ours.log_z, theirs.log_partition, arc)
    agree(ours.entropy, theirs.entropy, arc)
    agree(ours.log_prob(best[:, 1:]), theirs.log_prob(best), arc)
    assert_close(ours.marginals["arc"].transpose(1, 2), theirs.marginals, atol=1e-5, rtol=1e-5)
    assert_close(ours.best.heads.clamp(min=0), best[:, 1:])


@both_policies
def test_supar_s_siblings(multi_root):
    arc, sib = scores(8, 8), scores(8, 8, 8)
    unscored_firsts = sib.permute(0, 2, 3, 1) * (1 - torch.eye(8))[:, :, None]
    ours = Rules.load("sibling", multi_root=multi_root).infer(
        arc=arc.transpose(1, 2), sib=unscored_firsts, lengths=LENGTHS
    )
    theirs = supar.Dependency2oCRF((arc, sib), LENGTHS, multiroot=multi_root)
    agree(ours.log_z, theirs.log_partition, arc, sib)
    assert_close(ours.marginals["arc"].transpose(1, 2), theirs.marginals)


def test_supar_s_spans():
    span = scores(8, 8)
    ours, theirs = Rules.load("spans").infer(span=span, lengths=LENGTHS), supar.ConstituencyCRF(span, LENGTHS)
    agree(ours.log_z, theirs.log_partition, span)
    assert [sorted(tree.parts["span"].tolist()) for tree in ours.best] == [sorted(tree) for tree in theirs.argmax]


@both_policies
def test_torch_struct_s_labelled_arcs(multi_root):
    potentials = scores(7, 7, 3)
    arc = torch.nn.functional.pad(potentials, (0, 0, 1, 0, 1, 0))
    arc[:, 0, 1:] = potentials.diagonal(dim1=1, dim2=2).movedim(-1, 1)
    ours = Rules.load("eisner", multi_root=multi_root).infer(arc=arc, lengths=LENGTHS)
    # torch-struct writes to its input.
    theirs = torch_struct.DependencyCRF(potentials.clone(), LENGTHS, multiroot=multi_root)
    agree(ours.log_z, theirs.partition, potentials)
    assert_close(ours.best.score, theirs.max, check_dtype=False)


def test_torch_struct_s_labelled_spans():
    potentials = scores(7, 7, 3)
    ours = Rules.load("spans").infer(span=torch.nn.functional.pad(potentials, (0, 0, 1, 0, 0, 1)), lengths=LENGTHS)
    theirs = torch_struct.TreeCRF(potentials.clone(), LENGTHS)
    agree(ours.log_z, theirs.partition, potentials)
    assert_close(ours.best.indicators("span")[:, :-1, 1:], theirs.argmax, check_dtype=False)
