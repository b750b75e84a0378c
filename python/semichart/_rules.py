"""A compiled rule file."""

import os
import warnings
from collections.abc import Callable, Mapping
from typing import Any

from . import _native
from ._arguments import Path, as_typed, whole_number
from ._backend import Array
from ._distribution import Distribution
from ._inputs import fit
from ._native import Error
from ._schema import Schema
from ._verify import CounterExample, Report

MST = "mst"


class Rules:
    """A rule file with its options set, or `mst`. It never changes; threads can share it, and it pickles."""

    def __init__(self, schema: Schema) -> None:
        if not isinstance(schema, Schema):
            raise TypeError("make Rules with Rules.load(name_or_path) or Rules.parse(text)")
        self._schema = schema

    @classmethod
    def load(cls, source: Path, /, **options: bool | int) -> "Rules":
        """Compiles a built-in rule file such as "eisner", the file at a path, or a rule file's text.

        "mst" gives all dependency trees, crossing arcs included, with the scores and options of "eisner".
        Keywords set the file's options, such as `multi_root=True`.
        """
        if source == MST:
            return cls(
                Schema(_native.Rules.parse(MST, _native.Rules.load("eisner", []).text(), as_typed(options)), True)
            )
        if isinstance(source, str) and ("\n" in source or ":-" in source):
            return cls._checked(_native.Rules.parse("rules", source, as_typed(options)))
        # A path object is never taken for a built-in name.
        name = source if isinstance(source, str) else os.path.join(os.curdir, source)
        return cls._checked(_native.Rules.load(name, as_typed(options)))

    @classmethod
    def parse(cls, text: str, name: str = "rules", /, **options: bool | int) -> "Rules":
        """Compiles a rule file's text, which messages will call `name`."""
        return cls._checked(_native.Rules.parse(name, text, as_typed(options)))

    @classmethod
    def _checked(cls, rules: _native.Rules) -> "Rules":
        for warning in rules.warnings():
            warnings.warn(warning.removeprefix("warning: "), stacklevel=3)
        return cls(Schema(rules, False))

    def with_options(self, /, **options: bool | int) -> "Rules":
        """The same file with some options changed."""
        rules = _native.Rules.parse(self.name, self._schema.rules.text(), as_typed(self.options | options))
        return Rules(Schema(rules, self._schema.is_mst))

    @property
    def name(self) -> str:
        """What messages call it."""
        return self._schema.name

    @property
    def text(self) -> str:
        """Its source."""
        return self._rule_file().text()

    @property
    def options(self) -> dict[str, bool | int]:
        """Each option's value."""
        return dict(self._schema.rules.options())

    @property
    def inputs(self) -> dict[str, tuple[str, ...]]:
        """Each score and relation that `infer` takes, with the names of its arguments."""
        declarations = self._schema.declarations.items()
        return {name: tuple(axis["name"] for axis in found["axes"]) for name, found in declarations}

    @property
    def time_degree(self) -> int:
        """The power of the length with which the time grows."""
        return self._rule_file().degrees()[0]

    @property
    def space_degree(self) -> int:
        """The power of the length with which the memory grows."""
        return self._rule_file().degrees()[1]

    def latex(self) -> str:
        """The rules as a paper's figure, for the package `amsmath`."""
        return self._rule_file().latex()

    def infer(self, /, *, lengths: Array = None, executor: str = "auto", **inputs: Any) -> Distribution:
        """The distribution over derivations under some scores. Nothing is computed until a result is asked for.

        Args:
            lengths: The number of words in each sentence, without the root; by default, all that the arrays hold.
                With several sizes, as in "alignment", it has a column for each.
            executor: "auto", "chart" or "agenda". The answers are the same.
            inputs: For each score, an array or tensor of log weights with an axis for each of its arguments, after an
                optional batch axis. Minus infinity forbids a part, and a cell that no derivation uses may hold
                anything. In a batch, one more axis at the end gives each part a choice of labels, and a score with no
                position among its arguments may lack the batch axis. For each relation, a `Relation`, or its tuples.
                A size that no array shows is given by its name.
        """
        return Distribution(fit(self._schema, inputs, lengths, executor))

    def verify(
        self,
        *,
        max_length: int = 7,
        trees: str = "projective",
        arcs: str | None = None,
        only: Callable[[list[int]], bool] | None = None,
        multi_root: bool | None = None,
        sizes: Mapping[str, int] | None = None,
        against: "Rules | None" = None,
    ) -> Report:
        """Runs the file on all short inputs, as `semichart verify` does. A file that fails raises no exception.

        Args:
            max_length: The longest input, from 1 to 8.
            trees: What the file should derive: "projective", "planar", "one-endpoint-crossing", "gap-one" or "all".
            arcs: Only the trees whose every arc passes this guard over `h`, `m`, `n` and the file's options.
            only: Only the trees whose list of heads passes this test.
            multi_root: Check one root policy alone. By default, a file that has the option gets both.
            sizes: Sizes to fix, such as the number of members of a set.
            against: Also check that this file gives every structure the same score.
        """
        request = {
            "max_length": whole_number("max_length", max_length),
            "trees": trees,
            "arcs": arcs,
            "only": only,
            "multi_root": multi_root,
            "sizes": [(name, whole_number(name, value, 0, 2**30)) for name, value in (sizes or {}).items()],
            "against": None if against is None else against._rule_file(),
        }
        text, findings = _native.verify(self._rule_file(), request)
        examples = {check: CounterExample(*example) for check, example in findings if example is not None}
        return Report({check: example is None for check, example in findings}, examples, text)

    def _rule_file(self) -> _native.Rules:
        if self._schema.is_mst:
            raise Error("`mst` is an algorithm that has no rule file")
        return self._schema.rules

    def __getstate__(self) -> tuple[str, str, dict[str, bool | int], bool]:
        return self.name, self._schema.rules.text(), self.options, self._schema.is_mst

    def __setstate__(self, state: tuple[str, str, dict[str, bool | int], bool]) -> None:
        name, text, options, is_mst = state
        self._schema = Schema(_native.Rules.parse(name, text, as_typed(options)), is_mst)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Rules) and self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(self._schema.rules.text())

    def __repr__(self) -> str:
        options = "".join(f", {name}={value}" for name, value in self.options.items())
        return f"<Rules {self.name}{options}>"

    def _repr_latex_(self) -> str | None:
        # Jupyter's MathJax has neither small capitals nor sizes of text.
        if self._schema.is_mst:
            return None
        return self.latex().split("\n", 1)[1].replace(r"\textsc", r"\textsf").replace(r"\footnotesize ", "")
