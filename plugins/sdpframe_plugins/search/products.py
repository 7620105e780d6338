"""Products of small float32 matrices whose widths are multiples of the SIMD width."""

from sdpframe.api import Array, kernel
from sdpframe_plugins.steps.primal_factor.simd import SIMD_WIDTH, load, spread, store, total


@kernel
def multiply(A: Array, B: Array, out: Array, overhang: int) -> None:
    """out ← AB, four rows at a time, up to so many columns to the right of the diagonal."""
    last = len(A) - 1
    for i0 in range(0, len(A), 4):
        i1, i2, i3 = min(i0 + 1, last), min(i0 + 2, last), min(i0 + 3, last)
        for column in range(0, min(B.shape[1], i3 + 1 + overhang), SIMD_WIDTH):
            sum0 = sum1 = sum2 = sum3 = spread(B, 0.0)
            for j in range(len(B)):
                row = load(B, j, column)
                sum0 += spread(B, A[i0, j]) * row
                sum1 += spread(B, A[i1, j]) * row
                sum2 += spread(B, A[i2, j]) * row
                sum3 += spread(B, A[i3, j]) * row
            store(out, i0, column, sum0)
            store(out, i1, column, sum1)
            store(out, i2, column, sum2)
            store(out, i3, column, sum3)


@kernel
def row_products(A: Array, B: Array, out: Array) -> float:
    """The product of each row of A with that of B, and their sum."""
    whole = 0.0
    for i in range(len(A)):
        vector = spread(A, 0.0)
        for column in range(0, A.shape[1], SIMD_WIDTH):
            vector += load(A, i, column) * load(B, i, column)
        out[i] = total(vector)
        whole += out[i]
    return whole


@kernel
def dot(A: Array, B: Array) -> float:
    whole = spread(A, 0.0)
    for i in range(len(A)):
        vector = spread(A, 0.0)
        for column in range(0, A.shape[1], SIMD_WIDTH):
            vector += load(A, i, column) * load(B, i, column)
        whole += vector
    return float(total(whole))


@kernel
def add(A: Array, factor: float, B: Array, out: Array) -> None:
    """out ← A + factor·B."""
    vector = spread(A, factor)
    for i in range(len(A)):
        for column in range(0, A.shape[1], SIMD_WIDTH):
            store(out, i, column, load(A, i, column) + vector * load(B, i, column))


@kernel
def scale_rows(factor: float, factors: Array, A: Array, out: Array) -> None:
    """out ← factor·Diag(factors)·A."""
    for i in range(len(A)):
        vector = spread(A, factor * factors[i])
        for column in range(0, A.shape[1], SIMD_WIDTH):
            store(out, i, column, vector * load(A, i, column))
