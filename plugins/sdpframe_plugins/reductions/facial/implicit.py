"""An equality ⟨KKᵀ, X⟩ = 0 that is still there after all other reductions.

The row is only marked as a `Face`. That keeps the problem's shapes, so it serves every method: the
projection keeps X in the null space of Kᵀ, and the multiplier is put back in the solution.
"""

from dataclasses import dataclass, replace

import numpy as np

from sdpframe.api import Face, Reduced, Stateless
from sdpframe.data import Point, Problem, Rows, Solution
from sdpframe.linalg import Term, pack

from .semidefinite import semidefinite_rows

# The multiplier, relative to ‖Z‖. Z misses being PSD by its inverse, and rounding grows with it.
LIFT = 1e6
# A row whose nonzero eigenvalues spread wider than this stays an ordinary row.
MOST_SPREAD = 1e4
# A row that is written out is looked at from this many entries on: a shorter one does little harm.
FEWEST_ENTRIES = 200


class ImplicitFaces(Stateless):
    """Marks, in each block, the first row that is one definite low-rank term with b = 0."""

    priority, structural = 90, False

    def apply(self, problem: Problem) -> Reduced | None:
        problem = self._factored(problem)
        faces: dict[int, Face] = {}
        for row, term in problem.A.terms:
            matrix = problem.A.row(row)
            if problem.b[row] or len(matrix.values) or len(matrix.terms) > 1:
                continue
            basis, triangle = np.linalg.qr(term.factor)
            weights, vectors = np.linalg.eigh((triangle * term.weights) @ triangle.T)
            sizes = np.abs(weights)
            kept = sizes > 1e-12 * sizes.max(initial=0)
            is_definite = 0 < abs(np.sign(weights[kept]).sum()) == kept.sum() < len(basis)
            if is_definite and sizes.max() < MOST_SPREAD * sizes[kept].min():
                reduced = Term(term.block, basis @ vectors[:, kept], weights[kept])
                faces.setdefault(term.block, Face(row, reduced, 10 / LIFT))
        return _OnFaces(problem, faces=faces) if faces else None

    def _factored(self, problem: Problem) -> Problem:
        """The problem with each such row that is written out as a term instead."""
        A, layout, terms = problem.A, problem.layout, []
        for row, sign, factors in semidefinite_rows(problem, FEWEST_ENTRIES):
            (indices, F), *others = (factor for factor in factors if len(factor[0]))
            if F is not None and not others and 2 * F.shape[1] <= len(indices):
                block = int(layout.block_of_index[indices[0]])
                K = np.zeros((layout.sizes[block], F.shape[1]))
                K[indices - layout.index_offsets[block]] = F
                terms.append((row, Term(block, K, np.full(F.shape[1], sign))))
        if not terms:
            return problem
        is_kept = ~np.isin(np.arange(len(A)), [row for row, _ in terms])
        stored = A.scaled(is_kept).matrix.copy()
        stored.eliminate_zeros()
        return problem.restated(A=Rows(layout, stored, (*A.terms, *terms)))


@dataclass(eq=False)
class _OnFaces(Reduced):
    def backward(self, solution: Solution) -> Solution:
        """Complete a Z that is known on the faces alone, and make it PSD by their multipliers."""
        problem, y = self.problem, solution.y.copy()
        if all(y[face.row] for face in self.faces.values()):  # the method kept them as rows
            return solution
        slack, Z = problem.slack(solution)[0], solution.Z.packed()
        for block, face in self.faces.items():
            span, weights = problem.layout.span(block), face.term.weights
            (residual,) = (solution.Z - slack).part(block).blocks()
            Z[span] = slack.part(block).packed() + pack(face.flatten(residual))
            size = max(float(np.linalg.norm(Z[span])), 1e-12)
            lift = LIFT * size / weights[np.abs(weights).argmin()]
            y[face.row] -= problem.sign * lift
            Z[span] += lift * problem.A.row(face.row).part(block).packed()
        return replace(solution, y=y, Z=Point(problem.layout, Z))

    def backward_ray(self, ray: Solution) -> Solution:
        return ray
