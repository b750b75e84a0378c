"""Scores such as -1e30, where every derivation has to use one.

Log Z is then so large that a difference from it has no digits left. But the derivations that count all use as many of
those parts, so a far smaller score in their place, which still outweighs the rest, gives the same distribution.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ._arrays import Numbers
from ._errors import Error
from ._labels import solver_for
from ._solver import Solver

_HUGE = 1e8
_SPREAD = 1e4
"""How far apart huge scores may lie, and still be one mask with ordinary scores added."""
_HOPELESS = 1e10
"""Past this log Z, fewer than six digits are left."""


@dataclass(frozen=True, eq=False)
class Shift:
    """By sentence, the huge score and what takes its place; by source, the cells that hold it."""

    huge: Numbers
    stand_in: Numbers
    cells: Sequence[Numbers]

    def apply(self, solver: Solver, rows: Numbers | None = None) -> Solver:
        """Shifts those cells, in some sentences or in all."""
        weights = []
        for source, old, cells in zip(solver.sources, solver.weights, self.cells, strict=True):
            at = source.sentences
            with np.errstate(all="ignore"):
                shifted = (old - self.huge[at]) + self.stand_in[at]
            weights.append(np.where(cells if rows is None else cells & rows[at], shifted, old))
        inputs = solver.inputs.with_weights(weights)
        return solver_for(replace(inputs, settings=inputs.settings._replace(precision="double")))

    def used_alike(self, one: Solver, other: Solver) -> Numbers:
        """By sentence, whether the two expect as many huge scores. If not, their difference is rightly huge."""
        rows = zip(one.sources, one.marginals, other.marginals, self.cells, strict=True)
        excess = sum(source.sum_by_sentence((ours - theirs) * cells) for source, ours, theirs, cells in rows)
        return np.asarray(np.abs(excess) < 1e-6)


def shift_for(solver: Solver) -> Shift | None:
    """`None` unless some sentence needs one."""
    size = np.abs(solver.log_z)
    if size.max(initial=0) < _HUGE or not (needy := np.isfinite(size) & (size >= _HUGE)).any():
        return None
    best, huge = solver.best(), np.zeros(len(size))
    for row in np.flatnonzero(needy):
        rows = zip(solver.sources, solver.weights, best.parts, strict=True)
        used = np.concatenate([weights[source.cells(uses[uses[:, 0] == row])] for source, weights, uses in rows])
        used = used[np.abs(used) >= _HUGE].astype(np.float64)
        if used.size and np.ptp(used) <= _SPREAD:
            huge[row] = used[0]
        elif size[row] > _HOPELESS:
            raise Error(
                f"sentence {row} (counting from 0): log Z is {solver.log_z[row]:.3g}, so a probability would have "
                "no digits left; forbid parts with -inf, and not with large numbers",
                sentence=int(row),
            )
    cells, ordinary = [], np.zeros(len(size))
    for source, weights in zip(solver.sources, solver.weights, strict=True):
        with np.errstate(all="ignore"):
            gaps = weights - huge[source.sentences]
        cells.append((huge[source.sentences] != 0) & (np.abs(gaps) <= _SPREAD))
        sizes = np.abs(np.where(cells[-1], gaps, weights))
        ordinary += source.sum_by_sentence(np.where(sizes < _HUGE, sizes, 0))
    return Shift(huge, np.sign(huge) * (1000 + 2 * ordinary), cells)


def moderated(solver: Solver) -> Solver:
    """The same distribution, with a log Z of ordinary size."""
    shift = shift_for(solver)
    return solver if shift is None else shift.apply(solver)
