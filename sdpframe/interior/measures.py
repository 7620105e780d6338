"""What can be read off a point (x, s, z, τ, κ) of the embedding."""

import math
from typing import Any, NamedTuple

import numpy as np

from sdpframe.support import Array, kernel

from .loops import add_multiple, add_product, add_transposed, dot, fill, fineness, span

# In float64, this share of its terms is what rounding leaves of an equation.
NOISE = 1e-14


class Measures(NamedTuple):
    """Of the point over τ."""

    objective: float
    dual_objective: float
    gap: float  # between them, which their floats may not show
    s_norm: float
    z_norm: float
    primal: float  # the norms of the residuals
    dual: float
    primal_drift: float  # their products with the other side
    dual_drift: float
    slope: float  # ‖Px‖
    complementarity: float
    miss: float  # the largest residual beyond rounding, against its size at the centre


@kernel
def measure(data: Any, point: Array, scales: Array, misses: Array) -> tuple[float, ...]:
    """The `Measures`. `misses` gets s − Gx − h, and then Px + c − Gᵀz."""
    G, P, h, c = data
    m, n, (starts, rows, values) = len(h), len(c), G
    scaled, residual = np.zeros(n + 2 * m, point.dtype), np.zeros(m + n, point.dtype)
    fill(scaled, 1 / point[-2], point)
    x, s, z, primal, dual = (
        scaled[:n],
        scaled[n : n + m],
        scaled[n + m :],
        residual[:m],
        residual[m:],
    )
    fill(primal, 1.0, h)
    add_product(G, x, primal)
    add_multiple(-1.0, s, primal)
    add_transposed(1.0, P, x, dual)
    half, slope, terms = dot(x, dual) / 2, math.sqrt(float(dot(dual, dual))), np.zeros(m + n)
    add_multiple(1.0, c, dual)
    add_transposed(-1.0, G, z, dual)
    for j in range(n):
        size, total = abs(float(x[j])), 0.0
        for k in span(starts[j], starts[j + 1]):
            row, value = np.uint64(rows[k]), abs(float(values[k]))
            terms[row] += value * size
            total += value * abs(float(z[row]))
        terms[m + j] = total
        for k in range(P[0][j], P[0][j + 1]):
            terms[m + j] += abs(float(P[2][k]) * float(x[P[1][k]]))
    miss, noise = 0.0, NOISE * fineness(point)
    for i in range(m + n):
        misses[i] = float(residual[i]) * (-1 if i < m else 1)
        miss = max(miss, (abs(misses[i]) - noise * terms[i]) / scales[i] - noise)
    p, d = dot(c, x) + half, -dot(h, z) - half
    norms = math.sqrt(float(dot(s, s))), math.sqrt(float(dot(z, z)))
    sizes = math.sqrt(dot(misses[:m], misses[:m])), math.sqrt(dot(misses[m:], misses[m:]))
    drifts = abs(float(dot(z, primal))), abs(float(dot(x, dual)))
    rest = slope, float(dot(s, z)), miss
    return (float(p), float(d), abs(float(p - d)), *norms, *sizes, *drifts, *rest)
