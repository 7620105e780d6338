"""Real matrices [[P, −Q], [Q, P]] that stand for Hermitian ones, P + iQ.

The *twin* of a vector (a, b) is (−b, a): it stands for i times a + ib. The second half of an
embedding's rows are the twins of the first, so half of any product gives all of it.
"""

from collections.abc import Callable

import numpy as np

from sdpframe.support import Array, kernel

ROUNDING = 1e-14


def twins(rows: Array, out: Array | None = None) -> Array:
    half, out = rows.shape[-1] // 2, np.empty_like(rows) if out is None else out
    np.negative(rows[..., half:], out=out[..., :half])
    out[..., half:] = rows[..., :half]
    return out


def are_twins(rows: Array) -> bool:
    """Whether each row at an even place is followed by its twin."""
    return np.array_equal(twins(rows[::2]), rows[1::2])


def is_embedding(times: Callable[[Array], Array], order: int) -> bool:
    """Whether a matrix maps twins to twins, to rounding. A random pair tells."""
    probe = np.random.default_rng(0).normal(size=order)
    image = times(probe)
    miss = np.linalg.norm(times(twins(probe)) - twins(image))
    return bool(miss <= ROUNDING * np.linalg.norm(image))


@kernel
def fold(matrix: Array) -> None:
    """Replace the upper triangle by that of the nearest embedding."""
    half = len(matrix) // 2
    for i in range(half):
        for j in range(i, half):
            real = (matrix[i, j] + matrix[half + i, half + j]) / 2
            imaginary = (matrix[i, half + j] - matrix[j, half + i]) / 2
            matrix[i, j] = matrix[half + i, half + j] = real
            matrix[i, half + j], matrix[j, half + i] = imaginary, -imaginary
