"""Some derivations of each sentence, and the forms in which they can be read."""

from collections.abc import Sequence

import numpy as np

from ._arrays import Array, Numbers
from ._backend import Backend
from ._call import LISTED
from ._errors import Error
from ._quantities import Scores
from ._solver import Found, Solver


class Results:
    """Arrays have the sentence and the rank as their first axes."""

    def __init__(self, solver: Solver, backend: Backend, leaves: Sequence[Array], found: Found | None) -> None:
        self.solver, self.inputs, self.backend, self.leaves = solver, solver.inputs, backend, leaves
        self._found = found
        self._by_word: dict[str, Numbers] = {}
        self.scores = self._first_scores()

    def _first_scores(self) -> Numbers:
        return self.found.scores

    @property
    def found(self) -> Found:
        assert self._found is not None
        return self._found

    def score(self) -> Array:
        if self.backend.wants_gradient(self.leaves):
            return self.backend.value(Scores(self.solver, self.found), self.leaves)
        return self.backend.export_scores(self.scores)

    def uses(self, name: str) -> Numbers:
        """As in `Found.parts`."""
        if name not in self.inputs.sources:
            raise KeyError(name)
        return self.found.parts[list(self.inputs.sources).index(name)]

    def arguments(self, name: str) -> Numbers:
        """The same, with each part's arguments in place of its index."""
        uses, source = self.uses(name), self.inputs.sources[name]
        if source.tuples is None:
            return uses
        tuples = source.tuples[source.cells(uses)[source.starts is None]]
        return np.column_stack([uses[:, :2], tuples, uses[:, 3:]])

    def parts(self, name: str) -> Numbers:
        return self.arguments(name) if self.inputs.sources[name].layout == LISTED else self.uses(name)

    def indicators(self, name: str) -> Numbers:
        """For flat weights, the rank is the only first axis."""
        uses, source = self.uses(name), self.inputs.sources[name]
        tables = source.tally(uses, self.scores.shape[1])
        return tables.swapaxes(0, 1) if source.starts is None else tables

    def by_word(self, wanted: str) -> Numbers:
        """`heads`, `labels` or `tags`, with -1 on the padding."""
        if wanted in self._by_word:
            return self._by_word[wanted]
        name, word, argument = BY_WORD[wanted]
        self.inputs.score(name, wanted, word + 1)
        shape = self.inputs.dense_shape(name)
        if len(shape) < argument + 2:
            raise Error(f"there are no `{wanted}`, since `{name}` has no axis of {wanted}")
        table, uses = np.full((*self.scores.shape, shape[1 + word]), -1, np.int64), self.arguments(name)
        table[uses[:, 0], uses[:, 1], uses[:, 2 + word]] = uses[:, 2 + argument]
        return self._by_word.setdefault(wanted, table[..., word:])


BY_WORD = {"heads": ("arc", 1, 0), "labels": ("arc", 1, 2), "tags": ("emission", 0, 1)}
"""The score, the argument that is the word, which is also the first word's number, and the argument to read."""


class BestResults(Results):
    """The walk that finds the best derivations can cost as much as their scores, and many callers want only those.

    So it waits until it is needed, if the previous `best` of these rules was dropped unread. Otherwise it is done at
    once, which takes one pass and not two.
    """

    _is_unread = False

    def __init__(self, solver: Solver, backend: Backend, leaves: Sequence[Array]) -> None:
        is_wanted = solver.inputs.schema.reads_best or backend.wants_gradient(leaves)
        super().__init__(solver, backend, leaves, solver.best() if is_wanted else None)
        self._is_unread = True

    def _first_scores(self) -> Numbers:
        return self.solver.best_scores()[:, None] if self._found is None else self._found.scores

    @property
    def found(self) -> Found:
        self._is_unread, self.inputs.schema.reads_best = False, True
        if self._found is None:
            best = self.solver.best()
            if not np.allclose(best.scores, self.scores, rtol=1e-4, atol=1e-4):
                raise RuntimeError(
                    "the scores were changed in place after `infer`, and before this result was computed"
                )
            self._found = best
        return self._found

    def __del__(self) -> None:
        if self._is_unread:
            self.inputs.schema.reads_best = False
