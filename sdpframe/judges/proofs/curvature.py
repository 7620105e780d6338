"""How far a quadratic objective provably lies above its tangent."""

import numpy as np
import scipy.sparse as sp

from sdpframe.data import Array, Point, Problem, Sparse
from sdpframe.judges.proofs.atoms import Atoms
from sdpframe.judges.proofs.elimination import Shifted
from sdpframe.linalg.rounding import NoProof, above, cholesky_margin

# A least eigenvalue that fails its proof shrinks this much.
SHRINKAGE = 30.0


class Curvature:
    """At x̃ + d it lies at least ½·Σ μ·d² above that at x̃, with a μ ≥ 0 for each entry."""

    def __init__(self, problem: Problem, atoms: Atoms) -> None:
        self._atoms, self._moduli = atoms, np.zeros(len(atoms))
        heads = np.union1d(atoms.traced, atoms.starts[atoms.is_free])
        self._heads, self._owners = heads, atoms.of(heads)
        if problem.quadratic:
            used = np.unique(problem.quadratic.matrix.indices)
            moduli = _moduli(sp.csr_array(problem.sign * problem.quadratic.matrix[used][:, used]))
            on_heads = Point(problem.layout, moduli, used).at(heads)
            self._moduli = np.minimum.reduceat(on_heads, np.searchsorted(heads, atoms.starts))

    def reach(self, X: Point, prices: Array) -> Array:
        """For each atom a size r: at its price, the curvature keeps any loss below price·r."""
        if not self._moduli.any():
            return np.full(len(prices), np.inf)
        counts = np.bincount(self._owners)
        sizes = np.bincount(self._owners, abs(X.at(self._heads)))
        moves = np.where(self._moduli > 0, prices * counts / (2 * self._moduli), np.inf)
        return np.asarray(above(sizes + moves, counts + 3))


def _moduli(M: Sparse) -> Array:
    diagonal = M.diagonal()
    coupled = np.flatnonzero((np.diff(M.indptr) > (diagonal != 0)) | (diagonal < 0))
    if len(coupled):
        own = sp.csr_array(M[coupled][:, coupled])
        factors, noise = Shifted(own, is_sparse=True), cholesky_margin(own.diagonal())
        shift = own.diagonal().min() / 2
        while shift > 2 * noise and not factors.factorise(-shift):
            shift /= SHRINKAGE
        if not shift > 2 * noise:
            raise NoProof(
                "The quadratic term is singular or nearly so, and so not provably convex. State "
                "it as a sum of squares of new variables."
            )
        diagonal[coupled] = shift / 2
    return np.asarray(diagonal)
