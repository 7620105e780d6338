"""Preconditioned conjugate gradients, without forming 𝒜𝒜ᵀ."""

import numpy as np
import scipy.sparse as sp

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.jit import kernel
from sdpframe.packed import operator_of
from sdpframe.sparse_operator import Operator

Csr = tuple[Array, Array, Array]
# Exact arithmetic would need no more steps than rows; rounding needs some more.
EXTRA_STEPS = 50
MOST_STEPS = 2000


@kernel
def _product(
    S: Csr, own: Array, inverse: Array, first: int, p: Array, t: Array, out: Array
) -> float:
    """out ← (Diag(own) + SSᵀ)p from row `first` on, after p's earlier rows are set to make it 0 there."""
    starts, columns, data = S
    t[:] = 0
    for row in range(first, len(p)):
        for k in range(starts[row], starts[row + 1]):
            t[columns[k]] += data[k] * p[row]
    for row in range(first):
        total = 0.0
        for k in range(starts[row], starts[row + 1]):
            total += data[k] * t[columns[k]]
        p[row] = -total * inverse[row]
        for k in range(starts[row], starts[row + 1]):
            t[columns[k]] += data[k] * p[row]
    curvature = 0.0
    for row in range(first, len(p)):
        total = own[row] * p[row]
        for k in range(starts[row], starts[row + 1]):
            total += data[k] * t[columns[k]]
        out[row] = total
        curvature += total * p[row]
    return curvature


@kernel
def _iterate(
    S: Csr,
    own: Array,
    inverse: Array,
    first: int,
    r: Array,
    y: Array,
    t: Array,
    goal: float,
    most: int,
) -> int:
    """Add to y the solution for the residual r, which is 0 before row `first`."""
    p, image, previous = np.zeros(len(r)), np.zeros(len(r)), 1.0
    for step in range(most):
        size = 0.0
        for row in range(first, len(r)):
            size += r[row] * r[row] * inverse[row]
        if not size > goal * goal:
            return step
        for row in range(first, len(r)):
            p[row] = r[row] * inverse[row] + size / previous * p[row]
        curvature = _product(S, own, inverse, first, p, t, image)
        if not curvature > 0:
            return step
        for row in range(len(r)):
            y[row] += size / curvature * p[row]
            r[row] -= size / curvature * image[row]
        previous = size
    return most


class ConjugateGradient:
    """Conjugate gradients with a diagonal preconditioner: for large, well-conditioned 𝒜𝒜ᵀ."""

    def __init__(self, context: Context, eliminated: int = 0) -> None:
        """The first `eliminated` rows are orthogonal to each other, and are solved for exactly."""
        A = operator_of(context.model)
        # A column with one entry adds only to the diagonal.
        self._shared = context.model.keep("shared columns", lambda: _shared_columns(A))
        self._own = A.squared_norms - self._shared.squared_norms
        self._inverse, self._first = inverse_diagonal(A), eliminated
        self._scratch = np.zeros(self._shared.matrix.shape[1])
        self.most_steps = min(MOST_STEPS, len(self._own) + EXTRA_STEPS)
        self.steps = 0

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        S, first, y, residual = self._shared, self._first, np.zeros(len(rhs)), rhs.copy()
        if first:
            y[:first] = rhs[:first] * self._inverse[:first]
            residual -= S.apply(S.add_adjoint(y, np.zeros_like(self._scratch)))
            residual[:first] = 0
        goal = tolerance * float(np.linalg.norm(rhs))
        system = S.arrays, self._own, self._inverse, first
        self.steps = _iterate(*system, residual, y, self._scratch, goal, self.most_steps)
        return y


def inverse_diagonal(A: Operator) -> Array:
    return np.asarray(1 / np.where(A.squared_norms > 0, A.squared_norms, 1.0))


def _shared_columns(A: Operator) -> Operator:
    counts = np.bincount(A.matrix.indices, minlength=A.matrix.shape[1])
    return Operator(sp.csr_array(A.matrix[:, np.flatnonzero(counts > 1)]))
