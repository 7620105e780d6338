"""The Newton equations: P·dx − Gᵀdz = given, where ds follows G·dx and dz follows −W·ds.

They are reduced to P + GᵀWG, with the `Plan`'s border. `cones` is the table of the blocks, their
memory, z and the inverse of s. `system` is the band, the border, and for each of their rows its
sign, its weight at the first point, and the weight with which a row of zeros counts in the band
(−1 for all other rows).
"""

import math

import numpy as np

from sdpframe.cones import second_order
from sdpframe.support import Array, inner_kernel

from .arrow import factor, substitute
from .cone_table import MATRIX, ZERO, memory_of, scale
from .loops import (
    Arrays,
    add_multiple,
    add_product,
    add_stretch,
    add_transposed,
    clear,
    fill,
    fineness,
    span,
)
from .matrices import scale_units

# The diagonal grows by this share of its first value, for the sake of variables that nothing holds.
FIRST_SHIFT = 1e-11
# Solves for one right-hand side at most, and the share of it that is left when they stop early.
SOLVES, REFINED = 4, 1e-11
# The largest order of block whose W stays in the cache, and a product's overhead in multiply-adds.
MOST_WRITTEN, CALLS = 24, 2000
AXIS, ETA_SQUARED = second_order.P, second_order.ETA_SQUARED


@inner_kernel
def _pays_to_write(n: int, columns: int, entries: int) -> bool:
    """Whether a PSD block's W is quicker written out than applied to each column by products."""
    width = n * (n + 1) // 2
    return n <= MOST_WRITTEN and (8 * width + entries) * width < columns * (2 * n**3 + CALLS)


@inner_kernel
def _add_block(G: Arrays, cones: Arrays, block: Array, runs: Array, band: Array) -> None:
    rows, values, memory = G[1], G[2], cones[1]
    top, width, count = block[1], block[2] - block[1], len(runs)
    column, image = np.zeros(width, band.dtype), np.zeros(width, band.dtype)
    sums, U = np.zeros(count, band.dtype), np.zeros(width * count, band.dtype)
    entries = 0
    for r in range(count):
        entries += runs[r, 2] - runs[r, 1]
    is_written = block[0] == MATRIX and _pays_to_write(block[3], count, entries)
    W = np.zeros(width * width * is_written, band.dtype)
    if is_written:
        scale_units(block[3], memory_of(block, memory), W)
    for r in range(count):
        clear(image if is_written else column)
        for k in range(runs[r, 1], runs[r, 2]):
            if is_written:
                add_stretch(values[k], W, (rows[k] - top) * width, image, 0, width)
            else:
                column[rows[k] - top] = values[k]
        if not is_written:
            scale(block, memory, column, image)
        for i in span(0, width):
            U[i * np.uint64(count) + np.uint64(r)] = image[i]
    for r in range(count):
        clear(sums)
        for k in range(runs[r, 1], runs[r, 2]):
            add_stretch(values[k], U, (rows[k] - top) * count + r, sums, r, count - r)
        for other in range(r, count):
            band[runs[r, 0], runs[other, 0] - runs[r, 0]] += sums[other]


@inner_kernel
def prepare_system(G: Arrays, P: Arrays, cones: Arrays, plan: Arrays, system: Arrays) -> None:
    """Assemble and factor. A second-order block has W = ω(I + 2ppᵀ − 2eeᵀ)."""
    (table, memory, z, inverse), (pieces, firsts, runs), values = cones, plan, G[2]
    band, border, signs, weights, added = system
    n, shifts, share = len(band), np.zeros(len(border)), FIRST_SHIFT * fineness(band) ** 2
    for j in range(len(border)):
        clear(border[j])
        shifts[j] = share * weights[j] if j < n else FIRST_SHIFT * share / weights[j]
    for j in range(n):
        clear(band[j])
        for k in range(P[0][j], P[0][j + 1]):
            if P[1][k] >= j:
                band[j, P[1][k] - j] += P[2][k]
    for p in range(len(pieces)):
        block, own = table[pieces[p, 0]], runs[firsts[p] : firsts[p + 1]]
        row, apart, plus, minus = pieces[p, 1], pieces[p, 2], pieces[p, 3], pieces[p, 4]
        if block[2] - block[1] > 1 and plus < 0:
            _add_block(G, cones, block, own, band)
            continue
        omega, axis = z[row] * inverse[row], 0.0
        if plus >= 0:
            scaling = memory_of(block, memory)[row - block[1]]
            omega, axis = scaling[ETA_SQUARED], scaling[AXIS]
        weight = added[n + apart] if block[0] == ZERO else omega if apart < 0 else 0.0
        for r in range(len(own)):
            j, value = own[r, 0], values[own[r, 1]]
            for other in range(r, len(own) if weight else 0):
                band[j, own[other, 0] - j] += weight * value * values[own[other, 1]]
            if apart >= 0:
                border[j, apart] = value if block[0] == ZERO else math.sqrt(omega) * value
            if plus >= 0:
                border[j, plus] += value * math.sqrt(2 * omega) * axis
                border[j, minus] += value * math.sqrt(2 * omega) * (row == block[1])
    for i in range(len(border) - n):
        border[n + i, i] = signs[n + i] if added[n + i] < 0 else 0.0
    factor(band, border, signs, shifts)


@inner_kernel
def follow(cones: Arrays, ds: Array, dz: Array) -> None:
    """dz −= W·ds."""
    table, memory, z, inverse = cones
    image = np.zeros(len(ds), ds.dtype)
    for b in range(len(table)):
        top, end = table[b, 1], table[b, 2]
        if end - top == 1:
            image[top] = z[top] * inverse[top] * ds[top]
        else:
            scale(table[b], memory, ds[top:end], image[top:end])
    add_multiple(-1.0, image, dz)


@inner_kernel
def solve(
    G: Arrays, P: Arrays, cones: Arrays, system: Arrays, zero: int, given: Array, d: Array
) -> None:
    """Correct d = (dx, ds, dz) until it meets the equations, and ds is 0 in the rows of zeros."""
    band, border, _, weights, added = system
    m, n, last = len(cones[2]), len(band), len(border) - zero
    dx, ds, dz = d[:n], d[n : n + m], d[n + m : n + 2 * m]
    w, change, first = np.zeros(len(border), d.dtype), np.zeros(m, d.dtype), 0.0
    for attempt in range(SOLVES):
        fill(change, 1.0, dz)
        clear(w)
        for i in range(zero):
            change[i] -= added[last + i] * ds[i]
            w[last + i] = -ds[i]
        add_multiple(1.0, given, w)
        add_transposed(1.0, G, change, w)
        add_transposed(-1.0, P, dx, w)
        size = 0.0
        for j in range(len(w)):
            size += float(w[j]) ** 2 * (1 / weights[j] if j < n else weights[j])
        first = size if attempt == 0 else first
        if not size > REFINED**2 * fineness(d) * first:
            break
        substitute(band, border, w)
        clear(change)
        add_product(G, w, change)
        add_multiple(1.0, w[:n], dx)
        add_multiple(1.0, change, ds)
        add_multiple(-1.0, w[last:], dz)
        follow(cones, change, dz)
    clear(ds[:zero])
