"""The negative eigenpairs of a matrix that is held as sparse plus low-rank."""

import numpy as np
import scipy.linalg

from sdpframe.api import Array, check_time, fits_in_memory
from sdpframe.linalg import Lanczos, Symmetric, Term, blas, is_definite, lowest_by_factoring

# The block eigensolver's vectors beyond the negative eigenvalues, and its most rounds.
GUARDS, ROUNDS = 8, 500
# Lanczos steps in the search for an eigenvector that it has missed.
SEARCH_STEPS = 120
# A round on k vectors costs as much as ROUND_PRICE·(k/n)² full eigendecompositions. It is not begun
# unless FEWEST_ROUNDS are cheaper than one.
ROUND_PRICE, FEWEST_ROUNDS = 3.0, 10
QR_SECONDS = 1e-9  # a round, for each row and squared column of its basis
# A look gives up within this share of its margin, where more work on the matrix is cheaper.
CLEARANCE = 0.2

Eigenpairs = tuple[Array, Array]


def lies_above(M: Symmetric, margin: float) -> bool:
    """Whether λmin(M) > −margin."""
    if lowest := lowest_by_factoring(M, margin):
        return lowest.vector is None
    if M.suits_cholesky(margin):
        return is_definite(M.array(), margin)
    return Lanczos(M.__matmul__, len(M)).excludes(-margin, CLEARANCE)


def negative_part(M: Symmetric, guess: Array, margin: float) -> Eigenpairs:
    """Eigenpairs of M that leave none below −margin when they are taken out.

    The block eigensolver may need hundreds of rounds far from the optimum, and a solve that was
    stopped must not wait for those. So it gets only the price of a full eigendecomposition.
    """
    n = len(M)
    budget = n * n / ROUND_PRICE if fits_in_memory(64.0 * n * n) else np.inf
    is_promising = FEWEST_ROUNDS * (3 * (guess.shape[1] + GUARDS)) ** 2 < budget
    if is_promising and (found := _by_lobpcg(M, guess, margin, budget)):
        return found
    values, vectors = blas.eigenpairs(M.array())
    return values[values < 0], vectors[:, values < 0]


def _by_lobpcg(M: Symmetric, guess: Array, margin: float, budget: float) -> Eigenpairs | None:
    """None once the squared widths of its bases add up to more than `budget`."""
    n, random = len(M), np.random.default_rng(0)
    V, extra = np.zeros((n, 0)), np.hstack([guess, random.standard_normal((n, GUARDS))])
    wanted, residual_limit = extra.shape[1], margin
    for _ in range(ROUNDS):
        if (budget := budget - (V.shape[1] + extra.shape[1]) ** 2) < 0:
            return None
        check_time(QR_SECONDS * n * (V.shape[1] + extra.shape[1]) ** 2)
        basis = scipy.linalg.qr(np.hstack([V, extra]), mode="economic", check_finite=False)[0]
        basis = np.ascontiguousarray(basis)
        image = M @ basis
        values, rotation = np.linalg.eigh(blas.matmul(basis.T, image))
        count = int(np.count_nonzero(values < 0))
        wanted = min(max(wanted, count + GUARDS), len(values))
        values, rotation, old = values[:wanted], rotation[:, :wanted], V.shape[1]
        V = blas.matmul(basis, rotation)
        residuals = blas.matmul(image, rotation) - V * values
        sizes = np.linalg.norm(residuals, axis=0)
        moving = sizes > residual_limit / 4
        directions = blas.matmul(basis[:, old:], rotation[old:, moving])
        extra = np.hstack([residuals[:, moving], directions]) if old else residuals[:, moving]
        if old and sizes[:count].max(initial=0) <= residual_limit:
            rest = Symmetric(M.sparse, M.dense, (*M.terms, Term(0, V[:, :count], -values[:count])))
            if lies_above(rest, 2 * margin):
                break
            search = Lanczos(rest.__matmul__, n)
            search.advance(SEARCH_STEPS)
            extra, residual_limit = np.column_stack([extra, search.vector()]), residual_limit / 2
    return values[:count], V[:, :count]
