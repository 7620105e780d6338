"""For each atom, a proven s ≥ 0 with ⟨Z, X⟩ ≥ −s · tr X on the atom's cone."""

from typing import NamedTuple

import numpy as np

from sdpframe.cones import Groups
from sdpframe.data import Array, Point
from sdpframe.judges.proofs import estimates
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.judges.proofs.elimination import Shifted, require_room
from sdpframe.judges.proofs.slack import Slack, on_face
from sdpframe.linalg.rounding import NoProof, above, cholesky_margin

# The first shift exceeds the estimate by this share: more loosens the bound, less fails oftener.
OVERSHOOT = 0.05
# A shift that fails grows at least this much; the factor that succeeds then tells the right one.
GROWTH = 8.0
ATTEMPTS = 40
# A block is held densely up to this order or above this share of nonzeros, and above the last
# share no ordering is sought for it.
SMALL_ORDER = 150
DENSE_SHARE = 0.15
FILLING_SHARE = 0.03


class Shifts(NamedTuple):
    values: Array
    margins: Array  # the part of each that is owed to rounding
    deficits: dict[int, Array]  # for some blocks, a u such that −uuᵀ is about the worst of Z


def shifts_of(slack: Slack, X: Point, atoms: Atoms, negligible: Array) -> Shifts:
    """X guides the search, which does not haggle over what is `negligible` for each atom."""
    Z, deficits = slack.Z, {}
    groups = Groups.of(atoms.layout, {*slack.faces, *(term.block for term in Z.terms)})
    shifts, margins = np.zeros(len(atoms)), slack.radius.copy()
    shifts[atoms.is_nonnegative] = -Z.at(atoms.starts[atoms.is_nonnegative])
    for batch in groups.batches:
        own = atoms.first_of_block[batch.blocks]
        shifts[own], error = batch.proven_shifts(Z.at(batch.positions), margins[own])
        margins[own] += error
    for block in groups.single:
        atom = atoms.first_of_block[block]
        if slack.radius[atom]:
            matrix, rounding = _matrix(Z.part(block), slack.faces.get(block))
            found = _block(matrix, X.part(block), margins[atom] + rounding, negligible[atom])
            shifts[atom], margins[atom], vector = found
            if shifts[atom] > 0:
                deficits[block] = np.sqrt(shifts[atom]) * vector
    is_zero = (slack.radius == 0) | atoms.is_free
    return Shifts(np.where(is_zero, 0.0, above(shifts + margins).clip(0)), margins, deficits)


def _matrix(Z: Point, face: Array | None) -> tuple[Shifted, float]:
    """One block, ready to be factorised, and the error of getting it so."""
    n, share = int(Z.layout.sizes[0]), np.count_nonzero(Z.values) / Z.layout.dimension
    if Z.terms or face is not None or n <= SMALL_ORDER or share > DENSE_SHARE:
        require_room(n, 3.0 * n * n, n**3.0 / 3)
        dense, error = (Z.blocks()[0], 0.0) if face is None else on_face(Z.blocks()[0], face)
        if not np.isfinite(error):
            raise NoProof("The slack overflows.")
        return Shifted(dense, is_sparse=False), error
    if Z.index is None:
        Z = Point(Z.layout, Z.values[Z.values != 0], np.flatnonzero(Z.values))
    return Shifted(Z.symmetric().sparse, is_sparse=bool(share <= FILLING_SHARE)), 0.0


def _block(Z: Shifted, X: Point, radius: float, negligible: float) -> tuple[float, float, Array]:
    """A shift at which the factorisation ends, the margin to add, and the lowest eigenvector."""
    diagonal = Z.matrix.diagonal()
    noise = radius + cholesky_margin(diagonal)

    def beyond(lowest: float) -> float:
        """A shift just past an estimate; a positive definite Z should end with none to pay."""
        excess = max(OVERSHOOT * abs(lowest), min(abs(lowest), negligible), noise)
        return float(max(excess - lowest, -2 * noise))

    lowest, vector = estimates.lowest_pair(Z.matrix, X)
    shift, failed = beyond(lowest), -np.inf
    for _ in range(ATTEMPTS):
        if solve := Z.factorise(shift):
            break
        failed, shift = shift, max(GROWTH * shift, GROWTH * noise, negligible)
    else:
        raise NoProof("The Cholesky factorisation of the slack broke down at every shift.")
    if failed > -np.inf:
        lowest, vector = estimates.lowest_from_inverse(solve, len(diagonal))
        closer = beyond(lowest - shift)
        del solve
        for trial in (closer, 1.5 * closer):
            if failed < trial < (1 - 2 * OVERSHOOT) * shift and Z.factorise(trial):
                shift = trial
                break
    return shift, radius + cholesky_margin(diagonal + shift), vector
