"""A user's own semiring."""

from abc import ABC, abstractmethod
from functools import reduce
from typing import Any, Generic, TypeVar

import numpy as np

from ._names import Fact
from ._solver import Solver

Value = TypeVar("Value")


class Semiring(ABC, Generic[Value]):
    """A commutative semiring, for `Distribution.evaluate`. Any object with these members will do.

    The goal's value is the sum, over the derivations that are not forbidden, of the product of their parts' weights.
    Sums and products are reordered and regrouped, so `plus` and `times` must not change their operands.
    """

    zero: Value
    """The value of an item with no derivation."""
    one: Value
    """The value of an axiom."""

    @abstractmethod
    def plus(self, a: Value, b: Value) -> Value:
        """Joins two ways to derive one item."""

    @abstractmethod
    def times(self, a: Value, b: Value) -> Value:
        """Joins two operands of one rule."""

    @abstractmethod
    def weight(self, part: Fact, score: float) -> Value:
        """The value of a part whose log weight is `score`, a finite number. A non-local score comes with its item."""

    def has_converged(self, before: Value, after: Value) -> bool | None:
        """Whether a sum round a cycle is complete, given an item's value before and after one more round.

        `None` means that the semiring cannot tell; an input with a cycle is then refused.
        """
        return None


def evaluate(solver: Solver, semiring: Semiring[Any]) -> list[Any]:
    names, weights = solver.inputs.names, solver.weights

    def weight(row: int, predicate: int, arguments: list[int], score: float, at: tuple[int, list[int]] | None) -> Any:
        if at is None or not solver.sources[at[0]].is_labelled:
            return semiring.weight(names.fact(solver.inputs.schema.predicates[predicate], arguments), score)
        source = solver.sources[at[0]]
        scores = weights[at[0]][source.cells(np.array([[row, 0, *at[1]]]))][0]
        labels = np.flatnonzero(scores > -np.inf).tolist()
        facts = (names.fact(source.declaration, [*arguments, label]) for label in labels)
        return reduce(semiring.plus, map(semiring.weight, facts, scores[labels].tolist()), semiring.zero)

    operations = {name: getattr(semiring, name) for name in ("zero", "one", "plus", "times")}
    operations |= {"weight": weight, "has_converged": getattr(semiring, "has_converged", None)}
    return solver.unlabelled().batch.evaluate(operations)
