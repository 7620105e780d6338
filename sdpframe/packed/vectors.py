"""Kernels on flat vectors, of either precision."""

import numpy as np

from sdpframe.arrays import Array
from sdpframe.jit import kernel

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
def dot(u: Array, v: Array) -> float:
    """⟨u, v⟩ of two flat arrays, summed in float64."""
    total = 0.0
    for k in range(len(u)):
        total += np.float64(u[k]) * np.float64(v[k])
    return total


@kernel
def combine(a: float, u: Array, b: float, v: Array, out: Array) -> None:
    """out ← a·u + b·v for flat arrays; out may be u or v."""
    first, second = out.dtype.type(a), out.dtype.type(b)
    for k in range(len(out)):
        out[k] = first * u[k] + second * v[k]


def norm(u: Array) -> float:
    return float(np.sqrt(dot(u, u)))
