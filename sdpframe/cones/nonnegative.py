"""Nonnegative numbers."""

import numpy as np

from sdpframe.cones.cone import Cone
from sdpframe.support import Array


class Nonnegative(Cone):
    """`size` nonnegative numbers: a diagonal block."""

    code, interval, is_self_dual = 1, (0.0, np.inf), True


class NonnegativeBarrier:
    """The `Barrier` of `count` nonnegative numbers. H is the diagonal `ratio`."""

    def __init__(self, count: int) -> None:
        self._count = count

    def identity(self) -> Array:
        return np.ones(self._count)

    def move_to(self, x: Array, z: Array) -> None:
        if not (np.all(x > 0) and np.all(z > 0)):
            raise np.linalg.LinAlgError("a variable is not positive")
        self._x, self.inverse, self.ratio = x, 1 / z, x / z

    def scale(self, w: Array, out: Array) -> None:
        self._w = w
        np.multiply(self.ratio, w, out=out)

    def curvature(self, dx: Array, out: Array) -> None:
        np.multiply(dx, self._w * self.inverse, out=out)

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        return -float(np.min(dx / self._x)), -float(np.min(dz * self.inverse))

    def root(self, rows: Array) -> Array:
        return np.asarray(rows * np.sqrt(self.ratio))

    def root_transposed(self, s: Array) -> Array:
        return self.root(s)
