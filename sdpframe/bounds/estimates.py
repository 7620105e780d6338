"""Estimates of the lowest eigenvalue, all from above. They choose a shift and prove nothing."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from sdpframe import blas
from sdpframe.arrays import Array, Sparse
from sdpframe.bounds.cholesky import Solve
from sdpframe.point import Point

# More steps give a better first shift, and so spare a second factorisation.
LANCZOS_STEPS = 24
INVERSE_STEPS = 16
# X's factor guides the search where it has at most this share of the columns; a wider one costs
# as much as the dense eigenvalue, which is used up to the order below.
THIN_SHARE = 0.15
DENSE_ORDER = 1500


def lowest_eigenvalue(Z: Array | Sparse, X: Point) -> float:
    """Near an optimum, the low eigenvectors of Z lie near the range of X."""
    n, factors = Z.shape[0], [term.factor for term in X.terms if term.weights.size]
    is_dense, start = isinstance(Z, np.ndarray), _random_unit(n)
    rank = sum(factor.shape[1] for factor in factors)
    if 0 < rank <= THIN_SHARE * n and all(np.isfinite(factor).all() for factor in factors):
        basis = scipy.linalg.qr(np.hstack(factors), mode="economic", check_finite=False)[0]
        image = blas.matmul(Z, basis) if is_dense else Z @ basis
        start = basis @ np.linalg.eigh(blas.matmul(basis.T, image))[1][:, 0]
    elif is_dense and n <= DENSE_ORDER:
        return float(scipy.linalg.eigvalsh(Z, subset_by_index=(0, 0), check_finite=False)[0])
    return _lanczos(lambda vector: Z @ vector, start, LANCZOS_STEPS)


def lowest_from_inverse(solve: Solve, n: int) -> float:
    """Of a positive definite matrix. The inverse spreads out the eigenvalues near 0."""
    return float(-1 / np.float64(_lanczos(lambda v: -solve(v), _random_unit(n), INVERSE_STEPS)))


def _random_unit(n: int) -> Array:
    vector = np.random.default_rng(0).standard_normal(n)
    return np.asarray(vector / np.linalg.norm(vector))


def _lanczos(apply: Callable[[Array], Array], vector: Array, steps: int) -> float:
    previous, diagonal, beside = vector, [], [0.0]
    for _ in range(min(steps, len(vector))):
        image = apply(vector) - beside[-1] * previous
        diagonal.append(float(vector @ image))
        image -= diagonal[-1] * vector
        beside.append(float(np.sqrt(image @ image)))
        if not beside[-1] > 1e-12 * abs(diagonal[-1]):
            break
        previous, vector = vector, image / beside[-1]
    tridiagonal = np.diag(diagonal) + np.diag(beside[1:-1], -1)
    return float(np.linalg.eigvalsh(np.nan_to_num(tridiagonal))[0])
