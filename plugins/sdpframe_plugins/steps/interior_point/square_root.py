"""The Newton system by QR factorisations, which do not square the condition number.

With H = BBᵀ and BᵀAᵀ = QT, the Newton matrix is TᵀT, and H·Aᵀu = B·Q·(Tu) escapes the
cancellation in Aᵀu. That gains some digits, but Q is dense and as large as A.
"""

import numpy as np
import scipy.linalg

from sdpframe.api import Array

from .barriers import Barriers
from .newton import NewtonSystem, free_weights
from .psd_blocks import SMALL
from .standard import StandardForm

# The most entries of Q, and multiplications to find it: about 0.05 s an iteration. Up to
# TINY multiplications, the calls cost more than they do.
LARGEST, DEAREST = 2e6, 3e8
TINY = 3e5
# This share of each column's norm goes on a diagonal below, in case columns are dependent.
SHIFT = 1e-15
# A row of A this close to the span of others is damped: its multiplier would be noise.
DEPENDENCE = 1e-13


def is_tiny(form: StandardForm) -> bool:
    """Whether this is the quickest way, with nothing to plan and little to compile."""
    calls = len(set(form.blocks.orders.tolist())) + len(form.batches) * len(form.b)
    multiplications = len(form.b) ** 2 * (len(form.c) + len(form.b))
    return multiplications <= TINY and calls <= 4 and affordable(form)


def affordable(form: StandardForm) -> bool:
    m, small = len(form.b), bool(np.all(form.blocks.kinds == SMALL))
    entries = m * (len(form.c) + m)
    return small and 0 < entries <= LARGEST and m * entries <= DEAREST


class QR:
    def __init__(self, columns: Array, shift: Array | float = SHIFT) -> None:
        norms = np.linalg.norm(columns, axis=0)
        shifted = np.vstack([columns, np.diag(shift * np.where(norms > 0, norms, 1))])
        Q, self._T = scipy.linalg.qr(shifted, mode="economic", check_finite=False)
        self.Q: Array = Q[: len(columns)]

    def solve(self, rhs: Array, trans: str = "N") -> Array:
        return np.asarray(scipy.linalg.solve_triangular(self._T, rhs, trans, check_finite=False))


class SquareRootNewton(NewtonSystem):
    def __init__(self, form: StandardForm, cones: Barriers) -> None:
        super().__init__(form, cones)
        self._rows = form.matrix.toarray()
        for factors in form.factors.values():
            self._rows[:, factors.span] += factors.written_out()
        self._F = self._rows[:, form.free]
        R, order = scipy.linalg.qr(self._rows.T, mode="r", pivoting=True, check_finite=False)
        rank = np.count_nonzero(np.abs(R.diagonal()) > DEPENDENCE * abs(R[0, 0]))
        self._shift = np.where(np.argsort(order) < rank, SHIFT, 1.0)

    def factor(self) -> None:
        G = np.zeros_like(self._rows)
        for cone, span, *_ in self.cones.members:
            G[:, span] = cone.root(self._rows[:, span])
        self._rho = free_weights(self._F.T**2, np.einsum("ij,ij->i", G, G))
        G[:, self.form.free] = self._F * np.sqrt(self._rho)
        self._main = QR(G.T, self._shift)
        if self._F.size:
            self._whitened = self._main.solve(self._F, "T")
            self._free = QR(self._whitened)

    def _halfway(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array]:
        """Tu and f."""
        image = self._main.solve(rhs + self._F @ (self._rho * free_rhs), "T")
        if not self._F.size:
            return image, free_rhs
        f = self._free.solve(image @ self._free.Q - self._free.solve(free_rhs, "T"))
        return image - self._whitened @ f, f

    def solve(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array]:
        image, f = self._halfway(rhs, free_rhs)
        return self._main.solve(image), f

    def correction(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array, Array]:
        image, f = self._halfway(rhs, free_rhs)
        u, s = self._main.solve(image), self._main.Q @ image
        v = np.empty_like(s)
        v[self.form.free] = f
        for cone, span, *_ in self.cones.members:
            v[span] = cone.root_transposed(s[span])
        return u, v, self.form.adjoint(u)
