"""Every answer and every gradient, in NumPy and with a batch axis."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.lib.stride_tricks import as_strided

from . import _native
from ._arguments import exact_count
from ._backend import Numbers
from ._inputs import Inputs


@dataclass(frozen=True, eq=False)
class Found:
    """Some derivations of each sentence."""

    scores: Numbers
    """By sentence and rank; minus infinity where a sentence has fewer than the others."""
    parts: Sequence[Numbers]
    """By source, a row for each use of a part: sentence, rank, and the index of its weight. Sorted by the first two."""
    proofs: _native.Proofs
    proof_ranks: Numbers
    """By sentence and rank, the rank among `proofs`."""


class Solver(ABC):
    """Lists hold an array for each source, in the shape of its weights."""

    def __init__(self, inputs: Inputs, weights: Sequence[Numbers]) -> None:
        self.inputs = inputs
        self._weights = weights

    @property
    def weights(self) -> Sequence[Numbers]:
        self.inputs.backend.check_unchanged()
        return self._weights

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
    def k_best(self, k: int) -> Found: ...

    @abstractmethod
    def samples(self, count: int, seed: int) -> Found: ...

    @abstractmethod
    def minimum_risk(self) -> Found: ...

    @abstractmethod
    def forest_dot(self, row: int) -> str: ...

    def pull_back_marginals(self, upstream: Sequence[Numbers]) -> Sequence[Numbers]:
        # The logarithm of a marginal of 0 sends back NaN, which no derivation is affected by.
        pairs = zip(upstream, self.marginals, strict=True)
        return self.covariances([np.where((table != 0) | np.isfinite(value), value, 0) for value, table in pairs])

    def pull_back_expectation(self, values: Sequence[Numbers], upstream: Numbers) -> list[Numbers]:
        """`values` are not finite only on parts that no derivation uses, or in sentences whose `upstream` is 0."""
        covariances = self.covariances([np.where(np.isfinite(value), value, 0) for value in values])
        return [scale_rows(table, upstream) for table in covariances]


def scale_rows(table: Numbers, factors: Numbers) -> Numbers:
    return np.asarray(table * factors.astype(table.dtype).reshape(-1, *[1] * (table.ndim - 1)))


class NativeSolver(Solver):
    """For weights that have just the axes that the rule file declares."""

    def __init__(self, inputs: Inputs, weights: Sequence[Numbers]) -> None:
        super().__init__(inputs, weights)
        self._log_z: Numbers | None = None
        self._native = _native.Batch(
            inputs.schema.rules,
            inputs.schema.is_mst,
            inputs.executor,
            inputs.sizes.tolist(),
            [(name, source.tuples) for name, source in inputs.sources.items()],
            [_strided(array) for array in weights],
        )

    @property
    def _batch(self) -> _native.Batch:
        self.inputs.backend.check_unchanged()
        return self._native

    @property
    def log_z(self) -> Numbers:
        if self._log_z is None:
            self._log_z = np.array(self._batch.log_z())
        return self._log_z

    @cached_property
    def marginals(self) -> Sequence[Numbers]:
        tables = self._zeros()
        self._log_z = np.array(self._batch.marginals([table.reshape(-1) for table in tables]))
        return tables

    @cached_property
    def entropy(self) -> Numbers:
        return np.array(self._batch.entropy())

    def cross_entropy(self, other: Solver) -> Numbers:
        assert isinstance(other, NativeSolver)
        return np.array(self._batch.cross_entropy(other._batch))

    def covariances(self, values: Sequence[Numbers]) -> Sequence[Numbers]:
        tables = self._zeros()
        self._batch.covariances([_strided(value) for value in values], [table.reshape(-1) for table in tables])
        return tables

    def count(self, labels: Sequence[Numbers] | None = None) -> list[int | float]:
        """`labels` hold the number of labels that each part may take."""
        labels = labels or [np.broadcast_to(1.0, array.shape) for array in self._weights]
        return [exact_count(count) for count in self._batch.count([_strided(array) for array in labels])]

    def best(self) -> Found:
        return self._found(self._batch.best(), least=1)

    def k_best(self, k: int) -> Found:
        return self._found(self._batch.k_best(k), least=0)

    def samples(self, count: int, seed: int) -> Found:
        return self._found(self._batch.samples(count, seed), least=count)

    def minimum_risk(self) -> Found:
        # A tree's risk counts wrong arcs alone; any other derivation's counts all its parts.
        names = list(self.inputs.sources)
        has_arcs = "arc" in names and self.inputs.schema.starts_with_two_positions("arc")
        return self._found(self._batch.minimum_risk([names.index("arc")] if has_arcs else []), least=1)

    def forest_dot(self, row: int) -> str:
        return self._batch.forest_dot(row)

    def _zeros(self) -> list[Numbers]:
        return [np.zeros(array.shape, array.dtype) for array in self._weights]

    def _found(self, listing: "_native.Listing", least: int) -> Found:
        lists, uses, proofs = listing
        scores = padded(lists, -np.inf, least)
        parts = [flat.reshape(-1, 1 + array.ndim) for flat, array in zip(uses, self._weights, strict=True)]
        return Found(scores, parts, proofs, np.broadcast_to(np.arange(scores.shape[1]), scores.shape))


def padded(lists: Sequence[Sequence[float]], padding: float, least: int = 0) -> Numbers:
    width = max([least, *map(len, lists)])
    rows = [[*row, *[padding] * (width - len(row))] for row in lists]
    return np.array(rows, type(padding)).reshape(len(lists), width)


def _strided(array: Numbers) -> "_native.Strided":
    """The memory from an array's lowest cell to its highest as one flat view, and where the array lies in it."""
    strides = [stride // array.itemsize for stride in array.strides]
    if array.flags.c_contiguous:
        return array.reshape(-1), 0, list(array.shape), strides
    reaches = [(length - 1) * stride for length, stride in zip(array.shape, strides, strict=True)]
    ascending = array[tuple(slice(None, None, -1 if stride < 0 else 1) for stride in strides)]
    span = as_strided(ascending, (1 + sum(map(abs, reaches)),), (array.itemsize,), writeable=False)
    return span, -sum(reach for reach in reaches if reach < 0), list(array.shape), strides
