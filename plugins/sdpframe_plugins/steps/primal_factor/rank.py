"""Changes to the eigenvalues of X, which steps on R make only slowly, and to the width of R."""

import numpy as np

from sdpframe.linalg import Array, blas

from .factor import NOISE, PLAIN_NOISE, SPARE, padded, rank_of, widened
from .state import FactorState

# A factor that needs more columns gains this share at once.
GROWTH = 0.25
# With soft rows, a new eigenvalue of X is at most this many times the negative one of M that calls
# for it. A larger one jolts the multipliers.
SOFT_INJECTION = 0.1
# `rebalanced` aims at (X − REACH·M)₊, and goes at most CAUTION of the way to the penalty's minimum
# along that line. Further is quicker, until the multipliers answer and the two begin to cycle.
REACH, CAUTION = 2.5, 0.25
# It leaves a dying eigenvalue at this share of the largest, from where it can come back.
DORMANT = 1e-7


def resized(state: FactorState, random: np.random.Generator) -> Array | None:
    """R with the directions that it has missed, or without columns that have died."""
    pair, (n, width), missed = state.pair, state.R.shape, state.missed
    rank = rank_of(pair.values)
    if not missed.size:
        needed = padded(rank + 2 * SPARE)
        return blas.matmul(state.R, pair.axes[:, :needed]) if needed < width else None
    R = blas.matmul(state.R, pair.axes)
    if rank + min(missed.shape[1] + 1, SPARE) > width and width <= n:
        noise = NOISE if len(state.structure.soft) else PLAIN_NOISE
        R = widened(R, padded((1 + GROWTH) * width), random, noise)
    missed = missed[:, : max(R.shape[1] - rank, 1)]
    violations = np.maximum(-np.einsum("ik,ik->k", missed, pair.slack @ missed), 0)
    # Small enough for the spheres' curvature, which a concentrated vector feels most.
    shares = np.minimum(pair.true_gap(1.0) * violations, 0.1) / (2 * n * (missed**4).sum(axis=0))
    sizes = shares * pair.values.sum()
    if len(state.structure.soft):
        sizes = np.minimum(sizes, SOFT_INJECTION * violations)
    R[:, -len(sizes) :] += np.sqrt(sizes) * missed
    return R


def rebalanced(state: FactorState) -> Array | None:
    """R moved towards the split of W within its own range.

    Steps on R change an eigenvalue of X in proportion to its size, so a small one that should grow,
    or die, would take thousands of them. This changes it outright.
    """
    pair = state.pair
    B, H = pair.in_range
    if not len(H):
        return None
    X = np.diag(pair.values[: len(H)])
    values, vectors = np.linalg.eigh(X - REACH * H)
    change = (vectors * np.maximum(values, DORMANT * X[0, 0])) @ vectors.T - X
    Q = blas.matmul(pair.R, B)
    image = state.operators.image(blas.matmul(Q, change), Q)
    length = np.minimum(-CAUTION * state.sigma * np.vdot(H, change) / (image @ image), 1)
    if not length > 0:
        return None
    values, vectors = np.linalg.eigh(X + length * change)
    root = (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
    return np.asarray(pair.R + blas.matmul(Q, (root - np.sqrt(X)) @ pair.axes[:, : len(H)].T))
