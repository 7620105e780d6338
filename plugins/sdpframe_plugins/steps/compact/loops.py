"""Operations on vectors as plain loops, which compile much sooner than NumPy's."""

from sdpframe.api import Array, kernel

Arrays = tuple[Array, ...]


@kernel
def add_multiple(a: float, x: Array, out: Array) -> None:
    for i in range(len(x)):
        out[i] += a * x[i]


@kernel
def fill(out: Array, a: float, x: Array) -> None:
    """out ← a·x."""
    for i in range(len(out)):
        out[i] = a * x[i]


@kernel
def clear(out: Array) -> None:
    for i in range(len(out)):
        out[i] = 0.0


@kernel
def add_product(matrix: Arrays, x: Array, out: Array) -> None:
    """out += Mx, where the matrix is its columns' starts, rows and values."""
    starts, rows, values = matrix
    for j in range(len(starts) - 1):
        for k in range(starts[j], starts[j + 1]):
            out[rows[k]] += values[k] * x[j]


@kernel
def add_transposed(a: float, matrix: Arrays, z: Array, out: Array) -> None:
    """out += a·Mᵀz."""
    starts, rows, values = matrix
    for j in range(len(starts) - 1):
        total = 0.0
        for k in range(starts[j], starts[j + 1]):
            total += values[k] * z[rows[k]]
        out[j] += a * total
