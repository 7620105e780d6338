"""Division, where the constraint matrices are orthogonal."""

import numpy as np

from sdpframe.arrays import Array
from sdpframe.context import Context
from sdpframe.errors import InputError
from sdpframe.packed import operator_of
from sdpframe_plugins.y_solvers.cg import ConjugateGradient, inverse_diagonal
from sdpframe_plugins.y_solvers.gram import equalities_are_orthogonal


class Diagonal:
    """One division for each equality, where 𝒜𝒜ᵀ is diagonal; inequalities follow by CG."""

    def __init__(self, context: Context) -> None:
        model = context.model
        if not equalities_are_orthogonal(model):
            raise InputError(
                "The y-solver 'diagonal' needs a diagonal 𝒜𝒜ᵀ, and these constraint matrices are "
                "not orthogonal. Use 'sparse-cholesky', 'dense-cholesky' or 'cg', or leave it out."
            )
        self._inverse = inverse_diagonal(operator_of(model))
        has_inequalities = model.equalities < len(model.b)
        self._rest = ConjugateGradient(context, model.equalities) if has_inequalities else None

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        return self._rest.solve(rhs, tolerance) if self._rest else np.multiply(rhs, self._inverse)
