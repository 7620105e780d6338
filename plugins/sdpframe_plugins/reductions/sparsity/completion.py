"""A thin factor of a PSD matrix of which only some diagonal blocks are known."""

from functools import partial
from typing import Any

import numpy as np

from sdpframe.api import Array, check_time, kernel, patiently, require_memory
from sdpframe.data import Point

# From this order on, a piece that overlaps no other is factored alone, at its own rank.
ALONE_ORDER = 64
# A piece is raised by this multiple of its negative eigenvalue, and this share of its norm: the
# factor is exact only for pieces that are definite beyond rounding.
OVERSHOOT, MARGIN = 1.01, 4e-15
# The cures of overlapping pieces may add up to this multiple of the largest one.
PILE = 5.0
# Seconds for a multiply-add of the completion.
FLOP = 3e-10


def reconciled(X: Point, blocks: Array, owners: Array) -> Point:
    """X with each entry taken from its owner, and each of `blocks` cured of its negative part.

    That part is added wherever its entries recur, which harms no other block. Where the parts of
    very many blocks would pile up on one entry, it is left to `completed` to raise the diagonal.
    """
    layout, values, cures = X.layout, X.at(owners), np.zeros(len(owners))
    for size in np.unique(layout.sizes[blocks]):
        check_time()
        batch = layout.batch(blocks[layout.sizes[blocks] == size])
        stretch = np.sqrt(layout.multiplicity(batch.positions), dtype=float)
        cures[batch.positions] = batch.project(-stretch * values[batch.positions]) / stretch
    total = np.bincount(owners, cures, len(owners))[owners]
    return Point(layout, values + total * (np.abs(total).max() <= PILE * np.abs(cures).max()))


def completed(X: Point, blocks: Array, rows: Array, shared: Array, order: int) -> Array:
    """R of `order` rows, such that RRᵀ holds each of the PSD `blocks` of X.

    Index k of X is row `rows[k]`. The first `shared[b]` indices of block b lie in one earlier block
    too, with the same entries. Where a block is not PSD, its diagonal is raised until it is, so
    RRᵀ misses the blocks by no more than they miss the cone.
    """
    layout, first = X.layout, X.layout.index_offsets
    is_alone = (layout.sizes[blocks] >= ALONE_ORDER) & ~shared[blocks].any()
    factors = {block: X.part(block).factor(MARGIN) for block in blocks[is_alone].tolist()}
    blocks = blocks[~is_alone]
    sizes = layout.sizes[blocks]
    width = max(1, sizes.max(initial=0), *(factor.shape[1] for factor in factors.values()))
    require_memory(8.0 * order * width, f"A factor of order {order:,} and rank {width:,}")
    R = np.zeros((order, width))
    for block, factor in factors.items():
        R[rows[first[block] : first[block + 1]], : factor.shape[1]] = factor
    widths = sizes * (sizes + 1) // 2
    values, starts = X.at(layout.entries_of(blocks)), widths.cumsum() - widths
    shift = np.zeros(order)
    for size in np.unique(sizes):
        check_time()
        alike, (i, j) = sizes == size, np.triu_indices(size)
        matrices = np.zeros((alike.sum(), size, size))
        matrices[:, j, i] = values[starts[alike, None] + np.arange(len(i))]
        spectra = np.linalg.eigvalsh(matrices)
        lack = MARGIN * size * spectra[:, -1:] - OVERSHOOT * spectra[:, :1]
        np.maximum.at(shift, rows[first[blocks[alike], None] + np.arange(size)], lack)
    if len(blocks):
        work = np.empty((2, sizes.max(), width))
        known = shared[blocks]
        extend = partial(_extend, R, values, (sizes, known, first[blocks]), rows, shift, work)
        patiently(FLOP * float(sizes @ (sizes**2 / 6 + 2.0 * known * width)), extend)
    return R


@kernel
def _extend(R: Array, values: Array, blocks: Any, rows: Array, shift: Array, work: Array) -> None:
    """Block by block, fill in the rows of R that are new.

    Reflections turn the known rows into a triangle. Cholesky's recurrence goes on from that very
    triangle, so that no error is handed down, and the new rows are reflected back.
    """
    sizes, shared, first = blocks
    L, mirrors, width, start = work[0], work[1], R.shape[1], 0
    for block in range(len(sizes)):
        n, known = sizes[block], shared[block]
        indices = rows[first[block] : first[block] + n]
        for i in range(n):
            row = L[i]
            for k in range(width):
                row[k] = R[indices[i], k] if i < known else 0.0
            if i < known:
                for j in range(i):
                    _reflect(row, mirrors[j], j)
                _aim(row, mirrors[i], i)
                continue
            for j in range(i + 1):
                rest = values[start + j * n - j * (j + 1) // 2 + i]
                for k in range(j):
                    rest -= row[k] * L[j, k]
                if j == i:
                    row[i] = np.sqrt(max(rest + shift[indices[i]], 0.0))
                elif L[j, j] != 0:
                    row[j] = rest / L[j, j]
            out = R[indices[i]]
            for k in range(width):
                out[k] = row[k]
            for j in range(known - 1, -1, -1):
                _reflect(out, mirrors[j], j)
        start += n * (n + 1) // 2


@kernel
def _aim(row: Array, mirror: Array, start: int) -> None:
    """Find the unit normal of the reflection that gathers row[start:] in its first entry."""
    square = 0.0
    for k in range(start, len(row)):
        square += row[k] * row[k]
    head = -np.sqrt(square) if row[start] > 0 else np.sqrt(square)
    scale = 1 / np.sqrt(2 * (square - head * row[start])) if square > 0 else 0.0
    for k in range(start, len(row)):
        mirror[k] = scale * row[k]
    mirror[start] -= scale * head
    row[start] = head


@kernel
def _reflect(row: Array, mirror: Array, start: int) -> None:
    tail, normal, along = row[start:], mirror[start:], 0.0
    for k in range(len(tail)):
        along += tail[k] * normal[k]
    for k in range(len(tail)):
        tail[k] -= 2 * along * normal[k]
