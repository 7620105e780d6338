"""A proof for one block that prices each index by itself, from the limits on X's diagonal.

An index with a limit pays for its shift and its rounding. One without has no room for any error, so
the factorisation must end with that index's margin taken off.
"""

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Point, Sparse
from sdpframe.judges.proofs.elimination import MOST_WORK, require_room
from sdpframe.linalg import Elimination, SparseCholesky
from sdpframe.linalg.rounding import TINY, above, gamma

# A shift that fails grows this much, this often at most.
GROWTH, ATTEMPTS = 3.0, 50
# The roundings in an entry of the factor, as a first guess.
GUESS = 30


def pinned_loss(Z: Point, errors: Point, X: Point, limits: Array, least: float) -> float:
    """The most by which ⟨Z, X⟩ lies below 0 where diag X ≤ limits, which is at least `least`.

    Each entry of the one block Z may be off by its entry in `errors`. The given X is only a guide.
    """
    matrix, is_known = Z.symmetric().sparse, np.isfinite(limits)
    if not (is_known.all() or _is_definite(sp.csr_array(matrix[~is_known][:, ~is_known]))):
        return np.inf
    factor, known = _factor(matrix), limits[is_known].clip(TINY)
    weights = np.sqrt(np.fmax(X.at(X.layout.diagonal).clip(max=1e100), known.mean()))
    given = above(errors.symmetric().sparse @ weights / weights, len(limits))
    entries, shift = factor.elimination.flat(matrix), max(least / known.sum(), TINY)
    margins = given + gamma(GUESS) * (abs(matrix) @ weights / weights)
    shift = max(shift, margins[is_known].min())
    for _ in range(ATTEMPTS):
        added = np.where(is_known, shift + margins / GUESS, -margins)
        if not factor.factor(entries, added[factor.elimination.order]):
            shift *= GROWTH
            continue
        needed = above(given + factor.rounding(weights), 2)
        if (needed <= margins)[~is_known].all():
            return float(above((added + needed)[is_known] @ known, len(known) + 2))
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
