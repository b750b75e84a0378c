"""Packed forests."""

import operator
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from . import _native
from ._arguments import Path, whole_number
from ._arrays import Numbers, as_array
from ._call import LISTED, Call, Given, check_names, choose_settings
from ._distribution import Distribution
from ._errors import Error
from ._names import Fact, Names, Numbering
from ._packed import Packed
from ._schema import Schema
from ._search import score


@dataclass(frozen=True)
class Node:
    """An item in a forest. After cube pruning, an item has one node for each of its signatures."""

    forest: "Forest"
    """Its sentence's forest."""
    index: int
    """Its place in that forest's `nodes`."""

    @property
    def item(self) -> Fact:
        """The item that it stands for."""
        return self.forest._fact(*self.forest._packed.native.item(0, self.index))

    @property
    def edges(self) -> list["Edge"]:
        """The ways to derive it; there is at least one."""
        return [Edge(self.forest, edge) for edge in self.forest._packed.native.edges(0, self.index)]

    @property
    def signature(self) -> Any:
        """What cube pruning gave it; `None` in any other forest."""
        signatures = self.forest._signatures
        return signatures[0][self.index] if signatures else None

    def __repr__(self) -> str:
        return f"<Node {self.index}: {self.item}>"


class Edge:
    """A hyperedge: one application of a rule in a forest."""

    def __init__(self, forest: "Forest", edge: "_native.Hyperedge") -> None:
        self._forest = forest
        self._head, self._rule, self._tails, self._parts, self._non_local = edge

    @property
    def sentence(self) -> int:
        """The place of its sentence in the batch."""
        return self._forest._sentence

    @property
    def rule(self) -> str:
        """The name of the rule that it applies."""
        return self._rule

    @property
    def head(self) -> Node:
        """The node that it derives."""
        return Node(self._forest, self._head)

    @property
    def tails(self) -> list[Node]:
        """The items in the rule's body, in the order written. Side conditions have none."""
        return [Node(self._forest, tail) for tail in self._tails]

    @property
    def parts(self) -> list[Fact]:
        """The scores and tuples in the rule's body, in the order written."""
        return [self._forest._fact(*self._forest._packed.native.part(0, part)[:2]) for part in self._parts]

    @property
    def score(self) -> float:
        """The sum of the scores of its parts, and of what cube pruning added."""
        return self._non_local + sum(self._forest._packed.native.part(0, part)[2] for part in self._parts)

    def __repr__(self) -> str:
        body = ", ".join(map(str, [*(tail.item for tail in self.tails), *self.parts]))
        return f"<Edge {self.rule}: {self.head.item}{' :- ' if body else ''}{body}>"


