"""The Newton system at an interior point: A·v = r, Aᵀu + w = d and v + H·w = R."""

import numpy as np
from scipy.linalg import lapack
from scipy.linalg.blas import dtrsm, dtrsv

from sdpframe import blas
from sdpframe.arrays import Array
from sdpframe_plugins.steps.interior_point.matrix_cones import LargeBlock, Stack
from sdpframe_plugins.steps.interior_point.standard import STACKED_ORDER, StandardForm
from sdpframe_plugins.steps.interior_point.vector_cones import (
    Cone,
    Gram,
    Orthant,
    SecondOrderCones,
)

# Shares of the diagonal that are added in turn until Cholesky succeeds; refinement undoes them.
SHIFTS = (0.0, 1e-15, 1e-14, 1e-13, 1e-12, 1e-10, 1e-8, 1e-6, 1e-3)
# A row without entries gets this share of the largest pivot.
EMPTY_PIVOT = 1e-14


class Cholesky:
    """Factors of nearly singular matrices of one order, given by their lower triangles."""

    def __init__(self, order: int) -> None:
        self._L = np.empty((order, order))

    def factor(self, M: Array) -> None:
        diagonal = M.diagonal()
        diagonal = np.where(diagonal > 0, diagonal, EMPTY_PIVOT * (diagonal.max(initial=0) or 1))
        for shift in SHIFTS:
            self._L[...] = M
            np.fill_diagonal(self._L, (1 + shift) * diagonal)
            if not len(M) or not lapack.dpotrf(self._L.T, clean=0, overwrite_a=1)[1]:
                return
        raise np.linalg.LinAlgError("the Newton matrix is not positive definite")

    def whiten(self, columns: Array) -> Array:
        return np.asarray(dtrsm(1.0, self._L.T, columns, trans_a=1))

    def solve(self, rhs: Array) -> Array:
        return np.asarray(dtrsv(self._L.T, dtrsv(self._L.T, rhs, trans=1))) if len(rhs) else rhs


class Newton:
    def __init__(self, form: StandardForm) -> None:
        self.form = form
        self.cones: list[Cone] = [
            (LargeBlock if blocks.order > STACKED_ORDER else Stack)(form, blocks)
            for blocks in form.blocks
        ]
        if len(form.cone_sizes):
            self.cones.append(SecondOrderCones(form))
        if len(form.origins):
            self._orthant = Orthant(form)
            self.cones.append(self._orthant)
        self._M, self._cholesky = np.empty((form.rows, form.rows)), Cholesky(form.rows)
        free = form.matrix[: form.rows, form.free]
        self._F, self._free_gram = free.toarray(order="F"), Gram(free)
        self._free_cholesky = Cholesky(free.shape[1])

    def joined(self, parts: list[Array]) -> Array:
        """One vector from each cone's part, with 0 for the free variables."""
        return np.concatenate([*parts, np.zeros(self._F.shape[1])])

    def free_part(self, u: Array) -> Array:
        """Fᵀu, where F holds the free columns."""
        return np.asarray(u[: len(self._F)] @ self._F)

    def move_to(self, x: Array, z: Array) -> None:
        for cone in self.cones:
            cone.move_to(x[cone.span], z[cone.span])

    def scale(self, w: Array) -> Array:
        out = np.empty_like(w)
        out[self.form.free] = 0
        for cone in self.cones:
            cone.scale(w[cone.span], out[cone.span])
        return out

    def curvature(self, dx: Array) -> Array:
        out = np.empty_like(dx)
        out[self.form.free] = 0
        for cone in self.cones:
            cone.curvature(dx[cone.span], out[cone.span])
        return out

    def approach(self, dx: Array, dz: Array) -> Array:
        rates = [cone.approach(dx[cone.span], dz[cone.span]) for cone in self.cones]
        return np.asarray(np.max([(-np.inf, -np.inf), *rates], axis=0))

    def factor(self) -> None:
        M, F = self._M, self._F
        M.fill(0)
        for cone in self.cones:
            cone.add_schur(M)
        if F.size:
            self._rho = free_weights(F, M.diagonal())
            self._free_gram.add(self._rho, M)
        self._cholesky.factor(M)
        if F.size:
            whitened = self._cholesky.whiten(F)
            self._free_cholesky.factor(blas.matmul(whitened.T, whitened))

    def solve(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array]:
        """u and f with A·H·Aᵀu + Ff = rhs and Fᵀu = free_rhs."""
        F, ties, f = self._F, len(self.form.ranged), free_rhs
        reduced = self._orthant.eliminate(rhs) if ties else rhs
        if F.size:
            reduced = reduced + F @ (self._rho * free_rhs)
            f = self._free_cholesky.solve(self._cholesky.solve(reduced) @ F - free_rhs)
            reduced = reduced - F @ f
        u = self._cholesky.solve(reduced)
        return self._orthant.recover(rhs, u) if ties else u, f

    def correction(self, rhs: Array, free_rhs: Array) -> tuple[Array, Array, Array]:
        """u as from `solve`; v = H·Aᵀu, with f for the free variables; and Aᵀu."""
        u, f = self.solve(rhs, free_rhs)
        w = self.form.adjoint(u)
        v = self.scale(w)
        v[self.form.free] = f
        return u, v, w


def free_weights(F: Array, diagonal: Array) -> Array:
    """ρ such that F·Diag(ρ)·Fᵀ is of the size of the Newton matrix with this diagonal.

    Rows that only free variables reach leave that matrix singular. Adding the term mends it, and
    does not change the solution.
    """
    reached = diagonal > 0
    typical = np.median(diagonal[reached]) if reached.any() else 1.0
    return np.asarray(1 / np.einsum("ij,ij,i->j", F, F, 1 / np.where(reached, diagonal, typical)))
