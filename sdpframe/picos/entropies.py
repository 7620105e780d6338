"""PICOS's quantum entropies, as maps from their expressions to the rows of the cone."""

import math
from itertools import product
from typing import Any

import numpy as np
import scipy.sparse as sp

from picos import constraints as kinds
from sdpframe.cones import QuantumRelativeEntropy
from sdpframe.data import Array, Sparse

KINDS = (
    *(kinds.QuantRelEntropyConstraint, kinds.ComplexQuantRelEntropyConstraint),
    *(kinds.QuantCondEntropyConstraint, kinds.ComplexQuantCondEntropyConstraint),
    *(kinds.QuantKeyDistributionConstraint, kinds.ComplexQuantKeyDistributionConstraint),
)


def entropy_of(constraint: Any) -> tuple[QuantumRelativeEntropy, list[Any], Sparse]:
    """The expressions are a bound, the real parts of the matrices, and their imaginary parts."""
    n, matrices, sign = constraint.X.shape[0], [constraint.X], 1.0
    if isinstance(constraint, kinds.QuantRelEntropyConstraint):
        matrices.append(constraint.Y)
        maps = sp.eye_array(2 * n * n)
    elif isinstance(constraint, kinds.QuantCondEntropyConstraint):
        maps, sign = sp.vstack([sp.eye_array(n * n), _channel(_forgetting(constraint))]), -1.0
    else:
        G = _channel(constraint.K_list or [np.eye(n)])
        maps = sp.vstack([G, _channel(constraint.Z_list) @ G])
    is_complex = isinstance(constraint, KINDS[1::2]) or bool(abs(sp.csr_array(maps).imag).sum())
    cone = QuantumRelativeEntropy(math.isqrt(maps.shape[0] // 2), is_complex)
    fold = sp.csr_array(sp.block_diag([cone.space.folding] * 2) @ maps)
    bound = constraint.upperBound if sign > 0 else constraint.lowerBound
    expressions = [bound, *(M.real for M in matrices), *(M.imag for M in matrices)]
    return cone, expressions, sp.block_diag([[[sign]], sp.hstack([fold.real, -fold.imag])], "csr")


def dual_of(values: Array, cone: QuantumRelativeEntropy) -> Array:
    """From a value for each of those expressions' entries."""
    real, imaginary = values[1:].reshape(2, -1)
    return np.append(values[0], real + 1j * imaginary if cone.complex else real)


def _channel(kraus: list[Any]) -> Sparse:
    """X ↦ Σ KXK* on the entries, column by column."""
    operators = [sp.csr_array(K) for K in kraus]
    return sum(sp.kron(K.conj(), K, "csr") for K in operators)


def _forgetting(constraint: Any) -> list[Sparse]:
    """The operators that trace out its subsystems, and put the identity in their place."""
    sizes = [rows for rows, _ in constraint.dimensions]
    lost = sorted(constraint.subsystems)
    numbers = np.moveaxis(np.arange(math.prod(sizes)).reshape(sizes), lost, range(len(lost)))
    groups = numbers.reshape(math.prod(sizes[k] for k in lost), -1)
    ones, shape = np.ones(groups.shape[1]), (groups.size,) * 2
    return [sp.csr_array((ones, pair), shape) for pair in product(groups, repeat=2)]
