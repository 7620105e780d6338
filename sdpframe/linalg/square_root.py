"""F with M = FᵀF, for a symmetric matrix that is semidefinite up to rounding."""

import numpy as np
import scipy.sparse as sp

from sdpframe.linalg import blas
from sdpframe.support import Sparse, require_memory

# With its diagonal scaled to 1, M may miss FᵀF by this much: more forgives coarser rounding.
ROUNDING = 1e-10
# A diagonal entry counts as at least this share of the largest, since it may be rounding itself.
LEAST_DIAGONAL = 1e-5
# A sparse factorisation serves above this order, and below this share of nonzeros.
SPARSE_ORDER, SPARSE_SHARE = 300, 0.03


def square_root(M: Sparse, largest: float) -> Sparse:
    """Raises LinAlgError if there is none. `largest` is the size beside which M was rounded."""
    n, roots = M.shape[0], np.sqrt(np.maximum(M.diagonal(), LEAST_DIAGONAL * largest))
    if not (roots > 0).all():
        raise np.linalg.LinAlgError("the matrix has no positive diagonal entry")
    unit = sp.diags_array(1 / roots) @ M @ sp.diags_array(1 / roots)
    F = _sparse(unit) if n > SPARSE_ORDER and M.nnz < SPARSE_SHARE * n * n else _dense(unit)
    return sp.csr_array(F @ sp.diags_array(roots))


def _dense(M: Sparse) -> Sparse:
    from scipy.linalg.lapack import dpstrf

    require_memory(60.0 * M.shape[0] ** 2, "Factoring the quadratic objective")
    dense = M.toarray()
    triangle, order, rank, _ = dpstrf(dense, tol=ROUNDING / 1000)
    F, rest = np.triu(triangle[:rank]), order[rank:] - 1
    left = dense[np.ix_(rest, rest)]
    if F[:, rank:].size:
        left -= blas.matmul(F[:, rank:].T.copy(), F[:, rank:].copy())
    if not np.abs(left).max(initial=0) <= ROUNDING:
        raise np.linalg.LinAlgError("the matrix is not semidefinite")
    return sp.csr_array(F[:, np.argsort(order)])


def _sparse(M: Sparse) -> Sparse:
    """Without pivoting, so a shift keeps a singular matrix from failing."""
    import qdldl

    identity = sp.eye_array(M.shape[0])
    for shift in (ROUNDING / 1e4, ROUNDING):
        try:
            L, pivots, order = qdldl.Solver(sp.csc_matrix(M + shift * identity)).factors()
        except (ValueError, RuntimeError):
            continue
        if (pivots > 0).all():
            F = sp.csr_array(sp.diags_array(np.sqrt(pivots)) @ (L + identity).T)
            return F[(F * F).sum(axis=1) > ROUNDING][:, np.argsort(order)]
    raise np.linalg.LinAlgError("the matrix is not semidefinite")
