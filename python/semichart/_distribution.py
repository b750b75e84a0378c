"""The distribution over a rule file's derivations."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from . import _traced
from ._arguments import whole_number
from ._arrays import Array, Numbers
from ._call import LISTED, Call
from ._derivations import Derivations
from ._direct import Direct, Question
from ._errors import Error
from ._heat_map import heat_map
from ._pictures import Picture
from ._semirings import Semiring, evaluate
from ._traced import TracedDerivations, arrays_in, not_at_hand, tracer_of


class Distribution:
    """Derivations with probabilities in proportion to the exponentials of their scores. `Rules.infer` makes one.

    Each result is computed when it is first asked for, from the caller's own arrays, so leave those unchanged until
    then. It has a batch axis if the scores have one, and is an array of their library, with its gradients.
    """

    def __init__(self, call: Call, direct: Direct | None = None) -> None:
        self._call = call
        self._direct = Direct.of(call) if direct is None and self._tracer() is None else direct
        self._results: dict[object, Any] = {}

    @property
    def log_z(self) -> Array:
        """The log of the total weight of all derivations; minus infinity if there is none."""
        return self._value(["log_z"])

    @property
    def marginals(self) -> dict[str, Array]:
        """For each score and relation, how often a derivation is expected to use each part; 0 on the padding.

        That is the part's probability, unless one derivation can use it twice. A callable's are flat, in the order of
        `parts`, and a list of relations gets a list.
        """
        if (tracer := self._tracer()) is not None:
            return self._call.by_name(_traced.marginals(tracer, self._call))
        direct = self._at_hand("marginals")
        if (key := ("marginals", direct.backend.mode())) not in self._results:
            self._results[key] = self._call.by_name(direct.marginals())
        return self._results[key]  # type: ignore[no-any-return]

    @property
    def parts(self) -> dict[str, tuple[Numbers, ...]]:
        """For each score that is flat, the parts that its scores and marginals are for, as in `Forest.parts`."""
        packed, given = self._call.packed, self._call.given
        listed = [name for name, one in given.items() if one.layout == LISTED]
        return {name: packed.indices(name, packed.is_batch) for name in listed} if packed else {}

    @property
    def entropy(self) -> Array:
        """In nats; NaN for a sentence with no derivation."""
        return self._value(["entropy"])

    @property
    def count(self) -> Array:
        """The exact number of derivations that are not forbidden: an `int` of any size, or `math.inf`.

        For a batch it is a NumPy array of such objects, since no tensor could hold them.
        """
        if "count" not in self._results:
            self._results["count"] = self._unbatch(np.array(self._at_hand("count").solver.count(), object))
        return self._results["count"]

    @property
    def best(self) -> Derivations:
        """The derivation with the highest score."""
        return self._one_of_each("best")

    @property
    def minimum_risk(self) -> Derivations:
        """The tree that is expected to have the most heads right, each arc with its best label.

        With no score `arc`, the derivation that is expected to differ from a sampled one in the fewest parts.
        """
        return self._one_of_each("minimum_risk")

    def k_best(self, k: int) -> Derivations:
        """The `k` derivations with the highest scores, best first; fewer if no sentence has that many."""
        return self._derivations(["k_best", whole_number("k", k, 1)], rank=None)

    def sample(self, count: int | None = None, *, seed: Any = None) -> Derivations:
        """Exact, independent samples: one for each sentence, or `count` on an axis of their own.

        `seed` is a number or a key of `jax.random`. Without it, one is drawn from NumPy's or torch's global generator.
        """
        if (tracer := self._tracer(seed)) is not None:
            seed = tracer.seed(seed)
        question = ["sample", 1 if count is None else whole_number("count", count, 1), seed]
        return self._derivations(question, rank=0 if count is None else None)

    def given(
        self,
        heads: Array = None,
        labels: Array = None,
        *,
        spans: Array = None,
        tags: Array = None,
        segments: Any = None,
        alignment: Any = None,
        parts: Mapping[str, Any] | None = None,
        allowed: Mapping[str, Array] | None = None,
    ) -> "Distribution":
        """The distribution over the derivations that agree with a structure, whole or partial.

        Args:
            heads: The head of each word, shaped as `best.heads`; -1 where it is unknown.
            labels: The label of each word's arc; or with `spans`, the label that each span has if it is in the tree.
                It is -1 where it is unknown.
            spans: Booleans in the shape of the score `span`, without labels: the spans of a binary tree that are known.
            tags: The tag of each word, for the score `emission`; -1 where it is unknown.
            segments: Each sentence's known (from, to, label), for the score `segment`. Other words are left free.
            alignment: All of each sentence's (source, target), for the score `pair`.
            parts: For any score or relation, all the parts that each sentence uses, as tuples of their arguments, each
                as often as it is used. The scores that are not named are summed over.
            allowed: For any score or relation, booleans in the shape of its marginals: false forbids the part.
        """
        known = _known(heads, labels, spans, tags, segments, alignment, parts, allowed)
        call = self._call._replace(known=[*self._call.known, known])
        return Distribution(call, None if self._tracer(*known.values()) else self._at_hand("given").given(known))

    def log_prob(
        self,
        heads: Array | Derivations = None,
        labels: Array = None,
        *,
        spans: Array = None,
        tags: Array = None,
        segments: Any = None,
        alignment: Any = None,
        parts: Mapping[str, Any] | None = None,
        allowed: Mapping[str, Array] | None = None,
    ) -> Array:
        """The log of the total probability of the derivations that agree with a structure, whole or partial.

        The arguments are those of `given`. It is minus infinity for a structure that the rules do not derive.
        In their place it takes this distribution's own `Derivations`, such as samples, and gives each one's.
        """
        known = _known(heads, labels, spans, tags, segments, alignment, parts, allowed)
        if not known:
            raise TypeError("`log_prob` needs what was observed, such as `heads`, `tags`, `parts` or `allowed`")
        if not isinstance(heads, Derivations):
            return self._value(["log_prob", known], self._tracer(*known.values()))
        if len(known) > 1:
            raise Error("`log_prob` takes only its own derivations, and alone; give the `heads` of any others")
        if isinstance(heads, TracedDerivations):
            return heads.log_probabilities(self._call)
        return self._at_hand("log_prob").log_probabilities(heads._results)[heads._index]

    def cross_entropy(self, other: "Distribution") -> Array:
        """The expectation here of minus the log-probability under `other`, which has the same rules and shapes.

        It is infinite if `other` forbids a derivation that this allows.
        """
        return self._divergence("cross_entropy", other)

    def kl(self, other: "Distribution") -> Array:
        """The Kullback-Leibler divergence KL(self || other), in nats; `other` is as for `cross_entropy`."""
        return self._divergence("kl", other)

    def likely(self, threshold: float) -> dict[str, Any]:
        """For each score and relation, a mask of the parts whose marginal is at least `threshold`, for `allowed`.

        Those of the best derivation are kept too, so that one always survives. Labels are summed over.
        """
        if not 0 <= threshold <= 1:
            raise Error(f"`threshold` is {threshold}, and must be a probability, from 0 to 1", part="threshold")
        solver = self._at_hand("likely").solver.unlabelled()
        masks = []
        for source, table, uses in zip(solver.sources, solver.marginals, solver.best().parts, strict=True):
            mask = table >= threshold
            mask[source.cells(uses)] = True
            masks += source.split(mask)
        return self._call.by_name(masks)

    def evaluate(self, semiring: Semiring[Any]) -> Any:
        """The goal's value in any `Semiring`; for a batch, a list. Each step is a call into Python."""
        return self._unbatch(evaluate(self._at_hand("evaluate").solver, semiring))

    def heat_map(self, name: str = "arc", sentence: int = 0, words: Sequence[str] | None = None) -> Picture:
        """One sentence's marginals for one score, over its first and last positions and summed over other axes."""
        return heat_map(self._at_hand("heat_map").solver, name, sentence, words)

    def forest_dot(self, sentence: int = 0) -> str:
        """One sentence's packed forest, for Graphviz."""
        solver = self._at_hand("forest_dot").solver
        row = range(len(solver.inputs.sizes))[sentence]
        return solver.unlabelled(by_best=True).batch.forest_dot(row)

    def __repr__(self) -> str:
        given = self._call.given.items()
        shapes = "".join(f", {name} {tuple(one.weights[0].shape)}" for name, one in given if len(one.weights) == 1)
        return f"<Distribution of {self._call.schema.name}{shapes}>"

    def _tracer(self, *more: Any) -> Any:
        return tracer_of(arrays_in(self._call, *more))

    def _at_hand(self, what: str) -> Direct:
        if self._direct is None:
            if self._tracer() is not None:
                raise not_at_hand(what)
            self._direct = Direct.of(self._call)
        return self._direct

    def _unbatch(self, array: Array) -> Array:
        return array[0] if self._call.rows() is None else array

    def _value(self, question: Question, tracer: Any = None) -> Array:
        if (tracer := tracer or self._tracer()) is not None:
            return self._unbatch(_traced.value(tracer, [self._call], question))
        return self._unbatch(self._at_hand(question[0]).value(question))

    def _derivations(self, question: Question, rank: int | None) -> Derivations:
        row = 0 if self._call.rows() is None else None
        if (tracer := self._tracer(*question[2:])) is not None:
            return TracedDerivations(tracer, self._call, question, row, rank)
        return Derivations(self._at_hand(question[0]).find(question), row, rank)

    def _one_of_each(self, name: str) -> Derivations:
        if self._tracer() is not None:
            return self._derivations([name], rank=0)
        if name not in self._results:
            self._results[name] = self._derivations([name], rank=0)
        return self._results[name]  # type: ignore[no-any-return]

    def _divergence(self, name: str, other: "Distribution") -> Array:
        if not isinstance(other, Distribution):
            raise TypeError(f"`other` must be a Distribution, and not {type(other).__name__}")
        if (tracer := self._tracer() or other._tracer()) is not None:
            return self._unbatch(_traced.value(tracer, [self._call, other._call], [name]))
        return self._unbatch(self._at_hand(name).value([name], other._at_hand(name)))


def _known(*values: Any) -> dict[str, Any]:
    names = ("heads", "labels", "spans", "tags", "segments", "alignment", "parts", "allowed")
    return {name: value for name, value in zip(names, values, strict=True) if value is not None}
