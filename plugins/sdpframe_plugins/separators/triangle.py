"""The triangle inequalities ±Xᵢⱼ ± Xᵢₖ ± Xⱼₖ ≥ −1, with an even number of minus signs.

They hold for every X = ssᵀ with s ∈ {−1, 1}ⁿ, and those are the X of rank one with diag X = 1.
"""

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, InputError, kernel
from sdpframe.data import Answer, Problem, Rows
from sdpframe.linalg import blas

# Cuts in one round for each row of X: more need fewer rounds, but make each solve harder.
CUTS_PER_ROW = 15
# Cuts in one round at most, which keeps a round of a large problem short.
MOST_CUTS = 20_000
# A smaller violation than this is not worth a cut.
LEAST_VIOLATION = 1e-3
# The search is cubic, so it looks only within windows of at most this many rows.
WINDOW = 1500


class Triangle:
    def __init__(self, problem: Problem) -> None:
        require_unit_diagonal(problem, "Triangle")
        self._problem, self._random = problem, np.random.default_rng(0)

    def separate(self, result: Answer) -> tuple[Rows, float, None] | None:
        R, layout = result.X_factor, self._problem.layout
        wanted, windows, found = min(CUTS_PER_ROW * len(R), MOST_CUTS), self._windows(), []
        for number in self._random.permutation(len(windows)):
            found.append(_violated(R, windows[number]))
            if sum(len(corners) for corners, _, _ in found) >= wanted:
                break
        corners, signs, violations = map(np.concatenate, zip(*found, strict=True))
        worst = np.argsort(-violations)[:wanted]
        if not len(worst):
            return None
        index = layout.index(0, corners[worst][:, [0, 0, 1]], corners[worst][:, [1, 2, 2]])
        row, values = np.repeat(np.arange(len(worst)), 3), signs[worst].ravel() / 2
        return Rows.of_entries(layout, len(worst), row, index.ravel(), values), -1.0, None

    def _windows(self) -> list[Array]:
        """Sets of rows that lie close together in the graph of C; other ones in each round."""
        C, n = self._problem.C, self._problem.cones[0].order
        order = self._random.permutation(n)
        if n > WINDOW and C.index is not None:
            _, i, j = C.layout.locate(C.index)
            graph = sp.csr_array((np.ones(len(i)), (i, j)), (n, n))[order][:, order]
            order = order[sp.csgraph.reverse_cuthill_mckee(graph)]
        # Row 0 is in all of them, since it stands for the constant in a lifted problem.
        return [np.append(0, part) for part in np.array_split(order[order > 0], -(-n // WINDOW))]


def require_unit_diagonal(problem: Problem, name: str) -> None:
    layout, matrix, rows = problem.layout, problem.A.matrix, problem.A.single_entry_rows()
    entry = matrix.indptr[rows]
    ones = matrix.indices[entry[matrix.data[entry] == problem.b[rows]]]
    if layout.is_psd.tolist() != [True] or not np.isin(layout.diagonal, ones).all():
        raise InputError(
            f"{name} inequalities are valid only for one PSD block with diag X = 1, as in "
            "max-cut, QUBO and linear ordering. Give this problem a separator of its own."
        )


def _violated(R: Array, window: Array) -> tuple[Array, Array, Array]:
    """The corners, the signs of Xᵢⱼ, Xᵢₖ, Xⱼₖ and the violation of the worst cut for each i, j."""
    X = np.ascontiguousarray(blas.matmul(R[window], R[window].T))
    third = _worst_third_corners(X, -1 - LEAST_VIOLATION)
    i, j = np.nonzero(third)
    k, patterns = third[i, j], np.array([[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]])
    sums = np.column_stack([X[i, j], X[i, k], X[j, k]]) @ patterns.T
    return window[np.column_stack([i, j, k])], patterns[sums.argmin(axis=1)], -1 - sums.min(axis=1)


@kernel
def _worst_third_corners(X: Array, threshold: float) -> Array:
    """For i < j, the k > j with the least signed sum; 0 where none is below the threshold."""
    n = len(X)
    third = np.zeros((n, n), dtype=np.int32)
    for i in range(n):
        for j in range(i + 1, n):
            side, least = X[i, j], threshold
            for k in range(j + 1, n):
                total = min(side - abs(X[i, k] + X[j, k]), -side - abs(X[i, k] - X[j, k]))
                if total < least:
                    third[i, j], least = k, total
    return third
