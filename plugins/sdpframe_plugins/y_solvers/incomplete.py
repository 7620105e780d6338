"""A very sparse 𝒜𝒜ᵀ, with its incomplete Cholesky factor as a preconditioner."""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, Sparse, kernel

# Shifts of the diagonal, tried in turn: an incomplete factorisation can break down.
SHIFTS = (0.0, 1e-3, 1e-2, 1e-1, 1.0, np.inf)


@kernel
def _factor(starts: Array, columns: Array, L: Array, pivots: Array) -> bool:
    """Turn the strict lower triangle and the diagonal into L and D of LDLᵀ, with no fill."""
    row_values = np.zeros(len(pivots))
    for i in range(len(pivots)):
        for k in range(starts[i], starts[i + 1]):
            j, value = columns[k], L[k]
            for earlier in range(starts[j], starts[j + 1]):
                value -= row_values[columns[earlier]] * L[earlier]
            row_values[j], L[k] = value, value / pivots[j]
            pivots[i] -= value * L[k]
        for k in range(starts[i], starts[i + 1]):
            row_values[columns[k]] = 0
        if not pivots[i] > 1e-14:
            return False
    return True


# Rows are so short that a loop over each would mostly mispredict its end: these run over entries.
@kernel
def _product(
    places: tuple[Array, ...], lower: Array, diagonal: Array, v: Array, out: Array
) -> None:
    rows, columns = places
    for i in range(len(v)):
        out[i] = diagonal[i] * v[i]
    for k in range(len(lower)):
        out[rows[k]] += lower[k] * v[columns[k]]
        out[columns[k]] += lower[k] * v[rows[k]]


@kernel
def _substitute(rows: Array, columns: Array, L: Array, inverse_pivots: Array, x: Array) -> None:
    for k in range(len(L)):
        x[rows[k]] -= L[k] * x[columns[k]]
    for i in range(len(x)):
        x[i] *= inverse_pivots[i]
    for k in range(len(L) - 1, -1, -1):
        x[columns[k]] -= L[k] * x[rows[k]]


class ExplicitGram:
    def __init__(self, gram: Sparse) -> None:
        # Rows with few neighbours go first, since eliminating them drops the least.
        order = np.argsort(np.diff(gram.indptr), kind="stable")
        place = np.argsort(order)
        i, j = np.repeat(place, np.diff(gram.indptr)), place[gram.indices]
        lower = sp.csr_array((gram.data[i > j], (i[i > j], j[i > j])), gram.shape)
        lower.sort_indices()
        rows = np.repeat(order, np.diff(lower.indptr))
        self._places = rows.astype(np.uint32), order[lower.indices].astype(np.uint32)
        self._lower, self._diagonal = lower.data, gram.diagonal()
        structure = lower.indptr.astype(np.uint32), lower.indices.astype(np.uint32)
        for shift in SHIFTS:
            self._L, pivots = lower.data.copy(), self._diagonal[order] + min(shift, len(order))
            if _factor(*structure, self._L, pivots):
                break
        self._inverse_pivots = np.empty(len(order))
        self._inverse_pivots[order] = 1 / pivots

    def product(self, v: Array) -> Array:
        out = np.empty(len(v))
        _product(self._places, self._lower, self._diagonal, v, out)
        return out

    def precondition(self, residual: Array) -> Array:
        x = residual.copy()
        _substitute(*self._places, self._L, self._inverse_pivots, x)
        return x
