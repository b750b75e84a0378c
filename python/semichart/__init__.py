"""Parsers written as inference rules, as exact and differentiable distributions.

>>> import numpy as np, semichart
>>> arc = np.array([[0.0, 5, 4], [0, 0, 1], [0, 0, 0]])
>>> trees = semichart.Rules.load("eisner").infer(arc=arc)
>>> trees.best.heads.tolist(), round(float(trees.log_z), 3), trees.count
([0, 1], 6.127, 2)

`Rules` runs any rule file on arrays or tensors of scores. `DependencyParser` and `Grammar` parse words, and
`semichart.spark` does so on a cluster.
"""

from ._call import Relation
from ._dependency import DependencyParse, DependencyParser, Epoch
from ._derivations import Derivations
from ._distribution import Distribution
from ._errors import Error, LimitError, RulesError
from ._forest import Edge, Forest, Node
from ._grammar import Grammar, PhraseParse
from ._language import Lattice, Prefix
from ._models import load
from ._names import Fact
from ._native import VERSION
from ._pictures import Picture
from ._predictor import Prediction, Predictor
from ._rules import Rules
from ._semirings import Semiring
from ._sentences import Sentence, evaluate, read_conllu
from ._settings import get_limits, get_threads, set_limits, set_threads
from ._trees import Tree, read_trees
from ._verify import CounterExample, Report

__version__ = VERSION
del VERSION

__all__ = [
    "CounterExample",
    "DependencyParse",
    "DependencyParser",
    "Derivations",
    "Distribution",
    "Edge",
    "Epoch",
    "Error",
    "Fact",
    "Forest",
    "Grammar",
    "Lattice",
    "LimitError",
    "Node",
    "PhraseParse",
    "Picture",
    "Prediction",
    "Predictor",
    "Prefix",
    "Relation",
    "Report",
    "Rules",
    "RulesError",
    "Semiring",
    "Sentence",
    "Tree",
    "evaluate",
    "get_limits",
    "get_threads",
    "load",
    "read_conllu",
    "read_trees",
    "set_limits",
    "set_threads",
]

# Pickles and tracebacks then name the public path, so the private modules are free to move.
for _name in __all__:
    globals()[_name].__module__ = __name__
