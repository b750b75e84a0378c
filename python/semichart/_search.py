"""Lists the parts that survive a mask or a beam, and asks callables for their scores."""

import inspect
from collections.abc import Callable, Collection, Mapping
from typing import Any

import numpy as np

from . import _native
from ._arguments import whole_number
from ._arrays import Array, Numbers, as_array, to_booleans
from ._call import DENSE, LISTED, Call, Given
from ._constraints import constrain
from ._direct import adopt, backend_for
from ._errors import Error
from ._fitting import fit
from ._inputs import Inputs
from ._labels import solver_for
from ._names import Names, Numbering
from ._packed import Packed
from ._traced import not_at_hand, tracer_of

Callables = Mapping[str, Callable[..., Any]]


def search(
    call: Call, callables: Callables, unscored: Collection[str], allowed: Mapping[str, Array], beam: int | None
) -> Packed:
    """The parts of the scores in `unscored` are listed with a score of 0, unless their callables steer a beam."""
    schema = call.schema
    masks = {name: _unlabelled(call, name, mask) for name, mask in allowed.items() if name in unscored}
    inputs = _structure(call, masks, unscored, beam is not None)
    inputs = constrain(inputs, {"allowed": {**allowed, **masks}})
    names, is_batch = inputs.names, inputs.is_batch
    names.states = Numbering()
    functions = {name: function for name, function in callables.items() if name in schema.functions}
    scorers = {} if beam is None else {name: one for name, one in callables.items() if name not in functions}
    request = {
        "unscored": [name for name in unscored if name not in masks],
        "functions": [
            (name, _function(schema.functions[name], one, names, is_batch)) for name, one in functions.items()
        ],
        "beam": None if beam is None else whole_number("beam", beam, 1),
        "scorers": [(name, _scorer(inputs, name, one, names)) for name, one in scorers.items()],
    }
    forests = solver_for(inputs).unlabelled(by_best=beam is not None).batch.forests(request)
    scored = [name for name in schema.declarations if name in call.given or name in unscored]
    return Packed(schema, forests, scored, inputs.sizes, inputs.capacity, is_batch, names)


def _unlabelled(call: Call, name: str, mask: Array) -> Numbers:
    booleans = to_booleans(f"allowed['{name}']", mask)
    has_labels = booleans.ndim == len(call.schema.declarations[name]["axes"]) + 2
    return np.asarray(booleans.any(-1)) if has_labels else booleans


def _structure(call: Call, masks: Mapping[str, Numbers], unscored: Collection[str], has_beam: bool) -> Inputs:
    """The inputs, with zeros for the scores that have only a mask, or whose values are not at hand."""
    leaves = call.leaves()
    if tracer_of(leaves) is not None:
        if has_beam:
            raise not_at_hand("beam")
        call = call.with_leaves(_zeros(leaf.shape) if tracer_of([leaf]) else leaf for leaf in leaves)
    call, _, _ = adopt(call.with_given({name: Given(DENSE, [_zeros(mask.shape)]) for name, mask in masks.items()}))
    return fit(call, elsewhere=unscored)


def _zeros(shape: tuple[int, ...]) -> Numbers:
    return np.broadcast_to(np.float32(0), shape)


def score(packed: Packed, name: str, function: Callable[..., Any]) -> Given:
    arity = len(packed.schema.declarations[name]["axes"])
    indices = packed.indices(name, _takes_sentence(name, function, arity, packed.is_batch))
    return Given(LISTED, [_scores(name, function(*indices), len(packed.part_list(name).scores))])


def _scores(name: str, returned: Any, count: int) -> Array:
    if returned is None:
        raise TypeError(f"`{name}` returned None, and must return an array with a score for each part")
    scores = as_array(name, returned)
    if scores.ndim not in (1, 2) or scores.shape[0] != count:
        cause = f"`{name}` returned the shape {tuple(scores.shape)} for {count} parts, and needs ({count},)"
        raise Error(cause, part=name)
    return scores


def all_arcs(call: Call, function: Callable[..., Any], allowed: Mapping[str, Array]) -> tuple[Call, Numbers]:
    """For `mst`, which has no forest: the call with a dense score, and the arcs of it that the callable gave."""
    masks = {name: _unlabelled(call, name, mask) for name, mask in allowed.items() if name == "arc"}
    inputs = _structure(call, masks, ["arc"], has_beam=False)
    nodes, last = np.arange(inputs.capacity[0] + 1), inputs.sizes[:, :1, None]
    is_asked = (nodes[:, None] <= last) & (nodes <= last) & (nodes > 0) & (nodes[:, None] != nodes)
    indices = np.nonzero(is_asked := is_asked & masks.get("arc", True))
    with_sentence = _takes_sentence("arc", function, 2, inputs.is_batch)
    scores = _scores("arc", function(*indices[not with_sentence :]), len(indices[0]))
    places, rows = np.maximum(is_asked.cumsum() - 1, 0).reshape(is_asked.shape), slice(None) if inputs.is_batch else 0
    dense = scores[places[rows]] if len(scores) else _zeros(places[rows].shape)
    return call.with_given({"arc": Given(DENSE, [dense])}), is_asked[rows]


def _takes_sentence(name: str, function: Callable[..., Any], arity: int, is_batch: bool) -> bool:
    """In a batch it comes first, unless the callable has no room for it."""
    if not callable(function):
        raise TypeError(f"`{name}` must be a callable, and not {type(function).__name__}")
    try:
        signature = inspect.signature(getattr(function, "forward", function))
    except ValueError:
        return is_batch
    if any(parameter.kind == parameter.VAR_POSITIONAL for parameter in signature.parameters.values()):
        return is_batch
    for count in (arity, arity + 1):
        try:
            signature.bind(*range(count))
        except TypeError:
            continue
        return count > arity
    raise TypeError(f"`{name}` must take {arity} arguments, or the sentence and then those, and takes {signature}")


def _function(
    declaration: "_native.Declaration", function: Callable[..., Any], names: Names, is_batch: bool
) -> Callable[[int, list[int]], int | None]:
    with_sentence = _takes_sentence(declaration["name"], function, len(declaration["axes"]), is_batch)

    def call(row: int, arguments: list[int]) -> int | None:
        values = names.fact(declaration, arguments).arguments
        return names.result(declaration, function(row, *values) if with_sentence else function(*values))

    return call


def _scorer(inputs: Inputs, name: str, function: Callable[..., Any], names: Names) -> Callable[[Numbers], Numbers]:
    axes, mask = inputs.schema.declarations[name]["axes"], inputs.sources.get(name)
    with_sentence = _takes_sentence(name, function, len(axes), inputs.is_batch)

    def call(flat: Numbers) -> Numbers:
        table = flat.reshape(-1, 1 + len(axes))
        is_allowed = np.ones(len(table), bool) if mask is None else mask.weights[tuple(table.T)] > -np.inf
        sentences, *arguments = table[is_allowed].T.copy()
        indices = [sentences] * with_sentence + list(map(names.column, axes, arguments))
        returned = _scores(name, function(*indices), len(sentences))
        given = backend_for([returned]).adopt(name, returned)[1]
        scores = np.full(len(table), -np.inf)
        scores[is_allowed] = given if given.ndim == 1 else given.max(1)
        return scores

    return call
