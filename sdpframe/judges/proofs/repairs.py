"""Better multipliers, where a few rows of the slack are to blame for its shift."""

from dataclasses import replace

import numpy as np

from sdpframe.data import Array, Problem, Solution

# A repair costs another factorisation, so it must promise at most this share of the shift's price.
PRICE_SHARE = 0.2


def repaired(problem: Problem, solution: Solution, deficits: dict[int, Array]) -> Solution | None:
    """Make up each block's deficit uuᵀ through the rows that fix its diagonal, if that pays.

    Since uuᵀ ⪯ ‖u‖₁·Diag|u|, that matrix serves as well as ‖u‖²·I, and is far cheaper for a u
    with few large entries.
    """
    layout, matrix, y = problem.layout, problem.A.matrix, solution.y.copy()
    rows = problem.A.single_entry_rows()
    positions, first = np.unique(matrix.indices[matrix.indptr[rows]], return_index=True)
    for block, u in deficits.items():
        diagonal = layout.diagonal[layout.indices_in(block)]
        if not np.isin(diagonal, positions).all():
            continue
        fixing = rows[first[np.searchsorted(positions, diagonal)]]
        weights, lift = matrix.data[matrix.indptr[fixing]], np.abs(u).sum() * np.abs(u)
        fixed = problem.b[fixing] / weights
        if lift @ fixed < PRICE_SHARE * (u @ u) * fixed.sum():
            y[fixing] -= problem.sign * lift / weights
    return None if np.array_equal(y, solution.y) else replace(solution, y=y)
