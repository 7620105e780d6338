"""A sparse Cholesky factor of 𝒜𝒜ᵀ, from QDLDL."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Context

from .gram import gram_matrix


class SparseFactor:
    """A sparse LDLᵀ factor of 𝒜𝒜ᵀ, made once: for constraints that overlap little."""

    def __init__(self, context: Context) -> None:
        import qdldl

        model = context.model
        self._factor = len(model.b) and model.keep(
            "sparse factor", lambda: qdldl.Solver(sp.csc_matrix(gram_matrix(model)))
        )

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return np.atleast_1d(self._factor.solve(rhs)) if self._factor else np.zeros(0)
