"""An equality ⟨KKᵀ, X⟩ = b with a thin, dense K, such as the balance of a graph's bisection.

On the factor it reads ‖QᵀR‖ = radius, for an orthonormal basis Q of K. A penalty on the row itself
would be flat near b = 0, where its multiplier has no bound. So the penalty and the multiplier Λ are
put on the small matrix QᵀR instead.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from sdpframe.api import Array, Model
from sdpframe.linalg import Symmetric, Term, blas

# A wider K makes each sweep, and the fit of Λ, too dear.
WIDEST = 4
# Keeps Λ small in the directions that R leaves undetermined, as one of rank 1 does.
RIDGE = 1e-6
# A row that is written out is examined if it has this share of all entries.
DENSE_SHARE = 0.1


@dataclass(frozen=True, eq=False)
class LowRankEquality:
    row: int
    Q: Array
    weights: Array  # the row is Q·Diag(weights)·Qᵀ
    radius: float  # 0 on a face

    @classmethod
    def of(cls, model: Model, block: int) -> "LowRankEquality | None":
        """The model's one equality of low rank, if it is a face or has rank 1."""
        terms = model.A.terms or _written_out(model, block)
        if len(terms) != 1:
            return None
        ((row, term),) = terms
        if row >= model.equalities or (model.A.terms and len(model.A.row(row).values)):
            return None
        basis, triangle = np.linalg.qr(term.factor)
        weights, vectors = np.linalg.eigh((triangle * term.weights) @ triangle.T)
        kept = np.abs(weights) > 1e-12 * np.abs(weights).max(initial=0)
        Q, weights, b = np.ascontiguousarray(basis @ vectors[:, kept]), weights[kept], model.b[row]
        if not b and 0 < abs(np.sign(weights).sum()) == len(weights) <= min(WIDEST, len(Q) - 1):
            return cls(row, Q, weights, 0.0)
        is_sphere = len(weights) == 1 and b * weights[0] > 0
        return cls(row, Q, weights, math.sqrt(b / weights[0])) if is_sphere else None

    def nearest(self, U: Array) -> Array:
        """The allowed value of QᵀR that is nearest to U."""
        return np.asarray(U * (self.radius / (np.linalg.norm(U) or 1.0)))

    def fitted(self, R: Array, MR: Array) -> Array:
        """The Λ for which each row of MR + QΛ is most nearly parallel to that of R."""
        units = R / np.linalg.norm(R, axis=1)[:, None]
        radial = (self.Q[:, :, None] * units[:, None]).reshape(len(R), -1)
        across = (self.Q.T @ MR).ravel() - np.einsum("ir,ir->i", MR, units) @ radial
        gram = (1 + RIDGE) * np.eye(len(across)) - blas.matmul(radial.T, radial)
        across += RIDGE * np.linalg.solve(gram, across)  # or the ridge would hold back digits
        return -np.linalg.solve(gram, across).reshape(self.Q.shape[1], -1)

    def multiplier(self, R: Array, pull: Array) -> float:
        """The row's own multiplier that acts like Λ = `pull`; 0 on a face, which has none."""
        if not self.radius:
            return 0.0
        U = self.Q.T @ R
        return -float(np.vdot(pull, U) / (np.linalg.norm(U) * self.radius * self.weights[0]))

    def on_face(self, M: Symmetric) -> Symmetric:
        """M on the null space of Qᵀ, and a typical eigenvalue on the range of Q."""
        M = replace(M, terms=tuple(term for term in M.terms if term.weights.any()))
        Q, MQ, typical = self.Q, M @ self.Q, M.norm() / math.sqrt(len(M)) or 1.0
        W = (MQ - Q @ (Q.T @ MQ) / 2) / typical - Q / 2
        weights = np.repeat([-typical / 2, typical / 2], Q.shape[1])
        return replace(M, terms=(*M.terms, Term(0, np.hstack([Q + W, Q - W]), weights)))

    def lift(self, M: Symmetric, margin: float) -> float:
        """A multiplier of the face that leaves M within `margin` of what it is on the face."""
        MQ = M @ self.Q
        inside = self.Q.T @ MQ
        size = np.linalg.norm(inside) + np.linalg.norm(MQ - self.Q @ inside) ** 2 / margin
        return -float((2 * size + margin) / self.weights[np.abs(self.weights).argmin()])


def _written_out(model: Model, block: int) -> tuple[tuple[int, Term], ...]:
    """The longest row as a term, if it is dense and has rank 1."""
    lengths, span = np.diff(model.A.matrix.indptr), model.layout.span(block)
    least = max(DENSE_SHARE * (span.stop - span.start), model.layout.sizes[block] + 1)
    if lengths.max(initial=0) < least:
        return ()
    row = int(lengths.argmax())
    part = model.A.row(row).part(block)
    (A,) = part.blocks()
    index = int(np.abs(A.diagonal()).argmax())
    if len(part.values) < lengths[row] or not A[index, index]:
        return ()
    term = Term(block, A[:, [index]], np.array([1 / A[index, index]]))
    return ((row, term),) if np.abs(A - term.dense()).max() <= 1e-14 * abs(A[index, index]) else ()
