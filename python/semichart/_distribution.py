"""The distribution over a rule file's derivations."""

from collections.abc import Mapping, Sequence
from functools import cached_property

import numpy as np

from . import _native
from ._arguments import strings, whole_number
from ._backend import Array, Backend, Numbers
from ._constraints import constrain
from ._derivations import Derivations
from ._inputs import Inputs
from ._labels import LabelledSolver
from ._native import Error
from ._pictures import Picture
from ._solver import Found, NativeSolver, Solver, scale_rows


class Distribution:
    """Derivations with probabilities in proportion to the exponentials of their scores. `Rules.infer` makes one.

    Each result is computed when it is first asked for, from the caller's own arrays, so leave those unchanged until
    then. It has a batch axis if the scores have one, and is a tensor that carries gradients if they are tensors.
    """

    def __init__(self, inputs: Inputs) -> None:
        is_labelled = any(source.is_labelled for source in inputs.sources.values())
        kind = LabelledSolver if is_labelled else NativeSolver
        self._inputs = inputs
        self._backend = inputs.backend
        self._solver: Solver = kind(inputs, [inputs.backend.view(weights) for weights in inputs.weights])
        self._marginals: dict[object, dict[str, Array]] = {}

    @property
    def log_z(self) -> Array:
        """The log of the total weight of all derivations; minus infinity if there is none."""
        return self._export(self._exact_log_z())

    @property
    def marginals(self) -> dict[str, Array]:
        """For each score and relation, how often a derivation is expected to use each part; 0 on the padding.

        That is the part's probability, unless one derivation can use it twice.
        """
        mode, solver, backend = self._backend.mode(), self._solver, self._backend
        if mode not in self._marginals:
            tables = backend.attach(solver.marginals, self._inputs.weights, solver.pull_back_marginals)
            exported = (self._unbatch(backend.export(table)) for table in tables)
            self._marginals[mode] = dict(zip(self._inputs.sources, exported, strict=True))
        return self._marginals[mode]

    @property
    def entropy(self) -> Array:
        """In nats; NaN for a sentence with no derivation."""
        solver = self._solver

        def pullback(upstream: Sequence[Numbers]) -> Sequence[Numbers]:
            return solver.pull_back_expectation(solver.weights, -_where_finite(solver.entropy, upstream[0]))

        return self._export(self._backend.attach([solver.entropy], self._inputs.weights, pullback)[0])

    @cached_property
    def count(self) -> Array:
        """The exact number of derivations that are not forbidden: an `int` of any size, or `math.inf`.

        For a batch it is a NumPy array of such objects, since no tensor could hold them.
        """
        return self._unbatch(np.array(self._solver.count(), object))

    @cached_property
    def best(self) -> Derivations:
        """The derivation with the highest score."""
        return self._derivations(self._solver.best(), rank=0)

    @cached_property
    def minimum_risk(self) -> Derivations:
        """The tree that is expected to have the most heads right, each arc with its best label.

        With no score `arc`, the derivation that is expected to differ from a sampled one in the fewest parts.
        """
        return self._derivations(self._solver.minimum_risk(), rank=0)

    def k_best(self, k: int) -> Derivations:
        """The `k` derivations with the highest scores, best first; fewer if no sentence has that many."""
        return self._derivations(self._solver.k_best(whole_number("k", k, 1)), rank=None)

    def sample(self, count: int | None = None, *, seed: int | None = None) -> Derivations:
        """Exact, independent samples: one for each sentence, or `count` on an axis of their own.

        Without `seed`, one is drawn from the global generator of NumPy or torch.
        """
        seed = self._backend.seed() if seed is None else whole_number("seed", seed, 0, 2**64 - 1)
        found = self._solver.samples(1 if count is None else whole_number("count", count, 1), seed)
        return self._derivations(found, rank=0 if count is None else None)

    def given(
        self,
        heads: Array = None,
        labels: Array = None,
        *,
        spans: Array = None,
        allowed: Mapping[str, Array] | None = None,
    ) -> "Distribution":
        """The distribution over the derivations that agree with a tree, whole or partial.

        Args:
            heads: The head of each word, shaped as `best.heads`; -1 where it is unknown.
            labels: The label of each word's arc, or with `spans` of each span; -1 where it is unknown.
            spans: Booleans in the shape of the score `span`, without labels: the spans of a binary tree that are known.
            allowed: For any score or relation, booleans in the shape of its marginals: false forbids the part.
        """
        return Distribution(constrain(self._inputs, heads, labels, spans, allowed))

    def log_prob(
        self,
        heads: Array | Derivations = None,
        labels: Array = None,
        *,
        spans: Array = None,
        allowed: Mapping[str, Array] | None = None,
    ) -> Array:
        """The log of the total probability of the derivations that agree with a tree, whole or partial.

        The arguments are those of `given`. It is minus infinity for a tree that the rules do not derive.
        In their place it takes this distribution's own `Derivations`, such as samples, and gives each one's.
        """
        others = (labels, spans, allowed)
        if isinstance(heads, Derivations):
            if heads._inputs is not self._inputs or any(other is not None for other in others):
                raise Error("`log_prob` takes only its own derivations, and alone; give the `heads` of any others")
            numerator = self._backend.scores(heads._found, self._inputs.weights)
            with np.errstate(invalid="ignore"):
                return self._backend.export_scores(numerator - self._exact_log_z()[:, None])[heads._index]
        if heads is None and all(other is None for other in others):
            raise TypeError("`log_prob` needs `heads`, `labels`, `spans` or `allowed`")
        agreeing = self.given(heads, labels, spans=spans, allowed=allowed)
        with np.errstate(invalid="ignore"):
            return self._export(agreeing._exact_log_z() - self._exact_log_z())

    def cross_entropy(self, other: "Distribution") -> Array:
        """The expectation here of minus the log-probability under `other`, which has the same rules and shapes.

        It is infinite if `other` forbids a derivation that this allows.
        """
        return self._divergence(other, less_entropy=False)

    def kl(self, other: "Distribution") -> Array:
        """The Kullback-Leibler divergence KL(self || other), in nats; `other` is as for `cross_entropy`."""
        return self._divergence(other, less_entropy=True)

    def heat_map(self, name: str = "arc", sentence: int = 0, words: Sequence[str] | None = None) -> Picture:
        """One sentence's marginals for one score, over its first and last positions and summed over other axes."""
        row, source = range(len(self._inputs.sizes))[sentence], self._inputs.sources[name]
        axes = source.declaration["axes"]
        if source.rank < 2:
            raise Error(f"a heat map needs a score with two axes or more, and `{name}` is not one")
        positions = [place for place, axis in enumerate(axes) if axis["is_position"]]
        down, across = (positions[0], positions[-1]) if len(positions) > 1 else (0, len(axes) - 1)
        table = self._solver.marginals[list(self._inputs.sources).index(name)][row]
        table = table[tuple(map(slice, self._inputs.axis_lengths(name, row)))]
        table = table.sum(tuple(place for place in range(table.ndim) if place not in (down, across)))
        tokens = [] if words is None else strings("words", words)
        root = ["ROOT"] if self._inputs.schema.starts_with_two_positions("arc") else []

        def names(axis: "_native.Axis", length: int) -> list[str]:
            if axis["is_position"] and len(root + tokens) == length:
                return root + tokens
            return axis["members"] or [str(value) for value in range(length)]

        title = f"Marginals of {name}: {axes[down]['name']} down, {axes[across]['name']} across"
        rows, columns = names(axes[down], table.shape[0]), names(axes[across], table.shape[1])
        return Picture(_native.Picture.of_table(title, rows, columns, table.tolist()))

    def forest_dot(self, sentence: int = 0) -> str:
        """One sentence's packed forest, for Graphviz."""
        if self._inputs.schema.is_mst:
            raise Error("`mst` has no rules, and so no forest")
        return self._solver.forest_dot(range(len(self._inputs.sizes))[sentence])

    def __repr__(self) -> str:
        sources = self._inputs.sources.items()
        shapes = "".join(f", {name} {tuple(one.weights.shape[not self._inputs.is_batch :])}" for name, one in sources)
        return f"<Distribution of {self._inputs.schema.name}{shapes}>"

    def _exact_log_z(self) -> Array:
        """In 64 bits, so that a difference loses nothing."""
        return self._backend.log_z(self._solver, self._inputs.weights)

    def _unbatch(self, array: Array) -> Array:
        return array if self._inputs.is_batch else array[0]

    def _export(self, scores: Array) -> Array:
        return self._unbatch(self._backend.export_scores(scores))

    def _derivations(self, found: Found, rank: int | None) -> Derivations:
        return Derivations(self._inputs, found, None if self._inputs.is_batch else 0, rank)

    def _divergence(self, other: "Distribution", less_entropy: bool) -> Array:
        if not isinstance(other, Distribution):
            raise TypeError(f"`other` must be a Distribution, and not {type(other).__name__}")
        _check_comparable(self._inputs, other._inputs)
        p, q = self._solver, other._solver
        value = np.maximum(p.cross_entropy(q) - p.entropy, 0) if less_entropy else p.cross_entropy(q)

        def pullback(upstream: Sequence[Numbers]) -> Sequence[Numbers]:
            factors = _where_finite(value, upstream[0])
            pairs = zip(p.weights, q.weights, strict=True)
            with np.errstate(all="ignore"):
                gaps = [np.subtract(ours if less_entropy else 0, theirs, dtype=np.float64) for ours, theirs in pairs]
            by_q = [scale_rows(theirs - ours, factors) for ours, theirs in zip(p.marginals, q.marginals, strict=True)]
            return p.pull_back_expectation(gaps, factors) + by_q

        backend = other._backend if type(self._backend) is Backend else self._backend
        (result,) = backend.attach([value], self._inputs.weights + other._inputs.weights, pullback)
        return self._unbatch(backend.export_scores(result))


