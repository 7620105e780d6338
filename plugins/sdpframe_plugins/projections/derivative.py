"""The derivative of the projection on a PSD block, at the last eigendecomposition."""

import numpy as np

from sdpframe import blas
from sdpframe.arrays import Array
from sdpframe.packed import PackedState, Space, from_triangle, to_triangle


class Derivative:
    """H ↦ Q(Ω ∘ QᵀHQ)Qᵀ: Ω is 1 among positive eigenvalues, 0 among negative, λᵢ/(λᵢ − λⱼ) across.

    With P the r eigenvectors of the thinner side and N the rest, that side's derivative is
    PT + (PT)ᵀ, where T = ½PᵀH + ((Ω − ½) ∘ PᵀHN)Nᵀ. It takes 4nr(2n − r) operations.
    """

    def __init__(self, space: Space) -> None:
        self._layout = space.layout
        orders = {block: int(space.layout.sizes[block]) for block in space.groups.single}
        self._weights = {block: np.zeros((n // 2, n), space.dtype) for block, n in orders.items()}
        self._work = np.zeros(2 * max(orders.values(), default=0) ** 2, space.dtype)
        self._sides: dict[int, tuple[Array, Array, Array, bool]] = {}

    def linearise(self, state: PackedState) -> None:
        for block, spectrum in state.spectra.items():
            values, n, k = spectrum.values, len(spectrum.values), spectrum.negatives
            is_positive = 2 * k >= n
            side, other = (slice(k, n), slice(0, k))[:: 1 if is_positive else -1]
            thin, rest = spectrum.vectors[side], spectrum.vectors[other]
            weights = self._weights[block][: len(thin), : len(rest)]
            np.subtract(values[side, None], values[other], out=weights)
            np.divide(values[side, None], weights, out=weights)
            weights -= 0.5
            self._sides[block] = thin, rest, weights, is_positive

    def apply(self, h: Array, out: Array) -> None:
        """Set the single blocks of `out` to the derivative along those of h."""
        for block, (thin, rest, weights, is_positive) in self._sides.items():
            span, (rank, n) = self._layout.span(block), thin.shape
            work = self._work[: (n + 2 * rank) * n].reshape(-1, n)
            square, T, across = work[:n], work[n : n + rank], work[n + rank :, : n - rank]
            to_triangle(h[span], square)
            blas.symmetric_product(square, thin.T, T.T)
            blas.matmul(T, rest.T, across)
            across *= weights
            blas.matmul(across, rest, T, beta=0.5)
            from_triangle(blas.outer_sum(thin.T, T.T, square), out[span])
            if not is_positive:
                np.subtract(h[span], out[span], out=out[span])
