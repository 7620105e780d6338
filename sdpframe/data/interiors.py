"""Problems whose rows show at a glance that both sides have an interior."""

import numpy as np

from sdpframe.data.problem import Problem
from sdpframe.support import Array, kernel

# Right-hand sides, and coefficients, are even if they differ by at most these factors.
EVEN_SIDES, EVEN_ROWS = 100.0, 4.0


def has_plain_interior(problem: Problem) -> bool:
    """Whether the rows plainly leave both sides an interior, as those of max-cut and theta do.

    That is so if each diagonal entry is in one row, where its coefficient has the sign of b, and
    all other rows have b = 0 and no diagonal entry. Then X and Z can both be large on the diagonal.
    """
    A, stored, layout = problem.A, problem.A.matrix, problem.layout
    if A.terms or len(problem.B) or not layout.is_psd.all():
        return False
    diagonal, starts = np.append(layout.diagonal, layout.dimension), stored.indptr.astype(np.int64)
    return _shares_out(starts, stored.indices.astype(np.int64), stored.data, problem.b, diagonal)


def is_plainly_well_posed(problem: Problem) -> bool:
    """Whether, besides, the data is too even for any solution to be far larger than it.

    X then has a known trace, and a diagonal X that is well inside bounds the multipliers.
    """
    if not (problem.is_linear and len(problem.b) and has_plain_interior(problem)):
        return False
    sides, values = np.abs(problem.b[problem.b != 0]), np.abs(problem.A.matrix.data)
    if sides.max() > EVEN_SIDES * sides.min() or values.max() > EVEN_ROWS * values.min():
        return False
    if not problem.entry_bounds:
        return True
    L, U = problem.entry_bounds
    return bool(L.max() <= 0 <= U.min() and np.isinf(U[problem.layout.diagonal]).all())


@kernel
def _shares_out(starts: Array, index: Array, values: Array, b: Array, diagonal: Array) -> bool:
    is_seen, i = np.zeros(len(diagonal) - 1, np.bool_), 0
    for row in range(len(b)):
        for k in range(starts[row], starts[row + 1]):
            if diagonal[i] < index[k] == diagonal[i + 1]:
                i += 1
            elif not diagonal[i] <= index[k] < diagonal[i + 1]:
                i = int(np.searchsorted(diagonal, index[k], side="right")) - 1
            if index[k] == diagonal[i] and values[k] * b[row] > 0 and not is_seen[i]:
                is_seen[i] = True
            elif index[k] == diagonal[i] or b[row]:
                return False
    return bool(is_seen.all())
