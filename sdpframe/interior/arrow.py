"""A symmetric matrix that is a band with a dense border, and its factorisation UᵀD⁻¹U.

Row j of `band` holds the entries from the diagonal on. `border` has the border's columns, and in
its last rows their own corner. A dense matrix is a band as wide as itself.
"""

import numpy as np

from sdpframe.support import Array, inner_kernel

from .loops import add_multiple, add_stretch, dot, fineness

# Each pivot grows by this share of its diagonal entry, so that rows which depend on each other do
# no harm. One that has the wrong sign all the same becomes so many times its shift.
SHIFT, REPAIR = 1e-15, 1e6
# A later row meets this many pivots at a time, while it lies in the processor's cache.
PANEL = 24


@inner_kernel
def _pivot(entry: float, sign: float, shift: float) -> float:
    size = sign * entry + shift
    return sign * (size if size > shift / 2 else REPAIR * shift)


@inner_kernel
def factor(band: Array, border: Array, signs: Array, shifts: Array) -> None:
    """U takes the matrix's place. The pivots have these signs, and grow by at least `shifts`."""
    (n, width), share = band.shape, SHIFT * fineness(band)
    reciprocals, count = np.zeros(n, band.dtype), len(border) - n
    U, V = band.reshape(-1), border.reshape(-1)
    for j in range(n):
        shifts[j] += share * float(band[j, 0])
    for first in range(0, n, PANEL):
        for i in range(first, min(first + PANEL - 1 + width, n)):
            for j in range(max(first, i - width + 1), min(first + PANEL, i)):
                if band[j, i - j] != 0:
                    weight = -band[j, i - j] * reciprocals[j]
                    length = min(width, n - j) - (i - j)
                    add_stretch(weight, U, j * width + i - j, U, i * width, length)
                    add_stretch(weight, V, j * count, V, i * count, count)
            if i < first + PANEL:
                band[i, 0] = _pivot(band[i, 0], signs[i], shifts[i])
                reciprocals[i] = 1 / band[i, 0]
        for i in range(count):
            for j in range(first, min(first + PANEL, n)):
                if border[j, i] != 0:
                    weight = -border[j, i] * reciprocals[j]
                    add_stretch(weight, V, j * count + i, V, (n + i) * count + i, count - i)
    for j in range(n, len(border)):
        shifts[j] += share * abs(float(border[j, j - n]))
    for j in range(n, len(border)):
        border[j, j - n] = pivot = _pivot(border[j, j - n], signs[j], shifts[j])
        for i in range(j + 1 - n, len(border) - n):
            if border[j, i] != 0:
                add_multiple(-border[j, i] / pivot, border[j, i:], border[n + i, i:])


@inner_kernel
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
