"""Making a factor, and changing its width."""

import math

import numpy as np

from sdpframe.data import Array, Point
from sdpframe.linalg import blas

from .simd import SIMD_WIDTH
from .structure import row_dots

# An eigenvalue of X below this share of the largest does not count towards its rank.
RANK_SHARE = 1e-6
# Free columns to keep beside the rank: they speed up convergence, and each one costs work.
SPARE = 4
# The size of a new column's entries, relative to the factor's. Zero would never grow.
NOISE = 1e-3
# Where there are no settled multipliers to jolt, new columns start at a useful size.
PLAIN_NOISE = 0.3


def padded(width: float) -> int:
    return SIMD_WIDTH * max(1, math.ceil(width / SIMD_WIDTH))


def principal_axes(R: Array) -> tuple[Array, Array]:
    """The eigenvalues of RRᵀ, descending, and the rotation that makes R's columns orthogonal."""
    values, vectors = np.linalg.eigh(blas.matmul(R.T, R))
    return np.maximum(values[::-1], 0), np.ascontiguousarray(vectors[:, ::-1])


def rank_of(values: Array) -> int:
    return int(np.count_nonzero(values > RANK_SHARE * values[0]))


def widened(R: Array, width: int, random: np.random.Generator, noise: float = NOISE) -> Array:
    """R with small random columns added. From nothing, it makes a random factor."""
    n, rank = R.shape
    lengths = np.sqrt(row_dots(R, R))
    typical = noise * math.sqrt(float(np.mean(lengths**2))) or 1 / math.sqrt(n)
    wide = random.standard_normal((n, width))
    wide *= np.where(lengths > 0, noise * lengths, typical)[:, None] / math.sqrt(width)
    wide[:, :rank] = R
    return wide


def factor_of(block: Point) -> Array:
    """A thin factor of one PSD block, from its terms where it has nothing else."""
    if not block.values.any() and not block.terms:
        return np.zeros((block.layout.sizes[0], 0))
    R = block.factor(RANK_SHARE)
    if block.values.any() or not R.size:
        return R
    values, axes = principal_axes(R)
    return blas.matmul(R, axes[:, : rank_of(values)])
