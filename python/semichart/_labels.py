"""Scores with a last axis of labels, which the rule file does not know of.

A part's label is independent of all else once the part is chosen. So the rules run on each part's sum over its labels,
or its maximum, and the labels are chosen afterwards.
"""

import heapq
import itertools
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from ._arrays import Numbers
from ._inputs import Inputs
from ._solver import Found, NativeSolver, Solver


class _Choice:
    """Each part's distribution over its labels. It is all zeros for a part that is forbidden, or padding."""

    def __init__(self, weights: Numbers) -> None:
        with np.errstate(all="ignore"):
            top = weights.max(-1, keepdims=True).astype(np.float64)
            shifted = np.where(np.isfinite(top), weights - top, -np.inf)
            log_sum = np.where(np.isfinite(top), np.log(np.exp(shifted).sum(-1, keepdims=True)), 0)
        self.total: Numbers = (top + log_sum)[..., 0]
        self.logs: Numbers = shifted - log_sum
        self.probabilities: Numbers = np.exp(self.logs)

    def mean(self, values: Numbers) -> Numbers:
        return np.asarray(_weighted(self.probabilities, values).sum(-1))


def _weighted(shares: Numbers, values: Numbers) -> Numbers:
    """The product, in which a share of 0 hides any value."""
    with np.errstate(all="ignore"):
        return np.where(shares != 0, shares * values, 0)


def solver_for(inputs: Inputs) -> Solver:
    is_labelled = any(source.is_labelled for source in inputs.sources.values())
    return LabelledSolver(inputs) if is_labelled else NativeSolver(inputs)


