"""Rough seconds for a solve, from sizes alone. Only their ratios are trusted."""

import numpy as np

from sdpframe.data import Array, Problem

# A reduction pays if it brings the modelled time below this share.
GAIN = 0.7
FIRST_ORDER_ITERATIONS, INTERIOR_ITERATIONS = 1000, 20
# Seconds in an iteration, for the n³ and the n² of a block, and for m³ and m² of the rows.
EIGEN_CUBE, EIGEN_SQUARE = 5e-11, 4e-8
INTERIOR_CUBE, INTERIOR_SQUARE, SCHUR_CUBE, SCHUR_SQUARE = 1.2e-10, 6e-8, 4e-12, 3e-9
# For an entry of the rows, and for the calls that each further order of block takes.
ENTRY, CALLS = 1e-8, 5e-5


def seconds(orders: Array, rows: int, entries: int, *, is_hard: bool = False) -> float:
    """The cheaper of a first-order and an interior-point solve. A number is a block of order 1.

    A problem that `is_hard` is left to the interior-point method.
    """
    n, m = orders.astype(float), float(rows)
    cubes, squares = float(n**2 @ n), float(n @ n)
    either = ENTRY * entries + CALLS * len(np.unique(orders))
    first_order = EIGEN_CUBE * cubes + EIGEN_SQUARE * squares + either
    interior = INTERIOR_CUBE * cubes + INTERIOR_SQUARE * squares + 4 * either
    interior += m * m * (SCHUR_CUBE * m + SCHUR_SQUARE)
    if is_hard:
        return INTERIOR_ITERATIONS * interior
    return min(FIRST_ORDER_ITERATIONS * first_order, INTERIOR_ITERATIONS * interior)


def seconds_for(problem: Problem, lost: Array | int = 0) -> float:
    """The problem as it is, or after each block has `lost` so many indices."""
    layout, A, B = problem.layout, problem.A, problem.B
    sizes, bounded = layout.sizes - lost, layout.dimension if problem.entry_bounds else 0
    orders = np.append(sizes[layout.is_psd], np.ones(sizes[~layout.is_psd].sum()))
    return seconds(orders, len(A) + len(B) + bounded, A.matrix.nnz + B.matrix.nnz + bounded)
