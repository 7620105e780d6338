"""Kernels that refine a partition by hashing, in integers that wrap around.

Two things are alike while their hashes are equal. Every hash here is odd, f(−x) = −f(x), so
opposite hashes stand for opposite values, and 0 for a value that symmetry makes 0.
"""

import numpy as np

from sdpframe.api import Array, kernel

# The low bits of a float64 that are taken for rounding: data must agree to about 11 digits.
NOISE_BITS = 16


@kernel
def _mix(x: int) -> int:
    z = np.uint64(abs(x))
    z = (z ^ (z >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    z = (z ^ (z >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    size = np.int64((z ^ (z >> np.uint64(31))) >> np.uint64(1))
    return -size if x < 0 else size  # type: ignore[return-value]


@kernel
def mixed(hashes: Array) -> Array:
    out = np.empty(len(hashes), np.int64)
    for k in range(len(hashes)):
        out[k] = _mix(hashes[k])
    return out


@kernel
def hashed(values: Array) -> Array:
    """The hashes of contiguous floats. All but that of 0 are odd numbers: a product keeps them."""
    out = np.abs(values).view(np.int64)
    for k in range(len(out)):
        if out[k]:
            size = _mix(1 + ((out[k] + (1 << NOISE_BITS - 1)) >> NOISE_BITS)) | 1
            out[k] = -size if values[k] < 0 else size
    return out


@kernel
def numbered(hashes: Array) -> Array:
    """Classes ±1, ±2, … in the order of their first members, which are positive; 0 stays 0."""
    slots = 2
    while slots < 2 * len(hashes):
        slots *= 2
    table, keys = np.zeros(slots, np.int32), np.empty(len(hashes) + 1, np.int64)
    classes, count = np.zeros(len(hashes), np.int32), 0
    for k in range(len(hashes)):
        if hashes[k]:
            size = abs(hashes[k])
            slot = (size >> 8) & (slots - 1)
            while table[slot] and abs(keys[table[slot]]) != size:
                slot = (slot + 1) & (slots - 1)
            if not table[slot]:
                count += 1
                table[slot], keys[count] = count, hashes[k]
            classes[k] = table[slot] if keys[table[slot]] == hashes[k] else -table[slot]
    return classes


@kernel
def recolour(
    starts: Array, ends: Array, weights: Array, seeds: Array, colours: Array, gathered: Array
) -> Array:
    """The rows' colours, from those of the indices that they meet. Each index gathers its rows'."""
    rows = np.empty(len(seeds), np.int64)
    for row in range(len(seeds)):
        total = seeds[row]
        for k in range(starts[row], starts[row + 1]):
            total += abs(weights[k]) * (colours[ends[k, 0]] | 1) * (colours[ends[k, 1]] | 1)
        rows[row] = own = abs(_mix(total))
        for k in range(starts[row], starts[row + 1]):
            i, j, link = ends[k, 0], ends[k, 1], _mix(own + abs(weights[k])) | 1
            gathered[i] += link * colours[j]
            if i != j:
                gathered[j] += link * colours[i]
            else:
                gathered[i] += link
    return rows


@kernel
def through_rows(
    starts: Array, index: Array, weights: Array, odd: Array, even: Array, hashes: Array, out: Array
) -> Array:
    """The rows' hashes, from their values at `hashes`. Their combination is added to `out`."""
    rows = np.empty(len(odd), np.int64)
    for row in range(len(odd)):
        total = odd[row]
        for k in range(starts[row], starts[row + 1]):
            total += weights[k] * hashes[index[k]]
        rows[row] = own = _mix(total * even[row])
        for k in range(starts[row], starts[row + 1]):
            out[index[k]] += weights[k] * own
    return rows


@kernel
def fill_matrix(hashes: Array, shift: int, matrix: Array) -> None:
    """The symmetric matrix of packed hashes, without their `shift` lowest bits."""
    k = 0
    for i in range(len(matrix)):
        for j in range(i, len(matrix)):
            size = abs(hashes[k]) >> shift
            matrix[i, j] = matrix[j, i] = -size if hashes[k] < 0 else size
            k += 1


@kernel
def add_panel(panel: Array, out: Array) -> int:
    """Add the hashes of some rows of an upper triangle to packed ones, and count them."""
    k = 0
    for i in range(panel.shape[0]):
        for j in range(i, panel.shape[1]):
            out[k] += _mix(np.int64(panel[i, j]))  # type: ignore[arg-type]
            k += 1
    return k


@kernel
def add_small_squares(offsets: Array, orders: Array, hashes: Array, out: Array) -> None:
    """Add the hashes of the squares of the blocks that begin at `offsets`."""
    for block in range(len(orders)):
        n, k = orders[block], offsets[block]
        matrix = np.empty((n, n), np.int64)
        fill_matrix(hashes[k:], 0, matrix)
        for i in range(n):
            for j in range(i, n):
                total = 0
                for inner in range(n):
                    total += matrix[i, inner] * matrix[j, inner]
                out[k] += _mix(total)
                k += 1
