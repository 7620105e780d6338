"""Preconditioned conjugate gradients."""

import numpy as np

from sdpframe.api import Array, Context, Model, operator_of
from sdpframe.linalg import conjugate_gradients

from .gram import ImplicitGram, gram_entries, gram_matrix
from .incomplete import ExplicitGram

# 𝒜𝒜ᵀ is formed, for the better preconditioner, up to this many times the entries of 𝒜.
EXPLICIT_GROWTH = 6
MOST_STEPS, VECTOR_PASSES = 2000, 10


class ConjugateGradient:
    """Conjugate gradients, preconditioned by an incomplete factor or by the diagonal."""

    def __init__(self, context: Context) -> None:
        self._gram = context.model.keep("cg", lambda: _system(context.model))
        self.most_steps, self.steps = MOST_STEPS, 0
        self._step_work = step_work(context.model)

    @property
    def work(self) -> float:
        return self.steps * self._step_work

    def solve(self, rhs: Array, tolerance: float = 1e-12) -> Array:
        maps = self._gram.product, self._gram.precondition
        rhs = np.asarray(rhs, float)
        y, self.steps = conjugate_gradients(*maps, rhs, tolerance, self.most_steps)
        return y


def step_work(model: Model) -> float:
    return float(2 * operator_of(model).matrix.nnz + VECTOR_PASSES * len(model.b))


def _system(model: Model) -> ExplicitGram | ImplicitGram:
    A = operator_of(model)
    is_sparse = gram_entries(model) <= EXPLICIT_GROWTH * A.matrix.nnz
    return ExplicitGram(gram_matrix(model)) if is_sparse else ImplicitGram(A.matrix)
