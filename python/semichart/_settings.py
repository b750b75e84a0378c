"""Threads and limits, for the whole process."""

from . import _native
from ._arguments import whole_number

_MOST_THREADS = 1024


def set_threads(count: int | None) -> None:
    """Sets how many sentences are worked on at once; `None` for all cores. It changes answers only by rounding."""
    _native.set_threads(0 if count is None else whole_number("count", count, 1, _MOST_THREADS))


def get_threads() -> int:
    """How many sentences are worked on at once."""
    return _native.get_threads()


def set_limits(
    *, max_memory: int | None = None, max_items: int | None = None, max_term_depth: int | None = None
) -> None:
    """Bounds a sentence's bytes, items on the agenda, and depth of terms. `LimitError` is raised past one."""
    given = {"max_memory": max_memory, "max_items": max_items, "max_term_depth": max_term_depth}
    limits = get_limits() | {name: whole_number(name, value, 1) for name, value in given.items() if value is not None}
    _native.set_limits(*limits.values())


def get_limits() -> dict[str, int]:
    """The limits in force, as the keywords of `set_limits`."""
    return dict(zip(("max_memory", "max_items", "max_term_depth"), _native.get_limits(), strict=True))
