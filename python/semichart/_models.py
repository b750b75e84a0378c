"""Model files of either kind."""

from . import _native
from ._arguments import Path
from ._dependency import DependencyParser
from ._grammar import Grammar


def load(path: Path) -> DependencyParser | Grammar:
    """Opens whatever `semichart parse` takes: a trained model, or a grammar in NLTK's text format."""
    return DependencyParser.load(path) if _native.holds_dependency_parser(path) else Grammar.load(path)
