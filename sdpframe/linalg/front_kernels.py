"""The small fronts of a multifrontal factorisation, and the solves with its factor."""

import math
from typing import Any, NamedTuple

import numpy as np

from sdpframe.linalg.routines import LOWER, MINUS_ONE, ONE, PLAIN, RIGHT, TRANSPOSED, Routine
from sdpframe.support import Array, kernel

# A front with fewer multiplications than this is not worth three calls of BLAS.
TINY_FRONT = 1500


class EliminationTree(NamedTuple):
    """What the kernels need of an `Elimination`."""

    columns: Array
    positives: Array
    row_starts: Array
    starts: Array
    child_starts: Array
    children: Array
    depths: Array  # of each row in the parent front
    updates: Array  # where each front's update lies on the stacks
    follows: Array  # whether it adds to the update of an earlier front


@kernel
def eliminate(fronts: Array, left_out: int, tree: EliminationTree, work: Any, calls: Any) -> bool:
    """Add their children's updates to some fronts, and eliminate them all but `left_out`."""
    columns, positives, row_starts, starts, child_starts, children, depths, updates, follows = tree
    values, stacks, spares, room = work
    for s in fronts:
        width, height = columns[s + 1] - columns[s], row_starts[s + 1] - row_starts[s]
        below, panel, update = height - width, values[starts[s] :], stacks[updates[s] :]
        for i in range(0 if follows[s] else below):
            row = update[i * below + i :]
            for j in range(below - i):
                row[j] = 0
        for child in children[child_starts[s] : child_starts[s + 1]]:
            eliminated = columns[child + 1] - columns[child]
            down = depths[row_starts[child] + eliminated : row_starts[child + 1]]
            for i in range(len(down)):
                source, places = stacks[updates[child] + i * len(down) + i :], down[i:]
                own = np.int64(down[i])
                target, first = values, starts[s] + own * height
                if own >= width:
                    target, first = stacks, updates[s] + (own - width) * below - width
                for j in range(len(places)):
                    target[np.uint64(first + places[j])] += source[j]
        if s == left_out:
            return True
        for start, stop, sign in (0, positives[s], 1.0), (positives[s], width, -1.0):
            for k in range(start * height, stop * height if sign < 0 else 0):
                panel[k] = -panel[k]
            shape, own_spares = (start, stop, width, height), spares[columns[s] :]
            if (stop - start) * height * height < TINY_FRONT:
                if not _by_loops(panel, update, shape, sign, own_spares):
                    return False
            elif not _by_blas(panel, update, shape, sign, own_spares, room, calls):
                return False
    return True


@kernel
def _by_loops(panel: Array, update: Array, shape: Any, sign: float, spares: Array) -> bool:
    """Eliminate the columns from start to stop, whose pivots have this sign."""
    start, stop, width, height = shape
    for k in range(start, stop):
        column = panel[k * height + k : (k + 1) * height]
        if not column[0] > 0:
            column[0] = spares[k] - column[0]
            if not (spares[k] > 0 and column[0] > 0):
                return False
        scale, step = 1 / math.sqrt(column[0]), height - width + 1
        for i in range(len(column)):
            column[i] *= scale
        for i in range(k + 1, height):
            target = panel[i * height + i :] if i < width else update[(i - width) * step :]
            source = column[i - k :]
            weight = source[0] if i < width else sign * source[0]
            for j in range(len(source)):
                target[j] -= weight * source[j]
    return True


@kernel
def _by_blas(
    panel: Array, update: Array, shape: Any, sign: float, spares: Array, room: Any, calls: Any
) -> bool:
    (start, stop, width, height), (sizes, fixed), (potrf, trsm, syrk, gemm) = shape, room, calls
    c, k = np.int64(fixed.ctypes.data), np.int64(sizes.ctypes.data)
    plain, lower, turned, one = c + PLAIN, c + LOWER, c + TRANSPOSED, c + ONE
    ld, m, n, L = k + 4, k + 8, k + 12, np.int64(panel.ctypes.data) + 8 * start * height
    sizes[0], sizes[1], sizes[2] = stop - start, height, height - stop
    if not _factor_corner(panel[start * (height + 1) :], spares[start:], sizes, potrf, lower):
        return False
    F, rest = L + 8 * stop, L + 8 * stop * (height + 1)
    trsm(c + RIGHT, lower, turned, plain, m, k, one, L + 8 * start, ld, F, ld)
    if stop < width:
        sizes[3] = width - stop
        gemm(plain, turned, m, n, k, c + MINUS_ONE, F, ld, F, ld, one, rest, ld)
    if width < height:
        sizes[2], alpha = height - width, c + (ONE if sign < 0 else MINUS_ONE)
        syrk(lower, plain, m, k, alpha, L + 8 * width, ld, one, np.int64(update.ctypes.data), m)
    return True


@kernel
def _factor_corner(corner: Array, spares: Array, sizes: Array, potrf: Routine, lower: Any) -> bool:
    """A square of the order sizes[0], with the stride sizes[1]. A pivot that fails is raised."""
    n, stride, at = np.int64(sizes[0]), np.int64(sizes[1]), np.int64(sizes.ctypes.data)
    saved, is_retry = np.empty(n * n), False
    while True:
        for i in range(n if spares[0] else 0):
            here, there = corner[i * stride :], saved[i * n :]
            source, target = (there, here) if is_retry else (here, there)
            for j in range(n):
                target[j] = source[j]
        potrf(lower, at, np.int64(corner.ctypes.data), at + 4, at + 12)
        k, is_retry = np.int64(sizes[3]) - 1, True
        if k < 0:
            return True
        if not (spares[0] and spares[k] > 0 and -1e100 < corner[k * stride + k] <= 0):
            return False
        saved[k * n + k] += spares[k] - 2 * corner[k * stride + k] + 1e-15 * abs(saved[k * n + k])


@kernel
def substitute(fronts: Any, L: Array, signs: Array, x: Array, part: Array) -> None:
    """x ← L⁻ᵀSL⁻¹x."""
    columns, row_starts, rows, starts = fronts
    count = len(columns) - 1
    for turn in range(2 * count):
        s = turn if turn < count else 2 * count - 1 - turn
        own, width = rows[row_starts[s] : row_starts[s + 1]], columns[s + 1] - columns[s]
        height = len(own)
        for i in range(height):
            part[i] = x[own[i]]
        if turn < count:
            for k in range(width):
                first = starts[s] + k * height + k
                value, column, rest = part[k] / L[first], L[first + 1 :], part[k + 1 : height]
                part[k] = signs[own[k]] * value
                for i in range(len(rest)):
                    rest[i] -= value * column[i]
        else:
            for k in range(width - 1, -1, -1):
                first = starts[s] + k * height + k
                value, column, rest = part[k], L[first + 1 :], part[k + 1 : height]
                for i in range(len(rest)):
                    value -= column[i] * rest[i]
                part[k] = value / L[first]
        for i in range(height if turn < count else width):
            x[own[i]] = part[i]
