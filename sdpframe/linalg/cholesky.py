"""The dense Cholesky factorisation."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from scipy.linalg.blas import dtrsm, dtrsv

from sdpframe.linalg import blas
from sdpframe.linalg.triangles import mirror
from sdpframe.support import Array, check_time

# Rows in one product of a large factorisation: more waste work on the unused triangle.
STRIP = 768


@dataclass(frozen=True, eq=False)
class Cholesky:
    """M = LLᵀ, where `array` holds L in its lower triangle, or else Lᵀ in its upper one."""

    array: Array
    lower: bool

    @classmethod
    def of(cls, matrix: Array, shift: Array | float = 0.0, lower: bool = False) -> Self | None:
        """The factor of matrix + Diag(shift), or None if that is not positive definite.

        One triangle of the matrix is read and overwritten. Its rows must be contiguous.
        """
        matrix.flat[:: len(matrix) + 1] += shift
        is_found = _factor(matrix, lower) and np.isfinite(matrix.diagonal()).all()
        return cls(matrix, lower) if is_found else None

    @classmethod
    def shifted(
        cls, matrix: Array, shifts: Iterable[Array | float], out: Array, lower: bool = False
    ) -> "Cholesky":
        """The factor, in `out`, for the first of the shifts that has one."""
        for shift in shifts:
            out[...] = matrix
            if factor := cls.of(out, shift, lower):
                return factor
        raise np.linalg.LinAlgError("the matrix is not positive definite")

    def whiten(self, rhs: Array, transposed: bool = False) -> Array:
        """L⁻¹·rhs, or L⁻ᵀ·rhs, for a vector or for columns."""
        array, is_lower, flip = self.array.T, not self.lower, self.lower != transposed
        if rhs.ndim == 2:
            return np.asarray(dtrsm(1.0, array, rhs, lower=is_lower, trans_a=flip))
        return dtrsv(array, rhs, lower=is_lower, trans=flip) if len(rhs) else rhs.copy()

    def solve(self, rhs: Array) -> Array:
        """M⁻¹·rhs."""
        return self.whiten(self.whiten(rhs), transposed=True)

    def inverse(self, out: Array) -> Array:
        """M⁻¹, with both triangles, in `out`."""
        n, out[...], side = len(out), self.array, b"U" if self.lower else b"L"
        blas.call("potri", out, side, n, out, n, np.zeros(1, np.int32), flops=n**3)
        mirror(out, self.lower)
        return out


def _factor(matrix: Array, lower: bool) -> bool:
    """By halves while it is large: each piece is safe for OpenBLAS, and is soon over."""
    n, stride = len(matrix), max(matrix.strides[0] // matrix.itemsize, len(matrix), 1)
    side, failed, half = b"U" if lower else b"L", np.zeros(1, np.int32), n // 2
    if n <= blas.WIDEST:
        blas.call("potrf", matrix, side, n, matrix, stride, failed, flops=n**3 / 3)
        return not failed[0]
    check_time(blas.FLOP_SECONDS * n**3 / 3)
    first, rest = matrix[:half, :half], matrix[half:, half:]
    if not _factor(first, lower):
        return False
    across = matrix[half:, :half] if lower else matrix[:half, half:]
    shape = b"L" if lower else b"R", side, b"T", b"N", *across.shape[::-1]
    blas.call("trsm", matrix, *shape, 1.0, first, stride, across, stride, flops=half**3)
    _subtract_gram(across if lower else across.T, rest, lower)
    return _factor(rest, lower)


def _subtract_gram(F: Array, out: Array, lower: bool) -> None:
    """One triangle of out ← out − FFᵀ, in strips. The other is left undefined."""
    for start in range(0, len(F), STRIP):
        rows = slice(start, start + STRIP)
        columns = slice(0, start + STRIP) if lower else slice(start, None)
        blas.matmul(F[rows], F[columns].T, out[rows, columns], alpha=-1.0, beta=1.0)


def is_definite(matrix: Array, shift: float) -> bool:
    """Whether matrix + shift·I has a Cholesky factor. The matrix is overwritten."""
    return Cholesky.of(np.ascontiguousarray(matrix), shift) is not None
