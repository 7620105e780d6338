"""Estimates of the lowest eigenpair. They choose a shift, and prove nothing."""

from collections.abc import Callable

import numpy as np
import scipy.linalg

from sdpframe import blas
from sdpframe.arrays import Array, Sparse
from sdpframe.bounds.cholesky import Solve
from sdpframe.point import Point

# Lanczos steps from a random start, from a good one, and on the inverse: more give a better shift,
# and so spare a second factorisation.
COLD_STEPS, WARM_STEPS, INVERSE_STEPS = 40, 12, 16
# X's factor guides the search where it has at most this share of the columns; a wider one costs
# as much as the dense eigenvalue, which is used up to the order below.
THIN_SHARE = 0.15
DENSE_ORDER = 1500


def lowest_pair(Z: Array | Sparse, X: Point) -> tuple[float, Array]:
    """Near an optimum, the low eigenvectors of Z lie near the range of X."""
    n, factors = Z.shape[0], [term.factor for term in X.terms if term.weights.size]
    is_dense, rank = isinstance(Z, np.ndarray), sum(factor.shape[1] for factor in factors)
    if 0 < rank <= THIN_SHARE * n and all(np.isfinite(factor).all() for factor in factors):
        basis = scipy.linalg.qr(np.hstack(factors), mode="economic", check_finite=False)[0]
        image = blas.matmul(Z, basis) if is_dense else Z @ basis
        start = basis @ np.linalg.eigh(blas.matmul(basis.T, image))[1][:, 0]
        return _lanczos(lambda vector: Z @ vector, start, WARM_STEPS)
    if is_dense and n <= DENSE_ORDER:
        values, vectors = scipy.linalg.eigh(Z, subset_by_index=(0, 0), check_finite=False)
        if len(values):
            return float(values[0]), vectors[:, 0]
    return _lanczos(lambda vector: Z @ vector, _random_unit(n), COLD_STEPS)


def lowest_from_inverse(solve: Solve, n: int) -> tuple[float, Array]:
    """Of a positive definite matrix. The inverse spreads out the eigenvalues near 0."""
    value, vector = _lanczos(lambda rhs: -solve(rhs), _random_unit(n), INVERSE_STEPS)
    return float(-1 / np.float64(value)), vector


def _random_unit(n: int) -> Array:
    vector = np.random.default_rng(0).standard_normal(n)
    return np.asarray(vector / np.linalg.norm(vector))


def _lanczos(apply: Callable[[Array], Array], start: Array, steps: int) -> tuple[float, Array]:
    basis, diagonal, beside = [start, start], [], [0.0]
    for _ in range(min(steps, len(start))):
        image = apply(basis[-1]) - beside[-1] * basis[-2]
        diagonal.append(float(basis[-1] @ image))
        image -= diagonal[-1] * basis[-1]
        beside.append(float(np.sqrt(image @ image)))
        if not beside[-1] > 1e-12 * abs(diagonal[-1]):
            break
        basis.append(image / beside[-1])
    values, vectors = np.linalg.eigh(np.nan_to_num(np.diag(diagonal) + np.diag(beside[1:-1], -1)))
    return float(values[0]), vectors[:, 0] @ np.array(basis[1 : len(values) + 1])
