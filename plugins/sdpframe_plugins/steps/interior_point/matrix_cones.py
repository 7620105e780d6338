"""PSD blocks with the HKM scaling: H·W is the symmetric part of X·W·Z⁻¹."""

import numpy as np
import scipy.sparse as sp
from scipy.linalg import lapack
from scipy.linalg.blas import dsymv, dtrsv

from sdpframe import blas
from sdpframe.arrays import Array
from sdpframe.jit import kernel
from sdpframe_plugins.steps.interior_point.schur import Schur
from sdpframe_plugins.steps.interior_point.standard import Blocks, StandardForm

# Below this share of entries, a sparse product with Z's pattern beats BLAS.
SPARSE_SHARE = 0.02
# Lanczos ends at this relative error or this many steps. A step that is too long gets cut back.
LANCZOS_ERROR = 0.01
LANCZOS_STEPS = 40
TILE = 32  # a transposed tile of this order stays in the cache


class Stack:
    """Small blocks of one order, all at once."""

    def __init__(self, form: StandardForm, blocks: Blocks) -> None:
        self.span, self._shape = blocks.span, (blocks.count, blocks.order, blocks.order)
        self._schur = Schur(form.matrix[: form.rows, self.span], blocks)

    def identity(self) -> Array:
        return np.broadcast_to(np.eye(self._shape[1]), self._shape).ravel()

    def move_to(self, x: Array, z: Array) -> None:
        self._X = x.reshape(self._shape)
        self._factors = np.linalg.cholesky(np.stack([self._X, z.reshape(self._shape)]))
        self._whiteners = self._factors.copy()
        _invert_triangles(self._whiteners.reshape(-1, *self._shape[1:]))
        self._Zi = self._whiteners[1].mT @ self._whiteners[1]
        self.inverse = self._Zi.ravel()

    def scale(self, w: Array, out: Array) -> None:
        self._ratio = self._over_z(w.reshape(self._shape))
        self._symmetric_product(self._X, out)

    def curvature(self, dx: Array, out: Array) -> None:
        self._symmetric_product(dx.reshape(self._shape), out)

    def root(self, rows: Array) -> Array:
        W = rows.reshape(-1, *self._shape)
        return np.reshape(self._factors[0].mT @ W @ self._whiteners[1].mT, rows.shape)

    def root_transposed(self, s: Array) -> Array:
        product = self._factors[0] @ s.reshape(self._shape) @ self._whiteners[1]
        return np.ravel(product + product.mT) / 2

    def _over_z(self, W: Array) -> Array:
        return np.asarray(W @ self._Zi)

    def _symmetric_product(self, left: Array, out: Array) -> None:
        _symmetrise(np.matmul(left, self._ratio, out=out.reshape(self._shape)))

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        L, D = self._whiteners, np.stack([dx, dz]).reshape(self._whiteners.shape)
        primal, dual = -np.linalg.eigvalsh(L @ D @ L.mT).min(axis=(1, 2))
        return float(primal), float(dual)

    def add_schur(self, M: Array) -> None:
        self._schur.add(self._X, self._Zi, M)


class LargeBlock(Stack):
    """One block, on threaded BLAS, with step lengths from Lanczos."""

    def __init__(self, form: StandardForm, blocks: Blocks) -> None:
        super().__init__(form, blocks)
        n = blocks.order
        used = (form.c[self.span] != 0) | (self.identity() != 0)
        used[form.matrix[:, self.span].indices] = True
        is_sparse = not blocks.factors and used.mean() < SPARSE_SHARE
        self._pattern = sp.csr_array(used.reshape(n, n), dtype=float) if is_sparse else None
        self._entries = np.flatnonzero(used) if is_sparse else None
        self._factors, self._ratio = np.empty((2, n, n)), np.empty(self._shape)
        self._Zi, self._random = np.empty(self._shape), np.random.default_rng(0).normal(size=n)

    def move_to(self, x: Array, z: Array) -> None:
        self._X = x.reshape(self._shape)
        for source, L in zip((x, z), self._factors, strict=True):
            L.ravel()[:] = source
            if lapack.dpotrf(L.T, lower=1, overwrite_a=1)[1]:
                raise np.linalg.LinAlgError("a block is not positive definite")
        Zi = self._Zi[0]
        # The factor gives twice the inverse in one triangle, which symmetrising spreads over both.
        np.multiply(self._factors[1], 0.5**0.5, out=Zi)
        lapack.dpotri(Zi.T, lower=1, overwrite_c=1)
        Zi.ravel()[:: len(Zi) + 1] /= 2
        _symmetrise(self._Zi)
        self.inverse = Zi.ravel()

    def _over_z(self, W: Array) -> Array:
        if self._pattern is None:
            return blas.matmul(W[0], self._Zi[0], self._ratio[0])[None]
        self._pattern.data = W.ravel()[self._entries]
        return np.asarray(self._pattern @ self._Zi[0])[None]

    def _symmetric_product(self, left: Array, out: Array) -> None:
        _symmetrise(blas.matmul(left[0], self._ratio[0], out.reshape(self._shape[1:]))[None])

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        (Lx, Lz), shape = self._factors, self._shape[1:]
        return -self._lowest(Lx.T, dx.reshape(shape).T), -self._lowest(Lz.T, dz.reshape(shape).T)

    def _lowest(self, L: Array, D: Array) -> float:
        """An estimate from below of the least eigenvalue of L⁻¹DL⁻ᵀ."""
        basis, (diagonal, beside) = np.empty((LANCZOS_STEPS, len(D))), np.zeros((2, LANCZOS_STEPS))
        q = self._random / np.linalg.norm(self._random)
        for k in range(LANCZOS_STEPS):
            basis[k] = q
            image = dtrsv(L, dsymv(1.0, D, dtrsv(L, q, lower=1, trans=1), lower=1), lower=1)
            diagonal[k] = q @ image
            for _ in range(2):
                image -= (basis[: k + 1] @ image) @ basis[: k + 1]
            beside[k] = np.linalg.norm(image)
            exhausted = beside[k] <= 1e-10 * abs(diagonal[k])
            if exhausted or (k > 4 and k % 2):
                values, vectors, _ = lapack.dstev(diagonal[: k + 1], beside[: max(k, 1)])
                error = beside[k] * abs(vectors[k, 0])
                if exhausted or error < LANCZOS_ERROR * max(-values[0], 1):
                    break
            q = image / beside[k]
        return float(values[0] - error)


@kernel
def _symmetrise(stack: Array) -> None:
    n = stack.shape[1]
    for block in range(len(stack)):
        S = stack[block]
        for left in range(0, n, TILE):
            for i in range(left, n):
                for j in range(left, left + TILE if left + TILE < i else i):
                    S[i, j] = S[j, i] = (S[i, j] + S[j, i]) / 2


@kernel
def _invert_triangles(stack: Array) -> None:
    """Invert lower triangular matrices in place, a row at a time."""
    for block in range(len(stack)):
        L = stack[block]
        for i in range(len(L)):
            row, pivot = L[i], 1 / L[i, i]
            for k in range(i):
                weight, above = -pivot * row[k], L[k]
                row[k] = 0
                for j in range(k + 1):
                    row[j] += weight * above[j]
            row[i] = pivot
