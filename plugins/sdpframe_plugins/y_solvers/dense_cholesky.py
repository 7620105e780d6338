"""A dense Cholesky factor of 𝒜𝒜ᵀ."""

import numpy as np

from sdpframe.api import Array, Context, Model, operator_of, require_memory
from sdpframe.linalg import Cholesky, blas

from .gram import REGULARISATION, gram_matrix

# Above this share of nonzeros in 𝒜, BLAS forms 𝒜𝒜ᵀ sooner than a sparse product does.
DENSE_SHARE = 0.05


class DenseCholesky:
    """A dense factor of 𝒜𝒜ᵀ, made once: for up to a few thousand constraints."""

    def __init__(self, context: Context) -> None:
        self._factor = context.model.keep("dense factor", lambda: _factor(context.model))
        self.work = len(context.model.b) ** 2 / 2

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return self._factor.solve(np.asarray(rhs, dtype=float))


def _factor(model: Model) -> Cholesky:
    A, m = operator_of(model).matrix, len(model.b)
    require_memory(16.0 * m * m, f"The y-solver 'dense-cholesky' with {m:,} constraints")
    if A.nnz > DENSE_SHARE * m * A.shape[1]:
        gram = blas.outer(A.toarray(), np.zeros((m, m)))
    else:
        gram = gram_matrix(model).toarray()
    return Cholesky.shifted(gram, REGULARISATION * 100.0 ** np.arange(8), np.empty((m, m)))
