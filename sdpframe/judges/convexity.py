"""Whether a quadratic objective is convex enough for a local optimum to be the optimum."""

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Problem
from sdpframe.data.quadratic import not_convex
from sdpframe.judges.proofs.elimination import Shifted
from sdpframe.linalg.square_root import LEAST_DIAGONAL, ROUNDING

# For each index, this much below 0 is the rounding of float64, at a diagonal of 1.
LAST_DIGITS = 1e-15
DENSE_ORDER = 300


def require_convex(problem: Problem, longest: float, room: float) -> None:
    """Coarser rounding is forgiven only where a move of length `longest` gains less than `room`."""
    assert problem.quadratic
    M = problem.quadratic.matrix
    diagonal = problem.sign * M.diagonal()
    coupled = np.flatnonzero((np.diff(M.indptr) > (diagonal != 0)) | (diagonal < 0))
    if not (n := len(coupled)):
        return
    sizes = np.maximum(diagonal[coupled], LEAST_DIAGONAL * abs(M.data).max())
    row = np.repeat(np.arange(len(diagonal)), np.diff(M.indptr))
    is_own = np.isin(row, coupled)
    i, j = (np.searchsorted(coupled, ends[is_own]) for ends in (row, M.indices))
    values = problem.sign * M.data[is_own] / np.sqrt(sizes[i] * sizes[j])
    is_sparse = n > DENSE_ORDER and 20 * len(values) < n * n
    unit = (
        sp.csr_array((values, (i, j)))
        if is_sparse
        else np.bincount(i * n + j, values, n * n).reshape(n, n)
    )
    shift = min(max(LAST_DIGITS * n, room / (sizes.sum() * longest**2)), ROUNDING * n)
    if not Shifted(unit, is_sparse=is_sparse).factorise(shift):
        raise not_convex(problem.sign)
