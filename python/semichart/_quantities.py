"""The results that have derivatives, in NumPy. Torch and JAX only wire these into their graphs."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from functools import cached_property
from itertools import islice

import numpy as np

from ._arrays import Numbers
from ._errors import Error
from ._extremes import moderated, shift_for
from ._inputs import Inputs, Source
from ._solver import Found, Solver, weigh


class Quantity(ABC):
    """A number for each sentence, as a function of the *leaves*: the arrays of weights as the caller gave them."""

    def __init__(self, *solvers: Solver) -> None:
        self.solvers = solvers
        self.sources = [source for solver in solvers for source in solver.sources]

    @property
    @abstractmethod
    def value(self) -> Numbers: ...

    @abstractmethod
    def _slopes(self) -> Sequence[Numbers]:
        """By source, the derivative of each sentence's number by its own weights."""

    def _bend(self, directions: Sequence[Numbers]) -> Sequence[Numbers]:
        raise NotImplementedError("semichart has no second derivatives of marginals, entropies or divergences")

    def _gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        return weigh(self.sources, self._slopes(), needed, factors)

    def expect_gradient(self, needed: Sequence[bool]) -> None:
        """Says, before `value` is read, by which leaves a gradient is likely to follow."""
        for solver in self.solvers:
            solver.inputs.check_unchanged()

    def gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        """By leaf, the gradient of the sum of the numbers times their factors, in any shape of the leaf's size."""
        rows = zip(self.sources, self._gradient(self._by_source(needed), factors), strict=True)
        return [
            one for source, table in rows for one in ([None] * source.leaves if table is None else source.split(table))
        ]

    def slopes(self) -> list[Numbers]:
        """By leaf. A shared leaf gets a row for each sentence."""
        return self._by_leaf(self._slopes())

    def owners(self) -> list[Numbers]:
        """By leaf, which of the numbers each cell of `slopes` belongs to, in a shape that broadcasts to those."""
        return self._by_leaf([source.sentences for source in self.sources])

    def bend(self, directions: Sequence[Numbers]) -> list[Numbers]:
        """The derivative of `slopes` along directions in their shape. It is a symmetric, linear map."""
        pieces = iter(directions)
        groups = [list(islice(pieces, source.leaves)) for source in self.sources]
        return self._by_leaf(self._bend([group[0] if len(group) == 1 else np.concatenate(group) for group in groups]))

    def _by_leaf(self, tables: Sequence[Numbers], axis: int = 0) -> list[Numbers]:
        return [
            piece for source, table in zip(self.sources, tables, strict=True) for piece in source.split(table, axis)
        ]

    def _by_source(self, needed: Sequence[bool]) -> list[bool]:
        flags = iter(needed)
        return [any(list(islice(flags, source.leaves))) for source in self.sources]


def _covariances(solver: Solver, directions: Sequence[Numbers]) -> Sequence[Numbers]:
    # The logarithm of a marginal of 0 sends back NaN, which no derivation is affected by.
    pairs = zip(directions, solver.marginals, strict=True)
    return solver.covariances([np.where((table != 0) | np.isfinite(value), value, 0) for value, table in pairs])


def _slopes_of_mean(solver: Solver, values: Sequence[Numbers]) -> Sequence[Numbers]:
    """`values` are not finite only on parts that no derivation uses, or in sentences whose result is not."""
    return solver.covariances([np.where(np.isfinite(value), value, 0) for value in values])


def _check_local(inputs: Inputs) -> None:
    if inputs.forests is not None and inputs.forests.has_non_local():
        raise NotImplementedError("semichart has no gradient of an entropy over a forest with non-local scores")


def _where_finite(value: Numbers, sources: Sequence[Source], tables: Sequence[Numbers]) -> list[Numbers]:
    """A result that is infinite or undefined has no gradient, and spoils no other sentence's."""
    pairs = zip(sources, tables, strict=True)
    return [np.where(np.isfinite(value)[source.sentences], table, 0) for source, table in pairs]


