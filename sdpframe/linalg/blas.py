"""Dense products and eigendecompositions, in place, on SciPy's BLAS.

NumPy and SciPy each bring a thread pool, and the two spin against each other, so every heavy
product goes through here. SciPy's own wrappers would copy strided views, allocate workspace at
each call and hold the GIL; calling the routines by address does none of that.
"""

import ctypes
import os
from collections.abc import Callable
from functools import cache

import numpy as np
from scipy.linalg import cython_blas, cython_lapack

from sdpframe.linalg.embeddings import twins
from sdpframe.support import Array, TooLarge, patiently, require_memory
from sdpframe.support.deadline import BRIEF

# The modelled time of an operation in float64, and what an eigendecomposition counts for each n³.
FLOP_SECONDS = 2e-11 / min(os.cpu_count() or 1, 8)
EIGEN_FLOPS = 8.0
# Threaded OpenBLAS crashes in syrk and potrf at orders from 16,000, so larger work is cut up.
WIDEST = 6144
# Above this order, the workspace of syevd overflows LAPACK's 32-bit integers.
LARGEST_EIGEN_ORDER = 32_000
PREFIXES = {"f": "s", "d": "d", "F": "c", "D": "z"}

_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(
    ("PyCapsule_GetName", ctypes.pythonapi)
)
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _routine(name: str) -> Callable[..., None]:
    capsule = cython_blas.__pyx_capi__.get(name) or cython_lapack.__pyx_capi__[name]
    return ctypes.CFUNCTYPE(None)(_capsule_pointer(capsule, _capsule_name(capsule)))


def call(
    name: str, like: Array, *arguments: Array | bytes | int | float, flops: float = 0.0
) -> None:
    """Call a routine ("gemm") in the precision of `like`, with Fortran's arguments.

    Given its `flops`, a long call yields to the deadline and to Ctrl-C.
    """
    if flops * FLOP_SECONDS >= BRIEF:
        seconds = flops * FLOP_SECONDS * like.itemsize / 8
        return patiently(seconds, lambda: call(name, like, *arguments))
    real = ctypes.c_float if like.dtype == np.float32 else ctypes.c_double
    passed: list[object] = []
    for argument in arguments:
        if isinstance(argument, np.ndarray):
            passed.append(ctypes.c_void_p(argument.ctypes.data))
        elif isinstance(argument, bytes):
            passed.append(argument)
        elif isinstance(argument, int):
            passed.append(ctypes.byref(ctypes.c_int(argument)))
        else:
            passed.append(ctypes.byref(real(argument)))
    _routine(PREFIXES[like.dtype.char] + name)(*passed)


