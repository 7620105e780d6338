"""How far a point lies outside its cones."""

from weakref import WeakKeyDictionary

import numpy as np

from sdpframe.cones import Groups, Layout
from sdpframe.data import Array, Point, admissible
from sdpframe.linalg import Lanczos, eigenpairs, is_definite, lowest_by_factoring
from sdpframe.support import check_time

# Up to this order the eigenvalue itself is cheap enough. Above it, Cholesky is tried with these
# shares of the tolerance as shifts; a sparse block is rarely PSD to rounding, and skips the first.
EXACT_ORDER = 100
SHIFTS = (1e-6, 0.5)

# With every small matrix in a stack, which costs the fewest calls.
_groups: WeakKeyDictionary[Layout, Groups] = WeakKeyDictionary()


def cone_violation(
    point: Point, tolerance: float, *, dual: bool = False, X: Point | None = None
) -> float:
    """Minus the lowest eigenvalue over all blocks, or 0. The dual of a free block is {0}.

    A violation below `tolerance` may be overstated, though never past `tolerance`.
    Some dual cones are measured more sharply with the `X` that belongs to the point.
    """
    return float(
        block_violations(point, np.full(len(point.layout.cones), tolerance), dual, X).max()
    )


def block_violations(point: Point, tolerances: Array, dual: bool, X: Point | None = None) -> Array:
    """`cone_violation` for each block, with a tolerance of its own."""
    layout, worst = point.layout, np.zeros(len(tolerances))
    groups = _groups.get(layout) or _groups.setdefault(layout, Groups.of(layout, few=0))
    parts = [point.values, *(part for t in point.terms for part in (t.factor, t.weights))]
    if not all(np.isfinite(part).all() for part in parts):
        return worst + np.inf
    for block in groups.single:
        check_time()
        worst[block] = _block_violation(point.part(block), tolerances[block])
    for batch in groups.batches:
        stretch = np.sqrt(layout.multiplicity(batch.positions), dtype=float)
        w = stretch * point.at(batch.positions)
        if dual and X and not batch.cones[0].has_projection:
            worst[batch.blocks] = batch.dual_violation(w, X.at(batch.positions))
        else:
            worst[batch.blocks] = batch.violation(w, dual)
    if layout.is_scalar.any():
        values, (_, lower, upper) = point.at(layout.box.positions), layout.box
        inside = admissible(values, lower, upper) if dual else np.clip(values, lower, upper)
        sizes = layout.sizes[layout.is_scalar]
        starts = np.cumsum(sizes) - sizes
        worst[layout.is_scalar] = np.maximum.reduceat(abs(values - inside), starts)
    return np.maximum(worst, 0)


def _block_violation(block: Point, tolerance: float) -> float:
    if not block.values.any() and all((term.weights >= 0).all() for term in block.terms):
        return 0.0
    matrix = block.symmetric()
    if lowest := lowest_by_factoring(matrix, tolerance):
        return -lowest.value or 0.99 * tolerance
    if tolerance > 0 and not matrix.suits_cholesky(tolerance):
        search = Lanczos(matrix.__matmul__, len(matrix))
        if search.excludes(-tolerance):
            return -search.lowest
        search.advance(len(search))
        return max(-search.lowest, 1.01 * tolerance)
    if len(matrix) > EXACT_ORDER or not tolerance:
        shares = SHIFTS[block.index is not None :]
        for shift in dict.fromkeys(share * tolerance for share in shares):
            if is_definite(matrix.array(), shift):
                return shift
    return -float(eigenpairs(matrix.array(), 1)[0][0])
