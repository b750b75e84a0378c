"""Modules for PyTorch. Install `semichart[torch]`."""

import numpy as np
import torch
from torch import Tensor, nn

from ._arrays import Array, Numbers
from ._direct import Direct
from ._distribution import Distribution
from ._quantities import LogProbabilities
from ._rules import Rules
from ._solver import Found
from ._traced import tracer_of

__all__ = ["CRF"]

_TAG_CHAIN = Rules.load("tag-chain")


class CRF(nn.Module):
    """A linear-chain CRF with the calls and the parameters of pytorch-crf's, so that its checkpoints load.

    Emissions are (words, batch, tags), or (batch, words, tags) with `batch_first`; tags and masks lack the last axis.
    A mask must keep each sentence's first word. The words that it drops, at the end or within, are as if not there.
    """

    def __init__(self, num_tags: int, batch_first: bool = False) -> None:
        if num_tags <= 0:
            raise ValueError(f"`num_tags` is {num_tags}, and must be at least 1")
        super().__init__()
        self.num_tags = num_tags
        self.batch_first = batch_first
        self.start_transitions = nn.Parameter(torch.empty(num_tags))
        self.end_transitions = nn.Parameter(torch.empty(num_tags))
        self.transitions = nn.Parameter(torch.empty(num_tags, num_tags))
        self.reset_parameters()

    def reset_parameters(self) -> None:
        """Draws each from the uniform distribution between -0.1 and 0.1."""
        for parameter in (self.start_transitions, self.end_transitions, self.transitions):
            nn.init.uniform_(parameter, -0.1, 0.1)

    def extra_repr(self) -> str:
        return f"num_tags={self.num_tags}"

    def forward(self, emissions: Tensor, tags: Tensor, mask: Tensor | None = None, reduction: str = "sum") -> Tensor:
        """The log likelihood of the tags: its "sum", its "mean", its "token_mean", or with "none" each sentence's."""
        if reduction not in ("none", "sum", "mean", "token_mean"):
            raise ValueError(f"`reduction` is '{reduction}', and must be 'none', 'sum', 'mean' or 'token_mean'")
        emissions, (tags,), lengths = self._arrange(emissions, mask, tags)
        chain, is_traced = self._infer(emissions, lengths), tracer_of([emissions, tags, self.transitions]) is not None
        likelihood = None if is_traced else _log_prob_of_whole(chain._at_hand("CRF"), tags.cpu().numpy())
        if likelihood is None:
            likelihood = chain.log_prob(tags=tags)
        if reduction == "none":
            return likelihood  # type: ignore[no-any-return]
        total: Tensor = likelihood.sum()
        return total if reduction == "sum" else total / (len(lengths) if reduction == "mean" else lengths.sum())

    @torch.no_grad()
    def decode(self, emissions: Tensor, mask: Tensor | None = None) -> list[list[int]]:
        """Each sentence's best tags, without its padding."""
        emissions, _, lengths = self._arrange(emissions, mask)
        best = self._infer(emissions, lengths).best.tags.tolist()
        return [tags[:length] for tags, length in zip(best, lengths.tolist(), strict=True)]

    def distribution(self, emissions: Tensor, mask: Tensor | None = None) -> Distribution:
        """For marginals, entropy, samples and partial annotation. It is batch first, without the masked words."""
        emissions, _, lengths = self._arrange(emissions, mask)
        return self._infer(emissions, lengths)

    def _infer(self, emissions: Tensor, lengths: Tensor) -> Distribution:
        return _TAG_CHAIN.infer(
            emission=emissions,
            transition=self.transitions,
            first=self.start_transitions,
            last=self.end_transitions,
            lengths=lengths,
            precision="double" if emissions.dtype == torch.float64 else "single",
        )

    def _arrange(self, emissions: Tensor, mask: Tensor | None, *tags: Tensor) -> tuple[Tensor, list[Tensor], Tensor]:
        """Batch first, with each sentence's words at its front; and the lengths."""
        if emissions.dim() != 3 or emissions.shape[2] != self.num_tags:
            raise ValueError(f"`emissions` has shape {tuple(emissions.shape)}, and needs (_, _, {self.num_tags})")
        for name, tensor in [("mask", mask), *[("tags", one) for one in tags]]:
            if tensor is not None and tensor.shape != emissions.shape[:2]:
                raise ValueError(f"`{name}` has shape {tuple(tensor.shape)}, and needs {tuple(emissions.shape[:2])}")
        axis = 0 if self.batch_first else 1
        emissions, *arranged = [tensor if axis == 0 else tensor.transpose(0, 1) for tensor in (emissions, *tags)]
        if mask is None:
            return emissions, arranged, torch.full(emissions.shape[:1], emissions.shape[1], device=emissions.device)
        mask, has_gaps = (mask if axis == 0 else mask.T).bool(), True
        if tracer_of([mask]) is None:
            kept = mask.cpu().numpy()
            if not kept[:, 0].all():
                raise ValueError("`mask` must keep the first word of every sentence")
            has_gaps = bool((kept[:, 1:] > kept[:, :-1]).any())
        if has_gaps:
            order = torch.argsort(~mask, dim=1, stable=True)
            emissions = emissions.gather(1, order[..., None].expand_as(emissions))
            arranged = [one.gather(1, order) for one in arranged]
        return emissions, arranged, mask.sum(1)


def _log_prob_of_whole(chain: Direct, tags: Numbers) -> Array:
    """Tags that are all known spell out their one derivation, which saves a pass. `None` if some are not."""
    lengths, tag_count = chain.inputs.sizes.T
    rows, words = np.nonzero(np.arange(tags.shape[1]) < lengths[:, None])
    own = tags[rows, words].astype(np.int64)
    if not (len(own) and 0 <= own.min() <= own.max() < tag_count[0]):
        return None
    uses = np.array([rows, np.zeros_like(rows), words, own]).T
    moves, ends = uses[1:].copy(), np.cumsum(lengths)
    moves[:, 2] = own[:-1]
    by_tag = uses[:, [0, 1, 3]]
    parts = [uses, moves[words[1:] > 0], by_tag[ends - lengths], by_tag[ends - 1]]
    listed = zip(chain.solver.sources, parts, strict=True)
    scores = sum(np.bincount(at[:, 0], source.weights[source.cells(at)], len(lengths)) for source, at in listed)
    found = Found(np.reshape(scores, (-1, 1)), parts)
    return chain.backend.value(LogProbabilities(chain.solver, found), chain.leaves).squeeze(1)
