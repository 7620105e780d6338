"""Operations on vectors as plain loops, which compile much sooner than NumPy's."""

import numpy as np

from sdpframe.support import Array, inlined_kernel, inner_kernel

Arrays = tuple[Array, ...]


@inner_kernel
def fineness(numbers: Array) -> float:
    """Their rounding errors over those of float64."""
    return float(2e-16 ** (numbers.itemsize // 8 - 1))


@inlined_kernel
def span(start: int, stop: int) -> range:
    """Unsigned, which spares Numba its check for negative indices."""
    return range(np.uint64(start), np.uint64(stop))


@inner_kernel
def dot(u: Array, v: Array) -> float:
    total = 0.0
    for i in range(len(u)):
        total += u[i] * v[i]
    return total


@inlined_kernel
def _multiply_add(total: float, a: float, b: float) -> float:
    return total + a * b


@inner_kernel
def add_multiple(a: float, x: Array, out: Array) -> None:
    for i in range(len(x)):
        out[i] = _multiply_add(out[i], a, x[i])


@inlined_kernel
def add_stretch(a: float, x: Array, begin: int, out: Array, to: int, count: int) -> None:
    """`add_multiple` on parts of two vectors. For short ones, slicing would cost the most."""
    source, target = np.uint64(begin), np.uint64(to)
    for i in span(0, count):
        out[target + i] = _multiply_add(out[target + i], a, x[source + i])


@inner_kernel
def fill(out: Array, a: float, x: Array) -> None:
    """out ← a·x."""
    for i in range(len(out)):
        out[i] = a * x[i]


@inner_kernel
def clear(out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0.0


@inner_kernel
def add_product(matrix: Arrays, x: Array, out: Array) -> None:
    """out += Mx, where the matrix is its columns' starts, rows and values."""
    starts, rows, values = matrix
    for j in range(len(starts) - 1):
        weight = x[j]
        for k in span(starts[j], starts[j + 1]):
            out[np.uint64(rows[k])] += values[k] * weight


@inner_kernel
def add_transposed(a: float, matrix: Arrays, z: Array, out: Array) -> None:
    """out += a·Mᵀz."""
    starts, rows, values = matrix
    for j in range(len(starts) - 1):
        total = 0.0
        for k in span(starts[j], starts[j + 1]):
            total += values[k] * z[np.uint64(rows[k])]
        out[j] += a * total
