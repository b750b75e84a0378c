"""Answers for arrays whose values are at hand."""

import sys
from collections.abc import Mapping, Sequence
from typing import Any

from ._arrays import Array
from ._backend import Backend
from ._call import Call
from ._constraints import constrain
from ._errors import Error
from ._fitting import fit
from ._found import BestResults, Results
from ._labels import solver_for
from ._quantities import Divergence, Entropy, LogProbabilities, LogProbability, LogZ, Quantity, Scores
from ._solver import Solver

Question = Sequence[Any]
"""Its name, and then its arguments. Those about derivations have the question that finds them."""


def backend_for(arrays: Sequence[Array]) -> Backend:
    # No tensor can exist unless its caller has imported its library.
    torch, jax = sys.modules.get("torch"), sys.modules.get("jax")
    if torch and (devices := [array.device for array in arrays if isinstance(array, torch.Tensor)]):
        from ._torch import TorchBackend

        return TorchBackend(next((device for device in devices if device.type != "cpu"), devices[0]))
    if jax and any(isinstance(array, jax.Array) for array in arrays):
        from ._jax_backend import JaxBackend

        return JaxBackend()
    return Backend()


def adopt(call: Call) -> tuple[Call, Backend, list[Array]]:
    """The call with NumPy's floats for weights, and the leaves that they stand for."""
    backend = backend_for(call.leaves())
    pairs = [backend.adopt(name, weights) for name, one in call.given.items() for weights in one.weights]
    return call.with_leaves(iter([array for _, array in pairs])), backend, [leaf for leaf, _ in pairs]


class Direct:
    def __init__(self, solver: Solver, backend: Backend, leaves: list[Array]) -> None:
        self.solver, self.inputs, self.backend, self.leaves = solver, solver.inputs, backend, leaves

    @classmethod
    def of(cls, call: Call) -> "Direct":
        call, backend, leaves = adopt(call)
        inputs = fit(call, backend.check_unchanged)
        for known in call.known:
            inputs = constrain(inputs, known)
        return cls(solver_for(inputs), backend, leaves)

    def given(self, known: Mapping[str, Any]) -> "Direct":
        return Direct(solver_for(constrain(self.inputs, known)), self.backend, self.leaves)

    def find(self, question: Question) -> Results:
        name, solver = question[0], self.solver
        if name == "best":
            return BestResults(solver, self.backend, self.leaves)
        if name == "sample":
            found = solver.samples(question[1], self.backend.seed(question[2]))
        else:
            found = solver.k_best(question[1]) if name == "k_best" else solver.minimum_risk()
        return Results(solver, self.backend, self.leaves, found)

    def quantity(self, question: Question, other: "Direct | None" = None) -> Quantity:
        name, solver = question[0], self.solver
        if other is not None:
            return Divergence(solver, other.solver, less_entropy=name == "kl")
        if name == "log_prob":
            return LogProbability(solver, self.given(question[1]).solver)
        if name in ("log_z", "entropy"):
            return LogZ(solver) if name == "log_z" else Entropy(solver)
        found = self.find(question[1]).found
        return Scores(solver, found) if name == "score" else LogProbabilities(solver, found)

    def value(self, question: Question, other: "Direct | None" = None) -> Array:
        backend, leaves = self.backend, self.leaves
        if other is not None:
            backend, leaves = other.backend if type(backend) is Backend else backend, leaves + other.leaves
        return backend.value(self.quantity(question, other), leaves)

    def marginals(self) -> Sequence[Array]:
        return self.backend.slopes(LogZ(self.solver), self.leaves)

    def log_probabilities(self, results: Results) -> Array:
        if results.solver is not self.solver:
            raise Error("`log_prob` takes only its own derivations, and alone; give the `heads` of any others")
        return self.backend.value(LogProbabilities(self.solver, results.found), self.leaves)
