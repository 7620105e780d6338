"""The projection of many tiny PSD blocks, by Jacobi rotations on a batch of them at once.

LAPACK spends microseconds on entering each call. Here the blocks of a batch lie along the last
axis, so that every loop over them is vectorised.
"""

import math

import numpy as np

from sdpframe.linalg.triangles import ROOT_TWO
from sdpframe.support import Array, kernel

# The method beats LAPACK up to this order, and from this many blocks on.
LARGEST_ORDER, FEWEST_BLOCKS = 12, 64
BATCH = 64
# Convergence is quadratic, so only a block that holds NaN could use up the sweeps.
MOST_SWEEPS = 30
NEGLIGIBLE = 1e-32  # the squares off the diagonals, where the largest entries are 1


@kernel
def project_stack(index: Array, w: Array, out: Array, values: Array) -> None:
    """Set out[index[k]] to the positive part of w[index[k]], and values[k] to its eigenvalues."""
    count, n = values.shape
    A, V = np.zeros((n, n, BATCH)), np.zeros((n, n, BATCH))
    scales, total = np.ones(BATCH), np.zeros(BATCH)
    for first in range(0, count, BATCH):
        size = min(BATCH, count - first)
        for k in range(BATCH):
            scales[k] = _load(index[first + min(k, size - 1)], w, A, V, k)
        _diagonalise(A, V)
        for i in range(n):
            for k in range(size):
                values[first + k, i] = scales[k] * A[i, i, k]
            for j in range(i, n):
                for k in range(BATCH):
                    total[k] = 0
                for t in range(n):
                    for k in range(BATCH):
                        total[k] += max(A[t, t, k], 0.0) * V[t, i, k] * V[t, j, k]
                stretch = 1.0 if i == j else ROOT_TWO
                for k in range(size):
                    out[index[first + k, i, j]] = stretch * scales[k] * total[k]


@kernel
def _load(index: Array, w: Array, A: Array, V: Array, k: int) -> float:
    """Put a block into lane k, divided by its largest entry, which is returned."""
    n, scale = len(A), 1e-300
    for i in range(n):
        for j in range(i, n):
            scale = max(scale, abs(w[index[i, j]]))
    for i in range(n):
        for j in range(n):
            A[i, j, k] = w[index[i, j]] / (scale if i == j else ROOT_TWO * scale)
            V[i, j, k] = i == j
    return scale


@kernel
def _diagonalise(A: Array, V: Array) -> None:
    """Turn the lower triangle of A into the eigenvalues, and V's rows into the eigenvectors."""
    n, cosine, sine = len(A), np.empty(BATCH), np.empty(BATCH)
    for _ in range(MOST_SWEEPS):
        off = 0.0
        for p in range(n):
            for q in range(p):
                for k in range(BATCH):
                    off += A[p, q, k] ** 2
        if off <= NEGLIGIBLE:
            return
        for p in range(n):
            for q in range(p):
                for k in range(BATCH):
                    entry, half = A[p, q, k], (A[q, q, k] - A[p, p, k]) / 2
                    root = math.sqrt(half * half + entry * entry) + 1e-150
                    tangent = entry / (half + math.copysign(root, half))
                    cosine[k] = 1 / math.sqrt(1 + tangent * tangent)
                    sine[k] = tangent * cosine[k]
                    A[p, p, k] -= tangent * entry
                    A[q, q, k] += tangent * entry
                    A[p, q, k] = 0
                for j in range(n):
                    _rotate(V[p, j], V[q, j], cosine, sine)
                    if j != p and j != q:
                        _rotate(A[max(p, j), min(p, j)], A[max(q, j), min(q, j)], cosine, sine)


@kernel
def _rotate(u: Array, v: Array, cosine: Array, sine: Array) -> None:
    for k in range(len(u)):
        u[k], v[k] = cosine[k] * u[k] - sine[k] * v[k], sine[k] * u[k] + cosine[k] * v[k]
