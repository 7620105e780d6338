"""Operations on vectors as plain loops, which compile much sooner than NumPy's."""

from sdpframe.support import Array, inlined_kernel, inner_kernel

Arrays = tuple[Array, ...]


@inner_kernel
def fineness(numbers: Array) -> float:
    """Their rounding errors over those of float64."""
    return float(2e-16 ** (numbers.itemsize // 8 - 1))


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
        for k in range(starts[j], starts[j + 1]):
            out[rows[k]] += values[k] * x[j]


@inner_kernel
def add_transposed(a: float, matrix: Arrays, z: Array, out: Array) -> None:
    """out += a·Mᵀz."""
    starts, rows, values = matrix
    for j in range(len(starts) - 1):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += values[k] * z[rows[k]]
        out[j] += a * total
