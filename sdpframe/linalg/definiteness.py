"""Whether a large sparse matrix is nearly PSD, where that is quicker to factor than to iterate."""

import math
from typing import NamedTuple

from sdpframe.linalg.elimination import Elimination
from sdpframe.linalg.lanczos import Lanczos
from sdpframe.linalg.sparse_cholesky import SparseCholesky
from sdpframe.linalg.symmetric import Symmetric
from sdpframe.support import Array, fits_in_memory

# The ordering is sought only from this order on, and where Lanczos would take so many steps.
SMALLEST_ORDER, FEWEST_STEPS = 1000, 1000
# Operations of a factorisation that take as long as one entry of a sparse product.
FLOPS_PER_ENTRY = 15.0
# A shift that fails grows this much. So many steps on the inverse then find the eigenvalue.
GROWTH, INVERSE_STEPS = 4.0, 12


class Lowest(NamedTuple):
    value: float  # 0 where no eigenvalue lies below the margin
    vector: Array | None


def lowest_by_factoring(M: Symmetric, margin: float) -> Lowest | None:
    """The lowest eigenpair if it lies below −margin; None where a sparse factor does not pay."""
    n, size = len(M), M.norm()
    if M.dense is not None or M.terms or n < SMALLEST_ORDER or not 0 < margin < size < math.inf:
        return None
    steps = M.lanczos_steps(margin)
    budget = min(FLOPS_PER_ENTRY * steps * (M.sparse.nnz + 6 * n), n**3 / 30)
    elimination = Elimination.of(M.sparse, budget) if steps >= FEWEST_STEPS else None
    if elimination is None or not fits_in_memory(32.0 * elimination.size):
        return None
    factor, entries, shift = SparseCholesky(elimination), elimination.flat(M.sparse), margin
    while not factor.factor(entries, shift):
        shift *= GROWTH
    if shift == margin:
        return Lowest(0.0, None)
    search = Lanczos(lambda vector: -factor.solve(vector), n, keep=True)
    search.advance(INVERSE_STEPS)
    return Lowest(min(-1 / search.lowest - shift, -1.001 * shift / GROWTH), search.vector())
