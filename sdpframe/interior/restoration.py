"""From a nearly feasible interior point to feasible ones, by a step in the metric of the point.

Each side gets the least change that removes its residual, and then as much centring as keeps it
inside its cones. That succeeds near the solution exactly where the side has an interior there. So
a problem whose true solution lies far from the point fails, however small the residuals are.
"""

import math
from typing import Any

import numpy as np

from sdpframe.support import Array, inner_kernel, kernel

from .cone_table import SCALAR, ZERO, centre, is_interior, prepare
from .loops import Arrays, add_multiple, add_product, add_transposed, clear, dot, fill, fineness
from .newton import follow, prepare_system, solve

# The multiples of μ that are added in turn.
CENTRING = 0.0, 1.0, 5.0, 30.0, 200.0
# An equation holds if this share of its terms is left. The terms count as at least the least size
# that the data speaks of, and that as at least the second share of the data.
ROUNDING, LEAST = 2e-14, 1e-4
# A block is inside if it could lose this share of what it was, and this multiple of what is left.
MARGIN, SAFETY = 1e-3, 300.0


@inner_kernel
def _least_size(sides: Array, norms: Array) -> float:
    least, most = math.inf, 0.0
    for i in range(len(sides)):
        if norms[i] > 0 and float(sides[i]) != 0:
            size = abs(float(sides[i])) / norms[i]
            least, most = min(least, size), max(most, size)
    return max(least, LEAST * min(most, 1.0)) if most > 0 else 1.0


@inner_kernel
def _is_inside(
    blocks: Any, w: Array, before: Array, noise: Array, norms: Array, left: float, is_dual: bool
) -> bool:
    """A single number may be 0, as no small change of linear constraints moves an optimum far.

    `left` is the move that would mend the equations, and `norms` are what such a move does to w.
    """
    table, exponents, memory, _ = blocks
    for b in range(len(table)):
        top, value = table[b, 1], float(w[table[b, 1]])
        if table[b, 0] == SCALAR or (table[b, 0] == ZERO and not is_dual):
            miss = -value if table[b, 0] == SCALAR else abs(value)
            if not miss <= noise[top]:
                return False
            left = max(left, miss / norms[top]) if miss > 0 else left
    inner = np.zeros(len(w), w.dtype)
    for b in range(len(table)):
        top, end = table[b, 1], table[b, 2]
        if table[b, 0] > SCALAR:
            centre(table[b], exponents[b], inner[top:end])
            for i in range(top, end):
                inner[i] = (
                    w[i] - MARGIN * before[i] - (noise[i] + SAFETY * left * norms[i]) * inner[i]
                )
            if not is_interior(table[b], exponents[b], memory, inner[top:end], is_dual):
                return False
    return True


@inner_kernel
def _primal_value(data: Any, blocks: Any, point: Array, moved: Array) -> float:
    (G, P, h, c), share = data, ROUNDING * fineness(point)
    m, n, (starts, rows, values) = len(h), len(c), G
    x, s, Px = moved[:n], moved[n : n + m], np.zeros(n, h.dtype)
    fill(s, 1.0, h)
    add_product(G, x, s)
    noise, norms = np.zeros(m), np.zeros(m)
    for j in range(n):
        for k in range(starts[j], starts[j + 1]):
            noise[rows[k]] += abs(float(values[k]) * float(x[j]))
            norms[rows[k]] += abs(float(values[k]))
    least = _least_size(h, norms)
    for i in range(m):
        noise[i] = share * (noise[i] + abs(float(h[i])) + least * norms[i])
    add_transposed(0.5, P, x, Px)
    is_feasible = _is_inside(blocks, s, point[n : n + m], noise, norms, 0.0, False)
    return float(dot(c, x) + dot(x, Px)) if is_feasible else math.inf


@inner_kernel
def _dual_value(data: Any, blocks: Any, point: Array, moved: Array) -> float:
    (G, P, h, c), share = data, ROUNDING * fineness(point)
    m, n = len(h), len(c)
    x, z, miss = moved[:n], moved[n + m : n + 2 * m], np.zeros(n, h.dtype)
    add_transposed(1.0, P, x, miss)
    value = -dot(h, z) - dot(x, miss) / 2
    add_multiple(1.0, c, miss)
    add_transposed(-1.0, G, z, miss)
    terms, norms = np.zeros(n), np.zeros(n)
    for j in range(n):
        for k in range(G[0][j], G[0][j + 1]):
            terms[j] += abs(float(G[2][k]) * float(z[G[1][k]]))
            norms[j] += abs(float(G[2][k]))
        for k in range(P[0][j], P[0][j + 1]):
            terms[j] += abs(float(P[2][k]) * float(x[P[1][k]]))
    least, left, noise = _least_size(c, norms), 0.0, np.zeros(m)
    for j in range(n):
        if not abs(float(miss[j])) <= share * (terms[j] + abs(float(c[j])) + least * norms[j]):
            return -math.inf
        left = max(left, abs(float(miss[j])) / norms[j]) if norms[j] > 0 else left
    for i in range(m):
        noise[i] = share * (abs(float(z[i])) + least)
    is_feasible = _is_inside(blocks, z, point[n + m : n + 2 * m], noise, np.ones(m), left, True)
    return float(value) if is_feasible else -math.inf


@kernel
def restore(
    data: Any, blocks: Any, plan: Arrays, system: Arrays, zero: int, given: Array, out: Array
) -> tuple[float, float]:
    """The dual and the primal objective of such points, or −∞ and ∞.

    `out` gets the point, with each side that was found in place of the given one.
    """
    (G, P, h, c), (table, exponents, memory, degree) = data, blocks
    m, n, kind = len(h), len(c), given.dtype
    point, inverse = np.zeros(n + 2 * m, kind), np.zeros(m, kind)
    fill(point, 1 / given[-2], given)
    x, s, z = point[:n], point[n : n + m], point[n + m :]
    for b in range(len(table)):
        top, end = table[b, 1], table[b, 2]
        prepare(table[b], exponents[b], memory, s[top:end], z[top:end], inverse[top:end])
    cones = table, memory, z, inverse
    prepare_system(G, P, cones, plan, system)

    # The changes that remove the primal and the dual residual, and that double μ.
    changes, wanted = np.zeros((3, n + 2 * m), kind), np.zeros(n, kind)
    for k in range(3):
        ds, dz = changes[k, n : n + m], changes[k, n + m :]
        clear(wanted)
        if k == 0:
            fill(ds, 1.0, h)
            add_product(G, x, ds)
            add_multiple(-1.0, s, ds)
            follow(cones, ds, dz)
        elif k == 1:
            fill(wanted, -1.0, c)
            add_transposed(1.0, G, z, wanted)
            add_transposed(-1.0, P, x, wanted)
        else:
            fill(dz, dot(s, z) / max(degree, 1), inverse)
        solve(G, P, cones, system, zero, wanted, changes[k])

    low, high, moved = -math.inf, math.inf, np.zeros(n + 2 * m, kind)
    fill(out, 1 / given[-2], given)
    for centring in CENTRING:
        for k in range(2):
            if math.isinf(low if k else high):
                fill(moved, 1.0, point)
                add_multiple(1.0, changes[k], moved)
                add_multiple(centring, changes[2], moved)
                if k:
                    low = _dual_value(data, blocks, point, moved)
                else:
                    high = _primal_value(data, blocks, point, moved)
                if math.isfinite(low if k else high):
                    side = slice(k * (n + m), n + m + k * m)
                    fill(out[side], 1.0, moved[side])
    return low, high
