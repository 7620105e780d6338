"""The derivative of the projection on a PSD block, at the last eigendecomposition."""

import numpy as np

from sdpframe import blas
from sdpframe.arrays import Array
from sdpframe.packed import PackedState, Space, Spectrum, from_triangle, to_triangle


class Derivative:
    """H ↦ Q(Ω ∘ QᵀHQ)Qᵀ, where Ω is 1 between positive eigenvalues, 0 between negative ones and
    λᵢ/(λᵢ − λⱼ) across. From the side with r eigenvalues it takes 8n²r operations.
    """

    def __init__(self, space: Space) -> None:
        self._layout = space.layout
        orders = {block: int(space.layout.sizes[block]) for block in space.groups.single}
        self._weights = {block: np.zeros((n // 2, n), space.dtype) for block, n in orders.items()}
        self._work = np.zeros(2 * max(orders.values(), default=0) ** 2, space.dtype)
        self._sides: dict[int, tuple[Spectrum, slice, bool]] = {}

    def linearise(self, state: PackedState) -> None:
        for block, spectrum in state.spectra.items():
            values, n, k = spectrum.values, len(spectrum.values), spectrum.negatives
            is_positive = 2 * k >= n
            side, other = (slice(k, n), slice(0, k))[:: 1 if is_positive else -1]
            weights = self._weights[block][: side.stop - side.start]
            weights[:, side] = 0.5
            np.subtract(values[side, None], values[other], out=weights[:, other])
            np.divide(values[side, None], weights[:, other], out=weights[:, other])
            self._sides[block] = spectrum, side, is_positive

    def apply(self, h: Array, out: Array) -> None:
        """Set the single blocks of `out` to the derivative along those of h."""
        for block, (spectrum, side, is_positive) in self._sides.items():
            span, basis, thin = self._layout.span(block), spectrum.vectors, spectrum.vectors[side]
            rank, n = thin.shape
            work = self._work[: (n + 2 * rank) * n].reshape(-1, n)
            square, left, right = work[:n], work[n : n + rank], work[n + rank :]
            to_triangle(h[span], square)
            blas.symmetric_product(square, thin.T, left.T)
            blas.matmul(left, basis.T, right)
            right *= self._weights[block][:rank]
            blas.matmul(right, basis, left)
            from_triangle(blas.outer_sum(thin.T, left.T, square), out[span])
            if not is_positive:
                np.subtract(h[span], out[span], out=out[span])
