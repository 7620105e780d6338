"""The PSD blocks of the standard form: how the model's fall apart, and of what kind each is."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sdpframe.api import Array, Model
from sdpframe.cones import Layout

# Blocks up to this order are worked on in one batch; above it, each gets threads and Lanczos.
SMALL_ORDER = 110
# Z is held as a sparse matrix in a large block of which the data fills less than this share.
SPARSE_SHARE = 0.15
SMALL, DENSE, SPARSE = range(3)


class PSDBlocks(NamedTuple):
    """By kind, and then by order."""

    orders: Array
    kinds: Array
    indices: Array  # of the layout, block after block
    lone: Array  # the indices that stand alone, as nonnegative numbers

    @classmethod
    def of(cls, layout: Layout, i: Array, j: Array, whole: set[int]) -> "PSDBlocks":
        """The sets of indices that the entries (i, j) join: X can be 0 between them.

        The layout's blocks in `whole` stay as they are, and count as dense.
        """
        count, owner = len(layout.diagonal), layout.block_of_index
        is_whole = np.isin(owner, list(whole)) if whole else np.zeros(count, dtype=bool)
        chained = np.flatnonzero(is_whole)
        ends = np.append(i, layout.index_offsets[owner[chained]]), np.append(j, chained)
        graph = sp.csr_array((np.ones(len(ends[0])), ends), (count, count))
        label = connected_components(graph, directed=False)[1]
        order = np.bincount(label)[label] * layout.is_psd[owner]
        is_sparse = 2 * np.bincount(label, np.diff(graph.indptr))[label] < SPARSE_SHARE * order**2
        kind = (order > SMALL_ORDER) * (1 + (is_sparse & ~is_whole))
        indices = np.flatnonzero(order > 1)
        indices = indices[np.lexsort((label[indices], order[indices], kind[indices]))]
        first = indices[np.diff(label[indices], prepend=-1) != 0]
        return cls(order[first], kind[first], indices, np.flatnonzero(order == 1))

    @property
    def of_index(self) -> tuple[Array, Array]:
        """For each of `indices`, its block and its number there."""
        block = np.repeat(np.arange(len(self.orders)), self.orders)
        return block, np.arange(len(block)) - (np.cumsum(self.orders) - self.orders)[block]

    def are_hermitian(self, model: Model) -> Array:
        """For each block, whether it is a large dense one that stands for a Hermitian matrix."""
        found, layout = np.zeros(len(self.orders), dtype=bool), model.layout
        owners = layout.block_of_index[self.indices[np.cumsum(self.orders) - self.orders]]
        for block in np.flatnonzero((self.kinds == DENSE) & (self.orders == layout.sizes[owners])):
            found[block] = model.is_hermitian(int(owners[block]))
        return found

    def positions(self, layout: Layout, is_chosen: Array) -> Array:
        """The packed position of each entry of some blocks, written out as whole squares."""
        parts, first = [np.zeros(0, np.int64)], np.cumsum(self.orders) - self.orders
        orders, first = self.orders[is_chosen], first[is_chosen]
        starts = np.flatnonzero(np.diff(orders, prepend=0, append=0)).tolist()
        for start, stop in pairwise(starts):
            indices = self.indices[first[start:stop, None] + np.arange(orders[start])]
            i, j = indices[:, :, None], indices[:, None, :]
            offsets = layout.diagonal[indices] - indices
            parts.append(np.where(i <= j, offsets[:, :, None] + j, offsets[:, None, :] + i).ravel())
        return np.concatenate(parts)
