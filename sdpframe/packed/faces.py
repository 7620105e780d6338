"""Facial reduction: an equality ⟨KKᵀ, X⟩ = 0 confines X to the null space of Kᵀ.

Such a problem has no interior, and its multiplier runs off to infinity. So the row is taken out of
𝒜, the projection keeps X on the face, and the multiplier is put back only in the solution.
"""

from dataclasses import dataclass, replace

import numpy as np

from sdpframe import blas
from sdpframe.arrays import Array
from sdpframe.layout import pack
from sdpframe.model import Model
from sdpframe.point import Point, Term
from sdpframe.solution import Solution

# The multiplier, relative to ‖Z‖. Z misses being PSD by its inverse, and rounding grows with it.
LIFT = 1e6
# A row whose nonzero eigenvalues spread wider than this stays an ordinary row.
MOST_SPREAD = 1e4


@dataclass(frozen=True, eq=False)
class Face:
    row: int
    term: Term  # the row's matrix, with orthonormal columns and weights of one sign

    def flatten(self, matrix: Array) -> Array:
        """The upper triangle of matrix ← P·matrix·P, where P projects on the face."""
        Q = np.ascontiguousarray(self.term.factor, matrix.dtype)
        product = blas.symmetric_product(matrix, Q, np.empty_like(Q))
        blas.matmul(Q, blas.matmul(Q.T, product), product, alpha=-0.5, beta=1.0)
        return blas.outer_sum(Q, product, matrix, alpha=-1.0, beta=1.0)


def faces_of(model: Model) -> dict[int, Face]:
    """For each block, the first row that is one low-rank term in it, definite, with b = 0."""
    faces: dict[int, Face] = {}
    for row, term in model.A.terms:
        matrix = model.A.row(row)
        if row < model.equalities and not model.b[row] and not len(matrix.values):
            basis, triangle = np.linalg.qr(term.factor)
            weights, vectors = np.linalg.eigh((triangle * term.weights) @ triangle.T)
            sizes = np.abs(weights)
            kept = sizes > 1e-12 * sizes.max(initial=0)
            is_definite = abs(np.sign(weights[kept]).sum()) == kept.sum() > 0
            if (
                len(matrix.terms) == 1
                and is_definite
                and sizes.max() < MOST_SPREAD * sizes[kept].min()
            ):
                reduced = Term(term.block, basis @ vectors[:, kept], weights[kept])
                faces.setdefault(term.block, Face(row, reduced))
    return {
        block: face
        for block, face in faces.items()
        if model.layout.sizes[block] > len(face.term.weights)
    }


def lifted(model: Model, faces: dict[int, Face], solution: Solution) -> Solution:
    """Complete a Z that is known on the faces alone, and make it PSD by the faces' multipliers."""
    layout, y = model.layout, solution.y.copy()
    slack = model.C - model.A.adjoint(y)
    slack, Z = slack - solution.S if solution.S else slack, solution.Z.packed()
    for block, face in faces.items():
        span, (matrix,) = layout.span(block), slack.part(block).blocks()
        Z[span] += pack(matrix) - pack(face.flatten(matrix))
        weights = face.term.weights
        lift = LIFT * max(float(np.linalg.norm(Z[span])), 1e-12) / weights[np.abs(weights).argmin()]
        y[face.row] -= lift
        Z[span] += lift * model.A.row(face.row).part(block).packed()
    return replace(solution, y=y, Z=Point(layout, Z))


def lowered(model: Model, faces: dict[int, Face], solution: Solution) -> Solution:
    """The same solution with 0 for the faces' multipliers."""
    lifts = np.zeros(len(solution.y))
    for face in faces.values():
        lifts[face.row] = solution.y[face.row]
    return replace(solution, y=solution.y - lifts, Z=solution.Z + model.A.adjoint(lifts))
