"""Dual residuals, priced by how far the variables can move and not by where they are.

A cost of 1e-6 is below most tolerances. On a variable that may grow to 1e8 it decides the optimum.
"""

from functools import cached_property

import numpy as np

from sdpframe.data import Array, Problem, Rows
from sdpframe.judges.errors import Evidence
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.judges.proofs.ranges import Ranges
from sdpframe.judges.proofs.traces import Traces
from sdpframe.judges.scales import Scales, above_rounding

# One variable's move to the end of its range may gain this many times the gap's tolerance.
GAIN = 10.0
# A matrix is priced so only if its trace may grow this many times: else its norm has done that.
FAR = 100.0
# Where no end is known, a reduced cost may have the wrong sign by this share of the cost.
SHARE = 0.1


class Reach:
    def __init__(self, problem: Problem, scales: Scales, tol: float) -> None:
        self._problem, self._tol, self._longest = problem, tol, scales.x_longest
        self._positions, lower, _ = problem.layout.box
        self._is_free, costs = np.isinf(lower), np.abs(problem.C.at(self._positions))
        # A variable without a cost may be tied to the one with the least.
        least = above_rounding(costs).min(initial=np.inf)
        self._floors = SHARE * np.maximum(costs, least)
        self._is_flat = True
        if problem.quadratic:
            self._is_flat = problem.quadratic.matrix.diagonal()[self._positions] == 0

    @cached_property
    def _ends(self) -> tuple[Atoms, Array, Array]:
        """The least and the largest value of each number, and of the trace of each other block."""
        atoms = Atoms(self._problem.layout)
        caps = Traces(self._problem, atoms).caps
        ends = np.array([0 * atoms.starts, caps])
        if atoms.is_free.any():
            ends[:, atoms.is_free] = Ranges(self._problem, atoms).under(caps)
        return atoms, ends[0], ends[1]

    def worst(self, evidence: Evidence, room: float) -> tuple[float, int]:
        """The largest ratio of a gain to what is allowed, and the position of its variable."""
        return max(self._of_numbers(evidence, GAIN * room), self._of_blocks(evidence, GAIN * room))

    def _of_numbers(self, evidence: Evidence, room: float) -> tuple[float, int]:
        index, solution = self._positions, evidence.solution
        reduced = (solution.Z.at(index) + evidence.residual.at(index)) * self._is_flat
        wrong = np.where(self._is_free, np.abs(reduced), -reduced)
        own = np.flatnonzero(wrong > np.minimum(self._floors, room / self._longest))
        if not len(own):
            return 0.0, 0
        (atoms, low, high), index, wrong = self._ends, index[own], wrong[own]
        atom, problem = atoms.of(index), self._problem
        way = np.abs(np.where(reduced[own] < 0, high[atom], low[atom]) - evidence.X.at(index))
        rows = Rows(problem.layout, abs(problem.A.stacked(problem.B).matrix))
        terms = rows.adjoint(np.abs(np.append(solution.y, solution.v))).at(index)
        allowed = np.where(np.isfinite(way), room / way, self._floors[own] + self._tol * terms)
        ratios = wrong / allowed
        return float(ratios.max()), int(index[ratios.argmax()])

    def _of_blocks(self, evidence: Evidence, room: float) -> tuple[float, int]:
        layout, roots = self._problem.layout, np.sqrt(self._problem.layout.sizes)
        far, wrong = FAR * (1 + roots * evidence.x_norms), evidence.residual_norms / roots
        own = np.flatnonzero(
            (far < self._longest) & (wrong * self._longest > room) & ~layout.is_scalar
        )
        if not len(own) or not self._problem.is_linear:
            return 0.0, 0
        atoms, _, caps = self._ends
        caps = caps[atoms.first_of_block[own]]
        ratios = np.where(np.isfinite(caps) & (caps > far[own]), wrong[own] * caps / room, 0.0)
        return float(ratios.max()), int(layout.offsets[own[ratios.argmax()]])
