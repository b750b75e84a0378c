"""Model files of any kind."""

from . import _native
from ._arguments import Path
from ._dependency import DependencyParser
from ._grammar import Grammar
from ._predictor import Predictor


def load(path: Path) -> DependencyParser | Grammar | Predictor:
    """Opens whatever `semichart parse` takes: a trained model, or a grammar in NLTK's text format."""
    kind = _native.model_kind(path)
    if kind == "parser":
        return DependencyParser.load(path)
    return Predictor.load(path) if kind == "predictor" else Grammar.load(path)
