"""Keeps a forked child from waiting on a lock that one of its parent's threads held."""

import os
import weakref
from typing import Protocol

from . import _native


class Renewable(Protocol):
    def _renew(self) -> None:
        """Replaces its native object by an equal one that shares no lock with it."""


_owners: "weakref.WeakValueDictionary[int, Renewable]" = weakref.WeakValueDictionary()


def renew_after_fork(owner: Renewable) -> None:
    _owners[id(owner)] = owner


def _renew_all() -> None:
    if _native.was_busy_at_fork():
        for owner in list(_owners.values()):
            owner._renew()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_renew_all)
