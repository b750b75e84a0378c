"""Answers for arrays that torch or JAX is tracing, and whose values are therefore not at hand."""

import sys
from collections.abc import Sequence
from typing import Any

from ._arrays import Array
from ._call import LISTED, Call
from ._derivations import Derivations
from ._direct import Question
from ._errors import Error
from ._requests import request_for


def tracer_of(arrays: Sequence[Array]) -> Any:
    """The module that puts requests into the graph, if any of the arrays is in one."""
    torch, jax = sys.modules.get("torch"), sys.modules.get("jax")
    for array in arrays:
        # Releases of torch before 2.3 cannot say that they are compiling.
        if (
            torch is not None
            and isinstance(array, torch.Tensor)
            and (
                getattr(torch.compiler, "is_compiling", bool)()
                or torch._C._are_functorch_transforms_active()
                or torch.autograd.forward_ad.unpack_dual(array).tangent is not None
            )
        ):
            from . import _torch_operator

            return _torch_operator
        if jax is not None and isinstance(array, jax.core.Tracer):
            from . import _jax_operator

            return _jax_operator
    return None


def arrays_in(call: Call, *more: Any) -> list[Array]:
    arrays = call.leaves()
    for value in (call.lengths, *call.sizes.values(), *[one for known in call.known for one in known.values()], *more):
        if isinstance(value, dict):
            arrays += value.values()
        else:
            arrays.append(value)
    return arrays


def not_at_hand(what: str) -> Error:
    return Error(f"`{what}` has no shape or value while the arrays are traced; ask for it outside the transformation")


def value(tracer: Any, calls: Sequence[Call], question: Question) -> Array:
    return tracer.value(*request_for(calls, question))


def marginals(tracer: Any, call: Call) -> Sequence[Array]:
    return tracer.slopes(*request_for([call], ["log_z"]))  # type: ignore[no-any-return]


class TracedDerivations(Derivations):
    """Each result finds the derivations again. Indexing leaves the padding on."""

    def __init__(self, tracer: Any, call: Call, question: Question, row: int | None, rank: int | None) -> None:
        self._tracer, self._call, self._question = tracer, call, question
        self._row, self._rank = row, rank

    def __getattr__(self, name: str) -> Any:
        if name in ("_results", "_inputs"):
            raise not_at_hand("a list of parts")
        raise AttributeError(name)

    @property
    def _index(self) -> tuple[int | slice, int | slice]:
        return slice(None) if self._row is None else self._row, slice(None) if self._rank is None else self._rank

    def _whole(self, name: str, *more: Any) -> Array:
        return self._tracer.constant(*request_for([self._call], [name, self._question, *more]))

    @property
    def shape(self) -> tuple[int, ...]:
        rows, ranks = (self._call.rows() or 0,), tuple(self._question[1:2])
        return (rows if self._row is None else ()) + (ranks if self._rank is None else ())

    @property
    def score(self) -> Array:
        return value(self._tracer, [self._call], ["score", self._question])[self._index]

    def log_probabilities(self, call: Call) -> Array:
        if call is not self._call:
            raise Error("`log_prob` takes only its own derivations, and alone; give the `heads` of any others")
        return value(self._tracer, [call], ["log_probabilities", self._question])[self._index]

    @property
    def heads(self) -> Array:
        return self._whole("heads")[self._index]

    @property
    def labels(self) -> Array:
        return self._whole("labels")[self._index]

    @property
    def tags(self) -> Array:
        return self._whole("tags")[self._index]

    def indicators(self, name: str) -> Array:
        return self._whole("indicators", name)[
            self._index[1] if self._call.given[name].layout == LISTED else self._index
        ]

    def _at(self, row: int, rank: int | None) -> Derivations:
        return TracedDerivations(self._tracer, self._call, self._question, row, rank)

    def __repr__(self) -> str:
        return f"<Derivations of {self._call.schema.name}, traced>"
