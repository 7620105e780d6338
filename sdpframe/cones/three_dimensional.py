"""What the cones of three dimensions share: a block holds many, and none is its own dual.

The barrier f is −Σ log ψ − Σ weight·log sᵢ over one or two concave ψ, whose Hessian is −q·vvᵀ. The
kernels take one cone at an interior pair (s, z), and a `memory` with rows of three numbers. The
cone's own file fills the rows from ROOTS on. The scaling and corrector are Dahl and Andersen's.
"""

import math
from abc import abstractmethod

import numpy as np
import scipy.sparse as sp
from numpy.linalg import inv

from sdpframe.cones.barrier import FactoredBarrier
from sdpframe.cones.cone import Batch, LinearMap
from sdpframe.support import Array, Sparse, exact_kernel

# Nearer to its central ray than this, a pair's second secant is noise, and is left out.
CENTRAL = 1e-6
# The first row of: B with the scaling BBᵀ; R with ∇²f = RᵀR; room to find R; five vectors whose
# squares add up to ∇²f, of which the first two are ∇ψ/ψ. Then the rows v, q/ψ and ∇q/q, and the
# conjugate point, at which −∇f is z.
FACTOR, TRIANGLE, WORK, ROOTS, V, WEIGHTS, Q_SLOPE, CONJUGATE, ROWS = 0, 3, 6, 11, *range(16, 21)
# The maximum step is the first of these that stays inside.
STEPS = np.concatenate([np.geomspace(2, 1e-3, 3800), np.geomspace(9e-4, 1e-15, 300), [1e-300]])

Vector = tuple[float, float, float]


def block_diagonal(blocks: Array) -> Sparse:
    """The CSR array with these 3 × 3 blocks on its diagonal."""
    size = 3 * len(blocks)
    columns = np.repeat(np.arange(size).reshape(-1, 3), 3, axis=0).ravel()
    return sp.csr_array((blocks.ravel(), columns, np.arange(0, 3 * size + 1, 3)), (size, size))