def _row_stride(matrix: Array) -> int | None:
    """BLAS's leading dimension if each row is contiguous."""
    (rows, columns), (down, across) = matrix.shape, matrix.strides
    if columns > 1 and across != matrix.itemsize:
        return None
    if rows <= 1:
        return max(int(columns), 1)
    return int(down // matrix.itemsize) if down >= max(columns, 1) * matrix.itemsize else None


def _operand(matrix: Array, like: Array) -> tuple[Array, bool, int]:
    """The matrix as BLAS can read it, whether it is stored transposed, and its stride."""
    if matrix.dtype == like.dtype:
        if stride := _row_stride(matrix):
            return matrix, False, stride
        if stride := _row_stride(matrix.T):
            return matrix, True, stride
    return np.ascontiguousarray(matrix, like.dtype), False, max(matrix.shape[1], 1)


def _target(out: Array, shape: tuple[int, int]) -> int:
    stride = _row_stride(out)
    if out.shape != shape or stride is None or out.dtype not in (np.float32, np.float64):
        raise ValueError(f"out must be a float array of shape {shape} with contiguous rows")
    return stride


def matmul(
    A: Array, B: Array, out: Array | None = None, alpha: float = 1.0, beta: float = 0.0
) -> Array:
    """out ← alpha·AB + beta·out."""
    (rows, inner), columns = A.shape, B.shape[1]
    if inner != len(B):
        raise ValueError(f"cannot multiply shapes {A.shape} and {B.shape}")
    if out is None:
        out = np.zeros((rows, columns), np.result_type(A, B, np.float32))
    if out.size:
        (A, flip_a, lda), (B, flip_b, ldb) = _operand(A, out), _operand(B, out)
        flips = b"T" if flip_b else b"N", b"T" if flip_a else b"N"
        product = float(alpha), B, ldb, A, lda, float(beta), out, _target(out, (rows, columns))
        call("gemm", out, *flips, columns, rows, inner, *product, flops=2.0 * out.size * inner)
    return out


def outer(F: Array, out: Array, alpha: float = 1.0, beta: float = 0.0) -> Array:
    """The upper triangle of out ← alpha·FFᵀ + beta·out."""
    if (half := len(F) // 2) > WIDEST / 2:
        matmul(F[:half], F[half:].T, out[:half, half:], alpha, beta)
        for part in (slice(0, half), slice(half, None)):
            outer(F[part], out[part, part], alpha, beta)
        return out
    (n, rank), (F, flipped, stride) = F.shape, _operand(F, out)
    product = float(alpha), F, stride, float(beta), out, _target(out, (n, n))
    call("syrk", out, b"L", b"N" if flipped else b"T", n, rank, *product, flops=n * n * rank)
    return out


def outer_sum(F: Array, G: Array, out: Array, alpha: float = 1.0, beta: float = 0.0) -> Array:
    """The upper triangle of out ← alpha·(FGᵀ + GFᵀ) + beta·out; F and G are stored alike."""
    (F, flipped, ldf), (G, also_flipped, ldg) = _operand(F, out), _operand(G, out)
    n, rank = F.shape
    if F.shape != G.shape or flipped != also_flipped:
        raise ValueError("the two factors must have the same shape and order")
    product = float(alpha), F, ldf, G, ldg, float(beta), out, _target(out, (n, n))
    call("syr2k", out, b"L", b"N" if flipped else b"T", n, rank, *product, flops=2 * n * n * rank)
    return out


def symmetric_product(S: Array, F: Array, out: Array, alpha: float = 1.0) -> Array:
    """out ← alpha·SF, reading only the upper triangle of S; F and out are stored alike."""
    n, rank = F.shape
    if S.dtype != out.dtype or F.dtype != out.dtype:
        raise ValueError("all three matrices must have one precision")
    if _row_stride(out) and _row_stride(F):
        side, rows, columns, read, written = b"R", rank, n, F, out
    else:
        side, rows, columns, read, written = b"L", n, rank, F.T, out.T
    if out.size:
        strides = [_target(S, (n, n)), *(_target(M, (columns, rows)) for M in (read, written))]
        product = float(alpha), S, strides[0], F, strides[1], 0.0, out, strides[2]
        call("symm", out, side, b"L", rows, columns, *product, flops=2 * n * n * rank)
    return out


class Eigensolver:
    """Eigendecompositions of symmetric matrices up to one order, with workspace made once."""

    def __init__(self, order: int, dtype: np.dtype[np.floating]) -> None:
        if order > LARGEST_EIGEN_ORDER:
            raise TooLarge(
                f"LAPACK cannot decompose a matrix of order {order:,}. Try method='low-rank'."
            )
        self._work = np.empty(2 * order * order + 70 * order + 4200, dtype)
        self._integer_work = np.empty(5 * order + 3, np.int32)
        self._info = np.zeros(1, np.int32)

    def scratch(self, n: int) -> Array:
        """Two n × n matrices of the workspace, free until the next decomposition."""
        return self._work[: 2 * n * n].reshape(2, n, n)

    def decompose(self, matrix: Array, values: Array) -> None:
        """Read the upper triangle; leave eigenvectors in the rows, by ascending `values`."""
        n, work, integers = len(matrix), self._work, self._integer_work
        space = work, len(work), integers, len(integers), self._info
        given = b"V", b"L", n, matrix, _target(matrix, (n, n))
        call("syevd", work, *given, values, *space, flops=EIGEN_FLOPS * n**3)
        self._require_convergence()

    def decompose_embedding(self, matrix: Array, values: Array) -> None:
        """`decompose` at the Hermitian matrix's own order. Each vector is followed by its twin."""
        n, integers = len(matrix) // 2, self._integer_work
        reals, rest = np.split(self._work, [2 * n * n + 6 * n + 2])
        own, work = np.split(rest.view(np.result_type(rest, np.complex64)), [n * n])
        own, found = own.reshape(n, n), np.empty(n, values.dtype)
        own.real, own.imag = matrix[:n, :n], matrix[:n, n:]  # LAPACK reads the conjugate of this
        space = work, len(work), reals, len(reals), integers, len(integers), self._info
        call("heevd", own, b"V", b"L", n, own, n, found, *space, flops=2 * EIGEN_FLOPS * n**3)
        self._require_convergence()
        values[:], matrix[::2, :n], matrix[::2, n:] = found.repeat(2), own.real, own.imag
        twins(matrix[::2], matrix[1::2])

    def _require_convergence(self) -> None:
        if self._info[0]:
            raise np.linalg.LinAlgError("the eigendecomposition did not converge")


def eigenpairs(matrix: Array, count: int | None = None) -> tuple[Array, Array]:
    """The lowest `count` eigenvalues (default: all), ascending, with their vectors in columns.

    The upper triangle of the matrix, whose rows must be contiguous, is read and overwritten.
    """
    n, values = len(matrix), np.empty(len(matrix), matrix.dtype)
    if count is None:
        require_memory(2.0 * matrix.nbytes, f"An eigendecomposition of order {n:,}")
        Eigensolver(n, matrix.dtype).decompose(matrix, values)
        return values, matrix.T
    vectors, work = np.empty((count, n), matrix.dtype), np.empty(100 * n, matrix.dtype)
    integers, (found, info) = np.empty((2, 10 * n), np.int32), np.zeros((2, 1), np.int32)
    wanted = 0.0, 0.0, 1, count, 0.0, found, values, vectors, n, integers[0]
    space = work, len(work), integers[1], 10 * n, info
    given = b"V", b"I", b"L", n, matrix, n
    call("syevr", matrix, *given, *wanted, *space, flops=EIGEN_FLOPS / 2 * n**3)
    if info[0] or found[0] < count:
        raise np.linalg.LinAlgError("the eigenvalues did not converge")
    return values[:count], vectors.T
