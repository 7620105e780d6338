from dataclasses import dataclass

import numpy as np
import sdpframe
from sdpframe.cones import Batch, Cone


class CircularBatch(Batch):
    def project(self, w):
        slope = np.array([cone.slope for cone in self.cones])
        x = w.copy()
        x[self.starts] = 0
        t, length = w[self.starts], self.norms(x)

        # A point outside goes to the cone's surface, or to its tip.
        on_surface = np.maximum(t + slope * length, 0) / (1 + slope**2)
        height = np.where(length <= slope * t, t, on_surface)
        x *= np.repeat(np.minimum(slope * height / np.where(length > 0, length, 1), 1), self.widths)
        x[self.starts] = height
        return x


@dataclass(frozen=True)
class Circular(Cone):
    """A vector (t, x) of `size` numbers in all, with ‖x‖ ≤ slope · t."""

    slope: float = 1.0
    batch = CircularBatch


from sdpframe.testing import check_iterate

problem = sdpframe.Problem([[0, 3, 4]], [[[1, 0, 0]]], [1], cones=[Circular(3, slope=2)])
result = sdpframe.solve(problem, callback=check_iterate)
assert result.status == "optimal" and abs(result.objective + 10) < 1e-3
