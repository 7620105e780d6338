"""The second-order cone, with the scaling of Nesterov and Todd.

Its kernels take one block, at an interior pair (s, z). With J = Diag(1, −I), the scaling
W = η²(2ppᵀ − J) takes s to z. Their `memory` has one row for each entry, with the columns below.
"""

import math

import numpy as np
import scipy.sparse as sp

from sdpframe.cones.cone import Batch, Cone, LinearMap
from sdpframe.linalg.rounding import TINY, above
from sdpframe.support import Array, Sparse, kernel

# p, the scaled point λ with determinant 1, η², and the root of the determinant of s.
P, LAMBDA, ETA_SQUARED, S_SIZE, COLUMNS = range(5)
# An iterate within this share of the boundary is held that far inside: rounding put it there.
ROUNDING = 1e-15


class SecondOrderBatch(Batch):
    def heads_and_tails(self, w: Array, floor: float = 0.0) -> tuple[Array, Array]:
        """t and ‖x‖ of each block (t, x)."""
        squares = w**2 + floor
        squares[self.starts] = 0
        return w[self.starts], np.sqrt(np.add.reduceat(squares, self.starts))

    def project(self, w: Array) -> Array:
        heads, tails = self.heads_and_tails(w)
        new_heads = np.maximum(heads, np.maximum((heads + tails) / 2, 0))
        shrink = np.minimum(new_heads / np.where(tails > 0, tails, 1), 1)
        projected: Array = w * np.repeat(shrink, self.widths)
        projected[self.starts] = new_heads
        return projected

    def violation(self, w: Array, dual: bool = False) -> Array:
        heads, tails = self.heads_and_tails(w)
        return np.asarray(tails - heads)

    def vanishing(self, w: Array, zero: float, dual: bool) -> LinearMap:
        heads, tails = self.heads_and_tails(w)
        block, at_tip = np.repeat(np.arange(len(heads)), self.widths), heads + tails <= zero
        normal = -w / np.where(tails > 0, tails, 1.0)[block]
        normal[self.starts] = 1
        normal *= ((heads - tails <= zero) & ~at_tip)[block] / np.sqrt(2)
        normals = sp.csr_array((normal, (block, np.arange(len(w)))))
        return lambda V: V * at_tip[block] + (normals.T @ (normals @ V.T)).T

    def barrier(self) -> "SecondOrderBarrier":
        return SecondOrderBarrier(self)

    def proven_shifts(self, z: Array, radius: Array) -> tuple[Array, Array]:
        heads, tails = self.heads_and_tails(z, TINY)
        size = tails + np.abs(heads)
        return tails - heads, above(size, self.widths + 4) - size


class SecondOrder(Cone):
    """A vector (t, x) of `size` numbers in all, with ‖x‖ ≤ t."""

    code, batch, is_self_dual = 3, SecondOrderBatch, True


class SecondOrderBarrier:
    """The kernels on all blocks of a batch, with its z as their s."""

    def __init__(self, batch: SecondOrderBatch) -> None:
        self._batch = batch
        self._ends, self._widths = np.append(batch.starts, len(batch.positions)), batch.widths
        self.inverse, self._memory = np.zeros(self._ends[-1]), np.zeros((self._ends[-1], COLUMNS))

    def identity(self) -> Array:
        return np.bincount(self._ends[:-1], minlength=self._ends[-1]).astype(float)

    def move_to(self, x: Array, z: Array) -> None:
        self._x, self._z, heads = x, z, self._ends[:-1]
        for w in x, z:
            least = (1 + ROUNDING) * self._batch.heads_and_tails(w)[1]
            w[heads] = np.where(abs(w[heads] - least) < 2 * ROUNDING * least, least, w[heads])
        if not _prepare_all(self._ends, z, x, self._memory, self.inverse):
            raise np.linalg.LinAlgError("a point is outside its second-order cone")

    def scale(self, w: Array, out: Array) -> None:
        self._w = w
        _scale_all(self._ends, w, w[:0], self._memory, out)

    def curvature(self, dx: Array, out: Array) -> None:
        _scale_all(self._ends, self._w, dx, self._memory, out)

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        return _rate(self._ends, self._x, dx), _rate(self._ends, self._z, dz)

    def root(self, rows: Array) -> Array:
        """η times the hyperbolic rotation that takes the identity to p."""
        heads, p = self._ends[:-1], self._memory[:, P]
        along = np.add.reduceat(rows * p, heads, axis=-1)
        out = rows + p * np.repeat((along + rows[..., heads]) / (1 + p[heads]), self._widths, -1)
        out[..., heads] = along
        return np.asarray(out * np.sqrt(self._memory[:, ETA_SQUARED]))

    root_transposed = root

    def hessian(self) -> tuple[Array, Sparse, Array]:
        """H/η² is I but along (1, ±t), for p's unit tail t, where it is (p₀ + ‖tail‖) to the ±2."""
        heads, head, eta_squared = self._ends[:-1], self.identity(), self._memory[:, ETA_SQUARED]
        tail, cone = self._memory[:, P] * (1 - head), np.repeat(np.arange(len(heads)), self._widths)
        length = np.sqrt(np.add.reduceat(tail * tail, heads))[cone]
        unit, size = tail / np.where(length > 0, length, 1), np.sqrt(eta_squared * length)
        stretch = np.sqrt(self._memory[heads, P][cone] + length)
        axes = np.column_stack([size * stretch * (head + unit), size / stretch * (head - unit)])
        places = (2 * cone[:, None] + [0, 1]).ravel(), np.arange(0, axes.size + 1, 2)
        return eta_squared, sp.csr_array((axes.ravel(), *places)), np.tile([1.0, -1.0], len(heads))


