"""The trees, or other derivations, that a distribution gives."""

import operator
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from . import _native
from ._arguments import strings
from ._arrays import Array, Numbers
from ._errors import Error
from ._found import BY_WORD, Results
from ._pictures import Picture
from ._trees import Tree, tree_of_spans


class Derivations:
    """One derivation, or an array of them: one for each sentence of a batch, a list for one sentence, or both.

    Each result has `shape` as its first axes. Indexing and iteration take off the first of them, with its padding.
    Where a sentence has no derivation, the score is minus infinity and the heads are -1.
    """

    def __init__(self, results: Results, row: int | None, rank: int | None) -> None:
        self._results = results
        self._inputs = results.inputs
        self._row = row
        self._rank = rank

    @property
    def _index(self) -> tuple[int | slice, int | slice]:
        if self._rank is not None or self._row is None:
            return slice(None) if self._row is None else self._row, slice(None) if self._rank is None else self._rank
        return self._row, slice(np.count_nonzero(self._results.scores[self._row] > -np.inf))

    @property
    def shape(self) -> tuple[int, ...]:
        """(batch, k), (batch,), (k,) or ()."""
        return np.shape(self._results.scores[self._index])

    @property
    def score(self) -> Array:
        """The sum of the scores of each one's parts. Its gradient is 1 for each use of a part."""
        return self._results.score()[self._index]

    @cached_property
    def heads(self) -> Array:
        """The head of each word, with 0 for the root and -1 on the padding. The rule file must have a score `arc`."""
        return self._results.backend.export(self._by_word("heads"))

    @cached_property
    def labels(self) -> Array:
        """The label of each word's arc, with -1 on the padding. The score `arc` must have an axis of labels."""
        return self._results.backend.export(self._by_word("labels"))

    @cached_property
    def tags(self) -> Array:
        """The tag of each word, with -1 on the padding. The rule file must have a score `emission(word, tag)`."""
        return self._results.backend.export(self._by_word("tags"))

    @property
    def tag_names(self) -> list[Any]:
        """The tags as lists without padding, by name if their set has names."""
        self._inputs.score("emission", "tag_names", 1)
        return self._nested(lambda one: [tag for _, tag, *_ in one.listed("emission")])  # type: ignore[no-any-return]

    @property
    def segments(self) -> list[Any]:
        """`listed("segment")`: each one's (from, to, label), from left to right."""
        self._inputs.score("segment", "segments", 2)
        return self.listed("segment")

    @property
    def alignment(self) -> list[Any]:
        """`listed("pair")`: each one's aligned (source, target), from left to right."""
        self._inputs.score("pair", "alignment", 2)
        return self.listed("pair")

    @cached_property
    def parts(self) -> dict[str, Array]:
        """For each score, a row for each use: the index in `shape`, then the part's index in the score's array.

        For a relation, the last column is the tuple's place in its list. Flat scores give the part's arguments.
        """
        results = self._results
        return {name: results.backend.export(self._own(results.parts(name))) for name in self._inputs.sources}

    def listed(self, name: str) -> list[Any]:
        """The parts of one score or relation as sorted tuples of their arguments, in lists nested as `shape`.

        A member of a set that has names is its name. `given(parts={name: ...})` takes the lists back.
        """
        uses, declaration = self._results.arguments(name), self._inputs.sources[name].declaration

        def of_one(one: Derivations) -> list[tuple[Any, ...]]:
            return [self._inputs.names.fact(declaration, part).arguments for part in sorted(one._own(uses).tolist())]

        return self._nested(of_one)  # type: ignore[no-any-return]

    def indicators(self, name: str) -> Array:
        """How often each one uses each part of a score, as `shape` followed by the axes of its marginals.

        Flat scores have no axis for the sentence, here either.
        """
        tables, source, (row, rank) = self._results.indicators(name), self._inputs.sources[name], self._index
        if source.starts is None:
            return self._results.backend.export_scores(tables[row, rank])
        cells = slice(*source.starts[row : row + 2]) if isinstance(row, int) else row
        return self._results.backend.export_scores(tables[rank, cells])

    def tree(self, words: Sequence[str] | None = None, label_names: Sequence[str] | None = None) -> Tree:
        """One derivation's parts of the score `span`, which has two positions and perhaps a label, as a phrase tree."""
        row, _ = self._only_one()
        axes = self._inputs.sources["span"].declaration["axes"] if "span" in self._inputs.sources else []
        ends = [place for place, axis in enumerate(axes) if axis["is_position"]]
        if len(ends) != 2:
            raise Error(f"`tree` needs a score `span` over two positions, and {self._inputs.schema.name} is given none")
        if not self:
            raise Error("there is no derivation to make a tree of", sentence=row)
        count, spans = self._inputs.axis_lengths("span", row)[ends[1]] - 1, []
        for part in self._own(self._results.arguments("span")).tolist():
            named = self._inputs.names.fact(self._inputs.sources["span"].declaration, part).arguments
            label = next((place for place in range(len(part)) if place not in ends), None)
            name = "X" if label is None else label_names[part[label]] if label_names else str(named[label])
            spans.append((name, part[ends[0]], part[ends[1]]))
        return tree_of_spans(spans, [str(at) for at in range(count)] if words is None else _words(words, count))

    def draw(self, words: Sequence[str] | None = None, label_names: Sequence[str] | None = None) -> Picture:
        """One derivation as a dependency tree, or as its proof if the rule file has no arcs."""
        self._only_one()
        if "arc" not in self._inputs.sources or not self._inputs.schema.starts_with_two_positions("arc"):
            return self.proof()
        heads = [None if head < 0 else head for head in self._by_word("heads").tolist()]
        shape, labels = self._inputs.dense_shape("arc"), []
        if len(shape) > 3:
            names = label_names or [str(label) for label in range(shape[3])]
            labels = ["" if label < 0 else names[label] for label in self._by_word("labels")]
        return Picture(
            _native.Picture.of_arcs([] if words is None else _words(words, len(heads)), (heads, labels), None)
        )

    def draw_parts(self, name: str, words: Sequence[str] | None = None) -> Picture:
        """One derivation's parts of a score over two positions: as links if those are in two strings, else as spans."""
        (row, _), axes = self._only_one(), self._inputs.score(name, "draw_parts", 2).declaration["axes"]
        parts, (starts, ends, *_) = self.listed(name), self._inputs.axis_lengths(name, row)
        if len(self._inputs.schema.lengths) > 1 and axes[0]["domain"] != axes[1]["domain"]:
            return Picture(_native.Picture.of_alignment(starts, ends, [part[:2] for part in parts]))
        tokens = [str(at) for at in range(ends - 1)] if words is None else _words(words, ends - 1)
        return Picture(_native.Picture.of_spans(tokens, [(a, b, " ".join(map(str, rest))) for a, b, *rest in parts]))

    def proof(self) -> Picture:
        """One derivation as a proof tree, with the names of its rules."""
        (row, rank), found = self._only_one(), self._results.found
        assert found.proofs is not None
        return Picture(found.proofs.draw(row, rank if found.proof_ranks is None else int(found.proof_ranks[row, rank])))

    def __len__(self) -> int:
        if not self.shape:
            raise TypeError("a single derivation has no length")
        return self.shape[0]

    def __bool__(self) -> bool:
        """Whether there is any derivation here."""
        return bool(np.any(self._results.scores[self._index] > -np.inf))

    def __getitem__(self, index: int | tuple[int, int]) -> "Derivations":
        if isinstance(index, tuple):
            return self[index[0]][index[1]]
        at = range(len(self))[operator.index(index)]
        return self._at(at, self._rank) if self._row is None else self._at(self._row, at)

    def __iter__(self) -> Iterator["Derivations"]:
        return map(self.__getitem__, range(len(self)))

    def __repr__(self) -> str:
        scores = np.array2string(np.asarray(self._results.scores[self._index]), precision=4, separator=", ")
        return f"<Derivations of {self._inputs.schema.name}, shape {self.shape}, score {scores}>"

    def _repr_svg_(self) -> str | None:
        return self.draw().svg() if self and not self.shape else None

    def _at(self, row: int, rank: int | None) -> "Derivations":
        return Derivations(self._results, row, rank)

    def _nested(self, read: Callable[["Derivations"], Any]) -> Any:
        return [one._nested(read) for one in self] if self.shape else read(self)

    def _only_one(self) -> tuple[int, int]:
        if self._row is None or self._rank is None:
            raise Error(f"these derivations have shape {self.shape}; index them to take one")
        return self._row, self._rank

    def _own(self, uses: Numbers) -> Numbers:
        """Without the rows and the first columns that indexing has settled."""
        if self._row is not None:
            uses = uses[slice(*np.searchsorted(uses[:, 0], [self._row, self._row + 1])), 1:]
        if self._rank is not None:
            # The rank is the second column if the sentence is still the first.
            column = int(self._row is None)
            uses = np.delete(uses[uses[:, column] == self._rank], column, 1)
        return uses.copy()

    def _by_word(self, wanted: str) -> Numbers:
        table = self._results.by_word(wanted)[self._index]
        if self._row is not None:
            name, word, _ = BY_WORD[wanted]
            table = table[..., : self._inputs.axis_lengths(name, self._row)[word] - word]
        return table.copy()


def _words(words: Sequence[str], count: int) -> list[str]:
    if len(words) != count:
        raise Error(f"`words` has {len(words)} entries, and the sentence has {count} words", part="words")
    return strings("words", words)
