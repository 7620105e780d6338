"""The derivative of the projection on a PSD block, at the last eigendecomposition."""

import numpy as np

from sdpframe.api import Array, DenseState, Space, Spectrum
from sdpframe.linalg import blas, embeddings, from_triangle, to_triangle

# The kink's eigenvalues, as a share of the thinner side's: more save decompositions, and make each
# product dearer. Fewer than NARROWEST_KINK are not worth the calls.
KINK_SHARE, NARROWEST_KINK = 0.3, 10


class Derivative:
    """H ↦ Q(Ω ∘ QᵀHQ)Qᵀ: Ω is 1 among positive eigenvalues, 0 among negative, λᵢ/(λᵢ − λⱼ) across.

    With `kinked`, QᵀHQ is projected exactly among the eigenvalues nearest 0, which may change
    sign. The map is then no longer linear, but closer to H₊ for H near W.
    """

    def __init__(self, space: Space, *, kinked: bool = False) -> None:
        self._layout = space.layout
        orders = {block: int(space.layout.sizes[block]) for block in space.groups.single}
        share = KINK_SHARE if kinked else 0.0
        self._blocks = {
            block: _Block(n, share, space.dtype, space.model.is_hermitian(block))
            for block, n in orders.items()
        }
        self._work = np.zeros(3 * max(orders.values(), default=0) ** 2, space.dtype)

    def linearise(self, state: DenseState) -> None:
        for block, spectrum in state.spectra.items():
            self._blocks[block].linearise(spectrum, state.split_sigma / state.sigma)

    def apply(self, h: Array, out: Array) -> None:
        """Set the single blocks of `out` to the derivative along those of h."""
        for number, block in self._blocks.items():
            span = self._layout.span(number)
            block.apply(h[span], out[span], self._work)


class _Block:
    """With P the r eigenvectors of the thinner side and N the rest, that side's derivative is
    PT + (PT)ᵀ, where T = ½PᵀH + ((Ω − ½) ∘ PᵀHN)Nᵀ. It takes 4nr(2n − r) operations.

    In a Hermitian block, one of two twins in P stands for both, which halves that.
    """

    def __init__(
        self, n: int, share: float, dtype: np.dtype[np.floating], is_hermitian: bool
    ) -> None:
        self._is_hermitian = is_hermitian
        self._storage, self._share = np.zeros((n // 2, n), dtype), share
        self._eigensolver = blas.Eigensolver(int(share * n / 2), dtype)

    def linearise(self, spectrum: Spectrum, stretch: float) -> None:
        """W₊ is X/σ, so a change of σ since the decomposition has stretched it."""
        values, n, k = spectrum.values.copy(), len(spectrum.values), spectrum.negatives
        values[k:] *= stretch
        self._is_positive = 2 * k >= n
        # The spectrum of a warm start may come from a real decomposition.
        is_paired = self._is_hermitian and np.array_equal(values[::2], values[1::2])
        self._step = step = 1 + (is_paired and embeddings.are_twins(spectrum.vectors))
        side, other = (slice(k, n), slice(0, k))[:: 1 if self._is_positive else -1]
        self._rest, thin = spectrum.vectors[other], values[side, None][::step]
        self._weights = weights = self._storage[: len(thin), : len(self._rest)]
        np.subtract(thin, values[other], out=weights)
        np.divide(thin, weights, out=weights)
        weights -= 0.5

        width = step * int(self._share * len(weights))
        width *= width >= NARROWEST_KINK
        low = int(np.argsort(np.abs(values))[:width].min(initial=k)) // step * step
        high = min(low + width, n)
        first, last = min(side.start, low), max(side.stop, high)
        self._vectors = spectrum.vectors[first:last:step]  # those of the side and of the kink
        self._side = slice((side.start - first) // step, (side.stop - first) // step)
        self._kink = slice((low - first) // step, (high - first) // step)
        self._kink_vectors = spectrum.vectors[low:high]
        sizes = np.abs(values[low:high]) + np.finfo(values.dtype).tiny
        own = sizes * ((np.arange(low, high) >= k) == self._is_positive)
        self._kink_weights = np.add.outer(own, own) / np.add.outer(sizes, sizes)

    def apply(self, h: Array, out: Array, work: Array) -> None:
        (count, n), side = self._vectors.shape, self._side
        work = work[: (n + count + len(self._weights)) * n].reshape(-1, n)
        square, T, across = work[:n], work[n : n + count], work[n + count :, : len(self._rest)]
        to_triangle(h, square)
        blas.symmetric_product(square, self._vectors.T, T.T)
        kink, step = self._kink_vectors, self._step
        correction = self._correction(self._among_kink(T))[::step] if len(kink) else None
        blas.matmul(T[side], self._rest.T, across)
        across *= self._weights
        blas.matmul(across, self._rest, T[side], beta=0.5)
        if correction is not None:
            T[: side.start] = T[side.stop :] = 0
            blas.matmul(correction, kink, T[self._kink], alpha=0.5, beta=1.0)
        blas.outer_sum(self._vectors.T, T.T, square, alpha=step)
        if step > 1:
            embeddings.fold(square)
        from_triangle(square, out)
        if not self._is_positive:
            np.subtract(h, out, out=out)

    def _among_kink(self, T: Array) -> Array:
        images = T[self._kink]
        if self._step > 1:
            images = np.hstack([images, embeddings.twins(images)]).reshape(-1, T.shape[1])
        return blas.matmul(images, self._kink_vectors.T)

    def _correction(self, H: Array) -> Array:
        """The thinner side's true part of H, less the linear one. H is overwritten."""
        linear, values = self._kink_weights * H, np.empty(len(H), H.dtype)
        if not np.isfinite(linear).all():  # for the projection to report
            return np.asarray(linear)
        self._eigensolver.decompose(H, values)
        kept = np.maximum(values, 0) if self._is_positive else np.minimum(values, 0)
        return blas.matmul(H.T * kept, H, linear, beta=-1.0)
