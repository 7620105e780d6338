"""𝒜 and 𝒜ᵀ on packed vectors."""

from functools import cached_property

import numpy as np

from sdpframe.support import Array, Sparse, kernel


@kernel
def _apply(starts: Array, columns: Array, data: Array, x: Array, out: Array) -> None:
    for row in range(len(out)):
        total = 0.0
        for k in range(starts[row], starts[row + 1]):
            total += data[k] * x[columns[k]]
        out[row] = total


@kernel
def _add_adjoint(starts: Array, columns: Array, data: Array, y: Array, out: Array) -> None:
    for row in range(len(y)):
        weight = y[row]
        for k in range(starts[row], starts[row + 1]):
            out[columns[k]] += weight * data[k]


class Operator:
    """A CSR `matrix`, applied to vectors of either precision. The row side is always float64."""

    def __init__(self, matrix: Sparse) -> None:
        self.matrix = matrix
        # Unsigned indices spare Numba its check for negative ones.
        index = np.uint32 if max(matrix.shape[1], matrix.nnz) < 2**32 else np.uint64
        self.arrays = matrix.indptr.astype(index), matrix.indices.astype(index), matrix.data

    @cached_property
    def squared_norms(self) -> Array:
        """The diagonal of 𝒜𝒜ᵀ."""
        (starts, columns, data), out = self.arrays, np.empty(self.matrix.shape[0])
        _apply(starts, np.arange(len(data), dtype=columns.dtype), data, data, out)
        return out

    def apply(self, x: Array) -> Array:
        out = np.empty(self.matrix.shape[0])
        _apply(*self.arrays, x, out)
        return out

    def add_adjoint(self, y: Array, out: Array) -> Array:
        """out ← out + 𝒜ᵀy."""
        _add_adjoint(*self.arrays, y, out)
        return out
