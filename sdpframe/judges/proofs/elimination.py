"""Cholesky factorisations of a symmetric matrix plus a multiple of the identity.

Each is the textbook recurrence with its sums in some order, so one error bound serves them all.
"""

from collections.abc import Callable

import numpy as np

from sdpframe.linalg import Array, Cholesky, Elimination, Sparse, SparseCholesky, blas
from sdpframe.linalg.rounding import NoProof
from sdpframe.support import check_time, fits_in_memory

# A factorisation is refused above this many operations (a minute or two) or this share of memory.
MOST_WORK = 4e12
MEMORY_SHARE = 0.6

Solve = Callable[[Array], Array]


def require_room(n: int, entries: float, work: float) -> None:
    if work > MOST_WORK or not fits_in_memory(8 * entries / MEMORY_SHARE):
        raise NoProof(
            f"The Cholesky factor of the slack, of order {n:,}, would fill in to as much as "
            f"{8 * entries / 1e9:,.1f} GB and take {work:.0e} operations. "
            "The dual objective is an estimate of the bound, without proof."
        )
    check_time(blas.FLOP_SECONDS * work)


class Shifted:
    """A matrix to factorise at several shifts. Any fill is known before it is allocated."""

    def __init__(self, matrix: Array | Sparse, *, is_sparse: bool) -> None:
        self.matrix, n = matrix, matrix.shape[0]
        e = Elimination.of(matrix, MOST_WORK) if is_sparse else None
        require_room(n, *((e.size, e.flops) if e else (n**2.0, n**3.0 / 3)))
        self._sparse = SparseCholesky(e) if e and len(e.parent) > 1 else None

    def factorise(self, shift: float) -> Solve | None:
        """A solver for matrix + shift·I until the next call, or None if it breaks down."""
        if sparse := self._sparse:
            is_sound = sparse.factor(sparse.elimination.flat(self.matrix), shift)
            return sparse.solve if is_sound else None
        work = self.matrix.copy() if isinstance(self.matrix, np.ndarray) else self.matrix.toarray()
        factor = Cholesky.of(np.ascontiguousarray(work), shift)
        return factor.solve if factor else None
