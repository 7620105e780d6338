"""A shift on part of a block's diagonal, where the constraints limit only that part of X.

The other indices have no room for any error, so each must keep its own margin for rounding.
"""

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Point, Sparse
from sdpframe.judges.proofs.elimination import MOST_WORK, require_room
from sdpframe.linalg import Elimination, SparseCholesky
from sdpframe.linalg.rounding import TINY, above, gamma

# A shift that fails grows this much, this often at most.
GROWTH, ATTEMPTS = 6.0, 30
# The roundings in an entry of the factor, as a first guess.
GUESS = 30


def pinned_loss(Z: Point, errors: Point, limits: Array, least: float) -> float:
    """The most by which ⟨Z, X⟩ lies below 0 where diag X ≤ limits, which is at least `least`.

    Each entry of the one block Z may be off by its entry in `errors`.
    """
    matrix, is_known = Z.symmetric().sparse, np.isfinite(limits)
    if not _is_definite(sp.csr_array(matrix[~is_known][:, ~is_known])):
        return np.inf
    factor, total = _factor(matrix), float(above(limits[is_known].sum(), len(limits)))
    sizes, shift = abs(matrix.diagonal()), max(least, TINY) / total
    weights = 1 / np.sqrt(np.maximum(sizes, is_known * sizes.mean()) + TINY)
    given = above(errors.symmetric().sparse @ weights / weights, len(limits))
    entries = factor.elimination.flat(matrix)
    margins = given + gamma(GUESS) * (abs(matrix) @ weights / weights)
    shift = max(shift, margins[is_known].min())
    for _ in range(ATTEMPTS):
        if not factor.factor(entries, (shift * is_known - margins)[factor.elimination.order]):
            shift *= GROWTH
            continue
        needed = above(given + factor.rounding(weights) + gamma(2) * shift * is_known, 2)
        if (needed <= margins).all():
            return float(above(shift * total))
        margins = 1.2 * np.maximum(margins, needed)
    return np.inf


def _factor(matrix: Sparse) -> SparseCholesky:
    n, e = matrix.shape[0], Elimination.of(matrix, MOST_WORK)
    require_room(n, *((3 * e.size, e.flops) if e else (n**2.0, np.inf)))
    assert e
    return SparseCholesky(e)


def _is_definite(matrix: Sparse) -> bool:
    if not (matrix.diagonal() > 0).all():
        return False
    factor = _factor(matrix)
    return factor.factor(factor.elimination.flat(matrix))
