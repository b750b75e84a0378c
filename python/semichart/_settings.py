"""Threads and limits, for the whole process."""

from . import _native
from ._arguments import whole_number

_MOST_THREADS = 1024


def set_threads(count: int | None) -> None:
    """Sets how many sentences are worked on at once; `None` for all cores. No answer depends on it.

    Each thread keeps the memory of its largest chart until this is called again.
    """
    _native.set_threads(0 if count is None else whole_number("count", count, 1, _MOST_THREADS))


def get_threads() -> int:
    """How many sentences are worked on at once."""
    return _native.get_threads()


def set_limits(*, max_memory: int | None = None, max_items: int | None = None) -> None:
    """Bounds what one sentence may cost, in bytes and in items on the agenda. Past either, `LimitError` is raised."""
    memory, items = _native.get_limits()
    _native.set_limits(
        memory if max_memory is None else whole_number("max_memory", max_memory, 1),
        items if max_items is None else whole_number("max_items", max_items, 1),
    )


def get_limits() -> dict[str, int]:
    """The limits in force, as the keywords of `set_limits`."""
    memory, items = _native.get_limits()
    return {"max_memory": memory, "max_items": items}