class Forest:
    """Every derivation of a sentence, or of each in a batch, packed as a hypergraph with a score for each part.

    It holds only what some derivation uses, so its cost follows the parts that survive. It never changes, and it
    pickles. `Rules.forest` makes one, and so does `Forest(distribution)`, with that distribution's scores.
    """

    _signatures: Sequence[Sequence[Any]] = ()
    _sentence = 0

    def __init__(self, distribution: Distribution) -> None:
        if not isinstance(distribution, Distribution):
            raise TypeError("make a Forest with Forest(distribution), Rules.forest(...) or Forest.load(path)")
        direct = distribution._at_hand("Forest")
        inputs, native = direct.inputs, direct.solver.unlabelled().forests()
        self._packed = Packed(
            inputs.schema, native, list(inputs.sources), inputs.sizes, inputs.capacity, inputs.is_batch, inputs.names
        )

    @classmethod
    def _wrap(cls, packed: Packed, signatures: Sequence[Sequence[Any]] = ()) -> "Forest":
        forest = cls.__new__(cls)
        forest._packed, forest._signatures = packed, signatures
        return forest

    @classmethod
    def load(cls, path: Path) -> "Forest":
        """Opens one sentence's forest, from `save` or from the command. It carries its rule file."""
        native = _native.Forests.load(path)
        schema, sizes = Schema(native.rules(0), False), [size or 0 for size in native.least_sizes(0)]
        names = Names.of_forest(schema, native.rules(0))
        scored = [name for name, one in schema.declarations.items() if not one["is_optional"]]
        scored = [name for name in schema.declarations if name in scored or native.parts(schema.rules, name)[2].size]
        return cls._wrap(Packed(schema, native, scored, np.array([sizes], np.int64), sizes, False, names))

    def save(self, path: Path) -> None:
        """Writes one sentence's forest, whole or not at all. States are saved as numbers; a pickle keeps them."""
        self._one().native.save(0, path)

    @property
    def parts(self) -> dict[str, tuple[Numbers, ...]]:
        """For each score and relation, its distinct parts: an index array for each argument.

        In a batch the sentence comes first, so that `dense[forest.parts[name]]` is always the flat scores.
        """
        return {name: self._packed.indices(name, self._packed.is_batch) for name in self._packed.scored}

    @property
    def scores(self) -> dict[str, Numbers]:
        """The flat scores that it was made with, in the order of `parts`."""
        return {name: self._packed.part_list(name).scores.copy() for name in self._packed.scored}

    def infer(self, /, **scores: Any) -> Distribution:
        """The distribution over its derivations. Marginals are flat, in the order of `parts`.

        Each score is a flat array with an entry for each of its `parts`, and perhaps a last axis of labels; or a
        callable that gives one, as for `Rules.infer`. A score that is left out keeps the forest's own.
        """
        packed, given = self._packed, {}
        check_names(packed.schema, scores, packed.scored)
        for name in packed.scored:
            value = scores.get(name)
            if callable(value):
                given[name] = score(packed, name, value)
            else:
                given[name] = Given(LISTED, [packed.part_list(name).scores if value is None else as_array(name, value)])
        settings = choose_settings(packed.schema, "auto", None, None)
        return Distribution(Call(packed.schema, settings, given, {}, {}, None, packed))

    def prune(self, threshold: float) -> "Forest":
        """Keeps the hyperedges whose marginal is at least `threshold`, and those of the best derivation."""
        return self._wrap(replace(self._packed, native=self._packed.native.prune(float(threshold))))

    def cube_prune(
        self,
        k: int,
        combine: Callable[[Edge, int, list[Any]], tuple[Hashable, float]],
        choices: Callable[[Edge], int] | None = None,
    ) -> "Forest":
        """Adds scores that look further than one rule. It is exact once `k` is large enough.

        Args:
            k: How many derivations each item keeps.
            combine: Takes a hyperedge, the choice, and the signatures of its tails. It returns the signature of the
                derivation that they make, and the score to add, or minus infinity. A signature is all that later
                scores need to know; derivations of one item with equal signatures recombine.
            choices: In how many ways a hyperedge can be applied, such as one for each label; by default 1. They are
                tried in order, so put the likeliest first.
        """
        numbering, rows = Numbering(), list(self) if self._packed.is_batch else [self]

        def numbered(row: int, edge: "_native.Hyperedge", choice: int, tails: list[int]) -> tuple[int, float]:
            signature, added = combine(Edge(rows[row], edge), choice, [numbering.values[tail] for tail in tails])
            return numbering.number(signature), float(added)

        def counted(row: int, edge: "_native.Hyperedge") -> int:
            return 1 if choices is None else whole_number("choices(...)", choices(Edge(rows[row], edge)))

        scorer = {"combine": numbered, "choices": choices and counted}
        native, signatures = self._packed.native.cube_prune(whole_number("k", k, 1), scorer)
        values = [[numbering.values[number] for number in row] for row in signatures]
        return self._wrap(replace(self._packed, native=native), values)

    @property
    def node_count(self) -> int:
        """The number of nodes, in all its sentences."""
        return sum(nodes for nodes, _ in self._packed.native.counts())

    @property
    def edge_count(self) -> int:
        """The number of hyperedges, in all its sentences."""
        return sum(edges for _, edges in self._packed.native.counts())

    @property
    def nodes(self) -> list[Node]:
        """One sentence's nodes. A tail comes before its head, unless the two are on a cycle."""
        return [Node(self, index) for index in range(self._one().native.counts()[0][0])]

    @property
    def goal(self) -> Node | None:
        """One sentence's last node; `None` if it has no derivation."""
        count = self._one().native.counts()[0][0]
        return Node(self, count - 1) if count else None

    def dot(self) -> str:
        """One sentence's forest, for Graphviz."""
        return self._one().native.dot(0)

    def __len__(self) -> int:
        if not self._packed.is_batch:
            raise TypeError("one sentence's forest has no length")
        return len(self._packed.sizes)

    def __bool__(self) -> bool:
        """Whether it has any derivation."""
        return self.node_count > 0

    def __getitem__(self, sentence: int) -> "Forest":
        row, packed = range(len(self))[operator.index(sentence)], self._packed
        sizes, native = packed.sizes[row : row + 1], packed.native.select(row)
        one = replace(packed, native=native, sizes=sizes, capacity=sizes[0].tolist(), is_batch=False)
        forest = self._wrap(one, self._signatures[row : row + 1])
        forest._sentence = row
        return forest

    def __iter__(self) -> Iterator["Forest"]:
        return map(self.__getitem__, range(len(self)))

    def __getstate__(self) -> dict[str, Any]:
        packed, states = self._packed, self._packed.names.states
        return {
            "rules": packed.schema.definition,
            "forests": packed.native.to_bytes(),
            "layout": (list(packed.scored), packed.sizes, list(packed.capacity), packed.is_batch),
            "states": None if states is None else states.values,
            "signatures": self._signatures,
        }

    def __setstate__(self, state: dict[str, Any]) -> None:
        schema, native = Schema.of(state["rules"]), _native.Forests.from_bytes(state["forests"])
        names = Names.of_forest(schema, native.rules(0)) if state["forests"] else Names(schema, {})
        names.states = None if state["states"] is None else Numbering(state["states"])
        scored, sizes, capacity, is_batch = state["layout"]
        self._packed = Packed(schema, native, scored, sizes, capacity, is_batch, names)
        self._signatures = state["signatures"]

    def __repr__(self) -> str:
        batch = f"{len(self)} sentences, " if self._packed.is_batch else ""
        return f"<Forest of {self._packed.schema.name}, {batch}{self.node_count} nodes, {self.edge_count} hyperedges>"

    def _one(self) -> Packed:
        if self._packed.is_batch:
            raise Error(f"this forest has {len(self)} sentences; index it to take one")
        return self._packed

    def _fact(self, predicate: int, arguments: Sequence[int]) -> Fact:
        return self._packed.names.fact(self._packed.schema.predicates[predicate], arguments)