class ThreeDimensional(Batch):
    """The abstract methods take and give arrays with one row of three numbers for each cone."""

    @abstractmethod
    def nearest(self, W: Array) -> Array:
        """The projection."""

    @abstractmethod
    def curvatures(self, X: Array) -> Array:
        """Those of the cone's surface across its rays, at points of length 1."""

    @abstractmethod
    def meets(self, low: Array, high: Array, dual: bool) -> Array:
        """Whether the cone has a point between these corners."""

    @abstractmethod
    def centre(self) -> Array:
        """The point that is its own inverse under the dual cone's barrier."""

    @abstractmethod
    def expand(self, S: Array, Z: Array, memory: Array, inverse: Array) -> bool:
        """Fill each cone's memory and −∇f(s). False unless all pairs are interior."""

    @abstractmethod
    def first_inside(self, W: Array, D: Array, steps: Array, dual: bool) -> int:
        """The number of the first step along D that stays inside, or else of the last."""

    def project(self, w: Array) -> Array:
        return self.nearest(_rows(w)).ravel()

    def violation(self, w: Array, dual: bool = False) -> Array:
        outside = self.project(-w) if dual else w - self.project(w)
        return np.maximum.reduceat(_lengths(_rows(outside)).ravel(), self.starts // 3)

    def admits(self, w: Array, radius: Array, dual: bool) -> bool:
        return bool(self.meets(_rows(w - radius), _rows(w + radius), dual).all())

    def derivative(self, w: Array) -> LinearMap:
        """On the surface, the projection follows a move along its ray, and lags across it."""
        X = self.nearest(W := _rows(w))
        ray, length, distance = _unit(X), _lengths(X), _lengths(W - X)
        tangent = np.cross(ray, _unit(W - X))
        with np.errstate(all="ignore"):
            share = np.nan_to_num(length / (length + distance * self.curvatures(ray)[:, None]))
        J = ray[:, :, None] * ray[:, None] + (share * tangent)[:, :, None] * tangent[:, None]
        J[(distance < 1e-14 * length).ravel()] = np.eye(3)
        matrix = block_diagonal(J)
        return lambda h: np.asarray((matrix @ h.T).T)

    def vanishing(self, w: Array, zero: float, dual: bool) -> LinearMap:
        lowered = w - zero * self.centre().ravel()
        along = self.derivative(-lowered if dual else lowered)
        return along if dual else lambda V: V - along(V)

    def barrier(self) -> "ThreeDimensionalBarrier":
        return ThreeDimensionalBarrier(self)


def _rows(w: Array) -> Array:
    return np.ascontiguousarray(w, float).reshape(-1, 3)


def _lengths(W: Array) -> Array:
    return np.asarray(np.hypot(np.hypot(W[:, :1], W[:, 1:2]), W[:, 2:]))


def _unit(W: Array) -> Array:
    lengths = _lengths(W)
    return np.asarray(W / np.where(lengths > 0, lengths, 1))


class ThreeDimensionalBarrier(FactoredBarrier):
    """The dual cone's barrier is f(Tz), so the kernels are given Tz and T⁻ᵀx."""

    def __init__(self, batch: ThreeDimensional) -> None:
        self._batch, self._memory = batch, np.zeros((len(batch.positions) // 3, ROWS, 3))
        self._T = sp.csr_array(sp.block_diag([cone.dual_map() for cone in batch.cones]))
        self._blocks = self._T.tobsr((3, 3)).data.mT.copy()
        self._back, self._inverted = map(block_diagonal, (self._blocks, inv(self._blocks)))
        self.B = block_diagonal(self._blocks.copy())

    def identity(self) -> Array:
        return self._batch.centre().ravel()

    def move_to(self, x: Array, z: Array) -> None:
        self._pair, inverse = (_rows(self._inverted @ x), _rows(self._T @ z)), np.empty(len(x))
        if not self._batch.expand(*self._pair[::-1], self._memory, _rows(inverse)):
            raise np.linalg.LinAlgError("a point is outside its cone")
        self.inverse = self._back @ inverse
        self.B.data[:] = np.ravel(self._blocks @ self._memory[:, FACTOR:TRIANGLE])

    def curvature(self, dx: Array, out: Array) -> None:
        directions = _rows(self._T @ self._w), _rows(self._inverted @ dx)
        _correct_all(self._pair[1], *directions, self._memory, _rows(out))
        out[:] = self._back @ out

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        (Z, S), first_inside = self._pair, self._batch.first_inside
        primal = first_inside(Z, _rows(self._inverted @ dx), STEPS, True)
        return 1 / STEPS[primal], 1 / STEPS[first_inside(S, _rows(self._T @ dz), STEPS, False)]


@exact_kernel
def put(M: Array, row: int, x: float, y: float, z: float) -> None:
    M[row, 0], M[row, 1], M[row, 2] = x, y, z


@exact_kernel
def _dot(u: Vector, v: Vector) -> float:
    return u[0] * v[0] + u[1] * v[1] + u[2] * v[2]


@exact_kernel
def _row(M: Array, row: int) -> Vector:
    return M[row, 0], M[row, 1], M[row, 2]


@exact_kernel
def _times(M: Array, first: int, v: Vector) -> Vector:
    return _dot(_row(M, first), v), _dot(_row(M, first + 1), v), _dot(_row(M, first + 2), v)


@exact_kernel
def _whitened(M: Array, v: Array) -> Vector:
    """R⁻ᵀv."""
    (a, b, c), (_, d, e), f = _row(M, TRIANGLE), _row(M, TRIANGLE + 1), M[TRIANGLE + 2, 2]
    second = (v[1] - b * v[0] / a) / d
    return v[0] / a, second, (v[2] - c * v[0] / a - e * second) / f


@exact_kernel
def prepare(s: Array, z: Array, M: Array, inverse: Array) -> None:
    """A scaling that takes s to z, and the conjugate point to `inverse`, which is −∇f(s).

    Across both it is μ·∇²f(s). That Hessian is too ill-conditioned to be formed.
    """
    for i in range(3):
        M[ROOTS + 2, i] = math.sqrt(M[WEIGHTS, 0] + M[WEIGHTS, 1]) * M[V, i]
        for r in range(5):
            M[WORK + r, i], M[TRIANGLE + r % 3, i] = M[ROOTS + r, i], 0.0
    for i in range(3):  # Gram and Schmidt
        for j in range(i, 3):
            product = 0.0
            for r in range(WORK, ROOTS):
                product += M[r, i] * M[r, j]
            M[TRIANGLE + i, j] = math.sqrt(product) if i == j else product / M[TRIANGLE + i, i]
            for r in range(WORK, ROOTS if j > i else 0):
                M[r, j] -= M[TRIANGLE + i, j] / M[TRIANGLE + i, i] * M[r, i]
    # In R's units the Hessian is I, and s is its own inverse.
    u, v = _times(M, TRIANGLE, (s[0], s[1], s[2])), _whitened(M, z)
    w, mu = _times(M, TRIANGLE, _row(M, CONJUGATE)), _dot(u, v) / 3
    d = v[0] - mu * u[0], v[1] - mu * u[1], v[2] - mu * u[2]
    e = u[0] - mu * w[0], u[1] - mu * w[1], u[2] - mu * w[2]
    across = u[1] * e[2] - u[2] * e[1], u[2] * e[0] - u[0] * e[2], u[0] * e[1] - u[1] * e[0]
    for i in range(3):
        column = M[TRIANGLE, i], M[TRIANGLE + 1, i], M[TRIANGLE + 2, i]
        inverse[i], root = _dot(column, u), math.sqrt(mu)
        if _dot(d, e) > CENTRAL * mu:
            second = _dot(column, d) / math.sqrt(_dot(d, e))
            third = _dot(column, across) * root / math.sqrt(_dot(across, across))
            put(M, FACTOR + i, z[i] / math.sqrt(3 * mu), second, third)
        else:
            put(M, FACTOR + i, root * column[0], root * column[1], root * column[2])


@exact_kernel
def scale(w: Array, M: Array, out: Array) -> None:
    """out ← BBᵀw."""
    x = y = z = 0.0
    for i in range(3):
        x, y, z = x + M[i, 0] * w[i], y + M[i, 1] * w[i], z + M[i, 2] * w[i]
    out[0], out[1], out[2] = _times(M, FACTOR, (x, y, z))


@exact_kernel
def corrector(s: Array, ds: Array, dz: Array, M: Array, out: Array) -> None:
    """−½·∇³f[ds, e], where ∇²f·e = dz."""
    u, first, second = _whitened(M, dz), _row(M, TRIANGLE), _row(M, TRIANGLE + 1)
    last = u[2] / M[TRIANGLE + 2, 2]
    middle = (u[1] - second[2] * last) / second[1]
    e = (u[0] - first[1] * middle - first[2] * last) / first[0], middle, last
    d, q = (ds[0], ds[1], ds[2]), M[WEIGHTS, 0] + M[WEIGHTS, 1]
    vd, ve = _dot(_row(M, V), d), _dot(_row(M, V), e)
    for i in range(3):
        total = q * M[Q_SLOPE, i] * vd * ve
        for k in range(2):
            gd, ge, g = _dot(_row(M, ROOTS + k), d), _dot(_row(M, ROOTS + k), e), M[ROOTS + k, i]
            total -= M[WEIGHTS, k] * (M[V, i] * (vd * ge + ve * gd) + g * vd * ve) + 2 * g * gd * ge
        if M[V, i] != 0:  # the entries that are positive, and have a logarithm of their own
            own = M[ROOTS + 3, i] ** 2 + M[ROOTS + 4, i] ** 2
            total -= (q * M[V, i] * (d[i] * ve + e[i] * vd) + 2 * own * d[i] * e[i]) / s[i]
        out[i] = -total / 2


@exact_kernel
def _correct_all(S: Array, dS: Array, dZ: Array, memory: Array, out: Array) -> None:
    for k in range(len(S)):
        corrector(S[k], dS[k], dZ[k], memory[k], out[k])
