"""The projection by a full eigendecomposition of each block."""

import numpy as np

from sdpframe.api import Array, Context, DenseState, Space, Spectrum
from sdpframe.linalg import blas, embeddings, from_triangle, norm, to_triangle

from .small_cones import project_small_cones

ACCURACY = {"float32": 1e-5, "float64": 1e-10}


class Full:
    """A full eigendecomposition of each block of W."""

    state_type = DenseState

    def __init__(self, context: Context) -> None:
        self._accuracy = ACCURACY[context.recipe.precision]
        self._eigensolver: blas.Eigensolver | None = None

    def project(self, state: DenseState) -> None:
        if not np.isfinite(norm(state.w)):
            state.x[:] = np.nan
            return
        # x holds X/σ until the end.
        positive, negative = project_small_cones(state.space, state.w, state.sigma, state.x)
        for block in state.space.groups.single:
            span = state.space.layout.span(block)
            counts = self._split(state, block, state.w[span], state.x[span])
            positive, negative = positive + counts[0], negative + counts[1]
        state.settle()
        positive += state.space.proximal.rank if state.space.proximal else 0
        state.split_sigma, state.ranks = state.sigma, (positive, negative)
        state.accuracy = max([self._accuracy, *(f.accuracy for f in state.space.faces.values())])

    def _split(self, state: DenseState, block: int, w: Array, out: Array) -> tuple[int, int]:
        space, n = state.space, int(state.space.layout.sizes[block])
        if block not in state.spectra:
            state.spectra[block] = Spectrum(np.zeros(n, space.dtype), np.zeros((n, n), space.dtype))
        spectrum, eigensolver = state.spectra[block], self._workspace(space)
        to_triangle(w, spectrum.vectors)
        if face := space.faces.get(block):
            # Pushed below all other eigenvalues, the directions off the face come out first.
            blas.outer(face.term.factor, face.flatten(spectrum.vectors), -2 * norm(w) - 1e-20, 1.0)
        if is_hermitian := space.model.is_hermitian(block):
            embeddings.fold(spectrum.vectors)
            from_triangle(spectrum.vectors, w)
            eigensolver.decompose_embedding(spectrum.vectors, spectrum.values)
        else:
            eigensolver.decompose(spectrum.vectors, spectrum.values)
        if face:
            spectrum.values[: len(face.term.weights)] = Spectrum.RULED_OUT
        k = spectrum.negatives
        # The side with fewer eigenvalues is multiplied out, and the other follows from W.
        is_positive = 2 * k >= n or face
        step = 1 + is_hermitian  # one of two twins stands for both
        side = slice(k, n, step) if is_positive else slice(0, k, step)
        square, factor = eigensolver.scratch(n)
        roots = np.sqrt(np.abs(spectrum.values[side, None]))
        factor = np.multiply(spectrum.vectors[side], roots, out=factor[: len(roots)])
        blas.outer(factor.T, square, alpha=step)
        if is_hermitian:
            embeddings.fold(square)
        from_triangle(square, out)
        if not is_positive:
            out += w
        return int((spectrum.values > 0).sum()), k

    def _workspace(self, space: Space) -> blas.Eigensolver:
        if self._eigensolver is None:
            order = int(space.layout.sizes[space.groups.single].max())
            self._eigensolver = blas.Eigensolver(order, space.dtype)
        return self._eigensolver
