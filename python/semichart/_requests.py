"""A question as a compiler sees it: constants, which we call the request, and a flat list of arrays.

The leaves come first among the arrays. A request is answered in one of three stages:

- "value" gives one array, with the sentence as its first axis;
- "slopes" gives that, then `Quantity.slopes`, then `Quantity.owners`;
- "bend" takes a direction for each leaf after the arrays, and gives `Quantity.bend`.
"""

from collections.abc import Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Array, Numbers
from ._call import DENSE, LISTED, OWN_RELATIONS, Call, Given, Settings
from ._direct import Direct, Question
from ._errors import Error
from ._found import BY_WORD
from ._packed import Packed
from ._schema import owner_of

Request: TypeAlias = Any
Shape: TypeAlias = tuple[Any, ...]
"""Its lengths may be symbols."""


def _flatten(value: Any, arrays: list[Array]) -> Any:
    """Moves the arrays out of nested lists and dicts."""
    if value is None or isinstance(value, str | int | float):
        return value
    if isinstance(value, list | tuple | range):
        return ("list", *[_flatten(one, arrays) for one in value])
    if isinstance(value, Mapping):
        return ("dict", *[(key, _flatten(one, arrays)) for key, one in value.items()])
    arrays.append(value)
    return ("array", len(arrays) - 1)


def _restore(flat: Any, arrays: Sequence[Array]) -> Any:
    if not isinstance(flat, list | tuple):
        return flat
    if flat[0] == "dict":
        return {key: _restore(one, arrays) for key, one in flat[1:]}
    return arrays[flat[1]] if flat[0] == "array" else [_restore(one, arrays) for one in flat[1:]]


def request_for(calls: Sequence[Call], question: Question) -> tuple[Request, list[Array], list[Array]]:
    """Also returns the leaves, and the other arrays."""
    others: list[Array] = []
    described = [
        [
            call.schema.token if call.packed is None else call.packed.token,
            list(call.settings),
            [[name, one.layout, len(one.weights), one.tuples] for name, one in call.given.items()],
            [call.sizes, call.members, call.lengths, call.known],
        ]
        for call in calls
    ]
    leaves = [leaf for call in calls for leaf in call.leaves()]
    return (len(leaves), _flatten([described, question], others)), leaves, others


def _read(request: Request, arrays: Sequence[Array]) -> tuple[list[Call], Question]:
    count, flat = request
    (described, question), leaves, calls = _restore(flat, arrays[count:]), iter(arrays), []
    for token, settings, sources, (sizes, members, lengths, known) in described:
        owner = owner_of(token)
        schema, packed = (owner.schema, owner) if isinstance(owner, Packed) else (owner, None)
        given = {name: Given(layout, [next(leaves) for _ in range(n)], tuples) for name, layout, n, tuples in sources}
        calls.append(Call(schema, Settings(*settings), given, sizes, members, lengths, packed, known))
    return calls, question


def owners_in(request: Request, arrays: Sequence[Array]) -> object:
    """What must be kept alive as long as the request may be put."""
    return [(call.schema, call.packed) for call in _read(request, arrays)[0]]


def _ranks(question: Question) -> Shape:
    """The axis of ranks, if the question is about derivations."""
    if question[0] not in ("score", "log_probabilities", "indicators", *BY_WORD):
        return ()
    return (question[1][1] if question[1][0] in ("k_best", "sample") else 1,)


def _table_shapes(call: Call, rows: Any) -> list[Shape]:
    def shape(name: str, leaf: Array) -> Shape:
        is_flat = call.given[name].layout in (LISTED, OWN_RELATIONS)
        return tuple(leaf.shape) if is_flat or leaf.ndim > call.rank(name) else (rows, *leaf.shape)

    return [shape(name, leaf) for name, one in call.given.items() for leaf in one.weights]


def shapes(request: Request, stage: str, arrays: Sequence[Array]) -> list[tuple[Shape, bool]]:
    """Of the answers, from those of the arrays alone; each with whether it holds floats."""
    if stage == "bend":
        return [(tuple(array.shape), True) for array in arrays[len(arrays) - request[0] :]]
    calls, question = _read(request, arrays)
    call, ranks, name = calls[0], _ranks(question), question[0]
    rows = 1 if call.rows() is None else call.rows()
    tables = [shape for one in calls for shape in _table_shapes(one, rows)]
    if name == "indicators" or name in BY_WORD:
        score = question[2] if name == "indicators" else BY_WORD[name][0]
        if score not in call.given or call.given[score].layout == OWN_RELATIONS:
            raise Error(f"`{name}` needs one array for `{score}`, and {call.schema.name} is given none")
        table = _table_shapes(call._replace(given={score: call.given[score]}), rows)[0]
        if name == "indicators":
            return [((*ranks, *table) if call.given[score].layout == LISTED else (rows, *ranks, *table[1:]), True)]
        if call.given[score].layout != DENSE and call.packed is not None:
            table = (rows, *(call.schema.rules.axis_lengths(score, list(call.packed.capacity)) or ()))
        word = BY_WORD[name][1]
        return [((rows, *ranks, table[1 + word] - word), False)]
    value = ((rows, *ranks), True)
    if stage == "value":
        return [value]
    owners = [((*ranks, table[0], *[1] * (len(table) - 1)), False) for table in tables]
    return [value, *[((*ranks, *table), True) for table in tables], *owners]


def answer(request: Request, stage: str, arrays: Sequence[Numbers]) -> list[Numbers]:
    """In the promised shapes, as arrays that share no memory."""
    calls, question = _read(request, arrays)
    direct, *others = map(Direct.of, calls)
    name, fill = question[0], 0.0
    if name == "indicators":
        answers = [direct.find(question[1]).indicators(question[2])]
    elif name in BY_WORD:
        answers, fill = [direct.find(question[1]).by_word(name)], -1
    elif stage == "bend":
        directions = arrays[len(arrays) - request[0] :]
        quantity = direct.quantity(question, *others)
        ranks = slice(quantity.value.shape[1]) if _ranks(question) else slice(None)
        answers = quantity.bend([direction[ranks] for direction in directions])
    else:
        quantity = direct.quantity(question, *others)
        tables = [*quantity.slopes(), *quantity.owners()] if stage == "slopes" else []
        answers = [quantity.value, *tables]
        if _ranks(question) and tables:
            # A k-best list may be shorter than was promised.
            listed, promised = max(1, answers[0].shape[1]), _ranks(question)[0]
            answers[1 + request[0] :] = [one // listed * promised + one % listed for one in answers[1 + request[0] :]]
        fill = -np.inf
    promises = shapes(request, stage, arrays)
    return [_padded(one, promises[at][0], fill if at == 0 else 0) for at, one in enumerate(answers)]


def _padded(array: Numbers, shape: Shape, fill: float) -> Numbers:
    padded = np.full(shape, fill, array.dtype)
    padded[tuple(map(slice, array.shape))] = array
    return padded
