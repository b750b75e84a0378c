"""Every answer and every gradient, in NumPy and with a batch axis."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided

from . import _native
from ._arguments import exact_count
from ._arrays import Numbers
from ._inputs import Inputs, Source


@dataclass(frozen=True, eq=False)
class Found:
    """Some derivations of each sentence."""

    scores: Numbers
    """By sentence and rank; minus infinity where a sentence has fewer than the others."""
    parts: Sequence[Numbers]
    """By source, a row for each use of a part: sentence, rank, and the index of its weight. Sorted by the first two."""
    proofs: _native.Proofs | None = None
    proof_ranks: Numbers | None = None
    """By sentence and rank, the rank among `proofs`, if that is another."""


class Solver(ABC):
    """Lists hold a table for each source."""

    def __init__(self, inputs: Inputs) -> None:
        self.inputs = inputs
        self.sources = list(inputs.sources.values())

    @property
    def weights(self) -> Sequence[Numbers]:
        self.inputs.check_unchanged()
        return [source.weights for source in self.sources]

    @property
    @abstractmethod
    def log_z(self) -> Numbers: ...

    @property
    @abstractmethod
    def marginals(self) -> Sequence[Numbers]: ...

    @property
    @abstractmethod
    def entropy(self) -> Numbers: ...

    @abstractmethod
    def cross_entropy(self, other: "Solver") -> Numbers: ...

    @abstractmethod
    def covariances(self, values: Sequence[Numbers]) -> Sequence[Numbers]:
        """Of each part's uses with the sum of `values` over a derivation: the gradient of that sum's expectation."""

    @abstractmethod
    def count(self) -> list[int | float]: ...

    @abstractmethod
    def best(self) -> Found: ...

    @abstractmethod
    def best_scores(self) -> Numbers: ...

    @abstractmethod
    def k_best(self, k: int) -> Found: ...

    @abstractmethod
    def samples(self, count: int, seed: int) -> Found: ...

    @abstractmethod
    def minimum_risk(self) -> Found: ...

    @abstractmethod
    def unlabelled(self, by_best: bool = False) -> "NativeSolver":
        """With each part's sum over its labels, or its best label, as its weight."""

    def expect_gradient(self, needed: Sequence[bool]) -> None:
        """Does the pass that gives both log Z and the marginals, so that the first needs none of its own."""
        _ = self.marginals

    def gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        """Of the sum of each log Z times its factor, as arrays that the caller may keep."""
        return weigh(self.sources, self.marginals, needed, factors)


def weigh(
    sources: Sequence[Source], tables: Sequence[Numbers], needed: Sequence[bool], factors: Numbers
) -> list[Numbers | None]:
    """Multiplies each sentence's cells by its factor, and sums over the sentences that share a source."""

    def weighed(source: Source, table: Numbers) -> Numbers:
        scaled = source.scale(table, factors)
        return np.asarray(scaled.sum(0)) if source.is_shared else scaled

    rows = zip(sources, tables, needed, strict=True)
    return [weighed(source, table) if is_needed else None for source, table, is_needed in rows]


