"""The module that stands in for pytorch-crf's, against that package."""

import pytest
import torch
import torchcrf
from torch.testing import assert_close

from semichart.torch import CRF


def problem(batch_first=True, kind=torch.float32):
    torch.manual_seed(0)
    theirs, ours = torchcrf.CRF(5, batch_first).to(kind), CRF(5, batch_first).to(kind)
    ours.load_state_dict(theirs.state_dict())
    mask = torch.arange(7) < torch.tensor([7, 1, 4])[:, None]
    given = torch.randn(3, 7, 5, dtype=kind), torch.randint(5, (3, 7)), mask
    emissions, tags, mask = (one if batch_first else one.transpose(0, 1).contiguous() for one in given)
    return ours, theirs, emissions.requires_grad_(), tags, mask


@pytest.mark.filterwarnings("ignore:where received a uint8")
@pytest.mark.parametrize("batch_first", [False, True])
@pytest.mark.parametrize("reduction", ["none", "sum", "mean", "token_mean"])
@pytest.mark.parametrize("masking", [None, torch.bool, torch.uint8])
@pytest.mark.parametrize("kind", [torch.float32, torch.float64])
def test_the_same_calls_give_the_same_results(batch_first, reduction, masking, kind):
    ours, theirs, emissions, tags, mask = problem(batch_first, kind)
    results = []
    for crf, given in [(ours, masking and mask.to(masking)), (theirs, mask if masking else torch.ones_like(mask))]:
        likelihood = crf(emissions, tags, given, reduction=reduction)
        gradients = torch.autograd.grad(likelihood.cos().sum(), [emissions, *crf.parameters()])
        results.append((likelihood, gradients, crf.decode(emissions, mask=given)))
    assert_close(*results, rtol=1e-4, atol=1e-4)


def test_masked_words_are_as_if_not_there():
    ours, theirs, emissions, tags, _ = problem()
    mask = torch.tensor([True, False, True, True, False, True, False]).repeat(3, 1)
    kept = emissions[:, mask[0]], tags[:, mask[0]], mask[:, mask[0]]
    emissions, tags = emissions.masked_fill(~mask[..., None], torch.nan), tags.masked_fill(~mask, -100)
    assert_close(ours(emissions, tags, mask), theirs(*kept))
    assert ours.decode(emissions, mask) == theirs.decode(kept[0], kept[2])
    assert_close(
        ours.distribution(emissions, mask).log_prob(tags=torch.cat([kept[1], tags[:, :3]], 1)).sum(), theirs(*kept)
    )


def test_an_unknown_tag_is_summed_over():
    ours, theirs, emissions, tags, mask = problem()
    first = torch.arange(7) == 0
    each = torch.stack([theirs(emissions, tags.masked_fill(first, tag), mask, "none") for tag in range(5)])
    assert_close(ours(emissions, tags.masked_fill(first, -1), mask, "none"), each.logsumexp(0))


def test_it_compiles_and_gives_each_sentence_s_own_gradient():
    ours, theirs, *given = problem()
    assert_close(torch.compile(ours, fullgraph=True, backend="aot_eager")(*given), theirs(*given))

    def likelihood(parameters, *sentence):
        return torch.func.functional_call(ours, parameters, tuple(one[None] for one in sentence))

    each = torch.func.vmap(torch.func.grad(likelihood), (None, 0, 0, 0))(dict(ours.named_parameters()), *given)
    (expected,) = torch.autograd.grad(theirs(*given, reduction="none")[2], theirs.transitions)
    assert_close(each["transitions"][2], expected)


@pytest.mark.parametrize(
    "mistake",
    [
        lambda crf, emissions, tags, mask: type(crf)(0),
        lambda crf, emissions, tags, mask: crf(emissions[0], tags, mask),
        lambda crf, emissions, tags, mask: crf(emissions[..., 1:], tags, mask),
        lambda crf, emissions, tags, mask: crf(emissions, tags[1:], mask),
        lambda crf, emissions, tags, mask: crf(emissions, tags, ~mask),
        lambda crf, emissions, tags, mask: crf(emissions, tags, mask, "max"),
        lambda crf, emissions, tags, mask: crf.decode(emissions, mask[:, 1:]),
    ],
)
def test_the_same_mistakes_are_refused(mistake):
    ours, theirs, *given = problem()
    for crf in (ours, theirs):
        with pytest.raises(ValueError):
            mistake(crf, *given)
