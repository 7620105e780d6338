"""BLAS and LAPACK for kernels, which are handed them as an argument and so can be cached."""

import ctypes
from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np

from sdpframe.linalg import blas
from sdpframe.support import Array, kernel

Routine = Callable[..., None]
ARGUMENTS = {"gemm": 13, "lauum": 5, "potrf": 5, "syrk": 10, "trsm": 11, "trtri": 6}

# Fortran takes everything by address. These are the offsets, in bytes, into the constants.
ZERO, ONE, MINUS_ONE, LOWER, UPPER, RIGHT, PLAIN, TRANSPOSED = range(0, 64, 8)


@cache
def routine(name: str) -> Routine:
    """The float64 routine of this name ("gemm"). Each argument is an address."""
    address = ctypes.cast(blas._routine("d" + name), ctypes.c_void_p)  # type: ignore[arg-type]
    return ctypes.CFUNCTYPE(None, *[ctypes.c_ssize_t] * ARGUMENTS[name])(address.value or 0)


@cache
def _constants() -> Array:
    letters = b"".join(bytes([letter]) * 8 for letter in b"LURNT")
    return np.append([0.0, 1.0, -1.0], np.frombuffer(letters))


def room() -> tuple[Array, Array]:
    """What a kernel points the routines' arguments at: four sizes of its own, and the constants."""
    return np.zeros(4, np.int32), _constants()


@kernel
def multiply(gemm: Routine, room: Any, shape: Any, places: Any, how: tuple[int, int]) -> None:
    """out ← A·op(B) + keep·out, at the addresses `places`, by columns. `how` is op and keep.

    `shape` is the height, width and depth of the product, and that of all three arrays.
    """
    sizes, c, (a, b, out) = room[0], np.int64(room[1].ctypes.data), places
    (sizes[0], sizes[1], sizes[2], sizes[3]), m = shape, np.int64(sizes.ctypes.data)
    n = m + 12
    gemm(c + PLAIN, c + how[0], m, m + 4, m + 8, c + ONE, a, n, b, n, c + how[1], out, n)
