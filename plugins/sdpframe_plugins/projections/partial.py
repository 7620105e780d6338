"""The split of W = X/σ − M where X has low rank."""

from functools import cache, partial

import numpy as np

from sdpframe.api import Array, Context
from sdpframe.linalg import Lanczos, Symmetric, Term, eigenpairs, is_definite, lowest_by_factoring
from sdpframe_plugins.steps.primal_factor.factor import rank_of
from sdpframe_plugins.steps.primal_factor.simd import SIMD_WIDTH
from sdpframe_plugins.steps.primal_factor.state import FactorState, Pair, Split

from .negative_part import CLEARANCE, lies_above, negative_part

# X, Z ⪰ 0 and ZX = 0 hold to this share of the Frobenius norms. Beyond the order below it grows in
# proportion, or an early iterate of a huge problem would need thousands of eigenvectors.
ACCURACY, ACCURATE_ORDER = 5e-6, 2000
# The solve may end once the pair is itself a split to this share of the tolerance,
TOLERANCE_SHARE = 0.4
# and tr X·λmin(M) is within this many times the gap's tolerance of the objective.
# That slack grows in proportion beyond this order, where closing the last of the gap takes a
# multiple of the time and memory.
TRUE_GAP_SLACK, STRICT_ORDER = 7.0, 25_000
# The split's σ. A small one leaves X nearly feasible, which a stopped solve is judged by.
SPLIT_SIGMA = 1e-3
# The eigenvalues outside R's range are first looked at after this many inner steps, and then when
# the steps have grown by these factors: in the course of a solve, and once all else is met.
FIRST_LOOK, LOOK_AGAIN, FINAL_LOOK_AGAIN = 100, 1.5, 1.1
# A look that need prove nothing takes this many Lanczos steps for each inner step so far.
SEARCH_SHARE, SHORTEST_SEARCH = 0.2, 30
# The chance that a thorough look overlooks an eigenvalue. The verdict looks again, on its own.
RISK = 1e-3
# A look is made in float32 if its margin is at least this share of a typical eigenvalue.
FLOAT32_MARGIN = 1e-5
# An eigenvalue this many times lower than any within R's range is one that R has missed.
MISSED_RATIO = 2.0


class Partial:
    """Only the positive eigenpairs of W, by a block eigensolver that starts from X's factor.

    Each iteration measures how far X = RRᵀ and M are from being the split themselves. The
    eigensolver runs when someone asks for the iterate, and only if they are too far.
    """

    state_type = FactorState

    def __init__(self, context: Context) -> None:
        self._settings = context.settings

    def project(self, state: FactorState) -> None:
        pair, n, tol = state.pair, state.structure.order, self._settings.tol
        limit = allowed = TOLERANCE_SHARE * tol * pair.slack_size
        if state.strict and pair.x_norm:
            slack = TRUE_GAP_SLACK * max(1, n / STRICT_ORDER)
            allowed = min(limit, slack * self._settings.gap_tolerance / pair.true_gap(1.0))
        state.violation, state.missed = _violation_in_range(pair), np.zeros((n, 0))
        is_proven = False
        is_split = state.violation <= allowed and pair.overlap <= TOLERANCE_SHARE * tol
        is_final = is_split and np.linalg.norm(pair.image - pair.targets) < 2 * tol
        if is_final and state.steps >= FINAL_LOOK_AGAIN * state.refuted:
            is_proven = self._look(state, allowed, thorough=True)
        elif state.steps >= max(FIRST_LOOK, LOOK_AGAIN * state.looked):
            self._look(state, max(allowed, MISSED_RATIO * state.violation), thorough=False)

        state.cone = max(tol * state.violation / allowed, pair.overlap / TOLERANCE_SHARE)
        state.is_settled = state.cone <= tol
        if not is_proven:
            state.cone = max(state.cone, 1.01 * tol)
        state.accuracy = accuracy = ACCURACY * max(1, n / ACCURATE_ORDER)
        state.ranks = (rank := rank_of(pair.values)), n - rank
        if not (is_proven and max(allowed / pair.slack_size, pair.overlap) <= accuracy):
            state.split = cache(partial(split, pair, accuracy))

    def _look(self, state: FactorState, margin: float, *, thorough: bool) -> bool:
        """Whether λmin(M) > −margin is proven. Eigenvectors below that are noted as missed."""
        M, state.looked = state.pair.slack, state.steps
        if thorough and (found := lowest_by_factoring(M, margin)):
            if found.vector is None:
                return True
            lowest, state.missed = found.value, found.vector[:, None]
        # Soft rows spread the spectrum of M too widely for a short Lanczos run to tell anything.
        elif (thorough or len(state.structure.soft)) and M.suits_cholesky(margin):
            if is_definite(_roughly(M, margin), margin):
                return True
            values, vectors = eigenpairs(_roughly(M, margin), min(len(M), SIMD_WIDTH))
            lowest = values[0]
            state.missed = np.ascontiguousarray(vectors[:, values < -margin], float)
        else:
            search = Lanczos(M.__matmul__, len(M), self._settings.seed + state.steps)
            if not thorough:
                search.advance(max(SHORTEST_SEARCH, int(SEARCH_SHARE * state.steps)))
            elif search.excludes(-margin, CLEARANCE, RISK):
                return True
            if (lowest := search.lowest) < -margin:
                state.missed = search.vector()[:, None]
        state.violation = max(state.violation, -float(lowest))
        if thorough:
            state.refuted = state.steps
        return False


def _roughly(M: Symmetric, margin: float) -> Array:
    """M written out, in float32 where the margin is far above its rounding."""
    if M.terms or margin < FLOAT32_MARGIN * M.norm() / np.sqrt(len(M)):
        return M.array()
    matrix: Array = M.sparse.astype(np.float32).toarray()
    if M.dense is not None:
        matrix += M.dense
    return matrix


def _violation_in_range(pair: Pair) -> float:
    """Minus the lowest Rayleigh quotient of M on the range of R: a floor under −λmin(M)."""
    return -float(np.linalg.eigvalsh(pair.in_range[1]).min(initial=0))


def split(pair: Pair, accuracy: float) -> Split:
    """X = σW₊, and Z = M + W₊ − RRᵀ/σ."""
    R, margin = pair.thin_factor(), accuracy * pair.slack_size
    is_close = pair.overlap <= accuracy and _violation_in_range(pair) <= margin
    if is_close and lies_above(pair.slack, margin):
        return R, ()
    old = Term(0, R, np.full(R.shape[1], -1 / SPLIT_SIGMA))
    values, vectors = negative_part(pair.with_terms((old,)), R, margin / 2)
    return vectors * np.sqrt(-SPLIT_SIGMA * values), (old, Term(0, vectors, -values))
