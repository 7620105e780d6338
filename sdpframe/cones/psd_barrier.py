"""The barrier of small PSD blocks of any orders, in a few kernel calls."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np

from sdpframe.linalg import workers
from sdpframe.linalg.routines import LOWER, PLAIN, ZERO, Routine, multiply, room, routine
from sdpframe.support import Array, costs, kernel

# Plain loops beat a call of BLAS up to the first order, and one of LAPACK up to the second.
LOOPED_PRODUCT, LOOPED_FACTOR = 3, 14
# The search for the boundary begins at this rate, and ends within the first number plus the
# second times the rate's distance from 1. More precision costs factorisations.
LEAST_RATE, PRECISION = 0.9, (0.002, 0.02)


class PSDBarrier:
    """Whole square matrices, with the HKM scaling: H·W is the symmetric part of X·W·Z⁻¹."""

    def __init__(self, orders: Array, inverse: Array) -> None:
        """The orders ascend. Z⁻¹ is kept in `inverse`."""
        self._orders, self._starts = orders, np.append(0, np.cumsum(orders**2))
        each = costs.Blocks.small_square + costs.Blocks.small_cube * orders
        self._totals = np.cumsum(costs.Blocks.small + orders**2 * each)
        self.inverse, self._ratio = inverse, np.empty(len(inverse))
        self.seconds = float(self._totals[-1])

    def _blocks(self, start: int, stop: int) -> tuple[Array, Array, tuple[Array, Array]]:
        """What each kernel takes first."""
        return self._orders[start:stop], self._starts[start:stop], room()

    def _stacks(self) -> Iterator[tuple[slice, int]]:
        orders, first, counts = np.unique(self._orders, return_index=True, return_counts=True)
        for n, start, count in zip(orders.tolist(), first, counts, strict=True):
            yield slice(self._starts[start], self._starts[start + count]), n

    def identity(self) -> Array:
        e = np.zeros(len(self.inverse))
        for span, n in self._stacks():
            e[span].reshape(-1, n * n)[:, :: n + 1] = 1
        return e

    def move_to(self, x: Array, z: Array) -> None:
        self._x, self._z, self._roots = x, z, list[tuple[slice, Array, Array]]()
        calls = routine("potrf"), routine("trtri"), routine("lauum")

        def inverted(start: int, stop: int) -> bool:
            return _invert(self._blocks(start, stop), x, z, self.inverse, calls)

        if not all(workers.over(3 * self._totals, inverted)):
            raise np.linalg.LinAlgError("a block is not positive definite")

    def _multiply(self, left: Array, w: Array, out: Array) -> None:
        arrays, gemm = (left, w, self.inverse, self._ratio, out), routine("gemm")
        workers.over(self._totals, lambda *part: _multiply(self._blocks(*part), arrays, gemm))

    def scale(self, w: Array, out: Array) -> None:
        self._multiply(self._x, w, out)

    def curvature(self, dx: Array, out: Array) -> None:
        self._multiply(dx, dx[:0], out)

    def approach(self, dx: Array, dz: Array) -> tuple[float, float]:
        parts = workers.parts(self._totals)
        sides, potrf = ((self._x, dx), (self._z, dz)), routine("potrf")
        tasks = [partial(_rate, self._blocks(*k), *side, potrf) for side in sides for k in parts]
        rates = workers.run(tasks, 3 * self.seconds)
        return max(rates[: len(parts)]), max(rates[len(parts) :])

    def _factors(self) -> list[tuple[slice, Array, Array]]:
        """For each order, the Cholesky factors of X and the inverses of those of Z."""
        for span, n in () if self._roots else self._stacks():
            X, Z = (np.linalg.cholesky(v[span].reshape(-1, n, n)) for v in (self._x, self._z))
            self._roots.append((span, X, np.linalg.inv(Z.mT).mT))
        return self._roots

    def root(self, rows: Array) -> Array:
        products = (X.mT @ rows[:, k].reshape(-1, *X.shape) @ Z.mT for k, X, Z in self._factors())
        return np.hstack([product.reshape(len(rows), -1) for product in products])

    def root_transposed(self, s: Array) -> Array:
        products = (X @ s[span].reshape(X.shape) @ Z for span, X, Z in self._factors())
        return np.concatenate([np.ravel(product + product.mT) / 2 for product in products])


@kernel
def cholesky(n: int, L: Array) -> bool:
    """Whether the raveled matrix is definite. Its factor's transpose takes its upper triangle."""
    size = np.uint64(n)
    for i in range(size):
        scale = 0.0
        for j in range(i, size):
            total = L[i * size + j]
            for k in range(i):
                total -= L[k * size + i] * L[k * size + j]
            if i == j:
                if not total > 0:
                    return False
                scale = 1 / math.sqrt(total)
            L[i * size + j] = total * scale
    return True