def _where_finite(values: Numbers, upstream: Numbers) -> Numbers:
    """A result that is infinite or undefined has no gradient, and spoils no other sentence's."""
    return np.where(np.isfinite(values), upstream, 0)


def _check_comparable(ours: Inputs, theirs: Inputs) -> None:
    def identity(inputs: Inputs) -> object:
        return inputs.schema.is_mst, inputs.schema.rules.text(), inputs.schema.rules.options()

    if identity(ours) != identity(theirs):
        raise Error(f"`other` must have the rules of {ours.schema.name}, with the same options")
    if list(ours.sources) != list(theirs.sources):
        raise Error(f"`other` is given {', '.join(theirs.sources)}, and needs {', '.join(ours.sources)}")
    for name, source in ours.sources.items():
        shape, needed = tuple(theirs.sources[name].weights.shape), tuple(source.weights.shape)
        if shape != needed:
            raise Error(f"`{name}` has shape {shape} in `other`, and needs {needed}")
        if source.tuples is not None and not np.array_equal(source.tuples, np.asarray(theirs.sources[name].tuples)):
            raise Error(f"`{name}` must list the same tuples in `other`; minus infinity leaves one out")
    if not np.array_equal(ours.sizes, theirs.sizes):
        raise Error("`other` must have the same lengths")
