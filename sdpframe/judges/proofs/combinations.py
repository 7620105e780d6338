"""Guesses at multipliers that bound a trace. They are verified before anything rests on them."""

from collections.abc import Callable, Iterator

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import lsqr

from sdpframe.data import Answer, InputError, Point, Problem, Solution

LEAST_SQUARES_STEPS = 300
# Rough multipliers are enough, so the search by solving is loose and short, and is left out where
# the blocks have more entries than this: a user who asks for a bound should not wait for long.
SEARCH = {"tol": 1e-4, "gap_tol": 1e-2, "max_iter": 500, "time_limit": 10.0}
SEARCH_ENTRIES = 1_000_000

Solve = Callable[..., Answer]


def candidates(largest_trace: Problem, solve: Solve) -> Iterator[Solution]:
    """Dual points of max ⟨E, X⟩, where E is an identity on some atoms: the cheapest first."""
    if largest_trace.A.matrix.nnz:
        yield _least_squares(largest_trace)
    has_constraints = len(largest_trace.A) or len(largest_trace.B) or largest_trace.entry_bounds
    if has_constraints and largest_trace.layout.dimension <= SEARCH_ENTRIES:
        try:
            result = solve(largest_trace, **SEARCH)
        except InputError:
            return
        if result.status == "interrupted":
            raise KeyboardInterrupt
        yield result.solution


def _least_squares(problem: Problem) -> Solution:
    """The y that brings 𝒜ᵀy nearest to E."""
    A = problem.A.expanded() if problem.layout.dimension <= SEARCH_ENTRIES else problem.A
    norms = A.norms()
    scales = 1 / np.where(norms > 0, norms, np.inf)
    matrix = A.scaled(scales).matrix
    used, column = np.unique(matrix.indices, return_inverse=True)
    compact = sp.csr_array((matrix.data, column, matrix.indptr), (len(A), len(used)))
    y = lsqr(compact.T, problem.C.at(used), iter_lim=LEAST_SQUARES_STEPS)[0]
    zero = Point.of_terms(problem.layout)
    return Solution(zero, scales * y, zero, np.zeros(len(problem.B)))
