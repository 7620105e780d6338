"""The pentagonal and heptagonal inequalities: bᵀXb ≥ 1 for b with five or seven entries ±1.

They hold for every X = ssᵀ with s ∈ {−1, 1}ⁿ, since bᵀs is odd. A local search finds them.
"""

import numpy as np

from sdpframe.data import Answer, Problem, Rows
from sdpframe.linalg import blas

from . import odd_sums
from .triangle import LEAST_VIOLATION, WINDOW, require_unit_diagonal

# For each row of X: searches in one round, and the cuts that are kept of them.
SEARCHES_PER_ROW, CUTS_PER_ROW = 30, 3


class _Polygons:
    size: int

    def __init__(self, problem: Problem) -> None:
        require_unit_diagonal(problem, type(self).__name__)
        self._layout, self._random = problem.layout, np.random.default_rng(0)

    def separate(self, result: Answer) -> tuple[Rows, float, None] | None:
        R, size, random = result.X_factor, self.size, self._random
        window = np.sort(random.permutation(len(R))[:WINDOW])
        if (n := len(window)) < size:
            return None
        cuts = np.full((SEARCHES_PER_ROW * n, size), -1, np.int32)
        cuts[:, 0] = 2 * random.integers(n, size=len(cuts))
        cuts[:, 1] = (cuts[:, 0] + random.integers(2, 2 * n, size=len(cuts))) % (2 * n)
        X = blas.matmul(R[window], R[window].T)
        violations = odd_sums.improve(X, cuts, np.full(len(cuts), size), 4 * size)
        cuts.sort(axis=1)
        cuts, first = np.unique(cuts ^ (cuts[:, :1] & 1), axis=0, return_index=True)
        worst = np.argsort(-violations[first])[: CUTS_PER_ROW * n]
        cuts = cuts[worst[violations[first[worst]] > LEAST_VIOLATION]]
        if not len(cuts):
            return None
        one, other = (cuts[:, places].ravel() for places in np.triu_indices(size, 1))
        index = self._layout.index(0, window[one >> 1], window[other >> 1])
        row = np.repeat(np.arange(len(cuts)), size * (size - 1) // 2)
        values = 0.5 - ((one ^ other) & 1)
        return Rows.of_entries(self._layout, len(cuts), row, index, values), (1 - size) / 2, None


class Pentagonal(_Polygons):
    size = 5


class Heptagonal(_Polygons):
    size = 7
