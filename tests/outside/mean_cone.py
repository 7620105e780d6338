"""A cone from outside the package that has a barrier and no projection, and is not its own dual."""

from dataclasses import dataclass

import numpy as np

from sdpframe.cones import SmoothCone


@dataclass(frozen=True)
class MeanCone(SmoothCone):
    """Vectors (t, x) with x ≥ 0 and t ≤ factor · the geometric mean of x.

    The barrier is −log ψ − Σ log xᵢ, with ψ = factor · mean − t.
    """

    factor: float = 1.0
    code = "tests.mean"

    def _mean(self, x):
        return self.factor * np.exp(np.log(x[1:]).mean())

    def interior_point(self):
        return np.append(0.0, np.ones(self.size - 1))

    def is_interior(self, x):
        return (x[1:] > 0).all() and x[0] < self._mean(x)

    def _slope(self, x):
        """∇ψ/ψ."""
        return np.append(-1, self._mean(x) / x[1:] / (self.size - 1)) / (self._mean(x) - x[0])

    def gradient(self, x):
        return -self._slope(x) - np.append(0, 1 / x[1:])

    def hessian(self, x):
        n, inverse, slope = self.size - 1, np.append(0, 1 / x[1:]), self._slope(x)
        bend = np.diag(inverse**2) / n - np.outer(inverse, inverse) / n**2
        share = self._mean(x) / (self._mean(x) - x[0])
        return np.outer(slope, slope) + share * bend + np.diag(inverse**2)
