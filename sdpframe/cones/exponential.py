"""The exponential cone. Its dual holds the (u, v, w) for which (u − v, −u, w) is in it."""

import math

import numpy as np

import sdpframe.cones.three_dimensional as rows
from sdpframe.cones.cone import Cone
from sdpframe.cones.three_dimensional import ThreeDimensional, block_diagonal, prepare, put
from sdpframe.support import Array, Sparse, kernel

# The points that are their own inverses, under the barrier of the cone and that of its dual.
CENTRE = -0.827838399, 0.805102005, 1.290927713
DUAL_CENTRE = -1.051383943750229, 0.5564096186043385, 1.2589678864644602
# Where x/y is beyond ± this, the cone's surface is flat to within rounding.
FLAT = 50.0


class ExponentialBatch(ThreeDimensional):
    def nearest(self, W: Array) -> Array:
        X = np.empty_like(W)
        _project(W, X)
        return X

    def curvatures(self, X: Array) -> Array:
        x, y, z = X.T
        squares = z**2 + ((1 - x / y) * z) ** 2 + y**2
        on_the_wall = np.where(z > 0, 0.0, np.inf)
        return np.asarray(np.where(y > 0, z / (y * squares**1.5), on_the_wall))

    def meets(self, low: Array, high: Array, dual: bool) -> Array:
        """With the best first and last entry, y has a best value too."""
        top = high[:, 2]
        if dual:
            v, least, most = high[:, 1], -high[:, 0], -low[:, 0]
            y = np.clip(np.maximum(-v, 0), least, most)
            x = -y - v
        else:
            x, y = low[:, 0], np.clip(np.maximum(low[:, 0], 0), low[:, 1], high[:, 1])
        with np.errstate(all="ignore"):
            is_inside = (y > 0) & (y * np.exp(x / y) <= top)
        return np.asarray(is_inside | ((y == 0) & (x <= 0) & (top >= 0)))

    def centre(self) -> Array:
        return np.tile(DUAL_CENTRE, (len(self.positions) // 3, 1))

    def expand(self, S: Array, Z: Array, memory: Array, inverse: Array) -> bool:
        return _expand_all(S, Z, memory, inverse)

    def first_inside(self, W: Array, D: Array, steps: Array, dual: bool) -> int:
        return _first_inside(W, D, steps, dual)


class Exponential(Cone):
    """`size` cones (x, y, z) in one vector, each with y·exp(x/y) ≤ z and y > 0, or a limit."""

    code, batch, group = 5, ExponentialBatch, 3

    def dual_map(self) -> Sparse:
        return block_diagonal(np.tile([[1.0, -1, 0], [-1, 0, 0], [0, 0, 1]], (self.size, 1, 1)))


@kernel
def _project(W: Array, X: Array) -> None:
    """A point outside goes to a ray (ρ, 1, exp ρ). ρ is the one root in Friberg's bracket."""
    for k in range(len(W)):
        x, y, z = W[k, 0], W[k, 1], W[k, 2]
        if x <= 0 and y <= 0:
            y, z = 0.0, max(z, 0.0)
        elif y > 0 and (x < -FLAT * y or y * math.exp(x / y) <= z):
            z = max(z, y * math.exp(x / y))
        elif x > 0 and x * math.exp(y / x - 1) <= -z and z < 0:
            x = y = z = 0.0
        else:
            low = min(max(1 - y / x, -FLAT), FLAT) if x > 0 else -FLAT
            high = min(x / y, FLAT) if y > 0 else FLAT
            rho = min(max(math.log(z / y) if min(y, z) > 0 else 0.0, low), high)
            for attempt in range(100):
                # The component of the point across the ray and its normal, over exp |ρ|.
                small, side = math.exp(-abs(rho)), 1.0 if rho > 0 else -1.0
                up, down = (1.0, small * small) if rho > 0 else (small * small, 1.0)
                ray, normal, square = (rho - 1) * x + y, x - rho * y, rho * (rho - 1) + 1
                miss = ray * up - normal * down - square * z * small
                slope = (x + ray) * up + (y + normal) * down - (2 * rho - 1) * z * small
                low, high = (rho, high) if miss < 0 else (low, rho)
                step = miss / (slope - side * miss)
                if abs(step) < 1e-9:
                    rho -= step
                    break
                is_trusted = low < rho - step < high and attempt % 6 < 5  # or it might cycle
                rho = rho - step if is_trusted else (low + high) / 2
                if high - low < 1e-15:
                    break
            height = math.exp(rho)
            y = max(rho * x + y + height * z, 0.0) / (rho * rho + 1 + height * height)
            x, z = rho * y, height * y
        X[k, 0], X[k, 1], X[k, 2] = x, y, z


@kernel
def depth(x: float, y: float, z: float, is_dual: bool) -> float:
    """Positive exactly where the point is interior."""
    x, y = (x - y, -x) if is_dual else (x, y)
    return math.log(z / y) - x / y if y > 0 and z > 0 else 0.0


@kernel
def expand(s: Array, dual: Array, M: Array, inverse: Array) -> bool:
    """The memory for ψ = y·log(z/y) − x. False unless the pair is interior."""
    x, y, z, u, w = s[0], s[1], s[2], dual[0], dual[2]
    psi, target = y * depth(x, y, z, False), depth(u, dual[1], w, True)
    if not (psi > 0 and target > 0):
        return False
    put(M, rows.ROOTS, -1 / psi, (math.log(z / y) - 1) / psi, y / z / psi)
    put(M, rows.ROOTS + 1, 0.0, 0.0, 0.0)
    put(M, rows.ROOTS + 3, 0.0, 1 / y, 0.0)
    put(M, rows.ROOTS + 4, 0.0, 0.0, 1 / z)
    put(M, rows.V, 0.0, 1 / y, -1 / z)
    put(M, rows.WEIGHTS, y / psi, 0.0, 0.0)
    put(M, rows.Q_SLOPE, 0.0, 1 / y, 0.0)
    t = target / 2  # Newton's method rises to the root of t + log(1 + t) = target
    for _ in range(5):
        t += (target - t - math.log1p(t)) * (1 + t) / (2 + t)
    y, z = -1 / (u * t), (1 + 1 / t) / w
    put(M, rows.CONJUGATE, y * math.log(z / y) + 1 / u, y, z)
    prepare(s, dual, M, inverse)
    return True


@kernel
def _expand_all(S: Array, Z: Array, memory: Array, inverse: Array) -> bool:
    k = 0
    while k < len(S) and expand(S[k], Z[k], memory[k], inverse[k]):
        k += 1
    return k == len(S)


@kernel
def _first_inside(W: Array, D: Array, steps: Array, is_dual: bool) -> int:
    k = j = 0
    while k < len(W) and j < len(steps) - 1:
        x, y = W[k, 0] + steps[j] * D[k, 0], W[k, 1] + steps[j] * D[k, 1]
        k, j = (k + 1, j) if depth(x, y, W[k, 2] + steps[j] * D[k, 2], is_dual) > 0 else (k, j + 1)
    return j
