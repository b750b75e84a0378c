"""A compiled rule file."""

import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from . import _native
from ._arguments import Path, as_typed, whole_number
from ._arrays import Array
from ._call import LISTED, Call, Given, choose_settings, sort_arguments
from ._distribution import Distribution
from ._errors import Error
from ._forest import Forest
from ._packed import Packed
from ._schema import Definition, Schema
from ._search import all_arcs, score, search
from ._verify import CounterExample, Report

MST = "mst"
_TREES = ("projective", "planar", "one-endpoint-crossing", "gap-one", "all")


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

    @property
    def planned_time_degree(self) -> int:
        """The same as `time_degree`, for the cheaper rules that run in its place."""
        return self._rule_file().optimized([])[1]

    def optimize(self, /, **sizes: int) -> "Rules":
        """The cheaper file that runs in its place, with the same inputs, options and answers, to read or to edit.

        Keywords give the sizes to plan for, such as `n=30, Symbol=500`.
        """
        planned = [(name, whole_number(name, value, 0, 2**30)) for name, value in sizes.items()]
        return Rules(Schema.of((self.name, self._rule_file().optimized(planned)[0], self.options, False)))

    def latex(self) -> str:
        """The rules as a paper's figure, for the package `amsmath`."""
        return self._rule_file().latex()

    def infer(
        self,
        /,
        *,
        lengths: Array = None,
        executor: str = "auto",
        precision: Any = None,
        rewrite: Any = None,
        allowed: Any = None,
        beam: Any = None,
        **inputs: Any,
    ) -> Distribution:
        """The distribution over derivations under some scores. Arrays are not read until a result is asked for.

        Args:
            lengths: The number of words in each sentence, without the root; by default, all that the arrays hold.
                With several sizes, as in "alignment", it has a column for each.
            executor: "auto", "chart" or "agenda". The answers are the same.
            precision: "double", the default, or "single", which sums in float32 and gives about six digits.
            rewrite: False runs the rules as they are written, and not as a cheaper file with the same answers.
            allowed: For any score or relation, booleans in the shape of its array: false forbids the part.
            beam: Keeps only what a beam of this width finds. The rule file must have a `beam` statement.
            inputs: For each score, an array or tensor of log weights with an axis for each of its arguments, after an
                optional batch axis. Minus infinity forbids a part, and a cell that no derivation uses may hold
                anything. In a batch, one more axis at the end gives each part a choice of labels, and a score with no
                position among its arguments may lack the batch axis.
                A score may be a callable instead. It is called once, with an index array for each argument, and
                returns a score for each of the parts that survive; a beam also calls it at each step. A callable
                with one more parameter gets the sentences first.
                For each relation, a `Relation`, its tuples, or a list with a `Relation` for each sentence.
                For each function, a callable that returns one value, or `None` to keep the rule from applying. A
                state is any hashable value.
                A size that no array shows is given by its name, and a set may be given as its members' names.
                An input that is named `precision`, `rewrite`, `allowed` or `beam` in the rule file is that input.
        """
        options = {"precision": precision, "rewrite": rewrite, "allowed": allowed, "beam": beam}
        call, callables, allowed, beam = self._sort(inputs, lengths, executor, options)
        if not callables and beam is None:
            return Distribution(call if not allowed else call._replace(known=[{"allowed": allowed}]))
        if call.schema.is_mst and beam is None:
            call, asked = all_arcs(call, callables["arc"], allowed)
            return Distribution(call._replace(known=[{"allowed": {"arc": asked}}, {"allowed": allowed}]))
        scores = [name for name in callables if name in call.schema.declarations]
        return _over(search(call, callables, scores, allowed, beam), call, callables, allowed)

    def forest(
        self,
        /,
        *,
        lengths: Array = None,
        executor: str = "auto",
        allowed: Any = None,
        beam: Any = None,
        **inputs: Any,
    ) -> Forest:
        """The derivations that survive, packed. The arguments are those of `infer`, but any score may be left out.

        The parts of such a score are listed all the same, with a score of 0, unless it is optional. So
        `rules.forest(allowed={"arc": mask})` gives the parts of a higher order that a mask on arcs leaves.
        """
        call, callables, allowed, beam = self._sort(inputs, lengths, executor, {"allowed": allowed, "beam": beam})
        unscored = [
            name
            for name, one in call.schema.declarations.items()
            if one["kind"] == "score"
            and name not in call.given
            and (name in callables or name in allowed or not one["is_optional"])
        ]
        packed = search(call, callables, unscored, allowed, beam)
        if beam is not None or not any(name in callables for name in unscored):
            return Forest._wrap(packed)
        return Forest(_over(packed, call, callables, allowed))

    def _sort(
        self, inputs: dict[str, Any], lengths: Array, executor: str, options: dict[str, Any]
    ) -> tuple[Call, dict[str, Any], Mapping[str, Array], int | None]:
        schema, chosen = self._schema, {}
        for name, value in options.items():
            if name in schema.arguments and not isinstance(value, str | dict):
                inputs[name] = value
            else:
                chosen[name] = value
        settings = choose_settings(schema, executor, chosen.get("precision"), chosen.get("rewrite"))
        call, callables = sort_arguments(schema, settings, inputs, lengths)
        allowed = chosen.get("allowed")
        if not (allowed is None or isinstance(allowed, Mapping)):
            raise TypeError("`allowed` must map the names of scores to their masks, as in {'arc': mask}")
        return call, callables, dict(allowed or {}), chosen.get("beam")

    def verify(
        self,
        *,
        max_length: int = 7,
        trees: str | None = None,
        derives: "str | Rules | None" = None,
        counts: Sequence[int] | None = None,
        segments: str | None = None,
        allow_ambiguity: bool = False,
        rename: Mapping[str, str] | None = None,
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
            derives: The same for any structure: also "taggings", "segmentations", "bracketings", "alignments" or
                "none"; or rules that derive the same ones. By default the file's scores or its comment tell.
            counts: How many structures it should derive at lengths 1, 2 and so on, with one member to each open set.
            segments: Only the segmentations whose every segment passes this guard over `i`, `j`, `n` and the options.
            allow_ambiguity: Passes a file whose only fault is ambiguity. The report keeps the counter-example.
            rename: What the class or `against` calls this file's scores: {"edge": "arc"}, {"dep(m, h)": "arc(h, m)"}.
            arcs: Only the trees whose every arc passes this guard over `h`, `m`, `n` and the file's options.
            only: Only the trees whose list of heads passes this test.
            multi_root: Check one root policy alone. By default, a file that has the option gets both.
            sizes: Sizes to fix, such as the number of members of a set.
            against: Also check that this file gives every structure the same score.
        """
        if trees is not None and derives is not None:
            raise TypeError("give `trees` or `derives`, and not both")
        if trees is not None and (derives := trees.lower().replace("_", "-")) not in _TREES:
            raise Error(f"`trees` is '{trees}', and must be one of {', '.join(_TREES)}", part="trees")
        request = {
            "max_length": whole_number("max_length", max_length),
            "class_name": None if isinstance(derives, Rules) else derives,
            "class_of": derives._rule_file() if isinstance(derives, Rules) else None,
            "counts": None if counts is None else [whole_number("counts", count) for count in counts],
            "segments": segments,
            "allow_ambiguity": bool(allow_ambiguity),
            "rename": list((rename or {}).items()),
            "arcs": arcs,
            "only": only,
            "multi_root": multi_root,
            "sizes": [(name, whole_number(name, value, 0, 2**30)) for name, value in (sizes or {}).items()],
            "against": None if against is None else against._rule_file(),
        }
        text, findings, tried, not_tried = _native.verify(self._rule_file(), request)
        examples = {check: CounterExample(*example) for check, example in findings if example is not None}
        checks = {check: example is None for check, example in findings}
        return Report(checks, examples, text, tried, not_tried, bool(allow_ambiguity))

    def _rule_file(self) -> _native.Rules:
        if self._schema.is_mst:
            raise Error("`mst` is an algorithm that has no rule file")
        return self._schema.rules

    def __getstate__(self) -> Definition:
        return self._schema.definition

    def __setstate__(self, state: Definition) -> None:
        self._schema = Schema.of(state)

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


def _over(packed: Packed, call: Call, callables: Mapping[str, Any], allowed: Mapping[str, Array]) -> Distribution:
    """The distribution over a forest that the call has found."""
    listed = {
        name: score(packed, name, callables[name])
        if name in callables
        else Given(LISTED, [packed.part_list(name).scores])
        for name in packed.scored
        if name not in call.given
    }
    # The forest has obeyed the masks, but for the labels that they forbid.
    declarations = call.schema.declarations
    of_labels = {name: mask for name, mask in allowed.items() if np.ndim(mask) == len(declarations[name]["axes"]) + 2}
    return Distribution(
        call.with_given(listed)._replace(packed=packed, known=[{"allowed": of_labels}] if of_labels else ())
    )