@kernel
def invert(n: int, L: Array, out: Array) -> None:
    """The inverse, from `cholesky`'s factor. As a product of inverses, it stays definite."""
    size = np.uint64(n)
    for j in range(size):
        L[j * size + j] = scale = 1 / L[j * size + j]
        for i in range(j):
            total = 0.0
            for k in range(i, j):
                total -= L[i * size + k] * L[k * size + j]
            L[i * size + j] = total * scale
    for i in range(size):
        for j in range(i, size):
            total = 0.0
            for k in range(j, size):
                total += L[i * size + k] * L[j * size + k]
            out[i * size + j] = out[j * size + i] = total


@kernel
def _is_definite(n: int, t: float, P: Array, D: Array, L: Array, room: Any, potrf: Any) -> bool:
    """Whether t·P + D has a Cholesky factor, whose transpose goes in L's upper triangle."""
    for k in range(n * n):
        L[k] = t * P[k] + D[k]
    if n > LOOPED_FACTOR:
        room[0][0], at = n, np.int64(room[0].ctypes.data)
        potrf(np.int64(room[1].ctypes.data) + LOWER, at, np.int64(L.ctypes.data), at, at + 4)
        return bool(room[0][1] == 0 and L[n * n - 1] > 0)
    return cholesky(n, L)


@kernel
def _invert(blocks: Any, x: Array, z: Array, inverse: Array, calls: Any) -> bool:
    """Invert each block of z. False if one of x or z is not positive definite."""
    (orders, starts, room), (potrf, trtri, lauum) = blocks, calls
    L = np.empty(orders[-1] * orders[-1])
    lower, at = np.int64(room[1].ctypes.data) + LOWER, np.int64(room[0].ctypes.data)
    for block in range(len(orders)):
        n, size, Zi = orders[block], np.uint64(orders[block]), inverse[starts[block] :]
        for side in range(2):
            P = (z if side else x)[starts[block] :]
            if not _is_definite(n, np.float64(0), P, P, L, room, potrf):
                return False
        if n > LOOPED_FACTOR:
            trtri(lower, lower - LOWER + PLAIN, at, np.int64(L.ctypes.data), at, at + 4)
            lauum(lower, at, np.int64(L.ctypes.data), at, at + 4)
            for i in range(size):
                for j in range(i, size):
                    Zi[i * size + j] = Zi[j * size + i] = L[i * size + j]
        else:
            invert(n, L, Zi)
    return True


@kernel
def _multiply(blocks: Any, arrays: Any, gemm: Routine) -> None:
    """ratio ← w·inverse, unless w is empty; out ← the symmetric part of left·ratio."""
    (orders, starts, room), (left, w, inverse, ratio, out) = blocks, arrays
    for block in range(len(orders)):
        n, first, shift = np.uint64(orders[block]), np.uint64(starts[block]), 8 * starts[block]
        for turn in range(0 if len(w) else 1, 2):
            A, B, C = (left, ratio, out) if turn else (w, inverse, ratio)
            if orders[block] > LOOPED_PRODUCT:
                a, b = np.int64(A.ctypes.data) + shift, np.int64(B.ctypes.data) + shift
                places = b, a, np.int64(C.ctypes.data) + shift
                multiply(gemm, room, (n, n, n, n), places, (PLAIN, ZERO))
                continue
            for i in range(n):
                for j in range(n):
                    total = 0.0
                    for k in range(n):
                        total += A[first + i * n + k] * B[first + k * n + j]
                    C[first + i * n + j] = total
        for i in range(n):
            for j in range(i):
                here, there = first + i * n + j, first + j * n + i
                out[here] = out[there] = (out[here] + out[there]) / 2


@kernel
def _rate(blocks: Any, point: Array, direction: Array, potrf: Routine) -> float:
    """The least ρ with ρ·point + direction ≻ 0, from above. Most blocks cost one factorisation."""
    orders, starts, room = blocks
    L, rate = np.empty(orders[-1] * orders[-1]), LEAST_RATE
    for block in range(len(orders) - 1, -1, -1):
        P, D = point[starts[block] :], direction[starts[block] :]
        low, high, trial, jump = rate, np.inf, rate, PRECISION[1] * rate
        while high - low > PRECISION[0] + PRECISION[1] * abs(low - 1):
            if _is_definite(orders[block], trial, P, D, L, room, potrf):
                high = trial
            elif trial < 1e100:
                low, jump = trial, 5 * jump
            else:
                return np.inf
            trial = math.sqrt(low * high) if high < np.inf else low + jump
        rate = high
    return rate
