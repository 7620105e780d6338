"""Division, where the constraint matrices are orthogonal."""

import numpy as np

from sdpframe.api import Array, Context, InputError, operator_of
from sdpframe.linalg import conjugate_gradients

from .cg import MOST_STEPS, step_work
from .gram import ImplicitGram, equalities_are_orthogonal, inverse_diagonal


class Diagonal:
    """One division for each equality, where 𝒜𝒜ᵀ is diagonal; inequalities follow by CG."""

    def __init__(self, context: Context) -> None:
        model = context.model
        if not equalities_are_orthogonal(model):
            raise InputError(
                "The y-solver 'diagonal' needs a diagonal 𝒜𝒜ᵀ, and these constraint matrices are "
                "not orthogonal. Use 'sparse-cholesky', 'dense-cholesky' or 'cg', or leave it out."
            )
        A, m = operator_of(model), model.equalities
        self._inverse, self._schur = inverse_diagonal(A)[:m], None
        if m < len(model.b):
            self._schur = model.keep("schur", lambda: ImplicitGram(A.matrix, eliminated=m))
        self.most_steps, self.steps = MOST_STEPS, 0
        self._step_work = step_work(model)

    @property
    def work(self) -> float:
        return self.steps * self._step_work

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        schur, m = self._schur, len(self._inverse)
        y: Array = rhs[:m] * self._inverse
        if schur is None:
            return y
        rest = rhs[m:] - schur.rest.apply(schur.spread(schur.first, y))
        maps = schur.product, schur.precondition
        v, self.steps = conjugate_gradients(*maps, rest, tolerance, self.most_steps)
        y -= self._inverse * schur.first.apply(schur.spread(schur.rest, v))
        return np.concatenate([y, v])
