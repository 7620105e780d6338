"""The coarsest signed partition of the entries that respects the data and is closed under squaring.

The matrices that are constant on its classes, up to the signs, form a Jordan algebra. Averaging
over the classes keeps X in its cones, feasible, and at the same objective (Permenter and Parrilo).
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from sdpframe.api import Array, check_time
from sdpframe.cones import PSD, Layout
from sdpframe.linalg import blas
from sdpframe_plugins.reductions.indices import free_indices

from . import hashing
from .ranges import RangedConstraints

# Blocks up to this order are squared in integers; for larger ones a call of BLAS pays.
SMALL_ORDER = 32
# The rows of a square in one product: few enough to skip the lower triangle and to stop on time.
PANEL = 256
# Keeps free numbers out of the classes of other entries. Any large odd number would do.
FREE_MARK = 0x2545F4914F6CDD1D


@dataclass(frozen=True, eq=False)
class EntryClasses:
    """The class of each packed entry and of each row, with its sign. Class 0 holds zeros."""

    entries: Array
    rows: Array

    @cached_property
    def count(self) -> int:
        return int(self.entries.max())

    @cached_property
    def sizes(self) -> Array:
        return np.bincount(np.abs(self.entries))

    def element(self, values: Array, span: slice = slice(None)) -> Array:
        """The packed entries that have these values on the classes 1, 2, …"""
        return np.asarray(np.concatenate([[0], values, -values[::-1]])[self.entries[span]])

    def averaged(self, packed: Array) -> Array:
        """The projection on the algebra."""
        sums = np.bincount(np.abs(self.entries), packed * np.sign(self.entries))
        return self.element(sums[1:] / self.sizes[1:])


def refinements(ranges: RangedConstraints, colours: Array) -> Iterator[EntryClasses]:
    """Ever finer partitions. The last one is closed."""
    layout, (odd, even) = ranges.problem.layout, ranges.sides
    is_free, matrices = free_indices(layout), layout.blocks_of(PSD)
    free = layout.diagonal[is_free]
    hashes = hashing.hashed(ranges.problem.C.packed())
    hashes[layout.diagonal[~is_free]] += colours[~is_free]
    hashes[free] *= FREE_MARK
    count, stored = -1, (ranges.starts, ranges.index, ranges.weights)
    while True:
        sums = hashes.copy()
        rows = hashing.through_rows(*stored, odd, even, hashes, sums)
        sums[free] *= FREE_MARK
        hashes = hashing.mixed(sums)
        _add_squares(layout, matrices, hashes, sums)
        hashes = hashing.mixed(sums)
        partition = EntryClasses(hashing.numbered(hashes), hashing.numbered(rows))
        yield partition
        if partition.count == count:
            return
        count = partition.count
        check_time()


def _add_squares(layout: Layout, blocks: Array, hashes: Array, out: Array) -> None:
    small = blocks[layout.sizes[blocks] <= SMALL_ORDER]
    if len(small):
        hashing.add_small_squares(layout.offsets[small], layout.sizes[small], hashes, out)
    for block in blocks[layout.sizes[blocks] > SMALL_ORDER]:
        n, k = int(layout.sizes[block]), int(layout.offsets[block])
        matrix, bits = np.empty((n, n)), (53 - n.bit_length()) // 2  # so the square is exact
        hashing.fill_matrix(hashes[k:], 63 - bits, matrix)
        for top in range(0, n, PANEL):
            check_time()
            k += hashing.add_panel(blas.matmul(matrix[top : top + PANEL], matrix[top:].T), out[k:])
