"""The objective's nonlinear terms f on packed vectors, and the step that they add to a projection.

X is the point of the cones with the least f(X) + ‖X − σW‖²/(2σ). Where f has the curvature q, that
is σW₊/(1 + σq). Under a weight −w of log det, each eigenvalue λ of W gives way to the positive
root of t² − λt = ω, where ω = w·(1 + σq)/σ, and not to max(λ, 0).
"""

from collections.abc import Callable

import numpy as np

from sdpframe.api.model import Model
from sdpframe.linalg import ROOT_TWO, Array, dot, eigenpairs

# Fewer matrices than this are decomposed one by one, by the quickest routine.
FEWEST_STACKED = 4


class Proximal:
    def __init__(self, model: Model, dtype: np.dtype[np.floating]) -> None:
        q, log_det = model.curvature, model.log_det
        self.curvature = None if q is None else q.astype(dtype)
        self._constant = log_det.constant if log_det else 0.0
        self._total = float(log_det.weights.sum()) if log_det else 0.0
        self._stacks = []
        for index, weights in log_det.stacks if log_det else []:
            stretch = np.where(np.eye(index.shape[1]), 1, ROOT_TWO).astype(dtype)
            curvature = 0 * weights if q is None else q[index[:, :1, 0]]
            self._stacks.append((index, stretch, -weights, curvature))
        self.rank = sum(index[:, 0].size for index, *_ in self._stacks if index.shape[1] > 1)
        self.bases: list[Array] | None = None  # the eigenvectors that `complete` found last
        self._shrinking: tuple[float, Array] = np.nan, np.zeros(0)

    def _shrink(self, x: Array, sigma: float) -> None:
        if self.curvature is not None:
            if self._shrinking[0] != sigma:
                self._shrinking = sigma, 1 / (1 + sigma * self.curvature)
            x *= self._shrinking[1]

    def complete(self, w: Array, sigma: float, x: Array) -> float:
        """Turn x from W₊ into X/σ, and give the value of the logarithms at X."""
        value, self.bases = self._constant, []
        for index, stretch, weights, q in self._stacks:
            values, Q = _eigenpairs(w[index] / stretch)
            roots, _ = _roots(values, weights * (q + 1 / sigma))
            x[index] = stretch * ((Q * roots[:, None].astype(Q.dtype)) @ Q.mT)
            self.bases.append(Q)
            value -= float(np.sum(weights * np.log(roots / (q + 1 / sigma))))
        self._shrink(x, sigma)
        return value

    def complete_roughly(self, w: Array, sigma: float, x: Array) -> None:
        """`complete` to second order, where its last eigenvectors nearly diagonalise W."""
        for (index, stretch, weights, q), Q in zip(self._stacks, self.bases or [], strict=True):
            H, rows = Q.mT @ (w[index] / stretch) @ Q, np.arange(Q.shape[1])
            roots, spans = _roots(H[:, rows, rows], weights * (q + 1 / sigma))
            H *= _rates(roots, spans)
            H[:, rows, rows] = roots
            x[index] = stretch * (Q @ H @ Q.mT)
        self._shrink(x, sigma)

    def derivative(self, w: Array, sigma: float) -> Callable[[Array, Array], None]:
        """Completes, as `complete` does, the projection's derivative along some h."""
        parts = []
        for index, stretch, weights, q in self._stacks:
            values, Q = _eigenpairs(w[index] / stretch)
            parts.append((index, stretch, Q, _rates(*_roots(values, weights * (q + 1 / sigma)))))

        def complete(h: Array, image: Array) -> None:
            for index, stretch, Q, rates in parts:
                image[index] = stretch * (Q @ (rates * (Q.mT @ (h[index] / stretch) @ Q)) @ Q.mT)
            self._shrink(image, sigma)

        return complete

    def objectives(self, x: Array, logarithms: float) -> tuple[float, float]:
        """What f adds to the primal and to the dual objective."""
        half = 0.0 if self.curvature is None else dot(x, self.curvature * x) / 2
        return logarithms + half, logarithms - self._total - half

    def cone_part(self, x: Array, z: Array) -> Array:
        """Z, from z = Z − ∇f(X). It is 0 wherever a logarithm keeps X inside."""
        Z = z.copy() if self.curvature is None else z + self.curvature * x
        for index, *_ in self._stacks:
            Z[index] = 0
        return Z


def _eigenpairs(W: Array) -> tuple[Array, Array]:
    if W.shape[1] == 1:
        return W[:, 0], np.ones_like(W)
    if len(W) >= FEWEST_STACKED:
        return np.linalg.eigh(W)
    values, Q = map(np.array, zip(*map(eigenpairs, W), strict=True))
    return values, Q


def _roots(values: Array, omega: Array) -> tuple[Array, Array]:
    """For each eigenvalue, the positive root and its distance from the other."""
    spans = np.sqrt(values.astype(float) ** 2 + 4 * omega)
    larger = (np.abs(values) + spans) / 2
    return np.where(values > 0, larger, omega / larger), spans


def _rates(roots: Array, spans: Array) -> Array:
    """The divided differences of the root, between each two eigenvalues."""
    return np.asarray((roots[:, None] + roots[:, :, None]) / (spans[:, None] + spans[:, :, None]))
