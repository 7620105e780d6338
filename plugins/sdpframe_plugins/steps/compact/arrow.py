"""A symmetric matrix that is a band with a dense border, and its factorisation UᵀD⁻¹U.

Row j of `band` holds the entries from the diagonal on. `border` has the border's columns, and in
its last rows their own corner. A dense matrix is a band as wide as itself.
"""

from sdpframe.api import Array, kernel
from sdpframe.linalg import dot

from .loops import add_multiple

# Each pivot grows by this share of its diagonal entry, so that rows which depend on each other do
# no harm. One that has the wrong sign all the same becomes so many times its shift.
SHIFT, REPAIR = 1e-15, 1e6


@kernel
def factor(band: Array, border: Array, signs: Array, shifts: Array) -> None:
    """U takes the matrix's place. The pivots have these signs, and grow by at least `shifts`."""
    n, width = band.shape
    for j in range(n):
        shifts[j] += SHIFT * band[j, 0]
    for j in range(len(border)):
        for i in range(n, len(border) if j == n else 0):
            shifts[i] += SHIFT * abs(border[i, i - n])
        diagonal = band[j] if j < n else border[j, j - n :]
        size = signs[j] * diagonal[0] + shifts[j]
        diagonal[0] = pivot = signs[j] * (size if size > shifts[j] / 2 else REPAIR * shifts[j])
        reach = min(width, n - j)
        for i in range(1, reach):
            if band[j, i] != 0:
                add_multiple(-band[j, i] / pivot, band[j, i:reach], band[j + i])
                add_multiple(-band[j, i] / pivot, border[j], border[j + i])
        for i in range(max(j + 1 - n, 0), len(border) - n):
            if border[j, i] != 0:
                add_multiple(-border[j, i] / pivot, border[j, i:], border[n + i, i:])


@kernel
def substitute(band: Array, border: Array, w: Array) -> None:
    """w ← the factored matrix's inverse times w."""
    n, width = band.shape
    for j in range(n):
        add_multiple(-w[j] / band[j, 0], band[j, 1 : min(width, n - j)], w[j + 1 :])
        add_multiple(-w[j] / band[j, 0], border[j], w[n:])
    for j in range(n, len(w)):
        add_multiple(-w[j] / border[j, j - n], border[j, j - n + 1 :], w[j + 1 :])
    for j in range(len(w) - 1, n - 1, -1):
        w[j] = (w[j] - dot(border[j, j - n + 1 :], w[j + 1 :])) / border[j, j - n]
    for j in range(n - 1, -1, -1):
        known = dot(band[j, 1 : min(width, n - j)], w[j + 1 :]) + dot(border[j], w[n:])
        w[j] = (w[j] - known) / band[j, 0]
