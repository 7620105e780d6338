"""The predictor and corrector on the homogeneous embedding. A point is (x, s, z, τ, κ)."""

import math
from typing import Any

import numpy as np

from sdpframe.support import Array, inner_kernel, kernel

from .cone_table import ZERO, ConeTable, centre, corrector, is_interior, prepare
from .loops import Arrays, add_multiple, add_product, add_transposed, clear, dot, fill
from .newton import follow, prepare_system, solve

# A step goes this share of the way to the last point that was found to be interior.
DAMPING = 0.98
# Lengths are tried downwards: their distance from 1 grows by the first factor, or they shrink by
# the second, whichever changes less. A finer search costs factorisations and saves iterations.
WIDENING, SHRINKING, NEAREST = 1.6, 0.85, 0.01
SHORTEST = 1e-3


@kernel
def begin(data: Any, cones: ConeTable, diagonal: Array, ratios: Array, scales: Array) -> Array:
    """The central point at the size of the data, once its blocks and columns are equilibrated.

    `diagonal` gets the size of the Newton matrix's, and `ratios` that of z/s in the rows of zeros.
    `scales` gets the size of each row's residual, and then of each column's.
    """
    ((starts, rows, values), P, h, c), (table, exponents, of_row, _, _) = data, cones
    m, n = len(h), len(c)
    sizes, units, largest = np.zeros(len(table)), np.zeros(n), np.zeros(len(table))
    for attempt in range(4):
        clear(largest)
        for j in range(n):
            most = 0.0
            for k in range(starts[j], starts[j + 1] if attempt else 0):
                most = max(most, abs(values[k]) / sizes[of_row[rows[k]]])
            units[j] = 1 / most if most > 0 else 1.0
            for k in range(starts[j], starts[j + 1]):
                largest[of_row[rows[k]]] = max(largest[of_row[rows[k]]], abs(values[k]) * units[j])
        for b in range(len(table)):
            sizes[b] = largest[b] if largest[b] > 0 else 1.0
    primal = dual = 0.0
    for i in range(m):
        primal = max(primal, abs(h[i]) / sizes[of_row[i]])
    primal = primal if primal > 0 else 1.0
    for j in range(n):
        dual = max(dual, abs(c[j]) * units[j])
        for k in range(P[0][j], P[0][j + 1]):
            dual = max(dual, P[2][k] * units[j] * units[P[1][k]] * primal)
    dual = dual if dual > 0 else 1.0
    point = np.zeros(n + 2 * m + 2)
    for b in range(len(table)):
        s = point[n + table[b, 1] : n + table[b, 2]]
        centre(table[b], exponents[b], s)
        fill(point[n + m + table[b, 1] : n + m + table[b, 2]], dual / sizes[b], s)
        fill(s, primal * sizes[b], s)
        for i in range(table[b, 1], table[b, 2]):
            scales[i] = primal * sizes[b]
        if table[b, 0] == ZERO:
            ratios[b] = dual / primal / sizes[b] ** 2
    for j in range(n):
        diagonal[j], scales[m + j] = dual / primal / units[j] ** 2, dual / units[j]
    point[-2], point[-1] = 1.0, primal * dual
    return point


@inner_kernel
def _maximum_step(table: Array, exponents: Array, memory: Array, point: Array, d: Array) -> float:
    """Nearly the longest step, up to 1/DAMPING, that keeps every block interior."""
    m, length = table[-1, 2], 1 / DAMPING
    trial = np.zeros(m, d.dtype)
    for k in range(len(d) - 2, len(d)):
        if d[k] < 0:
            length = min(length, -float(point[k]) / float(d[k]))
    for side in range(2):
        first = len(d) - 2 - (2 - side) * m
        for b in range(len(table)):
            top, end = first + table[b, 1], first + table[b, 2]
            while length > SHORTEST:
                w = trial[: end - top]
                fill(w, 1.0, point[top:end])
                add_multiple(length, d[top:end], w)
                if is_interior(table[b], exponents[b], memory, w, side == 1):
                    break
                gap = WIDENING * (1 - length) + NEAREST / 10
                length = 1.0 if length > 1 else max(1 - gap, SHRINKING * length)
    return length


@kernel
def advance(data: Any, blocks: Any, plan: Arrays, system: Arrays, zero: int, point: Array) -> float:
    """One iteration, and the length of its step. It does not move if that is 0."""
    (G, P, h, c), (table, exponents, memory, degree) = data, blocks
    m, n, tau, kappa = len(h), len(c), point[-2], point[-1]
    x, s, z = point[:n], point[n : n + m], point[n + m : n + 2 * m]
    of_rows, of_columns = np.zeros((3, m), point.dtype), np.zeros((3, n), point.dtype)
    inverse, second, primal = of_rows[0], of_rows[1], of_rows[2]
    dual, given, Px = of_columns[0], of_columns[1], of_columns[2]
    along, d = np.zeros(len(point), point.dtype), np.zeros(len(point), point.dtype)
    dx, ds, dz, cones = d[:n], d[n : n + m], d[n + m : n + 2 * m], (table, memory, z, inverse)
    for b in range(len(table)):
        top, end = table[b, 1], table[b, 2]
        prepare(table[b], exponents[b], memory, s[top:end], z[top:end], inverse[top:end])
    prepare_system(G, P, cones, plan, system)

    add_transposed(1 / tau, P, x, Px)
    fill(primal, tau, h)
    add_product(G, x, primal)
    fill(along[n : n + m], 1 / tau, primal)
    add_multiple(-1.0, s, primal)
    fill(dual, -tau, c)
    add_transposed(1.0, G, z, dual)
    add_multiple(-tau, Px, dual)
    gap = kappa + dot(c, x) + dot(h, z) + dot(x, Px)
    mu = (dot(s, z) + tau * kappa) / (degree + 1)

    # How the rest moves with τ. It is sought from the point itself, which is nearly it.
    fill(along[:n], 1 / tau, x)
    follow(cones, along[n : n + m], along[n + m : n + 2 * m])
    fill(given, -1.0, c)
    solve(G, P, cones, system, zero, given, along)
    slope = kappa / tau - dot(along[n : n + m], along[n + m : n + 2 * m])
    fill(given, 1.0, along[:n])
    add_multiple(-1 / tau, x, given)
    add_product(P, given, dx)
    slope += dot(given, dx)

    sigma = product = length = 0.0
    for is_corrector in range(2):
        clear(dx)
        fill(ds, 1 - sigma, primal)
        for i in range(m):
            dz[i] = sigma * mu * inverse[i] - z[i] - second[i]
        follow(cones, ds, dz)
        fill(given, 1 - sigma, dual)
        solve(G, P, cones, system, zero, given, d)
        d[-1] = (sigma * mu - product) / tau - kappa
        change = dot(c, dx) + 2 * dot(Px, dx) + dot(h, dz)
        d[-2] = ((1 - sigma) * gap + d[-1] + change) / slope
        d[-1] -= kappa / tau * d[-2]
        add_multiple(d[-2], along[:-2], d)
        length = _maximum_step(table, exponents, memory, point, d)
        if not is_corrector:
            sigma, product = (1 - min(length, 1.0)) ** 3, d[-2] * d[-1]
            for b in range(len(table)):
                own = slice(table[b, 1], table[b, 2])
                corrector(table[b], memory, s[own], ds[own], dz[own], second[own])
    if not (length > SHORTEST and math.isfinite(float(dot(d, d)))):
        return 0.0
    add_multiple(DAMPING * length, d, point)
    return DAMPING * length
