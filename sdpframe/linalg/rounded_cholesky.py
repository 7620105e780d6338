"""A dense Cholesky factor in float32: twice as quick, and good as a preconditioner."""

from functools import partial

import numpy as np
from scipy.linalg.blas import strsv

from sdpframe.linalg import fronts, workers
from sdpframe.linalg.elimination import Elimination
from sdpframe.support import Array

# Rows that are rounded at once, and stay in the cache meanwhile.
STRIP = 24
# Added to the unit diagonal, to outweigh the rounding.
SHIFT = 3e-7
# Added to every entry. It is far below the rounding, and keeps the slow subnormal numbers out.
DUST = 1e-12


class RoundedCholesky:
    """For an elimination with a single front."""

    def __init__(self, elimination: Elimination) -> None:
        self._elimination, n = elimination, len(elimination.order)
        self._panel = np.zeros((n, n), np.float32)
        self._signs = np.where(np.arange(n) < elimination.positives[0], 1, -1).astype(np.float32)

    def factor(self, matrix: Array, shift: Array) -> bool:
        """As `SparseCholesky.factor`, but the matrix stays as it is."""
        panel, n = self._panel, len(self._panel)
        square = matrix.reshape(n, n)
        sizes = np.abs(square.diagonal()) + shift
        self._scales = scales = np.where(self._signs > 0, np.maximum(sizes, 1e-300), 1) ** -0.5

        def round_rows(first: int, step: int) -> None:
            for top in range(first * STRIP, n, step * STRIP):
                strip = square[top : top + STRIP, top:] * scales[top:]
                strip *= scales[top : top + STRIP, None]
                np.add(strip, DUST, out=panel[top : top + STRIP, top:], casting="same_kind")

        with workers.sharing() as threads:
            workers.run([partial(round_rows, k, threads) for k in range(threads)])
            panel.flat[:: n + 1] += self._signs * (shift + SHIFT * sizes) * scales**2
            is_sound = fronts.eliminate(panel, int(self._elimination.positives[0]), panel[:0, :0])
        return is_sound and bool(np.isfinite(panel.diagonal()).all())

    def solve(self, rhs: Array) -> Array:
        e, L = self._elimination, self._panel.T
        x = self._scales * rhs[e.order]
        size = np.abs(x).max() or 1.0
        x = strsv(L, self._signs * strsv(L, x / size, lower=1), lower=1, trans=1)
        return np.asarray(size * self._scales * x)[e.place]