class LogZ(Quantity):
    @property
    def value(self) -> Numbers:
        return self.solvers[0].log_z

    def expect_gradient(self, needed: Sequence[bool]) -> None:
        super().expect_gradient(needed)
        self.solvers[0].expect_gradient(self._by_source(needed))

    def _gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        return self.solvers[0].gradient(needed, factors)

    def _slopes(self) -> Sequence[Numbers]:
        return self.solvers[0].marginals

    def _bend(self, directions: Sequence[Numbers]) -> Sequence[Numbers]:
        return _covariances(self.solvers[0], directions)


class LogProbability(Quantity):
    """Of some of the derivations. Their solver has the same weights, with more parts forbidden."""

    def __init__(self, whole: Solver, some: Solver) -> None:
        super().__init__(whole)
        self._given = some, whole

    @cached_property
    def _sides(self) -> tuple[Solver, Solver]:
        some, whole = self._given
        if (shift := shift_for(whole)) is None:
            return some, whole
        rows = shift.used_alike(shift.apply(some), shift.apply(whole))
        return shift.apply(some, rows), shift.apply(whole, rows)

    @property
    def value(self) -> Numbers:
        some, whole = self._sides
        with np.errstate(invalid="ignore"):
            return np.asarray(some.log_z - whole.log_z)

    def expect_gradient(self, needed: Sequence[bool]) -> None:
        super().expect_gradient(needed)
        for solver in self._given:
            solver.expect_gradient(self._by_source(needed))

    def _gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        some, whole = (solver.gradient(needed, factors) for solver in self._sides)
        pairs = zip(some, whole, strict=True)
        return [None if one is None or other is None else np.subtract(one, other, out=one) for one, other in pairs]

    def _slopes(self) -> Sequence[Numbers]:
        return list(map(np.subtract, *(solver.marginals for solver in self._sides)))

    def _bend(self, directions: Sequence[Numbers]) -> Sequence[Numbers]:
        return list(map(np.subtract, *(_covariances(solver, directions) for solver in self._sides)))


class Entropy(Quantity):
    @property
    def value(self) -> Numbers:
        return self.solvers[0].entropy

    def _slopes(self) -> Sequence[Numbers]:
        solver = moderated(self.solvers[0])
        _check_local(solver.inputs)
        return _where_finite(self.value, self.sources, [-table for table in _slopes_of_mean(solver, solver.weights)])


class Divergence(Quantity):
    """The cross-entropy, or that less the entropy."""

    def __init__(self, p: Solver, q: Solver, less_entropy: bool) -> None:
        _check_comparable(p.inputs, q.inputs)
        super().__init__(p, q)
        self._less_entropy = less_entropy

    @cached_property
    def _sides(self) -> tuple[Solver, Solver]:
        p, q = moderated(self.solvers[0]), self.solvers[1]
        if (shift := shift_for(q)) is None:
            return p, q
        return p, shift.apply(q, shift.used_alike(p, shift.apply(q)))

    @cached_property
    def value(self) -> Numbers:
        p, q = self._sides
        return np.maximum(p.cross_entropy(q) - p.entropy, 0) if self._less_entropy else p.cross_entropy(q)

    def _slopes(self) -> Sequence[Numbers]:
        p, q = self._sides
        if not self._less_entropy:
            _check_local(p.inputs)
        with np.errstate(all="ignore"):
            pairs = zip(p.weights, q.weights, strict=True)
            gaps = [np.subtract(ours if self._less_entropy else 0, theirs, dtype=np.float64) for ours, theirs in pairs]
        by_q = [theirs - ours for ours, theirs in zip(p.marginals, q.marginals, strict=True)]
        return _where_finite(self.value, self.sources, [*_slopes_of_mean(p, gaps), *by_q])


