"""A dense Cholesky factor of 𝒜𝒜ᵀ."""

import numpy as np

from sdpframe import blas
from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.errors import require_memory
from sdpframe.model import Model
from sdpframe.packed import operator_of
from sdpframe_plugins.y_solvers.gram import REGULARISATION, gram_matrix

# Above this share of nonzeros in 𝒜, BLAS forms 𝒜𝒜ᵀ sooner than a sparse product does.
DENSE_SHARE = 0.05


class DenseCholesky:
    """A dense factor of 𝒜𝒜ᵀ, made once: for up to a few thousand constraints."""

    def __init__(self, context: Context) -> None:
        self._factor = context.model.keep("dense factor", lambda: _factor(context.model))

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        y, m = np.array(rhs, dtype=float), len(rhs)
        for transposed in (b"N", b"T") if m else ():
            blas.call("trsv", y, b"L", transposed, b"N", m, self._factor, m, y, 1)
        return y


def _factor(model: Model) -> Array:
    A, m = operator_of(model).matrix, len(model.b)
    require_memory(16.0 * m * m, f"The y-solver 'dense-cholesky' with {m:,} constraints")
    if A.nnz > DENSE_SHARE * m * A.shape[1]:
        gram = blas.outer(A.toarray(), np.zeros((m, m)))
    else:
        gram = gram_matrix(model).toarray()
    shift, failed = REGULARISATION, np.zeros(1, np.int32)
    while True:
        factor = gram.copy()
        factor.flat[:: m + 1] += shift
        blas.call("potrf", factor, b"L", m, factor, max(m, 1), failed)
        if not failed[0] or shift > 1:
            return np.asarray(factor)
        shift *= 100