class LabelledSolver(Solver):
    @cached_property
    def _places(self) -> list[int]:
        return [place for place, source in enumerate(self.sources) if source.is_labelled]

    @cached_property
    def _choices(self) -> dict[int, _Choice]:
        return {place: _Choice(self.weights[place]) for place in self._places}

    def _merge(self, plain: Sequence[Numbers], labelled: Callable[[int], Numbers]) -> list[Numbers]:
        return [labelled(place) if place in self._places else array for place, array in enumerate(plain)]

    def _unlabelled(self, weights: Callable[[int], Numbers]) -> NativeSolver:
        return NativeSolver(self.inputs.with_weights(self._merge(self.weights, weights)))

    @cached_property
    def _summed(self) -> NativeSolver:
        return self._unlabelled(lambda place: self._choices[place].total)

    @cached_property
    def _maximal(self) -> NativeSolver:
        return self._unlabelled(lambda place: self.weights[place].max(-1))

    @property
    def log_z(self) -> Numbers:
        return self._summed.log_z

    @cached_property
    def marginals(self) -> Sequence[Numbers]:
        parts = self._summed.marginals
        return self._merge(parts, lambda place: self._spread(place, parts[place][..., None]))

    @cached_property
    def entropy(self) -> Numbers:
        return np.asarray(self._summed.entropy + self._surprise_at_labels(self))

    def cross_entropy(self, other: Solver) -> Numbers:
        assert isinstance(other, LabelledSolver)
        return np.asarray(self._summed.cross_entropy(other._summed) + self._surprise_at_labels(other))

    def covariances(self, values: Sequence[Numbers]) -> Sequence[Numbers]:
        means = self._merge(values, lambda place: self._choices[place].mean(values[place]))
        of_parts = self._summed.covariances(means)

        def of_labels(place: int) -> Numbers:
            with np.errstate(all="ignore"):
                within = _weighted(self._summed.marginals[place][..., None], values[place] - means[place][..., None])
            return self._spread(place, of_parts[place][..., None] + within)

        return self._merge(of_parts, of_labels)

    def count(self) -> list[int | float]:
        ones = [np.broadcast_to(1.0, array.shape) for array in self.weights]
        return self._maximal.count(self._merge(ones, lambda place: (self.weights[place] > -np.inf).sum(-1, float)))

    def best(self) -> Found:
        return self._label(self._maximal.best(), self._maximal, lambda weights: weights)

    def best_scores(self) -> Numbers:
        return self._maximal.best_scores()

    def minimum_risk(self) -> Found:
        return self._label(self._summed.minimum_risk(), self._summed, lambda weights: weights)

    def samples(self, count: int, seed: int) -> Found:
        random = np.random.default_rng(seed)
        found = self._summed.samples(count, seed)
        return self._label(found, self._summed, lambda weights: weights + random.gumbel(size=weights.shape))

    def k_best(self, k: int) -> Found:
        # Each of the k best is some labelling of one of the k derivations that are best with their best labels.
        plain = self._maximal.k_best(k)
        scores: list[list[float]] = [[] for _ in plain.scores]
        proof_ranks: list[list[int]] = [[] for _ in plain.scores]
        blocks = [[np.empty((0, source.columns), np.int64)] for source in self.sources]
        for row, plain_scores in enumerate(plain.scores):
            own = [parts[slice(*np.searchsorted(parts[:, 0], [row, row + 1]))] for parts in plain.parts]
            ranks = np.flatnonzero(plain_scores > -np.inf).tolist()
            lists = [self._labellings(plain_scores[rank], rank, own) for rank in ranks]
            merged = heapq.merge(*lists, key=lambda labelling: -labelling[0])
            for rank, (score, proof_rank, uses) in enumerate(itertools.islice(merged, k)):
                scores[row].append(score)
                proof_ranks[row].append(proof_rank)
                for source_blocks, block in zip(blocks, uses, strict=True):
                    source_blocks.append(np.column_stack([block[:, 0], np.full(len(block), rank), block[:, 2:]]))
        parts = [np.concatenate(source_blocks) for source_blocks in blocks]
        return Found(_padded(scores, -np.inf), parts, plain.proofs, _padded(proof_ranks, k))

    def unlabelled(self, by_best: bool = False) -> NativeSolver:
        return self._maximal if by_best else self._summed

    def _spread(self, place: int, values: Numbers) -> Numbers:
        return _weighted(self._choices[place].probabilities, values).astype(
            self.sources[place].weights.dtype, copy=False
        )

    def _surprise_at_labels(self, other: "LabelledSolver") -> Numbers:
        total = np.zeros(len(self.inputs.sizes))
        for place, choice in self._choices.items():
            terms = _weighted(self._summed.marginals[place], choice.mean(other._choices[place].logs))
            total -= self.sources[place].sum_by_sentence(terms)
        return total

    def _label(self, found: Found, solver: Solver, preference: Callable[[Numbers], Numbers]) -> Found:
        """Gives each use of a part its preferred label, whose weight replaces the one that `solver` ran on."""
        scores, parts = found.scores.copy(), list(found.parts)
        for place in self._places:
            uses = parts[place]
            weights = self.weights[place][self.sources[place].cells(uses)].astype(np.float64)
            labels = preference(weights).argmax(-1)
            gains = weights[np.arange(len(uses)), labels] - solver.weights[place][self.sources[place].cells(uses)]
            np.add.at(scores, (uses[:, 0], uses[:, 1]), gains)
            parts[place] = np.column_stack([uses, labels])
        return replace(found, scores=scores, parts=parts)

    def _labellings(
        self, score: float, rank: int, parts: Sequence[Numbers]
    ) -> Iterator[tuple[float, int, list[Numbers]]]:
        """One derivation with each choice of labels, best first."""
        uses = [block[slice(*np.searchsorted(block[:, 1], [rank, rank + 1]))] for block in parts]
        orders, losses = [], []
        for place in self._places:
            weights = self.weights[place][self.sources[place].cells(uses[place])].astype(np.float64)
            orders += np.argsort(-weights, -1, kind="stable").tolist()
            losses += np.sort(weights.max(-1, keepdims=True) - weights, -1).tolist()
        for loss, picks in _cheapest_picks(losses):
            labels = (order[pick] for order, pick in zip(orders, picks, strict=True))
            labelled = list(uses)
            for place in self._places:
                column = np.fromiter(labels, np.int64, len(uses[place]))
                labelled[place] = np.column_stack([uses[place], column])
            yield score - loss, rank, labelled


def _padded(lists: Sequence[Sequence[float]], padding: float) -> Numbers:
    width = max(map(len, lists), default=0)
    rows = [[*row, *[padding] * (width - len(row))] for row in lists]
    return np.array(rows, type(padding)).reshape(len(lists), width)


def _cheapest_picks(costs: Sequence[Sequence[float]]) -> Iterator[tuple[float, tuple[int, ...]]]:
    """Each way to pick from every list at a finite cost, cheapest first. The lists ascend from 0."""
    queue = [(0.0, (0,) * len(costs), 0)]
    while queue:
        total, picks, latest = heapq.heappop(queue)
        yield total, picks
        # Never going back to an earlier list reaches each combination once.
        for place in range(latest, len(costs)):
            pick = picks[place] + 1
            if pick < len(costs[place]) and costs[place][pick] < np.inf:
                step = costs[place][pick] - costs[place][pick - 1]
                heapq.heappush(queue, (total + step, (*picks[:place], pick, *picks[place + 1 :]), place))
