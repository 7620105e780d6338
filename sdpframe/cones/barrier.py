"""A batch of cones as an interior-point method sees it."""

from typing import Protocol

import numpy as np

from sdpframe.support import Array, Sparse


class Barrier(Protocol):
    """The linearised centring condition is dx + H·dz = μz⁻¹ − x, where H·z = x."""

    inverse: Array  # z⁻¹, which is minus the gradient of the dual cone's barrier

    def identity(self) -> Array:
        """The central point that is its own inverse."""

    def move_to(self, x: Array, z: Array) -> None:
        """Take up this pair, or raise LinAlgError if it is not interior."""

    def scale(self, w: Array, out: Array) -> None:
        """out ← H·w."""

    def curvature(self, dx: Array, out: Array) -> None:
        """out ← the corrector dx·w·z⁻¹ that linearising drops, for the w that was scaled last."""

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        """For each direction, 1 over the maximum step. Below 0.9 it need not be exact."""

    def root(self, rows: Array) -> Array:
        """Bᵀ times each row, where H = BBᵀ. Only small cones are asked."""

    def root_transposed(self, s: Array) -> Array:
        """B·s."""


class VectorBarrier(Barrier, Protocol):
    """The barrier of a cone of vectors."""

    def hessian(self) -> tuple[Array, Sparse, Array]:
        """d ≥ 0, U and signs s with H = Diag(d) + U·Diag(s)·Uᵀ.

        U is a CSR array. Its stored entries, and the signs, are the same at every point, and
        so is whether d is 0.
        """


class FactoredBarrier:
    """What follows from H = BBᵀ for a block-diagonal B, which `move_to` fills in."""

    B: Sparse

    def scale(self, w: Array, out: Array) -> None:
        self._w, out[:] = w, self.B @ (w @ self.B)

    def root(self, rows: Array) -> Array:
        return np.asarray(rows @ self.B)

    def root_transposed(self, s: Array) -> Array:
        return np.asarray(self.B @ s)

    def hessian(self) -> tuple[Array, Sparse, Array]:
        return np.zeros(self.B.shape[0]), self.B, np.ones(self.B.shape[0])