class Scores(Quantity):
    """Of some derivations, by sentence and rank. Its slopes have the rank as an axis before the others."""

    def __init__(self, solver: Solver, found: Found) -> None:
        super().__init__(solver)
        self._found = found

    @property
    def value(self) -> Numbers:
        return self._found.scores

    def _gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        def gradient(source: Source, uses: Numbers) -> Numbers:
            shape, cells = source.weights.shape[source.is_shared :], source.cells(uses)[source.is_shared :]
            table = np.zeros(shape, source.weights.dtype)
            places = np.ravel_multi_index(cells, shape) if shape else np.zeros(len(uses), np.int64)
            np.add.at(table.reshape(-1), places, factors[uses[:, 0], uses[:, 1]].astype(table.dtype))
            return table

        rows = zip(self.sources, self._found.parts, needed, strict=True)
        return [gradient(source, uses) if is_needed else None for source, uses, is_needed in rows]

    def _slopes(self) -> Sequence[Numbers]:
        pairs = zip(self.sources, self._found.parts, strict=True)
        return [source.tally(uses, self.value.shape[1]) for source, uses in pairs]

    def slopes(self) -> list[Numbers]:
        return self._by_leaf(self._slopes(), 1)

    def owners(self) -> list[Numbers]:
        ranks = self.value.shape[1]
        return self._by_leaf([np.add.outer(np.arange(ranks), source.sentences * ranks) for source in self.sources], 1)

    def bend(self, directions: Sequence[Numbers]) -> list[Numbers]:
        return [np.zeros_like(direction) for direction in directions]


class LogProbabilities(Scores):
    """The log-probabilities of some derivations, by sentence and rank."""

    def expect_gradient(self, needed: Sequence[bool]) -> None:
        super().expect_gradient(needed)
        self.solvers[0].expect_gradient(self._by_source(needed))

    @cached_property
    def _moderated(self) -> Solver:
        return moderated(self.solvers[0])

    @property
    def value(self) -> Numbers:
        solver, scores = self._moderated, self._found.scores
        with np.errstate(invalid="ignore"):
            naive = scores - self.solvers[0].log_z[:, None]
        if solver is self.solvers[0]:
            return np.asarray(naive)
        shifted = np.where(np.isfinite(scores), 0.0, scores)
        for source, weights, uses in zip(solver.sources, solver.weights, self._found.parts, strict=True):
            np.add.at(shifted, (uses[:, 0], uses[:, 1]), weights[source.cells(uses)])
        # One that uses a huge score more than it must is that much less likely.
        is_far = np.abs(naive) > 1e-6 * np.abs(self.solvers[0].log_z[:, None])
        return np.where(is_far, naive, shifted - solver.log_z[:, None])

    def _gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        own, expected = super()._gradient(needed, factors), self._moderated.gradient(needed, factors.sum(1))
        return [None if one is None or mean is None else one - mean for one, mean in zip(own, expected, strict=True)]

    def _slopes(self) -> Sequence[Numbers]:
        return list(map(np.subtract, super()._slopes(), self._moderated.marginals))

    def bend(self, directions: Sequence[Numbers]) -> list[Numbers]:
        log_z = LogZ(self._moderated)
        ranks = [log_z.bend([direction[rank] for direction in directions]) for rank in range(len(directions[0]))]
        return [-np.stack(tables) for tables in zip(*ranks, strict=True)]


def _check_comparable(ours: Inputs, theirs: Inputs) -> None:
    if ours.schema.identity != theirs.schema.identity:
        raise Error(f"`other` must have the rules of {ours.schema.name}, with the same options")
    if list(ours.sources) != list(theirs.sources):
        raise Error(f"`other` is given {', '.join(theirs.sources)}, and needs {', '.join(ours.sources)}")
    for name, source in ours.sources.items():
        other = theirs.sources[name]
        shape, needed = other.weights.shape, source.weights.shape
        if shape != needed:
            raise Error(f"`{name}` has shape {shape} in `other`, and needs {needed}", part=name)
        if source.starts != other.starts or not np.array_equal(np.asarray(source.tuples), np.asarray(other.tuples)):
            raise Error(f"`{name}` must list the same tuples in `other`; minus infinity leaves one out", part=name)
    if not np.array_equal(ours.sizes, theirs.sizes):
        raise Error("`other` must have the same lengths")
