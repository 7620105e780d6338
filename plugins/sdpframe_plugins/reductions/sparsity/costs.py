"""Whether cutting blocks up pays."""

import numpy as np

from sdpframe.data import Array, Problem
from sdpframe_plugins.methods.costs import eigen_seconds
from sdpframe_plugins.methods.low_rank import LONGEST_ROW, RANK_SHARE, SMALL_RANK

# Blocks are split where an iteration then takes at most this share of the time.
WORTHWHILE = 0.8


def largest_order(problem: Problem) -> int:
    return int((problem.layout.sizes * problem.layout.is_psd).max())


def pays(orders: Array, pieces: Array) -> bool:
    """Whether matrices of the orders `pieces` are quicker to work on than those of `orders`."""
    return eigen_seconds(pieces[pieces > 1]) <= WORTHWHILE * eigen_seconds(orders)


def has_only_spheres(problem: Problem) -> bool:
    """Whether every equality is on the diagonal. A thin factor then meets them all at no cost."""
    layout, index = problem.layout, problem.A.matrix.indices
    return len(index) == len(layout.diagonal) and np.array_equal(np.sort(index), layout.diagonal)


def suits_a_factor(problem: Problem) -> bool:
    """Whether `auto` will work on a thin factor of X, which beats pieces and needs one block.

    It does where short rows with b > 0 bound the whole diagonal, and the rank is surely low.
    """
    layout, A, m = problem.layout, problem.A, len(problem.b)
    if problem.entry_bounds or A.terms or np.count_nonzero(layout.is_psd) != 1:
        return False
    order = largest_order(problem)
    if 2 * np.count_nonzero(problem.b) < order or 2 * m > max(RANK_SHARE * order, SMALL_RANK) ** 2:
        return False
    if m == order == A.matrix.nnz and np.array_equal(A.matrix.indices, layout.diagonal):
        return True
    if np.diff(A.matrix.indptr).max(initial=0) > max(order, LONGEST_ROW):
        return False
    row, (i, j) = A.row_of_entries(), layout.indices_of(A.matrix.indices)
    is_bound = (i == j) & (A.matrix.data * problem.b[row] > 0)
    is_bound &= layout.is_psd[layout.block_of_index[i]]
    is_sphere = np.bincount(row, ~is_bound, m) == 0
    is_short = np.diff(A.matrix.indptr)[~is_sphere].max(initial=0) <= LONGEST_ROW
    return bool(is_short and len(np.unique(i[is_sphere[row]])) == order)
