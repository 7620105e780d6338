"""Equalities, inequalities and entry bounds as one list of rows with two sides."""

from functools import cached_property

import numpy as np
import scipy.sparse as sp

from sdpframe.api import Array, kernel
from sdpframe.data import Point, Problem, Rows, Solution

from .hashing import hashed, mixed


class RangedConstraints:
    """lower ≤ rows·X ≤ upper: 𝒜, then ℬ, then a row for each of the entries `bounded`.

    Unless `in_full`, entry bounds and low-rank terms are left out, which saves writing them down.
    """

    def __init__(self, problem: Problem, *, in_full: bool) -> None:
        self.problem, self.rows = problem, problem.A.stacked(problem.B)
        self.lower = np.append(problem.b, problem.lower)
        self.upper = np.append(problem.b, problem.upper)
        self.bounded = np.zeros(0, dtype=np.int64)
        if in_full:
            self.rows = self.rows.expanded()
        if in_full and problem.entry_bounds:
            (L, U), layout = problem.entry_bounds, problem.layout
            self.bounded = at = np.flatnonzero(np.isfinite(L) | np.isfinite(U))
            entries = 1 / layout.multiplicity(at), at, np.arange(len(at) + 1)
            picks = Rows(layout, sp.csr_array(entries, shape=(len(at), layout.dimension)))
            self.rows = self.rows.stacked(picks)
            self.lower, self.upper = np.append(self.lower, L[at]), np.append(self.upper, U[at])
        self.starts = self.rows.matrix.indptr.astype(np.int64)
        self.index = self.rows.matrix.indices.astype(np.int64, copy=False)
        # Rows are compared over their largest entries, so that their own scale does not matter.
        self.scales = _largest(self.starts, self.rows.matrix.data)
        self.weights = hashed(self.rows.matrix.data / np.repeat(self.scales, np.diff(self.starts)))

    @cached_property
    def sides(self) -> tuple[Array, Array]:
        """Two hashes of each row's sides: one changes sign with the row, and one does not."""
        lower, upper = hashed(self.lower / self.scales), hashed(self.upper / self.scales)
        kinds = 1 + (np.arange(len(lower)) < len(self.problem.b))
        return lower + upper, mixed(np.abs(lower) + np.abs(upper) + kinds) | 1

    def multipliers(self, solution: Solution) -> Array:
        at = self.bounded
        S = solution.S.at(at) if solution.S else np.zeros(len(at))
        return np.concatenate([solution.y, solution.v, S * self.problem.layout.multiplicity(at)])

    def solution(self, X: Point, multipliers: Array, Z: Point) -> Solution:
        problem, layout = self.problem, self.problem.layout
        y, v, rest = np.split(multipliers, np.cumsum([len(problem.b), len(problem.B)]))
        if not problem.entry_bounds:
            return Solution(X, y, Z, v)
        S = np.bincount(self.bounded, rest, layout.dimension) / layout.multiplicity()
        return Solution(X, y, Z, v, Point(layout, S))


@kernel
def _largest(starts: Array, values: Array) -> Array:
    sizes = np.empty(len(starts) - 1)
    for row in range(len(sizes)):
        size = 0.0
        for k in range(starts[row], starts[row + 1]):
            size = max(size, abs(values[k]))
        sizes[row] = size if size else 1.0
    return sizes