@kernel
def determinant(w: Array) -> float:
    """Positive exactly where w is interior."""
    squares = 0.0
    for i in range(1, len(w)):
        squares += w[i] * w[i]
    tail = math.sqrt(squares)
    return (w[0] - tail) * (w[0] + tail) if w[0] > 0 else 0.0


@kernel
def prepare(s: Array, z: Array, memory: Array, inverse: Array) -> bool:
    """The scaling, and s⁻¹. False unless the pair is interior."""
    s_size, z_size, overlap = determinant(s), determinant(z), 0.0
    if not (s_size > 0 and z_size > 0):
        return False
    s_size, z_size = math.sqrt(s_size), math.sqrt(z_size)
    for i in range(len(s)):
        overlap += s[i] * z[i]
    gamma = math.sqrt(max(0.5 + overlap / (2 * s_size * z_size), 1.0))
    s_head, z_head = s[0] / s_size, z[0] / z_size
    for i in range(len(s)):
        u, v, sign = s[i] / s_size, z[i] / z_size, -1.0 if i else 1.0
        mean = ((gamma + s_head) * v + (gamma + z_head) * u) / (s_head + z_head + 2 * gamma)
        memory[i, P], memory[i, LAMBDA] = (v + sign * u) / (2 * gamma), mean if i else gamma
        memory[i, ETA_SQUARED], memory[i, S_SIZE] = z_size / s_size, s_size
        inverse[i] = sign * u / s_size
    return True


@kernel
def _tails(u: Array, memory: Array, column: int) -> float:
    """The inner product of u and a column, without their first entries."""
    total = 0.0
    for i in range(1, len(u)):
        total += u[i] * memory[i, column]
    return total


@kernel
def scale(w: Array, memory: Array, out: Array) -> None:
    """out ← W·w."""
    along = 2 * (memory[0, P] * w[0] + _tails(w, memory, P))
    for i in range(len(w)):
        out[i] = memory[0, ETA_SQUARED] * (along * memory[i, P] + (w[i] if i else -w[i]))


@kernel
def corrector(ds: Array, dz: Array, memory: Array, out: Array) -> None:
    """The Jordan product of the scaled directions a and b, divided by λ and scaled back."""
    p, head, overlap = memory[0, P], memory[0, LAMBDA], 0.0
    of_z, of_s = _tails(dz, memory, P), _tails(ds, memory, P)
    a, b = p * dz[0] - of_z, p * ds[0] + of_s
    for i in range(1, len(ds)):
        a_i = dz[i] - memory[i, P] * (a + dz[0]) / (1 + p)
        b_i = ds[i] + memory[i, P] * (b + ds[0]) / (1 + p)
        out[i], overlap = a * b_i + b * a_i, overlap + a_i * b_i
    first = head * (a * b + overlap) - _tails(out, memory, LAMBDA)
    for i in range(1, len(ds)):
        out[i] = (out[i] - first * memory[i, LAMBDA]) / head
    along = p * first + _tails(out, memory, P)
    for i in range(len(ds)):
        turned = out[i] + memory[i, P] * (along + first) / (1 + p) if i else along
        out[i] = turned / memory[0, S_SIZE]


@kernel
def _prepare_all(ends: Array, s: Array, z: Array, memory: Array, inverse: Array) -> bool:
    for k in range(len(ends) - 1):
        own = slice(ends[k], ends[k + 1])
        if not prepare(s[own], z[own], memory[own], inverse[own]):
            return False
    return True


@kernel
def _scale_all(ends: Array, ds: Array, dz: Array, memory: Array, out: Array) -> None:
    """The corrector, or W·ds where dz is empty."""
    for k in range(len(ends) - 1):
        own = slice(ends[k], ends[k + 1])
        if len(dz):
            corrector(ds[own], dz[own], memory[own], out[own])
        else:
            scale(ds[own], memory[own], out[own])


@kernel
def _rate(ends: Array, w: Array, d: Array) -> float:
    """Minus the lowest eigenvalue of d, once w is turned and scaled into the identity."""
    rate = -math.inf
    for k in range(len(ends) - 1):
        first, size, squares = ends[k], math.sqrt(determinant(w[ends[k] : ends[k + 1]])), 0.0
        head = w[first] * d[first] / size
        for i in range(first + 1, ends[k + 1]):
            head -= w[i] * d[i] / size
        for i in range(first + 1, ends[k + 1]):
            squares += (d[i] - w[i] * (head + d[first]) / (size + w[first])) ** 2
        own = (math.sqrt(squares) - head) / size
        rate = max(rate, own if own < math.inf else math.inf)
    return rate
