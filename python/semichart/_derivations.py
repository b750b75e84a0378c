"""The trees, or other derivations, that a distribution gives."""

import operator
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from . import _native
from ._arguments import strings
from ._backend import Array, Numbers
from ._inputs import Inputs
from ._native import Error
from ._pictures import Picture
from ._solver import Found


class Derivations:
    """One derivation, or an array of them: one for each sentence of a batch, a list for one sentence, or both.

    Each result has `shape` as its first axes. Indexing and iteration take off the first of them, with its padding.
    Where a sentence has no derivation, the score is minus infinity and the heads are -1.
    """

    def __init__(self, inputs: Inputs, found: Found, row: int | None, rank: int | None) -> None:
        self._inputs = inputs
        self._found = found
        self._row = row
        self._rank = rank

    @cached_property
    def _index(self) -> tuple[int | slice, int | slice]:
        if self._row is None:
            return slice(None), slice(None) if self._rank is None else self._rank
        listed = np.count_nonzero(self._found.scores[self._row] > -np.inf)
        return self._row, slice(listed) if self._rank is None else self._rank

    @property
    def shape(self) -> tuple[int, ...]:
        """(batch, k), (batch,), (k,) or ()."""
        return np.shape(self._found.scores[self._index])

    @property
    def score(self) -> Array:
        """The sum of the scores of each one's parts. Its gradient is 1 for each use of a part."""
        backend = self._inputs.backend
        return backend.export_scores(backend.scores(self._found, self._inputs.weights))[self._index]

    @cached_property
    def heads(self) -> Array:
        """The head of each word, with 0 for the root and -1 on the padding. The rule file must have a score `arc`."""
        return self._inputs.backend.export(self._by_word("heads", 0))

    @cached_property
    def labels(self) -> Array:
        """The label of each word's arc, with -1 on the padding. The score `arc` must have an axis of labels."""
        if self._inputs.score_over_positions("arc", "labels").weights.ndim < 4:
            raise Error("there are no `labels`, since `arc` has no axis of labels")
        return self._inputs.backend.export(self._by_word("labels", 2))

    @cached_property
    def parts(self) -> dict[str, Array]:
        """For each score, a row for each use: the index in `shape`, then the part's index in the score's array.

        For a relation, the last column is the tuple's place in its list.
        """
        return {name: self._inputs.backend.export(self._uses(name)) for name in self._inputs.sources}

    def indicators(self, name: str) -> Array:
        """How often each one uses each part of a score, as `shape` followed by the axes of its marginals."""
        if name not in self._inputs.sources:
            raise KeyError(name)
        table = np.zeros((*self.shape, *self._inputs.sources[name].weights.shape[1:]))
        uses = self._uses(name)
        np.add.at(table, tuple(uses.T), 1 if table.ndim else len(uses))
        return self._inputs.backend.export_scores(table)

    def draw(self, words: Sequence[str] | None = None, label_names: Sequence[str] | None = None) -> Picture:
        """One derivation as a dependency tree, or as its proof if the rule file has no arcs."""
        self._only_one()
        if "arc" not in self._inputs.sources or not self._inputs.schema.starts_with_two_positions("arc"):
            return self.proof()
        heads = [None if head < 0 else head for head in self._by_word("heads", 0).tolist()]
        if words is not None and len(words) != len(heads):
            raise Error(f"`words` has {len(words)} entries, and the sentence has {len(heads)} words")
        arc, labels = self._inputs.sources["arc"], []
        if arc.weights.ndim > 3:
            names = label_names or [str(label) for label in range(arc.weights.shape[3])]
            labels = ["" if label < 0 else names[label] for label in self._by_word("labels", 2)]
        return Picture(_native.Picture.of_arcs([] if words is None else strings("words", words), (heads, labels), None))

    def proof(self) -> Picture:
        """One derivation as a proof tree, with the names of its rules."""
        row, rank = self._only_one()
        return Picture(self._found.proofs.draw(row, int(self._found.proof_ranks[row, rank])))

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single derivation has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        """Whether there is any derivation here."""
        return bool(np.any(self._found.scores[self._index] > -np.inf))

    def __getitem__(self, index: int | tuple[int, int]) -> "Derivations":
        if isinstance(index, tuple):
            return self[index[0]][index[1]]
        at = range(len(self))[operator.index(index)]
        row, rank = (at, self._rank) if self._row is None else (self._row, at)
        return Derivations(self._inputs, self._found, row, rank)

    def __iter__(self) -> Iterator["Derivations"]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        scores = np.array2string(np.asarray(self._found.scores[self._index]), precision=4, separator=", ")
        return f"<Derivations of {self._inputs.schema.name}, shape {self.shape}, score {scores}>"

    def _repr_svg_(self) -> str | None:
        return self.draw().svg() if self and not self.shape else None

    def _only_one(self) -> tuple[int, int]:
        if self._row is None or self._rank is None:
            raise Error(f"these derivations have shape {self.shape}; index them to draw one")
        return self._row, self._rank

    def _uses(self, name: str) -> Numbers:
        uses = self._found.parts[list(self._inputs.sources).index(name)]
        for fixed in (self._row, self._rank):
            if fixed is not None:
                # The rank is the second column if the sentence is still the first.
                column = int(self._row is None)
                uses = np.delete(uses[uses[:, column] == fixed], column, 1)
        return uses

    def _by_word(self, wanted: str, argument: int) -> Numbers:
        """One argument of the arc into each word."""
        nodes = self._inputs.score_over_positions("arc", wanted).weights.shape[2]
        if self._row is not None:
            nodes = self._inputs.axis_lengths("arc", self._row)[1]
        table, uses, skipped = np.full((*self.shape, nodes), -1), self._uses("arc"), len(self.shape)
        table[(*uses[:, :skipped].T, uses[:, skipped + 1])] = uses[:, skipped + argument]
        return np.ascontiguousarray(table[..., 1:], np.int64)
