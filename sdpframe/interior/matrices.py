"""A PSD block of order n, packed with √2. Its `memory` holds Z, S⁻¹ and three more, raveled."""

import math

import numpy as np

from sdpframe.cones import psd_barrier
from sdpframe.support import Array, inner_kernel

from .loops import add_multiple, fill, span

cholesky, invert = psd_barrier.cholesky, psd_barrier.invert
SHORT_ROW = 20


@inner_kernel
def _unpack(n: int, w: Array, M: Array) -> None:
    k, root = 0, math.sqrt(M.dtype.type(0.5))
    for i in range(n):
        M[i * n + i] = w[k]
        for j in range(i + 1, n):
            M[i * n + j] = M[j * n + i] = w[k + j - i] * root
        k += n - i


@inner_kernel
def _pack(n: int, M: Array, out: Array) -> None:
    """The symmetric part of M."""
    k, root = 0, math.sqrt(M.dtype.type(0.5))
    for i in range(n):
        out[k] = M[i * n + i]
        for j in range(i + 1, n):
            out[k + j - i] = (M[i * n + j] + M[j * n + i]) * root
        k += n - i


@inner_kernel
def is_definite(n: int, w: Array, L: Array) -> bool:
    """The factor's transpose takes L's upper triangle. Long rows are worth a vectorised loop."""
    _unpack(n, w, L)
    if n <= SHORT_ROW:
        return cholesky(n, L)
    for i in range(n):
        row = L[i * n + i : i * n + n]
        for k in range(i):
            add_multiple(-L[k * n + i], L[k * n + i : k * n + n], row)
        if not row[0] > 0:
            return False
        fill(row, 1 / math.sqrt(row[0]), row)
    return True


@inner_kernel
def prepare(n: int, s: Array, z: Array, memory: Array, inverse: Array) -> None:
    is_definite(n, s, memory[2])
    invert(n, memory[2], memory[1])
    _unpack(n, z, memory[0])
    _pack(n, memory[1], inverse)


@inner_kernel
def _product(n: int, left: int, w: Array, memory: Array, out: Array) -> None:
    """The symmetric part of memory[left]·W·S⁻¹."""
    matrices = memory.reshape(len(memory), n, n)
    _unpack(n, w, memory[2])
    np.dot(matrices[2], matrices[1], matrices[3])
    np.dot(matrices[left], matrices[3], matrices[2])
    _pack(n, memory[2], out)


@inner_kernel
def scale(n: int, w: Array, memory: Array, out: Array) -> None:
    _product(n, 0, w, memory, out)


@inner_kernel
def scale_units(n: int, memory: Array, out: Array) -> None:
    """`scale` of each unit vector, one after the other: the symmetric Kronecker product."""
    Z, T, root, k = memory[0], memory[1], math.sqrt(out.dtype.type(0.5)), 0
    for p in range(n):
        for q in range(p, n):
            Zp, Zq, Tp, Tq = Z[p * n :], Z[q * n :], T[p * n :], T[q * n :]
            weight = root * root * (root if p == q else 1.0)
            for i in range(n):
                a, b, c, d = weight * Zp[i], weight * Zq[i], weight * Tp[i], weight * Tq[i]
                first = np.uint64(k - i)
                for j in span(i, n):
                    out[first + j] = a * Tq[j] + b * Tp[j] + c * Zq[j] + d * Zp[j]
                out[k] *= root
                k += n - i


@inner_kernel
def corrector(n: int, ds: Array, dz: Array, memory: Array, out: Array) -> None:
    _unpack(n, dz, memory[4])
    _product(n, 4, ds, memory, out)
