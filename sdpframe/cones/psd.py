"""The cone of positive semidefinite matrices."""

from contextlib import suppress
from functools import cached_property

import numpy as np

from sdpframe.cones.cone import Batch, Cone, LinearMap
from sdpframe.linalg import ROOT_TWO, Array, jacobi, pack, unpack
from sdpframe.linalg.rounding import NoProof, cholesky_margin

# A shift that fails to prove a stack definite grows this much, this often at most.
GROWTH, ATTEMPTS = 8.0, 40


def _common_sign(matrices: Array) -> int:
    """That of all eigenvalues, or 0. Where a problem only asks for a point, they soon have one."""
    diagonals = matrices.diagonal(axis1=1, axis2=2)
    if sign := int(diagonals.min() > 0) - int(diagonals.max() < 0):
        with suppress(np.linalg.LinAlgError):
            np.linalg.cholesky(sign * matrices)
            return sign
    return 0


class Stack(Batch):
    """Matrices of one order."""

    @cached_property
    def index(self) -> Array:
        """Where each entry of each matrix lies among the batch's: count × n × n."""
        cone = self.cones[0]
        within = unpack(np.arange(cone.width), cone.order)
        return np.asarray(self.starts[:, None, None] + within, int)

    @cached_property
    def _stretch(self) -> Array:
        return np.where(np.eye(self.cones[0].order, dtype=bool), 1.0, ROOT_TWO)

    @cached_property
    def _upper(self) -> tuple[Array, Array]:
        """The places of the upper triangle in a raveled matrix, and their stretches."""
        places = np.arange(self._stretch.size).reshape(self._stretch.shape)
        return pack(places), pack(self._stretch)

    def _matrices(self, w: Array) -> Array:
        return np.asarray(w.take(self.index, axis=-1) / self._stretch)

    def _vector(self, matrices: Array) -> Array:
        (upper, stretch), flat = self._upper, matrices.reshape(*matrices.shape[:-2], -1)
        return np.reshape(flat.take(upper, axis=-1) * stretch, (*matrices.shape[:-3], -1))

    def project(self, w: Array) -> Array:
        count, n, _ = self.index.shape
        if n <= jacobi.LARGEST_ORDER and count >= jacobi.FEWEST_BLOCKS:
            values, out = np.empty((count, n)), np.empty_like(w)
            jacobi.project_stack(self.index, w, out, values)
        elif sign := _common_sign(matrices := self._matrices(w)):
            values, out = np.full((count, n), sign), w * (sign > 0)
        else:
            values, vectors = np.linalg.eigh(matrices)
            out = self._vector((vectors * np.maximum(values, 0)[:, None]) @ vectors.mT)
        self.ranks = int((values > 0).sum()), int((values < 0).sum())
        return out

    def violation(self, w: Array, dual: bool = False) -> Array:
        return np.asarray(-np.linalg.eigvalsh(self._matrices(w))[:, 0])

    def vanishing(self, w: Array, zero: float, dual: bool) -> LinearMap:
        values, vectors = np.linalg.eigh(self._matrices(w))
        P = (vectors * (values <= zero)[:, None]) @ vectors.mT
        return lambda V: self._vector(P @ self._matrices(V) @ P)

    def proven_shifts(self, z: Array, radius: Array) -> tuple[Array, Array]:
        matrices = z[self.index]
        identity, diagonals = np.eye(matrices.shape[1]), matrices.diagonal(axis1=1, axis2=2)
        lowest, excess = np.linalg.eigvalsh(matrices)[:, 0], radius + cholesky_margin(diagonals)
        for _ in range(ATTEMPTS):
            shifts, excess = excess - lowest, GROWTH * excess
            with suppress(np.linalg.LinAlgError):
                factors = np.linalg.cholesky(matrices + shifts[:, None, None] * identity)
                if np.isfinite(factors).all():
                    return shifts, cholesky_margin(diagonals + shifts[:, None])
        raise NoProof("The Cholesky factorisation of the slack broke down at every shift.")


class PSD(Cone):
    """A positive semidefinite matrix of order `size`."""

    code, batch, is_matrix, is_self_dual = 0, Stack, True, True
