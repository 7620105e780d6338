"""Symmetric matrices and their upper triangles, plain or with √2 off the diagonal."""

import numpy as np

from sdpframe.support import Array, kernel, require_memory

TILE = 32  # a transposed tile of this order stays in the cache
ROOT_TWO = 2**0.5


@kernel
def to_triangle(vector: Array, matrix: Array) -> None:
    """Write one block's vector into the upper triangle of `matrix`."""
    n, start, shrink = len(matrix), 0, vector.dtype.type(1 / ROOT_TWO)
    for i in range(n):
        source, target = vector[start : start + n - i], matrix[i, i:]
        for j in range(n - i):
            target[j] = shrink * source[j]
        target[0] = source[0]
        start += n - i


@kernel
def from_triangle(matrix: Array, vector: Array) -> None:
    """Read one block's vector from the upper triangle of `matrix`."""
    n, start, stretch = len(matrix), 0, vector.dtype.type(ROOT_TWO)
    for i in range(n):
        source, target = matrix[i, i:], vector[start : start + n - i]
        for j in range(n - i):
            target[j] = stretch * source[j]
        target[0] = source[0]
        start += n - i


@kernel
def symmetrise(stack: Array) -> None:
    """Replace each matrix of a stack by its symmetric part."""
    n = stack.shape[1]
    for block in range(len(stack)):
        S = stack[block]
        for left in range(0, n, TILE):
            for i in range(left, n):
                for j in range(left, left + TILE if left + TILE < i else i):
                    S[i, j] = S[j, i] = (S[i, j] + S[j, i]) / 2


@kernel
def mirror(matrix: Array, lower: bool) -> None:
    """Copy the lower triangle over the upper one, or the reverse."""
    n = len(matrix)
    for left in range(0, n, TILE):
        for i in range(left, n):
            for j in range(left, min(left + TILE, i)):
                matrix[i, j] = matrix[j, i] = matrix[i, j] if lower else matrix[j, i]


def pack(matrix: Array) -> Array:
    """The upper triangle of a square matrix, row by row."""
    return np.asarray(matrix[~np.tri(len(matrix), k=-1, dtype=bool)])


def unpack(values: Array, n: int) -> Array:
    """The symmetric matrix of order n whose packed form is `values`."""
    require_memory(9.0 * n * n, f"A dense matrix of order {n:,}")
    matrix, upper = np.empty((n, n)), ~np.tri(n, k=-1, dtype=bool)
    matrix[upper] = values
    matrix.T[upper] = values
    return matrix
