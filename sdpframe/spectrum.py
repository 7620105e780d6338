"""How far a point lies outside its cones."""

import numpy as np
import scipy.linalg

from sdpframe.cones import Free, Nonnegative
from sdpframe.groups import Groups
from sdpframe.lanczos import Lanczos, Symmetric, is_definite, suits_cholesky
from sdpframe.point import Point

# Up to this order the eigenvalue itself is cheap enough. Above it, Cholesky is tried with these
# shares of the tolerance as shifts; a sparse block is rarely PSD to rounding, and skips the first.
EXACT_ORDER = 100
SHIFTS = (1e-6, 0.5)


def cone_violation(point: Point, tolerance: float, *, dual: bool = False) -> float:
    """Minus the lowest eigenvalue over all blocks, or 0. The dual of a free block is {0}.

    A violation below `tolerance` may be overstated, though never past `tolerance`.
    """
    parts = [point.values, *(part for t in point.terms for part in (t.factor, t.weights))]
    if not all(np.isfinite(part).all() for part in parts):
        return np.inf
    layout, groups = point.layout, Groups.of(point.layout)
    worst = [0.0, *(_block_violation(point.part(block), tolerance) for block in groups.single)]
    for index in groups.stacks:
        worst.append(-np.linalg.eigvalsh(point.at(index.ravel()).reshape(index.shape)).min())
    if len(groups.heads):
        heads, tails = groups.heads_and_tails(point.at(groups.second_order))
        worst.append((tails - heads).max())
    worst.append(-point.at(layout.entries_of(layout.blocks_of(Nonnegative))).min(initial=0))
    if dual:
        worst.append(np.abs(point.at(layout.entries_of(layout.blocks_of(Free)))).max(initial=0))
    return float(max(worst))


def _block_violation(block: Point, tolerance: float) -> float:
    if not block.values.any() and all((term.weights >= 0).all() for term in block.terms):
        return 0.0
    matrix = Symmetric.of(block)
    if tolerance > 0 and not suits_cholesky(matrix, tolerance):
        search = Lanczos(matrix)
        if search.excludes(-tolerance):
            return -search.lowest
        search.advance(len(search))
        return max(-search.lowest, 1.01 * tolerance)
    if len(matrix) > EXACT_ORDER or not tolerance:
        for shift in dict.fromkeys(
            share * tolerance for share in SHIFTS[block.index is not None :]
        ):
            if is_definite(matrix.array(), shift):
                return shift
    lowest = scipy.linalg.eigvalsh(matrix.array(), subset_by_index=(0, 0), check_finite=False)
    return -float(lowest[0])
