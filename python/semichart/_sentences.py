"""Sentences with their tags and dependency trees."""

from collections.abc import Iterable, Sequence
from functools import cached_property
from typing import IO, Any

from . import _native
from ._arguments import Path, strings, whole_number
from ._errors import Error
from ._pictures import Picture

_BLANK = "_"


class Sentence:
    """Words, with any of CoNLL-U's other columns. `str` gives CoNLL-U, and Jupyter shows the tree.

    Each column has an entry for each word: `"_"` if it is not given, or `None` for a head or a label.
    A sentence that was read keeps its comments, multiword tokens and empty nodes.
    """

    def __init__(
        self,
        words: Sequence[str],
        upos: Sequence[str] | None = None,
        *,
        xpos: Sequence[str] | None = None,
        lemmas: Sequence[str] | None = None,
        feats: Sequence[str] | None = None,
        heads: Sequence[int | None] | None = None,
        labels: Sequence[str | None] | None = None,
    ) -> None:
        forms = strings("words", words)

        def column(name: str, values: Any) -> list[Any]:
            if isinstance(values, str):
                raise TypeError(f"`{name}` must be a list with an entry for each word, and not str")
            entries = [None] * len(forms) if values is None else list(values)
            if len(entries) != len(forms):
                raise Error(f"`{name}` has {len(entries)} entries, and needs one for each of {len(forms)} words")
            return entries

        def text(name: str, values: Any) -> list[str]:
            return strings(name, [_BLANK if entry is None else entry for entry in column(name, values)])

        numbers = [head if head is None else whole_number("heads", head, 0, 2**31) for head in column("heads", heads)]
        tags = text("lemmas", lemmas), text("upos", upos), text("xpos", xpos), text("feats", feats)
        self._native = _native.Sentence(list(zip(forms, *tags, numbers, text("labels", labels), strict=True)))

    @classmethod
    def _wrap(cls, native: _native.Sentence) -> Any:
        sentence = cls.__new__(cls)
        sentence._native = native
        return sentence

    @cached_property
    def _rows(self) -> "list[_native.Columns]":
        return self._native.rows()

    @property
    def words(self) -> list[str]:
        """FORM."""
        return [row[0] for row in self._rows]

    @property
    def lemmas(self) -> list[str]:
        """LEMMA."""
        return [row[1] for row in self._rows]

    @property
    def upos(self) -> list[str]:
        """UPOS, the coarse tags."""
        return [row[2] for row in self._rows]

    @property
    def xpos(self) -> list[str]:
        """XPOS, the fine tags."""
        return [row[3] for row in self._rows]

    @property
    def feats(self) -> list[str]:
        """FEATS."""
        return [row[4] for row in self._rows]

    @property
    def heads(self) -> list[int | None]:
        """HEAD: a word's number from 1, or 0 for the root."""
        return [row[5] for row in self._rows]

    @property
    def labels(self) -> list[str | None]:
        """DEPREL."""
        return [None if row[6] == _BLANK else row[6] for row in self._rows]

    def draw(self, gold: "Sentence | None" = None) -> Picture:
        """The tree; with `gold`, both trees, with the arcs in which they differ marked."""
        if gold is not None and gold.words != self.words:
            raise Error("`gold` must have the same words")
        return Picture(_native.Picture.of_arcs(self.words, self._arcs(), None if gold is None else gold._arcs()))

    def to_nltk(self) -> Any:
        """The tree as an `nltk.DependencyGraph`, whose `tree()` is an `nltk.Tree`.

        If several words hang from the root, that tree has a top of its own, `ROOT`.
        """
        from nltk import DependencyGraph

        if 0 in self.heads and None in self.heads:
            headless = self.heads.index(None) + 1
            raise Error(f"word {headless} has no head, so NLTK's tree would lose it", index=(headless,))
        graph = DependencyGraph()
        for address, (word, lemma, upos, xpos, feats, head, label) in enumerate(self._rows, 1):
            columns = {"word": word, "lemma": lemma, "ctag": upos, "tag": xpos, "feats": feats}
            graph.nodes[address].update(columns, address=address, head=head, rel=label)
            if head is not None:
                graph.nodes[head]["deps"][label].append(address)
            if head == 0 and graph.root is None:
                graph.root, graph.top_relation_label = graph.nodes[address], label
        if self.heads.count(0) > 1:
            graph.root = graph.nodes[0]
            graph.root["word"] = "ROOT"
        return graph

    def _arcs(self) -> tuple[list[int | None], list[str]]:
        return self.heads, [label or "" for label in self.labels]

    def __len__(self) -> int:
        return len(self._native)

    def __str__(self) -> str:
        return self._native.conllu()

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {' '.join(self.words)!r}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sentence) and str(self) == str(other)

    def __hash__(self) -> int:
        return hash(str(self))

    def __getstate__(self) -> tuple[str, dict[str, Any]]:
        return str(self), {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def __setstate__(self, state: tuple[str, dict[str, Any]]) -> None:
        text, attributes = state
        read = _native.split_conllu("a pickle", text.encode())
        vars(self).update(attributes, _native=read[0] if read else _native.Sentence([]))

    def _repr_svg_(self) -> str:
        return self.draw().svg()


def split_conllu(text: str | bytes, name: str = "text") -> list[Sentence]:
    """Comments after the last sentence come as a sentence with no words."""
    return [Sentence._wrap(one) for one in _native.split_conllu(name, text.encode() if isinstance(text, str) else text)]


def read_conllu(source: Path | IO[str] | IO[bytes]) -> list[Sentence]:
    """The sentences of a CoNLL-U or CoNLL-X file: a path, or an open file such as `io.StringIO(text)`."""
    if hasattr(source, "read"):
        return [sentence for sentence in split_conllu(source.read(), str(getattr(source, "name", "text"))) if sentence]
    return [Sentence._wrap(native) for native in _native.read_conllu(source)]


def natives(name: str, sentences: Iterable[Sentence]) -> list[_native.Sentence]:
    listed = list(sentences)
    for index, sentence in enumerate(listed):
        if not isinstance(sentence, Sentence):
            raise TypeError(f"`{name}[{index}]` must be a Sentence, and not {type(sentence).__name__}")
    return [sentence._native for sentence in listed]


def evaluate(gold: Iterable[Sentence], predicted: Iterable[Sentence], *, punctuation: bool = True) -> dict[str, float]:
    """`uas`, `las`, `root` and `complete_match` in percent, by CoNLL 2018; or leaving punctuation out."""
    right, given = natives("gold", gold), natives("predicted", predicted)
    if len(right) != len(given):
        raise Error(f"`gold` has {len(right)} sentences, and `predicted` has {len(given)}")
    return dict(_native.evaluate(right, given, punctuation))
