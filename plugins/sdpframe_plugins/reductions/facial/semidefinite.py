"""Equalities ⟨W, X⟩ = 0 with a semidefinite W."""

from collections.abc import Iterator

import numpy as np

from sdpframe.api import Array, check_time, kernel
from sdpframe.data import Problem
from sdpframe_plugins.reductions.indices import definite_indices, ends_of

from .spaces import Factor, factors_of

FactoredRow = tuple[int, float, list[Factor]]


def semidefinite_rows(problem: Problem, shortest: int = 1) -> Iterator[FactoredRow]:
    """Each such row with at least so many entries and no term, its sign, and its factors."""
    A, stored = problem.A, problem.A.matrix
    rows = np.flatnonzero((problem.b == 0) & (np.diff(stored.indptr) >= shortest))
    if len(rows):  # the first entry of a semidefinite row is on the diagonal
        firsts = ends_of(A.layout, stored.indices[stored.indptr[rows]])
        rows = rows[(firsts[:, 0] == firsts[:, 1]) & A.has_no_terms()[rows]]
    if not len(rows):
        return
    own = stored[rows]
    starts, ends = own.indptr.astype(np.int64), ends_of(A.layout, own.indices)
    signs = _signs(starts, ends, own.data, definite_indices(A.layout))
    for k in np.flatnonzero(signs):
        check_time()
        i, j = ends[starts[k] : starts[k + 1]].T
        if (i == j).all():
            yield int(rows[k]), float(signs[k]), [(i, None)]
        elif factors := factors_of(A.row(rows[k]).scaled(signs[k])):
            yield int(rows[k]), float(signs[k]), factors


@kernel
def _signs(starts: Array, ends: Array, values: Array, is_definite: Array) -> Array:
    """The sign of each row whose 2 × 2 minors are all semidefinite; 0 for the others."""
    signs, roots = np.zeros(len(starts) - 1), np.zeros(len(is_definite))
    for row in range(len(signs)):
        first, last = starts[row], starts[row + 1]
        if first == last or ends[first, 0] != ends[first, 1]:
            continue
        sign = np.sign(values[first])
        for k in range(first, last):
            if ends[k, 0] == ends[k, 1]:
                roots[ends[k, 0]] = np.sqrt(abs(values[k]))
                if sign * values[k] < 0 or not is_definite[ends[k, 0]]:
                    sign = 0.0
        for k in range(first, last):
            if abs(values[k]) > (1 + 1e-12) * roots[ends[k, 0]] * roots[ends[k, 1]]:
                sign = 0.0
        for k in range(first, last):
            roots[ends[k, 0]] = 0
        signs[row] = sign
    return signs