class NativeSolver(Solver):
    """For weights that have just the axes that the rule file declares."""

    def __init__(self, inputs: Inputs) -> None:
        super().__init__(inputs)
        self._log_z: Numbers | None = None
        self._marginals: Sequence[Numbers] | None = None
        self._expected: dict[tuple[bool, ...], list[Numbers | None]] = {}
        """The gradient with every factor 1, until it is handed over."""

    @property
    def batch(self) -> _native.Batch:
        inputs, natives = self.inputs, [source.native for source in self.sources]
        weights = [_strided(array) for array in self.weights]
        return _native.Batch(inputs.names.rules, inputs.settings, inputs.sizes, natives, weights, inputs.forests)

    @property
    def log_z(self) -> Numbers:
        if self._log_z is None:
            self._log_z = self.batch.log_z()
        return self._log_z

    @property
    def marginals(self) -> Sequence[Numbers]:
        if self._marginals is None:
            tables = self._zeros()
            cells = [table.reshape(-1) for table in tables]
            if self.inputs.is_plain:
                self._log_z = self.batch.dense_marginals([(*pair, False) for pair in enumerate(cells)], None)
            else:
                self._log_z = self.batch.marginals(cells)
            self._marginals = tables
        return self._marginals

    def expect_gradient(self, needed: Sequence[bool]) -> None:
        if self._marginals is not None or not self.inputs.is_plain:
            super().expect_gradient(needed)
        elif tuple(needed) not in self._expected:
            self._expected[tuple(needed)] = self._dense_gradient(needed, None)

    def gradient(self, needed: Sequence[bool], factors: Numbers) -> list[Numbers | None]:
        if not self._expected and (self._marginals is not None or not self.inputs.is_plain):
            return super().gradient(needed, factors)
        # A loss is nearly always a sum or a mean, so a shared score's gradient was summed before the factors came.
        tables, is_even = self._expected.pop(tuple(needed), None), bool((factors == factors[:1]).all())
        pairs = zip(self.sources, needed, strict=True)
        if not is_even and any(source.is_shared and is_needed for source, is_needed in pairs):
            return self._dense_gradient(needed, np.array(factors, np.float64))
        # A second backward pass takes the same steps, so that it gives the same bits.
        tables = tables or self._dense_gradient(needed, None)
        for source, table in zip(self.sources, tables, strict=True):
            if table is not None and len(factors) and not (is_even and factors[0] == 1):
                table *= float(factors[0]) if is_even else factors.astype(table.dtype)[source.sentences]
        return tables

    def _dense_gradient(self, needed: Sequence[bool], factors: Numbers | None) -> list[Numbers | None]:
        tables: list[Numbers | None] = [None] * len(needed)
        outputs = []
        for place, source in enumerate(self.sources):
            if needed[place]:
                table = tables[place] = np.zeros(source.weights.shape[source.is_shared :], source.weights.dtype)
                outputs.append((place, table.reshape(-1), source.is_shared))
        self._log_z = self.batch.dense_marginals(outputs, factors)
        return tables

    @cached_property
    def entropy(self) -> Numbers:
        return self.batch.entropy()

    def cross_entropy(self, other: Solver) -> Numbers:
        assert isinstance(other, NativeSolver)
        return self.batch.cross_entropy(other.batch)

    def covariances(self, values: Sequence[Numbers]) -> Sequence[Numbers]:
        tables = self._zeros()
        self.batch.covariances([_strided(value) for value in values], [table.reshape(-1) for table in tables])
        return tables

    def count(self, labels: Sequence[Numbers] | None = None) -> list[int | float]:
        """`labels` hold the number of labels that each part may take."""
        labels = labels or [np.broadcast_to(1.0, array.shape) for array in self.weights]
        return [exact_count(count) for count in self.batch.count([_strided(array) for array in labels])]

    def best(self) -> Found:
        return self._found(self.batch.best())

    def best_scores(self) -> Numbers:
        return self.batch.best_scores()

    def k_best(self, k: int) -> Found:
        return self._found(self.batch.k_best(k))

    def samples(self, count: int, seed: int) -> Found:
        return self._found(self.batch.samples(count, seed))

    def minimum_risk(self) -> Found:
        # A tree's risk counts wrong arcs alone; any other derivation's counts all its parts.
        names = list(self.inputs.sources)
        has_arcs = "arc" in names and self.inputs.schema.starts_with_two_positions("arc")
        return self._found(self.batch.minimum_risk([names.index("arc")] if has_arcs else []))

    def unlabelled(self, by_best: bool = False) -> "NativeSolver":
        return self

    def forests(self) -> _native.Forests:
        """All that is not forbidden, with these weights as its scores."""
        return self.batch.forests({"unscored": [], "functions": [], "beam": None, "scorers": []})

    def _zeros(self) -> list[Numbers]:
        return [np.zeros(source.weights.shape, source.weights.dtype) for source in self.sources]

    def _found(self, listing: "_native.Listing") -> Found:
        scores, uses, proofs = listing
        parts = [flat.reshape(-1, source.columns) for flat, source in zip(uses, self.sources, strict=True)]
        return Found(scores, parts, proofs)


def _strided(array: Numbers) -> "_native.Strided":
    """The memory from an array's lowest cell to its highest as one flat view, and where the array lies in it."""
    strides = [stride // array.itemsize for stride in array.strides]
    if array.flags.c_contiguous:
        return array.reshape(-1), 0, list(array.shape), strides
    reaches = [(length - 1) * stride for length, stride in zip(array.shape, strides, strict=True)]
    ascending = array[tuple(slice(None, None, -1 if stride < 0 else 1) for stride in strides)]
    span = as_strided(ascending, (1 + sum(map(abs, reaches)),), (array.itemsize,), writeable=False)
    return span, -sum(reach for reach in reaches if reach < 0), list(array.shape), strides
