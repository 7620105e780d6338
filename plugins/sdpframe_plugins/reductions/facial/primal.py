"""The problem on a face that holds each feasible X."""

from dataclasses import dataclass, replace

import numpy as np

from sdpframe.api import Array, Reduced, Sparse
from sdpframe.data import Point, Problem, Rows, Solution, Term
from sdpframe_plugins.reductions.congruence import CANCELLED, Congruence
from sdpframe_plugins.reductions.indices import ends_of

from .lifting import least_multiple, margin_for
from .spaces import Factor, face_of


@dataclass(eq=False)
class PrimalFace(Reduced):
    """X = VWVᵀ. The multipliers get so much of `y` that Z is semidefinite off the face too."""

    original: Problem
    y: Array
    exposing: Point  # 𝒜ᵀy
    congruence: Congruence
    kept: Array  # the equalities that say something on the face
    is_empty: bool  # whether one of the others cannot hold there

    def restored(self, solution: Solution) -> Solution:
        """The side that is exact, X, in the original's shapes. The other is left as it was."""
        return replace(solution, X=Point(self.original.layout, self.congruence.outward(solution.X)))

    def backward(self, solution: Solution) -> Solution:
        margin = margin_for(self.problem, solution, solution.Z, solution.X)
        return self._lifted(self.original, solution, margin)

    def backward_ray(self, ray: Solution) -> Solution:
        inner = self.problem.restated(C=Point.of_terms(self.problem.layout))
        outer = self.original.restated(C=Point.of_terms(self.original.layout))
        return self._lifted(outer, replace(ray, Z=inner.slack(ray)[0]), 0.0)

    def _lifted(self, problem: Problem, solution: Solution, margin: float) -> Solution:
        y, congruence = np.zeros(len(problem.b)), self.congruence
        y[self.kept] = solution.y
        slack = problem.slack(replace(solution, y=y))[0]
        Z = slack.packed() + congruence.outward(solution.Z - congruence.inward(slack))
        t = least_multiple(Z, self.exposing, solution.Z, margin, problem.C.norm())
        Z += t * self.exposing.packed()
        y -= problem.sign * t * self.y
        return replace(self.restored(solution), y=y, Z=Point(problem.layout, Z))

    def forward(self, solution: Solution) -> Solution:
        X, Z = (self.congruence.inward(point) for point in (solution.X, solution.Z))
        return replace(solution, X=X, y=solution.y[self.kept], Z=Z)


def primal_face(
    problem: Problem, y: Array, exposing: Point, factors: list[Factor]
) -> PrimalFace | None:
    if not (face := face_of(problem.layout, factors)):
        return None
    congruence, V = Congruence(problem.layout, *face), face[1]
    A, B = (_restated(rows, congruence, V) for rows in (problem.A, problem.B))
    C = congruence.inward(replace(problem.C, terms=()))
    C = replace(C, terms=tuple(t for term in problem.C.terms for t in _moved(term, congruence, V)))
    says_something = (np.diff(A.matrix.indptr) > 0) | ~A.has_no_terms()
    kept, is_empty = np.flatnonzero(says_something), bool(problem.b[~says_something].any())
    is_empty |= bool(((B.norms() == 0) & ((problem.lower > 0) | (problem.upper < 0))).any())
    reduced = problem.restated(C=C, A=A.take(kept), b=problem.b[kept], B=B)
    way_back = y, exposing, congruence, kept, is_empty
    return PrimalFace(reduced, problem, *way_back, keeps_invariants=False)


def _restated(rows: Rows, congruence: Congruence, V: Sparse) -> Rows:
    stored = rows.matrix
    ends = ends_of(rows.layout, stored.indices)
    entries = congruence.rows(stored.indptr.astype(np.int64), ends, stored.data)
    terms = [(row, t) for row, term in rows.terms for t in _moved(term, congruence, V)]
    return replace(entries, terms=tuple(terms))


def _moved(term: Term, congruence: Congruence, V: Sparse) -> list[Term]:
    """The term on the face, unless it vanishes there."""
    own = V[congruence.outer.indices_in(term.block)]
    factor = own.T @ term.factor
    if not np.linalg.norm(factor) > CANCELLED * np.linalg.norm(term.factor):
        return []
    block = int(congruence.inner.block_of_index[own.indices[0]])
    return [Term(block, factor[congruence.inner.indices_in(block)], term.weights)]
