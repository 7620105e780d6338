"""The structure of 𝒜𝒜ᵀ."""

import numpy as np
import scipy.sparse as sp

from sdpframe.arrays import Sparse
from sdpframe.model import Model
from sdpframe.packed import operator_of

# Added to the unit diagonal before factoring, so that dependent rows do no harm.
REGULARISATION = 1e-13


def gram_matrix(model: Model) -> Sparse:
    def build() -> Sparse:
        A = operator_of(model).matrix
        return sp.csr_array(A @ A.T + REGULARISATION * sp.eye_array(A.shape[0]))

    return model.keep("gram", build)


def equalities_are_orthogonal(model: Model) -> bool:
    """Whether the equalities' part of 𝒜𝒜ᵀ is diagonal, found without forming it."""

    def probe() -> bool:
        A, m = operator_of(model), model.equalities
        v = np.zeros(len(model.b))
        v[:m] = 1 + np.random.default_rng(0).random(m)
        image = A.apply(A.add_adjoint(v, np.zeros(model.layout.dimension)))
        return bool(np.abs(image - A.squared_norms * v)[:m].max(initial=0) < 1e-11)

    return model.keep("orthogonal", probe)
