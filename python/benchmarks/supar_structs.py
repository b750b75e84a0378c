"""SuPar's dynamic programmes, without the rest of SuPar and its dependencies."""

import importlib
import importlib.util
import sys
import types
from pathlib import Path


def load() -> types.ModuleType:
    """The module `supar.structs`, after `pip install --no-deps supar`."""
    if "supar" not in sys.modules:
        spec = importlib.util.find_spec("supar")
        if spec is None or spec.origin is None:
            raise ModuleNotFoundError("SuPar is missing: pip install --no-deps supar==1.1.4")
        # Empty stand-ins keep these two packages from importing every parser.
        for name, folder in [("supar", "."), ("supar.utils", "utils")]:
            sys.modules[name] = types.ModuleType(name)
            sys.modules[name].__path__ = [str(Path(spec.origin).parent / folder)]
    return importlib.import_module("supar.structs")
