"""The small diagonal blocks of X that the equalities fix, found from the data."""

from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.sparse.csgraph import connected_components

from sdpframe.api import Array, Sparse
from sdpframe.data import Rows

LARGEST_BLOCK = 16
# A block's rows, and the block that they fix, have at most this condition number.
CONDITION = 1e8


class Family(NamedTuple):
    """All the fixed blocks of one order, one to a row of each array."""

    indices: Array
    rows: Array  # as many as the block has entries
    inverse: Array  # of the map from the block's upper triangle to its rows' values
    root: Array  # the block's Cholesky factor


class FixedBlocks(NamedTuple):
    families: list[Family]
    free: Array  # the indices that no row touches

    @property
    def largest(self) -> int:
        return max(int(family.indices.shape[1]) for family in self.families)

    def roots(self) -> Sparse:
        """T, such that X = T·Y·Tᵀ has the blocks where Y has identities."""
        parts = [(np.ones(len(self.free)), self.free, self.free)]
        for own in self.families:
            ends = np.broadcast_arrays(own.indices[:, :, None], own.indices[:, None])
            parts.append((own.root.ravel(), ends[0].ravel(), ends[1].ravel()))
        values, i, j = map(np.concatenate, zip(*parts, strict=True))
        return sp.csr_array((values[values != 0], (i[values != 0], j[values != 0])))

    def multipliers(self, blocks: list[Array]) -> Array:
        """The y whose 𝒜ᵀy is T⁻ᵀ·Diag(blocks)·T⁻¹."""
        y = np.zeros(sum(family.rows.size for family in self.families))
        for own, block in zip(self.families, blocks, strict=True):
            back, (p, q) = np.linalg.inv(own.root), np.triu_indices(block.shape[1])
            packed = (back.mT @ block @ back)[:, p, q] * (1 + (p != q))
            y[own.rows] = (packed[:, None] @ own.inverse)[:, 0]
        return y


def fixed_blocks(A: Rows, b: Array) -> FixedBlocks | None:
    """None unless that is all that the rows say, and each block is definite."""
    layout, n, m = A.layout, len(A.layout.diagonal), len(b)
    is_short = 0 < m <= n * (LARGEST_BLOCK + 1) / 2 and A.matrix.nnz <= m * LARGEST_BLOCK**2
    if A.terms or not (is_short and layout.is_psd.all() and np.diff(A.matrix.indptr).all()):
        return None
    ends = A.matrix.indices[[A.matrix.indptr[:-1], A.matrix.indptr[1:] - 1]]
    if np.diff(np.searchsorted(layout.offsets, ends, "right"), axis=0).any():
        return None  # a row ties two matrices
    row, (i, j) = A.row_of_entries(), layout.indices_of(A.matrix.indices)
    first = i[A.matrix.indptr[:-1]]
    links = np.ones(2 * len(i), bool), (np.append(i, j), np.tile(first[row], 2))
    count, label = connected_components(sp.csr_array(links, (n, n)), directed=False)
    orders, counts = np.bincount(label), np.bincount(label[first], minlength=count)
    is_whole = (counts == 0) | (counts == orders * (orders + 1) // 2)
    if orders.max() > LARGEST_BLOCK or not is_whole.all():
        return None
    orders[counts == 0], families = 0, []
    place, turn = np.empty(n, np.int64), np.empty(m, np.int64)
    values = A.matrix.data * layout.multiplicity(A.matrix.indices)
    for d in np.unique(orders[orders > 0]).tolist():
        width = d * (d + 1) // 2
        indices, rows = _grouped(label, orders, d, d), _grouped(label[first], orders, d, width)
        place[indices], turn[rows] = np.arange(d), np.arange(rows.size).reshape(rows.shape)
        own, maps = orders[label[i]] == d, np.zeros((rows.size, width))
        p, q = place[i[own]], place[j[own]]
        maps[turn[row[own]], p * d - p * (p + 1) // 2 + q] = values[own]
        if not (family := _solved(indices, rows, maps.reshape(-1, width, width), b[rows])):
            return None
        families.append(family)
    return FixedBlocks(families, np.flatnonzero(orders[label] == 0))


def _grouped(label: Array, orders: Array, order: int, width: int) -> Array:
    own = np.flatnonzero(orders[label] == order)
    return own[np.argsort(label[own], kind="stable")].reshape(-1, width)


def _solved(indices: Array, rows: Array, maps: Array, sides: Array) -> Family | None:
    (count, d), (p, q) = indices.shape, np.triu_indices(indices.shape[1])
    try:
        inverse, blocks = np.linalg.inv(maps), np.empty((count, d, d))
        blocks[:, p, q] = blocks[:, q, p] = (inverse @ sides[:, :, None])[:, :, 0]
        root = np.linalg.cholesky(blocks)
    except np.linalg.LinAlgError:
        return None
    pivots = root.diagonal(axis1=1, axis2=2) ** 2 / blocks.diagonal(axis1=1, axis2=2)
    is_sound = (abs(inverse) @ abs(maps)).max() <= CONDITION and pivots.min() * CONDITION >= 1
    return Family(indices, rows, inverse, root) if is_sound else None
