"""All solutions of sparse equations, as x₀ + Nw."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import qr
from scipy.sparse.linalg import splu

from sdpframe.api import Array, Sparse, check_time, require_memory

# A pivot of the sparse rounds is at least this share of its row. The rest gets a dense QR.
LEAST_PIVOT, ROUNDS = 1e-3, 20
# In that, a row depends on others below this share. What is below the second is rounding.
DEPENDENT, NOISE = 1e-11, 1e-15
CHUNK = 256


class Elimination:
    """w is the variables that are no pivots. `basis` is N, with x₀ as its last column."""

    def __init__(self, A: Sparse, b: Array) -> None:
        (self._m, n), A = A.shape, sp.csr_array(A)
        A.eliminate_zeros()
        self._rows, self._pivots = rows, pivots = _pivots(A)
        others, A = np.setdiff1d(np.arange(n), pivots), sp.csc_array(A[rows])
        self._factor = splu(A[:, pivots]) if len(rows) else None
        sides = sp.hstack([-A[:, others], sp.csc_array(b[rows, None])], "csc")
        used, parts = (
            np.flatnonzero(np.diff(sides.indptr)),
            [(others, np.arange(len(others)), np.ones(len(others)))],
        )
        for first in range(0, len(used), CHUNK):
            check_time()
            assert self._factor
            solved = self._factor.solve(sides[:, used[first : first + CHUNK]].toarray())
            i, j = np.nonzero((sizes := np.abs(solved)) > NOISE * sizes.max(axis=0))
            parts.append((pivots[i], used[first + j], solved[i, j]))
        i, j, values = map(np.concatenate, zip(*parts, strict=True))
        self.basis = sp.csr_array((values, (i, j)), (n, len(others) + 1))

    def multipliers(self, slopes: Array) -> Array:
        """The y for which Aᵀy equals these at the pivots."""
        y = np.zeros(self._m)
        if self._factor:
            y[self._rows] = self._factor.solve(slopes[self._pivots], "T")
        return y


def _pivots(A: Sparse) -> tuple[Array, Array]:
    """Rows and columns. A variable that only one of the rows that are left holds costs no fill."""
    row, sizes = np.repeat(np.arange(A.shape[0]), np.diff(A.indptr)), np.abs(A.data)
    largest, is_left = np.zeros(A.shape[0]), np.diff(A.indptr) > 0
    np.maximum.at(largest, row, sizes)
    is_fit, chosen = sizes >= LEAST_PIVOT * largest[row], [np.zeros(0, int)]
    for _ in range(ROUNDS):
        heights = np.bincount(A.indices[is_left[row]], minlength=A.shape[1])
        lone = np.flatnonzero(is_left[row] & is_fit & (heights[A.indices] == 1))
        if not len(lone):
            break
        lone = lone[np.argsort(-sizes[lone], kind="stable")]
        chosen.append(lone[np.unique(row[lone], return_index=True)[1]])
        is_left[row[lone]] = False
    rows, columns = row[np.concatenate(chosen)], A.indices[np.concatenate(chosen)]
    if not len(left := np.flatnonzero(is_left)):
        return rows, columns
    used = np.unique(A[left].indices)
    require_memory(32.0 * len(left) * len(used), "Solving the equations")
    M = A[left][:, used].toarray() / largest[left, None]
    R, order = qr(M, mode="r", pivoting=True)
    own = order[: np.count_nonzero(np.abs(R.diagonal()) > DEPENDENT * abs(R[0, 0]))]
    if len(own) < len(left):
        left = left[qr(M[:, own].T, mode="r", pivoting=True)[1][: len(own)]]
    return np.append(rows, left), np.append(columns, used[own])
