"""The barrier of one large PSD block, on all threads, with step lengths from Lanczos."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.linalg import LinAlgError

from sdpframe.api import Array, costs, kernel
from sdpframe.linalg import Lanczos, blas, fronts, mirror, symmetrise, workers

from .factors import product

# Lanczos ends at this relative error or this many steps. A step that is too long gets cut back.
LANCZOS_ERROR = 0.01
LANCZOS_STEPS = 40
AT_REST = 5.0
# Up to this order X and Z are factored side by side; above it, each in turn on all threads.
PAIRED_ORDER = 1200
# Columns of Z⁻¹ in a task.
COLUMNS = 96


class LargeBlock:
    """The HKM scaling: H·W is the symmetric part of X·W·Z⁻¹."""

    def __init__(self, inverse: Array, n: int) -> None:
        self.inverse, self._shape = inverse, (n, n)
        self.seconds = costs.Blocks.large_cube * n**3  # of one operation
        self._x_factor, self._z_factor, self._ratio = (np.empty((n, n)) for _ in range(3))
        self._random = np.random.default_rng(0).normal(size=n)

    def identity(self) -> Array:
        return np.eye(self._shape[0]).ravel()

    def move_to(self, x: Array, z: Array) -> None:
        self._X = x.reshape(self._shape)
        tasks = [partial(factor, self._X, self._x_factor), partial(self._factor_z, z)]
        workers.run(tasks, self.seconds if len(self._X) <= PAIRED_ORDER else 0)
        self._invert(self.inverse.reshape(self._shape))

    def _factor_z(self, z: Array) -> None:
        factor(z.reshape(self._shape), self._z_factor)

    def _invert(self, Zi: Array) -> None:
        """As a product of the inverted factors, Z⁻¹ stays definite however ill-conditioned."""
        n, W = len(Zi), self._ratio

        def invert(start: int) -> None:
            rows, L = W[start : start + COLUMNS, start:], self._z_factor[start:, start:]
            W[start : start + COLUMNS], shape = 0, (b"L", b"L", b"N", b"N", len(L), len(rows))
            np.fill_diagonal(rows, 1)
            blas.call("trsm", L, *shape, 1.0, L, n, rows, n, flops=L.size * len(rows))

        def multiply(start: int) -> None:
            end = start + COLUMNS
            blas.matmul(W[start:end, start:], W[:end, start:].T, Zi[start:end, :end])

        for task in (invert, multiply):
            workers.run([partial(task, start) for start in range(0, n, COLUMNS)], self.seconds)
        mirror(Zi, True)

    def scale(self, w: Array, out: Array) -> None:
        self._take(w)
        self._symmetric_product(self._X, out.reshape(self._shape))

    def curvature(self, dx: Array, out: Array) -> None:
        self._symmetric_product(dx.reshape(self._shape), out.reshape(self._shape))

    def _take(self, w: Array) -> None:
        self._product(w.reshape(self._shape), self.inverse.reshape(self._shape), self._ratio)

    def _symmetric_product(self, left: Array, out: Array) -> None:
        symmetrise(self._product(left, self._ratio, out)[None])

    def _product(self, A: Array, B: Array, out: Array) -> Array:
        return product(A, B, out)

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        maps = partial(_whitened, self._x_factor, dx.reshape(self._shape)), self._whitened(dz)
        primal, dual = workers.run([partial(self._rate, one) for one in maps], self.seconds)
        return primal, dual

    def _whitened(self, dz: Array) -> Callable[[Array], Array]:
        return partial(_whitened, self._z_factor, dz.reshape(self._shape))

    def _rate(self, whitened: Callable[[Array], Array]) -> float:
        """An estimate from above of minus the least eigenvalue."""
        search, before = Lanczos(whitened, self._random), np.inf
        while search.advance(2 if len(search) else 5) and len(search) < LANCZOS_STEPS:
            allowed = LANCZOS_ERROR * max(-search.lowest, 1)
            change, before = before - search.lowest, search.lowest
            # The error bound is far from sharp once the estimate has come to rest.
            if search.error < (AT_REST * allowed if AT_REST * change < allowed else allowed):
                return min(search.error, allowed) - search.lowest
        return search.error - search.lowest

    def root(self, rows: Array) -> Array:
        raise NotImplementedError("only small blocks are asked")

    root_transposed = root


def factor(matrix: Array, out: Array) -> None:
    """The transpose of the Cholesky factor, in the upper triangle of `out`."""
    out[...] = matrix
    if not (fronts.eliminate(out, len(out), out[:0]) and np.isfinite(out.diagonal()).all()):
        raise LinAlgError("a block is not positive definite")


@kernel
def _whitened(L: Array, D: Array, q: Array) -> Array:
    """L⁻¹DL⁻ᵀq, from the upper triangles of Lᵀ and D. One call gives up the GIL only once."""
    n = np.uint64(len(q))
    inner, image = np.empty(len(q)), np.zeros(len(q))
    for row in range(len(q) - 1, -1, -1):
        i, later, total = np.uint64(row), np.uint64(row + 1), 0.0
        for j in range(later, n):
            total += L[i, j] * inner[j]
        inner[i] = own = (q[i] - total) / L[i, i]
        total = D[i, i] * own
        for j in range(later, n):
            total += D[i, j] * inner[j]
            image[j] += D[i, j] * own
        image[i] = total
    for row in range(len(q)):
        i = np.uint64(row)
        image[i] = own = image[i] / L[i, i]
        for j in range(np.uint64(row + 1), n):
            image[j] -= L[i, j] * own
    return image
